"""exp in plain arithmetic, as in _kernel/elementary.hpp.

It is for compilers that would otherwise call the C library for each value, which stops them from
vectorising the loop.
"""

import math
from abc import abstractmethod

from .full import in_two_chains
from .full_polynomials import POLYNOMIALS
from .primitives import Primitives, Value

# log 2 in two parts. The first has few bits, so its product with an exponent is exact.
_LOG_2_SHORT, _LOG_2_REST = 355 / 512, -2.1219444005469057e-4


class InlineExp(Primitives):
    """For float64."""

    @abstractmethod
    def power_of_two(self, whole: Value) -> Value:
        """For a power that is a normal float."""

    def exp(self, x: Value) -> Value:
        rest, first, second = self._split(x)
        return (first * rest + first) * second

    def expm1(self, x: Value) -> Value:
        rest, first, second = self._split(x)
        return first * second * rest + (first * second - 1)

    def _split(self, x: Value) -> tuple[Value, Value, Value]:
        """exp(x) = (1 + rest)·first·second. With two powers, the product can be subnormal."""
        x = self.at_most(self.at_least(x, -750.0), 715.0)
        k = self.apply("round", x * (1 / math.log(2)))
        r, half = (x - k * _LOG_2_SHORT) - k * _LOG_2_REST, self.apply("round", k * 0.5)
        rest = r + r * r * in_two_chains(POLYNOMIALS["float64"]["exp"], r)
        return rest, self.power_of_two(half), self.power_of_two(k - half)
