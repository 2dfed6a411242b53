"""The primitives on an Array API namespace, NumPy included."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .base import TablePrimitives, Value


class ArrayPrimitives(TablePrimitives):
    def __init__(self, xp: Any, dtype: str, device: object = None) -> None:
        super().__init__(dtype)
        self.xp = xp
        self._device = device

    def array(self, value: Value) -> Value:
        """A Python number as an array of the working type; an array as it is."""
        if not isinstance(value, int | float):
            return value
        dtype = getattr(self.xp, self.dtype)
        if self._device is None:
            return self.xp.asarray(float(value), dtype=dtype)
        # A device can fill an array by itself, but would have to wait for a copy from the host.
        return self.xp.full((), float(value), dtype=dtype, device=self._device)

    def where(self, condition: Value, yes: Value, no: Value) -> Value:
        if isinstance(condition, bool):
            return self.array(yes if condition else no)
        return self.xp.where(condition, self.array(yes), self.array(no))

    def apply(self, function: str, x: Value) -> Value:
        return getattr(self.xp, function)(x)

    def abs(self, x: Value) -> Value:
        # NumPy has no gradients, so it can use its own `abs`, which is faster than `where`.
        return np.abs(x) if self.xp is np else super().abs(x)

    def may_hold(self, condition: Value) -> bool:
        """False if the condition is known to hold nowhere. A traced array cannot be looked at."""
        return bool(np.any(condition)) if self.xp is np else condition is not False

    def rarely(self, condition: Value, yes: Callable[[], Value], no: Value) -> Value:
        return super().rarely(condition, yes, no) if self.may_hold(condition) else no

    def truncate(self, x: Value) -> Value:
        whole = self.xp.floor(x)
        return whole.astype(np.intp) if self.xp is np else self.xp.astype(whole, self.xp.int32)

    def search(self, rising: NDArray[np.floating], x: Value) -> Value:
        found = self.xp.searchsorted(self.table(rising), self.xp.reshape(x, (-1,)), side="right")
        return self.xp.reshape(found - 1, x.shape)

    def take(self, column: NDArray[np.floating], index: Value) -> Value:
        flat = self.xp.take(self.table(column), self.xp.reshape(index, (-1,)))
        return self.xp.reshape(flat, index.shape)

    def from_numpy(self, array: NDArray[np.floating]) -> Value:
        if array.ndim == 0:
            return self.array(float(array))
        return self.xp.asarray(array, device=self._device)

    def table(self, column: NDArray[np.floating]) -> Value:
        """`from_numpy` for an array that never changes, which an engine may keep."""
        return self.from_numpy(column)
