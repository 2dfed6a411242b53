"""`joint.gibbs_between`, against exact draws and moments."""

import signal

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from approxnorm import joint
from approxnorm._backend import runtime
from support import assert_same_bits, equal, signature_of
from tools.reference.joint import one_factor_cov, one_factor_moments

inf, nan = np.inf, np.nan
LOADINGS, UNITS = np.array([0.8, -0.6, 0.5, 0.7]), np.array([1, 1e-8, 3, 1e9])
COV, MEAN = one_factor_cov(LOADINGS) * np.outer(UNITS, UNITS), UNITS * [0.5, -1, 0, 2]
BOXES = {
    "central": ([-1, 0, -inf, -inf], [2, inf, 0.5, inf]),
    "far out": ([40, -inf, 1e3, 30], [inf, -35, inf, 31]),
    "narrow": ([1, 0, -inf, 8], [1 + 1e-9, inf, 0, 8 + 1e-6]),
    "held": ([1, 0, -inf, -2], [1, inf, 0.5, -2]),
}


def box(name):
    return (MEAN + UNITS * each for each in BOXES[name])


def test_the_signature():
    assert (
        signature_of(joint.gibbs_between)
        == "(x, a, b, cov, *, mean=0, size=None, sweeps=1, rng=None)"
    )


@pytest.mark.parametrize("name", BOXES)
def test_a_sweep_leaves_the_exact_draws_distribution_unchanged(target, name):
    lower, upper = box(name)
    start, exact = joint.sample_between(lower, upper, COV, mean=MEAN, size=(2, 5000), rng=0)
    found = joint.gibbs_between(start, lower, upper, COV, mean=MEAN, sweeps=3, rng=1)
    moves = lower < upper
    assert_array_equal(found[:, ~moves], start[:, ~moves])
    assert ((lower < found) & (found <= upper) & (found != start))[:, moves].all()
    ours, true = (
        (each - exact.mean(axis=0))[:, moves] / exact.std(axis=0)[moves] for each in (found, exact)
    )
    for direction in [
        *np.eye(moves.sum()),
        *np.random.default_rng(0).normal(size=(4, moves.sum())),
    ]:
        assert stats.ks_2samp(ours @ direction, true @ direction).pvalue > 1e-3


@pytest.mark.parametrize("name", BOXES)
def test_a_long_run_has_the_boxs_moments(name):
    lower, upper = box(name)
    states = joint.gibbs_between(
        MEAN.clip(lower, upper), lower, upper, COV, mean=MEAN, size=(2, 50_000), rng=0
    )[1]
    mean, cov = joint.moments_between(lower, upper, COV, mean=MEAN)
    spreads = np.where(lower < upper, np.sqrt(cov.diagonal()), UNITS)
    assert_allclose(((states - mean) / spreads).mean(axis=0), 0, atol=0.03)
    assert_allclose(
        np.cov(((states - mean) / spreads).T), cov / np.outer(spreads, spreads), atol=0.04
    )


def test_each_row_may_have_its_own_mean_and_matrix(target, rng):
    loadings, means = rng.uniform(-0.8, 0.8, (3, 4)), rng.normal(0, 1, (3, 4))
    covs = np.array([*map(one_factor_cov, loadings)])
    found = joint.gibbs_between(np.ones((3000, 3, 4)), 0, inf, covs, mean=means, sweeps=15, rng=0)
    for own, mean, each in zip(found.mean(axis=0), means, loadings, strict=True):
        assert_allclose(own, mean + one_factor_moments(-mean, mean + inf, each)[0], atol=0.06)


def test_hundreds_of_censored_sites_of_a_field(rng):
    sites = rng.random((450, 2))
    distances = np.linalg.norm(sites[:, None] - sites, axis=2) * 3**0.5 / 0.05
    cov = (1 + distances) * np.exp(-distances)
    states = joint.gibbs_between(-1, -inf, 0, cov, size=120, sweeps=30, rng=0)[20:]
    assert states.max() <= 0
    # By Stein's lemma, each variable's pull from the matrix is balanced by that from its limit.
    inverse = np.linalg.inv(cov)
    assert_allclose((states @ inverse * states).mean(), 1, atol=0.03)


