"""Builds a Spark column: from Spark's own operations, or as an Arrow UDF over the kernel."""

import operator
from collections.abc import Callable, Mapping
from functools import reduce
from itertools import chain
from typing import Any

import numpy as np
from pyspark.sql import Column
from pyspark.sql import functions as sf

from approxnorm._backend.runtime import without_helper_threads
from approxnorm._core.operation import Operation, checked_operation
from approxnorm._math.families import family_of
from approxnorm._math.primitives.base import Value
from approxnorm.integrations import _query
from approxnorm.integrations._exact_columns import TYPE_NAMES, Width, with_all_digits
from approxnorm.integrations._trace import Hidden, Node, Tracer, name_shared

_EXPECTED = "a Column or a name", "a number, a Column or a name"
# Any other operation is Spark's function of the same name.
_OPERATIONS: Mapping[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "and": operator.and_,
    "or": operator.or_,
    "not": operator.invert,
    "neg": operator.neg,
    "min": sf.least,
    "max": sf.greatest,
    "where": lambda condition, yes, no: sf.when(condition, yes).otherwise(no),
    "input": lambda given: given.cast("double"),
    "has_type": lambda given, kind: sf.typeof(given).rlike(TYPE_NAMES[kind]),
    "decimal": lambda given, width: given.cast(width.sql),
    "to_decimal": lambda value, width: sf.lit(value).cast(width.sql),
    "whole": lambda double: double.cast("bigint"),
    "apart": lambda value: value,
    "double": lambda exact: exact.cast("double"),
}


def build(name: str, column: Any, loc: Any, scale: Any, method: str) -> Any:
    operation, tracer = checked_operation(name, method, (column, loc, scale)), Tracer()
    operands = _query.read_operands(tracer, (column, loc, scale), _as_column, _EXPECTED)
    compute = _on_kernel if family_of(method).reads_tables else _native

    def plain(*doubles: Value) -> Value:
        given = [float(each) if isinstance(each, float) else _render(each, {}) for each in doubles]
        return tracer.input(compute(operation, given))

    # The tests for decimals stay outside the lambdas of `_native`, so Spark drops them for doubles.
    result = with_all_digits(tracer, operation, plain, *operands)
    # Otherwise the column's name would be the whole formula.
    return _render(result, {}).alias(f"{name}({column})" if isinstance(column, str) else name)


def _as_column(value: Any, label: str) -> Any:
    if isinstance(value, str):
        value = sf.col("`" + value.replace("`", "``") + "`")
    if not isinstance(value, Column):
        return None
    # A cast alone would read a timestamp as seconds, and parse text. `positive` refuses all but
    # numbers and text. Spark settles the test for text when it plans the query.
    refusal = sf.raise_error(f"{label} must hold real numbers, not text; cast it to double first")
    is_text = sf.typeof(value).rlike(_query.SPARK_NOT_NUMBERS)
    return sf.when(is_text, refusal).otherwise(sf.positive(value))


def _render(value: Value, columns: dict[Node, Any]) -> Any:
    """A column, unless the value is text or a type. `columns` holds the nodes that have one."""
    if isinstance(value, Hidden):
        return _render(value.node, columns)
    if not isinstance(value, Node):
        return value if isinstance(value, str | Width) else sf.lit(value)
    if value not in columns:
        function = _OPERATIONS.get(value.op) or getattr(sf, value.op)
        columns[value] = function(*(_render(arg, columns) for arg in value.args))
    return columns[value]


def _native(operation: Operation, operands: list[Any]) -> Any:
    tracer = Tracer()
    inputs = [value if isinstance(value, float) else tracer.input(value) for value in operands]
    root = _query.trace_on_doubles(tracer, operation, *inputs)
    sources, *layers = name_shared(root, _query.SPARK_MAX_REPEATED)
    columns: dict[Node, Any] = {}

    def bind(start: Any, nodes: list[Node], remaining: list[Node]) -> Any:
        def body(variable: Any) -> Any:
            for k, node in enumerate(nodes):
                columns[node] = variable[f"v{k}"] if len(nodes) > 1 else variable
            if not remaining:
                return _render(root, columns)
            return bind(_render(remaining[0], columns), remaining[:1], remaining[1:])

        # Spark has no local variables. `aggregate` of an empty array passes its initial value
        # straight to its last argument, a lambda, whose parameter then names that value.
        return sf.aggregate(sf.array(), start, lambda kept, _: kept, body)

    # The user's columns go in together, because Spark allows no UDF inside a lambda.
    given = [node.args[0] for node in sources]
    packed = sf.struct(*(source.alias(f"v{k}") for k, source in enumerate(given)))
    return bind(packed if len(given) > 1 else given[0], sources, [*chain(*layers)])


def _on_kernel(operation: Operation, operands: list[Any]) -> Any:
    numbers = [value if isinstance(value, float) else None for value in operands]

    def run(*arrays: Any) -> Any:  # pragma: no cover (the tests run it in Spark's workers)
        import pyarrow as pa

        supply = (array.to_numpy(zero_copy_only=False) for array in arrays)
        with without_helper_threads():
            values = operation(*(next(supply) if number is None else number for number in numbers))
        nulls = [np.asarray(array.is_null()) for array in arrays if array.null_count]
        return pa.array(values, mask=reduce(np.logical_or, nulls) if nulls else None)

    # Spark infers the kind of UDF from the annotations. With none, it maps arrays to an array.
    run.__annotations__ = {}
    return sf.arrow_udf(run, "double")(*(value for value in operands if isinstance(value, Column)))
