"""Gives the boxes whose matrix has a special form, or is near one, to that form's method."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from approxnorm._stats.joint.boxes import Array, Indices
from approxnorm._stats.joint.problem import Problem

from . import forms, near
from .blocks import NO_BLOCK, Blocks
from .markov import MarkovChain
from .one_factor import OneFactor

# Makes a `solve.Solution` from boxes, an effort, and optionally `is_on_form`.
SolutionOf: TypeAlias = Callable[..., Any]


def methods(
    problem: Problem, solution_of: SolutionOf, is_on_form: bool
) -> Iterator[tuple[Indices, Any]]:
    """Some rows at a time. With `is_on_form`, the matrices have already been moved onto a form."""
    is_limited = problem.limits.is_limited
    may_have_one = forms.may_have_one(problem.correlations.matrices, is_limited)
    if not may_have_one.any():
        return
    (rows,) = (may_have_one & ~is_limited.all(axis=1)).nonzero()
    if rows.size:
        # As one block, the limited variables come back here without the others.
        blocks = np.where(is_limited[rows], 0, NO_BLOCK)
        of_limited = partial(solution_of, is_on_form=is_on_form)
        yield rows, Blocks(problem.select(rows), blocks, of_limited)
    if (rows := (may_have_one & is_limited.all(axis=1)).nonzero()[0]).size:
        for some, method in _of_whole_matrices(problem.select(rows), solution_of, is_on_form):
            yield rows[some], method


def _of_whole_matrices(
    problem: Problem, solution_of: SolutionOf, is_on_form: bool
) -> Iterator[tuple[Any, Any]]:
    matrices = problem.correlations.matrices

    def rows_with(is_chosen: Any) -> Any:
        return np.broadcast_to(is_chosen, problem.row_count)

    blocks = forms.blocks_of(matrices, forms.ROUNDING)
    if (is_taken := blocks.any(axis=1)).any():
        own = problem.select(rows := rows_with(is_taken))
        labels = np.broadcast_to(blocks[is_taken], own.boxes.mean.shape)
        yield rows, Blocks(own, labels, solution_of)
    distances = []
    for kind in (OneFactor, MarkovChain):
        if is_taken.all():
            return
        parameters = kind.read(matrices)
        distances.append(forms.distance(matrices, kind.matrices_of(parameters)))
        if (has_it := (distances[-1] <= forms.ROUNDING) & ~is_taken).any():
            yield (rows := rows_with(has_it)), kind(problem.select(rows), parameters[has_it])
            is_taken |= has_it
    if is_on_form or is_taken.all():
        return
    blocks = forms.blocks_of(matrices, forms.NEAR)
    has_candidate: Any = ~is_taken & (
        blocks.any(axis=1) | (np.min(distances, axis=0) <= forms.NEAR)
    )
    if has_candidate.any():
        nearest, squares = _nearest_form(matrices[has_candidate], blocks[has_candidate])
        is_near: Any = squares <= max(problem.effort.relative, problem.effort.of_outside)
        has_candidate[has_candidate] = is_near
        if is_near.any():
            own = problem.select(rows := rows_with(has_candidate))
            on_form = partial(solution_of, is_on_form=True)
            yield rows, near.NearForm(own, nearest[is_near], squares[is_near], on_form)


def _nearest_form(matrices: Array, blocks: Indices) -> tuple[Array, Array]:
    """For each matrix, and its squared distance."""
    in_blocks = forms.within_blocks(matrices, blocks)
    in_blocks[~blocks.any(axis=1)] = np.nan
    found, least = matrices.copy(), np.full(len(matrices), np.inf)
    for candidates in (in_blocks, OneFactor.nearest(matrices), MarkovChain.nearest(matrices)):
        (close,) = (forms.distance(matrices, candidates.copy()) <= forms.NEAR).nonzero()
        squares = near.squared_distance(matrices[close], candidates[close])
        better = close[is_better := squares < least[close]]
        found[better], least[better] = candidates[better], squares[is_better]
    return found, least
