"""Normal scores of pandas columns, within groups."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.typing import DataFrameGroupBy, SeriesGroupBy

from approxnorm._stats.ranks import normal_scores

from ._blocks import Columns, Which, map_blocks
from ._columns import Numbers, as_series, read, series_like, write
from ._labels import align, column_named, describe, select


def rank_normalize(
    subject: Any, offset: float, method: str, by: Any = None, columns: Any = None
) -> Any:
    if isinstance(subject, SeriesGroupBy | DataFrameGroupBy):
        raise TypeError("a GroupBy cannot be ranked; use rank_normalize(frame, by=...) instead")
    if not isinstance(subject, pd.Series | pd.DataFrame):
        scores = rank_normalize(as_series(subject, "x"), offset, method, by)
        return pd.Index(scores) if isinstance(subject, pd.Index) else scores.array
    keys = _keys(subject, by)
    groups = _group_numbers([_key_values(subject, key) for key in keys])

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


def _keys(subject: Any, by: Any) -> list[Any]:
    """A list is several keys, unless it can only be a group label for each row."""
    if by is None:
        return []
    _refuse_names_in_a_tuple(subject, by)
    if not isinstance(by, list):
        return [by]

    def is_key(item: Any) -> bool:
        if isinstance(item, str):
            return isinstance(subject, pd.DataFrame) or item in subject.index.names
        return pd.api.types.is_list_like(item) and not isinstance(item, tuple)

    return by if all(map(is_key, by)) else [by]


def _refuse_names_in_a_tuple(subject: Any, by: Any) -> None:
    """A tuple is read as a group label for each row, which is not meant if it holds names."""
    columns = subject.columns if isinstance(subject, pd.DataFrame) else pd.Index([])
    for key in by[:1] if isinstance(by, list) else [by]:
        if not isinstance(key, tuple) or not all(map(pd.api.types.is_hashable, key)):
            continue
        if 0 < len(key) <= columns.nlevels > 1 and key in columns:
            raise TypeError(f"by cannot name a column with a tuple; pass frame[{key!r}] instead")
        names = (isinstance(k, str) and (k in columns or k in subject.index.names) for k in key)
        if key is by and key and all(names):
            raise TypeError(f"by is a tuple of names; pass the list {list(key)!r} instead")


def _key_values(subject: Any, key: Any) -> Any:
    if isinstance(key, str):
        if isinstance(subject, pd.DataFrame) and key in subject.columns:
            return column_named(subject, key)
        if key in subject.index.names:
            return subject.index.get_level_values(key)
        raise ValueError(f"by names {key!r}, which is neither a column nor a level of the index")
    if isinstance(key, pd.Series):
        return align(key, subject.index, "by")
    if not pd.api.types.is_list_like(key) or isinstance(key, dict | pd.DataFrame):
        kind = type(key).__name__
        raise TypeError(f"by must be a name, a Series, an array or a list of them, not {kind}")
    if len(key) != len(subject):
        raise ValueError(f"by has {len(key)} labels for {len(subject)} rows")
    return pd.Series(key)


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
