"""`approxnorm.joint` on frames, whose labels decide which variable is which."""

from decimal import Decimal

import dask.array as da
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from approxnorm import joint
from tools.reference.joint import one_factor_cov

inf = np.inf
NAMES, INDEX = list("wxyz"), ["p", "q", "r"]
UPPER = np.array([[1.0, 2, 0, 3], [0, 1, 1, 2], [2, 0, 1, 1]])
LOWER, MEAN = -1 - UPPER[::-1], np.array([0.5, -0.25, 0, 1])
COV = one_factor_cov([0.3, 0.8, -0.6, 0.5]) * np.outer(*[[1, 2, 0.5, 3]] * 2)
EXPECTED = joint.log_prob_gradient(LOWER, UPPER, COV, mean=MEAN)
libraries = pytest.mark.parametrize("library", [pd, pl])


def frame(library, values, index=None):
    columns = dict(zip(NAMES, np.atleast_2d(values).T, strict=True))
    return pd.DataFrame(columns, index) if library is pd else pl.DataFrame(columns)


def test_pandas_aligns_rows_and_columns_by_label():
    a, b = frame(pd, LOWER, INDEX), frame(pd, UPPER, INDEX).iloc[::-1, [2, 0, 3, 1]]
    cov, mean = frame(pd, COV, NAMES).iloc[[1, 0, 3, 2], ::-1], pd.Series(MEAN, NAMES)[::-1]
    mean["other"] = 9
    found = joint.log_prob_gradient(a, b, cov, mean=mean)
    pd.testing.assert_series_equal(found.value, pd.Series(EXPECTED.value, INDEX), check_exact=True)
    for ours, expected in zip(found[1:4], EXPECTED[1:4], strict=True):
        pd.testing.assert_frame_equal(ours, frame(pd, expected, INDEX), check_exact=True)
    assert_array_equal(found.cov, EXPECTED.cov)
    by_row = frame(pd, [MEAN] * 3, INDEX).iloc[::-1, ::-1]
    pd.testing.assert_series_equal(joint.prob_between(a, b, cov, mean=by_row), np.exp(found.value))


@pytest.mark.parametrize("of_cov", [pd, pl])
def test_polars_aligns_columns_by_name(of_cov):
    cov = pd.DataFrame(COV[::-1, ::-1], NAMES[::-1], NAMES[::-1])
    cov = cov if of_cov is pd else pl.DataFrame(cov.to_dict("list"))
    b, mean = frame(pl, UPPER)[NAMES[::-1]], frame(pl, MEAN)[NAMES[::-1]]
    found = joint.log_prob_gradient(frame(pl, LOWER), b, cov, mean=mean)
    assert type(found.value) is pl.Series
    assert found.b.columns == NAMES
    for ours, expected in zip(found, EXPECTED, strict=True):
        assert_array_equal(ours, expected)


@libraries
def test_a_frame_in_any_place_gives_a_series(library):
    given = {"a": LOWER, "b": UPPER, "mean": np.array([MEAN] * 3)}
    for name, values in given.items():
        found = joint.log_prob_between(cov=COV, **given | {name: frame(library, values)})
        assert type(found) is library.Series
        assert_array_equal(found, EXPECTED.value)


def test_labelled_vectors_without_a_frame():
    a, b = pd.Series(LOWER[0], NAMES), pd.Series(UPPER[0], NAMES)[::-1]
    cov, mean = frame(pd, COV, NAMES).iloc[::-1, ::-1], pd.Series(MEAN, NAMES)
    assert joint.log_prob_between(a, b, cov, mean=mean) == EXPECTED.value[0]
    assert joint.prob_between(-inf, 0, cov, mean=mean) == joint.prob_between(
        -inf, 0, COV, mean=MEAN
    )
    assert (
        joint.log_prob_between(pl.Series(LOWER[0]), pd.Index(UPPER[0]), COV, mean=MEAN)
        == EXPECTED.value[0]
    )


def test_any_type_of_column_and_missing_values():
    origin = 2**60
    columns = {
        "w": [1, 0, 2],
        "x": [origin + 2, None, origin],
        "y": [*map(Decimal, "011")],
        "z": [3.0, 2, 1],
    }
    mean = [0.5, origin, 0, 1]
    expected = joint.prob_between(-inf, UPPER, COV, mean=[0.5, 0, 0, 1]) * [1, np.nan, 1]
    in_pandas = pd.DataFrame(columns | {"x": pd.array(columns["x"], "Int64")}).astype(
        {"w": "int8[pyarrow]", "z": "float32"}
    )
    assert_allclose(joint.prob_between(-inf, in_pandas, COV, mean=mean), expected, rtol=1e-12)
    found = joint.prob_between(-inf, pl.DataFrame(columns), COV, mean=mean)
    assert_allclose(found, expected, rtol=1e-12)
    assert found.is_null().to_list() == [False, True, False]


@libraries
def test_float32_stays_float32(library):
    found = joint.prob_between(-inf, frame(library, np.float32(UPPER)), np.float32(COV))
    assert found.to_numpy().dtype == np.float32


