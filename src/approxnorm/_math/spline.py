"""The "precise" method and its inverse, written once over the primitives.

The body is a spline for Q against |x|, and the tail one for −log Q against x². Each row is
y = y0 + t/(α + βt + γt²), so its inverse is again the root of a quadratic.
"""

import math

from .median import excess_over_half
from .primitives import TablePrimitives, Value
from .spline_rows import Rows, spline_tables

_LOG_SQRT_2PI = math.log(2 * math.pi) / 2


class Spline:
    """The standard distribution. Inverses expect input in their domain."""

    def __init__(self, ops: TablePrimitives) -> None:
        self._ops = ops
        self._knots, self._body, self._tail = spline_tables(ops.dtype)

    def cdf(self, x: Value) -> Value:
        tail = self._small_tail(self._ops.abs(x))
        return self._ops.where(x < 0, tail, 1 - tail)

    def logcdf(self, x: Value) -> Value:
        ops, size = self._ops, self._ops.abs(x)
        in_body = size < self._knots.end
        y0, rise = self._in_body(size)
        minus_log = self._in_tail(size)
        below = ops.where(in_body, ops.log(y0 + rise), -minus_log)
        above = ops.log1p(-ops.where(in_body, y0 + rise, ops.exp(-minus_log)))
        return ops.where(x < 0, below, above)

    def pdf(self, x: Value) -> Value:
        return self._ops.exp(self.logpdf(x))

    def logpdf(self, x: Value) -> Value:
        size = self._ops.abs(x)
        return -self._ops.multiply(size / 2, size) - _LOG_SQRT_2PI

    def central(self, x: Value) -> Value:
        ops, size = self._ops, self._ops.abs(x)
        y0, rise = self._in_body(size)
        # Not 1 − 2Q, which cancels near 0.
        body = (1 - 2 * y0) - 2 * rise
        s = ops.where(size < self._knots.end, body, 1 - 2 * ops.exp(-self._in_tail(size)))
        return ops.where(x == 0, x * (-2 / float(self._body.alpha[0])), ops.where(x < 0, -s, s))

    def ppf(self, p: Value) -> Value:
        q = self._ops.where(p < 0.5, p, 1 - p)
        return self._invert(2 * p - 1, q, self._minus_log(q))

    def ilogcdf(self, log_p: Value) -> Value:
        ops = self._ops
        s = excess_over_half(ops, log_p)
        q = ops.where(s < 0, ops.exp(log_p), -ops.expm1(log_p))
        return self._invert(
            s, q, ops.where(s < 0, -log_p, self._minus_log(ops.where(s < 0, 1.0, q)))
        )

    def central_inverse(self, s: Value) -> Value:
        q = (1 - self._ops.abs(s)) / 2
        at_zero = s * (float(self._body.alpha[0]) / -2)
        return self._ops.where(s == 0, at_zero, self._invert(s, q, self._minus_log(q)))

    def _small_tail(self, size: Value) -> Value:
        y0, rise = self._in_body(size)
        ops = self._ops
        return ops.where(size < self._knots.end, y0 + rise, ops.exp(-self._in_tail(size)))

    def _minus_log(self, q: Value) -> Value:
        ops = self._ops
        return ops.where(q > 0, -ops.log(ops.where(q > 0, q, 1.0)), math.inf)

    def _row(self, rows: Rows, index: Value) -> list[Value]:
        return [self._ops.take(column, index) for column in rows]

    def _value(self, rows: Rows, index: Value, at: Value) -> tuple[Value, Value]:
        knot, y0, alpha, beta, gamma = self._row(rows, index)
        t = at - knot
        return y0, t / (alpha + t * (beta + gamma * t))

    def _argument(self, rows: Rows, index: Value, base: Value, offset: Value = 0.0) -> Value:
        """Where the spline is base + offset."""
        knot, y0, alpha, beta, gamma = self._row(rows, index)
        d = (base - y0) + offset
        b = 1 - d * beta
        return knot + 2 * d * alpha / (b + self._ops.sqrt(b * b - 4 * (d * alpha) * (d * gamma)))

    # In the next three, a value outside the table, NaN too, is replaced before it becomes an index.

    def _in_body(self, size: Value) -> tuple[Value, Value]:
        """Q, as its row's y0 and the rise from there."""
        size = self._ops.where(size < self._knots.end, size, 0.0)
        return self._value(self._body, self._ops.truncate(size / self._knots.step), size)

    def _in_tail(self, size: Value) -> Value:
        """−log Q."""
        ops, end = self._ops, self._knots.end
        u = ops.square(ops.where((size >= end) & (size <= ops.far), size, end))
        y0, rise = self._value(self._tail, ops.search(self._tail.knot, u), u)
        return ops.where(size > ops.far, ops.multiply(size / 2, size), y0 + rise)

    def _invert(self, signed_s: Value, q: Value, minus_log_q: Value) -> Value:
        ops, body, tail = self._ops, self._body, self._tail
        s = ops.abs(signed_s)
        in_body = q > float(body.y0[-1])
        # Near ½, q is ½ − s/2 in two parts, which keeps the digits of a small s.
        base = ops.where(in_body & (s >= 0.5), q, 0.5)
        offset = ops.where(s < 0.5, -s / 2, 0.0)
        from_body = self._argument(body, ops.search(-body.y0, -(base + offset)), base, offset)

        first = float(tail.y0[0])
        beyond = minus_log_q > ops.far**2
        y = ops.where((minus_log_q >= first) & ~beyond, minus_log_q, first)
        from_tail = ops.sqrt(self._argument(tail, ops.search(tail.y0, y), y))
        from_line = math.sqrt(2) * ops.sqrt(ops.where(beyond, minus_log_q, 1.0))

        size = ops.where(in_body, from_body, ops.where(beyond, from_line, from_tail))
        return ops.where(signed_s < 0, -size, size)
