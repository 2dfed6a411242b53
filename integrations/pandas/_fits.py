"""pandas' part of `fit_between`."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from approxnorm._core.operands import with_nan
from approxnorm._stats.fits.between import FLAGS, Layout

from . import _columns
from ._keys import key_values, keys_of
from ._labels import align


def labels_of(operand: Any) -> Any:
    return operand.index if isinstance(operand, pd.Series) else None


def read(operand: Any, name: str, labels: Any) -> Any:
    """A column's numbers in the order of `labels`, with NaN where one is missing."""
    if operand is pd.NA:
        return np.nan
    if not isinstance(operand, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        raise TypeError(
            f"{name} must be one column, not a {type(operand).__name__}; for groups, pass by="
        )
    is_labelled = isinstance(operand, pd.Series)
    column = align(operand, labels, name) if is_labelled else _columns.as_series(operand, name)
    if name in FLAGS and column.dtype.kind == "O":
        # Categories, or Arrow's dictionary type, may stand for booleans.
        column = pd.Series(column.to_numpy(object))
    numbers = _columns.read(column, name)
    return with_nan(numbers.values, numbers.missing)


def layout(data: Any, by: Any) -> tuple[Layout, Callable[[Any, Any], Any] | None]:
    """Also what makes a frame of the groups' fits, if there are groups."""
    subject = _columns.as_series(data, "data")
    rows = Layout(name_row=partial(_name_row, subject.index))
    if by is None:
        return rows, None
    keys = [key_values(subject, key) for key in keys_of(subject, by)]
    by_position = [pd.Series(key.array, name=key.name, copy=False) for key in keys]
    grouped = pd.DataFrame(index=pd.RangeIndex(len(subject))).groupby(by_position, observed=True)
    index = grouped.size().index
    numbers = np.asarray(grouped.ngroup().fillna(-1), np.intp)

    def name_group(number: int) -> str:
        return f"the group {index[[number]].tolist()[0]!r}"

    def frame(loc: Any, scale: Any) -> pd.DataFrame:
        return pd.DataFrame({"loc": loc, "scale": scale}, index)

    return rows._replace(numbers=numbers, group_count=len(index), name_group=name_group), frame


def _name_row(index: Any, position: int) -> str:
    (label,) = index[[position]].tolist()
    is_position = type(label) is int and label == position
    return f"row {label!r}" + ("" if is_position else f" (position {position})")
