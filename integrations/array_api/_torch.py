"""Takes torch's tensors, and gives torch our rules for their derivatives."""

from collections.abc import Sequence
from typing import Any

import torch
from torch.autograd import forward_ad

from approxnorm._core.operation import Operation
from approxnorm._core.wide_numbers import is_small_int
from approxnorm._math.derivatives import Derivatives, Partials
from approxnorm._math.float_types import with_axes
from approxnorm._math.primitives.base import Value

from . import _shared
from ._torch_operations import (
    cast,
    for_torchs_operations,
    tensors_among,
    type_of_result,
    working_type,
)
from ._torch_primitives import ForRules
from ._torch_traced import traced
from ._torch_values import can_be_read, values


def apply(operation: Operation, *operands: Any) -> Any:
    floats = [float(o) if is_small_int(o) else o for o in operands]
    if all(type(each) is float or _holds_floats_on_the_cpu(each) for each in floats):
        return _call(*operation, *floats)
    refuse_proxies(operands)
    return _shared.apply(
        operation,
        *operands,
        call=_call,
        primitives=ForRules,
        device_beside=lambda array: array.device,
        deciding=with_axes,
    )


def refuse_proxies(operands: Sequence[Any]) -> None:
    if any(isinstance(operand, torch.fx.Proxy) for operand in operands):
        raise TypeError(
            "torch.fx.symbolic_trace cannot follow approxnorm's functions; use torch.export, or "
            "make the call in a function of your own that is marked with torch.fx.wrap"
        )


def takes_no_function() -> bool:
    """Whether a tracer is at work that cannot take an `autograd.Function`."""
    transforms = torch._C._functorch.get_interpreter_stack() or ()
    return torch.jit.is_tracing() or any(each.key().name == "Functionalize" for each in transforms)


def _holds_floats_on_the_cpu(operand: Any) -> bool:
    """Such tensors need no preparation, as the kernel and float64 are there to keep every digit."""
    return isinstance(operand, torch.Tensor) and operand.is_cpu and operand.is_floating_point()


def _call(name: str, method: str, options: tuple[Any, ...], *operands: Value) -> Value:
    operation = Operation(name, method, options)
    if takes_no_function():
        return traced(operation, operands)
    transforms = torch._C._functorch.get_interpreter_stack()
    is_tracked = torch.is_grad_enabled() and any(getattr(o, "requires_grad", 0) for o in operands)
    if is_tracked or transforms or any(map(_has_tangent, operands)):
        return _WithRules.apply(operation, *operands)
    return values(operation, operands)


def _unpack(tensor: Any) -> Any:
    # Forward mode has only this level. Inside a compiled graph, torch does not say that it is on.
    return forward_ad.unpack_dual(tensor, level=0)


def _has_tangent(operand: Value) -> bool:
    if isinstance(operand, float):
        return False
    dual = _unpack(operand) if torch.compiler.is_compiling() else forward_ad.unpack_dual(operand)
    return dual.tangent is not None


class _SkippingRareSteps(ForRules):
    def may_hold(self, condition: Value) -> bool:
        return bool(condition.any()) if can_be_read(condition) else super().may_hold(condition)


def _partials(context: Any, tensors: Sequence[Any]) -> Partials:
    supply = iter(tensors)
    given = [next(supply) if number is None else number for number in context.numbers]
    ops, operands = for_torchs_operations(context.operation, given, _SkippingRareSteps)
    return Derivatives(ops, _call, *context.operation).partials(operands)


class _WithRules(torch.autograd.Function):  # type: ignore[misc]
    """It keeps only the operands, so the result may be changed in place."""

    @staticmethod
    def forward(*arguments: Any) -> Any:
        return values(arguments[0], arguments[1:])

    @staticmethod
    def setup_context(context: Any, inputs: Sequence[Any], output: Any) -> None:
        context.operation, *operands = inputs
        context.numbers = [o if isinstance(o, float) else None for o in operands]
        context.shape, context.dtype = output.shape, output.dtype
        tensors = [operand for operand in operands if not isinstance(operand, float)]
        context.save_for_backward(*tensors)
        context.save_for_forward(*tensors)
        # A tangent of zeros would turn an infinite derivative that nobody asked for into NaN.
        context.set_materialize_grads(False)

    @staticmethod
    def backward(context: Any, gradient: Any) -> tuple[Any, ...]:
        if gradient is None:
            return (None,) * len(context.needs_input_grad)
        pairs = zip(
            _partials(context, context.saved_tensors), context.needs_input_grad[1:], strict=True
        )
        return None, *(partial(gradient) if needed else None for partial, needed in pairs)

    @staticmethod
    def jvp(context: Any, _: Any, *tangents: Any) -> Any:
        # torch turns forward mode off here, and an outer `jacfwd` would silently get zeros.
        with forward_ad._set_fwd_grad_enabled(True):
            primals = [_unpack(tensor).primal for tensor in context.saved_tensors]
            pairs = zip(_partials(context, primals), tangents, strict=True)
            total: Any = sum(partial(tangent) for partial, tangent in pairs if tangent is not None)
            return total.to(context.dtype).expand(context.shape)

    @staticmethod
    def vmap(_: Any, axes: Sequence[Any], operation: Operation, *operands: Any) -> tuple[Any, int]:
        pairs = list(zip(operands, axes[1:], strict=True))
        rank = max(getattr(operand, "ndim", 0) - (axis is not None) for operand, axis in pairs)

        def batch_first(operand: Any, axis: int | None) -> Any:
            if axis is None:
                return operand
            return operand.movedim(axis, 0)[(slice(None), *[None] * (rank + 1 - operand.ndim))]

        # The batch's axis must not change which tensors decide the type.
        dtype = type_of_result(
            tensors_among(
                [o if axis is None else o.new_empty([0] * (o.ndim - 1)) for o, axis in pairs]
            )
        )
        batched = cast(
            [batch_first(*pair) for pair in pairs], working_type(tensors_among(operands))
        )
        return _call(*operation, *batched).to(dtype), 0
