"""Runs points through a chain, forwards and backwards.

_kernel/joint/integrate.hpp and slopes.hpp do the same, with logarithms only where they need them.
Each zₖ is drawn as tilt[k] + y, where y is a quantile of the standard normal on the step's
interval, and the product is corrected for the tilt. Backwards, with e for the interval's mass, the
upper end h moves log e by φ(h)/e, and y by u·φ(h)/φ(y). The lower end is like it.
"""

from typing import Any

import numpy as np

from approxnorm._backend.ufuncs import unchecked
from approxnorm._stats.joint.boxes import Array, Indices
from approxnorm._stats.joint.points import Bits, uniform_points

from .chain import Chains, Slopes
from .tilt import log_masses

_POINTS_AT_A_TIME = 2**12


def sum_products(
    chains: Chains,
    offsets: Indices,
    sobol: Bits,
    lattice: Bits,
    shifts: Bits,
    chosen: Indices,
    first: int,
    count: int,
    logs: Array,
    weights: Array,
    slopes: Slopes | None = None,
) -> None:
    """Fills in the last three, which are the fields of `kernel.Sums`."""
    logs[:], weights[:] = -np.inf, 0
    for k, term in enumerate(chosen):
        chain = chains.select(term)
        draws = chain.step.max()  # the last step needs no number
        is_lattice = not chain.is_singular and len(lattice) >= max(draws, 1)
        own = shifts[:, offsets[term] : offsets[term] + draws].T
        for start in range(first, first + count, _POINTS_AT_A_TIME):
            end = min(start + _POINTS_AT_A_TIME, first + count)
            uniform, of_points = uniform_points(
                (lattice if is_lattice else sobol)[:draws], own, start, end, is_lattice
            )
            product = _Product(chain, uniform)
            weighted, before = product.logs + np.log(of_points), logs[k].copy()
            logs[k] = np.logaddexp(before, np.logaddexp.reduce(weighted, axis=1))
            weights[k] += of_points.sum(axis=1)
            if slopes is not None:
                total = np.maximum(logs[k], np.finfo(float).min)
                for each in slopes.select(k):
                    np.multiply(each.T, np.exp(before - total), out=each.T)
                product.add_slopes(np.exp(weighted - total[:, None]), slopes.select(k))


class _Product:
    """One chain's logs, for each batch and point."""

    def __init__(self, chain: Chains, uniform: Array) -> None:
        self._factor, self._tilt = chain.factor, chain.tilt
        low, high, width, step = chain.low, chain.high, chain.width, chain.step
        self._z = np.zeros((len(uniform) + 1, *uniform.shape[1:]))
        self._steps: list[tuple[Any, ...]] = []
        self.logs = np.zeros(uniform.shape[1:])
        for k, tilt in enumerate(self._tilt[: len(self._z)]):
            rows = np.flatnonzero(step == k)
            centres = np.tensordot(self._factor[rows, :k], self._z[:k], 1) + tilt
            lows, highs = low[rows, None, None] - centres, high[rows, None, None] - centres
            ends = np.array([lows.max(axis=0), highs.min(axis=0)])
            setters = rows[lows.argmax(axis=0)], rows[highs.argmin(axis=0)]
            span = np.where(setters[0] == setters[1], width[setters[0]], ends[1] - ends[0])
            log_mass, u = (
                log_masses(ends[0], ends[1], span),
                uniform[k] if k < len(uniform) else 0.5,
            )
            y = np.where(ends[0] < ends[1], unchecked("ppf_between", u, *ends, 0.0, 1.0), ends[0])
            self._z[k] = y + tilt
            self.logs += log_mass - tilt * (y + tilt / 2)
            self._steps.append((rows, ends, setters, log_mass, u, y))

    def add_slopes(self, products: Array, slopes: Slopes) -> None:
        """Adds the derivatives of the products' sum, for each batch."""
        by_z = np.zeros(self._z.shape)
        for k, (rows, ends, setters, log_mass, u, y) in reversed([*enumerate(self._steps)]):
            by_draw = by_z[k] - self._tilt[k] * products
            of_log = np.exp(unchecked("logpdf", ends, 0.0, 1.0) - log_mass)
            of_draw = np.exp((y - ends) * (y + ends) / 2)
            by_low = by_draw * (1 - u) * of_draw[0] - products * of_log[0]
            by_high = by_draw * u * of_draw[1] + products * of_log[1]
            by_tilt = by_draw + products * (self._tilt[k] - self._z[k])
            for row in rows:
                is_own = (np.array(setters) == row) & (products > 0)
                by_ends = np.where(is_own, [by_low, by_high], 0)
                by_centre = -by_ends.sum(axis=0)
                slopes.low[:, row] += by_ends[0].sum(axis=1)
                slopes.high[:, row] += by_ends[1].sum(axis=1)
                slopes.factor[:, row, :k] += (by_centre * self._z[:k]).sum(axis=2).T
                by_z[:k] += self._factor[row, :k, None, None] * by_centre
                by_tilt += by_centre
            if k + 1 < len(self._z):
                slopes.tilt[:, k] += by_tilt.sum(axis=1)
