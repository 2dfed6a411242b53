"""The methods of `.approxnorm` on a Series and on a DataFrame. This is also pandas' adapter."""

from typing import Any, ClassVar

import pandas as pd

from approxnorm._core.operation import Operation
from approxnorm.integrations._accessor import Accessor, with_functions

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


@with_functions
class SeriesAccessor(Accessor):
    """The result keeps the Series' index, its name and its missing values."""

    def _apply(self, operation: Operation, operands: tuple[Any, ...], **_: Any) -> Any:
        return apply(operation, *operands)

    def _rank(self, offset: float, method: str, by: Any, **_: Any) -> Any:
        return rank_normalize(self._subject, offset, method, by)


@with_functions
class FrameAccessor(Accessor):
    """Each column is taken by itself, and the result keeps the labels and the missing values.

    A `str` among the other arguments names a column. `columns` selects the result's columns, which
    by default are all those that are not so named. A Series or a 1-D array has a value for each of
    those columns, or with ``axis="index"`` for each row.
    """

    _keywords: ClassVar = {"columns": None, "axis": "columns"}
    _rank_keywords: ClassVar = {"columns": None}

    def _apply(self, operation: Operation, operands: tuple[Any, ...], **keywords: Any) -> Any:
        return _elementwise.apply_to_frame(operation, operands, 0, **keywords)

    def _rank(self, offset: float, method: str, by: Any, **keywords: Any) -> Any:
        return _ranking.rank_normalize(self._subject, offset, method, by, **keywords)
