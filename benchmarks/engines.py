"""DuckDB and Spark against a Python UDF; torch, JAX and Numba against their own functions."""

import math
import os
import sys
import warnings
from functools import partial

import duckdb
import jax
import numba
import numpy as np
import pandas as pd
import pyarrow as pa
import torch
from pyspark.sql import SparkSession
from pyspark.sql import functions as sf
from scipy import stats

import approxnorm as an
from approxnorm.integrations import spark, sql
from harness import COMPARISON, METHODS, compare, normal, report, seconds, uniform

N, SMALL = 10**7, 2**20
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
            default, full, peer = seconds(
                *(
                    total(sql.expression(name, column, dialect="duckdb", method=m))
                    for m in ("extended", "full")
                ),
                total(f"udf_{name}({column})"),
                rounds=5,
            )
            yield compare(f"DuckDB {name}", UDF, (default, peer), N, 2)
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


def tensor_rows():
    torch.set_num_threads(1)
    jax.config.update("jax_enable_x64", True)

    def finished(function):
        compiled = jax.jit(function)
        return lambda x: compiled(x).block_until_ready()

    for engine, convert, prepare, own in [
        ("torch", torch.asarray, lambda f: f, torch.special),
        ("JAX", jax.numpy.asarray, finished, jax.scipy.special),
    ]:
        for name, twin, data in [("cdf", "ndtr", normal(SMALL)), ("ppf", "ndtri", uniform(SMALL))]:
            for method in METHODS:
                functions = partial(getattr(an, name), method=method), getattr(own, twin)
                times = seconds(*(partial(prepare(f), convert(data)) for f in functions), rounds=3)
                yield compare(f'{engine} {name}, "{method}"', f"its own `{twin}`", times, SMALL)


def numba_rows():
    def loop(scalar):
        scalar = numba.njit(scalar)

        @numba.njit
        def run(x, out):
            for i in range(len(x)):
                out[i] = scalar(x[i])

        return partial(run, normal(SMALL), np.empty(SMALL))

    def ours(method: str):
        return loop(lambda x: an.cdf(x, method=method))

    own = loop(lambda x: math.erfc(-x * 0.5**0.5) / 2)
    for method in METHODS:
        yield compare(f'Numba cdf, "{method}"', "`math.erfc`", seconds(ours(method), own), SMALL)


if __name__ == "__main__":
    report("engines", COMPARISON, [*duckdb_rows(), *spark_rows(), *tensor_rows(), *numba_rows()])
