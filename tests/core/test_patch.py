"""`patch_scipy`. tools/check_patch.py also runs SciPy's and statsmodels' own tests under it."""

import functools
import itertools
import operator
import os
import pickle
import threading
import warnings
from decimal import Decimal
from unittest import mock

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import approxnorm as an
from approxnorm import _kernel, full
from approxnorm._math.functions.points import SCIPY_METHODS
from support import SPECIAL, assert_same_bits, exact, run_python

inf, nan = np.inf, np.nan
NINE = {name: getattr(special, name) for name in (*SPECIAL, "erfcx")}
SHAPES = {"norm": (), "truncnorm": (-1, 2), "lognorm": (0.5,)}
X = np.linspace(-9, 2, 1000)
# By mpmath. SciPy's is 300 ULP away.
FAR, FAR_CDF = -30.0, 4.906713927148187e-198


@pytest.fixture(autouse=True)
def undone_afterwards():
    yield
    an.unpatch_scipy()


def is_patched():
    found = {
        cdf(FAR) == pytest.approx(FAR_CDF, rel=1e-15, abs=0)
        for cdf in (special.ndtr, stats.norm.cdf)
    }
    (answer,) = found
    return answer


def everything():
    values = [function(X.astype(code)) for function in NINE.values() for code in "df"]
    for name, shapes in SHAPES.items():
        values += [getattr(getattr(stats, name), each)(X, *shapes) for each in SCIPY_METHODS]
        values.append(getattr(stats, name).rvs(*shapes, size=1000, random_state=0))
    return np.array(values)


def outcome(call):
    with warnings.catch_warnings(action="ignore"):
        try:
            return call()
        except Exception as error:
            return error


def assert_unchanged_by_the_patch(call, rtol=1e-12):
    before = outcome(call)
    with an.patch_scipy():
        after = outcome(call)
    assert type(after) is type(before)
    if isinstance(before, Exception):
        assert str(after) == str(before)
    else:
        assert_allclose(after, before, rtol=rtol, strict=True)
        assert np.asarray(after).strides == np.asarray(before).strides


@pytest.mark.parametrize("name", NINE)
def test_it_reaches_a_ufunc_imported_earlier(kernel_target, dtype, name):
    x = X.astype(dtype)
    an.patch_scipy()
    assert_same_bits(NINE[name](x), getattr(full, name)(x))


@pytest.mark.parametrize("name", SHAPES)
def test_it_reaches_distributions_frozen_earlier(name):
    distribution, frozen = getattr(stats, name), getattr(stats, name)(*SHAPES[name], scale=3)
    an.patch_scipy()
    assert getattr(stats, name) is distribution
    for each in SCIPY_METHODS:
        ours = getattr(getattr(full, name), each)(X, *SHAPES[name], scale=3)
        assert_same_bits(getattr(frozen, each)(X), ours)


def test_it_reaches_what_is_built_on_the_ufuncs():
    an.patch_scipy()
    assert stats.Normal().cdf(FAR) == full.ndtr(FAR)
    assert stats.norm.fit([1.0, 3.0]) == full.norm.fit([1.0, 3.0]) == (2, 1)
    for size in (3, (3,)):
        draws = stats.truncnorm.rvs(1, 2, size=size, random_state=np.random.default_rng(0))
        assert_same_bits(draws, full.truncnorm.ppf(np.random.default_rng(0).random(3), 1, 2))


def test_undoing_gives_back_scipys_bits_and_classes():
    classes = [type(getattr(stats, name)) for name in SHAPES]
    before, members = everything(), [dict(vars(kind)) for kind in classes]
    an.patch_scipy()
    an.patch_scipy()
    kept = stats.truncnorm.cdf
    assert_allclose(everything(), before, rtol=1e-5)
    an.unpatch_scipy()
    assert_same_bits(everything(), before)
    assert_same_bits(kept(X, -1, 2), stats.truncnorm.cdf(X, -1, 2))
    assert [dict(vars(kind)) for kind in classes] == members


def test_a_with_restores_what_held_before(capsys):
    def shown():
        an.show_config()
        return "patch of SciPy: on" in capsys.readouterr().out

    assert not is_patched()
    with an.patch_scipy():
        with an.patch_scipy():
            an.unpatch_scipy()
            assert not is_patched()
        assert is_patched()
        assert shown()
    assert not is_patched()
    assert not shown()
    with pytest.raises(ZeroDivisionError), an.patch_scipy():
        print(1 / 0)
    assert not is_patched()


