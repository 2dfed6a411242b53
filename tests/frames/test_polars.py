import datetime
import pickle
import tracemalloc
from decimal import Decimal

import numpy as np
import polars as pl
import polars.selectors as cs
import pytest
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal, assert_series_equal
from scipy import stats

import approxnorm as an
from approxnorm import paper
from approxnorm.integrations.polars import _series
from support import TEN

nan = np.nan
LOW, HIGH = 0.1586553, 0.8413447
GROUPS = pl.LazyFrame({"x": [1, 3, 10, 12], "y": [0.0, 2, 4, 6], "g": list("aabb")})
x = pl.col("x")


@pytest.fixture(params=["in-memory", "streaming"])
def collect(request):
    def run(query):
        result = query.collect(engine=request.param)
        assert result.schema == query.collect_schema()
        return result

    return run


def assert_close(column, expected):
    assert column.is_null().to_list() == [value is None for value in expected]
    assert_allclose(column.to_numpy(), np.array(expected, float), atol=5e-5)


@pytest.mark.parametrize("name", TEN)
def test_the_ten_functions(target, method, name):
    column = pl.Series("x", [-0.5, 0.25, nan, None])
    expected = pl.Series("x", [*getattr(an, name)([-0.5, 0.25, nan], 1, 2, method=method), None])
    for result in (
        getattr(column.approxnorm, name)(1, 2, method=method),
        getattr(an, name)(column, 1, 2, method=method),
        getattr(an, name)(column.to_frame(), 1, 2, method=method)["x"],
        column.to_frame().select(getattr(x.approxnorm, name)(1, 2, method=method))["x"],
        column.to_frame().select(getattr(an, name)(x, 1, 2, method=method))["x"],
    ):
        assert_series_equal(result, expected, check_exact=True)


@pytest.mark.parametrize(
    "kind",
    [
        *(
            pl.Int8,
            pl.Int16,
            pl.Int32,
            pl.Int64,
            pl.Int128,
            pl.UInt8,
            pl.UInt16,
            pl.UInt32,
            pl.UInt64,
        ),
        *(pl.Float32, pl.Float64, pl.Boolean, pl.Decimal(10, 2)),
    ],
    ids=str,
)
@pytest.mark.parametrize("rows", [3, 2, 0])
def test_column_types(collect, kind, rows):
    frame = pl.LazyFrame({"x": pl.Series([0, 1, None]).cast(kind)[:rows]})
    result = collect(
        frame.select(x.approxnorm.paper.cdf(1, 3), rank=x.approxnorm.paper.rank_normalize())
    )
    assert result.dtypes == [pl.Float32 if kind == pl.Float32 else pl.Float64] * 2
    assert_close(result["x"], [0.3694413, 0.5, None][:rows])
    assert_close(result["rank"], [-0.589456, 0.589456, None][:rows])


@pytest.mark.parametrize("kind", [pl.Null, pl.Float64])
def test_an_all_null_column(collect, kind):
    frame = pl.LazyFrame({"x": pl.Series([None, None], dtype=kind)})
    result = collect(
        frame.select(x.approxnorm.paper.ppf(), rank=x.approxnorm.paper.rank_normalize())
    )
    assert result.dtypes == [pl.Float64] * 2
    assert result.rows() == [(None, None)] * 2


def test_a_chunked_column_with_parameters(collect):
    column = pl.concat(
        [pl.Series("x", part, pl.Float64) for part in ([1], [], [2, None], [4])], rechunk=False
    )
    loc = pl.Series([0, 3, 0, None])
    assert_close(column.approxnorm.paper.cdf(loc), [HIGH, LOW, None, None])
    assert_close(column.approxnorm.paper.cdf([0, 3, 0, 4]), [HIGH, LOW, None, 0.5])
    assert_close(
        collect(pl.LazyFrame({"x": column, "m": loc}).select(x.approxnorm.paper.cdf("m")))["x"],
        [HIGH, LOW, None, None],
    )


@pytest.mark.parametrize(
    "loc",
    [
        x.mean().over("g"),
        pl.when(pl.col("g") == "a").then(2).otherwise(11),
        np.array([2, 2, 11, 11]),
        pl.Series([2, 2, 11, 11]),
    ],
)
@pytest.mark.parametrize("scale", [1, pl.lit(1), Decimal(1), np.float32(1)])
def test_the_forms_of_a_parameter(collect, loc, scale):
    assert_close(collect(GROUPS.select(x.approxnorm.paper.cdf(loc, scale)))["x"], [LOW, HIGH] * 2)


