"""Boxes on torch's tensors. The kernel computes the log and its derivatives on the CPU."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import array_api_compat.torch as xp
import torch
from torch.autograd import forward_ad

from approxnorm._backend import runtime
from approxnorm._math.float_types import with_axes
from approxnorm._math.primitives.array import ArrayPrimitives
from approxnorm._stats.joint.batching import NAMES
from approxnorm._stats.joint.request import Request

from ._shared_joint import batched, on_host, prepare, shapes_of_results
from ._torch import refuse_proxies, takes_no_function

# The fields of a `Request`.
_OPTIONS = "float rtol, int? points, bool raises, bool is_likelihood"


def apply(request: Request, operands: Sequence[Any], in_logs: bool) -> Any:
    refuse_proxies(operands)
    tensors = [*filter(torch.is_tensor, operands)]
    device = next((tensor.device for tensor in tensors if not tensor.is_cpu), tensors[0].device)
    on_the_cpu = [each.cpu() if torch.is_tensor(each) else each for each in operands]
    ops = ArrayPrimitives(xp, "float64", torch.device("cpu"))
    arrays, dtype = prepare(ops, device, on_the_cpu, torch.is_tensor, _broadcast_shapes, with_axes)
    run = _Log.forward if takes_no_function() else _Log.apply
    (log,) = run(tuple(request), *arrays)
    return (log if in_logs else log.exp()).to(dtype).to(device)


def _broadcast_shapes(*shapes: Any) -> Any:
    try:
        return torch.broadcast_shapes(*shapes)
    except RuntimeError as error:
        raise ValueError from error


class _Step(torch.autograd.Function):  # type: ignore[misc]
    """The log, or one of its derivatives. It takes the options and then tensors of one rank."""

    @staticmethod
    def setup_context(context: Any, inputs: Sequence[Any], output: Any) -> None:
        context.options, *tensors = inputs
        context.save_for_backward(*tensors)
        context.save_for_forward(*tensors)

    @classmethod
    def vmap(cls, info: Any, axes: Sequence[Any], options: Any, *tensors: Any) -> tuple[Any, Any]:
        found = cls.apply(options, *batched(xp, tensors, axes[1:], info.batch_size))
        return found, (0,) * len(found)


def _primals(context: Any) -> list[Any]:
    """Call this with forward mode on. torch turns it off, and an outer `jacfwd` would get zeros."""
    return [forward_ad.unpack_dual(each, level=0).primal for each in context.saved_tensors]


class _Log(_Step):
    @staticmethod
    def forward(options: Any, *operands: Any) -> Any:
        return (torch.ops.approxnorm.joint_log(*operands, *options),)

    @staticmethod
    def backward(context: Any, weights: Any) -> tuple[Any, ...]:
        *vectors, cov = _Gradient.apply(context.options, *context.saved_tensors)
        weights = weights[..., None]
        return None, *(weights * each for each in vectors), weights[..., None] * cov

    @staticmethod
    def jvp(context: Any, _: Any, *tangents: Any) -> Any:
        with forward_ad._set_fwd_grad_enabled(True):
            slopes = _Gradient.apply(context.options, *_primals(context))
            a, b, mean, cov = map(torch.mul, slopes, tangents)
            return ((a + b + mean + cov.sum(-1)).sum(-1),)


class _Gradient(_Step):
    @staticmethod
    def forward(options: Any, *operands: Any) -> Any:
        return torch.ops.approxnorm.joint_gradient(*operands, *options)

    @staticmethod
    def backward(context: Any, *directions: Any) -> tuple[Any, ...]:
        operands = map(_WithNoDerivative.apply, context.saved_tensors)
        return None, *_Curvature.apply(context.options, *operands, *directions)

    @staticmethod
    def jvp(context: Any, _: Any, *tangents: Any) -> Any:
        with forward_ad._set_fwd_grad_enabled(True):
            operands = map(_WithNoDerivative.apply, _primals(context))
            return _Curvature.apply(context.options, *operands, *tangents)


class _Curvature(_Step):
    """The Hessian times a direction. torch's `hvp` differentiates it in that direction."""

    @staticmethod
    def forward(options: Any, *tensors: Any) -> Any:
        return torch.ops.approxnorm.joint_curvature(*tensors, *options)

    @staticmethod
    def backward(context: Any, *weights: Any) -> tuple[Any, ...]:
        operands = context.saved_tensors[:4]
        # `_WithNoDerivative` refuses these zeros if they are ever used.
        unused = map(torch.zeros_like, operands)
        return None, *unused, *_Curvature.apply(context.options, *operands, *weights)


class _WithNoDerivative(torch.autograd.Function):  # type: ignore[misc]
    """torch runs its `backward` only if a third derivative is really wanted."""

    generate_vmap_rule = True

    @staticmethod
    def forward(operand: Any) -> Any:
        return operand.view_as(operand)

    @staticmethod
    def setup_context(*_: Any) -> None:
        """There is nothing to keep."""

    @staticmethod
    def backward(*_: Any) -> Any:
        raise NotImplementedError("approxnorm.joint has first and second derivatives, but no third")

    jvp = backward


def _by_kernel(wanted: str, count: int, *arguments: Any) -> Any:
    arrays = [each.detach().resolve_neg().numpy() for each in arguments[:count]]
    before = runtime.set_own_thread_limit(torch.get_num_threads())
    try:
        found = on_host(Request(*arguments[count:]), wanted, arrays)
    finally:
        runtime.set_own_thread_limit(before)
    return _as_results([*map(torch.from_numpy, found)])


def _as_results(found: list[Any]) -> Any:
    """The gradient's operator leaves out the log."""
    return found[0] if len(found) == 1 else tuple(found[-4:])


def _define(wanted: str, step: Any, names: list[str]) -> None:
    """An operator with a derivative, which a saved program keeps.

    It has no lists of tensors, as the batches of `torch.autograd.functional` cannot take those.
    """

    def with_no_values(*arguments: Any) -> Any:
        shapes = shapes_of_results(wanted, arguments[:count])
        return _as_results([arguments[0].new_empty(shape) for shape in shapes])

    def setup_context(ctx: Any, inputs: Sequence[Any], output: Any) -> None:
        ctx.options = tuple(inputs[count:])
        ctx.save_for_backward(*inputs[:count])

    def backward(context: Any, *weights: Any) -> Any:
        return *step.backward(context, *weights)[1:], *[None] * len(context.options)

    count, tensors = len(names), ", ".join(f"Tensor {name}" for name in names)
    results = "Tensor" if wanted == "log" else "(Tensor, Tensor, Tensor, Tensor)"
    operator = torch.library.custom_op(
        f"approxnorm::joint_{wanted}",
        partial(_by_kernel, wanted, count),
        mutates_args=(),
        schema=f"({tensors}, {_OPTIONS}) -> {results}",
    )
    operator.register_fake(with_no_values)
    operator.register_autograd(backward, setup_context=setup_context)


_define("log", _Log, [*NAMES])
_define("gradient", _Gradient, [*NAMES])
_define("curvature", _Curvature, [*NAMES, *(f"change_of_{name}" for name in NAMES)])
