"""Handles a frame of many columns as a few 2-D arrays, as a call for each column would be slow."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from approxnorm._core.wide_numbers import EXACT_INTEGERS

from ._columns import frame_like

# From this many columns on, a call for each costs more than a possible copy.
_WIDE = 32


def numpy_types(frame: pd.DataFrame, positions: NDArray[np.intp]) -> NDArray[Any] | None:
    """The type of each of these columns, if they are many and all hold NumPy's own numbers."""
    if len(positions) < _WIDE:
        return None
    types = frame.dtypes.to_numpy()[positions]
    plain = all(isinstance(kind, np.dtype) and kind.char in "?bBhHiIlLqQefd" for kind in set(types))
    return types if plain else None


def map_by_type(
    frame: pd.DataFrame,
    positions: NDArray[np.intp],
    types: NDArray[Any],
    function: Callable[[NDArray[Any], Any], NDArray[Any]],
) -> pd.DataFrame:
    """The frame of function(values, which), for the columns of each type.

    `which` indexes those columns among `positions`.
    """
    labels = frame.columns.take(positions)
    codes, distinct = pd.factorize(types)
    chosen = (
        frame if np.array_equal(positions, np.arange(frame.shape[1])) else frame.iloc[:, positions]
    )
    if len(distinct) == 1:
        return frame_like(frame, labels, function(chosen.to_numpy(), slice(None)))
    # Selecting most of the columns from pandas takes far longer than converting all of them.
    floats, parts = chosen.to_numpy(np.float64), []
    for code, kind in enumerate(distinct):
        which = np.flatnonzero(codes == code)
        values = floats[:, which]
        if kind.kind in "iu" and (abs(values) >= EXACT_INTEGERS).any():
            values = chosen.iloc[:, which].to_numpy()
        results = function(values.astype(kind, copy=False), which)
        parts.append(pd.DataFrame(results, columns=which, copy=False))
    joined = pd.concat(parts, axis=1).sort_index(axis=1)
    result = joined.set_axis(frame.index.copy()).set_axis(labels, axis=1)
    return result.__finalize__(frame)  # type: ignore[operator, no-any-return]
