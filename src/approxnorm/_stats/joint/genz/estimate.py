"""Estimates boxes of four variables or more, doubling the points until each is good enough."""

from typing import Any

import numpy as np

from approxnorm._stats.joint import complement as terms
from approxnorm._stats.joint import points, union
from approxnorm._stats.joint.boxes import Array, Boxes, Indices, of_rows
from approxnorm._stats.joint.covariance import correlations
from approxnorm._stats.joint.stopping import STANDARD_ERRORS, Effort

from . import chain, singular
from . import tilt as tilting
from .reverse import slopes_of_boxes

# Above this many variables, the outside's terms would take too much time and memory.
MOST_FOR_TERMS = 200
# For each batch.
_FIRST_POINTS = 256
# A singular box whose first estimate has a larger relative error gets tighter limits.
_WEAK = 0.03


def standardised(boxes: Boxes) -> Array:
    """For each row: the lower limits, the upper limits and the widths, in standard deviations."""
    lower, upper, mean, _ = boxes
    limits = np.empty((len(lower), 3, boxes.size))
    limits[:, 0], limits[:, 1], limits[:, 2] = lower - mean, upper - mean, upper - lower
    return np.divide(limits, boxes.spreads[:, None], out=limits)


def _mean_and_error(logs: Array) -> tuple[Array, Array]:
    """From each batch's log, the log of their mean and its relative error."""
    mean = np.logaddexp.reduce(logs, axis=1) - np.log(points.BATCHES)
    deviations = np.expm1(logs - mean[:, None])
    variance = (deviations * deviations).sum(axis=1) / (points.BATCHES * (points.BATCHES - 1))
    # Where no point has landed, nothing is known.
    return mean, np.fmin(STANDARD_ERRORS * np.sqrt(variance), np.inf)


