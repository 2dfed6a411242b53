"""A box of two or three variables, as a signed sum of the cdf at its corners.

The sums are accurate absolutely. They cancel if the box is narrow or improbable.
"""

import itertools
import math
from functools import cache

import numpy as np

from approxnorm._backend.ufuncs import unchecked
from approxnorm._math.primitives.base import VANISHES

from .box import Array, Boxes, correlation

# Beyond these, rounding in Plackett's integrand would cost more than 1e-14.
_LARGEST_CORRELATION, _SMALLEST_DETERMINANT = 0.995, 1e-7


def _standardised(boxes: Boxes, cov: Array) -> Array:
    """The upper limits, and then the lower ones."""
    return (np.array([boxes.upper, boxes.lower]) - boxes.mean) / np.sqrt(cov.diagonal())


def _at_four_corners(name: str, x: Array, y: Array, rho: float | Array) -> Array:
    return unchecked(name, x[:, None], y, rho)  # type: ignore[no-any-return]


def of_two(boxes: Boxes, cov: Array) -> Array:
    ends = _standardised(boxes, cov)
    cdf = _at_four_corners("bivariate_cdf", ends[..., 0], ends[..., 1], correlation(cov, 0, 1))
    strips = cdf[0] - cdf[1]
    return strips[0] - strips[1]  # type: ignore[no-any-return]


def log_of_two(boxes: Boxes, cov: Array) -> Array:
    """The logarithm, also far out in the tails. It is NaN where the corners still cancel."""
    (x, y), rho = _standardised(boxes, cov).transpose(2, 0, 1), correlation(cov, 0, 1)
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


class Plackett:
    """Three variables, by Plackett's identity (1954).

    The two most correlated variables make a bivariate cdf. The first variable's correlations with
    them are then scaled by t from 0 to 1, and the derivative in t is integrated.
    """

    def __init__(self, cov: Array) -> None:
        self._cov = cov
        opposite = [correlation(cov, 1, 2), correlation(cov, 0, 2), correlation(cov, 0, 1)]
        self._order = sorted(range(3), key=lambda k: -abs(opposite[k]))
        r23, r13, r12 = self._correlations = [opposite[k] for k in self._order]
        self._at_zero = (1 - r23) * (1 + r23)
        self._determinant = self._at_zero * (1 - r12) * (1 + r12) - (r13 - r12 * r23) ** 2
        self.is_accurate = (
            abs(r23) <= _LARGEST_CORRELATION and self._determinant >= _SMALLEST_DETERMINANT
        )

    def __call__(self, boxes: Boxes) -> Array:
        ends = _standardised(boxes, self._cov)[..., self._order].clip(-VANISHES, VANISHES)
        # An axis is turned over if that brings it lower, so that an infinite limit needs no corner.
        signs = np.where(ends[0] + ends[1] > 0, -1.0, 1.0)
        ends = np.where(signs < 0, -ends[::-1], ends)
        total, terms = np.zeros(len(signs)), self._terms()
        for corner in itertools.product([0, 1], repeat=3):
            z = ends[corner, :, range(3)]
            rows = np.flatnonzero(z.min(axis=0) != -VANISHES)
            if rows.size:
                total[rows] += (-1) ** sum(corner) * self._cdf(z[:, rows], signs[rows].T, terms)
        return total

    def _terms(self) -> list[tuple[Array, ...]]:
        """For variables 2 and 3 in turn, what the integrand needs at each value of t."""
        (r23, r13, r12), at_zero, at_one = self._correlations, self._at_zero, self._determinant
        # The determinant reaches 0 about this far beyond t = 1, and the nodes crowd towards that.
        gap = at_one / (2 * at_zero)
        length = math.log1p(1 / gap)
        nodes, weights = _gauss_legendre(16 + 4 * math.ceil(length))
        rest = gap * np.expm1(length * nodes)
        t, weights = 1 - rest, weights * length * (rest + gap)
        determinant = at_one + rest * (1 + t) * (at_zero - at_one)
        terms: list[tuple[Array, ...]] = []
        for own, other in [(r12, r13), (r13, r12)]:
            r = t * own
            s = np.sqrt((1 - r) * (1 + r))
            spread = np.sqrt(determinant)
            # The third variable's z-score, from itself, the first, and the second's residual.
            third = s / spread, -t * other * s / spread, (r * t * other - r23) / spread
            terms.append((own * weights / s, 1 / s, -r / s, *third))
        return terms

    def _cdf(self, z: Array, signs: Array, terms: list[tuple[Array, ...]]) -> Array:
        """At the corner z of axes that were turned over where their sign is −1."""
        pair = unchecked("bivariate_cdf", z[1], z[2], signs[1] * signs[2] * self._correlations[0])
        x, rise = (z * signs)[..., None], 0.0
        for (own, other), (weights, by_own, by_first, *third) in zip(
            [(1, 2), (2, 1)], terms, strict=True
        ):
            residual = x[own] * by_own + x[0] * by_first
            score = (x[other] * third[0] + x[0] * third[1] + residual * third[2]) * signs[
                other, :, None
            ]
            values = unchecked("pdf", residual, 0.0, 1.0) * unchecked("ndtr", score)
            # Unlike a matrix product, this sums each row in the same order whatever the others.
            rise += signs[0] * signs[own] * np.einsum("rt,t->r", values, weights)
        return unchecked("ndtr", z[0]) * pair + unchecked("pdf", z[0], 0.0, 1.0) * rise  # type: ignore[no-any-return]
