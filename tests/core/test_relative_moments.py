"""The moments of `truncnorm` and `lognorm`, and the fit of `truncnorm`."""

import itertools
import warnings

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import approxnorm as an
from approxnorm import full
from remembered import remembered
from support import assert_same_bits
from tools.reference import truncated as reference

inf, nan = np.inf, np.nan
INTERVALS = [
    *[(-1, 2), (-0.2, 0.3), (-0.6, 0.65), (0, 1), (0, inf), (-inf, -3), (-5, 8), (-12, inf)],
    *[(1.7, np.nextafter(1.7, 2)), (2, 2.00000001), (-1e-44, 3e-44), (1e-44, 2e-44), (11, 12)],
    *[(20000, inf), (-20001, -20000), (20000, 20000.0001), (20000, 20000.00011), (-inf, inf)],
]
ORDERS = (2, 3, 4, 7, 20)
MOMENTS = {
    "stats": lambda d, *given: np.array(d.stats(*given, moments="mvsk")),
    "mean": lambda d, *given: d.mean(*given),
    "std": lambda d, *given: d(*given).std(),
    "entropy": lambda d, *given: d.entropy(*given),
    "moment": lambda d, *given: d.moment(3, *given),
}


@pytest.fixture(params=["substitute", "patch"])
def module(request):
    if request.param == "patch":
        an.patch_scipy()
    yield stats if request.param == "patch" else full
    an.unpatch_scipy()


def from_raw_moments(first, second, third, fourth):
    variance = second - first**2
    skew = (third - 3 * first * second + 2 * first**3) / variance**1.5
    central = fourth - 4 * first * third + 6 * first**2 * second - 3 * first**4
    return [first, variance, skew, central / variance**2 - 3]


@remembered
def true_truncated(a, b, loc, scale):
    """The four statistics, the entropy, and the moments of `ORDERS`."""
    with mp.workdps(reference.digits_for(max(a, -b), b - a, max(ORDERS))):
        a, b, loc, scale = map(mp.mpf, (a, b, loc, scale))
        found = from_raw_moments(*(reference.moment(k, a, b, loc, scale) for k in (1, 2, 3, 4)))
        found.append(reference.entropy(a, b) + mp.log(scale))
        return [*map(float, found + [reference.moment(k, a, b, loc, scale) for k in ORDERS])]


@pytest.mark.parametrize(("a", "b"), INTERVALS)
def test_truncnorm_against_mpmath(target, a, b):
    # The second loc puts the mode at 0, but for rounding.
    for parameters in [(0, 1), (-0.7 * min(max(a, 0), b), 0.7), (-3, 0.3)]:
        frozen, true = full.truncnorm(a, b, *parameters), true_truncated(a, b, *parameters)
        assert_allclose([frozen.mean(), frozen.var(), frozen.std() ** 2], true[[0, 1, 1]], 1e-12)
        assert_allclose(frozen.stats("sk"), true[2:4], rtol=0, atol=1e-10)
        assert_allclose(frozen.entropy(), true[4], rtol=1e-12, atol=1e-14)
        assert_allclose([*map(frozen.moment, ORDERS)], true[5:], rtol=1e-12, atol=1e-300)


@remembered
def true_entropy(a, b):
    with mp.workdps(reference.digits_for(max(a, -b), b - a, 2)):
        return float(reference.entropy(mp.mpf(a), mp.mpf(b)))


@pytest.mark.parametrize("a", [-0.06, 0, 0.4, 3, 3.999, 4, 50, 20000])
def test_entropy_from_narrow_intervals_to_wide_ones(target, a):
    # The mean changes from a series to the closed form where width·(end + 1) is 1/8.
    b = a + np.array([1e-3, 0.05, 0.1, 0.12, 0.13, 0.15, 0.5, 3, 9]) / (abs(a) + 1)
    true = [true_entropy(a, float(end)) for end in b]
    assert_allclose(full.truncnorm.entropy(a, b), true, rtol=1e-13)
    assert_allclose(full.truncnorm.entropy(-b, -a), true, rtol=1e-13)


def test_entropy_where_the_closed_form_cancels_most(target):
    a = np.arange(1000.5, 1024) / 256
    b = a + 7 / 256
    assert_allclose(full.truncnorm.entropy(a, b), [*map(true_entropy, a, b)], rtol=3e-14)


def test_entropy_of_mixed_intervals_and_around_the_end_of_the_cdfs_table(target, rng):
    ends = [-inf, -12, -9, -8.001, -8, -1.3, 0.4, 0.41, 3.9, 7.99, 8, 8.01, 11.99, 12, 16.5, inf]
    pairs = [*itertools.combinations(ends, 2), (1, 1), (2, 1), (2, -2), (nan, 1), (-1, nan)]
    true = np.array([true_entropy(a, b) if a < b else nan for a, b in pairs])
    chosen = rng.integers(len(pairs), size=1500)
    found = full.truncnorm.entropy(*np.array(pairs)[chosen].T)
    assert_allclose(found, true[chosen], rtol=1e-13)
    assert_same_bits(found, np.array([full.truncnorm.entropy(*pair) for pair in pairs])[chosen])


