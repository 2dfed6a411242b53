"""DuckDB and Spark against a Python UDF."""

import os
import sys
import warnings

import duckdb
import pandas as pd
import pyarrow as pa
from pyspark.sql import SparkSession
from pyspark.sql import functions as sf
from scipy import stats

from approxnorm.integrations import spark, sql
from harness import COMPARISON, METHODS, compare, normal, report, seconds, uniform

N = 10**7
COLUMNS = {"cdf": "x", "ppf": "p"}
UDF = "a vectorised UDF round `scipy.stats.norm`"


def arrow_udf(function):
    return lambda values: pa.array(function(values.to_numpy()))


def duckdb_rows():
    with duckdb.connect() as connection:
        connection.from_arrow(pa.table({"x": normal(N), "p": uniform(N)})).create("data")

        def total(expression: str):
            return lambda: connection.execute(f"SELECT SUM({expression}) FROM data").fetchall()

        for name, column in COLUMNS.items():
            udf = arrow_udf(getattr(stats.norm, name))
            connection.create_function(f"udf_{name}", udf, ["DOUBLE"], "DOUBLE", type="arrow")
            paper, full, peer = seconds(
                *(
                    total(sql.expression(name, column, dialect="duckdb", method=m))
                    for m in ("extended", "full")
                ),
                total(f"udf_{name}({column})"),
                rounds=5,
            )
            yield compare(f"DuckDB {name}, `paper`", UDF, (paper, peer), N, 2)
            yield compare(f'DuckDB {name}, "full"', UDF, (full, peer), N)


def pandas_udf(function):
    def udf(values: pd.Series) -> pd.Series:
        return pd.Series(function(values))

    return sf.pandas_udf(udf, "double")


def spark_rows():
    os.environ.update(PYSPARK_PYTHON=sys.executable, SPARK_LOCAL_IP="127.0.0.1")
    warnings.filterwarnings("ignore", "PySpark does not yet fully support pandas")
    settings = {
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.driver.memory": "2g",
    }
    with SparkSession.builder.master("local[*]").config(map=settings).getOrCreate() as session:
        frame = session.range(N).select(sf.randn(1).alias("x"), sf.rand(2).alias("p")).cache()

        def total(column):
            return lambda: frame.select(sf.sum(column)).collect()

        for name, column in COLUMNS.items():
            ours = [total(getattr(spark, name)(column, method=method)) for method in METHODS]
            native, precise, full, udf = seconds(
                *ours, total(pandas_udf(getattr(stats.norm, name))(column)), rounds=5
            )
            yield compare(f"Spark {name}", UDF, (native, udf), N, 2)
            yield compare(f'Spark {name}, "precise"', UDF, (precise, udf), N)
            yield compare(f'Spark {name}, "full"', UDF, (full, udf), N)


if __name__ == "__main__":
    report("engines", COMPARISON, [*duckdb_rows(), *spark_rows()])
