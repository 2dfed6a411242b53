"""The moments, the draws and the Gibbs sweeps in boxes, for a call's rows.

The operands are anything that NumPy can read. The results are float64, since a narrow box needs
that.
"""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from approxnorm._core.operands import FLOAT64

from .batching import pieces, with_mask
from .boxes import Array, Boxes, Indices
from .conditioning import Conditioner
from .request import Request, Rows, read
from .truncated import draws, gibbs, held


def _located(values: Any, rows: Rows) -> Any:
    return values if rows.origin is None else values + rows.origin


def moments_between(request: Request, operands: Sequence[Any]) -> list[Any]:
    def compute(boxes: Boxes, positions: Indices) -> tuple[list[Array], Array]:
        *found, missed = held.moments(conditioner, boxes, request.effort, positions)
        return found, missed

    rows = read(operands, request.raises)._replace(dtype=FLOAT64)
    conditioner = Conditioner(rows.raises)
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


def _drawn(operands: Sequence[Any], size: Any, fill: Callable[[Rows, Array], None]) -> Any:
    """`fill` gets an array with an axis of draws, one of rows and one of variables."""
    rows, leading = read(operands, raises=np.ndim(operands[-1]) == 2), _shape_of_draws(size)
    found = np.empty((math.prod(leading), math.prod(rows.shape), rows.size))
    with np.errstate(all="ignore"):
        fill(rows, found)
    found = _located(found.reshape(*leading, *rows.shape, rows.size), rows)
    return with_mask(found, operands, leading + rows.shape)


def sample_between(operands: Sequence[Any], size: Any, rng: Any) -> Any:
    def fill(rows: Rows, found: Array) -> None:
        source, conditioner = np.random.default_rng(rng), Conditioner(rows.raises)
        for boxes, some in pieces(rows.arrays, rows.shape, rows.check):
            try:
                held.fill(conditioner, boxes, source, found[:, some[0] : some[-1] + 1])
            except draws.ImpossibleError as error:
                row = rows.named(some[error.args[0]])
                raise ValueError(
                    f"the box{row} is impossible: either a limit b is "
                    "below its a, or a singular cov allows no point between the limits"
                ) from None

    return _drawn(operands, size, fill)


def gibbs_between(operands: Sequence[Any], size: Any, sweeps: Any, rng: Any) -> Any:
    """The operands are x, a, b, mean and cov."""

    def fill(rows: Rows, found: Array) -> None:
        gibbs.fill(rows, int(sweeps), np.random.default_rng(rng), found)

    if isinstance(sweeps, bool) or not hasattr(sweeps, "__index__"):
        raise TypeError(f"sweeps must be an integer, not {type(sweeps).__name__}")
    if sweeps < 1:
        raise ValueError(f"sweeps must be at least 1, but is {sweeps}")
    return _drawn(operands, size, fill)
