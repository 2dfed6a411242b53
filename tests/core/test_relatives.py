"""`full.truncnorm` and `full.lognorm`, against mpmath and beside SciPy's."""

import itertools
import pickle

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.stats.tests import common_tests

from approxnorm import full
from approxnorm._math.functions.points import SCIPY_METHODS
from remembered import remembered
from support import assert_same_bits, run_python
from tools.reference.points import EXACT

inf, nan = np.inf, np.nan
SHAPES = {"truncnorm": (-1.0, 2.0), "lognorm": (0.5,)}
INTERVALS = [
    *[(-1, 2), (-inf, inf), (0, inf), (-inf, -3), (-40, 45), (-1e-3, 0.04), (0.5, 0.53)],
    *[(1.7, 1.7 + 1e-13), (-1e-10, 2e-10), (0, 1e-200), (11, 12), (37, 39), (-300, -299.9999)],
    *[(1000, 1001), (-1001, -1000), (1000, inf), (1000, 1000 + 1e-9), (1e7, 1e7 + 1)],
]
PROBABILITIES = np.array([1e-300, 1e-30, 1e-9, 1e-3, 0.2, 0.45, 0.7, 0.999, 1 - 1e-12])
relatives = pytest.mark.parametrize("name", SHAPES)


def mass(low, high):
    low, high = (-high, -low) if low > 0 else (low, high)
    return mp.ncdf(high) - mp.ncdf(low)


def log_of_share(share, other):
    return mp.log(share) if share < 0.5 else mp.log1p(-other)


@remembered
def truncated(a, b):
    """Points of the interval, and then the true values of each function that is not a quantile."""
    low, high = max(a, min(b, 0) - 36), min(b, max(a, 0) + 36)
    steps = np.array([1e-14, 1e-9, 1e-5, 1e-3, 0.02, 0.3, 0.5]) * (high - low)
    x = np.unique([*(low + steps), *(high - steps)])
    x = x[(a < x) & (x < b)]
    rows = []
    with mp.workdps(280):
        whole = mass(mp.mpf(a), mp.mpf(b))
        for point in map(mp.mpf, x):
            cdf, sf = mass(mp.mpf(a), point) / whole, mass(point, mp.mpf(b)) / whole
            pdf = mp.npdf(point) / whole
            logs = log_of_share(cdf, sf), log_of_share(sf, cdf)
            rows.append([*map(float, (cdf, sf, *logs, pdf, mp.log(pdf)))])
    return [x, *np.array(rows).T]


@pytest.mark.parametrize(("a", "b"), INTERVALS)
def test_truncnorm_against_mpmath(target, a, b):
    x, *true = truncated(a, b)
    for name, expected in zip(SCIPY_METHODS, true, strict=False):
        # The logarithm of a density near 1 is the difference of larger terms.
        atol = 1e-14 if name == "logpdf" else 1e-320
        for ends in [(a, b), (np.full(len(x), a), np.full(len(x), b))]:
            assert_allclose(getattr(full.truncnorm, name)(x, *ends), expected, 1e-12, atol)


@remembered
def brackets_the_quantile(x, a, b):
    """Whether each true quantile is between the points 1e-12 to each side of x, relatively."""
    with mp.workdps(340):
        a, b, verdicts = mp.mpf(a), mp.mpf(b), []
        whole = mass(a, b)
        for q, found in zip(PROBABILITIES, x, strict=True):
            slack = mp.mpf(abs(found)) / 10**12 + 5e-324
            low, high = max(a, found - slack), min(b, found + slack)
            verdicts.append(mass(a, low) <= mp.mpf(q) * whole <= mass(a, high))
    return verdicts


@pytest.mark.parametrize(("a", "b"), INTERVALS)
def test_truncnorms_quantiles_against_mpmath(target, a, b):
    x = full.truncnorm.ppf(PROBABILITIES, a, b)
    assert_allclose(-full.truncnorm.isf(PROBABILITIES, -b, -a), x, rtol=1e-13)
    assert ((a <= x) & (x <= b)).all()
    assert brackets_the_quantile(x, a, b).all()