@pytest.mark.parametrize("name", NINE)
@pytest.mark.parametrize(
    "call",
    [
        lambda f: f(np.array([0.3 + 1j, -2j])),
        lambda f: f(np.complex64(0.5)),
        lambda f: f([0.0, -0.0, 1, -1, 2, 3, inf, -inf, nan]),
        lambda f: f(np.int8([0, 1])),
        lambda f: f(np.float16(0.5)),
        lambda f: f(X, out=np.zeros(1000), where=X > 0),
        lambda f: f(X[::-3], out=np.zeros(334, np.float32)),
        lambda f: f(np.ma.array([0.2, 0.4], mask=[0, 1])),
        lambda f: f("text"),
        lambda f: f(np.longdouble(0.5)),
    ],
)
def test_calls_of_the_ufuncs_work_as_before(name, call):
    assert_unchanged_by_the_patch(lambda: call(NINE[name]), rtol=1e-6)


@pytest.mark.parametrize("name", SHAPES)
@pytest.mark.parametrize("function", SCIPY_METHODS)
def test_calls_of_the_distributions_work_as_before(name, function):
    edges = [-inf, -1, 0, 0.25, 1, inf, nan]
    for x, args, kwds in [
        *(
            (x, (loc, scale), {})
            for x, loc, scale in itertools.product(edges, [0, inf], [2, 0, -1])
        ),
        (np.array(edges)[:, None, None], (np.array(edges)[:, None], edges), {}),
        (0.3 + 0.1j, (), {}),
        (np.longdouble([0.3]), (), {}),
        (np.float32([0.25]), (np.float32(0), np.float32(2)), {}),
        (np.full((2, 3), 0.3, order="F"), (), {"scale": [1, 2, 3]}),
        (np.ma.array([0.2, 0.4], mask=[0, 1]), (), {}),
        (np.array(0.3), (), {}),
        ([], (), {}),
        ([True, False], (), {}),
        (2**60 + 1, (2**60,), {}),
        (Decimal("0.3"), (), {}),
        ([0.1, 0.2], ([1, 2, 3],), {}),
        ([[0.1], [0.1, 0.2]], (), {}),
        ("text", (), {}),
        (None, (), {}),
        (0.3, (1, 2, 3), {}),
        (0.3, (), {"mean": 1}),
    ]:
        narrow = getattr(x, "dtype", None) == np.float32
        assert_unchanged_by_the_patch(
            lambda: getattr(getattr(stats, name), function)(x, *SHAPES[name], *args, **kwds),  # noqa: B023
            rtol=1e-6 if narrow else 1e-12,
        )


def test_subclasses_and_changed_instances_keep_their_meaning():
    class Halved(type(stats.norm)):
        def _cdf(self, x):
            return super()._cdf(x) / 2

    hooked = stats.norm()
    hooked.dist._cdf = lambda x: 0.25 + 0 * x
    an.patch_scipy()
    assert Halved().cdf(0) == hooked.cdf(0) == 0.25
    assert type(stats.norm)(a=0).cdf(-1) == 0
    assert type(stats.norm)(badvalue=7).cdf(0, 0, -1) == 7
    assert stats.norm.ppf(q=0.5) == 0 == stats.norm.cdf(x=0) - 0.5


@pytest.mark.parametrize("name", SHAPES)
def test_a_hook_set_on_an_instance_reaches_every_method_that_scipy_lets_it(name):
    hooks = {f"_{each}": lambda x, *shapes: 0.125 + 0 * x for each in SCIPY_METHODS}
    hooks |= {
        "_argcheck": lambda *shapes: False,
        "_get_support": lambda *shapes: (0.5, 0.75),
        "_support_mask": lambda x, *shapes: x > 1,
        "_open_support_mask": lambda x, *shapes: x > 1,
    }
    calls = [operator.methodcaller(each, 0.3) for each in SCIPY_METHODS]
    for (key, hook), call in itertools.product(hooks.items(), [*calls, lambda it: it.entropy()]):
        frozen = getattr(stats, name)(*SHAPES[name])
        setattr(frozen.dist, key, hook)
        assert_unchanged_by_the_patch(functools.partial(call, frozen))


# Pickle searches every module for a ufunc, and some of mpmath's warn of that.
@pytest.mark.filterwarnings("ignore:the .* module is deprecated:DeprecationWarning")
def test_a_pickle_made_under_it_opens_without_approxnorm():
    with an.patch_scipy():
        frozen = stats.truncnorm(-1, 1)
        data = pickle.dumps([frozen.cdf, stats.norm.cdf, special.ndtr, type(stats.norm).cdf])
    run_python(f"""
        import pickle, sys
        sys.modules["approxnorm"] = None
        *functions, unbound = pickle.loads({data!r})
        assert [round(function(0), 9) for function in functions] == [0.5] * 3
    """)


