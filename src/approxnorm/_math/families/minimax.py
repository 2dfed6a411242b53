"""The "full" method, in the form that needs no table and so runs on every engine.

**The tail.** Q(x) = exp(−x²/2)·M(x) for x ≥ 0, where M falls slowly from ½ to about 0.4/x.
1/M = 2 + x·(2.5 − T(x)) for a rational function T, whose rounding hardly shows in that sum.
The logarithm of Q, erfcx and the hazard all follow from M with no cancellation.

**The quantile.** Let q = min(p, 1 − p) and L = −log q. For L < 9, x = (2p − 1)(√(π/2) + G·R(G)),
where G = −log(4q(1 − q)) is the paper's variable. Further out, |x| = z − C(log L − 2)/z with
z = √(2L). R and C are rational functions.

_kernel/families/minimax.hpp reads tables instead, and shares only C with this module, which also
hands the kernel its tables. tools/fit/minimax.py writes all the numbers.
"""

import math
import os
from functools import cache

import numpy as np
from numpy.typing import NDArray

from approxnorm._math.integral_polynomials import PIVOT, RATIO, WEDGE
from approxnorm._math.minimax_polynomials import POLYNOMIALS
from approxnorm._methods import Grids

from ..primitives.base import ROW_TERMS, VANISHES, Primitives, ScalarPrimitives, Value, polynomial
from . import minimax_pieces
from .base import Family, log_of_twice

ERF_SERIES_END = 0.5  # from here on erf is 1 − erfc
OUTER_START = 9.0  # the L from which C is used
OUTER_END = {"float64": 1e19, "float32": 1e10}  # the L from which C/z is below rounding

_SQRT_2, _SQRT_HALF = math.sqrt(2), math.sqrt(0.5)
# Correctly rounded, which computing them would not ensure.
SQRT_HALF_PI = 1.2533141373155003
INVERSE_SQRT_2PI = 0.3989422804014327
_LOG_SQRT_2PI = 0.9189385332046728

# In the order in which _kernel/families/minimax/coefficients.hpp reads them.
_KERNEL_POLYNOMIALS = (
    *("rise_0", "rise_1", "rise_2", "quantile_0", "quantile_1", "quantile_2"),
    *("asymptotic", "outer_top", "outer_bottom", "exp", "log"),
)


def knots(grids: Grids) -> dict[str, NDArray[np.float64]]:
    """The arguments at which each of the kernel's tables has a row."""
    erf = np.arange(round(grids.erf_end / grids.erf_step) + 1) * grids.erf_step
    per_binade = 2**grids.quantile_bits
    binade, within = np.divmod(np.arange(grids.quantile_binades * per_binade + 1), per_binade)
    return {
        "tail": np.arange(round(grids.cdf_end / grids.cdf_step) + 1) * grids.cdf_step,
        "erf": erf,
        "erfc": erf,
        "quantile": 2.0 ** (binade - grids.quantile_binades - 1) * (1 + within / per_binade),
    }


@cache
def tables(grids: Grids) -> dict[str, NDArray[np.float64]]:
    """The value and the slope at each knot. For the quantile, those are |x| and 1/pdf(x)."""
    rows = np.load(os.path.join(os.path.dirname(__file__), "minimax_rows.npy"))
    lengths = {name: len(each) for name, each in knots(grids).items()}
    return dict(zip(lengths, np.split(rows, np.cumsum([*lengths.values()])[:-1]), strict=True))


@cache
def _cdf_series(grids: Grids) -> NDArray[np.float64]:
    """Taylor's polynomial of cdf(r + d) in d, at every second knot r and at its mirror image."""
    r, (value, slope) = knots(grids)["tail"][::2], tables(grids)["tail"][::2].T
    terms = [value, slope]
    for n in range(1, ROW_TERMS - 1):
        # From Q″ = −x·Q′.
        terms.append(-(r * terms[n] + (n - 1) / n * terms[n - 1]) / (n + 1))
    tail = np.column_stack(terms)
    below, above = tail * (-1) ** np.arange(ROW_TERMS), np.eye(1, ROW_TERMS) - tail
    return np.concatenate([below[:0:-1], above])


