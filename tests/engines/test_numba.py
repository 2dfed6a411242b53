import numba
import numpy as np
import pytest
from numba.core.errors import TypingError
from numpy.testing import assert_allclose, assert_array_equal

import approxnorm as an
from approxnorm import paper
from exact_operands import TIME
from functions import every_function, public, typical_operands
from support import SPECIAL, assert_within_ulp, hard_cases, run_python
from tools.reference.points import ENGINE_BOUND


def test_defaults_keywords_and_types():
    assert numba.njit(lambda: paper.cdf(1.5))() == pytest.approx(0.9331928, abs=1.14e-5)
    shifted = numba.njit(lambda x, loc: paper.cdf(x, scale=3, loc=loc))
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
    "imports",
    [
        "import approxnorm as an, numba",
        "import numba, approxnorm as an",
        "import numba; numba.njit(lambda: 0)(); import approxnorm as an",
    ],
)
def test_with_a_cache_in_any_import_order(tmp_path, imports):
    (tmp_path / "job.py").write_text(
        f"{imports}\nimport numpy as np\n@numba.njit(cache=True)\n"
        "def both(x):\n"
        "    return an.ppf(an.cdf(x, method='precise'), method='precise') + an.paper.sf(0) \\\n"
        "        + an.full.ndtr(np.zeros(1))[0] - an.full.cdf(0)\n"
    )
    code = "import job; print(round(job.both(1.0), 9), len(job.both.stats.cache_hits))"
    assert [run_python(code, PYTHONPATH=str(tmp_path)).stdout for _ in range(2)] == [
        "1.5 0\n",
        "1.5 1\n",
    ]


def test_bad_input():
    with pytest.raises(TypingError, match="real scalars, not complex"):
        numba.njit(lambda: paper.cdf(1j))()
    with pytest.raises(TypingError, match="unknown method 'exact'"):
        numba.njit(lambda: an.cdf(1.0, method="exact"))()
    with pytest.raises(TypingError, match="as a literal"):
        numba.njit(lambda method: an.cdf(1.0, method=method))("precise")
    with pytest.raises(TypingError, match="unknown alternative 'both'"):
        numba.njit(lambda: paper.pvalue(1.0, alternative="both"))()
    with pytest.raises(TypingError, match="out must be an array of floats"):
        numba.njit(lambda x: paper.cdf(x, out=x))(np.zeros(1, int))
    with pytest.raises(TypingError, match="array with an axis"):
        numba.njit(lambda: paper.rank_normalize(1.0))()


def test_a_negative_scale_gives_nan_and_loses_no_row():
    @numba.njit(parallel=True)
    def rows(scales):
        result = np.zeros(len(scales))
        for i in numba.prange(len(scales)):
            result[i] = paper.cdf(0.0, 0.0, scales[i])
        return result

    assert_array_equal(rows(np.array([-1.0, *[1] * 7])), [np.nan, *[0.5] * 7])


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
    cdf = numba.njit(lambda x, loc: paper.cdf(x, loc, 100))
    assert cdf(start + 101, start + 1) == pytest.approx(0.8413447, abs=1.14e-5)


def assert_as_uncompiled(function, *arguments, rtol=1e-10):
    found, expected = numba.njit(function)(*arguments), function(*arguments)
    for pair in zip(found, expected, strict=True):
        assert_allclose(*pair, rtol=rtol, strict=isinstance(pair[1], np.ndarray))


def test_the_case_of_an_array_and_a_ufunc():
    both = numba.njit(lambda: (paper.cdf(np.array([0.3]))[0], paper.ndtr(0.3)))
    assert both() == pytest.approx((0.6179114, 0.6179114), abs=1.14e-5)


@every_function
def test_arrays_broadcast(record):
    function = public(record)
    first, *others = typical_operands(record, 12)
    # A strided matrix, then a row, then numbers.
    others = [each[:3] if k == 0 else float(each[0]) for k, each in enumerate(others)]
    assert_as_uncompiled(lambda *given: (function(*given),), first.reshape(3, 4).T[::-1], *others)


def test_result_types_shapes_and_out():
    def calls(narrow, wide):
        empty, single = paper.cdf(wide[:0]), paper.cdf(0.5, scale=wide.reshape(2, 1))
        return paper.cdf(narrow, 1.0), paper.cdf(narrow, wide), empty, single

    assert_as_uncompiled(calls, np.float32([-1, 2]), np.array([1.0, -3]), rtol=1e-6)
    out = np.zeros((2, 1))
    assert numba.njit(lambda x, out: an.full.cdf(x, out=out))(np.float32([-20]), out) is out
    assert_allclose(out, 2.7536241e-89)
    numba.njit(lambda x: an.full.ndtr(x, x))(out)
    assert_array_equal(out, 0.5)
    with pytest.raises(ValueError, match="broadcast"):
        numba.njit(lambda: paper.cdf(np.zeros(2), np.zeros(3)))()


