"""The command line: `python -m approxnorm sql`."""

import argparse

from ._math.families import methods_without_tables
from ._methods import DEFAULT_METHOD

__all__: list[str] = []


def _main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m approxnorm", description="The normal cdf and quantile, in closed form."
    )
    command = parser.add_subparsers(dest="command", required=True).add_parser(
        "sql",
        help="print the SQL that creates approxnorm_cdf(x) and the rest",
        description="Print the statements that create the SQL functions approxnorm_cdf(x), "
        "approxnorm_ppf(x), and likewise sf, logcdf, logsf, pdf, logpdf, isf, ilogcdf and ilogsf.",
        epilog="Example: python -m approxnorm sql --dialect postgres | psql mydatabase",
    )
    command.add_argument(
        "--dialect",
        required=True,
        help="duckdb (2.0 or later), postgres or spark. SQLite cannot create functions in SQL: "
        "for it, call approxnorm.integrations.sql.expression from Python",
    )
    command.add_argument(
        "--method",
        default=DEFAULT_METHOD,
        help=f"{', '.join(methods_without_tables())} (default: %(default)s)",
    )
    arguments = parser.parse_args()
    try:
        from .integrations import sql

        statements = sql.ddl(arguments.dialect, method=arguments.method)
    except (ImportError, ValueError) as error:
        command.error(str(error))
    if arguments.dialect == "duckdb":
        print("-- These need DuckDB 2.0 or later. Older versions say that invoke does not exist.")
    print("\n".join(f"{statement};" for statement in statements))


if __name__ == "__main__":
    _main()
