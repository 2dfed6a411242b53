"""Moves the means of a chain's normals so that its product varies least (Botev, 2017).

Without that, a small probability's estimate rests on a few lucky points. The tilt is the saddle
point of the product's logarithm. The unknowns are the `centres` of the truncated normals.
Truncation moves each one's mean by its `pull`, and at the saddle point

    centres = (factor·factorᵀ − I)·pulls        tilt = (factor − I)ᵀ·pulls.

Any centres give a bound on the log of the product, and Newton's steps are halved until they lower
it. For a nearly singular matrix that alone would crawl. So the rows first get wider spreads of
their own, which then shrink in stages.

_kernel/joint/tilting.hpp does the same, but for the derivatives, which are found only here.
"""

from typing import Any

import numpy as np

from approxnorm._backend.ufuncs import unchecked
from approxnorm._stats.joint.boxes import Array, Indices

# The spread given to a variable that the others determine, so that the equations have a solution.
_SLACK = 0.03
# The least spread of its own that a row has, at each stage.
_FLOORS = [*0.25 ** np.arange(1, 12), 0.0]


def _from_an_end(low: Any, high: Any, width: Any) -> tuple[Any, Any, Any]:
    """The ends and the loc of an interval of the standard normal, so that it keeps its width."""
    is_narrow = width < 1
    return (
        np.where(is_narrow, 0, low),
        np.where(is_narrow, width, high),
        np.where(is_narrow, -low, 0),
    )


def log_masses(low: Any, high: Any, width: Any) -> Any:
    return unchecked("log_prob_between", *_from_an_end(low, high, width), 1.0)


def means(low: Any, high: Any, width: Any) -> Any:
    *ends, loc = _from_an_end(low, high, width)
    return unchecked("mean_between", *ends, loc, 1.0) - loc


class _Equations:
    """For any number of chains at once. A row with no limits is a variable that nothing pulls."""

    def __init__(self, numbers: Array, step: Indices, floor: float = 0) -> None:
        size, self.is_used = step.shape[-1], step >= 0
        most = np.where(step == np.arange(size), 1, 1 / _SLACK)
        self.stretch = np.where(
            self.is_used, np.minimum(most, abs(numbers[..., -3, :]) / floor), most
        )
        self.is_last = bool((self.stretch == most).all())
        self.factor = np.tril(numbers[..., :size, :], -1) * self.stretch[..., None] + np.eye(size)
        self.is_earlier = np.arange(size) < step[..., None]
        self.coupling = self.factor @ self.factor.mT - np.eye(size)
        self._limits = [
            np.where(self.is_used, numbers[..., size + k, :] * self.stretch, none)
            for k, none in enumerate([-np.inf, np.inf, np.inf])
        ]

    def place(self, centres: Array) -> None:
        low, high, width = self._limits
        self.ends = low - centres, high - centres, width
        self.pulls = means(*self.ends)
        # How much of a move of its centre each pull takes back.
        self.stiffness = 1 - unchecked("var_between", *_from_an_end(*self.ends), 1.0)

    def solve(self, right: Array) -> Array:
        slope = np.eye(right.shape[-1]) + self.coupling * self.stiffness[..., None, :]
        return np.linalg.solve(slope, right[..., None])[..., 0]


def _find_centres(equations: _Equations, centres: Array) -> None:
    def bound_at(centres: Array) -> float:
        equations.place(centres)
        pulls = equations.pulls
        return float(
            log_masses(*equations.ends).sum() + pulls @ (equations.coupling @ pulls / 2 - centres)
        )

    # The last step squares the error that is left.
    (tolerance, most_steps), bound = (
        (1e-5, 60) if equations.is_last else (1e-2, 12),
        bound_at(centres),
    )
    for _ in range(most_steps):
        move = equations.solve(equations.coupling @ equations.pulls - centres)
        # A pull depends on how far its centre is from the nearer end, and not from 0.
        distances = np.minimum(abs(equations.ends[0]), abs(equations.ends[1]))
        is_converged = not (abs(move) / (1 + distances)).sum() > tolerance
        allowed = bound + 1e-9 * (1 + abs(bound))
        for share in 0.5 ** np.arange(20):
            if (bound := bound_at(centres + share * move)) <= allowed or is_converged:
                break
        centres += share * move
        if is_converged:
            return