def test_truncation_far_out(target):
    assert full.truncnorm.median(11, 12) == pytest.approx(11.062330382598862, rel=1e-15)
    assert full.truncnorm.ppf([0.1, 0.9], 1e200, inf).tolist() == [1e200, 1e200]
    assert full.truncnorm.cdf([-2e200, -1e200], -inf, -1e200).tolist() == [0, 1]


@pytest.mark.parametrize("s", [1e-3, 0.5, 15])
def test_lognorm_against_mpmath(target, s):
    x = np.exp(s * np.array([-36, -9, -1, -1e-6, 0.3, 4, 36]))
    with mp.workdps(50):
        z = [mp.log(point) / s for point in x]
        logs = [EXACT["logpdf"](t) - mp.log(mp.mpf(p) * s) for t, p in zip(z, x, strict=True)]
        quantiles = [EXACT["ppf"](mp.mpf(q)) * s for q in PROBABILITIES]
        true = {
            "cdf": [EXACT["cdf"](t) for t in z],
            "sf": [EXACT["cdf"](-t) for t in z],
            "logcdf": [EXACT["logcdf"](t) for t in z],
            "logsf": [EXACT["logcdf"](-t) for t in z],
            "logpdf": logs,
            "pdf": map(mp.exp, logs),
            "ppf": map(mp.exp, quantiles),
            "isf": [mp.exp(-t) for t in quantiles],
        }
        true = {name: [*map(float, values)] for name, values in true.items()}
    for name, expected in true.items():
        given = PROBABILITIES if name in ("ppf", "isf") else x
        assert_allclose(getattr(full.lognorm, name)(given, s), expected, rtol=1e-12, atol=1e-320)


@relatives
@pytest.mark.parametrize("function", SCIPY_METHODS)
def test_edges_and_bad_parameters_give_what_scipy_gives(target, name, function):
    values = [-inf, -1, 0, 0.25, 1, 3, inf, nan]
    shapes = [values] * len(SHAPES[name])
    grid = itertools.product(values, *shapes, [0, 1, nan, inf], [1, 2, 0, -1, nan, inf])
    operands = np.array(list(grid)).T
    with np.errstate(all="ignore"):
        expected = getattr(getattr(stats, name), function)(*operands)
    assert_allclose(getattr(getattr(full, name), function)(*operands), expected, 1e-12, strict=True)


@relatives
@pytest.mark.parametrize("function", SCIPY_METHODS)
def test_no_value_depends_on_its_neighbours_or_the_threads(target, threads, rng, name, function):
    threads(2)
    n = 600 if target == "off" else 2**18 + 3
    x, first = rng.random(n), rng.choice([-3, 0.01, 0.4, 50, nan], n)
    shapes = (first, first + rng.choice([1e-9, 2], n))[: len(SHAPES[name])]
    call = getattr(getattr(full, name), function)
    found = call(x, *shapes, 0.1, 2)
    for k in [*range(20), *range(n - 20, n)]:
        assert_same_bits(call(x[k], *(shape[k] for shape in shapes), 0.1, 2), found[k])


@relatives
@pytest.mark.parametrize("source", [int, np.random.default_rng, np.random.RandomState])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"size": 1},
        {"size": 50, "loc": 3, "scale": 2},
        {"size": (2, 3)},
        {"scale": 0},
        {"loc": [1, 2]},
    ],
)
def test_a_seed_gives_scipys_draws(target, name, source, options):
    ours, theirs = (
        getattr(module, name).rvs(*SHAPES[name], **options, random_state=source(5))
        for module in (full, stats)
    )
    assert type(ours) is type(theirs)
    assert_allclose(ours, theirs, rtol=1e-12, strict=True)


def test_draws_with_an_interval_each_stay_inside_it(target, rng):
    a = rng.normal(size=3000) * 10.0 ** rng.integers(-3, 4, 3000)
    b = np.nextafter(a, inf) + rng.choice([0, 1e-12, 1e-3, 1, inf], 3000)
    draws = full.truncnorm.rvs(a, b, 1, 3, random_state=1)
    assert ((3 * a + 1 <= draws) & (draws <= 3 * b + 1)).all()
    assert_allclose(draws, stats.truncnorm.rvs(a, b, 1, 3, random_state=1), rtol=1e-9, atol=1e-12)


