"""The versions of the paper's formula that docs/paper.md offers to paste."""

import ctypes
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import definitions
from support import code_in


@pytest.fixture(params=["python", "c"])
def pasted(request, tmp_path):
    """`normal_cdf` and `normal_ppf`, each of a list of numbers."""
    code, names = code_in("docs/paper.md", request.param)[-1], {}
    if request.param == "python":
        exec(code, names)
    else:
        (tmp_path / "pasted.c").write_text(code)
        flags = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC"]
        subprocess.run(
            ["cc", *flags, "pasted.c", "-o", "pasted.so", "-lm"], cwd=tmp_path, check=True
        )
        library = ctypes.CDLL(str(tmp_path / "pasted.so"))
        prototype = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)
        names = {name: prototype((name, library)) for name in ("normal_cdf", "normal_ppf")}
    return [lambda x, f=names[n]: [f(float(v)) for v in x] for n in ("normal_cdf", "normal_ppf")]


def test_they_compute_the_formula_and_its_inverse(pasted):
    (cdf, ppf), x = pasted, np.concatenate([np.linspace(-37, 3, 401), [-1e-3, 1e-3]])
    p = definitions.cdf("extended", x)
    # Far out, exp magnifies the rounding of an exponent of up to 700.
    assert_allclose(cdf(x), p, rtol=5e-13)
    assert_allclose(ppf(p), x, rtol=1e-12)


def test_their_edges(pasted):
    cdf, ppf = pasted
    assert_array_equal(cdf([-np.inf, -1e200, 0, np.inf, np.nan]), [0, 0, 0.5, 1, np.nan])
    assert_array_equal(ppf([0, 0.5, 1, np.nan]), [-np.inf, 0, np.inf, np.nan])
