"""Runs SciPy's and statsmodels' own tests under the patch. What passes without it must pass.

It is also the pytest plugin that applies the patch, in each worker.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

import approxnorm as an

UFUNCS = "ndtr or erf or Erf"
RELATIVES = "test_norm or TestNorm or truncnorm or lognorm or skewnorm or [norm- or [norm]"
JOINT = "MultivariateNormal or multivariate_normal or TestCovariance or random_state_property"
# Each module, with the tests to run in all, and those among them that touch the normal.
SUITES = {
    "scipy.special.tests": (UFUNCS, UFUNCS),
    "scipy.stats.tests.test_distributions": ("", RELATIVES),
    "scipy.stats.tests.test_continuous_basic": ("", RELATIVES),
    "scipy.stats.tests.test_continuous": ("", "Normal and not Support"),
    "scipy.stats.tests.test_continuous_fit_censored": ("", RELATIVES),
    "scipy.stats.tests.test_fit": ("", RELATIVES),
    "scipy.stats.tests.test_multivariate": (JOINT, JOINT),
    "statsmodels.discrete.tests": ("", "Probit"),
}
# pytest's exit status.
NO_TESTS = 5

# It subtracts two values of the cdf at rounded arguments, and wants more digits than those leave.
# SciPy's errors happen to cancel that rounding. tests/core/test_patch.py shows that each of our two
# values is the nearer to the truth.
EXPLAINED = ("TestRecipInvGauss::test_cdf_small_x",)


def pytest_configure() -> None:
    an.patch_scipy()


def outcomes(module: str, selection: str, patched: bool) -> dict[str, str]:
    """Each test's name, with "passed", "failure", "error" or "skipped"."""
    path = os.pathsep.join(filter(None, [str(Path(__file__).parent), os.environ.get("PYTHONPATH")]))
    with tempfile.TemporaryDirectory() as directory:
        options = ["-q", "--tb=short", "-p", "no:cacheprovider", "--junitxml=report.xml"]
        options += ["-k", selection] if selection else ["-n", "auto"]
        options += ["-p", "check_patch"] if patched else []
        done = subprocess.run(
            [sys.executable, "-m", "pytest", *options, "--pyargs", module],
            cwd=directory,
            env=os.environ | {"PYTHONPATH": path},
            capture_output=True,
            text=True,
        )
        if done.returncode not in (0, 1, NO_TESTS):
            sys.exit(f"pytest could not run {module}:\n{done.stdout}{done.stderr}")
        cases = ElementTree.parse(Path(directory, "report.xml")).iter("testcase")
    kinds = ("failure", "error", "skipped")
    return {
        f"{case.get('classname')}::{case.get('name')}": next(
            (kind for kind in kinds if case.find(kind) is not None), "passed"
        )
        for case in cases
    }


def broken_by_the_patch(module: str, selection: str) -> list[str]:
    found = outcomes(module, selection, patched=True)
    if not found:
        sys.exit(f"{module} has no tests that match {selection!r}")
    # A test that the patch makes pytest skip is lost just as one that fails.
    suspects = [test for test, outcome in found.items() if outcome != "passed"]
    broken = []
    if suspects:
        names = " or ".join({test.rpartition("::")[2].partition("[")[0] for test in suspects})
        chosen = f"({names}) and ({selection})" if selection else names
        without = outcomes(module, chosen, patched=False)
        broken = [test for test in suspects if without.get(test, "passed") == "passed"]
    passed, already = len(found) - len(suspects), len(suspects) - len(broken)
    print(f"{module}: {passed} pass, {already} fail or skip without the patch too", flush=True)
    for test in filter(lambda test: test.endswith(EXPLAINED), broken):
        print(f"  {test.lstrip('.')} fails, as explained in {Path(__file__).name}")
    return [test for test in broken if not test.endswith(EXPLAINED)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "--normal-only", action="store_true", help="the tests that touch the normal"
    )
    normal_only = parser.parse_args().normal_only
    broken = [
        test
        for module, selections in SUITES.items()
        for test in broken_by_the_patch(module, selections[normal_only])
    ]
    if broken:
        sys.exit("These fail or are skipped only under the patch:\n" + "\n".join(broken))