def test_a_bad_scale(collect):
    result = collect(GROUPS.select(x.approxnorm.paper.cdf(x, pl.col("y") - 2)))
    assert_close(result["x"], [nan, nan, 0.5, 0.5])
    with pytest.raises(ValueError, match="negative"):
        x.approxnorm.paper.cdf(scale=-1)


def test_parameters_by_group(collect):
    score = x.approxnorm.paper.cdf(loc=x.mean())
    assert_close(collect(GROUPS.select(score.over("g")))["x"], [LOW, HIGH] * 2)
    grouped = collect(
        GROUPS.group_by("g").agg(score, one=x.min().approxnorm.paper.cdf(1)).sort("g")
    )
    assert_allclose(grouped["x"].to_list(), [[LOW, HIGH]] * 2, atol=2e-5)
    assert_close(grouped["one"], [0.5, 1])


def test_many_groups_take_few_calls(monkeypatch):
    calls, compute = [], _series.compute
    monkeypatch.setattr(_series, "compute", lambda *args: calls.append(1) or compute(*args))
    frame = pl.DataFrame({"x": np.arange(3000.0), "g": np.arange(3000) % 1000})
    frame.select(
        x.approxnorm.paper.cdf(x.mean(), x.std()).over("g"),
        r=x.approxnorm.paper.rank_normalize().over("g"),
    )
    frame.select(pl.all().approxnorm.paper.cdf(pl.all().mean()).over("g"))
    assert 0 < len(calls) < 100


def test_inside_list_eval_and_when(collect):
    lists = pl.LazyFrame({"x": [[-1, 1], [], None, [None]]})
    result = collect(lists.select(x.list.eval(pl.element().approxnorm.paper.cdf())))["x"].to_list()
    assert result == [pytest.approx([LOW, HIGH], abs=2e-5), [], None, [None]]
    chosen = pl.when(x > 5).then(x.approxnorm.paper.cdf(11)).otherwise(0)
    assert_close(collect(GROUPS.select(chosen))["x"], [0, 0, LOW, HIGH])


@pytest.mark.parametrize(
    "columns", [pl.col("x", "y"), cs.numeric(), pl.exclude("g"), pl.col("^[xy]$")]
)
def test_several_columns_at_once(collect, columns):
    by_group = collect(GROUPS.select(columns.approxnorm.paper.cdf(columns.mean()).over("g")))
    ranks = collect(GROUPS.select(columns.approxnorm.paper.rank_normalize().over("g")))
    by_name = collect(GROUPS.select(columns.approxnorm.paper.cdf("y").name.suffix("_p")))
    for name in "xy":
        assert_close(by_group[name], [LOW, HIGH] * 2)
        assert_close(ranks[name], [-0.589456, 0.589456] * 2)
    assert by_name.columns == ["x_p", "y_p"]
    assert_close(by_name["y_p"], [0.5] * 4)


def test_scores_and_names(collect):
    result = collect(
        GROUPS.select(
            paper.prob_between(-1, x),
            paper.cdf(2, loc=pl.col("y")),
            x.alias("back")
            .approxnorm.paper.pvalue(neglog10=True)
            .approxnorm.paper.z_from_pvalue(neglog10=True),
            pl.lit(0).approxnorm.paper.cdf(),
        )
    )
    assert result.columns == ["x", "y", "back", "literal"]
    assert result.row(0) == pytest.approx((HIGH - LOW, 0.9772499, 1, 0.5), abs=3e-5)


def test_the_schema_needs_no_data():
    def explode(_):
        raise AssertionError("the query ran")

    source = GROUPS.with_columns(x.map_batches(explode, pl.Int64))
    query = source.select(x.approxnorm.paper.cdf("y"), r=x.approxnorm.paper.rank_normalize())
    assert query.collect_schema() == {"x": pl.Float64, "r": pl.Float64}


def test_filters_and_projections_reach_the_scan(tmp_path):
    GROUPS.sink_parquet(tmp_path / "data.parquet")
    scan = pl.scan_parquet(tmp_path / "data.parquet")
    plan = (
        scan.with_columns(p=x.approxnorm.paper.cdf()).filter(pl.col("y") > 1).select("p").explain()
    )
    assert "SELECTION" in plan
    assert "PROJECT 2/3" in plan


