"""The "precise" method and its inverse, written once over the primitives.

The body is a spline for Q against |x|, and the tail one for −log Q against x². Each row is
y = y0 + t/(α + βt + γt²), so its inverse is again the root of a quadratic. The rows are
built on first use, to match the true value and slope at both ends of each interval.
"""

import math
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from approxnorm._math.primitives.base import TablePrimitives, Value
from approxnorm._methods import Knots

from .base import Family, log_of_twice

_LOG_SQRT_2PI = math.log(2 * math.pi) / 2

_Column: TypeAlias = NDArray[np.floating]

# Each row stops this much short of the next, relative to its rise. Rounding the coefficients
# therefore cannot make the spline step backwards at a knot.
_SHORTFALL = 2.0**-46


class Rows(NamedTuple):
    knot: _Column
    y0: _Column
    alpha: _Column
    beta: _Column
    gamma: _Column


class Tables(NamedTuple):
    knots: Knots
    body: Rows  # Q against |x|. The last row only marks the end.
    tail: Rows  # −log Q against x². The last row is a line of slope ½.


class Spline(Family):
    """The standard distribution, with the knots given for each float type."""

    reads_tables = True

    def __init__(self, ops: TablePrimitives, knots: Mapping[str, Knots]) -> None:
        self._ops = ops
        self._knots, self._body, self._tail = spline_tables(knots[ops.dtype], ops.dtype)
        self._rising = _minus_body_values(knots[ops.dtype], ops.dtype)

    @staticmethod
    def numbers_for_kernel(coefficients: Mapping[str, Knots], dtype: str) -> _Column:
        """The step and the tail's bits, then for each table its length and each y0, α, β and γ."""
        knots, *tables = spline_tables(coefficients[dtype], dtype)
        numbers = np.array([knots.step, knots.tail_bits])
        for rows in tables:
            numbers = np.concatenate([numbers, [len(rows.knot)], np.column_stack(rows[1:]).ravel()])
        return numbers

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
        # This is 1 − 2Q. Forming Q = y0 + rise first would lose the digits near 0.
        body = (1 - 2 * y0) - 2 * rise
        s = ops.where(size < self._knots.end, body, 1 - 2 * ops.exp(-self._in_tail(size)))
        return ops.where(x == 0, x * (-2 / float(self._body.alpha[0])), ops.where(x < 0, -s, s))

    def ppf(self, p: Value) -> Value:
        q = self._ops.where(p < 0.5, p, 1 - p)
        return self._invert(2 * p - 1, q, self._ops.minus_log(q))

    def ilogcdf(self, log_p: Value) -> Value:
        ops = self._ops
        s = ops.expm1(log_of_twice(ops, log_p))
        q = ops.where(s < 0, ops.exp(log_p), -ops.expm1(log_p))
        return self._invert(s, q, ops.where(s < 0, -log_p, ops.minus_log(ops.where(s < 0, 1.0, q))))

    def central_inverse(self, s: Value) -> Value:
        q = (1 - self._ops.abs(s)) / 2
        at_zero = s * (float(self._body.alpha[0]) / -2)
        return self._ops.where(s == 0, at_zero, self._invert(s, q, self._ops.minus_log(q)))

    def _small_tail(self, size: Value) -> Value:
        y0, rise = self._in_body(size)
        ops = self._ops
        return ops.where(size < self._knots.end, y0 + rise, ops.exp(-self._in_tail(size)))

    def _row(self, rows: Rows, index: Value) -> list[Value]:
        return [self._ops.take(column, index) for column in rows]

    def _value(self, rows: Rows, index: Value, at: Value) -> tuple[Value, Value]:
        knot, y0, alpha, beta, gamma = self._row(rows, index)
        t = at - knot
        return y0, t / (alpha + t * (beta + gamma * t))

    def _argument(self, rows: Rows, index: Value, base: Value, offset: Value = 0.0) -> Value:
        """The argument at which the spline has the value base + offset."""
        knot, y0, alpha, beta, gamma = self._row(rows, index)
        d = (base - y0) + offset
        b = 1 - d * beta
        return knot + 2 * d * alpha / (b + self._ops.sqrt(b * b - 4 * (d * alpha) * (d * gamma)))

    # The methods below replace NaN, and values outside the table, before they compute an index.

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
        # q = ½ − s/2. That sum would round a small s, so its two terms are kept apart.
        base = ops.where(in_body & (s >= 0.5), q, 0.5)
        offset = ops.where(s < 0.5, -s / 2, 0.0)
        from_body = self._argument(body, ops.search(self._rising, -(base + offset)), base, offset)

        first = float(tail.y0[0])
        beyond = minus_log_q > ops.far**2
        y = ops.where((minus_log_q >= first) & ~beyond, minus_log_q, first)
        from_tail = ops.sqrt(self._argument(tail, ops.search(tail.y0, y), y))
        from_line = math.sqrt(2) * ops.sqrt(ops.where(beyond, minus_log_q, 1.0))

        size = ops.where(in_body, from_body, ops.where(beyond, from_line, from_tail))
        return ops.where(signed_s < 0, -size, size)


