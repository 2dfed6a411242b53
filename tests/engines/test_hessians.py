"""Every first and second derivative of the joint and the truncated functions, against mpmath."""

import jax
import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from approxnorm import full
from hessians import CASES, true_derivatives

# The rules are the same on every engine, so a sample keeps their whole grid on the quickest one.
pytestmark = [
    pytest.mark.rotates("engine", "dtype"),
    pytest.mark.keeps(engine=["torch's operations"]),
]
inf = np.inf
# The bounds of docs/engines.md.
BOUNDS = {np.float64: (1e-11, 1e-9), np.float32: (2e-4, 5e-3)}
engines = pytest.mark.parametrize("engine", ["torch", "torch's operations", "torch forward", "jax"])


def derivatives(engine, name, rows):
    """For each row of operands, the gradient and the Hessian."""
    function = getattr(full, name)
    if engine == "jax":
        # JAX compiles each operation anew for each shape, so all tests use the same length.
        columns = [*np.resize(rows, (48, rows.shape[1])).T]
        gradient, along = jax.linearize(jax.grad(lambda given: function(*given).sum()), columns)
        units = np.eye(len(columns), dtype=rows.dtype)[:, :, None] * np.ones_like(columns)
        found = np.array([gradient, *(along([*unit]) for unit in units)])
        found = found.transpose(2, 0, 1)[: len(rows)]
        return found[:, 0], found[:, 1:]
    outer = torch.func.jacfwd if engine == "torch forward" else torch.func.jacrev
    gradient = outer(lambda row: function(*row))
    hessian, gradient = torch.vmap(outer(lambda row: (gradient(row),) * 2, has_aux=True))(
        torch.tensor(rows)
    )
    return gradient.numpy(), hessian.numpy()


@engines
@pytest.mark.parametrize("name", CASES)
def test_against_mpmath(engine, name, dtype):
    _, rows, wide = CASES[name]
    rows = np.array(rows + wide * (dtype == np.float64), dtype)
    true, (gradient, hessian) = true_derivatives(name, rows), derivatives(engine, name, rows)
    assert gradient.dtype == hessian.dtype == dtype
    floor, size = np.finfo(dtype).smallest_normal * 1e9, abs(true[:, 0])
    errors = abs(gradient - true[:, 0]) / (size + floor)
    assert errors.max() <= BOUNDS[dtype][0], rows[errors.max(axis=1).argmax()]
    # An entry may be near a zero, so the largest in its row or its column sets the scale.
    size = abs(true[:, 1:]).max(axis=2)
    errors = abs(hessian - true[:, 1:]) / (np.maximum(size[:, None], size[:, :, None]) + floor)
    assert errors.max() <= BOUNDS[dtype][1], rows[errors.max(axis=(1, 2)).argmax()]


@engines
def test_a_joint_probability_at_its_limits(engine, dtype):
    norm = stats.norm
    # In each row the function is the cdf of x alone.
    rows = np.array([[0.5, inf, -0.7], [0.5, inf, 1], [0.5, inf, -1], [0.5, 2, 1]], dtype)
    lost = np.array([[-inf, 1, 0.3], [inf, inf, 0.3], [inf, -inf, -1], [-2, 1, -1]], dtype)
    density, ratio = norm.pdf(0.5), norm.pdf(0.5) / norm.cdf(0.5)
    for name, first, second in [
        ("bivariate_cdf", density, -0.5 * density),
        ("bivariate_logcdf", ratio, -ratio * (ratio + 0.5)),
    ]:
        gradient, hessian = derivatives(engine, name, np.concatenate([rows, lost]))
        assert_allclose(gradient[:4], np.tile([first, 0, 0], (4, 1)), rtol=1e-5)
        assert_allclose(hessian[:4], np.tile(np.diag([second, 0, 0]), (4, 1, 1)), rtol=1e-5)
        assert_array_equal(gradient[4:], 0)
        assert_array_equal(hessian[4:], 0)


@engines
def test_the_gradient_of_the_log_keeps_its_digits_at_any_distance(engine):
    """So far out, the log is minus half the squared distance, to all its digits."""
    x, y, rho = -1e12, -2e12, -0.5
    u, v = (y - rho * x) / (1 - rho**2), (x - rho * y) / (1 - rho**2)
    gradient, _ = derivatives(engine, "bivariate_logcdf", np.array([[x, y, rho]]))
    assert_allclose(gradient[0], [-v, -u, u * v], rtol=1e-13)


@engines
def test_a_draws_gradient(engine):
    gradient, _ = derivatives(engine, "ppf_between", np.array([[0.5, 0, 1, 3, 1 / 64]]))
    assert_allclose(gradient[0, 3], 4.229591885003474e-5, rtol=1e-13)


@engines
def test_a_truncation_at_its_limits(engine, dtype):
    point = np.array([[1, 1, 0, 1], [inf, inf, 0, 1]], dtype)
    gradient, hessian = derivatives(engine, "mean_between", point)
    assert_allclose(gradient, [[0.5, 0.5, 0, 0]] * 2, atol=1e-7)
    assert np.isfinite(hessian).all()
    assert_array_equal(derivatives(engine, "var_between", point)[0], 0)
    # With p at 0 or 1 the quantile is an end.
    rows = np.array(
        [[0, -inf, 1, 0, 1], [1, 0, inf, 0, 1], [0, 0, 1, 0, 1], [1, 0, 1, 0, 1]], dtype
    )
    gradient, hessian = derivatives(engine, "ppf_between", rows)
    by_p = (stats.norm.cdf(1) - 0.5) / stats.norm.pdf([0, 1])
    true = [[0] * 5, [0] * 5, [by_p[0], 1, 0, 0, 0], [by_p[1], 0, 1, 0, 0]]
    assert_allclose(gradient, true, rtol=1e-6)
    assert np.isfinite(hessian).all()
    for found in derivatives(
        engine, "log_expected_excess", np.array([[inf, 0, 1], [-inf, 0, 1]], dtype)
    ):
        assert_array_equal(found, 0)
