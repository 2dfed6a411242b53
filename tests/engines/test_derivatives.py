"""The first three derivatives in torch and JAX, against mpmath."""

import itertools
from functools import partial

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

import approxnorm as an
import hessians
from functions import PUBLIC
from remembered import remembered
from tools.reference.points import EXACT

# The rules are the same in every mode, so a sample keeps their whole grid in the quickest one.
pytestmark = [pytest.mark.rotates("mode", "dtype"), pytest.mark.keeps(mode=["torch reverse"])]
inf = np.inf
# The bounds of docs/engines.md, for the first, second and third derivative.
BOUNDS = {np.float64: (1e-12, 1e-11, 1e-10), np.float32: (1e-4, 1e-4, 3e-4)}
PRECISE_QUANTILES = 1e-8
LOC, SCALE = 0.5, 2.0
PADDED_LENGTH = 48


def by_torch_reverse(function):
    def derivative(x):
        x = x if x.requires_grad else x.requires_grad_()
        y = function(x)
        if not y.requires_grad:
            return torch.zeros_like(x)
        return torch.autograd.grad(y.sum(), x, create_graph=True, materialize_grads=True)[0]

    return derivative


MODES = {
    "torch reverse": (torch.tensor, by_torch_reverse),
    "torch's operations reverse": (torch.tensor, by_torch_reverse),
    "torch forward": (
        torch.tensor,
        lambda f: lambda x: torch.func.jvp(f, (x,), (torch.ones_like(x),))[1],
    ),
    "jax reverse": (jnp.asarray, lambda f: jax.grad(lambda x: f(x).sum())),
    "jax forward": (jnp.asarray, lambda f: lambda x: jax.jvp(f, (x,), (jnp.ones_like(x),))[1]),
}
modes = pytest.mark.parametrize("mode", MODES)


def derivatives(mode, function, operands, place, count=3):
    """With respect to one operand, element by element."""
    convert, differentiate = MODES[mode]
    # JAX compiles each operation anew for each shape, so every test uses the same length.
    length = len(operands[0])
    assert length <= PADDED_LENGTH
    operands = [np.resize(operand, PADDED_LENGTH) for operand in operands]
    arrays = [convert(operand) for operand in operands]

    def derivative(value):
        return function(*arrays[:place], value, *arrays[place + 1 :])

    for _ in range(count):
        derivative = differentiate(derivative)
        found = derivative(convert(operands[place]))
        yield np.asarray(found.detach() if "torch" in mode else found)[:length]


def located(standard):
    return lambda x, loc, scale: standard((x - loc) / scale)


def stretched(standard):
    return lambda p, loc, scale: loc + scale * standard(p)


def mass(a, b, loc, scale):
    low, high = (a - loc) / scale, (b - loc) / scale
    low, high = (-high, -low) if low > 0 else (low, high)
    return mp.ncdf(high) - mp.ncdf(low)


def two_sided_log(z):
    return -(mp.ln2 + EXACT["logcdf"](-abs(z))) / mp.ln10


TRUE = {
    "cdf": located(EXACT["cdf"]),
    "sf": located(lambda z: EXACT["cdf"](-z)),
    "logcdf": located(EXACT["logcdf"]),
    "logsf": located(lambda z: EXACT["logcdf"](-z)),
    "pdf": lambda x, loc, scale: EXACT["pdf"]((x - loc) / scale) / scale,
    "logpdf": lambda x, loc, scale: EXACT["logpdf"]((x - loc) / scale) - mp.log(scale),
    "hazard": lambda x, loc, scale: EXACT["hazard"]((x - loc) / scale) / scale,
    "ppf": stretched(EXACT["ppf"]),
    "isf": stretched(lambda p: -EXACT["ppf"](p)),
    "ilogcdf": stretched(EXACT["ilogcdf"]),
    "ilogsf": stretched(lambda log_p: -EXACT["ilogcdf"](log_p)),
    "prob_between": mass,
    "log_prob_between": lambda *operands: mp.log(mass(*operands)),
    "pvalue two-sided False": lambda z: 2 * EXACT["cdf"](-abs(z)),
    "pvalue less False": EXACT["cdf"],
    "pvalue two-sided True": two_sided_log,
    "pvalue greater True": lambda z: -EXACT["logcdf"](-z) / mp.ln10,
    "z_from_pvalue two-sided False": lambda p: -EXACT["ppf"](p / 2),
    "z_from_pvalue greater False": lambda p: -EXACT["ppf"](p),
    "z_from_pvalue two-sided True": lambda s: -EXACT["ilogcdf"](-s * mp.ln10 - mp.ln2),
    "z_from_pvalue less True": lambda s: EXACT["ilogcdf"](-s * mp.ln10),
}


