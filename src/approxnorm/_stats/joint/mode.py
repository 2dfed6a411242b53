"""About the most probable point of one box, and its derivatives.

With X = R·w for the matrix's symmetric root R, the mode is the shortest w that is in the box. But
between two close variables' limits it would swing wildly as they move. So the limits are soft: w
minimises its squared length plus the squared distances of R·w from the limits, over _SLACK².
"""

import numpy as np

from .boxes import Array
from .problem import Problem

# The point is looked for along this many principal axes.
_AXES = 40
# In standard deviations.
_SLACK = 0.1
_MOST_STEPS = 100


class Mode:
    """`w` is 0 if the mean is in the box."""

    def __init__(self, problem: Problem) -> None:
        self._correlations, self._limits = problem.correlations, problem.limits.select(0)
        vectors, deviations = problem.correlations.principal_axes
        self._vectors, self._root = vectors[:, :_AXES], (vectors * deviations)[:, :_AXES]
        self._point = self._by_newton()
        self.w: Array = self._vectors @ self._point

    def _gaps(self, point: Array) -> Array:
        """How far each variable must rise to be inside its limits."""
        values = self._root @ point
        return values.clip(self._limits.lower, self._limits.upper) - values  # type: ignore[no-any-return]

    def _hessian(self, gaps: Array) -> Array:
        rows = self._root[gaps != 0]
        return rows.T @ rows + _SLACK**2 * np.eye(rows.shape[1])  # type: ignore[no-any-return]

    def _by_newton(self) -> Array:
        """The cost is piecewise quadratic, so a whole step that stays in one piece is the last."""

        def cost(point: Array) -> float:
            return float(_SLACK**2 * (point @ point) + (self._gaps(point) ** 2).sum())

        point = np.zeros(self._root.shape[1])
        for _ in range(_MOST_STEPS):
            gaps = self._gaps(point)
            move = np.linalg.solve(self._hessian(gaps), gaps @ self._root - _SLACK**2 * point)
            if (np.sign(self._gaps(point + move)) == np.sign(gaps)).all():
                return point + move
            point = min((point + 0.5**halvings * move for halvings in range(12)), key=cost)
        return point

    def backwards(self, by_w: Array) -> tuple[Array, Array]:
        """From a derivative in w, those in the lower and upper limits, and that in the matrix."""
        gaps, along_axes = self._gaps(self._point), by_w @ self._vectors
        solved = np.linalg.solve(self._hessian(gaps), along_axes)
        by_gaps = np.where(gaps != 0, self._root @ solved, 0)
        # Beside the axes, the Hessian has only the slack.
        solved = self._vectors @ solved + (by_w - self._vectors @ along_axes) / _SLACK**2
        by_root = np.outer(gaps, solved) - np.outer(by_gaps, self.w)
        by_limits = np.array([by_gaps * (gaps > 0), by_gaps * (gaps < 0)])
        return by_limits, self._correlations.through_the_root(by_root, _AXES)
