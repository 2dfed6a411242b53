"""Under the patch a valid call may become faster or more accurate, and nothing else changes."""

import contextlib
import warnings
from functools import partial

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import approxnorm as an
from approxnorm._math.functions.points import SCIPY_METHODS
from approxnorm._math.functions.special import UFUNCS

inf, nan = np.inf, np.nan
STATES = [
    contextlib.nullcontext,
    partial(np.errstate, all="raise"),
    partial(np.errstate, all="warn"),
    partial(special.errstate, all="raise"),
    partial(special.errstate, all="warn"),
]
ODD = [0, -0.0, 1, -1, 2, inf, -inf, nan]


def observed(call, state):
    with warnings.catch_warnings(record=True, action="always") as caught, state():
        try:
            result = call()
        except Exception as error:
            result = error
    return result, {(each.category, str(each.message)) for each in caught}


def check(call, state, may_be_quieter=lambda result: False):
    """`may_be_quieter` picks the results for which only SciPy's inner steps can signal."""
    before, warned_before = observed(call, state)
    with an.patch_scipy():
        after, warned_after = observed(call, state)
    if not isinstance(after, Exception) and may_be_quieter(after):
        assert warned_after <= warned_before, call
        before, _ = observed(call, contextlib.nullcontext)
    else:
        assert warned_after == warned_before, call
    assert type(after) is type(before), call
    if isinstance(before, Exception):
        assert str(after) == str(before), call
    else:
        rtol = 1e-5 if np.asarray(before).dtype == np.float32 else 2e-7
        assert_allclose(after, before, rtol=rtol, atol=1e-12, strict=True, err_msg=str(call))


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def operand(rng, valid, odd=ODD):
    def one():
        return pick(rng, odd) if rng.random() < 0.15 else valid()

    return pick(rng, [one, one, lambda: [one(), one()], lambda: np.array([[one()], [one()]])])()


def ufunc_call(rng):
    function, dtype = getattr(special, pick(rng, [*UFUNCS])), pick(rng, "df")
    limit = 300 if dtype == "d" else 37

    def value():
        size = pick(rng, [rng.uniform(0, 2), rng.uniform(0, 45), 10 ** rng.uniform(-limit, limit)])
        return size * pick(rng, [-1, 1])

    x = np.array(operand(rng, value), dtype)
    in_place = partial(lambda f, x: (lambda copy: f(copy, out=copy))(x.copy()), function, x)
    return pick(rng, [partial(function, x), in_place]), lambda result: False


def is_ordinary(result):
    sizes = np.abs(result)
    return ((sizes > 1e-290) & (sizes < inf) & (sizes != 1)).all()


def by_name(distribution, method, *given):
    """The method is looked up at the call, so that it is the patch's."""
    return getattr(getattr(stats, distribution), method)(*given)


def distribution_call(rng):
    name = pick(rng, ["norm", "truncnorm", "lognorm"])
    method = pick(rng, [*SCIPY_METHODS, "mean", "var", "entropy"])
    spans = {"norm": [], "truncnorm": [(-2, 0.5), (0.6, 3)], "lognorm": [(0.3, 2)]}[name]
    given = [operand(rng, partial(rng.uniform, *span)) for span in [*spans, (-1, 1), (0.5, 2)]]
    if method == "entropy" and name == "truncnorm":
        # SciPy's is NaN for an infinite end.
        given[:2] = -1, 2
    if method in SCIPY_METHODS:
        given.insert(0, operand(rng, rng.random, [*ODD, 60, -60, 1e200, None, "text", 1j]))
    else:
        # With some invalid rows, SciPy's moments fail unless the shapes are alike.
        given = np.broadcast_arrays(*given)
    return partial(by_name, name, method, *given), is_ordinary


def joint_call(rng):
    cov = pick(
        rng,
        [[[1, 0.5], [0.5, 2]]] * 3
        + [[[1, 0.5], [0, 1]], [[1, 0], [0.5, 1]], [[1, 2], [2, 1]], nan, 2],
    )
    x = pick(
        rng,
        [
            rng.normal(size=2),
            rng.normal(size=(3, 2)),
            [nan, 0],
            [inf, 0],
            [0, 0, 0],
            0.5,
            np.empty((0, 2)),
            "text",
        ],
    )
    mean = pick(rng, [[0.1, 0.2]] * 4 + [[nan, 0], [inf, 0], [0, 0, 0]])
    return partial(
        by_name, "multivariate_normal", pick(rng, ["cdf", "logcdf"]), x, mean, cov
    ), is_ordinary


