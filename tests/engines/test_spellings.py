"""On every engine, naming no method gives "full", and `paper` gives the paper's formula."""

import dask.array as da
import jax
import numba
import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

import approxnorm as an
import definitions
from approxnorm.integrations import spark
from support import run_python

X = np.array([-4.3, -0.3, 1.7])
ENGINES = {
    "torch": lambda function: function(torch.tensor(X)),
    "torch's operations": lambda function: function(torch.tensor(X)),
    "jax": lambda function: jax.jit(function)(X),
    "dask": lambda function: function(da.from_array(X, 2)).compute(scheduler="sync"),
    "numba": lambda function: numba.njit(lambda x: function(x))(X),
}
spellings = pytest.mark.parametrize(
    ("module", "method"), [(an, "full"), (an.full, "full"), (an.paper, "extended")]
)


@spellings
@pytest.mark.parametrize("engine", ENGINES)
def test_each_spelling_has_its_method(engine, module, method):
    assert_allclose(ENGINES[engine](module.cdf), definitions.cdf(method, X), rtol=definitions.RTOL)


@spellings
def test_a_spellings_other_kinds_of_function_compile_in_numba(module, method):
    found = numba.njit(lambda x: (module.ndtr(x), module.pvalue(x), module.rank_normalize(x)))(X)
    defined = [
        definitions.cdf(method, X),
        2 * definitions.cdf(method, -abs(X)),
        definitions.ppf(method, (np.arange(1, 4) - 3 / 8) / 3.25),
    ]
    assert_allclose(found, defined, rtol=definitions.RTOL)


def test_spark_columns_have_full_precision_by_default(spark_connection):
    frame = spark_connection.createDataFrame([(-4.3,)], ["x"])
    assert_allclose(frame.select(spark.cdf("x")).first(), definitions.cdf("full", -4.3), rtol=4e-15)


@pytest.mark.parametrize(
    "compiled",
    [
        "torch.compile(calls, fullgraph=True, backend='aot_eager')(torch.tensor(x))",
        "numba.njit(calls)(x)",
    ],
)
def test_a_name_may_have_its_first_use_in_compiled_code(compiled):
    printed = run_python(
        f"""
        import numpy as np, {compiled.partition(".")[0]}, approxnorm as an

        def calls(x):
            return an.cdf(x), an.full.cdf(x), an.paper.cdf(x), an.pdf(x) / an.hazard(-x)

        x = np.array([-4.3])
        print(*(each.item() for each in {compiled}))
        """,
        "-Wignore::DeprecationWarning",
    ).stdout
    defined = [definitions.cdf(method, -4.3) for method in ("full", "full", "extended", "full")]
    assert_allclose([*map(float, printed.split())], defined, rtol=definitions.RTOL)
