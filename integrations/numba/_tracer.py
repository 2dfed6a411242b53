"""Writes the portable mathematics as Python statements on one float64, for Numba to compile."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import takewhile
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from approxnorm._math.primitives.base import ScalarPrimitives, Value
from approxnorm._math.primitives.inline import InlineExp
from approxnorm.integrations._trace import Node, Tracer, count_uses

from ._intrinsics import polynomial, select

# Any other operation is an operator, or the function of `math` that has its name.
_SOURCE = {
    "input": "{0}",
    "neg": "-{0}",
    "not": "not {0}",
    "and": "{0} & {1}",
    "or": "{0} | {1}",
    "where": "select({0}, {1}, {2})",
    "min": "select({0} > {1}, {1}, {0})",
    "max": "select({0} < {1}, {1}, {0})",
    "abs": "abs({0})",
    "round": "np.rint({0})",
    # Added to 2⁵², a whole number lands in the low bits. From there it moves to the exponent.
    "power_of_two": (
        "np.int64(np.float64({0} + (2.0**52 + 1023)).view(np.int64) << 52).view(np.float64)"
    ),
    "leading_half": "np.int64(np.float64({0}).view(np.int64) & -(2**27)).view(np.float64)",
    "floats_apart": "np.float64({0}).view(np.uint64) - np.float64({1}).view(np.uint64)",
    "has_row": "{1} < np.uint64(len({0}))",
    "truncate": "int({0})",
    "search": "np.searchsorted({0}, {1}, side='right') - 1",
    # Whatever a caller's `fastmath` makes of NaN, the index stays inside the table.
    "take": "{0}[min(np.uint64({1}), np.uint64(len({0}) - 1))]",
    "polynomial": "polynomial({0}, {1}, {2})",
}

_FEW = 3

# The branches that lead to a statement: for each, its `where` and whether the condition holds.
_Scope: TypeAlias = tuple[tuple[int, bool], ...]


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


def statements(root: Node, namespace: dict[str, Any]) -> list[str]:
    """Lines that leave the root in `value`. The tables that they read go into the namespace."""
    namespace.update(
        select=select, polynomial=polynomial, math=math, np=np, inf=math.inf, nan=math.nan
    )
    nodes = list(count_uses(root))
    names = {node: f"v{k}" for k, node in enumerate(nodes)} | {root: "value"}
    branches = {node for node in nodes if node.op == "where" and _is_branch(node)}
    by_scope, scopes = defaultdict(list), _scopes(nodes, branches)
    for node in nodes:
        by_scope[scopes[node]].append(node)

    def source(value: Value) -> str:
        if isinstance(value, np.ndarray):
            namespace[f"table{id(value)}"] = np.ascontiguousarray(value)
            return f"table{id(value)}"
        if isinstance(value, str):
            return value
        return names[value] if isinstance(value, Node) else f"({float(value)})"

    def lines(scope: _Scope) -> Iterator[str]:
        indent = "    " * len(scope)
        for node in by_scope[scope]:
            if node in branches:
                for holds, header in [(True, f"if {source(node.args[0])}:"), (False, "else:")]:
                    yield indent + header
                    yield from lines((*scope, (id(node), holds)))
                    yield f"{indent}    {names[node]} = {source(node.args[1 if holds else 2])}"
                continue
            generic = f"{{0}} {node.op} {{1}}" if len(node.args) == 2 else f"math.{node.op}({{0}})"
            arguments = map(source, node.args)
            yield f"{indent}{names[node]} = {_SOURCE.get(node.op, generic).format(*arguments)}"

    return list(lines(()))


def _scopes(nodes: list[Node], branches: set[Node]) -> dict[Node, _Scope]:
    """The innermost branch that holds all of each node's uses. The root comes last."""
    scopes: dict[Node, _Scope] = {nodes[-1]: ()}
    for node in reversed(nodes):
        for place, arg in enumerate(node.args):
            if isinstance(arg, Node):
                use = scopes[node]
                if place and node in branches:
                    use = (*use, (id(node), place == 1))
                pairs = zip(use, scopes.get(arg, use), strict=False)
                scopes[arg] = tuple(a for a, _ in takewhile(lambda pair: pair[0] == pair[1], pairs))
    return scopes
