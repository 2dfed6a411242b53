"""The methods of `.approxnorm` on a Series and on a DataFrame."""

from typing import Any

import pandas as pd

from approxnorm._core.operation import Operation, distribution_operation, pvalue_operation
from approxnorm._core.ranks import DEFAULT_OFFSET, check_offset
from approxnorm._methods import DEFAULT_METHOD, check_method
from approxnorm.integrations._accessor import ColumnAccessor, documented_as

from ._elementwise import apply, apply_to_frame
from ._ranking import rank_normalize

_FRAME_ARGUMENTS = """

A `str` as `loc` or `scale` names a column. `columns` selects the result's columns: by default, all
that are not so named. A Series or 1-D parameter has a value for each of them, or with
``axis="index"`` for each row.
"""


class SeriesAccessor(ColumnAccessor):
    """approxnorm's functions, which keep the index, the name and missing values."""

    def _apply(self, operation: Operation, *parameters: Any) -> Any:
        return apply(operation, self._column, *parameters)

    def rank_normalize(
        self, *, offset: float = DEFAULT_OFFSET, by: Any = None, method: str = DEFAULT_METHOD
    ) -> Any:
        """`approxnorm.rank_normalize` of this column, within the groups of `by` if given."""
        return rank_normalize(self._column, check_offset(offset), check_method(method), by)


def _function(name: str) -> Any:
    def function(
        self: "FrameAccessor",
        loc: Any = 0,
        scale: Any = 1,
        *,
        method: str = DEFAULT_METHOD,
        columns: Any = None,
        axis: int | str = "columns",
    ) -> pd.DataFrame:
        operation = distribution_operation(name, scale, method)
        return apply_to_frame(operation, (self._frame, loc, scale), 0, columns, axis)

    return documented_as(function, name, "each column", _FRAME_ARGUMENTS)


def _score(name: str) -> Any:
    def function(
        self: "FrameAccessor",
        *,
        alternative: str = "two-sided",
        neglog10: bool = False,
        method: str = DEFAULT_METHOD,
        columns: Any = None,
    ) -> pd.DataFrame:
        operation = pvalue_operation(name, alternative, neglog10, method)
        return apply_to_frame(operation, (self._frame,), 0, columns)

    return documented_as(function, name, "each of `columns`")


class FrameAccessor:
    """approxnorm's functions, column by column. They keep the labels and missing values."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame

    cdf, sf, logcdf, logsf = map(_function, ["cdf", "sf", "logcdf", "logsf"])
    pdf, logpdf = map(_function, ["pdf", "logpdf"])
    ppf, isf, ilogcdf, ilogsf = map(_function, ["ppf", "isf", "ilogcdf", "ilogsf"])
    pvalue, z_from_pvalue = map(_score, ["pvalue", "z_from_pvalue"])

    def rank_normalize(
        self,
        *,
        offset: float = DEFAULT_OFFSET,
        by: Any = None,
        method: str = DEFAULT_METHOD,
        columns: Any = None,
    ) -> Any:
        """`approxnorm.rank_normalize` of each column, within the groups of `by` if given.

        `columns` selects the result's columns: by default, all that `by` does not name.
        """
        return rank_normalize(self._frame, check_offset(offset), check_method(method), by, columns)
