"""Turns a traced function into a sqlglot expression."""

import math
from collections.abc import Callable, Mapping
from typing import Any

from sqlglot import exp

from approxnorm._math.primitives.base import Value
from approxnorm.integrations._trace import Hidden, Node, name_shared

from ._dialects import Dialect, Layer, call

# Each operator's class, and how tightly it binds.
_BINARY: Mapping[str, tuple[Callable[..., Any], int]] = {
    "or": (exp.Or, 1),
    "and": (exp.And, 2),
    "==": (exp.EQ, 4),
    "<": (exp.LT, 4),
    "<=": (exp.LTE, 4),
    ">": (exp.GT, 4),
    ">=": (exp.GTE, 4),
    "+": (exp.Add, 5),
    "-": (exp.Sub, 5),
    "*": (exp.Mul, 6),
    # Both sides are doubles already, so sqlglot need not cast them.
    "/": (lambda **sides: exp.Div(**sides, typed=True), 6),
}
_NOT, _NEGATION, _ATOM = 3, 7, 8


def write(dialect: Dialect, prefix: str, root: Node) -> Any:
    """A term that can stand beside any operator. It names values by the prefix and a number."""
    return _Scope(dialect, prefix).part(root, _ATOM)


class _Scope:
    """SQL has no local variables, and writing out every use of a value is long and slow.

    So a value that is used often gets a name, in whatever way the dialect has.
    """

    def __init__(self, dialect: Dialect, prefix: str) -> None:
        self._prefix = prefix
        self._dialect = dialect
        self._names: dict[Node, str] = {}

    def with_names(self, root: Node) -> Any:
        layers: list[Layer] = []
        for nodes in name_shared(root, self._dialect.max_repeated):
            layers.append({})
            for node in nodes:
                name = f"{self._prefix}{len(self._names)}"
                layers[-1][name] = self._build(node)
                self._names[node] = name
        return self._dialect.bind(layers, self._build(root))

    def _build(self, value: Value) -> Any:
        if isinstance(value, str):
            return exp.Literal.string(value)
        if not isinstance(value, Node):
            return self._dialect.number(value)
        if value in self._names:
            return exp.column(self._names[value])
        op, args = value.op, value.args
        if op in _BINARY:
            make, binding = _BINARY[op]
            # Floating-point operators do not associate, so the right side keeps its brackets.
            return make(
                this=self.part(args[0], binding), expression=self.part(args[1], binding + 1)
            )
        match op:
            case "input" if isinstance(args[0], Hidden):
                return write(self._dialect, self._prefix, args[0].node)
            case "input":
                return self._dialect.read(args[0])
            case "has_type":
                return self._dialect.has_type(*args)
            case "decimal":
                return self._dialect.decimal(self._dialect.column(args[0]), args[1])
            case "to_decimal":
                return self._dialect.decimal(self._build(args[0]), args[1])
            case "whole":
                return self._dialect.cast(self._build(args[0]), self._dialect.widest_integer)
            case "apart":
                return _Scope(self._dialect, self._prefix).with_names(args[0].node)
            case "double":
                return self._dialect.double(self._build(args[0]))
            case "where":
                return self._case(value)
            case "neg":
                return exp.Neg(this=self.part(args[0], _ATOM))
            case "not":
                return exp.Not(this=self.part(args[0], _ATOM))
            case "isnull":
                return exp.Is(this=self.part(args[0], _ATOM), expression=exp.Null())
            case "isnan":
                return self._dialect.is_nan(self.part(args[0], _NEGATION))
        return call(self._dialect.functions.get(op, op.upper()), *map(self._build, args))

    def part(self, value: Value, needed: int) -> Any:
        """The value, in brackets unless it binds as tightly as needed."""
        binding = _ATOM
        if isinstance(value, float) and math.copysign(1, value) < 0:
            binding = _NEGATION
        elif isinstance(value, Node) and value not in self._names:
            loose = {"neg": _NEGATION, "not": _NOT, "isnull": _NOT, "isnan": _NOT}
            binding = _BINARY[value.op][1] if value.op in _BINARY else loose.get(value.op, _ATOM)
        return self._build(value) if binding >= needed else exp.Paren(this=self._build(value))

    def _case(self, value: Value) -> Any:
        branches, typed = [], False
        while isinstance(value, Node) and value.op == "where" and value not in self._names:
            condition, yes, value = value.args
            branches.append((self._build(condition), self._build(yes)))
            typed |= isinstance(yes, Node)
        typed |= isinstance(value, Node)
        default = self._build(value) if typed else self._dialect.number(value, alone=True)
        return self._dialect.case(branches, default)
