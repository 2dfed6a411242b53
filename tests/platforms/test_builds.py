"""Other compilers, and x86 processors older and newer than this one."""

import os
import platform
import shutil
import subprocess
import sys

import numpy as np
import pytest
import pythran

from approxnorm._backend import runtime
from support import ROOT, run_python
from tools.include_functions import includes

MAIN_JOB = """
import approxnorm as an, numpy as np
x = np.linspace(-30, 3, 1001)
for method in an.METHODS:
    assert abs(an.ppf(an.cdf(x, method=method), method=method) - x).max() < 1e-12
    assert abs(an.cdf(x.astype("f"), method=method) - an.cdf(x, method=method)).max() < 3e-7
an.show_config()
"""


EVERY_FUNCTION = """
import numpy as np
from approxnorm import show_config
from approxnorm._backend import ufuncs
from approxnorm._math.records import all_records

rng, results = np.random.default_rng(0), {}
for dtype, bits in [("f8", "u8"), ("f4", "u4")]:
    def values(n=4999):
        parts = [4 * rng.normal(size=n), rng.random(n), rng.uniform(-40, 40, n), [0, 1, np.inf]]
        any_bits = rng.integers(0, np.iinfo(bits).max, n, bits).view(dtype)
        return np.concatenate([*(np.array(part, dtype) for part in parts), any_bits])

    for record in filter(lambda record: record.in_kernel, all_records()):
        for method in record.methods:
            function, operands = ufuncs.get(record.name, method), [values() for _ in record.roles]
            if dtype == "f8" or function.ntypes == 2:
                standard = [*operands[:-2], 0, 1] if record.has_loc_and_scale else operands
                found = [function(*each, dtype=dtype) for each in (operands, standard)]
                results[f"{record.name} {method} {dtype}"] = found
np.savez(PATH, **results)
show_config()
"""


def install(directory, *setup_args, **variables):
    # As deep in the tree as the Makefile's folder, so that ccache sees the same commands.
    build = ROOT / "build" / f"kernel-{directory.name}"
    shutil.rmtree(build, ignore_errors=True)
    options = ["--no-deps", "--no-build-isolation", f"-Cbuild-dir={build}"]
    options += ["-Csetup-args=-Dkernel=enabled"]
    options += [f"-Csetup-args={argument}" for argument in setup_args]
    command = [sys.executable, "-m", "pip", "install", ROOT, "--target", directory, *options]
    subprocess.run(command, env=os.environ | variables, check=True)


@pytest.mark.parametrize("compiler", ["g++", "clang++"])
def test_the_kernel_builds_without_warnings_and_passes(tmp_path, compiler):
    install(tmp_path, "--werror", CXX=f"ccache {compiler}")
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    assert (
        str(tmp_path)
        in run_python("import approxnorm; print(approxnorm)", PYTHONPATH=str(tmp_path)).stdout
    )
    tests = [ROOT / "tests/core" / f"test_{name}.py" for name in ("identities", "edges", "layouts")]
    # `make test` runs the whole matrix on GCC's code.
    options = ["-q", "-k", "not off", *(["--sample-matrix"] if compiler == "g++" else [])]
    subprocess.run([sys.executable, "-m", "pytest", *options, *tests], env=environment, check=True)


@pytest.fixture(scope="module")
def with_emulated_avx512(tmp_path_factory):
    """The variables of a process whose target "avx2" runs the code for AVX-512."""
    if "avx2" not in runtime.TARGETS:
        pytest.skip("emulates AVX-512 with AVX2")
    site = tmp_path_factory.mktemp("emulated")
    install(site, "--werror", CXX=str(ROOT / "tests/platforms/emulate_avx512.sh"))
    return {"PYTHONPATH": str(site)}


# In float32, AVX-512 takes these from its own pieces, or builds them on functions that it does.
FROM_PIECES = """
    cdf sf ppf isf ndtr ndtri erf erfc erfcx erfinv erfcinv
    prob_between log_prob_between ppf_between log_expected_excess
    p_of_two_tails p_of_lower_tail p_of_upper_tail score_of_two_tails
    two_tails_from_p lower_tail_from_p upper_tail_from_p two_tails_from_score
"""


def test_the_code_for_avx512_gives_the_results_of_avx2(tmp_path, with_emulated_avx512):
    """So the bounds that are measured on AVX2 hold there too, whichever CPU runs the tests."""

    def results(instructions, **variables):
        path = tmp_path / "results.npz"
        code = f"PATH = {str(path)!r}{EVERY_FUNCTION}"
        assert instructions in run_python(code, APPROXNORM_SIMD="avx2", **variables).stdout
        with np.load(path) as stored:
            return dict(stored)

    emulated, native = results("avx512", **with_emulated_avx512), results("+avx2")
    assert len(native) > 200
    different = {
        case for case in native if not np.array_equal(emulated[case], native[case], equal_nan=True)
    }
    assert different == {f"{name} full f4" for name in FROM_PIECES.split()}
    for case in different:
        np.testing.assert_array_equal(np.isnan(emulated[case]), np.isnan(native[case]), case)


