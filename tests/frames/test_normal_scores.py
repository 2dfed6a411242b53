"""The transformer for scikit-learn."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

from approxnorm import full
from approxnorm.integrations.sklearn import NormalScores
from exact_operands import TIME
from support import signature_of

nan = np.nan


def test_the_released_signature():
    assert signature_of(NormalScores) == "(*, offset=0.375, max_knots=1000)"


def test_scikit_learns_own_checks():
    results = check_estimator(NormalScores(), on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 40


@pytest.mark.parametrize("offset", [0, 3 / 8, 0.5])
def test_it_equals_rank_normalize_if_no_value_is_dropped(target, rng, dtype, offset):
    columns = [rng.normal(size=99), rng.integers(0, 4, 99), np.full(99, 7), np.full(99, nan)]
    table = np.array(columns, dtype).T
    table[rng.random(table.shape) < 0.1] = nan
    found = NormalScores(offset=offset, max_knots=99).fit_transform(table)
    assert_array_equal(found, full.rank_normalize(table, offset=offset), strict=True)


@pytest.mark.parametrize("count", [1, 2, 3, 4, 5, 64, 65])
def test_new_values_are_interpolated(rng, count):
    seen, new = np.sort(rng.normal(size=count)), np.append(rng.normal(size=9000) * 2, nan)
    positions = (np.arange(1, count + 1) - 3 / 8) / (count + 1 / 4)
    scores = NormalScores().fit(seen[:, None])
    found = scores.transform(new[:, None])
    expected = np.where(np.isnan(new), nan, stats.norm.ppf(np.interp(new, seen, positions)))
    assert_allclose(found.ravel(), expected, atol=1e-13)
    assert_allclose(
        scores.inverse_transform(found).ravel(), new.clip(seen[0], seen[-1]), atol=1e-12
    )


def test_few_knots_keep_the_extremes_and_the_tails(rng):
    table = rng.lognormal(size=(100_000, 1))
    scores, true = NormalScores(max_knots=200).fit(table), full.rank_normalize(table)
    found = scores.transform(table)
    assert (found.min(), found.max()) == (true.min(), true.max())
    assert abs(found - true).max() < 0.05
    assert len(pickle.dumps(scores)) < 200 * 16 + 1000


def test_values_whose_difference_overflows():
    scores = NormalScores().fit([[-1.6e308], [1.6e308]])
    assert scores.transform([[0.0]]) == 0 == scores.inverse_transform([[0.0]])


@pytest.mark.parametrize("library", [pd, pl])
def test_in_a_pipeline_with_frames(library):
    frame = library.DataFrame({"a": [1.0, None, 5, 9], "b": [4, 2, 2, 1]})
    scores = NormalScores().set_output(transform=library.__name__)
    found = scores.fit_transform(frame)
    assert type(found) is type(frame)
    assert list(found.columns) == ["a", "b"]
    assert_array_equal(found.to_numpy(), full.rank_normalize(frame).to_numpy())
    assert_allclose(scores.inverse_transform(found), frame.to_numpy())
    with pytest.raises(ValueError, match="in that order"):
        scores.inverse_transform(found[["b", "a"]])
    y = 2 * found["b"].to_numpy() + 1
    model = make_pipeline(scores, LinearRegression()).fit(frame[["b"]], y)
    assert_allclose(pickle.loads(pickle.dumps(model)).predict(frame[["b"]][:1]), y[:1])


@pytest.mark.parametrize(
    "table",
    [
        lambda column: [[value, 0.5] for value in column],
        lambda column: np.array([column, column]).T,
        lambda column: np.ma.array([column, column], mask=np.eye(2, len(column), -1)).T,
        lambda column: pd.DataFrame({"t": pd.array(column, "Int64"), "x": 0.5}),
        lambda column: pl.DataFrame({"t": column, "x": 0.5}),
        lambda column: pl.DataFrame({"t": pl.Series(column, dtype=pl.Int128), "x": 0.5}),
        lambda column: xr.DataArray([column, column]).T,
    ],
    ids=["list", "array", "masked", "pandas", "polars", "Int128", "xarray"],
)
@pytest.mark.parametrize("start", [TIME, -TIME])
def test_integers_that_one_float_would_stand_for(table, start):
    seen, new = [400, 1, 3, 3, 120, 140], [-TIME, 0, 2, 3, 130, 256, 399, 999, TIME]
    scores = NormalScores().fit(table([start + step for step in seen]))
    found = pickle.loads(pickle.dumps(scores)).transform(table([start + step for step in new]))
    knots, ranks = [1, 3, 120, 140, 400], np.array([1, 2.5, 4, 5, 6])
    expected = stats.norm.ppf(np.interp(new, knots, (ranks - 3 / 8) / (6 + 1 / 4)))
    assert_allclose(found[:, 0], expected, atol=1e-14)
    assert_allclose(scores.inverse_transform(found)[2:7, 0], start, rtol=1e-15)


def test_a_missing_value_beside_large_integers():
    frame = pd.DataFrame({"t": pd.array([TIME + 1, None, TIME + 2], "Int64")})
    assert_allclose(NormalScores().fit_transform(frame).ravel(), [-0.589456, nan, 0.589456], 1e-6)


def test_a_masked_value_is_missing():
    table = np.ma.array([[1], [99], [3]], mask=[0, 1, 0])
    assert_allclose(NormalScores().fit_transform(table).ravel(), [-0.589456, nan, 0.589456], 1e-6)


def test_bad_input():
    for options, error in [
        ({"offset": 1}, ValueError),
        ({"max_knots": 1}, ValueError),
        ({"max_knots": 2.5}, TypeError),
    ]:
        with pytest.raises(error, match=f"{next(iter(options))} must be"):
            NormalScores(**options).fit([[1.0]])
    with pytest.raises(ValueError, match="infinity"):
        NormalScores().fit([[np.inf]])
    with pytest.raises(NotFittedError):
        NormalScores().inverse_transform([[1.0]])
    with pytest.raises(ValueError, match="2 features"):
        NormalScores().fit([[1.0]]).inverse_transform([[1.0, 2.0]])


def test_every_front_end_mirrors_the_top_ranks_exactly():
    x = np.arange(20_000.0)
    true = -full.rank_normalize(x)[::-1]
    assert_array_equal(NormalScores(max_knots=len(x)).fit_transform(x[:, None])[:, 0], true)
    for column in (pd.Series(x), pl.Series(x)):
        assert_array_equal(full.rank_normalize(column), true)


def test_each_kept_value_comes_back_exactly(target, rng, dtype):
    table = np.column_stack([rng.poisson(3, 900), rng.lognormal(size=900)]).astype(dtype)
    scores = NormalScores()
    assert_array_equal(scores.inverse_transform(scores.fit_transform(table)), table, strict=True)
