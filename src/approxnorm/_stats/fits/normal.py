"""Maximises a normal's likelihood by Newton's method, for all the groups at once.

In the tilt and the precision, which likelihood.py defines, it needs few steps. Data that are
flatter than any normal have no maximum, and lead it towards a precision of 0.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .groups import Array
from .likelihood import Curvature, Likelihood, likelihood_of
from .sample import Intervals, NoFitError, Sample

# The search stops at a scale of this many times the data's range.
FARTHEST = 1e4
_MOST_STEPS = 200
_MOST_HALVINGS = 60
# One step changes the precision by at most this factor.
_STRIDE = 16


class Fit(NamedTuple):
    """Arrays with a value for each group, or from `fit_one`, numbers."""

    loc: Any
    scale: Any
    log: Any  # of the likelihood
    is_flat: Any  # whether the likelihood goes on rising as the scale grows

    def at_a_maximum(self, spread: str = "scale") -> "Fit":
        """Refuses a flat likelihood. `spread` is the caller's name for the scale."""
        cause = "the data are flatter than any normal distribution allows"
        _refuse(np.asarray(self.is_flat), f"{cause}, so it goes on rising with the {spread}")
        return self


def fit_one(
    sample: Sample, bounds: Intervals, loc: float | None = None, scale: float | None = None
) -> Fit:
    """`fit`, for a sample that is one group."""
    return Fit(*(each[0] for each in fit(sample, bounds, loc, scale)))


def fit(
    sample: Sample, bounds: Intervals, loc: float | None = None, scale: float | None = None
) -> Fit:
    """The sample must be inside its bounds. `loc` and `scale` are fixed if they are given."""
    least, most = _sure_extremes(sample, bounds)
    if loc is None:
        for side, has_no_limit in [("above", least == np.inf), ("below", most == -np.inf)]:
            cause = "each is censored on that side, or lies at that bound"
            _refuse(has_no_limit, f"no value limits loc from {side}: {cause}")
    else:
        least, most = np.minimum(least, loc), np.maximum(most, loc)
    if scale is None:
        _refuse(least >= most, "all the values could be one number, so the scale would be 0")
    unit = most - least if scale is None else np.full_like(least, scale)
    origin, spread = _centre_and_spread(sample, least, most, unit)
    origin = origin if loc is None else np.full_like(least, loc)
    likelihood, constant = likelihood_of(sample, bounds, origin, unit, spread)

    is_free, lowest = (loc is None, scale is None), np.zeros_like(unit)
    if all(is_free):
        at = likelihood.start()
    else:
        at = np.array([likelihood.mean * is_free[0], np.ones_like(unit)])
    if scale is None:
        lowest = (likelihood.extent * FARTHEST) ** -2
    at, log = (
        _maximise(likelihood, at, is_free, lowest) if any(is_free) else (at, likelihood.log(at)[0])
    )
    found = origin + unit * (at[0] / at[1]), unit * at[1] ** -0.5
    return Fit(*found, log + constant, at[1] < 2 * lowest)


def _refuse(has_none: NDArray[np.bool_], cause: str) -> None:
    if np.count_nonzero(has_none):
        raise NoFitError(f"the likelihood has no maximum, as {cause}", int(has_none.argmax()))


def _sure_extremes(sample: Sample, bounds: Intervals) -> tuple[Array, Array]:
    """`Sample.extremes`, but a value at its bound also suits a loc anywhere beyond that."""
    a, b = bounds.groups.min(bounds.low), bounds.groups.max(bounds.high)
    least, most = [], []
    for low, high, _, groups in sample:
        least.append(groups.min(np.where(high < groups.spread(b), high, np.inf)))
        most.append(groups.max(np.where(low > groups.spread(a), low, -np.inf)))
    return np.minimum(*least), np.maximum(*most)