def test_the_pieces_of_avx512_meet_the_bounds(with_emulated_avx512):
    names = ("full", "edges", "layouts", "identities", "truncated", "scores")
    tests = [ROOT / "tests/core" / f"test_{name}.py" for name in names]
    cases = "avx2 and (test_full.py or test_truncated.py or full) and not float64"
    sweep = ["-m", "tools.prove.sweep_full", "--target", "avx2", "--every", "499"]
    for arguments in (["-m", "pytest", "-q", "-k", cases, *tests], sweep):
        subprocess.run(
            [sys.executable, *arguments],
            env=os.environ | with_emulated_avx512,
            cwd=ROOT,
            check=True,
        )


def test_boxes_on_avx512_agree_with_their_twin(with_emulated_avx512):
    tests = [
        "-k",
        "avx2",
        *(ROOT / f"tests/core/test_joint_{each}.py" for each in ("gradient", "truncated", "gibbs")),
    ]
    environment = os.environ | with_emulated_avx512
    subprocess.run([sys.executable, "-m", "pytest", "-q", *tests], env=environment, check=True)


@pytest.mark.parametrize("source", ["pythran", "include path"])
def test_an_old_xsimd_fails_the_build_by_name(tmp_path, source):
    (tmp_path / "xsimd/config").mkdir(parents=True)
    (tmp_path / "xsimd/config/xsimd_config.hpp").write_text("#define XSIMD_VERSION_MAJOR 13\n")
    (tmp_path / "pythran.py").write_text(f"def get_include(): return {str(tmp_path)!r}")
    variables = {
        "pythran": {"PYTHONPATH": str(tmp_path), "PKG_CONFIG_LIBDIR": str(tmp_path)},
        "include path": {"CXXFLAGS": f"-I{tmp_path}"},
    }
    done = subprocess.run(
        ["meson", "setup", tmp_path / "build", ROOT],
        env=os.environ | variables[source],
        capture_output=True,
        text=True,
    )
    assert done.returncode != 0
    assert "needs xsimd 14 or later, but the compiler finds xsimd 13" in done.stdout


def test_a_missing_xsimd_fails_the_build_with_a_way_to_supply_it(tmp_path):
    (tmp_path / "pythran.py").write_text(f"def get_include(): return {str(tmp_path)!r}")
    variables = {"PYTHONPATH": str(tmp_path), "PKG_CONFIG_LIBDIR": str(tmp_path)}
    command = ["meson", "setup", tmp_path / "build", ROOT]
    done = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
    assert done.returncode != 0
    assert "-Csetup-args=-Dxsimd=FOLDER" in done.stdout


@pytest.mark.parametrize(
    ("system", "flags"),
    [("aarch64-macos", ""), ("x86_64-windows-gnu", "-DAPPROXNORM_X86 -mavx2 -mfma")],
)
def test_the_kernel_compiles_for_another_system(tmp_path, system, flags):
    """module.cpp needs that system's Python.h, so this takes the headers that it includes."""
    kernel = ROOT / "src/approxnorm/_kernel"
    (tmp_path / "loop.cpp").write_text(
        '#include "runtime/loop.hpp"\ntemplate class approxnorm::Loop<double>;\n'
    )
    (tmp_path / "all_functions.hpp").write_text(includes())
    flags += f" -target {system} -std=c++17 -O0 -g0 -fno-sanitize=all -DAPPROXNORM_TARGET=baseline"
    flags += " -Wall -Werror -Wno-unused-command-line-argument"
    command = [sys.executable, "-m", "ziglang", "c++", *flags.split(), "-c", "-I", kernel]
    command += ["-I", tmp_path, "-isystem", pythran.get_include(), "-o", tmp_path / "object.o"]
    for source in [
        kernel / "runtime/target.cpp",
        kernel / "runtime/method.cpp",
        tmp_path / "loop.cpp",
    ]:
        subprocess.run([*command, source], check=True)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="runs this Python under qemu-x86_64")
@pytest.mark.parametrize(
    ("cpu", "best", "lacking"), [("Nehalem", "baseline", "avx2"), ("Haswell", "avx2", "avx512")]
)
def test_an_older_cpu_gets_only_code_that_it_can_run(cpu, best, lacking):
    def run(**variables):
        command = ["qemu-x86_64", "-cpu", cpu, sys.executable, "-c", MAIN_JOB]
        return subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)

    assert f"SIMD target: {best} " in run(APPROXNORM_SIMD="", OPENBLAS_CORETYPE="Nehalem").stdout
    assert (
        "which this CPU lacks" in run(APPROXNORM_SIMD=lacking, OPENBLAS_CORETYPE="Nehalem").stderr
    )
