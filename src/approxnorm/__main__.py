"""The command line: `python -m approxnorm run` and `python -m approxnorm sql`."""

import argparse
import re
import sys

from ._api.patch import program
from ._api.patch.switch import check_kernel
from ._math.families import methods_without_tables
from ._methods import DEFAULT_METHOD

__all__: list[str] = []


def _run(command: argparse.ArgumentParser, words: list[str]) -> None:
    # Not parsed by argparse, which would take some of the program's arguments for its own.
    is_missing = words in ([], ["-m"], ["-c"])
    if is_missing or re.match("-[^mc]", words[0]):
        command.parse_args([] if is_missing else words[:1])
        command.error("name a script, a module after -m, or code after -c")
    if sys.flags.no_site:
        command.error("-S turns off sitecustomize, by which the program is patched")
    try:
        check_kernel()
    except RuntimeError as error:
        command.error(str(error))
    program.run(words)


def _print_sql(command: argparse.ArgumentParser, dialect: str, method: str) -> None:
    try:
        from .integrations import sql

        statements = sql.ddl(dialect, method=method)
    except (ImportError, ValueError) as error:
        command.error(str(error))
    if dialect == "duckdb":
        print("-- These need DuckDB 2.0 or later. Older versions say that invoke does not exist.")
    print("\n".join(f"{statement};" for statement in statements))


def _main() -> None:
    parser = argparse.ArgumentParser(
        prog="python -m approxnorm", description="The normal cdf and quantile, fast."
    )
    commands = parser.add_subparsers(dest="command", required=True)
    run = commands.add_parser(
        "run",
        usage="python -m approxnorm run (script.py | -m module | -c code | -) [arguments ...]",
        help="run a Python program with SciPy patched",
        description="Run a script or a module with SciPy patched, in its child processes too. "
        "Options for the interpreter go before -m approxnorm.",
    )
    sql = commands.add_parser(
        "sql",
        help="print the SQL that creates approxnorm_cdf(x) and the rest",
        description="Print the statements that create the SQL functions approxnorm_cdf(x), "
        "approxnorm_ppf(x), and likewise sf, logcdf, logsf, pdf, logpdf, isf, ilogcdf and ilogsf.",
        epilog="Example: python -m approxnorm sql --dialect postgres | psql mydatabase",
    )
    sql.add_argument(
        "--dialect",
        required=True,
        help="duckdb (2.0 or later), postgres or spark. SQLite cannot create functions in SQL: "
        "for it, call approxnorm.integrations.sql.expression from Python",
    )
    sql.add_argument(
        "--method",
        default=DEFAULT_METHOD,
        help=f"{', '.join(methods_without_tables())} (default: %(default)s)",
    )
    if sys.argv[1:2] == ["run"]:
        _run(run, sys.argv[2:])
    else:
        arguments = parser.parse_args()
        _print_sql(sql, arguments.dialect, arguments.method)


if __name__ == "__main__":
    _main()
