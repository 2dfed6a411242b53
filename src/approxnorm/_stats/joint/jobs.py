"""The moments and the draws in boxes, for a call's rows.

The operands are anything that NumPy can read. The results are float64, since a narrow box needs
that.
"""

import math
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np

from approxnorm._core.operands import FLOAT64

from .batching import pieces, with_mask
from .boxes import Array, Boxes, Indices
from .request import Request, Rows, read
from .truncated import draws
from .truncated.moments import moments


def _located(values: Any, rows: Rows) -> Any:
    return values if rows.origin is None else values + rows.origin


def moments_between(request: Request, operands: Sequence[Any]) -> list[Any]:
    def compute(boxes: Boxes, positions: Indices) -> tuple[list[Array], Array]:
        *found, missed = moments(boxes, request.effort, positions)
        return found, missed

    rows = read(operands, request.raises)._replace(dtype=FLOAT64)
    mean, cov = request.run(rows, operands, [1, 2], compute, "boxes' moments")
    return [_located(mean, rows), cov]


def _shape_of_draws(size: Any) -> tuple[int, ...]:
    try:
        lengths = () if size is None else size if np.ndim(size) else [size]
        shape = tuple(map(operator.index, lengths))
    except TypeError:
        raise TypeError(f"size must be an integer, a tuple of them or None, not {size!r}") from None
    if min(shape, default=0) < 0:
        raise ValueError(f"size must not be negative, but is {size}")
    return shape


def sample_between(operands: Sequence[Any], size: Any, rng: Any) -> Any:
    rows, leading = read(operands, raises=np.ndim(operands[-1]) == 2), _shape_of_draws(size)
    source, count = np.random.default_rng(rng), rows.size
    found = np.empty((math.prod(leading), math.prod(rows.shape), count))
    with np.errstate(all="ignore"):
        for boxes, some in pieces(rows.arrays, rows.shape, rows.check):
            try:
                draws.fill(boxes, source, found[:, some[0] : some[-1] + 1])
            except draws.ImpossibleError as error:
                row = ", ".join(map(str, np.unravel_index(some[error.args[0]], rows.shape)))
                raise ValueError(
                    f"the box{row and f' of row {row}'} is impossible: either a limit b is not "
                    "above its a, or a singular cov allows no point between the limits"
                ) from None
    found = _located(found.reshape(*leading, *rows.shape, count), rows)
    return with_mask(found, operands, leading + rows.shape)
