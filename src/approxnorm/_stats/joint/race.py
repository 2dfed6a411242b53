"""Estimates one difficult box by whichever method turns out to need the least work.

Their costs differ by factors of thousands, in ways that cannot be read from the box. So each round
goes to the method that promises to finish first, and one that has not started promises to finish in
its first round. The cap on the work is for all of them together.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from . import faces, line, union
from .boxes import Array, Boxes
from .estimate import Estimate
from .genz import inside, outside
from .points import BATCHES
from .problem import Problem
from .stopping import FIRST_POINTS

# The outside is worth estimating if it is smaller than this.
_SMALL_OUTSIDE = 0.1
# A method is tried only if the best one so far would take this many times its first round.
_PATIENCE = 3
# The gradient by faces solves a box for each limit, so it is for at most this many variables.
_MOST_FOR_FACES = 150
# A method that serves only for the gradient goes on until its value has this relative error.
_ROUGH = 0.01

# A start counts as at least this much work, or a hundredth of a second. So a small box gets its
# usual method first, and keeps it unless that turns out slow.
_LEAST_START = 2e8

_Kind = TypeVar("_Kind", line.Line, inside.Inside, outside.Outside)


class _Entrant(NamedTuple):
    start: Callable[[Problem], Estimate]
    first_work: float  # with its preparation
    needs_small_outside: bool = False


def _entrants(problem: Problem, is_near_1: bool) -> list[_Entrant]:
    points, size = BATCHES * FIRST_POINTS, problem.size
    # An eigendecomposition takes about this much.
    axes = 4.0 * size**3
    found = [] if is_near_1 else [_Entrant(inside.Inside, inside.first_work(problem))]
    if size <= outside.MOST_VARIABLES:
        found.append(_Entrant(outside.Outside, outside.first_work(problem), True))
    if problem.correlations.is_nearly_singular[0]:
        found.append(_Entrant(line.Line, axes + points * line.work_of_a_point(problem)))
    found.append(_Entrant(union.Union, axes + points * union.work_of_a_point(problem), True))
    found = [each._replace(first_work=max(each.first_work, _LEAST_START)) for each in found]
    return sorted(found, key=lambda each: each.first_work)


def _work_so_far(estimate: Estimate) -> float:
    return float(estimate.costs[0] * estimate.counts[0] * BATCHES)


def _shortfall(estimate: Estimate) -> float:
    return float(np.fmax(estimate.errors[0] / estimate.allowed[0], 0))


def _work_to_come(estimate: Estimate) -> float:
    """Quasi-random points converge somewhat faster than random ones, whose power would be 2."""
    return _work_so_far(estimate) * max(1, min(_shortfall(estimate), 1e100) ** 1.7 - 1)


class Race:
    """`solve_faces` gives the logs and the gradients of boxes with one variable fewer."""

    is_exact = False

    def __init__(self, problem: Problem, is_near_1: bool, solve_faces: faces.Solver) -> None:
        self._problem, self._solve_faces, self._is_near_1 = problem, solve_faces, is_near_1
        self._started: list[Estimate] = []
        waiting, work_left = _entrants(problem, is_near_1), problem.effort.most_work
        while not any(each.errors[0] <= each.allowed[0] for each in self._started):
            running = [
                e for e in self._started if e.unfinished.size and _work_so_far(e) <= work_left
            ]
            fastest = min(running, key=_work_to_come, default=None)
            entrant = next(filter(self._may_start, waiting), None)
            patience = min(work_left, _work_to_come(fastest) / _PATIENCE if fastest else np.inf)
            if entrant and (not self._started or entrant.first_work <= patience):
                waiting.remove(entrant)
                self._started.append(fastest := entrant.start(problem))
                work_left -= entrant.first_work
            elif fastest:
                work_left -= _work_so_far(fastest)
            else:
                break
            fastest.double()
        self._winner = min(self._started, key=_shortfall)

    def _may_start(self, entrant: _Entrant) -> bool:
        is_small = (each.logs_so_far[0] > np.log1p(-_SMALL_OUTSIDE) for each in self._started)
        return not entrant.needs_small_outside or self._is_near_1 or any(is_small)

    def logs(self) -> Array:
        return self._winner.logs_so_far

    def missed(self) -> Array:
        return self._winner.missed()

    def gradient(self, step: Boxes | None) -> tuple[Array, Boxes]:
        """A sliver that adds nothing to the value can still hold all of a limit's derivative."""
        problem, logs = self._problem, self.logs()
        is_near_1 = self._is_near_1 or logs[0] > np.log1p(-_SMALL_OUTSIDE)
        if logs[0] == -np.inf:
            return logs, problem.boxes.zeros()
        if problem.correlations.move_together[0]:
            along_lines = self._settled(line.Line)
            if along_lines.is_efficient and (not is_near_1 or along_lines.sees_the_outside):
                return logs, along_lines.gradient(step)[1]
        if is_near_1:
            if problem.size > outside.MOST_VARIABLES:
                raise ValueError(
                    f"a probability near 1 has a gradient for at most {outside.MOST_VARIABLES} "
                    f"variables, but cov has {problem.size}; pass points= for one that is accurate "
                    "only absolutely"
                )
            return logs, self._settled(outside.Outside).gradient(step)[1]
        chains = self._settled(inside.Inside)
        # Two variables that are equal would each get the whole of a face that they share.
        has_twins = np.count_nonzero(abs(problem.correlations.matrices) > 1 - 1e-13) > problem.size
        if chains.has_steps[0] and problem.size <= _MOST_FOR_FACES and not has_twins:
            return logs, self._by_faces(step)
        return logs, chains.gradient(step)[1]

    def _by_faces(self, step: Boxes | None) -> Boxes:
        slopes = faces.gradient(self._problem.boxes.moved(step), self.logs(), self._solve_faces)
        if step is None:
            return slopes
        # The faces were divided by the probability before the step.
        change = sum((slope * part).sum() for slope, part in zip(slopes, step, strict=True))
        return Boxes(*(slope * np.exp(-change) for slope in slopes))

    def _settled(self, kind: type[_Kind]) -> _Kind:
        """That method, with enough points for a gradient, and taking no more."""
        found = next((each for each in self._started if isinstance(each, kind)), None)
        if found is None:
            self._started.append(found := kind(self._problem))
            found.double()
        while found.unfinished.size and found.errors[0] > _ROUGH and found is not self._winner:
            found.double()
        found.stop()
        return found
