"""A box of two or three variables, as a signed sum of the cdf at its corners.

The sums are accurate absolutely. They cancel if the box is narrow or improbable.
"""

import itertools
from functools import cache

import numpy as np

from approxnorm._backend.ufuncs import unchecked
from approxnorm._math.primitives.base import VANISHES
from approxnorm._stats.joint.boxes import Array, Boxes, correlation, of_rows

# Beyond these, rounding in Plackett's integrand would cost more than 1e-14.
_LARGEST_CORRELATION, _SMALLEST_DETERMINANT = 0.995, 1e-7


def _standardised(boxes: Boxes) -> Array:
    """The upper limits, and then the lower ones."""
    return ((np.array([boxes.upper.T, boxes.lower.T]) - boxes.mean.T) / boxes.spreads.T).mT


def _at_four_corners(name: str, x: Array, y: Array, rho: float | Array) -> Array:
    return unchecked(name, x[:, None], y, rho)  # type: ignore[no-any-return]


def of_orthant(boxes: Boxes, in_logs: bool) -> Array:
    """Two variables with at most one finite limit each, so that one corner has all the digits."""
    (upper, lower), is_turned = _standardised(boxes), boxes.lower > -np.inf
    x, y = np.where(is_turned, -lower, upper).T
    rho = np.where(is_turned[:, 0] == is_turned[:, 1], 1, -1) * correlation(boxes.cov, 0, 1)
    return unchecked("bivariate_logcdf" if in_logs else "bivariate_cdf", x, y, rho)  # type: ignore[no-any-return]


def of_two(boxes: Boxes) -> Array:
    ends = _standardised(boxes)
    cdf = _at_four_corners(
        "bivariate_cdf", ends[..., 0], ends[..., 1], correlation(boxes.cov, 0, 1)
    )
    strips = cdf[0] - cdf[1]
    return strips[0] - strips[1]  # type: ignore[no-any-return]


def log_of_two(boxes: Boxes) -> Array:
    """The logarithm, also far out in the tails. It is NaN where the corners still cancel."""
    (x, y), rho = _standardised(boxes).transpose(2, 0, 1), correlation(boxes.cov, 0, 1)
    # Each axis is turned so that the density falls from its upper limit to its lower one.
    at_y = y[0].clip(None, 0).clip(y[1])
    for _ in range(2):
        at_x = (rho * at_y).clip(x[1], x[0])
        at_y = (rho * at_x).clip(y[1], y[0])
    turn_x, turn_y = x[0] + x[1] > 2 * rho * at_y, y[0] + y[1] > 2 * rho * at_x
    x, y = np.where(turn_x, -x[::-1], x), np.where(turn_y, -y[::-1], y)
    logs = _at_four_corners("bivariate_logcdf", x, y, np.where(turn_x == turn_y, rho, -rho))
    largest = logs[0, 0]
    ratios = np.exp(logs - largest)
    share = (1 - ratios[0, 1]) - (ratios[1, 0] - ratios[1, 1])
    # Each ratio has the absolute error of its logarithms as its relative error.
    is_sure = share > 1e-6 * (1 - share) * (1 - largest)
    return np.where(largest == -np.inf, largest, np.where(is_sure, largest + np.log(share), np.nan))


