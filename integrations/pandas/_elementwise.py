"""Applies an elementwise operation to pandas objects."""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from approxnorm._core.operands import as_real, with_nan
from approxnorm._core.operation import Operation
from approxnorm._core.wide_numbers import is_small_int, rounded

from ._blocks import Columns, Which, map_blocks
from ._columns import Numbers, as_series, read, series_like, write
from ._labels import align, column_named, describe, select

_Operand: TypeAlias = Numbers | float
_ONE_DIMENSIONAL = (pd.Series, pd.Index, pd.api.extensions.ExtensionArray)
_KINDS = (pd.DataFrame, *_ONE_DIMENSIONAL)


def apply(operation: Operation, *operands: Any) -> Any:
    """The first pandas operand gives the result its kind and its labels."""
    lead = next((k for k, operand in enumerate(operands) if isinstance(operand, _KINDS)), None)
    if lead is None:
        return operation(*(np.nan if operand is pd.NA else operand for operand in operands))
    subject = operands[lead]
    if isinstance(subject, pd.DataFrame):
        return apply_to_frame(operation, *operands, lead=lead)

    series = as_series(subject, operation.operand_names[lead])
    readings = [
        None if k == lead else _along(operand, series.index, role)
        for k, (operand, role) in enumerate(zip(operands, operation.operand_names, strict=True))
    ]
    array = _compute(operation, series, readings)
    if isinstance(subject, pd.Series):
        return series_like(subject, array)
    return pd.Index(array, name=subject.name) if isinstance(subject, pd.Index) else pd.array(array)


def apply_to_frame(
    operation: Operation,
    *operands: Any,
    lead: int = 0,
    columns: Any = None,
    axis: int | str = "columns",
) -> pd.DataFrame:
    if axis not in (0, 1, "index", "columns"):
        raise ValueError(f"axis must be 'index' or 'columns', not {axis!r}")
    frame = operands[lead]
    named = [name for name in operands if isinstance(name, str)]
    chosen = Columns(frame, select(frame, columns, named))
    parameters = [
        None if k == lead else _parameter(operand, role, chosen, axis in (0, "index"))
        for k, (operand, role) in enumerate(zip(operands, operation.operand_names, strict=True))
    ]

    def compute(which: Which) -> Any:
        parts = [None if each is None else each.part(which) for each in parameters]
        if isinstance(which, int):
            return _compute(operation, chosen.series(which), parts)
        return _on_numbers(operation, chosen.block(which), parts, chosen.types[which[0]])

    return map_blocks(compute, chosen, [p.frame for p in parameters if p and p.frame])


class _Parameter(NamedTuple):
    """A parameter of a frame, which has been aligned with it."""

    # What goes with some of the result's columns.
    part: Callable[[Which], _Operand]
    # Its own columns, if it is a frame too.
    frame: Columns | None = None


def _parameter(value: Any, role: str, chosen: Columns, by_row: bool) -> _Parameter:
    if type(value) is float or is_small_int(value):
        return _Parameter(lambda _: float(value))
    value, frame, labels = _in_memory(value), chosen.frame, chosen.labels
    if isinstance(value, pd.DataFrame):
        own = Columns(align(align(value, frame.index, role), labels, role, axis=1))
        return _Parameter(partial(_part_of_frame, own, role), own)
    if hasattr(type(value), "get_columns") and value.columns != [*labels]:
        raise ValueError(
            f"{role} is a polars frame whose columns differ from the result's; convert it with "
            ".to_pandas() to align them, or pass its .to_numpy()"
        )
    if isinstance(value, str):
        value, role, by_row = column_named(frame, value), describe(value), True
    if not isinstance(value, _ONE_DIMENSIONAL) and np.ndim(value) > 1:
        read_whole: Any = _read_array(value, role)
        filled = with_nan(read_whole.values, read_whole.missing)
        grid = np.broadcast_to(filled, (len(frame), len(labels))).T
        return _Parameter(partial(_part_of_grid, grid, chosen.types))
    line = _along(value, frame.index if by_row else labels, role)
    if by_row or isinstance(line, float) or line.values.ndim == 0:
        return _Parameter(lambda _: line)
    values, missing = line.values, line.missing
    # A single column gets an array too, in which a negative scale gives NaN and no error.
    return _Parameter(
        lambda k: Numbers([values[k, None]], None if missing is None else missing[k, None])
    )


