"""The steps that SQL and Spark's columns share, in turning a call into a traced graph."""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import or_
from typing import Any

from approxnorm._core.operands import as_number, is_number
from approxnorm._core.operation import Operation
from approxnorm._math.primitives.base import Value

from ._trace import Node, Tracer

# How many nodes Spark may compute again rather than name a value. Naming one takes a lambda, which
# is slow, but repeating too much makes a function too long for the JVM to compile. Set by timing.
SPARK_MAX_REPEATED = 30
# The names of the types that Spark would cast to a double although they are not numbers.
SPARK_NOT_NUMBERS = "^(string|char|varchar|timestamp)"


def read_operands(
    tracer: Tracer, given: Sequence[Any], as_column: Callable[..., Any], expected: Sequence[str]
) -> list[Value]:
    """The column, loc and scale, as the tracer's inputs and as numbers.

    `as_column(value, label)` gives the engine's column, or None if the value is not one. `expected`
    says, for an error, what the column may be and what loc and scale may be.
    """
    operands = []
    for value, label in zip(given, ("column", "loc", "scale"), strict=True):
        is_parameter = label != "column"
        if (column := as_column(value, label)) is not None:
            operands.append(tracer.input(column))
        elif is_parameter and is_number(value):
            operands.append(as_number(value, label))
        else:
            raise TypeError(f"{label} must be {expected[is_parameter]}, not {type(value).__name__}")
    return operands


def trace_on_doubles(tracer: Tracer, operation: Operation, *inputs: Value) -> Node:
    return null_for_null(tracer, operation.on_engine(tracer, *inputs), inputs)


def null_for_null(tracer: Tracer, result: Node, operands: Sequence[Value]) -> Node:
    """The result, or NULL if any of the operands is."""
    nulls = [tracer.node("isnull", operand) for operand in operands if isinstance(operand, Node)]
    return tracer.where(reduce(or_, nulls), None, result) if nulls else result
