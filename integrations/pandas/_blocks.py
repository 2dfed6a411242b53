"""Reads a frame's columns in blocks of one type, and builds a frame from the blocks' results.

As inside pandas, a block has the shape (columns, rows).
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias, cast

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from approxnorm._core.operands import FLOAT64
from approxnorm._core.wide_numbers import EXACT_INTEGERS
from approxnorm.integrations._blocks import MOST_ROWS, of_equal_types

from ._columns import Numbers, is_numpy_number, is_plain_number, read_array

# The positions of a block's columns, or the position of a column that is taken alone.
Which: TypeAlias = NDArray[np.intp] | int
# From this many columns on, pandas converts them sooner than we can, however many rows they have.
_WIDE = 32
# Columns that we join ourselves make blocks of at most this size, which stay in the cache.
_MOST_CELLS = 2**16


class Columns:
    """The columns of a frame at `positions`, or by default all of them.

    `types` has each one's dtype. Columns with equal `keys` can be read together, and a key that is
    the column's own position says that it must be taken alone.
    """

    def __init__(self, frame: pd.DataFrame, positions: NDArray[np.intp] | None = None) -> None:
        self.frame, self._positions = frame, positions
        self.labels = frame.columns if positions is None else frame.columns.take(positions)
        # The public `dtypes` makes a Series, which takes as long as the rest of a small call.
        dtypes = cast(Any, frame)._mgr.get_dtypes()
        self.types: list[Any] = (dtypes if positions is None else dtypes[positions]).tolist()
        self.keys: Sequence[Any] = range(len(self.types))
        self._whole: Any = None
        distinct, is_short = set(self.types), len(frame) <= MOST_ROWS
        is_cheap = len(self.types) >= _WIDE or (is_short and positions is None)
        if is_cheap and all(map(is_numpy_number, distinct)):
            self._convert(frame if positions is None else frame.iloc[:, positions], distinct)
        elif is_short:
            alone = [each for each in distinct if not is_plain_number(each)]
            width = _MOST_CELLS // max(len(frame), 1)
            self.keys = [k if t in alone else (t, k // width) for k, t in enumerate(self.types)]

    def _convert(self, chosen: pd.DataFrame, distinct: set[Any]) -> None:
        if len(distinct) == 1:
            self._whole, self.keys = _as_one_block(chosen, self.types[0]), self.types
            return
        self._whole = _as_one_block(chosen, FLOAT64)
        # Integers give float64, and so can join its block, unless the conversion has rounded them.
        self.keys = [each if each.kind == "f" else FLOAT64 for each in self.types]
        integers = np.array([k for k, each in enumerate(self.types) if each.kind in "iu"], int)
        for k in integers[(abs(self._whole[integers]) >= EXACT_INTEGERS).any(axis=1)].tolist():
            self.keys[k] = k

    def series(self, k: int) -> Any:
        return self.frame.iloc[:, k if self._positions is None else self._positions[k]]

    def block(self, which: NDArray[np.intp]) -> Numbers:
        if self._whole is not None:
            part = self._whole if len(which) == len(self.types) else self._whole[which]
            return Numbers([part.astype(self.keys[which[0]], copy=False)], None)
        # The public ways to a column make a Series, which takes ten times as long.
        array_at = cast(Any, self.frame)._get_column_array
        positions = which if self._positions is None else self._positions[which]
        arrays = [*map(array_at, positions.tolist())]
        join = np.concatenate if isinstance(arrays[0], np.ndarray) else arrays[0]._concat_same_type
        numbers, shape = read_array(join(arrays), ""), (len(which), len(self.frame))
        missing = None if numbers.missing is None else numbers.missing.reshape(shape)
        return Numbers([numbers.values.reshape(shape)], missing)


def _as_one_block(frame: Any, dtype: np.dtype[Any]) -> Any:
    blocks, block_numbers = frame._mgr.blocks, frame._mgr.blknos
    if not blocks or len(blocks) < len(block_numbers):
        return frame.to_numpy(dtype).T
    # `read_csv` gives each column a block of its own. `to_numpy` takes four times as long on those.
    return np.concatenate([blocks[k].values for k in block_numbers.tolist()], dtype=dtype)


def map_blocks(
    function: Callable[[Which], Any], columns: Columns, beside: Iterable[Columns] = ()
) -> pd.DataFrame:
    """The frame of a function's results, which it gives as `_columns.write` does.

    The columns of one block also have one type in each of the frames `beside` it.
    """
    keys = [each.keys for each in (columns, *beside)]
    blocks: list[tuple[Any, NDArray[np.intp]]] = []
    for which in of_equal_types(keys):
        first = int(which[0])
        found = function(first if any(type(each[first]) is int for each in keys) else which)
        if isinstance(found, list):
            blocks += zip(found, which[:, None], strict=True)
        else:
            blocks.append((np.atleast_2d(found) if isinstance(found, np.ndarray) else found, which))
    # The labels are views, so that renaming the result's leaves the input's alone.
    result = _from_blocks(blocks, columns.frame.index.view(), columns.labels.view())
    return result.__finalize__(columns.frame)  # type: ignore[operator, no-any-return]


def _from_blocks(blocks: Any, index: Any, labels: Any) -> pd.DataFrame:
    """The constructor would take a tenth of a millisecond to put columns of two types in order."""
    library: Any = pd
    if hasattr(pd.api, "internals"):
        return library.api.internals.create_dataframe_from_blocks(blocks, index, labels)  # type: ignore[no-any-return]
    # Before pandas 3.0, which `make test-versions` runs.
    internals = library.core.internals
    made = [internals.api.make_block(array, which, ndim=2) for array, which in blocks]
    axes = [labels, index]
    return library.DataFrame._from_mgr(internals.BlockManager(made, axes), axes)  # type: ignore[no-any-return]
