"""One suite for every engine: the ten functions against the kernel, and the methods' bounds."""

import itertools
from functools import cache

import array_api_strict
import dask.array as da
import dask.dataframe as dd
import jax
import numba
import numpy as np
import pandas as pd
import pytest
import torch

import approxnorm as an
from approxnorm.integrations import spark, sql
from databases import Database
from support import (
    TEN,
    assert_matches_kernel,
    assert_within_ulp,
    bound,
    dense_reference,
    hard_inputs,
    magnitudes,
    normal_numbers,
    well_conditioned,
)
from tools.reference.points import ENGINE_BOUND

pytestmark = pytest.mark.usefixtures("optimised_xla")

DIALECTS = ["duckdb", "postgres", "sqlite", "spark"]
ARRAYS = {
    "torch": torch.asarray,
    # conftest.py keeps this one from the kernel.
    "torch's operations": torch.asarray,
    "jax": jax.numpy.asarray,
    "array-api-strict": array_api_strict.asarray,
}
OTHERS = [*ARRAYS, "jax.jit", "numba", "spark columns", "dask array", "dask frame"]
ENGINES = [*OTHERS, *DIALECTS]


def cases(methods=an.METHODS):
    """Each engine with each of these methods that it has."""
    pairs = itertools.product(ENGINES, methods)
    kept = [(e, method) for e, method in pairs if not (e in DIALECTS and method == "precise")]
    return pytest.mark.parametrize(("engine", "method"), kept)


@cache
def compiled_loop(name, method):
    function = getattr(an, name)

    @numba.njit
    def loop(x, loc, scale):
        out = np.empty_like(x)
        for i in range(len(x)):
            out[i] = function(x[i], loc[i], scale[i], method=method)
        return out

    return loop


