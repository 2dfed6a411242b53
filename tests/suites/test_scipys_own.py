"""SciPy's own tests of these functions and distributions, at their own tolerances."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

SELECTIONS = {
    "special.tests.test_ndtr": "",
    "special.tests.test_ndtri_exp": "",
    "special.tests.test_erfinv": "",
    "special.tests.test_basic": "test_erf and not erfi and not erf_zeros",
    "special.tests.test_data": "test_boost and erf",
    "stats.tests.test_distributions": "(TestNorm and not InvGauss) or test_norm or fit_norm",
    "stats.tests.test_continuous_basic": "[norm-",
    "stats.tests.test_multivariate": "MultivariateNormal or multivariate_normal or TestCovariance",
}


@pytest.mark.parametrize("module", SELECTIONS)
def test_they_pass(module, tmp_path):
    path = os.pathsep.join(filter(None, [str(Path(__file__).parent), os.environ.get("PYTHONPATH")]))
    options = [
        "-q",
        "-rs",
        "-p",
        "with_full_in_scipy",
        "-p",
        "no:cacheprovider",
        "-k",
        SELECTIONS[module],
    ]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *options, "--pyargs", f"scipy.{module}"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert re.search(r"\d+ passed", done.stdout)
