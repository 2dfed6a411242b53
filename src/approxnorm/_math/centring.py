"""The one rule for subtracting loc from operands that have more digits than the working type."""

import math
from collections.abc import Callable, Sequence

from .evaluation import clip, follow_loc_and_scale, is_literal
from .extremes import halving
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
    for end, is_origin in _ends_as_origin(ops, function, moved, subtract):
        from_end = {k: 0.0 if k == end else subtract(k, end) for k in moved}
        moved = {k: ops.where(is_origin, from_end[k], moved[k]) for k in moved}
        origin = ops.where(is_origin, operands[end], origin)
    x, *others = (operands[k] for k in function.points)
    half = None if others else halving(ops, [x, origin], operands[-1])
    if half is not None:
        # The difference may overflow, so there the function is computed at half the size.
        (k,) = function.points
        moved[k] = ops.where(half < 1, x * half - origin * half, moved[k])
        moved[loc + 1] = operands[-1] * half
    result = compute(*(moved.get(k, operand) for k, operand in enumerate(operands)))
    if half is not None:
        result = follow_loc_and_scale(ops, function.result, result, 0.0, 1 / half)
    if function.result == "from the mode":
        return clip(ops, result + origin, *(operands[k] for k in function.ends))
    return result + origin if function.result == "located" else result


def _ends_as_origin(
    ops: Primitives,
    function: Function,
    from_loc: dict[int, Value],
    subtract: Callable[[int, int], Value],
) -> list[tuple[int, Value]]:
    """The positions of the ends that make a better origin than loc, each with where it does."""
    if not function.ends:
        return []
    lower, upper = function.ends
    if function.result == "from the mode":
        # The result is near the mode, and would cancel if it were measured from a distant loc.
        start, end = from_loc[lower], from_loc[upper]
        return [(lower, (start > 0) & (start < math.inf)), (upper, (end < 0) & (end > -math.inf))]
    # From its own end, a narrow interval's width keeps every digit.
    return [(lower, ops.abs(subtract(upper, lower)) < ops.abs(from_loc[lower]) / 2)]
