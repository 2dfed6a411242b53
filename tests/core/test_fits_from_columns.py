"""`fit_between` with flags, upper ends and weights, and distributions' fits of masked data."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.stats import CensoredData

import approxnorm as an
from fit_reference import true_maximum

inf, nan = np.inf, np.nan
X, FIRST = [4, 6, 7, 8], [1, 0, 0, 0]


def test_a_censored_rows_interval_is_cut_by_its_own_bound():
    found = an.fit_between(X, [3.5, 0, 0, 0], left_censored=FIRST)
    assert_allclose(found, [6.1486868, 1.6064825], rtol=5e-8)
    mirrored = an.full.fit_between(np.negative(X), b=[-3.5, 0, 0, 0], right_censored=FIRST)
    assert_allclose(mirrored, [-6.1486868, 1.6064825], rtol=5e-8)


def test_counts_in_bins():
    found = an.fit_between([-inf, 1, 2, 3], upper=[1, 2, 3, inf], weights=[10, 40, 35, 15])
    assert_allclose(found, [2.056083, 0.867864], atol=5e-7)


def test_the_published_fit_of_manganese_in_wells():
    """Example 15-1 of the US EPA's Unified Guidance (2009), in ppb. A detection limit is negated.

    The fit is from the manual of R's EnvStats, for `elnormCensored`.
    """
    ppb = np.array(
        [
            [-5, -5, -5, 6.3, 17.9],
            [12.1, 7.7, 5.3, 11.9, 22.7],
            [16.9, 53.6, 12.6, 10, 3.3],
            [21.6, 9.5, 106.3, -2, 8.4],
            [-2, 45.9, 34.5, 77.2, -2],
        ]
    ).ravel()
    found = an.fit_between(np.log(abs(ppb)), left_censored=ppb < 0)
    assert_allclose(found, [2.215905, 1.356291], atol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_every_kind_of_row_at_once(seed):
    rng = np.random.default_rng(seed)
    a, b = rng.choice([-inf, -2, -1.5], 30), rng.choice([inf, 2, 2.5], 30)
    x, kind, weights = (
        stats.truncnorm.rvs(a, b, random_state=rng),
        np.arange(30) % 4,
        rng.random(30),
    )
    data = x + rng.random(30) * np.array([0, 1, -1, -1])[kind]
    upper = np.where(kind == 3, x + 1, data)
    flags = {"left_censored": kind == 1, "right_censored": kind == 2}
    found = an.fit_between(data, a, b, upper=upper, weights=weights, **flags)
    limits = np.column_stack([np.where(kind == 1, -inf, data), np.where(kind == 2, inf, upper)])
    assert_allclose(found, true_maximum(limits, a, b, found, weights), rtol=1e-8, atol=1e-9)
    assert an.fit_between(limits[:, 0], a, b, upper=limits[:, 1], weights=weights) == found


@pytest.mark.parametrize("unit", [1, 1e-300, 1e307])
def test_weights_are_counts_in_any_unit(unit):
    counts = np.array([3, 1, 0, 5])
    repeated = an.fit_between(np.repeat(X, counts), 0, left_censored=np.repeat(FIRST, counts))
    assert_allclose(
        an.fit_between(X, 0, left_censored=FIRST, weights=unit * counts), repeated, 1e-9
    )


def test_a_row_of_weight_0_may_hold_anything():
    found = an.fit_between(
        [*X, -9, nan], 0, left_censored=[*FIRST, 0, None], weights=[*[2] * 4, 0, 0]
    )
    assert found == an.fit_between(X, 0, left_censored=FIRST)


def test_a_few_measured_defects_among_a_billion_good_parts():
    """The tolerance is far below the fit's standard errors, which are as large as the fit."""
    x, weights = np.array([10, 10.1, 10.15, 10.3, 10.5]), [1e9, 1, 1, 1, 1]
    found = an.fit_between(x, left_censored=x == 10, weights=weights)
    limits = np.column_stack([np.where(x == 10, -inf, x), x])
    assert_allclose(found, true_maximum(limits, -inf, inf, found, weights), rtol=1e-4)


@pytest.mark.parametrize("is_binned", [False, True])
def test_a_distant_row_of_almost_no_weight(is_binned):
    """The weights of a mixture's component are like this."""
    x, weights = np.array([0, 1, 1, 2, 4, 1e9]), [*[1] * 5, 1e-40]
    found = an.fit_between(x, upper=x + is_binned, weights=weights)
    limits = np.column_stack([x, x + is_binned])[:-1]
    assert_allclose(found, true_maximum(limits, -inf, inf, found), rtol=1e-8)


def test_large_integers_keep_their_digits():
    start, flags = 2**62, {"right_censored": [*FIRST, 1]}
    near = an.fit_between([*X, -inf], upper=[4, 6, 9, 8, -inf], **flags)
    x = np.array([*X, -start]) + start
    far = an.fit_between(x, upper=np.add(x, [0, 0, 2, 0, 0]), **flags)
    assert_allclose(far, [start + near[0], near[1]], rtol=1e-9)


