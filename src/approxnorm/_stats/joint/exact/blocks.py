"""Boxes that are products of smaller ones, as their variables form independent blocks."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from approxnorm._stats.joint import points
from approxnorm._stats.joint.boxes import Array, Boxes, Indices, has_a_nan
from approxnorm._stats.joint.covariance import correlations
from approxnorm._stats.joint.problem import Problem
from approxnorm._stats.joint.stopping import Effort

from . import forms, up_to_three
from .integral import leaves_the_form

# In place of its block, for a variable that is left out.
NO_BLOCK = -1


class Group(NamedTuple):
    """Blocks of one size, from any of the rows."""

    rows: Indices
    members: Indices  # each block's variables
    # Of more than three variables: the block's number among such in its row, and how many it has.
    number: int
    among: int

    def part_of(self, boxes: Boxes) -> Boxes:
        rows, members = self.rows[:, None], self.members
        lower, upper, mean = (each[rows, members] for each in boxes[:3])
        if len(boxes.cov) == 1:
            rows, members = 0 * rows[:1], members[:1] if (members == members[0]).all() else members
        return Boxes(
            lower, upper, mean, boxes.cov[rows[..., None], members[..., None], members[:, None]]
        )

    def put(self, vectors: Any, matrices: Array, of_vectors: Any, of_matrices: Array) -> None:
        """Puts the blocks' results in their places in the rows'."""
        rows, members = self.rows[:, None], self.members
        for whole, own in zip(vectors, of_vectors, strict=True):
            whole[rows, members] = own
        matrices[rows[..., None], members[..., None], members[:, None]] = of_matrices


def groups(blocks: Indices) -> Iterator[Group]:
    """`blocks` has, for each row and variable, the first variable of its block."""
    size = blocks.shape[1]
    rows, variables = (blocks != NO_BLOCK).nonzero()
    labels = rows * size + blocks[rows, variables]
    variables = variables[labels.argsort(kind="stable")]
    labels, sizes = np.unique(labels, return_counts=True)
    rows = labels // size
    starts = sizes.cumsum() - sizes
    is_large = sizes > up_to_three.MOST_VARIABLES
    of_rows = np.bincount(rows[is_large], minlength=len(blocks))
    counts, numbers = of_rows[rows], is_large.cumsum() - 1 - (of_rows.cumsum() - of_rows)[rows]
    keys = sizes + is_large * (size + 1) * (numbers + size * counts)
    for key in np.unique(keys):
        (some,) = (keys == key).nonzero()
        members = variables[starts[some, None] + np.arange(sizes[some[0]])]
        place = (numbers[some[0]], counts[some[0]]) if is_large[some[0]] else (0, 1)
        yield Group(rows[some], members, *map(int, place))


def _effort_of(group: Group, effort: Effort) -> Effort:
    """The estimates of a row's blocks have independent points, so their squared errors add up.

    The blocks' chances of being outside add up to about the whole's, so that tolerance stays.
    """
    if group.among == 1:
        return effort
    seed = [group.number, 0 if effort.shifts is None else int(effort.shifts[0, 0])]
    return effort._replace(
        relative=effort.relative / group.among**0.5,
        absolute=effort.absolute / group.among**0.5,
        shifts=points.shifts_from(np.random.default_rng(seed), group.members.shape[1]),
        share_of_cap=effort.share_of_cap / group.among,
    )


class Blocks:
    """`solution_of` makes a `solve.Solution`, so that each block gets its own best method."""

    def __init__(
        self, problem: Problem, blocks: Indices, solution_of: Callable[[Boxes, Effort], Any]
    ) -> None:
        self._problem, self._blocks, self._solution_of = problem, blocks, solution_of
        self._missed = np.zeros(problem.row_count)
        self.is_declined = np.zeros(problem.row_count, bool)
        self.is_exact = ~self.is_declined

    def _each(self) -> Iterator[tuple[Group, Any]]:
        self._missed[:] = 0
        for group in groups(self._blocks):
            effort = _effort_of(group, self._problem.effort)
            yield group, (solution := self._solution_of(group.part_of(self._problem.boxes), effort))
            # The row's other blocks may be as far off, each within its own share.
            np.maximum.at(self._missed, group.rows, solution.missed * group.among**0.5)
            self.is_exact[group.rows[~solution.is_exact]] = False

    def logs(self) -> Array:
        logs = np.zeros(self._problem.row_count)
        for group, solution in self._each():
            np.add.at(logs, group.rows, solution.values(True))
        return logs

    def missed(self) -> Array:
        return self._missed

    def gradient(self, step: Boxes | None) -> tuple[Array, Boxes]:
        logs, found = np.zeros(self._problem.row_count), self._problem.boxes.zeros()
        if step is not None:
            self.is_declined |= leaves_the_form(self._problem, step, self._without_links)
        for group, solution in self._each():
            own, (slopes,) = solution.gradients(step and group.part_of(step))
            np.add.at(logs, group.rows, own)
            group.put(found[:3], found.cov, slopes[:3], slopes.cov)
        # By Plackett's identity, as a derivative in two means is here the product of two.
        between = found.mean[:, :, None] * found.mean[:, None] / 2
        is_within = self._blocks[:, :, None] == self._blocks[:, None]
        found = found._replace(cov=np.where(is_within, found.cov, between))
        for each in found:
            each[logs == -np.inf] = 0
        return logs, found

    def _without_links(self, matrices: Array) -> Array:
        is_left_out = self._blocks == NO_BLOCK
        within = forms.within_blocks(matrices, self._blocks)
        return np.where(is_left_out[:, :, None] | is_left_out[:, None], matrices, within)


def split(boxes: Boxes) -> list[tuple[Group, Boxes]]:
    """The independent blocks of all the variables, limited or not. It is empty if there are none.

    A NaN anywhere in a row is put in each of its blocks.
    """
    if boxes.size <= up_to_three.MOST_VARIABLES:
        return []
    blocks = forms.blocks_of(correlations(boxes.cov), forms.ROUNDING)
    if not blocks.any():
        return []
    boxes = boxes._replace(mean=np.where(has_a_nan(boxes)[:, None], np.nan, boxes.mean))
    return [
        (each, each.part_of(boxes)) for each in groups(np.broadcast_to(blocks, boxes.mean.shape))
    ]
