"""The method "full" and its module, to the last bits, against mpmath."""

import json
import math
from functools import partial

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import approxnorm as an
from approxnorm import full
from approxnorm._math.families import minimax_pieces
from remembered import remembered
from support import (
    ROOT,
    SPECIAL,
    TEN,
    assert_same_bits,
    assert_within_ulp,
    both_sides,
    exact,
    hard_cases,
    joins,
    true_values,
    typical_inputs,
)
from tools.prove.sweep_full import on_active_target
from tools.reference import points as reference
from tools.reference.points import ULP_BOUNDS, ulp_bound

inf, nan = np.inf, np.nan


@pytest.mark.parametrize("name", ULP_BOUNDS)
def test_the_whole_range(target, dtype, name):
    x, *true = hard_cases(name, dtype)
    found = on_active_target(name, x)
    assert found.dtype == dtype
    assert_within_ulp(found, ulp_bound(name, target), x, *true)


@pytest.mark.parametrize("name", ["cdf", "logcdf", "hazard", "erf", "erfc", "erfcx", "ppf"])
def test_where_rows_and_forms_meet(target, dtype, name):
    """A series is at its worst half way between two knots."""
    if name == "ppf":
        sizes = np.outer(2.0 ** np.array([-2, -3, -12, -21, -22]), 1 + np.arange(0, 256, 3) / 256)
        x = np.append(sizes, [0.5 - 2**-10, math.exp(-9)])
    else:
        sizes = (
            [*(np.arange(0, 1536, 11) + 0.5) / 256, 0.5, 6 - 2**-9, 6]
            if "erf" in name
            else joins("full")[::-7]
        )
        x = np.array([*sizes, 8 - 2**-8, *np.negative(sizes)])
    x = both_sides(x, dtype)
    assert_within_ulp(on_active_target(name, x), ulp_bound(name, target), x, *true_values(name, x))


@pytest.mark.parametrize(
    ("name", "pieces"), [("cdf", "tail"), ("erf", "erf"), ("erfc", "erfc"), ("ppf", "quantile")]
)
def test_where_the_pieces_of_avx512_meet(target, name, pieces):
    ends = np.unique(minimax_pieces.ranges(pieces))
    x = both_sides(np.append(ends, 1 - ends if name == "ppf" else -ends), np.float32)
    assert_within_ulp(on_active_target(name, x), ulp_bound(name, target), x, *true_values(name, x))


@pytest.mark.parametrize("name", ["cdf", "erfc", "erfcx", "ppf", "erfinv", "erfcinv"])
@pytest.mark.parametrize("place", [0, 40, 299])
def test_a_value_beyond_the_pieces_changes_no_other(kernel_target, name, place, rng):
    x, function = rng.uniform(0.01, 0.99, 300).astype("f"), partial(on_active_target, name)
    expected = function(x)
    x[place] = {"ppf": 2e-6, "erfcinv": 4e-6, "erfinv": 1 - 4e-6}.get(name, 5.7)
    expected[place] = function(x[[place]])[0]
    assert_same_bits(function(x), expected)


def test_erf_reaches_one_and_never_passes_it(target, dtype):
    found = on_active_target("erf", np.append(np.linspace(3, 6, 30_000), inf).astype(dtype))
    assert found.max() == found[-2] == found[-1] == 1


def test_the_worst_inputs_of_the_sweep(target):
    for case in json.loads((ROOT / "tests/data/full_worst.json").read_text()):
        name, x = case["function"], np.array([case["at"]], case["dtype"])
        found = on_active_target(name, x)
        assert_within_ulp(found, ulp_bound(name, target), x, *true_values(name, x))


