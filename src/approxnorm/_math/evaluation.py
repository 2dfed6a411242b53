"""Evaluates a function from its record, with any engine's own operations."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from . import extremes
from .families import standard_distribution
from .primitives.base import Primitives, Value, is_literal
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
        given, loc, given_scale = function.split(operands)
        scale, rest, ends = valid_scale(ops, given_scale), None, [given[k] for k in function.ends]
        is_standard = is_literal(loc, 0) and is_literal(scale, 1)
        if function.is_truncated:
            mode = clip(ops, loc, *ends)
            if not is_standard:
                loc, rest, scale = extremes.zoomed(ops, ends[0], ends[1], mode, loc, scale)

        arguments = [
            _standardised(ops, x, loc, rest, scale) if k in function.points else x
            for k, x in enumerate(given)
        ]
        if ends:
            arguments.append(extremes.width(ops, ends[0], ends[1], scale))
        y = self._of_standard(name, arguments, options)
        if function.result == "from the mode":
            return clip(ops, follow_loc_and_scale(ops, "located", y, mode, scale), *ends)
        if function.log_form and not is_literal(scale, 1):
            log_y = partial(self._of_standard, function.log_form, arguments, options)
            return extremes.density(ops, y, log_y, scale)
        found = follow_loc_and_scale(ops, function.result, y, loc, scale)
        if function.at_extremes and not is_standard:
            return function.at_extremes(self, found, arguments, *given, loc, given_scale)
        return found

    def _of_standard(self, name: str, arguments: list[Value], options: Sequence[Value]) -> Value:
        body = RECORDS[name].body
        if isinstance(body, Recipe):
            return body.for_method(name, self.method).apply(self.ops, self.family, *arguments)
        return body(self, *arguments, *options)


def _standardised(ops: Primitives, x: Value, loc: Value, rest: Value | None, scale: Value) -> Value:
    """(x − loc − rest)/scale."""
    if is_literal(scale, 1):
        return x if is_literal(loc, 0) else ops.add(x, -loc)
    if is_literal(loc, 0):
        return ops.divide(x, scale)
    z = extremes.standardise(ops, x, loc, scale)
    return z if rest is None else z - rest / scale


def clip(ops: Primitives, x: Value, low: Value, high: Value) -> Value:
    """The nearest value to x from low to high. NaN stays NaN."""
    return ops.where(low > x, low, ops.where(high < x, high, x))


def locate(ops: Primitives, z: Value, loc: Value, scale: Value) -> Value:
    """A quantile, from the standard distribution's."""
    return follow_loc_and_scale(ops, "located", z, loc, valid_scale(ops, scale))


def follow_loc_and_scale(
    ops: Primitives, result: Result, y: Value, loc: Value, scale: Value
) -> Value:
    if is_literal(scale, 1):
        return ops.add(y, loc) if result == "located" and not is_literal(loc, 0) else y
    if result == "located":
        return extremes.located(ops, y, loc, scale)
    if result == "per scale":
        return ops.divide(y, scale)
    if result in ("minus log scale", "plus log scale"):
        log = extremes.log_of(ops, scale)
        return y - log if result == "minus log scale" else y + log
    return ops.multiply(ops.multiply(y, scale), scale) if result == "times variance" else y


def valid_scale(ops: Primitives, scale: Value) -> Value:
    """The scale, or NaN where it is not above 0. A number stays a number."""
    if isinstance(scale, float):
        return scale if scale > 0 else math.nan
    return ops.nan_unless(scale > 0, scale)
