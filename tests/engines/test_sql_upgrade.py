"""`sql.ddl` on a database that already has the functions of another method."""

import re
from functools import cache

import duckdb
import psycopg
import pytest
from numpy.testing import assert_allclose

import definitions
from approxnorm.integrations import sql

ddl = cache(sql.ddl)
WRAPPER = 'CREATE FUNCTION "My score"(x float8) RETURNS float8 IMMUTABLE LANGUAGE '
# What stores the function's results, and how the error names it.
STORED = [
    (["CREATE INDEX by_p ON scores (approxnorm_cdf(z))"], "index by_p"),
    (["CREATE INDEX by_p ON scores (z) WHERE approxnorm_sf(z) < 0.05"], "index by_p"),
    (
        ["ALTER TABLE scores ADD p float8 GENERATED ALWAYS AS (approxnorm_cdf(z)) STORED"],
        "column p",
    ),
    (["ALTER TABLE scores ADD CONSTRAINT rare CHECK (approxnorm_cdf(z) < 1)"], "constraint rare"),
    (["CREATE TABLE parts (z float8) PARTITION BY RANGE (approxnorm_cdf(z))"], "table parts"),
    *(
        ([WRAPPER + body, 'CREATE INDEX by_p ON scores ("My score"(z))'], "index by_p")
        for body in [
            "sql AS 'SELECT 1 - APPROXNORM_CDF (x)'",
            "sql RETURN approxnorm_cdf(x)",
            "plpgsql AS 'BEGIN RETURN approxnorm_cdf(x); END'",
        ]
    ),
    (
        [
            WRAPPER + "sql AS 'SELECT approxnorm_cdf(x)'",
            "CREATE FUNCTION twice(x float8) RETURNS float8 IMMUTABLE LANGUAGE sql "
            "AS 'SELECT 2 * \"My score\"(x)'",
            "CREATE INDEX by_p ON scores (twice(z))",
        ],
        "index by_p",
    ),
]


@pytest.fixture
def postgres(postgres_connection):
    """A schema with a table, and the functions as releases up to 0.3.0 created them by default."""
    execute = postgres_connection.execute
    execute('CREATE SCHEMA "Old one"')
    execute('SET search_path = "Old one"')
    for statement in ddl("postgres", method="extended"):
        execute(re.search(r"CREATE OR REPLACE.*\$\$", statement)[0])
    execute("CREATE TABLE scores AS SELECT CAST(-4.3 AS float8) AS z")
    yield execute
    execute("RESET search_path")
    execute('DROP SCHEMA "Old one" CASCADE')


def assert_method_is(execute, method):
    found = execute("SELECT approxnorm_cdf(-4.3), approxnorm_ppf(1e-5)").fetchone()
    defined = definitions.cdf(method, -4.3), definitions.ppf(method, 1e-5)
    assert_allclose(found, defined, rtol=definitions.RTOL)


@pytest.mark.parametrize(("statements", "named"), STORED)
def test_postgres_changes_no_function_under_stored_results(postgres, statements, named):
    for statement in statements:
        postgres(statement)
    # psql goes on after an error, so each statement has to refuse.
    for statement in ddl("postgres"):
        with pytest.raises(psycopg.errors.DependentObjectsStillExist, match=named):
            postgres(statement)
    assert_method_is(postgres, "extended")
    # The same functions may be created again.
    for statement in ddl("postgres", method="extended"):
        postgres(statement)
    assert_method_is(postgres, "extended")


def test_postgres_replaces_them_where_nothing_stores_their_results(postgres):
    postgres("CREATE INDEX by_p ON scores (approxnorm_cdf(z))")
    postgres("CREATE VIEW shown AS SELECT approxnorm_cdf(z) FROM scores")
    postgres("ALTER TABLE scores ADD p float8 DEFAULT approxnorm_cdf(0)")
    postgres(WRAPPER + "sql AS 'SELECT approxnorm_cdf(x)'")
    postgres("CREATE INDEX unrelated ON scores (abs(z))")
    postgres("DROP INDEX by_p")
    for statement in ddl("postgres"):
        postgres(statement)
    assert_method_is(postgres, "full")
    (shown,) = postgres("SELECT * FROM shown").fetchone()
    assert_allclose(shown, definitions.cdf("full", -4.3), rtol=4e-15)


def test_postgres_ignores_an_index_on_the_functions_of_another_schema(postgres):
    postgres("CREATE INDEX by_p ON scores (approxnorm_cdf(z))")
    postgres("SET search_path = public")
    for method in ("winitzki", "full"):
        for statement in ddl("postgres", method=method):
            postgres(statement)
        assert_method_is(postgres, method)


def test_duckdb_refuses_by_itself():
    with duckdb.connect() as database:
        for statement in [*ddl("duckdb", method="extended"), "CREATE TABLE scores (z double)"]:
            database.execute(statement)
        with pytest.raises(duckdb.Error, match="Index keys cannot contain lambda"):
            database.execute("CREATE INDEX by_p ON scores (approxnorm_cdf(z))")
        database.execute("CREATE TABLE other (z double, p double AS (approxnorm_cdf(z)))")
        with pytest.raises(duckdb.DependencyException):
            database.execute(ddl("duckdb")[0])
