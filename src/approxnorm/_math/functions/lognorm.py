"""The distribution of exp(s·Z), for a standard normal Z.

_kernel/functions/lognorm.hpp does the same.
"""

import math

from approxnorm._math.families.minimax import Minimax
from approxnorm._math.primitives.base import Primitives, Value

from .relatives import define_relative


class Lognorm:
    def __init__(self, ops: Primitives, normal: Minimax, s: Value) -> None:
        self._ops, self._normal, self._s = ops, normal, ops.nan_unless(s > 0, s)

    def cdf(self, x: Value) -> Value:
        return self._normal.cdf(self._score(x))

    def sf(self, x: Value) -> Value:
        return self._normal.cdf(-self._score(x))

    def logcdf(self, x: Value) -> Value:
        return self._normal.logcdf(self._score(x))

    def logsf(self, x: Value) -> Value:
        return self._normal.logcdf(-self._score(x))

    def pdf(self, x: Value) -> Value:
        return self._ops.exp(self.logpdf(x))

    def logpdf(self, x: Value) -> Value:
        ops, z = self._ops, self._score(x)
        inside = self._normal.logpdf(z) + ops.minus_log(x) - ops.log(self._s)
        return ops.where(ops.abs(z) == math.inf, -math.inf, inside)

    def ppf(self, q: Value) -> Value:
        return self._ops.exp(self._s * self._normal.ppf(q))

    def isf(self, q: Value) -> Value:
        return self._ops.exp(-self._s * self._normal.ppf(q))

    def _score(self, x: Value) -> Value:
        ops, log = self._ops, -self._ops.minus_log(x)
        return ops.where((ops.abs(log) == math.inf) & (self._s > 0), log, log / self._s)


define_relative("lognorm", ["s"], Lognorm)
