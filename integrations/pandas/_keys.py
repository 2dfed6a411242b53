"""Reads `by`, which says what the groups are."""

from typing import Any

import pandas as pd

from ._labels import align, column_named


def keys_of(subject: Any, by: Any) -> list[Any]:
    """A list is several keys, unless it can only be a group label for each row."""
    if by is None:
        return []
    _refuse_names_in_a_tuple(subject, by)
    if not isinstance(by, list):
        return [by]
    return by if all(is_key(subject, item) for item in by) else [by]


def is_key(subject: Any, item: Any) -> bool:
    """Whether an item of a list is a key, and not one row's group label."""
    if isinstance(item, str):
        return isinstance(subject, pd.DataFrame) or item in subject.index.names
    return pd.api.types.is_list_like(item) and not isinstance(item, tuple)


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


def key_values(subject: Any, key: Any) -> Any:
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
