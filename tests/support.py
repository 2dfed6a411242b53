"""Inputs, exact values and checks that the tests share."""

import inspect
import os
import re
import subprocess
import sys
import textwrap
from functools import cache
from pathlib import Path

import mpmath
import numpy as np
from scipy import special

import approxnorm as an
from approxnorm._math.families.minimax import OUTER_START, knots
from approxnorm._math.families.spline import spline_tables
from approxnorm._methods import DEFINITIONS, FLOAT32_ALLOWANCE
from remembered import remembered
from tools.reference import points as reference
from tools.reference import wide as wide_reference

ROOT = Path(__file__).parent.parent
FORWARD = ("cdf", "sf", "logcdf", "logsf", "pdf", "logpdf")
INVERSE = ("ppf", "isf", "ilogcdf", "ilogsf")
TEN = FORWARD + INVERSE
SPECIAL = ("ndtr", "ndtri", "log_ndtr", "ndtri_exp", "erf", "erfc", "erfinv", "erfcinv")
BOUNDED = ("extended", "precise", "full")
# Each release that stored its pickles in tests/data, with its default method.
DEFAULTS = dict.fromkeys(["0.1.0", "0.2.0", "0.2.1", "0.3.0"], "extended")
DEFAULTS |= dict.fromkeys(["0.4.0", "0.5.0"], "full")


def bound(method, measure, dtype=np.float64):
    extra = getattr(FLOAT32_ALLOWANCE, measure) if dtype == np.float32 else 0
    return getattr(an.METHODS[method], measure) + extra


def equal(count, rho=0.5):
    """The matrix of so many standard variables, whose correlations are all the same."""
    return np.where(np.eye(count, dtype=bool), 1.0, rho)


def by_bits(low, high, count, dtype=np.float64):
    """Positive floats, evenly spread over their bit patterns, so that each binade has its share."""
    integer = np.int64 if dtype == np.float64 else np.int32
    first, last = np.array([low, high], dtype).view(integer)
    drawn = np.random.default_rng(1).integers(first, last, count, dtype=integer)
    return np.sort(np.concatenate([[first, last], drawn]).astype(integer)).view(dtype)


def both_sides(points, dtype=np.float64):
    points = np.asarray(points, dtype)
    return np.concatenate([np.nextafter(points, -np.inf), points, np.nextafter(points, np.inf)])


def joins(method, dtype=np.float64):
    """The |x| at which the method changes piece or row."""
    family, coefficients, _ = DEFINITIONS[method]
    if family == "formula":
        return np.sqrt([piece.u0 for piece in coefficients])
    if family == "minimax":
        # The nearest row is used, so the rows meet half way between the knots.
        tail, *_, quantile = knots(coefficients).values()
        meeting = -special.ndtri([*(quantile[1:] + quantile[:-1])[::8] / 2, quantile[0]])
        outer = -special.ndtri_exp(-OUTER_START)
        return np.sort([*(tail[1:] + tail[:-1]) / 2, tail[-1], *meeting, outer])
    assert family == "spline"
    tables = spline_tables(coefficients[np.dtype(dtype).name], np.dtype(dtype).name)
    return np.concatenate([tables.body.knot, np.sqrt(tables.tail.knot.astype(float))])


