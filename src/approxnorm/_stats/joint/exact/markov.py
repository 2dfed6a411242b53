"""Boxes of a Markov chain, by carrying the density of the paths that are still inside.

Here Xₖ = linkₖ·Xₖ₋₁ + √(1 − linkₖ²)·Eₖ. Each variable has Gauss and Lobatto's nodes on the part of
its interval that matters. They are measured from the box's most probable path, so that nothing
underflows. That leaves the chain's own steps, and a weight exp(−pull·distance) for each node.
"""

from typing import Any, NamedTuple

import numpy as np

from approxnorm._backend.ufuncs import unchecked
from approxnorm._stats.joint.boxes import Array, Indices, Limits

from . import forms
from .integral import NEAR_1, Integral, Slopes
from .quadrature import lobatto

# Paths whose log density is this far below the most probable one's are left out.
_NEGLIGIBLE = 28
# Nodes for each deviation of a variable given its two neighbours, and for the fall of the weights.
_NODES_PER_DEVIATION, _NODES_FOR_FALL, _SPARE_NODES = 1.75, 2.6, 6
# The numbers of nodes that are used. A box that needs more is quicker to estimate.
_COUNTS = np.unique(8 * np.round(2 ** np.linspace(1, 8, 43))).astype(int)
# Up to this many nodes, all of a row's variables have equally many, so that rows share passes.
_FEW_NODES = 128
# One pass has about this many transitions. A gradient keeps all the passes' if they fit the second.
_VALUES_AT_A_TIME, _VALUES_TO_KEEP = 2**16, 2**22


class _Grid(NamedTuple):
    """For each row and variable. The nodes run from `start` to `start + length`."""

    links: Array
    spreads: Array  # of the steps
    start: Array
    length: Array
    pull: Array
    has_lower: Any  # whether the first node is the lower limit
    has_upper: Any

    def select(self, rows: Any) -> "_Grid":
        return _Grid(*(each[rows] for each in self))


def _most_probable_path(limits: Limits, diagonal: Array, coupling: Array) -> tuple[Array, Array]:
    """The path, and the slope of its cost, which is 0 where it touches no limit.

    The inverse of the correlations has `diagonal`, and −`coupling` beside it. The method is that of
    primal-dual active sets, with all the rows in one tridiagonal system. It is NaN if that cycles.
    """
    from scipy.linalg import lapack

    path, pull = np.zeros((2, *diagonal.shape))
    side, rows = np.zeros(path.shape), np.arange(len(path))
    for _ in range(2 * path.shape[1] + 10):
        lower, upper, _ = limits.select(rows)
        free = path[rows] - pull[rows] / diagonal[rows]
        wanted = np.where(free < lower, -1.0, free > upper)
        # Going from one limit straight to the other is what makes cycles.
        wanted[wanted * side[rows] < 0] = 0
        is_open = (wanted != side[rows]).any(axis=1)
        if not is_open.any():
            return path, pull
        rows, wanted, lower, upper = (each[is_open] for each in (rows, wanted, lower, upper))
        is_free = wanted.ravel() == 0
        main = diagonal[rows].ravel()
        beside = -coupling[rows].ravel()[1:]
        held = np.where(wanted < 0, lower, np.where(wanted > 0, upper, 0)).ravel()
        from_held = np.where(is_free, -_times(main, beside, held), 0)
        solved = held + lapack.dptsv(main, beside * (is_free[1:] & is_free[:-1]), from_held)[2]
        path[rows], side[rows] = solved.reshape(wanted.shape), wanted
        pull[rows] = np.where(is_free, 0, _times(main, beside, solved)).reshape(wanted.shape)
    path[rows] = np.nan
    return path, pull


def _times(main: Array, beside: Array, x: Array) -> Array:
    """A symmetric tridiagonal matrix times x."""
    found = main * x
    found[1:] += beside * x[:-1]
    found[:-1] += beside * x[1:]
    return found