def test_entropy_of_a_subnormal_width_is_the_uniform_distributions(target):
    widths = np.array([5e-324, 1.5e-323, 1e-310])
    assert_allclose(full.truncnorm.entropy(0, widths), np.log(widths), rtol=1e-15)


def test_entropy_far_out(target):
    a = np.array([1e6, 9e9, 1e10, 2e10, 1e150, 1e308])
    # The next term of this expansion in 1/a is below 1e-22.
    true = 1 - np.log(a) - 2 / a / a
    assert_allclose(full.truncnorm.entropy(a, inf), true, rtol=1e-15)
    assert_allclose(full.truncnorm.entropy(-np.nextafter(a, inf), -a)[1:], true[1:], rtol=1e-15)


def test_known_values(module):
    found = [
        module.truncnorm.var(20000, inf),
        module.truncnorm.moment(2, -inf, -15000, loc=30000, scale=2),
        module.truncnorm.mean(-inf, -15000, loc=30000, scale=2),
        *module.truncnorm.stats(2, 2.00000001),
        module.truncnorm.entropy(0, inf),
    ]
    true = [2.4999999625000008e-9, 3.5555554765432125e-8, -1.3333333214814817e-4]
    assert_allclose(found, [*true, 2.000000005, 8.33333323204215e-18, 0.7257913526447274], 1e-13)


@remembered
def true_lognormal(s, loc, scale):
    with mp.workdps(60 - 7 * min(int(mp.log10(s)), 0)):
        s, loc, scale = map(mp.mpf, (s, loc, scale))
        powers = [scale**k * mp.exp((k * s) ** 2 / 2) for k in range(7)]
        mean, *rest = from_raw_moments(*powers[1:5])
        sixth = mp.fsum(mp.binomial(6, k) * loc ** (6 - k) * powers[k] for k in range(7))
        entropy = mp.log(s * scale * mp.sqrt(2 * mp.pi * mp.e))
        return [*map(float, [mean + loc, *rest, entropy, rest[0] + (mean + loc) ** 2, sixth])]


@pytest.mark.parametrize(
    "parameters",
    [
        (0.5, 0, 1),
        (1e-4, 2, 3),
        (1e-9, 0, 1),
        (1e-170, 0, 1e160),
        (5, 0, 1),
        (30, 0, 1),
        (40, 0, 1e-300),
        (25, 1, 1e-200),
    ],
)
def test_lognorm_against_mpmath(module, parameters):
    frozen = module.lognorm(*parameters)
    # Under the patch, a moment that overflows gives SciPy's warning.
    with warnings.catch_warnings(action="ignore" if module is stats else "error"):
        found = [*frozen.stats("mvsk"), frozen.entropy(), frozen.moment(2), frozen.moment(6)]
    assert_allclose(found, true_lognormal(*parameters), rtol=1e-12)


def test_a_lognormal_mean_that_loc_almost_cancels(module):
    assert_allclose(module.lognorm.mean(1e-9, -2, 2), true_lognormal(1e-9, -2, 2)[0], rtol=1e-12)


@pytest.mark.parametrize("name", ["truncnorm", "lognorm"])
@pytest.mark.parametrize("function", MOMENTS)
def test_shapes_and_bad_parameters_give_what_scipy_gives(name, function):
    shapes = [[-1, 0.25, 1, nan]] * getattr(stats, name).numargs
    grid = np.array([*itertools.product(*shapes, [0, 1, nan], [2, 0, -1, nan])]).T
    some = [0.25, 1][: len(shapes)]
    for given in [
        grid,
        some,
        (*some, [[0], [1]], [1, 2, 3]),
        (*some, np.float32(1), 2),
        (*some, nan),
    ]:
        with np.errstate(all="ignore"):
            expected = MOMENTS[function](getattr(stats, name), *given)
        found = MOMENTS[function](getattr(full, name), *given)
        assert type(found) is type(expected)
        assert_allclose(found, expected, rtol=1e-9, atol=1e-12, strict=True)
    assert MOMENTS[function](getattr(full, name), *some, []).shape[-1] == 0


def test_orders_that_scipy_deals_with():
    assert full.truncnorm.moment(0, 1, 2) == 1
    for order, cause in [(1.5, "an integer"), (-1, "positive")]:
        with pytest.raises(ValueError, match=f"Moment must be {cause}"):
            full.truncnorm.moment(order, 1, 2)


