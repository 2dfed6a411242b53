"""Results that fit in a float, though a step on the way to them would not."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import approxnorm as an
from extreme_cases import CASES, true_value

inf, nan = np.inf, np.nan


@pytest.mark.parametrize(("name", "operands"), CASES[np.float64], ids=str)
def test_in_float64(target, name, operands):
    function, true = getattr(an, name), true_value(name, operands)
    assert_allclose(function(*operands), true, rtol=1e-12)
    # Among ordinary rows, which must stay as they are.
    ordinary = [0.25, 0.5, 0.75, 0.125, 2.0][-len(operands) :]
    ordinary = sorted(ordinary[:-2]) + ordinary[-2:]
    columns = np.array([ordinary] * 300 + [operands] + [ordinary] * 3, float).T.copy()
    found = function(*columns)
    assert_allclose(found[300], true, rtol=1e-12)
    assert_array_equal(np.delete(found, 300), function(*ordinary))


@pytest.mark.parametrize(("name", "operands"), CASES[np.float32], ids=str)
def test_in_float32(target, name, operands):
    narrow = np.float32(operands)
    found = getattr(an, name)(*narrow[:, None])
    assert found.dtype == np.float32
    assert_allclose(found, true_value(name, narrow.tolist()), rtol=5e-5)


def test_pythons_own_integers(target):
    assert_allclose(an.sf(10**308, -(10**308), 1e308), 0.02275013194817921, rtol=1e-14)
    operands = (-(10**308), 15 * 10**307, 10**308, 10**308)
    for name in ("prob_between", "mean_between"):
        assert_allclose(getattr(an, name)(*operands), true_value(name, operands), rtol=1e-13)


def test_a_variance_whose_standard_one_underflows(target):
    """These are a uniform and an exponential distribution, both on a scale of 1."""
    found = an.truncnorm.var([0, 1e200, 0], [1e-200, inf, inf], 0, [1e200, 1e200, 1])
    assert_allclose(found, [1 / 12, 1, 1 - 2 / np.pi], rtol=1e-13)


def test_a_share_of_an_interval_with_more_digits_than_a_float(target):
    shares = [1 - Decimal("1e-20"), Decimal("0.25"), Decimal(1), Decimal(0)]
    true = [stats.norm.isf(5e-21), stats.norm.isf(0.375), inf, 0]
    assert_allclose(an.ppf_between(shares, 0, inf), true, rtol=1e-14)
    for share in (Decimal("1e-400"), 1 - Fraction(1, 10**400)):
        with pytest.raises(ValueError, match="e-308 to 0 or 1"):
            an.ppf_between(share, -inf, inf)


def test_the_result_may_overwrite_the_scale(target):
    scale = np.full(9, 1e-170)
    true = true_value("pdf", (4.5e-169, 0, 1e-170))
    assert_allclose(an.pdf(4.5e-169, 0, scale, out=scale), true, rtol=1e-12)


def test_the_densities_of_the_relatives(target):
    true = true_value("pdf", (4.5e-169, 0, 1e-170))
    assert_allclose(an.truncnorm.pdf(4.5e-169, 0, inf, 0, 1e-170), 2 * true, rtol=1e-12)


def test_expected_excess_with_no_uncertainty(target, dtype):
    x, loc = np.array([[0, 0, 1, 2, nan, 0, -inf], [1, 2, 1, 1, 1, nan, 0]], dtype)
    true = [0, np.log(2), -inf, -inf, nan, nan, inf]
    for scale in (0, np.zeros(7, dtype)):
        assert_allclose(an.log_expected_excess(x, loc, scale), true, rtol=2 * np.finfo(dtype).eps)
    assert an.log_expected_excess(0, 1, 0) == 0
    assert np.isnan(an.log_expected_excess(x, loc, np.full(7, -1, dtype))).all()
