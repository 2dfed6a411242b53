"""Writes a traced graph as LLVM's instructions.

Given the same steps as Python source, Numba would spend seconds on typing them one by one.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import typeof, types
from numba.core import cgutils, imputils
from numba.extending import intrinsic, register_jitable

from approxnorm._math.primitives.base import ROW_TERMS, Value
from approxnorm.integrations._trace import Node

from ._tracer import Scope, find_scopes

_FLOAT, _INTEGER, _LANE, _TRUTH = ir.DoubleType(), ir.IntType(64), ir.IntType(32), ir.IntType(1)
_PAIR = ir.VectorType(_FLOAT, 2)
_ARITHMETIC = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv"}
_COMPARISONS = ("<", "<=", ">", ">=", "==")


def intrinsic_for(root: Node, input_names: Sequence[str]) -> Any:
    """A function for Numba that computes the root from a tuple of the inputs, as float64."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given = cgutils.unpack_tuple(builder, arguments[0])
        return _Writer(context, builder, root, dict(zip(input_names, given, strict=True))).write()

    return intrinsic(lambda _, inputs: (types.float64(inputs), emit))


@intrinsic  # type: ignore[untyped-decorator]
def not_none(_: Any, optional: Any) -> Any:
    """The value of an Optional. Numba's cast to that signature raises `TypeError` for None."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return imputils.impl_ret_borrowed(context, builder, optional.type, arguments[0])

    return optional.type(optional.type), emit


@register_jitable  # type: ignore[untyped-decorator]
def _search(rising: Any, x: float) -> Any:
    return np.searchsorted(rising, x, side="right") - 1


class _Writer:
    """A node with the operation "take" is written by the method `op_take`, and so on."""

    def __init__(self, context: Any, builder: Any, root: Node, inputs: dict[str, Any]) -> None:
        self._context, self._builder, self._root, self._inputs = context, builder, root, inputs
        scopes, self._branches = find_scopes(root)
        self._nodes_in: dict[Scope, list[Node]] = defaultdict(list)
        for node in reversed(scopes):
            self._nodes_in[scopes[node]].append(node)
        self._values: dict[Node, Any] = {}

    def write(self) -> Any:
        self._write_scope(())
        return self._values[self._root]

    def _write_scope(self, scope: Scope) -> None:
        for node in self._nodes_in[scope]:
            if node in self._branches:
                self._values[node] = self._branch(node, scope)
            else:
                self._values[node] = self._step(node.op, *map(self._value, node.args))

    def _value(self, arg: Value) -> Any:
        """A table or an input's name stays as it is."""
        if isinstance(arg, Node):
            return self._values[arg]
        return _FLOAT(arg) if isinstance(arg, float) else arg

    def _branch(self, where: Node, scope: Scope) -> Any:
        builder, (condition, *sides), incoming = self._builder, where.args, []
        with builder.if_else(self._truth(self._value(condition))) as blocks:
            for block, side, holds in zip(blocks, sides, (True, False), strict=True):
                with block:
                    self._write_scope((*scope, (id(where), holds)))
                    incoming.append((self._value(side), builder.block))
        chosen = builder.phi(_FLOAT)
        for value, block in incoming:
            chosen.add_incoming(value, block)
        return chosen

    def _step(self, op: str, *args: Any) -> Any:
        if op in _ARITHMETIC:
            return getattr(self._builder, _ARITHMETIC[op])(*args)
        if op in _COMPARISONS:
            return self._builder.fcmp_ordered(op, *args)
        if method := getattr(self, f"op_{op}", None):
            return method(*args)
        return self._call(getattr(math, op), [types.float64], args)

    def _call(self, function: Callable[..., Any], kinds: list[Any], args: Sequence[Any]) -> Any:
        """Call a function that Numba knows."""
        typing = self._context.typing_context
        known = typing.resolve_value_type(function)
        signature = typing.resolve_function_type(known, tuple(kinds), {})
        return self._context.get_function(known, signature)(self._builder, args)

    def _truth(self, condition: Any) -> Any:
        """The tracer has made a float of any constant, True and False included."""
        is_constant = isinstance(condition, ir.Constant)
        return _TRUTH(bool(condition.constant)) if is_constant else condition

    def _bits(self, x: Any) -> Any:
        return self._builder.bitcast(x, _INTEGER)

    def _constant(self, table: Any) -> tuple[Any, Any]:
        """Numba's type for the table, and its value."""
        table = np.ascontiguousarray(table)
        kind = typeof(table).copy(readonly=True)
        return kind, self._context.make_constant_array(self._builder, kind, table)

    def _address(self, table: Any, *indices: Any) -> Any:
        context, builder, (kind, value) = self._context, self._builder, self._constant(table)
        array = context.make_array(kind)(context, builder, value)
        return cgutils.get_item_pointer(
            context, builder, kind, array, indices, boundscheck=context.enable_boundscheck
        )

    def op_input(self, name: str) -> Any:
        return self._inputs[name]

    def op_neg(self, x: Any) -> Any:
        return self._builder.fneg(x)

    def op_not(self, condition: Any) -> Any:
        return self._builder.not_(condition)

    def op_and(self, *conditions: Any) -> Any:
        return self._builder.and_(*map(self._truth, conditions))

    def op_or(self, *conditions: Any) -> Any:
        return self._builder.or_(*map(self._truth, conditions))

    def op_where(self, condition: Any, yes: Any, no: Any) -> Any:
        """A choice with no jump, which would be mispredicted half the time for the sign of x."""
        chosen = self._builder.select(self._truth(condition), yes, no)
        chosen.set_metadata("unpredictable", self._builder.module.add_metadata([]))
        return chosen

    def op_min(self, x: Any, limit: Any) -> Any:
        return self.op_where(self._step(">", x, limit), limit, x)

    def op_max(self, x: Any, limit: Any) -> Any:
        return self.op_where(self._step("<", x, limit), limit, x)

    def op_abs(self, x: Any) -> Any:
        return self._step("fabs", x)

    def op_round(self, x: Any) -> Any:
        return self._builder.call(
            self._builder.module.declare_intrinsic("llvm.rint", [_FLOAT]), [x]
        )

    def op_power_of_two(self, whole: Any) -> Any:
        # Added to 2⁵², a whole number lands in the low bits. From there it moves to the exponent.
        shifted = self._bits(self._builder.fadd(whole, _FLOAT(2.0**52 + 1023)))
        return self._builder.bitcast(self._builder.shl(shifted, _INTEGER(52)), _FLOAT)

    def op_leading_half(self, x: Any) -> Any:
        return self._builder.bitcast(self._builder.and_(self._bits(x), _INTEGER(-(2**27))), _FLOAT)

    def op_floats_apart(self, x: Any, y: Any) -> Any:
        return self._builder.sub(self._bits(x), self._bits(y))

    def op_has_row(self, table: Any, row: Any) -> Any:
        return self._builder.icmp_unsigned("<", row, _INTEGER(len(table)))

    def op_truncate(self, x: Any) -> Any:
        return self._builder.fptosi(x, _INTEGER)

    def op_search(self, rising: Any, x: Any) -> Any:
        kind, value = self._constant(rising)
        return self._call(_search, [kind, types.float64], [value, x])

    def op_take(self, column: Any, index: Any) -> Any:
        # Whatever a caller's `fastmath` makes of NaN, the index stays inside the table.
        index = self._builder.select(
            self.op_has_row(column, index), index, _INTEGER(len(column) - 1)
        )
        return self._builder.load(self._address(column, index))

    def op_polynomial(self, table: Any, row: Any, x: Any) -> Any:
        """The polynomial in a row of the table.

        Its even and its odd terms are summed in the two lanes of one vector, which halves the work.
        """
        builder = self._builder
        first_pair = builder.bitcast(self._address(table, row, _INTEGER(0)), _PAIR.as_pointer())
        total, *pairs = (
            builder.load(builder.gep(first_pair, [_LANE(k)]), align=8)
            for k in reversed(range(ROW_TERMS // 2))
        )
        square, squares = builder.fmul(x, x), _PAIR(None)
        for lane in range(2):
            squares = builder.insert_element(squares, square, _LANE(lane))
        for pair in pairs:
            total = builder.fadd(builder.fmul(total, squares), pair)
        even, odd = (builder.extract_element(total, _LANE(lane)) for lane in range(2))
        return builder.fadd(builder.fmul(odd, x), even)
