"""Checks what is asked for, and writes it as SQL."""

import re
from functools import partial
from typing import Any

from approxnorm._choices import check_choice
from approxnorm._core.operation import checked_operation
from approxnorm._math.functions.points import TEN_FUNCTIONS
from approxnorm.integrations._exact_columns import with_all_digits
from approxnorm.integrations._query import read_operands, trace_on_doubles

from ._dialects import DIALECTS
from ._postgres_guard import guarded
from ._render import write

_EXPECTED = "a column's name", "a number or a column's name"


def _as_column(value: Any, label: str) -> str | None:
    if isinstance(value, str) and (not value or "\0" in value):
        raise ValueError(f"{label} must be a column's name, which {value!r} cannot be")
    return value if isinstance(value, str) else None


def expression(
    function: str, given: tuple[Any, ...], dialect: str, method: str, of_doubles: bool = False
) -> str:
    """`given` has the column, loc and scale. `of_doubles` says that the columns are doubles."""
    check_choice(function, "function", TEN_FUNCTIONS)
    check_choice(dialect, "dialect", DIALECTS)
    tracer, operation = DIALECTS[dialect].tracer(), checked_operation(function, method, given)
    operands = read_operands(tracer, given, _as_column, _EXPECTED)
    plain = partial(tracer.apart, partial(trace_on_doubles, tracer, operation))
    root = plain(*operands) if of_doubles else with_all_digits(tracer, operation, plain, *operands)
    # Our names must not hide the user's columns, and most engines ignore case.
    prefix = "v"
    while any(re.fullmatch(prefix + r"\d+", str(name), re.I) for name in given):
        prefix += "v"
    body = write(DIALECTS[dialect], prefix, root)
    for name in given:
        if isinstance(name, str):
            body = DIALECTS[dialect].if_numeric(name, body)
    return str(body.sql(dialect=dialect))


def definition(function: str, dialect: str, method: str) -> str:
    # A macro of DuckDB has no types. The other engines cast a function's argument.
    body = expression(function, ("x", 0, 1), dialect, method, of_doubles=dialect != "duckdb")
    template = DIALECTS[dialect].create
    if template is None:
        raise ValueError(f"{dialect} cannot create functions in SQL; use expression() instead")
    name = f"approxnorm_{function}"
    create = template.format(name=name, body=body)
    return guarded(name, create) if dialect == "postgres" else create