@pytest.fixture
def run(request, engine, method):
    """run(name, x, loc, scale), on NumPy arrays or floats."""

    def run(name, *operands):
        def function(*values):
            return getattr(an, name)(*values, method=method)

        def each(convert):
            return [value if isinstance(value, float) else convert(value) for value in operands]

        if engine in ARRAYS:
            return np.from_dlpack(function(*each(ARRAYS[engine])))
        if engine == "jax.jit":
            return np.asarray(jax.jit(function)(*operands))
        if engine == "numba":
            return compiled_loop(name, method)(
                *(np.array(a) for a in np.broadcast_arrays(*operands))
            )
        if engine.startswith("dask"):
            client = request.getfixturevalue("dask_client")
            if engine == "dask array":
                return function(*each(lambda a: da.from_array(a, len(a) // 2))).compute(
                    scheduler=client
                )
            lazy = function(*each(lambda a: dd.from_pandas(pd.Series(a), npartitions=2)))
            return lazy.compute(scheduler=client).to_numpy()

        database = Database(request, engine.split()[0])
        given = dict(zip(["x", "m", "s"], operands, strict=True))
        database.load({k: v.tolist() for k, v in given.items() if not isinstance(v, float)})
        x, loc, scale = (v if isinstance(v, float) else k for k, v in given.items())
        if engine == "spark columns":
            column = getattr(spark, name)(x, loc, scale, method=method)
            rows = database.connection.table("data").select(column).collect()
            return np.array([value for (value,) in rows], float)
        return database.floats(
            sql.expression(name, x, dialect=engine, loc=loc, scale=scale, method=method)
        )

    return run


def usable(engine, x):
    """XLA reads subnormal input as 0."""
    return x[~((abs(x) < 1e-306) & (x != 0))] if engine.startswith("jax") else x


@pytest.mark.parametrize("name", TEN)
@cases()
@pytest.mark.keeps(method=["full"])
def test_the_whole_range(engine, method, run, name):
    x = usable(engine, hard_inputs(name))
    assert_matches_kernel(run(name, x, 0.0, 1.0), name, method, x)


@pytest.mark.parametrize("name", ["sf", "logcdf", "pdf", "logpdf", "ppf", "ilogsf"])
@cases()
def test_no_parameter_ends_a_computation(engine, method, run, name):
    inf, nan = np.inf, np.nan
    sizes = [0, 1e-300, 0.25, 3, 1e300, inf, nan]
    scales = [*sizes, -1]
    if not engine.startswith("jax"):
        sizes, scales = [*sizes, 5e-324, 1.7e308], [*scales, 5e-324, 1.7e308]
    signed = [*sizes, *(-size for size in sizes)]
    x, loc, scale = np.array(list(itertools.product(signed, signed, scales)), float).T.copy()
    result = run(name, x, loc, scale)
    assert_matches_kernel(result, name, method, x, loc, scale)


@pytest.mark.parametrize("name", ["cdf", "pdf", "logpdf", "isf"])
@cases()
def test_numbers_as_parameters(engine, method, run, name):
    x = usable(engine, hard_inputs(name))[::3].copy()
    assert_matches_kernel(run(name, x, -3.0, 0.5), name, method, x, -3, 0.5)


@cases()
@pytest.mark.keeps(method=[*an.METHODS])
def test_the_methods_bounds(method, run):
    x = -magnitudes(method, count=800)[::2]
    x = x[x > -37.4]
    tail, true = run("cdf", x, 0.0, 1.0), dense_reference("cdf", method, x)
    assert abs(tail - true).max() <= bound(method, "cdf_abs_error")
    assert abs(tail / true - 1).max() <= bound(method, "tail_rel_error")
    assert abs(run("ppf", true, 0.0, 1.0) - x).max() <= bound(method, "ppf_abs_error")


@cases(["full"])
@pytest.mark.parametrize("name", ["cdf", "pdf", "ppf", "logcdf", "logpdf", "ilogcdf"])
def test_full_to_the_last_bits(run, name):
    x, *true = normal_numbers(name, np.float64)
    assert_within_ulp(run(name, x, 0.0, 1.0), ENGINE_BOUND, x, *true)


@pytest.mark.parametrize("engine", [*ARRAYS, "jax.jit"])
@pytest.mark.parametrize("name", ["cdf", "pdf", "ppf", "logcdf", "logpdf", "ilogcdf", "hazard"])
def test_the_module_full_on_arrays(engine, dtype, name):
    x, *true = normal_numbers(name, dtype)
    function = getattr(an.full, name)
    found = jax.jit(function)(x) if engine == "jax.jit" else function(ARRAYS[engine](x))
    found = np.from_dlpack(found)
    assert found.dtype == dtype
    assert_within_ulp(found, ENGINE_BOUND, x, *true)


@pytest.mark.parametrize("engine", [*ARRAYS, "jax.jit"])
@pytest.mark.parametrize("name", ["prob_between", "log_prob_between"])
def test_intervals_on_arrays(engine, name, rng):
    a = np.append(rng.uniform(-36, 36, 500), [-np.inf, -np.inf, 41, 1e150, 3, np.nan])
    b = np.append(a[:500] + 10 ** rng.uniform(-13, 1, 500), [np.inf, 0, 42, np.inf, 2, 0])
    function = getattr(an.full, name)
    found = (
        jax.jit(function)(a, b) if engine == "jax.jit" else function(*map(ARRAYS[engine], (a, b)))
    )
    np.testing.assert_allclose(np.from_dlpack(found), function(a, b), rtol=1e-12)


@pytest.mark.parametrize("engine", ARRAYS)
@pytest.mark.parametrize("name", TEN)
def test_float32(engine, method, name):
    x = well_conditioned(name, method, hard_inputs(name, np.float32))
    x = x[~((abs(x) < 1e-36) & (x != 0))]
    result = np.from_dlpack(getattr(an, name)(ARRAYS[engine](x), method=method))
    assert result.dtype == np.float32
    assert_matches_kernel(result, name, method, x, rtol=5e-5)
