"""`joint`'s tensor functions keep the rules of torch and JAX, or say that they cannot."""

import logging

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import torch
from jax.experimental import jet
from jax.test_util import check_grads
from numpy.testing import assert_allclose
from torch.autograd import functional

from approxnorm import joint
from saved_programs import TRANSFORMS, Module, fails_in_torch_2_5
from support import equal, run_python

# torch 2.5 gives these for any exported program that has a constant.
pytestmark = pytest.mark.filterwarnings("ignore:.*get_attr", "ignore:Node .* does not reference")
inf, COV = np.inf, equal(3)
UPPER = np.array([[0.3, 1, -0.5], [0, 0.2, 2], [1, 1, 0.5], [-1, 0, 0.1]])
every_function = pytest.mark.parametrize(
    "name", ["prob_between", "log_prob_between", "log_likelihood"]
)


def of_upper(name):
    """In the likelihood, the first variable is measured."""
    widths, cov = [0 if name == "log_likelihood" else 2, 3, 4], COV.tolist()

    def function(b):
        own = torch.tensor(widths) if isinstance(b, torch.Tensor) else np.array(widths)
        return getattr(joint, name)(b - own, b, cov)

    return function


def true_gradient(name, at=UPPER, step=1e-5):
    """For each row, by differences on NumPy's arrays."""
    rises = [of_upper(name)(at + each) - of_upper(name)(at - each) for each in step * np.eye(3)]
    return np.stack(rises, axis=-1) / (2 * step)


def true_hessian(name):
    above, below = (true_gradient(name, UPPER[0] + k * np.eye(3), 1e-3) for k in (1e-3, -1e-3))
    return (above - below) / 2e-3


MORE_TRANSFORMS = TRANSFORMS | {
    "functionalize": lambda function, _: torch.func.functionalize(function),
    "checkpoint": lambda function, _: (
        lambda b: torch.utils.checkpoint.checkpoint(function, b, use_reentrant=False)
    ),
}
# The newest torch no longer has it.
if hasattr(torch.jit, "trace"):
    MORE_TRANSFORMS["trace"] = torch.jit.trace


@every_function
@pytest.mark.parametrize("transform", MORE_TRANSFORMS)
@pytest.mark.rotates("name")
@pytest.mark.filterwarnings("ignore::torch.jit.TracerWarning", "ignore::DeprecationWarning")
def test_torchs_transforms_give_the_eager_value_and_gradient(name, transform):
    torch.compiler.reset()
    transformed = MORE_TRANSFORMS[transform](of_upper(name), (torch.tensor(UPPER + 1),))
    b = torch.tensor(UPPER, requires_grad=True)
    found = transformed(b)
    assert_allclose(found.detach(), of_upper(name)(UPPER), rtol=1e-13, strict=True)
    assert_allclose(torch.autograd.grad(found.sum(), b)[0], true_gradient(name), atol=1e-8)


@pytest.mark.filterwarnings("ignore:The .grad attribute")  # from the newest torch's own checks
def test_torchs_checks_of_the_operators():
    of_upper("prob_between")(torch.zeros(3))  # This defines them.
    a, b, mean = (torch.tensor(each, requires_grad=True) for each in (UPPER - 1, UPPER, 0 * UPPER))
    operands, options = (a, b, mean, torch.tensor(COV[None])), (1e-3, None, True, False)
    torch.library.opcheck(torch.ops.approxnorm.joint_log.default, (*operands, *options))
    torch.library.opcheck(torch.ops.approxnorm.joint_gradient.default, (*operands, *options))


@every_function
@pytest.mark.rotates("name")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_torch_compiles_once_for_any_number_of_rows(name):
    torch.compiler.reset()
    graphs = []
    function = of_upper(name)
    compiled = torch.compile(
        function,
        dynamic=True,
        fullgraph=True,
        backend=lambda graph, _: graphs.append(graph) or graph,
    )
    rows = [{0: torch.export.Dim("rows")}]
    exported = torch.export.export(
        Module(function), (torch.tensor(UPPER),), dynamic_shapes=[tuple(rows)]
    )
    for count in range(4, 15):
        b = np.resize(UPPER, (count, 3))
        for each in (compiled, exported.module()):
            assert_allclose(each(torch.tensor(b)), function(b), rtol=1e-13)
    assert len(graphs) == 1


@fails_in_torch_2_5
def test_torchs_forward_mode_compiled():
    torch.compiler.reset()
    compiled = torch.compile(torch.func.jacfwd(of_upper("log_likelihood")), backend="aot_eager")
    assert_allclose(compiled(torch.tensor(UPPER[0])), true_gradient("log_likelihood")[0], atol=1e-8)


def test_a_saved_torch_program_needs_approxnorm(tmp_path):
    exported = torch.export.export(Module(of_upper("log_likelihood")), (torch.tensor(UPPER),))
    torch.export.save(exported, path := tmp_path / "program.pt2")
    run_python(f"""
        import warnings, pytest, torch

        warnings.filterwarnings("ignore", ".*get_attr|Node .* does not reference")
        with pytest.raises(Exception, match="approxnorm.joint_log|error when deserializing"):
            torch.export.load({str(path)!r})
        import approxnorm

        found = torch.export.load({str(path)!r}).module()(torch.tensor({UPPER.tolist()}).double())
        assert found.tolist() == pytest.approx({of_upper("log_likelihood")(UPPER).tolist()})
    """)


@every_function
@pytest.mark.filterwarnings("ignore:Anomaly Detection has been enabled")
def test_torchs_hessians(name):
    function, b, true = of_upper(name), torch.tensor(UPPER[0]), true_hessian(name)
    assert_allclose(functional.hessian(function, b, vectorize=True), true, atol=1e-5)
    with torch.autograd.detect_anomaly():
        assert_allclose(
            functional.hvp(function, b, torch.ones_like(b))[1], true.sum(axis=1), atol=1e-5
        )


def test_what_torch_cannot_follow_is_refused_by_name():
    with pytest.raises(TypeError, match=r"symbolic_trace cannot follow .* torch.fx.wrap"):
        torch.fx.symbolic_trace(lambda b: joint.prob_between(-inf, b, COV))


def test_a_torch_tensor_with_no_storage():
    x = torch.ones(3, dtype=torch.float64, requires_grad=True)
    (zeros,) = torch.autograd.grad(torch.sgn(x).sum(), x)
    assert_allclose(joint.prob_between(-inf, zeros, COV), 0.25)


@pytest.mark.parametrize("xp", [torch, jnp], ids=["torch", "jax"])
def test_operands_of_any_layout_and_type(xp):
    true, cov = joint.prob_between(-inf, UPPER, COV), xp.asarray(COV)
    for b in (UPPER[::-1].copy()[::-1], UPPER.astype(">f8")):
        assert_allclose(joint.prob_between(-inf, b, cov), true, rtol=1e-13)
    found = joint.prob_between(
        -inf, xp.zeros(3, dtype=xp.bfloat16), xp.asarray(COV, dtype=xp.bfloat16)
    )
    assert (found.dtype, float(found)) == (xp.bfloat16, 0.25)
    found = joint.prob_between(xp.asarray([2**60 + 1] * 3), inf, COV, mean=2**60)
    assert_allclose(found, joint.prob_between(1, inf, COV), rtol=1e-13)


def test_jax_without_float64_rounds_no_operand():
    run_python("""
        import jax, jax.numpy as jnp, numpy as np
        from scipy import stats
        from approxnorm import joint

        cov = 0.5 + 0.5 * np.eye(3)
        found = joint.prob_between(jnp.array([2**24 + 1] * 3), np.inf, cov, mean=2**24)
        np.testing.assert_allclose(found, joint.prob_between(1, np.inf, cov), rtol=1e-6)
        # As float32, these limits would be equal, and so a measured value.
        narrow = jax.value_and_grad(lambda m: joint.log_likelihood(1, 1 + 2**-40, [[1]], mean=m))
        np.testing.assert_allclose(narrow(0.0), [stats.norm.logpdf(1) - 40 * np.log(2), 1], 1e-6)
    """)


