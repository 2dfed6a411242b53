"""xarray and dask arrays."""

import dask.array as da
import numpy as np
import pytest
import xarray as xr

import approxnorm as an
from approxnorm import paper
from support import assert_same_bits

VALUES = np.arange(12.0).reshape(3, 4) / 4


def never(block):
    raise AssertionError("the array was computed")


def test_xarray_keeps_its_coordinates(target):
    x = xr.DataArray(
        VALUES, {"t": [1, 2, 3], "s": list("abcd")}, name="x", attrs={"source": "here"}
    )
    expected = x.copy(data=paper.cdf(VALUES, VALUES.mean(1, keepdims=True), 2))
    xr.testing.assert_identical(paper.cdf(x, x.mean("s"), 2), expected)
    xr.testing.assert_identical(paper.cdf(x.to_dataset(), x.mean("s"), 2)["x"], expected)
    xr.testing.assert_equal(paper.pvalue(x), x.copy(data=paper.pvalue(VALUES)))
    lazy = paper.cdf(x.chunk(2), x.mean("s"), 2)
    assert isinstance(lazy.data, da.Array)
    xr.testing.assert_identical(lazy.compute(), expected)
    with pytest.raises(ValueError, match="align"):
        paper.cdf(x, x[1:])


def test_the_ufuncs_carry_both(kernel_target):
    assert isinstance(paper.ndtr(xr.DataArray(VALUES)), xr.DataArray)
    assert_same_bits(paper.ndtr(da.from_array(VALUES, 2)).compute(), paper.ndtr(VALUES))


def test_dask_stays_lazy(target, dtype):
    x = da.ones(4, dtype=dtype).map_blocks(never, meta=np.empty(0, dtype))
    for result in (paper.ppf(x, 1, 2), paper.z_from_pvalue(x), paper.prob_between(0, x)):
        assert (type(result), result.dtype, result.chunks) == (da.Array, dtype, x.chunks)
    assert paper.pvalue(x).dtype == np.float64


def test_dask_gives_the_same_numbers(target, method):
    x = da.from_array(VALUES, 2)
    for loc in (1, VALUES[0], da.from_array(VALUES[:, :1], 1), x.mean()):
        expected = an.sf(VALUES, np.asarray(loc), 2, method=method)
        assert_same_bits(an.sf(x, loc, 2, method=method).compute(), expected)
    assert_same_bits(paper.cdf(x[x > 1]).compute(), paper.cdf(VALUES[VALUES > 1]))
    assert paper.cdf(x.min()).compute() == 0.5
    assert paper.cdf(da.ma.masked_greater(x, 2)).compute().mask.sum() == 3


def test_dask_refuses_bad_input_at_once():
    with pytest.raises(TypeError, match="complex"):
        paper.cdf(da.ones(2, dtype=complex))
    with pytest.raises(ValueError, match="broadcast"):
        paper.cdf(da.ones(2), [1, 2, 3])
    with pytest.raises(TypeError, match="NumPy, pandas and polars"):
        paper.rank_normalize(da.ones(2))
