"""`fit_between`, and the fits of `norm`, `lognorm` and `truncnorm` to censored data."""

import itertools
from decimal import Decimal

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from scipy.stats import CensoredData

import approxnorm as an
from fit_reference import true_maximum

inf, nan = np.inf, np.nan
SCORES = [51, 52, 54, 55, 57, 58, 60, 63, 66, 72]
SEEN, BEYOND = np.array([-1.2, -0.7, -0.3, 0, 0.2, 0.6]), np.array([0.1, 0.8, 0.8, 0.8])
UNITS = [1e-40, 1e-6, 1, 1e40]


@pytest.fixture(params=["ours", "patched"])
def module(request):
    if request.param == "ours":
        yield an
    else:
        with an.patch_scipy():
            yield stats


def censor(x, rng, left=0.15, right=0.2, rounded=0.2):
    """Each value's limits. Those of detection differ a little by row."""
    spread, jitter = x.std(), rng.integers(0, 3, len(x)) / 10
    low, high = np.quantile(x, left) + jitter * spread, np.quantile(x, 1 - right) - jitter * spread
    below, above = (x < low) & (left > 0), (x > high) & (right > 0)
    cell = np.floor(3 * x / spread) * (spread / 3)
    ends = np.where(rng.random(len(x)) < rounded, [cell, cell + spread / 3], x)
    return np.select([below, above], [[-inf + 0 * x, low], [high, inf + 0 * x]], ends).T


def log_likelihood(distribution, limits):
    low, high = limits[limits[:, 0] < limits[:, 1]].T
    with np.errstate(all="ignore"):
        by_tail = distribution.sf(low) - distribution.sf(high)
        masses = np.where(low == -inf, distribution.cdf(high), by_tail)
        exact = distribution.logpdf(limits[limits[:, 0] == limits[:, 1], 0])
        return np.nan_to_num(exact.sum() + np.log(masses).sum(), nan=-inf, neginf=-inf)


def test_a_known_cut(target):
    assert_allclose(an.fit_between(SCORES, 50), [53.19543773, 9.41701375], rtol=1e-9)
    assert_allclose(
        an.full.fit_between(-np.array(SCORES), b=-50), [-53.19543773, 9.41701375], rtol=1e-9
    )


def test_with_no_bounds_it_is_the_mean_and_the_deviation():
    assert_allclose(an.fit_between(SCORES), [np.mean(SCORES), np.std(SCORES)], rtol=1e-13)


@pytest.mark.parametrize(
    ("a", "b", "censoring"),
    [
        (-inf, inf, {}),
        (-inf, inf, {"rounded": 1}),
        (-0.5, inf, {}),
        (-1.5, 2.5, {"left": 0.3}),
        (-inf, -2, {"right": 0}),
    ],
)
def test_any_mix_of_censoring(a, b, censoring):
    rng = np.random.default_rng(4)
    limits = censor(stats.truncnorm.rvs(a, b, size=60, random_state=rng), rng, **censoring)
    found = an.fit_between(CensoredData(interval=limits), a, b)
    assert_allclose(found, true_maximum(limits, a, b, found), rtol=1e-8, atol=1e-9)


def test_bounds_that_differ_by_row():
    """Each unit enters the study at its own age, and may outlive the study."""
    rng = np.random.default_rng(0)
    a = rng.uniform(-2, 1, 50)
    x = stats.truncnorm.rvs(a, a + 3, random_state=rng)
    limits = np.column_stack([x, x])
    found = an.fit_between(x, a, a + 3)
    assert_allclose(found, true_maximum(limits, a, a + 3, found), rtol=1e-8)
    is_beyond = x > a + 1
    x = np.minimum(x, a + 1)
    limits = np.column_stack([x, np.where(is_beyond, inf, x)])
    for b in (inf, a + 3):
        found = an.fit_between(x, a, b, right_censored=is_beyond)
        assert_allclose(found, true_maximum(limits, a, b, found), rtol=1e-8)
    # With one kind of value, the order is kept.
    limits = np.column_stack([np.floor(2 * x) / 2, np.floor(2 * x) / 2 + 0.5 + (x % 1e-3) / 9])
    limits[:, 1] += 1e-3
    found = an.fit_between(CensoredData(interval=limits), a, a + 3)
    assert_allclose(found, true_maximum(limits, a, a + 3, found), rtol=1e-8)