def _part_of_frame(own: Columns, role: str, which: Which) -> Numbers:
    if not isinstance(which, int):
        return own.block(which)
    return read(own.series(which), f"{role}'s {describe(own.labels[which])}")


def _part_of_grid(grid: Any, types: list[Any], which: Which) -> Numbers:
    """NaN counts as missing, for a column that tells the two apart."""
    part = grid if np.shape(which) == grid.shape[:1] else grid[which]
    is_numpy = isinstance(types[np.ravel(which)[0]], np.dtype)
    return Numbers([part], None if is_numpy else np.isnan(rounded(part)))


def _in_memory(value: Any) -> Any:
    """A dask Series or DataFrame as pandas' own, so that its labels count."""
    return value.compute() if hasattr(type(value), "map_partitions") else value


def _read_array(value: Any, role: str) -> _Operand:
    if hasattr(type(value), "xindexes") and value.xindexes:
        raise TypeError(
            f"{role} is an xarray object, whose labels cannot be aligned with a pandas object's; "
            "convert it with .to_pandas(), or pass its .values"
        )
    real = as_real(value, role)
    if isinstance(real, float):
        return real
    return Numbers([real], np.ma.getmaskarray(value) if np.ma.is_masked(value) else None)


def _along(value: Any, labels: Any, role: str) -> _Operand:
    """One value for all the labels, or one for each."""
    if type(value) is float or is_small_int(value):
        return float(value)
    if value is pd.NA:
        return Numbers([np.array(np.nan)], np.array(True))
    operand: _Operand
    value = _in_memory(value)
    if isinstance(value, pd.Series):
        operand = read(align(value, labels, role), role)
    elif isinstance(value, _ONE_DIMENSIONAL):
        operand = read(as_series(value, role), role)
    else:
        operand = _read_array(value, role)
    if isinstance(operand, float):
        return operand
    values, missing = operand.values, operand.missing
    if values.shape == (1,):
        values, missing = values.reshape(()), None if missing is None else missing.reshape(())
    if values.shape not in ((), (len(labels),)):
        raise ValueError(
            f"{role} needs one value or {len(labels)}, but has the shape {values.shape}"
        )
    return Numbers([values], missing)


def _compute(operation: Operation, column: Any, operands: Sequence[_Operand | None]) -> Any:
    """The result's array, where `column` stands in the place of the operand that is None."""
    dtype = column.dtype
    given = (operand for operand in operands if isinstance(operand, Numbers))
    if isinstance(dtype, pd.SparseDtype) and all(g.values.size == 1 for g in given):
        return _compute_sparse(operation, column, operands)
    return _on_numbers(operation, read(column, describe(column.name)), operands, dtype)


def _on_numbers(
    operation: Operation, own: Numbers, operands: Sequence[_Operand | None], dtype: Any
) -> Any:
    """The same for a column or a block that has been read, and that had this dtype."""
    reals = [o.values if isinstance(o, Numbers) else o for o in operands]
    if reals[0] is None:
        values = operation.on_chunks(own.chunks, *reals[1:])  # type: ignore[arg-type]
    else:
        values = operation(*(own.values if real is None else real for real in reals))
    given = (each for each in (own, *operands) if isinstance(each, Numbers))
    masks = [numbers.missing for numbers in given if numbers.missing is not None]
    return write(values, reduce(np.logical_or, masks) if masks else None, dtype)


def _compute_sparse(operation: Operation, column: Any, operands: Sequence[_Operand | None]) -> Any:
    """Maps the stored values and the fill value, so that the result is as sparse as the input."""
    array, fill = column.array, column.array.fill_value
    stored = pd.Series(array.sp_values, name=column.name, copy=False)
    values = _compute(operation, stored, operands)
    filler = pd.Series([np.nan if pd.isna(fill) else fill], name=column.name)
    if array.sp_values.dtype.kind == "f":
        filler = filler.astype(array.sp_values.dtype)
    fill = float(_compute(operation, filler, operands)[0])
    sparse: Any = pd.arrays.SparseArray
    if hasattr(sparse, "from_indices"):
        return sparse.from_indices(
            values, indices=array.sp_index.indices, length=len(array), fill_value=fill
        )
    # Before pandas 3.1, which `make test-versions` runs.
    return sparse(values, sparse_index=array.sp_index, fill_value=fill)