def test_threads_may_compute_while_it_is_switched():
    expected, results, stop = stats.norm.cdf(X), [], threading.Event()

    def work():
        while not stop.is_set():
            found = [special.ndtr(X), stats.norm.cdf(X)]
            results.append(np.allclose(found, expected, rtol=1e-13, atol=0))

    workers = [threading.Thread(target=work) for _ in range(2)]
    for worker in workers:
        worker.start()
    for _ in range(20):
        with an.patch_scipy():
            special.ndtr(X)
    stop.set()
    for worker in workers:
        worker.join()
    assert set(results) == {True}


@pytest.mark.parametrize(
    ("owner", "name", "value", "cause"),
    [
        (special, "erfcx", np.add, "no loop 'd->d'"),
        (stats._continuous_distns, "lognorm_gen", object, "stats.lognorm has no"),
        (_kernel, "swap_loop", lambda *_: None, "special.ndtr does not call the loop"),
    ],
)
def test_it_is_all_or_nothing(monkeypatch, owner, name, value, cause):
    before = everything()
    with monkeypatch.context() as changes:
        changes.setattr(owner, name, value)
        with pytest.raises(RuntimeError, match=f"SciPy .* cannot be patched.*{cause}"):
            an.patch_scipy()
    assert_same_bits(everything(), before)
    assert "cdf" not in vars(type(stats.norm))


def test_it_needs_the_kernel():
    done = run_python("import approxnorm as a; a.patch_scipy()", check=False, APPROXNORM_SIMD="off")
    assert "RuntimeError: SciPy cannot be patched without the kernel" in done.stderr


def test_with_scipys_array_api():
    run_python(
        f"""
        import approxnorm as an, scipy.special
        an.patch_scipy()
        assert scipy.special.ndtr({FAR}) == an.full.ndtr({FAR})
        """,
        SCIPY_ARRAY_API="1",
    )


def test_the_one_test_of_scipys_that_fails_gets_the_nearer_values():
    """These are the arguments of `ndtr` in `recipinvgauss.cdf(0.05, 0.5)`."""
    x = -(1 / np.sqrt(0.05)) * np.array([2 - 0.05, 2 + 0.05])
    true, theirs = exact(mpmath.ncdf, x), special.ndtr(x)
    an.patch_scipy()
    assert (abs(special.ndtr(x) - true) < abs(theirs - true)).all()


def test_the_density_is_the_same_in_other_distributions():
    an.patch_scipy()
    assert_same_bits(stats.skewnorm.pdf(X, 0), stats.norm.pdf(X))


@pytest.mark.parametrize("name", SHAPES)
def test_freezing_gives_what_scipy_gives(name):
    def described(frozen):
        dist = vars(frozen.dist)
        return type(frozen), type(frozen.dist), list(vars(frozen)), list(dist), dist["__doc__"]

    distribution = getattr(stats, name)
    theirs = distribution(*SHAPES[name], scale=2)
    with an.patch_scipy():
        ours, other = (distribution(*SHAPES[name], scale=2) for _ in range(2))
        assert type(distribution)(badvalue=7)(*SHAPES[name], scale=-1).cdf(0) == 7
        with pytest.raises(TypeError, match="mean"):
            distribution(*SHAPES[name], mean=0)
    assert described(ours) == described(theirs)
    assert pickle.dumps(ours) == pickle.dumps(theirs)
    ours.random_state, ours.dist.badvalue = 1, 7
    assert other.random_state is distribution.random_state
    assert np.isnan(other.dist.badvalue)


def test_a_hook_that_is_replaced_on_the_class_is_honoured():
    an.patch_scipy()
    with mock.patch.object(type(stats.norm), "_cdf", lambda self, x: 0.25 + 0 * x):
        assert stats.norm.cdf(0) == 0.25
    with mock.patch.object(type(stats.multivariate_normal), "_cdf", return_value=0.25):
        assert stats.multivariate_normal.cdf(0) == 0.25
    assert is_patched()


def test_it_changes_no_environment_variable():
    before = dict(os.environ)
    an.patch_scipy()
    assert os.environ == before


@pytest.mark.skipif(not hasattr(os, "fork"), reason="Windows has no fork")
def test_a_child_that_is_forked_during_a_switch_can_switch():
    run_python("""
        import os, signal, threading, time, warnings, approxnorm as an
        from approxnorm._api.patch import loops
        an.patch_scipy(), an.unpatch_scipy()

        def slowly(*args, install=loops.install):
            loops.install = install
            started.set(), time.sleep(0.2), install(*args)

        loops.install, started = slowly, threading.Event()
        threading.Thread(target=an.patch_scipy).start()
        started.wait()
        warnings.simplefilter("ignore")
        if not os.fork():
            signal.alarm(20)
            an.unpatch_scipy(), an.patch_scipy(), os._exit(0)
        assert os.wait()[1] == 0
    """)
