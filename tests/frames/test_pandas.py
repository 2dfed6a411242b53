import contextlib
import datetime
import tracemalloc
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_index_equal, assert_series_equal
from scipy import special, stats

import approxnorm as an
from approxnorm import paper
from approxnorm.integrations.pandas import _elementwise, _ranking
from support import TEN

nan = np.nan
PRECISE = {"method": "precise"}


@pytest.fixture(autouse=True, params=[False, True] if pd.__version__ < "3" else [None])
def copy_on_write(request):
    """pandas 3 always copies on write."""
    on = request.param
    with contextlib.nullcontext() if on is None else pd.option_context("mode.copy_on_write", on):
        yield


@pytest.fixture(params=[3, 40], ids=["narrow", "wide"])
def frame(request, rng):
    columns = [f"c{k}" for k in range(request.param)]
    return pd.DataFrame(rng.normal(size=(6, request.param)), index=list("uvwxyz"), columns=columns)


def floats(result):
    return result.to_numpy(dtype=float, na_value=nan)


@pytest.mark.parametrize("name", TEN)
def test_the_ten_functions(target, method, name):
    x = pd.Series([-0.5, 0.25, nan], index=[5, 5, 3], name="x")
    values = getattr(an, name)(x.to_numpy(), 1, 2, method=method)
    expected = pd.Series(values, index=x.index, name="x")
    assert_series_equal(getattr(x.approxnorm, name)(1, 2, method=method), expected)
    assert_series_equal(getattr(an, name)(x, 1, 2, method=method), expected)
    assert_frame_equal(
        getattr(x.to_frame().approxnorm, name)(1, 2, method=method), expected.to_frame()
    )
    assert_frame_equal(getattr(an, name)(x.to_frame(), 1, 2, method=method), expected.to_frame())


FAMILIES = [
    ("float64", "float64"),
    ("float32", "float32"),
    ("object", "float64"),
    ("Float64", "Float64"),
    ("Float32", "Float32"),
    ("Int8", "Float64"),
    ("UInt64", "Float64"),
    ("boolean", "Float64"),
    ("double[pyarrow]", "double[pyarrow]"),
    ("float[pyarrow]", "float[pyarrow]"),
    ("uint8[pyarrow]", "double[pyarrow]"),
    (pd.ArrowDtype(pa.decimal128(5, 2)), "double[pyarrow]"),
    (pd.SparseDtype(float), pd.SparseDtype(float)),
]


@pytest.mark.parametrize(("given", "expected"), FAMILIES, ids=str)
def test_the_family_and_missing_values_are_kept(given, expected):
    x = pd.Series([1, 0, None, 1], dtype=given).iloc[1:]
    before = x.copy(deep=True)
    results = [
        (x.approxnorm.paper.cdf(1, 3), special.ndtr([-1 / 3, nan, 0])),
        (x.to_frame().approxnorm.paper.cdf(1, 3)[0], special.ndtr([-1 / 3, nan, 0])),
        (x.approxnorm.z_from_pvalue(neglog10=True), [0, nan, 1.6448536]),
        (x.approxnorm.paper.rank_normalize(), [-0.589456, nan, 0.589456]),
    ]
    for result, values in results:
        assert result.dtype == expected
        assert list(result.isna()) == [False, True, False]
        assert_allclose(floats(result), values, atol=5e-5)
        assert x.iloc[:0].approxnorm.paper.cdf().dtype == expected
    assert_series_equal(x, before)


@pytest.mark.parametrize(
    "x",
    [
        pd.Series([0, 1], dtype="uint8"),
        pd.Series([False, True]),
        pd.Series([False, True], dtype="bool[pyarrow]"),
        pd.Series([Decimal(0), Decimal(1)]),
        pd.Series([0, 1], dtype="Sparse[int]"),
        pd.Series([False, True], dtype="Sparse[bool]"),
        pd.Series(pd.arrays.ArrowExtensionArray(pa.chunked_array([[0.0], [], [1.0]]))),
    ],
)
def test_other_numeric_columns(x):
    assert_allclose(floats(x.approxnorm.paper.cdf(1, 3)), [0.3694413, 0.5], atol=1.2e-5)
    assert_allclose(floats(x.approxnorm.paper.cdf([1, 1], 3)), [0.3694413, 0.5], atol=1.2e-5)


