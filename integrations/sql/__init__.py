"""The ten functions as plain SQL, for DuckDB, PostgreSQL, SQLite and Spark."""

from approxnorm._math.functions.points import TEN_FUNCTIONS as _FUNCTIONS
from approxnorm._methods import DEFAULT_METHOD as _DEFAULT_METHOD
from approxnorm.integrations._extras import needs_extra as _needs_extra

with _needs_extra("sql"):
    from . import _text

__all__ = ["ddl", "expression"]


def expression(
    function: str,
    column: str,
    *,
    dialect: str,
    loc: float | str = 0,
    scale: float | str = 1,
    method: str = _DEFAULT_METHOD,
) -> str:
    """Return one of the ten functions as a SQL expression.

    NULL gives NULL. No answer gives NaN, or NULL on SQLite, which has no NaN.

    Parameters
    ----------
    function : str
        "cdf", "ppf", or another of the ten.
    column : str
        One column's name, unquoted. It is never read as SQL, so a dot is part of the name.
    dialect : {"duckdb", "postgres", "sqlite", "spark"}
        The engine that will run the expression. DuckDB must be 2.0 or later.
    loc, scale : float or str, default 0 and 1
        Numbers, or the names of columns.
    method : str, default "full"
        Any but "precise", which needs a table and so is a `ValueError`.

    Returns
    -------
    str
        Text to place wherever the engine takes a value.

    Examples
    --------
    >>> import sqlite3
    >>> from approxnorm.integrations import sql
    >>> quantile = sql.expression("ppf", "p", dialect="sqlite")
    >>> database = sqlite3.connect(":memory:")
    >>> database.execute(f"SELECT ROUND({quantile}, 2) FROM (SELECT 0.975 AS p)").fetchone()
    (1.96,)
    >>> database.close()
    """
    return _text.expression(function, (column, loc, scale), dialect, method)


def ddl(dialect: str, *, method: str = _DEFAULT_METHOD) -> list[str]:
    """Return the statements that create ``approxnorm_cdf(x)`` and the other nine functions.

    Parameters
    ----------
    dialect : {"duckdb", "postgres", "spark"}
        DuckDB must be 2.0 or later. SQLite cannot create functions in SQL, so it is a
        `ValueError`.
    method : str, default "full"
        Any but "precise".

    Returns
    -------
    list of str
        One statement a function, with no closing semicolon. Each replaces an older definition.
        In PostgreSQL it fails instead, if that would change the values in an index, a generated
        column or a constraint.

    Examples
    --------
    >>> from approxnorm.integrations import sql
    >>> sql.ddl("duckdb")[0][:41]
    'CREATE OR REPLACE MACRO approxnorm_cdf(x)'
    """
    return [_text.definition(function, dialect, method) for function in _FUNCTIONS]
