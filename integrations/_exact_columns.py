"""Keeps the digits of integer and decimal columns in SQL and Spark, as _core/exact.py does.

A column's type is unknown when the query is written. So the query tests it, and subtracts in
decimals where doubles would lose digits. The tests stand outside any lambda, where an engine can
settle them as it plans, so that doubles pay nothing. An engine renders these operations for that:

    has_type       of a column as given, and a key of `TYPE_NAMES`
    decimal        of a column as given, and a `Width`
    to_decimal     of an integer or of a number's text, and a `Width`
    whole          of a double: an integer next to it
    double         of a decimal or an integer
"""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from approxnorm._core.operation import Operation
from approxnorm._core.wide_numbers import EXACT_INTEGERS, as_fraction, two_parts
from approxnorm._math.centring import compute_centred
from approxnorm._math.evaluation import locate
from approxnorm._math.families import standard_distribution
from approxnorm._math.primitives.base import Value, is_literal

from ._query import null_for_null
from ._trace import Node, Tracer

# The names that DuckDB and Spark give to types, in lower case, as regular expressions.
TYPE_NAMES = {
    "decimal": "^dec",
    "exact": "^dec|int",
    "short": ",[0-8].$|int",
    "over 36 places": ",3[78].$",
}


class Width(NamedTuple):
    """A type of decimal. Spark would round a difference of two that have 38 digits."""

    places: int
    digits: int = 37

    @property
    def sql(self) -> str:
        return f"DECIMAL({self.digits},{self.places})"

    @property
    def limit(self) -> float:
        """A value fits if the size of its double is below this."""
        return float(f"9.9e{self.digits - self.places - 1}")


# For the "short" types, which have no more places. It fits in 64 bits, and so is much the fastest.
_SHORT = Width(places=8, digits=17)
# For the others, the operands' size chooses one of these. Each step keeps over 30 of their digits.
_LONG = tuple(map(Width, (36, 30, 24, 18, 12, 6, 0)))
# Below this size a double has more of a number's digits than 36 places have.
_SMALL = 1e-20


def with_all_digits(
    tracer: Tracer, operation: Operation, plain: Callable[..., Value], *operands: Value
) -> Value:
    """One of the ten functions, of inputs and numbers.

    `plain` computes it from doubles, in a scope of its own, and gives null for null.
    """
    function = operation.function
    if function.from_quantile and tracer.arithmetic != "integers":
        (p,), loc, scale = function.split(operands)
        # What the function makes of a quantile of 1 is its sign: + for ppf, and − for isf.
        z = _quantile(operation.method, plain, p, sign=function.from_quantile(lambda: 1.0))
        finish = partial(locate, tracer)
        if tracer.has_range_errors and not (is_literal(loc, 0) and is_literal(scale, 1)):
            # The checks for overflow and underflow read z several times. In a scope of its own, z
            # gets a name and is computed once.
            finish = partial(tracer.apart, finish)
        return null_for_null(tracer, finish(z, loc, scale), [scale])

    def subtract(i: int, j: int) -> Value:
        minus = _minus_number if isinstance(operands[j], float) else _minus_column
        return minus(operands[i], operands[j])

    return compute_centred(tracer, function, plain, operands, subtract)


def _has_type(column: Node, kind: str) -> Value:
    return column.tracer.node("has_type", *column.args, kind)


def _decimal(column: Node, width: Width) -> Value:
    return column.tracer.node("decimal", *column.args, width)


def _double(exact: Node) -> Value:
    return exact.tracer.node("double", exact)


def _is_wide(column: Node) -> Value:
    """Whether a double may not hold the column's value."""
    large = _has_type(column, "exact") & (column.tracer.abs(column) >= EXACT_INTEGERS)
    return large if column.tracer.arithmetic == "integers" else _has_type(column, "decimal") | large


def _minus_number(x: Node, loc: float) -> Value:
    tracer, (high, low) = x.tracer, two_parts(loc)
    in_doubles = x - high - low
    exact = _minus_near_number(x, loc) if 0 < abs(high) < math.inf else None
    if exact is None:
        return in_doubles
    # A larger x cannot cancel loc.
    needed = _is_wide(x) & (tracer.abs(x) < 8 * abs(high))
    return tracer.where(needed, exact, in_doubles)


