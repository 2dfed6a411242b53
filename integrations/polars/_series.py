"""Runs an operation on polars Series. Pickled queries name `Batch` and `Scores` in this module."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import and_
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from approxnorm._core.operands import FLOAT32, FLOAT64, Real, not_real, result_type
from approxnorm._core.operation import Operation
from approxnorm._core.wide_numbers import MOST_DECIMAL_PLACES, from_decimal_digits
from approxnorm._stats.ranks import scores_at, signed_position

_EMPTY = {dtype: pl.Series(np.empty(0, dtype)) for dtype in (FLOAT32, FLOAT64)}
# To be compared with a dtype's class, which is several times as fast as with the dtype itself.
NUMPY_TYPES = frozenset(
    [
        *(pl.Float64, pl.Float32),
        *(pl.Int8, pl.Int16, pl.Int32, pl.Int64, pl.UInt8, pl.UInt16, pl.UInt32, pl.UInt64),
    ]
)


def _unnamed(series: pl.Series) -> pl.Series:
    """Many methods of a Series select it by its name, and so read one such as ^a$ as a pattern."""
    return series.alias("")


def is_real(series: pl.Series) -> bool:
    return series.dtype.is_numeric() or series.dtype in (pl.Boolean, pl.Null)


def _is_narrow(dtype: pl.DataType) -> bool:
    return dtype.is_float() and type(dtype) is not pl.Float64


def as_float(series: pl.Series, label: str = "") -> pl.Series:
    if not is_real(series):
        raise not_real(f"column {series.name or label!r}", series.dtype, series)
    return series.cast(pl.Float32 if _is_narrow(series.dtype) else pl.Float64)


def as_chunks(series: pl.Series, label: str) -> list[NDArray[Any]]:
    """Views of the column where it has no nulls; otherwise of a copy, with 0 for null."""
    if type(dtype := series.dtype) not in NUMPY_TYPES:
        if dtype.is_decimal() or dtype.is_integer():
            return [_wide_numbers(_unnamed(series))]
        series = as_float(series, label)
    if series.has_nulls():
        # Five times faster than letting `to_numpy` put NaN there.
        series = _unnamed(series).fill_null(0)
    return [chunk.to_numpy() for chunk in series.get_chunks()] or [series.to_numpy()]


def _wide_numbers(series: pl.Series) -> NDArray[Any]:
    """Decimals or 128-bit integers, unrounded, with 0 for null."""
    places = getattr(series.dtype, "scale", 0)
    digits = series.to_physical().fill_null(0).cast(pl.Int64, strict=False)
    if digits.has_nulls() or places > MOST_DECIMAL_PLACES:
        return np.array([value or 0 for value in series.to_list()], object)
    return from_decimal_digits(digits.to_numpy(), places)


def compute(
    operation: Operation, operands: Sequence[pl.Series | Real], label: str = ""
) -> pl.Series:
    """Null wherever an operand is null. The first Series gives its name."""
    columns = [operand for operand in operands if isinstance(operand, pl.Series)]
    shapes = {each.shape for each in operands if not isinstance(each, float)} - {(), (1,)}
    if len(shapes) > 1 or any(len(shape) > 1 for shape in shapes):
        raise ValueError(f"the columns and parameters differ in shape: {sorted(shapes)}")

    def whole(operand: pl.Series | Real) -> Real:
        return as_chunks(operand.rechunk(), label)[0] if isinstance(operand, pl.Series) else operand

    first, *others = operands
    if isinstance(first, pl.Series):
        values = operation.on_chunks(as_chunks(first, label), *map(whole, others))
    else:
        values = operation(first, *map(whole, others))
    result = pl.Series(columns[0].name, values)
    present = [_unnamed(column).is_not_null() for column in columns if column.has_nulls()]
    return with_nulls(result, reduce(and_, present)) if present else result


def with_nulls(series: pl.Series, is_present: pl.Series) -> pl.Series:
    return series.zip_with(is_present, pl.Series([None], dtype=series.dtype))


@dataclass(frozen=True)
class Batch:
    """The function given to `map_batches`. Each None among `operands` stands for a column."""

    operation: Operation | None  # None only converts the column to float
    operands: tuple[Real | None, ...]
    label: str  # names the column inside a group, where polars leaves it nameless
    plain: tuple[int, ...] = ()  # the operands whose types do not count

    def __call__(self, columns: Sequence[pl.Series], return_dtype: object = ...) -> pl.Series:
        if return_dtype is None:
            # polars is only asking for the type, with made-up rows, and would hide any error.
            return _EMPTY[self._result_type(columns)]
        if self.operation is None:
            return as_float(columns[0], self.label)
        found = compute(self.operation, self._with_columns(columns), self.label)
        return found.cast(_EMPTY[self._result_type(columns)].dtype) if self.plain else found

    def _with_columns(self, columns: Iterable[Any]) -> list[Any]:
        supply = iter(columns)
        return [next(supply) if operand is None else operand for operand in self.operands]

    def _result_type(self, columns: Sequence[pl.Series]) -> np.dtype[Any]:
        arrays = (np.empty(0, FLOAT32 if _is_narrow(each.dtype) else FLOAT64) for each in columns)
        operands = self._with_columns(arrays)
        counted = [each for k, each in enumerate(operands) if k not in self.plain]
        rule = self.operation.result_type if self.operation else result_type
        return FLOAT32 if self.plain and rule(counted) == FLOAT32 else rule(operands)


@dataclass(frozen=True)
class Scores:
    """Turns ranks and counts into scores, in the float type of the column that they came from."""

    method: str
    offset: float | None = None  # None in older pickles, which pass probabilities instead

    def __call__(self, columns: Sequence[pl.Series], return_dtype: object = ...) -> pl.Series:
        floats, *given = columns
        arrays = [each.cast(pl.Float64).to_numpy() for each in given]
        positions = (
            arrays[0].copy()
            if self.offset is None
            else signed_position(arrays[0], arrays[1], self.offset)
        )
        scores = pl.Series(floats.name, scores_at(positions, self.method))
        return scores.cast(floats.dtype).zip_with(
            _unnamed(floats).is_not_nan().fill_null(False), floats
        )
