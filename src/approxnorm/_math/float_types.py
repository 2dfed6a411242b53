"""The one rule for a result's type. docs/development.md shows how the hosts differ."""

from collections.abc import Callable, Sequence
from typing import Any


def result_type(
    types: Sequence[Any],
    host: Any,
    is_narrow: Callable[[Any], bool] | None = None,
    keeps_half: bool = False,
) -> Any:
    """float64, unless there are arrays and all of their `types` are floats narrower than that.

    `host` has the types `float32` and `float64`. Without `is_narrow`, the types must all be floats.
    With `keeps_half`, a type narrower than float32 stays if all the arrays have it.
    """
    for each in types:
        if not (is_narrow(each) if is_narrow else each != host.float64):
            return host.float64
    if keeps_half and types and all(each == types[0] for each in types):
        return types[0]
    return host.float32 if types else host.float64


def with_axes(tensors: Sequence[Any]) -> Sequence[Any]:
    """The tensors that decide a type in torch, where one with no axes counts as a plain number."""
    return [each for each in tensors if each.ndim] or tensors
