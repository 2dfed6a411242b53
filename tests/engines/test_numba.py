import numba
import numpy as np
import pytest
from numba.core.errors import TypingError
from numpy.testing import assert_allclose

import approxnorm as an
from support import run_python


def test_defaults_keywords_and_types():
    assert numba.njit(lambda: an.cdf(1.5))() == pytest.approx(0.9331928, abs=1.14e-5)
    shifted = numba.njit(lambda x, loc: an.cdf(x, scale=3, loc=loc))
    assert shifted(np.uint8(0), np.uint8(1)) == pytest.approx(0.3694413, abs=1.14e-5)
    narrow = numba.njit(lambda x: an.ppf(x, 1, method="precise"))
    assert narrow(np.float32(0.5)) == 1
    assert narrow.nopython_signatures[0].return_type == numba.float32


def test_under_prange(method):
    @numba.njit(parallel=True)
    def total(x):
        result = 0.0
        for i in numba.prange(len(x)):
            result += an.logcdf(x[i], method=method)
        return result

    x = np.linspace(-20, 5, 1000)
    assert_allclose(total(x), an.logcdf(x, method=method).sum(), rtol=1e-12)


@pytest.mark.parametrize(
    "imports", ["import approxnorm as an, numba", "import numba, approxnorm as an"]
)
def test_with_a_cache_in_either_import_order(tmp_path, imports):
    (tmp_path / "job.py").write_text(
        f"{imports}\n@numba.njit(cache=True)\n"
        "def both(x):\n"
        "    return an.ppf(an.cdf(x, method='precise'), method='precise') + an.sf(0)\n"
    )
    code = "import job; print(round(job.both(1.0), 9), len(job.both.stats.cache_hits))"
    assert [run_python(code, PYTHONPATH=str(tmp_path)).stdout for _ in range(2)] == [
        "1.5 0\n",
        "1.5 1\n",
    ]


def test_bad_input():
    with pytest.raises(TypingError, match="real scalars, not complex"):
        numba.njit(lambda: an.cdf(1j))()
    with pytest.raises(TypingError, match="unknown method 'exact'"):
        numba.njit(lambda: an.cdf(1.0, method="exact"))()
    with pytest.raises(TypingError, match="as a literal"):
        numba.njit(lambda method: an.cdf(1.0, method=method))("precise")
    with pytest.raises(ValueError, match="negative"):
        numba.njit(lambda scale: an.cdf(1.0, 0, scale))(-1.0)


def test_a_method_that_is_the_default_of_the_users_function():
    @numba.njit
    def tail(x, method="precise"):
        return an.sf(x, method=method)

    assert tail(1.0) == pytest.approx(0.15865525393145705, abs=3e-12)


def test_reloading_registers_nothing_twice():
    run_python("""
        import importlib, numba, approxnorm as an
        from numba.core.typing.templates import builtin_registry
        before = len(builtin_registry.functions)
        importlib.reload(an)
        assert len(builtin_registry.functions) == before
    """)


def test_the_module_full():
    both = numba.njit(lambda x: (an.full.cdf(x, scale=2), an.full.hazard(1e6)))
    assert both(-60.0) == pytest.approx((4.906713927148187e-198, 1000000.000001), rel=4e-15, abs=0)
    with pytest.raises(TypingError, match="method"):
        numba.njit(lambda: an.full.cdf(1.0, method="precise"))()


@pytest.mark.parametrize("start", [1_700_000_000_000_000_000, -(2**62), np.uint64(2**64 - 999), 5])
def test_integers_are_subtracted_before_they_are_rounded(start):
    cdf = numba.njit(lambda x, loc: an.cdf(x, loc, 100))
    assert cdf(start + 101, start + 1) == pytest.approx(0.8413447, abs=1.14e-5)
