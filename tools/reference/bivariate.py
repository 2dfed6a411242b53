"""The bivariate normal cdf by mpmath, from another formula than ours, and hard inputs for it."""

from functools import cache
from itertools import pairwise

import mpmath as mp
import numpy as np

from tools.reference.points import EXACT

# The relative bounds of docs/joint.md, by the largest |ρ| for which they hold.
RELATIVE_BOUNDS = {0.99: 2e-12, 1 - 1e-9: 1e-9}
ABSOLUTE_BOUND = 2e-15


@cache
def _rule():
    return mp.calculus.quadrature.GaussLegendre(mp.mp).calc_nodes(4, 150)


def _log_of_rise(x, y, rho):
    """The log of the density's integral over the correlation, from −1 to ρ (Plackett, 1954).

    In w = atanh(correlation) the integrand is positive and log-concave, so nothing cancels.
    """
    a, b, end = (x + y) ** 2 / 8, (x - y) ** 2 / 8, mp.atanh(rho)

    def log_integrand(w):
        square = mp.exp(2 * w)
        return w - a / square - b * square - mp.log(1 + square)

    # Near enough to the peak, at which exp(2w) solves a cubic.
    small, large = min(a, b), 2 * max(a, b) + 1
    peak = mp.log((1 + mp.sqrt(1 + 8 * small * large)) / (2 * large)) / 2
    peak = min(end, peak if a < b else -peak)
    top, cuts = log_integrand(peak), [peak]
    # Panels start as narrow as the peak, and widen until the integrand is negligible.
    falling, rising = a * mp.exp(-2 * peak), b * mp.exp(2 * peak)
    for side in (-1, 1):
        at, step = peak, 1 / (1 + mp.sqrt(falling + rising) + abs(falling - rising))
        while log_integrand(at) > top - 50 and (side < 0 or at < end):
            at, step = (
                min(at + side * step, end),
                min(3 * step, 6 if falling == 0 and at < -4 else 2),
            )
            cuts.append(at)
    total = mp.fsum(
        weight * (high - low) * mp.exp(log_integrand((low + high + node * (high - low)) / 2) - top)
        for low, high in pairwise(sorted(cuts))
        for node, weight in _rule()
    )
    return top - a - b + mp.log(total / (2 * mp.pi))


def logcdf(x, y, rho):
    """For finite x and y and −1 < ρ < 1, to about 19 digits."""
    x, y, rho = map(mp.mpf, (x, y, rho))
    if min(x, y) > 1:
        outside = EXACT["cdf"](-x) + EXACT["cdf"](-y) - mp.exp(logcdf(-x, -y, rho))
        return mp.log1p(-outside) if min(x, y) < 50 else mp.mpf(0)
    with mp.extradps(int(2 * mp.log10(1 + abs(x) + abs(y)) - mp.log10(1 - abs(rho)))):
        logs = [_log_of_rise(x, y, rho)]
        if x + y > 0:
            # The cdf at ρ = −1.
            inner, outer = EXACT["logcdf"](min(x, y)), EXACT["logcdf"](-max(x, y))
            logs.append(inner + mp.log(-mp.expm1(outer - inner)) if outer < inner else -mp.inf)
        return max(logs) + mp.log(mp.fsum(mp.exp(max(log - max(logs), -200)) for log in logs))


def true_values(rows: np.ndarray) -> np.ndarray:
    """The cdf and its log for each row of x, y and ρ, as two rows."""
    with mp.workdps(24):
        logs = [logcdf(*row) for row in rows.astype(float).tolist()]
        return np.array([[float(mp.exp(max(log, -800))), float(log)] for log in logs]).T


def sample(count: int, largest_rho: float, seed: int = 0) -> np.ndarray:
    """Rows of x, y and ρ: anywhere, near the axes and the lines where pieces meet, and huge."""
    rng = np.random.default_rng(seed)

    def spread(low, high):
        return rng.choice([-1, 1], count) * np.exp(rng.uniform(np.log(low), np.log(high), count))

    def one_of(*choices):
        return np.choose(rng.integers(len(choices), size=count), choices)

    near_one = spread(1 - largest_rho, 0.5)
    rho = one_of(
        rng.uniform(-0.99, 0.99, count),
        np.sign(near_one) - near_one,
        np.sign(near_one) * largest_rho,
    ).clip(-largest_rho, largest_rho)
    s, anywhere = np.sqrt((1 - rho) * (1 + rho)), rng.uniform(-1, 1, (2, count))
    x = one_of(3 * anywhere[0], 38 * anywhere[0], spread(1e-3, 38), spread(1e-20, 1e-3))
    x = np.where(rng.random(count) < 0.05, spread(38, 1e30), x)
    # ρx ± sx is where a part's angle is 45°.
    lines = one_of(0 * x, x, -x, rho * x, (rho + s) * x, (rho - s) * x)
    y = one_of(
        3 * anywhere[1], rho * x + s * 38 * anywhere[1], lines + s * spread(1e-12, 10), lines
    )
    return np.column_stack([x, y, rho])


def errors(cdf: np.ndarray, log: np.ndarray, true: np.ndarray) -> dict[str, np.ndarray]:
    """Relative errors count from the smallest normal number."""
    floor = np.finfo(cdf.dtype).smallest_normal
    return {
        "cdf, absolute": abs(cdf - true[0]),
        "cdf, relative": abs(cdf - true[0]) / np.maximum(true[0], floor),
        "log, relative": abs(log - true[1]) / np.maximum(-true[1], floor),
    }
