"""Under mypy, a function's result has the type of its input."""

import subprocess
import sys

from support import ROOT

PROGRAM = """
from typing import Any, assert_type

import numpy as np
import pandas as pd
import polars as pl
import xarray as xr
from numpy.typing import NDArray

import approxnorm as an

def check(
    wide: NDArray[np.float64],
    narrow: NDArray[np.float32],
    whole: NDArray[np.int64],
    masked: np.ma.MaskedArray[Any, np.dtype[np.float64]],
    series: "pd.Series[float]",
    frame: pd.DataFrame,
    labelled: xr.DataArray,
) -> None:
    assert_type(an.cdf(pl.col("z")), pl.Expr)
    assert_type(an.ppf(pl.col("z"), "m", pl.col("s"), method="precise"), pl.Expr)
    assert_type(an.sf(pl.Series([1])), pl.Series)
    assert_type(an.cdf(1), np.float64)
    assert_type(an.cdf(0.5, loc=1, scale=2.0), np.float64)
    assert_type(an.cdf(wide, wide), NDArray[np.float64])
    assert_type(an.cdf(narrow, 1), NDArray[np.float32])
    assert_type(an.cdf(whole), NDArray[np.floating[Any]])
    assert_type(an.cdf([1, 2]), NDArray[np.floating[Any]])
    assert_type(an.cdf(wide, out=narrow), NDArray[np.float32])
    an.cdf(masked).mask
    assert_type(an.cdf(series), "pd.Series[float]")
    assert_type(an.logcdf(frame, frame.mean()), pd.DataFrame)
    assert_type(an.isf(labelled), xr.DataArray)
    assert_type(an.pvalue(series, neglog10=True), "pd.Series[float]")
    assert_type(an.z_from_pvalue(0.05), np.float64)
    assert_type(an.prob_between(pl.col("a"), 1), pl.Expr)
    assert_type(an.rank_normalize(frame), pd.DataFrame)
    assert_type(an.METHODS["precise"].cdf_abs_error, float)
    assert_type(an.special.using("precise").ndtr, np.ufunc)
    an.norm(1, 2).cdf(an.ApproxNormal(method="precise").ppf(0.5))
    assert_type(an.full.hazard(series), "pd.Series[float]")
    assert_type(an.full.log_prob_between(0, 1), np.float64)
    assert_type(an.full.pvalue(pl.col("z")), pl.Expr)
    assert_type(an.full.erfcx, np.ufunc)
    an.full.norm.cdf(0.5)
    an.full.cdf(1.0, method="precise")  # type: ignore[call-overload]
    assert_type(an.hazard(series), "pd.Series[float]")
    assert_type(an.bivariate_cdf(0, 0, 0.5), np.float64)
    assert_type(an.ndtr, np.ufunc)
    assert_type(an.special.erfcx, np.ufunc)
    an.truncnorm.cdf(0.5, 0, 1)
    assert_type(an.paper.ppf(wide), NDArray[np.float64])
    assert_type(an.paper.rank_normalize(frame), pd.DataFrame)
    assert_type(an.paper.erf, np.ufunc)
    assert_type(an.paper.norm, an.ApproxNormal)
    an.paper.cdf(1.0, method="full")  # type: ignore[call-overload]
    an.hazard(1.0, method="full")  # type: ignore[call-overload]
    an.paper.hazard  # type: ignore[attr-defined]
    an.pvalue(1.0, alternative="both")  # type: ignore[call-overload]
    an.cdf(1.0, 0, 1, "precise")  # type: ignore[call-overload]
"""


def test_the_installed_package_under_mypy(tmp_path):
    # Without a cache, mypy takes half a minute to read the other libraries' stubs.
    cache = ROOT / "build" / "mypy-of-users"
    (tmp_path / "program.py").write_text(PROGRAM)
    command = [sys.executable, "-m", "mypy", "--strict", f"--cache-dir={cache}", "program.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
