import doctest
import subprocess
import sys
from decimal import Decimal
from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose

import definitions
from approxnorm import paper
from approxnorm.integrations import sql
from databases import Database
from support import TEN, assert_matches_kernel, hard_inputs

DIALECTS = ["duckdb", "postgres", "sqlite", "spark"]
papers_expression = partial(sql.expression, method="extended")


@pytest.fixture(params=DIALECTS)
def database(request):
    return Database(request, request.param)


def select(database, function, column="x", **options):
    return database.select(papers_expression(function, column, dialect=database.dialect, **options))


def test_null_gives_null_and_no_answer_gives_nan(database):
    database.load({"x": [0.975, None, 2.0, 0.5, 0.5], "s": [1.0, 1.0, 1.0, None, 0.0]})
    quantile, null, outside, null_scale, no_spread = select(database, "ppf", scale="s")
    assert quantile == pytest.approx(1.959964, abs=1.6e-3)
    assert null is null_scale is None
    for value in (outside, no_spread, select(database, "cdf", scale=0)[0]):
        assert value is None if database.dialect == "sqlite" else np.isnan(value)
    assert [select(database, name)[1] for name in TEN] == [None] * 10


@pytest.mark.parametrize("method", ["extended", "full"])
def test_underflow_gives_zero(database, method):
    database.load({"x": [-50.0, *np.linspace(-38.7, -38, 300).tolist()]})
    for name in ("cdf", "pdf"):
        first, *rest = select(database, name, method=method)
        assert first == 0
        assert 0 <= min(rest) <= max(rest) < 1e-310


def test_extreme_numbers_as_parameters(database):
    x = np.array([-1.7e308, -1, 0, 1e-300, 0.9, 1.7e308])
    database.load({"x": x.tolist()})
    for loc, scale in [(1e308, 1e308), (-1e308, 1e-300), (np.inf, 1), (np.nan, 1), (0, np.inf)]:
        for name in ("cdf", "ppf"):
            found = np.array(select(database, name, loc=loc, scale=scale), float)
            assert_matches_kernel(found, name, "extended", x, loc, scale)


@pytest.mark.parametrize(
    ("kind", "convert"), [("int", int), ("decimal(12, 2)", Decimal), ("real", float)]
)
def test_other_column_types(database, kind, convert):
    convert = int if database.dialect == "sqlite" else convert
    columns = {"x": [1, -(2**31), 2**30], "m": [0, 2**30, -(2**31)], "s": [2, 1, 4]}
    database.load({name: list(map(convert, values)) for name, values in columns.items()}, kind)
    assert_allclose(
        select(database, "logcdf", loc="m", scale="s"), paper.logcdf(*columns.values()), rtol=1e-10
    )


@pytest.mark.parametrize(
    "name",
    [
        'a"b',
        "a'b",
        "a`b",
        "x; DROP TABLE data; --",
        "a b",
        "a.b",
        "select",
        "v0",
        "V1",
        "t0",
        "a",
        "größe",
        "a\\",
        "${x}",
        "%s",
        "/* x",
    ],
)
def test_a_columns_name_stays_text(database, name):
    database.load({name: [3.0], "v2": [1.0]})
    assert select(database, "cdf", name, loc="v2", scale=name) == [
        pytest.approx(paper.cdf(3, 1, 3), rel=1e-12)
    ]


def test_a_column_that_is_not_there_is_the_engines_error(database):
    database.load({"x": [1.0]})
    with pytest.raises(Exception, match="absent"):
        select(database, "cdf", "absent")


def test_sqlite_does_not_read_text_as_zero(request):
    database = Database(request, "sqlite")
    database.load({"x": ["n/a"]})
    assert select(database, "cdf") == [None]


@pytest.mark.parametrize(
    ("value", "kind"), [("current_timestamp()", "timestamp"), ("'1'", "string")]
)
def test_spark_does_not_cast_what_is_not_a_number(request, value, kind):
    database, cdf = Database(request, "spark"), papers_expression("cdf", "x", dialect="spark")
    with pytest.raises(Exception, match=f"needs a number, not a {kind}"):
        database.execute(f"SELECT {cdf} FROM (SELECT {value} AS x)")
    assert database.execute(f"SELECT {cdf} FROM (SELECT false AS x)") == [(0.5,)]


def test_it_goes_wherever_a_value_does(database):
    database.load({"x": [-1.0, 0.0, 1.0]})
    cdf = papers_expression("cdf", "x", dialect=database.dialect)
    assert database.execute(f"SELECT SUM(2 * {cdf}) FROM data WHERE {cdf} > 0.4") == [
        (pytest.approx(2.68269, abs=1e-4),)
    ]
    database.load({"x": [0.5]})
    ppf = papers_expression("ppf", "x", dialect=database.dialect, loc=3)
    assert database.select(f"2 * {ppf}") == [6]


