"""Gibbs sweeps in boxes. A sweep draws each variable in turn, given all the others.

With the matrix's inverse Q, variable j then has the variance 1/Qⱼⱼ, and its mean moves by −Qⱼₖ/Qⱼⱼ
for each unit that variable k is from its own. _kernel/joint/sweeping.hpp is the twin of `sweep`.
"""

from typing import Any, NamedTuple

import numpy as np

from approxnorm._backend.ufuncs import unchecked
from approxnorm._stats.joint.batching import rows_of
from approxnorm._stats.joint.boxes import Array, Indices
from approxnorm._stats.joint.covariance import correlations, whitening
from approxnorm._stats.joint.genz import kernel
from approxnorm._stats.joint.request import Rows

# One call of the kernel draws about this many values, so that Python soon sees a Ctrl-C.
_VALUES_AT_A_TIME = 2**16
_FLOATS_OF_MATRICES = 2**19


class Conditionals(NamedTuple):
    """Of each variable given the others, for each row or for all."""

    slopes: Array
    spreads: Array


class States(NamedTuple):
    """For each row and variable."""

    start: Array
    lower: Array
    upper: Array
    mean: Array


def sweep(conditionals: Conditionals, states: States, trail: Array) -> None:
    """`trail` has a uniform number for each sweep, row and variable. The states replace them."""
    (slopes, spreads), (start, lower, upper, mean) = conditionals, states
    gaps, least = start - mean, np.minimum(np.nextafter(lower, np.inf), upper)
    for state in trail:
        for j in range(state.shape[1]):
            centre = mean[:, j] + (slopes[:, j] * gaps).sum(axis=1)
            # A uniform number of exactly 0 would give an infinite draw.
            uniform, ends = np.maximum(state[:, j], 2.0**-53), (lower[:, j], upper[:, j])
            drawn = unchecked("ppf_between", uniform, *ends, centre, spreads[:, j])
            state[:, j] = np.fmin(np.fmax(drawn, least[:, j]), upper[:, j])
            gaps[:, j] = state[:, j] - mean[:, j]


def _conditionals(rows: Rows, some: Indices) -> Conditionals:
    cov = rows.check(rows_of(rows.arrays[-1], 2, rows.shape, some).astype(float))
    units, to_standard = np.sqrt(cov.diagonal(0, 1, 2)), whitening(correlations(cov))
    is_singular = (np.isnan(to_standard[:, 0, 0]) & ~np.isnan(units[:, 0])) | (units == 0).any(
        axis=1
    )
    if is_singular.any():
        which = rows.named(some[is_singular.argmax()]) if len(cov) > 1 else ""
        raise ValueError(
            f"cov{which} is singular, so no variable could move while the others are held; "
            "use sample_between"
        )
    inverse = to_standard.mT @ to_standard
    diagonal = inverse.diagonal(0, 1, 2)
    slopes = inverse * (-units / diagonal)[:, :, None] / units[:, None]
    np.einsum("kii->ki", slopes)[:] = 0
    return Conditionals(slopes, np.ascontiguousarray(units / np.sqrt(diagonal)))


def _states(rows: Rows, some: Indices, is_unknown: Any) -> tuple[States, Any]:
    """And which rows have no result, because of a NaN or an infinite mean."""
    start, lower, upper, mean = vectors = np.empty((4, len(some), rows.size))
    for own, given in zip(vectors, rows.arrays, strict=False):
        own[:] = rows_of(given, 1, rows.shape, some)
    if not (is_usual := (lower <= start) & (start <= upper) & np.isfinite(start - mean)).all():
        is_unknown = is_unknown | (np.isnan(vectors).any(axis=0) | np.isinf(mean)).any(axis=1)
        for row, variable in np.argwhere(~is_usual & ~is_unknown[:, None])[:1]:
            raise ValueError(
                f"x must be finite and from a to b, but variable {variable}"
                f"{rows.named(some[row])} is not"
            )
    return States(start, lower, upper, mean), np.broadcast_to(is_unknown, len(some))


def fill(rows: Rows, sweeps: int, rng: np.random.Generator, out: Array) -> None:
    """`out` has an axis of states, which are `sweeps` apart, one of rows and one of variables."""
    (kept, count, size), is_shared = out.shape, rows.arrays[-1].size == rows.size**2
    most = _VALUES_AT_A_TIME // size
    most = most if is_shared else max(1, min(most, _FLOATS_OF_MATRICES // size**2))
    for first in range(0, count, most):
        some = np.arange(first, min(first + most, count))
        if not (first and is_shared):
            conditionals = _conditionals(rows, some)
        states, is_unknown = _states(rows, some, np.isnan(conditionals.spreads[:, 0]))
        own, length = out[:, first : first + most], _VALUES_AT_A_TIME // (len(some) * size)
        for done in range(0, kept * sweeps, length):
            trail = rng.random((min(length, kept * sweeps - done), len(some), size))
            kernel.routine(sweep)(conditionals, states, trail)
            wanted = trail[(-done - 1) % sweeps :: sweeps]
            own[done // sweeps :][: len(wanted)] = wanted
            states = states._replace(start=trail[-1])
        own[:, is_unknown] = np.nan