@cache
def _minus_body_values(knots: Knots, dtype: str) -> _Column:
    """A search needs a rising table. It is kept, since an engine knows a table by its identity."""
    return -spline_tables(knots, dtype).body.y0


@cache
def spline_tables(knots: Knots, dtype: str) -> Tables:
    # There is no lock, as a fork could leave one held. At worst two threads build the same rows.
    body, tail = _body(knots), _tail(knots)
    return Tables(
        knots, *(Rows(*(column.astype(dtype) for column in rows)) for rows in (body, tail))
    )


def _body(knots: Knots) -> Rows:
    x = np.arange(round(knots.end / knots.step) + 1) * knots.step
    # Not scipy.special: importing it would take a hundred times as long as building the rows.
    q = np.array([math.erfc(value / math.sqrt(2)) / 2 for value in x])
    # Rounding x/√2 costs Q a few digits. The last value needs them all, because the cdf is
    # monotonic only if the tail's table starts below it.
    q[-1] = math.exp(-(knots.end**2) / 2) / math.sqrt(2 * math.pi) * _mills_ratio(x[-1:])[0]
    return _interpolate(x, q, -np.exp(-x * x / 2) / math.sqrt(2 * math.pi))


def _tail(knots: Knots) -> Rows:
    per_binade = 2**knots.tail_bits
    binade, within = np.divmod(np.arange(knots.tail_binades * per_binade + 1), per_binade)
    u = knots.end**2 * 2.0**binade * (1 + within / per_binade)
    x = np.sqrt(u)
    ratio = _mills_ratio(x)
    y = u / 2 + np.log(math.sqrt(2 * math.pi) / ratio)
    y[0] = np.nextafter(np.nextafter(y[0], np.inf), np.inf)
    # The slope is pdf/(2xQ). Taking it as exp(log pdf − log Q) would lose three digits.
    rows = _interpolate(u, y, 1 / (2 * x * ratio))
    rows.alpha[-1] = 2
    return rows


def _mills_ratio(x: _Column) -> _Column:
    """Q/pdf, by Laplace's continued fraction. 24 terms reach float64's precision from x = 8 on."""
    fraction = x
    for k in range(24, 0, -1):
        fraction = x + k / fraction
    return 1 / fraction


def _interpolate(knot: _Column, y: _Column, slope: _Column) -> Rows:
    h = np.diff(knot)
    w = h / (np.diff(y) * (1 - _SHORTFALL))
    alpha = 1 / slope
    chord = (w - alpha[:-1]) / h
    gamma = (w * (1 - w * slope[1:]) / h - chord) / h
    beta = chord - gamma * h
    return Rows(knot, y, alpha, np.append(beta, 0), np.append(gamma, 0))
