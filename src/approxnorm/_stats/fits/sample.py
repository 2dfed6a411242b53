"""Values that are known exactly, or only to lie in an interval."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .groups import Array, Groups, in_groups


class NoFitError(ValueError):
    """The data are impossible, or their likelihood has no maximum."""

    def __init__(self, message: str, group: int = 0) -> None:
        super().__init__(message)
        self.group = group


class Intervals(NamedTuple):
    low: Array
    high: Array
    weights: Array  # of the values that each stands for
    groups: Groups

    def select(self, is_kept: NDArray[np.bool_]) -> "Intervals":
        low, high, weights, groups = self
        return Intervals(low[is_kept], high[is_kept], weights[is_kept], groups.of_rows(is_kept))

    def of_groups(self, is_kept: NDArray[np.bool_]) -> "Intervals":
        low, high, weights, groups = self
        rows = is_kept.repeat(groups.sizes)
        return Intervals(low[rows], high[rows], weights[rows], Groups(groups.sizes[is_kept]))


def joined(first: Intervals, second: Intervals) -> Intervals:
    columns = [np.concatenate(pair) for pair in zip(first[:3], second[:3], strict=True)]
    if len(first.groups) > 1:
        numbers = np.concatenate([first.groups.numbers, second.groups.numbers])
        order = numbers.argsort(kind="stable")
        columns = [column[order] for column in columns]
    low, high, weights = columns
    return Intervals(low, high, weights, Groups(first.groups.sizes + second.groups.sizes))


def distinct(intervals: Intervals) -> Intervals:
    """Limits of detection are often shared, and a fit then needs each only once."""
    low, high, weights, groups = intervals
    # Equal intervals have equal keys, and so become neighbours. Others seldom share a key.
    order = (np.where(low > -np.inf, low, 0) + np.where(high < np.inf, high / np.pi, 0)).argsort()
    numbers = groups.numbers
    if len(groups) > 1:
        order = order[in_groups(numbers[order], len(groups))[0]]
    low, high, is_new = low[order], high[order], np.ones(len(order), bool)
    is_new[1:] = (low[1:] != low[:-1]) | (high[1:] != high[:-1]) | (numbers[1:] != numbers[:-1])
    totals = np.add.reduceat(weights[order], np.flatnonzero(is_new))
    return Intervals(low[is_new], high[is_new], totals, groups.of_rows(is_new))


def shared_bounds(low: float, high: float, sample: "Sample") -> Intervals:
    """The same bounds for each of the sample's values."""
    totals = sample.totals
    ones = np.ones_like(totals)
    return Intervals(low * ones, high * ones, totals, Groups(ones))


class Sample(NamedTuple):
    exact: Intervals  # whose ends are equal
    censored: Intervals

    @property
    def totals(self) -> Array:
        """Each group's weight."""
        exact, censored = (each.groups.sum(each.weights) for each in self)
        return exact + censored

    @property
    def extremes(self) -> tuple[float, float]:
        """Some value is surely at most the first, and some value at least the second."""
        least = min(each.high.min(initial=np.inf) for each in self)
        return least, max(each.low.max(initial=-np.inf) for each in self)

    def mapped(self, rising: Any) -> "Sample":
        values, censored = rising(self.exact.low), self.censored
        return Sample(
            self.exact._replace(low=values, high=values),
            censored._replace(low=rising(censored.low), high=rising(censored.high)),
        )

    def cut(self, a: float, b: float) -> "Sample":
        """With each interval narrowed to what lies between the bounds."""
        low, high = np.maximum(self.censored.low, a), np.minimum(self.censored.high, b)
        return Sample(self.exact, self.censored._replace(low=low, high=high))


def sample_of(rows: Intervals) -> Sample:
    is_exact = rows.low == rows.high
    return Sample(rows.select(is_exact), distinct(rows.select(~is_exact)))


def parts_of(data: Any) -> list[Any]:
    """The arrays in SciPy's `CensoredData`, one for each kind of censoring."""
    return [data._uncensored, data._left, data._right, data._interval]


def rows_of(parts: list[Any]) -> Intervals:
    """The lower and the upper limit of each value in the parts of a `CensoredData`."""
    exact, left, right, intervals = parts
    low = np.concatenate([exact, np.full(len(left), -np.inf), right, intervals[:, 0]], dtype=float)
    high = np.concatenate([exact, left, np.full(len(right), np.inf), intervals[:, 1]], dtype=float)
    return Intervals(low, high, np.ones(len(low)), Groups([len(low)]))
