"""A frame's columns go to the kernel together, and give what each gives by itself."""

from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal as assert_pandas_equal
from polars.testing import assert_frame_equal as assert_polars_equal
from scipy import stats

import approxnorm as an
from approxnorm._core.operation import Operation
from approxnorm.integrations._blocks import MOST_ROWS
from approxnorm.integrations.pandas import _elementwise
from functions import every_function, public, typical_operands

NUMPY_TYPES = ["float64", "int64", "float32", "bool", "uint8", "float16"]
PANDAS_TYPES = [*NUMPY_TYPES, "Float64", "Float32", "Int64", "boolean", "object", "Sparse[float]"]
PANDAS_TYPES += ["double[pyarrow]", "float[pyarrow]", "int64[pyarrow]", "bool[pyarrow]"]
POLARS_TYPES = [pl.Float64, pl.Int64, pl.Float32, pl.Boolean, pl.UInt8, pl.Int32]


def pandas_frame(values, types, rng):
    """Columns of random types, with missing values where the type has them."""

    def column(values, kind):
        is_whole = any(word in kind.lower() for word in ("int", "bool"))
        series = pd.Series(values.round().astype(int).clip(0, 1) if is_whole else values)
        series = series.astype(kind)
        has_missing = kind not in NUMPY_TYPES[1:] and "Sparse" not in kind
        return series.mask(rng.random(len(values)) < 0.2) if has_missing else series

    return pd.DataFrame({f"c{k}": column(v, rng.choice(types)) for k, v in enumerate(values)})


def polars_frame(values, rng):
    """The same, with NaN beside null in some columns."""

    def column(values, kind):
        gaps = rng.random((2, len(values))) < rng.choice([0, 0.2], (2, 1))
        values = np.where(gaps[0], np.nan, values) if kind.is_float() else abs(values)
        return pl.Series(values).cast(kind).scatter(np.flatnonzero(gaps[1]), None)

    kinds = rng.integers(len(POLARS_TYPES), size=len(values))
    return pl.DataFrame({f"c{k}": column(v, POLARS_TYPES[kinds[k]]) for k, v in enumerate(values)})


@every_function
@pytest.mark.parametrize("types", [NUMPY_TYPES, PANDAS_TYPES], ids=["numpy", "any"])
def test_a_pandas_frame_gives_what_its_columns_give(record, types, rng):
    function, tables = public(record), typical_operands(record, (24, 7))
    first, *others = (pandas_frame(each, types, rng) for each in tables)
    by_column = {k: function(first[k], *(each[k] for each in others)) for k in first}
    found = function(first, *(each.iloc[::-1, ::-1] for each in others))
    assert_pandas_equal(found, pd.DataFrame(by_column), check_exact=True)

    lines = [pd.Series(each[:, 0], first.columns, "Float64").shift() for each in tables[1:]]
    by_column = {k: function(first[k], *(each[[k]].array for each in lines)) for k in first}
    assert_pandas_equal(function(first, *lines), pd.DataFrame(by_column), check_exact=True)


@every_function
@pytest.mark.parametrize("rows", [7, 1])
def test_a_polars_frame_gives_what_its_columns_and_its_query_give(record, rows, rng):
    function, tables = public(record), typical_operands(record, (24, 7))
    first = polars_frame(tables[0], rng)
    others = [polars_frame(each, rng).head(rows)[:, ::-1] for each in tables[1:]]
    by_column = pl.DataFrame([function(first[k], *(o[k] for o in others)) for k in first.columns])
    for found in (function(first, *others), function(first.lazy(), *others).collect()):
        assert_polars_equal(found, by_column, check_exact=True)


@pytest.mark.parametrize(
    "loc",
    [
        "c1",
        pl.all().max(),
        pl.col("c2") + 1,
        pl.lit(0.1),
        Decimal("0.1"),
        np.float32(0.1),
        np.arange(7, dtype=np.int8),
        np.arange(7.0).astype(np.float32),
        pl.Series([None, *range(6)]),
    ],
    ids=lambda loc: type(loc).__name__,
)
@pytest.mark.parametrize("columns", [None, ["c5", "c0"], pl.selectors.float()], ids=str)
def test_each_form_of_a_polars_parameter(loc, columns, rng):
    frame = polars_frame(rng.random((12, 7)), rng)
    if columns is not None and isinstance(loc, pl.Expr) and loc.meta.has_multiple_outputs():
        loc = (pl.col(columns) if isinstance(columns, list) else columns).max()
    expected = frame.lazy().approxnorm.cdf(loc, columns=columns).collect()
    assert_polars_equal(frame.approxnorm.cdf(loc, columns=columns), expected, check_exact=True)


