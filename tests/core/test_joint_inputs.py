"""What `approxnorm.joint` takes and refuses, and the limits on its time and memory."""

import pickle
import signal
import tracemalloc
from decimal import Decimal

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import approxnorm as an
from approxnorm import joint
from approxnorm._stats.joint import points
from support import assert_same_bits, equal, run_python, signature_of

inf, nan = np.inf, np.nan
FUNCTIONS = [joint.prob_between, joint.log_prob_between, joint.log_prob_gradient]
sizes = pytest.mark.parametrize("count", [1, 2, 3, 5])


@pytest.mark.parametrize("function", [*FUNCTIONS, joint.moments_between])
def test_the_signature(function):
    assert signature_of(function) == "(a, b, cov, *, mean=0, rtol=0.001, points=None)"
    assert pickle.loads(pickle.dumps(function)) is function


def test_the_other_signatures():
    assert signature_of(joint.sample_between) == "(a, b, cov, *, mean=0, size=None, rng=None)"
    assert signature_of(joint.pvalue) == "(z, cov, *, alternative='two-sided', df=None, rtol=0.001)"
    assert (
        signature_of(joint.z_from_pvalue)
        == "(p, cov, *, alternative='two-sided', df=None, rtol=0.001)"
    )


@sizes
@pytest.mark.usefixtures("route")
def test_the_leading_axes_broadcast(count, rng):
    upper, mean = rng.random((2, 1, 1, count)), rng.random((3, 1, count))
    cov = np.array([equal(count, rho) * 2 for rho in (0.1, 0.2, 0.3, 0.4)])
    found = joint.log_prob_gradient(-1, upper, cov, mean=mean)
    assert [each.shape[3:] for each in found] == [(), *[(count,)] * 3, (count, count)]
    assert_allclose(joint.prob_between(-1, upper, cov, mean=mean), np.exp(found.value), strict=True)
    for i, j, k in np.ndindex(2, 3, 4):
        alone = joint.log_prob_gradient(-1, upper[i, 0, 0].tolist(), cov[k], mean=mean[j, 0])
        assert type(alone.value) is np.float64
        for whole, part in zip(found, alone, strict=True):
            assert_same_bits(whole[i, j, k], part)
    assert joint.prob_between(np.empty((0, count)), 1, cov[0]).shape == (0,)
    assert joint.log_prob_gradient(0, 1, cov[:0]).cov.shape == (0, count, count)


@sizes
@pytest.mark.usefixtures("route")
def test_a_nan_spoils_only_its_own_row(count):
    a, b, mean = np.array([np.full((5, count), each) for each in (-1.0, 1.0, 0.0)])
    cov = np.array([equal(count)] * 5)
    a[0, -1] = b[1, 0] = mean[2, 0] = cov[3, -1, 0] = nan
    # It also wins over an empty interval.
    b[0, 0] = -2 if count > 1 else 1
    expected = [*[nan] * 4, joint.prob_between(-1, 1, equal(count))]
    assert_array_equal(joint.prob_between(a, b, cov, mean=mean), expected)
    assert np.isnan(joint.prob_between(-1, 1, cov[3]))
    masked = [np.ma.masked_invalid(each) for each in (a, b, cov, mean)]
    found = joint.log_prob_gradient(*masked[:3], mean=masked[3])
    assert (
        found.value.mask.tolist()
        == found.cov.mask.all(axis=(1, 2)).tolist()
        == [*[True] * 4, False]
    )


@sizes
@pytest.mark.usefixtures("route")
def test_empty_boxes_and_infinite_means(count):
    cov = equal(count)
    assert joint.prob_between(1, 1, cov) == joint.prob_between(2, 1, cov) == 0
    assert joint.prob_between(-1, 1, cov, mean=inf) == 0
    assert joint.prob_between(-inf, inf, cov) == joint.prob_between(-1e9, 1e9, cov) == 1


@sizes
@pytest.mark.usefixtures("route")
def test_any_numeric_type_gives_what_floats_give(count):
    cov, origin = (equal(count) * 4).astype(int), 2**60
    expected = joint.log_prob_between(-1.0, np.full(count, 3.0), cov.astype(float))
    for a, b, mean in [
        (np.int8(-1), np.full(count, 3, np.uint8), False),
        (origin - 1, np.full(count, origin + 3), origin),
        ([Decimal(10**30 - 1000)] * count, 10**30 + 3000, 10**30),
    ]:
        scale = 1000**2 if isinstance(a, list) else 1
        assert_allclose(joint.log_prob_between(a, b, cov * scale, mean=mean), expected, rtol=1e-12)
    narrow = joint.log_prob_between(-1, np.full(count, 3, np.float32), cov.astype(np.float32))
    assert_same_bits(narrow, np.float32(expected))


@pytest.mark.parametrize(
    ("cov", "message"),
    [
        ([[-1]], "has the variance -1"),
        ([[1, 0], [0, inf]], "must be finite"),
        ([[1, 0.5], [0.4, 1]], "must be symmetric"),
        ([[1e-20, 0], [1e-1, 1e20]], "must be symmetric"),
        ([[1e-20, 1.001], [1.001, 1e20]], "positive semidefinite"),
        ([[0, 1e-30], [1e-30, 1]], "positive semidefinite"),
        (equal(3, -0.501), "positive semidefinite.*corr_nearest"),
        (np.ones((3, 3)) - 1e-2 * (np.eye(3)[::-1] - np.diag([0, 1, 0])), "positive semidefinite"),
        (equal(5, -0.251) * np.outer(*[np.geomspace(1e-9, 1, 5)] * 2), "positive semidefinite"),
    ],
)
def test_an_invalid_matrix_is_an_error_by_itself_and_nan_in_a_stack(cov, message):
    for function in FUNCTIONS:
        with pytest.raises(ValueError, match=f"^cov .*{message}"):
            function(-inf, 0, cov)
    found = joint.prob_between(-inf, 0, [cov, np.eye(len(cov))])
    assert_allclose(found, [nan, 0.5 ** len(cov)])
    assert np.isnan(joint.prob_between(-inf, 0, [cov])).all()


