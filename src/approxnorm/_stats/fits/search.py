"""Finds the best value of a parameter that `normal.fit` does not have."""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

import numpy as np
from scipy import optimize

from .sample import NoFitError

_MOST_PEAKS = 3


class _Scored(Protocol):
    @property
    def log(self) -> float: ...


Found = TypeVar("Found", bound=_Scored)


def best_of(fit_at: Callable[[float], Found], grid: Any, skips_spike: bool = False) -> Found:
    """The likeliest fit near the grid's highest peaks, which may be at its ends.

    With `skips_spike`, a rise towards the first point counts only if there is no other peak.
    """
    found: list[tuple[float, float, Found]] = []
    error = NoFitError("no distribution with the fixed parameters covers the data")

    def cost(point: float) -> float:
        nonlocal error
        try:
            fit = fit_at(point)
        except NoFitError as cause:
            error = cause
            return np.inf
        if not fit.log > -np.inf:
            return np.inf
        found.append((fit.log, point, fit))
        return -fit.log

    costs = np.array([np.inf, *map(cost, grid), np.inf])
    (peaks,) = ((costs[1:-1] < costs[:-2]) & (costs[1:-1] <= costs[2:])).nonzero()
    if skips_spike and len(peaks) > 1 and peaks[0] == 0:
        peaks = peaks[1:]
    if not len(peaks):
        raise error
    start = grid[max(peaks[0] - 1, 0)]
    for k in sorted(peaks, key=lambda k: costs[k + 1])[:_MOST_PEAKS]:
        if (low := grid[max(k - 1, 0)]) < (high := grid[min(k + 1, len(grid) - 1)]):
            optimize.minimize_scalar(cost, bounds=(low, high), options={"xatol": 1e-8})
    return max((each for each in found if each[1] >= start), key=lambda each: each[0])[2]
