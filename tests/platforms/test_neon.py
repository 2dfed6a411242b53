"""The kernel, cross-compiled for 64-bit Arm and run under QEMU."""

import subprocess

import numpy as np
import pytest
import pythran
from numpy.testing import assert_allclose

import approxnorm as an
from approxnorm._backend.ufuncs import describe_for_kernel, get, pack
from approxnorm._math.records import RECORDS
from approxnorm._methods import DEFINITIONS
from functions import PUBLIC, public, typical_operands
from support import (
    ROOT,
    SPECIAL,
    TEN,
    assert_matches_kernel,
    assert_within_ulp,
    bound,
    dense_reference,
    hard_cases,
    hard_inputs,
    magnitudes,
    well_conditioned,
)
from tools.include_functions import includes
from tools.reference.points import ULP_BOUNDS

KERNEL = ROOT / "src/approxnorm/_kernel"


@pytest.fixture(scope="module")
def on_neon(tmp_path_factory):
    directory = tmp_path_factory.mktemp("neon")
    program, coefficients, data = (directory / name for name in ("run_kernel", "method", "input"))
    flags = "-std=c++17 -O3 -static -Wall -Wextra -Werror -Wno-psabi -ffp-contract=off"
    flags += " -DAPPROXNORM_TARGET=baseline"
    sources = [
        ROOT / "tests/platforms/run_kernel.cpp",
        KERNEL / "runtime/target.cpp",
        KERNEL / "runtime/method.cpp",
    ]
    (directory / "all_functions.hpp").write_text(includes())
    headers = ["-I", KERNEL, "-I", directory, "-isystem", pythran.get_include()]
    subprocess.run(
        ["aarch64-linux-gnu-g++", *flags.split(), *headers, *sources, "-o", program], check=True
    )

    def run(name, method, x, *others):
        function = RECORDS[name]
        operands = [x, *others, 0, 1][: len(function.roles)]
        coefficients.write_bytes(pack(method, x.dtype.name))
        data.write_bytes(np.array(np.broadcast_arrays(*operands), x.dtype).tobytes())
        family = DEFINITIONS[method].family
        words = map(str, [x.itemsize, family, *describe_for_kernel(function, method)])
        done = subprocess.run(
            ["qemu-aarch64", program, coefficients, data, *words], capture_output=True, check=True
        )
        assert b"neon" in done.stderr
        return np.frombuffer(done.stdout, x.dtype)

    return run


def test_it_agrees_with_this_machine(on_neon, method, dtype):
    rtol = 1e-11 if dtype == np.float64 else 5e-5
    for name in TEN:
        x = well_conditioned(name, method, hard_inputs(name, dtype))
        for parameters in [(0, 1), (0.25, 2), (0, 2.0**127)]:
            found = on_neon(name, method, x, *parameters)
            assert_matches_kernel(found, name, method, x, *parameters, rtol=rtol)
    for name in SPECIAL:
        x = hard_inputs("ppf", dtype)
        expected = getattr(an.special.using(method), name)(x)
        assert_allclose(
            on_neon(name, method, x), expected, rtol=rtol, atol=np.finfo(dtype).smallest_normal
        )


def test_the_bounds(on_neon, method, dtype):
    x = -magnitudes(method, dtype)
    tail, true = on_neon("cdf", method, x), dense_reference("cdf", method, x)
    assert abs(tail - true).max() <= bound(method, "cdf_abs_error", dtype)
    assert abs(tail / true - 1).max() <= bound(method, "tail_rel_error", dtype)
    p = true.astype(dtype)
    assert abs(on_neon("ppf", method, p) - dense_reference("ppf", method, p)).max() <= bound(
        method, "ppf_abs_error", dtype
    )


@pytest.mark.parametrize("name", ULP_BOUNDS)
def test_full_to_the_last_bits(on_neon, dtype, name):
    x, *true = hard_cases(name, dtype)
    assert_within_ulp(on_neon(name, "full", x), ULP_BOUNDS[name], x, *true)


@pytest.mark.parametrize("name", ["prob_between", "log_prob_between"])
def test_intervals(on_neon, dtype, name):
    a = np.append(hard_inputs("cdf", dtype), 1 - np.geomspace(1e-7, 1, 50, dtype=dtype))
    expected = getattr(an.full, name)(a, 1.0)
    assert_allclose(
        on_neon(name, "full", a, 1), expected, rtol=1e-12 if dtype == np.float64 else 1e-5
    )


@pytest.mark.parametrize(
    "name", [*RECORDS["pvalue"].variants.values(), *RECORDS["z_from_pvalue"].variants.values()]
)
def test_p_values(on_neon, dtype, name):
    x, rtol = np.geomspace(1e-6, 0.99, 99, dtype=dtype), 1e-12 if dtype == np.float64 else 1e-4
    assert_allclose(on_neon(name, "full", x), get(name, "full")(x), rtol=rtol)


@pytest.mark.parametrize("record", [r for r in PUBLIC if r.in_kernel], ids=lambda r: r.name)
def test_every_function(on_neon, dtype, record):
    operands, rtol = typical_operands(record, 99, dtype), 1e-12 if dtype == np.float64 else 1e-4
    found = on_neon(record.name, "full", *operands)
    assert_allclose(found, public(record)(*operands), rtol=rtol, atol=rtol / 100)
