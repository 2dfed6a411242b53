"""SQL and Spark round the result, and never an integer or a decimal that they are given."""

from decimal import Decimal
from fractions import Fraction

import mpmath
import pytest
from pyspark.sql import functions as sf

import approxnorm as an
from approxnorm.integrations import spark, sql
from databases import Database
from exact_operands import TIME

WITH_DECIMALS = ["duckdb", "postgres", "spark", "spark columns"]
LONG = Decimal("123456789012.000000000001")


def select(request, engine, name, columns, **parameters):
    """`columns` maps each name to a type and a value."""
    database = Database(request, engine.split()[0])
    row = ", ".join(f"CAST('{value}' AS {kind}) AS {key}" for key, (kind, value) in columns.items())
    row = row.replace("'None'", "NULL")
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
        (("bigint", 2**63 - 1), ("bigint", 2**63 - 2), 1),
        (("bigint", 2**63 - 1), 2**63 - 2, 1),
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
        (("decimal(10, 2)", "1000000.01"), 1000000, 0.01),
        (("decimal(10, 2)", "0.10"), 0.1, 1e-17),
        (("decimal(18, 8)", "-98765432.12345678"), ("decimal(9, 1)", "-98765432.1"), 0.01),
        (("decimal(18, 8)", "9876543210.12345678"), ("bigint", 9876543210), 0.1),
        (("decimal(38, 30)", "12." + "0" * 29 + "1"), 12, 1e-30),
        (("decimal(38, 36)", "0." + "9" * 36), ("int", 1), 1e-36),
        (("decimal(38, 30)", "-12." + "0" * 29 + "1"), ("decimal(9, 2)", -12), 1e-30),
        (("decimal(38, 18)", "9" * 18 + "." + "9" * 18), ("bigint", 10**18), 1e-18),
        (("decimal(38, 0)", 10**35 + 1), 10**35, 1),
        (("decimal(38, 0)", 10**35 + 1), ("decimal(38, 2)", 10**35), 1),
        (("decimal(38, 0)", 9 * 10**37), ("decimal(38, 0)", -9 * 10**37), 1e38),
        (("decimal(38, 0)", 9 * 10**37), 1, 1e38),
        (("decimal(38, 30)", "0." + "0" * 22 + "10000001"), Decimal("1e-23"), 1e-30),
        # More places than the subtraction has, which must not round them away.
        (("decimal(38, 38)", "0." + "0" * 37 + "2"), 1e-38, 1e-38),
        (("decimal(38, 38)", "0." + "0" * 37 + "2"), ("decimal(1, 0)", 0), 1e-38),
    ],
)
def test_decimals(request, engine, x, loc, scale):
    check_difference(request, engine, x, loc, scale)


@pytest.mark.parametrize(
    ("engine", "x", "loc", "scale"),
    [
        ("duckdb", ("ubigint", 10**19 + 1), (None, 1e19), 1),
        ("duckdb", ("hugeint", 10**30 + 1), ("hugeint", 10**30), 1),
        ("postgres", ("numeric", 10**60 + 1), ("numeric", 10**60), 1),
        ("postgres", ("numeric", "1.00000000000000000001e-50"), Decimal("1e-50"), 1e-70),
    ],
)
def test_an_engines_own_types(request, engine, x, loc, scale):
    check_difference(request, engine, x, loc, scale)


@pytest.mark.parametrize("engine", ["duckdb", "postgres", "spark"])
@pytest.mark.parametrize("places", [(2, 8), (4, 18), (30, 25)], ids=str)
def test_close_decimals_of_every_size(request, rng, engine, places):
    database, coarse, rows, expected = Database(request, engine), min(places), [], []
    for k in range(60):
        digits = rng.integers(0, 10, rng.integers(1, min(30, 37 - max(places) + coarse)))
        middle = int("".join(map(str, digits))) * int(rng.choice([-1, 1]))
        x, loc = (f"{middle + int(rng.integers(-2, 3))}e-{coarse}" for _ in places)
        rows.append(f"({k}, '{Decimal(x):f}', '{Decimal(loc):f}')")
        expected.append(float(mpmath.ncdf(int((Fraction(x) - Fraction(loc)) * 10**coarse))))
    cdf = sql.expression("cdf", "x", dialect=engine, loc="m", scale=10.0**-coarse, method="full")
    found = database.execute(
        f"SELECT {cdf} FROM (SELECT k, CAST(a AS decimal(38, {places[0]})) AS x, "
        f"CAST(b AS decimal(38, {places[1]})) AS m "
        f"FROM (VALUES {', '.join(rows)}) AS texts (k, a, b)) AS given ORDER BY k"
    )
    assert [value for (value,) in found] == pytest.approx(expected, rel=2e-14, abs=0)


@pytest.mark.parametrize("engine", WITH_DECIMALS)
@pytest.mark.parametrize(
    "p", ["0." + "9" * 36, "0.5" + "0" * 34 + "1", "0.99999999", "0.6", "0.001"]
)
def test_a_decimal_probability(request, engine, p):
    with mpmath.workdps(70):
        z = float(mpmath.sqrt(2) * mpmath.erfinv(2 * mpmath.mpf(p) - 1))
    given = {"x": (f"decimal(38, {len(p) - 2})", p)}
    assert select(request, engine, "ppf", given) == pytest.approx(z, rel=4e-15, abs=0)
    assert select(request, engine, "isf", given, scale=2) == pytest.approx(-2 * z, rel=4e-15, abs=0)


def test_postgres_takes_a_probability_that_is_too_small_for_a_double(request):
    with mpmath.workdps(50):
        log_p = mpmath.log(mpmath.mpf("3e-520"))
        z = float(mpmath.findroot(lambda x: mpmath.log(mpmath.ncdf(x)) - log_p, -49))
    database, p = Database(request, "postgres"), [Decimal("3e-520"), Decimal("1e-310"), 0, 0.5]
    database.load({"x": p, "s": [2] * 4}, "numeric")

    def run(name, **options):
        return database.floats(sql.expression(name, "x", dialect="postgres", **options))

    assert run("ppf", method="full")[0] == pytest.approx(z, rel=4e-15)
    assert run("isf", method="full", scale="s")[0] == pytest.approx(-2 * z, rel=4e-15)
    for method in ("full", "extended", "winitzki", "soranzo-epure"):
        assert run("ppf", method=method) == pytest.approx(an.ppf(p, method=method), rel=1e-14)


@pytest.mark.parametrize("engine", [*WITH_DECIMALS, "sqlite"])
@pytest.mark.parametrize("name", ["cdf", "ppf"])
@pytest.mark.parametrize("null", ["x", "m", "s"])
def test_null_gives_null_beside_exact_columns(request, engine, name, null):
    given = {"x": ("decimal(9, 2)", 1), "m": ("bigint", TIME), "s": ("int", 1)}
    given[null] = (given[null][0], None)
    assert select(request, engine, name, given, loc="m", scale="s") is None
