"""Boxes of up to three variables, with no sampling.

A sum over the corners is fast, but only absolutely accurate. Where its result is small, one
variable is integrated over instead, in logarithms.
"""

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from approxnorm._backend.ufuncs import unchecked

from . import corners
from .box import Array, Boxes, correlation
from .quadrature import log_integral

# Above this, a sum over the corners has about nine digits.
_SMALL = 1e-6


def cdf(upper: Any, mean: Any, cov: Any, in_logs: bool) -> Any:
    """For one or two variables with no lower limits. `upper` has a number or an array for each.

    None if a variable has no variance.
    """
    name, variances = "logcdf" if in_logs else "cdf", [cov[k][k] for k in range(len(cov))]
    if min(variances) <= 0:
        return None
    if len(cov) == 1:
        return unchecked(name, upper[0], mean[0], math.sqrt(variances[0]))
    x, y = ((upper[k] - mean[k]) / math.sqrt(variances[k]) for k in (0, 1))
    return unchecked(f"bivariate_{name}", x, y, correlation(cov, 0, 1))


def of_one_pair(
    lower: Sequence[float], upper: Sequence[float], mean: Sequence[float], cov: list[list[float]]
) -> float | None:
    """One box of two variables in Python's floats, which is several times as fast as in arrays.

    None unless the box is an ordinary one with a probability that is not small.
    """
    if not (cov[0][0] > 0 < cov[1][1] and lower[0] < upper[0] and lower[1] < upper[1]):
        return None
    spread = math.sqrt(cov[0][0]), math.sqrt(cov[1][1])
    x = [(end[0] - mean[0]) / spread[0] for end in (upper, upper, lower, lower)]
    y = [(end[1] - mean[1]) / spread[1] for end in (upper, lower, upper, lower)]
    first, second, third, fourth = unchecked("bivariate_cdf", x, y, correlation(cov, 0, 1)).tolist()
    found = (first - third) - (second - fourth)
    return min(found, 1.0) if found >= _SMALL else None


def probability(boxes: Boxes, cov: Array, in_logs: bool) -> Array:
    if len(cov) == 1:
        name = "log_prob_between" if in_logs else "prob_between"
        return unchecked(name, *(each[:, 0] for each in boxes), cov[0, 0] ** 0.5)  # type: ignore[no-any-return]
    if len(cov) == 2:
        found = corners.of_two(boxes, cov)
    elif (plackett := corners.Plackett(cov)).is_accurate:
        found = plackett(boxes)
    else:
        found = np.where(np.isnan(boxes).any(axis=(0, 2)), np.nan, 0.0)
    (small,) = (found < _SMALL).nonzero()
    found = np.minimum(found, 1.0)
    found = np.log(found) if in_logs else found
    if small.size:
        logs = np.minimum(_log_of_small(boxes.select(small), cov), 0.0)
        found[small] = logs if in_logs else np.exp(logs)
    return found


def _log_of_small(boxes: Boxes, cov: Array) -> Array:
    if len(cov) < 2:
        return probability(boxes, cov, True) if len(cov) else np.zeros(len(boxes.mean))
    logs = corners.log_of_two(boxes, cov) if len(cov) == 2 else np.full(len(boxes.mean), np.nan)
    logs[(boxes.lower == boxes.upper).any(axis=1)] = -np.inf
    (unsure,) = np.isnan(logs).nonzero()
    # An integral takes hundreds of points, so a few at a time keep the memory small.
    for first in range(0, unsure.size, 256):
        rows = unsure[first : first + 256]
        logs[rows] = _by_integration(boxes.select(rows), cov)
    return logs


def _condition(cov: Array, outer: int, others: list[int]) -> Array:
    """The others' covariance given the outer variable. It cancels, so it is worked out exactly."""

    def entry(i: int, j: int) -> float:
        explained = Fraction(cov[i, outer]) * Fraction(cov[j, outer]) / Fraction(cov[outer, outer])
        return float(Fraction(cov[i, j]) - explained)

    return np.array([[entry(i, j) for j in others] for i in others])


def _by_integration(boxes: Boxes, cov: Array) -> Array:
    """Over the z-score of one of the two most correlated variables."""
    pairs = itertools.combinations(range(len(cov)), 2)
    outer, _ = max(pairs, key=lambda pair: abs(correlation(cov, *pair)))
    others, spread = [k for k in range(len(cov)) if k != outer], cov[outer, outer] ** 0.5
    given, slopes, inner = (
        _condition(cov, outer, others),
        cov[others, outer] / spread,
        boxes.select((..., others)),
    )
    lower, upper, mean = boxes.select((..., outer))
    start, end = (lower - mean) / spread, (upper - mean) / spread

    low, high = _support(inner, given, slopes)
    is_free = given.diagonal() > 0
    given, slopes, inner = given[is_free][:, is_free], slopes[is_free], inner.select((..., is_free))

    def log_integrand(rows: NDArray[np.intp], z: Array) -> Array:
        lower, upper, mean = inner.select(np.repeat(rows, z.shape[1]))
        logs = _log_of_small(Boxes(lower, upper, mean + z.reshape(-1, 1) * slopes), given)
        return logs.reshape(z.shape) + unchecked("logpdf", z, 0.0, 1.0)  # type: ignore[no-any-return]

    # The integrand is below the density, so its value at any point bounds where it can matter.
    low, high = np.maximum(start, low), np.minimum(end, high)
    (rows,) = ((low < high) | ((low == start) & (high == end) & np.isfinite(low))).nonzero()
    reach = np.full(len(low), np.inf)
    probe = unchecked("mean_between", low[rows], high[rows], 0.0, 1.0)
    reach[rows] = 2 * np.sqrt(25 - log_integrand(rows, probe[:, None])[:, 0] * (0.5 + 1e-15))
    low, high = np.maximum(low, -reach), np.minimum(high, reach)
    # A narrow interval is measured from its start, so that it keeps its width.
    is_narrow = (low == start) & (high == end) & (end - start < 1)
    origin = np.where(is_narrow, start, 0.0)
    low, high = low - origin, np.where(is_narrow, (upper - lower) / spread, high)

    def from_origin(some: NDArray[np.intp], steps: Array) -> Array:
        return log_integrand(rows[some], origin[rows[some], None] + steps)

    (rows,), logs = (reach < np.inf).nonzero(), np.full(len(low), -np.inf)
    logs[rows] = log_integral(from_origin, low[rows], high[rows])
    return logs


def _support(inner: Boxes, given: Array, slopes: Array) -> tuple[Array, Array]:
    """The z-scores between which the inner box is possible. Only a singular matrix limits those."""
    # Combinations of the inner variables that the outer one determines.
    fixed = [weights for weights in np.eye(len(given)) if weights @ given @ weights <= 0]
    if not fixed and len(given) == 2 and abs(correlation(given, 0, 1)) == 1:
        fixed = [np.array([-given[0, 1] / given[0, 0], 1])]
    low, high = np.full(len(inner.mean), -np.inf), np.full(len(inner.mean), np.inf)
    for weights in fixed:
        used = weights != 0
        ends = np.sort((np.array(inner[:2]) - inner.mean)[..., used] * weights[used], axis=0)
        least, most = ends.sum(axis=2)
        if slope := weights @ slopes:
            least, most = np.sort([least / slope, most / slope], axis=0)
            low, high = np.maximum(low, least), np.minimum(high, most)
        else:
            high[(least >= 0) | (most <= 0)] = -np.inf
    return low, high