class Minimax(Family):
    """The standard distribution, to the last few bits."""

    keeps_nan = True

    def __init__(self, ops: Primitives, grids: Grids) -> None:
        self._ops, self._grids = ops, grids
        self._polynomials = POLYNOMIALS[ops.dtype]

    @staticmethod
    def numbers_for_kernel(coefficients: Grids, dtype: str) -> NDArray[np.float64]:
        """The grids and the constants; then each polynomial and table, after its length."""
        pieces = minimax_pieces.pieces().values()
        parts: list[NDArray[np.floating]] = [
            *(np.array(POLYNOMIALS[dtype][name]) for name in _KERNEL_POLYNOMIALS),
            *map(np.array, RATIO[dtype]),
            np.concatenate(WEDGE[dtype]),
            *(each.ravel() if dtype == "float32" else np.empty(0) for each in pieces),
            *tables(coefficients).values(),
        ]
        listed = (np.concatenate([[len(part)], part.ravel()], dtype=np.float64) for part in parts)
        extents = [*minimax_pieces.TAIL, *minimax_pieces.ERF, minimax_pieces.QUANTILE_START]
        return np.concatenate([coefficients, [OUTER_END[dtype], PIVOT], extents, *listed])

    def cdf(self, x: Value) -> Value:
        ops, grids, size = self._ops, self._grids, self._ops.abs(x)
        # M is clamped where the Gaussian is, so that a compiler can merge the two clamps.
        tail = ops.times_gaussian(self._tail_without_exp(size, ops.gaussian_end(0.5)), size, 0.5)
        fitted = ops.where(x < 0, tail, 1 - tail)
        if not isinstance(ops, ScalarPrimitives):
            return fitted
        # For one value at a time, a table is faster.
        return ops.nearest_polynomial(_cdf_series(grids), 2 * grids.cdf_step, x, fitted)

    def logcdf(self, x: Value) -> Value:
        ops, size = self._ops, self._ops.abs(x)
        # `tail` is Q for x ≥ 0, and M for x < 0. Beyond `far`, log M is lost in rounding x²/2.
        tail = ops.times_gaussian(self._tail_without_exp(size), ops.where(x < 0, 0.0, size), 0.5)
        # SQL has no log1p, so log(1 − Q) is corrected below for the rounding of 1 − Q. The clamp
        # stops a compiler from cancelling that correction. One logarithm serves both signs of x.
        rounded = ops.at_most(1 - tail, 2.0)
        log = ops.unchecked_log(ops.where(x < 0, tail, rounded))
        return log - ops.where(x < 0, self._half_square(size), tail + (rounded - 1))

    def pdf(self, x: Value) -> Value:
        return self._ops.times_gaussian(INVERSE_SQRT_2PI, self._ops.abs(x), 0.5)

    def logpdf(self, x: Value) -> Value:
        return -self._half_square(self._ops.abs(x)) - _LOG_SQRT_2PI

    def hazard(self, x: Value) -> Value:
        ops, size = self._ops, self._ops.abs(x)
        # Beyond `far` the hazard is x to the last digit.
        above = ops.where(x > ops.far, x, INVERSE_SQRT_2PI / self._tail_without_exp(size))
        return ops.where(x < 0, self.pdf(x) / self.cdf(size), above)

    def erf(self, x: Value) -> Value:
        ops = self._ops
        near = ops.abs(x) < ERF_SERIES_END
        small = ops.where(near, x, 0.0)
        series = small + small * self._fitted("erf", small * small)
        rest = 1 - self._erfc_of_size(ops.abs(x))
        return ops.where(near, series, ops.where(x < 0, -rest, rest))

    def erfc(self, x: Value) -> Value:
        small = self._erfc_of_size(self._ops.abs(x))
        return self._ops.where(x < 0, 2 - small, small)

    def erfcx(self, x: Value) -> Value:
        ops, size = self._ops, self._ops.abs(x)
        # Beyond `far`, erfcx falls as 1/x.
        shrink = ops.far / 2 / ops.at_least(size, ops.far / 2)
        above = 2 * self._tail_without_exp(_SQRT_2 * ops.at_most(size, ops.far / 2)) * shrink
        # erfcx(−x) = 2·exp(x²) − erfcx(x).
        return ops.where(x < 0, 2 / ops.times_gaussian(1.0, size, 1.0) - above, above)

    def ppf(self, p: Value) -> Value:
        return self._invert(2 * p - 1, self._ops.where(p < 0.5, p, 1 - p))

    def ilogcdf(self, log_p: Value) -> Value:
        ops = self._ops
        s = self._expm1(log_of_twice(ops, log_p))
        q = ops.where(s < 0, ops.exp(log_p), -self._expm1(log_p))
        minus_log_q = ops.where(s < 0, -log_p, ops.minus_log(ops.where(s < 0, 1.0, q)))
        return self._invert(s, q, minus_log_q)

    def central_inverse(self, s: Value) -> Value:
        q = (1 - self._ops.abs(s)) / 2
        return self._invert(s, q)

    def erfinv(self, s: Value) -> Value:
        return self.central_inverse(s) * _SQRT_HALF

    def erfcinv(self, y: Value) -> Value:
        # The logarithm is taken before halving, which would round a subnormal y.
        small = self._ops.where(y < 1, y, 2 - y)
        minus_log_q = self._ops.minus_log(small) + math.log(2)
        # With the minus sign last, erfcinv(1) is −0, as in SciPy.
        return self._invert(y - 1, small / 2, minus_log_q) * -_SQRT_HALF

    def far_quantile(self, minus_log_q: Value) -> Value:
        """The size of the quantile, for a tail q whose −log q is at least `OUTER_START`."""
        ops = self._ops
        v = ops.unchecked_log(ops.at_most(minus_log_q, OUTER_END[ops.dtype])) - 2
        # 2L overflows for the largest L that can be passed in.
        z = 2 * ops.sqrt(minus_log_q / 2)
        return z - self._fitted("outer_top", v) / (self._fitted("outer_bottom", v) * z)

    def _fitted(self, name: str, x: Value) -> Value:
        return polynomial(self._polynomials[name], x)

    def _half_square(self, size: Value) -> Value:
        size = self._ops.flush_tiny(size)
        return self._ops.multiply(size / 2, size)

    def _erfc_of_size(self, size: Value) -> Value:
        # M barely notices that √2·x is rounded. The exponential would, so it takes x itself.
        scaled = self._tail_without_exp(_SQRT_2 * self._ops.at_most(size, VANISHES))
        return self._ops.times_gaussian(2 * scaled, size, 1.0)

    def _tail_without_exp(self, size: Value, limit: float | None = None) -> Value:
        """M = Q·exp(x²/2), with |x| clamped to the limit, which by default is `far`."""
        x = self._ops.flush_tiny(self._ops.at_most(size, limit or self._ops.far))
        bottom = self._fitted("tail_bottom", x)
        return bottom / (bottom * (2 + 2.5 * x) - x * self._fitted("tail_top", x))

    def _expm1(self, y: Value) -> Value:
        """exp(y) − 1 for y ≤ 1, which SQL lacks and XLA does not compute accurately enough.

        The last term corrects for the rounding of exp(y). The clamp stops a compiler dropping it.
        """
        ops = self._ops
        y = ops.at_least(y, -40.0)
        rounded = ops.at_most(ops.exp(y), 3.0)
        return (rounded - 1) + rounded * (y - ops.unchecked_log(rounded))

    def _invert(self, signed_s: Value, q: Value, minus_log_q: Value | None = None) -> Value:
        """The quantile, from 2p − 1 and the smaller tail q. Pass L = −log q if q may underflow."""
        ops, is_central = self._ops, q > math.exp(-OUTER_START)
        # One logarithm serves both G and L. G's factor 4 is applied afterwards, because the C
        # library's log takes another branch near 1, which a processor could not predict.
        log = ops.minus_log(ops.where(is_central, q * (1 - q), q))
        g = ops.for_gradient(log > OUTER_START + 1, OUTER_START, log - math.log(4))
        ratio = self._fitted("central_top", g) / self._fitted("central_bottom", g)
        central = signed_s * (SQRT_HALF_PI + g * ratio)

        large = ops.into_domain(log if minus_log_q is None else minus_log_q, OUTER_START)
        size = self.far_quantile(large)
        return ops.where(is_central, central, ops.where(signed_s < 0, -size, size))
