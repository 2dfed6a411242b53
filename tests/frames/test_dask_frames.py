"""The parameters of a dask Series or DataFrame meet the right rows."""

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

from approxnorm import paper

SERIES = pd.Series([1.0, 2, 4, 8, 16, 32])
FRAME = pd.DataFrame({"a": SERIES, "b": -SERIES})


def split(table, partitions=2):
    return dd.from_pandas(table, npartitions=partitions)


def is_half(lazy):
    """Whether each value has met itself as its `loc`."""
    values = np.asarray(lazy.compute(scheduler="sync"))
    return len(values) > 0 and (values == 0.5).all()


@pytest.mark.parametrize("divisions", ["known", "unknown"])
@pytest.mark.parametrize("table", [SERIES, FRAME], ids=["Series", "DataFrame"])
@pytest.mark.parametrize(
    "make",
    [
        lambda t: t.to_numpy(),
        lambda t: t.to_numpy().tolist(),
        lambda t: da.from_array(t.to_numpy(), 3),
        lambda t: da.from_array(t.to_numpy(), 2),
        lambda t: split(t).values,
        lambda t: t[::-1],
        lambda t: split(t, 1),
        lambda t: split(t, 2),
        lambda t: split(t, 3),
        lambda t: split(t.reindex(range(-3, 9)), 4),
    ],
)
def test_a_parameter_with_a_value_for_each_row(divisions, table, make):
    subject = split(table) if divisions == "known" else split(table).clear_divisions()
    assert is_half(paper.cdf(subject, make(table)))


def test_rows_are_counted_after_a_filter_and_before_a_selection():
    x = split(SERIES)
    assert is_half(paper.cdf(x[x > 2], [4, 8, 16, 32]))
    assert is_half(paper.cdf(x, SERIES.to_numpy()).partitions[1])
    assert is_half(paper.cdf(x, dd.from_pandas(SERIES, chunksize=4)))
    assert is_half(paper.cdf(split(FRAME), SERIES.to_numpy()[:, None])["a"])


def test_an_array_is_not_reused_in_each_partition():
    lazy = paper.cdf(split(SERIES[:4]), np.array([1.0, 2]))
    with pytest.raises(ValueError, match=r"loc needs one value or 4, but has the shape \(2,\)"):
        lazy.compute(scheduler="sync")


def test_a_value_for_each_column():
    first = FRAME.iloc[0]
    for loc in (first.tolist(), split(first)):
        assert is_half(paper.cdf(split(FRAME), loc).loc[:0])


@pytest.mark.parametrize("x", [split(SERIES * 0 + 3), da.full(4, 3.0)], ids=["Series", "Array"])
def test_lazy_scalars(x):
    for loc in (da.full(2, 3.0).mean(), split(SERIES * 0 + 3).mean(), dask.delayed(3.0), [3]):
        assert is_half(paper.cdf(x, loc))
