"""The accessors, and what pandas and polars have in common."""

import pickle

import cloudpickle
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import approxnorm as an
import definitions
from approxnorm import full, paper
from functions import PUBLIC, public, public_methods, typical_operands

libraries = pytest.mark.parametrize("library", [pd, pl])
SPELLINGS = {"": "full", "full": "full", "paper": "extended"}
GROUPED = {"x": [3.0, 1, 2, 9, 8, 5], "y": [1.0, 2, 3, 4, 5, 6], "g": [*"aaabb", None]}
SCORES = stats.norm.ppf([21 / 26, 5 / 26, 0.5, 13 / 18, 5 / 18, np.nan])


def accessor_of(subject, spelling):
    return getattr(subject.approxnorm, spelling) if spelling else subject.approxnorm


@pytest.mark.parametrize(
    ("spelling", "record"),
    [(each, r) for each in SPELLINGS for r in PUBLIC if SPELLINGS[each] in public_methods(r)],
    ids=lambda value: getattr(value, "name", value),
)
def test_the_accessors_have_every_function(spelling, record):
    operands, (first, *others) = typical_operands(record), record.operand_names
    expected = public(record, SPELLINGS[spelling])(*operands)
    table = dict(zip(record.operand_names, operands, strict=True))

    def call(subject, *args, **kwargs):
        return getattr(accessor_of(subject, spelling), record.name)(*args, **kwargs)

    by_name = {name: name for name in others}
    for found in [
        *(call(library.Series(operands[0]), *operands[1:]) for library in (pd, pl)),
        *(call(library.DataFrame(table), *others)[first] for library in (pd, pl)),
        call(pl.LazyFrame(table), **by_name).collect()[first],
        pl.DataFrame(table).select(call(pl.col(first), **by_name))[first],
    ]:
        assert_array_equal(found.to_numpy(), expected, strict=True)


@libraries
def test_the_full_accessor_is_at_full_precision_and_checks_its_arguments(library):
    accessor = library.Series([1.9599]).approxnorm.full
    assert_allclose(accessor.pvalue()[0], 2 * stats.norm.sf(1.9599), rtol=1e-14)
    assert pickle.loads(pickle.dumps(accessor)).pvalue()[0] == accessor.pvalue()[0]
    with pytest.raises(TypeError, match=r"cdf\(\) got an unexpected keyword argument 'method'"):
        accessor.cdf(method="full")
    with pytest.raises(TypeError, match=r"bivariate_cdf\(\) missing .* 'rho'"):
        accessor.bivariate_cdf(0)
    with pytest.raises(ValueError, match="rho must be between"):
        accessor.bivariate_cdf(0, 2)


@libraries
@pytest.mark.parametrize(("spelling", "method"), SPELLINGS.items())
@pytest.mark.parametrize("dumps", [pickle.dumps, cloudpickle.dumps])
def test_an_accessor_and_its_methods_keep_their_method_in_a_pickle(
    library, spelling, method, dumps
):
    for subject in (library.Series([4.3]), library.DataFrame({"x": [4.3]})):
        accessor = accessor_of(subject, spelling)
        for sf in (accessor.sf, pickle.loads(dumps(accessor)).sf, pickle.loads(dumps(accessor.sf))):
            assert_allclose(sf().to_numpy(), definitions.cdf(method, -4.3), rtol=definitions.RTOL)


def test_the_default_far_out_in_polars():
    assert_allclose(pl.Series([-60.0]).approxnorm.logcdf(), -1805.0135606805672, rtol=1e-15)


@libraries
def test_an_accessors_call_does_not_depend_on_earlier_calls(library):
    cdf = library.Series([1.0]).approxnorm.full.cdf
    found = [cdf(2, 3), cdf(4, 5), cdf(2, scale=3), cdf(scale=5, loc=4), cdf(2), cdf()]
    expected = stats.norm.cdf(1, [2, 4, 2, 4, 2, 0], [3, 5, 3, 5, 1, 1])
    assert_allclose([each[0] for each in found], expected, rtol=1e-14)
    with pytest.raises(TypeError, match=r"cdf\(\) multiple values for argument 'loc'"):
        cdf(2, loc=3)
    with pytest.raises(TypeError, match=r"cdf\(\) too many positional arguments"):
        cdf(2, 3, 4)


@libraries
def test_columns_selects(library):
    frame = library.DataFrame(GROUPED)
    for accessor in (frame.approxnorm, frame.approxnorm.full):
        for columns in ("y", ["y"]):
            found = accessor.cdf(loc="x", columns=columns)
            assert list(found.columns) == ["y"] == list(accessor.pvalue(columns=columns).columns)
            assert_allclose(found["y"], stats.norm.cdf(GROUPED["y"], GROUPED["x"]), atol=2e-5)


