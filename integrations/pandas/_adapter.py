"""pandas' adapter, for a Series, a DataFrame or an expression."""

from typing import Any

import pandas as pd

from approxnorm._core.operation import Operation

from . import _elementwise, _ranking

# What `pd.col` returns. Older versions of pandas lack it.
_EXPRESSION = getattr(pd.api.typing, "Expression", ())


def _as_expression(value: Any) -> Any:
    """Beside an expression, a name stands for a column, as it does in polars."""
    return pd.col(value) if isinstance(value, str) else value


def apply(operation: Operation, *operands: Any) -> Any:
    expressions = [each for each in operands if isinstance(each, _EXPRESSION)]
    if not expressions:
        return _elementwise.apply(operation, *operands)
    # pandas evaluates the arguments of `pipe`.
    columns = [*map(_as_expression, operands)]
    return expressions[0].pipe(lambda _, *values: _elementwise.apply(operation, *values), *columns)


def rank_normalize(subject: Any, offset: float, method: str, by: Any = None) -> Any:
    if not isinstance(subject, _EXPRESSION):
        return _ranking.rank_normalize(subject, offset, method, by)
    if by is None:
        return subject.pipe(_ranking.rank_normalize, offset, method)
    keys = map(_as_expression, by if isinstance(by, list) else [by])
    return subject.pipe(
        lambda column, *values: rank_normalize(column, offset, method, [*values]), *keys
    )
