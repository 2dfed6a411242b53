"""Under mypy, a user's results have real types, and a misspelt name is an error."""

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
from scipy import stats

import approxnorm as an
from approxnorm import joint, norm

Floats = NDArray[np.floating[Any]]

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
    assert_type(an.special.using("precise").ndtr(wide), NDArray[np.float64])
    an.norm(1, 2).cdf(an.ApproxNormal(method="precise").ppf(0.5))
    assert_type(an.full.hazard(series), "pd.Series[float]")
    assert_type(an.full.log_prob_between(0, 1), np.float64)
    assert_type(an.full.pvalue(pl.col("z")), pl.Expr)
    assert_type(an.full.erfcx(narrow), NDArray[np.float32])
    an.full.norm.cdf(0.5)
    an.full.cdf(1.0, method="precise")  # type: ignore[call-overload]
    assert_type(an.hazard(series), "pd.Series[float]")
    assert_type(an.bivariate_cdf(0, 0, 0.5), np.float64)
    assert_type(an.ndtr(1), np.float64)
    assert_type(an.special.erfcx([1]), NDArray[np.floating[Any]])
    an.truncnorm.cdf(0.5, 0, 1)
    assert_type(an.paper.ppf(wide), NDArray[np.float64])
    assert_type(an.paper.rank_normalize(frame), pd.DataFrame)
    assert_type(an.paper.erf(frame), pd.DataFrame)
    assert_type(an.paper.norm, an.ApproxNormal)
    an.paper.cdf(1.0, method="full")  # type: ignore[call-overload]
    an.hazard(1.0, method="full")  # type: ignore[call-overload]
    an.paper.hazard  # type: ignore[attr-defined]
    an.pvalue(1.0, alternative="both")  # type: ignore[call-overload]
    an.cdf(1.0, 0, 1, "precise")  # type: ignore[call-overload]

def check_columns(counts: "pd.Series[int]", index: "pd.Index[int]", frame: pd.DataFrame) -> None:
    for floats in (an.cdf(counts), an.pvalue(counts), an.rank_normalize(counts), an.ndtr(counts)):
        assert_type(floats, "pd.Series[float]")
    assert_type(an.prob_between(counts, 1), "pd.Series[float]")
    assert_type(an.ppf_between(counts, 0, 1), "pd.Series[float]")
    assert_type(an.bivariate_cdf(counts, 0, 0), "pd.Series[float]")
    assert_type(an.cdf(counts > 0), "pd.Series[float]")
    assert_type(an.cdf(index), "pd.Index[float]")
    for column in (an.cdf(frame["x"], frame["x"].mean()), an.ndtr(frame["x"])):
        assert_type(column.to_frame(), pd.DataFrame)
    an.cdf(frame["x"].values), an.cdf(frame["x"].array), an.prob_between("y", pl.col("x"))
    assert_type(an.cdf(pl.DataFrame()), pl.DataFrame)
    assert_type(an.cdf(pl.LazyFrame()), pl.LazyFrame)

def check_ufuncs(wide: NDArray[np.float64], narrow: NDArray[np.float32]) -> None:
    ufunc: np.ufunc = an.ndtri
    assert_type(an.ndtr(wide, out=narrow), NDArray[np.float32])
    assert_type(an.ndtr(np.float32(1)), np.float32)
    assert_type(an.ndtr(pl.Series([1])), pl.Series)
    assert_type(an.ndtr.nin, int)
    an.special.ndrt  # type: ignore[attr-defined]
    an.special.using("precise").ndrt  # type: ignore[attr-defined]

