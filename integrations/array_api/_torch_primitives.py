"""The primitives on torch's own operations. None copies from the host, which makes a GPU wait."""

from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray

from approxnorm._math.primitives.array import ArrayPrimitives
from approxnorm._math.primitives.base import Value

from ._shared import Differentiable, Unguarded

# Each table that has been sent to a device, by that device and the table's identity. The table is
# kept beside its copy, so that no other array can get that identity.
_tables: dict[tuple[object, int], tuple[Any, Any]] = {}


class _OnTorch(ArrayPrimitives):
    def where(self, condition: Value, yes: Value, no: Value) -> Value:
        if isinstance(condition, bool) or (isinstance(yes, float) and isinstance(no, float)):
            return super().where(condition, yes, no)
        return torch.where(condition, yes, no)


class ForRules(_OnTorch, Differentiable):
    """For steps that torch may differentiate."""


class ForValues(_OnTorch, Unguarded):
    # A tracer's own tensors cannot be mixed with kept ones.
    keeps_tables = False

    def at_most(self, x: Value, limit: float) -> Value:
        return self.array(x).clamp(max=limit)

    def at_least(self, x: Value, limit: float) -> Value:
        return self.array(x).clamp(min=limit)

    def table(self, column: NDArray[np.floating]) -> Value:
        if not self.keeps_tables:
            return self.from_numpy(column)
        if kept := _tables.get(key := (self._device, id(column))):
            return kept[1]
        found = self.from_numpy(column)
        is_plain = type(found) is torch.Tensor
        if is_plain and not torch._C._functorch.is_functorch_wrapped_tensor(found):
            _tables[key] = column, found
        return found
