"""torch, JAX and the Array API: types, devices and gradients."""

from decimal import Decimal

import array_api_strict as strict
import jax
import jax.numpy as jnp
import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose
from scipy import stats

import approxnorm as an
from approxnorm import paper
from approxnorm._math.evaluation import Normal
from approxnorm.integrations.array_api._jax_primitives import for_values
from exact_operands import TIME
from support import (
    BOUNDED,
    FORWARD,
    TEN,
    assert_within_ulp,
    both_sides,
    hard_cases,
    joins,
    run_python,
)
from tools.reference.points import ENGINE_BOUND

pytestmark = pytest.mark.rotates("dtype")


def torch_gradients(function, *arrays):
    tensors = [torch.tensor(array, requires_grad=True) for array in arrays]
    return [g.numpy() for g in torch.autograd.grad(function(*tensors).sum(), tensors)]


def jax_gradients(function, *arrays):
    return jax.jit(jax.vmap(jax.grad(function, argnums=tuple(range(len(arrays))))))(*arrays)


engines = pytest.mark.parametrize("gradients", [torch_gradients, jax_gradients])


def points(method, dtype):
    deep = [12.0] if dtype == np.float32 else [12.0, 19.0]
    knots = joins("extended" if method in ("precise", "full") else method)
    sizes = [
        1e-30,
        1e-9,
        1e-4,
        0.0185,
        0.0187,
        0.3,
        1,
        5,
        *deep,
        *both_sides([*knots[1:], 8], dtype),
    ]
    sizes = [size for size in sizes if size <= deep[-1]]
    return np.array([0, *sizes, *(-size for size in sizes)], dtype)


def expected_slope(name, method, z):
    """From the kernel's density in float64, and for the densities from a central difference."""

    def call(name, z):
        return getattr(an, name)(z, method=method)

    if name in ("pdf", "logpdf"):
        return (call(name, z + 1e-6) - call(name, z - 1e-6)) / 2e-6
    sign = 1 if name.endswith("cdf") else -1
    return sign * np.exp(call("logpdf", z) - (call(name, z) if name.startswith("log") else 0))


@engines
@pytest.mark.parametrize("name", FORWARD)
def test_gradients(gradients, method, dtype, name):
    z = points(method, dtype)
    if name in ("pdf", "logpdf"):
        # The density of "extended" has a kink at each join.
        z = z[abs(abs(z)[:, None] - joins("extended")[1:]).min(axis=1) > 1e-4]
    if name in ("logcdf", "logsf") and method != "soranzo-epure":
        z = np.append(z, np.array([-15, -50, -3000], dtype) * (1 if name == "logcdf" else -1))
    two = np.full_like(z, 2)
    by_x, by_loc, by_scale = gradients(
        lambda *a: getattr(an, name)(*a, method=method), 2 * z, 0 * z, two
    )
    z = z.astype(float)
    slope = expected_slope(name, method, z) / (4 if name == "pdf" else 2)
    extra = {"pdf": an.pdf(z, method=method) / 4, "logpdf": 0.5}.get(name, 0)
    rtol = 2e-6 if dtype == np.float64 else 1e-3
    atol = (1e-9 if dtype == np.float64 else 3e-5) * (abs(z) < 2) + 1e-37
    for found, expected in [(by_x, slope), (by_loc, -slope), (by_scale, -slope * z - extra)]:
        assert found.dtype == dtype
        assert (abs(found - expected) <= atol + rtol * abs(expected)).all(), z[
            abs(found - expected) > atol + rtol * abs(expected)
        ]


@engines
@pytest.mark.parametrize(
    ("name", "forward"), [("ppf", "cdf"), ("isf", "sf"), ("ilogcdf", "logcdf"), ("ilogsf", "logsf")]
)
def test_gradients_of_the_inverses(gradients, method, dtype, name, forward):
    z = points(method, dtype).astype(float)
    if not name.startswith("ilog"):
        z = z[z < 3] * (1 if name == "ppf" else -1)
    p = getattr(an, forward)(z, method=method).astype(dtype)
    z = getattr(an, name)(p.astype(float), method=method)
    by_p, by_loc, by_scale = gradients(
        lambda *a: getattr(an, name)(*a, method=method), p, 0 * p, np.full_like(p, 2)
    )
    rtol = 2e-6 if dtype == np.float64 else 1e-3
    assert_allclose(by_p, 2 / expected_slope(forward, method, z), rtol=rtol)
    assert_allclose(by_loc, 1)
    assert_allclose(by_scale, z, rtol=rtol, atol=1e-15)


