"""Moves the means of a chain's normals so that its product varies least (Botev, 2017).

Without that, a small probability's estimate rests on a few lucky points. The tilt is the saddle
point of the product's logarithm. The unknowns are the `centres` of the truncated normals.
Truncation moves each one's mean by its `pull`, and at the saddle point

    centres = (factor·factorᵀ − I)·pulls        tilt = (factor − I)ᵀ·pulls.

Any centres give a bound on the log of the product, and Newton's steps are halved until they lower
it. For a nearly singular matrix that alone would crawl. So the rows first get wider spreads of
their own, which then shrink in stages.

_kernel/joint/tilt.hpp does the same, but for the derivatives, which are found only here.
"""

from typing import Any

import numpy as np

from approxnorm._backend.ufuncs import unchecked
from approxnorm._stats.joint.boxes import Array

from .chain import Chains, Slopes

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
    """For one chain or several. A row with no limits is a variable that nothing pulls.

    Each row is divided by its own spread, which is its conditional deviation or else `floor`.
    """

    def __init__(self, chains: Chains, floor: float = 0) -> None:
        size, is_used = chains.size, chains.step >= 0
        most = np.where(chains.has_own_step, 1, 1 / _SLACK)
        self.stretch = np.where(is_used, np.minimum(most, abs(chains.lead) / floor), most)
        self.is_last = bool((self.stretch == most).all())
        # A lone chain of low rank needs only the columns of its draws.
        rank = chains.step.max() + 1 if chains.step.ndim == 1 else size
        self.is_earlier = np.arange(rank) < chains.step[..., None]
        is_below = np.tri(size, rank, -1, bool)
        self.factor = chains.factor[..., :rank] * is_below * self.stretch[..., None] + np.eye(
            size, rank
        )
        self._coupling = self.factor @ self.factor.mT - np.eye(size) if rank == size else None
        self._limits = [
            np.where(is_used, each * self.stretch, none)
            for each, none in [(chains.low, -np.inf), (chains.high, np.inf), (chains.width, np.inf)]
        ]

    def place(self, centres: Array) -> None:
        low, high, width = self._limits
        self.ends = low - centres, high - centres, width
        self.pulls = means(*self.ends)
        # Minus the derivative of a truncated mean in its centre, which is 1 less its variance.
        self.stiffness = 1 - unchecked("var_between", *_from_an_end(*self.ends), 1.0)

    def coupled(self) -> Array:
        """For a lone chain, the centres that its pulls give."""
        if self._coupling is not None:
            return self._coupling @ self.pulls  # type: ignore[no-any-return]
        own = self.pulls * (np.arange(len(self.pulls)) < self.factor.shape[1])
        return self.factor @ (self.pulls @ self.factor) - own  # type: ignore[no-any-return]

    def solve(self, right: Array) -> Array:
        """Divides by the Jacobian of the equations."""
        if self._coupling is not None:
            jacobian = np.eye(right.shape[-1]) + self._coupling * self.stiffness[..., None, :]
            return np.linalg.solve(jacobian, right[..., None])[..., 0]
        # The rows with no draw are eliminated first, which leaves a system the size of the rank.
        rank = self.factor.shape[1]
        (own, extra), (of_own, of_extra) = (
            np.split(self.factor, [rank]),
            np.split(self.stiffness, [rank]),
        )
        inverse = np.linalg.inv(np.eye(rank) + (extra.T * of_extra) @ extra)
        from_extra, from_own = (
            inverse @ (extra.T @ (of_extra * right[rank:])),
            inverse @ (own.T * of_own),
        )
        first = np.linalg.solve(
            np.diag(1 - of_own) + own @ from_own, right[:rank] - own @ from_extra
        )
        return np.concatenate([first, right[rank:] - extra @ (from_own @ first + from_extra)])


def _find_centres(equations: _Equations, centres: Array) -> None:
    def bound_at(centres: Array) -> float:
        equations.place(centres)
        pulls = equations.pulls
        return float(
            log_masses(*equations.ends).sum() + pulls @ (equations.coupled() / 2 - centres)
        )

    # The last step squares the error that is left.
    (tolerance, most_steps), bound = (
        (1e-5, 60) if equations.is_last else (1e-2, 12),
        bound_at(centres),
    )
    for _ in range(most_steps):
        move = equations.solve(equations.coupled() - centres)
        # A pull depends on how far its centre is from the nearer end, and not from 0.
        distances = np.minimum(abs(equations.ends[0]), abs(equations.ends[1]))
        is_converged = not (abs(move) / (1 + distances)).sum() > tolerance
        allowed = bound + 1e-9 * (1 + abs(bound))
        # Beyond 1e154 deviations the bound overflows, and whole steps have to do.
        may_halve = not is_converged and np.isfinite(allowed)
        for share in 0.5 ** np.arange(20):
            if (bound := bound_at(centres + share * move)) <= allowed or not may_halve:
                break
        centres += share * move
        if is_converged:
            return


def find_tilt(chain: Chains) -> None:
    """Fills in one chain's tilt and centres."""
    centres, stretch = chain.centres, np.ones(chain.size)
    for floor in _FLOORS:
        equations = _Equations(chain, floor)
        centres *= equations.stretch / stretch
        _find_centres(equations, centres)
        stretch = equations.stretch
        if equations.is_last:
            break
    tilt = equations.pulls @ (equations.factor * equations.is_earlier)
    chain.tilt[: len(tilt)] = tilt


def saddle_point(chains: Chains) -> tuple[Array, Array, Array]:
    """Each row's centre and its pull, and how far that centre is from the one the pulls give.

    A row with no step of its own gets the value that the pulls give it, in place of a centre.
    """
    equations, centres = _Equations(chains), chains.centres.copy()
    factor, has_step = chains.factor, chains.has_own_step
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


def error_from_rounding(chains: Chains) -> Array:
    """How far one rounding of each chain's correlations moves the log of its probability."""
    equations = _Equations(chains)
    equations.place(chains.centres)
    # The log's derivative in a correlation is about the product of its derivatives in two means.
    by_mean = np.where(chains.step >= 0, equations.pulls * equations.stretch / chains.lead, 0)
    return np.finfo(float).eps * (by_mean * by_mean).sum(axis=1)  # type: ignore[no-any-return]


def add_slopes_through_tilt(chains: Chains, slopes: Slopes) -> None:
    """The tilt moves with the factor and the limits. This adds that part of their derivatives."""
    equations = _Equations(chains)
    equations.place(chains.centres)
    (low, high, _), pulls, stiffness = equations.ends, equations.pulls, equations.stiffness
    by_tilt = slopes.tilt[:, None]
    by_pull = equations.solve((equations.factor * equations.is_earlier * by_tilt).sum(axis=2))
    # The stiffness is the sum of the pull's derivatives in the two ends.
    at_high = np.exp(unchecked("logpdf", high, 0.0, 1.0) - log_masses(*equations.ends))
    of_high = np.where(
        high == np.inf, 0, np.where(low == -np.inf, stiffness, at_high * (high - pulls))
    )
    by_coupling = (stiffness * by_pull)[:, :, None] * pulls[:, None]
    by_factor = pulls[:, :, None] * by_tilt - (by_coupling + by_coupling.mT) @ equations.factor
    slopes.factor[:] += by_factor * equations.is_earlier * equations.stretch[:, :, None]
    slopes.low[:] += by_pull * (stiffness - of_high) * equations.stretch
    slopes.high[:] += by_pull * of_high * equations.stretch