@pytest.mark.parametrize(
    ("name", "x", "true"),
    [
        ("cdf", -30, 4.906713927148187e-198),
        ("erfc", 25, 8.300172571196523e-274),
        ("pdf", 35, 3.940396277136024e-267),
        ("hazard", 1e6, 1000000.000001),
    ],
)
def test_the_last_digits_of_a_tail(target, name, x, true):
    x = np.array([x], float)
    assert_within_ulp(on_active_target(name, x), ulp_bound(name, target), x, np.array([true]))


@pytest.mark.parametrize("name", ["ppf", "erfcinv"])
def test_the_inverses_of_subnormal_numbers(target, dtype, name):
    x = np.finfo(dtype).smallest_subnormal * np.array([1, 3, 1001], dtype)
    assert_within_ulp(on_active_target(name, x), ulp_bound(name, target), x, *true_values(name, x))
    assert np.isnan(on_active_target(name, -x)).all()


def test_the_ends_of_hazard_and_erfcx(target, dtype):
    largest = np.finfo(dtype).max
    x = np.array([-inf, -largest, -50, largest, inf, nan], dtype)
    assert_same_bits(full.hazard(x), np.array([0, 0, 0, largest, inf, nan], dtype))
    x = np.array([-inf, -largest, -27, -0.0, 0, inf, nan], dtype)
    assert_same_bits(on_active_target("erfcx", x), np.array([inf, inf, inf, 1, 1, 0, nan], dtype))
    # The last x before erfcx overflows, and the largest float, where it is subnormal.
    x = np.array([-26.628 if dtype == np.float64 else -9.38, largest], dtype)
    assert_within_ulp(
        on_active_target("erfcx", x), ulp_bound("erfcx", target), x, *true_values("erfcx", x)
    )


@pytest.mark.parametrize("name", ["hazard", "erfcx"])
def test_random_bit_patterns(target, dtype, name, rng):
    x = np.frombuffer(rng.bytes(100_000 * np.dtype(dtype).itemsize), dtype)
    with np.errstate(invalid="ignore"):
        found = on_active_target(name, x)
    assert_array_equal(found >= 0, ~np.isnan(x))
    assert_same_bits(
        found[:300], np.array([on_active_target(name, x[k : k + 1])[0] for k in range(300)])
    )


def test_hazard_with_parameters(target, rng):
    x, loc, scale = rng.normal(size=50), rng.normal(size=50), rng.uniform(0.5, 2, 50)
    out = np.empty(50)
    assert full.hazard(x, loc, scale, out=out) is out
    assert_allclose(out, true_values("hazard", (x - loc) / scale)[0] / scale, rtol=4e-15)
    assert np.isnan(full.hazard(1, 0, [0, -1])).all()
    with pytest.raises(ValueError, match="negative"):
        full.hazard(1, scale=-1)


def true_log_mass(a, b):
    with mpmath.workdps(60):
        low, high = map(mpmath.mpf, (a, b) if a <= -b else (-b, -a))
        if -low < 1e-3:
            return mpmath.log(
                (mpmath.erf(high / mpmath.sqrt(2)) - mpmath.erf(low / mpmath.sqrt(2))) / 2
            )
        cdf, logcdf = reference.EXACT["cdf"], reference.EXACT["logcdf"]
        if high > 0:
            return mpmath.log1p(-cdf(low) - cdf(-high))
        return logcdf(high) + mpmath.log(-mpmath.expm1(logcdf(low) - logcdf(high)))


@remembered
def true_masses_and_logs(a, b):
    logs = [true_log_mass(*ends) for ends in zip(a.tolist(), b.tolist(), strict=True)]
    with mpmath.workdps(30):
        return [*map(mpmath.exp, logs)], logs


@pytest.fixture(scope="module", params=[np.float64, np.float32])
def intervals(request):
    """Starts near and far, widths from one float to infinite, and each mass and its logarithm."""
    dtype, rng = request.param, np.random.default_rng(3)
    starts = [rng.uniform(-3, 3, 500), rng.uniform(-39, 39, 500), -np.geomspace(1e-20, 1e18, 200)]
    a = np.tile(np.concatenate(starts), 2).astype(dtype)
    widths = np.append(10 ** rng.uniform(-17, 2, 1200), 10 ** rng.uniform(-3, 1.5, 1200))
    b = np.maximum((a + widths).astype(dtype), np.nextafter(a, dtype(inf)))
    b[::40] = inf
    return a, b, *true_masses_and_logs(a, b)


