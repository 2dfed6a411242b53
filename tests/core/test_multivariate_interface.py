"""`full.multivariate_normal`, and SciPy's under the patch, behave as SciPy's does by itself."""

import pickle
import signal
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import approxnorm as an
from approxnorm import full
from support import run_python, signature_of

inf = np.inf
PAIR, TRIPLE = [[2, 0.5], [0.5, 1]], [[1, 0.5, 0.5], [0.5, 1, 0.5], [0.5, 0.5, 1]]
CALLS = [
    (0.3, {}, None),
    ([0.3, 1, 2], {"mean": 1, "cov": 4}, -1),
    ([0.3, 1], {"cov": PAIR}, None),
    ([[0.3, 1]], {"mean": [1, 0]}, None),
    (np.full((2, 1, 3, 2), 0.5, np.float32), {"cov": [1, 2], "mean": [0, 1]}, [0, -inf]),
    ([0.3, 1], {"cov": PAIR}, [[0.0, 0], [1, 0], [1, 2]]),
    ([0.3, 1], {"cov": PAIR}, [1.0, 0]),
    ([0.3, 1], {"cov": PAIR}, [[[-1, 0]]]),
    ([[1, 2, 0], [inf, 0, 1]], {"cov": TRIPLE}, 0.5),
    ([1, 2], {"cov": stats.Covariance.from_diagonal([1, 4]), "mean": 1}, None),
    ([1, 2, 0], {"cov": stats.Covariance.from_precision(TRIPLE)}, None),
    ([1, 2, 0, 1], {"cov": np.eye(4) + 1}, None),
    ([1, 2], {"cov": np.ones((2, 2)), "allow_singular": True}, None),
    # SciPy refuses these.
    ([1, 2], {"cov": np.ones((2, 2))}, None),
    ([1, 2], {"cov": [[1, 0], [0, 1e-11]]}, None),
    ([1, 2], {"cov": [[1, 2], [2, 1]]}, None),
    ([1, 2], {"cov": [[-1, 0], [0, -1]]}, None),
    ([1, 2], {"cov": [[1, np.nan], [0, 1]]}, None),
    ([1, 2], {"cov": [[inf, 0], [0, 1]]}, None),
    ([1, 2, 3], {"cov": 2 * np.eye(3) - 1}, None),
    ([1, 2, 3], {"cov": np.diag([1, inf, 1])}, None),
    (1, {"cov": -1}, None),
    ([1, 2], {"cov": PAIR, "mean": [0, 0, 0]}, None),
    (["a", "b"], {"cov": PAIR}, None),
]


@pytest.fixture(params=["substitute", "patch"])
def ours(request):
    """A function that makes a call on our distribution."""

    def run(call):
        if request.param == "substitute":
            return call(full.multivariate_normal)
        with an.patch_scipy():
            return call(stats.multivariate_normal)

    return run


def outcome(run, call):
    with warnings.catch_warnings(action="ignore"):
        try:
            return run(call)
        except Exception as error:
            return error


@pytest.mark.parametrize(("x", "parameters", "lower"), CALLS)
@pytest.mark.parametrize("name", ["cdf", "logcdf"])
def test_shapes_types_and_errors(ours, name, x, parameters, lower):
    for call in [
        lambda normals: getattr(normals, name)(x, **parameters, lower_limit=lower),
        lambda normals: getattr(normals(**parameters), name)(x, lower_limit=lower),
    ]:
        found, expected = outcome(ours, call), outcome(lambda f: f(stats.multivariate_normal), call)
        assert type(found) is type(expected)
        if isinstance(expected, Exception):
            assert str(found) == str(expected)
        else:
            found, expected = (
                np.exp(each) if name == "logcdf" else each for each in (found, expected)
            )
            assert_allclose(found, expected, atol=1e-4, strict=True)


@pytest.mark.parametrize("x", [0.5, [1, 2, 3], np.ones((2, 1))])
def test_the_wrong_number_of_variables(x):
    with pytest.raises(ValueError, match="one value for each of the 2 variables"):
        full.multivariate_normal.cdf(x, cov=PAIR)


