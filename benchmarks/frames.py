"""pandas and polars."""

import tempfile
import tracemalloc
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import polars_normal_stats
import polars_stats
import pyarrow as pa
import pyarrow.parquet as pq
from scipy import stats

import approxnorm  # noqa: F401 (adds the accessors)
from harness import (
    COMPARISON,
    PEAK_BYTES,
    compare,
    figure,
    in_new_process,
    normal,
    report,
    seconds,
    uniform,
)

N = 10**7
x, p = pl.col("x"), pl.col("p")


def grouped(n: int) -> pd.DataFrame:
    return pd.DataFrame({"x": normal(n), "g": np.random.default_rng(3).integers(0, n // 100, n)})


def with_nulls(n: int) -> pd.Series:
    return pd.Series(pd.arrays.FloatingArray(normal(n), uniform(n) < 0.1))


def scores_by_scipy(values: pd.Series) -> np.ndarray:
    return stats.norm.ppf((stats.rankdata(values) - 3 / 8) / (len(values) + 1 / 4))


def pandas_rows():
    for label, series, goal in [
        ("float64", pd.Series(normal(N)), 8),
        ("Float64, 10% null", with_nulls(N), None),
    ]:
        times = seconds(series.approxnorm.paper.cdf, partial(stats.norm.cdf, series), rounds=3)
        yield compare(f"pandas cdf, {label}, `paper`", "`scipy.stats.norm.cdf`", times, N, goal)
        times = seconds(series.approxnorm.cdf, partial(stats.norm.cdf, series), rounds=3)
        yield compare(f'pandas cdf, {label}, "full"', "`scipy.stats.norm.cdf`", times, N, goal)
    frame = grouped(N)
    ours, transform, rank = seconds(
        lambda: frame.approxnorm.rank_normalize(by="g"),
        lambda: frame.groupby("g")["x"].transform(scores_by_scipy),
        lambda: frame.groupby("g")["x"].rank(),
        rounds=1,
    )
    label = "pandas `rank_normalize(by=…)`, 10⁵ groups"
    yield compare(label, "`transform` with `rankdata` and `norm.ppf`", (ours, transform), N, 8)
    yield compare(label, "`groupby.rank()` alone", (ours, rank), N, 1.5)


def wide_rows():
    frame = pd.DataFrame(normal(400_000).reshape(20, -1))
    loc, mixed = frame[::-1].set_axis(frame.index), frame.astype({7: "int64"})
    # `astype` leaves a block for each column, and `copy` joins the blocks of each type.
    joined = mixed.copy()
    norm, n = "`scipy.stats.norm.cdf`", frame.size
    for label, ours, peer, theirs in [
        (
            "cdf, a frame as `loc`",
            partial(frame.approxnorm.cdf, loc),
            norm,
            partial(stats.norm.cdf, frame, loc),
        ),
        ("cdf, one integer column", joined.approxnorm.cdf, norm, partial(stats.norm.cdf, joined)),
        ("the same, fragmented", mixed.approxnorm.cdf, norm, partial(stats.norm.cdf, mixed)),
        (
            "`rank_normalize`",
            frame.approxnorm.rank_normalize,
            "`rank` and `norm.ppf`",
            lambda: stats.norm.ppf((frame.rank() - 3 / 8) / (len(frame) + 1 / 4)),
        ),
    ]:
        yield compare(f"pandas 20 × 20,000: {label}", peer, seconds(ours, theirs), n, 1)


def polars_rows():
    frame = pl.DataFrame({"x": normal(N), "p": uniform(N), "gaps": pl.from_pandas(with_nulls(N))})
    gaps, distribution = pl.col("gaps"), polars_stats.Normal()

    def own(column: pl.Expr) -> pl.Expr:
        return (column * -(0.5**0.5)).erfc() * 0.5

    for label, ours, peer, theirs, goal in [
        ("cdf, `paper`", x.approxnorm.paper.cdf(), "polars' `erfc`", own(x), 2.5),
        ('cdf, "precise"', x.approxnorm.cdf(method="precise"), "polars' `erfc`", own(x), 4),
        ('cdf, "full"', x.approxnorm.cdf(), "polars' `erfc`", own(x), 4),
        ("cdf, 10% null", gaps.approxnorm.cdf(), "polars' `erfc`", own(gaps), None),
        ("cdf", x.approxnorm.cdf(), "polars-stats", distribution.cdf(x), 5),
        ("ppf", p.approxnorm.ppf(), "polars-stats", distribution.ppf(p), 5),
        ("cdf", x.approxnorm.cdf(), "polars-normal-stats", polars_normal_stats.normal_cdf(x), 5),
        ("ppf", p.approxnorm.ppf(), "polars-normal-stats", polars_normal_stats.normal_ppf(p), 5),
    ]:
        times = seconds(partial(frame.select, ours), partial(frame.select, theirs), rounds=3)
        yield compare(f"polars {label}", peer, times, N, goal)


def traced_peak(job) -> int:
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def growth_rows():
    """Memory is what Python and NumPy allocate, which is all that approxnorm adds."""

    def wide(n: int) -> np.ndarray:
        return normal(n).reshape(1000, -1)

    def in_polars(frame: pl.DataFrame, expression: pl.Expr):
        return partial(frame.select, expression)

    cases = {
        "pandas, 10,000 columns": lambda n: pd.DataFrame(wide(n)).approxnorm.cdf,
        "pandas, 10,000 nullable columns": lambda n: (
            pd.DataFrame(wide(n), dtype="Float64").approxnorm.cdf
        ),
        "pandas, 100,000 groups, ranks": lambda n: partial(
            grouped(n).approxnorm.rank_normalize, by="g"
        ),
        "pandas, 10% null": lambda n: with_nulls(n).approxnorm.cdf,
        "polars, 10,000 columns": lambda n: in_polars(
            pl.DataFrame(wide(n)), pl.all().approxnorm.cdf()
        ),
        "polars, 100,000 groups, ranks": lambda n: in_polars(
            pl.from_pandas(grouped(n)), x.approxnorm.rank_normalize().over("g")
        ),
        "polars, 100,000 groups, cdf": lambda n: in_polars(
            pl.from_pandas(grouped(n)), x.approxnorm.cdf(x.mean(), x.std()).over("g")
        ),
        "polars, 100,000 groups, its own z-score": lambda n: in_polars(
            pl.from_pandas(grouped(n)), ((x - x.mean()) / x.std()).over("g")
        ),
        "polars, 10% null": lambda n: pl.from_pandas(with_nulls(n)).approxnorm.cdf,
    }
    for label, make in cases.items():
        small, large = make(N // 10), make(N)
        short, long = seconds(small, large, rounds=2)
        memory = traced_peak(large) / traced_peak(small)
        yield [label, figure(1e3 * long), f"{figure(long / short)}×", f"{figure(memory)}×"]


def streaming_rows():
    part = pa.table({"x": normal(10**6)})
    for n in (10**7, 10**8):
        with tempfile.TemporaryDirectory() as directory:
            with pq.ParquetWriter(f"{directory}/in", part.schema, use_dictionary=False) as writer:
                for _ in range(n // len(part)):
                    writer.write_table(part)
            peaks = [
                in_new_process(f"""
                    import polars as pl, approxnorm
                    scan = pl.scan_parquet({directory!r} + "/in")
                    scan.select(pl.col("x"){step}).sink_parquet({directory!r} + "/out")
                    print({PEAK_BYTES})
                """)
                for step in (".approxnorm.cdf()", ".abs()")
            ]
        yield [f"{n:,}", *(figure(peak / 1e6) for peak in peaks)]


if __name__ == "__main__":
    report("frames", COMPARISON, [*pandas_rows(), *wide_rows(), *polars_rows()])
    report("growth", ["10⁷ values", "ms", "time over 10⁶'s", "memory over 10⁶'s"], growth_rows())
    report(
        "streaming",
        ["rows", "peak with our cdf, MB", "with polars' `abs` instead"],
        streaming_rows(),
    )
