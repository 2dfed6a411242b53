"""The one rule for subtracting loc from operands that have more digits than the working type."""

from collections.abc import Callable, Sequence

from .evaluation import is_literal
from .primitives.base import Primitives, Value
from .records import Function


def compute_centred(
    ops: Primitives,
    function: Function,
    compute: Callable[..., Value],
    operands: Sequence[Value],
    subtract: Callable[[int, int], Value],
    is_rounded: Callable[[int], bool] = lambda position: True,
) -> Value:
    """compute(*operands), with the origin moved so that no subtraction magnifies a rounding.

    `operands` are the nearest floats to the user's values. `subtract(i, j)` is the engine's exact
    difference of the user's values at two positions, rounded to a float.
    """
    loc = function.argument_count
    if not function.is_centred or not any(map(is_rounded, [*function.points, loc])):
        return compute(*operands)
    if not function.ends and is_literal(operands[loc], 0):
        return compute(*operands)

    moved = {k: subtract(k, loc) for k in function.points} | {loc: 0.0}
    origin = operands[loc]
    if function.ends:
        # A narrow interval starts at the origin instead, so that its width keeps every digit.
        lower, upper = function.ends
        from_lower = {k: 0.0 if k == lower else subtract(k, lower) for k in function.points}
        from_lower[loc] = -moved[lower]
        narrow = ops.abs(from_lower[upper]) < ops.abs(moved[lower]) / 2
        moved = {k: ops.where(narrow, from_lower[k], moved[k]) for k in moved}
        if function.result == "located":
            origin = ops.where(narrow, operands[lower], origin)
    result = compute(*(moved.get(k, operand) for k, operand in enumerate(operands)))
    return result + origin if function.result == "located" else result
