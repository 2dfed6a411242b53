"""Boxes of three or more variables whose probability is one integral, and their true values."""

from itertools import pairwise

import numpy as np
from scipy import integrate, optimize, special


def one_factor_cov(loadings) -> np.ndarray:
    """The correlations of Xᵢ = loadingᵢ·T + √(1 − loadingᵢ²)·Eᵢ, for independent T and Eᵢ."""
    cov = np.outer(loadings, loadings)
    np.fill_diagonal(cov, 1)
    return cov


def _log_mass(low, high, width):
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
        return _log_mass(*ends, (upper - lower) / spread).sum() - t * t / 2

    peak = optimize.minimize_scalar(lambda t: -log_integrand(t)).x
    top, steps = log_integrand(peak), np.geomspace(spread.min() / 100, 12, 12)
    total = sum(
        integrate.quad(
            lambda t: np.exp(log_integrand(t) - top), *ends, epsabs=0, epsrel=1e-9, full_output=True
        )[0]
        for ends in pairwise(peak + np.concatenate([-steps[::-1], steps]))
    )
    return top + np.log(total / np.sqrt(2 * np.pi))