@pytest.mark.parametrize("name", SPECIAL)
def test_the_ufuncs(method, name):
    function = getattr(an.special.using(method), name)
    x = np.array([-np.inf, -30, -1, -0.3, 0, 1e-9, 0.5, 1, 1.7, 2, 9, np.inf, np.nan])
    assert_as_uncompiled(lambda x: (function(x),), x)


@pytest.mark.parametrize("name", ["erf", "erfc", "erfcx", "erfinv", "erfcinv", "hazard"])
def test_full_to_the_last_bits(name):
    function, (x, *true) = getattr(an.full, name), hard_cases(name, np.float64)
    found = numba.njit(lambda x: [function(value) for value in x])(x)
    assert_within_ulp(np.array(found), ENGINE_BOUND, x, *true)


def test_the_scores(method):
    def scores(z, end):
        p = an.pvalue(z, alternative="less", method=method)
        log = an.pvalue(z, neglog10=True, method=method)
        inverse = an.z_from_pvalue(log, neglog10=True, method=method)
        return p, log, inverse, paper.z_from_pvalue(p), an.prob_between(z, end, 1, method=method)

    z = np.array([-np.inf, -12, -1, 0, 1e-9, 2, np.nan])
    assert_as_uncompiled(scores, z, z + np.array([1, 1e-9, 3, -1, np.inf, 0, 1]), rtol=1e-9)


def test_the_scores_of_full_on_scalars():
    def scores(t):
        masses = an.full.log_prob_between(41.0, 42.0), an.full.prob_between(t + 1, t + 2, t, 3)
        return (*masses, an.full.z_from_pvalue(an.full.pvalue(2.0), alternative="greater"))

    assert_as_uncompiled(scores, TIME, rtol=1e-13)


def test_ranks(dtype):
    def ranks(x):
        return (
            an.rank_normalize(x, method="precise"),
            an.full.rank_normalize(x, offset=0.5, axis=-1),
            paper.rank_normalize(x[0, :0]),
        )

    x = np.array([[3, 1, 3, np.nan], [0, 9, 3, np.nan], [3, -np.inf, 2, 5]], dtype)
    assert_as_uncompiled(ranks, x, rtol=1e-6)


def test_ranks_along_any_axis(rng):
    ranks = numba.njit(lambda x, offset, axis: an.full.rank_normalize(x, offset=offset, axis=axis))
    x = rng.choice([np.nan, np.inf, *range(9)], (4, 30, 3)).T
    for axis in range(-3, 3):
        assert_allclose(ranks(x, 0.25, axis), an.full.rank_normalize(x, offset=0.25, axis=axis))
    assert np.isnan(ranks(x, 2.0, 0)).all()
    for axis in (-4, 3):
        with pytest.raises(ValueError, match="axis is out of bounds"):
            ranks(x, 0.25, axis)


def test_a_callers_fastmath_changes_no_result(method):
    def calls(x):
        return an.cdf(x, method=method), an.ilogcdf(-np.abs(x), method=method)

    x = np.concatenate([np.linspace(-38, 9, 999), [-1e300, 1e300, 1e-300]])
    strict = numba.njit(calls)(x)
    fast = numba.njit(fastmath=True, boundscheck=True)(calls)
    assert_array_equal(fast(x), strict)
    fast(np.array([np.nan, np.inf, -np.inf]))


def test_no_index_leaves_a_table():
    run_python(
        """
        import numba, numpy as np, approxnorm as an
        bits = np.random.default_rng(0).integers(0, 2**64, 10**5, np.uint64).view(float)
        x = np.concatenate([bits, np.linspace(-9, 9, 9999), [np.nan, np.inf, -np.inf]])

        @numba.njit(fastmath=True)
        def calls(x):
            return an.full.cdf(x), an.cdf(x, method="precise"), an.ppf(x, method="precise")

        calls(x)
        """,
        NUMBA_BOUNDSCHECK="1",
    )


@every_function
def test_an_operand_that_might_be_none(record):
    function, operands = public(record), [each[0] for each in typical_operands(record)]
    first, others = operands[0], tuple(operands[1:])

    @numba.njit
    def compiled(x, is_known):
        return function(x if is_known else None, *others)

    assert_allclose(compiled(first, True), function(*operands), rtol=1e-13)
    with pytest.raises(TypeError, match="got None"):
        compiled(first, False)


def test_an_array_that_might_be_none():
    compiled = numba.njit(lambda loc, is_known: an.cdf(1, loc if is_known else None))
    assert_array_equal(compiled(np.ones(2, "f"), True), np.float32([0.5, 0.5]), strict=True)


def test_cuda_is_refused_by_name():
    from numba import cuda

    def kernel(x):
        x[0] = an.cdf(x[0])

    with pytest.raises(TypingError, match=r"only on the CPU, and not in numba\.cuda"):
        cuda.compile_ptx(kernel, (numba.float64[:],), cc=(8, 0))
