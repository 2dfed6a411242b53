"""What each release put into polars queries and Dask graphs still loads and runs."""

import pytest

from support import ROOT, run_python

# The expected values are SciPy's.
JOB = """
import pathlib, pickle

stored = pickle.loads(pathlib.Path({path!r}).read_bytes())

import numpy as np, pandas as pd, polars as pl
from numpy.testing import assert_allclose
from scipy.stats import norm
import approxnorm as an

x, m = np.array([-1.0, 0.25, 1.5]), np.array([0.0, 1.0, -1.0])
frame = pl.DataFrame(dict(x=x, m=m, p=norm.cdf(x)))

def in_polars(function, *columns):
    return frame.select(pl.map_batches(columns, function, is_elementwise=True)).to_series()

def ranks(scores, method):
    if scores.offset is None:
        return in_polars(scores, "x", "p"), x, an.ppf(norm.cdf(x), method=method)
    rank = x.argsort().argsort() + 1
    found = in_polars(scores, "x", pl.col("x").rank(), pl.col("x") * 0 + len(x))
    return found, norm.ppf((rank - 3 / 8) / (len(x) + 1 / 4)), an.rank_normalize(x, method=method)

assert len(stored) >= 4
for method, tasks in stored.items():
    (cdf,), (pvalue,), (to_float, scores), (block,), (partition,) = tasks.values()
    for found, true, today in [
        (in_polars(cdf, "x", "m"), norm.cdf(x, m, 2), an.cdf(x, m, 2, method=method)),
        (
            in_polars(pvalue, "x"),
            -np.log10(norm.cdf(x)),
            an.pvalue(x, alternative="less", neglog10=True, method=method),
        ),
        (in_polars(to_float, "x"), x, x),
        ranks(scores, method),
        (block(x, 1.0, 2.0), norm.sf(x, 1, 2), an.sf(x, 1, 2, method=method)),
        (
            partition(pd.Series(x), 0, 0, 1),
            np.maximum(norm.cdf(x) - 0.5, 0),
            an.prob_between(0, x, method=method),
        ),
    ]:
        assert_allclose(found, true, atol=1e-3)
        # This tells the methods apart.
        assert list(found) == list(today)
"""


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("tests/data/tasks/*.pickle")), ids=lambda path: path.stem
)
def test_they_run_in_a_fresh_process(path):
    """tools/store_pickles.py wrote these. A released file is never rewritten."""
    run_python(JOB.format(path=str(path)))


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("tests/data/frames/*.pickle")), ids=lambda path: path.stem
)
def test_a_transformer_and_exact_numbers_open_in_a_fresh_process(path):
    run_python(f"""
        import pathlib, pickle
        stored = pickle.loads(pathlib.Path({str(path)!r}).read_bytes())

        import numpy as np, pandas as pd, polars as pl
        from scipy.stats import norm

        scores = stored["transformer"].transform(pd.DataFrame(dict(x=[0, 2, 2.5, None])))
        np.testing.assert_allclose(scores.ravel(), norm.ppf([0.25, 0.5, 0.625, np.nan]))
        transformer, kept = stored["transformer"], pd.DataFrame(dict(x=[1.0, 3.0]))
        assert transformer.inverse_transform(transformer.transform(kept)).tolist() == [[1], [3]]
        if {path.stem != "0.2.0"}:
            scores = stored["transformer of large integers"].transform([[2**60], [2**60 + 2]])
            np.testing.assert_allclose(scores.ravel(), norm.ppf([0.25, 0.5]))
        cdf = pl.map_batches(["x"], stored["polars cdf"], is_elementwise=True)
        np.testing.assert_allclose(pl.DataFrame(dict(x=[2**60])).select(cdf).item(), norm.cdf(-1))
        assert stored["dask rows"](np.arange(3), [1, 2], 1, "loc").tolist() == [1, 2]
    """)


def test_a_task_with_a_private_name_opens_after_its_module_has_moved():
    """As if the stored graphs came from modules that were named _dusk and _dusk_rows."""
    run_python(f"""
        import pathlib, pickle
        from approxnorm import _legacy
        from approxnorm.integrations import _dask, _dask_rows

        for name in ("_dask", "_dask_rows"):
            _legacy._MOVED["integrations." + name.replace("a", "u")] = "integrations." + name
        _legacy.install()

        def load(kind):
            stored = pathlib.Path({str(ROOT)!r}, "tests/data", kind, "0.2.1.pickle").read_bytes()
            assert b"integrations._dask" in stored
            return pickle.loads(stored.replace(b"integrations._dask", b"integrations._dusk"))

        tasks = load("tasks")["full"]
        assert tasks["dask array"][0].func is _dask._block_task
        assert tasks["dask frame"][0].func is _dask._partition_task
        assert load("frames")["dask rows"] is _dask_rows._rows_of_partition
    """)
