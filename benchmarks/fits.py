"""Fits to many small groups, against `groupby.apply` with SciPy."""

from functools import partial

import numpy as np
import pandas as pd
import polars as pl
from scipy import stats

import approxnorm as an
from harness import COMPARISON, GROWTH, compare, growth_row, normal, report, seconds

GROUPS, ROWS = 1000, 50
PEER = "`groupby.apply` with SciPy"


def readings(groups: int = GROUPS, rows: int = ROWS) -> pd.DataFrame:
    """Sites in a shuffled order, each with its own mean. A fifth lie below one of three limits."""
    rng = np.random.default_rng(0)
    site = rng.permutation(groups * rows) % groups
    values = normal(groups * rows) + rng.uniform(0.5, 1.5, groups)[site]
    limits = rng.choice([0, 0.1, 0.3], groups * rows)
    return pd.DataFrame({"x": np.maximum(values, limits), "below": values < limits, "site": site})


def in_pandas(frame: pd.DataFrame) -> pd.DataFrame:
    return an.fit_between(frame["x"], left_censored=frame["below"], by=frame["site"])


def in_polars(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.group_by("site").agg(pl.col("x").approxnorm.fit_between(left_censored="below"))


def by_scipy(frame: pd.DataFrame) -> pd.Series:
    def fit(rows: pd.DataFrame) -> tuple[float, float]:
        return stats.norm.fit(stats.CensoredData.left_censored(rows["x"], rows["below"]))

    return frame.groupby("site")[["x", "below"]].apply(fit)


def speed_rows():
    frame, label = readings(), f"{GROUPS:,} groups of {ROWS} rows"
    np.testing.assert_allclose(in_pandas(frame), by_scipy(frame).tolist(), atol=1e-3)
    jobs = partial(in_pandas, frame), partial(in_polars, pl.from_pandas(frame))
    *ours, theirs = seconds(*jobs, partial(by_scipy, frame), rounds=3)
    for library, time in zip(["pandas", "polars"], ours, strict=True):
        yield compare(f"{library}, {label}, censored", PEER, (time, theirs), GROUPS, 20)
    times = seconds(
        lambda: an.fit_between(frame["x"], by=frame["site"]),
        lambda: frame.groupby("site")["x"].apply(stats.norm.fit),
    )
    yield compare(f"pandas, all measured, {label}", PEER, times, GROUPS)


def growth_rows():
    for label, make, size in [
        ("groups of 50 rows", lambda n: partial(in_pandas, readings(groups=n)), GROUPS),
        ("rows in each of 1,000 groups", lambda n: partial(in_pandas, readings(rows=n)), ROWS),
    ]:
        yield growth_row(label, make, size, rounds=5)


if __name__ == "__main__":
    report("fits", COMPARISON, speed_rows())
    report("fits_growth", GROWTH, growth_rows())
