"""The gradient of a box so far from its mean that its log has few digits after the point."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from approxnorm import joint
from remembered import remembered
from support import equal
from tools.reference.joint import far_one_factor_gradient, one_factor_cov

inf = np.inf
true_gradient = remembered(far_one_factor_gradient)


def far_box(count, distance):
    """Its variables are pressed on one limit, between two, hardly, and less hard than the rest."""
    loadings = np.array([0.8, -0.6, 0.5, 0.7, -0.3, 0.4])[:count]
    pulls = np.array([distance, 0, -distance / 2, distance**0.6, 0, 0])[:count]
    peak = one_factor_cov(loadings) @ pulls
    below = np.array([0, 0.3, max(3 / distance, 1e-15 * distance), 0, inf, inf])[:count]
    above = np.array([inf, 1, 0, inf, -0.5, inf])[:count]
    return peak - below, peak + above, loadings


@pytest.mark.parametrize("distance", [2e3, 1e5, 1e7, 1e9])
@pytest.mark.parametrize(("count", "points"), [(1, None), (2, None), (3, None), (6, None), (6, 64)])
@pytest.mark.usefixtures("route")
def test_each_derivative_against_mpmath(count, points, distance):
    lower, upper, loadings = far_box(count, distance)
    by_lower, by_upper, *by_cov = true_gradient(lower, upper, loadings)
    # Powers of two change the units without rounding anything.
    units = 2.0 ** np.arange(-2, count - 2)
    squares = np.outer(units, units)
    found = joint.log_prob_gradient(
        lower * units, upper * units, one_factor_cov(loadings) * squares, points=points
    )
    assert_allclose(found.a * units, by_lower, rtol=1e-5, atol=1e-5)
    assert_allclose(found.b * units, by_upper, rtol=1e-5, atol=1e-5)
    assert_allclose(found.mean * units, -by_lower - by_upper, rtol=1e-5, atol=1e-5)
    sizes = 1 + abs(by_lower + by_upper)
    assert_allclose((found.cov * squares - by_cov) / np.outer(sizes, sizes), 0, atol=1e-5)


def test_far_rows_leave_the_others_alone():
    lower = np.array([[0.5, 0, -1], [1e9, 1e9, 1e9], [np.nan, 0, 0], [inf, 0, 0], [1e9, 0, 0]])
    found = joint.log_prob_gradient(lower, inf, equal(3))
    assert_allclose(found.mean[[1, 4]], [[5e8, 5e8, 5e8], [1e9, 0, 0]], rtol=1e-12, atol=1e-6)
    others = joint.log_prob_gradient(lower[[0, 2, 3]], inf, equal(3))
    for part, alone in zip(found, others, strict=True):
        assert_array_equal(part[[0, 2, 3]], alone)


def test_a_measured_outlier_that_puts_a_censored_value_far_out():
    found = joint.log_likelihood_gradient([1e9, -inf], [1e9, 0], equal(2))
    by_mean = np.linalg.solve(equal(2), [1e9, 0])
    assert_allclose(found.mean, by_mean, rtol=1e-12)
    assert_allclose(found.cov, np.outer(by_mean, by_mean) / 2, rtol=1e-12)


@pytest.mark.parametrize("distance", [1e5, 1e9, 1e12])
@pytest.mark.parametrize("points", [None, 256])
def test_a_singular_matrix(distance, points):
    """The fifth variable is the sum of the first three. The nearest point is 2.5, 1.5, 1.5, 1."""
    vectors = np.vstack([np.eye(4), [1, 1, 1, 0]])
    lower = distance * np.array([2.5, 1, 1, 1, 5.5])
    found = joint.log_prob_gradient(lower, inf, vectors @ vectors.T, points=points)
    assert_allclose(found.mean / distance, [1, 0, 0, 1, 1.5], atol=1e-5)


@pytest.mark.parametrize("count", [2, 3, 5])
@pytest.mark.parametrize("distance", [1e5, 1e9, 1e12])
def test_copies_of_one_variable_share_its_derivative(count, distance):
    found = joint.log_prob_gradient(distance, inf, np.ones((count, count)))
    assert_allclose([found.mean.sum(), -found.a.sum()], distance, rtol=1e-9)
    assert_allclose(found.cov.sum(), distance**2 / 2, rtol=1e-9)


@pytest.mark.parametrize("gap", [2.0**-30, 2.0**-46])
def test_a_nearly_singular_matrix_makes_a_near_box_far(gap):
    found = joint.log_prob_gradient([1, -inf], [inf, -1], equal(2, 1 - gap))
    assert_allclose(found.mean * gap, [1, -1], rtol=4 * np.finfo(float).eps / gap)


def test_a_limit_that_a_copy_sets_within_the_pressed_variables_range():
    """The distance from the lower limit is exponential, and is cut at twice its mean."""
    found = joint.log_prob_gradient([1e4, -inf], [inf, 1e4 + 2e-4], np.ones((2, 2)))
    assert_allclose([found.a[0], found.b[1]], [1e4 / np.expm1(-2), 1e4 / np.expm1(2)], rtol=1e-6)


@pytest.mark.parametrize("mean", [0, 0.5])
def test_a_box_that_is_improbable_only_for_its_narrowness(mean):
    found = joint.log_prob_gradient(0, 1e-300, np.eye(300), mean=mean)
    assert found.value < -2e5
    assert_allclose(found.mean, -mean, atol=1e-6)
