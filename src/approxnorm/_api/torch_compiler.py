"""Lets `torch.compile` take a call of ours as one step, since it cannot follow our Python.

It then runs that step on placeholder tensors, and records the operations. This module is imported
when torch's compiler is.
"""

import sys
from functools import reduce
from typing import Any

import numpy as np
import torch

from . import dispatch


def is_tracing(operands: tuple[Any, ...]) -> bool:
    return torch.compiler.is_dynamo_compiling() and any(
        isinstance(operand, torch.Tensor) for operand in operands
    )


def record(name: str, method: str, options: tuple[Any, ...], operands: tuple[Any, ...]) -> Any:
    result = _one_step(name, method, options, *operands)
    # The compiler makes tensors of NumPy's scalars, which must not widen the result.
    tensors = [operand for operand in operands if isinstance(operand, torch.Tensor)]
    has_arrays = any(
        isinstance(o, (list, tuple)) or (isinstance(o, np.ndarray) and o.ndim) for o in operands
    )
    if has_arrays or not all(tensor.is_floating_point() for tensor in tensors):
        return result
    return result.to(reduce(torch.promote_types, [tensor.dtype for tensor in tensors]))


def _one_step(name: str, method: str, options: tuple[Any, ...], *operands: Any) -> Any:
    # Reading a symbolic number makes the compiler treat it as a constant.
    plain = [
        float(o) if isinstance(o, torch.SymFloat) else int(o) if isinstance(o, torch.SymInt) else o
        for o in operands
    ]
    return dispatch.call(name, method, tuple(plain), options)


def attach() -> None:
    sys.modules["torch._dynamo"].allow_in_graph(_one_step)
    dispatch.compiler = sys.modules[__name__]