def _minus_near_number(x: Node, loc: float) -> Value:
    """x − loc, for an x of less than ten times the size. None if doubles do it as well."""
    tracer, number = x.tracer, as_fraction(loc)

    def at(width: Width) -> Value:
        digits = round(number * 10**width.places)
        whole, fraction = divmod(abs(digits), 10**width.places)
        text = f"{'-' * (digits < 0)}{whole}.{fraction:0{width.places}}".rstrip("0").rstrip(".")
        rest = float(number - Fraction(digits, 10**width.places))
        return _double(_decimal(x, width) - tracer.node("to_decimal", text, width)) - rest

    places = _LONG[0].places - math.ceil(math.log10(abs(loc)))
    if tracer.arithmetic == "integers":
        return at(Width(0)) if EXACT_INTEGERS / 8 < abs(round(number)) < 2**63 else None
    if tracer.arithmetic == "any width":
        return at(Width(max(places, 0)))
    if places < 0:
        return None
    long = at(Width(min(places, _LONG[0].places)))
    if abs(loc) < _SMALL:
        return tracer.where(_has_type(x, "over 36 places"), x - float(loc), long)
    if 10 * abs(loc) >= _SHORT.limit:
        return long
    return tracer.where(_has_type(x, "short"), at(_SHORT), long)


def _minus_column(x: Node, loc: Node) -> Value:
    tracer = x.tracer

    def at(width: Width) -> Value:
        return _double(_decimal(x, width) - _decimal(loc, width))

    def minus_double(column: Node, double: Node) -> Value:
        """A cast would round a double's digits, unless it is whole and goes through an integer."""
        width, whole = Width(places=17), tracer.node("whole", double)
        difference = _decimal(column, width) - tracer.node("to_decimal", whole, width)
        return _double(difference) - (double - _double(whole))

    def carefully(near_x: Node, near_loc: Node) -> Value:
        in_doubles = near_x - near_loc
        size = tracer.node("max", tracer.abs(near_x), tracer.abs(near_loc))
        of_both = in_doubles if tracer.arithmetic == "fixed" else at(Width(0))
        if tracer.arithmetic == "fixed":
            for width in reversed(_LONG):
                of_both = tracer.where(size < width.limit, at(width), of_both)
            too_long = _has_type(x, "over 36 places") | _has_type(loc, "over 36 places")
            of_both = tracer.where(too_long & (size < _SMALL), in_doubles, of_both)
            short = _has_type(x, "short") & _has_type(loc, "short") & (size < _SHORT.limit)
            of_both = tracer.where(short, at(_SHORT), of_both)
        x_is_exact = _has_type(x, "exact")
        of_one = tracer.where(x_is_exact, minus_double(x, near_loc), -minus_double(loc, near_x))
        of_one = tracer.where((size >= 1) & (size < tracer.integer_limit), of_one, in_doubles)
        return tracer.where(x_is_exact & _has_type(loc, "exact"), of_both, of_one)

    needed = _is_wide(x) | _is_wide(loc)
    return tracer.where(needed, tracer.apart(carefully, x, loc), x - loc)


def _quantile(method: str, plain: Callable[..., Value], p: Node, sign: float) -> Value:
    """sign·ppf(p), where a decimal's distance from 1 or from ½ keeps all its digits."""
    tracer, is_decimal = p.tracer, _has_type(p, "decimal")
    mirrored = is_decimal & (p > 0.75) & (p <= 1)
    z = plain(tracer.where(mirrored, -_minus_near_number(p, 1.0), p), 0.0, 1.0)
    # Near the median the quantile is a line, whose slope every method has to four digits.
    lost = _minus_near_number(p, 0.5) - (p - 0.5)
    central = is_decimal & (tracer.abs(p - 0.5) <= 0.25)
    z = z * tracer.where(mirrored, -1.0, 1.0)
    z = z + tracer.where(central, lost * (sign * math.sqrt(2 * math.pi)), 0.0)
    if tracer.arithmetic != "any width":
        return z

    # Such a decimal may be too small for a double.
    exact = _decimal(p, Width(0))
    zero, least = (tracer.node("to_decimal", text, Width(0)) for text in ("0", "1e-307"))
    family: Any = standard_distribution(tracer, method)
    of_tiny = tracer.apart(family.far_quantile, -_double(tracer.log(exact))) * -sign
    return tracer.where(is_decimal & (exact > zero) & (exact < least), of_tiny, z)
