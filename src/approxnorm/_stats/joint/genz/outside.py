"""Estimates the outside of a box near 1, with a chain for each term of complement.py.

The box's own chain would not do. Its first points all miss the rare region outside the box, so the
batches agree on a wrong value.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from approxnorm._stats.joint import points
from approxnorm._stats.joint.boxes import Array, Boxes, Indices
from approxnorm._stats.joint.complement import Terms, terms_of_outside
from approxnorm._stats.joint.estimate import Estimate
from approxnorm._stats.joint.problem import Problem
from approxnorm._stats.joint.stopping import FIRST_POINTS, mean_and_error, unseen_share

from . import chain, kernel, reverse
from .chain import Chains

# The work grows as the fourth power of the variables, and above this many would exceed its cap.
MOST_VARIABLES = 600
# The chains are made in groups of about this many floats, and are kept if all fit in the second.
_FLOATS_OF_A_GROUP, _FLOATS_TO_KEEP = 2**20, 2**24
_FIRST_POINTS_IF_NOT_KEPT = 2 * FIRST_POINTS


def most_rows(size: int) -> int:
    """So many rows share one group of chains. With more, a row's rounding would depend on them."""
    return max(1, _FLOATS_OF_A_GROUP // (2 * size**3))


def _works(problem: Problem, terms: Terms) -> tuple[Any, Any]:
    """For each row, the work of making its chains, and that of one point in each of them."""
    matrices = problem.correlations.select(terms.row)
    of_points = chain.work_of_a_point(terms.limits(problem.limits), matrices.ranks)
    of_chains = chain.work_of_factorising(terms.length, matrices.is_nearly_singular)
    return np.bincount(terms.row, of_chains), np.bincount(terms.row, of_points)


def first_work(problem: Problem) -> float:
    """For one row, up to the end of its first round."""
    of_chains, of_points = _works(problem, terms_of_outside(problem.limits))
    return float(of_chains[0] + of_points[0] * points.BATCHES * FIRST_POINTS)


class Outside(Estimate):
    is_outside = True

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._terms = terms = terms_of_outside(problem.limits)
        length = max(1, _FLOATS_OF_A_GROUP // problem.size**2)
        self._groups = [slice(first, first + length) for first in range(0, len(terms.row), length)]
        self._keeps = len(self._groups) == 1 or (terms.length**2).sum() <= _FLOATS_TO_KEEP
        self._kept: dict[int, Chains] = {}
        self._sums = np.full((len(terms.row), points.BATCHES), -np.inf)
        self._weights, self._has_steps = np.zeros(self._sums.shape), np.zeros(len(terms.row), bool)

    def _work_of_a_point(self) -> Array:
        of_chains, of_points = _works(self.problem, self._terms)
        # Chains that are not kept are made again for each round.
        again = 0 if self._keeps else of_chains / (points.BATCHES * _FIRST_POINTS_IF_NOT_KEPT)
        return of_points + again  # type: ignore[no-any-return]

    def _first_points(self) -> int:
        is_usual = self._keeps or self.effort.most_points
        return super()._first_points() if is_usual else _FIRST_POINTS_IF_NOT_KEPT

    def _chains_of(self, problem: Problem, terms: Terms, order: Any = None) -> Chains:
        """An `order` that is given is kept."""
        reorder = order is None
        # With several groups there is one row, and its early terms need only a few variables.
        size = terms.length.max() if len(self._groups) > 1 else problem.size
        given = terms.limits(problem.limits), problem.correlations, terms.row
        order = terms.order[:, :size] if reorder else order
        return kernel.chains_of(*given, order, reorder=reorder, always_tilts=not reorder)

    def _each_group(self) -> Iterator[tuple[slice, Terms, Chains]]:
        for k, group in enumerate(self._groups):
            terms = self._terms.select(group)
            chains = self._kept.get(k) or self._chains_of(self.problem, terms)
            if self._keeps:
                self._kept[k] = chains
            yield group, terms, chains

    def _add_points(self, rows: Indices, first: int, last: int) -> tuple[Array, Array]:
        is_open = np.bincount(rows, minlength=self.problem.row_count)[self._terms.row] > 0
        for group, terms, chains in self._each_group():
            (chosen,), sums = is_open[group].nonzero(), self._sums[group]
            more = kernel.sum_products(chains, chosen, self.shifts, terms.number, (first, last))
            sums[chosen] = np.logaddexp(sums[chosen], more.logs)
            self._weights[group][chosen] += more.weights
            self._has_steps[group] = chains.has_steps
        (starts,) = (self._terms.number[is_open] == 0).nonzero()
        of_terms = self._sums[is_open] - np.log(self._weights[is_open])
        logs, errors = mean_and_error(np.logaddexp.reduceat(of_terms, starts))
        self.own_logs[rows] = logs
        may_miss = np.logical_or.reduceat(self._has_steps[is_open], starts)
        return np.maximum(errors, may_miss * unseen_share(last)), self.effort.allowed(logs, True)

    def gradient(self, step: Boxes | None) -> tuple[Array, Boxes]:
        logs, problem = self.logs(), self.problem.moved(step)
        count, size = problem.row_count, problem.size
        # The outside, and its derivatives.
        outside, by_lower, by_upper = np.zeros(count), *np.zeros((2, count, size))
        by_matrix = np.zeros((count, size, size))
        for _, terms, chains in self._each_group():
            if step is not None:
                chains = self._chains_of(problem, terms, chains.order)
            counts = self.counts[terms.row]
            found = reverse.gradients(chains, self.shifts, terms.number, counts, size, False)
            (rows, starts), shares = np.unique(terms.row, return_index=True), np.exp(found.logs)
            # Outside the box, a variable's lower limit is the term's upper one.
            of_lower = np.where(terms.is_inside, found.by_lower, found.by_upper)
            of_upper = np.where(terms.is_inside, found.by_upper, found.by_lower)
            outside[rows] += np.add.reduceat(shares, starts)
            by_lower[rows] += np.add.reduceat(of_lower * shares[:, None], starts)
            by_upper[rows] += np.add.reduceat(of_upper * shares[:, None], starts)
            by_matrix[rows] += np.add.reduceat(found.by_matrix * shares[:, None, None], starts)
        slopes = ((each.T / (outside - 1)).T for each in (by_lower, by_upper, by_matrix))
        return logs, problem.in_own_units(*slopes)