def _plan(limits: Limits, links: Array) -> tuple[_Grid, Array, Array]:
    """The grid; how many nodes each variable needs; and the log of the factors left out of it."""
    (lower, upper, width), variances = limits, (1 - links) * (1 + links)
    diagonal, spreads = 1 / variances, np.sqrt(variances)
    diagonal[:, :-1] += (links * links / variances)[:, 1:]
    path, pull = _most_probable_path(limits, diagonal, links / variances)
    # Near 1, the paths that matter are those that reach the nearest limit.
    nearest = np.minimum(upper, -lower).min(axis=1, keepdims=True).clip(0, 40)
    fall = _NEGLIGIBLE + nearest**2 / 2
    reach = 2 * fall / (abs(pull) + np.hypot(pull, np.sqrt(2 * fall)))
    below = np.where(pull < 0, width, path - lower)
    above = np.where(pull > 0, width, upper - path)
    has_lower, has_upper, start = below <= reach, above <= reach, -np.minimum(below, reach)
    length = np.where(has_lower & has_upper, width, np.minimum(above, reach) - start)
    needed = _SPARE_NODES + np.hypot(
        _NODES_PER_DEVIATION * length * np.sqrt(diagonal),
        _NODES_FOR_FALL * np.sqrt(abs(pull) * length),
    )
    steps = path.copy()
    steps[:, 1:] -= links[:, 1:] * path[:, :-1]
    logs = np.log(length / spreads) - steps * steps / (2 * variances)
    grid = _Grid(links, spreads, start, length, pull, has_lower, has_upper)
    return grid, needed, logs


class _Passes:
    """Over some rows that have the same numbers of nodes."""

    def __init__(self, grid: _Grid, counts: Indices, keeps: bool) -> None:
        self._grid, self._kept = grid, dict[int, Array]()
        self._keeps = keeps and len(grid.links) * (counts**2).sum() <= _VALUES_TO_KEEP
        # For each variable: its nodes, their weights, and the density of arriving at each.
        self._nodes, self._weights, self._arrivals = list[Array](), list[Array](), list[Array]()
        # Each density is divided by its integral, which is the step's share of the probability.
        self.shares: Array = np.empty(grid.links.shape)
        for k, count in enumerate(counts.tolist()):
            places, weights = lobatto(count)
            self._nodes.append(nodes := grid.start[:, k, None] + grid.length[:, k, None] * places)
            self._weights.append(weights * np.exp(-grid.pull[:, k, None] * nodes))
            if k:
                arrivals = (self._masses(k - 1)[:, None] @ self._transitions(k))[:, 0]
            else:
                arrivals = unchecked("pdf", nodes, 0.0, 1.0)
            self.shares[:, k] = (arrivals * self._weights[k]).sum(axis=1)
            self._arrivals.append(arrivals / self.shares[:, k, None])

    def _masses(self, k: int) -> Array:
        return self._arrivals[k] * self._weights[k]

    def _transitions(self, k: int) -> Array:
        """From each node of the variable before k, to each of k's."""
        if k in self._kept:
            return self._kept.pop(k)
        links, spreads = self._grid.links[:, k, None], self._grid.spreads[:, k, None]
        # A matrix product makes all the differences faster than broadcasting does.
        before = np.ones((len(links), 2, self._nodes[k - 1].shape[1]))
        after = np.ones((len(links), 2, self._nodes[k].shape[1]))
        before[:, 0], after[:, 1] = (
            self._nodes[k - 1] * (-links / spreads),
            self._nodes[k] / spreads,
        )
        steps = before.mT @ after
        unchecked("pdf", steps, 0.0, 1.0, out=steps)
        if self._keeps:
            self._kept[k] = steps
        return steps

    def outside(self, limits: Limits, survival: Array) -> Array:
        """1 − P, as a sum over the step that first leaves. The most probable path must be 0."""
        ends = np.array([limits.lower, -limits.upper])
        found = unchecked("ndtr", ends[:, :, 0]).sum(axis=0)
        for k in range(1, ends.shape[2]):
            centres = self._grid.links[:, k, None] * self._nodes[k - 1]
            scores = ends[:, :, k, None] - np.array([centres, -centres])
            leaving = unchecked("ndtr", scores / self._grid.spreads[:, k, None]).sum(axis=0)
            found += survival[:, k - 1] * (leaving * self._masses(k - 1)).sum(axis=1)
        return found  # type: ignore[no-any-return]

    def slopes(self) -> Slopes:
        """By a pass backwards. A derivative in a mean replaces an integral by its two ends.

        `ahead` has the chance of staying inside from each node on, and then its derivatives in the
        later variables' means.
        """
        grid, (count, size) = self._grid, self.shares.shape
        found = Slopes.zeros(count, size)
        ends = np.stack([grid.start, grid.start + grid.length], axis=2)
        signs = np.stack([1.0 * grid.has_lower, -1.0 * grid.has_upper], axis=2)
        at_ends = signs * np.exp(-grid.pull[..., None] * ends) / grid.length[..., None]
        ahead: Array = np.ones((count, 1, self._nodes[-1].shape[1]))
        for k in reversed(range(size)):
            both = slice(None, None, ahead.shape[2] - 1)
            on_faces = ahead[:, :, both] * (at_ends[:, k] * self._arrivals[k][:, both])[:, None]
            found.by_lower[:, k], found.by_upper[:, k] = -on_faces[:, 0, 0], -on_faces[:, 0, 1]
            found.by_matrix[:, k, :k:-1] = (on_faces[:, 1:, 0] + on_faces[:, 1:, 1]) / 2
            if k:
                weighted = np.zeros((count, size - k + 1, ahead.shape[2]))
                share = self.shares[:, k, None]
                np.multiply(ahead, (self._weights[k] / share)[:, None], out=weighted[:, :-1])
                weighted[:, -1, both] = ahead[:, 0, both] * at_ends[:, k] / share
                ahead = weighted @ self._transitions(k).mT
        return found._replace(by_matrix=found.by_matrix + found.by_matrix.mT)


