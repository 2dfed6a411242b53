"""The functions of "full" in NumPy's long double, fast enough to referee millions of values.

With 64 bits of mantissa they are within about 0.01 ULP of a float64, which a test checks against
mpmath. They share no formula with the package: the tail is a Taylor series about values from
mpmath, and each inverse is Newton's method from SciPy's answer.
"""

import math
from functools import cache

import mpmath as mp
import numpy as np
from scipy import special

Wide = np.longdouble
AVAILABLE = np.finfo(Wide).nmant >= 63
_STEP, _END, _TERMS = 1 / 16, 12, 12


def _wide(value) -> Wide:
    return Wide(float(value)) + Wide(float(value - float(value)))


with mp.workdps(50):
    _SQRT_2, _HEIGHT, _LOG_2 = map(_wide, [mp.sqrt(2), mp.npdf(0), +mp.ln2])
    _LOG_2_REST = Wide(float(mp.ln2 - math.log(2) - float(_LOG_2 - math.log(2))))


@cache
def _taylor_coefficients() -> np.ndarray:
    """Of the Mills ratio R = Q/pdf about each knot, from R′ = xR − 1."""
    rows = []
    with mp.workdps(60):
        for x in map(mp.mpf, np.arange(0, _END + _STEP, _STEP).tolist()):
            terms = [mp.ncdf(-x) / mp.npdf(x)]
            terms.append(x * terms[0] - 1)
            for n in range(2, _TERMS):
                terms.append((x * terms[-1] + terms[-2]) / n)
            rows.append([_wide(term) for term in terms])
    return np.array(rows).T.copy()


def _mills_ratio(size):
    result, near = np.empty_like(size), size < _END
    row = np.rint(size[near].astype(float) / _STEP).astype(int)
    d, total = size[near] - row * _STEP, 0
    for column in _taylor_coefficients()[::-1]:
        total = total * d + column[row]
    result[near] = total
    fraction = far = size[~near]
    for k in range(20, 0, -1):
        fraction = far + k / fraction
    result[~near] = 1 / fraction
    return result


def _gaussian(x, rate):
    """exp(−rate·x²), with x split so that the large part of its square is exact."""
    size = np.minimum(abs(x), 60)
    high = size.astype(np.float32).astype(Wide)
    return np.exp(-rate * high * high) * np.exp(-rate * (size - high) * (size + high))


def pdf(x):
    return _HEIGHT * _gaussian(x, 0.5)


def logpdf(x):
    return np.log(_HEIGHT) - x * x / 2


def cdf(x):
    tail = pdf(x) * _mills_ratio(abs(x))
    return np.where(x < 0, tail, 1 - tail)


def logcdf(x):
    ratio = _mills_ratio(abs(x))
    return np.where(x < 0, logpdf(x) + np.log(ratio), np.log1p(-pdf(x) * ratio))


def hazard(x):
    return np.where(x > 0, 1 / _mills_ratio(abs(x)), pdf(x) / cdf(-x))


def erfcx(x):
    above = 2 * _HEIGHT * _mills_ratio(abs(x) * _SQRT_2)
    return np.where(x < 0, 2 * _gaussian(x, -1) - above, above)


def erfc(x):
    small = erfcx(abs(x)) * _gaussian(x, 1)
    return np.where(x < 0, 2 - small, small)


def erf(x):
    square, total = np.minimum(x * x, 0.25), 0
    for n in range(15, -1, -1):
        total = total * -square / (n + 1) + Wide(1) / (2 * n + 1)
    series = 2 * _SQRT_2 * _HEIGHT * x * total
    return np.where(abs(x) < 0.5, series, np.sign(x) * (1 - erfc(abs(x))))


def _quantile(s, log_q):
    """From s = 2p − 1 near the median, and elsewhere from the logarithm of the smaller tail."""
    near = abs(s) < 0.5
    result = np.empty_like(s)
    x = _SQRT_2 * special.erfinv(s[near].astype(float))
    result[near] = x - (erf(x / _SQRT_2) - s[near]) / (2 * pdf(x))
    x = special.ndtri_exp(log_q[~near].astype(float)).astype(Wide)
    x -= (logcdf(x) - log_q[~near]) * _mills_ratio(-x)
    result[~near] = -np.sign(s[~near]) * x
    return result


def ppf(p):
    return _quantile(2 * p - 1, np.log(np.minimum(p, 1 - p)))


def ilogcdf(log_p):
    s = np.expm1((log_p + _LOG_2) + _LOG_2_REST)
    return _quantile(s, np.where(s < 0, log_p, np.log(-np.expm1(log_p))))


def erfinv(s):
    return _quantile(s, np.log((1 - abs(s)) / 2)) / _SQRT_2


def erfcinv(y):
    return -ppf(y / 2) / _SQRT_2


def values(name: str, x: np.ndarray) -> np.ndarray:
    """For inputs inside the function's domain."""
    if not AVAILABLE:
        raise RuntimeError("this platform's long double is too narrow to referee float64")
    with np.errstate(all="ignore"):
        return globals()[name](x.astype(Wide))