def test_the_signatures_are_scipys():
    for name in ("cdf", "logcdf"):
        for theirs, found in [
            (stats.multivariate_normal, full.multivariate_normal),
            (stats.multivariate_normal(), full.multivariate_normal()),
        ]:
            assert isinstance(found, type(theirs))
            # The oldest SciPy has no rng.
            expected = signature_of(getattr(theirs, name)).replace(", rng=None", "")
            assert signature_of(getattr(found, name)) == expected.replace(")", ", rng=None)")


def test_every_route_gives_our_values(ours):
    cov, true = [[1, -0.5], [-0.5, 1]], 3.461919786181006e-17
    calls = [
        lambda normals: normals.cdf([-4, -4], cov=cov),
        lambda normals: normals(cov=cov).cdf([-4, -4]),
    ]
    calls.append(lambda normals: np.exp(normals(cov=cov).logcdf([-4, -4])))
    if hasattr(stats.multivariate_normal, "marginal"):
        wider = np.pad(cov, (0, 1)) + np.diag([0, 0, 1])
        calls.append(lambda normals: normals(cov=wider).marginal([0, 1]).cdf([-4, -4]))
    assert_allclose([ours(call) for call in calls], true, rtol=1e-12)


def test_the_rest_is_scipys():
    for call in [
        lambda normals: normals(cov=PAIR, seed=3).rvs(4),
        lambda normals: normals.logpdf([1, 2], cov=PAIR),
        lambda normals: normals(cov=PAIR).entropy(),
    ]:
        assert np.all(call(full.multivariate_normal) == call(stats.multivariate_normal))


def test_the_patch_leaves_the_global_state_a_subclass_and_a_changed_instance_alone():
    kind = type(stats.multivariate_normal)

    class Halved(kind):
        def _cdf(self, *args):
            return super()._cdf(*args) / 2

    changed, members = stats.multivariate_normal(), dict(vars(kind))
    changed._dist._cdf = lambda *_: np.array(0.25)
    state = np.random.get_state()  # noqa: NPY002
    with an.patch_scipy():
        assert Halved().cdf(0) == changed.cdf(0) == 0.25
        stats.multivariate_normal.cdf(np.zeros(4), cov=np.eye(4) + 1)
    np.testing.assert_equal(np.random.get_state(), state)  # noqa: NPY002
    assert dict(vars(kind)) == members


def test_pickles_open_in_a_new_process():
    cov = np.eye(5) + 1
    frozen = full.multivariate_normal(cov=cov)
    with an.patch_scipy():
        patched = pickle.dumps(stats.multivariate_normal(cov=PAIR).cdf)
    run_python(f"""
        import pickle, sys
        assert round(pickle.loads({patched!r})([0, 99]), 9) == 0.5
        assert "approxnorm" not in sys.modules
        frozen, normals = pickle.loads({pickle.dumps([frozen, full.multivariate_normal])!r})
        found = frozen.cdf([0] * 5), frozen.cdf([0] * 5), normals.cdf([0] * 5, cov=frozen.cov)
        assert set(found) == {{{float(frozen.cdf([0] * 5))}}}
    """)


def test_an_abseps_of_none_is_the_default():
    cov = np.eye(5) - 0.1
    for normals in (full.multivariate_normal, stats.multivariate_normal):
        with an.patch_scipy():
            found = normals.cdf(np.zeros(5), cov=cov, abseps=None)
            assert found == normals.cdf(np.zeros(5), cov=cov)


@pytest.mark.skipif(not hasattr(signal, "SIGALRM"), reason="needs a timer's signal")
@pytest.mark.usefixtures("estimated")
def test_a_long_estimate_can_be_interrupted():
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.05)
    with pytest.raises(KeyboardInterrupt):
        full.multivariate_normal.cdf(np.zeros(30), cov=np.eye(30) + 1, abseps=0, maxpts=10**12)
    signal.signal(signal.SIGALRM, before)
