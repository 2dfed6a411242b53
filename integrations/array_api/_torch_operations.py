"""Computes a function with torch's own operations."""

from collections.abc import Sequence
from typing import Any

import array_api_compat.torch as xp
import torch

from approxnorm._core.operands import is_float32, is_in_float32_range
from approxnorm._core.operation import Operation
from approxnorm._math.float_types import result_type, with_axes
from approxnorm._math.primitives.array import ArrayPrimitives

from ._torch_primitives import ForRules, ForValues
from ._unrounded import as_operands

PLAIN = (torch.Tensor, torch.nn.Parameter)


def by_torch(operation: Operation, operands: Sequence[Any]) -> Any:
    ops, floats = for_torchs_operations(operation, operands, ForValues)
    ops.keeps_tables = all(type(each) in (float, *PLAIN) for each in operands)
    return operation.on_engine(ops, *floats).to(type_of_result(tensors_among(operands)))


def for_torchs_operations(
    operation: Operation, operands: Sequence[Any], primitives: type[ArrayPrimitives] = ForRules
) -> tuple[Any, list[Any]]:
    """The primitives, and the operands in a type that holds the numbers among them."""
    tensors = tensors_among(operands)
    # A tensor of one value may stay on the CPU, beside those on another device.
    device = next((tensor.device for tensor in tensors if not tensor.is_cpu), tensors[0].device)
    numbers = [operand if isinstance(operand, float) else 0.0 for operand in operands]
    arguments, loc, scale = operation.function.split(numbers)
    fits = all(map(is_float32, [*arguments, loc])) and is_in_float32_range(scale)
    dtype = "float32" if fits and working_type(tensors) != torch.float64 else "float64"
    ops = primitives(xp, dtype, device)
    return ops, as_operands(operation, ops, cast(operands, getattr(torch, dtype)))


def tensors_among(operands: Sequence[Any]) -> list[Any]:
    return [operand for operand in operands if not isinstance(operand, float)]


def type_of_result(tensors: Sequence[Any]) -> Any:
    return result_type([tensor.dtype for tensor in with_axes(tensors)], torch, keeps_half=True)


def working_type(tensors: Sequence[Any]) -> Any:
    """It rounds no operand."""
    return result_type([tensor.dtype for tensor in tensors], torch)


def cast(operands: Sequence[Any], dtype: Any) -> list[Any]:
    return [o if isinstance(o, float) or o.dtype == dtype else o.to(dtype) for o in operands]
