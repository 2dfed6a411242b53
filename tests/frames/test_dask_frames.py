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


SOURCES = {
    "read_parquet": lambda d: d,
    "set_index": lambda d: d.set_index("key"),
    "a text index": lambda d: d.set_index("text"),
    "a small merge": lambda d: d.merge(pd.DataFrame({"tie": range(3), "new": 1}), on="tie"),
    "repartition": lambda d: d.repartition(npartitions=3),
    "a filter": lambda d: d[d.x >= 12],
}
UNORDERED = {
    "merge": lambda d: d.merge(d[["key", "unused"]], on="key"),
    "an index with ties": lambda d: d.set_index("tie"),
}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """Each of the four has the labels 0 to 9. dask merges them when it reads few of the columns."""
    x, folder = np.arange(40.0), tmp_path_factory.mktemp("parquet")
    table = pd.DataFrame({"x": x, "m": x - 2, "s": 2.0, "unused": x / 7, "key": x[::-1]})
    split(table.assign(text=x.astype(str), tie=np.arange(40) % 3), 4).to_parquet(
        folder, write_index=False
    )
    return folder


def assert_each_row_met_its_own(found, d):
    computed = found.compute()
    assert (computed.to_numpy() == paper.cdf(1)).all()
    assert sorted(computed.index) == sorted(d.compute().index) or not d.known_divisions
    assert (len(computed), found.known_divisions) == (len(d), d.known_divisions)


@pytest.mark.parametrize("source", [*SOURCES, *UNORDERED])
def test_a_columns_values_beside_a_frame_as_users_get_it(files, source):
    d = (SOURCES | UNORDERED)[source](dd.read_parquet(files))
    for scale in (2, d.s, d.s.mean()):
        assert_each_row_met_its_own(paper.cdf(d.x, d.m.values, scale), d)


@pytest.mark.parametrize("source", SOURCES)
def test_any_array_beside_a_frame_whose_rows_have_an_order(files, source):
    d = SOURCES[source](dd.read_parquet(files))
    assert_each_row_met_its_own(paper.cdf(d.x, d.m.compute().to_numpy(), d.s), d)
    assert_each_row_met_its_own(paper.cdf(d.x + 1, d.m.values + 1, 2), d)
    assert_each_row_met_its_own(paper.cdf(d[["x"]], d[["m"]].values, 2), d)


@pytest.mark.parametrize("source", SOURCES)
def test_the_result_can_be_assigned_to_its_frame(files, source):
    """dask would otherwise align the two by their labels, which repeat."""
    d = SOURCES[source](dd.read_parquet(files))
    for loc in (d.m.values, d.m.values + 0, d.m.compute().to_numpy()):
        found = d.assign(p=paper.cdf(20 + 0 * d.x, loc, 9)).compute()
        assert (found.p == paper.cdf(20, found.m, 9)).all()


def test_empty_partitions_anywhere():
    x = split(pd.Series(np.arange(12.0)), 6)
    assert is_half(paper.cdf(x[x.isin([4, 5, 8])], [4, 5, 8]))


@pytest.mark.parametrize("source", UNORDERED)
def test_persisting_gives_shuffled_rows_an_order(files, source):
    d = UNORDERED[source](dd.read_parquet(files)).persist()
    assert_each_row_met_its_own(paper.cdf(d.x, d.m.compute().to_numpy(), 2), d)


@pytest.mark.parametrize("source", UNORDERED)
def test_an_array_beside_rows_with_no_order_is_refused(files, source):
    d = UNORDERED[source](dd.read_parquet(files))
    for loc in (d.m.compute().to_numpy(), d.m.values + 0):
        with pytest.raises(ValueError, match="loc is an array, but dask has shuffled these rows"):
            paper.cdf(d.x, loc).compute()
