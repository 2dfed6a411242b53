import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import approxnorm as an
from approxnorm import paper
from support import BOUNDED, bound, exact, mp_logcdf
from tools.reference.points import EXACT

inf, nan = np.inf, np.nan
bounded = pytest.mark.parametrize("method", BOUNDED)
alternatives = pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])


@bounded
@pytest.mark.parametrize(
    ("a", "b"), [(10, 11), (30, inf), (-1, 2), (-1e-20, 3e-20), (1e-9, 2e-9), (0.3, 4)]
)
def test_prob_between_keeps_its_relative_accuracy(target, method, a, b):
    with mpmath.workdps(50):
        true = float(mpmath.ncdf(-a) - mpmath.ncdf(-b))
    result = an.prob_between(a, b, method=method)
    assert type(result) is np.float64
    assert result == pytest.approx(true, rel=bound(method, "tail_rel_error"), abs=0)
    assert an.prob_between(-b, -a, method=method) == result


def test_a_narrow_interval_keeps_its_digits(target, method):
    # The mass of one this narrow is its width times the density.
    rel = {"full": 1e-12, "precise": 1e-9}.get(method, 6.5e-3)
    found = an.prob_between(1.7, 1.7 + 1e-13, method=method)
    assert found == pytest.approx(9.397390603370753e-15, rel=rel, abs=0)


def test_an_interval_one_float_wide_is_never_empty(target, method, dtype):
    a = np.linspace(-36, 36, 2000) if dtype == np.float64 else np.linspace(-11, 11, 2000)
    a = np.append(a, np.geomspace(1e-25, 1, 100)).astype(dtype)
    b = np.nextafter(a, dtype(inf))
    assert_allclose(
        an.prob_between(a, b, method=method), (b - a) * an.pdf(a, method=method), rtol=1e-4
    )
    # Standardising would merge these ends.
    assert (an.prob_between(a / 8, np.nextafter(a / 8, dtype(inf)), 3, 7, method=method) > 0).all()


def test_intervals_add_up_on_both_sides_of_the_narrow_limit(target, method):
    for count in (3, 300, 30_000):
        ends = np.linspace(-4, 1, count)
        total = an.prob_between(ends[:-1], ends[1:], method=method).sum()
        assert total == pytest.approx(
            an.cdf(1, method=method) - an.cdf(-4, method=method), rel=1e-9
        )


def test_two_sided_neglog10_keeps_its_digits_near_zero(target, method, dtype):
    z = np.append(np.geomspace(1e-30, 2, 100), 1e-15).astype(dtype)
    true = exact(lambda z: -mpmath.log1p(-mpmath.erf(z / mpmath.sqrt(2))) / mpmath.ln10, z)
    assert true[-1] == pytest.approx(3.465168619524842e-16, rel=float(np.finfo(dtype).eps), abs=0)
    rtol = {"full": 3.6e-15, "precise": 1e-9}.get(method, 1e-3) + 16 * np.finfo("f").eps * (
        dtype == np.float32
    )
    assert_allclose(an.pvalue(-z, neglog10=True, method=method), true, rtol=rtol)
    assert_allclose(
        an.z_from_pvalue(true.astype(dtype), neglog10=True, method=method), z, rtol=rtol
    )


def test_prob_between_with_parameters(target, method, rng):
    (a, b), loc = np.sort(rng.normal(size=(2, 500)), axis=0), rng.normal(size=500)
    true = stats.norm.cdf(b, loc, 2) - stats.norm.cdf(a, loc, 2)
    assert_allclose(
        an.prob_between(a, b, loc, 2, method=method),
        true,
        rtol=0,
        atol=2 * bound(method, "cdf_abs_error"),
    )


def test_prob_between_at_its_edges(target, method):
    a, b = [1, 2, inf, -inf, -inf, nan, 0], [1, 1, inf, -inf, inf, 0, nan]
    assert_array_equal(an.prob_between(a, b, method=method), [0, 0, 0, 0, 1, nan, nan])
    assert np.isnan(an.prob_between([0, 2], 1, 0, [[0], [-1]], method=method)).all()
    x = np.linspace(-9, 9, 5001)
    assert (an.prob_between(x, np.nextafter(x, inf), method=method) >= 0).all()
    with pytest.raises(ValueError, match="scale"):
        paper.prob_between(0, 1, scale=-1)


