"""Checks what is asked for, and writes it as SQL."""

import re
from functools import partial
from typing import Any

from approxnorm._choices import check_choice
from approxnorm._core.operands import as_number, check_scale, is_number
from approxnorm._core.operation import Operation
from approxnorm._math.functions.points import TEN_FUNCTIONS
from approxnorm._math.primitives.base import Value
from approxnorm._methods import check_method
from approxnorm.integrations._exact_columns import with_all_digits
from approxnorm.integrations._trace import Tracer, null_for_null

from ._dialects import DIALECTS
from ._render import write


def _operand(tracer: Tracer, value: Any, role: str) -> Value:
    if isinstance(value, str):
        if not value or "\0" in value:
            raise ValueError(f"{role} must be a column's name, which {value!r} cannot be")
        return tracer.input(value)
    if role != "column" and is_number(value):
        return as_number(value, role)
    expected = "a column's name" if role == "column" else "a number or a column's name"
    raise TypeError(f"{role} must be {expected}, not {type(value).__name__}")


def expression(
    function: str,
    column: str,
    dialect: str,
    loc: Any,
    scale: Any,
    method: str,
    of_doubles: bool = False,
) -> str:
    """`of_doubles` says that the columns are known to be doubles."""
    check_choice(function, "function", TEN_FUNCTIONS)
    check_choice(dialect, "dialect", DIALECTS)
    check_scale(scale)
    tracer = DIALECTS[dialect].tracer()
    roles = {"column": column, "loc": loc, "scale": scale}
    operands = [_operand(tracer, value, role) for role, value in roles.items()]
    operation = Operation(function, check_method(method))

    def of_inputs(*inputs: Value) -> Value:
        return null_for_null(tracer, operation.on_engine(tracer, *inputs), inputs)

    plain = partial(tracer.apart, of_inputs)
    root = plain(*operands) if of_doubles else with_all_digits(tracer, operation, plain, *operands)
    # Our names must not hide the user's columns, and most engines ignore case.
    prefix = "v"
    while any(re.fullmatch(prefix + r"\d+", str(name), re.I) for name in roles.values()):
        prefix += "v"
    body = write(DIALECTS[dialect], prefix, root)
    for name in roles.values():
        if isinstance(name, str):
            body = DIALECTS[dialect].if_numeric(name, body)
    return str(body.sql(dialect=dialect))


def definition(function: str, dialect: str, method: str) -> str:
    # A macro of DuckDB has no types. The other engines cast a function's argument.
    body = expression(function, "x", dialect, 0, 1, method, of_doubles=dialect != "duckdb")
    template = DIALECTS[dialect].create
    if template is None:
        raise ValueError(f"{dialect} cannot create functions in SQL; use expression() instead")
    return template.format(name=f"approxnorm_{function}", body=body)