@engines
@pytest.mark.parametrize("name", ["cdf", "sf", "pdf"])
def test_no_extreme_value_poisons_a_gradient(gradients, method, dtype, name):
    x = np.array([-np.inf, -1e30, -1e6, -50, 50, 1e6, 1e30, np.inf], dtype)
    found = gradients(
        lambda *a: getattr(an, name)(*a, method=method), x, np.ones_like(x), np.ones_like(x)
    )
    assert_allclose(found, 0, atol=1e-30)


@engines
@pytest.mark.parametrize("method", BOUNDED)
def test_the_gradient_in_the_tail_in_float32(gradients, method):
    (found,) = gradients(lambda x: an.logcdf(x, method=method), np.float32([-15]))
    assert found[0] == pytest.approx(15.066087, rel=1e-3 if method == "extended" else 1e-5)


@engines
def test_gradients_of_hazard_and_intervals(gradients):
    x = np.array([-9.0, -1, 0, 2, 41])
    rate = an.full.hazard(x)
    assert_allclose(gradients(an.full.hazard, x)[0], rate * (rate - x), rtol=1e-9)
    a, b = np.array([-np.inf, -1, 0.5, 41, 41, 2]), np.array([1, np.inf, 0.501, 42, 41.0001, 3])
    for function, log_divisor in [
        (an.full.prob_between, 0),
        (an.full.log_prob_between, an.full.log_prob_between(a, b)),
    ]:
        by_a, by_b = gradients(function, a, b)
        assert_allclose(-by_a, np.exp(stats.norm.logpdf(a) - log_divisor), rtol=1e-9)
        assert_allclose(by_b, np.exp(stats.norm.logpdf(b) - log_divisor), rtol=1e-9)


def test_the_second_derivative_at_zero(method):
    curvature = jax.grad(jax.grad(lambda x: an.logcdf(x, method=method)))(0.0)
    assert curvature == pytest.approx(-2 / np.pi, rel=1e-3)


@pytest.mark.parametrize("name", TEN)
def test_nothing_passes_through_numpy(method, name):
    """A tensor on the meta device has no data to convert."""
    x = torch.empty(2, 3, device="meta")
    result = getattr(an, name)(x, x[0], 2, method=method)
    assert (result.device, result.shape, result.dtype) == (x.device, x.shape, x.dtype)


def test_the_device_is_kept(method):
    device = strict.Device("device1")
    assert an.ppf(strict.asarray([0.25], device=device), [1.0], 2, method=method).device == device


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (torch.uint8, torch.float64),
        (torch.bool, torch.float64),
        (torch.bfloat16, torch.bfloat16),
        (torch.float32, torch.float32),
    ],
)
def test_types(given, expected):
    result = paper.cdf(torch.zeros((), dtype=given), 1, 3)
    assert (result.dtype, result.shape) == (expected, ())
    assert float(result) == pytest.approx(0.3694413, abs=1e-3)


@pytest.mark.parametrize("convert", [torch.asarray, jnp.asarray, strict.asarray])
def test_a_masked_parameter_gives_nan(convert):
    result = paper.cdf(convert([1.0, 1.0]), loc=np.ma.array([1.0, 5.0], mask=[0, 1]))
    np.testing.assert_array_equal(np.from_dlpack(result), [0.5, np.nan])


def test_jax_without_float64():
    run_python("""
        import jax, approxnorm as an
        result = jax.jit(an.paper.cdf)(jax.numpy.arange(2))
        assert result.dtype == "float32" and result[0] == 0.5
        assert abs(an.paper.cdf(jax.numpy.full(1, 1e6), [1e6 + 0.03], 0.01)[0] - 0.00135) < 1e-5
        assert an.paper.prob_between(result, 1e300)[0] > 0.3
        import pytest
        with pytest.raises(ValueError, match="scale is 1e.60, which is beyond float32"):
            an.paper.cdf(result, 1e60, 1e60)
        with pytest.raises(ValueError, match="loc is 1e.39, which is beyond float32"):
            an.cdf(result, 1e39, 3e38)
    """)


@pytest.mark.parametrize("convert", [torch.asarray, jnp.asarray, strict.asarray])
def test_scores_and_bad_input(convert, method):
    z = np.array([-3.0, 0.0, 0.2, 9.0])
    for function in (
        lambda x: an.prob_between(x, np.inf, 1, 2, method=method),
        lambda x: paper.z_from_pvalue(an.pvalue(x, neglog10=True, method=method), neglog10=True),
        lambda x: an.cdf(1, loc=x, method=method),
    ):
        assert_allclose(np.from_dlpack(function(convert(z))), function(z), rtol=1e-12, atol=1e-15)
    with pytest.raises(TypeError, match="complex"):
        paper.cdf(convert([1j]))
    with pytest.raises(ValueError, match="negative"):
        paper.cdf(convert(z), scale=-1)


def jitted(function, x):
    return jax.jit(function)(jnp.asarray(x))


@pytest.mark.parametrize(
    "run",
    [lambda f, x: f(torch.asarray(x)), lambda f, x: f(strict.asarray(x)), jitted],
    ids=["torch", "strict", "jax"],
)
@pytest.mark.parametrize(
    ("function", "x", "true"),
    [
        (lambda x: an.full.ppf(1e-50, loc=x), np.float32([0]), -14.933338),
        (lambda x: an.full.ppf(1 - 1e-9, scale=x), np.float32([1]), 5.997807),
        (lambda x: an.full.isf(Decimal("1e-400"), x), np.float64([0]), 42.810227),
        (lambda x: an.full.cdf(x, 1e6 + 0.03, 0.01), np.float32([1e6]), 0.0013499),
        (lambda x: an.full.cdf(1e6 + 0.03, x, 0.01), np.float32([1e6]), 0.9986501),
        (lambda x: an.full.prob_between(x, 1e6 + 0.03, 1e6, 0.01), np.float32([1e6]), 0.4986501),
        (lambda x: an.full.cdf(x, 1e60, 1e60), np.float32([0]), 0.1586553),
        (lambda x: an.full.cdf(x, TIME + 1, 100), np.int64([TIME + 101]), 0.8413447),
        (lambda x: an.full.cdf(x, x - 100, 100), np.int64([-TIME]), 0.8413447),
        (lambda x: an.full.cdf(x, np.int64(TIME + 1)), np.int64([TIME]), 0.1586553),
        (lambda x: an.full.cdf(x, 2**64 - 2), np.uint64([2**64 - 1]), 0.8413447),
        (
            lambda x: an.full.cdf(x, [Decimal("1.00000000000000000001")], 1e-20),
            np.ones(1),
            0.1586553,
        ),
        (lambda x: an.full.ppf([Decimal("0.99999999999999999999")], x), np.zeros(1), 9.262340),
    ],
)
@pytest.mark.usefixtures("optimised_xla")
def test_no_operand_is_rounded(run, function, x, true):
    result = np.from_dlpack(run(function, x))
    assert result.dtype == (np.float32 if x.dtype == np.float32 else np.float64)
    assert_allclose(result, true, rtol=3e-6)


@pytest.mark.usefixtures("optimised_xla")
def test_jax_on_the_cpu_has_the_c_librarys_exp_and_log(dtype, rng):
    ops, info = for_values(np.dtype(dtype).name), np.finfo(dtype)
    ends = [0.0, -0.0, -1.0, 1.0, info.max, -info.max, np.inf, -np.inf, np.nan]
    x = np.append(rng.uniform(-1, 1, 999) * -np.log(info.smallest_normal), ends).astype(dtype)
    with np.errstate(all="ignore"):
        for name, at in [("exp", x), ("expm1", np.minimum(x / 99, 1)), ("log", [*np.exp(x), *x])]:
            at = np.array(at, dtype)
            expected = getattr(np, name)(at.astype(np.longdouble)).astype(dtype)
            assert_allclose(jax.jit(getattr(ops, name))(at), expected, rtol=2 * info.eps)


@pytest.mark.usefixtures("optimised_xla")
def test_jax_off_the_cpu_keeps_to_its_own_exp_and_log(monkeypatch, dtype):
    monkeypatch.setattr(jax, "default_backend", lambda: "tpu")
    ops = for_values(np.dtype(dtype).name)
    x, *true = (each[::9] for each in hard_cases("logcdf", dtype))
    x, *true = (each[(x > -1e9) & (x < 9)] for each in (x, *true))
    logcdf = jax.jit(lambda x: Normal(ops, "full").standard("logcdf", x))
    assert "bitcast" not in str(jax.make_jaxpr(logcdf)(x))
    assert_within_ulp(np.asarray(logcdf(x)), ENGINE_BOUND, x, *true)