def test_values_that_are_only_known_to_be_above_or_below_a_limit():
    rng = np.random.default_rng(1)
    doses = rng.uniform(-2, 2, 60)
    is_below = rng.normal(size=60) < doses
    limits = np.where(is_below, [doses - inf, doses], [doses, doses + inf]).T
    found = an.fit_between(CensoredData(interval=limits))
    assert_allclose(found, true_maximum(limits, -inf, inf, found), rtol=1e-8)


@pytest.mark.parametrize("seed", range(40))
def test_a_fit_has_the_datas_moments_or_they_are_too_flat(seed):
    """A maximum exists just if the deviation is below the mean's distance from the bound."""
    rng = np.random.default_rng(seed)
    a = rng.choice([0, 2, 6, 30])
    x = stats.truncnorm.rvs(a, inf, size=rng.choice([5, 50, 500]), random_state=rng)
    if x.std() > x.mean() - a:
        with pytest.raises(ValueError, match="flatter than any normal"):
            an.fit_between(x, a)
        return
    loc, scale = an.fit_between(x, a)
    with mp.workdps(50):
        z = (int(a) - mp.mpf(loc)) / scale
        hazard = mp.npdf(z) / mp.ncdf(-z)
        true = [float((hazard - z) * scale), float((1 + hazard * (z - hazard)) * scale**2)]
    assert_allclose(true, [x.mean() - a, x.var()], rtol=1e-7)


@pytest.mark.parametrize(
    ("data", "bounds", "error", "cause"),
    [
        (SCORES, (55,), ValueError, "3 of the 10 values lie outside their bounds"),
        (CensoredData([1, 2], left=[0]), (0,), ValueError, "1 of the 3 values lie outside"),
        (CensoredData([1, 2], right=[3]), ([0, 2.5, 2.5],), ValueError, "outside their bounds a"),
        (SCORES, (80, 50), ValueError, "a must be below b"),
        (SCORES, ([1, 2],), ValueError, "a value for each of the 10"),
        (SCORES, (0, nan), ValueError, "b has missing values"),
        ([1, nan, inf, 2], (), ValueError, "2 missing or infinite values"),
        (np.ma.masked_equal([1, 2, 3], 3), (), ValueError, "1 missing"),
        ([], (), ValueError, "one axis and some values"),
        (np.eye(2), (), ValueError, "one axis and some values"),
        (["1", "2"], (), TypeError, "real numbers"),
        ([3, 3], (), ValueError, "could be one number"),
        (CensoredData([1], left=[2], right=[0]), (), ValueError, "could be one number"),
        (CensoredData(interval=[[0, 1], [1, 2]]), (), ValueError, "could be one number"),
        (CensoredData(right=[1, 2]), (), ValueError, "no value limits loc from above"),
        ([0, 0], (0,), ValueError, "no value limits loc from below"),
        (CensoredData(left=[1, 2], right=[3, 4]), (), ValueError, "flatter than any normal"),
        ([0.1, 0.1, 0.2, 9], (0,), ValueError, "flatter than any normal"),
        ([0.01, 0.1, 0.9, 0.98], (0, 1), ValueError, "flatter than any normal"),
    ],
)
def test_data_that_have_no_fit(data, bounds, error, cause):
    with pytest.raises(error, match=cause):
        an.fit_between(data, *bounds)


