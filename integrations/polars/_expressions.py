"""Builds polars expressions over the kernel. This is polars' adapter."""

from typing import Any

import numpy as np
import polars as pl

from approxnorm._core.operands import as_real
from approxnorm._core.operation import Operation
from approxnorm._core.ranks import DEFAULT_OFFSET, check_offset
from approxnorm._methods import DEFAULT_METHOD, check_method
from approxnorm.integrations._accessor import ColumnAccessor

from ._series import Batch, Scores, as_float, compute


def apply(operation: Operation, *operands: Any) -> Any:
    first, *others = operands
    roles = operation.operand_names
    if isinstance(first, pl.DataFrame | pl.LazyFrame):
        named = [name for name in others if isinstance(name, str)]
        return first.select(apply(operation, pl.exclude(named), *others))
    if isinstance(first, pl.Series) and any(isinstance(o, pl.Expr | str) for o in others):
        raise TypeError("a Series has no columns for a name or an expression to refer to")
    if any(isinstance(operand, pl.Expr) for operand in operands):
        return _expression(operation, list(map(_as_lazy_operand, operands, roles)))
    if any(isinstance(operand, pl.DataFrame | pl.LazyFrame) for operand in others):
        raise TypeError("a polars frame cannot be a parameter")
    return compute(operation, list(map(_as_eager_operand, operands, roles)))


def _as_eager_operand(operand: Any, role: str) -> Any:
    return operand if isinstance(operand, pl.Series) else as_real(operand, role)


def _as_lazy_operand(operand: Any, role: str) -> Any:
    if isinstance(operand, str | pl.Expr):
        return pl.col(operand) if isinstance(operand, str) else operand
    operand = _as_eager_operand(operand, role)
    if isinstance(operand, pl.Series):
        # Inside a group, only a scalar is repeated for each row.
        return pl.lit(operand).first() if len(operand) == 1 else pl.lit(operand)
    if np.ndim(operand) > 1:
        raise ValueError(f"{role} must have one value for each row, not the shape {operand.shape}")
    if np.shape(operand) == (1,):
        return operand.reshape(())
    # polars splits the rows into batches as it likes. As a column, the array is split with them.
    return pl.lit(_as_column(operand, role)) if np.ndim(operand) else operand


def _as_column(array: Any, role: str) -> pl.Series:
    if array.dtype.kind not in "OV":
        return pl.Series(role, array)
    try:
        return pl.Series(role, array.tolist() if array.dtype.kind == "O" else array["high"])
    except (TypeError, OverflowError, RuntimeError):
        raise TypeError(
            f"{role} holds numbers that no one polars type can hold exactly; convert them to float"
        ) from None


def _label(expression: pl.Expr) -> str:
    return expression.meta.output_name(raise_if_undetermined=False) or str(expression)


def _spread(expression: pl.Expr, column: pl.Expr) -> pl.Expr:
    """Repeats a value for each row. Given a group's mean, polars would call us once a group."""
    if expression.meta.is_column():
        return expression
    return pl.when(column.is_null()).then(expression).otherwise(expression)


def _expression(operation: Operation, operands: list[Any]) -> pl.Expr:
    first, *others = (operand for operand in operands if isinstance(operand, pl.Expr))
    numbers = tuple(None if isinstance(operand, pl.Expr) else operand for operand in operands)
    spread = (_spread(other, first) for other in others)
    batch = Batch(operation, numbers, _label(first))
    return pl.map_batches([first, *spread], batch, is_elementwise=True)


def rank_normalize(subject: Any, offset: float, method: str) -> Any:
    if isinstance(subject, pl.DataFrame | pl.LazyFrame):
        return subject.select(rank_normalize(pl.all(), offset, method))
    if isinstance(subject, pl.Series):
        as_float(subject.clear())
        return rank_normalize(subject.to_frame("x"), offset, method).to_series().alias(subject.name)
    if not isinstance(subject, pl.Expr):
        raise TypeError(
            f"a {type(subject).__name__} cannot be ranked; to rank by group, use "
            "pl.col(...).approxnorm.rank_normalize().over(...)"
        )
    floats = pl.map_batches([subject], Batch(None, (None,), _label(subject)), is_elementwise=True)
    # Ranked in their own type, so that large integers stay apart. polars would rank NaN last.
    values = pl.when(floats.is_not_nan()).then(subject)
    columns = [floats, values.rank("average"), _spread(values.count(), subject)]
    return pl.map_batches(columns, Scores(method, offset), is_elementwise=True)


class Namespace(ColumnAccessor):
    """approxnorm's functions. Except on a Series, `loc` and `scale` may be names or expressions."""

    _apply = staticmethod(apply)

    def rank_normalize(
        self, *, offset: float = DEFAULT_OFFSET, method: str = DEFAULT_METHOD
    ) -> Any:
        """`approxnorm.rank_normalize` of this column. Follow it with `over` to rank by group."""
        return rank_normalize(self._column, check_offset(offset), check_method(method))
