"""Runs the portable mathematics on torch, JAX and other Array API libraries."""

from typing import Any

import numpy as np

from approxnorm._core.operands import as_real, not_real
from approxnorm._core.operation import Operation
from approxnorm._math.array_primitives import ArrayPrimitives
from approxnorm._math.functions import DISTRIBUTION_FUNCTIONS
from approxnorm._math.primitives import Value

from ._extras import needs_extra

with needs_extra("array-api"):
    import array_api_compat as _compat

__all__: list[str] = []


class _Differentiable(ArrayPrimitives):
    """Passes an infinity round a product, whose other factor would get the gradient 0·inf."""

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


def _apply(operation: Operation, *operands: Any) -> Any:
    own = [o for o in operands if _compat.is_array_api_obj(o) and not _compat.is_numpy_array(o)]
    xp = _compat.array_namespace(*own)
    # JAX places a new array beside those it meets, and a traced one has no device to ask for.
    device = None if _compat.is_jax_namespace(xp) else _compat.device(own[0])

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

    dtype = _result_type(xp, device, [value for value in values if not isinstance(value, float)])
    ops = _Differentiable(xp, "float64" if dtype == xp.float64 else "float32", device)
    working = getattr(xp, ops.dtype)
    cast = [v if isinstance(v, float) else xp.astype(v, working, copy=False) for v in values]
    if operation.name in DISTRIBUTION_FUNCTIONS:
        cast[0] = ops.array(cast[0])
    else:
        cast = [ops.array(value) for value in cast]
    # Some libraries are NumPy underneath.
    with np.errstate(all="ignore"):
        return xp.astype(operation.on_engine(ops, *cast), dtype, copy=False)


def _result_type(xp: Any, device: object, arrays: list[Any]) -> Any:
    """Integers become float64, or float32 where there is none: JAX by default, and some GPUs."""
    if all(xp.isdtype(array.dtype, "real floating") for array in arrays):
        return xp.result_type(*(array.dtype for array in arrays))
    floats = xp.__array_namespace_info__().dtypes(device=device, kind="real floating")
    return floats.get("float64", xp.float32)
