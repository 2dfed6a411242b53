"""The probability of an interval, and its logarithm, from any family's other functions.

A difference of two values of the cdf cancels if the interval is narrow. There the density is
integrated instead, by the three-point Gauss-Legendre rule.
_kernel/functions/intervals.hpp does the same.
"""

import math
from functools import partial
from operator import mul
from typing import NamedTuple

from approxnorm._math import extremes
from approxnorm._math.derivatives import Derivatives, Partials
from approxnorm._math.evaluation import Normal, valid_scale
from approxnorm._math.primitives.base import Primitives, Value
from approxnorm._math.records import EVERY_METHOD, LOC_AND_SCALE, Function, Operands, define

from .points import slope_of_cdf, slope_of_logpdf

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
    width: Value  # the width and the middle are 0 unless the interval is narrow
    middle: Value


def _mirror(ops: Primitives, start: Value, end: Value, width: Value) -> _Interval:
    mirrored = start > -end
    low, high = ops.where(mirrored, -end, start), ops.where(mirrored, -start, end)
    is_empty = ~(width > 0)
    thin = ~is_empty & (width * ops.at_least(-low, 1.0) < NARROW[ops.dtype])
    width = ops.where(thin, width, 0.0)
    known = ops.is_number(start) & ops.is_number(end)
    return _Interval(
        low, high, known, thin | is_empty, width, ops.where(thin, high, 0.0) - width / 2
    )


def _prob_between(normal: Normal, *arguments: Value) -> Value:
    ops, family = normal.ops, normal.family
    low, high, known, narrow, width, middle = _mirror(ops, *arguments)
    sides = family.pdf(middle - _NODE * width) + family.pdf(middle + _NODE * width)
    integral = width * (sides * _OUTER_WEIGHT + family.pdf(middle) * _MIDDLE_WEIGHT)
    difference = ops.at_least(family.cdf(high) - family.cdf(low), 0.0)
    return ops.nan_unless(known, ops.where(narrow, integral, difference))


def relative_mean_density(ops: Primitives, middle: Value, width: Value) -> Value:
    """The Gaussian's mean over a narrow interval, over its value in the middle."""
    step = _NODE * width
    sides = ops.exp(step * (middle - step / 2)) + ops.exp(-step * (middle + step / 2))
    return sides * _OUTER_WEIGHT + _MIDDLE_WEIGHT


def _log_prob_between(normal: Normal, *arguments: Value) -> Value:
    """For a family whose density is the Gaussian."""
    ops, family = normal.ops, normal.family
    low, high, known, narrow, width, middle = _mirror(ops, *arguments)
    mean = relative_mean_density(ops, middle, width)
    integral = family.logpdf(middle) + ops.log(mean) - ops.minus_log(width)

    # Across 0 the mass may be almost 1, and its logarithm then comes from the two tails outside.
    across = ~narrow & (high > 0)
    outside = ops.where(across, family.cdf(low) + family.cdf(-high), 0.0)

    # Left of 0 the result is log cdf(high) + log(1 − exp(−gap)), where the gap is between the ends'
    # log cdfs. The true gap is over NARROW/2, but far out it can round to 0, or be inf − inf.
    log_high, least = family.logcdf(high), NARROW[ops.dtype] / 2
    gap = log_high - family.logcdf(low)
    below = log_high + ops.log1p(-ops.exp(-ops.where(gap > least, gap, least)))
    return ops.nan_unless(
        known, ops.where(narrow, integral, ops.where(across, ops.log1p(-outside), below))
    )


def _partials_of_prob(d: Derivatives, a: Value, b: Value, loc: Value, scale: Value) -> Partials:
    ops, scale = d.ops, d.ops.array(scale)
    start, a_scale = d.clamped_ratio(a - loc, scale, -d.vanishes, d.vanishes)
    end, b_scale = d.clamped_ratio(b - loc, scale, -d.vanishes, d.vanishes)
    by_a, by_b = -slope_of_cdf(d, start) / a_scale, slope_of_cdf(d, end) / b_scale

    # In a narrow interval by_a and by_b cancel, so the density's derivatives are integrated.
    narrow = (b - a) * ops.at_least(ops.abs(start), 1.0) < NARROW[ops.dtype] * scale
    width = ops.where(narrow & (b > a), b - a, 0.0) / a_scale
    shift = stretch = 0.0
    for place, weight in RULE:
        z = start + place * width
        mass, fall = weight * width * d.standard("pdf", z), -slope_of_logpdf(d, z)
        shift, stretch = shift + mass * fall, stretch + mass * (z * fall - 1)
    by_loc = ops.where(narrow, shift / a_scale, -(by_a + by_b))
    by_scale = ops.where(narrow, stretch / a_scale, -(start * by_a + end * by_b))
    return _zero_where(ops, b <= a, by_a, by_b, by_loc, by_scale)