def test_a_sparse_column_stays_as_sparse():
    result = pd.Series([0.0, 0, 0, 1], dtype=pd.SparseDtype(float, 0)).approxnorm.paper.cdf()
    assert (result.sparse.fill_value, result.sparse.npoints) == (0.5, 1)


@pytest.mark.parametrize("kind", ["Float64", "double[pyarrow]"])
def test_no_answer_is_what_zero_over_zero_is_in_this_pandas(kind):
    zero = pd.Series([0.0], dtype=kind)
    assert_series_equal(zero.approxnorm.paper.cdf(scale=0).isna(), (zero / zero).isna())


def test_a_missing_parameter_gives_a_missing_result():
    x = pd.Series([0, 0], dtype="Float64")
    assert x.approxnorm.paper.cdf(pd.Series([0, None], dtype="Int64")).tolist() == [0.5, pd.NA]
    assert x.approxnorm.paper.cdf(pd.NA).tolist() == [pd.NA, pd.NA]
    assert pd.Series([0, 0]).approxnorm.paper.cdf(
        np.ma.array([0, 0], mask=[0, 1])
    ).isna().tolist() == [
        False,
        True,
    ]
    assert pd.Series([0, pd.NA, None, nan], dtype=object).approxnorm.paper.cdf().isna().sum() == 3


@pytest.mark.parametrize(
    "bad",
    [
        pd.Series(["1"]),
        pd.Series(["1"], dtype=object),
        pd.Series(["1"], dtype=pd.ArrowDtype(pa.string())),
        pd.Series([1], dtype="category"),
        pd.Series([1j]),
        pd.Series([datetime.datetime(2020, 1, 1)]),
        pd.Series([datetime.timedelta(1)]),
    ],
)
def test_a_column_that_is_not_numeric_is_named(bad):
    frame = pd.DataFrame({"fine": [1.0], "city": bad})
    for call in (
        frame.approxnorm.paper.cdf,
        frame["city"].approxnorm.paper.pvalue,
        frame.approxnorm.paper.rank_normalize,
        lambda: frame.approxnorm.paper.cdf(loc="city"),
    ):
        with pytest.raises(TypeError, match="'city'"):
            call()
    assert list(frame.approxnorm.paper.cdf(columns=["fine"])) == ["fine"]


def test_labels_and_attrs_are_kept(frame):
    frame.index = pd.MultiIndex.from_product([["a", "a"], [1, 2, 3]], names=["i", "j"])
    frame.columns = pd.Index(["same"] * frame.shape[1], name="k")
    frame.attrs["unit"] = "m"
    before = frame.copy(deep=True)
    for result in (frame.approxnorm.paper.sf(), frame.approxnorm.paper.rank_normalize()):
        assert_index_equal(result.index, frame.index)
        assert_index_equal(result.columns, frame.columns)
        assert result.attrs == frame.iloc[:, 0].approxnorm.paper.sf().attrs == {"unit": "m"}
        result.iloc[0, 0] = 9
        result.index.names, result.columns.name = ["p", "q"], "r"
    assert_frame_equal(frame, before)


@pytest.mark.parametrize("name", ["cdf", "rank_normalize"])
def test_renaming_a_results_index_leaves_the_inputs(name):
    x = pd.Series([1.0, 2.0], index=pd.Index(["a", "b"], name="before"))
    getattr(x.approxnorm.paper, name)().index.name = "after"
    assert x.index.name == "before"


@pytest.mark.parametrize("shape", [(0, 0), (0, 2), (2, 0), (0, 40)])
def test_empty_frames(shape):
    empty = pd.DataFrame(np.empty(shape))
    assert_frame_equal(empty.approxnorm.paper.cdf(), empty)
    assert_frame_equal(empty.approxnorm.paper.rank_normalize(by=np.zeros(len(empty))), empty)


