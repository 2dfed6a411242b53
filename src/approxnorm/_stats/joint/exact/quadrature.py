"""Integrates many log-concave functions at once, each to a relative accuracy, in logarithms.

Such a function has one peak. The rule includes each panel's ends, so the peak is always beside the
largest value seen, and a cliff cannot hide between two panels.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from approxnorm._stats.joint.boxes import Array, Indices

# A panel is finished once its estimated error is below both.
_RELATIVE, _ABSOLUTE = 1e-9, 2e-15
_PIECES, _MOST_SPLITS = 4, 50
_CUTS = np.linspace(0, 1, _PIECES + 1)
# Only rounding errors can keep more panels of one row unfinished than this.
_MOST_PANELS = 64

_DEGREE = 20
_NODES = (chebyshev.chebpts2(_DEGREE + 1) + 1) / 2
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * _NODES - 1, _DEGREE))
_MEANS = np.array([0 if k % 2 else 1 / (1 - k * k) for k in range(_DEGREE + 1)])
# Clenshaw and Curtis's weights, and the last three coefficients of the series as the error.
_RULES = np.vstack([_MEANS @ _TO_SERIES, _TO_SERIES[-3:]])


def _between(low: Array, high: Array, shares: Array) -> Array:
    """A row of points for each pair of ends. A share of 0 or 1 gives the end itself, unrounded."""
    return low[:, None] * (1 - shares) + high[:, None] * shares


def log_integral(
    log_integrand: Callable[[Indices, Array], Array], low: Array, high: Array
) -> Array:
    """`log_integrand(rows, points)` is given a row's number for each row of points."""
    count = len(low)
    rows, finished = np.arange(count), np.full(count, -np.inf)
    for splits in range(_MOST_SPLITS + 1):
        cuts = np.maximum.accumulate(_between(low, high, _CUTS), axis=1)
        rows, low, high = np.repeat(rows, _PIECES), cuts[:, :-1].ravel(), cuts[:, 1:].ravel()
        logs = log_integrand(rows, _between(low, high, _NODES)) + np.log(high - low)[:, None]

        # Each row is measured against its largest term.
        top = np.maximum(finished, np.finfo(float).min)
        np.maximum.at(top, rows, logs.max(axis=1))
        sums = np.einsum("pn,kn->kp", np.exp(logs - top[rows, None]), _RULES)
        earlier = np.exp(finished - top)
        total = earlier + np.bincount(rows, sums[0], count)
        allowed = np.minimum(_RELATIVE * total, _ABSOLUTE * np.exp(-top))
        allowed = np.maximum(allowed, 4e-16 * abs(top) * total)
        is_open = abs(sums[1:]).max(axis=0) > allowed[rows]
        is_open &= (np.bincount(rows, is_open, count) <= _MOST_PANELS)[rows] & (
            splits < _MOST_SPLITS
        )

        finished = top + np.log(earlier + np.bincount(rows, sums[0] * ~is_open, count))
        rows, low, high = rows[is_open], low[is_open], high[is_open]
        if not rows.size:
            break
    return finished
