"""The moments and the draws in boxes, and the max-z tests, for a call's rows.

The operands are anything that NumPy can read. The results are float64, since a narrow box or a
small p-value needs that.
"""

import math
import operator
from collections.abc import Sequence
from typing import Any

import numpy as np

from approxnorm._core import exact
from approxnorm._core.operands import FLOAT64, as_real, is_masked
from approxnorm._core.wide_numbers import is_wide, rounded
from approxnorm._math.functions.scores import check_alternative

from .batching import pieces, shape_of_rows, with_mask
from .boxes import Array, Boxes, Indices
from .covariance import correlations
from .max_z import direct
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


def max_z_test(request: Request, given: Any, cov: Any, alternative: Any, is_inverse: bool) -> Any:
    """`given` has the z-scores, or for the inverse the p-values."""
    sides = 2 if check_alternative(alternative) == "two-sided" else 1
    # This sign makes the extreme scores the large ones.
    sign = -1.0 if alternative == "less" else 1.0
    name = "p" if is_inverse else "z"
    real, stack = as_real(given, name), as_real(cov, "cov")
    stacked = shape_of_rows([(), (), (), np.shape(stack)])
    try:
        shape = np.broadcast_shapes(np.shape(real), stacked)
    except ValueError:
        raise ValueError(
            f"{name} has the shape {np.shape(real)}, which does not broadcast with the {stacked} "
            "matrices of cov"
        ) from None
    with np.errstate(all="ignore"):
        values = np.asarray(rounded(real), float)
        rest = exact.share_above(real) if is_inverse and is_wide(real) else 1 - values
    # The values travel as a box's limits, which gives them its broadcasting and its pieces.
    plain = read([0.0, 0.0, 0.0, stack], request.raises)
    arrays = [values[..., None], np.asarray(rest)[..., None], *plain.arrays[2:]]

    def compute(boxes: Boxes, _: Indices) -> tuple[list[Array], Array]:
        is_constant = (boxes.spreads == 0).any(axis=1)
        if is_constant.any() and not stacked:
            raise ValueError("cov has a variance of 0, and such a variable has no z-score")
        unit = np.where(is_constant[:, None, None], np.nan, correlations(boxes.cov))
        first, options = boxes.lower[:, 0], (unit, sides, request.effort)
        if is_inverse:
            z, missed = direct.critical_value(first, boxes.upper[:, 0], *options)
            return [0.0 + sign * z], missed
        p, missed = direct.pvalue(sign * first, *options)
        return [p], missed

    rows = plain._replace(arrays=arrays, shape=shape, dtype=FLOAT64)
    limit = given[..., None] if is_masked(given) else 0.0
    return request.run(rows, [limit, 0.0, 0.0, cov], [0], compute)[0]
