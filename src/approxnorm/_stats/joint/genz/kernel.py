"""Hands chains to the kernel, or on the portable code to its twins, a little work at a time."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from approxnorm._backend import runtime, ufuncs
from approxnorm._stats.joint import points
from approxnorm._stats.joint.boxes import Array, Indices, Limits
from approxnorm._stats.joint.covariance import Correlations

from . import factorise, integrate
from .chain import Chains, Slopes

# Above this many variables, NumPy's linear algebra factorises a box faster than the kernel does.
_LARGE = 600
# One call of the kernel does about this much work, so that Python soon sees a Ctrl-C.
_WORK_OF_A_CALL = 2**32


def routine(twin: Any) -> Any:
    if runtime.target == runtime.PORTABLE:
        return twin
    return partial(ufuncs.kernel_routine, twin.__name__)


def chains_of(
    limits: Limits,
    correlations: Correlations,
    rows: Indices,
    order: Any,
    *,
    reorder: bool,
    always_tilts: bool,
) -> Chains:
    """`rows` says which matrix each box has. `order` lists at least the variables that have limits.

    They keep that order unless `reorder`. Without `always_tilts`, only a rare box gets a tilt.
    """
    count, size = len(rows), np.shape(order)[-1]
    low, high, width, lead, tilt, centres = np.zeros((6, count, size))
    own_order, step = np.zeros((2, count, size), np.int64)
    own_order[:] = order
    factor = np.zeros((count, size, size))
    chains = Chains(factor, low, high, width, lead, tilt, centres, own_order, step)
    which = rows if len(correlations.matrices) > 1 else np.zeros(count, np.int64)
    run = factorise.factorise if size > _LARGE else routine(factorise.factorise)
    for part in _slices(count, 2**28 // size**3):
        given = limits.select(part), *correlations.for_factorising, which[part]
        run(*given, reorder, always_tilts, chains.select(part))
    return chains


class Sums(NamedTuple):
    """For each chain and each batch, over some points."""

    logs: Array  # of the sum of the products
    weights: Array
    slopes: Slopes | None = None  # of `logs`

    def __add__(self, other: Any) -> "Sums":
        logs, slopes = np.logaddexp(self.logs, other.logs), None
        if self.slopes:
            parts = (each.slopes.times(share(each.logs, logs)) for each in (self, other))  # type: ignore[union-attr]
            slopes = Slopes(*map(np.add, *parts))
        return Sums(logs, self.weights + other.weights, slopes)


def sum_products(
    chains: Chains,
    chosen: Indices,
    shifts: points.Bits,
    offsets: Indices,
    span: tuple[int, int],
    with_slopes: bool = False,
) -> Sums:
    """Over the points from the first of `span` up to its second, in each batch of `shifts`.

    `offsets` says where each chain starts among a batch's shifts.
    """
    size, run, (first, last) = chains.size, routine(integrate.sum_products), span
    # A lattice is even only as a whole, and its weights need some points to even out.
    lattice = points.lattice()[: None if last >= points.BLOCK and last & (last - 1) == 0 else 0]
    given = chains, offsets, points.sobol(size), lattice, shifts
    shape = len(chosen), len(shifts)
    affordable = _WORK_OF_A_CALL // (len(shifts) * size * (size + 100) * (1 + with_slopes))
    length = max(points.BLOCK, affordable // points.BLOCK * points.BLOCK)
    total: Any = None
    for start in range(first, last, length):
        count, (logs, weights), slopes = min(length, last - start), np.empty((2, *shape)), None
        if with_slopes:
            slopes = Slopes(np.zeros((*shape, size, size)), *np.zeros((3, *shape, size)))
        for part in _slices(len(chosen), affordable // max(count, points.BLOCK)):
            more = () if slopes is None else (slopes.select(part),)
            run(*given, chosen[part], start, count, logs[part], weights[part], *more)
        found = Sums(logs, weights, slopes)
        total = found if total is None else total + found
    return total  # type: ignore[no-any-return]


def _slices(count: int, length: int) -> list[slice]:
    length = max(length, 1)
    return [slice(first, first + length) for first in range(0, count, length)]


def share(log_of_part: Array, log_of_whole: Array) -> Array:
    return np.where(log_of_whole > -np.inf, np.exp(log_of_part - log_of_whole), 0)