@pytest.mark.parametrize(
    ("operands", "message"),
    [
        ({"left_censored": [0, 0, nan, 0]}, "left_censored is missing, as in row 2"),
        ({"right_censored": [True, None, False, None]}, "right_censored is missing, as in row 1"),
        ({"left_censored": np.ma.masked_equal(FIRST, 1)}, "is missing, as in row 0"),
        ({"left_censored": [0, 0, 0, 2]}, "booleans, or 0 and 1.* row 3"),
        ({"left_censored": [0, 0.5, 0, 0]}, "booleans, or 0 and 1.* row 1"),
        ({"weights": [0, 1, -1, 1]}, "negative.* row 2"),
        ({"weights": [1, inf, 1, 1]}, "infinite.* row 1"),
        ({"weights": [1, 1, 1, None]}, "weight is missing.* row 3"),
        ({"weights": 0}, "no value with a weight above 0"),
        ({"weights": [1, 1]}, "weights must be a number or have a value for each of the 4"),
        ({"upper": [4, 6, 6, 8], "weights": [0, 1, 1, 1]}, "upper is below data, as in row 2"),
        ({"upper": [4, nan, 7, 8]}, "upper is missing, as in row 1.* infinity"),
        ({"left_censored": FIRST, "right_censored": FIRST}, "two kinds of censoring, as in row 0"),
        ({"left_censored": FIRST[::-1], "upper": [4, 6, 7, 9]}, "two kinds of censoring.* row 3"),
        ({"right_censored": FIRST, "upper": [5, 6, 7, 9]}, "two kinds of censoring.* row 0"),
        ({"left_censored": FIRST, "a": 4}, "outside their bounds, as in row 0"),
        ({"left_censored": True}, "no value limits loc from below"),
    ],
)
def test_an_invalid_row_is_named(operands, message):
    with pytest.raises(ValueError, match=message):
        an.fit_between(X, **operands)


@pytest.mark.parametrize(
    ("data", "operands"),
    [
        (CensoredData.left_censored(X, FIRST), {"a": [3.5, 0, 0, 0]}),
        (CensoredData.right_censored(X, FIRST), {"a": [0, 5, 0, 0]}),
        (CensoredData.right_censored(X, FIRST[::-1]), {"b": [9, 9, 9, 10]}),
        (CensoredData([6, 7, 8], interval=[[0, 4]]), {"a": [3.5, 0, 0, 0]}),
        (CensoredData.left_censored(X, FIRST), {"weights": [2, 1, 1, 1]}),
    ],
)
def test_censored_data_are_refused_where_the_rows_order_matters(data, operands):
    with pytest.raises(ValueError, match=r"does not keep its values' order.* left_censored"):
        an.fit_between(data, **operands)


def test_censored_data_are_taken_where_it_does_not():
    data, a = CensoredData.left_censored(X, FIRST), [0, 5, 0, 6]
    found = an.fit_between(data, a, weights=3)
    limits = [[-inf, 4], [6, 6], [7, 7], [8, 8]]
    assert_allclose(found, true_maximum(limits, a, inf, found), rtol=1e-8)
    assert_allclose(an.fit_between(CensoredData(X), weights=[1, 0, 0, 1]), [6, 2], rtol=1e-13)
    with pytest.raises(ValueError, match="CensoredData has its own censoring"):
        an.fit_between(data, left_censored=FIRST)


def test_only_columns_have_groups():
    with pytest.raises(TypeError, match="by is for pandas and polars"):
        an.fit_between(X, by=[0, 0, 1, 1])


def test_a_distributions_fit_leaves_out_masked_values():
    masked = np.ma.masked_equal([1, 2, 1000, 3], 1000)
    for norm in (an.norm, an.paper.norm):
        assert_allclose(norm.fit(masked), [2, (2 / 3) ** 0.5], rtol=1e-15)
        assert_allclose(norm.fit(data=masked, method="MM"), [2, (2 / 3) ** 0.5], rtol=1e-15)
        assert_allclose(norm.fit_loc_scale(masked), [2, (2 / 3) ** 0.5], rtol=1e-15)
    logs = np.log([1, 2, 3])
    assert_allclose(an.lognorm.fit(masked, floc=0), [logs.std(), 0, np.exp(logs.mean())], 1e-14)
    assert an.lognorm.fit_loc_scale(masked, 1) == stats.lognorm.fit_loc_scale([1, 2, 3], 1)
    assert an.truncnorm.fit(masked) == an.truncnorm.fit([1, 2, 3])
    with pytest.raises(ValueError, match="all of the data are masked"):
        an.norm.fit(masked[2:3])
    plain = stats.norm.fit(masked)
    with an.patch_scipy():
        assert stats.norm.fit(masked) == plain


def test_a_multivariate_fit_leaves_out_a_row_with_a_masked_value():
    x = np.ma.masked_equal([[1, 2], [3, 1], [4, 1000], [2, 6]], 1000)
    for found, true in zip(
        an.multivariate_normal.fit(x), stats.multivariate_normal.fit(x.data[[0, 1, 3]]), strict=True
    ):
        assert_allclose(found, true, rtol=1e-15)