def test_a_fit_that_scipy_stops_short_of(module):
    true = 0, 2.5, 5, 0.5
    sample = stats.truncnorm.ppf((np.arange(1000) + 0.5) / 1000, *true)
    assert full.truncnorm.nnlf(module.truncnorm.fit(sample), sample) <= full.truncnorm.nnlf(
        true, sample
    )


@pytest.mark.parametrize(
    "true", [(-1, 2, 3, 0.5), (0, inf, 1e6, 2), (-40, -30, 0, 1e-3), (0.1, 0.2, -1, 7)]
)
@pytest.mark.parametrize("is_fixed", [*itertools.product([False, True], repeat=4)][:-1], ids=str)
def test_no_parameters_nearby_or_true_are_likelier(true, is_fixed):
    sample, free = full.truncnorm.rvs(*true, size=200, random_state=1), ~np.array(is_fixed)
    names = itertools.compress(["fa", "f1", "floc", "fscale"], is_fixed)
    found = np.array(
        full.truncnorm.fit(sample, **dict(zip(names, np.array(true)[~free], strict=True)))
    )
    assert (found == true)[~free].all()
    assert np.isfinite(found[free]).all()

    def cost(values):
        parameters = found.copy()
        parameters[free] = values
        return min(full.truncnorm.nnlf(parameters, sample), 1e300)

    assert cost(found[free]) <= cost(np.array(true)[free])
    nearby = optimize.minimize(cost, found[free], method="Nelder-Mead", options={"maxfev": 60})
    assert cost(found[free]) <= nearby.fun + 1e-5


def test_the_free_fit_matches_the_samples_moments_and_beats_scipys():
    sample = full.truncnorm.rvs(-0.5, 3, 10, 2, size=300, random_state=0)
    found = full.truncnorm.fit(sample)
    assert_allclose(full.truncnorm.stats(*found), [sample.mean(), sample.var()], rtol=1e-6)
    assert full.truncnorm.nnlf(found, sample) < full.truncnorm.nnlf(
        stats.truncnorm.fit(sample), sample
    )


@pytest.mark.parametrize(
    "sample", [np.linspace(2, 3, 50), [0, 0, 1, 1], [0] * 9 + [1], [7, 7], [0]]
)
def test_data_with_no_maximum_get_a_finite_fit(sample):
    found = full.truncnorm.fit(sample)
    assert np.isfinite(found).all()
    uniform = len(sample) * np.log(np.ptp(sample) or 1e-6)
    assert full.truncnorm.nnlf(found, sample) < uniform + 1e-6


def test_fits_that_cannot_be_made(module):
    for fixed in [
        {"fa": 0, "floc": 2},
        {"fa": 0, "fb": 1, "fscale": 1},
        {"fa": 2, "fb": 1},
        {"fscale": -1},
    ]:
        with pytest.raises(stats.FitError, match="the data run from 1 to 4, and no truncnorm"):
            full.truncnorm.fit([1, 2, 4], **fixed)
    for data, options, error, cause in [
        ([1, nan], {}, ValueError, "non-finite"),
        ([1, 2], {"fa": 0, "f0": 0}, ValueError, "multiple keyword arguments"),
        ([1, 2], {"fa": 0, "fb": 3, "floc": 0, "fscale": 1}, ValueError, "All parameters fixed"),
        ([1, 2], {"mean": 0}, TypeError, "Unknown arguments"),
    ]:
        with pytest.raises(error, match=cause):
            module.truncnorm.fit(data, **options)


def test_slight_censoring_hardly_moves_the_fit():
    sample = full.truncnorm.rvs(0.1, 2, size=300, random_state=2)
    intervals = np.column_stack([sample, sample])
    intervals[sample.argsort()[100:110]] *= 0.999, 1.001
    found = full.truncnorm.fit(stats.CensoredData(interval=intervals))
    assert_allclose(found, full.truncnorm.fit(sample), rtol=0.01)


def test_an_optimizer_of_the_users_own_is_used():
    assert full.truncnorm.fit([1, 2], optimizer=lambda *_, **__: [0, 3, 0, 1]) == (0, 3, 0, 1)


@pytest.mark.parametrize("order", [3, 4, 7, 20])
def test_a_lognormal_moment_whose_terms_cancel(module, order):
    shapes = [1e-4, 1e-12, 0.1]
    with mp.workdps(600):
        true = [
            float(
                sum(
                    mp.binomial(order, k) * (-1) ** (order - k) * mp.exp((k * mp.mpf(s)) ** 2 / 2)
                    for k in range(order + 1)
                )
            )
            for s in shapes
        ]
    assert_allclose(module.lognorm.moment(order, shapes, -1, 1), true, rtol=1e-12)
    assert_allclose(module.lognorm.moment(order, shapes[0], -1, 1), true[0], rtol=1e-12)