def test_intervals_of_any_width(target, intervals):
    a, b, masses, logs = intervals
    # In float32 the rounding of x² in a narrow interval's density is what is left.
    close = {"rtol": 1e-12 if a.dtype == np.float64 else 2e-5, "atol": 0}
    for function, true in [(full.prob_between, masses), (full.log_prob_between, logs)]:
        found, normal = function(a, b), abs(true) >= np.finfo(a.dtype).smallest_normal
        assert_allclose(found[normal], true[normal], **close)
        assert (abs(found[~normal]) <= np.finfo(a.dtype).smallest_normal).all()
        assert_same_bits(function(-b, -a), found)
        if target != "off":
            assert_same_bits(np.array([function(*ends) for ends in zip(a, b, strict=True)]), found)


def test_log_prob_between_at_its_edges(target):
    assert full.log_prob_between(41, 42) == pytest.approx(-845.1331046017746, rel=1e-15)
    assert full.log_prob_between(83, 85, 1, 2) == full.log_prob_between(41, 42)
    a, b = [1, 2, inf, -inf, -inf, nan, 0, 1e200], [1, 1, inf, -inf, inf, 0, nan, inf]
    assert_array_equal(full.log_prob_between(a, b), [*[-inf] * 4, 0, nan, nan, -inf])
    assert full.log_prob_between(0, 5e-324) == pytest.approx(-745.3590104545859, rel=1e-15)
    assert full.log_prob_between(1e150, inf) == pytest.approx(-5e299, rel=1e-15)
    assert np.isnan(full.log_prob_between([0, 2], 1, 0, [[0], [-1]])).all()
    assert full.log_prob_between(np.ma.array([0, 1], mask=[0, 1]), inf).mask.tolist() == [0, 1]
    with pytest.raises(ValueError, match="negative"):
        full.log_prob_between(0, 1, scale=-1)
    with pytest.raises(TypeError, match="b must hold real numbers"):
        full.log_prob_between(0, "1")


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_p_values(target, alternative):
    def true_log(z):
        if alternative == "two-sided":
            return mpmath.log(mpmath.erfc(abs(z) / mpmath.sqrt(2)))
        return reference.EXACT["logcdf"](z if alternative == "less" else -z)

    z, rtol = np.linspace(-30, 30, 200), an.METHODS["full"].tail_rel_error
    p, score = (
        exact(lambda z: mpmath.exp(true_log(z)), z),
        exact(lambda z: -true_log(z) / mpmath.ln10, z),
    )
    assert_allclose(full.pvalue(z, alternative=alternative), p, rtol=rtol)
    assert_allclose(full.pvalue(z, alternative=alternative, neglog10=True), score, rtol=rtol)
    back = full.z_from_pvalue(score, alternative=alternative, neglog10=True)
    assert_allclose(back, abs(z) if alternative == "two-sided" else z, rtol=rtol)


def test_the_module_is_the_method(rng):
    for name in TEN:
        x = typical_inputs(name, rng, 20)
        assert_same_bits(getattr(full, name)(x, 1, 2), getattr(an, name)(x, 1, 2, method="full"))
    x = rng.normal(size=(4, 5))
    options = {"offset": 0.5, "axis": 1}
    assert_same_bits(
        full.rank_normalize(x, **options), an.rank_normalize(x, **options, method="full")
    )
    assert_same_bits(full.norm.cdf(x), full.cdf(x))
    assert all(getattr(full, name) is getattr(an.special.using("full"), name) for name in SPECIAL)
