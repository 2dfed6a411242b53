"""The logarithm of E[max(X − x, 0)]. _kernel/functions/excess.hpp does the same.

For x ≥ 0 that mean is φ(x)·I₁(x), with the I₁ of tail_moments.py. At −x it is greater by x.
"""

from approxnorm._math.derivatives import Derivatives, Partials
from approxnorm._math.evaluation import Normal
from approxnorm._math.integral_polynomials import PIVOT
from approxnorm._math.primitives.base import Value
from approxnorm._math.records import LOC_AND_SCALE, Function, Operands, define

from .tail_moments import LARGEST, TailMoments


def _log_expected_excess(normal: Normal, x: Value) -> Value:
    ops, family, size = normal.ops, normal.family, normal.ops.abs(x)
    tail = TailMoments(ops, ops.at_most(size, LARGEST[ops.dtype]))
    ratio = tail.unit * tail.unit * tail.integral(1)
    log = -ops.minus_log(ops.where(x < 0, size + family.pdf(x) * ratio, ratio))
    return ops.where(x < 0, log, family.logpdf(x) + log)


def _partials(d: Derivatives, x: Value, loc: Value, scale: Value) -> Partials:
    """The slope is −1 over the mean of X − x given X > x."""
    ops, limit = d.ops, LARGEST[d.ops.dtype]
    infinite, distance = d.without_infinity(x - loc)
    z, scale = d.clamped_ratio(distance, scale, -limit, limit)
    hazard, tail = d.standard("hazard", z), TailMoments(ops, ops.where(z < 0, 0.0, z))
    left = hazard - ops.where(z < 0, z, 0.0)
    steepness = ops.where(z < 0, 1 / left, (ops.abs(z) + PIVOT) / tail.moment(1))
    by_loc = d.over(ops.where(infinite, 0.0, steepness), scale)
    return [lambda t: t * -by_loc, lambda t: t * by_loc, lambda t: t * (by_loc * hazard)]


_OPERANDS: Operands = {"x": "point", **LOC_AND_SCALE}
define(
    Function(
        "log_expected_excess",
        _OPERANDS,
        "plus log scale",
        ["full"],
        _log_expected_excess,
        _partials,
    )
)
