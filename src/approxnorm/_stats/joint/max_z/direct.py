"""The p-values and the critical values of z-tests, with a box for each.

Each function takes a value for each row, and correlations for each row or for all. It also returns
each p-value's error, as `Solution.missed` does.
"""

from typing import Any

import numpy as np

from approxnorm._backend.ufuncs import unchecked
from approxnorm._stats.joint.boxes import Array, Boxes, Indices, of_rows
from approxnorm._stats.joint.exact import up_to_three
from approxnorm._stats.joint.solve import Solution
from approxnorm._stats.joint.stopping import Effort

from .curve import FINE, Values

_MOST_STEPS = 100
# The first guesses need no smaller error than this.
_ROUGH = 0.02
# From a probit this far below its goal, a secant says little about the slope at the root.
_FAR = 2
# A search takes about this many estimates, which share the cap on its row's work.
_ESTIMATES = 4


def values_at(z: Array, matrices: Array, sides: int, effort: Effort) -> Values:
    """Even where only 1 − P counts, an estimate that has a large error in P cannot be trusted."""
    effort = effort._replace(relative=min(effort.relative, max(effort.of_outside, _ROUGH)))
    upper = np.repeat(z[:, None], matrices.shape[-1], axis=1)
    lower = -upper if sides == 2 else np.full(upper.shape, -np.inf)
    solution = Solution(Boxes(lower, upper, np.zeros(upper.shape), matrices), effort)
    return Values(solution.values(True), solution.missed, solution.is_exact)


def pvalue(z: Array, matrices: Array, sides: int, effort: Effort) -> tuple[Array, Array]:
    logs, missed, _ = values_at(z, matrices, sides, effort)
    return 0.0 - np.expm1(logs), missed


def bracket_of(p: Array, rest: Array, sides: int, size: int) -> Array:
    """The single test's critical value, and Bonferroni's. `rest` is 1 − p, with its own digits."""
    if sides == 2:
        # Half of the least float would be 0, so the halving is done in logarithms.
        of_small = unchecked("ilogsf", np.log(p) - np.log(2), 0.0, 1.0)
        least = np.where(p < 0.5, of_small, 2**0.5 * unchecked("erfinv", rest))
    else:
        least = unchecked("ilogcdf", log_of_rest(p, rest), 0.0, 1.0)
    least[(p < 0) | (rest < 0)] = np.nan
    most = np.maximum(least, unchecked("ilogsf", np.log(p) - np.log(sides * size), 0.0, 1.0))
    return np.array([least, most])


def log_of_rest(p: Array, rest: Array) -> Array:
    return np.where(p < 0.5, np.log1p(-p), np.log(rest))


def critical_value(
    p: Array, rest: Array, matrices: Array, sides: int, effort: Effort
) -> tuple[Array, Array]:
    size = matrices.shape[-1]
    bracket = np.where(np.isnan(matrices[:, 0, 0]), np.nan, bracket_of(p, rest, sides, size))
    (rows,) = (np.isfinite(bracket[0]) & (rest > 0) & (size > 1)).nonzero()
    found, missed = bracket[0].copy(), np.zeros(len(p))
    if rows.size:
        wanted, effort = log_of_rest(p, rest)[rows], effort._replace(share_of_cap=1 / _ESTIMATES)
        z, missed[rows] = _solve(wanted, bracket[:, rows], of_rows(matrices, rows), sides, effort)
        found[rows] = z.clip(*bracket[:, rows])
    return found, missed


def _solve(
    wanted: Array, bracket: Array, matrices: Array, sides: int, effort: Effort
) -> tuple[Array, Array]:
    """The z whose box has the wanted log, by secants on the probit of P, which is almost a line.

    `scipy.optimize.elementwise` would take several more estimates, all at the full tolerance.
    """

    def gaps(rows: Indices, x: Array, effort: Effort) -> Array:
        logs, missed[rows], is_exact[rows] = values_at(
            to_z(x), of_rows(matrices, rows), sides, effort
        )
        return unchecked("ilogcdf", logs, 0.0, 1.0) - goal[rows]  # type: ignore[no-any-return]

    def step_from(x: Array, gap: Array, slope: Array) -> Array:
        """NaN after a box that was impossible, which leaves it to bisection."""
        return np.where(slope < np.inf, x - gap / slope, np.nan)

    # Near 0, a two-sided probability is a power of z, so the search is over x = log z.
    to_x, to_z = (np.log, np.exp) if sides == 2 else (np.positive, np.positive)
    goal, (found, missed) = unchecked("ilogcdf", wanted, 0.0, 1.0), np.zeros((2, len(wanted)))
    rows: Any = np.arange(len(wanted))
    is_exact = np.zeros(len(wanted), bool)
    if_exact = 1e-13 if matrices.shape[-1] <= up_to_three.MOST_VARIABLES else FINE
    (low, high), tolerance = to_x(bracket), max(effort.relative, _ROUGH)
    rough = Effort(tolerance, tolerance, share_of_cap=effort.share_of_cap / 2)
    at_low, at_high = np.split(gaps(np.tile(rows, 2), np.append(low, high), rough), 2)
    slope = (at_high - at_low) / (high - low)
    if (far := (at_low < -_FAR).nonzero()[0]).size:
        # The probit rises at least as fast as z (Gaussian isoperimetry), so this is below the root.
        near = to_x(np.fmax(to_z(high) - abs(at_high) - 10 * _ROUGH, to_z(low)))[far]
        slope[far] = (at_high[far] - gaps(far, near, rough)) / (high[far] - near)
    x, before = step_from(high, at_high, slope).clip(low, high), np.full((2, len(rows)), np.nan)
    for _ in range(_MOST_STEPS):
        x = np.where((x >= low) & (x <= high), x, (low + high) / 2)
        gap, error = gaps(rows, x, effort), np.minimum(missed[rows], _ROUGH)
        # A gap of this size changes the smaller of p and 1 − p by about the estimate's error.
        allowed = np.where(is_exact[rows], if_exact, np.maximum(error, effort.relative))
        allowed /= 1 + abs(goal[rows])
        low, high = np.where(gap < 0, x, low), np.where(gap > 0, x, high)
        # The secant of two estimates that differ only by their errors would have any slope.
        is_apart = abs(gap - before[1]) > 10 * allowed
        slope = np.where(is_apart, (gap - before[1]) / (x - before[0]), slope)
        before, x = np.array([x, gap]), step_from(x, gap, slope)
        # The slope is good to a tenth at least, so the last step leaves little of a small gap.
        goes_on = (abs(gap) > 3 * allowed) & (high - low > 1e-15 * (1 + abs(low)))
        found[rows] = np.where(np.isfinite(x), x, before[0]).clip(low, high)
        if not goes_on.any():
            break
        rows, x, low, high, slope = (each[goes_on] for each in (rows, x, low, high, slope))
        before = before[:, goes_on]
    return to_z(found), missed
