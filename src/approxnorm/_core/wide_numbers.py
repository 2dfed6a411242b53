"""Numbers that a float64 cannot hold, in the forms in which they travel to the core."""

from __future__ import annotations

import math
import numbers
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from approxnorm._math.records import Function

# A value as the float64 nearest to it, and what that leaves over. For columns of decimals.
TWO_PARTS = np.dtype([("high", np.float64), ("low", np.float64)])

# Every integer up to this size is a float64.
EXACT_INTEGERS = 2**53
# And so is every power of ten up to this one.
MOST_DECIMAL_PLACES = 22


class Unrounded(float):
    """A number as its nearest float, which adapters pass along, with its true value attached.

    Pickled polars queries and dask graphs hold these, so the name must last.
    """

    def __new__(cls, exact: Any) -> Unrounded:
        number = super().__new__(cls, exact)
        number.exact = exact
        return number

    exact: Any

    def __reduce__(self) -> tuple[type, tuple[Any]]:
        return Unrounded, (self.exact,)

    def __repr__(self) -> str:
        # dask tells the arguments of two tasks apart by this.
        return f"Unrounded({self.exact!r})"


def is_small_int(value: object) -> bool:
    """Whether this is a Python integer in the range in which a float holds them all."""
    return type(value) is int and abs(value) <= EXACT_INTEGERS


def loses_digits(number: Any, nearest: float) -> bool:
    """Whether a real number of any type differs from its nearest float, and we can tell how."""
    if type(number) in (float, int):
        # The usual case, without the slower test below.
        return math.isfinite(nearest) and bool(number != nearest)
    if isinstance(number, numbers.Integral):
        return int(number) != nearest
    return hasattr(number, "as_integer_ratio") and math.isfinite(nearest) and number != nearest


def as_fraction(number: Any) -> Any:
    """The exact value. Infinities and NaN stay floats, with which fractions do arithmetic."""
    # Imported here, as it also loads `decimal`, which is slow.
    from fractions import Fraction

    number = getattr(number, "exact", number)
    nearest = float(number)
    if not loses_digits(number, nearest) or _is_vanishing(number):
        return Fraction(nearest) if math.isfinite(nearest) else nearest
    if isinstance(number, numbers.Integral):
        return Fraction(int(number))
    return Fraction(*number.as_integer_ratio())


def _is_vanishing(number: Any) -> bool:
    """A decimal so small that its fraction could fill the memory, and that no sum would notice."""
    return hasattr(number, "adjusted") and number.adjusted() < -1000


def log_of_tiny(number: Any) -> float:
    """The logarithm of a number below the normal floats. NaN if it is negative."""
    if not number > 0:
        return -math.inf if number == 0 else math.nan
    if _is_vanishing(number):
        return float(number.ln(sys.modules["decimal"].Context(prec=20)))
    top, bottom = as_fraction(number).as_integer_ratio()
    shift = bottom.bit_length() - top.bit_length()
    return float(math.log((top << shift) / bottom) - shift * math.log(2))


def is_wide(real: Any) -> bool:
    """Whether casting this operand to float64 could round it."""
    if isinstance(real, float):
        return isinstance(real, Unrounded)
    if real.dtype.kind in "iu" and real.dtype.itemsize == 8 and real.size:
        return bool(real.max() > EXACT_INTEGERS or real.min() < -EXACT_INTEGERS)
    return real.dtype.kind in "OV"


def needs_exact_arithmetic(function: Function, reals: Sequence[Any]) -> bool:
    """Whether casting the operands to float64 could spoil the result."""
    for real in reals:
        if type(real) is float:
            continue
        kind = "V" if isinstance(real, float) else real.dtype.kind
        if kind in "OV":
            return True
        if kind in "iu" and function.is_centred:
            # An integer's rounding shows only if the other end of an interval, or a loc of its own
            # size, cancels it. Where neither can, there is no need to look at each integer.
            loc = reals[function.argument_count]
            is_loc_small = type(loc) is float and abs(loc) < EXACT_INTEGERS / 4
            if (function.ends or not is_loc_small) and is_wide(real):
                return True
    return False


def rounded(real: Any) -> Any:
    """The nearest floats. Plain arrays stay as they are, for NumPy to cast."""
    if isinstance(real, float):
        return float(real)
    if real.dtype == TWO_PARTS:
        return real["high"]
    return real.astype(np.float64) if real.dtype.kind == "O" else real


def two_parts(real: Any) -> tuple[Any, Any]:
    """Floats whose sum is the operand, to about 30 digits. For integers it is exact."""
    if isinstance(real, Unrounded):
        return float(real), _remainder(real)
    if isinstance(real, float):
        return real, 0.0
    if real.dtype == TWO_PARTS:
        return real["high"], real["low"]
    if real.dtype.kind == "O":
        return rounded(real), np.reshape([_remainder(item) for item in real.flat], real.shape)
    if real.dtype.kind in "iu" and real.dtype.itemsize == 8:
        # Without their last 11 bits, 64 fit in a float.
        last_bits = real & 2047
        top, rest = (real - last_bits).astype(np.float64), last_bits.astype(np.float64)
        high = top + rest
        return high, rest - (high - top)
    return real.astype(np.float64, copy=False), 0.0


def _remainder(number: Any) -> float:
    nearest = float(number)
    return float(as_fraction(number) - as_fraction(nearest)) if math.isfinite(nearest) else 0.0


def from_decimal_digits(digits: NDArray[np.int64], places: int) -> NDArray[Any]:
    """digits / 10**places as `TWO_PARTS`, for up to `MOST_DECIMAL_PLACES`."""
    power, (top, rest) = 10.0**places, two_parts(digits)
    quotient = top / power
    product, error = exact_product(quotient, power)
    correction = (((top - product) - error) + rest) / power
    result = np.empty(len(digits), TWO_PARTS)
    result["high"] = quotient + correction
    result["low"] = correction - (result["high"] - quotient)
    return result


def exact_product(a: Any, b: Any) -> tuple[Any, Any]:
    """The rounded product and its error, by Dekker's splitting of each factor into halves."""

    def halves(value: Any) -> tuple[Any, Any]:
        scaled = value * (2**27 + 1)
        high = scaled - (scaled - value)
        return high, value - high

    (a_high, a_low), (b_high, b_low), product = halves(a), halves(b), a * b
    return product, ((a_high * b_high - product) + a_high * b_low + a_low * b_high) + a_low * b_low