@pytest.mark.parametrize("dialect", ["duckdb", "postgres", "spark"])
def test_the_created_functions(request, dialect):
    database = Database(request, dialect)
    printed = subprocess.check_output(
        [sys.executable, "-m", "approxnorm", "sql", "--dialect", dialect, "--method", "extended"],
        text=True,
    )
    if dialect == "duckdb":
        note, _, printed = printed.partition("\n")
        assert note.startswith("-- These need DuckDB 2.0 or later.")
    assert printed.splitlines() == [
        f"{statement};" for statement in sql.ddl(dialect, method="extended")
    ]
    for statement in sql.ddl(dialect, method="winitzki") + sql.ddl(dialect, method="extended"):
        database.execute(statement)
    for name in TEN:
        x = hard_inputs(name)[::2]
        database.load({"v0": x.tolist()})
        assert_matches_kernel(database.floats(f"approxnorm_{name}(v0)"), name, "extended", x)
    constants = "SELECT approxnorm_cdf(-50), approxnorm_ppf(0), approxnorm_cdf(NULL)"
    assert database.execute(constants) == [(0, -np.inf, None)]
    nested = "SELECT approxnorm_ppf(approxnorm_cdf(1))"
    if dialect == "spark":
        # The manual states this limit, and the way round it.
        with pytest.raises(Exception, match="LAMBDA_FUNCTION_WITH_SQL_UDF"):
            database.execute(nested)
        nested = "SELECT approxnorm_ppf(p) FROM (SELECT approxnorm_cdf(1) AS p)"
    assert database.execute(nested) == [(pytest.approx(1),)]
    if dialect == "postgres":
        query = (
            "SELECT DISTINCT provolatile, proparallel FROM pg_proc WHERE proname LIKE 'approxnorm%'"
        )
        assert database.execute(query) == [("i", "s")]
        database.execute("CREATE INDEX ON data (approxnorm_cdf(v0))")
        database.execute("DROP TABLE data")


@pytest.mark.parametrize("dialect", ["duckdb", "postgres", "spark"])
def test_the_created_functions_at_full_precision(request, dialect):
    database = Database(request, dialect)
    assert sql.ddl(dialect) == sql.ddl(dialect, method="full")
    for statement in sql.ddl(dialect):
        database.execute(statement)
    (row,) = database.execute(
        "SELECT approxnorm_cdf(-30), approxnorm_ppf(0.975), approxnorm_sf(50)"
    )
    assert row == pytest.approx((4.906713927148187e-198, 1.959963984540054, 0), rel=4e-15, abs=0)


def test_an_expression_has_full_precision_by_default(database):
    database.load({"x": [-4.3]})
    found = database.select(sql.expression("cdf", "x", dialect=database.dialect))
    assert_allclose(found, definitions.cdf("full", -4.3), rtol=4e-15)


def test_the_command_line_has_full_precision_by_default():
    command = [sys.executable, "-m", "approxnorm", "sql", "--dialect", "spark"]
    expected = [f"{statement};" for statement in sql.ddl("spark", method="full")]
    assert subprocess.check_output(command, text=True).splitlines() == expected


@pytest.mark.parametrize("dialect", DIALECTS)
def test_the_text_is_short(dialect):
    assert (
        max(len(papers_expression(name, "x", dialect=dialect, loc="m", scale="s")) for name in TEN)
        < 5000
    )


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"function": "erf"}, ValueError, "'cdf', 'sf'"),
        ({"dialect": "oracle"}, ValueError, "'duckdb', 'postgres', 'sqlite', 'spark'"),
        ({"method": "precise"}, ValueError, "table"),
        ({"method": "exact"}, ValueError, "unknown method"),
        ({"scale": -1}, ValueError, "negative"),
        ({"column": ""}, ValueError, "column's name"),
        ({"column": "a\0b"}, ValueError, "column's name"),
        ({"column": 1}, TypeError, "int"),
        ({"loc": None}, TypeError, "NoneType"),
    ],
)
def test_bad_requests(change, error, message):
    with pytest.raises(error, match=message):
        sql.expression(**{"function": "cdf", "column": "x", "dialect": "duckdb", **change})


@pytest.mark.parametrize(
    ("arguments", "status", "shown"),
    [
        (["--help"], 0, "psql"),
        (["--help"], 0, "2.0"),
        (["--dialect", "sqlite"], 2, "cannot create"),
        (["--dialect=duckdb", "--method=precise"], 2, "table"),
    ],
)
def test_the_command_line(arguments, status, shown):
    done = subprocess.run(
        [sys.executable, "-m", "approxnorm", "sql", *arguments], capture_output=True, text=True
    )
    assert done.returncode == status
    assert shown in done.stdout + done.stderr


def test_the_docstrings():
    result = doctest.testmod(sql)
    assert result.attempted > 0 == result.failed