def test_a_series_parameter_aligns_by_label():
    x = pd.Series([1, 9, 1], index=["a", "b", "a"])
    assert (
        x.approxnorm.paper.cdf(pd.Series([9, 1, 4, 5], index=["b", "a", "c", "c"])).tolist()
        == [0.5] * 3
    )
    assert x.approxnorm.paper.cdf(x).tolist() == [0.5] * 3
    for loc, error, message in [
        (pd.Series([1], index=["a"]), ValueError, "loc has no value.*'b'"),
        (pd.Series([1, 2, 3], index=["b", "a", "a"]), ValueError, "repeats the label 'a'"),
        ([1, 2], ValueError, "one value or 3"),
        ("a", TypeError, "loc.*str"),
    ]:
        with pytest.raises(error, match=message):
            x.approxnorm.paper.cdf(loc)
    with pytest.raises(ValueError, match="negative"):
        x.approxnorm.paper.cdf(scale=-1)
    with pytest.raises(TypeError, match="out is for NumPy"):
        paper.cdf(x, out=np.empty(3))


def test_parameters_by_column_by_row_and_by_cell(frame):
    def check(result, z):
        assert_frame_equal(
            result, pd.DataFrame(special.ndtr(z.to_numpy()), z.index, z.columns), atol=1e-11, rtol=0
        )

    cdf, by_row = frame.approxnorm.cdf, frame.mean(axis=1)
    check(cdf(frame.mean()[::-1], frame.std(), **PRECISE), (frame - frame.mean()) / frame.std())
    check(cdf(frame.mean().tolist(), **PRECISE), frame - frame.mean())
    check(cdf(by_row[::-1], axis="index", **PRECISE), frame.sub(by_row, axis=0))
    check(cdf(by_row.to_numpy(), axis=0, **PRECISE), frame.sub(by_row, axis=0))
    check(cdf(2 * frame.iloc[::-1, ::-1], **PRECISE), -frame)
    check(cdf(2 * frame.to_numpy(), **PRECISE), -frame)
    check(cdf("c1", **PRECISE), frame.drop(columns="c1").sub(frame["c1"], axis=0))
    check(cdf(frame.mean(), columns=["c2", "c0"], **PRECISE), (frame - frame.mean())[["c2", "c0"]])
    assert cdf(scale=-frame.std()).isna().all(axis=None)


def test_only_a_str_names_a_column():
    frame = pd.DataFrame([[0.0, 5.0]])
    assert frame.approxnorm.paper.cdf(loc=0, scale=1)[0].tolist() == [0.5]
    assert list(frame.approxnorm.paper.cdf(columns=1)) == [1]


def test_bad_selections(frame):
    for options, message in [
        ({"loc": "absent"}, "no column 'absent'"),
        ({"columns": ["absent"]}, "no column 'absent'"),
        ({"axis": "rows?"}, "axis must be"),
        ({"loc": frame.mean()[1:]}, "'c0'"),
        ({"loc": frame["c0"]}, "no value for the label"),
    ]:
        with pytest.raises(ValueError, match=message):
            frame.approxnorm.paper.cdf(**options)
    with pytest.raises(ValueError, match="ambiguous"):
        pd.concat([frame, frame], axis=1).approxnorm.paper.cdf("c0")


def test_inside_transform_assign_and_pipe():
    frame = pd.DataFrame({"x": [1, 3, 10, 12], "g": list("aabb")})
    groups = frame.groupby("g")["x"]
    for result in (
        groups.transform(lambda x: x.approxnorm.paper.cdf(x.mean())),
        frame.assign(p=lambda f: f["x"].approxnorm.paper.cdf(groups.transform("mean")))["p"],
        frame[["x"]].pipe(paper.cdf, frame.groupby("g").transform("mean"))["x"],
    ):
        assert_allclose(result, [0.1586553, 0.8413447] * 2, atol=1.2e-5)


def test_any_pandas_operand_gives_its_labels():
    x = pd.Series([1.0, 2.0], index=["a", "b"])
    assert_series_equal(paper.cdf(0, loc=x), x.approxnorm.paper.sf())
    assert_allclose(paper.prob_between(-x, x[::-1]), [0.6826895, 0.9544997], atol=2.3e-5)
    assert_index_equal(paper.cdf(pd.Index([0], name="i")), pd.Index([0.5], name="i"))
    assert_series_equal(paper.cdf([0], loc=x), x.approxnorm.paper.sf())
    for function in (paper.cdf, paper.rank_normalize):
        for bad in (pd.MultiIndex.from_tuples([(1, 2)]), pd.Timestamp("2020")):
            with pytest.raises(TypeError, match=type(bad).__name__):
                function(bad)
    assert paper.cdf(pd.array([0, None])).tolist() == [0.5, pd.NA]
    assert_series_equal(
        x.approxnorm.paper.pvalue(neglog10=True).approxnorm.paper.z_from_pvalue(neglog10=True), x
    )
    assert_frame_equal(
        x.to_frame().approxnorm.paper.pvalue().approxnorm.paper.z_from_pvalue(), x.to_frame()
    )


