"""Computes a short DataFrame in blocks of columns, where a query would call us for each column.

A block has the shape (columns, rows). Whatever is unusual or invalid is left to the query.
"""

from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

from approxnorm._core.operands import FLOAT32, FLOAT64, PLAIN_TYPES
from approxnorm._core.operation import Operation
from approxnorm._core.wide_numbers import EXACT_INTEGERS
from approxnorm.integrations._blocks import of_equal_types

from ._series import NUMPY_TYPES, with_nulls

# Any mixture of these becomes NumPy's numbers with no cast.
_USUAL_TYPES = frozenset([pl.Float64, pl.Float32, pl.Int64])
_READABLE_TYPES = NUMPY_TYPES | {pl.Boolean}


class Table(NamedTuple):
    """An operand. It has the frame's number of columns or one, and its number of rows or one."""

    values: NDArray[Any]
    types: list[np.dtype[Any]]  # the float in which each column counts
    nulls: NDArray[np.bool_] | None

    def part(self, which: NDArray[np.intp]) -> "Table":
        if len(self.types) in (1, len(which)):
            return self
        nulls = None if self.nulls is None else self.nulls[which]
        return Table(self.values[which], [self.types[which[0]]], nulls)

    @property
    def floats(self) -> NDArray[Any]:
        return self.values.astype(self.types[0], copy=False)


def read(operand: Any) -> Table | float | None:
    """A frame, a column or a number. None unless floats hold each of its values exactly."""
    if isinstance(operand, float):
        return operand
    if isinstance(operand, (pl.DataFrame, pl.Series)):
        return _read_frame(operand if isinstance(operand, pl.DataFrame) else operand.to_frame())
    if operand.ndim > 1 or operand.dtype.char not in PLAIN_TYPES or not operand.dtype.isnative:
        return None
    return _read_frame(pl.Series(np.atleast_1d(operand)).to_frame())


def _read_frame(frame: pl.DataFrame) -> Table | None:
    dtypes: list[Any] = [*map(type, frame.dtypes)]
    if not dtypes or not (distinct := set(dtypes)) <= _READABLE_TYPES:
        return None
    values = (frame if distinct <= _USUAL_TYPES else frame.cast(pl.Float64)).to_numpy().T
    if pl.Int64 in distinct or pl.UInt64 in distinct:
        # Floats as large as this are rare, so it does not pay to pick the integers out first.
        is_large = abs(values.astype(FLOAT64, copy=False)) >= EXACT_INTEGERS
        if np.count_nonzero(is_large) and is_large[[t.is_integer() for t in dtypes]].any():
            return None
    types: list[Any] = [FLOAT32 if each is pl.Float32 else FLOAT64 for each in dtypes]
    return Table(values, types, _nulls(frame, np.isnan(values)))


def _nulls(frame: pl.DataFrame, is_nan: NDArray[np.bool_]) -> NDArray[np.bool_] | None:
    """NumPy has NaN for null, so polars need be asked for the rows only if a column holds both."""
    if not np.count_nonzero(is_nan):
        return None
    columns = frame.get_columns()
    counts = np.array([column.null_count() for column in columns])
    for k in np.flatnonzero(counts != is_nan.sum(axis=1)):
        is_nan[k] = counts[k] > 0 and columns[k].alias("").is_null().to_numpy()
    return is_nan if counts.any() else None


def compute(operation: Operation, operands: Sequence[Table | float], names: list[str]) -> Any:
    tables = [each for each in operands if isinstance(each, Table)]
    columns: list[Any] = [None] * len(names)
    for which in of_equal_types([each.types for each in tables if len(each.types) == len(names)]):
        parts = [each.part(which) if isinstance(each, Table) else each for each in operands]
        values = operation(*[each.floats if isinstance(each, Table) else each for each in parts])
        masks = [p.nulls for p in parts if isinstance(p, Table) and p.nulls is not None]
        joined, height = _flattened(values, masks), values.shape[1]
        # Slicing one Series takes a third of the time of making one for each column.
        for k, position in enumerate(which.tolist()):
            columns[position] = joined.slice(k * height, height).alias(names[position])
    return columns[0].to_frame().hstack(columns[1:], in_place=True)


def _flattened(values: NDArray[Any], masks: list[NDArray[np.bool_]]) -> pl.Series:
    """The block's columns end to end, with null wherever a mask is true."""
    if not masks:
        return pl.Series(values.ravel())
    is_null = reduce(np.logical_or, masks)
    if not np.count_nonzero(np.isnan(values) != is_null):
        return pl.Series(values.ravel(), nan_to_null=True)
    return with_nulls(
        pl.Series(values.ravel()), pl.Series(~np.broadcast_to(is_null, values.shape).ravel())
    )
