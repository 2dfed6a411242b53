"""Installs approxnorm in each way that a user might, outside the checkout, and runs its main job.

It needs the wheel and the sdist in dist/. The sdist and the git URL hold what is committed.
"""

import doctest
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VERSIONS = ("3.11", "3.12", "3.13", "3.14", "3.14t")
FIRST_EXAMPLE = doctest.script_from_examples(
    (ROOT / "README.md").read_text("utf-8").split("```pycon")[1].split("```")[0]
)

JOB = """
import importlib.metadata, importlib.resources, importlib.util, sys, warnings
import numpy as np, scipy.special
import approxnorm as an
from approxnorm.integrations import sql

kernel = sys.argv[1] == "kernel"
x = np.linspace(-5, 5, 1001)
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    import pandas as pd
    results = [an.norm.cdf(x), an.paper.cdf(x)]
    results.append(pd.DataFrame({"x": x}).approxnorm.cdf(method="precise")["x"])
    if "t" in sys.abiflags:
        assert not sys._is_gil_enabled()
    else:
        import polars as pl
        results.append(pl.DataFrame({"x": x}).select(pl.col("x").approxnorm.cdf())["x"])
    for result in results:
        assert abs(np.asarray(result) - scipy.special.ndtr(x)).max() < 1.14e-5
assert sum("vector kernel" in str(warning.message) for warning in caught) == (0 if kernel else 1)
assert isinstance(an.special.ndtr, np.ufunc) == kernel
assert abs(an.ndtri(an.ndtr(-x * x)) + x * x).max() < 1e-14
assert "CREATE" in sql.ddl("postgres")[0]
for name in ("array_api", "numba", "sklearn", "spark"):
    assert importlib.util.find_spec(f"approxnorm.integrations.{name}")
assert abs(an.truncnorm.median(11, 12) - 11.062330382598862) < 1e-13
assert an.joint.sample_between(4, np.inf, 1 + np.eye(5), size=9).min() > 4
assert abs(an.fit_between([1, 3])[1] - 1) < 1e-9
assert "approxnorm" in str(importlib.metadata.entry_points(group="numba_extensions"))
for name in ("py.typed", "_api/functions/overloads.pyi", "_kernel.pyi"):
    assert importlib.resources.files("approxnorm").joinpath(name).is_file()
an.show_config()
"""


def run(*command: object, **options: object) -> str:
    return subprocess.check_output(list(map(str, command)), text=True, **options).strip()


def check(python: str, label: str, url: str, compiler: bool = True) -> None:
    environment = os.environ | ({} if compiler else {"CXX": "no-such-compiler"})
    with tempfile.TemporaryDirectory() as directory:
        run(python, "-m", "venv", directory)
        inside = Path(directory, "bin", "python")
        # polars has no wheels for free-threaded Python.
        free_threaded = "t" in run(python, "-c", "import sys; print(sys.abiflags)")
        requirement = f"approxnorm[pandas,sql{'' if free_threaded else ',polars'}] @ {url}"
        # pip would otherwise keep the wheel that it builds, and reuse it for the next check.
        run(
            inside,
            "-m",
            "pip",
            "install",
            "--quiet",
            "--no-compile",
            "--no-cache-dir",
            requirement,
            env=environment,
        )
        if not free_threaded:
            run(inside, "-c", FIRST_EXAMPLE, cwd=directory)
        shown = run(inside, "-c", JOB, "kernel" if compiler else "portable", cwd=directory)
    print(f"ok  {label}: {shown.splitlines()[1]}", flush=True)


def main() -> None:
    (sdist,) = ROOT.glob("dist/*.tar.gz")
    for version in VERSIONS:
        python = run(ROOT / "tools" / "find_python.sh", version)
        pattern = f"dist/*-cp3*-cp{version.replace('.', '')}-*.whl"
        if not any(ROOT.glob(pattern)):
            run(
                sys.executable,
                "-m",
                "pip",
                "--python",
                python,
                "wheel",
                "--quiet",
                "--no-deps",
                "-w",
                ROOT / "dist",
                sdist,
            )
        (wheel,) = ROOT.glob(pattern)
        for label, url in {
            "wheel": wheel.as_uri(),
            "sdist": sdist.as_uri(),
            # Older versions of pip want a host in the URL.
            "git": ROOT.as_uri().replace("file://", "git+file://localhost"),
        }.items():
            check(python, f"Python {version}, {label}", url)
    check(python, f"Python {version}, sdist, no compiler", sdist.as_uri(), compiler=False)


if __name__ == "__main__":
    main()