# SciPy cannot judge "full", whose p-values are in test_full.py.
@pytest.mark.parametrize("method", ["extended", "precise"])
@alternatives
def test_pvalue(target, method, alternative):
    z = np.linspace(-30, 30, 601)
    sides = {
        "two-sided": 2 * stats.norm.sf(abs(z)),
        "less": stats.norm.cdf(z),
        "greater": stats.norm.sf(z),
    }
    options = {"alternative": alternative, "method": method}
    rtol = bound(method, "tail_rel_error")
    assert_allclose(an.pvalue(z, **options), sides[alternative], rtol=rtol)
    assert_allclose(10 ** -an.pvalue(z, neglog10=True, **options), sides[alternative], rtol=rtol)


@alternatives
def test_z_from_pvalue_is_the_inverse(target, method, alternative):
    options = {"alternative": alternative, "method": method}
    z = np.linspace(-3, 3, 61)
    expected = abs(z) if alternative == "two-sided" else z
    for neglog10 in (False, True):
        p = an.pvalue(z, neglog10=neglog10, **options)
        assert_allclose(an.z_from_pvalue(p, neglog10=neglog10, **options), expected, atol=1e-12)


def test_z_of_100_has_a_finite_score_and_comes_back(target, method):
    score = an.pvalue(-100, neglog10=True, method=method)
    assert an.z_from_pvalue(score, neglog10=True, method=method) == pytest.approx(100, rel=1e-12)
    if method in BOUNDED:
        true = -(exact(mp_logcdf, -100.0) + np.log(2)) / np.log(10)
        assert score == pytest.approx(true, rel=1e-4 if method == "extended" else 1e-9)


def test_p_values_at_their_edges(target, method, dtype):
    def check(function, x, expected, **options):
        result = function(np.array(x, dtype), method=method, **options)
        expected = np.array(expected, float if function is an.pvalue else dtype)
        assert_array_equal(result, expected, strict=True)
        assert not np.signbit(result[result == 0]).any()

    check(an.pvalue, [0, inf, -inf, nan], [1, 0, 0, nan])
    check(an.pvalue, [0, inf, nan], [0, inf, nan], neglog10=True)
    check(an.pvalue, [inf, -inf], [0, inf], neglog10=True, alternative="less")
    check(an.z_from_pvalue, [1, 0, 1.5, -0.1, nan], [0, inf, nan, nan, nan])
    check(an.z_from_pvalue, [0, inf, -0.1, nan], [0, inf, nan, nan], neglog10=True)


def test_the_smallest_p_value_has_a_finite_z():
    assert paper.z_from_pvalue(5e-324) == pytest.approx(38.485, abs=0.002)


def test_bad_options():
    with pytest.raises(ValueError, match="'two-sided', 'less', 'greater'"):
        paper.pvalue(1, alternative="both")
    with pytest.raises(TypeError, match="neglog10"):
        paper.z_from_pvalue(1, neglog10="no")
    for offset, error in [(1, ValueError), (-0.1, ValueError), (nan, ValueError), ("0", TypeError)]:
        with pytest.raises(error, match="offset"):
            paper.rank_normalize([1, 2], offset=offset)
    for axis, error in [(1, ValueError), (None, TypeError)]:
        with pytest.raises(error, match="axis"):
            paper.rank_normalize([1, 2], axis=axis)


def exact_scores(x, offset=3 / 8):
    present = ~np.isnan(x)
    scores = np.full(len(x), nan)
    scores[present] = special.ndtri(
        (stats.rankdata(x[present]) - offset) / (present.sum() - 2 * offset + 1)
    )
    return scores


@bounded
@given(
    st.lists(st.sampled_from([nan, -inf, inf, 0.0, -0.0, 1, 2]) | st.floats(), max_size=40),
    st.sampled_from([0, 3 / 8, 0.5]),
)
def test_rank_normalize_agrees_with_rankdata(method, values, offset):
    x = np.array(values, float)
    result = an.rank_normalize(x, offset=offset, method=method)
    assert_allclose(result, exact_scores(x, offset), rtol=0, atol=bound(method, "ppf_abs_error"))
    assert_array_equal(x, values)


