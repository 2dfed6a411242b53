"""The joint cdf of two standard normals. _kernel/functions/bivariate.hpp does the same.

Let h = −min(x, y), k = −max(x, y) and s = √(1 − ρ²). In terms of two independent normals, the event
is a wedge whose vertex lies at a distance R from the origin. The ray from the origin through the
vertex cuts it in two (Owen, 1956). One part has the probability

    U(h, b) = P(X > |h|, Y > bX/|h|),  where b = (k − ρh)/s and R² = h² + b²,

and the other has h and k exchanged. If h > 0 the cdf is U(h, ·) ± U(k, ·), with the sign of k.
Otherwise it is 1 minus their sum. Two identities bring each part to 0 ≤ |h| ≤ b:

    U(h, −b) = Q(|h|) − U(h, b)        U(h, b) + U(b, h) = Q(|h|)·Q(b)

There U = φ(R)·τ·F/(1 + R + R²), where τ = |h|/(R + b) is the tangent of half the part's angle. F is
a polynomial in τ² whose coefficients are polynomials in a function of R, so both parts share them.
The largest exponential is kept apart from the rest, and so nothing underflows in the logarithm.
"""

import math
from collections.abc import Callable
from functools import partial
from operator import mul
from typing import NamedTuple

import numpy as np

from approxnorm._math.derivatives import Derivatives, Partials
from approxnorm._math.evaluation import Normal
from approxnorm._math.families.minimax import INVERSE_SQRT_2PI
from approxnorm._math.integral_polynomials import PIVOT, WEDGE
from approxnorm._math.primitives.base import Primitives, Value, polynomial
from approxnorm._math.records import Function, Operands, define

from .tail_moments import TailMoments


class _Limits(NamedTuple):
    tiny: float  # stands in for an s of 0, and for h and k if both are nearer to 0
    huge: float  # stands in for an infinite argument; its square overflows
    largest_radius: float  # its square does not overflow
    narrow: float  # with ρ = −1, the width times max(1, |h|) below which a series is summed


_LIMITS = {
    "float64": _Limits(1e-100, 1e160, 1e150, 2.0**-10),
    "float32": _Limits(1e-10, 1e21, 1e18, 2.0**-4),
}


def _residual(ops: Primitives, y: Value, x: Value, rho: Value) -> Value:
    """y − ρx, without the cancellation that it has as ρ nears ±1."""
    nearest = ops.where(rho > 0.5, 1.0, ops.where(rho < -0.5, -1.0, 0.0))
    return (y - nearest * x) + (nearest - rho) * x


