"""The accessor of a Series and of a DataFrame."""

from typing import ClassVar

import pandas as pd

from approxnorm.integrations.pandas import _elementwise, _ranking
from approxnorm.integrations.pandas._adapter import apply, rank_normalize

from .base import Accessor, with_functions


@with_functions
class SeriesAccessor(Accessor):
    """The result keeps the Series' index, its name and its missing values."""

    _apply, _rank = apply, rank_normalize


@with_functions
class FrameAccessor(Accessor):
    """Each column is taken by itself, and the result keeps the labels and the missing values.

    A `str` among the other arguments names a column. `columns` selects the result's columns, which
    by default are all those that are not so named. A Series or a 1-D array has a value for each of
    those columns, or with ``axis="index"`` for each row.
    """

    _keywords: ClassVar = {"columns": None, "axis": "columns"}
    _rank_keywords: ClassVar = {"columns": None}
    _apply, _rank = _elementwise.apply_to_frame, _ranking.rank_normalize


pd.api.extensions.register_series_accessor("approxnorm")(SeriesAccessor)
pd.api.extensions.register_dataframe_accessor("approxnorm")(FrameAccessor)
