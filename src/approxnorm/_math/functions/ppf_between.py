"""The quantile on an interval, measured from the mode.

`Truncnorm` gives the quantile z itself. Subtracting the mode c from that cancels if t = z − c is
small beside max(1, c). There t comes from the hazard H instead. The integral of H from c to c + t
is L = −log(Q(z)/Q(c)), which is known, and four terms of its series in t are enough.
_kernel/functions/ppf_between.hpp does the same.
"""

import math

from approxnorm._math.derivatives import Derivatives, Partials
from approxnorm._math.evaluation import Normal
from approxnorm._math.primitives.base import VANISHES, Primitives, Value
from approxnorm._math.records import Function, define

from .interval_moments import IntervalMoments
from .intervals import ENDS
from .moments_between import moments_for_rules
from .tail_moments import LARGEST
from .truncnorm import Truncnorm

# The t/max(1, c) below which the series is used.
_CLOSE = {"float64": 2.0**-9, "float32": 2.0**-4}
_LARGEST_EXPONENT = {"float64": 700.0, "float32": 80.0}


def _close_to_the_start(
    ops: Primitives, inside: IntervalMoments, below: Value, above: Value
) -> Value:
    """t, for the shares of the interval's mass that lie below and above it."""
    near, mills = inside.near, inside.near.mills_ratio()
    share = ops.at_most(below * (inside.mass * (inside.unit / mills)), 1.0)
    log = ops.where(share < 0.5, -ops.log1p(-share), ops.minus_log(above + below * inside.beyond))
    # The first three derivatives of H, each over H.
    first = near.unit * near.moment(1)
    variance = near.unit * near.unit * near.moment(2) - first * first
    second = first * first - variance
    third = first * (second - 2 * variance) + second / mills

    def solve(curve: Value) -> Value:
        """t + curve·t²/2 = L/H."""
        return 2 * (log * mills) / (1 + ops.sqrt(ops.at_least(1 + 2 * (log * mills) * curve, 0.0)))

    t = solve(first)
    return solve(first + t * (second / 3 + t * third / 12))


def _quantile(normal: Normal, p: Value, start: Value, end: Value, width: Value) -> Value:
    ops, is_probability = normal.ops, (p >= 0) & (p <= 1)
    p = ops.into_domain(p, 0.0, 1.0)
    inside, z = (
        IntervalMoments(ops, start, end, width, order=1),
        Truncnorm(ops, normal.family, start, end).ppf(p),
    )
    mirrored = inside.is_mirrored
    t = ops.where(mirrored, -z, z) - inside.mode
    is_close = (inside.start >= 0) & ~(t >= _CLOSE[ops.dtype] * ops.at_least(inside.mode, 1.0))
    shares = ops.where(mirrored, 1 - p, p), ops.where(mirrored, p, 1 - p)
    is_close = is_close | (inside.start == LARGEST[ops.dtype])
    t = ops.where(is_close, _close_to_the_start(ops, inside, *shares), t)
    # An infinite distance is clipped to the end itself, exactly.
    t = ops.where(p == 0, -math.inf, ops.where(p == 1, math.inf, ops.where(mirrored, -t, t)))
    return ops.nan_unless(inside.is_known & is_probability, ops.where(width == 0, 0.0, t))


def _partials(d: Derivatives, p: Value, a: Value, b: Value, loc: Value, scale: Value) -> Partials:
    """Those in loc and scale compare the parts on each side of the quantile, so nothing cancels."""
    ops, scale, reach = d.ops, d.ops.array(scale), 2 * VANISHES
    inside, mirrored = moments_for_rules(d, 1, a, b, loc, scale)
    # In standard units, with the mode as the origin.
    _, origin = d.without_infinity(ops.where(inside.start < 0, loc, ops.where(mirrored, b, a)))
    low, high = (d.clamped_ratio(end - origin, scale, -reach, reach)[0] for end in (a, b))
    mode = ops.where(mirrored, -inside.mode, inside.mode)
    t = d.value(p, low, high, -mode, 1.0)
    z, a_is_infinite, b_is_infinite = mode + t, ops.apply("isinf", a), ops.apply("isinf", b)

    def density_over_that_at_z(at: Value) -> Value:
        fall = (t - at) * (mode + (t + at) / 2)
        return ops.exp(ops.at_most(fall, _LARGEST_EXPONENT[ops.dtype]))

    is_infinite = (a_is_infinite & (p == 0)) | (b_is_infinite & (p == 1))
    by_p = ops.where(is_infinite, 0.0, inside.unit * inside.mass * density_over_that_at_z(0.0))
    by_a = ops.where(a_is_infinite, 0.0, (1 - p) * density_over_that_at_z(low))
    by_b = ops.where(b_is_infinite, 0.0, p * density_over_that_at_z(high))

    def on_each_side(name: str) -> list[Value]:
        zero = ops.array(0.0)
        return [d.call(name, (*ends, -z, 1.0)) for ends in [(low - t, zero), (zero, high - t)]]

    def by_loc(tangent: Value) -> Value:
        below, above = on_each_side("mean_between")
        return tangent * (p * (1 - p) * by_p * (above - below))

    def by_scale(tangent: Value) -> Value:
        (below, above), variances = on_each_side("mean_between"), on_each_side("var_between")
        squares = (above - below) * (2 * z + (above + below)) + (variances[1] - variances[0])
        return tangent * (p * (1 - p) * by_p * squares)

    return [lambda t: t * (by_p * scale), lambda t: t * by_a, lambda t: t * by_b, by_loc, by_scale]


define(
    Function(
        "ppf_between", {"p": "probability", **ENDS}, "from the mode", ["full"], _quantile, _partials
    )
)
