"""The moments of loc + scale·exp(s·Z), for a standard normal Z.

With v = exp(s²) − 1 taken whole, nothing cancels for a tiny s. With the scale inside the
exponential, nothing overflows for a huge s unless the result does.
"""

import decimal
import math
from typing import Any

import numpy as np

_MOST_CANCELLATION = 100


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
    highest, total, sizes = _power(order, s, scale), 0.0, 0.0
    for k in range(order):
        term = math.comb(order, k) * loc ** (order - k) * _power(k, s, scale)
        total, sizes = total + term, sizes + abs(term)
    found = np.where(highest == np.inf, highest, highest + total)
    # With a negative loc the terms alternate. If they nearly cancel, more digits are needed.
    cancels = (sizes > _MOST_CANCELLATION * abs(found)) & np.isfinite(sizes + s) & (s > 0)
    rows = (np.broadcast_to(each, found.shape)[cancels].tolist() for each in (s, loc, scale))
    found[cancels] = [_moment_in_decimals(order, *row) for row in zip(*rows, strict=True)]
    return found


def _moment_in_decimals(order: int, *parameters: float) -> float:
    (s, loc, scale), digits = map(decimal.Decimal, parameters), 40
    while True:
        with decimal.localcontext(
            decimal.Context(digits, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)
        ):
            growth = (s * s / 2).exp()
            terms = [
                math.comb(order, k) * loc ** (order - k) * scale**k * growth ** (k * k)
                for k in range(order + 1)
            ]
            total, error = (
                sum(terms, decimal.Decimal()),
                (max(map(abs, terms)) * order**3).scaleb(-digits),
            )
            if error < max(abs(total), decimal.Decimal("1e-330")) / 10**17:
                return float(total)
        digits *= 2
