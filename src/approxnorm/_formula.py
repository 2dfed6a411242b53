"""The formula methods and their inverses, written once over the primitives.

With u = x², Soranzo and Epure's form is cdf(x) = ½ + ½·sign(x)·s, where s = √(1 − e), e = exp(−G)
and G is a ratio of quadratics in u. The small tail Q = (1 − s)/2 is taken as e/(2(1 + s)), which
does not cancel. Since e = 4Q(1 − Q), the inverse is a logarithm and the root of a quadratic.
"""

import math
from typing import NamedTuple

from ._median import excess_over_half
from ._methods import Piece
from ._primitives import Primitives, Value


class _Parts(NamedTuple):
    size: Value  # |x|
    g: Value  # G, held at its value at `far`
    e: Value
    s: Value
    s_per_x: Value  # s/|x|, which is smooth at 0
    slope: Value  # dG/du


class Formula:
    """The standard distribution of one list of pieces. Inverses expect input in their domain."""

    def __init__(self, ops: Primitives, pieces: tuple[Piece, ...]) -> None:
        self._ops = ops
        self._pieces = pieces
        # G tends to the constant b/d, as in the paper, or else to a line of slope b/c.
        self._saturates = pieces[-1].d > 0

    def cdf(self, x: Value) -> Value:
        tail = self._tail(self._parts(x))
        return self._ops.where(x < 0, tail, 1 - tail)

    def logcdf(self, x: Value) -> Value:
        ops, parts = self._ops, self._parts(x)
        below = -self._exponent(parts) - ops.log(2 * (1 + parts.s))
        return ops.where(x < 0, below, ops.log1p(-self._tail(parts)))

    def pdf(self, x: Value) -> Value:
        if self._saturates:
            return self._ops.exp(self.logpdf(x))
        parts = self._parts(x)
        return parts.slope / (2 * parts.s_per_x) * parts.e

    def logpdf(self, x: Value) -> Value:
        ops, parts = self._ops, self._parts(x)
        log = ops.log(parts.slope / (2 * parts.s_per_x)) - self._exponent(parts)
        if self._saturates:
            # Once G is flat, the density goes on falling as |x|⁻³.
            log = log - 3 * ops.log(ops.where(parts.size > ops.far, parts.size, ops.far) / ops.far)
        return log

    def central(self, x: Value) -> Value:
        parts = self._parts(x)
        signed = self._ops.where(x < 0, -parts.s, parts.s)
        # Keeps the sign of a zero.
        return self._ops.where(x == 0, x * parts.s_per_x, signed)

    def ppf(self, p: Value) -> Value:
        return self._invert(2 * p - 1, 4 * p * (1 - p))

    def ilogcdf(self, log_p: Value) -> Value:
        ops = self._ops
        return self._invert(excess_over_half(ops, log_p), -4 * ops.expm1(log_p), log_p)

    def central_inverse(self, s: Value) -> Value:
        return self._invert(s, (1 - s) * (1 + s))

    def _piece(self, key: Value, start: str) -> tuple[Value, ...]:
        """The coefficients of the last piece whose field `start` is not above the key."""
        chosen: tuple[Value, ...] = self._pieces[-1]
        for piece, following in zip(self._pieces[-2::-1], self._pieces[:0:-1], strict=True):
            before = key < getattr(following, start)
            chosen = tuple(self._ops.where(before, *pair) for pair in zip(piece, chosen, strict=True))
        return chosen

    def _parts(self, x: Value) -> _Parts:
        ops, first = self._ops, self._pieces[0]
        size = ops.abs(x)
        held = ops.at_most(size, ops.far)
        u = ops.square(held)
        u0, g0, a, b, c, d = self._piece(u, "u0")
        t = u - u0
        bottom = 1 + t * (c + d * t)
        ratio = (a + b * t) / bottom
        g = g0 + t * ratio
        # Dividing twice keeps bottom² from overflowing in float32.
        slope = (a + t * (2 * b + (b * c - a * d) * t)) / bottom / bottom

        # Near 0, u underflows and the square root has no gradient, so s/|x| is its series there.
        near = size < ops.eps**0.25
        curvature = (first.b / first.a - first.c - first.a / 2) / 2
        series = math.sqrt(first.a) * (1 + curvature * u)
        root = ops.sqrt(ops.where(near, 1.0, -ops.expm1(-g)))
        s = ops.where(near, held * series, root)
        s_per_x = ops.where(near, series, root / ops.where(near, 1.0, held))
        return _Parts(size, g, ops.exp(-g), s, s_per_x, slope)

    def _tail(self, parts: _Parts) -> Value:
        tail = parts.e / (2 * (1 + parts.s))
        return self._ops.where(parts.size == math.inf, 0.0, tail) if self._saturates else tail

    def _exponent(self, parts: _Parts) -> Value:
        """G, beyond `far` too."""
        ops, last, size = self._ops, self._pieces[-1], parts.size
        if self._saturates:
            return ops.where(size == math.inf, math.inf, parts.g)
        beyond = ops.where(size > ops.far, size, ops.far)
        return ops.where(size > ops.far, ops.multiply(last.b / last.c * beyond, beyond), parts.g)

    def _invert(self, signed_s: Value, factor: Value, log_other: Value | None = None) -> Value:
        """The x with this s, where 1 − s² = exp(−G) is `factor` times exp(`log_other`)."""
        ops, first, last = self._ops, self._pieces[0], self._pieces[-1]
        s = ops.abs(signed_s)
        outer = -ops.log(ops.where(factor > 0, factor, 1.0))
        if log_other is not None:
            outer = outer - log_other
        inner = -ops.log1p(-ops.square(ops.at_most(s, 0.5)))
        g = ops.where(s < 0.5, inner, ops.where(factor > 0, outer, math.inf))

        if self._saturates:
            beyond = g >= last.g0 + last.b / last.d * (1 - 4 * ops.eps)
            size_beyond = math.inf
        else:
            beyond = g >= ops.far**2
            size_beyond = math.sqrt(last.c / last.b) * ops.sqrt(ops.where(beyond, g, 1.0))
        near = s < ops.eps**0.5
        size = ops.where(beyond, size_beyond, self._solve(ops.where(beyond | near, 1.0, g)))
        return ops.where(near, signed_s / math.sqrt(first.a), ops.where(signed_s < 0, -size, size))

    def _solve(self, g: Value) -> Value:
        """The |x| with G(x²) = g, from the quadratic At² + Bt − z = 0."""
        ops = self._ops
        u0, g0, a, b, c, d = self._piece(g, "g0")
        z = g - g0
        quadratic, linear = b - d * z, a - c * z
        total = ops.abs(linear) + ops.sqrt(linear * linear + 4 * quadratic * z)
        # Of the two forms of the root, the one that does not cancel.
        t = ops.where(linear < 0, total, 2 * z) / ops.where(linear < 0, 2 * quadratic, total)
        return ops.sqrt(u0 + t)
