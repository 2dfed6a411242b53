"""How each engine writes a number, reads a column and names a value."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, TypeAlias

from sqlglot import exp

from approxnorm.integrations._exact_columns import TYPE_NAMES, Width
from approxnorm.integrations._query import SPARK_MAX_REPEATED, SPARK_NOT_NUMBERS
from approxnorm.integrations._trace import Tracer

from ._primitives import WithHugeIntegers, WithoutDecimals, WithRangeErrors

# Names for values that depend only on earlier layers.
Layer: TypeAlias = dict[str, Any]


def call(function: str, *args: Any) -> Any:
    return exp.Anonymous(this=function, expressions=list(args))


def cast(value: Any, to: str) -> Any:
    return exp.Cast(this=value, to=exp.Var(this=to))


def matches(text: Any, pattern: str) -> Any:
    return exp.RegexpLike(this=text, expression=exp.Literal.string(pattern))


class Dialect:
    tracer: type[Tracer]
    functions: ClassVar[Mapping[str, str]] = {"log": "LN", "min": "LEAST", "max": "GREATEST"}
    # How many nodes may be written out again to save naming a value.
    max_repeated = 12
    # The statement that creates a function of x, if the engine has one.
    create: str | None = None
    widest_integer = "BIGINT"

    def decimal(self, value: Any, width: Width) -> Any:
        return cast(value, width.sql)

    def has_type(self, name: str, kind: str) -> Any:
        return matches(self.type_name(name), TYPE_NAMES[kind])

    def type_name(self, name: str) -> Any:
        return call("TYPEOF", self.column(name))

    def double(self, value: Any) -> Any:
        return exp.Cast(this=value, to=exp.DataType.build("double"))

    def number(self, value: float | None, alone: bool = False) -> Any:
        """A double. `alone` means that the engine cannot infer its type from a neighbour."""
        if value is None:
            return exp.Null()
        if not math.isfinite(value):
            text = "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
            return self.double(exp.Literal.string(text))
        # Without an exponent, a literal is a decimal or an integer.
        digits = repr(abs(value)).removesuffix(".0")
        literal = exp.Literal(this=digits if "e" in digits else digits + "e0", is_string=False)
        return exp.Neg(this=literal) if value < 0 else literal

    def column(self, name: str) -> Any:
        return exp.Column(this=exp.Identifier(this=name, quoted=True))

    def read(self, name: str) -> Any:
        return self.double(self.column(name))

    def if_numeric(self, name: str, body: Any) -> Any:
        """The body, or an error if the engine would cast a column that holds no numbers."""
        return body

    def is_nan(self, value: Any) -> Any:
        return call("ISNAN", value)

    def bind(self, layers: list[Layer], body: Any) -> Any:
        """Name the values in a chain of one-row tables, and select the body from the last.

        LIMIT and OFFSET stop the planner from inlining the tables, which would repeat the work.
        """
        tables = []
        for k, layer in enumerate(layers):
            row = exp.select(*(value.as_(name) for name, value in layer.items()))
            if k:
                row = row.select("*").from_(f"t{k - 1}")
            tables.append((f"t{k}", row.limit(1).offset(0)))
        query = exp.select(body).from_(tables[-1][0])
        for name, row in tables:
            query = query.with_(name, as_=row)
        return query.subquery()


class Postgres(Dialect):
    tracer = WithRangeErrors
    create = (
        "CREATE OR REPLACE FUNCTION {name}(x double precision) RETURNS double precision "
        "LANGUAGE sql IMMUTABLE STRICT PARALLEL SAFE AS $$SELECT {body}$$"
    )

    def decimal(self, value: Any, width: Width) -> Any:
        return cast(value, "NUMERIC")

    def double(self, value: Any) -> Any:
        return cast(value, "FLOAT8")

    def has_type(self, name: str, kind: str) -> Any:
        # COALESCE turns a domain into its base type.
        found = call("PG_TYPEOF", call("COALESCE", self.column(name), exp.Null()))
        wanted = ["numeric"] if kind == "decimal" else ["numeric", "int2", "int4", "int8"]
        names = exp.Literal.string("{" + ",".join(wanted) + "}")
        return exp.EQ(this=found, expression=call("ANY", cast(names, "REGTYPE[]")))

    def number(self, value: float | None, alone: bool = False) -> Any:
        # Here even a literal with an exponent is a decimal, until it meets a double.
        literal = super().number(value)
        return self.double(literal) if alone and not isinstance(literal, exp.Cast) else literal

    def is_nan(self, value: Any) -> Any:
        return exp.EQ(this=value, expression=self.number(math.nan))


class Sqlite(Dialect):
    """SQLite has no NaN: it gives NULL instead."""

    tracer = WithoutDecimals
    functions: ClassVar[Mapping[str, str]] = {"log": "LN"}

    def decimal(self, value: Any, width: Width) -> Any:
        return cast(value, "BIGINT")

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
        message = call("CONCAT", exp.Literal.string("approxnorm needs a number, not a "), kind)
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
