"""Estimates a box's probability on Sobol' points, doubling them until the estimate is good enough.

Each batch has the same points, with its own random bits flipped. The batches are independent, so
their spread measures the error.
"""

import copy
import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.stats import qmc

from .box import Array, Boxes
from .product import Product
from .separation import separate
from .tilting import minimax_tilt

BATCHES = 8
# How many points of each batch go through the chain at once, and how many such blocks are kept.
_BLOCK, _KEPT = 512, 32
# Above this probability, tilting does not lower the variance.
_TILT_BELOW = 0.1
_BITS = 32


class Tolerance(NamedTuple):
    """As in SciPy, the error is three standard errors of the estimate."""

    absolute: float
    relative: float
    most_points: float


def random_bits(count: int, source: Any) -> NDArray[np.uint64]:
    """For each variable and batch, the bits to flip. Without a source they are always the same."""
    if source is None:
        return _usual_bits(count)
    # The last bit is set so that no point is 0.
    return (1 + source.random((count, BATCHES, 1))).view(np.uint64) | np.uint64(1)  # type: ignore[no-any-return]


@lru_cache(maxsize=16)
def _usual_bits(count: int) -> NDArray[np.uint64]:
    return random_bits(count, np.random.default_rng(0))


def _uniform(block: NDArray[np.uint64], bits: NDArray[np.uint64]) -> Iterator[Array]:
    """One coordinate of every batch's points at a time, so that it stays in the cache."""
    flipped = np.empty((BATCHES, block.shape[-1]), np.uint64)
    numbers = flipped.view(float).ravel()
    for coordinate, flips in zip(block, bits, strict=False):
        # The result has the bits of a float from 1 to 2.
        np.bitwise_xor(coordinate, flips, out=flipped)
        numbers -= 1
        yield numbers


def _next_block(engine: qmc.Sobol) -> NDArray[np.uint64]:
    """The points, as the low bits of a float's fraction."""
    return np.ascontiguousarray(engine.random(_BLOCK).T * 2.0**52, np.uint64)


@lru_cache(maxsize=16)
def _first_blocks(dimension: int) -> tuple[list[NDArray[np.uint64]], qmc.Sobol]:
    engine = qmc.Sobol(dimension, bits=_BITS, rng=np.random.default_rng(1))
    return [_next_block(engine) for _ in range(_KEPT)], engine


def _blocks(dimension: int) -> Iterator[NDArray[np.uint64]]:
    kept, engine = _first_blocks(dimension)
    yield from kept
    engine = copy.deepcopy(engine)
    while True:
        yield _next_block(engine)


def log_probability(
    box: Boxes, cov: Array, tolerance: Tolerance, bits: NDArray[np.uint64]
) -> tuple[float, bool]:
    """The log of one box's probability, and whether it is within the tolerance."""
    chain = separate(box, cov)
    if chain.rough_log == -math.inf:
        return -math.inf, True
    is_small, dimension = chain.rough_log < math.log(_TILT_BELOW), len(chain.guess) - 1
    tilt = minimax_tilt(chain) if is_small else np.zeros(dimension + 1)

    most = min(tolerance.most_points / BATCHES, 2**_BITS)
    size = min(_BLOCK, 2 ** int(math.log2(max(most, 1))))
    product = Product(chain, tilt, BATCHES * size)
    sums, earlier = np.full(BATCHES, -math.inf), 0.0
    for count, block in enumerate(_blocks(max(dimension, 1)), 1):
        sums = np.logaddexp(sums, product.log_of_means(_uniform(block[:, :size], bits), BATCHES))
        # The points are evenly spread only when their number is a power of two.
        if count & (count - 1):
            continue
        if (top := sums.max()) == -math.inf:
            # A singular matrix can make a box impossible, and then no point lands in it.
            if count >= _KEPT or 2 * count * size > most:
                break
            continue
        batches = np.exp(sums - top).tolist()
        mean = sum(batches) / BATCHES
        log, variance = (
            top + math.log(mean / count),
            sum((b - mean) ** 2 for b in batches) / (BATCHES - 1),
        )
        # Eight batches can agree by chance, so the error may not fall too fast from the last one.
        measured = 3 * math.sqrt(variance / BATCHES) / mean
        error, earlier = max(measured, earlier / 2), measured
        allowed = max(tolerance.relative, 1e-14 * -log)
        is_met = error <= allowed and error * math.exp(log) <= tolerance.absolute
        if is_met or 2 * count * size > most:
            return min(log, 0.0), is_met
    return -math.inf, True
