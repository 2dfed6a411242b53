"""`joint.log_prob_gradient`, against differences of exact integrals and of its own value."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from approxnorm import joint
from approxnorm._backend import runtime
from approxnorm._stats.joint.points import shifts_of_rows
from remembered import remembered
from support import equal
from tools.reference.joint import one_factor_cov, one_factor_logs, plane_log

inf = np.inf
PLACES = {"central": 0.5, "rare": -3, "far out": -40, "near 1": 5}
places = pytest.mark.parametrize("place", PLACES)


def box(count, place):
    """Some variables have an upper limit, some a lower one, and some both."""
    rng = np.random.default_rng(count)
    upper, signs = rng.normal(PLACES[place], 0.3, count), np.resize([1, -1, 1], count)
    lower = np.where(np.arange(count) % 3 == 2, upper - 2 * np.maximum(upper, 0.5), -inf)
    lower, upper = np.sort([signs * lower, signs * upper], axis=0)
    return lower, upper, rng.uniform(-0.6, 0.85, count), rng


@remembered
def true_log(lower, upper, loadings, spreads):
    inside, outside = one_factor_logs(lower / spreads, upper / spreads, loadings)
    return inside if inside < outside else np.log1p(-np.exp(outside))


def cov_of(loadings, spreads):
    return one_factor_cov(loadings) * np.outer(spreads, spreads)


def test_three_variables_below_0(target):
    found = joint.log_prob_gradient(-inf, 0, equal(3))
    assert found._fields == ("value", "a", "b", "mean", "cov")
    by_rho = (found.cov * (1 - np.eye(3))).sum()
    assert_allclose(
        np.exp(found.value) * np.array([found.b[0], by_rho]), [0.121313, 0.275664], atol=1e-6
    )


@places
@pytest.mark.parametrize("count", [1, 2, 3, 4, 7])
@pytest.mark.usefixtures("route")
def test_against_the_true_gradient(count, place):
    lower, upper, loadings, rng = box(count, place)
    spreads, mean = rng.uniform(0.9, 1.1, count), rng.normal(0, 0.2, count)
    given = np.array([lower, upper, mean, loadings, spreads])
    found = joint.log_prob_gradient(lower, upper, cov_of(loadings, spreads), mean=mean, rtol=1e-4)
    assert_array_equal(found.cov, found.cov.T)
    assert found.value == joint.log_prob_between(
        lower, upper, cov_of(loadings, spreads), mean=mean, rtol=1e-4
    )
    ours, true = np.zeros((2, 5, count))
    ours[:3] = found[1:4]
    for index in np.ndindex(given.shape):
        step = np.zeros(given.shape)
        step[index] = 1e-5
        above, below = given + step, given - step
        logs = [true_log(a - m, b - m, c, s) for a, b, m, c, s in (above, below)]
        true[index] = (logs[0] - logs[1]) / 2e-5
        if index[0] >= 3:
            ours[index] = (found.cov * (cov_of(*above[3:]) - cov_of(*below[3:]))).sum() / 2e-5
    assert_allclose(ours, true, rtol=0, atol=(1e-7 if count <= 3 else 2e-3) * abs(true).max())


def slope_along(direction, given, step=1e-5, **options):
    def log_at(share):
        a, b, mean, cov = (x + share * d for x, d in zip(given, direction, strict=True))
        return joint.log_prob_between(a, b, cov, mean=mean, **options)

    return (log_at(step) - log_at(-step)) / (2 * step)


@places
@pytest.mark.parametrize(("count", "points"), [(4, 128), (5, 50), (8, 200)])
def test_with_points_it_is_the_estimates_own_derivative(target, count, points, place):
    lower, upper, loadings, rng = box(count, place)
    given = lower, upper, rng.normal(0, 0.2, count), cov_of(loadings, rng.uniform(0.9, 1.1, count))
    found = joint.log_prob_gradient(*given[:2], given[3], mean=given[2], points=points)
    value = joint.log_prob_between(*given[:2], given[3], mean=given[2], points=points)
    assert found.value == pytest.approx(value, rel=1e-14, abs=1e-15)
    for k in range(4):
        direction = [rng.standard_normal(each.shape) * (j == k) for j, each in enumerate(given)]
        direction[3] += direction[3].T
        scale = abs(found[k + 1] * direction[k]).sum()
        ours = (found[k + 1] * direction[k]).sum()
        assert abs(ours - slope_along(direction, given, points=points)) < 1e-7 * scale + 2e-9


def test_with_points_the_estimate_has_no_jumps(monkeypatch):
    """The path passes symmetric limits, equal limits, and the change to logarithms far out."""
    shift = np.linspace(-45, 6, 10_201)[:, None] * np.resize([1, 1, -1], 6)
    # Every place on the path gets the points that it would have in a call of its own.
    monkeypatch.setattr(
        "approxnorm._stats.joint.points.shifts_of_rows",
        lambda rows, size: shifts_of_rows(0 * rows, size),
    )
    found = joint.log_prob_gradient(-1, [1, 1, 1, 1, inf, 2], equal(6), mean=shift, points=64)
    slopes = found.mean @ np.resize([1, 1, -1], 6)
    # Simpson's rule.
    rises = (slopes[:-2] + 4 * slopes[1:-1] + slopes[2:]) * 0.005 / 3
    assert_allclose(found.value[2:] - found.value[:-2], rises, rtol=0, atol=1e-8)


@places
@pytest.mark.parametrize("points", [None, 4500])
@pytest.mark.parametrize("is_singular", [False, True])
@pytest.mark.usefixtures("estimated")
def test_the_kernel_agrees_with_its_twin(kernel_target, place, points, is_singular):
    lower, upper, loadings, _ = box(6 if points else 5, place)
    cov = one_factor_cov(loadings)
    if is_singular:
        cov[3], cov[:, 3], cov[3, 3] = cov[0], cov[0], 1
    lower[-1], upper[-1] = -inf, inf

    def gradient():
        return joint.log_prob_gradient(lower, upper, cov, rtol=1e-2, points=points)

    found = gradient()
    runtime.set_target("off")
    for ours, twins in zip(found, gradient(), strict=True):
        assert_allclose(ours, twins, rtol=0, atol=1e-8 * abs(twins).max() + 1e-300)


@pytest.mark.parametrize("count", [3, 5])
@pytest.mark.parametrize("room", [1, 1e-3])
def test_a_singular_matrix_under_changes_that_keep_its_rank(count, room):
    rng, angles = np.random.default_rng(1), np.arange(count) * 2 * np.pi / count + 0.1
    vectors, lower = np.column_stack([np.cos(angles), np.sin(angles)]), np.full(count, -inf)
    upper = vectors @ [1, -2] + room * rng.uniform(0.5, 1, count)
    found = joint.log_prob_gradient(lower, upper, vectors @ vectors.T, rtol=1e-5)
    by_vectors = 2 * found.cov @ vectors
    for _ in range(3):
        of_upper, of_vectors = (
            room * rng.standard_normal(count),
            room * rng.standard_normal((count, 2)),
        )
        above, below = (
            plane_log(lower, upper + h * of_upper, vectors + h * of_vectors) for h in (1e-4, -1e-4)
        )
        ours = found.b @ of_upper + (by_vectors * of_vectors).sum()
        assert_allclose(ours, (above - below) / 2e-4, atol=2e-2)


@pytest.mark.parametrize("count", [1, 2, 3, 5])
@pytest.mark.parametrize("points", [None, 128])
@pytest.mark.usefixtures("route")
def test_rows_that_are_missing_impossible_or_unlimited(count, points):
    upper = np.full((6, count), 0.5)
    upper[:4, 0], upper[4], upper[5, 1:] = [np.nan, -inf, -1e200, 1e200], inf, inf
    found = joint.log_prob_gradient(-inf, upper, equal(count), points=points)
    assert_array_equal(found.value[[0, 1, 2, 4]], [np.nan, -inf, -inf, 0])
    for part in found[1:]:
        assert np.isnan(part[0]).all()
        assert_array_equal(part[[1, 2, 4]], 0)
        assert np.isfinite(part[1:]).all()
    assert_array_equal(found.a[1:], 0)
    assert found.b[3, 0] == 0
    # φ(½)/Φ(½).
    assert_allclose(found.b[5], np.eye(count)[0] * 0.5091604338370335, rtol=1e-14)


@pytest.mark.parametrize("count", [2, 5])
@pytest.mark.usefixtures("route")
def test_a_variable_with_no_variance_has_no_derivatives(count):
    found = joint.log_prob_gradient(-inf, 0.5, np.pad(equal(count - 1), (1, 0)))
    others = joint.log_prob_gradient(-inf, 0.5, equal(count - 1))
    rtol = 1e-12 if count <= 3 else 2e-3
    assert_allclose(found.b, np.pad(others.b, (1, 0)), rtol=rtol)
    assert_allclose(found.cov, np.pad(others.cov, (1, 0)), rtol=rtol)


@pytest.mark.parametrize("width", [1e-7, 1e-12, 1e-200])
@pytest.mark.parametrize("count", [1, 2, 3, 5])
@pytest.mark.usefixtures("route")
def test_in_a_very_narrow_box(count, width):
    """Its probability is the density at 0 times its volume."""
    cov, mean = equal(count), np.linspace(0.3, 1, count)
    found, precision = joint.log_prob_gradient(0, width, cov, mean=mean), np.linalg.inv(cov)
    by_mean = -precision @ mean
    assert_allclose(found.mean, by_mean, atol=2e-6)
    assert_allclose(found.cov, (np.outer(by_mean, by_mean) - precision) / 2, atol=2e-6)
    assert_allclose(found.b * width, 1, rtol=1e-6)
