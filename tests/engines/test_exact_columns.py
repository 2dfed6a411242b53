"""SQL and Spark round the result, and never an integer or a decimal that they are given."""

from decimal import Decimal
from fractions import Fraction

import mpmath
import pytest
from pyspark.sql import functions as sf

from approxnorm.integrations import spark, sql
from databases import Database
from exact_operands import TIME

WITH_DECIMALS = ["duckdb", "postgres", "spark", "spark columns"]
LONG = Decimal("123456789012.000000000001")


def select(request, engine, name, columns, **parameters):
    """`columns` maps each name to a type and a value."""
    database = Database(request, engine.split()[0])
    row = ", ".join(f"CAST('{value}' AS {kind}) AS {key}" for key, (kind, value) in columns.items())
    if engine == "spark columns":
        column = getattr(spark, name)(sf.col("x"), method="full", **parameters)
        return database.connection.sql(f"SELECT {row}").select(column).first()[0]
    text = sql.expression(name, "x", dialect=engine, method="full", **parameters)
    return database.execute(f"SELECT {text} FROM (SELECT {row}) AS given")[0][0]


def check_difference(request, engine, x, loc, scale):
    double = "double precision" if engine == "postgres" else "double"
    given = {"x": x, "m": loc} if isinstance(loc, tuple) else {"x": x}
    given = {key: (kind or double, value) for key, (kind, value) in given.items()}
    found = select(request, engine, "cdf", given, loc="m" if "m" in given else loc, scale=scale)
    z = (Fraction(x[1]) - Fraction(loc[1] if "m" in given else loc)) / Fraction(scale)
    assert found == pytest.approx(float(mpmath.ncdf(float(z))), rel=1e-14, abs=0)


@pytest.mark.parametrize("engine", [*WITH_DECIMALS, "sqlite"])
@pytest.mark.parametrize(
    ("x", "loc", "scale"),
    [
        (("bigint", TIME + 101), TIME + 1, 100),
        (("bigint", -TIME - 101), float(-TIME), 100),
        (("bigint", TIME + 101), ("bigint", TIME + 1), 100),
        (("bigint", TIME + 101), (None, float(TIME)), 100),
        ((None, float(TIME)), ("bigint", TIME + 101), 100),
        ((None, float(TIME)), TIME + 101, 100),
        ((None, 0.5), Decimal("0.5000000000000000001"), 1e-19),
        # The engine's own subtraction would overflow.
        (("bigint", 5 * TIME), ("bigint", -5 * TIME), 1e19),
        (("bigint", TIME), (None, 1e300), 1e300),
    ],
)
def test_integers(request, engine, x, loc, scale):
    check_difference(request, engine, x, loc, scale)


@pytest.mark.parametrize("engine", WITH_DECIMALS)
@pytest.mark.parametrize(
    ("x", "loc", "scale"),
    [
        (("decimal(30, 12)", LONG), 123456789012, 1e-12),
        (("decimal(30, 12)", -LONG), -LONG + Decimal("2e-12"), 1e-12),
        (("decimal(30, 12)", LONG), ("bigint", 123456789012), 1e-12),
        (("decimal(30, 12)", LONG), (None, 123456789012.0), 1e-12),
        (("decimal(18, 18)", Decimal("0.1")), 0.1, 1e-17),
        # More places than the subtraction has, which must not round them away.
        (("decimal(38, 30)", Decimal("0." + "0" * 24 + "2")), 1e-25, 1e-25),
    ],
)
def test_decimals(request, engine, x, loc, scale):
    check_difference(request, engine, x, loc, scale)


@pytest.mark.parametrize("engine", WITH_DECIMALS)
@pytest.mark.parametrize("p", ["0.999999999999999999", "0.500000000000000001", "0.6", "0.001"])
def test_a_decimal_probability(request, engine, p):
    with mpmath.workdps(50):
        z = float(mpmath.sqrt(2) * mpmath.erfinv(2 * mpmath.mpf(p) - 1))
    given = {"x": ("decimal(19, 18)", p)}
    assert select(request, engine, "ppf", given) == pytest.approx(z, rel=4e-15, abs=0)
    assert select(request, engine, "isf", given, scale=2) == pytest.approx(-2 * z, rel=4e-15, abs=0)