@pytest.mark.parametrize("by", ["g", ["g", "h"], "level"])
def test_ranks_within_groups(by, rng):
    frame = pd.DataFrame(
        {
            "x": np.where(rng.random(500) < 0.1, nan, rng.integers(0, 20, 500)),
            "y": rng.normal(size=500),
            "g": rng.choice(np.array(["a", "b", "c", None], object), 500),
            "h": pd.Categorical(rng.integers(0, 30, 500), categories=range(40)),
        },
        index=pd.Index(rng.integers(0, 9, 500), name="level"),
    )
    groups = frame.groupby(by, observed=True)[["x", "y"]]
    expected = stats.norm.ppf((groups.rank() - 3 / 8) / (groups.transform("count") + 1 / 4))
    result = frame.approxnorm.rank_normalize(by=by, columns=["x", "y"], **PRECISE)
    assert_allclose(result, expected, atol=1e-10)


def test_the_forms_of_by():
    frame = pd.DataFrame({"x": [1, 3, 12, 10], "g": list("aabb")})
    expected = frame.approxnorm.paper.rank_normalize(by="g")
    assert_allclose(expected, np.array([[-1], [1], [1], [-1]]) * 0.589456, atol=1e-4)
    for by in (frame["g"][::-1], list("aabb"), np.array([0, 0, 1, 1]), [frame["g"], [0] * 4]):
        assert_series_equal(frame["x"].approxnorm.paper.rank_normalize(by=by), expected["x"])
    for by, error in [("absent", ValueError), ([1, 2], ValueError), (0, TypeError)]:
        with pytest.raises(error, match="by "):
            frame.approxnorm.paper.rank_normalize(by=by)
    with pytest.raises(ValueError, match="axis"):
        paper.rank_normalize(frame, axis=1)


@pytest.mark.parametrize(
    "kind", ["Int64", "int64[pyarrow]", object, pd.ArrowDtype(pa.decimal128(30, 0))], ids=str
)
def test_large_integers_are_ranked_apart(kind):
    x = pd.Series(pd.array([2**62 + 1, None, 2**62], dtype=kind))
    assert_allclose(floats(paper.rank_normalize(x)), [0.589456, nan, -0.589456], atol=1e-4)


@pytest.mark.parametrize("kind", ["float64", "Float64", "double[pyarrow]"])
def test_a_float_column_is_not_copied(kind):
    x = pd.Series(np.ones(1_000_000)).astype(kind)
    x.iloc[5] = None
    x = pd.concat([x, x], ignore_index=True)
    for subject in (x, x.to_frame()):
        tracemalloc.start()
        subject.approxnorm.paper.cdf()
        _, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert peak < 1.5 * 8 * len(x)


def test_a_wide_frame_of_mixed_types(rng):
    frame = pd.DataFrame(rng.normal(size=(3, 40))).astype({0: "float32", 1: "Float64"})
    result = frame.approxnorm.cdf(**PRECISE)
    assert result.dtypes.tolist() == frame.dtypes.tolist()
    assert_allclose(floats(result), special.ndtr(floats(frame)), atol=3e-7)


@pytest.mark.parametrize("kind", [pd.Index, pd.array])
def test_an_index_or_an_array_is_read_by_position(kind):
    assert paper.cdf(pd.Series([1, 2], index=[1, 0]), kind([1, 2])).tolist() == [0.5, 0.5]
    scores = paper.rank_normalize(kind([8, 3]))
    assert isinstance(scores, pd.Index if kind is pd.Index else pd.arrays.FloatingArray)
    assert_allclose(floats(scores), [0.589456, -0.589456], atol=1.6e-4)


