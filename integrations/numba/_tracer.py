"""Traces the portable mathematics on one float64, and decides which of its choices are jumps."""

import math
from itertools import takewhile
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from approxnorm._math.primitives.base import ScalarPrimitives, Value
from approxnorm._math.primitives.inline import InlineExp
from approxnorm.integrations._trace import Node, Tracer, count_uses

_FEW = 3

# The branches that lead to a statement: for each, its `where` and whether the condition holds.
Scope: TypeAlias = tuple[tuple[int, bool], ...]


class ScalarTracer(InlineExp, Tracer, ScalarPrimitives):
    fuses = True
    extra_exponent = 96

    def skip_for_nan(self, operand: Value, result: Value) -> Value:
        """Comparing NaN raises a flag, which `numba.vectorize` would report as a warning."""
        if result.op == "where" and result.args[0].op == "has_row":
            # NaN has no row, so a value that is in the table need not pay for the test.
            has_row, inside, beyond = result.args
            return self.where(has_row, inside, self.skip_for_nan(operand, beyond))
        return self.nan_unless(self.is_number(operand), result)

    def minus_log(self, q: Value) -> Value:
        # Given a choice of arguments, LLVM would take the logarithm of 0 too, and raise a flag.
        return self.where(q > 0, -self.log(self.abs(q) + self.where(q > 0, 0.0, 1.0)), math.inf)

    def power_of_two(self, whole: Value) -> Value:
        return self.node("power_of_two", whole)

    def leading_half(self, x: Value) -> Value:
        return self.node("leading_half", x)

    def truncate(self, x: Value) -> Value:
        return self.node("truncate", x)

    def search(self, rising: NDArray[np.floating], x: Value) -> Value:
        return self.node("search", rising, x)

    def take(self, column: NDArray[np.floating], index: Value) -> Value:
        return self.node("take", column, index)

    def nearest_polynomial(
        self, table: NDArray[np.floating], step: float, x: Value, beyond: Value
    ) -> Value:
        # From `first` on, floats are one step apart. So their bits count the steps, and one test of
        # that count keeps out all that has no row, NaN too.
        first = 2.0**52 * step
        shift = first + len(table) // 2 * step
        row = self.node("floats_apart", x + shift, first)
        inside = self.node("polynomial", table, row, x - ((x + shift) - shift))
        return self.where(self.node("has_row", table, row), inside, beyond)


def _is_branch(where: Node) -> bool:
    """Whether one side must be skipped, or is enough work to be worth it. If not, both are run."""
    if where.args[0].op == "has_row":
        return True
    yes, no = (
        set(count_uses(side)) if isinstance(side, Node) else set() for side in where.args[1:]
    )
    return len((yes ^ no) - set(count_uses(where.args[0]))) > _FEW


def find_scopes(root: Node) -> tuple[dict[Node, Scope], set[Node]]:
    """The innermost branch that holds all of each node's uses, and the nodes that branch.

    In the first, each node comes before its arguments.
    """
    nodes = list(count_uses(root))[::-1]
    branches = {node for node in nodes if node.op == "where" and _is_branch(node)}
    scopes: dict[Node, Scope] = {root: ()}
    for node in nodes:
        for place, arg in enumerate(node.args):
            if isinstance(arg, Node):
                use = scopes[node]
                if place and node in branches:
                    use = (*use, (id(node), place == 1))
                pairs = zip(use, scopes.get(arg, use), strict=False)
                scopes[arg] = tuple(a for a, _ in takewhile(lambda pair: pair[0] == pair[1], pairs))
    return {node: scopes[node] for node in nodes}, branches
