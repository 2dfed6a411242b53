"""The moments of loc + scale·exp(s·Z), for a standard normal Z.

With v = exp(s²) − 1 taken whole, nothing cancels for a tiny s. With the scale inside the
exponential, nothing overflows for a huge s unless the result does.
"""

import math
from typing import Any

import numpy as np


def _power(order: int, s: Any, scale: Any) -> Any:
    """The moment for a loc of 0."""
    growth = order * s * s / 2
    plain = scale * np.exp(growth)
    return np.where(growth < 700, plain, np.exp(growth + np.log(scale))) ** order


def mean(s: Any, loc: Any, scale: Any) -> Any:
    # For a small s and a loc near −scale, the mean lies in the last digits of exp(s²/2).
    return np.where(s < 1, (loc + scale) + scale * np.expm1(s * s / 2), loc + _power(1, s, scale))


def variance(s: Any, loc: Any, scale: Any) -> Any:
    share = np.where(s < 1e-100, s, np.sqrt(-np.expm1(-s * s)))
    return _power(2, s, scale * share)


def entropy(s: Any, loc: Any, scale: Any) -> Any:
    return (1 + math.log(2 * math.pi)) / 2 + np.log(s) + np.log(scale)


def skewness(s: Any, loc: Any, scale: Any) -> Any:
    v = np.expm1(s * s)
    return (v + 3) * np.where(s < 1e-100, s, np.sqrt(v))


def kurtosis(s: Any, loc: Any, scale: Any) -> Any:
    v = np.expm1(s * s)
    return v * (16 + v * (15 + v * (6 + v)))


def moment(order: int, s: Any, loc: Any, scale: Any) -> Any:
    if order == 1:
        return mean(s, loc, scale)
    if order == 2:
        return mean(s, loc, scale) ** 2 + variance(s, loc, scale)
    highest = _power(order, s, scale)
    rest = sum(math.comb(order, k) * loc ** (order - k) * _power(k, s, scale) for k in range(order))
    return np.where(highest == np.inf, highest, highest + rest)
