"""What dispatch asks of the adapter for a host library's containers."""

from abc import ABC, abstractmethod
from typing import Any

from approxnorm._core.operation import Operation


class Adapter(ABC):
    """Converts a host's containers, calls the core and restores labels. It holds no mathematics.

    Each is registered in _api/dispatch.py.
    """

    @abstractmethod
    def apply(self, operation: Operation, *operands: Any) -> Any:
        """The result, in the host's own kind. At least one operand is the host's."""

    def rank_normalize(self, x: Any, offset: float, axis: int, method: str) -> Any:
        """The normal scores of a container, for a host that can rank. The options are checked."""
        kind = f"{type(x).__module__}.{type(x).__name__}"
        raise TypeError(f"rank_normalize is for NumPy, pandas and polars, not for {kind}")


def require_axis_0(axis: int, host: str) -> None:
    if axis != 0:
        raise ValueError(f"{host} objects are ranked down each column, so axis must be 0")
