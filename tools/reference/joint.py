"""Boxes of three or more variables whose probability is one integral, and their true values."""

from itertools import pairwise

import mpmath as mp
import numpy as np
from scipy import integrate, optimize, special, stats


def one_factor_cov(loadings) -> np.ndarray:
    """The correlations of Xᵢ = loadingᵢ·T + √(1 − loadingᵢ²)·Eᵢ, for independent T and Eᵢ."""
    cov = np.outer(loadings, loadings)
    np.fill_diagonal(cov, 1)
    return cov


def log_mass(low, high, width):
    low, high = np.where(low > -high, [-high, -low], [low, high])
    with np.errstate(all="ignore"):
        wide = special.log_ndtr(high) + np.log(
            -np.expm1(special.log_ndtr(low) - special.log_ndtr(high))
        )
        thin = np.log(width) - ((low + high) / 2) ** 2 / 2 - np.log(2 * np.pi) / 2
    return np.where(width < 1e-6, thin, wide)


def one_factor_log(lower, upper, loadings) -> float:
    """The log of the box's probability, by SciPy's `quad` over T, to about nine digits."""
    lower, upper, loadings = np.broadcast_arrays(lower, upper, loadings)
    spread = np.sqrt((1 - loadings) * (1 + loadings))

    def log_integrand(t):
        ends = (lower - loadings * t) / spread, (upper - loadings * t) / spread
        return log_mass(*ends, (upper - lower) / spread).sum() - t * t / 2

    peak = optimize.minimize_scalar(lambda t: -log_integrand(t)).x
    top, steps = log_integrand(peak), np.geomspace(spread.min() / 100, 12, 12)
    total = sum(
        integrate.quad(
            lambda t: np.exp(log_integrand(t) - top), *ends, epsabs=0, epsrel=1e-9, full_output=True
        )[0]
        for ends in pairwise(peak + np.concatenate([-steps[::-1], steps]))
    )
    return top + np.log(total / np.sqrt(2 * np.pi))


def _log_outside(low, high):
    return np.logaddexp(special.log_ndtr(low), special.log_ndtr(-high))


def one_factor_logs(lower, upper, loadings) -> tuple[float, float]:
    """The logs of P and of 1 − P, on fixed panels. It is quicker than `one_factor_log`."""
    spread = np.sqrt((1 - loadings) * (1 + loadings))

    def ends_at(t):
        return ((end - loadings * np.reshape(t, (-1, 1))) / spread for end in (lower, upper))

    def log_inside(t):
        return log_mass(*ends_at(t), (upper - lower) / spread).sum(axis=1)

    peak = optimize.minimize_scalar(lambda t: t * t / 2 - log_inside(t)[0]).x
    steps = np.geomspace(spread.min() / 1000, 12, 60)
    # Where a variable's spread is small, its limits are cliffs.
    cliffs = [
        (end + k * spread)[spread < 0.1] / loadings[spread < 0.1]
        for end in (lower, upper)
        for k in (-8, -4, -2, 0, 2, 4, 8)
    ]
    cuts = np.concatenate([np.linspace(-13, 13, 131), peak - steps, peak + steps, *cliffs])
    cuts = np.unique(cuts[np.isfinite(cuts)])[:, None]
    nodes, weights = np.polynomial.legendre.leggauss(8)
    half = np.diff(cuts, axis=0) / 2
    t = (cuts[:-1] + half * (1 + nodes)).ravel()
    log_weights = np.log((half * weights).ravel() / np.sqrt(2 * np.pi)) - t * t / 2
    with np.errstate(all="ignore"):
        tails = np.exp(_log_outside(*ends_at(t))).clip(0, 1)
        outside = np.log(-np.expm1(np.log1p(-tails).sum(axis=1)))
    return special.logsumexp(log_inside(t) + log_weights), special.logsumexp(log_weights + outside)


