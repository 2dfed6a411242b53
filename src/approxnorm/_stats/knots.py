"""A column's plotting positions as a line through a few of its values, to score new data by.

A column with integers that a float cannot hold comes as complex numbers: the nearest float, and
as the imaginary part what that leaves over. NumPy sorts and searches those in the integers' order.
"""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from approxnorm._backend import ufuncs
from approxnorm._backend.portable import in_chunks

from .ranks import scores_at, signed_position


def choose_knots(column: NDArray[Any], offset: float, most: int) -> tuple[Any, Any]:
    """Up to `most` distinct values, the extremes among them, and the signed position of each."""
    values, counts = np.unique(column[column == column], return_counts=True)
    positions = signed_position(np.cumsum(counts) - (counts - 1) / 2, counts.sum(), offset)
    if len(values) > most:
        # Evenly spaced scores. Evenly spaced ranks would leave the tails almost without knots.
        scores = scores_at(positions.copy(), "full")
        wanted = np.linspace(scores[0], scores[-1], most)
        kept = np.unique(np.searchsorted((scores[1:] + scores[:-1]) / 2, wanted))
        values, positions = values[kept], positions[kept]
    return values.astype(np.result_type(values, np.float64)), positions


def scores_of(x: NDArray[Any], values: NDArray[Any], positions: NDArray[Any]) -> Any:
    """Older pickles have positions up to 1 in place of signed ones, and work just as well."""
    # Where the signed positions pass ½, they drop by 1.
    rises = np.diff(positions) + np.diff(positions < 0)
    return scores_at(_interpolate(x, values, positions, rises), "full")


def values_of(scores: NDArray[Any], values: NDArray[Any], positions: NDArray[Any]) -> Any:
    """The inverse of `scores_of`, which gives back each of the values exactly."""
    cdf = partial(ufuncs.get("ndtr", "full"), dtype=float)
    # The knots are rounded in just the way that the scores of the values were.
    knots = cdf(scores_at(positions.copy(), "full").astype(scores.dtype))
    # The difference of two huge values could overflow.
    unit = 4 if abs(values).max(initial=0) > 2.0**1022 else 1
    heights = values.real / unit
    return unit * _interpolate(cdf(scores), knots, heights, np.diff(heights))


def _interpolate(x: NDArray[Any], knots: NDArray[Any], heights: Any, rises: Any) -> Any:
    """As `np.interp`, whose search takes three times as long for values that come in no order."""
    if not len(knots):
        return np.full(len(x), np.nan)
    if abs(knots).max() > 2.0**1022:
        return _interpolate(x / 4, knots / 4, heights, rises)
    gaps, rises = np.append(np.diff(knots), 1.0), np.append(rises, 0.0)
    if np.iscomplexobj(x) or np.iscomplexobj(knots):
        x = np.clip(x.astype(np.complex128), knots[0], knots[-1])
        index = np.searchsorted(knots, x, side="right") - 1
        offsets, gaps = x - knots[index], gaps[index]
        share = (offsets.real + offsets.imag) / (gaps.real + gaps.imag)
        return heights[index] + share * rises[index]
    steps = [2**power for power in reversed(range((len(knots) - 1).bit_length()))]
    padded = np.append(knots, np.full(len(knots), np.inf))

    def of_chunk(chunk: NDArray[np.float64]) -> Any:
        chunk = np.clip(chunk, knots[0], knots[-1])
        # A bisection with no branches, for the last knot that is not above each value.
        index = np.zeros(len(chunk), np.intp)
        for step in steps:
            index += (padded[step:].take(index, mode="wrap") <= chunk) * step
        return heights[index] + (chunk - knots[index]) / gaps[index] * rises[index]

    return in_chunks(of_chunk, [x], "float64", None)
