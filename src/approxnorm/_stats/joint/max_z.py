"""The largest of correlated z-scores: its p-values and its critical values.

Each function takes a value for each row, and correlations for each row or for all. Where it is
one-sided, the test is for large scores. It also returns the errors that are beyond the tolerance.
"""

from collections.abc import Callable

import numpy as np

from approxnorm._backend.ufuncs import unchecked

from .boxes import Array, Boxes, Indices, of_rows
from .exact import up_to_three as few
from .solve import Solution
from .stopping import Effort

_MOST_STEPS = 100
# The first guesses need no smaller error than this.
_ROUGH = 0.02


def _log_inside(z: Array, matrices: Array, sides: int, effort: Effort) -> tuple[Array, list[float]]:
    upper = np.repeat(z[:, None], matrices.shape[-1], axis=1)
    lower = -upper if sides == 2 else np.full(upper.shape, -np.inf)
    solution = Solution(Boxes(lower, upper, np.zeros(upper.shape), matrices), effort)
    return solution.values(True), solution.missed


def pvalue(z: Array, matrices: Array, sides: int, effort: Effort) -> tuple[Array, list[float]]:
    z = abs(z) if sides == 2 else z
    logs, missed = _log_inside(z, matrices, sides, effort)
    single = sides * unchecked("sf", z, 0.0, 1.0)
    # The true value is between the single test's and Bonferroni's, so an estimate gains by this.
    return (0.0 - np.expm1(logs)).clip(single, matrices.shape[-1] * single), missed


def critical_value(
    p: Array, rest: Array, matrices: Array, sides: int, effort: Effort
) -> tuple[Array, list[float]]:
    """`rest` is 1 − p, which may have more digits."""
    size, wanted = matrices.shape[-1], np.where(p < 0.5, np.log1p(-p), np.log(rest))
    if sides == 2:
        least = np.where(
            p < 0.5, unchecked("isf", p / 2, 0.0, 1.0), 2**0.5 * unchecked("erfinv", rest)
        )
    else:
        least = unchecked("ilogcdf", wanted, 0.0, 1.0)
    least[np.isnan(matrices[:, 0, 0] + wanted) | (p < 0)] = np.nan
    most = np.maximum(least, unchecked("ilogsf", np.log(p) - np.log(sides * size), 0.0, 1.0))
    (rows,) = ((p > 0) & (rest > 0) & (size > 1) & ~np.isnan(least)).nonzero()
    found, missed = least.copy(), list[float]()
    if rows.size:
        # Near 0, a two-sided probability is a power of z, so the search is over log z.
        there, back = (np.log, np.exp) if sides == 2 else (np.positive, np.positive)

        def log_at(some: Indices, x: Array, effort: Effort) -> Array:
            logs, errors = _log_inside(back(x), of_rows(matrices, rows[some]), sides, effort)
            missed[:] = [*missed, *errors][-len(rows) :]
            return logs

        x = _solve(log_at, wanted[rows], there(least[rows]), there(most[rows]), effort, size)
        found[rows] = back(x).clip(least[rows], most[rows])
    return found, missed


def _solve(
    log_at: Callable[[Indices, Array, Effort], Array],
    wanted: Array,
    low: Array,
    high: Array,
    effort: Effort,
    size: int,
) -> Array:
    """By secants on the probit of the probability, which is almost a line.

    `scipy.optimize.elementwise` would take several more estimates, all at the full tolerance.
    """

    def gaps(logs: Array, rows: Indices) -> Array:
        return unchecked("ilogcdf", logs, 0.0, 1.0) - goal[rows]  # type: ignore[no-any-return]

    def step_from(x: Array, gap: Array, slope: Array) -> Array:
        """NaN after a box that was impossible, which leaves it to bisection."""
        return np.where(slope < np.inf, x - gap / slope, np.nan)

    goal, found = unchecked("ilogcdf", wanted, 0.0, 1.0), np.empty(len(wanted))
    rows, is_exact = np.arange(len(wanted)), size <= few.MOST_VARIABLES
    rough = Effort(max(effort.relative, _ROUGH), max(effort.relative, _ROUGH))
    both = np.tile(rows, 2)
    at_low, at_high = np.split(gaps(log_at(both, np.append(low, high), rough), both), 2)
    slope = (at_high - at_low) / (high - low)
    x, before = step_from(high, at_high, slope).clip(low, high), np.full((2, len(rows)), np.nan)
    # A gap of this size changes the smaller of p and 1 − p by about the tolerance.
    allowed = (1e-13 if is_exact else effort.relative) / (1 + abs(goal))
    for _ in range(_MOST_STEPS):
        x = np.where((x >= low) & (x <= high), x, (low + high) / 2)
        gap = gaps(log_at(rows, x, effort), rows)
        low, high = np.where(gap < 0, x, low), np.where(gap > 0, x, high)
        # The secant of two estimates that differ only by their errors would have any slope.
        is_apart = abs(gap - before[1]) > 10 * allowed[rows]
        slope = np.where(is_apart, (gap - before[1]) / (x - before[0]), slope)
        before, x = np.array([x, gap]), step_from(x, gap, slope)
        # The slope is good to a tenth at least, so the last step leaves little of a small gap.
        goes_on = (abs(gap) > 3 * allowed[rows]) & (high - low > 1e-15 * (1 + abs(low)))
        found[rows] = np.where(np.isfinite(x), x, before[0]).clip(low, high)
        if not goes_on.any():
            break
        rows, x, low, high, slope = (each[goes_on] for each in (rows, x, low, high, slope))
        before = before[:, goes_on]
    return found
