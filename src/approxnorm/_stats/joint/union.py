"""The outside of a box near 1, as a union of rare events (Owen, Maximov and Chertkov, 2019).

Draw X given that it is beyond one limit, which is chosen in proportion to its tail. If X is beyond
S limits in all, the sum of the tails over S is an unbiased estimate of 1 − P. It varies little if
the variables seldom leave their limits together, and a point costs only one matrix product.
"""

import numpy as np

from approxnorm._backend.ufuncs import unchecked

from .boxes import Array, Boxes, Indices
from .complement import log_tails
from .estimate import Estimate
from .points import BATCHES, BLOCK
from .problem import Problem
from .stopping import STANDARD_ERRORS, mean_and_error


def work_of_a_point(problem: Problem) -> float:
    return float(problem.size * (1.3 * problem.correlations.ranks[0] + 170) + 4000)


class Union(Estimate):
    """For one row."""

    is_outside = True

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._rng, self._sums = np.random.default_rng(self.shifts[:, 0]), np.zeros(BATCHES)
        self._tails = log_tails(problem.limits).ravel()
        self._log_of_sum = np.logaddexp.reduce(self._tails)

    def _work_of_a_point(self) -> Array:
        return np.array([work_of_a_point(self.problem)])

    def _add_points(self, rows: Indices, first: int, last: int) -> tuple[Array, Array]:
        for start in range(first, last, BLOCK):
            shares = self._shares(BATCHES * min(BLOCK, last - start))
            self._sums += shares.reshape(BATCHES, -1).sum(axis=1)
        self.own_logs, errors = mean_and_error(self._log_of_sum + np.log(self._sums / last)[None])
        # No share is above 1, which bounds what points that are too rare to be drawn could add.
        errors = np.maximum(errors, STANDARD_ERRORS / self._sums.sum())
        return errors, self.effort.allowed(self.own_logs, True)

    def _shares(self, count: int) -> Array:
        """1/S for so many new points."""
        (lower, upper, _), correlations = self.problem.limits, self.problem.correlations
        size, rng, root = self.problem.size, self._rng, correlations.root
        chances = np.exp(self._tails - self._log_of_sum)
        chosen = rng.choice(2 * size, count, p=chances / chances.sum())
        beyond = unchecked("ndtri_exp", self._tails[chosen] - rng.exponential(size=count))
        own = np.arange(count), chosen % size
        x = rng.standard_normal((count, root.shape[1])) @ root.T
        moves = np.where(chosen < size, beyond, -beyond) - x[own]
        x += correlations.matrices[0, own[1]] * moves[:, None]
        is_beyond = (x <= lower) | (x > upper)
        is_beyond[own] = True
        return 1 / np.count_nonzero(is_beyond, axis=1)  # type: ignore[no-any-return]

    def gradient(self, step: Boxes | None) -> tuple[Array, Boxes]:
        raise NotImplementedError("S is a count, so this estimate has no derivative")
