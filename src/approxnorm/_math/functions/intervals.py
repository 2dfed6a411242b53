"""The probability of an interval, and its logarithm, from any family's other functions.

A difference of two values of the cdf cancels if the interval is narrow. There the density is
integrated instead, by the three-point Gauss-Legendre rule.
_kernel/functions/intervals.hpp does the same.
"""

import math
from typing import Any, NamedTuple

from approxnorm._math.primitives.base import Primitives, Value

# An interval is narrow if its width times max(1, |x|) is below this. At this limit the rule's error
# and the difference's are about equal.
NARROW = {"float64": 2.0**-5, "float32": 2.0**-1}
# The rule's outer nodes lie this many widths from the middle.
_NODE = math.sqrt(0.15)
_OUTER_WEIGHT, _MIDDLE_WEIGHT = 5 / 18, 8 / 18
# Each node's place in the interval, and its weight.
RULE = ((0.5 - _NODE, _OUTER_WEIGHT), (0.5, _MIDDLE_WEIGHT), (0.5 + _NODE, _OUTER_WEIGHT))


class _Interval(NamedTuple):
    """Standardised, and mirrored if need be so that low ≤ −|high|. There the cdf is smallest."""

    low: Value
    high: Value
    known: Value  # whether no operand is NaN or a bad scale
    narrow: Value  # an empty interval is narrow, with width 0
    width: Value  # this and the middle are 0 unless it is narrow
    middle: Value


def from_differences(ops: Primitives, start: Value, end: Value, width: Value) -> list[Value]:
    """An a, b and loc that keep the digits of a − loc, b − loc and b − a, which are given."""
    # A narrow interval is moved to start at 0, so its width is exact. Any other has loc at 0.
    narrow = ops.abs(width) < ops.abs(start) / 2
    return [ops.where(narrow, *pair) for pair in [(0.0, start), (width, end), (-start, 0.0)]]


def _standardise(ops: Primitives, a: Value, b: Value, loc: Value, scale: Value) -> _Interval:
    scale = ops.nan_unless(scale > 0, scale)
    start, end = ops.divide(a - loc, scale), ops.divide(b - loc, scale)
    mirrored = start > -end
    low, high = ops.where(mirrored, -end, start), ops.where(mirrored, -start, end)
    # Not end − start, whose terms have been rounded.
    width = ops.divide(ops.where(b > a, b - a, 0.0), scale)
    thin = (b > a) & (width * ops.at_least(-low, 1.0) < NARROW[ops.dtype])
    width = ops.where(thin, width, 0.0)
    known = ops.is_number(start) & ops.is_number(end)
    return _Interval(
        low, high, known, thin | (b <= a), width, ops.where(thin, high, 0.0) - width / 2
    )


def prob_between(ops: Primitives, family: Any, *operands: Value) -> Value:
    low, high, known, narrow, width, middle = _standardise(ops, *operands)
    sides = family.pdf(middle - _NODE * width) + family.pdf(middle + _NODE * width)
    integral = width * (sides * _OUTER_WEIGHT + family.pdf(middle) * _MIDDLE_WEIGHT)
    difference = ops.at_least(family.cdf(high) - family.cdf(low), 0.0)
    return ops.nan_unless(known, ops.where(narrow, integral, difference))


def relative_mean_density(ops: Primitives, middle: Value, width: Value) -> Value:
    """The Gaussian's mean over a narrow interval, over its value in the middle."""
    step = _NODE * width
    sides = ops.exp(step * (middle - step / 2)) + ops.exp(-step * (middle + step / 2))
    return sides * _OUTER_WEIGHT + _MIDDLE_WEIGHT


def log_prob_between(ops: Primitives, family: Any, *operands: Value) -> Value:
    """For a family whose density is the Gaussian."""
    low, high, known, narrow, width, middle = _standardise(ops, *operands)
    mean = relative_mean_density(ops, middle, width)
    integral = family.logpdf(middle) + ops.log(mean) - ops.minus_log(width)

    # Across 0 the mass may be almost 1, and its logarithm then comes from the two tails outside.
    across = ~narrow & (high > 0)
    outside = ops.where(across, family.cdf(low) + family.cdf(-high), 0.0)

    # Below 0 it is log cdf(high) + log(1 − exp(−gap)), for the gap between the two logarithms. The
    # true gap is over NARROW/2, but far out it can round to 0, or be inf − inf.
    log_high, least = family.logcdf(high), NARROW[ops.dtype] / 2
    gap = log_high - family.logcdf(low)
    below = log_high + ops.log1p(-ops.exp(-ops.where(gap > least, gap, least)))
    return ops.nan_unless(
        known, ops.where(narrow, integral, ops.where(across, ops.log1p(-outside), below))
    )
