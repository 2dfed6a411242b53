"""What torch and JAX share for boxes: the operands' form, and the call of the kernel."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from approxnorm._core.operands import not_real
from approxnorm._core.wide_numbers import rounded
from approxnorm._stats.joint.batching import NAMES, shape_of_rows
from approxnorm._stats.joint.request import Request

from ._shared import not_weak, read_on_host, result_type_beside


def prepare(
    xp: Any,
    device: Any,
    operands: Sequence[Any],
    own: list[Any],
    convert: Callable[[Any], Any],
    deciding: Callable[[list[Any]], Sequence[Any]] = not_weak,
) -> tuple[list[Any], Any]:
    """The library's arrays, with every row in a, b and mean and as many axes in cov; and a type.

    `convert` makes one. `deciding` picks the arrays whose types the result's follows.
    """
    arrays, on_host = [], []
    for operand, name in zip(operands, NAMES, strict=True):
        if not any(operand is each for each in own):
            on_host.append(read_on_host(operand, name))
            operand = rounded(on_host[-1])
        elif xp.isdtype(operand.dtype, "complex floating"):
            raise not_real(name, operand.dtype)
        arrays.append(convert(operand))
    *vectors, cov = arrays
    rows = shape_of_rows([tuple(map(int, each.shape)) for each in arrays])
    vectors = [xp.broadcast_to(each, (*rows, cov.shape[-1])) for each in vectors]
    dtype = result_type_beside(xp, device, deciding(own), on_host)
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
