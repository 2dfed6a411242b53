"""`ApproxNormal` beside `scipy.stats.norm`."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats
from scipy.stats.tests import common_tests

import approxnorm as an
from approxnorm import paper
from support import run_python

EIGHT = ["cdf", "sf", "logcdf", "logsf", "pdf", "logpdf", "ppf", "isf"]
inf, nan = np.inf, np.nan


@pytest.fixture
def norm(method):
    return an.ApproxNormal(method=method)


@pytest.fixture
def close(method):
    """Compares within the method's accuracy, for arguments near the centre."""
    atol = 1e-9 if method in ("precise", "full") else 1e-2
    return lambda actual, expected: assert_allclose(
        actual, expected, rtol=atol, atol=atol, strict=True
    )


@pytest.fixture
def sample(rng):
    return rng.normal(3, 2, 200)


@pytest.mark.parametrize("name", EIGHT)
@pytest.mark.parametrize(
    "args",
    [
        (0.3,),
        (1,),
        (np.float32(0.25), np.float32(1), np.float32(2)),
        (np.float16([0.25, 0.5]),),
        ([0, 0.5, 1], [1, 2, 3], [1, 2, 3]),
        ([[0.2], [0.7]], [0, 1, 2]),
        (1, 0, [1, 0, -1]),
        (0.5, 0, -1),
        (0.5, nan),
        ([-inf, inf, nan, -1, 2],),
        ([],),
        (np.ma.array([0.2, 0.4], mask=[0, 1]),),
    ],
)
def test_values_shapes_and_types(target, norm, close, name, args):
    # SciPy works in a narrow input's own precision, although it returns float64.
    wide = [np.asarray(arg, float) for arg in args]
    with np.errstate(all="ignore"):
        expected = getattr(stats.norm, name)(*wide)
    result = getattr(norm, name)(*args)
    assert type(result) is (np.ndarray if np.ndim(expected) else np.float64)
    close(result, expected)


def test_cases_from_other_libraries(norm):
    assert norm.ppf([0, 0.5, 1], loc=[1, 2, 3], scale=[1, 2, 3]).tolist() == [-inf, 2, inf]
    assert np.isnan(norm.interval(0.9, 5, 0)).all()
    assert_allclose(norm.cdf(1, 0, [1, 0, -1]), [0.8413447, nan, nan], atol=6.25e-5)
    assert repr(norm.ppf(0.5, 7, 1)) == "np.float64(7.0)"
    assert norm.ppf(q=0.5) == 0 == norm.cdf(x=0) - 0.5


def test_the_papers_instance():
    assert isinstance(paper.norm, an.ApproxNormal)
    assert isinstance(paper.norm, stats.rv_continuous)
    assert paper.norm.cdf(-5.0) == paper.cdf(-5.0) != an.cdf(-5.0, method="soranzo-epure")


@pytest.mark.parametrize(
    "call",
    [
        lambda d: d.stats(1, 2, moments="mvsk"),
        lambda d: [d.moment(n, 1, 2) for n in range(9)],
        lambda d: (d.mean(1, 2), d.var(1, 2), d.std(1, 2), d.median(1, 2), d.entropy(1, 2)),
        lambda d: d.support(1, [2, -1]),
        lambda d: d.rvs(1, 2, size=(2, 3), random_state=5),
        lambda d: d(1, 2).rvs(4, random_state=np.random.default_rng(5)),
        lambda d: d(loc=1, scale=2).stats(),
    ],
)
def test_what_is_exact(norm, call):
    assert_array_equal(call(norm), call(stats.norm), strict=True)


@pytest.mark.parametrize(
    "call",
    [
        lambda d, _: d.interval([0.5, 0.9], 1, 2),
        lambda d, _: d(1, scale=2).interval(0.9),
        lambda d, _: d.expect(lambda x: x * x, loc=1, scale=2),
        lambda d, _: d(1, 2).expect(lb=0, ub=3, conditional=True),
        lambda d, x: d.nnlf((3, 2), x),
        lambda d, x: stats.kstest(x, d(3, 2).cdf)[:2],
        lambda d, x: stats.kstest(x, d.cdf, args=(3, 2))[:2],
        lambda d, x: stats.probplot(x, dist=d)[1],
        lambda d, _: (2 * stats.make_distribution(d)() + 1).icdf([0.1, 0.7]),
        lambda d, _: stats.make_distribution(d)().logccdf([0.1, 2]),
    ],
)
def test_what_is_within_the_methods_error(norm, close, sample, call):
    close(np.asarray(call(norm, sample)), np.asarray(call(stats.norm, sample)))


