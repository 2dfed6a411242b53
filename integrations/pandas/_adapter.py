"""pandas' adapter, for a Series, a DataFrame or an expression."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import pandas as pd

from approxnorm._core.operation import Operation

from . import _elementwise, _ranking
from ._keys import is_key

# What `pd.col` returns. Older versions of pandas lack it.
_EXPRESSION = getattr(pd.api.typing, "Expression", ())


def _as_expression(value: Any) -> Any:
    """Beside an expression, a name stands for a column, as it does in polars."""
    return pd.col(value) if isinstance(value, str) else value


def _deferred(name: str, function: Callable[..., Any], operands: Sequence[Any]) -> Any:
    """An expression that calls the function on the operands' values, as one of a ufunc does."""

    def evaluate(*values: Any) -> Any:
        return function(*values)

    evaluate.__name__ = name
    first = next(each for each in operands if isinstance(each, _EXPRESSION))
    return first.__array_ufunc__(evaluate, "__call__", *map(_as_expression, operands))


def apply(operation: Operation, *operands: Any) -> Any:
    if any(isinstance(each, _EXPRESSION) for each in operands):
        return _deferred(operation.name, partial(_elementwise.apply, operation), operands)
    return _elementwise.apply(operation, *operands)


def _has_expression(subject: Any, keys: list[Any]) -> bool:
    """The search ends at the first group label, since there may be one for each row."""
    if isinstance(subject, _EXPRESSION):
        return True
    others = (key for key in keys if isinstance(key, _EXPRESSION) or not is_key(subject, key))
    return isinstance(next(others, None), _EXPRESSION)


def rank_normalize(subject: Any, offset: float, method: str, by: Any = None) -> Any:
    keys = [] if by is None else by if isinstance(by, list) else [by]
    if not _has_expression(subject, keys):
        return _ranking.rank_normalize(subject, offset, method, by)

    def rank(column: Any, *values: Any) -> Any:
        if not isinstance(column, pd.Series | pd.DataFrame):
            raise TypeError(f"x must be a column, but its expression gives {type(column).__name__}")
        return _ranking.rank_normalize(column, offset, method, None if by is None else [*values])

    return _deferred("rank_normalize", rank, [subject, *keys])