class _Wedge:
    """The probability is φ(h)·exp(−excess)·factor, or 1 minus that where `is_complement`."""

    def __init__(self, normal: Normal, x: Value, y: Value, rho: Value) -> None:
        self._family, self._ops = normal.family, normal.ops
        ops, limits = normal.ops, _LIMITS[normal.ops.dtype]
        self._known = ops.is_number(x) & ops.is_number(y) & (ops.abs(rho) <= 1)
        self._x_is_h = x <= y
        h, k = (
            ops.at_most(ops.at_least(-ops.where(self._x_is_h, *pair), -limits.huge), limits.huge)
            for pair in [(x, y), (y, x)]
        )
        # With ρ = −1 the event is an interval, which may be empty or too narrow to subtract tails.
        width = ops.at_least(-k - h, 0.0)
        is_thin = (rho == -1) & (width * ops.at_least(ops.abs(h), 1.0) < limits.narrow)

        # The wedge has no direction at the origin, so its vertex is moved along h = k.
        at_origin = (h < limits.tiny) & (k > -limits.tiny)
        self.h, k = ops.where(at_origin, limits.tiny, h), ops.where(at_origin, limits.tiny, k)
        h, s = self.h, ops.at_least(ops.sqrt((1 - rho) * (1 + rho)), limits.tiny)
        b_h, b_k = _residual(ops, k, h, rho) / s, _residual(ops, h, k, rho) / s
        self.excess = ops.where(is_thin | (b_h < 0), 0.0, b_h * b_h / 2)
        # φ(R), relative to φ(h)·exp(−excess).
        self._at_vertex = ops.exp(ops.where(b_h < 0, b_h * b_h / -2, 0.0))
        self._radius = radius = ops.at_most(ops.sqrt(h * h + b_h * b_h), limits.largest_radius)
        t = (radius - PIVOT) / (radius + PIVOT)
        self._coefficients = [polynomial(terms, t) for terms in WEDGE[ops.dtype]]

        first, self._h_edge = self._part(ops.abs(h), b_h, 1.0)
        at_k = ops.exp(ops.at_most((h - k) * (h + k) / 2, 0.0))
        second, self._k_edge = self._part(ops.abs(k), b_k, at_k)
        wide = ops.where((h > 0) & (k < 0), first - second, first + second)
        wide = ops.at_least(wide, float(np.finfo(ops.dtype).smallest_normal))
        self.factor = ops.where(is_thin, _thin_interval(h, width), wide)
        self.is_complement = (h <= 0) & ~is_thin

    def _part(self, size: Value, b: Value, density: Value) -> tuple[Value, Value]:
        """U(size, b) and φ(size)·Q(b). They and `density`, which is φ(size), are relative too."""
        ops, radius, reach = self._ops, self._radius, self._ops.abs(b)
        is_steep = reach < size
        tau = ops.where(is_steep, reach, size) / (radius + ops.where(is_steep, size, reach))
        acute = tau * polynomial(self._coefficients, tau * tau) / ((radius + 1) * radius + 1)
        mills = TailMoments(ops, size).mills_ratio()
        edge = TailMoments(ops, reach).mills_ratio() * INVERSE_SQRT_2PI * self._at_vertex
        part = ops.where(is_steep, mills * edge - acute * self._at_vertex, acute * self._at_vertex)
        return ops.where(b < 0, density * mills - part, part), ops.where(
            b < 0, density - edge, edge
        )

    def cdf(self) -> Value:
        ops = self._ops
        small = self._family.pdf(self.h) * (ops.exp(-self.excess) * self.factor)
        return ops.nan_unless(self._known, ops.where(self.is_complement, 1 - small, small))

    def logcdf(self) -> Value:
        ops, family = self._ops, self._family
        direct = family.logpdf(self.h) - (self.excess + ops.minus_log(self.factor))
        outside = ops.where(self.is_complement, family.pdf(self.h) * self.factor, 0.0)
        return ops.nan_unless(
            self._known, ops.where(self.is_complement, ops.log1p(-outside), direct)
        )

    def slope_of_logcdf(self) -> Value:
        """In x. Subtracting the logarithms instead would lose as many digits as those have."""
        ops, density = self._ops, self._family.pdf(self.h)
        edge = ops.where(self._x_is_h, self._h_edge, self._k_edge)
        top = ops.where(self.is_complement, density * edge, edge)
        bottom = ops.where(self.is_complement, 1 - density * self.factor, self.factor)
        return ops.nan_unless(self._known, top / ops.where(bottom > 0, bottom, math.inf))


def _thin_interval(start: Value, width: Value) -> Value:
    """Its probability over the density at its start, by Taylor's series."""
    fall, square = start * width, width * width
    rest = (fall * fall - square) / 6 - fall * (fall * fall - 3 * square) / 24
    return width * ((1 - fall / 2) + rest)


def _conditional(d: Derivatives, x: Value, y: Value, rho: Value) -> tuple[Value, Value]:
    """y as a z-score given X = x, and 1/s. With ρ = ±1 there is no density, so 0 replaces 1/s."""
    ops, is_singular = d.ops, d.ops.abs(rho) == 1
    s, residual = (
        ops.sqrt(ops.where(is_singular, 1.0, (1 - rho) * (1 + rho))),
        _residual(ops, y, x, rho),
    )
    step = ops.where(residual < 0, -d.vanishes, ops.where(residual > 0, d.vanishes, 0.0))
    return ops.where(is_singular, step, residual / s), ops.where(is_singular, 0.0, 1 / s)


