"""Gives the parameters of a dask Series or DataFrame the same partitions as it has."""

import importlib
from functools import partial
from typing import Any

import numpy as np

from approxnorm._core.operands import as_real

_NO_ORDER = (
    "{} is an array, but dask has shuffled these rows, so they have no fixed order to pair it "
    "with; pass a column of the frame instead, or fix their order with the frame's persist()"
)


def is_table(operand: Any) -> bool:
    """Whether this is a dask Series or DataFrame. A Delayed claims to have every attribute."""
    return hasattr(type(operand), "map_partitions") and getattr(operand, "ndim", 0) > 0


def map_partitions(task: Any, subject: Any, parameters: dict[str, Any], meta: Any) -> Any:
    """`task` gets each of the subject's partitions, and then those rows of each parameter."""
    paired, roles = [], dict[int, str]()
    for place, (role, parameter) in enumerate(parameters.items()):
        if (array := _with_rows(subject, parameter, role)) is None:
            paired.append(_beside(subject, parameter))
        elif (column := _column_of(subject, array)) is not None:
            paired.append(_beside(subject, column))
        else:
            paired.append(_for_every_task(importlib.import_module("dask").delayed(array)))
            roles[place] = role
    if not roles:
        return subject.map_partitions(task, *paired, meta=meta)
    unordered = next(iter(roles.values())) if _is_shuffled(subject) else None
    if unordered and not subject.known_divisions:
        raise ValueError(_NO_ORDER.format(unordered))
    # dask's optimiser may merge partitions, as those of small files. So dask counts the rows.
    ones = subject.map_partitions(_ones, unordered, meta=_ones(subject._meta, None))
    task = partial(_with_own_rows, task, roles)
    return subject.map_partitions(task, ones.cumsum(), ones.sum(), *paired, meta=meta)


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
    """A shuffle may give the rows another order in each computation.

    So may one by tasks, since the columns that are asked for decide which files are read together.
    """
    steps = subject.optimize(fuse=False).expr.walk()
    return any(word in type(step).__name__ for step in steps for word in ("Shuffle", "Join"))


def _column_of(subject: Any, array: Any) -> Any:
    """The column of the subject's frame whose `values` the array is, or None."""
    if array.ndim > 1 or not np.isnan(array.shape[0]):
        return None
    if (frame := next((step for step in subject.expr.walk() if step.ndim == 2), None)) is None:
        return None
    frame = importlib.import_module("dask.dataframe.dask_expr").new_collection(frame)
    columns = (frame[label] for label, dtype in frame.dtypes.items() if dtype == array.dtype)
    return next((each for each in columns if each.values.name == array.name), None)


def _beside(subject: Any, parameter: Any) -> Any:
    """The parameter in a form that dask pairs with the right rows."""
    if is_table(parameter):
        return _repartitioned(subject, parameter)
    if isinstance(parameter, importlib.import_module("dask.delayed").Delayed):
        return _for_every_task(parameter)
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


def _for_every_task(delayed: Any) -> Any:
    """Older versions of dask would hand each task the Delayed itself, and not its value."""
    return importlib.import_module("dask.dataframe.dask_expr._expr")._DelayedExpr(delayed)


# Pickled graphs name the functions below, so their names and arguments must last.


def _ones(partition: Any, unordered: str | None) -> Any:
    """`unordered` names an array that can be paired with shuffled rows only if they are sorted."""
    if unordered and not (partition.index.is_unique and partition.index.is_monotonic_increasing):
        raise ValueError(_NO_ORDER.format(unordered))
    return importlib.import_module("pandas").Series(1, partition.index, np.int64)


def _with_own_rows(
    task: Any, roles: dict[int, str], partition: Any, counts: Any, total: int, *parameters: Any
) -> Any:
    """`counts` has each row's number, from 1. The parameters that have a role are whole arrays."""
    own, start = [*parameters], int(counts.iloc[0]) - 1 if len(counts) else 0
    lengths = [start, len(partition), int(total) - start - len(partition)]
    for place, role in roles.items():
        own[place] = _rows_of_partition(own[place], lengths, 1, role)
    return task(partition, *own)


def _paired_block(block: Any, index: Any, role: str) -> Any:
    """Only stored graphs call this."""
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
