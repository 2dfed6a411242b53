"""Results that fit in a float, though a step on the way to them would not."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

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
