"""Takes the arrays of any Array API library, and computes with that library's own operations."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import array_api_compat as compat
import numpy as np

from approxnorm._core.operands import Real, as_real, is_float32, is_in_float32_range, not_real
from approxnorm._core.operation import Operation
from approxnorm._math.derivatives import Call
from approxnorm._math.float_types import result_type
from approxnorm._math.primitives.array import ArrayPrimitives
from approxnorm._math.primitives.base import Value
from approxnorm._math.records import Function
from approxnorm.integrations._foreign_labels import refuse_different_labels

from ._unrounded import evaluate, split, split_on_host


class Differentiable(ArrayPrimitives):
    """Keeps an infinite x out of products and quotients, where the result is x in any case.

    The gradient of x·s in s is x. For an infinite x the chain rule would multiply that by the
    cdf's slope, which is 0, and so give NaN.
    """

    def multiply(self, x: Value, positive: Value) -> Value:
        positive = self.array(positive)
        infinite = self.xp.isinf(x) & (positive > 0)
        return self.where(
            infinite, x, self.where(infinite, 1.0, x) * self.where(infinite, 1.0, positive)
        )

    def divide(self, x: Value, positive: Value) -> Value:
        positive = self.array(positive)
        infinite = self.xp.isinf(x) & self.xp.isfinite(positive)
        return self.where(infinite, x, self.where(infinite, 1.0, x) / positive)


class Unguarded(ArrayPrimitives):
    """For values that nothing differentiates, on an engine that raises no error for a NaN."""

    def for_gradient(self, condition: Value, yes: Value, no: Value) -> Value:
        return no

    def into_domain(self, x: Value, low: float, high: float = 0.0) -> Value:
        return x

    def minus_log(self, q: Value) -> Value:
        return -self.log(q)

    def abs(self, x: Value) -> Value:
        return self.xp.abs(self.array(x))


def not_weak(arrays: list[Any]) -> Sequence[Any]:
    """JAX makes a "weakly typed" array of a plain number, which must not widen the result."""
    return [array for array in arrays if not getattr(array, "weak_type", False)] or arrays


def apply(
    operation: Operation,
    *operands: Any,
    call: Call | None = None,
    primitives: type[Differentiable] = Differentiable,
    device_beside: Callable[[Any], object] = compat.device,
    deciding: Callable[[list[Any]], Sequence[Any]] = not_weak,
) -> Any:
    """`call` computes with derivative rules, for a library that differentiates.

    `device_beside` gives the device for a new array that is to be combined with the given one.
    `deciding` picks the arrays whose types the result's follows.
    """
    refuse_different_labels(operands, operation.operand_names)
    own = [o for o in operands if compat.is_array_api_obj(o) and not compat.is_numpy_array(o)]
    # The first array decides the device. In torch, a single value on the CPU can join any device's.
    own.sort(key=lambda array: array.ndim == 0 and getattr(array, "is_cpu", False))
    xp = compat.array_namespace(*own)
    device = device_beside(own[0])

    on_host: dict[int, Real] = {}
    for k, (operand, role) in enumerate(zip(operands, operation.operand_names, strict=True)):
        if not any(operand is array for array in own):
            on_host[k] = read_on_host(operand, role)
        elif xp.isdtype(operand.dtype, "complex floating"):
            raise not_real(role, operand.dtype)

    dtype = working = result_type_beside(xp, device, deciding(own), on_host.values())
    function = operation.function
    if dtype != xp.float64 and not all(
        _suits_float32(function, k, on_host[k]) if k in on_host else _is_kept(function, k, each, xp)
        for k, each in enumerate(operands)
    ):
        working = _widest_float(xp, device)
    ops = primitives(xp, "float64" if working == xp.float64 else "float32", device)
    if ops.dtype == "float32":
        _refuse_beyond_float32(function, on_host)
    # Some libraries compute with NumPy, which would warn of the branches that are not taken.
    with np.errstate(all="ignore"):
        parts = [
            split_on_host(ops, on_host[k]) if k in on_host else split(ops, operand)
            for k, operand in enumerate(operands)
        ]
        compute = partial(call, *operation) if call else partial(operation.on_engine, ops)
        result = evaluate(operation, ops, compute, on_host, parts)
        return xp.astype(result, dtype, copy=False)


def _refuse_beyond_float32(function: Function, on_host: dict[int, Real]) -> None:
    for k, real in on_host.items():
        # From 1e60 on, no scale of float32 can tell a number from infinity.
        is_lost = isinstance(real, float) and 1 < abs(real) < 1e60 and not is_in_float32_range(real)
        if is_lost or (function.roles[k] == "scale" and not is_in_float32_range(real)):
            raise ValueError(
                f"{function.operand_names[k]} is {real}, which is beyond float32, and there is no "
                "float64 here; rescale the operands, or in JAX set jax_enable_x64"
            )


def _is_kept(function: Function, position: int, array: Any, xp: Any) -> bool:
    """Whether float32 will do for one of the engine's arrays, whose values cannot be looked at."""
    if xp.isdtype(array.dtype, "real floating") and array.dtype != xp.float64:
        return True
    # torch itself would round a scale. _unrounded.py keeps the digits of each x − loc.
    return function.is_length(position) and not getattr(array, "weak_type", False)


def _suits_float32(function: Function, position: int, real: Real) -> bool:
    """Whether the result keeps its accuracy if this operand is cast to float32."""
    role = function.roles[position]
    if not isinstance(real, float) or is_float32(real):
        return True
    if role == "correlation":
        # What counts is its distance from ±1.
        return abs(float(np.float32(real)) - real) <= 1e-6 * (1 - abs(real))
    # _unrounded.py keeps the digits of a quantile's probability, and of each x − loc.
    is_lost = role == "shape" or (
        role == "probability" and not (function.is_quantile or function.is_quantile_between)
    )
    return not is_lost and is_in_float32_range(real)


def read_on_host(operand: Any, role: str) -> Real:
    real = as_real(operand, role)
    if not isinstance(real, float) and real.ndim == 0 and real.dtype.kind != "V":
        # NumPy's scalars count as plain numbers here, as they do in these libraries.
        return as_real(real.item(), role)
    return real


def result_type_beside(xp: Any, device: object, own: Sequence[Any], on_host: Iterable[Real]) -> Any:
    """Integers become float64, or float32 where there is none: JAX by default, and some GPUs."""
    names = [real.dtype.name for real in on_host if not isinstance(real, float)]
    # NumPy's types as this library's, which may have no float16.
    narrow = {"float16": getattr(xp, "float16", xp.float32), "float32": xp.float32}
    types = [*(array.dtype for array in own), *(narrow.get(name, xp.float64) for name in names)]
    dtype = result_type(
        types, xp, lambda t: t != xp.float64 and xp.isdtype(t, "real floating"), keeps_half=True
    )
    return dtype if dtype != xp.float64 or dtype == types[0] else _widest_float(xp, device)


def _widest_float(xp: Any, device: object) -> Any:
    floats = xp.__array_namespace_info__().dtypes(device=device, kind="real floating")
    return floats.get("float64", xp.float32)
