"""Every function, with each of its operands in each container."""

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import toys
from functions import every_function, public, replaced, typical_operands
from support import assert_same_bits

CONTAINERS = {
    "pandas Series": pd.Series,
    "pandas nullable": lambda values: pd.Series(pd.array(values)),
    "pandas DataFrame": pd.DataFrame,
    "polars Series": pl.Series,
    "polars expression": lambda values: pl.lit(pl.Series(values)),
    "xarray": xr.DataArray,
    "dask array": lambda values: da.from_array(values, 2),
    "dask Series": lambda values: dd.from_pandas(pd.Series(values), npartitions=2),
}
containers = pytest.mark.parametrize("wrap", CONTAINERS.values(), ids=list(CONTAINERS))


def values_of(result):
    if isinstance(result, pl.Expr):
        result = pl.select(result)
    elif isinstance(result, da.Array | dd.Series):
        result = result.compute(scheduler="sync")
    values = result if isinstance(result, np.ndarray) else result.to_numpy()
    return values.ravel()


@every_function
@containers
def test_the_container_is_kept(record, wrap, dtype):
    function, operands = public(record), typical_operands(record, dtype=dtype)
    numbers = [float(each[0]) for each in operands]
    calls = [operands, *(replaced(numbers, k, each) for k, each in enumerate(operands))]
    for plain in calls:
        result = function(*(wrap(each) if np.ndim(each) else each for each in plain))
        assert type(result) is type(wrap(operands[0]))
        assert_same_bits(values_of(result), function(*plain))


@containers
@pytest.mark.parametrize("case", toys.CASES)
def test_a_new_function_needs_only_its_record(monkeypatch, wrap, case):
    toys.install(monkeypatch)
    function, operands, true = toys.CASES[case]
    result = function(*(wrap(each) if np.ndim(each) else each for each in operands))
    assert type(result) is type(wrap(true))
    assert_allclose(values_of(result), true, rtol=1e-14, strict=True)
