"""exp and log in plain arithmetic, as in _kernel/simd/elementary.hpp.

XLA and Numba would otherwise call the C library for each value, which stops them from vectorising
the loop. With this exp, a Gaussian also takes fewer steps.
"""

import math
import sys
from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from approxnorm._math.minimax_polynomials import POLYNOMIALS

from .base import Primitives, Value, polynomial

# log 2 in two parts. The first has few bits, so its product with an exponent is exact.
_LOG_2_SHORT, _LOG_2_REST = 355 / 512, -2.1219444005469057e-4


def _in_two_chains(coefficients: Sequence[float], x: Value) -> Value:
    """A polynomial, by its even and its odd terms, which a processor can sum side by side."""
    square = x * x
    return polynomial(coefficients[1::2], square) * x + polynomial(coefficients[::2], square)


class InlineExp(Primitives):
    # A Gaussian is computed 2**extra_exponent times too large, so that a subnormal one rounds once.
    extra_exponent = 0

    @abstractmethod
    def power_of_two(self, whole: Value) -> Value:
        """2**whole, if that is a normal float. For the next lower exponent the result is 0."""

    @abstractmethod
    def leading_half(self, x: Value) -> Value:
        """x with so few of its bits that its square is exact."""

    def gaussian_end(self, rate: float) -> float:
        lowest = np.finfo(self.dtype).minexp - 2 - self.extra_exponent
        return math.sqrt(-lowest * math.log(2) / rate)

    def times_gaussian(self, factor: Value, size: Value, rate: float) -> Value:
        x = self.at_most(size, self.gaussian_end(rate))
        high, k = self.leading_half(x), self.apply("round", x * x * (-rate / math.log(2)))
        # −rate·x² = k·log 2 − rate·s.
        s = (high * high + k * (_LOG_2_SHORT / rate)) + (
            (x - high) * (x + high) + k * (_LOG_2_REST / rate)
        )
        # Halving once more keeps the polynomial below 1. So the power of two that multiplies it is
        # larger than the result, and cannot underflow first.
        extra = self.extra_exponent + 1
        series = [1, 1, *POLYNOMIALS[self.dtype]["exp"]]
        terms = [c * (-rate) ** n * 2.0**-extra for n, c in enumerate(series)]
        # The polynomial takes the longest, so the other two factors are multiplied meanwhile.
        return polynomial(terms, s) * (self.power_of_two(k + extra) * factor)

    def exp(self, x: Value) -> Value:
        rest, first, second = self._split(x)
        return (first * rest + first) * second

    def expm1(self, x: Value) -> Value:
        rest, first, second = self._split(x)
        return first * second * rest + (first * second - 1)

    def _split(self, x: Value) -> tuple[Value, Value, Value]:
        """exp(x) = (1 + rest)·first·second. With two powers, the product can be subnormal."""
        limit = 750.0 if self.dtype == "float64" else 105.0
        x = self.at_most(self.at_least(x, -limit), limit)
        k = self.apply("round", x * (1 / math.log(2)))
        r, half = (x - k * _LOG_2_SHORT) - k * _LOG_2_REST, self.apply("round", k * 0.5)
        rest = r + r * r * _in_two_chains(POLYNOMIALS[self.dtype]["exp"], r)
        return rest, self.power_of_two(half), self.power_of_two(k - half)


class InlineLog(Primitives):
    @abstractmethod
    def split_exponent(self, x: Value) -> tuple[Value, Value]:
        """k and m with x = 2ᵏ·m and √½ ≤ m < √2, for a normal float above 0."""

    def unchecked_log(self, x: Value) -> Value:
        return self._from_parts(*self.split_exponent(x))

    def log(self, x: Value) -> Value:
        if self.dtype == "float32":
            # XLA vectorises its own float32 logarithm, and ours is no faster with the checks below.
            return super().log(x)
        subnormal = x < sys.float_info.min
        k, m = self.split_exponent(self.where(subnormal, x * 2.0**52, x))
        found = self._from_parts(self.where(subnormal, k - 52, k), m)
        others = self.where(x == 0, -math.inf, self.where(x > 0, x, math.nan))
        return self.where((x > 0) & (x < math.inf), found, others)

    def _from_parts(self, k: Value, m: Value) -> Value:
        f, fitted = m - 1, POLYNOMIALS[self.dtype]
        if "log1p" in fitted:
            # In float32 a polynomial is short enough to be faster than the division below.
            return k * math.log(2) + (f + f * f * _in_two_chains(fitted["log1p"], f))
        # log(1 + f) = 2·atanh(s).
        s = f / (2 + f)
        return k * math.log(2) + (f - s * (f - s * s * polynomial(fitted["log"], s * s)))