def test_a_query_pickles(collect):
    query = GROUPS.select(
        x.approxnorm.sf("y", method="precise"), r=x.approxnorm.paper.rank_normalize()
    )
    assert_frame_equal(collect(pickle.loads(pickle.dumps(query))), collect(query))


@pytest.mark.parametrize("bad", ["1", datetime.date(2020, 1, 1), datetime.timedelta(1), [1.0]])
def test_a_column_that_is_not_numeric_is_named(collect, bad):
    frame, city = pl.LazyFrame({"x": [1.0], "city": [bad]}), pl.col("city")
    for expression in (
        city.approxnorm.paper.cdf() * 2,
        city.approxnorm.paper.cdf().over("x"),
        pl.all().approxnorm.paper.pvalue(),
        x.approxnorm.paper.cdf("city"),
        city.approxnorm.paper.rank_normalize(),
    ):
        with pytest.raises(TypeError, match="column 'city'"):
            collect(frame.select(expression))
    for name in ("cdf", "rank_normalize"):
        with pytest.raises(TypeError, match="column 'city'"):
            getattr(frame.collect()["city"].approxnorm.paper, name)()


def test_bad_parameters_of_a_series():
    column = pl.Series([1, 2, 3])
    with pytest.raises(TypeError, match="no columns"):
        column.approxnorm.paper.cdf("mean")
    with pytest.raises(ValueError, match="shape"):
        column.approxnorm.paper.cdf(pl.Series([1, 2]))


def test_a_table_is_refused_as_a_parameter():
    with pytest.raises(TypeError, match="frame cannot be a parameter"):
        paper.cdf(pl.Series([1]), pl.DataFrame({"m": [1]}))
    with pytest.raises(ValueError, match=r"loc must have one value for each row, not .*\(2, 2\)"):
        paper.cdf(x, np.ones((2, 2)))


def test_ranks_agree_with_rankdata(collect, rng):
    values = rng.integers(0, 30, 400).astype(float)
    frame = pl.LazyFrame({"x": [*values, nan, None]})
    result = collect(frame.select(x.approxnorm.rank_normalize(offset=0.5, method="precise")))["x"]
    assert_allclose(result[:400], stats.norm.ppf((stats.rankdata(values) - 0.5) / 400), atol=1e-10)
    assert_close(result[400:], [nan, None])
    assert_close(
        paper.rank_normalize(pl.Series([2**62 + 1, None, 2**62])), [0.589456, None, -0.589456]
    )
    assert_close(paper.rank_normalize(pl.Series([7])), [0])


def test_a_float_column_is_not_copied():
    half = pl.Series(np.ones(1_000_000))
    column = pl.concat([half, half], rechunk=False)
    assert all(np.shares_memory(chunk, half.to_numpy()) for chunk in _series.as_chunks(column, ""))
    tracemalloc.start()
    column.approxnorm.paper.cdf(1, 2)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 1.05 * 8 * len(column)


@pytest.mark.parametrize("loc", [np.array([1.0]), [1], pl.Series([1.0]), pl.lit(1.0)])
def test_one_value_serves_every_row_of_a_group(collect, loc):
    expected = collect(GROUPS.select(paper.cdf(x, 1)))
    assert_frame_equal(collect(GROUPS.select(paper.cdf(x, loc).over("g"))), expected)


def test_frames_have_the_namespace(collect):
    numbers = GROUPS.drop("g")
    for frame in (numbers, numbers.collect()):
        assert_frame_equal(frame.approxnorm.paper.sf("y", 2), paper.sf(frame, "y", 2))
        assert_frame_equal(frame.approxnorm.pvalue(method="full"), an.full.pvalue(frame))
        assert_frame_equal(frame.approxnorm.paper.rank_normalize(), paper.rank_normalize(frame))


@pytest.mark.parametrize("name", ["cdf", "rank_normalize"])
def test_a_name_that_looks_like_a_pattern(name):
    column = pl.Series("x", [1, None, 3])
    expected = getattr(paper, name)(column).alias("^a$")
    found = getattr(paper, name)(column.alias("^a$"))
    assert (found.name, found.to_list()) == ("^a$", expected.to_list())


def test_a_group_by_is_refused():
    with pytest.raises(TypeError, match=r"GroupBy cannot be ranked.*by="):
        paper.rank_normalize(GROUPS.collect().group_by("g"))
