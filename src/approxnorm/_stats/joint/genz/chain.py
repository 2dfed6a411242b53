"""Boxes as chains of limits on independent normals z₀, z₁ and so on (Genz, 1992).

Each zₖ is drawn between the limits that the earlier ones leave it. The product of those intervals'
probabilities then has the box's probability as its mean. This module hands that work to the kernel,
or to its twins in separation.py and product.py.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from approxnorm._backend import runtime, ufuncs
from approxnorm._stats.joint import points
from approxnorm._stats.joint.boxes import Array, Indices

from . import factorise as separation
from . import integrate as product

# From this many variables on, NumPy's linear algebra separates a box faster than the kernel does.
_LARGE = 400
# One call of the kernel does about this much work, so that Python soon sees a Ctrl-C.
_WORK_OF_A_CALL = 2**32


def work_of_a_point(size: int) -> int:
    """In units of about a twentieth of a nanosecond."""
    return size * (size + 100)


class Chains(NamedTuple):
    """Row j of a chain says that low[j] < factor[j]·z ≤ high[j], and stands for variable order[j].

    It limits the draw step[j], at which its factor is 1. Times lead[j], it is in the variable's
    standard deviations. Row k has the step k until each draw has its row. The variables that the
    others determine come next, and last those with no limits, whose step is −1.
    """

    numbers: Array  # the rows of the factor; then low, high, width, lead, tilt and centres
    places: Indices  # order and step
    offsets: Indices  # where each chain starts among a batch's shifts

    @property
    def is_singular(self) -> Any:
        step = self.places[:, 1]
        return ((step >= 0) & (step != np.arange(step.shape[1]))).any(axis=1)


def routine(twin: Any) -> Any:
    if runtime.target == runtime.PORTABLE:
        return twin
    return partial(ufuncs.kernel_routine, twin.__name__)


def separate(
    limits: Array, correlations: Array, rows: Indices, order: Any, reorder: bool, offsets: Indices
) -> Chains:
    """`limits` has each box's lower limits, upper limits and widths, in standard deviations.

    `rows` says which matrix each box has. The variables keep their `order`, unless `reorder`.
    """
    count, _, size = limits.shape
    numbers, places = np.zeros((count, size + 6, size)), np.zeros((count, 2, size), np.int64)
    places[:, 0] = order
    matrices = rows if len(correlations) > 1 else np.zeros(count, np.int64)
    run = separation.separate if size >= _LARGE else routine(separation.separate)
    step = max(1, 2**28 // size**3)
    for part in (slice(first, first + step) for first in range(0, count, step)):
        run(limits[part], correlations, matrices[part], reorder, numbers[part], places[part])
    return Chains(numbers, places, offsets)


def sum_products(
    chains: Chains, chosen: Indices, shifts: Any, first: int, last: int, with_gradient: bool = False
) -> tuple[Array, Array, Any]:
    """For each chosen chain and each batch of `shifts`, the sums over the points first to last.

    They are the log of the products' sum, the weights' sum, and perhaps that log's derivatives in
    the factor's rows, low, high and the tilt.
    """
    size, run = chains.places.shape[2], routine(product.sum_products)
    # A lattice is even only as a whole, and its weights need some points to even out.
    lattice = points.lattice()[: None if last >= points.BLOCK and last & (last - 1) == 0 else 0]
    given = *chains, points.sobol(size), lattice, shifts
    affordable = _WORK_OF_A_CALL // (len(shifts) * work_of_a_point(size) * (1 + with_gradient))
    span = max(points.BLOCK, affordable // points.BLOCK * points.BLOCK)
    total: Any = None
    for start in range(first, last, span):
        count, sums = min(span, last - start), np.empty((len(chosen), len(shifts), 2))
        slopes = np.zeros((len(chosen), len(shifts), size + 3, size)) if with_gradient else None
        step = max(1, affordable // max(count, points.BLOCK))
        for part in (slice(at, at + step) for at in range(0, len(chosen), step)):
            more = () if slopes is None else (slopes[part],)
            run(*given, chosen[part], start, count, sums[part], *more)
        found = sums[..., 0], sums[..., 1], slopes
        total = found if total is None else _joined(total, found)
    return total  # type: ignore[no-any-return]


def _joined(first: Any, second: Any) -> tuple[Array, Array, Any]:
    logs, slopes = np.logaddexp(first[0], second[0]), None
    if first[2] is not None:
        slopes = sum(share(each[0], logs)[..., None, None] * each[2] for each in (first, second))
    return logs, first[1] + second[1], slopes


def share(log_of_part: Array, log_of_whole: Array) -> Array:
    return np.where(log_of_whole > -np.inf, np.exp(log_of_part - log_of_whole), 0)
