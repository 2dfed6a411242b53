"""`rank_normalize` on an array, in the Python that Numba can compile."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import register_jitable

from approxnorm._stats import ranks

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
        if not -x.ndim <= axis < x.ndim:
            raise ValueError("rank_normalize: the axis is out of bounds for the array")
        scores = np.full(x.shape, np.nan, result_type)
        if not (x.size and 0 <= offset < 1):
            return scores
        # Lanes are slices of the flat array, as Numba takes five seconds to compile `swapaxes`.
        values, results, length, step = x.ravel(), scores.ravel(), x.shape[axis], 1
        for later in range(axis % x.ndim + 1, x.ndim):
            step *= x.shape[later]
        for k in range(x.size // length):
            first = k // step * step * length + k % step
            lane = values[first : first + step * length : step].copy()
            # NaN is sorted last.
            order, count, start = np.argsort(lane, kind="mergesort"), length, 0
            while count and lane[order[count - 1]] != lane[order[count - 1]]:
                count -= 1
            for stop in range(1, count + 1):
                if stop == count or lane[order[stop]] != lane[order[start]]:
                    position = _position((start + stop + 1) / 2, count, offset)
                    score = ndtri(abs(position))
                    for tied in range(start, stop):
                        results[first + step * order[tied]] = score if position > 0 else -score
                    start = stop
        return scores

    # Numba's cache tells compiled functions apart by their names.
    rank_normalize.__qualname__ = f"rank_normalize_{method.replace('-', '_')}"
    return rank_normalize
