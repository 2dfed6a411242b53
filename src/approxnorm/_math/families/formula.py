"""The formula methods and their inverses, written once over the primitives.

With u = x², Soranzo and Epure's form is cdf(x) = ½ + ½·sign(x)·s, where s = √(1 − e), e = exp(−G)
and G is a ratio of quadratics in u. The small tail Q = (1 − s)/2 is taken as e/(2(1 + s)), which
does not cancel. Since e = 4Q(1 − Q), the inverse is a logarithm and the root of a quadratic.
"""

import math
from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import NamedTuple

from approxnorm._math.primitives.base import Primitives, Value
from approxnorm._methods import Piece

from .base import Family, log_of_twice


class _Parts(NamedTuple):
    size: Value  # |x|
    u: Value  # x². For u, g, e and s, |x| is first clamped to the primitives' `far`.
    g: Value
    e: Value  # exp(−g)
    s: Value  # √(1 − e)


class Formula(Family):
    """The standard distribution of one list of pieces."""

    def __init__(self, ops: Primitives, pieces: tuple[Piece, ...]) -> None:
        self._ops = ops
        self._pieces = pieces
        # G tends to the constant b/d, as in the paper, or else to a line of slope b/c.
        self.saturates = pieces[-1].d > 0
        self._near = ops.eps**0.25

    @staticmethod
    def numbers_for_kernel(coefficients: tuple[Piece, ...], dtype: str) -> list[float]:
        """The number of pieces, then each piece."""
        return [len(coefficients), *chain(*coefficients)]

    def cdf(self, x: Value) -> Value:
        tail = self._tail(self._parts(x))
        return self._ops.where(x < 0, tail, 1 - tail)

    def logcdf(self, x: Value) -> Value:
        ops, parts = self._ops, self._parts(x)
        below = -self._exponent(parts) - ops.log(2 * (1 + parts.s))
        return ops.where(x < 0, below, ops.log1p(-self._tail(parts)))

    def pdf(self, x: Value) -> Value:
        if self.saturates:
            return self._ops.exp(self.logpdf(x))
        parts = self._parts(x)
        return self._weight(parts) * parts.e

    def logpdf(self, x: Value) -> Value:
        ops, parts = self._ops, self._parts(x)
        log = ops.log(self._weight(parts)) - self._exponent(parts)
        if self.saturates:
            # Once G is flat, the density goes on falling as |x|⁻³.
            log = log - 3 * ops.log(ops.at_least(parts.size, ops.far) / ops.far)
        return log

    def hazard(self, x: Value) -> Value:
        ops, parts = self._ops, self._parts(x)
        beyond = ops.at_least(parts.size, ops.far) / ops.far
        # Above 0, exp(−G) cancels between the density and the tail.
        above = 2 * self._weight(parts) * (1 + parts.s) * beyond ** (-3 if self.saturates else 1)
        return ops.where(x < 0, 2 * self.pdf(x) / (1 + parts.s), above)

    def slopes_of_logs(self, x: Value) -> tuple[Value, Value]:
        """The derivatives of `logpdf` and of the logarithm of `hazard`."""
        ops, parts = self._ops, self._parts(x)
        size, near = ops.at_most(parts.size, ops.far), parts.size < self._near
        s_slope = 2 * self._weight(parts) * parts.e

        def bend(u0: Value, _: Value, a: Value, b: Value, c: Value, d: Value) -> Value:
            """G″/G′."""
            t, cross = parts.u - u0, b * c - a * d
            top, bottom = a + t * (2 * b + cross * t), 1 + t * (c + d * t)
            return 2 * (b + cross * t) / top - 2 * (c + 2 * d * t) / bottom

        # The slope of log(|x|/s). Its two terms cancel near 0, so there a series is used.
        direct = 1 / ops.where(near, 1.0, size) - s_slope / ops.where(near, 1.0, parts.s)
        of_ratio = ops.where(near, -2 * self._series_term() * size, direct)
        of_weight = of_ratio + 2 * size * self._by_piece(parts.u, "u0", bend)
        of_exponent = 2 * size * self._slope_of_exponent(parts)
        # Beyond `far`, the slopes of the weight's log and of the exponent are powers of |x|.
        beyond = ops.at_least(parts.size, ops.far) / ops.far
        of_weight = of_weight / beyond
        of_pdf = of_weight - of_exponent * beyond ** (-3 if self.saturates else 1)
        of_s = s_slope / (1 + parts.s)
        return ops.where(x < 0, -of_pdf, of_pdf), ops.where(x < 0, of_s - of_pdf, of_weight + of_s)

    def central(self, x: Value) -> Value:
        parts = self._parts(x)
        signed = self._ops.where(x < 0, -parts.s, parts.s)
        return self._ops.where(parts.size < self._near, x * self._s_per_x_near_0(parts.u), signed)

    def ppf(self, p: Value) -> Value:
        return self._invert(2 * p - 1, 4 * p * (1 - p))

    def ilogcdf(self, log_p: Value) -> Value:
        ops = self._ops
        return self._invert(ops.expm1(log_of_twice(ops, log_p)), -4 * ops.expm1(log_p), log_p)

    def central_inverse(self, s: Value) -> Value:
        # G is about s², which underflows for a tiny s. There, x is proportional to s.
        linear = s / math.sqrt(self._pieces[0].a)
        return self._ops.where(
            self._ops.abs(s) < self._ops.eps, linear, self._invert(s, (1 - s) * (1 + s))
        )

    def far_quantile(self, minus_log_q: Value) -> Value:
        if self.saturates:
            return minus_log_q * math.inf
        return self._ops.sqrt(self._square_on_piece(minus_log_q - math.log(4), *self._pieces[-1]))

    def _by_piece(self, key: Value, start: str, function: Callable[..., Value]) -> Value:
        """function(u0, g0, a, b, c, d) for the last piece whose `start` is not above the key."""
        before = [key < getattr(piece, start) for piece in self._pieces[1:]]
        return self._ops.piecewise(before, self._pieces, function)

    def _parts(self, x: Value) -> _Parts:
        ops = self._ops
        size = ops.abs(x)
        u = ops.square(ops.at_most(size, ops.far))

        def exponent(u0: Value, g0: Value, a: Value, b: Value, c: Value, d: Value) -> Value:
            t = u - u0
            return g0 + t * ((a + b * t) / (1 + t * (c + d * t)))

        g = self._by_piece(u, "u0", exponent)
        # The square root's gradient is infinite at 0, so near 0 a series gives s instead.
        near = size < self._near
        root = ops.sqrt(ops.for_gradient(near, 1.0, -ops.expm1(-g)))
        s = ops.for_gradient(near, ops.at_most(size, 1.0) * self._s_per_x_near_0(u), root)
        return _Parts(size, u, g, ops.exp(-g), s)

    def _s_per_x_near_0(self, u: Value) -> Value:
        """s/|x|, by two terms of its series in u = x². It stays right if u has underflowed."""
        return math.sqrt(self._pieces[0].a) * (1 + self._series_term() * u)

    def _series_term(self) -> float:
        _, _, a, b, c, _ = self._pieces[0]
        return (b / a - c - a / 2) / 2

    def _slope_of_exponent(self, parts: _Parts) -> Value:
        """G′, with respect to x²."""

        def slope(u0: Value, _: Value, a: Value, b: Value, c: Value, d: Value) -> Value:
            t = parts.u - u0
            bottom = 1 + t * (c + d * t)
            # Dividing twice keeps bottom² from overflowing in float32.
            return (a + t * (2 * b + (b * c - a * d) * t)) / bottom / bottom

        return self._by_piece(parts.u, "u0", slope)

    def _weight(self, parts: _Parts) -> Value:
        """pdf/e = |x|·G′/(2s)."""
        ops, near = self._ops, parts.size < self._near
        top = ops.where(near, 1.0, ops.at_most(parts.size, ops.far))
        bottom = ops.where(near, self._s_per_x_near_0(parts.u), parts.s)
        return self._slope_of_exponent(parts) * top / (2 * bottom)

    def _tail(self, parts: _Parts) -> Value:
        tail = parts.e / (2 * (1 + parts.s))
        return self._ops.where(parts.size == math.inf, 0.0, tail) if self.saturates else tail

    def _exponent(self, parts: _Parts) -> Value:
        """G for every x. Beyond `far` it is its asymptote."""
        ops, last, size = self._ops, self._pieces[-1], parts.size
        if self.saturates:
            return ops.where(size == math.inf, math.inf, parts.g)
        beyond = ops.at_least(size, ops.far)
        return ops.where(size > ops.far, ops.multiply(last.b / last.c * beyond, beyond), parts.g)

    def _invert(self, signed_s: Value, factor: Value, log_other: Value | None = None) -> Value:
        """The x with this s, where 1 − s² = exp(−G) is `factor` times exp(`log_other`)."""
        ops, first, last = self._ops, self._pieces[0], self._pieces[-1]
        s = ops.abs(signed_s)
        outer = -ops.log(ops.at_least(factor, math.ulp(0.0)))
        if log_other is not None:
            outer = outer - log_other
        inner = -ops.log1p(-ops.square(ops.at_most(s, 0.5)))
        g = ops.where(s < 0.5, inner, ops.where(factor > 0, outer, math.inf))

        if self.saturates:
            limit, beyond = last.g0 + last.b / last.d * (1 - 4 * ops.eps), math.inf
        else:
            limit = ops.far**2
            beyond = math.sqrt(last.c / last.b) * ops.sqrt(ops.at_least(g, limit))
        near = s < ops.eps**0.5
        solved = self._solve(ops.for_gradient(near, 1.0, ops.at_most(g, limit)))
        size = ops.where(g < limit, solved, beyond)
        sign = ops.where(signed_s < 0, -1.0, 1.0)
        return ops.for_gradient(near, signed_s / math.sqrt(first.a), sign * size)

    def _solve(self, g: Value) -> Value:
        """The |x| with G(x²) = g."""
        return self._ops.sqrt(self._by_piece(g, "g0", partial(self._square_on_piece, g)))

    def _square_on_piece(self, g: Value, *piece: Value) -> Value:
        """The x² with G(x²) = g, from the quadratic At² + Bt − z = 0."""
        ops, (u0, g0, a, b, c, d) = self._ops, piece
        z = g - g0
        linear = a - c * z
        # B² + 4Az as a polynomial in z, whose terms are all positive.
        total = ops.abs(linear) + ops.sqrt(a * a + z * (4 * b - 2 * a * c + (c * c - 4 * d) * z))
        # The root is (√D − B)/2A = 2z/(√D + B). Take the form that adds.
        quadratic = ops.at_least(b - d * z, 1e-30)
        return u0 + ops.where(linear < 0, total / (2 * quadratic), 2 * z / total)