def test_labels_at_another_depth_or_with_extras():
    x = pd.Series([1, 2, 3], index=["a", "a", "b"])
    assert paper.cdf(x, pd.Series([1, 2, 3, 9], index=["a", "a", "b", "c"])).tolist() == [0.5] * 3
    with pytest.raises(ValueError, match=r"loc has 2 level\(s\) of labels, but needs 1"):
        paper.cdf(x, pd.Series([1], index=pd.MultiIndex.from_tuples([("a", 1)])))


@pytest.mark.parametrize("dtype", ["Float64", "double[pyarrow]"])
@pytest.mark.parametrize("last", [5, None])
def test_a_row_with_no_group_is_missing_in_a_nullable_column(dtype, last):
    x = pd.Series([8, 3, 1, last], dtype=dtype)
    scores = x.approxnorm.paper.rank_normalize(by=["a", "a", None, "b"])
    assert scores.isna().tolist() == [False, False, True, last is None]


def test_levels_are_paired_by_name():
    x = pd.Series([1, 2, 3, 4], pd.MultiIndex.from_product([[0, 1], [0, 1]], names=["i", "j"]))
    assert paper.cdf(x, x.swaplevel()).tolist() == [0.5] * 4
    wide = x.to_frame().T
    assert floats(paper.cdf(wide, wide.swaplevel(axis=1))).tolist() == [[0.5] * 4]
    by = pd.Series([0, 0, 1, 1], x.index)
    assert_series_equal(
        x.approxnorm.paper.rank_normalize(by=by.swaplevel()),
        x.approxnorm.paper.rank_normalize(by=by),
    )
    with pytest.raises(
        ValueError, match=r"loc has the levels \['k', 'i'\], but needs \['i', 'j'\]"
    ):
        paper.cdf(x, x.swaplevel().rename_axis(["k", "i"]))


def test_a_tuple_of_names_and_a_groupby_are_refused():
    frame = pd.DataFrame({"x": [1, 2], "g": [0, 0], "h": [0, 0]})
    with pytest.raises(TypeError, match=r"pass the list \['g', 'h'\]"):
        frame.approxnorm.paper.rank_normalize(by=("g", "h"))
    assert frame.approxnorm.paper.rank_normalize(by=("one", "two"))["x"].tolist() == [0, 0]
    for groups in (frame.groupby("g"), frame.groupby("g")["x"]):
        with pytest.raises(TypeError, match=r"GroupBy cannot be ranked.*by="):
            paper.rank_normalize(groups)
    frame.columns = pd.MultiIndex.from_product([["a"], frame.columns])
    for by in (("a", "g"), [("a", "g")]):
        with pytest.raises(TypeError, match=r"pass frame\[\('a', 'g'\)\]"):
            frame.approxnorm.paper.rank_normalize(by=by)


@pytest.mark.parametrize("types", [{}, {3: "int64"}, {0: "float32", 7: "bool", 9: "uint8"}])
@pytest.mark.parametrize(
    "call",
    [
        lambda f, part: paper.cdf(part),
        lambda f, part: paper.cdf(part, f.mean(), f.std() + 1),
        lambda f, part: paper.cdf(part, f[::-1] * 2),
        lambda f, part: paper.cdf(part, f.astype("float32")),
        lambda f, part: part.approxnorm.paper.cdf(f[1], axis="index"),
        lambda f, part: paper.rank_normalize(part),
        lambda f, part: part.approxnorm.paper.rank_normalize(by=["a", "b", None, "a", "b", "a"]),
    ],
)
def test_a_wide_frame_gives_what_its_columns_give(rng, types, call):
    wide = pd.DataFrame(rng.integers(0, 5, (6, 40)).astype(float), list("uvwxyz")).astype(types)
    wide.iloc[2, 5] = nan
    by_column = pd.concat([call(wide, wide[[label]]) for label in wide], axis=1)
    assert_frame_equal(call(wide, wide), by_column, check_exact=True, check_column_type=False)


def test_a_wide_frame_is_not_taken_column_by_column(rng, monkeypatch):
    wide = pd.DataFrame(rng.normal(size=(3, 40))).astype({3: "int64"})
    monkeypatch.delattr(_elementwise, "_compute")
    monkeypatch.delattr(_ranking, "read")
    assert (paper.cdf(wide, wide) == 0.5).all(axis=None)
    assert paper.rank_normalize(wide).shape == wide.shape
