"""The quasi-random points of a chain, as the 52 bits of a float's fraction.

Point i combines one direction for each bit of i, and then a batch's random shift. Sobol' points
combine them by exclusive or, and a lattice by adding. Each batch is an unbiased estimate, so the
batches' spread measures the error.

For a chain of up to five draws a lattice converges far faster, once the substitution
u = x³(10 − 15x + 6x²) has made the product periodic. For more draws, its weights vary too much.
"""

from functools import cache, lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .boxes import Array, Indices

Bits: TypeAlias = NDArray[np.uint64]

BATCHES, BLOCK, MOST_POINTS = 8, 128, 2**32
# From tools/fit/lattice.py.
_GENERATOR = [1, 2735732497, 2195308841, 1158719589]
_DIRECTIONS, _FRACTION = 32, 52


def _table(directions: Bits, combine: Any) -> Bits:
    """For each coordinate: the first block of points, and then the directions."""
    points = np.zeros((len(directions), 1), np.uint64)
    for bit in range(BLOCK.bit_length() - 1):
        points = np.hstack([points, combine(points, directions[:, [bit]])])
    return np.ascontiguousarray(np.hstack([points, directions]))


@lru_cache(maxsize=16)
def sobol(size: int) -> Bits:
    # Imported here, as it takes most of a second, and up to three variables do not need it.
    from scipy.stats import qmc

    engine: Any = qmc.Sobol(size, bits=_DIRECTIONS, rng=np.random.default_rng(1))
    return _table(engine._sv.astype(np.uint64) << _FRACTION - _DIRECTIONS, np.bitwise_xor)


@cache
def lattice() -> Bits:
    places = _FRACTION - 1 - np.arange(_DIRECTIONS, dtype=np.uint64)
    return _table(np.array(_GENERATOR, np.uint64)[:, None] << places, np.add)


def shifts_from(source: Any, size: int) -> Bits:
    """For each batch, enough for each of a row's terms to start at a place of its own."""
    # The last bit is set so that no point is 0.
    return (1 + source.random((BATCHES, 3 * size))).view(np.uint64) | np.uint64(1)  # type: ignore[no-any-return]


@lru_cache(maxsize=16)
def usual_shifts(size: int) -> Bits:
    return shifts_from(np.random.default_rng(0), size)


def shifts_of_rows(positions: Indices, size: int) -> Bits:
    """For one batch of each row. With shared shifts, the rows' errors would add up.

    They are a hash of the row's position, by SplitMix64 (Steele, Lea and Flood, 2014).
    """
    counters = (positions[:, None].astype(np.uint64) << 16) + np.arange(
        1, size + 1, dtype=np.uint64
    )
    bits = counters * 0x9E3779B97F4A7C15
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB
    return (bits ^ bits >> 31) >> 64 - _FRACTION | 1  # type: ignore[no-any-return]


def uniform_points(
    table: Bits, shifts: Bits, first: int, last: int, is_lattice: bool
) -> tuple[Array, Array]:
    """For each draw, batch and point a number from 0 to 1; and the points' weights.

    `first` is a whole number of blocks.
    """
    combine: Any = np.add if is_lattice else np.bitwise_xor
    starts = np.arange(first, last, BLOCK)
    bits = np.repeat(shifts[:, :, None], len(starts), axis=2)
    for bit in range(int(starts[-1]).bit_length()):
        bits = combine(bits, np.where(starts >> bit & 1, table[:, None, [BLOCK + bit]], 0))
    bits = combine(bits[..., None], table[:, None, None, :BLOCK]).view(np.int64)
    bits &= 2**_FRACTION - 1
    x = bits.reshape(*shifts.shape, len(starts) * BLOCK)[..., : last - first] * 2.0**-_FRACTION
    if not is_lattice:
        return x, np.ones(x.shape[1:])
    uniform = np.minimum(x * x * x * (10 + x * (6 * x - 15)), 1 - np.finfo(float).eps)
    return uniform, (30 * (x - x * x) ** 2).prod(axis=0)
