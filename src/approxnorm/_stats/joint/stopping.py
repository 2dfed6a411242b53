"""The one stopping rule: double a row's points until its error is small, or its work large.

The points come in independent batches, so that the batches' spread measures the error.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .boxes import Array, Indices
from .points import BATCHES, MOST_POINTS

# Work is counted in units of about a twentieth of a nanosecond, so this is half a minute.
MOST_WORK = 6e11
# Three standard errors would be missed too often, as the batches only estimate one.
STANDARD_ERRORS = 3.5
# For each batch.
FIRST_POINTS = 256
# Below this log, the error that `Effort.allowed` grants for rounding is a tenth or more.
_HUGE_LOG = -1e13


class Effort(NamedTuple):
    """The error may be neither above `relative`·P, nor `of_outside`·(1 − P), nor `absolute`."""

    relative: float
    of_outside: float
    absolute: float = math.inf
    most_points: float | None = None  # in place of the cap on the work
    fixed_points: int | None = None  # if given, the rest does not count
    shifts: Any = None  # for an independent estimate
    share_of_cap: float = 1.0  # for an estimate that is one of several for its row

    @property
    def most_work(self) -> float:
        return math.inf if self.most_points else MOST_WORK * self.share_of_cap

    def allowed(self, logs: Array, is_outside: bool) -> Array:
        """The relative error that an estimate of the inside, or of the outside, may have."""
        own, other = (self.of_outside, self.relative) if is_outside else self[:2]
        share = np.exp(logs)
        found = np.minimum(np.minimum(self.absolute, other * (1 - share)) / share, own)
        # Rounding sets a floor. An outside that underflows leaves no trace in the result.
        floor = np.where(share == 0, np.inf, 1e-13) if is_outside else 1e-14 * (10 - logs)
        # An estimate of 0 has an infinite error, which must never count as small enough.
        is_empty = (logs == -np.inf) & (not is_outside)
        return np.where(is_empty, 0, np.fmax(found, floor))


def mean_and_error(logs: Array) -> tuple[Array, Array]:
    """From each batch's log, the log of their mean and its relative error."""
    mean = np.logaddexp.reduce(logs, axis=1) - np.log(BATCHES)
    deviations = np.expm1(logs - mean[:, None])
    variance = (deviations * deviations).sum(axis=1) / (BATCHES * (BATCHES - 1))
    # Where no point has landed, nothing is known.
    errors = np.fmin(STANDARD_ERRORS * np.sqrt(variance), np.inf)
    # Those level off at 3.5, however far apart the batches are. The rounding that a huge log is
    # allowed can be more, so there the batches' own range counts.
    if (is_huge := (mean < _HUGE_LOG) & (mean > -np.inf)).any():
        errors[is_huge] = np.maximum(errors[is_huge], np.ptp(logs[is_huge], axis=1))
    return mean, errors


def unseen_share(points_in_a_batch: int) -> float:
    """A sliver with this share of the whole may have been missed by every point.

    The batches would then agree, however wrong they all were.
    """
    return STANDARD_ERRORS / (BATCHES * points_in_a_batch)


class Doubling(ABC):
    """Some rows' estimates. A subclass adds points to its sums, and says how good those are."""

    # The batches can agree by chance, so a doubling may divide the error by at most this.
    _FASTEST_FALL = 4

    def __init__(self, effort: Effort, row_count: int) -> None:
        self.effort, self.errors = effort, np.full(row_count, np.inf)
        self.allowed, self._earlier = np.zeros((2, row_count))
        self.counts = np.zeros(row_count, np.int64)  # of the points in each batch
        self.unfinished, self._last = np.arange(row_count), 0

    @cached_property
    def costs(self) -> Array:
        return self._work_of_a_point()

    @abstractmethod
    def _work_of_a_point(self) -> Array:
        """For each row. Most rows are finished in one round, before this is asked."""

    @abstractmethod
    def _add_points(self, rows: Indices, first: int, last: int) -> tuple[Array, Array]:
        """Adds those of each batch. Returns the rows' errors, and those that are allowed."""

    def double(self) -> None:
        rows, first = self.unfinished, self._last
        self._last = last = 2 * first or self._first_points()
        measured, self.allowed[rows] = self._add_points(rows, first, last)
        errors = np.maximum(measured, self._earlier[rows] / self._FASTEST_FALL)
        self.errors[rows], self.counts[rows] = errors, last
        self._earlier[rows] = np.minimum(measured, 1)
        self.unfinished = rows = rows[errors > self.allowed[rows]]
        if self.effort.fixed_points:
            self.stop()
        elif rows.size:
            most = np.full(
                len(rows), self.effort.most_points or self.effort.most_work / self.costs[rows]
            )
            self.unfinished = rows[2 * last * BATCHES <= np.minimum(most, MOST_POINTS)]

    def stop(self) -> None:
        self.unfinished = self.unfinished[:0]

    def _first_points(self) -> int:
        if self.effort.fixed_points:
            return self.effort.fixed_points
        most = (self.effort.most_points or math.inf) / BATCHES
        return FIRST_POINTS if most >= FIRST_POINTS else 1 << int(math.log2(max(most, 1)))

    def converge(self) -> None:
        while self.unfinished.size:
            self.double()
