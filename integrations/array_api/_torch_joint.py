"""Boxes on torch's tensors. The kernel computes the log and its derivatives on the CPU."""

from collections.abc import Sequence
from typing import Any

import array_api_compat.torch as xp
import torch
from torch.autograd import forward_ad

from approxnorm._backend import runtime
from approxnorm._math.float_types import with_axes
from approxnorm._stats.joint.request import Request

from ._shared_joint import on_host, prepare, shapes_of_results


def apply(request: Request, operands: Sequence[Any], in_logs: bool) -> Any:
    tensors = [operand for operand in operands if isinstance(operand, torch.Tensor)]
    device = next((tensor.device for tensor in tensors if not tensor.is_cpu), tensors[0].device)

    arrays, dtype = prepare(xp, device, operands, tensors, _on_the_cpu, with_axes)
    (log,) = _Log.apply(tuple(request), *arrays)
    return (log if in_logs else log.exp()).to(dtype).to(device)


def _on_the_cpu(operand: Any) -> Any:
    if isinstance(operand, torch.Tensor):
        return operand.cpu().to(torch.float64)
    return torch.tensor(operand, dtype=torch.float64, device="cpu")


@torch.library.custom_op(
    "approxnorm::joint",
    mutates_args=(),
    schema=(
        "(Tensor[] tensors, str wanted, float rtol, int? points, bool raises, "
        "bool is_likelihood=False) -> Tensor[]"
    ),
)  # type: ignore[untyped-decorator]
def _operator(tensors: Sequence[Any], wanted: str, *options: Any) -> list[Any]:
    before = runtime.set_own_thread_limit(torch.get_num_threads())
    try:
        found = on_host(Request(*options), wanted, [each.detach().numpy() for each in tensors])
    finally:
        runtime.set_own_thread_limit(before)
    return [torch.from_numpy(each) for each in found]


@_operator.register_fake  # type: ignore[untyped-decorator]
def _(tensors: Sequence[Any], wanted: str, *_: Any) -> list[Any]:
    return [tensors[0].new_empty(shape) for shape in shapes_of_results(wanted, tensors)]


class _Step(torch.autograd.Function):  # type: ignore[misc]
    """The log, or one of its derivatives. It takes the options and then tensors of one rank."""

    @staticmethod
    def setup_context(context: Any, inputs: Sequence[Any], output: Any) -> None:
        context.options, *tensors = inputs
        context.save_for_backward(*tensors)
        context.save_for_forward(*tensors)

    @classmethod
    def vmap(cls, info: Any, axes: Sequence[Any], options: Any, *tensors: Any) -> tuple[Any, Any]:
        """A batch of operands makes new rows, with new points. One of directions does not."""
        of_operands = 1 if all(axis is None for axis in axes[1:5]) else info.batch_size
        lengths = [of_operands] * 4 + [info.batch_size] * 4
        stacked = [
            each.expand(length, *each.shape) if axis is None else each.movedim(axis, 0)
            for each, axis, length in zip(tensors, axes[1:], lengths, strict=False)
        ]
        found = cls.apply(options, *stacked)
        return found, (0,) * len(found)


def _in_forward_mode(step: Any, context: Any, *more: Any) -> Any:
    """Call this with forward mode on. torch turns it off, and an outer `jacfwd` would get zeros."""
    primals = [forward_ad.unpack_dual(each, level=0).primal for each in context.saved_tensors[:4]]
    return step.apply(context.options, *primals, *more)


class _Log(_Step):
    @staticmethod
    def forward(options: Any, *operands: Any) -> Any:
        return tuple(_operator(operands, "log", *options))

    @staticmethod
    def backward(context: Any, weights: Any) -> tuple[Any, ...]:
        *vectors, cov = _Gradient.apply(context.options, *context.saved_tensors)
        weights = weights[..., None]
        return None, *(weights * each for each in vectors), weights[..., None] * cov

    @staticmethod
    def jvp(context: Any, _: Any, *tangents: Any) -> Any:
        with forward_ad._set_fwd_grad_enabled(True):
            a, b, mean, cov = map(torch.mul, _in_forward_mode(_Gradient, context), tangents)
            return ((a + b + mean + cov.sum(-1)).sum(-1),)


class _Gradient(_Step):
    @staticmethod
    def forward(options: Any, *operands: Any) -> Any:
        return tuple(_operator(operands, "gradient", *options)[1:])

    @staticmethod
    def backward(context: Any, *directions: Any) -> tuple[Any, ...]:
        return None, *_Curvature.apply(context.options, *context.saved_tensors, *directions)

    @staticmethod
    def jvp(context: Any, _: Any, *tangents: Any) -> Any:
        with forward_ad._set_fwd_grad_enabled(True):
            return _in_forward_mode(_Curvature, context, *tangents)


class _Curvature(_Step):
    """The Hessian times a direction. torch's `hvp` differentiates it in that direction."""

    @staticmethod
    def forward(options: Any, *tensors: Any) -> Any:
        return tuple(_operator(tensors, "curvature", *options))

    @staticmethod
    def backward(context: Any, *weights: Any) -> tuple[Any, ...]:
        # torch asks for the third derivative here even if no one uses it, so it cannot be an error.
        operands = context.saved_tensors[:4]
        unknown = (torch.full_like(each, torch.nan) for each in operands)
        return None, *unknown, *_Curvature.apply(context.options, *operands, *weights)