def _centre_and_spread(
    sample: Sample, least: Array, most: Array, unit: Array
) -> tuple[Array, Array]:
    """Rough values that follow the weights, as rows of little weight may lie far from the rest."""
    middle, totals, parts = least / 2 + most / 2, sample.totals, []
    for low, high, weights, groups in sample:
        # A value that is censored on one side stands at its limit.
        ends = np.where(low > -np.inf, low, high)
        ends = np.minimum(np.maximum(ends, groups.spread(least)), groups.spread(most))
        parts.append(((ends - groups.spread(middle)) / groups.spread(unit), weights, groups))
    centre = sum(groups.sum(w * x) for x, w, groups in parts) / totals
    spread = sum(groups.sum(w * abs(x - groups.spread(centre))) for x, w, groups in parts) / totals
    return middle + unit * centre, unit * spread


def _maximise(
    likelihood: Likelihood, at: Array, is_free: tuple[bool, bool], lowest: Array
) -> tuple[Array, Array]:
    """The best point and its log. `lowest` is the least precision to try."""
    best, best_log = np.empty_like(at), np.empty_like(lowest)
    searching: NDArray[np.intp] = np.arange(len(lowest))
    size = likelihood.weight + likelihood.intervals.groups.sum(abs(likelihood.intervals.weights))
    log, noise = likelihood.log(at)
    for _ in range(_MOST_STEPS):
        gradient, curvature = likelihood.slopes(at)
        step, is_held = _step(gradient, curvature, at[1], is_free, lowest)
        gain = (gradient * step).sum(axis=0)
        # Heavy rows may add little to the log, as do a billion parts that are all within a limit.
        is_done = (gain < np.minimum(1e-12 * size, 100 * noise)) & (~is_held | (at[1] < 2 * lowest))
        if np.count_nonzero(is_done):
            best[:, searching[is_done]] = (at + step)[:, is_done]
            best_log[searching[is_done]] = (log + gain / 2)[is_done]
            if is_done.all():
                return best, best_log
            likelihood = likelihood.of_groups(~is_done)
            searching = searching[~is_done]
            at, step, log, noise, size, lowest = (
                each[..., ~is_done] for each in (at, step, log, noise, size, lowest)
            )
        at, log, noise = _uphill(likelihood, at, step, log - noise, _MOST_HALVINGS)
        if np.count_nonzero(is_lost := np.isnan(log)):
            searching = searching[is_lost]
            break
    raise NoFitError("the likelihood has no maximum that the search could find", int(searching[0]))


def _step(
    gradient: Array,
    curvature: Curvature,
    precision: Array,
    is_free: tuple[bool, bool],
    lowest: Array,
) -> tuple[Array, NDArray[np.bool_]]:
    """Newton's step, and whether the change in the precision was held back."""
    diagonal = np.array([curvature.by_tilt, curvature.by_precision])
    units = abs(diagonal) ** -0.5
    if all(is_free):
        (first, second), both = np.sign(diagonal), curvature.by_both * units[0] * units[1]
    else:
        units[is_free.index(False)], first, second, both = 0, 1.0, 1.0, 0.0
    determinant = np.maximum(abs(first * second - both * both), 1e-12)
    # With `same` on its diagonal, this is the scaled matrix's inverse with each eigenvalue made
    # positive, so that a step always leads uphill.
    same, other = 1 + both * both + determinant, -both * (first + second)
    scaled = gradient * units
    step = units * (same * scaled + other * scaled[::-1]) / (determinant * np.sqrt(2 * same))
    change = np.minimum(step[1], precision * (_STRIDE - 1))
    change = np.maximum(change, np.maximum(precision / _STRIDE, lowest) - precision)
    if np.count_nonzero(is_held := change != step[1]):
        # The tilt moves to its best value for that precision.
        step[0] += np.where(is_held, (change - step[1]) * other * units[0] / (same * units[1]), 0)
        step[1] = change
    return step, is_held


def _uphill(
    likelihood: Likelihood, at: Array, step: Array, floor: Array, halvings: int
) -> tuple[Array, Array, Array]:
    """Halves each group's step until its log is at least `floor`. The log is NaN if that fails."""
    moved = at + step
    log, noise = likelihood.log(moved)
    if not np.count_nonzero(fell := ~(log >= floor)):
        return moved, log, noise
    if not halvings:
        return moved, np.where(fell, np.nan, log), noise
    moved[:, fell], log[fell], noise[fell] = _uphill(
        likelihood.of_groups(fell), at[:, fell], step[:, fell] / 2, floor[fell], halvings - 1
    )
    return moved, log, noise
