"""The values of a function on tensors of floats, by whichever means torch's present mode allows."""

import json
from collections.abc import Sequence
from functools import cache
from itertools import compress
from types import SimpleNamespace
from typing import Any

import array_api_compat.torch as xp
import numpy as np
import torch

from approxnorm._backend import runtime
from approxnorm._core.operands import is_float32, is_in_float32_range
from approxnorm._core.operation import Operation
from approxnorm._math.float_types import result_type

from ._shared import Differentiable
from ._unrounded import as_operands

_TYPE_CODES = {torch.float32: np.dtype(np.float32).str, torch.float64: np.dtype(np.float64).str}
_PLAIN = (torch.Tensor, torch.nn.Parameter)


def values(operation: Operation, operands: Sequence[Any]) -> Any:
    tensors = _tensors(operands)
    if runtime.target == runtime.PORTABLE or not all(tensor.is_cpu for tensor in tensors):
        return by_torch(operation, operands)
    if torch.compiler.is_compiling():
        # An exported program must run without this package, so it gets torch's own operations.
        # So does a subclass such as DTensor, which has no rule for our operator.
        is_wrapped = any(hasattr(tensor, "__tensor_flatten__") for tensor in tensors)
        if is_wrapped or getattr(torch.compiler, "is_exporting", lambda: True)():
            return by_torch(operation, operands)
    elif not all(map(_is_plain, tensors)) or torch._C._len_torch_dispatch_stack():
        # A subclass or a mode may know only torch's own operations.
        return by_torch(operation, operands)
    dtype = _result_type(tensors)
    if dtype in _TYPE_CODES:
        return _by_operator(operation, _cast(operands, dtype))
    return _by_operator(operation, _cast(operands, torch.float32)).to(dtype)


def by_torch(operation: Operation, operands: Sequence[Any]) -> Any:
    ops, floats = for_torchs_operations(operation, operands)
    return operation.on_engine(ops, *floats).to(_result_type(_tensors(operands)))


def for_torchs_operations(operation: Operation, operands: Sequence[Any]) -> tuple[Any, list[Any]]:
    """The primitives, and the operands in a type that holds the numbers among them."""
    tensors = _tensors(operands)
    # A tensor of one value may stay on the CPU, beside those on another device.
    device = next((tensor.device for tensor in tensors if not tensor.is_cpu), tensors[0].device)
    numbers = [operand if isinstance(operand, float) else 0.0 for operand in operands]
    arguments, loc, scale = operation.function.split(numbers)
    fits = all(map(is_float32, [*arguments, loc])) and is_in_float32_range(scale)
    dtype = "float32" if fits and _result_type(tensors) != torch.float64 else "float64"
    ops = Differentiable(xp, dtype, device)
    return ops, as_operands(operation, ops, _cast(operands, getattr(torch, dtype)))


def _tensors(operands: Sequence[Any]) -> list[Any]:
    return [operand for operand in operands if not isinstance(operand, float)]


def _result_type(tensors: Sequence[Any]) -> Any:
    return result_type([tensor.dtype for tensor in tensors], torch, keeps_half=True)


def _cast(operands: Sequence[Any], dtype: Any) -> list[Any]:
    return [o if isinstance(o, float) or o.dtype == dtype else o.to(dtype) for o in operands]


def _is_plain(tensor: Any) -> bool:
    return type(tensor) in _PLAIN and tensor.layout == torch.strided and not tensor.is_nested


def _view(tensor: Any) -> Any:
    """`tensor.numpy()` would forbid resizing the tensor ever after."""
    description = {
        "version": 3,
        "data": (tensor.data_ptr(), False),
        "typestr": _TYPE_CODES[tensor.dtype],
        "shape": tensor.shape,
    }
    if not tensor.is_contiguous():
        description["strides"] = tuple(tensor.element_size() * step for step in tensor.stride())
    return np.asarray(SimpleNamespace(__array_interface__=description))


def _new_result(tensors: Sequence[Any]) -> Any:
    first, *others = tensors
    if all(other.shape == first.shape for other in others):
        return torch.empty_like(first)
    return first.new_empty(torch.broadcast_shapes(*(tensor.shape for tensor in tensors)))


def _by_operator(operation: Operation, operands: Sequence[Any]) -> Any:
    """The only way to the kernel. Every tracer sees an operator, and torch gives it real memory."""
    is_number = tuple([isinstance(operand, float) for operand in operands])
    numbers = list(compress(operands, is_number))
    return _operator(_tensors(operands), numbers, _encode(operation, is_number))


@cache
def _encode(operation: Operation, is_number: tuple[bool, ...]) -> str:
    return json.dumps([*operation, is_number])


@cache
def _decode(call: str) -> tuple[Operation, list[bool]]:
    name, method, options, is_number = json.loads(call)
    return Operation(name, method, tuple(options)), is_number


def _by_kernel(tensors: Sequence[Any], numbers: Sequence[float], call: str) -> Any:
    (operation, is_number), result = _decode(call), _new_result(tensors)
    if result.numel():
        supplies = map(_view, tensors), iter(numbers)
        before = runtime.set_own_thread_limit(torch.get_num_threads())
        try:
            operation(*[next(supplies[kind]) for kind in is_number], out=_view(result))
        finally:
            runtime.set_own_thread_limit(before)
    return result


# `torch.library.custom_op` would add several microseconds to each call.
torch.library.define(
    "approxnorm::kernel", "(Tensor[] tensors, float[] numbers, str call) -> Tensor"
)
torch.library.impl("approxnorm::kernel", "cpu", _by_kernel)
torch.library.register_fake("approxnorm::kernel", lambda tensors, *_: _new_result(tensors))
_operator = torch.ops.approxnorm.kernel.default
