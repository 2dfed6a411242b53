"""Applies an elementwise operation to pandas objects."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from approxnorm._core.operands import Real, as_real, result_type, with_nan
from approxnorm._core.operation import Operation
from approxnorm._core.wide_numbers import EXACT_INTEGERS, is_small_int, rounded

from ._columns import Numbers, as_series, frame_like, read, series_like, write
from ._labels import align, column_named, describe, select
from ._wide import map_by_type, numpy_types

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
    positions = select(frame, columns, [name for name in operands if isinstance(name, str)])
    labels = frame.columns.take(positions)
    parameters = [
        None if k == lead else _FrameParameter(operand, role, frame, labels, axis in (0, "index"))
        for k, (operand, role) in enumerate(zip(operands, operation.operand_names, strict=True))
    ]

    def on_block(values: Any, which: Any) -> Any:
        return operation(*(values if p is None else p.block(which) for p in parameters))

    types = numpy_types(frame, positions)
    if types is not None and all(p is None or p.grid is not None for p in parameters):
        return map_by_type(frame, positions, types, on_block)

    arrays = [
        _compute(
            operation,
            frame.iloc[:, position],
            [None if p is None else p.column(k) for p in parameters],
        )
        for k, position in enumerate(positions)
    ]
    return frame_like(frame, labels, arrays)


class _FrameParameter:
    """A parameter of a frame, in two forms.

    `column(k)` is its part for the result's column k. `grid`, unless it is None, broadcasts
    against the whole frame.
    """

    column: Callable[[int], _Operand]
    grid: Real | None = None

    def __init__(
        self, value: Any, role: str, frame: pd.DataFrame, labels: Any, by_row: bool
    ) -> None:
        value = _in_memory(value)
        if isinstance(value, pd.DataFrame):
            aligned = align(align(value, frame.index, role), labels, role, axis=1)
            self.column = lambda k: read(aligned.iloc[:, k], f"{role}'s {describe(labels[k])}")
            types = numpy_types(aligned, np.arange(len(labels)))
            # One array must give every column the result type that its own would.
            floats = {
                result_type([np.empty(0, kind)]) for kind in set(() if types is None else types)
            }
            if types is not None and len(floats) == 1:
                whole = aligned.to_numpy(floats.pop())
                integers = whole[:, [kind.kind in "iu" for kind in types]]
                self.grid = whole if (abs(integers) < EXACT_INTEGERS).all() else None
            return
        if hasattr(type(value), "get_columns") and value.columns != [*labels]:
            raise ValueError(
                f"{role} is a polars frame whose columns differ from the result's; convert it with "
                ".to_pandas() to align them, or pass its .to_numpy()"
            )
        if isinstance(value, str):
            value, role, by_row = column_named(frame, value), describe(value), True
        if not isinstance(value, _ONE_DIMENSIONAL) and np.ndim(value) > 1:
            shape = (len(frame), len(labels))
            grid = np.broadcast_to(_filled(_read_array(value, role)), shape)
            self.grid, self.column = (
                grid,
                lambda k: Numbers([grid[:, k]], np.isnan(rounded(grid[:, k]))),
            )
            return
        line = _along(value, frame.index if by_row else labels, role)
        if isinstance(line, float) or line.values.ndim == 0:
            self.grid, self.column = _filled(line), lambda _: line
        elif by_row:
            self.grid, self.column = np.reshape(_filled(line), (-1, 1)), lambda _: line
        else:
            values, missing = line.values, line.missing
            self.grid = _filled(line)
            # Pass a slice, not a number: a negative scale must give NaN here, as in any array.
            self.column = lambda k: Numbers(
                [values[k : k + 1]], None if missing is None else missing[k : k + 1]
            )

    def block(self, which: Any) -> Real | None:
        """The part of `grid` for some of the result's columns."""
        grid = self.grid
        return grid[..., which] if isinstance(grid, np.ndarray) and grid.shape[-1:] > (1,) else grid


def _filled(operand: _Operand) -> Real:
    if isinstance(operand, float):
        return operand
    return with_nan(operand.values, operand.missing)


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
    given = [operand for operand in operands if isinstance(operand, Numbers)]
    if isinstance(dtype, pd.SparseDtype) and all(g.values.size == 1 for g in given):
        return _compute_sparse(operation, column, operands)
    own = read(column, describe(column.name))
    reals = [o.values if isinstance(o, Numbers) else o for o in operands]
    if reals[0] is None:
        values = operation.on_chunks(own.chunks, *reals[1:])  # type: ignore[arg-type]
    else:
        values = operation(*(own.values if real is None else real for real in reals))
    masks = [numbers.missing for numbers in (own, *given) if numbers.missing is not None]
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
