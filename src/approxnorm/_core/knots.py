"""A column's plotting positions as a line through a few of its values, to score new data by.

A column with integers that a float cannot hold comes as complex numbers: the nearest float, and
as the imaginary part what that leaves over. NumPy sorts and searches those in the integers' order.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from approxnorm._backend import ufuncs
from approxnorm._backend.portable import in_chunks

from .ranks import plotting_position


def choose_knots(column: NDArray[Any], offset: float, most: int) -> tuple[Any, Any]:
    """Up to `most` distinct values, the extremes among them, and the plotting position of each."""
    values, counts = np.unique(column[column == column], return_counts=True)
    positions = plotting_position(np.cumsum(counts) - (counts - 1) / 2, counts.sum(), offset)
    if len(values) > most:
        # Evenly spaced scores. Evenly spaced ranks would leave the tails almost without knots.
        scores = ufuncs.get("ndtri", "full")(positions)
        wanted = np.linspace(scores[0], scores[-1], most)
        kept = np.unique(np.searchsorted((scores[1:] + scores[:-1]) / 2, wanted))
        values, positions = values[kept], positions[kept]
    return values.astype(np.result_type(values, np.float64)), positions


def interpolate(x: NDArray[Any], knots: NDArray[Any], heights: NDArray[Any]) -> Any:
    """As `np.interp`, whose search takes three times as long for values that come in no order."""
    if not len(knots):
        return np.full(len(x), np.nan)
    if max(abs(knots).max(), abs(heights).max()) > 2.0**1022:
        # Their differences could overflow.
        return 4 * interpolate(x / 4, knots / 4, heights / 4)
    if np.iscomplexobj(x) or np.iscomplexobj(knots):
        return _interpolate_in_two_parts(x, knots, heights)
    steps = [2**power for power in reversed(range((len(knots) - 1).bit_length()))]
    padded = np.append(knots, np.full(len(knots), np.inf))
    gaps, rises = np.append(np.diff(knots), 1.0), np.append(np.diff(heights), 0.0)

    def of_chunk(chunk: NDArray[np.float64]) -> Any:
        chunk = np.clip(chunk, knots[0], knots[-1])
        # A bisection with no branches, for the last knot that is not above each value.
        index = np.zeros(len(chunk), np.intp)
        for step in steps:
            index += (padded[step:].take(index, mode="wrap") <= chunk) * step
        return heights[index] + (chunk - knots[index]) / gaps[index] * rises[index]

    return in_chunks(of_chunk, [x], "float64", None)


def _interpolate_in_two_parts(x: NDArray[Any], knots: NDArray[Any], heights: NDArray[Any]) -> Any:
    x = np.clip(x.astype(np.complex128), knots[0], knots[-1])
    index = np.searchsorted(knots, x, side="right") - 1
    offsets, gaps = x - knots[index], np.append(np.diff(knots), 1.0)[index]
    share = (offsets.real + offsets.imag) / (gaps.real + gaps.imag)
    return heights[index] + share * np.append(np.diff(heights), 0.0)[index]
