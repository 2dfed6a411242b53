"""Keeps the digits of integer and decimal columns in SQL and Spark, as _core/exact.py does.

A column's type is unknown when the query is written. So the query tests it, which the engines
mostly settle as they plan, and subtracts in decimals where doubles would lose digits. An engine
renders these operations for that:

    is_decimal, is_integer   of a column as given: whether it has such a type, and 64 bits or more
    decimal, decimal_text    of a column as given, and of a number's text: with `PLACES` places
    whole                    of a double: a whole number next to it, as a decimal
    double                   of a decimal
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import reduce
from operator import and_, or_
from typing import NamedTuple

from approxnorm._core.wide_numbers import EXACT_INTEGERS, as_fraction, two_parts
from approxnorm._math.functions import RECIPES, stretch_and_shift
from approxnorm._math.primitives import Value

from ._trace import Node, Tracer

PLACES = 18
# Spark would round a difference of two decimals of 38 digits.
SPARK_DECIMAL = f"DECIMAL(37, {PLACES})"
# The names that DuckDB and Spark give to types, as regular expressions.
DECIMAL_TYPES = "(?i)^decimal.[0-9]+,(1[0-8]|[0-9]).$"
INTEGER_TYPES = "(?i)(big|huge)int"


class Decimals(NamedTuple):
    """An engine's exact arithmetic."""

    places: int = PLACES
    limit: float = 2.0**63  # on the size of an operand


def with_all_digits(
    tracer: Tracer,
    decimals: Decimals,
    name: str,
    plain: Callable[[Value, Value, Value], Value],
    *operands: Value,
) -> Value:
    """One of the ten functions, of inputs and numbers. `plain` computes it from doubles."""
    x, loc, scale = operands
    if name in ("ppf", "isf") and decimals.places:
        return _quantile(tracer, name, plain, x, loc, scale)
    if RECIPES[name].base.kind == "quantile" or (isinstance(loc, float) and loc == 0):
        return plain(x, loc, scale)
    return plain(_difference(tracer, decimals, x, loc), 0.0, scale)


def _given(tracer: Tracer, op: str, column: Node) -> Value:
    return tracer.node(op, *column.args)


def _difference(tracer: Tracer, decimals: Decimals, x: Node, loc: Value) -> Value:
    """x − loc. Each operand is split into a decimal, and a small double for what that leaves."""
    high, low = two_parts(loc) if isinstance(loc, float) else (loc, 0.0)
    in_doubles = tracer.add(x, -high) - low
    if isinstance(loc, float) and not abs(loc) < decimals.limit:
        return in_doubles

    def is_wide(column: Node) -> Value:
        large = _given(tracer, "is_integer", column) & (tracer.abs(column) >= EXACT_INTEGERS)
        return _given(tracer, "is_decimal", column) | large if decimals.places else large

    def split(column: Node) -> tuple[Value, Value]:
        whole, wide = tracer.node("whole", column), is_wide(column)
        return (
            tracer.where(wide, _given(tracer, "decimal", column), whole),
            tracer.where(wide, 0.0, column - tracer.node("double", whole)),
        )

    if isinstance(loc, float):
        columns, (x_exact, x_rest) = [x], (_given(tracer, "decimal", x), 0.0)
        loc_exact, loc_rest = _split_number(tracer, as_fraction(loc), decimals.places)
    else:
        columns, (x_exact, x_rest), (loc_exact, loc_rest) = [x, loc], split(x), split(loc)
    fit = reduce(and_, [tracer.abs(column) < decimals.limit for column in columns])
    exact = tracer.node("double", x_exact - loc_exact) + (x_rest - loc_rest)
    return tracer.where(reduce(or_, map(is_wide, columns)) & fit, exact, in_doubles)


def _split_number(tracer: Tracer, number: Fraction, places: int) -> tuple[Value, float]:
    digits = round(number * 10**places)
    whole, fraction = divmod(abs(digits), 10**places)
    text = f"{'-' * (digits < 0)}{whole}.{fraction:0{places}}".rstrip("0").rstrip(".")
    return tracer.node("decimal_text", text), float(number - Fraction(digits, 10**places))


def _quantile(
    tracer: Tracer, name: str, plain: Callable[..., Value], p: Node, loc: Value, scale: Value
) -> Value:
    """A decimal's distance from 1, or from ½, has more digits than its double's."""
    is_decimal, exact = _given(tracer, "is_decimal", p), _given(tracer, "decimal", p)

    def distance_from(point: str) -> Value:
        return tracer.node("double", tracer.node("decimal_text", point) - exact)

    mirrored = is_decimal & (p > 0.75) & (p <= 1)
    z = plain(tracer.where(mirrored, distance_from("1"), p), 0.0, 1.0)
    # Near the median the quantile is a line, whose slope every method has to four digits.
    slope = math.sqrt(2 * math.pi) * (1 if name == "ppf" else -1)
    central = is_decimal & (p > 0.25) & (p <= 0.75)
    z = z * tracer.where(mirrored, -1.0, 1.0)
    z = z + tracer.where(central, ((0.5 - p) - distance_from("0.5")) * slope, 0.0)
    return stretch_and_shift(tracer, z, loc, scale)