def _alike(needed: Array) -> list[tuple[Indices, Indices]]:
    """Some rows at a time, with their numbers of nodes. Rows that need too many are left out."""
    most, groups = needed.max(axis=1, keepdims=True), dict[bytes, list[int]]()
    places = np.searchsorted(_COUNTS, np.where(most <= _FEW_NODES, most, needed))
    for row in (most[:, 0] <= _COUNTS[-1]).nonzero()[0].tolist():
        groups.setdefault(places[row].tobytes(), []).append(row)
    found = []
    for rows in groups.values():
        counts = _COUNTS[places[rows[0]]]
        parts = -(-len(rows) * counts.max() ** 2 // _VALUES_AT_A_TIME)
        found += [(some, counts) for some in np.array_split(rows, min(parts, len(rows)))]
    return found


class MarkovChain(Integral):
    read = staticmethod(forms.links_of)
    matrices_of = staticmethod(forms.of_markov_chain)

    @staticmethod
    def _integrate(limits: Limits, parameters: Array, slopes: Slopes | None) -> Array:
        # A link of ±1 needs too many nodes, but must not put NaN in the other rows' system.
        grid, needed, left_out = _plan(limits, parameters.clip(-1 + 1e-15, 1 - 1e-15))
        logs = np.full(len(needed), np.nan)
        for rows, counts in _alike(needed):
            passes = _Passes(grid.select(rows), counts, keeps=slopes is not None)
            so_far = (np.log(passes.shares) + left_out[rows]).cumsum(axis=1)
            logs[rows] = so_far[:, -1]
            if (is_near_1 := logs[rows] > NEAR_1).any():
                outside = passes.outside(limits.select(rows), np.exp(so_far))
                logs[rows[is_near_1]] = np.log1p(0.0 - outside[is_near_1])
            if slopes:
                for whole, own in zip(slopes, passes.slopes(), strict=True):
                    whole[rows] = own
        return logs
