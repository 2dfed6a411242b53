"""Boxes as chains of limits on independent normals z₀, z₁ and so on (Genz, 1992).

Each zₖ is drawn between the limits that the earlier ones leave it. The product of those intervals'
probabilities then has the box's probability as its mean. This module has what the kernel and its
twins in factorise.py and integrate.py both work on.
"""

from typing import Any, NamedTuple

import numpy as np

from approxnorm._stats.joint.boxes import Array, Indices, Limits


class Chains(NamedTuple):
    """Row j of a chain says that low[j] < factor[j]·z ≤ high[j], and stands for variable order[j].

    It limits the draw step[j], at which its factor is 1. Times lead[j], it is in the variable's
    standard deviations. Row k has the step k until each draw has its row. The variables that the
    others determine come next, and last those with no limits, whose step is −1.
    """

    factor: Array
    low: Array
    high: Array
    width: Array  # high − low, which those two may have rounded
    lead: Array
    tilt: Array  # the mean from which each zₖ is drawn
    centres: Array  # of the rows at the saddle point; see tilt.py
    order: Indices
    step: Indices

    def select(self, some: Any) -> "Chains":
        """With one index, a single chain's own arrays."""
        return Chains(*[each[some] for each in self])

    @property
    def size(self) -> int:
        return int(self.step.shape[-1])

    @property
    def has_own_step(self) -> Any:
        return self.step == np.arange(self.size)

    @property
    def is_singular(self) -> Any:
        return ((self.step >= 0) & ~self.has_own_step).any(axis=-1)

    @property
    def has_steps(self) -> Any:
        """Whether a variable is so nearly determined that the product has a step at its limit."""
        return ((self.step > 0) & (abs(self.lead) < 0.1)).any(axis=-1)


class Slopes(NamedTuple):
    """The derivatives of a sum's logarithm, in the chains' fields of the same names."""

    factor: Array
    low: Array
    high: Array
    tilt: Array

    def select(self, some: Any) -> "Slopes":
        return Slopes(*[each[some] for each in self])

    def times(self, weights: Array) -> "Slopes":
        """The weights are for the leading axes."""
        return Slopes(*[(each.T * weights.T).T for each in self])


def work_of_a_point(limits: Limits, ranks: Any) -> Array:
    """For each box, in the units of stopping.py. `ranks` are those of the matrices."""
    used = np.count_nonzero(limits.is_limited, axis=1)
    draws = np.minimum(used, ranks)
    # A second limit takes a second cdf. A narrow or a distant interval takes logarithms.
    is_two_sided = (limits.width < np.inf).sum(axis=1) / np.maximum(used, 1)
    is_slow = ((limits.width < 1e-3) | (limits.lower > 8) | (limits.upper < -8)).any(axis=1)
    of_a_draw = np.where(is_slow | (draws < used), 600, 100 + 100 * is_two_sided)
    return draws * (draws + of_a_draw) + (used - draws) * (3 * draws + 60) + 100.0  # type: ignore[no-any-return]


def work_of_factorising(used: Any, is_nearly_singular: Any) -> Any:
    """Nearly all of it finds the tilt, which takes more stages for a nearly singular matrix."""
    return used**2 * (used + 300.0) * np.where(is_nearly_singular, 17, 8)
