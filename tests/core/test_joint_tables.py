"""Max-z tests with an estimated variance, and long tables of them."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats

from approxnorm import joint
from approxnorm._stats.joint import stopping
from approxnorm._stats.joint.max_z import direct
from remembered import remembered
from support import equal
from tools.prove.sweep_joint import only_estimates
from tools.reference.joint import one_factor_cov, one_factor_logs

inf, nan = np.inf, np.nan
# For 1, 2, 3, 5 and 9 treatments at a level of 0.05, from Dunnett's tables of 1955 and 1964.
DUNNETT = {
    ("greater", 5): [2.02, 2.44, 2.68, 2.98, 3.30],
    ("greater", 20): [1.72, 2.03, 2.19, 2.39, 2.60],
    ("two-sided", 5): [2.57, 3.03, 3.29, 3.62, 3.97],
    ("two-sided", 10): [2.23, 2.57, 2.76, 2.99, 3.24],
    ("two-sided", 60): [2.00, 2.27, 2.41, 2.58, 2.77],
}


def all_pairs(sizes):
    pairs = np.array([a - b for a, b in itertools.combinations(np.eye(len(sizes)), 2)])
    return pairs / sizes @ pairs.T


@remembered
def true_pvalue(t, loadings, df, sides):
    def of_z(z):
        upper = np.full(len(loadings), z)
        return np.exp(one_factor_logs(-upper if sides == 2 else upper - inf, upper, loadings)[1])

    if df == inf:
        return of_z(t)
    scale = stats.chi(df, scale=df**-0.5)
    return integrate.fixed_quad(
        lambda s: scale.pdf(s) * [*map(of_z, t * s)], 0, min(scale.isf(1e-14), 12 / abs(t)), n=40
    )[0]


@pytest.mark.usefixtures("route")
@pytest.mark.parametrize(("alternative", "df"), DUNNETT)
def test_dunnetts_tables(alternative, df):
    found = [
        joint.z_from_pvalue(0.05, equal(k), alternative=alternative, df=df) for k in (1, 2, 3, 5, 9)
    ]
    assert_allclose(found, DUNNETT[alternative, df], atol=0.0075)


@pytest.mark.parametrize(("t", "sides"), [(2.5, 2), (9, 2), (-1, 1), (3, 1)])
def test_a_matrix_with_an_exact_method_keeps_its_digits(t, sides):
    loadings, options = (
        np.array([0.8, -0.3, 0.6, 0.7]),
        {"df": 7, "alternative": ["greater", "two-sided"][sides - 1]},
    )
    true = true_pvalue(t, loadings, 7, sides)
    assert_allclose(joint.pvalue(t, one_factor_cov(loadings), **options), true, rtol=1e-9)
    assert_allclose(joint.z_from_pvalue(true, one_factor_cov(loadings), **options), t, rtol=1e-8)


@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
def test_scipys_dunnett_with_unequal_groups(alternative, rng):
    control, *groups = (
        rng.normal(m, 1, n) for m, n in zip([0, 1, -1, 0.3, 2], [7, 3, 12, 5, 4], strict=True)
    )
    true = stats.dunnett(*groups, control=control, alternative=alternative, rng=rng)
    cov = np.diag([1 / len(each) for each in groups]) + 1 / len(control)
    found = joint.pvalue(true.statistic, cov, alternative=alternative, df=26)
    # SciPy's own estimate is this good.
    assert_allclose(found, true.pvalue, atol=1e-3)


@pytest.mark.parametrize(("groups", "df"), [(3, 2), (4, 12.5), (6, 30), (6, inf)])
def test_tukeys_test(groups, df):
    t, cov = np.linspace(0.2, 5, 12), all_pairs(np.ones(groups))
    true = stats.studentized_range.sf(t * 2**0.5, groups, df)
    assert_allclose(joint.pvalue(t, cov, df=df), true, rtol=1e-3)
    assert_allclose(joint.z_from_pvalue(true[1:], cov, df=df), t[1:], rtol=1e-3)


def test_all_pairs_of_unequal_groups(rng):
    sizes, count = np.array([2, 3, 9, 20, 5]), 10**6
    first, second = np.triu_indices(5, 1)
    means, cov = rng.standard_normal((count, 5)) / np.sqrt(sizes), all_pairs(sizes)
    largest = abs((means[:, first] - means[:, second]) / np.sqrt(cov.diagonal())).max(axis=1)
    largest /= np.sqrt(rng.chisquare(34, count) / 34)
    t = np.array([1, 2, 3])
    true = (largest[:, None] > t).mean(axis=0)
    assert (abs(joint.pvalue(t, cov, df=34) - true) < 4 * np.sqrt(true / count)).all()


@pytest.mark.parametrize("df", [0.2, 1, 4.5, 1e3, 1e11])
@pytest.mark.parametrize("cov", [[[3]], equal(3, 1)], ids=["one", "three equal"])
def test_one_statistic_has_students_distribution(cov, df):
    t, p = np.array([-40, -2, 0, 1e-3, 1.5, 30]), np.array([1e-9, 0.05, 0.6, 1 - 1e-6])
    assert_allclose(joint.pvalue(t, cov, alternative="less", df=df), stats.t.cdf(t, df), rtol=1e-8)
    assert_allclose(2 * stats.t.sf(joint.z_from_pvalue(p, cov, df=df), df), p, rtol=1e-8)


@pytest.mark.parametrize("df", [inf, 4])
def test_a_one_sided_test_of_a_statistic_and_its_opposite(df):
    """No box below 0 is possible, and the test is the two-sided one."""
    p = np.linspace(0.01, 0.999, 20)
    found = joint.z_from_pvalue(p, equal(2, -1), alternative="greater", df=df)
    assert_allclose(found, stats.t.isf(p / 2, df), rtol=1e-5)


def test_the_ends_of_cauchys_tails():
    """Two independent scores over one scale are beyond a huge t with the chance 2√2/(πt)."""
    assert_allclose(joint.pvalue(1e200, np.eye(2), df=1), 8**0.5 / np.pi * 1e-200, rtol=1e-9)
    assert_allclose(joint.z_from_pvalue(1e-200, np.eye(2), df=1), 8**0.5 / np.pi * 1e200, rtol=1e-9)
    assert_array_equal(joint.pvalue([0, inf, nan], equal(4), df=3), [1, 0, nan])
    assert_array_equal(joint.z_from_pvalue([1, 0, nan, 2], equal(4), df=3), [0, inf, nan, nan])
    assert joint.z_from_pvalue(0.05, equal(2), df=1e-3) == inf
    assert joint.pvalue(2, equal(4), df=inf) == joint.pvalue(2, equal(4))


@pytest.mark.parametrize("df", [None, 5])
def test_each_matrix_of_a_stack_has_its_own_table(df):
    covs, t = np.array([equal(4, 0.1), equal(4, -0.9), equal(4, -0.2)]), np.linspace(0, 4, 10)
    found = joint.pvalue(np.column_stack([t, t, t + 1]), covs, df=df)
    assert_array_equal(found[:, 0], joint.pvalue(t, covs[0], df=df))
    assert np.isnan(found[:, 1]).all()
    assert_array_equal(found[:, 2], joint.pvalue(t + 1, covs[2], df=df))


def test_the_stated_error_holds_over_many_tables():
    """The referee is the exact method, one value at a time."""
    errors = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        cov = one_factor_cov(rng.uniform(rng.choice([-0.9, 0, 0.8]), 0.97, rng.choice([4, 6, 10])))
        t = rng.normal(rng.choice([0, 2]), rng.choice([0.3, 2, 6]), 16)
        options = {"df": [None, 1, 20][seed % 3], "alternative": ["two-sided", "greater"][seed % 2]}
        with only_estimates():
            found = joint.pvalue(t, cov, **options)
        errors += [*abs(found[:8] / joint.pvalue(t[:8], cov, **options) - 1) / 1e-3]
    assert np.mean(np.greater(errors, 1)) <= 0.01
    assert max(errors) < 2


@pytest.mark.parametrize("df", [inf, 12])
@pytest.mark.parametrize("cov", [all_pairs(np.ones(5)), equal(100)], ids=["estimated", "exact"])
def test_a_long_table_takes_at_most_30_boxes_and_never_rises(monkeypatch, cov, df, rng):
    counts, values_at = [], direct.values_at
    monkeypatch.setattr(
        direct, "values_at", lambda z, **k: counts.append(len(z)) or values_at(z, **k)
    )
    t = np.sort(abs(rng.normal(0, 2, 20_000)))
    found = joint.pvalue(t, cov, df=df)
    assert sum(counts) <= 30
    assert (np.diff(found) <= 0).all()
    some = [0, 9000, 18_000, -1]
    if len(cov) == 100:
        true = [true_pvalue(each, np.full(100, 0.5**0.5), df, 2) for each in t[some]]
    else:
        true = stats.studentized_range.sf(t[some[:3]] * 2**0.5, 5, df)
    assert_allclose(found[some[: len(true)]], true, rtol=1e-3)


def test_a_table_of_few_variables_keeps_nine_digits():
    z = np.linspace(-3, 30, 300)
    true = -np.expm1(3 * stats.norm.logcdf(z[:, None] * np.ones(1))[:, 0])
    assert_allclose(joint.pvalue(z, np.eye(3), alternative="greater"), true, rtol=1e-9)
    true = [true_pvalue(each, np.full(5, 0.9), inf, 2) for each in z[40:130:10]]
    assert_allclose(joint.pvalue(z, equal(5, 0.81))[40:130:10], true, rtol=1e-9)


def test_a_table_that_reaches_the_cap_gives_one_warning(monkeypatch):
    monkeypatch.setattr(stopping, "MOST_WORK", 1e7)
    with pytest.warns(RuntimeWarning, match="cap for 2 of 2 probabilities") as caught:
        joint.pvalue([1, 2], equal(8, -0.1), df=5, rtol=1e-7)
    assert [each.filename for each in caught] == [__file__]