def one_factor_moments(lower, upper, loadings) -> tuple[np.ndarray, np.ndarray]:
    """The means and the covariances in the box. Given T, the variables are independent."""
    spread = np.sqrt((1 - loadings) * (1 + loadings))

    def given(t):
        low, high = ((end - loadings * np.reshape(t, (-1, 1))) / spread for end in (lower, upper))
        logs = log_mass(low, high, high - low)
        return low, high, logs, logs.sum(axis=1) - np.ravel(t) ** 2 / 2

    t = optimize.minimize_scalar(lambda t: -given(t)[3][0]).x + np.linspace(-10, 10, 4001)
    low, high, logs, of_t = given(t)
    at_low, at_high = (np.exp(stats.norm.logpdf(end) - logs) for end in (low, high))
    pull, weights = at_low - at_high, special.softmax(of_t)
    variances = 1 + low.clip(-1e9) * at_low - high.clip(None, 1e9) * at_high - pull**2
    means = loadings * t[:, None] + spread * pull
    between = np.cov(means.T, aweights=weights, ddof=0)
    return weights @ means, between + np.diag(weights @ variances * spread**2)


def markov_cov(links) -> np.ndarray:
    """The correlations of Xᵢ₊₁ = linkᵢ·Xᵢ + √(1 − linkᵢ²)·Eᵢ."""
    cov = np.eye(len(links) + 1)
    for k, link in enumerate(links, 1):
        cov[k, :k] = cov[:k, k] = link * cov[k - 1, :k]
    return cov


def markov_logs(lower, upper, links) -> tuple[float, float]:
    """The logs of P and of 1 − P, by carrying the density of the paths that are still inside."""
    nodes, weights = special.roots_legendre(200)
    farthest = max(lower.max(), -upper.min())
    reach = 9 + farthest if farthest > 0 else np.hypot(9, farthest)
    x, masses, log, outside = np.zeros(1), np.ones(1), 0.0, -np.inf
    for low, high, link in zip(lower, upper, [0, *links], strict=True):
        spread, means = np.sqrt(1 - link * link), link * x
        leaving = _log_outside((low - means) / spread, (high - means) / spread)
        outside = np.logaddexp(outside, log + np.log(np.exp(leaving) @ masses + 1e-300))
        low, high = max(low, -reach), min(high, reach)
        x = low + (high - low) * (1 + nodes) / 2
        density = np.exp(-(((x[:, None] - means) / spread) ** 2) / 2) @ masses
        masses = density * weights * (high - low) / (2 * spread * np.sqrt(2 * np.pi))
        log, masses = log + np.log(masses.sum()), masses / masses.sum()
    return log, outside


def plane_log(lower, upper, vectors) -> float:
    """The log of P for X = vectors·(S, T), which is a polygon for two independent S and T."""
    slopes = -vectors[:, 0] / vectors[:, 1]
    low, high = np.sort([lower / vectors[:, 1], upper / vectors[:, 1]], axis=0)
    # Between the places where two sides cross, the integrand is smooth.
    heights, both = np.concatenate([low, high]), np.tile(slopes, 2)
    with np.errstate(all="ignore"):
        crossings = (heights[:, None] - heights) / (both - both[:, None])
    cuts = np.unique([*crossings[abs(crossings) < 40], *np.linspace(-40, 40, 801)])[:, None]
    nodes, weights = np.polynomial.legendre.leggauss(16)
    half = np.diff(cuts, axis=0) / 2
    s = (cuts[:-1] + half * (1 + nodes)).reshape(-1, 1)
    start, end = (low + slopes * s).max(axis=1), (high + slopes * s).min(axis=1)
    logs = log_mass(start, end, end - start) - s[:, 0] ** 2 / 2 - np.log(2 * np.pi) / 2
    return special.logsumexp(np.where(start < end, logs, -np.inf) + np.log(half * weights).ravel())


