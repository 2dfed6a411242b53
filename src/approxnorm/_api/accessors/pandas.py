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
    _example = """
        >>> import approxnorm, pandas as pd
        >>> pd.Series({values}).{call}.round(2).tolist()
        {result}
    """
    _summary_example = """
        >>> import approxnorm, pandas as pd
        >>> fit = pd.Series({values}).{call}
        >>> [round(float(each), 2) for each in fit]
        {result}
    """


@with_functions
class FrameAccessor(Accessor):
    """Each column is taken by itself, and the result keeps the labels and the missing values.

    A `str` among the other arguments names a column.
    """

    _keywords: ClassVar = {"columns": None, "axis": "columns"}
    _rank_keywords: ClassVar = {"columns": None}
    _apply, _rank = _elementwise.apply_to_frame, _ranking.rank_normalize
    _example = """
        >>> import approxnorm, pandas as pd
        >>> frame = pd.DataFrame({{"x": {values}}})
        >>> frame.{call}["x"].round(2).tolist()
        {result}
    """


pd.api.extensions.register_series_accessor("approxnorm")(SeriesAccessor)
pd.api.extensions.register_dataframe_accessor("approxnorm")(FrameAccessor)
