"""Spark and Dask."""

import doctest

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal
from pyspark.errors import AnalysisException
from pyspark.sql import Window
from pyspark.sql import functions as sf
from scipy import stats

import approxnorm as an
from approxnorm import _kernel, paper
from approxnorm.integrations import _dask, spark
from support import BOUNDED, TEN, code_in, run_example


@pytest.mark.parametrize("method", BOUNDED)
def test_spark_columns(spark_connection, method):
    frame = spark_connection.createDataFrame([(0, 1), (None, 1), (0, None)], "`a.b` int, m long")
    result = frame.select(spark.cdf("a.b", sf.col("m") * 1, 3, method=method))
    assert result.dtypes == [("cdf(a.b)", "double")]
    assert [value for (value,) in result.collect()] == [
        pytest.approx(0.3694413, abs=1.2e-5),
        None,
        None,
    ]
    plan = result._jdf.queryExecution().executedPlan().toString()
    assert ("Python" in plan) == (method == "precise")


def test_windows_and_other_udfs_as_parameters(spark_connection):
    frame = spark_connection.createDataFrame([(1, "a"), (3, "a"), (10, "b"), (12, "b")], ["x", "g"])
    mean, one = (
        sf.avg("x").over(Window.partitionBy("g")),
        2 * spark.cdf(sf.lit(0), method="precise"),
    )
    rows = frame.select("x", spark.cdf("x", mean, one, method="extended")).sort("x").collect()
    assert_allclose([p for _, p in rows], [0.1586553, 0.8413447] * 2, atol=1.2e-5)


def test_spark_refuses_bad_input(spark_connection):
    with pytest.raises(AnalysisException, match="TIMESTAMP"):
        spark_connection.range(1).select(spark.cdf(sf.current_timestamp())).collect()
    with pytest.raises(Exception, match="loc must hold real numbers, not text"):
        spark_connection.range(1).select(spark.cdf("id", sf.lit("1.5"))).collect()
    with pytest.raises(TypeError, match="column must be"):
        spark.cdf(1.5)
    with pytest.raises(ValueError, match="negative"):
        spark.cdf("x", scale=-1)


def test_sparks_docstrings(spark_connection):
    result = doctest.testmod(spark, extraglobs={"session": spark_connection})
    assert (result.attempted, result.failed) == (5 * len(TEN), 0)


def test_the_manuals_page_on_engines(spark_connection):
    blocks = code_in("docs/engines.md")
    assert blocks
    exec("\n".join(blocks), {})
    text = "".join(code_in("docs/engines.md", "pycon"))
    result = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, "", None, 0))
    assert result.attempted > 0 == result.failed


def test_dask_frames(dask_client, rng):
    frame = pd.DataFrame({"x": rng.normal(size=9), "m": pd.array([*range(8), None])})
    frame["y"] = frame["x"].astype("float32")
    lazy = dd.from_pandas(frame, npartitions=3)
    for call in (
        lambda f: paper.cdf(f, loc="m", scale=2),
        lambda f: paper.cdf(f[["x"]], f[["x"]].mean(), f[["x"]].std()),
        lambda f: paper.cdf(f, frame.mean()),
        lambda f: paper.sf(f["x"], f["x"].mean(), f["m"] + 1),
        lambda f: paper.pvalue(f["y"]),
        lambda f: paper.prob_between(0, f["m"]),
    ):
        result, expected = call(lazy), call(frame)
        assert isinstance(result, dd.DataFrame | dd.Series)
        assert (
            np.all(result.dtypes == expected.dtypes)
            if expected.ndim > 1
            else result.dtype == expected.dtype
        )
        (assert_frame_equal if expected.ndim > 1 else assert_series_equal)(
            result.compute(scheduler=dask_client), expected
        )


def test_dask_frames_stay_lazy():
    def never(partition):
        raise AssertionError("the frame was computed")

    lazy = dd.from_pandas(pd.DataFrame({"x": [1.0], "city": ["a"]}), npartitions=1)
    lazy = lazy.map_partitions(never, meta=lazy._meta)
    assert paper.cdf(lazy["x"]).dtype == float
    with pytest.raises(TypeError, match="'city'"):
        paper.cdf(lazy)


def test_our_threads_do_not_multiply_with_dasks(dask_client):
    assert list(dask_client.run(an.get_num_threads).values()) == [1, 1]
    assert _dask._block_task(lambda: _kernel.set_own_thread_limit(1)) == 1
    assert _kernel.set_own_thread_limit(2**31 - 1) == 2**31 - 1
    assert paper.cdf(da.zeros(10, chunks=3)).sum().compute(scheduler="threads") == 5


@pytest.mark.parametrize("own_cluster", [False, True])
def test_the_example_scores_a_partitioned_data_set(dask_client, tmp_path, own_cluster):
    frame = pd.DataFrame({"value": [1.0, 3, 10, 12], "part": list("aabb")})
    frame.to_parquet(tmp_path / "in", partition_cols=["part"])
    address = [] if own_cluster else ["--scheduler", dask_client.scheduler.address]
    run_example(
        "score_parquet.py", tmp_path / "in", tmp_path / "out", "--column", "value", *address
    )
    scored = pd.read_parquet(tmp_path / "out").sort_values("value")
    z = (frame["value"] - frame["value"].mean()) / frame["value"].std()
    assert_allclose(scored["value_cdf"], an.full.cdf(z))


@pytest.mark.parametrize(
    "parameter",
    [lambda f: f, lambda f: f.mean(), lambda f: f["x"].mean(), lambda f: f.astype(float)],
)
def test_dask_computes_the_type_that_it_declares(parameter):
    frame = dd.from_pandas(pd.DataFrame({"x": [1, 2, 3, 5], "y": [0, 1, 4, 2]}, dtype="float32"), 2)
    lazy = an.cdf(frame, parameter(frame))
    assert lazy.compute().dtypes.equals(lazy.dtypes)
    whole = frame.compute()
    assert_allclose(lazy.compute(), stats.norm.cdf(whole - parameter(whole)), rtol=1e-5)
    assert (an.cdf(frame, frame).dtypes == np.float32).all()