def check_distributions(wide: NDArray[np.float64]) -> None:
    for ours in (norm, an.paper.norm, an.full.norm, an.ApproxNormal(method="precise")):
        assert_type(ours.cdf(1.0), float)
        assert_type(ours(1, 2).ppf(0.5), float)
        assert_type(ours.fit(wide), tuple[np.float64, np.float64])
        ours.cfd(1)  # type: ignore[attr-defined]
        ours(1, 2).cfd(1)  # type: ignore[attr-defined]
    assert_type(norm.cdf(wide, loc=1).dtype, np.dtype[np.float64])
    distribution: stats.rv_continuous = norm
    assert_type(an.truncnorm.cdf(0.5, 0, 1), float)
    assert_type(an.lognorm.sf(2, 0.5), float)
    an.truncnorm.cfd  # type: ignore[attr-defined]
    an.lognorm.cfd  # type: ignore[attr-defined]
    an.multivariate_normal.cfd  # type: ignore[attr-defined]
    an.multivariate_normal([0, 0]).cfd  # type: ignore[attr-defined]

def check_fits(series: "pd.Series[float]", frame: pd.DataFrame) -> None:
    assert_type(an.fit_between([1, 2], a=0), tuple[float, float])
    assert_type(an.full.fit_between(series, left_censored=series < 1), tuple[float, float])
    assert_type(an.fit_between(pl.Series([1]), weights=[1]), tuple[float, float])
    assert_type(an.fit_between(series, by="site"), pd.DataFrame)
    assert_type(an.fit_between(frame["x"], weights=frame["w"]), tuple[float, float])
    assert_type(an.fit_between(pl.Series([1]), by=[1]), pl.DataFrame)
    assert_type(an.fit_between(pl.col("x"), upper="high"), pl.Expr)
    an.fit_between(series, censored=series < 1)  # type: ignore[call-overload]

class Tensor:
    def size(self) -> tuple[int, ...]: return ()
    def backward(self) -> None: ...

def check_joint(cov: NDArray[np.float64], frame: pd.DataFrame, z: "pd.Series[int]") -> None:
    assert_type(joint.prob_between(0, np.inf, cov), np.floating[Any] | Floats)
    assert_type(joint.prob_between(0, z, frame), np.floating[Any] | Floats)
    assert_type(joint.log_prob_between(0, frame, cov, points=64), "pd.Series[Any]")
    assert_type(joint.log_prob_between(pl.DataFrame(), 1, cov), pl.Series)
    assert_type(joint.log_prob_between(cov, 1, cov, mean=Tensor()), Tensor)
    assert_type(joint.log_prob_between(frame, 1, Tensor()), Tensor)
    gradient: joint.Gradient = joint.log_prob_gradient(0, 1, cov)
    assert_type(gradient.mean, Floats)
    assert_type(joint.log_prob_gradient(0, frame, cov).b, pd.DataFrame)
    assert_type(joint.moments_between(0, 1, cov).cov, Floats)
    assert_type(joint.moments_between(frame, 1, cov).mean, pd.DataFrame)
    assert_type(joint.sample_between(0, 1, cov, size=(2, 3), rng=0), NDArray[np.float64])
    assert_type(joint.sample_between(frame, 1, cov), pd.DataFrame)
    assert_type(joint.pvalue(z, cov, df=9), "pd.Series[float]")
    assert_type(joint.gibbs_between(0, 0, 1, cov, sweeps=2), NDArray[np.float64])
    assert_type(joint.z_from_pvalue(0.05, cov), np.float64 | NDArray[np.float64])
    joint.pvalue(2, cov, alternative="both")  # type: ignore[call-overload]
    joint.prob_between(0, 1, cov, tol=1e-3)  # type: ignore[call-overload]
    joint.moments_between(0, 1, cov).variance  # type: ignore[attr-defined]
"""


def test_the_installed_package_under_mypy(tmp_path):
    # Without a cache, mypy takes half a minute to read the other libraries' stubs.
    cache = ROOT / "build" / "mypy-of-users"
    (tmp_path / "program.py").write_text(PROGRAM)
    command = [sys.executable, "-m", "mypy", "--strict", f"--cache-dir={cache}", "program.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout
