"""Every function keeps the rules of torch, JAX and Numba, as their own functions do."""

import jax
import jax.numpy as jnp
import numba
import numpy as np
import pytest
import torch
from jax.experimental import jet
from jax.test_util import check_grads
from numpy.testing import assert_allclose
from scipy import stats
from torch.autograd import forward_ad

from approxnorm import full
from approxnorm._core.operation import Operation
from approxnorm.integrations.array_api import _torch_values
from functions import every_function, public, typical_operands
from saved_programs import TRANSFORMS, fails_in_torch_2_5
from support import run_python

Z = torch.tensor([-1.5, 0.3], dtype=torch.float64)
DENSITY = stats.norm.pdf(Z)


# The last two are slow, and take the same path as the trace in test_traced.py.
@pytest.mark.rotates("transform")
@pytest.mark.keeps(transform=["vmap", "compile", "pre_dispatch"])
@every_function
@pytest.mark.parametrize("transform", TRANSFORMS)
@pytest.mark.filterwarnings("ignore:.*get_attr", "ignore:Node .* does not reference")  # torch 2.5
def test_torchs_transforms_give_the_eager_value_and_type(record, transform):
    def function(*operands):
        return public(record)(*operands)

    examples = tuple(map(torch.tensor, typical_operands(record, dtype=np.float32)))
    operands = [each.flip(0) for each in examples]
    torch.compiler.reset()
    transformed = TRANSFORMS[transform](function, examples)
    torch.testing.assert_close(transformed(*operands), function(*operands))


@every_function
def test_torchs_checks_of_the_operator(record):
    first, *others = typical_operands(record)
    options = {"alternative": "less", "neglog10": False}.values() if record.options else ()
    call = _torch_values._encode(
        Operation(record.name, "full", (*options,)), (False, *[True] * len(others))
    )
    arguments = [torch.tensor(first)], [float(each[0]) for each in others], call
    torch.library.opcheck(_torch_values._operator, arguments)


def test_a_torch_tensor_with_no_storage():
    x = Z.clone().requires_grad_()
    (zeros,) = torch.autograd.grad(torch.sgn(x).sum(), x)
    assert full.cdf(zeros).tolist() == [0.5, 0.5]
    with pytest.raises(TypeError, match=r"symbolic_trace cannot follow .* torch.fx.wrap"):
        torch.fx.symbolic_trace(lambda v: full.cdf(v))


@fails_in_torch_2_5
def test_torch_compiles_once_for_a_float_that_changes():
    torch.compiler.reset()
    compiled = torch.compile(lambda v, loc: full.cdf(v, loc), fullgraph=True, backend="aot_eager")
    for loc in np.linspace(0.1, 2, 12).tolist():
        torch.testing.assert_close(compiled(Z.float(), loc), full.cdf(Z.float(), loc))


def total(v):
    return full.cdf(v).sum()


def by_dual_numbers(v):
    with forward_ad.dual_level():
        return forward_ad.unpack_dual(full.cdf(forward_ad.make_dual(v, torch.ones_like(v)))).tangent


@pytest.mark.parametrize(
    ("function", "true"),
    [
        (by_dual_numbers, DENSITY),
        (lambda v: torch.func.jvp(total, (v,), (torch.ones_like(v),))[1], DENSITY.sum()),
        pytest.param(torch.func.jacfwd(total), DENSITY, marks=fails_in_torch_2_5),
        pytest.param(
            torch.func.hessian(total), np.diag(-Z.numpy() * DENSITY), marks=fails_in_torch_2_5
        ),
    ],
    ids=["dual numbers", "jvp", "jacfwd", "hessian"],
)
def test_torchs_forward_mode_compiled(function, true):
    torch.compiler.reset()
    assert_allclose(torch.compile(function, backend="aot_eager")(Z), true, rtol=1e-11)
    assert_allclose(torch.func.jacfwd(total)(Z), DENSITY, rtol=1e-14)


def test_a_single_torch_value_on_the_cpu_does_not_choose_the_device(monkeypatch):
    asked = []
    monkeypatch.setattr(
        "approxnorm.integrations.array_api._shared._widest_float",
        lambda xp, device: asked.append(device.type) or xp.float32,
    )
    found = full.cdf(torch.tensor(1), torch.ones(3, dtype=int, device="meta"))
    assert (found.device.type, set(asked)) == ("meta", {"meta"})


def test_a_second_derivative_at_an_extreme_scale_in_torch():
    def second(function, at):
        return torch.func.grad(torch.func.grad(function))(torch.tensor(at)).item()

    assert second(lambda a: full.log_prob_between(a, 1, 0, 1e20), 0.0) == pytest.approx(-1)
    assert second(lambda a: full.var_between(a, 1, 0, 1e20), 0.0) == pytest.approx(1 / 6)


@every_function
@pytest.mark.parametrize("scale", [1e-20, 1e20])
def test_a_second_derivative_that_fits_in_float32_is_not_nan(record, scale):
    *arguments, _ = [float(each[0]) for each in typical_operands(record)]
    operands = [*arguments, scale if record.has_loc_and_scale else 0.5]

    def hessian(dtype):
        row = torch.tensor(operands, dtype=dtype)
        return torch.autograd.functional.hessian(lambda row: public(record)(*row), row)

    wide = hessian(torch.float64)
    assert not wide.isnan().any()
    fits = (wide.abs() < 1e30) & (abs(float(public(record)(*operands))) < 1e30)
    assert not hessian(torch.float32)[fits].isnan().any()


@every_function
def test_jaxs_transforms_and_alarms(record):
    function, (first, *others) = public(record), typical_operands(record)
    x, numbers = jnp.asarray(first, jnp.float32), [float(each[0]) for each in others]
    with jax.debug_nans(True), jax.debug_infs(True):
        expected = function(x, *numbers)
        jax.grad(lambda given: function(*given).sum())([first, *others])
    # Under `jit` the numbers become weakly typed arrays.
    found = jax.jit(jax.vmap(function, (0, *[None] * len(numbers))))(x, *numbers)
    assert_allclose(found, expected, rtol=2e-5, atol=1e-6, strict=True)


@every_function
def test_jaxs_checks_of_the_gradients(record):
    check_grads(public(record), typical_operands(record), order=1)


def test_jax_gives_no_alarm_for_a_loc_that_float32_would_round():
    with jax.debug_infs(True):
        assert_allclose(full.cdf(jnp.float32([0.1]), 0.1, 2.0), 0.5)


def test_numpys_array_inside_a_custom_jax_derivative():
    function = jax.custom_jvp(lambda x, t: t * full.cdf(x))
    function.defjvp(lambda at, steps: (function(*at), steps[1] * full.cdf(at[0])))
    value, slope = jax.value_and_grad(lambda t: function(Z.numpy(), t).sum())(2.0)
    assert_allclose([value / 2, slope], stats.norm.cdf(Z).sum())


@pytest.mark.skipif(not hasattr(jax, "set_mesh"), reason="this JAX has no explicit sharding")
def test_jaxs_explicit_sharding():
    run_python(
        """
        import jax, numpy as np, approxnorm as an
        from jax.sharding import AxisType, NamedSharding, PartitionSpec

        mesh = jax.make_mesh((2,), ("rows",), axis_types=(AxisType.Explicit,))
        p = np.float32([0.1, 0.4, 0.6, 0.9])
        with jax.set_mesh(mesh):
            rows = jax.device_put(p, NamedSharding(mesh, PartitionSpec("rows")))
            assert jax.grad(lambda loc: an.full.ppf(rows, loc).sum())(1.0) == 4
            for function in (an.cdf, an.ppf):
                found = function(rows, method="precise")
                assert found.sharding.spec == rows.sharding.spec
                np.testing.assert_allclose(found, function(p, method="precise"), rtol=1e-5)
        """,
        XLA_FLAGS="--xla_force_host_platform_device_count=2",
    )


@pytest.mark.parametrize("name", ["cdf", "logsf", "hazard", "ppf", "isf", "ilogcdf", "erfinv"])
def test_numbas_vectorize_gives_no_warning_for_nan_or_an_infinite_quantile(name):
    function = getattr(full, name)
    vectorized = numba.vectorize(["f8(f8)"])(lambda x: function(x))
    for x in [np.nan, 0.0, 1.0, -1.0, np.inf, -np.inf]:
        with np.errstate(all="raise", under="ignore"):
            assert_allclose(vectorized(np.array([x])), function([x]), rtol=1e-14)


@every_function
def test_jaxs_jet_is_refused_by_name(record):
    first, *others = typical_operands(record)
    with pytest.raises(TypeError, match=r"jax\.experimental\.jet ignores custom derivatives"):
        jet.jet(lambda x: public(record)(x, *others), [jnp.asarray(first)], [[jnp.ones(5)]])
