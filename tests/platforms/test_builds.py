"""Other compilers, and x86 processors older than this one."""

import os
import platform
import subprocess
import sys

import pytest

from support import ROOT, run_python

MAIN_JOB = """
import approxnorm as an, numpy as np
x = np.linspace(-30, 3, 1001)
for method in an.METHODS:
    assert abs(an.ppf(an.cdf(x, method=method), method=method) - x).max() < 1e-12
    assert abs(an.cdf(x.astype("f"), method=method) - an.cdf(x, method=method)).max() < 3e-7
an.show_config()
"""


@pytest.mark.parametrize("compiler", ["g++", "clang++"])
def test_the_kernel_builds_without_warnings_and_passes(tmp_path, compiler):
    options = [
        "--no-deps",
        "--no-build-isolation",
        "-Csetup-args=-Dkernel=enabled",
        "-Csetup-args=--werror",
    ]
    install = [sys.executable, "-m", "pip", "install", ROOT, "--target", tmp_path, *options]
    environment = os.environ | {"CXX": compiler, "PYTHONPATH": str(tmp_path)}
    subprocess.run(install, env=environment, check=True)
    assert (
        str(tmp_path)
        in run_python("import approxnorm; print(approxnorm)", PYTHONPATH=str(tmp_path)).stdout
    )
    tests = [ROOT / "tests/core" / f"test_{name}.py" for name in ("identities", "edges", "layouts")]
    subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-k", "not off", *tests], env=environment, check=True
    )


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