def magnitudes(method, dtype=np.float64, count=20_000):
    """|x| down to the smallest normal tail: evenly, by bit pattern, and round each join."""
    end = -special.ndtri(float(np.finfo(dtype).smallest_normal)) - 1e-3
    sizes = joins(method, dtype)
    parts = [
        np.linspace(0, end, count, dtype=dtype),
        by_bits(np.finfo(dtype).smallest_normal, end, count // 4, dtype),
        both_sides(sizes[sizes < end], dtype),
    ]
    return np.unique(abs(np.concatenate(parts)))


def hard_inputs(name, dtype=np.float64):
    """Inputs for one of the ten, over its whole range and outside it."""
    info = np.finfo(dtype)
    ends = [0.0, info.smallest_subnormal, info.smallest_normal, 0.5, 1, 2, info.max, np.inf, np.nan]
    if name in FORWARD:
        at_joins = both_sides([*joins("extended"), 8], dtype)
        sizes = [np.linspace(0, 40, 161), np.geomspace(1e-12, 1e12, 49), at_joins]
    elif name in ("ppf", "isf"):
        near = np.geomspace(1e-15, 0.4, 30)
        sizes = [np.linspace(0, 1, 101), 0.5 - near, 0.5 + near, 1 - near]
    else:
        sizes = [np.linspace(0, 4, 81), np.geomspace(1e-12, 1e12, 97)]
    wide = by_bits(info.smallest_subnormal, info.max, 150, dtype)
    values = np.concatenate([*sizes, wide, ends]).astype(dtype)
    return np.concatenate([values, -values])


def well_conditioned(name, method, x):
    """Without the logs next to the paper's floor, whose inverse float32 cannot pin down."""
    if method == "soranzo-epure" and name.startswith("ilog") and x.dtype == np.float32:
        return x[~(x < -250) | (x < -300)]
    return x


def typical_inputs(name, rng, shape, dtype=np.float64):
    if name in FORWARD:
        return (3 * rng.standard_normal(shape)).astype(dtype)
    p = rng.random(shape)
    return (p if name in ("ppf", "isf") else np.log(p)).astype(dtype)


def exact(function, x):
    """An mpmath function of each float, at 40 digits, rounded to float64."""
    x = np.asarray(x, float)
    name = getattr(function, "__name__", "")
    if function is mp_logcdf or getattr(mpmath, name, None) == function:
        return _exact_by_name(name, x)
    return _exact(function, x.tobytes()).reshape(x.shape)


@remembered
def _exact_by_name(name, x):
    function = mp_logcdf if name == "mp_logcdf" else getattr(mpmath, name)
    return _exact(function, x.tobytes()).reshape(x.shape)


@cache
def _exact(function, data):
    with mpmath.workdps(40):
        return np.array([float(function(mpmath.mpf(x))) for x in np.frombuffer(data).tolist()])


true_values = remembered(reference.exact)


def dense(count):
    """How many values to give `dense_reference`. Without a wide long double it has only mpmath."""
    return count if wide_reference.AVAILABLE else count // 50


def dense_reference(name, method, x):
    """The cdf or the ppf of many values. SciPy is less accurate than "full", so cannot judge it."""
    x = np.asarray(x, float)
    if method != "full":
        return {"cdf": special.ndtr, "ppf": special.ndtri}[name](x)
    if wide_reference.AVAILABLE:
        return wide_reference.values(name, x).astype(float)
    return true_values(name, x)[0]


@cache
def hard_cases(name, dtype, count=1000):
    """Inputs for a function of "full", their true values, and what rounding left of those."""
    x = reference.sample(name, count, dtype)
    return x, *true_values(name, x)


def normal_numbers(name, dtype):
    """Some engines flush subnormal numbers to 0, on the way in or out or in between."""
    x, true, rest = hard_cases(name, dtype)
    least = np.finfo(dtype).smallest_normal
    keep = (abs(x) >= 2 * least) & ((abs(true) >= 2 * least) | (true == 0))
    return x[keep], true[keep], rest[keep]


def assert_within_ulp(found, bound, x, true, rest=0.0):
    errors = reference.errors_in_ulp(np.asarray(found), true, rest)
    assert errors.max() <= bound, f"{errors.max():.2f} ULP at {x[errors.argmax()]!r}"


def mp_logcdf(x):
    if x < -1e6:
        # mpmath's erfc overflows out here, where this asymptote is good to 24 digits.
        return -x * x / 2 - mpmath.log(-x * mpmath.sqrt(2 * mpmath.pi))
    return mpmath.log(mpmath.ncdf(x)) if x < 0 else mpmath.log1p(-mpmath.ncdf(-min(x, 50)))


def assert_same_bits(actual, expected):
    """Equal, with NaN for NaN, and with the same sign for each zero."""
    np.testing.assert_array_equal(actual, expected, strict=True)
    actual, expected = np.asanyarray(actual), np.asanyarray(expected)
    zero = actual == 0
    assert (np.signbit(actual[zero]) == np.signbit(expected[zero])).all(), "a zero's sign differs"


def assert_matches_kernel(actual, name, method, x, loc=0, scale=1, rtol=1e-10):
    """Another engine's results agree with the kernel's, wherever that is well conditioned."""
    expected = getattr(an, name)(x, loc, scale, method=method)
    actual = np.asarray(actual)
    info = np.finfo(expected.dtype)
    # Subnormal results have too few digits to compare, and some engines flush them to 0.
    slack = np.full(expected.shape, 64 * info.smallest_normal)
    # A sum that cancels keeps only the absolute accuracy of its terms.
    if name in INVERSE:
        slack += rtol * np.nan_to_num(abs(np.asarray(loc, float)), posinf=0)
    if name == "logpdf":
        slack += rtol
    with np.errstate(all="ignore"):
        agree = (actual == expected) | (abs(actual - expected) <= rtol * abs(expected) + slack)
    agree = np.where(np.isinf(expected), actual == expected, agree)
    agree |= np.isnan(actual) & np.isnan(expected)
    inputs = np.broadcast_arrays(x, loc, scale)
    rows = np.column_stack([a[~agree] for a in (*inputs, actual, expected)])
    assert agree.all(), f"{name}: x, loc, scale, actual, expected\n{rows[:8]}"


def run_python(code, *options, check=True, **environment):
    """Run code in a new interpreter, where warnings are errors."""
    inherited = {
        name: value
        for name, value in os.environ.items()
        if not name.startswith("APPROXNORM_") and name != "OMP_NUM_THREADS"
    }
    # Collecting garbage, during the large imports and at the exit, takes a third of a short run.
    quick = "import atexit, gc; gc.disable(); atexit.register(gc.freeze)\n"
    done = subprocess.run(
        [sys.executable, "-W", "error", *options, "-c", quick + textwrap.dedent(code)],
        env=inherited | environment,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert not check or done.returncode == 0, done.stderr
    return done


def signature_of(function):
    """As text, without the annotations."""
    parameters = inspect.signature(function).parameters.values()
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters]))


def code_in(page, language="python"):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text("utf-8"), re.S | re.M)


def run_example(name, *arguments, through=()):
    command = [sys.executable, *through, ROOT / "examples" / name, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout
