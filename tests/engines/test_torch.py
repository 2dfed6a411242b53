"""torch: the kernel, memory, autograd's own checks, the transforms, export and compilation."""

from decimal import Decimal
from functools import partial

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose
from scipy import stats
from torch.fx.experimental.proxy_tensor import make_fx
from torch.utils.checkpoint import checkpoint

import approxnorm as an
from approxnorm import paper
from approxnorm._backend import runtime
from functions import PUBLIC, public, public_methods, typical_operands
from support import TEN, assert_same_bits, run_python, typical_inputs

Z = torch.tensor([-9.0, -1.5, 0.3, 4.0], dtype=torch.float64)
HAZARD = np.exp(stats.norm.logpdf(Z) - stats.norm.logcdf(Z))


def tracked(*arrays):
    return [torch.tensor(array, dtype=torch.float64, requires_grad=True) for array in arrays]


@pytest.mark.parametrize("name", TEN)
def test_cpu_tensors_get_the_kernels_bits(method, dtype, rng, name):
    function = partial(getattr(an, name), method=method)
    x, loc = typical_inputs(name, rng, (5, 37), dtype), rng.random(5).astype(dtype)
    for requires_grad in (False, True):
        tensor = torch.tensor(x, requires_grad=requires_grad)
        assert_same_bits(function(tensor).detach().numpy(), function(x))
        found = function(tensor.T[::2], torch.tensor(loc), 3)
        assert_same_bits(found.detach().numpy(), function(x.T[::2], loc, 3))


def test_layouts():
    image = torch.zeros(2, 3, 4, 5).to(memory_format=torch.channels_last)
    assert paper.cdf(image).stride() == image.stride()
    assert paper.cdf(torch.zeros(1).expand(3)).tolist() == [0.5] * 3
    assert paper.cdf(torch.zeros(0, 2), torch.zeros(2)).shape == (0, 2)
    # Its sign is a flag on the tensor, and not in the memory.
    assert paper.cdf(torch.tensor([9j]).conj().imag) < 1e-18
    x = torch.zeros(2)
    for tensor in (paper.cdf(x), x):
        assert tensor.resize_(100).shape == (100,)


def test_nothing_is_copied():
    x = torch.zeros(1000, 2).T
    with torch.profiler.profile(profile_memory=True, acc_events=True) as profile:
        an.full.logcdf(x, x[0], 2)
    sizes = [event.self_cpu_memory_usage for event in profile.events()]
    assert sum(size for size in sizes if size > 0) == x.nbytes


def test_torchs_thread_limit_holds(monkeypatch):
    asked, original = [], runtime.set_own_thread_limit
    monkeypatch.setattr(runtime, "set_own_thread_limit", lambda n: asked.append(n) or original(n))
    monkeypatch.setattr(torch, "get_num_threads", lambda: 1)
    paper.cdf(torch.zeros(3))
    assert asked == [1, 2**31 - 1]


@pytest.mark.parametrize("dtype", [torch.float64, torch.float32, torch.float16])
@pytest.mark.parametrize("name", ["logcdf", "ppf", "prob_between", "pvalue"])
def test_a_backward_pass_keeps_only_the_operands(method, dtype, name):
    count = {"prob_between": 4, "pvalue": 1}.get(name, 3)
    operands = [torch.full((9,), 0.1 + k, dtype=dtype, requires_grad=True) for k in range(count)]
    kept = []
    with torch.autograd.graph.saved_tensors_hooks(lambda t: kept.append(t) or t, lambda t: t):
        result = getattr(an, name)(*operands, method=method)
    assert [tensor.data_ptr() for tensor in kept] == [tensor.data_ptr() for tensor in operands]
    # So the result may be changed in place.
    result.mul_(2).sum().backward()
    assert result.dtype == operands[0].grad.dtype == dtype
    assert operands[0].grad.isfinite().all()


@pytest.mark.parametrize(
    ("record", "method"),
    [pytest.param(r, m, id=f"{r.name}-{m}") for r in PUBLIC for m in public_methods(r)],
)
@pytest.mark.keeps(method=["full"])
def test_autograds_own_checks(record, method):
    first, *others = typical_operands(record, 4)
    # The shapes differ, so that gradients are summed over what was broadcast.
    others = [each[:2] if k % 2 == 0 else each[0] for k, each in enumerate(others)]
    operands, function = tracked(first.reshape(2, 2), *others), public(record, method)
    # Differences of the spline's values are not quite the normal's density.
    options = {"check_batched_grad": True, "fast_mode": True, "atol": 1e-6, "rtol": 1e-5}
    assert torch.autograd.gradcheck(function, operands, check_forward_ad=True, **options)
    assert torch.autograd.gradgradcheck(function, operands, check_fwd_over_rev=True, **options)