class Estimate:
    """It keeps the terms, their order and their points, so that a gradient can use the same."""

    def __init__(self, boxes: Boxes, limits: Array, effort: Effort, is_outside: bool) -> None:
        self._boxes, self._effort, self._is_outside = boxes, effort, is_outside
        self._limits, self._matrices = limits, np.ascontiguousarray(correlations(boxes.cov))
        count, size = boxes.mean.shape
        self._shifts = points.usual_shifts(size) if effort.shifts is None else effort.shifts
        self._is_possible, self._is_tightened = np.ones(count, bool), np.zeros(limits.shape, bool)
        # For each row, the log of what is estimated, and its relative error.
        self._logs, self._errors = np.zeros((2, count))
        if is_outside and size > MOST_FOR_TERMS:
            for k in range(count):
                found = union.log_of_outside(
                    limits[k], of_rows(self._matrices, [k])[0], effort, self._shifts
                )
                self._logs[k], self._errors[k] = found
            return
        self._terms = terms.outside(limits) if is_outside else terms.inside(count)
        self._chains = self._separate(self._terms, limits, self._matrices)
        if not is_outside and self._chains.is_singular.any():
            self._tighten(self._chains.is_singular.nonzero()[0])
        self._counts = np.full(count, effort.fixed_points or 0)
        if effort.fixed_points:
            self._shifts = self._shifts[:1]
        else:
            self._converge()
            if not is_outside:
                self._add_rounding()

    def _separate(
        self, some: terms.Terms, limits: Array, matrices: Array, order: Any = None
    ) -> Any:
        # A new order would be a jump in the result, which an optimiser cannot cope with.
        reorder = order is None and not self._effort.fixed_points
        order = np.arange(limits.shape[2]) if order is None else order
        return chain.separate(some.limits(limits), matrices, some.row, order, reorder, some.number)

    def _tighten(self, rows: Indices) -> None:
        logs, weights, _ = chain.sum_products(self._chains, rows, self._shifts, 0, _FIRST_POINTS)
        weak, given = rows[_mean_and_error(logs - np.log(weights))[1] > _WEAK], self._limits.copy()
        for k in weak:
            self._is_possible[k] = singular.tighten(
                self._limits[k], self._chains.numbers[k], self._chains.places[k]
            )
        if weak.size:
            self._is_tightened = self._limits != given
            self._chains = self._separate(self._terms, self._limits, self._matrices)

    def _converge(self) -> None:
        effort, row = self._effort, self._terms.row
        rows, chosen = np.arange(len(self._limits)), np.arange(len(row))
        cap, lengths = effort.cap(self._boxes.size) / points.BATCHES, np.bincount(row)
        first, last = 0, min(_FIRST_POINTS, 2 ** int(np.log2(max(cap, 1))))
        sums: Any = -np.inf
        weights: Any = 0.0
        earlier: Any = 0.0
        while True:
            more, weight, _ = chain.sum_products(self._chains, chosen, self._shifts, first, last)
            sums, weights = np.logaddexp(sums, more), weights + weight
            batches = sums - np.log(weights)
            if self._is_outside:
                batches = np.logaddexp.reduceat(batches, lengths.cumsum() - lengths)
            logs, measured = _mean_and_error(batches)
            # The batches can agree by chance, so the error may not fall too fast from the last one.
            errors = np.maximum(measured, earlier / 4)
            self._logs[rows], self._errors[rows], self._counts[rows] = logs, errors, last
            # A term has half of the variables on average.
            has_room = last * np.maximum(lengths, 2) <= cap
            goes_on = (
                (errors > effort.allowed(logs, self._is_outside))
                & has_room
                & self._is_possible[rows]
            )
            if not goes_on.any():
                return
            first, last, earlier = last, 2 * last, np.minimum(measured, 1)
            if not goes_on.all():
                kept = np.repeat(goes_on, lengths)
                rows, lengths, earlier = rows[goes_on], lengths[goes_on], earlier[goes_on]
                chosen, sums, weights = chosen[kept], sums[kept], weights[kept]

    def _add_rounding(self) -> None:
        """A nearly singular matrix magnifies the rounding of its correlations, in a rare box."""
        numbers, step = self._chains.numbers, self._chains.places[:, 1]
        (rows,) = ((self._logs < -1e3) & (self._logs > -np.inf)).nonzero()
        if rows.size:
            self._errors[rows] += tilting.error_from_rounding(numbers[rows], step[rows])

    def logs(self) -> Array:
        if count := self._effort.fixed_points:
            sums, weights, _ = chain.sum_products(
                self._chains, self._terms.row, self._shifts, 0, count
            )
            self._logs = (sums - np.log(weights))[:, 0]
        return self._of_inside(self._logs)

    def _of_inside(self, logs: Array) -> Array:
        logs = np.log1p(0.0 - np.exp(logs)) if self._is_outside else np.minimum(logs, 0)
        return np.where(self._is_possible, logs, -np.inf)

    def missed(self) -> Array:
        """The errors that are beyond the tolerance, relative to the smaller of P and 1 − P."""
        if self._effort.fixed_points:
            return np.full(np.count_nonzero(self._is_possible & (self._logs == -np.inf)), np.inf)
        is_missed = self._is_possible & (
            self._errors > self._effort.allowed(self._logs, self._is_outside)
        )
        return self._errors[is_missed] * np.fmax(1, 1 / np.expm1(-self._logs[is_missed]))

    def gradient(self, step: Boxes | None = None) -> tuple[Array, Boxes]:
        """The log and its derivatives, at the boxes or a small step away from them."""
        boxes, size = self._boxes.moved(step), self._boxes.size
        if self._is_outside and size > MOST_FOR_TERMS:
            raise ValueError(
                f"a probability near 1 has a gradient for at most {MOST_FOR_TERMS} variables, but "
                f"cov has {size}; pass points= for one that is accurate only absolutely"
            )
        chains = self._chains
        if step is not None:
            matrices = np.ascontiguousarray(correlations(boxes.cov))
            chains = self._separate(self._terms, standardised(boxes), matrices, chains.places[:, 0])
        logs, by_ends, by_matrix = self._slopes_of_terms(chains)
        if self._is_outside:
            by_ends, by_matrix = self._terms.add_up(logs, by_ends, by_matrix)
        elif self._effort.fixed_points:
            self._logs = logs
        # Nothing lies at a limit that has been tightened, or in a box that is impossible.
        per_spread = self._is_possible[:, None] / boxes.spreads
        lower, upper = (
            np.where(self._is_tightened[:, :2], 0, by_ends) * per_spread[:, None]
        ).transpose(1, 0, 2)
        by_cov = by_matrix * (per_spread[:, :, None] * per_spread[:, None])
        return self._of_inside(self._logs), Boxes(lower, upper, 0.0 - lower - upper, by_cov)

    def _slopes_of_terms(self, chains: chain.Chains) -> tuple[Array, Array, Array]:
        counts, size = self._counts[self._terms.row], self._boxes.size
        logs, by_ends = np.empty(len(counts)), np.empty((len(counts), 2, size))
        by_matrix, most = np.empty((len(counts), size, size)), max(1, 2**17 // size**2)
        for count in np.unique(counts).tolist():
            (alike,) = (counts == count).nonzero()
            for some in (alike[first : first + most] for first in range(0, len(alike), most)):
                sums, weights, slopes = chain.sum_products(
                    chains, some, self._shifts, 0, count, True
                )
                batches = sums - np.log(weights * len(self._shifts))
                logs[some] = total = np.logaddexp.reduce(batches, axis=1)
                slopes = (chain.share(batches, total[:, None])[..., None, None] * slopes).sum(
                    axis=1
                )
                numbers, places = chains.numbers[some], chains.places[some]
                if self._effort.fixed_points:
                    # On average the tilt changes nothing, but with given points it does.
                    tilting.add_slopes_through_tilt(numbers, places[:, 1], slopes)
                by_ends[some], by_matrix[some] = slopes_of_boxes(numbers, places, slopes)
        return logs, by_ends, by_matrix
