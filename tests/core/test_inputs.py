"""Types in and out, and the errors for bad input."""

import datetime
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import approxnorm as an
from approxnorm import paper
from support import SPECIAL, TEN, assert_same_bits

f16, f32, f64 = np.float16, np.float32, np.float64


@pytest.mark.parametrize(
    "x", [1, 1.0, True, Decimal(1), Fraction(1), np.int8(1), np.True_, np.array(1.0)]
)
def test_a_scalar_gives_a_float64_scalar(target, x):
    result = paper.cdf(x)
    assert type(result) is f64
    assert result == pytest.approx(special.ndtr(1.0), abs=1.14e-5)


@pytest.mark.parametrize(
    "form",
    [
        lambda values: values[0],
        list,
        tuple,
        np.array,
        lambda values: values[:1],
        lambda values: [values],
        lambda values: np.array([values]).T,
        lambda values: [*values[:2], Fraction(values[2])],
    ],
    ids=["number", "list", "tuple", "array", "one", "row", "column", "mixed"],
)
@pytest.mark.parametrize("slot", range(3))
@pytest.mark.parametrize("others", [list, np.array, min])
def test_lists_and_small_arrays_broadcast_as_in_scipy(target, form, slot, others):
    values = [[0.25, 1, -3], [0, 0.5, -2], [2, 0.75, 3]]
    operands = [form(each) if k == slot else others(each) for k, each in enumerate(values)]
    expected = stats.norm.cdf(*(np.array(each, float) for each in operands))
    for cdf in (an.full.cdf, an.full.norm.cdf):
        found = cdf(*operands)
        assert type(found) is type(expected)
        assert_allclose(found, expected, rtol=1e-14, strict=True)


def test_a_list_of_scales_may_hold_a_bad_one(target):
    assert_allclose(an.full.cdf(1, [0, 0, 0], [1, -1, 0]), [special.ndtr(1), np.nan, np.nan])


@pytest.mark.parametrize(
    ("kind", "loc", "expected"),
    [
        *((kind, 0, f64) for kind in "?bBhHiIlLqQO"),
        (f32, 0, f32),
        (f32, 0.5, f32),
        (f16, 0, f32),
        (f32, f32(1), f32),
        (f32, f64(1), f64),
        (f32, np.ones(2, np.int8), f64),
        (f32, [0.0, 1.0], f64),
        (f64, f32(1), f64),
    ],
)
def test_result_types(target, kind, loc, expected):
    x = np.ones(2, kind)
    assert paper.cdf(x, loc).dtype == paper.prob_between(x, 2, loc).dtype == expected


def test_a_number_beyond_float32_is_not_rounded_away(target):
    x = np.array([0, 1], f32)
    assert_same_bits(paper.cdf(x, scale=1e-60), np.array([0.5, 1], f32))
    assert_allclose(paper.cdf(x, 1e60, 1e60), special.ndtr(-1.0), atol=1.2e-5)


def test_integers_are_cast_before_any_arithmetic(target):
    assert_allclose(paper.cdf(np.uint8([0]), np.uint8(1), 3), special.ndtr(-1 / 3), atol=1.14e-5)
    assert_allclose(paper.logsf(np.int32([2**31 - 1])), -(2.0**61), rtol=1e-8)
    assert paper.cdf([10**30, -(10**30)]).tolist() == [paper.cdf(10**30), 0] == [1, 0]


@pytest.mark.parametrize(
    ("bad", "named"),
    [
        ("1.5", "str"),
        (["1.5"], "str"),
        (b"1", "bytes"),
        (np.array([1, "2"], object), "str"),
        (None, "NoneType"),
        ([1.0, None], "NoneType"),
        (1j, "complex"),
        (np.array([1 + 0j]), "complex"),
        (np.datetime64("2020"), "datetime64"),
        (np.timedelta64(1, "s"), "timedelta64"),
        (np.array([np.timedelta64(1, "s")], object), "timedelta"),
        (datetime.date(2020, 1, 1), "date"),
        ({1.0}, "set"),
    ],
)
def test_what_is_no_real_number_is_named(target, bad, named):
    for function in (
        an.cdf,
        an.norm.ppf,
        paper.cdf,
        paper.norm.ppf,
        paper.pvalue,
        paper.rank_normalize,
    ):
        with pytest.raises(TypeError, match=named):
            function(bad)
    for role in ("loc", "scale"):
        with pytest.raises(TypeError, match=f"{role}.*{named}"):
            paper.sf(1.0, **{role: bad})


