"""Writes this release's pickles to tests/data, for every later release to load.

A file that is already there is left as it is.
"""

import inspect
import pickle
from pathlib import Path
from unittest import mock

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl

import approxnorm as an
from approxnorm._core.operation import Operation
from approxnorm.integrations._dask_rows import (
    _ones,
    _paired_block,
    _rows_of_partition,
    _with_own_rows,
)
from approxnorm.integrations.sklearn import NormalScores

DATA = Path(__file__).parent.parent / "tests/data"


def of_method(method: str) -> dict[str, object]:
    distribution, special = an.ApproxNormal(method=method, seed=7), an.special.using(method)
    distribution.rvs()
    return {
        "distribution": distribution,
        "bound method": distribution.cdf,
        "frozen": distribution(3, scale=2),
        "record": an.METHODS[method],
        "namespace": special,
        "special": {name: getattr(special, name) for name in dir(special) if name[0] != "_"},
        "operation": Operation("pvalue", method, ("two-sided", True)),
    }


def public_objects() -> dict[str, object]:
    functions = [name for name in an.__all__ if inspect.isroutine(getattr(an, name))]
    functions.append("ApproxNormal")
    return {
        "functions": {name: getattr(an, name) for name in functions},
        "norm": an.norm,
        "full": {name: getattr(an.full, name) for name in an.full.__all__},
        "paper": {name: getattr(an.paper, name) for name in an.paper.__all__},
        "of joint": {name: getattr(an.joint, name) for name in an.joint.__all__},
        "moments": an.joint.moments_between(0, np.inf, 0.5 + 0.5 * np.eye(3)),
        "relatives": [an.full.truncnorm(11, 12), an.full.lognorm(0.5, scale=2).cdf],
        "joint": an.full.multivariate_normal(cov=np.eye(4) + 1, releps=1e-5),
        "methods": {method: of_method(method) for method in an.METHODS},
    }


def handed_over(owner: object, name: str, position: int, build) -> list[object]:
    """The functions that `build()` passes to `owner.name`, as the argument at `position`."""
    with mock.patch.object(owner, name, autospec=True, side_effect=getattr(owner, name)) as spy:
        build()
    return [call.args[position] for call in spy.call_args_list]


def tasks(**method: str) -> dict[str, list[object]]:
    """Our part of a polars query or a Dask graph. The rest is in the engine's own format."""
    x, array = pl.col("x"), da.zeros(2)
    series = dd.from_pandas(pd.Series([0.0]), npartitions=1)
    in_polars = {
        "polars cdf": lambda: an.cdf(x, "m", 2, **method),
        "polars pvalue": lambda: an.pvalue(x, alternative="less", neglog10=True, **method),
        "polars ranks": lambda: an.rank_normalize(x, **method),
    }
    return {
        **{label: handed_over(pl, "map_batches", 1, build) for label, build in in_polars.items()},
        "dask array": handed_over(da, "blockwise", 0, lambda: an.sf(array, 1, 2, **method)),
        "dask frame": handed_over(
            dd.Series, "map_partitions", 1, lambda: an.prob_between(0, series, **method)
        ),
    }


def with_no_method_named() -> dict[str, object]:
    """What has the default method of its release, and must keep it when the default changes."""
    subjects = {"pandas": pd.Series([0.0]), "polars": pl.Series([0.0])}
    return {
        "distribution": an.ApproxNormal(),
        "frozen": an.norm(3, 2),
        "bound method": an.norm.cdf,
        "ufunc": an.special.ndtr,
        "tasks": tasks(),
        "accessors": {library: subject.approxnorm.cdf for library, subject in subjects.items()},
    }


def exact_tasks() -> dict[str, object]:
    """Tasks that keep a number's digits or a column's type, or that cut an array into rows."""
    (cdf,) = handed_over(pl, "map_batches", 1, lambda: an.full.cdf(pl.col("x"), 2**60 + 1))
    (literal,) = handed_over(pl, "map_batches", 1, lambda: an.cdf(pl.col("x"), pl.lit(0.5)))
    (fits,) = handed_over(pl, "map_batches", 1, lambda: an.fit_between(pl.col("x"), 0))
    (by_keys,) = handed_over(pl, "map_batches", 1, lambda: an.fit_between(pl.col("x"), by="g"))
    of_fits = {"polars fits": fits, "polars fits by keys": by_keys}
    of_dask = {"dask rows": _rows_of_partition, "dask blocks": _paired_block}
    of_dask |= {"dask counts": (_ones, _with_own_rows)}
    return {"polars cdf": cdf, "polars literal": literal, **of_fits, **of_dask}


def transformers() -> dict[str, NormalScores]:
    return {
        "transformer": NormalScores(offset=0.5).fit(pd.DataFrame({"x": [1.0, 3.0, None]})),
        "transformer of large integers": NormalScores(offset=0.5).fit([[2**60 + 1], [2**60 + 3]]),
    }


class WithoutSeries(pickle.Pickler):
    """Writes a Series as its library's name, as an older pandas or polars could not read it."""

    def persistent_id(self, value: object) -> str | None:
        return {pd.Series: "pandas", pl.Series: "polars"}.get(type(value))


def store(path: Path, content: object) -> None:
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        with path.open("wb") as file:
            WithoutSeries(file, protocol=4).dump(content)


if __name__ == "__main__":
    name = f"{an.__version__}.pickle"
    store(DATA / name, public_objects())
    store(DATA / "tasks" / name, {method: tasks(method=method) for method in an.METHODS})
    store(DATA / "frames" / name, {**transformers(), **exact_tasks()})
    store(DATA / "default" / name, with_no_method_named())
