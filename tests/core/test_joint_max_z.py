"""`joint.pvalue` and `joint.z_from_pvalue`."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from approxnorm import joint
from approxnorm._stats.joint import stopping
from remembered import remembered
from support import equal
from tools.reference.joint import one_factor_cov, one_factor_logs

inf, nan = np.inf, np.nan
ALTERNATIVES = ["two-sided", "greater", "less"]
alternatives = pytest.mark.parametrize("alternative", ALTERNATIVES)
# The last rows, for infinite degrees of freedom and 1 to 9 treatments, of the tables in Dunnett's
# papers: the one-sided ones of 1955 (JASA 50), and the two-sided ones of 1964 (Biometrics 20).
DUNNETT = {
    ("greater", 0.05): [1.64, 1.92, 2.06, 2.16, 2.23, 2.29, 2.34, 2.38, 2.42],
    ("greater", 0.01): [2.33, 2.56, 2.68, 2.77, 2.84, 2.89, 2.93, 2.97, 3.00],
    ("two-sided", 0.05): [1.96, 2.21, 2.35, 2.44, 2.51, 2.57, 2.61, 2.65, 2.69],
    ("two-sided", 0.01): [2.58, 2.79, 2.92, 3.00, 3.06, 3.11, 3.15, 3.19, 3.22],
}


@remembered
def true_logs(z, loadings, alternative):
    """Of 1 − p and of p."""
    upper = np.full(len(loadings), -z if alternative == "less" else z)
    lower = -upper if alternative == "two-sided" else np.full(len(loadings), -inf)
    return one_factor_logs(lower, upper, loadings)


def pairwise(groups):
    pairs = np.array([a - b for a, b in itertools.combinations(np.eye(groups), 2)])
    return pairs @ pairs.T


@pytest.mark.usefixtures("route")
def test_two_critical_values(target):
    assert_allclose(
        joint.z_from_pvalue(0.05, equal(5), alternative="greater"), 2.2338170, atol=1e-4
    )
    if target != "off":
        assert_allclose(joint.z_from_pvalue(5e-8, equal(20, 0.9)), 5.8553298, atol=2e-4)


@pytest.mark.parametrize(("alternative", "level"), DUNNETT)
@pytest.mark.usefixtures("route")
def test_dunnetts_tables(alternative, level):
    found = [joint.z_from_pvalue(level, equal(k), alternative=alternative) for k in range(1, 10)]
    assert_allclose(found, DUNNETT[alternative, level], atol=0.0055)


@pytest.mark.parametrize("groups", [2, 3, 4, 6])
def test_all_pairwise_contrasts_have_the_studentized_range(groups):
    z, p = np.array([0.5, 2, 3.5, 5]), np.array([0.9, 0.05, 1e-6])
    true = stats.studentized_range.sf(z * 2**0.5, groups, inf)
    assert_allclose(joint.pvalue(z, pairwise(groups)), true, rtol=1e-3)
    critical = joint.z_from_pvalue(p, pairwise(groups))
    assert_allclose(stats.studentized_range.sf(critical * 2**0.5, groups, inf), p, rtol=1e-3)


@alternatives
def test_the_stated_error_holds_over_many_tests(alternative, route):
    errors, levels = [], np.array([1 - 1e-6, 0.9, 0.3, 0.05, 5e-8, 1e-25])
    for count, seed in itertools.product([2, 3, 4, 6, 10], range(3)):
        rng = np.random.default_rng([count, seed])
        loadings, units = rng.uniform(-0.5, 0.97, count), 10 ** rng.uniform(-3, 3, count)
        cov = one_factor_cov(loadings) * np.outer(units, units)
        z = joint.z_from_pvalue(levels, cov, alternative=alternative)
        rest, true = np.exp([true_logs(each, loadings, alternative) for each in z.round(12)]).T
        of_z = np.where(true < 0.5, levels / true, (1 - levels) / rest)
        for ratios in (of_z, joint.pvalue(z, cov, alternative=alternative) / true):
            errors += [*abs(ratios - 1) / (1e-3 if count > 3 and route == "estimated" else 1e-6)]
    assert np.mean(np.array(errors) > 1) <= 0.01
    assert max(errors) < 2


@alternatives
@pytest.mark.parametrize(
    "cov", [equal(6, 0), equal(6, 1), equal(6, -0.2), equal(3, -0.5), pairwise(4)]
)
@pytest.mark.usefixtures("route")
def test_between_the_single_test_and_bonferronis(cov, alternative):
    z = np.array([-inf, -1e200, -30, -8, -2, -1e-9, 0, 0.5, 2, 6, 37, 45, inf])
    single = {
        "two-sided": 2 * stats.norm.sf(abs(z)),
        "greater": stats.norm.sf(z),
        "less": stats.norm.cdf(z),
    }[alternative]
    found = joint.pvalue(z, cov, alternative=alternative, rtol=1e-2)
    assert (found >= single * (1 - 1e-12)).all()
    assert (found <= np.minimum(len(cov) * single * (1 + 1e-12), 1)).all()
    p = np.array([1e-300, 5e-8, 0.05, 0.5, 0.99])
    critical = joint.z_from_pvalue(p, cov, alternative=alternative, rtol=1e-2)
    assert_allclose(joint.pvalue(critical, cov, alternative=alternative, rtol=1e-2), p, rtol=2e-2)


@pytest.mark.usefixtures("route")
def test_independent_tests_have_sidaks_formula():
    p = np.array([1e-300, 5e-8, 0.05, 0.999])
    for count in (1, 3, 8):
        z = stats.norm.isf(-np.expm1(np.log1p(-p) / count) / 2)
        assert_allclose(joint.pvalue(-z, np.eye(count)), p, rtol=1e-6)
        assert_allclose(joint.z_from_pvalue(p, np.eye(count)), z, rtol=1e-12 if count < 4 else 1e-4)


def test_the_ends_and_invalid_values(target):
    p = [0, 1, -0.1, 1.1, nan]
    for alternative, ends in zip(ALTERNATIVES, [(inf, 0), (inf, -inf), (-inf, inf)], strict=True):
        found = joint.z_from_pvalue(p, equal(4), alternative=alternative)
        assert_array_equal(found, [*ends, nan, nan, nan])
        assert_array_equal(
            joint.pvalue(found, equal(4), alternative=alternative), [0, 1, *[nan] * 3]
        )


def test_values_broadcast_with_a_stack_of_matrices():
    covs = np.array([equal(4, 0.1), equal(4, 0.8), equal(4, -0.9), np.diag([1, 1, 1, 0])])
    for function, values in [(joint.pvalue, [[1], [3]]), (joint.z_from_pvalue, [[0.3], [0.01]])]:
        found = function(values, covs)
        assert np.isnan(found[:, 2:]).all()
        for i, j in np.ndindex(2, 2):
            assert found[i, j] == function(values[i][0], covs[j])


def test_the_types_of_the_values():
    assert_allclose(
        joint.pvalue(np.float32([15]), np.eye(2, dtype="f")),
        [4 * stats.norm.sf(15)],
        1e-12,
        strict=True,
    )
    assert joint.pvalue(np.ma.masked_equal([1, 2], 2), equal(2)).mask.tolist() == [False, True]
    assert joint.pvalue([], equal(4)).shape == (0,)
    found = joint.z_from_pvalue(1 - Fraction(1, 10**40), np.eye(2), alternative="greater")
    assert_allclose(found, stats.norm.ppf(1e-20), rtol=1e-12)


@pytest.mark.parametrize("function", [joint.pvalue, joint.z_from_pvalue])
@pytest.mark.usefixtures("estimated")
def test_the_cap_gives_one_warning(monkeypatch, function):
    monkeypatch.setattr(stopping, "MOST_WORK", 1e7)
    with pytest.warns(RuntimeWarning, match="cap for 1 of 1 probabilities") as caught:
        function(0.5, equal(8), rtol=1e-9)
    assert [each.filename for each in caught] == [__file__]


@pytest.mark.parametrize("function", [joint.pvalue, joint.z_from_pvalue])
@pytest.mark.parametrize(
    ("value", "cov", "options", "error", "cause"),
    [
        (0.5, equal(3), {"alternative": "both"}, ValueError, "'two-sided', 'less', 'greater'"),
        (0.5, equal(3), {"rtol": 0}, ValueError, "rtol must be above 0"),
        (0.5, equal(3), {"df": 0}, ValueError, "df must be above 0"),
        (0.5, equal(3), {"df": -inf}, ValueError, "df must be above 0"),
        (0.5, equal(3), {"df": nan}, ValueError, "df must be above 0"),
        (0.5, equal(3), {"df": [3, 4]}, TypeError, "df must be a number"),
        (0.5, equal(3, -0.9), {}, ValueError, "positive semidefinite"),
        (0.5, np.diag([1, 0]), {}, ValueError, "a variance of 0"),
        (0.5, [1, 2], {}, ValueError, "cov must have the shape"),
        ([0.5] * 3, [equal(2)] * 2, {}, ValueError, "does not broadcast"),
        ("0.5", equal(3), {}, TypeError, "must hold real numbers"),
    ],
)
def test_bad_requests(function, value, cov, options, error, cause):
    with pytest.raises(error, match=cause):
        function(value, cov, **options)


@pytest.mark.usefixtures("estimated")
def test_the_warning_of_critical_values_counts_each_row_once(monkeypatch):
    monkeypatch.setattr(stopping, "MOST_WORK", 1e7)
    # Two rows need no search, and one has independent variables, which a single point gets right.
    p, cov = [0, 1, 0.3, 0.3, 0.5], [equal(8), equal(8), np.eye(8), equal(8), equal(8)]
    with pytest.warns(RuntimeWarning, match=r"2 of 5 probabilities.* up to 0\.00"):
        joint.z_from_pvalue(p, cov, rtol=1e-6)


@pytest.mark.usefixtures("route")
def test_the_least_float_has_a_critical_value():
    """So far out Bonferroni's bound is exact, and this p is known only to a factor of 3."""
    true = -special.ndtri_exp(np.log(5e-324) - np.log(10))
    assert_allclose(joint.z_from_pvalue(5e-324, equal(5)), true, atol=0.03)