def test_every_function_has_a_true_value():
    assert {case.split()[0] for case in [*TRUE, *hessians.CASES]} == {
        record.name for record in PUBLIC
    }


def operands_for(case, dtype):
    """Numbers with few bits, so that standardising rounds nothing."""
    name, wide = case.split()[0], dtype == np.float64
    sizes = np.array(
        [0.25, 1.25, 1.875, 2.125, 3.5, 4.875, 5.125, 7.984375, 8.125, 33 if wide else 11.5]
    )
    if "log" in name or name == "hazard" or case.endswith("True"):
        sizes = np.append(sizes, [50, 3000, 2**30 if wide else 2**14])
    if name.endswith("between"):
        starts = [-9, -3, -0.75, -(2**-7), 0.25, 2.5, 6] + ([41, -1000] if "log" in name else [])
        a, widths = np.array([*itertools.product(starts, [2**-11, 2**-6, 0.25, 1, 20])]).T
        columns = [LOC + SCALE * a, LOC + SCALE * (a + widths)]
    elif name.startswith("ilog") or (name == "z_from_pvalue" and case.endswith("True")):
        logs = np.array([1e-30 if wide else 1e-9, 1e-3, 0.25, 0.7, 3, 30, 1e3, 1e9])
        columns = [-logs if name.startswith("ilog") else logs]
    elif name in ("ppf", "isf", "z_from_pvalue"):
        columns = [np.array([1e-90 if wide else 1e-11, 1e-7, 1e-3, 0.2, 0.45, 0.7, 1 - 2**-20])]
    else:
        z = np.concatenate([-sizes, sizes])
        columns = [z if name == "pvalue" else LOC + SCALE * z]
    parameters = [] if "pvalue" in name else [LOC, SCALE]
    return [np.array(each, dtype) for each in np.broadcast_arrays(*columns, *parameters)]


@remembered
def true_derivatives(case, dtype, place):
    """By central differences at 330 digits, which is enough for a cdf of 1 − 1e-240."""
    rows = []
    with mp.workdps(330):
        for row in np.array(operands_for(case, dtype), float).T:
            at = [*map(mp.mpf, row)]
            step = (abs(at[place]) or 1) / mp.mpf(10) ** (18 if len(row) == 4 else 14)
            step *= (
                min(1, 1 - at[0])
                if case.split()[0] in ("ppf", "isf", "z_from_pvalue") and 0 < at[0] < 1
                else 1
            )
            f = {
                k: TRUE[case](*at[:place], at[place] + k * step, *at[place + 1 :])
                for k in range(-2, 3)
            }
            differences = [
                (f[1] - f[-1]) / 2,
                f[1] - 2 * f[0] + f[-1],
                (f[2] - f[-2]) / 2 - (f[1] - f[-1]),
            ]
            differences = [0 if abs(d) < abs(f[0]) / 10**320 else d for d in differences]
            rows.append([float(d / step ** (n + 1)) for n, d in enumerate(differences)])
    return np.array(rows).T


def errors(mode, case, method, dtype):
    """For each operand and order, the relative errors."""
    name, *options = case.split()
    named = {"alternative": options[0], "neglog10": options[1] == "True"} if options else {}
    function = (
        getattr(an.full, name) if method == "full" else partial(getattr(an, name), method=method)
    )
    operands = operands_for(case, dtype)
    for place in range(len(operands)):
        true = true_derivatives(case, dtype, place)
        for order, found in enumerate(
            derivatives(mode, partial(function, **named), operands, place)
        ):
            assert found.dtype == dtype
            size = abs(true[order])
            if len(operands) == 4:
                # An interval's derivative may be near a zero, where the one below sets the scale.
                size = np.maximum(size, abs(true[max(order - 1, 0)]))
            floor = np.finfo(dtype).smallest_normal * 1e9
            yield place, order, abs(found - true[order]) / (size + floor)


@modes
@pytest.mark.parametrize("case", TRUE)
def test_full(mode, case, dtype):
    for place, order, found in errors(mode, case, "full", dtype):
        assert found.max() <= BOUNDS[dtype][order], (place, order, found.argmax())


@pytest.mark.parametrize(
    ("mode", "case"),
    [
        (mode, case)
        for mode, case in itertools.product(MODES, TRUE)
        # The rules are those of "full", and JAX is slow to compile them.
        if case not in ("hazard", "log_prob_between") and (mode != "jax forward" or "cdf" in case)
    ],
)
def test_precise(mode, case, dtype):
    is_quantile = case.startswith(("ppf", "isf", "ilog", "z_from"))
    for place, order, found in errors(mode, case, "precise", dtype):
        bound = max(BOUNDS[dtype][order], PRECISE_QUANTILES * is_quantile)
        assert found.max() <= bound, (place, order, found.argmax())


