"""`joint` on the matrices that people bring: smooth, rounded, and of nearly equal variables."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import approxnorm as an
from approxnorm import joint
from support import equal
from tools.prove.real_boxes import kernel
from tools.reference.joint import one_factor_logs, simulated_paths

inf = np.inf


def cosines(angles):
    return np.cos(angles[:, None] - angles)


def one_close_pair(size, rho):
    cov = np.eye(size)
    cov[0, 1] = cov[1, 0] = rho
    return cov


def outside_of_equal(size, rho, z):
    limit = np.full(size, float(z))
    return np.exp(one_factor_logs(-limit, limit, np.full(size, rho**0.5))[1])


@cache
def simulated_below(size, limit):
    """Of a smooth curve: the chance that it stays below the limit, and its moments if it does."""
    count, kept, sums, squares = 1_000_000 if size < 100 else 300_000, 0, 0, 0
    for paths in simulated_paths(kernel(0, size, 0.2), count):
        inside = paths[paths.max(axis=1) <= limit]
        kept, sums, squares = kept + len(inside), sums + inside.sum(0), squares + (inside**2).sum(0)
    return kept / count, sums / kept, squares / kept - (sums / kept) ** 2


@pytest.mark.parametrize("points", [None, 4096])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("size", [30, 120])
def test_a_smooth_kernel(target, size, dtype, points):
    cov, (probability, mean, variance) = kernel(0, size, 0.2), simulated_below(size, 1)
    given, options = (-inf, 1, cov.astype(dtype)), {"rtol": 1e-2, "points": points}
    assert_allclose(joint.prob_between(*given, **options), probability, atol=0.008)

    # Raising every limit shows the density of the curve's greatest value.
    density = (simulated_below(size, 1.1)[0] - simulated_below(size, 0.9)[0]) / 0.2
    slopes = joint.log_prob_gradient(*given, **options).b
    assert_allclose(slopes.sum(), density / probability, rtol=0.04)
    # By Stein's lemma, the gradient gives the mean.
    assert_allclose(-cov @ slopes, mean, atol=0.03)

    found = joint.moments_between(*given, rtol=0.05, points=points)
    assert_allclose(found.mean, mean, atol=0.05)
    assert_allclose(found.cov.diagonal(), variance, atol=0.05)
    if not points:
        draws = joint.sample_between(*given, size=4000, rng=0)
        assert draws.max() <= 1
        assert_allclose(draws.mean(axis=0), mean, atol=0.06)
        assert_allclose(draws.var(axis=0), variance, atol=0.06)


def test_a_smooth_kernel_of_the_largest_size():
    found = joint.prob_between(-inf, 1, kernel(0, 2000, 0.2).astype(np.float32), points=4096)
    # The curve is so smooth that 120 points have the same greatest value.
    assert_allclose(found, simulated_below(120, 1)[0], atol=0.008)


@pytest.mark.parametrize("level", [1, -1.5])
@pytest.mark.parametrize(("kind", "size"), [(0, 30), (2, 60)])
@pytest.mark.parametrize("direction", [(1, -2, 0), (0, 0, 0.3)])
def test_with_points_a_smooth_kernels_gradient_is_its_derivative(level, kind, size, direction):
    def at(x):
        return -inf, x[0] + np.linspace(0, x[1], size), kernel(kind, size, x[2])

    x, step = np.array([level, 0.5, 0.2]), np.multiply(direction, 1e-5)
    found = joint.log_prob_gradient(*at(x), points=256)
    above, below = (joint.log_prob_between(*at(x + k * step), points=256) for k in (1, -1))
    moved_limits, moved_cov = (at(x + step)[k] - at(x - step)[k] for k in (1, 2))
    assert_allclose(found.b @ moved_limits + (found.cov * moved_cov).sum(), above - below, 5e-4)


@pytest.mark.parametrize(
    ("size", "rho", "z"), [(100, 0.9999, 3), (500, 0.998, 3.8), (8, 1 - 1e-7, 1)]
)
@pytest.mark.usefixtures("route")
def test_tests_of_nearly_equal_variables(target, size, rho, z):
    true = outside_of_equal(size, rho, z)
    assert_allclose(joint.pvalue(z, equal(size, rho), rtol=3e-3), true, rtol=3e-3)
    critical = joint.z_from_pvalue(true, equal(size, rho), rtol=1e-2)
    assert_allclose(outside_of_equal(size, rho, critical), true, rtol=1e-2)


def test_nearly_equal_variables_with_no_common_factor():
    assert_allclose(joint.pvalue(3.2, cosines(np.linspace(0, 0.05, 200))), 0.00146939, rtol=1e-3)


@pytest.mark.usefixtures("route")
def test_nearly_equal_variables_under_the_patch():
    limit = np.full(100, 3.0)
    with an.patch_scipy():
        found = stats.multivariate_normal.cdf(limit, cov=equal(100, 0.9999), lower_limit=-limit)
    assert_allclose(found, 1 - outside_of_equal(100, 0.9999, 3), rtol=0, atol=1e-5)


@pytest.mark.usefixtures("route")
def test_the_gradient_of_nearly_equal_variables(target):
    found = joint.log_prob_gradient(-inf, [2.5, 2.5, 0] + [1] * 7, one_close_pair(10, 0.99999))
    assert_allclose([*found.b[:2], 2 * found.cov[0, 1]], [0.00886, 0.00886, 1.573], rtol=0.02)


@pytest.mark.usefixtures("route")
def test_a_thin_box_of_two_nearly_equal_variables(target):
    lower, upper, cov = [0, -inf, -inf, -inf], [inf, 0, 1, 1], one_close_pair(4, 1 - 4e-11)
    assert_allclose(joint.prob_between(lower, upper, cov), 1.007658e-6, rtol=1e-3)
    pair = lower[:2], upper[:2], cov[:2, :2]
    # Their difference has Rayleigh's distribution, and 0 cuts it at a uniform place.
    mean = np.sqrt(8e-11 * np.pi / 2) / 2 * np.array([1, -1])
    assert_allclose(joint.moments_between(*pair).mean, mean, rtol=1e-3)
    assert_allclose(joint.sample_between(*pair, size=10_000, rng=0).mean(axis=0), mean, rtol=0.04)


def test_a_tiny_simplex(target):
    sums = np.vstack([np.eye(4), [1, 1, 1, 0]])
    found = joint.log_prob_between([0, 0, 0, 0, -inf], [inf] * 4 + [1e-12], sums @ sums.T)
    assert_allclose(found, np.log((1e-12 * stats.norm.pdf(0)) ** 3 / 6 / 2), rtol=0, atol=2e-3)


@pytest.mark.parametrize("decimals", [4, 6, 8])
def test_a_singular_matrix_that_a_file_has_rounded(decimals):
    cov = cosines(np.arange(4) * np.pi / 4).round(decimals)
    assert_allclose(joint.pvalue(2.5, cov), 0.0374669, rtol=1e-3)


def test_the_correlations_of_a_short_sample_that_a_file_has_rounded(rng):
    cov = np.corrcoef(rng.standard_normal((40, 10)))
    true = np.mean([abs(paths).max(axis=1) > 2.5 for paths in simulated_paths(cov, 1_000_000)])
    assert_allclose(joint.pvalue(2.5, cov.round(4), rtol=1e-2), true, rtol=1e-2)


@pytest.mark.usefixtures("route")
def test_near_1_there_is_no_cliff_after_200_variables():
    times = np.arange(1, 202) / 201
    found = joint.log_prob_gradient(-3.3, inf, np.minimum.outer(times, times))
    assert_allclose(-np.expm1(found.value), 8.408911e-4, rtol=1e-3)
    # By Broadie, Glasserman and Kou (1997), the steps act as a barrier that is further off.
    distance = optimize.brentq(lambda x: 2 * stats.norm.sf(x) - 8.408911e-4, 3, 4)
    assert_allclose(found.a.sum(), -2 * stats.norm.pdf(distance), rtol=0.01)


def test_the_moments_of_a_box_whose_log_overflows(target):
    found = joint.moments_between(1e200, inf, equal(5))
    assert_allclose(found.mean, 1e200, rtol=1e-15)
    assert_allclose(found.cov, 0, atol=1e-300)


def test_with_points_each_limit_of_a_rare_smooth_box_has_a_sound_derivative():
    """By Stein's lemma, the true derivatives give the mean in the box."""
    upper, cov = np.linspace(-1.5, -1, 60), kernel(2, 60, 0.2)
    slopes = joint.log_prob_gradient(-inf, upper, cov, points=16384).b
    assert slopes.min() > -0.1
    draws = joint.sample_between(-inf, upper, cov, size=4000, rng=0)
    assert_allclose(-cov @ slopes, draws.mean(axis=0), atol=0.05)
