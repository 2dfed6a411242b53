"""Lets `torch.compile` take a call of ours as one step, since it cannot follow our Python.

The compiler then runs that step on placeholder tensors, and records torch's operations. This module
is imported when the compiler is.
"""

import importlib
import sys
from contextlib import suppress
from typing import Any

import numpy as np
import torch

from approxnorm._api import dispatch
from approxnorm._api.functions import joint_dispatch
from approxnorm._math.float_types import result_type, with_axes

_dynamo = importlib.import_module("torch._dynamo")
is_tracing = torch.compiler.is_dynamo_compiling


def record(name: str, method: str, operands: tuple[Any, ...], options: Any, out: Any) -> Any:
    tensors = [operand for operand in operands if isinstance(operand, torch.Tensor)]
    if out is not None or not tensors or not all(_fits_in_a_graph(operand) for operand in operands):
        return _outside_the_graph(name, method, operands, options, out)
    result = _one_step(name, method, options, *operands)
    # The compiler makes tensors of NumPy's scalars, which must not widen the result.
    has_arrays = any(
        isinstance(o, (list, tuple)) or (isinstance(o, np.ndarray) and o.ndim) for o in operands
    )
    if has_arrays or not all(tensor.is_floating_point() for tensor in with_axes(tensors)):
        return result
    return result.to(
        result_type([tensor.dtype for tensor in with_axes(tensors)], torch, keeps_half=True)
    )


def record_joint(name: str, rtol: Any, points: Any, *operands: Any) -> Any:
    has_tensor = any(isinstance(operand, torch.Tensor) for operand in operands)
    fits = has_tensor and all(_fits_in_a_graph(operand) for operand in operands)
    return (_joint_step if fits else _joint_outside_the_graph)(name, rtol, points, *operands)


def _fits_in_a_graph(operand: Any) -> bool:
    if isinstance(operand, (list, tuple)):
        return all(_fits_in_a_graph(item) for item in operand)
    return isinstance(operand, torch.Tensor) or type(operand) in (bool, int, float, np.ndarray)


_outside_the_graph = _dynamo.disable(dispatch.call)
_joint_outside_the_graph = _dynamo.disable(joint_dispatch.call)


def _one_step(name: str, method: str, options: tuple[Any, ...], *operands: Any) -> Any:
    return dispatch.call(name, method, tuple(map(_without_symbols, operands)), options)


def _joint_step(name: str, rtol: Any, points: Any, *operands: Any) -> Any:
    return joint_dispatch.call(
        name, *_as_constant([rtol, points]), *map(_without_symbols, operands)
    )


def _without_symbols(operand: Any) -> Any:
    """A number that changes between calls becomes a tensor, or each value would compile anew."""
    if isinstance(operand, torch.SymFloat):
        return torch.ones((), dtype=torch.float64) * operand
    return _as_constant(operand)


def _as_constant(operand: Any) -> Any:
    """Converting a symbol makes the compiler treat it as a constant."""
    if isinstance(operand, (list, tuple)):
        return [*map(_as_constant, operand)]
    if isinstance(operand, torch.SymFloat):
        return float(operand)
    return int(operand) if isinstance(operand, torch.SymInt) else operand


_dynamo.allow_in_graph([_one_step, _joint_step])
# A saved program that has a box needs its operators. Without the extra for torch, none can be made.
with suppress(ImportError):
    importlib.import_module("approxnorm.integrations.array_api._torch_joint")
dispatch.compiler = sys.modules[__name__]
