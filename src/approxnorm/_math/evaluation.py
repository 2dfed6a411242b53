"""Evaluates a function from its record, with any engine's own operations."""

import math
from collections.abc import Sequence
from typing import Any

from .families import standard_distribution
from .primitives.base import Primitives, Value
from .recipes import Recipe
from .records import RECORDS, STANDARD, Result


class Normal:
    """The normal distribution by one method, on one engine. A body computes with this."""

    def __init__(self, ops: Primitives, method: str) -> None:
        self.ops, self.method = ops, method

    @property
    def family(self) -> Any:
        """The method's `Family`, which has the base functions."""
        return standard_distribution(self.ops, self.method)

    def standard(self, name: str, *arguments: Value) -> Value:
        """Another of our functions, for the standard distribution."""
        parameters = STANDARD.values() if RECORDS[name].has_loc_and_scale else ()
        return self.call(name, (*arguments, *parameters))

    def call(self, name: str, operands: Sequence[Value]) -> Value:
        """How `standard` computes. A subclass may know a better way, such as the kernel."""
        return self.evaluate(name, operands)

    def evaluate(
        self, name: str, operands: Sequence[Value], options: Sequence[Value] = ()
    ) -> Value:
        """The arguments are the engine's values. loc and scale may also be floats."""
        ops, function = self.ops, RECORDS[name]
        given, loc, scale = function.split(operands)
        scale = valid_scale(ops, scale)

        def per_scale(distance: Value) -> Value:
            return distance if is_literal(scale, 1) else ops.divide(distance, scale)

        arguments = list(given)
        for k in function.points:
            arguments[k] = per_scale(given[k] if is_literal(loc, 0) else ops.add(given[k], -loc))
        if function.ends:
            # The width comes from the ends as given, because standardising rounds them.
            a, b = (given[k] for k in function.ends)
            arguments.append(per_scale(ops.where(a == b, 0.0, b - a)))
        if isinstance(function.body, Recipe):
            y = function.body.for_method(name, self.method).apply(ops, self.family, *arguments)
        else:
            y = function.body(self, *arguments, *options)
        if function.result != "from the mode":
            return _follow_loc_and_scale(ops, function.result, y, loc, scale)
        mode = clip(ops, loc, a, b)
        return clip(ops, _follow_loc_and_scale(ops, "located", y, mode, scale), a, b)


def clip(ops: Primitives, x: Value, low: Value, high: Value) -> Value:
    """The nearest value to x from low to high. NaN stays NaN."""
    return ops.where(low > x, low, ops.where(high < x, high, x))


def locate(ops: Primitives, z: Value, loc: Value, scale: Value) -> Value:
    """A quantile, from the standard distribution's."""
    return _follow_loc_and_scale(ops, "located", z, loc, valid_scale(ops, scale))


def _follow_loc_and_scale(
    ops: Primitives, result: Result, y: Value, loc: Value, scale: Value
) -> Value:
    if result != "unchanged" and not is_literal(scale, 1):
        y = _stretch(ops, result, y, scale)
    return ops.add(y, loc) if result == "located" and not is_literal(loc, 0) else y


def _stretch(ops: Primitives, result: Result, y: Value, scale: Value) -> Value:
    if result == "per scale":
        return ops.divide(y, scale)
    if result in ("minus log scale", "plus log scale"):
        log = math.log(scale) if isinstance(scale, float) else ops.log(scale)
        return y - log if result == "minus log scale" else y + log
    y = ops.multiply(y, scale)
    if result == "times variance":
        return ops.multiply(y, scale)
    if not ops.fuses:
        return y
    # A product that overflows must be infinite before loc is added, as it is in the kernel.
    return ops.where(ops.abs(y) == math.inf, ops.where(y < 0, -math.inf, math.inf), y)


def valid_scale(ops: Primitives, scale: Value) -> Value:
    """The scale, or NaN where it is not above 0. A number stays a number."""
    if isinstance(scale, float):
        return scale if scale > 0 else math.nan
    return ops.nan_unless(scale > 0, scale)


def is_literal(value: Value, number: float) -> bool:
    """Whether the operand is this number as a Python float, so that some work can be skipped."""
    return isinstance(value, float) and value == number
