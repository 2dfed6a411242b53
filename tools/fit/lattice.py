"""Chooses the generator of the lattice in _stats/joint/points.py, and prints it.

The lattice of 2ᵐ points has the points i·generator/2ᵐ modulo 1, so it reads only the generator's
last m bits. One generator serves every m, so that an estimate can double its points. The search
adds one bit at a time. It keeps the generators whose error bounds, at their worst m, are nearest to
the best that any candidate has there.
"""

import itertools

import numpy as np

# Beyond the last power the bounds are below rounding, and any bits will do.
FIRST_POWER, LAST_POWER, KEPT = 7, 14, 3000


def error_bounds(generator: np.ndarray, count: int) -> np.ndarray:
    """For three and for four coordinates, the squared worst error on smooth periodic functions."""
    x = np.outer(generator, np.arange(count)) % count / count
    return (1 + 2 * np.pi**4 / 3 * (1 / 30 - (x - x * x) ** 2)).cumprod(axis=0)[2:].mean(axis=1) - 1


def search() -> list[int]:
    bits = np.array([(0, *each) for each in itertools.product([0, 1], repeat=3)])
    generators, regrets = np.ones((1, 4), int), np.ones(1)
    for power in range(2, LAST_POWER + 1):
        generators = (generators[:, None] + (bits << power - 1)).reshape(-1, 4)
        regrets = regrets.repeat(len(bits))
        if power >= FIRST_POWER:
            bounds = np.array([error_bounds(each, 2**power) for each in generators])
            regrets = np.maximum(regrets, (bounds / bounds.min(axis=0)).max(axis=1))
            kept = regrets.round(6).argsort(kind="stable")[:KEPT]
            generators, regrets = generators[kept], regrets[kept]
    high = np.random.default_rng(0).integers(2 ** (32 - LAST_POWER), size=4) * [0, 1, 1, 1]
    return (generators[0] + (high << LAST_POWER)).tolist()


if __name__ == "__main__":
    print(search())