def _at_a_cusp(d: Derivatives, by_rho: Value, x: Value, y: Value, rho: Value) -> Value:
    """With ρ = ±1 the slope in ρ is 0, except on the line y = ρx, where it is infinite."""
    is_cusp = (d.ops.abs(rho) == 1) & (y == rho * x) & (d.ops.abs(x) < d.vanishes)
    return d.ops.where(is_cusp, math.inf, by_rho)


def _partials_of_cdf(d: Derivatives, x: Value, y: Value, rho: Value) -> Partials:
    x, y = (d.clamped_ratio(each, 1.0, -2 * d.vanishes, 2 * d.vanishes)[0] for each in (x, y))

    def by_first(x: Value, y: Value, t: Value) -> Value:
        return t * (d.standard("pdf", x) * d.standard("cdf", _conditional(d, x, y, rho)[0]))

    def by_rho(t: Value) -> Value:
        z, over_s = _conditional(d, x, y, rho)
        return t * _at_a_cusp(d, d.standard("pdf", x) * (d.standard("pdf", z) * over_s), x, y, rho)

    return [partial(by_first, x, y), partial(by_first, y, x), by_rho]


def _finite(d: Derivatives, x: Value, y: Value) -> tuple[Value, Value, Value]:
    """Where the logarithm overflows or nearly so, and x and y with nothing that is infinite."""
    ops, limit = d.ops, _LIMITS[d.ops.dtype].largest_radius
    is_lost = (x < -limit) | (y < -limit)
    x, y = (ops.where(is_lost, 0.0, ops.at_most(each, 10 * limit)) for each in (x, y))
    return is_lost, x, y


def _slope_in_rho(d: Derivatives, by_x: Value, x: Value, y: Value, rho: Value) -> Value:
    """The density over the cdf, from the slope of the logarithm in x."""
    z, over_s = _conditional(d, x, y, rho)
    return by_x * (d.standard("hazard", -z) * over_s)


def _partials_of_logcdf(d: Derivatives, x: Value, y: Value, rho: Value) -> Partials:
    is_lost, x, y = _finite(d, x, y)

    def slope(x: Value, y: Value) -> Value:
        return d.ops.where(is_lost, 0.0, d.standard("bivariate_slope", x, y, rho))

    def by_rho(t: Value) -> Value:
        found = _slope_in_rho(d, slope(x, y), x, y, rho)
        # At the cusp of ρ = −1 the probability is 0.
        return t * d.ops.where(is_lost | (rho < 0), found, _at_a_cusp(d, found, x, y, rho))

    return [
        lambda t: t * slope(x, y),
        lambda t: t * slope(y, x),
        by_rho,
    ]


def _partials_of_slope(d: Derivatives, x: Value, y: Value, rho: Value) -> Partials:
    by_x, by_y = d.value(x, y, rho), d.value(y, x, rho)
    by_rho, (z, over_s) = _slope_in_rho(d, by_x, x, y, rho), _conditional(d, y, x, rho)
    found = -by_x * (x + by_x) - rho * by_rho, by_rho - by_x * by_y, -by_rho * (z * over_s + by_x)
    return [partial(mul, each) for each in found]


def _define(
    name: str, result: Callable[[_Wedge], Value], partials: Callable[..., Partials]
) -> None:
    operands: Operands = {"x": "point", "y": "point", "rho": "correlation"}
    define(
        Function(
            name, operands, "unchanged", ["full"], lambda *given: result(_Wedge(*given)), partials
        )
    )


_define("bivariate_cdf", _Wedge.cdf, _partials_of_cdf)
_define("bivariate_logcdf", _Wedge.logcdf, _partials_of_logcdf)
# Not public. It is here so that the logarithm's gradient runs in the kernel.
_define("bivariate_slope", _Wedge.slope_of_logcdf, _partials_of_slope)