def test_bad_draws_are_scipys_errors():
    source = np.random.default_rng(0)
    for arguments in [(2, 1), (0, 1, 0, -1), (nan, 1)]:
        with pytest.raises(ValueError, match="Domain error"):
            full.truncnorm.rvs(*arguments, random_state=source)
    with pytest.raises(TypeError, match="'b'"):
        full.truncnorm.rvs(0)
    assert full.truncnorm.rvs(0, 1, 0, 1, 4).shape == (4,)


@relatives
def test_scipys_generic_checks(name):
    ours, shapes = getattr(full, name), SHAPES[name]
    mean, variance, skew, kurtosis = ours.stats(*shapes, moments="mvsk")
    common_tests.check_normalization(ours, shapes, name)
    common_tests.check_moment(ours, shapes, mean, variance, name)
    common_tests.check_mean_expect(ours, shapes, mean, name)
    common_tests.check_var_expect(ours, shapes, mean, variance, name)
    common_tests.check_skew_expect(ours, shapes, mean, variance, skew, name)
    common_tests.check_kurt_expect(ours, shapes, mean, variance, kurtosis, name)
    common_tests.check_entropy(ours, shapes, name)
    common_tests.check_private_entropy(ours, shapes, stats.rv_continuous)
    common_tests.check_edge_support(ours, shapes)
    common_tests.check_named_args(ours, 0.5, shapes, (0, 1), [ours.cdf, ours.logpdf])
    common_tests.check_random_state_property(ours, shapes)
    common_tests.check_meth_dtype(ours, shapes, [ours.cdf, ours.pdf])
    common_tests.check_ppf_dtype(ours, shapes)
    common_tests.check_pickling(ours, shapes)
    common_tests.check_freezing(ours, shapes)


@relatives
def test_what_is_scipys(name):
    sample = getattr(stats, name).rvs(*SHAPES[name], size=50, random_state=0)
    named = dict(zip(getattr(stats, name).shapes.split(", "), SHAPES[name], strict=True))
    for call in [
        lambda d: (
            d.fit(sample, floc=0, fscale=1) if name == "lognorm" else d.nnlf((-1, 2, 0, 1), sample)
        ),
        lambda d: d.fit(sample, floc=0, method="MM") if name == "lognorm" else d.support(1, 2),
        lambda d: d(**named, scale=2).interval(0.9),
        lambda d: d.ppf(q=0.3, **named),
        lambda d: d.pdf(np.longdouble(0.3), *SHAPES[name]).astype(float),
        lambda d: d.cdf(2**60 + 101, *SHAPES[name], 2**60 + 1, 100),
        lambda d: stats.make_distribution(d)(**named).icdf(0.3),
    ]:
        assert_allclose(call(getattr(full, name)), call(getattr(stats, name)), rtol=1e-7)


def test_a_subclass_and_a_changed_instance_go_through_scipy():
    class Halved(type(full.lognorm)):
        def _logpdf(self, x, s):
            return super()._logpdf(x, s) - np.log(2)

    assert Halved().pdf(2, 1) == pytest.approx(stats.lognorm.pdf(2, 1) / 2)
    assert type(full.truncnorm)(badvalue=-1).cdf(0, 2, 1) == -1


def test_units_are_refused():
    class Length(float):
        unit = "cm"

    with pytest.raises(TypeError, match="loc has the unit cm"):
        full.truncnorm.cdf(1, 0, 2, loc=Length(1))


def test_a_pickle_loads_in_a_new_process():
    data = pickle.dumps([full.truncnorm(11, 12), full.lognorm.cdf])
    code = f"import pickle; d, f = pickle.loads({data!r}); print(d.median(), f(1, 2))"
    assert_array_equal(
        np.fromiter(run_python(code).stdout.split(), float).round(9), [11.062330383, 0.5]
    )
