"""How each engine writes a number, reads a column and names a value."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, TypeAlias

import numpy as np
from sqlglot import exp

from approxnorm.integrations._exact_columns import TYPE_NAMES, Width
from approxnorm.integrations._query import SPARK_MAX_REPEATED, SPARK_NOT_NUMBERS
from approxnorm.integrations._trace import Tracer

from ._primitives import WithHugeIntegers, WithoutDecimals, WithRangeErrors

# Names for values that depend only on earlier layers.
Layer: TypeAlias = dict[str, Any]
_ATOMS = exp.Column, exp.Literal, exp.Var, exp.Anonymous


def call(function: str, *args: Any) -> Any:
    return exp.Anonymous(this=function, expressions=list(args))


def _literal(value: float, digits: str) -> Any:
    """The value with these digits, unless its scientific notation is shorter."""
    scientific = np.format_float_scientific(abs(value), trim="-", exp_digits=1).replace("+", "")
    literal = exp.Literal(this=min(digits, scientific, key=len), is_string=False)
    return exp.Neg(this=literal) if value < 0 else literal


def matches(text: Any, pattern: str) -> Any:
    return exp.RegexpLike(this=text, expression=exp.Literal.string(pattern))


class Dialect:
    tracer: type[Tracer]
    functions: ClassVar[Mapping[str, str]] = {"log": "LN", "min": "LEAST", "max": "GREATEST"}
    # How many nodes may be written out again to save naming a value.
    max_repeated = 12
    # The statement that creates a function of x, if the engine has one.
    create: str | None = None
    widest_integer, double_type = "BIGINT", "DOUBLE"

    def cast(self, value: Any, to: str) -> Any:
        return exp.Cast(this=value, to=exp.Var(this=to))

    def case(self, branches: list[tuple[Any, Any]], default: Any) -> Any:
        return exp.Case(ifs=[exp.If(this=c, true=yes) for c, yes in branches], default=default)

    def decimal(self, value: Any, width: Width) -> Any:
        return self.cast(value, width.sql)

    def has_type(self, name: str, kind: str) -> Any:
        return matches(self.type_name(name), TYPE_NAMES[kind])

    def type_name(self, name: str) -> Any:
        return call("TYPEOF", self.column(name))

    def double(self, value: Any) -> Any:
        return self.cast(value, self.double_type)

    def number(self, value: float | None, alone: bool = False) -> Any:
        """A double. `alone` means that the engine cannot infer its type from a neighbour."""
        if value is None:
            return exp.Null()
        if not math.isfinite(value):
            text = "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
            return self.double(exp.Literal.string(text))
        # Without an exponent, a literal is a decimal or an integer.
        digits = repr(abs(value)).removesuffix(".0")
        return _literal(value, digits if "e" in digits else digits + "e0")

    def column(self, name: str) -> Any:
        return exp.Column(this=exp.Identifier(this=name, quoted=True))

    def read(self, name: str) -> Any:
        return self.double(self.column(name))

    def if_numeric(self, name: str, body: Any) -> Any:
        """The body, or an error if the engine would cast a column that holds no numbers."""
        return body

    def is_nan(self, value: Any) -> Any:
        return call("ISNAN", value.unnest())

    def as_barrier(self, row: Any) -> Any:
        """OFFSET stops the planner from inlining a table, which would repeat its work."""
        return row.limit(1).offset(0)

    def bind(self, layers: list[Layer], body: Any) -> Any:
        """Name the values in a chain of one-row tables, and select the body from the last."""
        tables = []
        for k, layer in enumerate(layers):
            row = exp.select(*(value.as_(name) for name, value in layer.items()))
            if k:
                row = row.select("*").from_(f"t{k - 1}")
            tables.append((f"t{k}", self.as_barrier(row)))
        query = exp.select(body).from_(tables[-1][0])
        for name, row in tables:
            query = query.with_(name, as_=row)
        return query.subquery()


class Postgres(Dialect):
    tracer, double_type = WithRangeErrors, "FLOAT8"
    create = (
        "CREATE OR REPLACE FUNCTION {name}(x double precision) RETURNS double precision "
        "LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE AS $$SELECT {body}$$"
    )

    def cast(self, value: Any, to: str) -> Any:
        # sqlglot does not write this short form.
        atom = value if isinstance(value, _ATOMS) else exp.Paren(this=value)
        return exp.Var(this=f"{atom.sql('postgres')}::{to}")

    def decimal(self, value: Any, width: Width) -> Any:
        return self.cast(value, "NUMERIC")

    def as_barrier(self, row: Any) -> Any:
        return row.offset(0)

    def has_type(self, name: str, kind: str) -> Any:
        # COALESCE turns a domain into its base type.
        found = call("PG_TYPEOF", call("COALESCE", self.column(name), exp.Null()))
        wanted = ["numeric"] if kind == "decimal" else ["numeric", "int2", "int4", "int8"]
        names = exp.Literal.string("{" + ",".join(wanted) + "}")
        return exp.EQ(this=found, expression=call("ANY", self.cast(names, "REGTYPE[]")))

    def number(self, value: float | None, alone: bool = False) -> Any:
        # Here a literal is a decimal or text, with an exponent or not, until it meets a double.
        if value is None:
            return exp.Null()
        text = repr(abs(value)).removesuffix(".0")
        literal = _literal(value, text) if math.isfinite(value) else exp.Literal.string(value)
        return self.double(literal) if alone else literal

    def is_nan(self, value: Any) -> Any:
        return exp.EQ(this=value, expression=self.number(math.nan))


class Sqlite(Dialect):
    """SQLite has no NaN: it gives NULL instead."""

    tracer, double_type = WithoutDecimals, "REAL"
    functions: ClassVar[Mapping[str, str]] = {"log": "LN"}

    def decimal(self, value: Any, width: Width) -> Any:
        return self.cast(value, "BIGINT")

    def has_type(self, name: str, kind: str) -> Any:
        # Integers are its only exact type.
        return exp.EQ(this=self.type_name(name), expression=exp.Literal.string("integer"))

    def number(self, value: float | None, alone: bool = False) -> Any:
        if value is None or math.isnan(value):
            return exp.Null()
        if math.isinf(value):
            literal = exp.Literal(this="9e999", is_string=False)
            return exp.Neg(this=literal) if value < 0 else literal
        return super().number(value)

    def column(self, name: str) -> Any:
        # In double quotes, a name that is no column's would silently become a string.
        return exp.Var(this="`" + name.replace("`", "``") + "`")

    def read(self, name: str) -> Any:
        # A cast would silently read text as 0. POW(x, 1) gives NULL for text, and x for a number.
        return call("POW", self.column(name), self.number(1.0))

    def is_nan(self, value: Any) -> Any:
        return exp.Is(this=value, expression=exp.Null())


class _WithLambdas(Dialect, ABC):
    @abstractmethod
    def let(self, name: str, value: Any, body: Any) -> Any:
        """The body, in which the name stands for the value."""

    def case(self, branches: list[tuple[Any, Any]], default: Any) -> Any:
        if len(branches) == 1:
            return call("IF", *branches[0], default)
        return super().case(branches, default)

    def bind(self, layers: list[Layer], body: Any) -> Any:
        for layer in reversed(layers):
            for name, value in reversed(layer.items()):
                body = self.let(name, value, body)
        return body


class DuckDb(_WithLambdas):
    tracer, widest_integer = WithHugeIntegers, "HUGEINT"
    create = "CREATE OR REPLACE MACRO {name}(x) AS {body}"

    def type_name(self, name: str) -> Any:
        return call("LOWER", super().type_name(name))

    def let(self, name: str, value: Any, body: Any) -> Any:
        function = exp.Lambda(this=body, expressions=[exp.to_identifier(name)], colon=True)
        # New in DuckDB 2.0. A one-element list or a subquery takes four to ten times as long.
        return call("INVOKE", function, value)


class Spark(_WithLambdas):
    tracer = Tracer
    max_repeated = SPARK_MAX_REPEATED
    create = (
        "CREATE OR REPLACE FUNCTION {name}(x DOUBLE) RETURNS DOUBLE DETERMINISTIC RETURN {body}"
    )

    def cast(self, value: Any, to: str) -> Any:
        return super().cast(value, to) if to.startswith("DECIMAL") else call(to, value)

    def column(self, name: str) -> Any:
        if "${" not in name:
            return super().column(name)
        # Spark would substitute a variable for ${...}, even inside quotes.
        quoted = "`" + name.replace("`", "``") + "`"
        parts = quoted.replace("${", "$\0{").split("\0")
        return call("IDENTIFIER", call("CONCAT", *map(exp.Literal.string, parts)))

    def if_numeric(self, name: str, body: Any) -> Any:
        # Spark knows the type when it plans the query, so the test costs nothing for each row.
        kind = self.type_name(name)
        start = exp.Literal.string("approxnorm needs a number, not a ")
        message = exp.DPipe(this=start, expression=kind)
        refused = matches(kind.copy(), SPARK_NOT_NUMBERS)
        return call("IF", refused, call("RAISE_ERROR", message), body)

    def let(self, name: str, value: Any, body: Any) -> Any:
        function = exp.Lambda(this=body, expressions=[exp.to_identifier(name)])
        keep = exp.Lambda(this=exp.column("a"), expressions=[*map(exp.to_identifier, "ab")])
        # AGGREGATE of an empty array passes its initial value straight to its last lambda.
        return call("AGGREGATE", call("ARRAY"), value, keep, function)


DIALECTS: Mapping[str, Dialect] = {
    "duckdb": DuckDb(),
    "postgres": Postgres(),
    "sqlite": Sqlite(),
    "spark": Spark(),
}
