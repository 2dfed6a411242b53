"""`fit_between` on columns and groups, in pandas and polars."""

import pickle
import tracemalloc
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import approxnorm as an
from approxnorm._stats.fits import normal
from fit_reference import true_maximum

inf = np.inf
X, FIRST, A, TRUE = [4, 6, 7, 8], [1, 0, 0, 0], [3.5, 0, 0, 0], [6.1486868, 1.6064825]
x = pl.col("x")
libraries = pytest.mark.parametrize("library", [pd, pl])
engines = pytest.mark.parametrize("engine", ["in-memory", "streaming"])


@pytest.fixture
def table(rng):
    """Three sites in a shuffled order, whose units differ by far, and a row with no site."""
    unit = np.repeat([1e-9, 1, 1e12, 1], [12, 20, 9, 1])
    values, site = rng.normal(3, size=42), np.repeat(np.array([*"cab", None]), [12, 20, 9, 1])
    columns = {
        "x": np.maximum(values, 2.5) * unit,
        "below": values < 2.5,
        "a": rng.random(42) * unit,
        "w": rng.integers(0, 4, 42),
        "site": site,
    }
    order = rng.permutation(42)
    return {name: column[order].tolist() for name, column in columns.items()}


def assert_sites_fits(found, table):
    assert len(found) == 3
    for site, fit in zip("abc", np.array(found), strict=True):
        rows = pd.DataFrame(table).query(f"site == {site!r}")
        unit = rows["x"].max()
        limits = np.column_stack([rows["x"].mask(rows["below"], -inf), rows["x"]]) / unit
        true = true_maximum(limits, rows["a"] / unit, inf, fit / unit, rows["w"])
        assert_allclose(fit / unit, true, rtol=1e-8)


def test_columns_are_aligned_by_label():
    data = pd.Series(X, [*"wxyz"], "Int32")
    a, flags, weights = (pd.Series(each, data.index)[::-1] for each in (A, FIRST, [2, 2, 2, 2]))
    for found in [
        data.approxnorm.fit_between(a, left_censored=flags, weights=weights),
        data.approxnorm.full.fit_between(pl.Series(A), left_censored=pa.array(FIRST)),
        an.fit_between(data.mask(flags == 1).fillna(0), a, upper=data[::-1]),
        an.fit_between(X[::-1], a, left_censored=flags[::-1]),
        pl.Series(X, dtype=pl.Float32).approxnorm.fit_between(A, left_censored=FIRST),
    ]:
        assert_allclose(found, TRUE, rtol=5e-8)
    with pytest.raises(ValueError, match=r"weights has no value for the label\(s\) \['z'\]"):
        an.fit_between(data, weights=weights[1:])


PANDAS_FLAGS = ["bool", "boolean", "int8", "Int64", "float32", "object", "category", "Sparse[bool]"]
PANDAS_FLAGS += ["bool[pyarrow]", "uint8[pyarrow]"]


@pytest.mark.parametrize(
    "flags",
    [
        *(pd.Series(FIRST, dtype=bool).astype(kind) for kind in PANDAS_FLAGS),
        pd.Series(pd.arrays.ArrowExtensionArray(pa.array(FIRST).dictionary_encode())),
        pd.Series([*map(Decimal, FIRST)]),
        *(
            pl.Series(FIRST).cast(kind)
            for kind in (pl.Boolean, pl.UInt8, pl.Float64, pl.Decimal(3, 1))
        ),
    ],
    ids=lambda flags: str(flags.dtype),
)
def test_flags_in_any_column_type(flags):
    assert_allclose(an.fit_between(X, A, left_censored=flags), TRUE, rtol=5e-8)
    if not str(flags.dtype).startswith("Sparse"):
        with pytest.raises(ValueError, match="left_censored is missing, as in row 0"):
            an.fit_between(X, left_censored=flags.shift())


def test_an_error_names_the_row_and_the_group():
    data, by = pd.Series(X, [*"wxyz"]), [*"ppqq"]
    with pytest.raises(ValueError, match=r"row 'y' \(position 2\) of the group 'q'"):
        an.fit_between(data, weights=[1, 1, -1, 1], by=by)
    with pytest.raises(ValueError, match=r"1 missing or infinite values, as in row 1\."):
        an.fit_between(pd.Series([1, None, 2], dtype="Int64"))
    with pytest.raises(ValueError, match="in row 1 of the group 'p'"):
        an.fit_between(pl.Series([1, None, 2, 3]), by=by)


@libraries
@pytest.mark.parametrize(
    ("operands", "message"),
    [
        ({"right_censored": [0, 0, 0, 1, 1, 1]}, "no value limits loc from above"),
        ({"weights": [1, 1, 1, 0, 1, 0]}, "could be one number"),
        ({"weights": [1, 1, 1, 0, 0, 0]}, "no value with a weight above 0"),
        ({"a": [-inf] * 3 + [0] * 3}, "flatter than any normal"),
    ],
)
def test_a_group_with_no_fit_is_named(library, operands, message):
    data, by = library.Series([1.0, 2, 4, 0.1, 0.1, 9]), [*"pppqqq"]
    with pytest.raises(ValueError, match=f"in the group 'q', .*{message}"):
        an.fit_between(data, **operands, by=by)
    with pytest.raises(ValueError, match=r"in the group \('q', 7\), "):
        an.fit_between(data, **operands, by=[np.array(by), np.full(6, 7)])


