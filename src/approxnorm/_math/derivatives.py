"""What the derivative rules in functions/ are written with, for engines that differentiate.

An approximation's pieces have the right values but not the right curvature. So an engine takes its
first derivatives from the rules. Those use the engine's arithmetic and our own functions, which
have rules in turn, and so every higher order follows.

A rule never multiplies 0 by infinity where the true derivative is finite, on either side of a
`where`, since an engine differentiates both sides. Where an infinite bound or a probability of 0 or
1 makes the result infinite, the derivative is taken as 0, so that a caller can mask it out.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

from . import extreme_rules
from .evaluation import Normal, valid_scale
from .families.formula import Formula
from .primitives.array import ArrayPrimitives
from .primitives.base import VANISHES, Value, is_literal
from .records import RECORDS

# call(name, method, options, *operands) is one of our functions, with its rules attached.
Call: TypeAlias = Callable[..., Value]
Partials: TypeAlias = extreme_rules.Partials

# The |z| from which the Gaussian density is 0, and from which the paper's heavy-tailed one is.
_VANISHES = {"float64": (VANISHES, 1e100), "float32": (15.0, 1e10)}


class Derivatives(Normal):
    """The derivatives of one function, by one method.

    A formula method has the derivatives of its own cdf. The others have the true normal's.
    """

    ops: ArrayPrimitives

    def __init__(
        self, ops: ArrayPrimitives, call: Call, name: str, method: str, options: Sequence[object]
    ) -> None:
        super().__init__(ops, method)
        self.function, self._options, self._call = RECORDS[name], options, call
        self.formula = family if isinstance(family := self.family, Formula) else None
        # The |z| from which the density is 0.
        self.vanishes = _VANISHES[ops.dtype][bool(self.formula and self.formula.saturates)]

    def partials(self, operands: Sequence[Value]) -> Partials:
        """The function's partial derivatives at these operands. loc and scale may be floats."""
        ops, function = self.ops, self.function
        if (rule := function.partials) is None:
            raise NotImplementedError(f"{function.name} has no derivative rules")
        checked = "" if function.takes_zero_scale else "scale"
        pairs = zip(operands, function.roles, strict=True)
        valid = [valid_scale(ops, each) if role == checked else each for each, role in pairs]
        protected = partial(
            extreme_rules.zoomed, ops, function, lambda given: rule(self, *given, *self._options)
        )
        return extreme_rules.halved(ops, function, protected, valid)

    def call(self, name: str, operands: Sequence[Value]) -> Value:
        return self._call(name, self.method if self.formula else "full", (), *operands)

    def value(self, *operands: Value) -> Value:
        """The function itself, by the method that the user chose."""
        return self._call(self.function.name, self.method, self._options, *operands)

    def without_infinity(self, value: Value) -> tuple[Value, Value]:
        """Where the value is infinite, and the value with 0 in those places."""
        infinite = self.ops.apply("isinf", value)
        return infinite, self.ops.where(infinite, 0.0, value)

    def over(self, value: Value, scale: Value) -> Value:
        return value if is_literal(scale, 1) else value / scale

    def clamped_ratio(
        self, distance: Value, scale: Value, low: float, high: float
    ) -> tuple[Value, Value]:
        """distance/scale clamped to [low, high], and the scale with 1 wherever it was clamped.

        Beyond those limits the derivative is 0, and the true operands could overflow on the way.
        """
        ops = self.ops
        if (low, high) == (-math.inf, math.inf):
            return self.over(distance, scale), scale
        # An infinite limit is not multiplied, since `jax.debug_infs` would report that.
        below = distance < (low if low == -math.inf else low * scale)
        above = distance > (high if high == math.inf else high * scale)
        if not isinstance(scale, float):
            scale = ops.where(below | above, 1.0, scale)
        z = self.over(ops.where(below | above, 0.0, distance), scale)
        return ops.where(below, low, ops.where(above, high, z)), scale
