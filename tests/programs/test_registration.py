"""`import approxnorm` is all it takes, and it never breaks another import."""

import pydoc

import pandas as pd
import polars as pl
import pytest

from functions import PUBLIC
from support import TEN, run_python, signature_of

libraries = pytest.mark.parametrize("library", ["pandas", "polars"])
WORKS = "\nimport {0}; assert list({0}.Series([0.0]).approxnorm.cdf()) == [0.5]"


@libraries
@pytest.mark.parametrize(
    "prelude",
    [
        "import approxnorm",
        "import {0}, approxnorm",
        "import approxnorm.integrations.{0}",
        "import approxnorm, importlib.util, sys\n"
        "assert importlib.util.find_spec('{0}').origin and '{0}' not in sys.modules",
        "import sys; sys.modules['{0}'] = None; import approxnorm; del sys.modules['{0}']",
        "import importlib, approxnorm, approxnorm.integrations.{0} as integration\n"
        "importlib.reload(approxnorm); importlib.reload(integration)",
        "import approxnorm, {0}\n"
        "assert 'approxnorm' not in repr(({0}.__loader__, {0}.__spec__.loader))",
    ],
)
def test_the_accessor_is_there(library, prelude):
    run_python((prelude + WORKS).format(library))


@libraries
@pytest.mark.parametrize("first", ["", "import approxnorm"])
def test_imports_from_several_threads(library, first):
    code = f"""import numpy; {first}
from concurrent.futures import ThreadPoolExecutor
names = ["{library}", "approxnorm", "{library}"]
list(ThreadPoolExecutor(3).map(__import__, names))"""
    run_python(code + WORKS.format(library))


def test_an_import_under_way_in_another_thread_is_noticed(tmp_path):
    (tmp_path / "library.py").write_text("ready = True")
    run_python(
        """
        import sys, threading
        from importlib.machinery import PathFinder
        from approxnorm._api import hooks

        found, watched, seen = threading.Event(), threading.Event(), []

        class Pausing:
            # Holds the import after our finder has had its turn, and before sys.modules has it.
            def find_spec(self, name, path, target):
                if name == "library":
                    found.set()
                    watched.wait()
                    return PathFinder.find_spec(name)

        def callback():
            watched.set()
            seen.append(__import__("library").ready)

        sys.meta_path.insert(1, Pausing())
        importer = threading.Thread(target=__import__, args=["library"])
        importer.start()
        found.wait()
        hooks.when_imported("library", callback)
        watched.set()
        importer.join()
        assert seen == [True]
        """,
        PYTHONPATH=str(tmp_path),
    )


def test_a_watched_library_that_is_absent_fails_as_usual():
    done = run_python(
        "from approxnorm._api import hooks; hooks.when_imported('absent', print); import absent",
        check=False,
    )
    assert done.stderr.splitlines()[-1] == "ModuleNotFoundError: No module named 'absent'"


@libraries
def test_a_fault_of_ours_only_warns(library):
    done = run_python(f"""
        import sys, approxnorm
        sys.modules["approxnorm.integrations.{library}"] = None
        import {library}
        assert len({library}.Series([1])) == 1
    """)
    assert f"approxnorm could not attach itself to {library}" in done.stderr


@pytest.mark.parametrize(
    "subject",
    [
        pd.Series([1]),
        pd.DataFrame([1]),
        pl.Series([1]),
        pl.col("x"),
        pl.DataFrame([1]),
        pl.LazyFrame([1]),
    ],
    ids=["Series", "DataFrame", "pl.Series", "Expr", "pl.DataFrame", "LazyFrame"],
)
def test_the_released_methods(subject):
    columns = ", columns=None" * isinstance(subject, pd.DataFrame | pl.DataFrame | pl.LazyFrame)
    axis = ", axis='columns'" * isinstance(subject, pd.DataFrame)
    keywords = f", *{columns}{axis}" if columns else ""
    fit = "(a=-inf, b=inf, *, left_censored=None, right_censored=None, upper=None, weights=None"
    fits = {} if columns else {"fit_between": f"{fit}, by=None)"}
    accessor, method = subject.approxnorm, "method='full'"
    names = {name for name in dir(accessor) if name[0] != "_"} - {"full", "paper"}
    assert {name: signature_of(getattr(accessor, name)) for name in names} == {
        **dict.fromkeys(TEN, f"(loc=0, scale=1, *, {method}{columns}{axis})"),
        **dict.fromkeys(
            ["pvalue", "z_from_pvalue"],
            f"(*, alternative='two-sided', neglog10=False, {method}{columns})",
        ),
        "rank_normalize": f"(*, offset=0.375, {method}, by=None{columns})",
        **dict.fromkeys(["hazard", "log_expected_excess"], f"(loc=0, scale=1{keywords})"),
        **dict.fromkeys(
            ["log_prob_between", "mean_between", "var_between"], f"(b, loc=0, scale=1{keywords})"
        ),
        **dict.fromkeys(["bivariate_cdf", "bivariate_logcdf"], f"(y, rho{keywords})"),
        "prob_between": f"(b, loc=0, scale=1, *, {method}{columns}{axis})",
        "ppf_between": f"(a, b, loc=0, scale=1{keywords})",
        **fits,
    }
    names = {name for name in dir(accessor.full) if name[0] != "_"}
    assert names == {"rank_normalize", *fits, *(record.name for record in PUBLIC)}
    assert signature_of(accessor.full.bivariate_cdf) == f"(y, rho{keywords})"
    names = {name for name in dir(accessor.paper) if name[0] != "_"}
    assert names == {*TEN, "prob_between", "pvalue", "z_from_pvalue", "rank_normalize"}
    assert signature_of(accessor.paper.cdf) == f"(loc=0, scale=1{keywords})"
    for methods in (accessor.paper, accessor, accessor.full):
        shown = pydoc.render_doc(methods, renderer=pydoc.plaintext)
        assert "cdf(self, loc=0, scale=1" in shown
        assert "with this object as `x`" in shown
    assert "The correlation, from −1 to 1." in shown
