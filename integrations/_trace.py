"""Records the portable mathematics as a graph, for engines that take an expression or source."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, Literal, NamedTuple

from approxnorm._math.primitives.base import Primitives, Value


def _operator(symbol: str, reflected: bool = False) -> Callable[["Node", Value], Any]:
    def method(self: "Node", other: Value) -> Value:
        return self.tracer.node(symbol, *((other, self) if reflected else (self, other)))

    return method


class Node:
    """One operation on other nodes and on constants."""

    def __init__(self, tracer: "Tracer", op: str, args: tuple[Value, ...]) -> None:
        self.tracer, self.op, self.args = tracer, op, args

    __add__, __radd__ = _operator("+"), _operator("+", reflected=True)
    __sub__, __rsub__ = _operator("-"), _operator("-", reflected=True)
    __mul__, __rmul__ = _operator("*"), _operator("*", reflected=True)
    __truediv__, __rtruediv__ = _operator("/"), _operator("/", reflected=True)
    __lt__, __le__, __gt__, __ge__ = map(_operator, ["<", "<=", ">", ">="])
    __and__, __or__ = _operator("and"), _operator("or")
    __eq__ = _operator("==")

    def __hash__(self) -> int:
        return id(self)

    def __neg__(self) -> Value:
        return self.args[0] if self.op == "neg" else self.tracer.node("neg", self)

    def __invert__(self) -> Value:
        return self.tracer.node("not", self)


class Hidden(NamedTuple):
    """A node as an argument that is not part of its user's graph."""

    node: Node


class Tracer(Primitives):
    """Primitives that build nodes. The same operation on the same arguments is the same node."""

    # Whether an overflow or an underflow ends the query.
    has_range_errors = False
    # For _exact_columns.py. What the engine can subtract exactly: decimals of a fixed width or of
    # any, or only integers. And the size below which it can cast a double to an integer.
    arithmetic: Literal["fixed", "any width", "integers"] = "fixed"
    integer_limit = 2.0**63

    def __init__(self) -> None:
        super().__init__()
        self._nodes: dict[tuple[object, ...], Node] = {}

    def node(self, op: str, *args: Value) -> Value:
        args = tuple(float(arg) if isinstance(arg, int | float) else arg for arg in args)
        simpler = _simplify(op, *args) if len(args) == 2 else None
        if simpler is not None:
            return simpler
        key = (op, *(repr(arg) if isinstance(arg, float) else id(arg) for arg in args))
        return self._nodes.setdefault(key, Node(self, op, args))

    def input(self, source: object) -> Value:
        """A value that the engine supplies."""
        return self.node("input", source)

    def apart(self, function: Callable[..., Value], *operands: Value) -> Value:
        """The function of the operands, in a scope of its own.

        Only in such a scope does SQL name a value, and then only in the rows that reach the scope.
        """
        inputs = [self.input(Hidden(each)) if isinstance(each, Node) else each for each in operands]
        return self.node("apart", Hidden(function(*inputs)))

    def where(self, condition: Value, yes: Value, no: Value) -> Value:
        return self.node("where", condition, yes, no)

    def for_gradient(self, condition: Value, yes: Value, no: Value) -> Value:
        return no

    def piecewise(
        self,
        before: Sequence[Value],
        rows: Sequence[Sequence[float]],
        function: Callable[..., Value],
    ) -> Value:
        # These engines evaluate only the chosen side of a `where`. So choosing once among whole
        # formulas is cheaper than choosing each coefficient.
        result = function(*rows[-1])
        for condition, row in zip(before[::-1], rows[-2::-1], strict=True):
            result = self.where(condition, function(*row), result)
        return result

    def apply(self, function: str, x: Value) -> Value:
        return self.node(function, x)

    def at_least(self, x: Value, limit: float) -> Value:
        return max(x, limit) if isinstance(x, float) else self.node("max", x, limit)

    def at_most(self, x: Value, limit: float) -> Value:
        return self.node("min", x, limit)

    def add(self, x: Value, y: Value) -> Value:
        return x - (-y) if isinstance(y, Node) and y.op == "neg" else x + y

    def abs(self, x: Value) -> Value:
        return self.node("abs", x.args[0] if x.op == "neg" else x)


def _simplify(op: str, left: Value, right: Value) -> Value:
    """Drops the terms whose coefficient is 0, or returns None."""
    zero_left, zero_right = (isinstance(side, float) and side == 0 for side in (left, right))
    if op in ("+", "-") and zero_right:
        return left
    if op == "+" and zero_left:
        return right
    return 0.0 if op == "*" and zero_left else None


def count_uses(root: Node) -> Counter[Node]:
    """How often each node under the root is an argument. Arguments come before their users."""
    uses: Counter[Node] = Counter()

    def visit(node: Value) -> None:
        if isinstance(node, Node):
            if node not in uses:
                for arg in node.args:
                    visit(arg)
            uses[node] += 1

    visit(root)
    return uses


def name_shared(root: Node, max_repeated: int) -> list[list[Node]]:
    """The nodes worth a name, in layers that each depend on earlier ones only.

    These are the inputs, which make up the first layer, and every node that would otherwise have
    more than `max_repeated` of its parts written out again.
    """
    layers: list[list[Node]] = []
    depth: dict[Node, int] = {}
    size: dict[Node, int] = {}
    for node, uses in count_uses(root).items():
        inner = [arg for arg in node.args if isinstance(arg, Node)]
        depth[node] = max((depth[arg] for arg in inner), default=0)
        size[node] = 1 + len(node.args) - len(inner) + sum(size[arg] for arg in inner)
        if node.op == "input" or (uses - 1) * (size[node] - 1) > max_repeated:
            if depth[node] == len(layers):
                layers.append([])
            layers[depth[node]].append(node)
            depth[node], size[node] = depth[node] + 1, 1
    return layers