def test_no_operand_is_rounded_first():
    true, start = np.array([53.19543773, 9.41701375]), 2**62
    assert_allclose(an.fit_between(np.float32(SCORES), np.int8(50)), true, rtol=1e-9)
    assert_allclose(
        an.fit_between(np.array(SCORES) + start, start + 50), [start + true[0], true[1]], 1e-9
    )
    decimals = [10**17 + Decimal(each) / 100 for each in [50, *SCORES]]
    assert_allclose(an.fit_between(decimals[1:], decimals[0])[1], true[1] / 100, rtol=1e-9)


def test_intervals_that_are_very_narrow_or_very_wide():
    narrow = np.column_stack([SEEN, np.nextafter(SEEN, 9)])
    wide = np.column_stack([BEYOND, np.full(4, 1e300)])
    found = an.fit_between(CensoredData(interval=np.vstack([narrow, wide])), -1e300, 1.7e308)
    assert_allclose(found, [0.38844427, 0.96034442], rtol=2e-8)


@pytest.mark.parametrize("unit", UNITS)
def test_a_censored_fit_scales_with_its_units(module, unit):
    true = np.array([0.38844427, 0.96034442])
    data = CensoredData(SEEN * unit, right=BEYOND * unit)
    assert_allclose(module.norm.fit(data), true * unit, rtol=2e-8)
    assert an.fit_between(data) == module.norm.fit(data) == an.paper.norm.fit(data)
    found = module.lognorm.fit(
        CensoredData(np.exp(SEEN) * unit, right=np.exp(BEYOND) * unit), floc=0
    )
    assert_allclose(found, [true[1], 0, np.exp(true[0]) * unit], rtol=2e-8)


TRUE = {"norm": (3, 2), "lognorm": (0.6, 5, 2), "truncnorm": (-1, 2, 10, 3)}
FIXED = [
    (name, is_fixed)
    for name, true in TRUE.items()
    for is_fixed in [*itertools.product([False, True], repeat=len(true))][:-1]
]


def keywords(true, is_fixed, unit=1):
    names = [*(f"f{k}" for k in range(len(true) - 2)), "floc", "fscale"]
    values = [*true[:-2], true[-2] * unit, true[-1] * unit]
    return dict(itertools.compress(zip(names, values, strict=True), is_fixed))


@pytest.mark.parametrize(("name", "is_fixed"), FIXED, ids=str)
def test_no_parameters_nearby_or_true_are_likelier(name, is_fixed):
    rng, true, free = np.random.default_rng(2), np.array(TRUE[name], float), ~np.array(is_fixed)
    limits = censor(
        getattr(stats, name).rvs(*true, size=300, random_state=rng),
        rng,
        right=0.1 * (sum(is_fixed) % 2),
    )
    ours = getattr(an, name)
    found = np.array(ours.fit(CensoredData(interval=limits), **keywords(true, is_fixed)))
    assert (found == true)[~free].all()

    def cost(values):
        parameters = found.copy()
        parameters[free] = values
        return min(-log_likelihood(ours(*parameters), limits), 1e300)

    for start in (found, true):
        nearby = optimize.minimize(cost, start[free], method="Nelder-Mead", options={"maxfev": 300})
        assert cost(found[free]) <= nearby.fun + 1e-5


@pytest.mark.parametrize("unit", [1e-40, 1e40])
@pytest.mark.parametrize(
    ("name", "fixed"), [("lognorm", {}), ("truncnorm", {}), ("truncnorm", {"fa": -1, "fb": 2})]
)
def test_free_bounds_and_a_free_loc_scale_too(module, name, fixed, unit):
    rng = np.random.default_rng(3)
    limits = censor(getattr(stats, name).rvs(*TRUE[name], size=300, random_state=rng), rng, right=0)
    plain, scaled = (
        getattr(module, name).fit(CensoredData(interval=limits * each), **fixed)
        for each in (1, unit)
    )
    assert_allclose(np.divide(scaled, [*[1] * (len(plain) - 2), unit, unit]), plain, rtol=1e-5)


