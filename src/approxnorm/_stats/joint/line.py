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
from .problem import Problem
from .stopping import mean_and_error, unseen_share

_VALUES_AT_A_TIME = 2**19
# A variable that takes less of its deviation from t than this is a step in the average.
_LEAST_LOADING = 0.05
# The most probable point is looked for along this many principal axes.
_AXES_OF_A_SHIFT = 40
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
        self._factor = self._factor_of(problem)
        self._shift = self._axes.T @ _most_probable_point(problem)
        self._inside, self._outside = np.full((2, 1, len(self.shifts)), -np.inf)
        self._log_of_squares = -np.inf

    def _factor_of(self, problem: Problem) -> Array:
        vectors, deviations = (
            each[..., : problem.correlations.ranks[0]]
            for each in problem.correlations.principal_axes
        )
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

    def _points(self, problem: Problem, factor: Array, first: int, last: int) -> Iterator[_Points]:
        (size, rank), u = factor.shape, factor[:, 0]
        # Divided by u, each limit is one for t. A variable that t does not move gets a tiny u.
        u = np.where(abs(u) < 1e-100, 1e-100, u)
        lows, highs = np.sort([problem.limits.lower[0] / u, problem.limits.upper[0] / u], axis=0)
        of_z, shift = (factor[:, 1:] / u[:, None]).T, self._shift[1:]
        table, shifts = points.sobol(size)[: rank - 1], self.shifts[:, : rank - 1].T
        length = points.BLOCK * max(
            1, _VALUES_AT_A_TIME // (size * len(self.shifts) * points.BLOCK)
        )
        for start in range(first, last, length):
            uniform, _ = points.uniform_points(
                table, shifts, start, min(start + length, last), False
            )
            z = np.moveaxis(unchecked("ndtri", uniform), 0, -1) + shift
            centres = (z.reshape(np.prod(z.shape[:2]), -1) @ of_z).reshape(*z.shape[:2], size)
            above, below = lows - centres, highs - centres
            setters = above.argmax(axis=-1), below.argmin(axis=-1)
            low, high = (
                np.take_along_axis(e, k[..., None], -1)[..., 0]
                for e, k in zip((above, below), setters, strict=True)
            )
            yield _Points(z, shift @ shift / 2 - z @ shift, low, np.maximum(low, high), *setters)

    def _work_of_a_point(self) -> Array:
        return np.array([work_of_a_point(self.problem)])

    def _add_points(self, rows: Indices, first: int, last: int) -> tuple[Array, Array]:
        for some in self._points(self.problem, self._factor, first, last):
            logs, tails = some.logs, unchecked("log_ndtr", np.array([some.low, -some.high]))
            self._inside = np.logaddexp(self._inside, _log_of_sum(logs, -1))
            self._outside = np.logaddexp(self._outside, _log_of_sum(tails, (0, -1)))
            self._log_of_squares = np.logaddexp(self._log_of_squares, _log_of_sum(2 * logs, None))
        is_shifted = self._shift.any()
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
        """An end of t's interval moves the mass by the density there. The shift is held still."""
        logs, problem = self.logs(), self.problem.moved(step)
        factor = self._factor if step is None else self._factor_of(problem)
        by_ends, by_factor = np.zeros((2, problem.size)), np.zeros(factor.shape)
        count, total, u = self._points_of_a_gradient(), 0.0, factor[:, 0]
        for some in self._points(problem, factor, 0, count):
            total += np.exp(some.logs - logs[0]).sum()
            for side, (t, setter) in enumerate(
                [(some.low, some.low_setter), (some.high, some.high_setter)]
            ):
                counts = (some.low < some.high) & np.isfinite(t)
                t, setter = t[counts], setter[counts]
                density = np.exp(
                    some.log_weights[counts] + unchecked("logpdf", t, 0.0, 1.0) - logs[0]
                )
                slopes = (2 * side - 1) * density / u[setter]
                np.add.at(by_ends, (np.where(u[setter] > 0, side, 1 - side), setter), slopes)
                np.subtract.at(
                    by_factor, setter, slopes[:, None] * np.column_stack([t, some.z[counts]])
                )
        by_lower, by_upper = by_ends[:, None] / total
        by_matrix = self._through_the_root(problem, by_factor / total)[None]
        ends = np.nan_to_num(problem.limits[:2], posinf=0, neginf=0)
        by_unit = by_lower * ends[0] + by_upper * ends[1]
        variances_from_units(by_matrix, by_unit, problem.correlations.matrices)
        return logs, problem.in_own_units(by_lower, by_upper, by_matrix)

    def _points_of_a_gradient(self) -> int:
        """A point adds to the derivatives of only two limits, so they need more than the value."""
        if self.effort.fixed_points:
            return self.effort.fixed_points
        wanted = min(4000 * self.problem.size, self.effort.most_work / 8 / self.costs[0])
        return max(int(self.counts[0]), 1 << int(np.log2(max(wanted / points.BATCHES, 1))))

    def _through_the_root(self, problem: Problem, by_factor: Array) -> Array:
        """The reverse rule of a matrix's symmetric root, for changes that keep its rank."""
        vectors, deviations = problem.correlations.principal_axes
        turned = (vectors.T @ by_factor) @ (self._axes.T @ vectors)
        sums = deviations + deviations[:, None]
        by_axes = np.where(sums > 0, (turned + turned.T) / (2 * sums), 0)
        found: Array = vectors @ by_axes @ vectors.T
        return (found + found.T) / 2


def _log_of_sum(logs: Array, axis: Any) -> Any:
    top = np.maximum(logs.max(), np.finfo(float).min)
    return top + np.log(np.exp(logs - top).sum(axis=axis))


def _cosines(size: int) -> Array:
    """The orthonormal basis of the discrete cosine transform, with the constant column first."""
    waves = np.cos(np.outer(np.arange(size) + 0.5, np.arange(size)) * (np.pi / size))
    return waves / np.linalg.norm(waves, axis=0)  # type: ignore[no-any-return]


def _most_probable_point(problem: Problem) -> Array:
    """The shortest w whose product with the symmetric root is in the box, or 0 if none is found.

    It is a problem of least distance, which Lawson and Hanson (1974) solve by least squares.
    """
    # Imported here, as it takes most of a second, and few programs need it.
    from scipy import optimize

    (lower,), (upper,), _ = problem.limits
    if (lower <= 0).all() and (upper >= 0).all():
        return np.zeros(problem.size)
    vectors, deviations = (e[..., :_AXES_OF_A_SHIFT] for e in problem.correlations.principal_axes)
    bounds, unit = np.concatenate([lower, -upper]), max(lower.max(), -upper.min())
    sides = np.vstack([vectors * deviations, -vectors * deviations])
    system = np.vstack([sides.T, bounds / unit])[:, bounds > -np.inf]
    goal = np.eye(len(system))[-1]
    residual = system @ optimize.nnls(system, goal, maxiter=100 * system.shape[1])[0] - goal
    if not residual[-1] < -1e-8:
        return np.zeros(problem.size)
    return vectors @ (residual[:-1] * (-unit / residual[-1]))  # type: ignore[no-any-return]