def test_longdouble_is_refused_where_it_is_wider():
    if np.finfo(np.longdouble).eps < np.finfo(f64).eps:
        with pytest.raises(TypeError, match="longdouble"):
            paper.cdf(np.longdouble(1))
    assert paper.norm.pdf(np.longdouble(1)) == paper.pdf(1)


@pytest.mark.parametrize("name", TEN)
@pytest.mark.parametrize("scale", [-1, -0.5, f32(-1), Decimal(-1)])
def test_a_negative_number_as_scale(target, name, scale):
    for x in (0.5, [0.5]):
        with pytest.raises(ValueError, match="scale must not be negative"):
            getattr(paper, name)(x, 0, scale)


@pytest.mark.parametrize("method", ["exact", None, ["precise"], 3])
def test_an_unknown_method_lists_the_known_ones(method):
    for call in (
        lambda: an.cdf(0.5, method=method),
        lambda: an.pvalue(0.5, method=method),
        lambda: an.rank_normalize([], method=method),
        lambda: an.special.using(method),
        lambda: an.ApproxNormal(method=method),
    ):
        with pytest.raises(ValueError, match="'extended', 'precise', 'soranzo-epure', 'winitzki'"):
            call()


def test_bad_shapes_and_outputs(target):
    x = np.zeros(3)
    for error, message, call in [
        (ValueError, "broadcast", lambda: paper.cdf(x, [1, 2])),
        (ValueError, "rectangular", lambda: paper.cdf([[1], [1, 2]])),
        (ValueError, "too large", lambda: paper.cdf(10**400)),
        (ValueError, "broadcast", lambda: paper.cdf(x, out=np.empty(1))),
        (ValueError, "read-only", lambda: paper.cdf(x, out=np.frombuffer(bytes(24)))),
        (TypeError, "cast", lambda: paper.cdf(x, out=np.empty(3, int))),
        (TypeError, "NumPy array", lambda: paper.cdf(x, out=[0, 0, 0])),
        (TypeError, "mask", lambda: paper.cdf(np.ma.array(x), out=np.empty(3))),
    ]:
        with pytest.raises(error, match=message):
            call()


def test_masks(target):
    x = np.ma.array([1, 9], mask=[0, 1])
    result = paper.cdf(x)
    assert result.tolist() == [pytest.approx(0.8413447, abs=1.14e-5), None]
    result.mask[:] = False
    assert x.mask.tolist() == [False, True]
    loc = np.ma.array([[0], [0]], mask=[[1], [0]])
    assert paper.cdf(x, loc).mask.tolist() == [[True, True], [False, True]]
    assert paper.ndtr(x).tolist() == paper.cdf(x).tolist()
    assert paper.cdf(np.ma.masked) is np.ma.masked
    assert paper.pvalue(x).mask.tolist() == paper.prob_between(0, x).mask.tolist() == [False, True]
    assert paper.cdf(np.ma.array([0, None], mask=[0, 1])).tolist() == [0.5, None]
    assert paper.cdf(np.ma.array([0.0], fill_value=-9)).fill_value == -9
    out = np.ma.zeros(2)
    assert paper.cdf(x, out=out) is out
    assert out.tolist() == paper.cdf(x).tolist()


@pytest.mark.parametrize("name", SPECIAL)
def test_special_gives_float32_only_for_float32(target, method, name):
    function = getattr(an.special.using(method), name)
    for kind in "?bBhiLefd":
        assert function(np.zeros(2, kind)).dtype == (f32 if kind == "f" else f64)
    assert type(function(0)) is f64
    for bad in ("1", 1j, None):
        with pytest.raises(TypeError):
            function(bad)


@pytest.mark.parametrize("name", SPECIAL)
def test_special_holds_true_ufuncs(kernel_target, method, name):
    function = getattr(an.special.using(method), name)
    assert isinstance(function, np.ufunc)
    assert function.types == ["d->d", "f->f"]
    x = np.full(3, -0.5 if name == "ndtri_exp" else 0.5)
    out = function(x, where=[True, False, True], out=np.full(3, 7.0))
    function.at(x, [0, 2])
    assert out.tolist() == [x[0], 7, x[2]]


def test_special_keeps_a_mask_and_counts_its_arguments(target):
    special = an.special.using("precise")
    assert special.ndtr(np.ma.array([0.0, 1.0], mask=[0, 1])).tolist() == [0.5, None]
    with pytest.raises(TypeError, match="takes"):
        special.ndtr()
    assert repr(special) == "approxnorm.special.using('precise')"


def test_the_methods_are_read_only():
    with pytest.raises(TypeError):
        an.METHODS["mine"] = None
    with pytest.raises(AttributeError):
        an.METHODS["precise"].cdf_abs_error = 0
