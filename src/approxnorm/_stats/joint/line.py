"""Boxes of a smooth curve's values, or of nearly equal variables, by integrating along lines.

Write X = u·t + Y, where the normal t carries much of every variable's variance. Given Y, the box is
an interval for t, whose probability is exact. So only Y is drawn, and the average has neither steps
nor slivers, however close the variables are to one another (Griewank, Kuo, Leövey and Sloan, 2018).

If the mean is outside the box, the draws are shifted to the box's most probable point.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from approxnorm._backend.ufuncs import unchecked

from . import points
from .boxes import Array, Boxes, Indices, variances_from_units
from .complement import log_tails
from .estimate import Estimate
from .mode import Mode
from .problem import Problem
from .stopping import mean_and_error, unseen_share

_VALUES_AT_A_TIME = 2**19
# A variable that takes less of its deviation from t than this is a step in the average.
_LEAST_LOADING = 0.05
# The method is efficient if its points are worth this share of as many equally weighted ones.
_EFFICIENT = 0.02


def work_of_a_point(problem: Problem) -> float:
    rank = problem.correlations.ranks[0]
    return float(problem.size * (1.3 * rank + 150) + 300 * rank + 2000)


class _Points(NamedTuple):
    """The axes are those of the batches and of the points."""

    z: Array  # the normals that make Y, on a last axis
    log_weights: Array
    low: Array  # the interval for t
    high: Array
    low_setter: Indices  # the variable whose limit is that end
    high_setter: Indices

    @property
    def logs(self) -> Array:
        return self.log_weights + unchecked("log_prob_between", self.low, self.high, 0.0, 1.0)  # type: ignore[no-any-return]


class Line(Estimate):
    """For one row. X = factor·(t, z), and the factor is the symmetric root times `_axes`."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        vectors, deviations = problem.correlations.principal_axes
        if problem.effort.fixed_points:
            # Eigenvectors can jump as the matrix changes. Cosines are fixed, and resemble them.
            self._axes = _cosines(problem.size)
            self.shifts = points.shifts_of_rows(problem.positions, problem.size)
        else:
            self._axes = vectors[:, deviations > 0]
        self._factor, self._mode = self._factor_of(problem), Mode(problem)
        self._inside, self._outside = np.full((2, 1, len(self.shifts)), -np.inf)
        self._log_of_squares = -np.inf

    def _factor_of(self, problem: Problem) -> Array:
        vectors, deviations = problem.correlations.principal_axes
        vectors, deviations = vectors[:, deviations > 0], deviations[deviations > 0]
        return (vectors * deviations) @ (vectors.T @ self._axes)

    @property
    def _least_loading(self) -> float:
        is_limited = self.problem.limits.is_limited[0]
        return float(abs(self._factor[is_limited, 0]).min())

    @property
    def is_efficient(self) -> bool:
        """Whether t moves every variable, and the points so far have fairly equal weights."""
        total = np.logaddexp.reduce(self._inside[0])
        share = np.exp(2 * total - self._log_of_squares) / (self._inside.size * self.counts[0])
        return bool(self._least_loading >= _LEAST_LOADING and share >= _EFFICIENT)

    @property
    def sees_the_outside(self) -> bool:
        """Whether Y is so small that ordinary points lead out of the box as rare ones would."""
        rest = 1 - self._factor[:, 0] ** 2
        tails = log_tails(self.problem.limits)[0]
        counts = tails > tails.max() - 10
        # This is about the log of a tail's mean square over its squared mean.
        variation = np.where(counts, -2 * tails * rest / (1 + rest), 0)
        return self._least_loading >= 0.5 and bool(variation.max() < 3)

    def _points(
        self, problem: Problem, factor: Array, mode: Mode, span: range
    ) -> Iterator[_Points]:
        (size, rank), u = factor.shape, factor[:, 0]
        # Divided by u, each limit is one for t. A variable that t does not move gets a tiny u.
        u = np.where(abs(u) < 1e-100, 1e-100, u)
        lows, highs = np.sort([problem.limits.lower[0] / u, problem.limits.upper[0] / u], axis=0)
        of_z, shift = (factor[:, 1:] / u[:, None]).T, mode.w @ self._axes[:, 1:]
        table, shifts = points.sobol(size)[: rank - 1], self.shifts[:, : rank - 1].T
        blocks = max(1, _VALUES_AT_A_TIME // (size * len(self.shifts) * points.BLOCK))
        for first in span[:: blocks * points.BLOCK]:
            last = min(first + blocks * points.BLOCK, span.stop)
            uniform, _ = points.uniform_points(table, shifts, first, last, is_lattice=False)
            z = np.moveaxis(unchecked("ndtri", uniform), 0, -1) + shift
            centres = (z.reshape(np.prod(z.shape[:2]), -1) @ of_z).reshape(*z.shape[:2], size)
            above, below = lows - centres, highs - centres
            setters = above.argmax(axis=-1), below.argmin(axis=-1)
            low = np.take_along_axis(above, setters[0][..., None], -1)[..., 0]
            high = np.take_along_axis(below, setters[1][..., None], -1)[..., 0]
            yield _Points(z, shift @ shift / 2 - z @ shift, low, np.maximum(low, high), *setters)

    def _work_of_a_point(self) -> Array:
        return np.array([work_of_a_point(self.problem)])

    def _add_points(self, rows: Indices, first: int, last: int) -> tuple[Array, Array]:
        for some in self._points(self.problem, self._factor, self._mode, range(first, last)):
            logs, tails = some.logs, unchecked("log_ndtr", np.array([some.low, -some.high]))
            self._inside = np.logaddexp(self._inside, _log_of_sum(logs, -1))
            self._outside = np.logaddexp(self._outside, _log_of_sum(tails, (0, -1)))
            self._log_of_squares = np.logaddexp(self._log_of_squares, _log_of_sum(2 * logs, None))
        is_shifted = self._mode.w.any()
        self.is_outside = not is_shifted and bool(self._outside.mean() < self._inside.mean())
        batches = (self._outside if self.is_outside else self._inside) - np.log(last)
        if self.effort.fixed_points:
            self.own_logs = batches[:, 0]
            return np.zeros(1), np.zeros(1)
        self.own_logs, errors = mean_and_error(batches)
        if not (self.is_outside and self.sees_the_outside):
            unseen = unseen_share(last) * np.exp(self.logs_so_far - self.own_logs)
            errors = np.fmax(errors, unseen)
        return errors, self.effort.allowed(self.own_logs, self.is_outside)

    def gradient(self, step: Boxes | None) -> tuple[Array, Boxes]:
        """On average the shift changes nothing. With fixed points it does, and then it counts."""
        logs, problem = self.logs(), self.problem.moved(step)
        factor = self._factor if step is None else self._factor_of(problem)
        mode = Mode(problem) if step and self.effort.fixed_points else self._mode
        by_ends, by_factor, mean_of_z = self._slopes(problem, factor, mode, logs[0])
        by_matrix = problem.correlations.through_the_root(by_factor @ self._axes.T, problem.size)
        if self.effort.fixed_points and mode.w.any():
            by_shift = -mean_of_z - by_ends.sum(axis=0) @ factor[:, 1:]
            of_ends, of_matrix = mode.backwards(self._axes[:, 1:] @ by_shift)
            by_ends, by_matrix = by_ends + of_ends, by_matrix + of_matrix
        (by_lower, by_upper), by_matrix = by_ends[:, None], by_matrix[None]
        ends = np.nan_to_num(problem.limits[:2], posinf=0, neginf=0)
        by_unit = by_lower * ends[0] + by_upper * ends[1]
        variances_from_units(by_matrix, by_unit, problem.correlations.matrices)
        return logs, problem.in_own_units(by_lower, by_upper, by_matrix)

    def _slopes(self, problem: Problem, factor: Array, mode: Mode, log: float) -> list[Array]:
        """The log's derivatives in the limits and in the factor, and the weighted mean of z.

        An end of t's interval moves the mass by the density there. `log` only keeps sums in range.
        """
        by_ends, by_factor = np.zeros((2, problem.size)), np.zeros(factor.shape)
        total, sum_of_z, u = 0.0, np.zeros(factor.shape[1] - 1), factor[:, 0]
        for some in self._points(problem, factor, mode, range(self._points_of_a_gradient())):
            shares = np.exp(some.logs - log)
            total, sum_of_z = total + shares.sum(), sum_of_z + np.tensordot(shares, some.z)
            ends = (some.low, some.low_setter), (some.high, some.high_setter)
            for side, (t, setter) in enumerate(ends):
                counts = (some.low < some.high) & np.isfinite(t)
                t, setter, z = t[counts], setter[counts], some.z[counts]
                log_density = some.log_weights[counts] + unchecked("logpdf", t, 0.0, 1.0)
                slopes = (2 * side - 1) * np.exp(log_density - log) / u[setter]
                np.add.at(by_ends, (np.where(u[setter] > 0, side, 1 - side), setter), slopes)
                np.subtract.at(by_factor, setter, slopes[:, None] * np.column_stack([t, z]))
        return [by_ends / total, by_factor / total, sum_of_z / total]

    def _points_of_a_gradient(self) -> int:
        """A point adds to the derivatives of only two limits, so they need more than the value."""
        if self.effort.fixed_points:
            return self.effort.fixed_points
        wanted = min(4000 * self.problem.size, self.effort.most_work / 8 / self.costs[0])
        return max(int(self.counts[0]), 1 << int(np.log2(max(wanted / points.BATCHES, 1))))


def _log_of_sum(logs: Array, axis: Any) -> Any:
    top = np.maximum(logs.max(), np.finfo(float).min)
    return top + np.log(np.exp(logs - top).sum(axis=axis))


def _cosines(size: int) -> Array:
    """The orthonormal basis of the discrete cosine transform, with the constant column first."""
    waves = np.cos(np.outer(np.arange(size) + 0.5, np.arange(size)) * (np.pi / size))
    return waves / np.linalg.norm(waves, axis=0)  # type: ignore[no-any-return]