@libraries
@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        (
            lambda _: {"cov": pd.DataFrame(COV)},
            ValueError,
            r"cov has no value for the label\(s\) \['w'",
        ),
        (
            lambda m: {"mean": frame(m, UPPER)[NAMES[:3]]},
            ValueError,
            r"mean has no value .* \['z'\]",
        ),
        (lambda m: {"a": frame(m, LOWER)[NAMES[:3]]}, ValueError, "must limit the same variables"),
        (lambda _: {"cov": [[COV]] * 2}, ValueError, r"3 rows, but .* shape \(2, 3\)"),
        (lambda m: {"b": frame(m, UPPER.astype(str))}, TypeError, "column 'w' must hold real"),
        (lambda _: {"a": pl.col("w")}, TypeError, "Expr has no values"),
        (lambda _: {"a": frame(pl, LOWER).lazy()}, TypeError, "collect"),
        (lambda _: {"a": xr.DataArray(LOWER)}, TypeError, "a is a xarray.*DataArray"),
        (lambda _: {"mean": da.zeros(4)}, TypeError, "mean is a dask"),
        (
            lambda m: {
                "b": UPPER,
                "mean": frame(m, UPPER),
                "cov": frame(pd, COV, NAMES).iloc[::-1, ::-1],
            },
            ValueError,
            "a and b need labels too",
        ),
    ],
)
def test_what_is_ambiguous_is_refused(library, change, error, message):
    with pytest.raises(error, match=message):
        joint.prob_between(**{"a": -inf, "b": frame(library, UPPER), "cov": COV} | change(library))


@libraries
def test_moments_and_draws_keep_the_labels(library):
    a, b = frame(library, LOWER, INDEX), frame(library, UPPER, INDEX)[NAMES[::-1]]
    cov = frame(pd, COV, NAMES).iloc[::-1, [1, 0, 3, 2]]
    found, plain = (
        joint.moments_between(*each, rtol=0.1) for each in [(a, b, cov), (LOWER, UPPER, COV)]
    )
    assert found.mean.equals(frame(library, plain.mean, INDEX))
    assert_array_equal(found.cov, plain.cov)
    draws = joint.sample_between(LOWER, UPPER, COV, rng=0)
    assert joint.sample_between(a, b, cov, rng=0).equals(frame(library, draws, INDEX))
    assert joint.sample_between(a, b, cov, size=5).shape == (5, 3, 4)


@libraries
def test_measured_values_and_gibbs_sweeps_keep_the_labels(library):
    lower = np.where(np.eye(3, 4), UPPER, LOWER)
    a, b = frame(library, lower, INDEX), frame(library, UPPER, INDEX)[NAMES[::-1]]
    cov = frame(pd, COV, NAMES).iloc[::-1, [1, 0, 3, 2]]
    found, plain = (
        joint.log_likelihood_gradient(*each) for each in [(a, b, cov), (lower, UPPER, COV)]
    )
    assert found.mean.equals(frame(library, plain.mean, INDEX))
    assert type(joint.log_likelihood(a, b, cov)) is library.Series
    assert_array_equal(joint.log_likelihood(a, b, cov), plain.value)
    expected = frame(library, joint.gibbs_between(UPPER, lower, UPPER, COV, rng=0), INDEX)
    assert joint.gibbs_between(frame(library, UPPER, INDEX), a, b, cov, rng=0).equals(expected)
    assert joint.gibbs_between(UPPER, a, b, cov, rng=0).equals(expected)
    assert joint.gibbs_between(b, a, b, cov).columns[0] == NAMES[-1]
    with pytest.raises(ValueError, match="x and a must limit the same variables"):
        joint.gibbs_between(a[NAMES[:3]], a, b, cov)


def test_a_frame_of_one_row_beside_a_longer_one_names_both_lengths():
    with pytest.raises(ValueError, match="a has 1 row, but b has 2"):
        joint.prob_between(frame(pd, LOWER[:1]), frame(pd, UPPER[:2]), COV)


@pytest.mark.parametrize("function", [joint.pvalue, joint.z_from_pvalue])
def test_a_max_z_test_keeps_the_labels_and_what_is_missing(function):
    cov, (one, quarter) = frame(pd, COV, NAMES).iloc[::-1, :], function([1, 0.25], COV)
    found = function(pd.Series([1, None, 0.25], INDEX, "Float32", "z"), cov)
    pd.testing.assert_series_equal(found, pd.Series([one, np.nan, quarter], INDEX, name="z"))
    found = function(pl.Series("z", [1, None, 0.25], pl.Float32), pl.DataFrame(COV))
    assert (found.name, found.to_list()) == ("z", [one, None, quarter])
    for library in (pd, pl):
        found = function(frame(library, [1, 0.25, 1, 1], ["p"]), cov)
        assert found.equals(frame(library, [one, quarter, one, one], ["p"]))
    with pytest.raises(ValueError, match="but with cov it has"):
        function(pd.Series([0.5]), [COV, COV])
    with pytest.raises(TypeError, match="takes only NumPy, pandas and polars"):
        function(da.zeros(3), COV)
