"""What an operand means beyond its numbers is kept, or refused."""

import astropy.units as u
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from astropy.table import Column
from astropy.utils.masked import Masked

import approxnorm as an
from approxnorm import paper

FUNCTIONS = [an.cdf, paper.cdf, paper.norm.cdf, paper.pvalue, paper.rank_normalize, an.full.hazard]


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
@pytest.mark.parametrize(
    ("x", "message"),
    [
        (([180] * u.cm - 1.7 * u.m) / (0.1 * u.m), "has the unit cm / m.*plain values"),
        (Column([1.0], unit="m"), "has the unit m"),
        (Masked([1.0, 9.0], mask=[False, True]), "Masked.*masked array"),
        (Masked([1.0, 9.0] * u.one, mask=[False, True]), "Masked.*masked array"),
        ([np.ma.array([1.0], mask=[1])], "np.ma.stack"),
    ],
    ids=["Quantity", "Column", "Masked", "both", "list"],
)
def test_units_and_foreign_masks_are_refused(function, x, message):
    with pytest.raises(TypeError, match=message):
        function(x)


@pytest.mark.parametrize("wrap", [np.array, pd.Series, pl.Series, xr.DataArray])
def test_a_parameter_with_a_unit_is_named(wrap):
    with pytest.raises(TypeError, match="loc has the unit m"):
        paper.cdf(wrap([1.0]), [1.0] * u.m)


def test_subclasses_with_no_meaning_still_work(tmp_path):
    mapped = np.memmap(tmp_path / "zeros", float, "w+", shape=1)
    for x in (mapped, [0.0] * u.one, Column([0.0])):
        assert paper.cdf(x).tolist() == [0.5]


def lazy(series):
    return dd.from_pandas(pd.Series(series), npartitions=2)


@pytest.mark.parametrize("wrap", [pd.Series, pl.Series, xr.DataArray, lazy])
def test_a_masked_parameter_gives_no_number(wrap):
    result = paper.cdf(wrap([1.0, 1.0]), np.ma.array([1, 5], mask=[0, 1]))
    np.testing.assert_array_equal(np.asarray(result), [0.5, np.nan])


def test_labels_of_two_libraries_are_refused():
    series = pd.Series([1, 2])
    for labelled in (series, series.to_frame(), lazy(series)):
        with pytest.raises(TypeError, match=r"loc is a .*to_xarray"):
            paper.cdf(xr.DataArray([1, 2]), labelled)
    with pytest.raises(TypeError, match=r"loc is an xarray object.*to_pandas"):
        paper.cdf(series, series[::-1].to_xarray())
    assert paper.cdf(series, xr.DataArray([1, 2])).tolist() == [0.5, 0.5]


def test_a_dask_parameter_of_a_pandas_object_keeps_its_labels():
    series = pd.Series([1, 2, 3, 4])
    backwards = dd.from_pandas(series[::-1], npartitions=2, sort=False)
    assert paper.cdf(series, backwards).tolist() == [0.5] * 4
    assert paper.cdf(series.to_frame(), backwards.to_frame())[0].tolist() == [0.5] * 4


@pytest.mark.parametrize(
    "column",
    [
        np.array(["3e-520"]),
        pd.Series(["3e-520"]),
        pd.Series(["3e-520"], dtype="string[pyarrow]"),
        pl.Series(["3e-520"]),
    ],
)
def test_text_is_refused_with_a_way_to_convert_it(column):
    with pytest.raises(TypeError, match=r"(?i)not (large_)?str.*decimal.Decimal"):
        paper.z_from_pvalue(column)


def test_labels_that_polars_cannot_align_are_refused():
    square = pd.DataFrame({"a": [1.0, 2.0], "b": [10.0, 30.0]})
    frame = pl.from_pandas(square)
    for call in [
        lambda: an.cdf(frame, square.mean()),
        lambda: frame.approxnorm.cdf(loc=square.mean()),
        lambda: an.cdf(pl.all(), square.mean()),
    ]:
        with pytest.raises(TypeError, match="loc has labels such as 'a'"):
            call()
    with pytest.raises(ValueError, match="loc and scale have different labels"):
        an.cdf(frame["a"], square["a"], square["b"][::-1])
    with pytest.raises(ValueError, match="loc is a polars frame whose columns differ"):
        an.cdf(square, frame.select("b", "a"))
    assert an.cdf(frame["a"], square["a"], square["b"]).to_list() == [0.5, 0.5]
    assert (an.cdf(square, frame) == 0.5).all(axis=None)
