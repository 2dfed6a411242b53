"""The values of a function on tensors of floats, by whichever means torch's present mode allows."""

import json
from collections.abc import Sequence
from functools import cache
from itertools import compress
from types import SimpleNamespace
from typing import Any

import numpy as np
import torch

from approxnorm._backend import runtime
from approxnorm._core.operation import Operation

from ._torch_operations import PLAIN, by_torch, cast, tensors_among, type_of_result, working_type
from ._torch_traced import traced

_TYPE_CODES = {torch.float32: np.dtype(np.float32).str, torch.float64: np.dtype(np.float64).str}


def values(operation: Operation, operands: Sequence[Any]) -> Any:
    tensors = tensors_among(operands)
    if _is_being_saved():
        return traced(operation, operands)
    if runtime.target == runtime.PORTABLE or not all(tensor.is_cpu for tensor in tensors):
        return by_torch(operation, operands)
    if torch.compiler.is_compiling():
        # A subclass such as DTensor has no rule for our operator.
        if any(hasattr(tensor, "__tensor_flatten__") for tensor in tensors):
            return by_torch(operation, operands)
    elif not all(map(_is_plain, tensors)) or torch._C._len_torch_dispatch_stack():
        # A subclass or a mode may know only torch's own operations.
        return by_torch(operation, operands)
    found, dtype = (
        _by_operator(operation, cast(operands, working_type(tensors))),
        type_of_result(tensors),
    )
    return found if found.dtype == dtype else found.to(dtype)


def can_be_read(tensor: Any) -> bool:
    """Whether Python may branch on the tensor's values, at no cost and unseen by any tracer."""
    return bool(
        not torch.compiler.is_compiling()
        and not torch.jit.is_tracing()
        and not torch._C._functorch.get_interpreter_stack()
        and not torch._C._len_torch_dispatch_stack()
        and _is_plain(tensor)
        and tensor.is_cpu
    )


def _is_being_saved() -> bool:
    """An exported program must run without this package, and may be differentiated later."""
    if torch.compiler.is_compiling():
        # Before torch 2.7, an export cannot be told from a compilation.
        return bool(getattr(torch.compiler, "is_exporting", lambda: True)())
    modes = torch.utils._python_dispatch._get_current_dispatch_mode_stack
    return bool(torch._C._len_torch_dispatch_stack()) and any(
        hasattr(mode, "tracer") for mode in modes()
    )


def _is_plain(tensor: Any) -> bool:
    return type(tensor) in PLAIN and tensor.layout == torch.strided and not tensor.is_nested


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
    return _operator(tensors_among(operands), numbers, _encode(operation, is_number))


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