@pytest.mark.parametrize("count", [2, 3, 6])
def test_a_matrix_may_be_off_by_its_rounding(count, dtype, rng):
    vectors = rng.standard_normal((50, count, count - 1)).astype(dtype)
    cov = vectors @ vectors.mT * (1 + np.finfo(dtype).eps * rng.integers(-2, 3, (50, count, count)))
    assert np.isfinite(joint.log_prob_between(-1, 1, cov.astype(dtype), rtol=0.1)).all()


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"cov": 1}, ValueError, r"cov must have the shape \(..., d, d\), but has \(\)"),
        ({"cov": np.ones((2, 3))}, ValueError, r"but has \(2, 3\)"),
        ({"cov": np.ones((0, 0))}, ValueError, "from 1 to 2,000 variables, but has 0"),
        ({"cov": np.broadcast_to(1.0, (10**5, 10**5))}, ValueError, "but has 100,000"),
        (
            {"b": [1, 2, 3]},
            ValueError,
            r"b must .* \(..., 2\), to match cov's \(2, 2\), but has \(3,\)",
        ),
        ({"mean": np.ones((4, 1))}, ValueError, r"mean must .* but has \(4, 1\)"),
        (
            {"a": np.ones((3, 2)), "b": np.ones((4, 2))},
            ValueError,
            r"a \(3, 2\), b \(4, 2\), mean \(\)",
        ),
        ({"a": "x"}, TypeError, "a must hold real numbers"),
        ({"cov": np.eye(2) * 1j}, TypeError, "cov must hold real numbers"),
        ({"rtol": 0}, ValueError, "rtol must be above 0"),
        ({"rtol": nan}, ValueError, "rtol must be above 0"),
        ({"rtol": None}, TypeError, "rtol must be a number"),
        ({"points": 0}, ValueError, "points must be from 1"),
        ({"points": 2**33}, ValueError, "points must be from 1"),
        ({"points": 512.0}, TypeError, "points must be an integer"),
    ],
)
def test_bad_input(change, error, message):
    with pytest.raises(error, match=message):
        joint.prob_between(**{"a": 0, "b": 1, "cov": np.eye(2), **change})


def test_the_distribution_has_the_same_limit_and_takes_no_releps():
    with pytest.raises(ValueError, match="but has 2,001"):
        an.multivariate_normal.cdf(np.zeros(2001), cov=np.eye(2001))
    cdf = an.multivariate_normal.cdf
    assert cdf(np.zeros(4), cov=equal(4), releps=None) == cdf(np.zeros(4), cov=equal(4))


def test_the_sobol_points_are_scipys():
    theirs = stats.qmc.Sobol(9, bits=32, rng=np.random.default_rng(1)).random(points.BLOCK)
    # SciPy takes them in another order, and gives them a shift of its own.
    theirs = (theirs * 2**52).astype(np.uint64)
    assert {*map(tuple, theirs ^ theirs[0])} == {*map(tuple, points.sobol(9)[:, : points.BLOCK].T)}


@pytest.mark.parametrize(
    ("rows", "count", "points"),
    [(300_000, 2, None), (20_000, 3, None), (40_000, 6, 1), (1, 6, 10**6)],
)
@pytest.mark.usefixtures("estimated")
def test_memory_is_bounded_whatever_the_rows_and_points(rows, count, points):
    upper, cov = np.zeros((rows, count)), np.broadcast_to(equal(count), (rows, count, count))
    joint.prob_between(-1, 0, cov[0])
    tracemalloc.start()
    found = joint.prob_between(-1, upper, cov, points=points)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < found.nbytes + 8e6


@pytest.mark.usefixtures("estimated")
def test_memory_is_bounded_near_1():
    peaks = []
    for rows in (20, 200):
        tracemalloc.start()
        joint.prob_between(-inf, np.full((rows, 30), 6), equal(30, 0.1), rtol=0.5)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 2.5 * peaks[0]


@pytest.mark.skipif(not hasattr(signal, "SIGALRM"), reason="needs a timer's signal")
@pytest.mark.parametrize("function", FUNCTIONS[1:])
def test_a_long_call_can_be_interrupted(function):
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.05)
    with pytest.raises(KeyboardInterrupt):
        function(-inf, np.zeros((3, 100)), equal(100), points=2**32)
    signal.signal(signal.SIGALRM, before)


@pytest.mark.usefixtures("estimated")
def test_it_fits_a_small_stack():
    done = run_python("""
        import os, sys, threading, numpy as np
        from approxnorm import joint

        def work():
            for upper in (0, -60):
                joint.log_prob_between(-1e3, upper, np.eye(6) + 1, points=200)
                joint.sample_between(-1e3, upper, np.eye(6) + 1)
                joint.gibbs_between(upper, -1e3, upper, np.eye(6) + 1)
            print("done")

        work()
        # The sanitizers put guards around every variable.
        least = 1024 if "asan" in os.getenv("LD_PRELOAD", "") else 64
        allowed = os.sysconf("SC_THREAD_STACK_MIN") if sys.platform == "linux" else 0
        threading.stack_size(max(1024 * least, allowed))
        threading.Thread(target=work).start()
    """)
    assert done.stdout == "done\n" * 2
