"""Writes a function as torch's own operations, for a program that is saved without our rules.

Differentiating the operations that give the value would be wrong wherever two branches join, as at
0. So the value is computed from detached operands, and each operand gets a term that is 0 and has
the derivative that our rule gives.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import torch

from approxnorm._core.operation import Operation
from approxnorm._math.derivatives import Derivatives

from ._torch_operations import by_torch, for_torchs_operations

# Each further order would make the program several times as long.
_ORDERS = 2


def traced(operation: Operation, operands: Sequence[Any], orders: int = _ORDERS) -> Any:
    """The derivatives are right up to that order."""
    fixed = [each if isinstance(each, float) else each.detach() for each in operands]
    value = by_torch(operation, fixed)
    if not orders:
        return value
    ops, floats = for_torchs_operations(operation, operands)
    steps, midpoints = {}, list(floats)
    for k, x in enumerate(floats):
        if not isinstance(operands[k], float):
            steps[k] = torch.where(x.isfinite(), x - x.detach(), 0.0)
            # A slope that is taken half a step on also gives the second derivative.
            midpoints[k] = x.detach() + steps[k] / 2 if orders > 1 else x.detach()
    partials = Derivatives(ops, partial(_call, orders - 1), *operation).partials(midpoints)
    terms = (partials[k](step) for k, step in steps.items())
    # Each is masked by itself, so that one infinite slope leaves the other derivatives alone.
    change: Any = sum(torch.where(term.isfinite(), term, 0.0) for term in terms)
    if orders == _ORDERS:
        # This term makes the next derivative NaN, where it would otherwise be a wrong number.
        change = change + sum(step.abs() ** (_ORDERS + 0.5) for step in steps.values())
    # Subtracting keeps the sign of a value that is 0.
    return value - (0.0 - change).to(value.dtype)


def _call(orders: int, name: str, method: str, options: tuple[Any, ...], *operands: Any) -> Any:
    return traced(Operation(name, method, options), operands, orders)
