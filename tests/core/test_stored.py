"""What each release pickled opens whole, and gives the numbers that its method is defined to give.

tools/store_pickles.py wrote the files. A released file is never rewritten.
"""

import itertools
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import approxnorm as an
import definitions
from support import DEFAULTS, ROOT, SPECIAL, run_python

releases = pytest.mark.parametrize("release", DEFAULTS)
X, P = np.array([-4.3, -0.3, 1.7]), np.array([1e-5, 0.3, 0.9])


def path_of(release):
    return ROOT / "tests/data" / f"{release}.pickle"


def check(found, defined):
    assert_allclose(found, defined, rtol=definitions.RTOL)


def test_every_stored_release_is_tested():
    assert {path.stem for path in ROOT.glob("tests/data/**/*.pickle")} == set(DEFAULTS)


def test_the_definitions_tell_the_methods_apart():
    for function, x in [(definitions.cdf, X[0]), (definitions.ppf, P[0])]:
        for first, second in itertools.combinations(an.METHODS, 2):
            assert abs(function(first, x) / function(second, x) - 1) > 10 * definitions.RTOL


@releases
def test_they_open_before_any_import(release):
    run_python(f"""
        import pathlib, pickle
        stored = pickle.loads(pathlib.Path({str(path_of(release))!r}).read_bytes())
        assert stored["norm"].cdf(0) == stored["methods"]["precise"]["special"]["ndtr"](0) == 0.5
    """)


def test_probing_the_old_module_names_loads_nothing():
    run_python("""
        import sys, approxnorm
        for name, module in list(sys.modules.items()):
            if name.startswith("approxnorm."):
                assert not hasattr(module, "absent") and not hasattr(module, "__wrapped__")
        assert not {"scipy.stats", "pandas", "polars"} & set(sys.modules)
    """)


@releases
def test_the_top_level(target, release):
    stored = pickle.loads(path_of(release).read_bytes())
    check(stored["norm"].cdf(X), definitions.cdf(DEFAULTS[release], X))
    check(stored["norm"].ppf(P), definitions.ppf(DEFAULTS[release], P))
    # These are stored by name, as any Python function is.
    assert stored["functions"] == {name: getattr(an, name) for name in stored["functions"]}


@releases
def test_the_objects_of_each_method(target, release):
    for method, saved in pickle.loads(path_of(release).read_bytes())["methods"].items():
        cdf, ppf = definitions.cdf(method, X), definitions.ppf(method, P)
        assert saved["record"].name == method
        check(saved["distribution"].cdf(X), cdf)
        check(saved["distribution"].ppf(P), ppf)
        check(saved["bound method"](X), cdf)
        check(saved["frozen"].cdf(3 + 2 * X), cdf)
        check(saved["operation"](-abs(X)), -np.log10(2 * definitions.cdf(method, -abs(X))))
        # One value was drawn before the pickling.
        assert saved["distribution"].rvs() == np.random.RandomState(7).standard_normal(2)[1]
        for special in (saved["special"], {n: getattr(saved["namespace"], n) for n in SPECIAL}):
            check(special["ndtr"](X), cdf)
            check(special["log_ndtr"](X), np.log(cdf))
            check(special["erf"](X / np.sqrt(2)), 2 * cdf - 1)
            check(special["erfc"](-X / np.sqrt(2)), 2 * cdf)
            check(special["ndtri"](P), ppf)
            check(special["ndtri_exp"](np.log(P)), ppf)
            check(special["erfinv"](2 * P[1:] - 1), ppf[1:] / np.sqrt(2))
            check(special["erfcinv"](2 * P), -ppf / np.sqrt(2))


@pytest.mark.parametrize("release", list(DEFAULTS)[1:])
def test_the_module_full(target, release):
    stored = pickle.loads(path_of(release).read_bytes())
    for name, saved in stored["full"].items():
        today = getattr(an.full, name)
        is_distribution = name.endswith(("norm", "normal"))
        assert type(saved) is type(today) if is_distribution else saved.__name__ == today.__name__
    for cdf in (stored["full"]["cdf"], stored["full"]["ndtr"], stored["full"]["norm"].cdf):
        check(cdf(X), definitions.cdf("full", X))
    if "joint" in stored:
        assert stored["joint"].cdf(np.zeros(4)) == stored["joint"].cdf(np.zeros(4))
        assert stored["joint"].cdf(np.zeros(4)) == pytest.approx(0.2, rel=1e-5)
    truncated, cdf = stored["relatives"]
    assert (truncated.median(), cdf(2)) == pytest.approx((11.062330382598862, 0.5), rel=1e-14)


@pytest.mark.parametrize("release", list(DEFAULTS)[4:])
def test_the_modules_paper_and_joint(target, release):
    stored = pickle.loads(path_of(release).read_bytes())
    for cdf in (stored["paper"]["cdf"], stored["paper"]["ndtr"], stored["paper"]["norm"].cdf):
        check(cdf(X), definitions.cdf("extended", X))
    assert stored["of joint"] == {name: getattr(an.joint, name) for name in stored["of joint"]}
    assert stored["of joint"]["prob_between"](0, np.inf, 1 + np.eye(3)) == pytest.approx(0.25)
    assert_allclose(stored["moments"].mean, 0.97050441, rtol=1e-7)
    assert_allclose(stored["full"]["fit_between"]([1, 3]), [2, 1], rtol=1e-12)
