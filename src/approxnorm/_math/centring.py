"""The rules for operands that have more digits than the working type."""

import math
from collections.abc import Callable, Sequence

from .evaluation import clip
from .extremes import may_overflow
from .primitives.base import Primitives, Value, is_literal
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
    for k in function.points:
        # Such operands stay as they are, for the function itself to halve.
        if (stays := may_overflow(ops, operands[k], origin)) is not None:
            if len(function.points) > 1:
                # Another point may need its digits. With a small scale, the overflow is harmless.
                stays = stays & (ops.where(stays, operands[-1], 0.0) > 1)
            moved = {j: ops.where(stays, operands[j], moved[j]) for j in moved}
            origin = ops.where(stays, 0.0, origin)
    result = compute(*(moved.get(k, operand) for k, operand in enumerate(operands)))
    if function.result == "from the mode":
        return clip(ops, result + origin, *(operands[k] for k in function.ends))
    return result + origin if function.result == "located" else result


def from_the_nearer_end(
    ops: Primitives, compute: Callable[..., Value], share_above: Value
) -> Callable[..., Value]:
    """`compute` is a quantile on an interval. Above ½ it gets 1 − p, as p has been rounded."""

    def quantile(p: Value, a: Value, b: Value, loc: Value, scale: Value) -> Value:
        is_high = p > 0.5
        sign = ops.where(is_high, -1.0, 1.0)
        ends = ops.where(is_high, -b, a), ops.where(is_high, -a, b)
        return 0.0 + sign * compute(ops.where(is_high, share_above, p), *ends, sign * loc, scale)

    return quantile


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
