"""Boxes whose matrix is near a special form: the form's log, plus its gradient times the rest.

An optimiser takes tiny steps away from such a form, and a jump to an estimate would turn its
differences into noise. This also serves a matrix that was rounded.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from approxnorm._stats.joint.boxes import Array, Boxes
from approxnorm._stats.joint.problem import Problem
from approxnorm._stats.joint.stopping import Effort

# The exact methods' own error.
_EXACT = 1e-9


def squared_distance(matrices: Array, forms: Array) -> Array:
    """That between two normal distributions, in the coordinates that make the second standard."""
    ratio = np.linalg.solve(forms + 1e-13 * np.eye(forms.shape[-1]), matrices - forms)
    return abs(np.einsum("kij,kji->k", ratio, ratio))  # type: ignore[no-any-return]


class NearForm:
    """`forms` are correlations, and `squares` their squared distances from the problem's."""

    def __init__(
        self,
        problem: Problem,
        forms: Array,
        squares: Array,
        solution_of: Callable[[Boxes, Effort], Any],
    ) -> None:
        boxes, self._effort, self._squares = problem.boxes, problem.effort, squares
        scaled = forms * (boxes.spreads[:, :, None] * boxes.spreads[:, None])
        cov = np.where(np.eye(boxes.size, dtype=bool), boxes.cov, scaled)
        self._rest = boxes.cov - cov
        self._solution = solution_of(boxes._replace(cov=cov), problem.effort)
        self.is_exact, self.is_declined = self._solution.is_exact, np.zeros(problem.row_count, bool)

    def logs(self) -> Array:
        return self.gradient(None)[0]

    def missed(self) -> Array:
        return self._solution.missed  # type: ignore[no-any-return]

    def gradient(self, step: Boxes | None) -> tuple[Array, Boxes]:
        logs, (slopes,) = self._solution.gradients(step)
        # A bound on the second-order term, which grows with the rarity of the box or its outside.
        rarity = np.log(-np.expm1(logs)).clip(-745)
        left_out = self._squares * -logs * (2 + rarity**2)
        allowed = np.maximum(self._effort.allowed(logs, False), _EXACT * np.minimum(-logs, 1))
        self.is_declined |= ~(left_out <= allowed)
        change = (slopes.cov * self._rest).sum(axis=(1, 2))
        return np.minimum(logs + change, 0), slopes
