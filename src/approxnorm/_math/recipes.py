"""The body of a function of one argument, as one of a family's base functions and two factors."""

import math
from typing import NamedTuple

from .families import family_of
from .primitives.base import Primitives, Value


class Recipe(NamedTuple):
    """f(x) = result_factor · base(argument_factor · x)."""

    base: str  # the name of a family's method
    argument_factor: float = 1.0
    result_factor: float = 1.0
    # For an inverse, the closed interval on which the base has an answer.
    domain: tuple[float, float] | None = None

    def for_method(self, name: str, method: str) -> "Recipe":
        """If the method's family has its own function of this name, that replaces the recipe."""
        if not hasattr(family_of(method), name):
            return self
        if self.domain is None:
            return Recipe(name)
        low, high = sorted(end / self.argument_factor for end in self.domain)
        return Recipe(name, domain=(low, high))

    def apply(self, ops: Primitives, distribution: object, x: Value) -> Value:
        """`distribution` is the object that has the base: a family, or a relative of the normal."""
        base, argument = getattr(distribution, self.base), times(x, self.argument_factor)
        if self.domain is not None:
            low, high = self.domain
            valid = argument <= high if low == -math.inf else (argument >= low) & (argument <= high)
            result = ops.nan_unless(valid, base(ops.into_domain(argument, low, high)))
            return times(result, self.result_factor)
        result = times(base(argument), self.result_factor)
        if ops.keeps_nan and getattr(distribution, "keeps_nan", False):
            return result
        return ops.nan_unless(ops.is_number(x), result)


def times(x: Value, factor: float) -> Value:
    # 0 − x rather than −x, so that isf(½) is +0, as in SciPy.
    return x if factor == 1 else 0.0 - x if factor == -1 else x * factor
