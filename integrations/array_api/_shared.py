"""Takes the arrays of any Array API library, and computes with that library's own operations."""

from typing import Any

import array_api_compat as compat
import numpy as np

from approxnorm._core.operands import as_real, not_real
from approxnorm._core.operation import Operation
from approxnorm._math.array_primitives import ArrayPrimitives
from approxnorm._math.functions import DISTRIBUTION_FUNCTIONS
from approxnorm._math.primitives import Value
from approxnorm.integrations._adapter import Adapter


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
                real = as_real(operand, role)
                # NumPy's scalars count as plain numbers here, as they do in these libraries.
                operand = (
                    float(real) if np.ndim(real) == 0 else xp.asarray(np.array(real), device=device)
                )
            if not isinstance(operand, float) and xp.isdtype(operand.dtype, "complex floating"):
                raise not_real(role, operand.dtype)
            values.append(operand)

        dtype = _result_type(
            xp, device, [value for value in values if not isinstance(value, float)]
        )
        ops = _Differentiable(xp, "float64" if dtype == xp.float64 else "float32", device)
        working = getattr(xp, ops.dtype)
        cast = [v if isinstance(v, float) else xp.astype(v, working, copy=False) for v in values]
        if operation.name in DISTRIBUTION_FUNCTIONS:
            cast[0] = ops.array(cast[0])
        else:
            cast = [ops.array(value) for value in cast]
        # Some libraries compute with NumPy, which would warn of the branches that are not taken.
        with np.errstate(all="ignore"):
            return xp.astype(operation.on_engine(ops, *cast), dtype, copy=False)


def _result_type(xp: Any, device: object, arrays: list[Any]) -> Any:
    """Integers become float64, or float32 where there is none: JAX by default, and some GPUs."""
    if all(xp.isdtype(array.dtype, "real floating") for array in arrays):
        return xp.result_type(*(array.dtype for array in arrays))
    floats = xp.__array_namespace_info__().dtypes(device=device, kind="real floating")
    return floats.get("float64", xp.float32)
