import gc
from contextlib import nullcontext

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

import approxnorm as an
import matrix
import remembered
from approxnorm._backend import runtime
from approxnorm._math.functions.special import UFUNCS
from tools.prove.sweep_joint import only_estimates

# A module keeps each ufunc that it makes. The first use must not come under the portable target.
for _module in (an, an.special, an.paper, an.full):
    for _name in UFUNCS:
        getattr(_module, _name, None)

# By default the collector scans the large libraries' objects so often that it slows the tests.
gc.set_threshold(50_000)

# The fixtures below only select code, so one instance can serve all of a test's examples.
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--sample-matrix",
        action="store_true",
        help="run each case on one target and method, not on all of them; see matrix.py",
    )


def pytest_configure(config):
    remembered.store = getattr(config, "cache", None)


# After -k has had its say, so that no case is lost with a target that is left out.
@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    if config.getoption("sample_matrix"):
        items[:] = matrix.sample(items)


def _on_target(name):
    before = runtime.target
    runtime.set_target(name)
    yield name
    runtime.set_target(before)


@pytest.fixture(params=list(runtime.TARGETS))
def target(request):
    """Each target that the CPU has, and the portable code."""
    yield from _on_target(request.param)


@pytest.fixture(params=[name for name in runtime.TARGETS if name != runtime.PORTABLE])
def kernel_target(request):
    yield from _on_target(request.param)


@pytest.fixture
def estimated():
    """A box of many variables is estimated, even if its matrix has an exact method."""
    with only_estimates():
        yield


@pytest.fixture(params=["estimated", "by its form"])
def route(request):
    """Both ways to the probability of a box whose matrix has an exact method."""
    with only_estimates() if request.param == "estimated" else nullcontext():
        yield request.param


@pytest.fixture(params=list(an.METHODS))
def method(request):
    return request.param


@pytest.fixture(params=[np.float64, np.float32])
def dtype(request):
    return request.param


@pytest.fixture
def rng():
    return np.random.default_rng(2012)


@pytest.fixture
def threads():
    """`set_num_threads`, undone after the test."""
    before = an.get_num_threads()
    yield an.set_num_threads
    an.set_num_threads(before)
