"""Each method's cdf and quantile in mpmath, from its definition and none of the package's code.

The coefficients are written out again on purpose. Users have stored results that depend on them.
"""

import mpmath as mp
import numpy as np

# Each differs from every other method by much more than this, at x = −4.3 for example.
RTOL = 1e-13

# From x² = u0 on, the exponent is g0 + t(a + bt)/(1 + t(c + dt)), with t = x² − u0.
_REPAIRS = [
    "7.375 4.3264452004067335 0.5517052448161438 0.021809519907478515 0.043296123771200554 "
    "4.005868326658302e-07",
    "279.76131659150394 142.23645965974467 0.5015888162442615 0.0005508801651379253 "
    "0.0011017603302758505 0",
]


def _tail_from_exponent(exponent):
    """(1 − √(1 − e))/2, written so that it does not cancel."""
    e = mp.exp(-exponent)
    return e / (2 * (1 + mp.sqrt(1 - e)))


def _soranzo_epure(x):
    top = mp.mpf("1.2735457") * x**2 + mp.mpf("0.0743968") * x**4
    return _tail_from_exponent(top / (2 + mp.mpf("0.1480931") * x**2 + mp.mpf("0.000258") * x**4))


def _winitzki(x):
    u = x**2 / 2
    return _tail_from_exponent(u * (4 / mp.pi + mp.mpf("0.147") * u) / (1 + mp.mpf("0.147") * u))


def _extended(x):
    for repair in reversed(_REPAIRS):
        u0, g0, a, b, c, d = map(mp.mpf, repair.split())
        if (t := x**2 - u0) >= 0:
            return _tail_from_exponent(g0 + t * (a + b * t) / (1 + t * (c + d * t)))
    return _soranzo_epure(x)


def _precise(x):
    """y₀ + t/(α + βt + γt²), with the true value and slope at the knots on either side."""
    assert x < 8, "the spline has another form out there"
    h = mp.mpf(1) / 128
    start = mp.floor(x / h) * h
    alpha, at_end = -1 / mp.npdf(start), h / (mp.ncdf(-start - h) - mp.ncdf(-start))
    gamma = (alpha + mp.npdf(start + h) * at_end**2) / h**2
    beta, t = (at_end - alpha) / h - gamma * h, x - start
    return mp.ncdf(-start) + t / (alpha + t * (beta + gamma * t))


_SMALLER_TAIL = {
    "extended": _extended,
    "precise": _precise,
    "soranzo-epure": _soranzo_epure,
    "winitzki": _winitzki,
    "full": lambda x: mp.ncdf(-x),
}


@np.vectorize
def cdf(method, x):
    with mp.workdps(40):
        tail = _SMALLER_TAIL[method](abs(mp.mpf(float(x))))
        return float(tail if x < 0 else 1 - tail)


@np.vectorize
def ppf(method, p):
    if p == 0.5:
        return 0.0
    with mp.workdps(40):
        tail = min(mp.mpf(float(p)), 1 - mp.mpf(float(p)))
        start = -mp.sqrt(2) * mp.erfinv(2 * tail - 1)
        size = mp.findroot(lambda x: _SMALLER_TAIL[method](x) / tail - 1, (start, start * 1.001))
        return float(-size if p < 0.5 else size)
