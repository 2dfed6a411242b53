"""Chooses the generator of the lattice in _stats/joint/points.py, and prints it.

The lattice of 2ᵐ points has the points i·generator/2ᵐ modulo 1. One generator serves every m, so
that an estimate can double its points. Each component in turn is the candidate whose error bound,
at its worst m, is nearest to the best that any candidate has there.
"""

import numpy as np

POWERS, CANDIDATES, COMPONENTS = range(7, 17), 4000, 4


def error_bounds(generator: list[int]) -> np.ndarray:
    """For each m, the squared worst error on periodic functions with one derivative."""
    count = 2 ** POWERS[-1]
    x = np.outer(np.mod(generator, count), np.arange(count)) % count / count
    products = (1 + 2 * np.pi**2 * (x * x - x + 1 / 6)).prod(axis=0)
    return np.array([products[:: count >> m].mean() - 1 for m in POWERS])


def search() -> list[int]:
    rng, generator = np.random.default_rng(0), [1]
    for _ in range(COMPONENTS - 1):
        candidates = (rng.integers(2**31, size=CANDIDATES) * 2 + 1).tolist()
        bounds = np.array([error_bounds([*generator, each]) for each in candidates])
        generator.append(candidates[(bounds / bounds.min(axis=0)).max(axis=1).argmin()])
    return generator


if __name__ == "__main__":
    print(search())