def test_a_censored_fit_that_scipy_stops_short_of(module):
    true = -1, inf, 10, 10
    x = stats.truncnorm.rvs(*true, size=2000, random_state=0)
    data = CensoredData.left_censored(np.maximum(x, 8), x < 8)
    limits = np.column_stack([np.where(x < 8, -inf, x), np.maximum(x, 8)])
    for fixed in ({}, {"fb": inf}, {"fa": -1, "fb": inf}):
        found = module.truncnorm.fit(data, **fixed)
        assert log_likelihood(stats.truncnorm(*found), limits) >= log_likelihood(
            stats.truncnorm(*true), limits
        )
        # SciPy's own likelihood would leave out a value that is at a bound.
        assert stats.truncnorm._penalized_nnlf(found, data) <= stats.truncnorm._penalized_nnlf(
            true, data
        )


@pytest.mark.parametrize(
    ("name", "data", "fixed", "cause"),
    [
        ("norm", CensoredData(right=[1, 2]), {}, "no maximum"),
        ("norm", CensoredData(left=[1], right=[2]), {"floc": 1.5}, "rising with the scale"),
        ("norm", CensoredData([1, 2], right=[2]), {"fscale": -1}, "outside its range"),
        ("lognorm", CensoredData([1, 2], right=[2]), {"floc": 1}, "above the fixed loc"),
        ("lognorm", CensoredData([1], right=[0]), {}, "could be one number"),
        ("truncnorm", CensoredData([1, 2], right=[2]), {"fa": 0, "floc": 1.5}, "covers the data"),
        ("truncnorm", CensoredData([1, 2], right=[2]), {"fa": 1, "fb": 0}, "covers the data"),
    ],
)
def test_a_censored_fit_that_cannot_be_made(name, data, fixed, cause):
    def by_scipy():
        try:
            with np.errstate(all="ignore"):
                return getattr(stats, name).fit(data, **fixed)
        except stats.FitError as error:
            return [str(error)]

    with pytest.raises(stats.FitError, match=cause):
        getattr(an, name).fit(data, **fixed)
    plain = by_scipy()
    with an.patch_scipy():
        # The search is SciPy's, though on our last digits it may end elsewhere.
        assert len(by_scipy()) == len(plain)


@pytest.mark.parametrize("known", [{"a": -1, "b": 2}, {}], ids=str)
def test_goodness_of_fit_is_uniform_over_true_samples(known):
    rng, ranks = np.random.default_rng(0), []
    with an.patch_scipy():
        for _ in range(40):
            x = stats.truncnorm.rvs(-1, 2, size=60, random_state=rng)
            found = stats.goodness_of_fit(
                stats.truncnorm, x, known_params=known, n_mc_samples=3, rng=rng
            )
            assert np.isfinite([found.statistic, *found.null_distribution]).all()
            ranks.append(round(4 * found.pvalue) - 1)
    assert stats.chisquare(np.bincount(ranks, minlength=4)).pvalue > 0.01


def test_fixed_parameters_may_put_a_value_on_a_bound():
    a, _, loc, scale = an.truncnorm.fit([0, 0.5, 1, 2], fa=0, fb=inf, floc=0)
    assert_allclose([a, loc, scale], [0, 0, (5.25 / 4) ** 0.5], rtol=1e-7)


@pytest.mark.parametrize("exact", [[3, 40, 55, 61, 90], []])
def test_censored_integers_keep_the_digits_that_a_float_lacks(exact):
    def fit(origin):
        parts = exact, [20], [70, 75], [[10, 30], [45, 50]]
        names = "uncensored", "left", "right", "interval"
        data = CensoredData(
            **{
                name: np.array(part, np.int64) + origin
                for name, part in zip(names, parts, strict=True)
            }
        )
        return an.fit_between(data, origin - 500, origin + 500)

    (loc, scale), (far_loc, far_scale) = fit(0), fit(2**56)
    assert far_scale == pytest.approx(scale, rel=1e-9)
    assert far_loc == pytest.approx(2**56 + loc, rel=3e-16)
