"""The examples' jobs."""

import re
import runpy

import mpmath
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import approxnorm as an
from support import ROOT, exact, run_example

precise = an.ApproxNormal(method="precise")


def script(name):
    return runpy.run_path(str(ROOT / "examples" / f"{name}.py"))


def example(name):
    return script(name)[name]


def test_option_prices(target):
    black_scholes = example("black_scholes")
    strikes, years = np.geomspace(1, 10_000, 301)[:, None], np.geomspace(1 / 365, 30, 60)
    ours, true = (
        black_scholes(norm, 100, strikes, years, 0.05, 0.2) for norm in (precise, stats.norm)
    )
    for name in ("call", "put"):
        assert abs(ours[name] - true[name]).max() <= 1e-9 * 100
        # Past 37.5 deviations the cdf is subnormal, and its few digits cannot order two tails.
        subnormal = abs(ours[name]) < 10_000 * np.finfo(float).smallest_subnormal
        assert ours[name][~subnormal].min() > 0
    assert abs(ours["delta"] - true["delta"]).max() <= 1e-9
    assert black_scholes(precise, 100, 100, 1, 0.05, 0.2)["call"] == pytest.approx(
        10.450584, abs=5e-7
    )


@pytest.mark.parametrize(("method", "atol"), [("precise", 1e-6), ("extended", 2e-2)])
def test_probit(target, method, atol):
    data = sm.datasets.spector.load()
    design = sm.add_constant(data.exog).to_numpy()
    fit = example("probit")(an.ApproxNormal(method=method), design, data.endog.to_numpy())
    assert fit.success
    assert_allclose(fit.x, sm.Probit(data.endog, design).fit(disp=0).params, rtol=0, atol=atol)


def test_expected_improvement(target):
    z = np.linspace(-60, 5, 131)
    ours = script("expected_improvement")["log_expected_improvement"](mean=z, sd=1, best=0)
    assert_allclose(
        ours, exact(lambda z: mpmath.log(z * mpmath.ncdf(z) + mpmath.npdf(z)), z), 1e-13
    )


def test_censored_regression_reaches_the_maximum_likelihood():
    names = script("censored_regression")
    design, low, high = names["predictors"].to_numpy(), names["low"], names["high"]
    slopes, sd = names["fit"](design, low, high)
    # The Tobit model's score equations, by SciPy.
    z = (high - design @ slopes) / sd
    pull = np.where(high > 0, z, -stats.norm.pdf(z) / stats.norm.cdf(z))
    assert_allclose([*design.T @ pull, (pull * z - (high > 0)).sum()], 0, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("black_scholes", "10.450584"),
        ("probit", "GPA"),
        ("expected_improvement", "-1021.033742442"),
        ("censored_regression", "rate_marriage"),
        ("pandas_scores", "General Motors"),
        ("polars_scores", "p_value"),
        ("dunnett", "strong Republican"),
        ("detection_limits", "half of the limit"),
        ("cut_and_censored", "the share that is cut"),
        ("normal_scores_pipeline", "normal scores  accuracy 0.9"),
    ],
)
def test_the_examples_run(name, shown):
    assert shown in run_example(f"{name}.py")


def test_the_demo_shows_full_precision_beside_the_papers_formula():
    printed = run_example("demo.py")
    rows = re.findall(r"^(?:norm|df|polars)\D+ (\S+) +\S+x +(\S+) +\S+x$", printed, re.M)
    assert len(rows) == 3
    for default, paper in rows:
        assert float(default) < 1.8e-15 < 1e-5 < float(paper) < 1.14e-5


@pytest.mark.parametrize(("name", "lines"), [("unedited_probit.py", 8), ("polychoric.py", 1)])
def test_an_unedited_script_gives_the_same_answers_under_the_patch(name, lines):
    *plain, _ = run_example(name).splitlines()
    *patched, _ = run_example(name, through=["-m", "approxnorm", "run"]).splitlines()
    assert len(plain) == lines
    assert patched == plain


@pytest.mark.parametrize("name", ["ndtr", "erfcx"])
def test_pandas_input_under_the_patch(name):
    series = pd.Series([-1.0, None], index=["a", "b"], name="z")
    calls = [lambda: getattr(special, name)(series), lambda: stats.norm.cdf(series, series[::-1])]
    before = [call() for call in calls]
    with an.patch_scipy():
        pd.testing.assert_series_equal(calls[0](), before[0])
        assert_allclose(calls[1](), before[1], strict=True)


def test_dunnetts_test_on_real_data():
    names = script("dunnett")
    found = names["against_the_first"](names["groups"])
    control, *others = (ages for _, ages in names["groups"])
    true = stats.dunnett(*others, control=control, rng=np.random.default_rng(0))
    assert_allclose(found["p"], true.pvalue, atol=1e-3)
    assert_allclose(found[["low", "high"]].T, true.confidence_interval(), atol=0.03)
    assert ((found["p"] < 0.05) == (found["low"] * found["high"] > 0)).all()
    assert 0 < (found["p"] < 0.05).sum() < 6


def test_a_fit_with_detection_limits_is_not_biased_as_half_of_the_limit_is():
    names = script("detection_limits")
    lower, upper = names["limits_of"](names["table"])
    mean, cov = names["fit"](lower, upper)
    error = names["correlations_of"](cov) - names["correlations_of"](names["COV"])
    usual = names["correlations_of"](names["with_half_of_the_limit"](names["table"]).cov())
    assert abs(error.mean()) < 0.015
    assert (usual - names["correlations_of"](names["COV"])).mean() < -0.06
    assert_allclose(mean, names["MEAN"], atol=0.08)
    imputed = an.joint.sample_between(lower, upper, cov, mean=mean, rng=0)
    assert ((lower <= imputed) & (imputed <= upper)).all(axis=None)
    assert_allclose(imputed.cov(), names["COV"], atol=0.15)


def test_a_fit_to_real_data_that_are_cut_and_censored():
    names = script("cut_and_censored")
    ages = names["ages"]
    limits = np.column_stack([ages, np.where(ages < 91, ages + 1, np.inf)])

    def cost(parameters):
        above = stats.norm.sf(limits, *parameters) / stats.norm.sf(18, *parameters)
        return -np.log(above[:, 0] - above[:, 1]).sum()

    true = optimize.minimize(cost, [45, 15], method="Nelder-Mead", tol=1e-9).x
    assert_allclose([names["loc"], names["scale"]], true, rtol=1e-6)
