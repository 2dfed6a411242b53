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
