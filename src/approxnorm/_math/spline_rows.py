"""Builds the rows of the "precise" spline from the exact function.

On each interval, y = y0 + t/(α + βt + γt²) matches the value and the slope at both ends.
"""

import math
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from approxnorm._methods import KNOTS, Knots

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


@cache
def spline_tables(dtype: str) -> Tables:
    # No lock: two threads may both build the same rows, and a fork can leave nothing held.
    knots = KNOTS[dtype]
    body, tail = _body(knots), _tail(knots)
    return Tables(
        knots, *(Rows(*(column.astype(dtype) for column in rows)) for rows in (body, tail))
    )


def _body(knots: Knots) -> Rows:
    x = np.arange(round(knots.end / knots.step) + 1) * knots.step
    # Not scipy.special: importing it would take a hundred times as long as building the rows.
    q = np.array([math.erfc(value / math.sqrt(2)) / 2 for value in x])
    # x/√2 is rounded, which matters to the last knot only: the tail must start below it.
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
    # From the ratio, because exp(log pdf − log Q) would lose three digits.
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
