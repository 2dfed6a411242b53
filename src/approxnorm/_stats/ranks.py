"""Normal scores from ranks, on plain arrays."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index

from approxnorm._backend import ufuncs
from approxnorm._core.operands import as_real_array, is_number, result_type

if TYPE_CHECKING:
    from numpy.typing import NDArray

DEFAULT_OFFSET = 3 / 8
_SLAB = 2**15


def check_offset(offset: Any) -> float:
    if not is_number(offset):
        raise TypeError(f"offset must be a number, not {type(offset).__name__}")
    if not 0 <= offset < 1:
        raise ValueError(f"offset must be at least 0 and below 1, but is {offset}")
    return float(offset)


def signed_position(rank: Any, count: Any, offset: float) -> Any:
    """The probability p that stands for a rank among `count` values, or p − 1 if p is above ½.

    Near 1, p itself would have lost digits, and the top scores would not mirror the bottom ones.
    """
    from_top = count + 1 - rank
    return np.copysign(np.minimum(rank, from_top) - offset, from_top - rank) / (
        count + (1 - 2 * offset)
    )


def scores_at(positions: NDArray[np.float64], method: str) -> Any:
    """The quantiles of signed positions, in their place."""
    signs = np.copysign(1.0, positions)
    ufuncs.get("ndtri", method)(np.abs(positions, out=positions), out=positions)
    return np.multiply(positions, signs, out=positions)


def rank_normalize(x: Any, offset: float, axis: int, method: str) -> Any:
    masked = isinstance(x, np.ma.MaskedArray)
    values = as_real_array(x.filled(0) if masked else x, "x")
    axis = normalize_axis_index(axis, values.ndim)
    groups = None
    if values.ndim > 1:
        lanes = (*values.shape[:axis], 1, *values.shape[axis + 1 :])
        groups = np.broadcast_to(np.arange(np.prod(lanes)).reshape(lanes), values.shape).ravel()
    mask = np.ma.getmaskarray(x) if masked else None
    missing = None if mask is None else mask.ravel()
    scores = normal_scores(values.ravel(), missing, groups, offset, method).reshape(values.shape)
    return scores if mask is None else np.ma.MaskedArray(scores, mask.copy())


def normal_scores(
    values: NDArray[Any],
    missing: NDArray[np.bool_] | None,
    groups: NDArray[np.intp] | None,
    offset: float,
    method: str,
) -> NDArray[np.floating]:
    """Scores of a 1-D array, within groups numbered from 0. NaN for no value or no group."""
    present = values == values
    if missing is not None:
        present &= ~missing
    if groups is not None:
        present &= groups >= 0
    scores = np.full(len(values), np.nan, result_type([values]))
    for rows, slab_groups in _slabs(present.nonzero()[0], groups):
        order, rank, count = _ranks(values[rows], slab_groups)
        scores[rows[order]] = scores_at(signed_position(rank, count, offset), method)
    return scores


def sort_by_group(groups: NDArray[np.intp]) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """A stable order, and the groups in it.

    Sorting (group, place), packed into one integer, is several times faster than a stable
    `argsort` or `lexsort`, because NumPy vectorises it.
    """
    bits = len(groups).bit_length()
    keys = groups.astype(np.uint64) << bits | np.arange(len(groups), dtype=np.uint64)
    keys.sort()
    return (keys & (1 << bits) - 1).astype(np.intp), (keys >> bits).astype(np.intp)


def _slabs(rows: NDArray[np.intp], groups: NDArray[np.intp] | None) -> Iterator[tuple[Any, Any]]:
    """The rows and their groups, in runs of whole groups that fit the cache if the groups allow."""
    if not len(rows):
        return
    if groups is None:
        yield rows, None
        return
    groups = groups[rows]
    if (groups[1:] < groups[:-1]).any():
        order, groups = sort_by_group(groups)
        rows = rows[order]
    cuts = np.unique(np.append(np.searchsorted(groups, groups[::_SLAB]), len(rows)))
    for start, stop in pairwise(cuts):
        yield rows[start:stop], groups[start:stop]


def _ranks(values: NDArray[Any], groups: NDArray[np.intp] | None) -> tuple[Any, Any, Any]:
    """The order by group and value, and in that order each mean rank and its group's size.

    The groups come sorted. `scipy.stats.rankdata` has none, and is slow along an axis with NaN.
    """
    n = len(values)
    firsts: Any = 0
    if groups is None:
        order = values.argsort()
    else:
        firsts = np.flatnonzero(np.append(True, groups[1:] != groups[:-1]))
        sizes = np.diff(firsts, append=n)
        if (sizes == sizes[0]).all():
            # As for the columns of a matrix. Many short sorts are faster than one long one.
            order = (np.argsort(values.reshape(len(sizes), -1)) + firsts[:, None]).ravel()
        else:
            order = np.argsort(values)
            order = order[sort_by_group(groups[order])[0]]

    ordered = values[order]
    starts_run = np.empty(n, bool)
    starts_run[1:] = ordered[1:] != ordered[:-1]
    starts_run[firsts] = True
    if np.count_nonzero(starts_run) == n:
        rank = np.arange(1.0, n + 1)
    else:
        starts = np.flatnonzero(starts_run)
        lengths = np.diff(starts, append=n)
        rank = np.repeat(starts + (lengths + 1) / 2, lengths)
    if groups is None:
        return order, rank, n
    return order, rank - np.repeat(firsts, sizes), np.repeat(sizes, sizes)
