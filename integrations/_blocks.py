"""Chooses which of a frame's columns go to the kernel together, as one block.

A call costs some microseconds in Python, which is as much as thousands of values cost in the
kernel. A block saves those calls, but is usually a copy of its columns.
"""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

# In a frame with more rows than this, a column is worth a call of its own.
MOST_ROWS = 2**12


def of_equal_types(types: Sequence[Sequence[Hashable]]) -> list[NDArray[np.intp]]:
    """The positions of each block's columns. `types` has each operand's type in every column."""
    count = len(types[0])
    if count and all(each.count(each[0]) == count for each in types):
        return [np.arange(count)]
    blocks: dict[Any, list[int]] = {}
    for position, key in enumerate(zip(*types, strict=True)):
        blocks.setdefault(key, []).append(position)
    return [*map(np.array, blocks.values())]
