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
        (in_polars(scores, "x", "p"), x, an.ppf(norm.cdf(x), method=method)),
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
