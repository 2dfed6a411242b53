"""The truncated normal by mpmath, with so many digits that the textbook formulas are right."""

import math

import mpmath as mp
import numpy as np

from tools.reference.points import EXACT


def digits_for(distance: float, width: float, order: int) -> int:
    """Enough for an interval's moments, which cancel if it is narrow or far from 0."""
    return 40 + (order + 1) * int(2 * math.log10(max(distance, 1)) - math.log10(min(width, 1)))


def mass(a, b):
    a, b = (-b, -a) if a > 0 else (a, b)
    return mp.ncdf(b) - mp.ncdf(a)


def _at_end(x, power):
    return 0 if mp.isinf(x) else x**power * mp.npdf(x)


def raw_moments(a, b, order):
    """E[Zᵏ] for k from 0 to `order`."""
    whole, moments = mass(a, b), [mp.mpf(1)]
    for k in range(order):
        ends = (_at_end(a, k) - _at_end(b, k)) / whole
        moments.append((k * moments[k - 1] if k else 0) + ends)
    return moments


def moment(order, a, b, loc=0, scale=1):
    """E[(loc + scale·Z)ᵏ], for a standardised interval."""
    terms = enumerate(raw_moments(a, b, order))
    return mp.fsum(mp.binomial(order, k) * loc ** (order - k) * scale**k * m for k, m in terms)


def entropy(a, b):
    return mp.log(mp.sqrt(2 * mp.pi) * mass(a, b)) + raw_moments(a, b, 2)[2] / 2


def mean_between(a, b, loc, scale):
    return moment(1, (a - loc) / scale, (b - loc) / scale, loc, scale)


def var_between(a, b, loc, scale):
    _, mean, square = raw_moments((a - loc) / scale, (b - loc) / scale, 2)
    return scale**2 * (square - mean**2)


def ppf_between(p, a, b, loc, scale):
    a, b = (a - loc) / scale, (b - loc) / scale
    below, above = ((1 - p) * mp.ncdf(s * a) + p * mp.ncdf(s * b) for s in (1, -1))
    log = mp.log(min(below, above))
    z = EXACT["ilogcdf"](log)
    # Each of Newton's steps doubles the digits.
    for _ in range(math.ceil(math.log2(mp.mp.dps / 25))):
        z -= (mp.log(tail := mp.ncdf(z)) - log) * tail / mp.npdf(z)
    return loc + scale * (z if below < above else -z)


def log_expected_excess(x, loc, scale):
    z = (x - loc) / scale
    if z > 1e6:
        # mpmath's erfc overflows far out, where this series is good to 34 digits.
        return mp.log(scale * (1 - 3 / z**2 + 15 / z**4) / z**2) + EXACT["logpdf"](z)
    return mp.log(scale * (mp.npdf(z) - z * mp.ncdf(-z))) if z > -100 else mp.log(loc - x)


def sample(count: int, seed: int = 0, dtype: type = np.float64) -> np.ndarray:
    """Rows of p, a, b, loc and scale, with intervals of every width at every distance."""
    rng = np.random.default_rng(seed)

    def spread(low, high):
        return np.exp(rng.uniform(np.log(low), np.log(high), count))

    def one_of(*choices):
        choices = [np.broadcast_to(choice, count) for choice in choices]
        return np.choose(rng.integers(len(choices), size=count), choices)

    start = one_of(rng.uniform(-3, 3, count), spread(1e-3, 2e4), -spread(1e-3, 40), 0.0)
    # The second kind of width is near to where the method changes.
    width = one_of(spread(1e-17, 1), spread(0.3, 6) / (1 + abs(start)), spread(0.1, 50), np.inf)
    scale = one_of(1.0, spread(1e-3, 1e3))
    # The last kind of loc makes the interval start at 0.
    loc = one_of(0.0, rng.normal(size=count), -start * scale)
    a, b = (loc + scale * start).astype(dtype), (loc + scale * (start + width)).astype(dtype)
    b = np.where(b > a, b, np.where(a == 0, 1e-12, np.nextafter(a, np.inf)))
    p = one_of(rng.random(count), spread(1e-30, 0.5), 1 - spread(1e-7, 0.5))
    rows, mirrored = np.array([p, a, b, loc, scale]), np.array([p, -b, -a, -loc, scale])
    return np.where(rng.random(count) < 0.5, rows, mirrored).T.astype(dtype)


def true_values(rows: np.ndarray) -> np.ndarray:
    """The mean, the variance and the quantile for each row of `sample`, as three rows."""
    found = []
    for p, a, b, loc, scale in rows.astype(float).tolist():
        digits = digits_for(max(a - loc, loc - b) / scale, (b - a) / scale, order=2)
        with mp.workdps(digits - int(math.log10(p))):
            p, *operands = map(mp.mpf, (p, a, b, loc, scale))
            true = mean_between(*operands), var_between(*operands), ppf_between(p, *operands)
            found.append([*map(float, true)])
    return np.array(found).T
