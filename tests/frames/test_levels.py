"""A parameter that has some levels of a MultiIndex is spread over the others."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import approxnorm as an
from support import equal


@pytest.fixture
def panel(rng):
    levels = {"firm": [*"cab"], "region": [1, 0], "year": range(2020, 2024)}
    index = pd.MultiIndex.from_product(levels.values(), names=levels)
    return pd.DataFrame(rng.normal(size=(24, 2)), index, ["x", "y"]).sample(frac=1, random_state=0)


def by_transform(data, groups):
    return stats.norm.cdf(data, groups.transform("mean"), groups.transform("std"))


@pytest.mark.parametrize("by", ["firm", "year", ["firm", "year"], ["year", "region"]], ids=str)
def test_the_statistics_of_groups(panel, by):
    for data in (panel["x"], panel):
        groups = data.groupby(by)
        found = data.approxnorm.cdf(groups.mean(), groups.std()[::-1])
        assert found.index.equals(data.index)
        assert_allclose(found, by_transform(data, groups), rtol=1e-13)


def test_a_series_along_either_axis_of_a_frame(panel):
    groups = panel["x"].groupby("firm")
    true = stats.norm.cdf(panel.sub(groups.transform("mean"), axis=0))
    assert_allclose(panel.approxnorm.cdf(groups.mean(), axis="index"), true, rtol=1e-13)
    assert_allclose(an.cdf(panel.T, groups.mean()), true.T, rtol=1e-13)


def test_levels_that_are_categories_numbered_or_missing():
    firms = pd.Categorical(["b", None, "a", "b"], categories=[*"bza"])
    x = pd.Series([1, 5, 7, 3], pd.MultiIndex.from_arrays([firms, range(4)], names=[1, 0]))
    means = pd.Series([7, 5, 2, 99], pd.Index(["a", np.nan, "b", "other"], name=1))
    assert_allclose(an.cdf(x, means), stats.norm.cdf([-1, 0, 0, 1]), rtol=1e-14)


def test_groups_for_ranks(panel):
    sector = pd.Series(["s", "t", "s"], pd.Index([*"abc"], name="firm"))
    by_row = sector[panel.index.get_level_values("firm")].to_numpy()
    assert an.rank_normalize(panel, by=sector).equals(an.rank_normalize(panel, by=by_row))


def test_what_cannot_be_spread(panel):
    x = panel["x"]
    means = x.groupby("firm").mean()
    two = x.groupby(["firm", "year"]).mean()
    for loc, message in [
        (means.drop("b"), r"loc has no value for the label\(s\) \['b'\]"),
        (two.drop(("a", 2021)), r"no value for the label\(s\) \[\('a', 2021\)\]"),
        (means.rename_axis(None), "give its index the name of their level"),
        (means.rename_axis("company"), "give its index the name of their level"),
        (two.rename_axis(["firm", None]), "has the levels"),
        (two.rename_axis(["firm", "month"]), "has the levels"),
        (x.droplevel(["region", "year"]), "repeats the label"),
    ]:
        with pytest.raises(ValueError, match=message):
            x.approxnorm.cdf(loc)
    with pytest.raises(ValueError, match="has the levels"):
        x.rename_axis(["firm", "firm", "year"]).approxnorm.cdf(means)
    with pytest.raises(ValueError, match="has the levels"):
        means.approxnorm.cdf(two)


def test_a_matrix_is_not_spread():
    variables = pd.MultiIndex.from_product([[*"ab"], [1, 2]], names=["asset", "time"])
    assets = pd.Index([*"ab"], name="asset")
    with pytest.raises(ValueError, match="cov must have all of the variables' levels"):
        an.joint.prob_between(0, pd.Series(1.0, variables), pd.DataFrame(equal(2), assets, assets))
