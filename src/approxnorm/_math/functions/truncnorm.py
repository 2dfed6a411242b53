"""The standard normal distribution, truncated to [a, b].

_kernel/functions/truncnorm.hpp does the same.

**Probabilities.** Far out an interval's mass underflows, and its logarithm is too large to keep the
digits of a difference. So each mass is taken relative to the density at the interval's point
nearest to 0. On that scale the tail beyond t is exp(−fall)/hazard(t), for the fall of the log
density from that point to t.

**Quantiles.** The normal's cdf at the quantile is (1 − q)·cdf(a) + q·cdf(b), and the same holds for
the sf and for erf. Whichever of the three is smallest is inverted, since it has the most digits.
"""

import math

from approxnorm._math.families.minimax import Minimax
from approxnorm._math.primitives.base import Primitives, Value

from .intervals import NARROW, relative_mean_density
from .relatives import define_relative

# The size of quantile below which erf is inverted.
_CENTRAL = {"float64": 2.0**-8, "float32": 2.0**-3}


def _fall(to: Value, start: Value) -> Value:
    return (to - start) * (to / 2 + start / 2)


class Truncnorm:
    def __init__(self, ops: Primitives, normal: Minimax, a: Value, b: Value) -> None:
        self._ops, self._normal = ops, normal
        self._a, self._b = ops.nan_unless(a < b, a), ops.nan_unless(a < b, b)

    def cdf(self, x: Value) -> Value:
        return self._ops.exp(self._log_share(self._a, self._clip(x)))

    def sf(self, x: Value) -> Value:
        return self._ops.exp(self._log_share(self._clip(x), self._b))

    def logcdf(self, x: Value) -> Value:
        return self._log(self._log_share(self._a, self._clip(x)), self.sf(x))

    def logsf(self, x: Value) -> Value:
        return self._log(self._log_share(self._clip(x), self._b), self.cdf(x))

    def pdf(self, x: Value) -> Value:
        return self._ops.exp(self.logpdf(x))

    def logpdf(self, x: Value) -> Value:
        ops, a, b = self._ops, self._a, self._b
        log = -_fall(ops.abs(x), self._nearest(a, b)) - ops.log(self._scaled_mass(a, b))
        return ops.where((x < a) | (x > b), -math.inf, log)

    def ppf(self, q: Value) -> Value:
        return self._quantile(1 - q, q)

    def isf(self, q: Value) -> Value:
        return self._quantile(q, 1 - q)

    def _larger(self, x: Value, y: Value) -> Value:
        return self._ops.where(x < y, y, x)

    def _clip(self, x: Value) -> Value:
        return -self._larger(-self._larger(x, self._a), -self._b)

    def _nearest(self, low: Value, high: Value) -> Value:
        """The least |x| in the interval."""
        return self._ops.at_least(self._larger(low, -high), 0.0)

    def _scaled_mass(self, low: Value, high: Value) -> Value:
        ops, least, span = self._ops, self._nearest(low, high), high - low
        # The interval, mirrored if need be so that the end is the further from 0.
        start, end = self._larger(low, -high), self._larger(high, -low)

        def tail(size: Value) -> Value:
            return ops.exp(-_fall(size, least)) / self._normal.hazard(size)

        first = tail(ops.abs(start))
        wide = ops.where(start < 0, math.sqrt(2 * math.pi) - first, first) - tail(end)
        offset = (start - least) + span / 2
        at_middle = ops.exp(-offset * (least + offset / 2))
        narrow = span * at_middle * relative_mean_density(ops, least + offset, span)
        return ops.where(span * ops.at_least(end, 1.0) < NARROW[ops.dtype], narrow, wide)

    def _log_share(self, low: Value, high: Value) -> Value:
        """The logarithm of the probability of a part of [a, b]."""
        ops, a, b = self._ops, self._a, self._b
        factor = self._scaled_mass(low, high) / self._scaled_mass(a, b)
        log = ops.log(factor) - _fall(self._nearest(low, high), self._nearest(a, b))
        return ops.where(low == high, -math.inf, ops.at_most(log, 0.0))

    def _log(self, log_share: Value, other_share: Value) -> Value:
        return self._ops.where(other_share < 0.5, self._ops.log1p(0.0 - other_share), log_share)

    def _quantile(self, of_a: Value, of_b: Value) -> Value:
        ops, normal, a, b = self._ops, self._normal, self._a, self._b

        def log_mean_cdf(sign: float) -> Value:
            first = normal.logcdf(sign * a) - ops.minus_log(of_a)
            second = normal.logcdf(sign * b) - ops.minus_log(of_b)
            log = self._larger(first, second) + ops.log1p(ops.exp(-ops.abs(first - second)))
            return ops.where(log > -math.inf, log, -math.inf)

        below, above = log_mean_cdf(1.0), log_mean_cdf(-1.0)
        x = ops.where(below < above, 1.0, -1.0) * normal.ilogcdf(-self._larger(-below, -above))
        erf = of_a * normal.erf(a * math.sqrt(0.5)) + of_b * normal.erf(b * math.sqrt(0.5))
        x = ops.where(ops.abs(x) < _CENTRAL[ops.dtype], normal.central_inverse(erf), x)
        # Beyond 1e154 the logarithms overflow, and all the mass is at the end nearest to 0.
        x = self._clip(ops.where(ops.abs(x) < math.inf, x, 0.0))
        return ops.nan_unless(a < b, ops.where(of_a == 0, b, ops.where(of_b == 0, a, x)))


define_relative("truncnorm", ["a", "b"], Truncnorm)
