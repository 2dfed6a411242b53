"""Turns what users pass beside a polars object into Series or expressions."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import polars as pl

from approxnorm._core.operands import as_real


def as_eager_operand(operand: Any, role: str) -> Any:
    return operand if isinstance(operand, pl.Series) else as_real(operand, role)


def as_lazy_operand(operand: Any, role: str) -> Any:
    if isinstance(operand, str | pl.Expr):
        return pl.col(operand) if isinstance(operand, str) else operand
    operand = as_eager_operand(operand, role)
    if isinstance(operand, float):
        return operand
    if isinstance(operand, pl.Series):
        # Inside a group, only a scalar is repeated for each row.
        return pl.lit(operand).first() if len(operand) == 1 else pl.lit(operand)
    if operand.ndim > 1:
        raise ValueError(f"{role} must have one value for each row, not the shape {operand.shape}")
    if operand.shape == (1,):
        return operand.reshape(())
    # polars splits the rows into batches as it likes. As a column, the array is split with them.
    return pl.lit(_as_column(operand, role)) if operand.ndim else operand


def _as_column(array: Any, role: str) -> pl.Series:
    if array.dtype.kind not in "OV":
        return pl.Series(role, array)
    try:
        return pl.Series(role, array.tolist() if array.dtype.kind == "O" else array["high"])
    except (TypeError, OverflowError, RuntimeError):
        raise TypeError(
            f"{role} holds numbers that no one polars type can hold exactly; convert them to float"
        ) from None


def label_of(expression: pl.Expr) -> str:
    return expression.meta.output_name(raise_if_undetermined=False) or str(expression)


def spread(expression: pl.Expr, column: pl.Expr) -> pl.Expr:
    """Repeats a value for each row. Given a group's mean, polars would call us once a group."""
    if expression.meta.is_column():
        return expression
    # Filling with null changes nothing, but broadcasts as arithmetic does.
    return expression.fill_null(pl.when(column.is_null()).then(None))


def refuse_references(first: Any, others: Iterable[Any]) -> None:
    if isinstance(first, pl.Series) and any(isinstance(each, (pl.Expr, str)) for each in others):
        raise TypeError(
            "a Series has no columns for a name or an expression to refer to; "
            "pass a Series, or call this on pl.col(...) in the frame"
        )


def keys_of(subject: Any, by: Any) -> list[Any]:
    """A list is several keys, unless it can only be a group label for each row."""
    kinds = (pl.Expr, pl.Series, np.ndarray, *([] if isinstance(subject, pl.Series) else [str]))
    is_several = isinstance(by, list) and all(isinstance(key, kinds) for key in by)
    keys = [] if by is None else by if is_several else [by]
    if isinstance(subject, pl.Series):
        if any(isinstance(key, str | pl.Expr) for key in keys):
            raise TypeError("a Series has no columns for by to refer to; pass a Series as by")
        if wrong := [len(key) for key in keys if len(key) != len(subject)]:
            raise ValueError(f"by has {wrong[0]} labels for {len(subject)} rows")
    return keys


def key_expression(key: Any) -> pl.Expr:
    if isinstance(key, str | pl.Expr):
        return pl.col(key) if isinstance(key, str) else key
    return pl.lit(pl.Series(key))
