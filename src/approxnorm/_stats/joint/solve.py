"""Says which method each box gets.

| the box                                                | its method                    |
| ------------------------------------------------------ | ----------------------------- |
| limits at most three variables                         | exact/up_to_three.py          |
| has fixed points, and a smooth curve's matrix          | line.py, if that is efficient |
| has fixed points otherwise                             | genz/inside.py                |
| has blocks, one factor or a Markov chain, or nearly    | by exact/structure.py         |
| has a nearly singular matrix, or hundreds of variables | the fastest one, by race.py   |
| is near 1                                              | genz/outside.py               |
| any other                                              | genz/inside.py                |
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, Protocol

import numpy as np

from . import far_out, narrow
from .boxes import Array, Boxes, Indices, Limits, settled
from .complement import log_tails
from .conditioning import Conditioner
from .exact import structure, up_to_three
from .exact.method import UpToThree
from .genz import outside
from .genz.inside import Inside
from .likelihood import Likelihood
from .line import Line
from .problem import Problem
from .race import Race
from .stopping import Effort

# Where the variables' tails add up to less than this, a box is surely near 1.
_RARELY_OUTSIDE = 0.25
# Above this many variables, the cost of a wrong choice of method is worth a race.
_MANY_VARIABLES = 100
# The faces of a box get this many points, which is good to a per cent or better.
_POINTS_OF_A_FACE = 8192


class Method(Protocol):
    """What is asked of a method, for its rows."""

    # For each row or for all: whether no points were sampled.
    is_exact: Any

    def logs(self) -> Array: ...

    def gradient(self, step: Boxes | None) -> tuple[Array, Boxes]:
        """The logs, and their derivatives at the boxes or a small step away from them."""

    def missed(self) -> Array:
        """After either: each error that is beyond the tolerance, and otherwise 0.

        It is relative to the smaller of P and 1 − P.
        """


def _methods(
    boxes: Boxes, effort: Effort, positions: Indices, is_on_form: bool
) -> Iterator[tuple[Any, Method]]:
    """Some rows at a time, with their method. Rows that a method declines come again."""
    boxes, limits = _without_huge_limits(boxes)
    is_limited = limits.is_limited
    is_exact = is_limited.sum(axis=1) <= up_to_three.MOST_VARIABLES
    if is_exact.any():
        yield is_exact, UpToThree(boxes.select(is_exact), is_limited[is_exact])
    (rows,) = (~is_exact).nonzero()
    if rows.size:
        if is_exact.any():
            boxes, limits, positions = boxes.select(rows), limits.select(rows), positions[rows]
        problem = Problem.of(boxes, limits, effort, positions)
        choose = _with_fixed_points if effort.fixed_points else partial(_by_form, is_on_form)
        yield from ((rows[some], method) for some, method in choose(problem))


def _by_form(is_on_form: bool, problem: Problem) -> Iterator[tuple[Any, Method]]:
    is_open = np.ones(problem.row_count, bool)
    for rows, method in structure.methods(problem, Solution, is_on_form):
        yield rows, method
        is_open[rows] = method.is_declined
    if (rows := is_open.nonzero()[0]).size:
        yield from ((rows[some], each) for some, each in _to_a_tolerance(problem.select(rows)))


def _with_fixed_points(problem: Problem) -> Iterator[tuple[Any, Method]]:
    if not problem.correlations.is_nearly_singular.any():
        yield slice(None), Inside(problem)
        return
    is_smooth = np.broadcast_to(problem.correlations.is_smooth, problem.row_count)
    for row in is_smooth.nonzero()[0][:, None]:
        line = Line(own := problem.select(row))
        line.converge()
        yield row, line if line.is_efficient else Inside(own, reorder=True)
    if not is_smooth.all():
        yield ~is_smooth, Inside(problem.select(~is_smooth))


def _to_a_tolerance(problem: Problem) -> Iterator[tuple[Any, Method]]:
    is_near_1 = np.exp(log_tails(problem.limits)).sum(axis=(1, 2)) < _RARELY_OUTSIDE
    is_hard = problem.correlations.is_nearly_singular | (problem.size > _MANY_VARIABLES)
    if not (is_hard.any() or is_near_1.any()):
        yield slice(None), Inside(problem)
        return
    is_hard = np.broadcast_to(is_hard, problem.row_count)
    for row in is_hard.nonzero()[0][:, None]:
        yield row, Race(problem.select(row), is_near_1[row[0]], _solve_faces)
    (rows,), most = (is_near_1 & ~is_hard).nonzero(), outside.most_rows(problem.size)
    for some in (rows[first : first + most] for first in range(0, len(rows), most)):
        yield some, outside.Outside(problem.select(some))
    if (is_usual := ~(is_near_1 | is_hard)).any():
        yield is_usual, Inside(problem.select(is_usual))


def _without_huge_limits(boxes: Boxes) -> tuple[Boxes, Limits]:
    """A huge limit stands in for none."""
    limits = boxes.standardised()
    room = np.array([-limits.lower, limits.upper])
    least = room.min(axis=(0, 2), keepdims=True)
    is_none = room > 1e7 * np.maximum(1, -least)
    if (is_hopeless := least < -1e150).any():
        # So far on the wrong side even the log overflows, which that one limit is enough to show.
        is_worst = np.arange(boxes.size) == room.min(axis=0).argmin(axis=1)[:, None]
        is_none |= is_hopeless & ~(is_worst & (room == least))
    if (is_none & (room < np.inf)).any():
        lower = np.where(is_none[0], -np.inf, boxes.lower)
        boxes = boxes._replace(lower=lower, upper=np.where(is_none[1], np.inf, boxes.upper))
        limits = boxes.standardised()
    return boxes, limits


def _solve_faces(boxes: Boxes) -> tuple[Array, Boxes]:
    effort = Effort(0, 0, fixed_points=_POINTS_OF_A_FACE)
    logs, (slopes,) = Solution(boxes, effort).gradients(None)
    return logs, slopes


class Solution:
    """The probabilities of some boxes, or their gradients.

    `positions` are the rows' places in the whole call, which choose their fixed points.
    `is_on_form` is for exact/structure.py.
    """

    def __init__(
        self,
        boxes: Boxes,
        effort: Effort,
        positions: Indices | None = None,
        is_on_form: bool = False,
    ) -> None:
        self._boxes, self._effort, count = boxes, effort, len(boxes.mean)
        self._positions = np.arange(count) if positions is None else positions
        self._is_on_form = is_on_form
        # As a `Method` gives them, for what has been computed so far.
        self.missed, self.is_exact = np.zeros(count), np.ones(count, bool)

    def _solve(self, use: Callable[[Any, Method], Array]) -> Array:
        """`use(rows, method)` gives their logs. Methods can be large, so one exists at a time."""
        rows, ordinary, logs = settled(self._boxes)
        rows = np.arange(len(logs))[rows]
        options = self._effort, self._positions[rows], self._is_on_form
        for some, method in _methods(ordinary, *options) if rows.size else ():
            logs[rows[some]] = use(rows[some], method)
            self.missed[rows[some]], self.is_exact[rows[some]] = method.missed(), method.is_exact
        return logs

    def values(self, in_logs: bool) -> Array:
        if self._boxes.size <= up_to_three.MOST_VARIABLES:
            return up_to_three.probability(self._boxes, in_logs)
        logs = self._solve(lambda _, method: method.logs())
        return logs if in_logs else np.exp(logs)

    def gradients(self, *steps: Boxes | None) -> tuple[Array, list[Boxes]]:
        """The log, and its derivatives at each small step away. All use one choice of method."""
        logs, found = self._plain_gradients(steps)
        rows, wider = narrow.widened(self._boxes, np.isfinite(logs))
        if rows.size:
            moves = [
                step and narrow.as_a_whole(step.select(rows), self._boxes.select(rows))
                for step in steps
            ]
            solution = Solution(wider, self._effort, self._positions[rows], self._is_on_form)
            for gradient, better in zip(found, solution._plain_gradients(moves)[1], strict=True):
                gradient.mean[rows], gradient.cov[rows] = better.mean, better.cov
        far_out.mend(found, self._boxes, steps, logs, self.is_exact, self._likelihood)
        return logs, found

    def _likelihood(self, boxes: Boxes, rows: Indices) -> Likelihood:
        conditioner = Conditioner(raises=False)
        return Likelihood(Solution, conditioner, boxes, self._effort, self._positions[rows])

    def _plain_gradients(self, steps: Sequence[Boxes | None]) -> tuple[Array, list[Boxes]]:
        def use(rows: Any, method: Method) -> Array:
            for gradient, step in zip(found, steps, strict=True):
                logs, slopes = method.gradient(step and step.select(rows))
                for whole, own in zip(gradient, slopes, strict=True):
                    whole[rows] = own
            return logs

        found = [self._boxes.zeros() for _ in steps]
        is_few = self._boxes.size <= up_to_three.MOST_VARIABLES
        logs = use(slice(None), UpToThree(self._boxes)) if is_few else self._solve(use)
        for each in itertools.chain(*found):
            each[np.isnan(logs)] = np.nan
        return logs, found
