"""The methods of `.approxnorm` on a Series and on a DataFrame. This is also pandas' adapter."""

from typing import Any

import pandas as pd

from approxnorm._core.operation import checked_operation
from approxnorm._core.ranks import DEFAULT_OFFSET, check_offset
from approxnorm._methods import DEFAULT_METHOD, check_method
from approxnorm.integrations._accessor import ColumnAccessor, add_methods

from ._elementwise import apply, apply_to_frame
from ._ranking import rank_normalize


class SeriesAccessor(ColumnAccessor):
    """approxnorm's functions, which keep the index, the name and missing values."""

    _apply = staticmethod(apply)

    def rank_normalize(
        self, *, offset: float = DEFAULT_OFFSET, by: Any = None, method: str = DEFAULT_METHOD
    ) -> Any:
        """`approxnorm.rank_normalize` of this column, within the groups of `by` if given."""
        return rank_normalize(self._column, check_offset(offset), check_method(method), by)


def _with_parameters(name: str) -> Any:
    def function(
        self: "FrameAccessor",
        loc: Any = 0,
        scale: Any = 1,
        *,
        method: str = DEFAULT_METHOD,
        columns: Any = None,
        axis: int | str = "columns",
    ) -> pd.DataFrame:
        """of each column, with the same arguments.

        A `str` as `loc` or `scale` names a column. `columns` selects the result's columns: by
        default, all that are not so named. A Series or 1-D parameter has a value for each of them,
        or with ``axis="index"`` for each row.
        """
        operands = self._frame, loc, scale
        return apply_to_frame(checked_operation(name, method, operands), operands, 0, columns, axis)

    return function


def _with_options(name: str) -> Any:
    def function(
        self: "FrameAccessor",
        *,
        alternative: str = "two-sided",
        neglog10: bool = False,
        method: str = DEFAULT_METHOD,
        columns: Any = None,
    ) -> pd.DataFrame:
        """of each of `columns`, with the same arguments."""
        operation = checked_operation(name, method, [self._frame], (alternative, neglog10))
        return apply_to_frame(operation, (self._frame,), 0, columns)

    return function


class FrameAccessor:
    """approxnorm's functions, column by column. They keep the labels and missing values."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self._frame = frame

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


add_methods(FrameAccessor, _with_parameters, _with_options)
