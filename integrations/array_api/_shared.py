"""Takes the arrays of any Array API library, and computes with that library's own operations."""

from typing import Any

import array_api_compat as compat
import numpy as np

from approxnorm._core.operands import as_real, is_in_float32_range, not_real
from approxnorm._core.operation import Operation
from approxnorm._core.wide_numbers import rounded
from approxnorm._math.array_primitives import ArrayPrimitives
from approxnorm._math.primitives import Value
from approxnorm.integrations._adapter import Adapter

from ._unrounded import evaluate, split


class _Differentiable(ArrayPrimitives):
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


class ArrayApiAdapter(Adapter):
    def device_beside(self, array: Any) -> object:
        """The device for a new array that is to be combined with this one."""
        return compat.device(array)

    def apply(self, operation: Operation, *operands: Any) -> Any:
        own = [o for o in operands if compat.is_array_api_obj(o) and not compat.is_numpy_array(o)]
        xp = compat.array_namespace(*own)
        device = self.device_beside(own[0])

        values = []
        for operand, role in zip(operands, operation.operand_names, strict=True):
            if not any(operand is array for array in own):
                operand = _from_host(xp, device, operand, role)
            if not isinstance(operand, float) and xp.isdtype(operand.dtype, "complex floating"):
                raise not_real(role, operand.dtype)
            values.append(operand)

        arrays = [value for value in values if not isinstance(value, float)]
        dtype = working = _result_type(xp, device, arrays)
        if not all(is_in_float32_range(value) for value in values):
            working = _widest_float(xp, device)
        ops = _Differentiable(xp, "float64" if working == xp.float64 else "float32", device)
        # Some libraries compute with NumPy, which would warn of the branches that are not taken.
        with np.errstate(all="ignore"):
            result = evaluate(operation, ops, values[0], [split(ops, value) for value in values])
            return xp.astype(result, dtype, copy=False)


def _from_host(xp: Any, device: object, operand: Any, role: str) -> Any:
    real = as_real(operand, role)
    if isinstance(real, float):
        return real
    if real.ndim == 0 and real.dtype.kind != "V":
        # NumPy's scalars count as plain numbers here, as they do in these libraries.
        return as_real(real.item(), role)
    return xp.asarray(np.array(rounded(real)), device=device)


def _result_type(xp: Any, device: object, arrays: list[Any]) -> Any:
    """Integers become float64, or float32 where there is none: JAX by default, and some GPUs."""
    if all(xp.isdtype(array.dtype, "real floating") for array in arrays):
        return xp.result_type(*(array.dtype for array in arrays))
    return _widest_float(xp, device)


def _widest_float(xp: Any, device: object) -> Any:
    floats = xp.__array_namespace_info__().dtypes(device=device, kind="real floating")
    return floats.get("float64", xp.float32)
