"""In every container, a result is that of exact arithmetic on the operands as given."""

import pickle
from decimal import Decimal

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from approxnorm import full, paper
from exact_operands import TIME, close_together, probabilities, true_cdf, true_mass, true_ppf


def in_arrow(values):
    return pd.Series(pd.arrays.ArrowExtensionArray(pa.array(values)))


def wide_frame(values):
    return pd.DataFrame(np.tile(np.array(values)[:, None], 40))


CONTAINERS = {
    "Series": pd.Series,
    "nullable": lambda values: pd.Series(pd.array(values)),
    "Arrow": in_arrow,
    "DataFrame": lambda values: pd.Series(values).to_frame(),
    "wide": wide_frame,
    "polars": pl.Series,
    "xarray": lambda values: xr.DataArray(np.array(values)),
    "dask array": lambda values: da.from_array(np.array(values), 2),
    "dask Series": lambda values: dd.from_pandas(in_arrow(values), npartitions=2),
}
containers = pytest.mark.parametrize("wrap", CONTAINERS.values(), ids=list(CONTAINERS))


def first_column(result):
    result = result.compute(scheduler="sync") if hasattr(result, "dask") else result
    return np.asarray(result, float).reshape(3, -1)[:, 0]


@containers
@given(case=close_together(), loc_is_a_container=st.booleans())
def test_the_standardised_value(wrap, case, loc_is_a_container):
    x, loc, scale = case
    if loc_is_a_container:
        loc = x[0]
    given_loc = wrap([loc] * 3) if loc_is_a_container else loc
    found = full.cdf(wrap(x), given_loc, scale)
    assert_allclose(first_column(found), [true_cdf(v, loc, scale) for v in x], rtol=2e-14)
    found = full.prob_between(wrap(x), x[1], given_loc, scale)
    assert_allclose(first_column(found), [true_mass(v, x[1], loc, scale) for v in x], rtol=1e-12)


@containers
@given(p=probabilities)
def test_the_quantile_and_its_score(wrap, p):
    true = [true_ppf(value) for value in p]
    assert_allclose(first_column(full.ppf(wrap(p))), true, rtol=4e-15)
    assert_allclose(first_column(full.z_from_pvalue(wrap(p), alternative="less")), true, rtol=4e-15)


@given(
    st.permutations(range(6)),
    st.booleans(),
    st.integers(0, 3),
    st.sampled_from([pd.Series, pd.DataFrame]),
)
def test_labels_meet_as_in_pandas_arithmetic(order, swapped, extra, kind):
    index = pd.MultiIndex.from_product([range(3), range(3)], names=["i", "j"])
    x = kind(np.arange(6.0), index[:6])
    loc = kind(np.arange(9.0) ** 2 / 9, index).iloc[[*order, *range(6, 6 + extra)]]
    loc = loc.swaplevel() if swapped else loc
    z = ((x - loc) / 2).reorder_levels(index.names).loc[x.index]
    assert paper.cdf(x, loc, 2).equals(paper.cdf(z))


def test_a_decimal_one_is_one():
    column = pa.array([Decimal(1), None], pa.decimal128(12, 11))
    for wrapped in (in_arrow(column), pl.Series(column)):
        quantiles = paper.ppf(wrapped)
        assert quantiles[0] == np.inf
        assert pd.isna(quantiles[1])


def test_missing_values_beside_large_integers():
    loc = pd.Series([TIME + 1, None, TIME + 1], dtype="Int64")
    found = wide_frame([TIME + 1] * 3).approxnorm.paper.cdf(loc, axis="index")
    assert_allclose(found[0], [0.5, np.nan, 0.5])
    large = pl.Series([10**30 + 1, None], dtype=pl.Int128)
    assert paper.cdf(large, 10**30 + 1).to_list() == [0.5, None]


def test_a_query_keeps_its_exact_parameters():
    frame, x = pl.LazyFrame({"x": [TIME + 1, TIME + 2]}), pl.col("x")
    query = pickle.loads(pickle.dumps(frame.select(paper.cdf(x, TIME + 1))))
    assert query.collect()["x"].to_list() == paper.cdf([0, 1]).tolist()
    by_row = frame.select(paper.cdf(x, [Decimal(TIME + 1), Decimal(TIME + 2)]))
    assert by_row.collect()["x"].to_list() == [0.5, 0.5]


def test_dask_tells_apart_numbers_that_round_alike():
    x = da.from_array(np.array([TIME]))
    assert (paper.cdf(x, TIME + 1) + paper.cdf(x, TIME - 1)).compute() == pytest.approx(1)


def test_large_integers_among_the_floats_of_a_wide_frame():
    frame = wide_frame([0.0, 1.0])
    frame[3] = [TIME + 1, TIME]
    assert (paper.cdf(frame, frame) == 0.5).all(axis=None)
    assert paper.cdf(frame, TIME)[3].tolist() == paper.cdf([1, 0]).tolist()
    assert paper.rank_normalize(frame)[3].tolist() == paper.rank_normalize([1, 0]).tolist()