@pytest.mark.parametrize("rows", [1, 300])
def test_the_kernel_agrees_with_its_twin(kernel_target, rows):
    lower, upper = box("central")
    given = np.tile(MEAN.clip(lower, upper), (rows, 1)), lower, upper, COV
    found = joint.gibbs_between(*given, mean=MEAN, size=3, sweeps=2, rng=0)
    runtime.set_target("off")
    twins = joint.gibbs_between(*given, mean=MEAN, size=3, sweeps=2, rng=0)
    assert_allclose(found / UNITS, twins / UNITS, rtol=0, atol=1e-10)


def test_a_seed_repeats_on_any_number_of_threads(threads, rng):
    means, found = rng.standard_normal((3000, 6)), []
    for count in (1, 2, 5):
        threads(count)
        found.append(joint.gibbs_between(0, 0, inf, equal(6), mean=means, size=2, sweeps=5, rng=7))
    assert_same_bits(found[0], found[1])
    assert_same_bits(found[0], found[2])


def test_size_gives_successive_states():
    source, x, given = np.random.default_rng(3), np.zeros((5000, 4)), (-1, 1, equal(4))
    for state in joint.gibbs_between(x, *given, size=4, sweeps=5, rng=3):
        assert_same_bits(state, x := joint.gibbs_between(x, *given, sweeps=5, rng=source))
    assert joint.gibbs_between(0, *given).shape == (4,)
    assert joint.gibbs_between(x, *given, size=0).shape == (0, 5000, 4)
    assert joint.gibbs_between(x[:0], *given, size=2).shape == (2, 0, 4)


def test_a_box_one_float_wide(target):
    upper = np.nextafter(3.0, inf)
    assert_array_equal(joint.gibbs_between(3, 3, upper, equal(3), size=50), upper)


def test_what_is_missing_spoils_only_its_row(target):
    x, upper, mean = np.zeros((3, 6, 2))
    x[1, 0], upper[2, 1], mean[3, 0], mean[4, 1] = nan, nan, nan, inf
    found = joint.gibbs_between(x, [0, -1], upper, [equal(2)] * 5 + [equal(2, 2)], mean=mean)
    assert np.isnan(found).sum(axis=1).tolist() == [0, 2, 2, 2, 2, 2]
    masked = joint.gibbs_between(np.ma.masked_equal([[0, 0], [9, 0]], 9), -1, 1, equal(2))
    assert masked.mask.sum(axis=1).tolist() == [0, 2]


def test_operands_keep_their_digits():
    origin = 2**53
    found = joint.gibbs_between(
        origin + 1, origin + 1, origin + 9, [[4]], mean=origin + 1, size=9000, rng=0
    )
    assert_allclose((found - origin).mean(), 1 + stats.truncnorm.mean(0, 4, scale=2), atol=1.1)
    with pytest.raises(ValueError, match="x must be finite and from a to b"):
        joint.gibbs_between(origin, origin + 1, origin + 9, [[4]], mean=origin + 1)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"x": [[0, 0], [0, 2]]}, ValueError, "from a to b, but variable 1 of row 1 is not"),
        ({"x": [inf, 0], "b": inf}, ValueError, "x must be finite"),
        ({"a": 2}, ValueError, "from a to b, but variable 0 is not"),
        ({"x": [0, 0, 0]}, ValueError, "x must be a number or have the shape"),
        ({"x": "0"}, TypeError, "x must hold real numbers"),
        ({"cov": np.ones((2, 2))}, ValueError, "cov is singular"),
        ({"cov": [np.eye(2), np.diag([1, 0])]}, ValueError, "cov of row 1 is singular"),
        ({"cov": equal(2, 2)}, ValueError, "positive semidefinite"),
        ({"sweeps": 0}, ValueError, "sweeps must be at least 1"),
        ({"sweeps": 1.5}, TypeError, "sweeps must be an integer"),
        ({"size": -1}, ValueError, "size must not be negative"),
    ],
)
def test_bad_input(change, error, message):
    with pytest.raises(error, match=message):
        joint.gibbs_between(**{"x": 0, "a": -1, "b": 1, "cov": equal(2)} | change)


@pytest.mark.skipif(not hasattr(signal, "SIGALRM"), reason="needs a timer's signal")
def test_a_long_run_can_be_interrupted():
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.05)
    with pytest.raises(KeyboardInterrupt):
        joint.gibbs_between(0, -1, 1, equal(50), sweeps=10**12)
    signal.signal(signal.SIGALRM, before)
