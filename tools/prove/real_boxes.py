"""Random boxes with the matrices that people bring, and their true probabilities."""

from functools import cache

import numpy as np

from tools.reference import joint as reference

inf = np.inf
# The squared exponential, the rational quadratic and Matérn's 5/2, at r length scales apart.
KERNELS = [
    lambda r: np.exp(-r * r / 2),
    lambda r: (1 + r * r / 4) ** -2,
    lambda r: (1 + 5**0.5 * r + 5 * r * r / 3) * np.exp(-(5**0.5) * r),
]


def kernel(kind: int, size: int, length_scale: float) -> np.ndarray:
    x = np.linspace(0, 1, size)
    return KERNELS[kind](abs(x[:, None] - x) / length_scale)


@cache
def _simulated_kernel(number: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A matrix, and the least and the greatest value of each of its paths."""
    cov = kernel(number % 3, [30, 20, 40, 100, 60, 12][number], [0.2, 0.5][number % 2])
    paths = reference.simulated_paths(cov, 2_000_000)
    return cov, *np.hstack([[each.min(axis=1), each.max(axis=1)] for each in paths])


def _both_logs(log: float) -> tuple[float, float]:
    return log, np.log(-np.expm1(log))


# Each of these returns the limits, the matrix, the logs of P and 1 − P, and a tolerance that the
# referee can judge.


def two_factors(rng):
    size = round(4 * 10 ** rng.random())
    angles, lengths = rng.uniform(0, rng.choice([1, 6]), size), rng.uniform(0.3, 0.95, size)
    loadings = np.column_stack([np.cos(angles), np.sin(angles)]) * lengths[:, None]
    upper = rng.uniform(0, 4) + 0.3 * rng.standard_normal(size)
    lower = np.where(rng.random(size) < rng.choice([0, 1]), -abs(upper) - 0.5, -inf)
    cov = loadings @ loadings.T + np.diag(1 - lengths**2)
    return lower, upper, cov, reference.two_factor_logs(lower, upper, loadings), 1e-3


def smooth_kernel(rng):
    cov, least, most = _simulated_kernel(rng.integers(6))
    lower, upper = (-inf, rng.uniform(0.3, 1.8)) if rng.random() < 0.5 else rng.uniform(1.4, 2, 2)
    lower = -abs(lower)
    return lower, upper, cov, _both_logs(np.log(np.mean((least > lower) & (most <= upper)))), 1e-2


def near_duplicates(rng):
    size = round(4 * 40 ** rng.random())
    loadings = 1 - 10 ** (rng.uniform(-9, -3) + rng.choice([0, 1]) * rng.random(size))
    # Sometimes a few of the variables are only loosely linked to the rest.
    loadings[: rng.choice([0, 0, 2])] = rng.uniform(0, 0.9)
    upper = np.full(size, rng.uniform(0.5, 5))
    lower = -upper if rng.random() < 0.5 else np.full(size, -inf)
    logs = reference.one_factor_logs(lower, upper, loadings)
    return lower, upper, reference.one_factor_cov(loadings), logs, 1e-3


def band(rng):
    """A simultaneous confidence band of a fitted line, over a narrow or a wide range."""
    size = round(4 * 10 ** rng.random())
    angles = 0.1 + np.linspace(0, 10 ** rng.uniform(-2, 0.45), size)
    vectors = np.column_stack([np.cos(angles), np.sin(angles)])
    upper = np.full(size, rng.uniform(0.5, 4.5))
    lower = -upper if rng.random() < 0.7 else np.full(size, -inf)
    logs = _both_logs(reference.plane_log(lower, upper, vectors))
    return lower, upper, vectors @ vectors.T, logs, 1e-3


def rounded(rng):
    """The referee has the matrix before it was rounded."""
    lower, upper, cov, logs, _ = rng.choice([smooth_kernel, band])(rng)
    return lower, upper, cov.round(rng.choice([6, 8, 10])), logs, 1e-2


def float32(rng):
    lower, upper, cov, logs, _ = rng.choice([smooth_kernel, band, two_factors])(rng)
    return lower, upper, cov.astype(np.float32), logs, 1e-2


KINDS = [two_factors, smooth_kernel, near_duplicates, band, rounded, float32]
