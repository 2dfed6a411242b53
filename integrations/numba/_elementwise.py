"""Writes an operation as a Python function of scalars or arrays, for Numba to compile."""

import re
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from approxnorm._core.operation import Operation
from approxnorm._math.centring import compute_centred
from approxnorm._math.primitives.base import Value
from approxnorm._math.records import STANDARD
from approxnorm.integrations._trace import count_uses

from ._intrinsics import intrinsic_for, not_none
from ._tracer import ScalarTracer


class Operand(NamedTuple):
    name: str
    is_given: bool = True  # false for a loc or a scale that the call leaves out
    is_array: bool = False
    is_wide: bool = False  # an integer of 64 bits
    is_optional: bool = False


@cache
def function_for(
    operation: Operation, operands: tuple[Operand, ...], parameters: str, dtype: str, has_out: bool
) -> Callable[..., Any]:
    """`parameters` is the text of its signature. It always works in float64."""
    root = _trace(operation, operands)
    inputs = [node.args[0] for node in count_uses(root) if node.op == "input"]
    namespace = {"np": np, "not_none": not_none, "compute": intrinsic_for(root, inputs)}
    body = [*_read(operands), f"value = compute(({', '.join(inputs)},))"]
    arrays = [operand.name for operand in operands if operand.is_array]
    lines = _loop(arrays, body, dtype) if arrays else [*body, f"result = np.{dtype}(value)"]
    lines[:0] = [f"{each.name} = not_none({each.name})" for each in operands if each.is_optional]
    lines += ["out[...] = result", "return out"] if has_out else ["return result"]
    # Numba's cache tells compiled functions apart by their names.
    name = "_".join(re.findall(r"\w+", str([*operation, *map(tuple, operands), dtype, has_out])))
    exec("\n    ".join([f"def {name}{parameters}:", *lines]), namespace)
    return namespace[name]  # type: ignore[no-any-return]


def _read(operands: tuple[Operand, ...]) -> list[str]:
    lines = []
    for name, _, is_array, is_wide, _ in operands:
        given = f"{name}_flat[i]" if is_array else name
        lines.append(f"{name}_near = np.float64({given})")
        if is_wide:
            # Without their last 11 bits, 64 fit in a float. So a difference is exact in two parts.
            lines += [
                f"{name}_high, {name}_low = {name}_near, 0.0",
                f"if abs({name}_near) >= 2.0**53:",
                f"    {name}_high, {name}_low = float({given} >> 11 << 11), float({given} & 2047)",
            ]
    return lines


def _trace(operation: Operation, operands: tuple[Operand, ...]) -> Value:
    tracer, function = ScalarTracer(), operation.function
    values = [
        tracer.input(f"{operand.name}_near") if operand.is_given else STANDARD[role]
        for operand, role in zip(operands, function.roles, strict=True)
    ]
    parts = [
        [tracer.input(f"{operand.name}_{part}") for part in ("high", "low")]
        if operand.is_wide
        else [value, 0.0]
        for operand, value in zip(operands, values, strict=True)
    ]

    def difference(first: int, second: int) -> Value:
        (x_high, x_low), (y_high, y_low) = parts[first], parts[second]
        return (x_high - y_high) + (x_low - y_low)

    compute = partial(operation.on_engine, tracer)
    result = compute_centred(
        tracer, function, compute, values, difference, lambda k: operands[k].is_wide
    )
    for operand, value in zip(operands, values, strict=True):
        if operand.is_given:
            result = tracer.skip_for_nan(value, result)
    return result


def _loop(arrays: list[str], body: list[str], dtype: str) -> list[str]:
    """One flat loop, which the compiler can often vectorise."""
    shapes = ", ".join(f"{name}.shape" for name in arrays)
    # Numba takes a second to compile broadcast_shapes, which one array does not need.
    shape = f"np.broadcast_shapes({shapes})" if len(arrays) > 1 else shapes
    lines = [f"result = np.empty({shape}, np.{dtype})"]
    for name in arrays:
        repeated = (
            f" if {name}.size == result.size else np.broadcast_to({name}, result.shape).flatten()"
        )
        lines.append(f"{name}_flat = {name}.ravel(){repeated if len(arrays) > 1 else ''}")
    lines += ["result_flat = result.ravel()", "for i in range(result.size):"]
    return [*lines, *(f"    {line}" for line in body), "    result_flat[i] = value"]