@modes
def test_the_cases_that_had_the_wrong_sign(mode):
    logcdf = partial(an.logcdf, method="precise")
    _, second = derivatives(mode, logcdf, [np.float32([-7.99])], 0, 2)
    *_, third = derivatives(mode, logcdf, [np.float64([-5])], 0)
    assert_allclose([second[0], third[0]], [-0.985642, 0.010825765], rtol=1e-6)


@modes
def test_orders_beyond_the_third(mode):
    *_, fifth = derivatives(mode, an.full.cdf, [np.array([-1.5, 7.0])], 0, 5)
    assert_allclose(fifth, [float(mp.diff(mp.npdf, z, 4)) for z in (-1.5, 7)], rtol=1e-13)


@modes
@pytest.mark.parametrize("method", ["extended", "soranzo-epure", "winitzki"])
@pytest.mark.parametrize("name", ["cdf", "logcdf", "logsf"])
def test_a_formula_keeps_the_derivatives_of_its_own_cdf(mode, method, name):
    z, step = np.array([-300, -20, -5, -1.3, -0.01, 0.2, 2, 9, 25]), 1e-5
    function = partial(getattr(an, name), method=method)
    below, at, above = (list(derivatives(mode, function, [z + k * step], 0)) for k in (-1, 0, 1))
    for order in (1, 2):
        slope = (above[order - 1] - below[order - 1]) / (2 * step)
        assert (abs(at[order] - slope) <= 1e-4 * abs(slope) + 1e-9 * abs(at[order - 1])).all()


@modes
@pytest.mark.parametrize(
    ("name", "operands"),
    [
        *((name, (x, 0, 1e-20)) for name, x in [("logcdf", 1), ("logsf", -1), ("pdf", 1)]),
        *((name, (x, 0, 1e-30)) for name in ("cdf", "sf") for x in (-1e30, 1e30)),
        *((name, (inf, 0, 1)) for name in ("cdf", "logcdf", "pdf")),
        ("logsf", (-inf, 0, 1e-20)),
        ("prob_between", (-inf, inf, 0, 1)),
        ("prob_between", (1, inf, 0, 1e-20)),
        ("prob_between", (inf, inf, 0, 1)),
        ("prob_between", (2, 1, 0, 1)),
        ("pvalue", (-inf,)),
        # These results are infinite, and a caller may mask them out.
        *((name, (-inf, 0, 1)) for name in ("logcdf", "logpdf")),
    ],
)
@pytest.mark.parametrize("method", ["extended", "full"])
def test_a_derivative_that_is_zero_is_not_nan(mode, method, name, operands):
    arrays = [np.float32([operand]) for operand in operands]
    for place in range(len(arrays)):
        found = derivatives(mode, partial(getattr(an, name), method=method), arrays, place, 2)
        assert np.ravel(list(found)).tolist() == [0, 0]


@modes
@pytest.mark.parametrize("scale", [1, 1e-20])
def test_an_interval_with_an_infinite_end(mode, dtype, scale):
    """It is then a tail, whose derivatives the tests above have checked."""
    a, loc, scales = np.array([[-1e9, -3, 0, 2, 60], [0] * 5, [1] * 5], dtype) * dtype(scale)
    for interval, tail in [("prob_between", "sf"), ("log_prob_between", "logsf")]:
        for place, twin in [(0, 0), (1, None), (2, 1), (3, 2)]:
            operands = [a, np.full_like(a, inf), loc, scales]
            (found,) = derivatives(mode, getattr(an.full, interval), operands, place, 1)
            (expected,) = derivatives(mode, getattr(an.full, tail), [a, loc, scales], twin or 0, 1)
            assert np.isfinite(found).all()
            assert_allclose(found, expected * (twin is not None), rtol=1e-5)


@modes
@pytest.mark.parametrize("name", ["ppf", "isf", "ilogcdf"])
def test_an_infinite_quantile_can_be_masked_out(mode, method, name):
    ends = np.array([-inf, 0] if name == "ilogcdf" else [0.0, 1])
    function = partial(getattr(an, name), method=method)
    for place, expected in enumerate([0, 1, 0]):
        (found,) = derivatives(mode, function, [ends, np.zeros(2), np.ones(2)], place, 1)
        assert found.tolist() == [expected] * 2
