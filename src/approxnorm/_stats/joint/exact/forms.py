"""Reads a special form from correlations: independent blocks, one factor, or a Markov chain.

Each function takes a matrix for each row, and its work is proportional to their size.
"""

from typing import Any

import numpy as np

from approxnorm._stats.joint.boxes import Array, Indices

# A matrix has a form if no correlation is further from it than the first, and is near the form
# within the second.
ROUNDING, NEAR = 2e-14, 2e-4
# A variable that is the factor itself gets this much variance of its own, so that it has a density.
_LEAST_OWN_VARIANCE = 1e-12


def may_have_one(matrices: Array, is_limited: Any) -> Any:
    """For each row, from a few of its limited variables' correlations. It rules out most matrices.

    Independent blocks have two neighbours that are uncorrelated.
    """
    if is_limited.all():
        corner, of_neighbours = matrices[:, :4, :4], matrices.diagonal(1, 1, 2)
    else:
        order = (~is_limited).argsort(axis=1, kind="stable")
        each = np.arange(len(matrices))[:, None]
        corner = matrices[each[:, :, None], order[:, :4, None], order[:, None, :4]]
        is_pair = np.arange(1, order.shape[1]) < is_limited.sum(axis=1, keepdims=True)
        of_neighbours = np.where(is_pair, matrices[each, order[:, :-1], order[:, 1:]], 1)
    # For one matrix, Python's floats are many times as fast.
    entries: Any = corner[0].tolist() if len(corner) == 1 else corner.transpose(1, 2, 0)
    (_, ab, ac, ad), (_, _, bc, bd), (_, _, _, cd), _ = entries
    slack = NEAR * (abs(ab) + abs(ac) + abs(ad) + abs(bc) + abs(bd) + abs(cd))
    is_chain = (abs(ac - ab * bc) <= NEAR) & (abs(bd - bc * cd) <= NEAR)
    has_both = abs(ac * bd - ad * bc) <= slack
    is_factor = abs(ac * bd - ab * cd) <= slack
    return (abs(of_neighbours).min(axis=1) <= NEAR) | (has_both & (is_chain | is_factor))


def distance(matrices: Array, others: Array) -> Array:
    """The largest difference of two correlations. It overwrites `others`."""
    gaps = np.subtract(others, matrices, out=others)
    return np.fmin(np.maximum(gaps.max(axis=(1, 2)), -gaps.min(axis=(1, 2))), np.inf)  # type: ignore[no-any-return]


def blocks_of(matrices: Array, least: float) -> Indices:
    """For each variable, the first one that it is joined to by correlations above `least`."""
    is_linked, (count, size, _) = (matrices > least) | (matrices < -least), matrices.shape
    found = np.zeros((count, size), np.int64)
    # If each variable is correlated with an earlier one, they are all in one block.
    (split,) = (is_linked.argmax(axis=2)[:, 1:] >= np.arange(1, size)).any(axis=1).nonzero()
    if split.size:
        from scipy import sparse

        starts, ends = is_linked[split].reshape(-1, size).nonzero()
        edges = np.ones(len(starts), bool), (starts, ends + starts // size * size)
        graph = sparse.csr_array(edges, shape=(split.size * size,) * 2)
        labels = sparse.csgraph.connected_components(graph, directed=False)[1]
        firsts = np.unique(labels, return_index=True)[1]
        found[split] = (firsts[labels] % size).reshape(-1, size)
    return found


def within_blocks(matrices: Array, blocks: Indices) -> Array:
    return np.where(blocks[:, :, None] == blocks[:, None], matrices, 0)


def loadings_of(matrices: Array) -> Array:
    """The λ with r(i, j) = λᵢλⱼ, if there is one, from the two largest loadings' rows."""
    each, size = np.arange(len(matrices)), matrices.shape[-1]
    first = np.einsum("kij,kij->ki", matrices, matrices).argmax(axis=1)
    of_first = np.where(np.arange(size) == first[:, None], 0, matrices[each, first])
    second = abs(of_first).argmax(axis=1)
    of_second = matrices[each, second]
    of_second[each, first] = of_second[each, second] = 0
    ratio = (of_first * of_second).sum(axis=1) / (of_second * of_second).sum(axis=1)
    largest = np.sqrt(ratio * of_first[each, second])
    found = of_first / largest[:, None]
    found[each, first] = largest
    most = np.sqrt(1 - _LEAST_OWN_VARIANCE)
    return found.clip(-most, most)  # type: ignore[no-any-return]


def of_one_factor(loadings: Array) -> Array:
    found = loadings[:, :, None] * loadings[:, None]
    np.einsum("kii->ki", found)[:] = 1
    return found


def links_of(matrices: Array) -> Array:
    """Each variable's correlation with the one before it, which is 0 for the first."""
    found = np.zeros(matrices.shape[:2])
    found[:, 1:] = matrices.diagonal(1, 1, 2)
    return found


def of_markov_chain(links: Array) -> Array:
    is_above = ~np.tri(links.shape[1], dtype=bool)
    products = np.where(is_above, links[:, None], 1).cumprod(axis=2)
    return np.where(is_above, products, products.mT)
