"""Finds columns by name, and lines parameters up by label."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray


def describe(name: object) -> str:
    return "the column" if name is None else f"column {name!r}"


def positions_of(frame: pd.DataFrame, label: Any) -> NDArray[np.intp]:
    """Several, for a repeated label or the top level of a MultiIndex."""
    try:
        found = frame.columns.get_loc(label)
    except KeyError:
        raise ValueError(f"the frame has no column {label!r}") from None
    return np.array([found]) if isinstance(found, int) else np.arange(frame.shape[1])[found]


def column_named(frame: pd.DataFrame, name: str) -> Any:
    positions = positions_of(frame, name)
    if len(positions) != 1:
        raise ValueError(f"{len(positions)} columns are named {name!r}, so it is ambiguous")
    return frame.iloc[:, positions[0]]


def select(frame: pd.DataFrame, columns: Any, named: Iterable[str]) -> NDArray[np.intp] | None:
    """The positions of `columns`, or by default of all columns but those `named`. None for all."""
    if columns is None:
        excluded = [position for name in named for position in positions_of(frame, name)]
        return np.delete(np.arange(frame.shape[1]), excluded) if excluded else None
    is_label = isinstance(columns, tuple) and frame.columns.nlevels > 1
    labels = [columns] if is_label or not pd.api.types.is_list_like(columns) else columns
    return np.array([p for label in labels for p in positions_of(frame, label)], dtype=np.intp)


def align(parameter: Any, labels: Any, role: str, axis: int = 0) -> Any:
    """The parameter's entries for `labels`, in their order. Its other entries are ignored."""
    own = parameter.axes[axis]
    if own.equals(labels):
        return parameter
    if own.nlevels != labels.nlevels:
        raise ValueError(f"{role} has {own.nlevels} level(s) of labels, but needs {labels.nlevels}")
    if (
        own.nlevels > 1
        and own.names != labels.names
        and (set(own.names) & set(labels.names)) - {None}
    ):
        # pandas pairs levels by name, wherever they stand.
        if set(own.names) != set(labels.names) or len(set(own.names)) < own.nlevels:
            raise ValueError(
                f"{role} has the levels {list(own.names)}, but needs {list(labels.names)}"
            )
        reordered = parameter.set_axis(own.reorder_levels(labels.names), axis=axis)
        return align(reordered, labels, role, axis)
    if not own.is_unique:
        parameter = parameter.take(np.flatnonzero(own.isin(labels)), axis=axis)
        own = parameter.axes[axis]
        if own.equals(labels):
            return parameter
        if not own.is_unique:
            repeated = own[own.duplicated()].tolist()[0]
            raise ValueError(f"{role} repeats the label {repeated!r}, so it cannot be aligned")
    positions = own.get_indexer(labels)
    if (positions < 0).any():
        absent = labels[positions < 0].unique()
        more = f" and {len(absent) - 3} more" if len(absent) > 3 else ""
        raise ValueError(f"{role} has no value for the label(s) {absent[:3].tolist()}{more}")
    return parameter.take(positions, axis=axis)