def test_the_transforms():
    func, logcdf = torch.func, an.full.logcdf
    assert_allclose(func.vmap(func.grad(logcdf))(Z), HAZARD)
    assert_allclose(func.jacfwd(logcdf)(Z), np.diag(HAZARD))
    curvature = np.diag(-HAZARD * (HAZARD + Z.numpy()))
    for hessian in (func.hessian, lambda f: func.jacfwd(func.jacfwd(f))):
        assert_allclose(hessian(lambda x: logcdf(x).sum())(Z), curvature)
    grid = torch.arange(24.0).reshape(4, 3, 2).double() / 9
    found = func.vmap(logcdf, in_dims=(1, 0, None))(grid, Z[:3], Z[2:])
    assert torch.equal(found, logcdf(grid.movedim(1, 0), Z[:3, None, None], Z[2:]))
    assert_allclose(func.functionalize(logcdf)(Z), stats.norm.logcdf(Z))


@pytest.mark.parametrize("reentrant", [False, True])
def test_checkpointing(reentrant):
    (x,) = tracked(Z.numpy())
    checkpoint(an.full.logcdf, x, use_reentrant=reentrant).sum().backward()
    assert_allclose(x.grad, HAZARD)


def test_a_number_that_float32_would_round_has_the_right_gradient():
    x = torch.tensor([1e6], requires_grad=True)
    an.full.cdf(x, 1e6 + 0.03, 0.01).backward()
    assert x.grad.item() == pytest.approx(stats.norm.pdf(3) / 0.01, rel=1e-5)


def test_a_subclass_and_a_backward_pass_with_no_data(method):
    class Tagged(torch.Tensor):
        pass

    assert type(an.cdf(Z.as_subclass(Tagged), method=method)) is Tagged
    x = torch.empty(3, device="meta", requires_grad=True)
    an.logcdf(x, method=method).sum().backward()
    assert x.grad.device == x.device


@pytest.mark.parametrize("record", [lambda f: torch.jit.trace(f, Z), lambda f: make_fx(f)(Z)])
@pytest.mark.filterwarnings("ignore::torch.jit.TracerWarning")
def test_a_trace_does_not_keep_the_examples_values(record):
    assert_allclose(record(lambda x: an.full.cdf(x))(Z / 2), stats.norm.cdf(Z / 2))


class Model(torch.nn.Module):
    def forward(self, x):
        return an.full.logcdf(x, 1, 2) + an.ppf(an.cdf(x, method="precise"), method="precise")


@pytest.fixture(scope="module", params=[False, True], ids=["not strict", "strict"])
def exported(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("exported") / "model.pt2"
    torch.export.save(torch.export.export(Model(), (Z,), strict=request.param), path)
    return path


def test_an_exported_program_runs_where_approxnorm_cannot_be_imported(exported):
    assert b"approxnorm.kernel" not in exported.read_bytes()
    expected = (stats.norm.logcdf(Z / 2, 1, 2) + Z.numpy() / 2).tolist()
    run_python(
        f"""
        import sys, torch
        sys.modules["approxnorm"] = None
        model = torch.export.load({str(exported)!r}).module()
        found = model(torch.tensor({Z.tolist()}, dtype=float) / 2)
        torch.testing.assert_close(found.tolist(), {expected})
        assert abs(model(torch.ones(4).double())[0] - 0.30685282) < 1e-8
        """,
        "-Wignore",
    )


@pytest.mark.rotates("backend")
@pytest.mark.parametrize("backend", ["inductor", "aot_eager"])
@pytest.mark.parametrize("imports", ["approxnorm as an, torch", "torch._dynamo, approxnorm as an"])
def test_whole_graph_compilation_in_a_fresh_process(tmp_path, imports, backend):
    """Python shows no DeprecationWarning by default, and torch's compiler causes some itself."""
    done = run_python(
        f"""
        import {imports}, numpy as np
        x = torch.linspace(-9, 4, 7, requires_grad=True)
        compiled = torch.compile(an.paper.cdf, fullgraph=True, backend={backend!r})
        assert torch.equal(compiled(x), an.paper.cdf(x))

        def loss(x, scale):
            total = an.full.log_prob_between(x, x + 1) + an.full.hazard(x, np.float64(1), scale)
            for method in ["extended", "precise", "soranzo-epure", "winitzki", "full"]:
                p = an.pvalue(x / 4, alternative="less", method=method)
                total = total + an.logcdf(x, 0.1, scale, method=method) + an.ppf(p, method=method)
            return total

        if {backend == "aot_eager"}:
            compiled = torch.compile(loss, fullgraph=True, backend="aot_eager")
            for x, scale in [(x, 2.0), (x[:5].detach().requires_grad_(), 3.0)]:
                found, expected = compiled(x, scale), loss(x, scale)
                torch.testing.assert_close(found, expected)
                gradients = [torch.autograd.grad(y.sum(), x) for y in (found, expected)]
                torch.testing.assert_close(*gradients)
        """,
        "-Wignore::DeprecationWarning",
        TORCHINDUCTOR_CACHE_DIR=str(tmp_path),
    )
    assert done.stderr == ""


@pytest.mark.parametrize("loc", [Decimal("0.5"), np.ma.array([0.5]), [0.5], np.float64(0.5)])
def test_compiling_with_any_operand(loc):
    def shifted(x):
        return paper.cdf(x, loc) * paper.ppf(0.975)

    torch.compiler.reset()
    torch.testing.assert_close(torch.compile(shifted, backend="aot_eager")(Z), shifted(Z))
