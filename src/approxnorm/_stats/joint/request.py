"""A call of `approxnorm.joint`: its options, its operands as arrays, and its warning."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from approxnorm._backend import runtime
from approxnorm._core import exact
from approxnorm._core.operands import as_real, is_number, result_type
from approxnorm._core.wide_numbers import is_wide, rounded

from . import batching, covariance
from .boxes import Array, Boxes, Indices
from .conditioning import Conditioner
from .curvature import change_of_gradient
from .likelihood import Likelihood
from .points import MOST_POINTS
from .solve import Solution
from .stopping import Effort


class Rows(NamedTuple):
    """A call's operands, as arrays of floats."""

    arrays: list[Any]  # in the order of `read`
    shape: tuple[int, ...]
    raises: bool  # whether all rows share a matrix, whose faults are errors
    dtype: Any
    origin: Any  # if one has been subtracted, to keep an operand's digits

    @property
    def size(self) -> int:
        return int(self.arrays[-1].shape[-1])

    def named(self, position: Any) -> str:
        """For a message: " of row 2, 0", or nothing if there are no rows."""
        index = ", ".join(map(str, np.unravel_index(position, self.shape)))
        return index and f" of row {index}"

    @property
    def check(self) -> batching.Check:
        return partial(covariance.checked, raises=self.raises)


def from_an_origin(
    xp: Any, difference: Callable[[int, int], Any], count: int
) -> tuple[list[Any], Any]:
    """The operands' distances from an origin, for those that a float would round.

    The origin is the mean, or a for a narrow interval, whose width would be lost. The second result
    says which intervals those are. `difference` takes the places of two of the `count` operands,
    which end with a, b and the mean.
    """
    a, b, mean = range(count - 3, count)
    from_a, from_mean = (
        [0.0 if k == start else difference(k, start) for k in range(count)] for start in (a, mean)
    )
    is_narrow = abs(from_a[b]) < abs(from_a[mean]) / 2
    return [xp.where(is_narrow, *pair) for pair in zip(from_a, from_mean, strict=True)], is_narrow


def read(operands: Sequence[Any], raises: bool) -> Rows:
    """From a, b, mean and cov, which x may precede. `raises` is as in `Request`."""
    *limits, mean, cov = reals = [*map(as_real, operands, batching.names_of(operands))]
    shape, origin = batching.shape_of_rows([*map(np.shape, reals)]), None
    with np.errstate(all="ignore"):
        if any(map(is_wide, (*limits, mean))):
            (*limits, mean), is_narrow = from_an_origin(
                np, lambda i, j: exact.difference(reals[i], reals[j]), len(reals) - 1
            )
            origin = np.where(is_narrow, rounded(reals[-4]), rounded(reals[-2]))
    arrays = [np.asarray(rounded(each)) for each in (*limits, mean, cov)]
    is_shared = math.prod(np.shape(cov)[:-2]) == 1
    return Rows(arrays, shape, raises and is_shared, result_type(reals), origin)


class Request(NamedTuple):
    """A call's options. Its methods take the operands that `read` does."""

    rtol: float
    points: int | None
    # Whether an invalid matrix that all rows share is an error. Otherwise it gives NaN.
    raises: bool = True
    # Whether a = b is a measured value. Otherwise it is an empty box.
    is_likelihood: bool = False

    @property
    def effort(self) -> Effort:
        return Effort(self.rtol, self.rtol, fixed_points=self.points)

    def _solver(self, rows: Rows) -> Callable[[Boxes, Effort, Indices], Solution | Likelihood]:
        if self.is_likelihood:
            return partial(Likelihood, Solution, Conditioner(rows.raises))
        return Solution

    def value(self, operands: Sequence[Any], in_logs: bool) -> Any:
        solution_of = self._solver(rows := read(operands, self.raises))

        def compute(boxes: Boxes, positions: Indices) -> tuple[list[Array], Array]:
            solution = solution_of(boxes, self.effort, positions)
            return [solution.values(in_logs)], solution.missed

        return self.run(rows, operands, [0], compute)[0]

    def gradient(self, operands: Sequence[Any]) -> list[Any]:
        """The log, and its derivatives in the four operands."""
        solution_of = self._solver(rows := read(operands, self.raises))

        def compute(boxes: Boxes, positions: Indices) -> tuple[list[Array], Array]:
            solution = solution_of(boxes, self.effort, positions)
            logs, (slopes,) = solution.gradients(None)
            return [logs, *slopes], solution.missed

        return self.run(rows, operands, [0, 1, 1, 1, 2], compute)

    def curvature(self, operands: Sequence[Any], directions: Sequence[Any]) -> list[Any]:
        """How the four derivatives change in a direction.

        A box may have several directions, as for a Hessian. It has the same points for them all.
        """
        solution_of = self._solver(rows := read(operands, self.raises))
        positions = np.arange(math.prod(rows.shape)).reshape(rows.shape)
        shape = np.broadcast_shapes(
            rows.shape, batching.shape_of_rows([*map(np.shape, directions)])
        )

        def compute(boxes: Boxes, some: Indices) -> tuple[Boxes, Array]:
            own = np.broadcast_to(batching.rows_of(positions, 0, shape, some), some.shape)
            solution = solution_of(boxes, self.effort, own)
            direction = batching.boxes_of(directions, shape, some)
            return change_of_gradient(solution, boxes, direction), solution.missed

        return self.run(rows._replace(shape=shape), operands, [1, 1, 1, 2], compute)

    def run(
        self,
        rows: Rows,
        operands: Sequence[Any],
        axes: list[int],
        compute: batching.Compute,
        subject: str = "probabilities",
    ) -> list[Any]:
        """`axes` counts each output's axes of variables. `subject` is for a warning."""
        shape, count = rows.shape, math.prod(rows.shape)
        outputs = [np.empty((count, *[rows.size] * each), rows.dtype) for each in axes]
        missed = batching.in_pieces(rows.arrays, shape, compute, outputs, rows.check)
        self.warn_of(missed, count, subject)
        shaped = (each.reshape(shape + each.shape[1:]) for each in outputs)
        return [batching.with_mask(each, operands, shape)[()] for each in shaped]

    def warn_of(self, missed: list[float], count: int, subject: str = "probabilities") -> None:
        """`missed` has the errors that are beyond the tolerance, among `count` results."""
        if missed:
            runtime.warn_at_caller(self._warning(missed, count, subject))

    def _warning(self, missed: list[float], count: int, subject: str) -> str:
        which = f"{len(missed)} of {count} {subject}"
        if self.points:
            return f"no point landed in the box for {which}, which are not 0; pass more points"
        return (
            f"the work reached its cap for {which}, or their cov is too nearly singular; the "
            f"relative error is up to {max(missed):.2g} and not rtol={self.rtol:g}"
        )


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