def test_fit(sample):
    fit, mean, sd = paper.norm.fit, sample.mean(), sample.std()
    assert_allclose(fit(sample), (mean, sd), rtol=1e-15)
    assert_allclose(fit(sample, method="mle"), (mean, sd), rtol=1e-15)
    assert_allclose(fit(sample, method="MM"), (mean, sd), rtol=1e-4)
    assert_allclose(fit(sample, floc=1), (1, np.sqrt(sd**2 + (mean - 1) ** 2)), rtol=1e-15)
    assert_allclose(fit(sample, fscale=3), (mean, 3), rtol=1e-15)


def test_a_censored_fit_is_the_true_normals(sample):
    """There is no closed form. At the maximum, the completed sample has the fitted mean."""
    kept = sample[sample <= 5]
    loc, scale = paper.norm.fit(
        stats.CensoredData.right_censored(np.minimum(sample, 5), sample > 5)
    )
    beyond = stats.truncnorm.mean((5 - loc) / scale, inf, loc, scale)
    assert loc == pytest.approx((kept.sum() + beyond * (200 - len(kept))) / 200, rel=1e-5)


def test_fit_keeps_scipys_meaning_of_method(sample):
    with pytest.raises(ValueError, match="'MLE' or 'MM', not 'precise'"):
        paper.norm.fit(sample, method="precise")


def test_stats_fit(norm, sample):
    def optimizer(function, bounds, **_):
        return optimize.minimize(function, [1, 1], bounds=bounds)

    result = stats.fit(norm, sample, {"loc": (-9, 9), "scale": (0.1, 9)}, optimizer=optimizer)
    assert_allclose(result.params, (sample.mean(), sample.std()), atol=5e-3)


def test_goodness_of_fit(norm, sample):
    def run(dist, **known):
        rng = np.random.default_rng(0)
        return stats.goodness_of_fit(dist, sample, known_params=known, n_mc_samples=99, rng=rng)

    ours, theirs = run(norm, loc=3, scale=2), run(stats.norm, loc=3, scale=2)
    assert_allclose([ours.statistic, ours.pvalue], [theirs.statistic, theirs.pvalue], atol=0.011)
    # SciPy special-cases its own instance, and estimates the scale with n − 1 there.
    assert run(norm).fit_result.params == pytest.approx(stats.norm.fit(sample))


def test_frozen_objects_are_scipys_and_share_no_state(norm, method):
    first, second = norm(1, 2), norm.freeze(1, scale=2)
    assert type(first) is type(stats.norm())
    assert vars(first).keys() == vars(stats.norm()).keys()
    assert (second.args, second.kwds) == ((1,), {"scale": 2})
    assert first.cdf(-9) == an.cdf(-9, 1, 2, method=method)
    first.random_state = 3
    assert second.random_state is norm.random_state is stats.norm.random_state
    with pytest.raises(TypeError):
        norm(1, 2, 3)


def test_a_frozen_object_restarts_from_the_constructors_seed():
    ours, theirs = an.ApproxNormal(method="extended", seed=4), type(stats.norm)(seed=4)
    assert [ours.rvs(), ours().rvs(), ours.rvs()] == [theirs.rvs(), theirs().rvs(), theirs.rvs()]


@pytest.mark.parametrize(
    "clone",
    [
        copy.copy,
        copy.deepcopy,
        lambda d: pickle.loads(pickle.dumps(d)),
        lambda d: type(d)(**d._updated_ctor_param()),
    ],
)
def test_copies_keep_the_method(norm, method, clone):
    assert clone(norm).cdf(-9) == clone(norm(1, 2).dist).cdf(-9) == an.cdf(-9, method=method)


def test_a_pickle_loads_in_a_new_process():
    data = pickle.dumps(an.ApproxNormal(method="precise")(3, 2))
    printed = run_python(f"import pickle; print(pickle.loads({data!r}).cdf(5))").stdout
    assert float(printed) == pytest.approx(0.8413447461, abs=1e-10)


