"""The accessor of a Series and of a DataFrame."""

from typing import Any, ClassVar

import pandas as pd

from approxnorm._core.operation import Operation
from approxnorm.integrations.pandas import _elementwise, _ranking
from approxnorm.integrations.pandas._adapter import apply, rank_normalize

from .base import Accessor, with_functions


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


pd.api.extensions.register_series_accessor("approxnorm")(SeriesAccessor)
pd.api.extensions.register_dataframe_accessor("approxnorm")(FrameAccessor)
