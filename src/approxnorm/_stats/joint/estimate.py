"""What the methods that estimate a probability have in common."""

from abc import abstractmethod

import numpy as np

from . import points
from .boxes import Array, Boxes
from .problem import Problem
from .stopping import Doubling

# Below this log, rounding hides the batches' spread. With a nearly singular matrix, only that
# spread would show that the points have missed the box's most probable part.
_NO_SPREAD = -1e27


class Estimate(Doubling):
    """Of P, or if `is_outside` of 1 − P. It answers the three questions of `solve.Method`."""

    is_exact = is_outside = False

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.effort, problem.row_count)
        self.problem = problem
        # For each row, the log of what is estimated.
        self.own_logs = np.zeros(problem.row_count)
        given = problem.effort.shifts
        self.shifts = points.usual_shifts(problem.size) if given is None else given

    def logs(self) -> Array:
        self.converge()
        return self.logs_so_far

    @property
    def logs_so_far(self) -> Array:
        logs = np.minimum(self.own_logs, 0)
        return np.log1p(0.0 - np.exp(logs)) if self.is_outside else logs

    @abstractmethod
    def gradient(self, step: Boxes | None) -> tuple[Array, Boxes]: ...

    def missed(self) -> Array:
        missed = np.where(self.errors > self.allowed, self.errors, 0)
        if (rows := missed.nonzero()[0]).size:
            missed[rows] *= np.fmax(1, 1 / np.expm1(-self.own_logs[rows]))
        logs = self.logs_so_far
        is_huge = (logs < _NO_SPREAD) & (logs > -np.inf)
        if is_huge.any() and not self.effort.fixed_points:
            missed[is_huge & self.problem.correlations.is_nearly_singular] = np.inf
        return missed