def test_scipys_options_and_subclasses_are_honoured():
    assert an.ApproxNormal(method="extended", badvalue=-1).cdf(0, 0, -1) == -1
    assert an.ApproxNormal(method="extended", a=0).cdf(-1) == 0

    class Halved(an.ApproxNormal):
        def _pdf(self, x):
            return super()._pdf(x) / 2

    assert Halved(method="extended")(0, 1).pdf(1) == paper.pdf(1) / 2


@pytest.mark.parametrize("name", EIGHT)
@pytest.mark.parametrize(
    "changes",
    [
        {"a": 0},
        {"b": 0.1},
        {"badvalue": -7.0},
        {"_argcheck": lambda *_: np.False_},
        {"_get_support": lambda *_: (0, 1)},
        {
            "_open_support_mask": lambda *args: args[-1] > 0,
            "_support_mask": lambda *args: args[-1] > 0,
        },
    ],
    ids=lambda changes: next(iter(changes)),
)
def test_a_changed_instance_or_a_subclass_behaves_as_scipys(name, changes):
    def changed(cls, **options):
        instance = cls(**options)
        for attribute, value in changes.items():
            setattr(instance, attribute, value)
        return [instance, type("Subclass", (cls,), changes)(**options)]

    x, scale = [-1, 0, 0.3, 0.3], [1, 1, 1, -1]
    pairs = zip(changed(an.ApproxNormal, method="full"), changed(type(stats.norm)), strict=True)
    for ours, theirs in pairs:
        assert_allclose(
            getattr(ours, name)(x, 0, scale), getattr(theirs, name)(x, 0, scale), rtol=1e-14
        )


def test_a_subclass_may_have_a_shape_parameter():
    class Power(an.ApproxNormal):
        def _cdf(self, x, k):
            return super()._cdf(x) ** k

        def _pdf(self, x, k):
            return k * super()._cdf(x) ** (k - 1) * super()._pdf(x)

    power = Power(method="extended", shapes="k")
    assert power.cdf(0, 2) == power.cdf(1, 2, 1, 3) == power.cdf(0, k=2) == power(2).cdf(0) == 0.25


def test_a_numerical_fit_uses_a_subclasss_hooks(sample):
    hooks = {"_logsf": lambda self, x: 2 * stats.norm.logsf(x)}
    ours, theirs = (
        type("Subclass", (cls,), hooks)() for cls in (an.ApproxNormal, type(stats.norm))
    )
    data = stats.CensoredData.right_censored(np.minimum(sample, 4), sample > 4)
    assert_allclose(ours.fit(data), stats.rv_continuous.fit(theirs, data), rtol=1e-2)


def test_scipys_generic_checks(norm, method):
    functions = [norm.pdf, norm.logpdf, norm.cdf, norm.logcdf, norm.logsf]
    common_tests.check_normalization(norm, (), "norm")
    common_tests.check_moment(norm, (), 0, 1, "norm")
    common_tests.check_mean_expect(norm, (), 0, "norm")
    common_tests.check_skew_expect(norm, (), 0, 1, 0, "norm")
    common_tests.check_munp_expect(norm, (), "norm")
    common_tests.check_entropy(norm, (), "norm")
    with np.errstate(invalid="ignore"):  # SciPy's own entropy takes the log of a negative scale.
        common_tests.check_entropy_vect_scale(norm, ())
    common_tests.check_edge_support(norm, ())
    common_tests.check_named_args(norm, 0.5, (), (0, 1), functions)
    common_tests.check_random_state_property(norm, ())
    common_tests.check_meth_dtype(norm, (), functions)
    common_tests.check_ppf_dtype(norm, ())
    common_tests.check_pickling(norm, ())
    common_tests.check_freezing(norm, ())
    common_tests.check_rvs_broadcast(
        norm, "norm", [np.zeros(2), np.ones((3, 1))], (3, 2), False, "d"
    )
    # These ask for seven digits of an integral of the density. The one check left out,
    # check_cmplx_deriv, needs complex arguments.
    if method in ("precise", "full"):
        common_tests.check_var_expect(norm, (), 0, 1, "norm")
        common_tests.check_kurt_expect(norm, (), 0, 1, 0, "norm")
        common_tests.check_private_entropy(norm, (), stats.rv_continuous)
