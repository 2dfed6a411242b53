"""Takes derivatives in a chain's numbers back to the limits and the matrix that it came from."""

import numpy as np

from approxnorm._stats.joint.boxes import Array, Indices


def slopes_of_boxes(numbers: Array, places: Indices, slopes: Array) -> tuple[Array, Array]:
    """The derivatives in the lower and the upper limits, and in the matrix, in the given order."""
    (order, step), size = places.transpose(1, 0, 2), places.shape[2]
    factor, ends, every = numbers[:, :size], numbers[:, size : size + 2], np.arange(size)
    lead = np.where(step < 0, 1, numbers[:, size + 3])
    by_ends = np.where(np.isfinite(ends), slopes[:, size : size + 2], 0)
    # Each row and its limits were divided by the row's lead.
    by_lead = -(slopes[:, :size] * factor).sum(axis=2) - (by_ends * np.nan_to_num(ends)).sum(axis=1)
    by_root = (
        np.where(every == step[..., None], by_lead[..., None], slopes[:, :size]) / lead[..., None]
    )
    by_ends = np.where(lead[:, None] > 0, by_ends, by_ends[:, ::-1]) / lead[:, None]

    # A row with no draw gets a column of its own, which has no derivative but makes an inverse.
    root = factor * lead[..., None] + np.eye(size) * (step != every)[..., None]
    # The reverse rule of Cholesky's factorisation (Murray, 2016).
    inverse = np.linalg.inv(root)
    by_matrix = inverse.mT @ ((root.mT @ by_root) * (np.tri(size) - np.eye(size) / 2)) @ inverse

    place, chains = order.argsort(axis=1), np.arange(len(order))[:, None, None]
    by_matrix = by_matrix[chains, place[:, :, None], place[:, None]]
    return np.take_along_axis(by_ends, place[:, None], 2), (by_matrix + by_matrix.mT) / 2
