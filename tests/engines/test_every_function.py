"""Every function in each engine that computes for itself: values, types and derivatives."""

from decimal import Decimal

import array_api_strict
import jax
import numba
import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose
from scipy import stats

import approxnorm as an
import toys
from approxnorm.integrations.numba import _overloads
from exact_operands import TIME
from extreme_cases import CASES, true_gradient, true_value
from functions import every_function, public, replaced, shifted, typical_operands


def on_arrays(convert):
    def run(function, *operands):
        return np.from_dlpack(function(*(convert(o) if np.ndim(o) else o for o in operands)))

    return run


def in_numba(function, *operands):
    """One row at a time, which compiles several times faster. test_numba.py passes arrays."""
    compiled = numba.njit(lambda *given: function(*given))
    rows = range(max(map(np.size, operands)))
    found = [compiled(*(o[k] if np.ndim(o) else o for o in operands)) for k in rows]
    return np.array(found, str(compiled.nopython_signatures[0].return_type))


ENGINES = {
    "torch": on_arrays(torch.asarray),
    "torch's operations": on_arrays(torch.asarray),
    "jax": on_arrays(jax.numpy.asarray),
    "array-api-strict": on_arrays(array_api_strict.asarray),
    "numba": in_numba,
}
DIFFERENTIATING = ["torch", "torch's operations", "jax"]


def gradients(engine, function, operands):
    if engine == "jax":
        return jax.jit(jax.grad(lambda given: function(*given).sum()))(operands)
    tensors = [torch.tensor(each, requires_grad=True) for each in operands]
    return torch.autograd.grad(function(*tensors).sum(), tensors)


@every_function
@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.rotates("dtype")
def test_values_and_types(engine, record, dtype):
    function, operands = public(record), typical_operands(record, dtype=dtype)
    operands[0][0] = np.nan
    tolerance = 1e-13 if dtype == np.float64 else 2e-5
    found = ENGINES[engine](function, *operands)
    expected = function(*operands).astype(float if engine == "numba" and record.widens else dtype)
    assert_allclose(found, expected, rtol=tolerance, atol=tolerance / 20, strict=True)


@pytest.mark.parametrize("name", sorted({name for name, _ in CASES[np.float64]}))
@pytest.mark.parametrize("engine", ENGINES)
def test_steps_that_would_leave_the_range(engine, name):
    rows = [operands for each, operands in CASES[np.float64] if each == name]
    found = ENGINES[engine](getattr(an, name), *np.array(rows, float).T.copy())
    assert_allclose(found, [true_value(name, row) for row in rows], rtol=1e-12)


@pytest.mark.parametrize("name", sorted({name for name, _ in CASES[np.float64]}))
@pytest.mark.parametrize("engine", ["torch", "jax"])
def test_derivatives_whose_steps_would_leave_the_range(engine, name):
    rows = [operands for each, operands in CASES[np.float64] if each == name]
    found = gradients(engine, getattr(an, name), list(np.array(rows, float).T.copy()))
    true = [true_gradient(name, row) for row in rows]
    # JAX flushes subnormal numbers to 0.
    assert_allclose(np.array(found).T, true, rtol=1e-11, atol=2.3e-308)


@pytest.mark.parametrize("engine", DIFFERENTIATING)
def test_the_slope_in_a_correlation_of_1(engine):
    """The density is 0 off the line y = ρx, and infinite on it."""
    operands = list(np.array([[0.5, 0.5, 0.5, 0.5], [0.5, 1, -0.5, 1], [1, 1, -1, -1]]))
    assert gradients(engine, an.bivariate_cdf, operands)[2].tolist() == [np.inf, 0, np.inf, 0]
    assert gradients(engine, an.bivariate_logcdf, operands)[2].tolist()[:2] == [np.inf, 0]


@pytest.mark.parametrize("engine", [*DIFFERENTIATING, "array-api-strict"])
def test_a_share_of_an_interval_with_more_digits_than_a_float(engine):
    found = ENGINES[engine](an.ppf_between, 1 - Decimal("1e-20"), np.zeros(1), np.inf)
    assert_allclose(found, stats.norm.isf(5e-21), rtol=1e-14)


@pytest.mark.parametrize("engine", ENGINES)
def test_expected_excess_with_no_uncertainty(engine):
    operands = [np.zeros(2), np.array([2.0, -1.0]), np.zeros(2)]
    assert_allclose(ENGINES[engine](an.log_expected_excess, *operands), [np.log(2), -np.inf])
    if engine in DIFFERENTIATING:
        found = gradients(engine, an.log_expected_excess, operands)
        assert_allclose(np.array(found), [[-0.5, 0], [0.5, 0], [0, 0]])


@every_function
@pytest.mark.parametrize("engine", ENGINES)
def test_large_integers(engine, record):
    function, operands = public(record), typical_operands(record)
    whole = [*record.points, *range(record.argument_count, len(operands))]
    operands = [(512 * x).astype(int) if k in whole else x for k, x in enumerate(operands)]
    operands = shifted(record, operands, TIME + 1)
    assert_allclose(ENGINES[engine](function, *operands), function(*operands), rtol=1e-13)


@every_function
@pytest.mark.parametrize("engine", DIFFERENTIATING)
def test_the_gradient_is_the_slope_of_the_kernels_values(engine, record):
    function, operands, step = public(record), typical_operands(record), 1e-6
    for k, found in enumerate(gradients(engine, function, operands)):
        above, below = (function(*replaced(operands, k, operands[k] + h)) for h in (step, -step))
        assert_allclose(found, (above - below) / (2 * step), rtol=1e-7, atol=1e-9)


@pytest.fixture
def with_toys(monkeypatch, engine):
    for record in toys.install(monkeypatch):
        if engine == "numba":
            _overloads.register(getattr(toys, record.name), record.name, "full")


@pytest.mark.usefixtures("with_toys")
@pytest.mark.parametrize("engine", ENGINES)
def test_a_new_function_needs_only_its_record(engine):
    for case, (function, operands, true) in toys.CASES.items():
        found = ENGINES[engine](function, *operands)
        assert_allclose(found, true, rtol=1e-14, strict=True, err_msg=case)


@pytest.mark.usefixtures("with_toys")
@pytest.mark.parametrize("engine", ENGINES)
def test_a_shape_beside_float32_is_not_rounded(engine):
    x, c = np.float32([40]), -1 + 1e-9
    toy = toys.toy
    in_arrays = numba.njit(lambda x, c: toy(x, x, c))
    found = in_arrays(x, c) if engine == "numba" else ENGINES[engine](toy, x, x, c)
    assert_allclose(found, np.float32([1e-9]), 1e-6, strict=True)


@pytest.mark.usefixtures("with_toys")
@pytest.mark.parametrize("engine", DIFFERENTIATING)
def test_a_new_functions_derivatives_are_its_own(engine):
    x, y, c, norm = toys.X, toys.Y, np.full(3, -0.5), stats.norm
    found = gradients(engine, toys.toy, [x, y, c])
    assert_allclose(
        [np.asarray(each) for each in found],
        [norm.pdf(x), c * norm.pdf(y), norm.cdf(y)],
        rtol=1e-14,
    )
    (by_y,) = gradients(engine, lambda y: toys.toy(1, y, -0.5), [y])
    assert_allclose(by_y, c * norm.pdf(y), rtol=1e-14)
    with pytest.raises(NotImplementedError, match="toy_product has no derivative rules"):
        gradients(engine, toys.toy_product, [x, y, c])