def find_tilt(numbers: Array, step: Indices) -> None:
    """Fills in one chain's tilt and centres."""
    centres, stretch = numbers[-1], np.ones(len(step))
    for floor in _FLOORS:
        equations = _Equations(numbers, step, floor)
        centres *= equations.stretch / stretch
        _find_centres(equations, centres)
        stretch = equations.stretch
        if equations.is_last:
            break
    numbers[-2] = equations.pulls @ (equations.factor * equations.is_earlier)


def saddle_point(numbers: Array, step: Indices) -> tuple[Array, Array, Array]:
    """Each row's centre and its pull, and how far that centre is from the one the pulls give.

    A row with no step of its own gets the value that the pulls give it, in place of a centre.
    """
    size, centres = step.shape[-1], numbers[:, -1].copy()
    equations = _Equations(numbers, step)
    factor, has_step = numbers[:, :size], step == np.arange(size)
    for steps_left in (2, 1, 0):
        equations.place(centres)
        pulls = equations.pulls * equations.stretch
        draws = np.einsum("bjk,bj->bk", factor, pulls)
        values = np.einsum("bjk,bk->bj", factor, draws)
        miss = np.where(has_step, values - pulls - centres, 0)
        # What rounding alone leaves is no more than a rounding of the limits would do.
        miss[abs(miss) < 1e-14 * np.einsum("bjk,bk->bj", abs(factor), abs(draws))] = 0
        # Newton's tolerance is relative, which is not enough for a very distant box.
        is_rough = (abs(miss) > 1e-3) & (abs(miss) < 1e-8 * abs(centres).max(axis=1, keepdims=True))
        if not (steps_left and is_rough.any()):
            break
        centres += np.where(is_rough.any(axis=1, keepdims=True), equations.solve(miss), 0)
    return np.where(has_step, centres, values), pulls, miss


def error_from_rounding(numbers: Array, step: Indices) -> Array:
    """How far one rounding of each chain's correlations moves the log of its probability."""
    equations = _Equations(numbers, step)
    equations.place(numbers[:, -1])
    # The log's derivative in a correlation is about the product of its derivatives in two means.
    by_mean = np.where(step >= 0, equations.pulls * equations.stretch / numbers[:, -3], 0)
    return np.finfo(float).eps * (by_mean * by_mean).sum(axis=1)  # type: ignore[no-any-return]


def add_slopes_through_tilt(numbers: Array, step: Indices, slopes: Array) -> None:
    """The tilt moves with the factor and the limits. This adds that part of their derivatives."""
    size, equations = step.shape[-1], _Equations(numbers, step)
    equations.place(numbers[:, -1])
    (low, high, _), pulls, stiffness = equations.ends, equations.pulls, equations.stiffness
    by_tilt = slopes[:, size + 2, None]
    by_pull = equations.solve((equations.factor * equations.is_earlier * by_tilt).sum(axis=2))
    # The stiffness is the sum of the pull's derivatives in the two ends.
    at_high = np.exp(unchecked("logpdf", high, 0.0, 1.0) - log_masses(*equations.ends))
    of_high = np.where(
        high == np.inf, 0, np.where(low == -np.inf, stiffness, at_high * (high - pulls))
    )
    by_coupling = (stiffness * by_pull)[:, :, None] * pulls[:, None]
    by_factor = pulls[:, :, None] * by_tilt - (by_coupling + by_coupling.mT) @ equations.factor
    slopes[:, :size] += by_factor * equations.is_earlier * equations.stretch[:, :, None]
    slopes[:, size] += by_pull * (stiffness - of_high) * equations.stretch
    slopes[:, size + 1] += by_pull * of_high * equations.stretch
