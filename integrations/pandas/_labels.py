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
    """The parameter's entries for `labels`, in their order. Its other entries are ignored.

    If it has only some of their levels, as a group's mean does, it is spread over the others.
    """
    own = parameter.axes[axis]
    if own.equals(labels):
        return parameter
    is_spread = own.nlevels < labels.nlevels
    labels = _on_levels_of(own, labels, role)
    if not own.is_unique:
        parameter = parameter.take(np.flatnonzero(own.isin(labels)), axis=axis)
        own = parameter.axes[axis]
    if not is_spread and own.equals(labels):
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


def _on_levels_of(own: Any, labels: Any, role: str) -> Any:
    """The labels with just the parameter's levels, which pandas pairs by name if it can."""
    names, wanted = list(own.names), list(labels.names)
    shared = set(names).intersection(wanted) - {None}
    if len(names) == len(wanted) and (names == wanted or not shared):
        return labels
    if not shared:
        advice = ". To spread it over groups, give its index the name of their level"
        raise ValueError(
            f"{role} has {len(names)} level(s) of labels, but needs {len(wanted)}"
            + advice * (len(names) < len(wanted))
        )
    is_clear = all(names.count(name) == wanted.count(name) == 1 for name in names)
    if not is_clear or (None in names and len(names) < len(wanted)):
        raise ValueError(f"{role} has the levels {names}, but needs {wanted}, or some of them")
    # A level is chosen by its position, and without names none can be mistaken for one.
    levels, unnamed = [*map(wanted.index, names)], labels.set_names([None] * len(wanted))
    others = [k for k in range(len(wanted)) if k not in levels]
    kept = unnamed.reorder_levels([*levels, *others])
    return kept.droplevel([*range(len(levels), len(wanted))])
