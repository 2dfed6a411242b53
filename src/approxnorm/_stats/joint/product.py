"""The product of a chain's probabilities at many points, whose mean is the box's probability."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from approxnorm._backend.ufuncs import unchecked

from .box import Array
from .separation import Chain


class Product:
    """Each zₖ is drawn around tilt[k] rather than 0, and the product is corrected for that."""

    def __init__(self, chain: Chain, tilt: Array, size: int) -> None:
        self._chain, self._tilt = chain, tilt[:-1]
        # The rows after the first hold zₖ − tilt[k], so the limits are moved to match.
        self._z, self._rows = np.ones((len(tilt), size)), chain.rows.copy()
        self._rows[:, 0] += chain.rows[:, 1:] @ tilt - tilt[chain.step]
        self._half_square = tilt @ tilt / 2
        # Logarithms are slower. They are used if the product would underflow, or if the difference
        # of two values of the cdf would keep few digits.
        depth = self._half_square - chain.rough_log
        self._in_logs = depth > (300 if (chain.low == -math.inf).all() else 18)

    def log_of_means(self, uniform: Iterator[Array], batches: int) -> Array:
        """For each batch of points. `uniform` gives the numbers for one step after another."""
        product = self._log_product(uniform) if self._in_logs else self._product(uniform)
        top: Any = 0.0
        # The log of the standard density over that of the draws.
        correction = -self._half_square - self._tilt @ self._z[1:] if self._half_square else None
        if self._in_logs:
            logs = product if correction is None else product + correction
            product = np.exp(logs - (top := max(logs.max(), np.finfo(float).min)))
        elif correction is not None:
            product *= np.exp(correction)
        # A draw is infinite only after a probability that has underflowed.
        product[~np.isfinite(product)] = 0
        return top + np.log(product.reshape(batches, -1).sum(axis=1) * (batches / len(product)))  # type: ignore[no-any-return]

    def _intervals(self) -> Iterator[tuple[Array, Any, Array | None]]:
        """For each step: the interval's upper end, its width, and where its draws go, if needed."""
        chain, z = self._chain, self._z
        for k in range(len(z)):
            first, count = chain.step.index(k), chain.step.count(k)
            if count == 1:
                top, width = self._rows[first, : k + 1] @ z[: k + 1], -float(chain.low[first])
            else:
                group = slice(first, first + count)
                shifts = self._rows[group, : k + 1] @ z[: k + 1]
                top = (shifts + chain.high[group, None]).min(axis=0)
                width = np.maximum(top - (shifts + chain.low[group, None]).max(axis=0), 0)
            yield top, width, z[k + 1] if k + 1 < len(z) else None

    def _product(self, uniform: Iterator[Array]) -> Array:
        product = np.ones(self._z.shape[1])
        for top, width, draws in self._intervals():
            is_bounded = not (isinstance(width, float) and width == math.inf)
            below = unchecked("ndtr", top - width) if is_bounded else None
            mass = unchecked("ndtr", top, out=top)
            if below is not None:
                mass -= below
            product *= mass
            if draws is not None:
                mass *= next(uniform)
                unchecked("ndtri", mass if below is None else mass + below, out=draws)
        return product

    def _log_product(self, uniform: Iterator[Array]) -> Array:
        logs = np.zeros(self._z.shape[1])
        for top, width, draws in self._intervals():
            interval = -width, 0.0, -top, 1.0
            logs += unchecked("log_prob_between", *interval)
            if draws is not None:
                np.add(unchecked("ppf_between", next(uniform), *interval), top, out=draws)
        return logs