@cache
def _gauss_legendre(count: int) -> tuple[Array, Array]:
    """On [0, 1]."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def of_three(boxes: Boxes) -> Array:
    """By Plackett's identity (1954). It is 0 for a matrix that is too near to singular.

    The two most correlated variables make a bivariate cdf. The first variable's correlations with
    them are then scaled by t from 0 to 1, and the derivative in t is integrated.
    """
    opposite = np.array([correlation(boxes.cov, *pair) for pair in [(1, 2), (0, 2), (0, 1)]]).T
    order = np.argsort(-abs(opposite), axis=1, kind="stable")
    correlations = np.take_along_axis(opposite, order, 1)
    ends = np.take_along_axis(_standardised(boxes), order[None], 2).clip(-VANISHES, VANISHES)
    _, determinant, gap = _determinants(*correlations.T)
    is_accurate = (abs(correlations[:, 0]) <= _LARGEST_CORRELATION) & (
        determinant >= _SMALLEST_DETERMINANT
    )
    counts, total = (
        np.where(is_accurate, 16 + 4 * np.ceil(np.log1p(1 / gap)), 0),
        np.zeros(len(boxes.mean)),
    )
    for count in set(counts.tolist()) - {0}:
        rows = counts == count if len(counts) > 1 else slice(None)
        total[rows] = _sum_of_corners(ends[:, rows], correlations[rows], int(count))
    return total


def _determinants(r23: Array, r13: Array, r12: Array) -> tuple[Array, Array, Array]:
    """At t = 0 and at t = 1, and about how far beyond that the determinant reaches 0."""
    at_zero = (1 - r23) * (1 + r23)
    at_one = at_zero * (1 - r12) * (1 + r12) - (r13 - r12 * r23) ** 2
    return at_zero, at_one, at_one / (2 * at_zero)


def _sum_of_corners(ends: Array, correlations: Array, count: int) -> Array:
    # An axis is turned over if that brings it lower, so that an infinite limit needs no corner.
    signs = np.where(ends[0] + ends[1] > 0, -1.0, 1.0)
    ends = np.where(signs < 0, -ends[::-1], ends)
    total, terms = np.zeros(len(signs)), _terms(correlations, count)
    sides = ([0, 1] if has_lower else [0] for has_lower in (ends[1] > -VANISHES).any(axis=0))
    for corner in itertools.product(*sides):
        z = ends[corner, :, range(3)]
        is_needed = z.min(axis=0) != -VANISHES
        rows = slice(None) if is_needed.all() else is_needed
        own = [[of_rows(each, rows) for each in term] for term in terms]
        found = _cdf(z[:, rows], signs[rows].T, of_rows(correlations, rows)[:, 0], own)
        total[rows] += (-1) ** sum(corner) * found
    return total


def _terms(correlations: Array, count: int) -> list[list[Array]]:
    """For variables 2 and 3 in turn, what the integrand needs for each matrix and value of t."""
    r23, r13, r12 = correlations.T[..., None]
    (at_zero, at_one, gap), (nodes, weights) = _determinants(r23, r13, r12), _gauss_legendre(count)
    # The nodes crowd towards the t at which the determinant is 0.
    length = np.log1p(1 / gap)
    rest = gap * np.expm1(length * nodes)
    t, weights = 1 - rest, weights * length * (rest + gap)
    per_spread = 1 / np.sqrt(at_one + rest * (1 + t) * (at_zero - at_one))
    terms, scaled = [], (t * r12, t * r13)
    for own, (r, other) in zip([r12, r13], [scaled, scaled[::-1]], strict=True):
        s = np.sqrt((1 - r) * (1 + r))
        per_s = 1 / s
        # The third variable's z-score, from itself, the first, and the second's residual.
        third = s * per_spread, other, (r * other - r23) * per_spread
        terms.append([own * weights * per_s, per_s, r, *third])
    return terms


def _cdf(z: Array, signs: Array, r23: Array, terms: list[list[Array]]) -> Array:
    """At the corner z of axes that were turned over where their sign is −1."""
    pair = unchecked("bivariate_cdf", z[1], z[2], signs[1] * signs[2] * r23)
    x, rise = (z * signs)[..., None], 0.0
    for (own, other), (weights, per_s, r, *third) in zip([(1, 2), (2, 1)], terms, strict=True):
        residual = (x[own] - x[0] * r) * per_s
        score = ((x[other] - x[0] * third[1]) * third[0] + residual * third[2]) * signs[
            other, :, None
        ]
        values = unchecked("pdf", residual, 0.0, 1.0) * unchecked("ndtr", score)
        # Unlike a matrix product, this sums each row in the same order whatever the others.
        rise += signs[0] * signs[own] * np.einsum("rt,rt->r", values, weights)
    return unchecked("ndtr", z[0]) * pair + unchecked("pdf", z[0], 0.0, 1.0) * rise  # type: ignore[no-any-return]