@pytest.mark.parametrize("loc", [pl.all().max(), pl.all().reverse(), pl.col("^c1$").max()])
@pytest.mark.parametrize("is_lazy", [False, True])
def test_a_polars_expression_of_several_columns_beside_a_frame_parameter(loc, is_lazy, rng):
    frame = polars_frame(rng.random((12, 7)), rng)
    scale = polars_frame(1 + rng.random((12, 1)), rng)
    expected = frame.approxnorm.cdf(loc, scale)
    found = frame.lazy().approxnorm.cdf(loc, scale.lazy() if is_lazy else scale).collect()
    assert_polars_equal(found, expected, check_exact=True)
    with pytest.raises(ValueError, match="loc selects 2 columns, but needs one or 12"):
        frame.approxnorm.cdf(pl.col("c1", "c2"), scale)


def test_a_polars_column_of_small_integers_widens_a_query_as_it_does_a_series():
    x, loc = pl.Series("x", [0.5], pl.Float32), pl.Series([1], dtype=pl.Int8)
    assert x.to_frame().select(an.cdf(pl.col("x"), loc)).dtypes == [pl.Float64]
    assert an.cdf(x, loc).dtype == pl.Float64


@pytest.mark.parametrize("library", [pd, pl])
@pytest.mark.parametrize("rows", [2, MOST_ROWS + 1])
def test_large_integers_beside_floats_keep_their_digits(library, rows):
    steps, start = np.arange(rows) % 2, 2**60
    frame = library.DataFrame({"f": steps + 0.0, "i": start + steps, "small": steps})
    found = frame.approxnorm.cdf(library.DataFrame({k: frame[k] - steps for k in frame.columns}))
    assert_allclose(found.to_numpy().T, [stats.norm.cdf(steps)] * 3, rtol=1e-15)


@pytest.fixture
def kernel_calls(monkeypatch):
    calls, original = [], Operation.__call__
    monkeypatch.setattr(Operation, "__call__", lambda *a, **k: calls.append(1) or original(*a, **k))
    return calls


@pytest.mark.parametrize(
    "make",
    [
        pd.DataFrame,
        lambda table: pd.DataFrame(table).astype({"c0": int}),
        lambda table: pd.DataFrame(table, dtype="Float64"),
        lambda table: pd.DataFrame(table, dtype="double[pyarrow]"),
        pl.DataFrame,
        lambda table: pl.DataFrame(table).cast({"c0": pl.Int64}).shift(),
    ],
)
def test_columns_of_one_type_take_one_call(kernel_calls, make, rng):
    frame = make({f"c{k}": 9 * rng.random(6) for k in range(13)})
    frame.approxnorm.cdf(frame.mean(), frame.std())
    assert len(kernel_calls) == 1


def test_a_parameter_is_aligned_once(monkeypatch):
    frame = pd.DataFrame(np.ones((2, 5))).astype({0: object, 1: "Float64", 2: "float32"})
    calls, original = [], _elementwise.align
    monkeypatch.setattr(_elementwise, "align", lambda *a: calls.append(1) or original(*a))
    frame.approxnorm.cdf(pd.Series(np.ones(5))[::-1])
    assert len(calls) == 1


@pytest.mark.parametrize("kind", ["float64", "Float64", "double[pyarrow]"])
def test_a_result_can_be_changed_a_cell_at_a_time(kind):
    frame = pd.DataFrame(np.zeros((2, 3)), dtype=kind)
    result = frame.approxnorm.cdf()
    result.iloc[0, 1], result.iloc[1, 2] = 9, None
    result["more"] = 1
    assert result.fillna(-1).to_numpy().tolist() == [[0.5, 9, 0.5, 1], [0.5, 0.5, -1, 1]]
    assert (frame == 0).all(axis=None)
