"""A function's C++ body needs a header of its own, and no edit of another file."""

import shutil
import subprocess

import numpy as np
import pythran

import toys
from approxnorm._backend.ufuncs import describe_for_kernel, pack
from support import ROOT
from tools.include_functions import includes


def test_a_new_header_gives_the_kernel_its_function(tmp_path, monkeypatch):
    kernel = shutil.copytree(ROOT / "src/approxnorm/_kernel", tmp_path / "kernel")
    shutil.copy(ROOT / "tests/platforms/toy.hpp", kernel / "functions")
    (kernel / "all_functions.hpp").write_text(includes(kernel / "functions"))
    sources = [ROOT / "tests/platforms/run_kernel.cpp", *kernel.glob("runtime/*.cpp")]
    flags = ["-std=c++17", "-DAPPROXNORM_TARGET=baseline", "-isystem", pythran.get_include()]
    subprocess.run(["clang++", *flags, "-I", kernel, *sources, "-o", tmp_path / "run"], check=True)

    record, *_ = toys.install(monkeypatch)
    _, operands, expected = toys.CASES["negative last entries"]
    for dtype in map(np.dtype, ["float64", "float32"]):
        (tmp_path / "method").write_bytes(pack("full", dtype.name))
        np.array(np.broadcast_arrays(*operands), dtype).tofile(tmp_path / "input")
        words = map(str, [dtype.itemsize, "minimax", *describe_for_kernel(record, "full")])
        output = subprocess.check_output(["./run", "method", "input", *words], cwd=tmp_path)
        found = np.frombuffer(output, dtype)
        np.testing.assert_allclose(found, expected, atol=4 * np.finfo(dtype).eps, rtol=0)
