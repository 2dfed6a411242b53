"""Estimates the probability of a box itself, as the mean product of its chain."""

from typing import Any

import numpy as np

from approxnorm._stats.joint import points
from approxnorm._stats.joint.boxes import Array, Boxes, Indices, Limits
from approxnorm._stats.joint.estimate import Estimate
from approxnorm._stats.joint.problem import Problem
from approxnorm._stats.joint.stopping import FIRST_POINTS, mean_and_error, unseen_share

from . import chain, kernel, reverse, singular, tilt
from .chain import Chains

# A singular box whose first estimate has a larger relative error gets tighter limits.
_WEAK = 0.03
# An outside that is rarer than this may be a sliver.
_RARE_OUTSIDE = 0.1


def first_work(problem: Problem) -> float:
    """For one row, up to the end of its first round."""
    matrices, used = problem.correlations, np.count_nonzero(problem.limits.is_limited)
    of_points = (
        chain.work_of_a_point(problem.limits, matrices.ranks) * points.BATCHES * FIRST_POINTS
    )
    return float((chain.work_of_factorising(used, matrices.is_nearly_singular) + of_points)[0])


class Inside(Estimate):
    """It keeps the chains and counts their points, so that a gradient can use the same.

    With fixed points the variables keep their order, unless `reorder`, since a new order is a jump
    in the result, which an optimiser cannot cope with.
    """

    def __init__(self, problem: Problem, reorder: bool = False) -> None:
        super().__init__(problem)
        count, size, is_fixed = problem.row_count, problem.size, bool(self.effort.fixed_points)
        self._offsets, self._reorder = np.zeros(count, np.int64), reorder or not is_fixed
        self._limits, self._is_possible = problem.limits, np.ones(count, bool)
        self._chains = self._chains_of(problem, self._limits)
        if (is_singular := self._chains.is_singular).any():
            self._rescue(is_singular.nonzero()[0])
        if is_fixed:
            self.shifts = points.shifts_of_rows(problem.positions, size).reshape(1, -1)
            self._offsets = size * np.arange(count)
        self.has_steps = self._chains.has_steps
        self._sums = np.full((count, len(self.shifts)), -np.inf)
        self._weights = np.zeros(self._sums.shape)

    def _chains_of(self, problem: Problem, limits: Limits, order: Any = None) -> Chains:
        """An `order` that is given is kept. A smooth result cannot switch its tilt on and off."""
        reorder = self._reorder and order is None
        return kernel.chains_of(
            limits,
            problem.correlations,
            np.arange(problem.row_count),
            np.arange(problem.size) if order is None else order,
            reorder=reorder,
            always_tilts=not reorder or bool(self.effort.fixed_points),
        )

    def _rescue(self, rows: Indices) -> None:
        sums = kernel.sum_products(
            self._chains, rows, self.shifts, self._offsets, (0, FIRST_POINTS)
        )
        weak = rows[mean_and_error(sums.logs - np.log(sums.weights))[1] > _WEAK]
        if weak.size:
            self._is_possible, self._limits = singular.rescued(self._limits, self._chains, weak)
            self._chains = self._chains_of(self.problem, self._limits)

    def _work_of_a_point(self) -> Array:
        return chain.work_of_a_point(self.problem.limits, self.problem.correlations.ranks)

    def _add_points(self, rows: Indices, first: int, last: int) -> tuple[Array, Array]:
        more = kernel.sum_products(self._chains, rows, self.shifts, self._offsets, (first, last))
        self._sums[rows] = sums = np.logaddexp(self._sums[rows], more.logs)
        self._weights[rows] = weights = self._weights[rows] + more.weights
        if self.effort.fixed_points:
            return self._keep_fixed((sums - np.log(weights))[:, 0])
        logs, errors = mean_and_error(sums - np.log(weights))
        is_possible, has_draws = self._is_possible[rows], self._chains.step[rows].max(axis=1) > 0
        may_miss = self.has_steps[rows] | (has_draws & (logs > np.log1p(-_RARE_OUTSIDE)))
        self.own_logs[rows] = np.where(is_possible, logs, -np.inf)
        errors = np.where(is_possible, np.maximum(errors, may_miss * unseen_share(last)), 0)
        return errors, self.effort.allowed(logs, False)

    def _keep_fixed(self, logs: Array) -> tuple[Array, Array]:
        """The only error that one batch can see is that no point has landed."""
        self.own_logs = np.where(self._is_possible, logs, -np.inf)
        return np.where(self._is_possible & (logs == -np.inf), np.inf, 0), np.zeros(len(logs))

    def missed(self) -> Array:
        """A nearly singular matrix magnifies the rounding of its correlations, in a rare box."""
        (rare,) = ((self.own_logs < -1e3) & (self.own_logs > -np.inf)).nonzero()
        if self.effort.fixed_points or not rare.size:
            return super().missed()
        errors, missed = self.errors[rare], super().missed()
        errors += tilt.error_from_rounding(self._chains.select(rare))
        missed[rare] = np.maximum(missed[rare], np.where(errors > self.allowed[rare], errors, 0))
        return missed

    def gradient(self, step: Boxes | None) -> tuple[Array, Boxes]:
        fixed, problem, chains = self.effort.fixed_points, self.problem.moved(step), self._chains
        if step is not None:
            chains = self._chains_of(problem, problem.limits, chains.order)
        if fixed:
            # The way back also gives the value, so the points need not run twice.
            self.counts[:] = fixed
            self.stop()
        self.converge()
        found = reverse.gradients(
            chains, self.shifts, self._offsets, self.counts, problem.size, bool(fixed)
        )
        if fixed:
            self.errors, self.allowed = self._keep_fixed(found.logs)
        # Nothing lies at a limit that has been tightened, or in a box that is impossible.
        is_possible, given = self._is_possible[:, None], self.problem.limits
        by_lower = np.where(is_possible & (self._limits.lower == given.lower), found.by_lower, 0)
        by_upper = np.where(is_possible & (self._limits.upper == given.upper), found.by_upper, 0)
        by_matrix = np.where(is_possible[..., None], found.by_matrix, 0)
        return self.logs_so_far, problem.in_own_units(by_lower, by_upper, by_matrix)
