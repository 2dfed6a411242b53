"""Broadcasts the operands of `approxnorm.joint`, and works through their rows a few at a time."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from approxnorm._core.operands import is_masked

from .boxes import Array, Boxes, Indices

MOST_VARIABLES = 2000
NAMES = ("a", "b", "mean", "cov")

# From some boxes and their rows' positions: their results, and `Solution.missed` or the like.
Compute: TypeAlias = Callable[[Boxes, Indices], tuple[Sequence[Array], Array]]
# From matrices as they were given, valid ones.
Check: TypeAlias = Callable[[Array], Array]


def names_of(operands: Sequence[Any]) -> tuple[str, ...]:
    """Gibbs sweeps also have a start."""
    return ("x", *NAMES)[-len(operands) :]


def check_size(size: int) -> None:
    if not 1 <= size <= MOST_VARIABLES:
        raise ValueError(f"cov must have from 1 to {MOST_VARIABLES:,} variables, but has {size:,}")


def shape_of_rows(
    shapes: Sequence[tuple[int, ...]], broadcast: Callable[..., Any] = np.broadcast_shapes
) -> tuple[int, ...]:
    """From the operands' shapes."""
    *vectors, cov = shapes
    if len(cov) < 2 or cov[-1] != cov[-2]:
        raise ValueError(f"cov must have the shape (..., d, d), but has {cov}")
    check_size(cov[-1])
    for name, shape in zip(names_of(shapes), vectors, strict=False):
        if shape and shape[-1] != cov[-1]:
            raise ValueError(
                f"{name} must be a number or have the shape (..., {cov[-1]}), to match cov's "
                f"{cov}, but has {shape}"
            )
    try:
        return tuple(broadcast(*(shape[:-1] for shape in vectors), cov[:-2]))
    except ValueError:
        listed = ", ".join(
            f"{name} {shape}" for name, shape in zip(names_of(shapes), shapes, strict=True)
        )
        raise ValueError(f"the rows do not broadcast; the shapes are {listed}") from None


def rows_of(array: Any, axes: int, shape: tuple[int, ...], rows: Indices) -> Any:
    """`rows` follow one another, and `axes` says how many axes belong to each.

    An array that all rows share keeps one row.
    """
    split = max(array.ndim - axes, 0)
    own, tail = array.shape[:split], array.shape[split:]
    if math.prod(own) == 1:
        return array.reshape(1, *tail)
    if len(shape) == 1:
        return array[rows[0] : rows[-1] + 1]
    return np.broadcast_to(array, shape + tail)[np.unravel_index(rows, shape)]


def boxes_of(arrays: Sequence[Any], shape: tuple[int, ...], rows: Indices) -> Boxes:
    *limits_and_mean, cov = arrays
    # With the rows next to each other in memory, NumPy's loops are long even for two variables.
    lower, upper, mean = np.empty((3, cov.shape[-1], len(rows))).mT
    lower[:], upper[:], mean[:] = (rows_of(each, 1, shape, rows) for each in limits_and_mean)
    return Boxes(lower, upper, mean, np.asfortranarray(rows_of(cov, 2, shape, rows), float))


def pieces(
    arrays: Sequence[Any], shape: tuple[int, ...], check: Check | None = None
) -> Iterator[tuple[Boxes, Indices]]:
    """The boxes of a few rows at a time. The caller silences NumPy's warnings."""
    *limits_and_mean, cov = arrays
    count, size = math.prod(shape), cov.shape[-1]
    most = {1: 2**14, 2: 2**13, 3: 512}.get(size) or max(1, min(2**11, 2**19 // size**2))
    if check and cov.size == size * size:
        cov, check = check(cov.astype(float).reshape(1, size, size))[0], None
    for first in range(0, count, most):
        rows = np.arange(first, min(first + most, count))
        boxes = boxes_of([*limits_and_mean, cov], shape, rows)
        yield (boxes._replace(cov=check(boxes.cov)) if check else boxes), rows


def in_pieces(
    arrays: Sequence[Any],
    shape: tuple[int, ...],
    compute: Compute,
    outputs: Sequence[Any],
    check: Check | None = None,
) -> list[float]:
    """Fills the rows of the outputs, and returns the errors that are beyond the tolerance."""
    missed = []
    with np.errstate(all="ignore"):
        for boxes, rows in pieces(arrays, shape, check):
            results, errors = compute(boxes, rows)
            for output, found in zip(outputs, results, strict=True):
                output[rows[0] : rows[-1] + 1] = found
            missed += errors[errors > 0].tolist()
    return missed


def with_mask(result: Any, operands: Sequence[Any], shape: tuple[int, ...]) -> Any:
    if not any(map(is_masked, operands)):
        return result
    rows = np.zeros(shape, bool)
    for operand, axes in zip(operands, [(-1,)] * (len(operands) - 1) + [(-2, -1)], strict=True):
        if is_masked(operand):
            rows |= np.ma.getmaskarray(operand).any(axis=axes if operand.ndim else None)
    return np.ma.MaskedArray(result, np.broadcast_to(rows.T, result.T.shape).T.copy())
