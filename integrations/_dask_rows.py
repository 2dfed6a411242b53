"""Gives the parameters of a dask Series or DataFrame the same partitions as it has."""

import importlib
from typing import Any

import numpy as np

from approxnorm._core.operands import as_real


def is_table(operand: Any) -> bool:
    """Whether this is a dask Series or DataFrame. A Delayed claims to have every attribute."""
    return hasattr(type(operand), "map_partitions") and getattr(operand, "ndim", 0) > 0


def beside(subject: Any, parameter: Any, role: str, columns: Any) -> Any:
    """The parameter in a form that `map_partitions` pairs with the right rows.

    An array with a value for each row gets the subject's index. `columns` are the result's.
    """
    if is_table(parameter):
        return _repartitioned(subject, parameter)
    da: Any = importlib.import_module("dask.array")
    if isinstance(parameter, importlib.import_module("dask.delayed").Delayed):
        # Older versions of dask would hand each task the Delayed itself, not its value.
        return da.from_delayed(parameter, (), np.float64)
    kind = type(parameter)
    is_array = isinstance(parameter, list | tuple) or hasattr(kind, "__array__")
    # The pandas adapter aligns what has labels, or refuses it.
    if not is_array or any(hasattr(kind, name) for name in ("iloc", "xindexes", "map_partitions")):
        return parameter
    array: Any = parameter if isinstance(parameter, da.Array) else as_real(parameter, role)
    if np.ndim(array) != subject.ndim or array.shape[0] == 1:
        return parameter
    # An array that was taken from a frame has no known length. Its blocks can stream past.
    is_from_frame = isinstance(array, da.Array) and np.isnan(array.shape[0])
    if is_from_frame and array.numblocks[0] == subject.npartitions:
        axes = "ij"[: array.ndim]
        pairs = array, axes, subject.index.values, "i"
        array = da.blockwise(
            _paired_block, axes, *pairs, role=role, meta=array._meta, align_arrays=False
        )
    else:
        array = _cut_like(subject, array, role)
    if array.ndim == 2:
        array = array.rechunk({1: -1})
        array = array[:, [0] * len(columns)] if array.shape[1] == 1 else array
    dd: Any = importlib.import_module("dask.dataframe")
    return dd.from_dask_array(array, columns=columns, index=subject.index)


def _repartitioned(subject: Any, table: Any) -> Any:
    """Each of the subject's partitions must get all the labels that it has."""
    if table.ndim == subject.ndim:
        divisions = subject.divisions
        if table.known_divisions and subject.known_divisions and table.divisions != divisions:
            return table.loc[divisions[0] : divisions[-1]].repartition(
                divisions=divisions, force=True
            )
        if table.npartitions == subject.npartitions:
            return table
    # dask hands a single partition to every task. That also suits a Series beside a frame, which
    # has a value for each column.
    return table.repartition(npartitions=1)


def _cut_like(subject: Any, array: Any, role: str) -> Any:
    """A block for each partition. Their lengths are known only once the graph runs."""
    dask: Any = importlib.import_module("dask")
    da: Any = importlib.import_module("dask.array")
    lengths = dask.delayed([dask.delayed(len)(part) for part in subject.index.to_delayed()])
    whole, shape = dask.delayed(array), (np.nan, *array.shape[1:])
    blocks = [
        da.from_delayed(
            dask.delayed(_rows_of_partition)(whole, lengths, k, role), shape, array.dtype
        )
        for k in range(subject.npartitions)
    ]
    return da.concatenate(blocks)


# Pickled graphs name the next two functions, so their names and arguments must last.


def _paired_block(block: Any, index: Any, role: str) -> Any:
    if len(block) != len(index):
        raise ValueError(
            f"{role} has blocks of unknown lengths, and one of {len(block)} rows meets a partition "
            f"of {len(index)}; call its compute_chunk_sizes() first"
        )
    return block


def _rows_of_partition(array: Any, lengths: list[int], k: int, role: str) -> Any:
    if len(array) != sum(lengths):
        raise ValueError(
            f"{role} needs one value or {sum(lengths)}, but has the shape {array.shape}"
        )
    start = sum(lengths[:k])
    return array[start : start + lengths[k]]
