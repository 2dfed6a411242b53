"""What the two methods that integrate along a matrix's form have in common."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from approxnorm._stats.joint.boxes import Array, Boxes, Limits, variances_from_units
from approxnorm._stats.joint.problem import Problem

from . import forms

# Above this log, the digits of a probability are taken from an integral of its outside.
NEAR_1 = np.log(0.8)


class Slopes(NamedTuple):
    """The derivatives of the logs in the standardised limits and in the correlations."""

    by_lower: Array
    by_upper: Array
    by_matrix: Array  # its diagonal is not used

    @classmethod
    def zeros(cls, count: int, size: int) -> "Slopes":
        by_lower, by_upper = np.zeros((2, count, size))
        return cls(by_lower, by_upper, np.zeros((count, size, size)))


class Integral(ABC):
    """For boxes that limit every variable. `parameters` describe the form, for each row."""

    is_exact = True

    def __init__(self, problem: Problem, parameters: Array) -> None:
        self._problem = problem
        self._parameters = np.broadcast_to(parameters, problem.limits.lower.shape)
        self.is_declined = np.zeros(problem.row_count, bool)

    @staticmethod
    @abstractmethod
    def read(matrices: Array) -> Array:
        """The parameters of a matrix that has the form, or of one near it."""

    @staticmethod
    @abstractmethod
    def matrices_of(parameters: Array, /) -> Array: ...

    @staticmethod
    @abstractmethod
    def _integrate(limits: Limits, parameters: Array, slopes: Slopes | None) -> Array:
        """The logs, with NaN for a box that is left to the estimate. It fills in any `slopes`."""

    @classmethod
    def nearest(cls, matrices: Array) -> Array:
        return cls.matrices_of(cls.read(matrices))

    def logs(self) -> Array:
        return self._checked(self._integrate(self._problem.limits, self._parameters, None))

    def missed(self) -> Array:
        return np.zeros(self._problem.row_count)

    def gradient(self, step: Boxes | None) -> tuple[Array, Boxes]:
        problem, parameters = self._problem.moved(step), self._parameters
        if step is not None:
            self.is_declined |= leaves_the_form(self._problem, step, self.nearest)
            parameters = self.read(problem.correlations.matrices)
        (lower, upper, _), matrices = problem.limits, problem.correlations.matrices
        by_lower, by_upper, by_matrix = slopes = Slopes.zeros(*lower.shape)
        logs = self._checked(self._integrate(problem.limits, parameters, slopes))
        by_unit = by_lower * np.nan_to_num(lower) + by_upper * np.nan_to_num(upper)
        variances_from_units(by_matrix, by_unit, matrices)
        return logs, problem.in_own_units(*slopes)

    def _checked(self, logs: Array) -> Array:
        """Where the matrix's rounding spoils a rare box, the estimate says so in its warning."""
        # One loading may be 1 without making the matrix singular.
        second = np.partition(abs(self._parameters), -2, axis=1)[:, -2]
        rounding = np.finfo(float).eps * -logs / (1 - second)
        is_sure = rounding <= np.maximum(self._problem.effort.relative, -1e-13 * logs)
        self.is_declined |= ~is_sure
        return logs


def leaves_the_form(problem: Problem, step: Boxes, nearest: Any) -> Any:
    """For each row. A step and its opposite get the same answer, as their gradients are compared.

    `nearest` gives the matrices of the form that are near some others.
    """
    ahead, behind = (
        problem.moved(each).correlations.matrices for each in (step, Boxes(*(-k for k in step)))
    )
    change = ahead - behind
    off_the_form = forms.distance(change, nearest(ahead) - nearest(behind))
    return off_the_form > 1e-3 * abs(change).max(axis=(1, 2)) + forms.ROUNDING
