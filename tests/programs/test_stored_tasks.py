"""What each release put into polars queries and Dask graphs still gives its numbers."""

import textwrap

import pytest

from support import DEFAULTS, ROOT, run_python

# Loads a file before anything has imported approxnorm.
START = """
import pickle

import numpy as np, pandas as pd, polars as pl
from numpy.testing import assert_allclose

import definitions

x, m = np.array([-4.3, 0.3, 1.7]), np.array([4.4, 1.0, -1.0])

class WithSeries(pickle.Unpickler):
    def persistent_load(self, library):
        return dict(pandas=pd, polars=pl)[library].Series(x)

def load(path):
    with open(path, "rb") as file:
        return WithSeries(file).load()

def check(found, defined):
    assert_allclose(found, defined, rtol=definitions.RTOL)

def in_polars(function, *columns):
    frame = pl.DataFrame(dict(x=x, m=m, p=[1e-5, 0.3, 0.9]))
    return frame.select(pl.map_batches(columns, function, is_elementwise=True)).to_series()

def check_tasks(tasks, method):
    (cdf,), (pvalue,), (to_float, scores), (block,), (partition,) = tasks.values()
    check(in_polars(cdf, "x", "m"), definitions.cdf(method, (x - m) / 2))
    check(in_polars(pvalue, "x"), -np.log10(definitions.cdf(method, x)))
    check(in_polars(to_float, "x"), x)
    if scores.offset is None:
        check(in_polars(scores, "x", "p"), definitions.ppf(method, [1e-5, 0.3, 0.9]))
    else:
        found = in_polars(scores, "x", pl.col("x").rank(), pl.col("x") * 0 + 9999)
        check(found, definitions.ppf(method, (np.arange(1, 4) - 3 / 8) / (9999 + 1 / 4)))
    check(block(m, -4.2, 2.0), definitions.cdf(method, (-4.2 - m) / 2))
    check(partition(pd.Series(abs(x)), 0, 0, 1), definitions.cdf(method, abs(x)) - 0.5)
"""


def run_after_start(code):
    run_python(START + textwrap.dedent(code), PYTHONPATH=str(ROOT / "tests"))


@pytest.mark.parametrize("release", DEFAULTS)
def test_they_run_in_a_fresh_process(release):
    """tools/store_pickles.py wrote these. A released file is never rewritten."""
    run_after_start(f"""
        stored = load({str(ROOT / f"tests/data/tasks/{release}.pickle")!r})
        assert len(stored) >= 4
        for method, tasks in stored.items():
            check_tasks(tasks, method)
    """)


@pytest.mark.parametrize(("release", "method"), DEFAULTS.items())
def test_what_named_no_method_keeps_the_default_of_its_release(release, method):
    run_after_start(f"""
        stored = load({str(ROOT / f"tests/data/default/{release}.pickle")!r})
        defined = definitions.cdf({method!r}, x)
        check(stored["distribution"].cdf(x), defined)
        check(stored["distribution"](3, 2).cdf(3 + 2 * x), defined)
        check(stored["frozen"].cdf(3 + 2 * x), defined)
        check(stored["bound method"](x), defined)
        check(stored["ufunc"](x), defined)
        check_tasks(stored["tasks"], {method!r})
        for cdf in stored["accessors"].values():
            for each in (cdf, pickle.loads(pickle.dumps(cdf))):
                check(each(), defined)
                check(each(method="precise"), definitions.cdf("precise", x))
    """)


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
        if {path.stem >= "0.4.0"}:
            assert stored["dask blocks"]([7], [0], role="loc") == [7]
            found = stored["polars literal"]([pl.Series([1.0], dtype=pl.Float32), pl.Series([0.5])])
            assert found.dtype == pl.Float32 and abs(found.item() - norm.cdf(0.5)) < 1e-7
        if {path.stem >= "0.5.0"}:
            (ones, with_own_rows), part = stored["dask counts"], pd.Series([5.0, 7.0])
            given = dict([(0, "loc")]), part, 1 + ones(part, "loc").cumsum(), 3, np.arange(3)
            assert with_own_rows(np.subtract, *given).tolist() == [4, 5]
            x, keys = pl.Series("x", [101.0, 103.0]), pl.Series("g", [4, 4])
            of_lists = stored["polars fits"]([x.implode()])
            for fit in (of_lists, stored["polars fits by keys"]([x, keys])):
                np.testing.assert_allclose([fit[0]["loc"], fit[0]["scale"]], [102, 1])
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