@libraries
def test_ranks_by_group(library):
    frame = library.DataFrame(GROUPED)
    assert list(full.rank_normalize(frame, by="g").columns) == ["x", "y"]
    for found in [
        full.rank_normalize(frame, by="g")["x"],
        an.rank_normalize(frame, by=["g", np.zeros(6)], method="full")["x"],
        full.rank_normalize(frame["x"], by=frame["g"]),
        full.rank_normalize(frame["x"], by=GROUPED["g"]),
        frame.approxnorm.full.rank_normalize(by="g", columns="x")["x"],
        frame["x"].approxnorm.rank_normalize(by=[frame["g"]], method="full"),
    ]:
        assert_allclose(found.to_numpy(), SCORES, rtol=1e-14)
    with pytest.raises(ValueError, match="by has 2 labels for 6 rows"):
        full.rank_normalize(frame["x"], by=[1, 2])


def test_by_needs_a_frame_or_a_series():
    with pytest.raises(TypeError, match="by is for pandas and polars objects"):
        full.rank_normalize([1, 2], by=[1, 1])
    with pytest.raises(TypeError, match="pass a Series as by"):
        full.rank_normalize(pl.Series([1, 2]), by="g")


@pytest.mark.skipif(not hasattr(pd, "col"), reason="this pandas has no expressions")
def test_pandas_expressions():
    x, y = GROUPED["x"], GROUPED["y"]
    found = pd.DataFrame(GROUPED).assign(
        first=full.cdf(pd.col("x")),
        second=1 - full.sf(2, pd.col("x") / 2, "y"),
        third=full.rank_normalize(pd.col("x"), by="g"),
    )
    true = [stats.norm.cdf(x), stats.norm.cdf(2, np.divide(x, 2), y), SCORES]
    assert_allclose(found[["first", "second", "third"]].T, true, rtol=1e-14)


def test_a_parameter_of_length_one_broadcasts_in_a_polars_group():
    x = pl.col("x")
    found = pl.DataFrame(GROUPED).group_by("g").agg(ours=full.cdf(x, x.head(1)), z=x - x.head(1))
    ours, z = (np.concatenate(found[name].to_list()) for name in ("ours", "z"))
    assert_allclose(ours, stats.norm.cdf(z), rtol=1e-13)


@pytest.mark.parametrize(
    ("call", "advice"),
    [
        (lambda: paper.cdf("z"), r"df\['z'\] or pl.col\('z'\)$"),
        (lambda: paper.cdf(pd.Series([1]), loc="m"), r"df\['m'\]"),
        (lambda: paper.cdf(["0.5", "0e-9"]), "Convert the text to float first$"),
        (lambda: paper.cdf(["0.5", "3e-520"]), "'3e-520' would become 0"),
        (lambda: paper.cdf(["a", "b"]), "not str$"),
        (lambda: pd.DataFrame(GROUPED).approxnorm.paper.cdf(), "'g' must hold.* pass columns="),
        (lambda: pl.DataFrame(GROUPED).approxnorm.full.cdf(), "'g' must hold.* pass columns="),
        (lambda: full.norm.cdf(pl.col("z")), "such as approxnorm.cdf"),
        (lambda: an.norm.ppf(0.5, pl.col("z")), "loc is an expression"),
        (lambda: full.truncnorm.cdf(pl.col("z"), 0, 1), "such as approxnorm.cdf"),
    ],
)
def test_an_error_says_what_to_write(call, advice):
    with pytest.raises(TypeError, match=advice) as caught:
        call()
    assert ("Decimal" in str(caught.value)) == ("3e-520" in advice)


def test_p_values_of_float32_columns_are_float64():
    z, true = np.float32([15, 15]), 7.341932398625502e-51
    in_pieces = pl.concat([pl.Series("z", z[:1])] * 2, rechunk=False)
    lazy = in_pieces.to_frame().lazy().select(an.pvalue(pl.col("z")))
    assert lazy.collect_schema()["z"] == pl.Float64
    for found in [
        *(an.pvalue(pd.Series(z, dtype=kind)) for kind in ("float32", "Float32", "float[pyarrow]")),
        an.pvalue(pd.DataFrame(np.tile(z, (2, 20)))),
        an.pvalue(in_pieces),
        lazy.collect(),
    ]:
        assert_allclose(found.to_numpy().astype(float), true, rtol=1e-15)
