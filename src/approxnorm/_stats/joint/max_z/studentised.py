"""Statistics that share an estimated variance, as a mixture of z-tests.

Each is a z-score divided by s, where df·s² has a chi-squared distribution. So the chance that one
is beyond t is the mean over s of the z-test's chance at t·s.
"""

import numpy as np

from approxnorm._stats.joint.boxes import Array, Indices
from approxnorm._stats.joint.exact.quadrature import Accuracy, log_integral

from .curve import Function

# The part of an integral that is left out has about this log.
_NEGLIGIBLE = 32
_ROWS_AT_A_TIME = 256


def log_of_single(t: Array, df: float, sides: int) -> Array:
    """The log chance that one statistic is not beyond t."""
    from scipy import special

    # SciPy squares t. Where that would overflow, the tail is a power of t.
    tails = special.stdtr(df, -abs(t).clip(0, 1e150)) * np.minimum(1e150 / abs(t), 1) ** df
    found = np.where(t < 0, np.log(tails), np.log1p(-sides * tails))
    if sides == 2:
        found[t < 0.01] = np.log(special.betainc(0.5, df / 2, 1 / (1 + df / t[t < 0.01] ** 2)))
    return found


def span_of_z(least: float, most: float, df: float, size: int, share: float) -> Array:
    """The values of t·s that matter, for t from `least` to `most`, but for so small a share.

    Given that a statistic is beyond t, (df + t²)·s² is about chi-squared. Given that all `size` of
    them are inside a small box, s is larger. With a `size` of 0, that case does not count.
    """
    from scipy import special

    lowest = np.sqrt(2 * special.gammaincinv(df / 2, share))
    highest = np.sqrt(2 * special.gammainccinv((df + 1 + size) / 2, share))
    low = least * (lowest / np.hypot(np.sqrt(df + 1), least) if least > 0 else highest / df**0.5)
    return np.array([low, max(most, 0) * (highest / np.hypot(df**0.5, most))])


def logs(of_z_test: Function, t: Array, df: float, size: int) -> Array:
    """The log chance that none is beyond t, from that function for the z-test."""
    found = np.empty(len(t))
    for first in range(0, len(t), _ROWS_AT_A_TIME):
        own = t[some := slice(first, first + _ROWS_AT_A_TIME)]
        outside = _log_mean(lambda z: np.log(-np.expm1(of_z_test(z))), own, df, size)
        found[some] = np.log1p(0.0 - np.exp(outside))
        # The smaller of the two has the digits.
        if (is_rare := outside > np.log(0.9)).any():
            found[some][is_rare] = _log_mean(of_z_test, own[is_rare], df, size)
    return found


def _log_mean(log_of: Function, t: Array, df: float, size: int) -> Array:
    """Of a function of t·s, by an integral over log s. A last row integrates the density alone."""

    def log_integrand(rows: Indices, v: Array) -> Array:
        found = df * (v - np.expm1(2 * v) / 2)
        is_weighted = rows < len(t)
        found[is_weighted] += log_of(t[rows[is_weighted], None] * np.exp(v[is_weighted]))
        return found

    # Below, the density falls as a power of s, and a large t moves the peak there.
    tail, scores = _NEGLIGIBLE / df, np.append(abs(t), 0)
    low = -(tail + tail**0.5) - np.logaddexp(0, np.log(scores) + np.log(size / df**0.5))
    high = np.full(len(low), np.log1p(2 * (tail + tail**0.5) + size / df) / 2)
    integrals = log_integral(log_integrand, low, high, Accuracy(1e-10, np.inf))
    return np.minimum(integrals[:-1] - integrals[-1], 0)  # type: ignore[no-any-return]
