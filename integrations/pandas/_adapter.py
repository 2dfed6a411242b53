"""Takes the pandas objects that are given to approxnorm's functions."""

from typing import Any

from approxnorm._core.operation import Operation
from approxnorm.integrations._adapter import Adapter, require_axis_0

from ._elementwise import apply
from ._ranking import rank_normalize


class PandasAdapter(Adapter):
    def apply(self, operation: Operation, *operands: Any) -> Any:
        return apply(operation, *operands)

    def rank_normalize(self, x: Any, offset: float, axis: int, method: str) -> Any:
        require_axis_0(axis, "pandas")
        return rank_normalize(x, offset, method)