@every_function
def test_jaxs_transforms_and_alarms(name):
    function = of_upper(name)
    with jax.debug_nans(True), jax.debug_infs(True):
        assert_allclose(
            jax.grad(lambda b: function(b).sum())(UPPER), true_gradient(name), atol=1e-8
        )
    assert_allclose(jax.jit(jax.vmap(function))(UPPER), function(UPPER), rtol=1e-13, strict=True)
    check_grads(lambda b: function(jnp.asarray(b)), (UPPER,), order=2, atol=1e-4, rtol=1e-4)
    with pytest.raises(TypeError, match=r"jax\.experimental\.jet ignores custom derivatives"):
        jet.jet(function, [jnp.asarray(UPPER)], [[jnp.ones((4, 3))]])


@every_function
@pytest.mark.rotates("name")
def test_jaxs_second_derivatives_in_any_order_and_through_a_scan(name):
    function = of_upper(name)

    def scanned(b):
        return jax.lax.scan(lambda total, _: (total + function(b) / 2, None), 0.0, length=2)[0]

    for each in (function, scanned, jax.checkpoint(function)):
        for hessian in (jax.jacrev(jax.grad(each)), jax.jit(jax.hessian(each))):
            assert_allclose(hessian(UPPER[0]), true_hessian(name), atol=1e-5)


@every_function
def test_an_eager_jax_call_compiles_nothing_anew(name, caplog):
    function = jax.value_and_grad(of_upper(name))
    function(UPPER[0])
    with caplog.at_level(logging.WARNING), jax.log_compiles():
        for row in UPPER:
            function(row)
        assert "Compiling" not in caplog.text
        jax.jit(function)(UPPER[0])
    assert "Compiling" in caplog.text


def test_measured_values_with_no_density_are_an_error_in_jax_or_nan_under_its_transforms():
    def function(x):
        return joint.log_likelihood(x, x, np.ones((2, 2)))

    with pytest.raises(ValueError, match="have no density"):
        function(jnp.zeros(2))
    assert np.isnan(jax.jit(function)(jnp.zeros(2)))


@pytest.mark.skipif(jax.__version_info__ < (0, 5), reason="its export needs another package")
def test_jax_cannot_save_a_program_with_a_box():
    exporting = jax.export.export(jax.jit(of_upper("prob_between")))
    with pytest.raises(NotImplementedError, match="host_callbacks"):
        exporting(UPPER)


@pytest.mark.skipif(not hasattr(jax, "set_mesh"), reason="this JAX has no explicit sharding")
def test_jaxs_sharding():
    run_python(
        """
        import jax, numpy as np
        from jax.sharding import AxisType, NamedSharding, PartitionSpec as P
        from approxnorm import joint

        def total(b, cov):
            return joint.log_prob_between(-np.inf, b, cov).sum()

        def of_shards(b, cov):
            return jax.lax.psum(total(b, cov), "rows")

        b, cov = np.float32([[0, 1], [1, 2], [-1, 0], [2, 2]]), np.float32([[1, 0.5], [0.5, 1]])
        true = joint.log_prob_gradient(-np.inf, b, cov)
        mesh = jax.make_mesh((2,), ("rows",), axis_types=(AxisType.Explicit,))
        with jax.set_mesh(mesh):
            rows = jax.device_put(b, NamedSharding(mesh, P("rows")))
            mapped = jax.shard_map(of_shards, in_specs=(P("rows"), P()), out_specs=P())
            for function in (mapped, jax.jit(mapped), total, jax.jit(total)):
                value, (by_b, by_cov) = jax.value_and_grad(function, (0, 1))(rows, cov)
                np.testing.assert_allclose(value, true.value.sum(), rtol=1e-5)
                np.testing.assert_allclose(by_b, true.b, rtol=1e-5)
                np.testing.assert_allclose(by_cov, true.cov.sum(axis=0), rtol=1e-5)
        """,
        XLA_FLAGS="--xla_force_host_platform_device_count=2",
    )
