"""Every function keeps the rules of pandas, polars, Dask and scikit-learn."""

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import approxnorm as an
from approxnorm.integrations.sklearn import NormalScores
from functions import every_function, public, replaced, typical_operands


@every_function
@pytest.mark.skipif(not hasattr(pd, "col"), reason="this pandas has no expressions")
def test_a_pandas_expression_that_gives_one_number(record):
    operands = typical_operands(record)
    frame = pd.DataFrame({str(k): each for k, each in enumerate(operands)})
    for k, each in enumerate(operands):
        given = replaced([frame[name] for name in frame], k, pd.col(str(k)).mean())
        true = public(record)(*replaced(operands, k, each.mean()))
        assert_allclose(frame.assign(p=public(record)(*given))["p"], true, rtol=1e-14)


@pytest.mark.skipif(not hasattr(pd, "col"), reason="this pandas has no expressions")
def test_ranks_with_a_pandas_expression():
    frame = pd.DataFrame({"x": [1, 2, 4, 3], "g": list("aabb")})
    found = frame.assign(z=an.rank_normalize(frame["x"], by=pd.col("g")))["z"]
    assert_array_equal(found, an.rank_normalize(frame["x"], by=frame["g"]))
    with pytest.raises(TypeError, match="x must be a column"):
        frame.assign(z=an.rank_normalize(pd.col("x").mean()))


@every_function
@pytest.mark.parametrize("is_lazy", [False, True])
def test_a_polars_frame_gives_each_column_its_own_parameter(record, is_lazy):
    tables = [each.reshape(3, 2) for each in typical_operands(record, 6)]
    first, *others = (pl.DataFrame(each, ["a", "b"], orient="row") for each in tables)
    means = [each.mean()[:, ::-1].with_columns(other=0) for each in others]
    given = [each.lazy() if is_lazy else each for each in (first, *means)]
    found = public(record)(*given).lazy().collect()
    assert found.columns == first.columns
    assert_allclose(found, public(record)(tables[0], *(each.mean(0) for each in tables[1:])), 1e-13)
    assert_array_equal(public(record)(given[0], *others).lazy().collect(), public(record)(*tables))


def test_a_polars_frame_as_a_parameter():
    frame = pl.DataFrame({"x": [1, None, 5], "y": [2, 4, 6], "s": [1, 2, 4]})
    found = frame.approxnorm.cdf(frame.lazy().mean(), "s", columns=["y", "x"])
    assert found.equals(frame.select(an.cdf(pl.col("y"), 4, "s"), an.cdf(pl.col("x"), 3, "s")))
    assert an.prob_between(0, frame, frame.mean()).equals(
        frame.select(an.prob_between(0, pl.col(c), frame[c].mean()) for c in frame.columns)
    )
    with pytest.raises(ValueError, match=r"loc has no value for the label\(s\) \['s'\]"):
        an.cdf(frame, frame.drop("s").mean())
    for rows in (frame.head(2), frame.lazy()):
        with pytest.raises((ValueError, pl.exceptions.PolarsError), match=r"shape|length|single"):
            an.cdf(frame.lazy(), rows).collect()


@every_function
def test_a_polars_literal_takes_its_neighbours_type(record):
    first, *others = typical_operands(record, dtype=np.float32)
    frame, numbers = pl.LazyFrame({"x": first}), [float(each[0]) + 1e-3 for each in others]
    true = public(record)(first, *numbers)
    query = frame.select(public(record)(pl.col("x"), *(-pl.lit(-each) for each in numbers)))
    assert query.collect_schema() == query.collect().schema
    assert_allclose(query.collect()["x"].to_numpy(), true, rtol=1e-5, atol=1e-7, strict=True)
    typed = frame.select(public(record)(pl.col("x"), *(pl.lit(n, pl.Float64) for n in numbers)))
    assert typed.collect().dtypes == [pl.Float64 if numbers or record.widens else pl.Float32]


def test_a_polars_literal_keeps_its_digits():
    frame = pl.DataFrame({"x": pl.Series([1e6], dtype=pl.Float32), "k": [1]})
    found = frame.select(
        an.cdf(pl.col("x"), pl.lit(1e6 + 0.03), pl.lit(1) / 100),
        an.cdf(pl.col("k"), pl.lit(1)),
        an.cdf(pl.lit(0.0)),
    )
    assert found.dtypes[1:] == [pl.Float64, pl.Float64]
    assert_allclose(found.row(0), [0.001349898, 0.5, 0.5], rtol=1e-6)


@every_function
def test_a_dask_array_with_as_many_blocks_of_other_lengths(record):
    first, *others = typical_operands(record, 9)
    series = dd.from_pandas(pd.Series(first), npartitions=3)
    found = public(record)(series, *(da.from_array(each, [(2, 3, 4)]) for each in others))
    assert_array_equal(found.compute(scheduler="sync"), public(record)(first, *others))


def test_dask_blocks_of_unknown_and_other_lengths():
    table = pd.Series(np.arange(9.0))
    series, other = dd.from_pandas(table, npartitions=3), dd.from_pandas(table, chunksize=4).values
    assert (an.cdf(series, other).compute(scheduler="sync") == 0.5).all()
    with pytest.raises(ValueError, match=r"loc needs one value or 9, but has the shape \(6,\)"):
        an.cdf(series, other[other > 2]).compute(scheduler="sync")
    assert (an.cdf(series, other.compute_chunk_sizes()).compute(scheduler="sync") == 0.5).all()


@pytest.mark.parametrize("library", [pd, pl])
def test_normal_scores_inverts_a_frame_with_default_labels(library):
    frame = library.DataFrame({"x": [1.0, 3, 8], "y": [5.0, 4, 0]})
    scores = NormalScores().fit(frame)
    assert_array_equal(scores.inverse_transform(library.DataFrame(scores.transform(frame))), frame)
    with pytest.raises(ValueError, match="must have the columns"):
        scores.inverse_transform(pd.DataFrame(scores.transform(frame))[[1, 0]])