def two_factor_logs(lower, upper, loadings) -> tuple[float, float]:
    """The logs of P and of 1 − P, where each row of `loadings` is for two independent factors."""
    spread, t = np.sqrt(1 - (loadings**2).sum(axis=1)), np.linspace(-9, 9, 181)
    grid = np.stack(np.meshgrid(t, t), axis=-1).reshape(-1, 2)
    log_weights = special.log_softmax(-(grid**2).sum(axis=1) / 2)
    low, high = ((end - grid @ loadings.T) / spread for end in (lower, upper))
    with np.errstate(all="ignore"):
        logs = log_mass(low, high, high - low).sum(axis=1)
        outside = np.log(-np.expm1(np.log1p(-np.exp(_log_outside(low, high)).clip(0, 1)).sum(1)))
    return special.logsumexp(logs + log_weights), special.logsumexp(outside + log_weights)


def one_factor_orthant_logs(upper, loadings) -> np.ndarray:
    """For each of many rows, the log of P(X ≤ upper). The loadings must be at most 0.95 or so."""
    spread, t = np.sqrt(1 - loadings**2), np.linspace(-9, 9, 121)
    logs = [special.log_ndtr((upper - loadings * each) / spread).sum(axis=-1) for each in t]
    return special.logsumexp(np.stack(logs, axis=-1) + special.log_softmax(-t * t / 2), axis=-1)


def simulated_paths(cov, count, seed=0):
    """Plain draws of all the variables, a piece at a time."""
    values, vectors = np.linalg.eigh(cov)
    root, rng = (vectors * np.sqrt(abs(values)))[:, values > 1e-9], np.random.default_rng(seed)
    for _ in range(count // 10_000):
        yield rng.standard_normal((10_000, root.shape[1])) @ root.T


def far_one_factor_gradient(lower, upper, loadings) -> np.ndarray:
    """The log's derivatives, however far out the box is: a row for each limit, then the matrix's.

    Each is a mean over the factor, by the trapezoid rule about the integrand's peak.
    """
    farthest = max(abs(each) for each in [1, *lower, *upper] if np.isfinite(each))
    with mp.workdps(40 + 2 * int(np.log10(farthest))):
        loadings = [mp.mpf(each) for each in loadings]
        spreads = [mp.sqrt(1 - each**2) for each in loadings]

        def at(t):
            """The integrand, and each variable's derivatives in its limits and its variance."""
            product, slopes = mp.npdf(t), []
            for a, b, loading, spread in zip(lower, upper, loadings, spreads, strict=True):
                a, b = ((mp.mpf(each) - loading * t) / spread for each in (a, b))
                mass = mp.ncdf(b) - mp.ncdf(a) if b < -a else mp.ncdf(-a) - mp.ncdf(-b)
                by_a, by_b = -mp.npdf(a) / mass / spread, mp.npdf(b) / mass / spread
                by_unit = sum(z * by for z, by in [(a, by_a), (b, by_b)] if by)
                product *= mass
                slopes.append([by_a, by_b, -by_unit / spread / 2])
            return product, np.array(slopes).T

        def rise(t):
            return -t - at(t)[1][:2].sum(axis=0) @ loadings

        steepest = mp.sqrt(1 + sum((k / s) ** 2 for k, s in zip(loadings, spreads, strict=True)))
        # The log's curvature is at least 1, which bounds the peak's distance.
        low, high = sorted([0, rise(0)])
        while high - low > 0.1:
            middle = (low + high) / 2
            low, high = (middle, high) if rise(middle) > 0 else (low, middle)
        total = by_limits = by_cov = 0
        for t in low + np.arange(-int(18 * steepest), int(18 * steepest) + 1) / (2 * steepest):
            weight, slopes = at(t)
            square = np.outer(*[slopes[0] + slopes[1]] * 2) / 2
            np.fill_diagonal(square, slopes[2])
            total, by_limits = total + weight, by_limits + slopes[:2] * weight
            by_cov += square * weight
        return (np.vstack([by_limits, by_cov]) / total).astype(float)