@pytest.mark.parametrize(
    ("draw", "count"), [(ufunc_call, 1500), (distribution_call, 600), (joint_call, 150)]
)
def test_only_speed_and_accuracy_change(draw, count):
    for seed in range(count):
        rng = np.random.default_rng(seed)
        call, may_be_quieter = draw(rng)
        check(call, pick(rng, STATES), may_be_quieter)


@pytest.mark.parametrize("size", [1, 1000, 2**22])
def test_one_bad_value_is_reported(size, threads):
    an.set_num_threads(2)
    p = np.full(size, 0.3)
    p[-1] = 2
    with an.patch_scipy():
        with special.errstate(all="raise"), pytest.raises(special.SpecialFunctionError):
            special.ndtri(p)
        with np.errstate(all="raise"), pytest.raises(FloatingPointError):
            stats.norm.cdf(1, 0, 2 - p)


@pytest.mark.parametrize("dtype", "df")
def test_many_odd_values(dtype):
    x = np.tile(np.array([*ODD, 1e-30, 50, -50, 0.3], dtype), 1000)
    for name in UFUNCS:
        for state in STATES:
            check(partial(getattr(special, name), x), state)


def with_a_mean_for_each_point():
    frozen = stats.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]])
    frozen.mean = np.array([[0.0, 1.0], [2.0, -1.0]])
    return frozen.cdf([[0.1, 0.2], [0.3, 0.4]])


def fit_of_a_masked_array():
    data = np.ma.array([0.1, 0.5, 0.4, 0.9, 0.7, 3], mask=[0, 0, 0, 0, 0, 1])
    return stats.truncnorm.fit(data, fa=-2, fb=30, fscale=1)


@pytest.mark.parametrize("call", [with_a_mean_for_each_point, fit_of_a_masked_array])
def test_odd_calls_are_scipys(call):
    before, _ = observed(call, contextlib.nullcontext)
    with an.patch_scipy():
        assert_allclose(observed(call, contextlib.nullcontext)[0], before, rtol=1e-4)


def true_quantile(p, a, b):
    with mp.workdps(60):
        tail = (1 - p) * mp.ncdf(-a) + p * mp.ncdf(-b)
        return float(mp.findroot(lambda x: mp.log(mp.ncdf(-x) / tail), a))


@pytest.mark.parametrize(("a", "b"), [(9, 11), (50, inf), (-1, 2)])
def test_a_truncated_normal_of_the_newer_kind(a, b):
    true = true_quantile(mp.mpf(0.25), a, b)
    with an.patch_scipy():
        for normal, loc, scale in [
            (stats.Normal(), 0, 1),
            (stats.Normal(mu=1, sigma=2), 1, 2),
            (stats.Normal() * -2 + 1, 1, 2),
        ]:
            x = stats.truncate(normal, loc + scale * a, loc + scale * b)
            found = [x.icdf(0.25), x.iccdf(0.75), x.ilogcdf(np.log(0.25)), x.ilogccdf(np.log(0.75))]
            assert_allclose(found, loc + scale * true, rtol=1e-13)
            assert_allclose(x.cdf(found[0]), 0.25, rtol=1e-9)
            draws = (x.sample(1000, rng=np.random.default_rng(0)) - loc) / scale
            assert ((a <= draws) & (draws <= b)).all()
            assert abs(np.mean(draws < true) - 0.25) < 0.05
        deep = stats.truncate(stats.Normal(), -inf, 0).ilogcdf(-1000)
    assert_allclose(special.log_ndtr(deep), -1000 - np.log(2), rtol=1e-13)


def test_make_distribution_uses_our_moments():
    narrow = stats.make_distribution(an.truncnorm)(a=2, b=2.000001)
    assert_allclose(narrow.variance(), 8.33333333566e-14, rtol=1e-11)
    assert_allclose(narrow.entropy(), np.log(2.000001 - 2), rtol=1e-12)
    half = stats.make_distribution(an.truncnorm)(a=0, b=inf)
    assert_allclose([half.moment(k) for k in (2, 4, 6)], [1, 3, 15], rtol=1e-10)
    assert_allclose(stats.make_distribution(an.lognorm)(s=1e-9).variance(), 1e-18, rtol=1e-12)