@pytest.mark.parametrize("axis", [0, 1, -1])
def test_rank_normalize_along_an_axis(axis, rng):
    x = np.where(rng.random((5, 7, 4)) < 0.2, nan, rng.integers(0, 5, (5, 7, 4)))
    expected = np.apply_along_axis(exact_scores, axis, x)
    assert_allclose(an.rank_normalize(x, axis=axis, method="precise"), expected, atol=1e-10)


@pytest.mark.parametrize("shape", [(700, 200), (40_000, 3)])
def test_rank_normalize_over_several_slabs(shape, rng):
    x = np.where(rng.random(shape) < 0.1, nan, rng.integers(0, 1000, shape))
    expected = np.apply_along_axis(exact_scores, 0, x)
    assert_allclose(an.rank_normalize(x, method="precise"), expected, atol=1e-10)


def test_rank_normalize_in_small_cases(target, method):
    def scores(x):
        return an.rank_normalize(x, method=method)

    pair = [0.589456, -0.589456]
    assert_allclose(scores([8, nan, 3]), [pair[0], nan, pair[1]], atol=1.6e-4)
    assert scores([5]).tolist() == [0]
    assert scores([5, 5, 5]).tolist() == [0, 0, 0]
    assert scores([]).shape == (0,)
    assert scores(np.empty((0, 3))).shape == (0, 3)
    assert scores(np.float32([1, 2])).dtype == np.float32
    for large in (
        np.int64([2**62 + 1, 2**62]),
        np.uint64([2**64 - 1, 2**64 - 2]),
        [10**30 + 1, 10**30],
        [True, False],
    ):
        assert_allclose(scores(large), pair, atol=1.6e-4)
    assert_allclose(scores([2**60 + 1, 2**60, nan]), [*pair, nan], atol=1.6e-4)
    masked = scores(np.ma.array([8, 100, 3], mask=[0, 1, 0]))
    assert masked.mask.tolist() == [False, True, False]
    assert_allclose(masked.compressed(), pair, atol=1.6e-4)


def test_a_subnormal_p_value_is_not_rounded_by_halving(target, dtype):
    p = np.finfo(dtype).smallest_subnormal * np.array([1, 3, 1001], dtype)
    with mpmath.workdps(40):
        true = [float(-EXACT["ppf"](mpmath.mpf(each) / 2)) for each in p.tolist()]
    assert_allclose(an.full.z_from_pvalue(p), true, rtol=4 * np.finfo(dtype).eps)


def test_the_top_scores_mirror_the_bottom_ones(method):
    scores = an.rank_normalize(np.arange(10**5 + 1), method=method)
    assert_array_equal(scores, -scores[::-1])
    assert not np.signbit(scores[50_000])


def test_the_top_score_of_a_million():
    assert_allclose(an.full.rank_normalize(np.arange(10**6))[-1], 4.847542961156085, rtol=4e-16)


@pytest.mark.parametrize("z", [np.float32(15), np.float32([15]), np.ma.array([15], dtype="e")])
def test_a_p_value_of_a_narrow_float_does_not_underflow(target, z):
    found = an.pvalue(z)
    assert found.dtype == np.float64
    assert_allclose(found, 7.341932398625502e-51, rtol=1e-15)


def test_two_sided_scores_across_their_branches(target):
    z = np.concatenate([np.linspace(0.01, 3, 300), np.linspace(36, 40, 60), [1e3, 1e100]])
    true = exact(lambda z: -(mp_logcdf(-z) + mpmath.ln2) / mpmath.ln10, z)
    assert_allclose(an.pvalue(z, neglog10=True), true, rtol=2e-15)
    assert_allclose(an.z_from_pvalue(true, neglog10=True), z, rtol=2e-15)


@alternatives
def test_no_score_is_minus_zero_and_no_p_value_is_negative(target, method, alternative):
    options = {"alternative": alternative, "method": method}
    assert not np.signbit(an.pvalue([-inf, -50, 0, 50, inf], neglog10=True, **options)).any()
    assert np.isnan(an.z_from_pvalue([-5e-324, -1e-300], **options)).all()
