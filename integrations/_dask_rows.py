"""Gives the parameters of a dask Series or DataFrame the same partitions as it has."""

import importlib
from typing import Any

import numpy as np

from approxnorm._core.operands import as_real

_NO_ORDER = (
    "{} is an array, but dask has shuffled these rows, so they have no fixed order to pair it "
    "with; pass a column of the frame instead"
)


def is_table(operand: Any) -> bool:
    """Whether this is a dask Series or DataFrame. A Delayed claims to have every attribute."""
    return hasattr(type(operand), "map_partitions") and getattr(operand, "ndim", 0) > 0


def map_partitions(task: Any, subject: Any, parameters: dict[str, Any], meta: Any) -> Any:
    """`task` gets each of the subject's partitions, and then those rows of each parameter."""
    arrays = {role: _with_rows(subject, each, role) for role, each in parameters.items()}
    is_shuffled = any(each is not None for each in arrays.values()) and _is_shuffled(subject)
    for role, array in arrays.items() if is_shuffled else ():
        if (column := _column_of(subject, array)) is not None:
            parameters, arrays[role] = parameters | {role: column}, None
        elif array is not None and not subject.known_divisions:
            raise ValueError(_NO_ORDER.format(role))
    paired = [
        _beside(subject, each) if arrays[role] is None else None
        for role, each in parameters.items()
    ]
    if all(each is None for each in arrays.values()):
        return subject.map_partitions(task, *paired, meta=meta)
    # dask's optimiser may merge partitions, as those of small files, and an array cannot follow
    # that. So the partitions are fixed first.
    fixed = subject.map_partitions(_together, *paired, meta=meta, enforce_metadata=False).optimize()
    dask: Any = importlib.import_module("dask")
    parts = fixed.to_delayed()
    blocks = {
        place: _blocks_like([part[0] for part in parts], array, role, is_shuffled)
        for place, (role, array) in enumerate(arrays.items(), 1)
        if array is not None
    }
    results = [
        dask.delayed(_with_blocks)(task, part, {place: each[k] for place, each in blocks.items()})
        for k, part in enumerate(parts)
    ]
    dd: Any = importlib.import_module("dask.dataframe")
    return dd.from_delayed(results, meta, fixed.divisions, verify_meta=False)


def _with_rows(subject: Any, parameter: Any, role: str) -> Any:
    """The parameter as an array with a value for each row, or None if it is not one."""
    kind = type(parameter)
    is_array = isinstance(parameter, list | tuple) or hasattr(kind, "__array__")
    # The pandas adapter aligns what has labels, or refuses it.
    if not is_array or any(hasattr(kind, name) for name in ("iloc", "xindexes", "map_partitions")):
        return None
    is_lazy = isinstance(parameter, importlib.import_module("dask.array").Array)
    array: Any = parameter if is_lazy else as_real(parameter, role)
    return None if np.ndim(array) != subject.ndim or array.shape[0] == 1 else array


def _is_shuffled(subject: Any) -> bool:
    """A shuffle may give the rows another order in each computation."""
    steps = subject.optimize(fuse=False).expr.walk()
    return any(word in type(step).__name__ for step in steps for word in ("Shuffle", "Join"))


def _column_of(subject: Any, array: Any) -> Any:
    """The column of the subject's frame whose `values` the array is, or None."""
    steps = subject.expr.walk()
    frame = next((step for step in steps if step.ndim == 2), None)
    if frame is None or not hasattr(array, "dask"):
        return None
    frame = importlib.import_module("dask.dataframe.dask_expr").new_collection(frame)
    columns = (frame[label] for label, dtype in frame.dtypes.items() if dtype == array.dtype)
    return next((each for each in columns if each.values.name == array.name), None)


def _beside(subject: Any, parameter: Any) -> Any:
    """The parameter in a form that dask pairs with the right rows."""
    if is_table(parameter):
        return _repartitioned(subject, parameter)
    if isinstance(parameter, importlib.import_module("dask.delayed").Delayed):
        # Older versions of dask would hand each task the Delayed itself, not its value.
        return importlib.import_module("dask.array").from_delayed(parameter, (), np.float64)
    return parameter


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


def _blocks_like(partitions: list[Any], array: Any, role: str, is_shuffled: bool) -> list[Any]:
    """A block for each partition. Their lengths are known only once the graph runs."""
    delayed: Any = importlib.import_module("dask").delayed
    if is_shuffled:
        partitions = [delayed(_in_a_fixed_order)(each, role) for each in partitions]
    # An array that was taken from a frame has no known length. Its blocks can stream past.
    elif np.isnan(array.shape[0]) and array.numblocks[0] == len(partitions):
        blocks = array.rechunk(dict.fromkeys(range(1, array.ndim), -1)).to_delayed().ravel()
        return [
            delayed(_paired_block)(*pair, role) for pair in zip(blocks, partitions, strict=True)
        ]
    lengths, whole = delayed([*map(delayed(len), partitions)]), delayed(array)
    return [delayed(_rows_of_partition)(whole, lengths, k, role) for k in range(len(partitions))]


# Pickled graphs name the functions below, so their names and arguments must last.


def _together(*operands: Any) -> list[Any]:
    return [*operands]


def _with_blocks(task: Any, operands: list[Any], blocks: dict[int, Any]) -> Any:
    return task(*(blocks.get(place, each) for place, each in enumerate(operands)))


def _in_a_fixed_order(partition: Any, role: str) -> Any:
    if not (partition.index.is_unique and partition.index.is_monotonic_increasing):
        raise ValueError(_NO_ORDER.format(role))
    return partition.index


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