def test_groups_in_pandas(table):
    frame = pd.DataFrame(table)
    for data, by in [(frame, frame["site"][::-1]), (frame.set_index("site", append=True), "site")]:
        options = {"left_censored": data["below"], "weights": data["w"], "by": by}
        found = data["x"].approxnorm.fit_between(data["a"], **options)
        assert (found.index.name, [*found.index], [*found]) == ("site", [*"abc"], ["loc", "scale"])
        assert_sites_fits(found, table)


def test_the_groups_fits_serve_as_parameters(table):
    data = pd.DataFrame(table).dropna().set_index(["site", "below"], append=True)["x"]
    data = data[~data.index.get_level_values("below")]
    fits, groups = an.fit_between(data, by=["below", "site"]), data.groupby("site")
    true = stats.norm.cdf(data, groups.transform("mean"), groups.transform("std", ddof=0))
    assert_allclose(an.cdf(data, fits["loc"], fits["scale"]), true, rtol=1e-11)


def test_unused_categories_have_no_row():
    by = pd.Series(pd.Categorical([*"qqpp"], categories=[*"qzp"]))
    assert an.fit_between(pd.Series(X), by=by).T.to_dict("list") == {"q": [5, 1], "p": [7.5, 0.5]}


@libraries
def test_no_rows_give_no_groups(library):
    data = library.Series([1.0])[:0]
    assert len(an.fit_between(data, by=data)) == 0


@libraries
def test_each_group_keeps_the_digits_of_its_large_integers(library):
    data = library.Series([1, 3, 2**62 + 1, 2**62 + 7, -(2**60), 4 - 2**60])
    assert_allclose(an.fit_between(data, by=[0, 0, 1, 1, 2, 2])["scale"], [1, 3, 2], rtol=1e-12)


def test_groups_of_a_polars_series(table):
    frame = pl.DataFrame(table)
    options = {"left_censored": frame["below"], "weights": frame["w"], "by": frame["site"]}
    found = frame["x"].approxnorm.fit_between(frame["a"], **options)
    assert (found.columns, found["site"].to_list()) == (["site", "loc", "scale"], [*"abc"])
    assert_sites_fits(found.drop("site"), table)
    with pytest.raises(ValueError, match="not be loc or scale"):
        an.fit_between(frame["x"], by=frame["site"].alias("loc"))


@engines
def test_the_polars_aggregation(table, engine):
    def run(query):
        found = pickle.loads(pickle.dumps(query)).collect(engine=engine)
        assert found.schema == query.collect_schema()
        return found.unnest("x").sort("site").drop("site")

    everything, options = pl.LazyFrame(table), {"left_censored": "below", "weights": pl.col("w")}
    frame, fit = everything.drop_nulls(), x.approxnorm.fit_between("a", **options)
    grouped = run(frame.group_by("site").agg(fit))
    assert_sites_fits(grouped, table)
    assert_allclose(run(frame.select(fit.over("site"), "site").unique("site")), grouped, rtol=1e-12)
    by_key = everything.select(an.fit_between(x, "a", **options, by="site"))
    assert_allclose(run(by_key), grouped, rtol=1e-12)


@engines
def test_the_aggregation_of_a_whole_column_and_of_several(engine):
    frame = pl.LazyFrame({"x": X, "y": X, "first": FIRST})
    fit = pl.col("x", "y").approxnorm.fit_between(np.array(A), left_censored="first")
    for query, height in [(frame.select(fit), 1), (frame.with_columns(fit), 4)]:
        for name in "xy":
            found = query.collect(engine=engine)[name].struct.unnest()
            assert_allclose(found, [TRUE] * height, rtol=5e-8)
    flagged = frame.select(an.fit_between("x", x.min() - 4, left_censored=x == 4))
    limits = [[-inf, 4], [6, 6], [7, 7], [8, 8]]
    found = [*flagged.collect(engine=engine).item().values()]
    assert_allclose(found, true_maximum(limits, 0, inf, found), rtol=1e-8)


def test_what_the_aggregation_refuses():
    frame = pl.DataFrame({"x": [1, 2, 5, 5], "g": [*"ppqq"], "text": [*"abcd"]})
    for fit, error, message in [
        (an.fit_between(x), ValueError, r"the group whose values begin \[5, 5\], .*one number"),
        (an.fit_between(x, 2), ValueError, r"in row 0 of the group whose values begin \[1, 2\]"),
        (an.fit_between(x.head(1), "x"), ValueError, "a must be a number or have a value for each"),
        (an.fit_between(x, weights="text"), TypeError, "must hold real numbers"),
    ]:
        with pytest.raises(error, match=message):
            frame.group_by("g").agg(fit)
    with pytest.raises(ValueError, match="in the group 'q'"):
        frame.select(an.fit_between(x, by="g"))
    with pytest.raises(TypeError, match="no columns for a name"):
        an.fit_between(frame["x"], weights="g")


@libraries
def test_a_frame_or_a_groupby_is_refused(library):
    frame = library.DataFrame({"x": X, "g": FIRST})
    for data in (frame, frame.groupby("g") if library is pd else frame.group_by("g")):
        with pytest.raises(TypeError, match=r"data must be one column.* by="):
            an.fit_between(data)


def test_many_groups_are_one_search_in_memory_that_grows_with_them(monkeypatch, rng):
    calls, peaks, original = [], [], normal.fit
    monkeypatch.setattr(normal, "fit", lambda *given: calls.append(1) or original(*given))
    for count in (200, 2000):
        frame = pl.DataFrame({"x": rng.normal(size=20 * count), "g": np.arange(20 * count) % count})
        tracemalloc.start()
        frame.group_by("g").agg(an.fit_between(x.clip(-1), left_censored=x < -1))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert len(calls) == 2
    assert peaks[1] < 11 * peaks[0]
