"""What torch and JAX share for boxes: the operands' form, and the call of the kernel."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from approxnorm._core.operands import not_real
from approxnorm._math.primitives.array import ArrayPrimitives
from approxnorm._stats.joint.batching import NAMES, shape_of_rows
from approxnorm._stats.joint.request import Request, from_an_origin

from ._shared import not_weak, read_on_host, result_type_beside
from ._unrounded import difference, split, split_on_host


def prepare(
    ops: ArrayPrimitives,
    device: Any,
    operands: Sequence[Any],
    is_own: Callable[[Any], bool],
    broadcast_shapes: Callable[..., Any],
    deciding: Callable[[list[Any]], Sequence[Any]] = not_weak,
) -> tuple[list[Any], Any]:
    """The library's arrays, with every row in a, b and mean and as many axes in cov; and a type.

    `deciding` picks the arrays whose types the result's follows. Lengths may be symbols, which only
    the library can broadcast.
    """
    xp, parts, on_host = ops.xp, [], []
    for operand, name in zip(operands, NAMES, strict=True):
        if not is_own(operand):
            on_host.append(read_on_host(operand, name))
            with np.errstate(all="ignore"):
                part = split_on_host(ops, on_host[-1])
        elif xp.isdtype(operand.dtype, "complex floating"):
            raise not_real(name, operand.dtype)
        else:
            part = split(ops, operand)
        parts.append(part._replace(high=ops.array(part.high)))
    arrays: list[Any] = [each.high for each in parts]
    rows = shape_of_rows([tuple(each.shape) for each in arrays], broadcast_shapes)
    *vectors, cov = arrays
    if any(each.low is not None for each in parts[:3]):
        vectors, _ = from_an_origin(xp, lambda i, j: difference(ops, parts[i], parts[j]), 3)
    vectors = [xp.broadcast_to(each, (*rows, cov.shape[-1])) for each in vectors]
    if parts[3].low is not None:
        cov = cov + parts[3].low
    dtype = result_type_beside(xp, device, deciding([*filter(is_own, operands)]), on_host)
    return [*vectors, cov[(None,) * (len(rows) + 2 - cov.ndim)]], dtype


def shapes_of_results(wanted: str, arrays: Sequence[Any]) -> list[tuple[int, ...]]:
    # The last three vectors have every row, whether they are operands or directions.
    shape = arrays[-2].shape
    every = [tuple(shape[:-1]), *[tuple(shape)] * 3, (*shape, shape[-1])]
    return {"log": every[:1], "gradient": every, "curvature": every[1:]}[wanted]


def on_host(request: Request, wanted: str, arrays: list[Any]) -> list[Any]:
    """For the curvature, the four operands are followed by a direction for each."""
    if wanted == "curvature":
        found = request.curvature(arrays[:4], arrays[4:])
    else:
        found = request.gradient(arrays) if wanted == "gradient" else [request.value(arrays, True)]
    return [np.asarray(each, arrays[0].dtype) for each in found]


def batched(xp: Any, arrays: Sequence[Any], axes: Sequence[int | None], length: int) -> list[Any]:
    """With a batch of `vmap` as their first axis.

    A batch of operands makes new rows, with new points. One of directions does not, or the columns
    of a Hessian would belong to different estimates.
    """
    of_operands = 1 if all(axis is None for axis in axes[:4]) else length
    lengths = [of_operands] * 3 + [1] + [length] * 4
    return [
        xp.broadcast_to(each, (own, *each.shape))
        if axis is None
        else xp.permute_dims(each, (axis, *(k for k in range(each.ndim) if k != axis)))
        for each, axis, own in zip(arrays, axes, lengths, strict=False)
    ]
