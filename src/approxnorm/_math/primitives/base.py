"""What an engine supplies for the portable mathematics to run on it."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

# An engine's own value: an array, a tensor, or a node of an expression. It has the arithmetic
# operators, the comparisons, and & and | on their results. Python floats mix with it.
Value: TypeAlias = Any

# The coefficients in a row of Numba's table. The count is even, as Numba sums them in pairs.
ROW_TERMS = 8
# exp(−x²/2) is 0 in float64 from here on.
VANISHES = 39.0


def is_literal(value: Value, number: float) -> bool:
    """Whether the operand is this number as a Python float, so that some work can be skipped."""
    return isinstance(value, float) and value == number


def polynomial(coefficients: Sequence[Value], x: Value) -> Value:
    # The running sum stays on the left. Nested to the right, it would overflow SQLite's parser.
    total: Value = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


class Primitives(ABC):
    """The operations that the mathematics uses, beyond the arithmetic operators.

    An engine may evaluate both sides of `where`, and may differentiate through both. So the
    mathematics never gives `log`, `sqrt` or a division an argument outside its domain, even on the
    side that is not taken.
    """

    # Whether `at_most` and `at_least` give NaN for NaN. SQL's do not.
    keeps_nan = False
    # Whether the engine's compiler may fuse a product into a sum.
    fuses = False

    def __init__(self, dtype: str = "float64") -> None:
        self.dtype = dtype
        self.eps = float(np.finfo(dtype).eps)
        self.smallest_normal = float(np.finfo(dtype).smallest_normal)
        # Past this |x| the tail's log equals its asymptote to the last digit. Below, x⁴ is finite.
        self.far = 32 / self.eps**0.5

    @abstractmethod
    def where(self, condition: Value, yes: Value, no: Value) -> Value: ...

    @abstractmethod
    def apply(self, function: str, x: Value) -> Value:
        """One of exp, expm1, log, log1p, sqrt, round, isnan and isinf, as in the Array API."""

    def exp(self, x: Value) -> Value:
        return self.apply("exp", x)

    def expm1(self, x: Value) -> Value:
        return self.apply("expm1", x)

    def log(self, x: Value) -> Value:
        return self.apply("log", x)

    def unchecked_log(self, x: Value) -> Value:
        """log x. An engine may give any value if x is not above 0, or is subnormal, inf or NaN."""
        return self.log(x)

    def log1p(self, x: Value) -> Value:
        return self.apply("log1p", x)

    def sqrt(self, x: Value) -> Value:
        return self.apply("sqrt", x)

    def gaussian_end(self, rate: float) -> float:
        """The |x| from which `times_gaussian` gives 0, and at which it clamps its argument."""
        return VANISHES

    def times_gaussian(self, factor: Value, size: Value, rate: float) -> Value:
        """factor·exp(−rate·x²), for a factor in (0, 1] and a rate of ½ or 1.

        Rounding x² would cost up to x² ULP. So x is split into a high part, which has few enough
        bits for its square to be exact, and the rest: x² = high² + (x − high)(x + high).
        """
        x = self.flush_tiny(self.at_most(size, self.gaussian_end(rate)))
        # Floats of this size are spaced 2⁻¹⁶ apart in float64, and 2⁻⁸ in float32.
        shift = 2.0**36 if self.dtype == "float64" else 2.0**15
        # The clamp changes no value. It stops a compiler such as XLA from cancelling the shift.
        high = self.at_most(x + shift, 2 * shift) - shift
        # |y| is below 7e-4 in float64, and 0.05 in float32, so a short series gives exp(y).
        y = -rate * ((x - high) * (x + high))
        exp_y = (((y * (1 / 24) + 1 / 6) * y + 1 / 2) * y + 1) * y + 1
        return self.multiply(self.exp(-rate * (high * high)), factor * exp_y)

    def minus_log(self, q: Value) -> Value:
        """−log q for q ≥ 0, without taking the logarithm of 0."""
        return self.where(q > 0, -self.log(self.where(q > 0, q, 1.0)), float("inf"))

    def is_number(self, x: Value) -> Value:
        return ~self.apply("isnan", x)

    def abs(self, x: Value) -> Value:
        """|x|, with slope 1 at 0. An engine's own has slope 0 there, and so would the cdf."""
        return self.where(x < 0, -x, x)

    def at_most(self, x: Value, limit: float) -> Value:
        return self.where(x > limit, limit, x)

    def at_least(self, x: Value, limit: float) -> Value:
        return self.where(x <= limit, limit, x)

    def into_domain(self, x: Value, low: float, high: float = math.inf) -> Value:
        """Clamp x so that a discarded result raises no error. An engine may skip the clamp."""
        x = x if low == -math.inf else self.at_least(x, low)
        return x if high == math.inf else self.at_most(x, high)

    def rarely(self, condition: Value, yes: Callable[[], Value], no: Value) -> Value:
        """A `where` whose first side an engine may skip, if the condition holds nowhere."""
        return self.where(condition, yes(), no)

    def for_gradient(self, condition: Value, yes: Value, no: Value) -> Value:
        """A `where` that only keeps a gradient finite. Without gradients, `no` will do."""
        return self.where(condition, yes, no)

    def piecewise(
        self,
        before: Sequence[Value],
        rows: Sequence[Sequence[float]],
        function: Callable[..., Value],
    ) -> Value:
        """function(*row) for the first row whose condition holds, or else for the last row."""
        chosen: Sequence[Value] = rows[-1]
        for condition, row in zip(before[::-1], rows[-2::-1], strict=True):
            chosen = [self.where(condition, *pair) for pair in zip(row, chosen, strict=True)]
        return function(*chosen)

    def nan_unless(self, valid: Value, x: Value) -> Value:
        return self.where(valid, x, float("nan"))

    # The methods below are for steps that may overflow, underflow or meet an infinity. PostgreSQL
    # would end the query at such a step, and torch and JAX would give a NaN gradient, so their
    # primitives override these methods.

    def flush_tiny(self, size: Value) -> Value:
        """The size, which an engine may make 0 below 1e-100, so that products cannot underflow."""
        return size

    def square(self, x: Value) -> Value:
        """x², for an x whose square may underflow but cannot overflow."""
        return x * x

    def add(self, x: Value, y: Value) -> Value:
        return x + y

    def multiply(self, x: Value, positive: Value) -> Value:
        return x * positive

    def divide(self, x: Value, positive: Value) -> Value:
        return x / positive


class TablePrimitives(Primitives):
    """The primitives of an engine that can also read a table, as the spline needs."""

    keeps_nan = True

    @abstractmethod
    def truncate(self, x: Value) -> Value:
        """The whole part of a small x ≥ 0, as an index."""

    @abstractmethod
    def search(self, rising: NDArray[np.floating], x: Value) -> Value:
        """The index of the last entry that is not above x, for x ≥ rising[0]."""

    @abstractmethod
    def take(self, column: NDArray[np.floating], index: Value) -> Value: ...


class ScalarPrimitives(TablePrimitives):
    """The primitives of an engine that takes one float64 at a time, and one side of a `where`."""

    @abstractmethod
    def nearest_polynomial(
        self, table: NDArray[np.floating], step: float, x: Value, beyond: Value
    ) -> Value:
        """The polynomial of the row nearest to x, at x's offset from it. Past the ends, `beyond`.

        The middle row is at 0, and the rows are `step` apart, which is a power of two. Each has
        `ROW_TERMS` coefficients, the lowest power's first.
        """
