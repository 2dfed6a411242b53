"""Normal scores of pandas columns, within groups."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.typing import DataFrameGroupBy, SeriesGroupBy

from approxnorm._stats.ranks import normal_scores

from ._blocks import Columns, Which, map_blocks
from ._columns import Numbers, as_series, read, series_like, write
from ._keys import key_values, keys_of
from ._labels import describe, select


def rank_normalize(
    subject: Any, offset: float, method: str, by: Any = None, columns: Any = None
) -> Any:
    if isinstance(subject, SeriesGroupBy | DataFrameGroupBy):
        raise TypeError("a GroupBy cannot be ranked; use rank_normalize(frame, by=...) instead")
    if not isinstance(subject, pd.Series | pd.DataFrame):
        scores = rank_normalize(as_series(subject, "x"), offset, method, by)
        return pd.Index(scores) if isinstance(subject, pd.Index) else scores.array
    keys = keys_of(subject, by)
    groups = _group_numbers([key_values(subject, key) for key in keys])

    def scores_of(numbers: Numbers, dtype: Any) -> Any:
        values, missing = numbers.values, numbers.missing
        lanes = groups if values.ndim == 1 else _lanes(groups, *values.shape)
        flat = None if missing is None else missing.ravel()
        scores = normal_scores(values.ravel(), flat, lanes, offset, method).reshape(values.shape)
        if groups is not None and not isinstance(dtype, np.dtype):
            missing = groups < 0 if missing is None else missing | (groups < 0)
        return write(scores, missing, dtype)

    def of_column(column: Any) -> Any:
        return scores_of(read(column, describe(column.name), exact=True), column.dtype)

    if isinstance(subject, pd.Series):
        return series_like(subject, of_column(subject))
    named = [key for key in keys if isinstance(key, str) and key in subject.columns]
    chosen = Columns(subject, select(subject, columns, named))

    def of_block(which: Which) -> Any:
        if isinstance(which, int):
            return of_column(chosen.series(which))
        return scores_of(chosen.block(which), chosen.types[which[0]])

    return map_blocks(of_block, chosen)


def _lanes(groups: NDArray[np.intp] | None, columns: int, rows: int) -> NDArray[np.intp]:
    """In a flattened block, each group of each column is ranked as a group of its own."""
    within = np.zeros(rows, np.intp) if groups is None else groups
    first = np.arange(columns)[:, None] * (within.max(initial=0) + 1)
    return np.where(within < 0, -1, first + within).ravel()


def _group_numbers(keys: list[Any]) -> NDArray[np.intp] | None:
    """−1 where a key is missing: as in pandas' own `groupby`, such a row has no group."""
    groups = None
    for key in keys:
        codes, uniques = pd.factorize(key)
        if groups is not None:
            absent = (groups < 0) | (codes < 0)
            codes = np.where(absent, -1, pd.factorize(groups * len(uniques) + codes)[0])
        groups = codes
    return groups
