"""pandas and polars frames of ordinary sizes."""

import io
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
import polars as pl
from scipy import stats

import approxnorm  # noqa: F401 (adds the accessors)
from harness import COMPARISON, compare, normal, report, seconds, uniform

SHAPES = [(10, 1), (178, 13), (1000, 5), (100, 30), (10, 300), (17, 300), (100, 300)]
PEER = "`scipy.stats.norm`, frame rebuilt"
ROUNDS = 25


def as_csv(rows: int, columns: int, kind: str) -> io.StringIO:
    frame = pd.DataFrame(normal(rows * columns).reshape(rows, columns)).add_prefix("c")
    if kind == "integers among floats":
        frame = frame.assign(**(10 * frame.iloc[:, ::3]).astype(int))
    if kind == "nullable, 10% null":
        frame = frame.mask(uniform(frame.size).reshape(frame.shape) < 0.1)
    return io.StringIO(frame.to_csv(index=False, na_rep="NA"))


def pandas_by_scipy(frame: pd.DataFrame, *parameters: pd.Series) -> pd.DataFrame:
    return pd.DataFrame(stats.norm.cdf(frame, *parameters), frame.index, frame.columns, copy=False)


def nullable_by_scipy(frame: pd.DataFrame) -> pd.DataFrame:
    """SciPy refuses NA. The result is plain float64, which spares the peer a conversion back."""
    values = stats.norm.cdf(frame.to_numpy(float, na_value=np.nan))
    return pd.DataFrame(values, frame.index, frame.columns, copy=False)


def polars_by_scipy(frame: pl.DataFrame, *parameters: pl.DataFrame) -> pl.DataFrame:
    values = stats.norm.cdf(*(each.to_numpy() for each in (frame, *parameters)))
    return pl.DataFrame(values, frame.columns, orient="row")


def row(label: str, frame, by_scipy, *parameters, has_goal: bool = True) -> list[str]:
    rows, columns = frame.shape
    times = seconds(
        lambda: frame.approxnorm.cdf(*parameters),
        partial(by_scipy, frame, *parameters),
        rounds=ROUNDS,
    )
    goal = (1.5 if rows * columns >= 5000 else 1) if has_goal else None
    return compare(f"{label}, {rows} × {columns}", PEER, times, rows * columns, goal)


def frame_rows():
    for (library, by_scipy), shape in product(
        [(pd, pandas_by_scipy), (pl, polars_by_scipy)], SHAPES
    ):
        name, frame = library.__name__, library.read_csv(as_csv(*shape, "floats"))
        yield row(f"{name}, floats", frame, by_scipy)
        yield row(f"{name}, with means and deviations", frame, by_scipy, frame.mean(), frame.std())
        kind = "integers among floats"
        yield row(f"{name}, {kind}", library.read_csv(as_csv(*shape, kind)), by_scipy)
        narrow = dict.fromkeys(frame.columns[::3], "float32" if library is pd else pl.Float32)
        mixed = frame.astype(narrow) if library is pd else frame.cast(narrow)
        yield row(f"{name}, float32 among float64", mixed, by_scipy, has_goal=False)
        kind = "nullable, 10% null"
        if library is pl:
            yield row(
                f"{name}, {kind}", pl.read_csv(as_csv(*shape, kind), null_values="NA"), by_scipy
            )
            continue
        for label, backend in [(kind, "numpy_nullable"), ("Arrow, 10% null", "pyarrow")]:
            frame = pd.read_csv(as_csv(*shape, kind), dtype_backend=backend)
            yield row(f"{name}, {label}", frame, nullable_by_scipy, has_goal=False)


def column_rows():
    x, frame, series = pl.col("x"), pl.DataFrame({"x": normal(100)}), pd.Series(normal(100))

    def by_scipy(column: pl.Series) -> pl.Series:
        return pl.Series(stats.norm.cdf(column.to_numpy()))

    times = seconds(
        lambda: frame.select(x.approxnorm.cdf()),
        lambda: frame.select(x.map_batches(by_scipy, pl.Float64)),
        rounds=ROUNDS,
    )
    yield compare("a polars expression, 100 rows", "`map_batches` with SciPy", times, 100, 1)
    times = seconds(
        lambda: series.approxnorm.cdf(),
        lambda: pd.Series(stats.norm.cdf(series), series.index, copy=False),
        rounds=ROUNDS,
    )
    yield compare("a pandas Series, 100 rows", PEER, times, 100, 1)


if __name__ == "__main__":
    report("small_frames", COMPARISON, [*frame_rows(), *column_rows()])
