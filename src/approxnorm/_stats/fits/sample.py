"""Values that are known exactly, or only to lie in an interval."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]


class NoFitError(ValueError):
    """The data are impossible, or their likelihood has no maximum."""


class Intervals(NamedTuple):
    low: Array
    high: Array
    counts: Array  # of the values that each stands for

    def select(self, rows: Any) -> "Intervals":
        return Intervals(*(each[rows] for each in self))


def distinct(low: Array, high: Array) -> Intervals:
    """Limits of detection are often shared, and a fit then needs each only once."""
    has_low, has_high = low > -np.inf, high < np.inf
    lows, of_lows = np.unique(low[~has_high], return_counts=True)
    highs, of_highs = np.unique(high[has_high & ~has_low], return_counts=True)
    both = has_low & has_high
    pairs, of_pairs = np.unique(low[both] + 1j * high[both], return_counts=True)
    return Intervals(
        np.concatenate([lows, np.full(len(highs), -np.inf), pairs.real]),
        np.concatenate([np.full(len(lows), np.inf), highs, pairs.imag]),
        np.concatenate([of_lows, of_highs, of_pairs], dtype=float),
    )


def one_interval(low: float, high: float, count: float) -> Intervals:
    return Intervals(*np.array([[low], [high], [count]], float))


class Sample(NamedTuple):
    exact: Array
    censored: Intervals

    @property
    def size(self) -> float:
        return len(self.exact) + float(self.censored.counts.sum())

    @property
    def extremes(self) -> tuple[float, float]:
        """Some value is surely at most the first, and some value at least the second."""
        least = min(self.exact.min(initial=np.inf), self.censored.high.min(initial=np.inf))
        most = max(self.exact.max(initial=-np.inf), self.censored.low.max(initial=-np.inf))
        return least, most

    def mapped(self, rising: Any) -> "Sample":
        low, high, counts = self.censored
        return Sample(rising(self.exact), Intervals(rising(low), rising(high), counts))

    def cut(self, a: float, b: float) -> "Sample":
        """With each interval narrowed to what lies between the bounds."""
        low, high, counts = self.censored
        return Sample(self.exact, Intervals(np.maximum(low, a), np.minimum(high, b), counts))


def parts_of(data: Any) -> list[Any]:
    """The arrays in SciPy's `CensoredData`, one for each kind of censoring."""
    return [data._uncensored, data._left, data._right, data._interval]


def rows_of(parts: list[Any]) -> tuple[Any, Any]:
    """The lower and the upper limit of each value in the parts of a `CensoredData`."""
    exact, left, right, intervals = parts
    low, high = intervals.T
    return (
        np.concatenate([exact, np.full(len(left), -np.inf), right, low], dtype=float),
        np.concatenate([exact, left, np.full(len(right), np.inf), high], dtype=float),
    )


def sample_of(low: Array, high: Array) -> Sample:
    is_exact = low == high
    return Sample(low[is_exact], distinct(low[~is_exact], high[~is_exact]))
