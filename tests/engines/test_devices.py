"""Tensors that are not on the CPU. The device "meta" runs every operation, on no data."""

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose
from torch._dynamo.backends.common import aot_autograd
from torch.overrides import TorchFunctionMode
from torch.utils._python_dispatch import TorchDispatchMode

import approxnorm as an
from approxnorm._api import dispatch
from approxnorm.integrations.array_api import _shared
from functions import PUBLIC, every_function, public, public_methods, typical_operands
from support import BOUNDED


class Watched(TorchDispatchMode):
    """Notes each tensor that an operation makes."""

    def __init__(self):
        super().__init__()
        self.kinds = set()

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        made = function(*args, **kwargs or {})
        self.kinds.add((made.device.type, made.dtype))
        return made


class Copies(TorchFunctionMode):
    """Counts the tensors that are made from the host's data, which "meta" does not really copy."""

    count = 0

    def __torch_function__(self, function, types, args=(), kwargs=None):
        is_maker = function in (
            torch.asarray,
            torch.tensor,
            torch.as_tensor,
            torch.Tensor.new_tensor,
        )
        self.count += is_maker and not isinstance(args[-1], torch.Tensor)
        return function(*args, **kwargs or {})


def calls(record):
    """Each operand in turn is the one tensor, beside numbers that float32 would round. Then all."""
    numbers = [float(each[0]) + 1e-3 for each in typical_operands(record)]
    for places in [*([k] for k in range(len(numbers))), range(len(numbers))]:
        tensors = {k: torch.empty(3, device="meta", requires_grad=True) for k in places}
        yield [tensors.get(k, number) for k, number in enumerate(numbers)], [*tensors.values()]


@pytest.mark.keeps(method=["full"])
@pytest.mark.parametrize(
    ("record", "method"),
    [
        pytest.param(record, method, id=f"{record.name}-{method}")
        for record in PUBLIC
        for method in BOUNDED
        if method in public_methods(record)
    ],
)
def test_no_copy_from_the_host_and_no_float64(record, method, monkeypatch):
    copies, original = Copies(), _shared.Differentiable.from_numpy

    def counted(self, array):
        # A backward pass does not run under the function mode.
        copies.count += array.ndim > 0
        return original(self, array)

    monkeypatch.setattr(_shared.Differentiable, "from_numpy", counted)
    for operands, tensors in calls(record):
        for _ in range(2):
            copies.count = 0
            with Watched() as watched, copies:
                found = public(record, method)(*operands)
                torch.autograd.grad(found.sum(), tensors)
            if method != "precise":
                break
        assert copies.count == 0
        assert {device for device, _ in watched.kinds} == {"meta"}
        assert torch.float64 not in {dtype for _, dtype in watched.kinds}


@every_function
def test_the_compiler_gets_one_graph_of_torchs_own_operations(record):
    graphs = []

    def keep(graph, _):
        graphs.append(graph)
        return graph

    operands = [torch.empty(3, device="meta"), *next(calls(record))[0][1:]]
    torch.compiler.reset()
    backend = aot_autograd(fw_compiler=keep)
    found = torch.compile(
        lambda x: public(record)(x, *operands[1:]), fullgraph=True, backend=backend
    )(operands[0])
    assert (found.device.type, found.dtype, len(graphs)) == ("meta", torch.float32, 1)
    steps = [node for node in graphs[0].graph.nodes if node.op not in ("placeholder", "output")]
    assert {str(node.target).partition(".")[0] for node in steps} == {"aten"}


@every_function
@pytest.mark.parametrize("engine", ["torch", "torch's operations"])
def test_a_tensor_with_no_axes_counts_as_a_number(engine, record):
    first, *others = typical_operands(record, dtype=np.float32)
    x, numbers = torch.tensor(first, requires_grad=True), [float(each[0]) + 1e-3 for each in others]
    single = [torch.tensor(each, dtype=torch.float64, requires_grad=True) for each in numbers]
    function = public(record)
    found, true = function(x, *single), function(x.double(), *single)
    assert (found.dtype, true.dtype) == (torch.float32, torch.float64)
    assert_allclose(found.detach(), true.detach(), rtol=3e-5, atol=1e-6)
    for ours, wide in zip(
        *(torch.autograd.grad(y.sum(), [x, *single]) for y in (found, true)), strict=True
    ):
        assert_allclose(ours, wide, rtol=1e-3, atol=1e-5)


@pytest.mark.parametrize("engine", ["torch", "torch's operations"])
def test_such_a_tensor_keeps_its_digits(engine):
    x, loc = torch.full((2,), 1e6), torch.tensor(1e6 + 0.03, dtype=torch.float64)
    assert_allclose(an.cdf(x, loc, 0.01), 0.001349898, rtol=1e-5)
    assert_allclose(an.ppf(1 - 0 * loc - 1e-12, 0 * x), 7.034487, rtol=1e-5)
    assert torch.vmap(lambda each: an.cdf(x, each))(loc.expand(3)).dtype == torch.float32
    assert torch.vmap(lambda each: an.cdf(each, loc))(x).dtype == torch.float64
    assert (
        an.cdf(x, torch.tensor(1)).dtype
        == an.joint.prob_between(x, loc, torch.eye(2)).dtype
        == torch.float32
    )


@pytest.mark.parametrize("engine", ["torch's operations"])
@pytest.mark.parametrize("rho", [0.3, -0.95, 1 - 1e-9, -1 + 1e-6])
def test_a_correlation_is_rounded_only_if_that_is_harmless(engine, rho):
    x, y = np.float32([[-1, 0.5, -1.5], [-1.0001, -0.501, -1]])
    true = an.bivariate_logcdf(x.astype(float), y.astype(float), rho)
    assert_allclose(an.bivariate_logcdf(torch.tensor(x), torch.tensor(y), rho), true, rtol=1e-5)


def test_cupy_reaches_the_adapter_for_the_array_api():
    assert dispatch.adapter_for(type("ndarray", (), {"__module__": "cupy"})) is _shared
