"""Broadcasts the operands of `approxnorm.joint`, and works through their rows a few at a time."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from approxnorm._backend import runtime
from approxnorm._core import exact
from approxnorm._core.operands import as_real, is_masked, is_number, result_type
from approxnorm._core.wide_numbers import is_wide, rounded

from . import covariance as matrices
from .boxes import Array, Boxes
from .curvature import change_of_gradient
from .points import MOST_POINTS
from .solve import Solution
from .stopping import Effort

MOST_VARIABLES = 2000
NAMES = ("a", "b", "mean", "cov")


def check_size(size: int) -> None:
    if not 1 <= size <= MOST_VARIABLES:
        raise ValueError(f"cov must have from 1 to {MOST_VARIABLES:,} variables, but has {size:,}")


def shape_of_rows(shapes: Sequence[tuple[int, ...]]) -> tuple[int, ...]:
    """From the shapes of a, b, mean and cov."""
    *vectors, cov = shapes
    if len(cov) < 2 or cov[-1] != cov[-2]:
        raise ValueError(f"cov must have the shape (..., d, d), but has {cov}")
    check_size(cov[-1])
    for name, shape in zip(NAMES, vectors, strict=False):
        if shape and shape[-1] != cov[-1]:
            raise ValueError(
                f"{name} must be a number or have the shape (..., {cov[-1]}), to match cov's "
                f"{cov}, but has {shape}"
            )
    try:
        return np.broadcast_shapes(*(shape[:-1] for shape in vectors), cov[:-2])
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in zip(NAMES, shapes, strict=True))
        raise ValueError(f"the rows do not broadcast; the shapes are {listed}") from None


def _rows_of(array: Any, axes: int, shape: tuple[int, ...], rows: range) -> Any:
    """`axes` says how many belong to one row. An array that all rows share keeps one row."""
    split = max(array.ndim - axes, 0)
    own, tail = array.shape[:split], array.shape[split:]
    if math.prod(own) == 1:
        return array.reshape(1, *tail)
    if len(shape) == 1:
        return array[rows.start : rows.stop]
    return np.broadcast_to(array, shape + tail)[np.unravel_index(rows, shape)]


def _piece(arrays: Sequence[Any], shape: tuple[int, ...], rows: range) -> Boxes:
    # With the rows next to each other in memory, NumPy's loops are long even for two variables.
    vectors = np.empty((3, arrays[3].shape[-1], len(rows))).mT
    for k in range(3):
        vectors[k] = _rows_of(arrays[k], 1, shape, rows)
    cov = np.asfortranarray(_rows_of(arrays[3], 2, shape, rows), float)
    return Boxes(vectors[0], vectors[1], vectors[2], cov)


def pieces(
    arrays: Sequence[Any], shape: tuple[int, ...], check: Callable[[Array], Array] | None = None
) -> Iterator[tuple[Boxes, range]]:
    """The boxes of a few rows at a time. The caller silences NumPy's warnings."""
    count, size = math.prod(shape), arrays[3].shape[-1]
    most = {1: 2**14, 2: 2**13, 3: 512}.get(size) or max(1, min(2**11, 2**19 // size**2))
    if check and arrays[3].size == size * size:
        cov = check(arrays[3].astype(float).reshape(1, size, size))[0]
        arrays, check = [*arrays[:3], cov], None
    for first in range(0, count, most):
        rows = range(first, min(first + most, count))
        boxes = _piece(arrays, shape, rows)
        yield (boxes._replace(cov=check(boxes.cov)) if check else boxes), rows


def in_pieces(
    arrays: Sequence[Any],
    shape: tuple[int, ...],
    effort: Effort,
    compute: Callable[[Solution, Boxes, range], Sequence[Array]],
    outputs: Sequence[Any],
    check: Callable[[Array], Array] | None = None,
) -> list[float]:
    """Fills the rows of the outputs, and returns the errors that are beyond the tolerance."""
    missed = []
    with np.errstate(all="ignore"):
        for boxes, rows in pieces(arrays, shape, check):
            solution = Solution(boxes, effort)
            for output, found in zip(outputs, compute(solution, boxes, rows), strict=True):
                output[rows.start : rows.stop] = found
            missed += solution.missed
    return missed


class Rows(NamedTuple):
    """A call's operands, as arrays of floats."""

    arrays: list[Any]
    shape: tuple[int, ...]
    check: Callable[[Array], Array]  # of the matrices
    dtype: Any
    origin: Any  # the mean, if it has been subtracted to keep an operand's digits


class Request(NamedTuple):
    """A call's options. Its methods take a, b, mean and cov, as anything that NumPy can read."""

    rtol: float
    points: int | None
    # Whether an invalid matrix that all rows share is an error. Otherwise it gives NaN.
    raises: bool = True

    @property
    def effort(self) -> Effort:
        return Effort(self.rtol, self.rtol, fixed_points=self.points)

    def value(self, operands: Sequence[Any], in_logs: bool) -> Any:
        return self._run(operands, [0], lambda solution, *_: [solution.values(in_logs)])[0]

    def gradient(self, operands: Sequence[Any]) -> list[Any]:
        """The log, and its derivatives in the four operands."""

        def compute(solution: Solution, *_: Any) -> list[Array]:
            logs, (slopes,) = solution.gradients(None)
            return [logs, *slopes]

        return self._run(operands, [0, 1, 1, 1, 2], compute)

    def curvature(self, operands: Sequence[Any], directions: Sequence[Any]) -> list[Any]:
        """How the four derivatives change in a direction, which has no rows of its own."""
        shape = shape_of_rows([*map(np.shape, operands)])

        def compute(solution: Solution, boxes: Boxes, rows: range) -> Boxes:
            return change_of_gradient(solution, boxes, _piece(directions, shape, rows))

        return self._run(operands, [1, 1, 1, 2], compute)

    def read(self, operands: Sequence[Any]) -> Rows:
        reals = [*map(as_real, operands, NAMES)]
        shape, (a, b, mean, cov), origin = shape_of_rows([*map(np.shape, reals)]), reals, None
        with np.errstate(all="ignore"):
            if any(map(is_wide, reals[:3])):
                a, b, origin = exact.difference(a, mean), exact.difference(b, mean), rounded(mean)
                mean = 0.0
        arrays = [np.asarray(rounded(each)) for each in (a, b, mean, cov)]
        is_narrow, size = arrays[3].dtype.char in "ef", arrays[3].shape[-1]
        raises = self.raises and arrays[3].size == size * size
        check = partial(matrices.checked, is_narrow=is_narrow, raises=raises)
        return Rows(arrays, shape, check, result_type(reals), origin)

    def _run(self, operands: Sequence[Any], axes: list[int], compute: Any) -> list[Any]:
        return self.run(self.read(operands), operands, axes, compute)

    def run(
        self,
        rows: Rows,
        operands: Sequence[Any],
        axes: list[int],
        compute: Any,
        subject: str = "probabilities",
    ) -> list[Any]:
        """`axes` counts each output's axes of variables. `subject` is for a warning."""
        arrays, shape, check, dtype, _ = rows
        size, count = arrays[3].shape[-1], math.prod(shape)
        outputs = [np.empty((count, *[size] * each), dtype) for each in axes]
        if missed := in_pieces(arrays, shape, self.effort, compute, outputs, check):
            runtime.warn_at_caller(self._warning(missed, count, subject))
        return [
            with_mask(each.reshape(shape + each.shape[1:]), operands, shape)[()] for each in outputs
        ]

    def _warning(self, missed: list[float], count: int, subject: str) -> str:
        which = f"{len(missed)} of {count} {subject}"
        if self.points:
            return f"no point landed in the box for {which}, which are not 0; pass more points"
        return (
            f"the work reached its cap for {which}, or their cov is too nearly singular; the "
            f"relative error is up to {max(missed):.2g} and not rtol={self.rtol:g}"
        )


def with_mask(result: Any, operands: Sequence[Any], shape: tuple[int, ...]) -> Any:
    if not any(map(is_masked, operands)):
        return result
    rows = np.zeros(shape, bool)
    for operand, axes in zip(operands, [(-1,), (-1,), (-1,), (-2, -1)], strict=True):
        if is_masked(operand):
            rows |= np.ma.getmaskarray(operand).any(axis=axes if operand.ndim else None)
    return np.ma.MaskedArray(result, np.broadcast_to(rows.T, result.T.shape).T.copy())


def checked_request(rtol: Any, points: Any) -> Request:
    if not is_number(rtol):
        raise TypeError(f"rtol must be a number, not {type(rtol).__name__}")
    if not 0 < rtol < 1:
        raise ValueError(f"rtol must be above 0 and below 1, but is {rtol}")
    if points is not None and (isinstance(points, bool) or not hasattr(points, "__index__")):
        raise TypeError(f"points must be an integer or None, not {type(points).__name__}")
    if points is not None and not 1 <= points <= MOST_POINTS:
        raise ValueError(f"points must be from 1 to 2**32, but is {points}")
    return Request(float(rtol), None if points is None else int(points))
