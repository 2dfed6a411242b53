"""The one rule for a result's type. docs/development.md shows how the hosts differ."""

from collections.abc import Callable, Sequence
from typing import Any


class FloatTypes:
    """A host library's float types.

    `is_narrow` tells whether a type is a float of fewer than 64 bits. With `keeps_half`, the host
    has results that are narrower than float32.
    """

    def __init__(
        self, float32: Any, float64: Any, is_narrow: Callable[[Any], bool], keeps_half: bool = False
    ) -> None:
        self._float32, self._float64 = float32, float64
        self._is_narrow, self._keeps_half = is_narrow, keeps_half

    def of_result(self, types: Sequence[Any]) -> Any:
        """The result's type, from those of the array operands. Plain numbers do not count."""
        for each in types:
            if not self._is_narrow(each):
                return self._float64
        if not types:
            return self._float64
        if self._keeps_half and all(each == types[0] for each in types):
            return types[0]
        return self._float32