def _partials_of_log(d: Derivatives, a: Value, b: Value, loc: Value, scale: Value) -> Partials:
    """The derivatives in loc and scale are the truncated distribution's means of z and z² − 1."""
    ops, scale = d.ops, d.ops.array(scale)
    # Mirrored if need be, so that the interval starts at its end with the greater density.
    mirrored = a - loc < loc - b
    span = ops.where(b > a, b - a, 1.0)
    width, _ = d.clamped_ratio(span, scale, 0.0, 3 * d.vanishes)
    distance = ops.where(mirrored, loc - b, a - loc)
    start, scale = d.clamped_ratio(distance, scale, -d.vanishes, math.inf)
    narrow = width * ops.at_least(start, 1.0) < NARROW[ops.dtype]
    found = zip(
        _narrow_moments(ops, ops.where(narrow, start, 0.0), ops.where(narrow, width, 1.0)),
        _wide_moments(d, start, ops.where(narrow, 1.0, width)),
        strict=True,
    )
    # A narrow interval's densities are per width. Dividing by that and then by a huge scale would
    # overflow on the way to the second derivative.
    units = [ops.where(narrow, span, scale)] * 2 + [scale] * 2
    first, last, mean, square = (
        ops.where(narrow, *pair) / unit for pair, unit in zip(found, units, strict=True)
    )
    by_a, by_b = -ops.where(mirrored, last, first), ops.where(mirrored, first, last)
    return _zero_where(ops, b <= a, by_a, by_b, ops.where(mirrored, -mean, mean), square)


def _narrow_moments(ops: Primitives, start: Value, width: Value) -> list[Value]:
    """The truncated density at each end times the width, and the means of z and of z² − 1."""

    def density(offset: Value) -> Value:
        return ops.exp(-offset * (start + offset / 2))

    masses = [(place * width, weight * density(place * width)) for place, weight in RULE]
    total = sum(mass for _, mass in masses)
    mean = start + sum(offset * mass for offset, mass in masses) / total
    square = sum((start + offset) ** 2 * mass for offset, mass in masses) / total
    return [1 / total, density(width) / total, mean, square - 1]


def _wide_moments(d: Derivatives, start: Value, width: Value) -> list[Value]:
    """The truncated density at each end, and the means of z and of z² − 1."""
    exponent = -width * (start + width / 2)
    ratio, rest = d.ops.exp(exponent), -d.ops.expm1(exponent)
    hazard = d.standard("hazard", start)
    first = hazard / (1 - ratio * (hazard / d.standard("hazard", start + width)))
    return [first, first * ratio, first * rest, first * (start * rest - width * ratio)]


def _zero_where(ops: Primitives, is_empty: Value, *derivatives: Value) -> Partials:
    return [partial(mul, ops.where(is_empty, 0.0, each)) for each in derivatives]


ENDS: Operands = {"a": "lower", "b": "upper", **LOC_AND_SCALE}


def _where_the_width_underflows(
    normal: Normal, found: Value, arguments: list[Value], a: Value, b: Value, _: Value, scale: Value
) -> Value:
    ops, (start, _, width) = normal.ops, arguments

    def from_the_density() -> Value:
        log_width = extremes.log_of_distance(ops, a, b) - extremes.log_of(
            ops, valid_scale(ops, scale)
        )
        return normal.standard("logpdf", start) + log_width

    return ops.rarely((a < b) & (width < ops.smallest_normal), from_the_density, found)


define(Function("prob_between", ENDS, "unchanged", EVERY_METHOD, _prob_between, _partials_of_prob))
define(
    Function(
        "log_prob_between",
        ENDS,
        "unchanged",
        ["full"],
        _log_prob_between,
        _partials_of_log,
        at_extremes=_where_the_width_underflows,
    )
)
