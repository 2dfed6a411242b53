"""`rank_normalize` on an array, in the Python that Numba can compile."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import register_jitable

from approxnorm._core import ranks

_position = register_jitable(ranks.signed_position)


def function_for(ndtri: Callable[..., Any], dtype: str, method: str) -> Callable[..., Any]:
    """`ndtri` is the method's, and Numba must know it."""
    result_type = np.dtype(dtype).type

    def rank_normalize(
        x: Any,
        offset: float = ranks.DEFAULT_OFFSET,
        axis: int = 0,
        method: str = "",
        by: None = None,
    ) -> Any:
        moved = np.ascontiguousarray(np.swapaxes(x, axis, -1))
        scores, length = np.full(moved.shape, np.nan, result_type), moved.shape[-1]
        if not (moved.size and 0 <= offset < 1):
            return np.swapaxes(scores, axis, -1)
        lanes, results = moved.reshape(-1, length), scores.reshape(-1, length)
        for k in range(len(lanes)):
            lane = lanes[k]
            present = np.flatnonzero(lane == lane)
            order, start = present[np.argsort(lane[present], kind="mergesort")], 0
            for stop in range(1, len(order) + 1):
                if stop == len(order) or lane[order[stop]] != lane[order[start]]:
                    position = _position((start + stop + 1) / 2, len(order), offset)
                    score = ndtri(position) if position > 0 else -ndtri(-position)
                    for tied in range(start, stop):
                        results[k, order[tied]] = score
                    start = stop
        return np.swapaxes(scores, axis, -1)

    # Numba's cache tells compiled functions apart by their names.
    rank_normalize.__qualname__ = f"rank_normalize_{method.replace('-', '_')}"
    return rank_normalize
