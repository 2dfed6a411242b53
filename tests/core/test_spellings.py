"""With no method named the result is "full", and `approxnorm.paper` is the paper's formula."""

import pickle
import runpy

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import approxnorm as an
import definitions
from approxnorm import paper
from approxnorm._backend import ufuncs
from functions import PUBLIC, typical_operands
from support import (
    ROOT,
    SPECIAL,
    assert_same_bits,
    bound,
    dense_reference,
    hard_inputs,
    magnitudes,
    run_python,
)

spellings = pytest.mark.parametrize(
    ("module", "method"), [(an, "full"), (an.full, "full"), (paper, "extended")]
)


@spellings
def test_each_spelling_gives_its_methods_definition(target, module, method):
    x, p = np.array([-20, -4.3, -0.3, 1.7]), np.array([1e-5, 0.3, 0.9])
    for cdf in (module.cdf, module.ndtr, module.norm.cdf, module.norm().cdf):
        assert_allclose(cdf(x), definitions.cdf(method, x), rtol=definitions.RTOL)
    for ppf in (module.ppf, module.ndtri, module.norm.ppf):
        assert_allclose(ppf(p), definitions.ppf(method, p), rtol=definitions.RTOL)


@spellings
def test_every_function_has_the_bits_of_its_method(target, dtype, module, method):
    for record in [each for each in PUBLIC if hasattr(module, each.name)]:
        operands = typical_operands(record, dtype=dtype)
        # The ufunc is below the public functions, so it shares none of their choices.
        name = record.variants["two-sided", False] if record.variants else record.name
        working = np.float64 if record.widens else dtype
        expected = ufuncs.get(name, method)(*operands, dtype=working)
        assert_same_bits(getattr(module, record.name)(*operands), expected)
        if hasattr(paper, record.name):
            assert_same_bits(getattr(an, record.name)(*operands, method=method), expected)
    x = hard_inputs("ppf", dtype)
    for name, options in [
        ("pvalue", {"alternative": "less", "neglog10": True}),
        ("z_from_pvalue", {"alternative": "greater"}),
        ("rank_normalize", {"offset": 0.5, "axis": -1}),
    ]:
        expected = getattr(an, name)(x, method=method, **options)
        assert_same_bits(getattr(module, name)(x, **options), expected)
    out = np.empty_like(x)
    assert module.sf(x, scale=2, loc=1, out=out) is out
    assert_same_bits(out, an.sf(x, 1, 2, method=method))


@spellings
def test_the_ufuncs_are_those_of_its_method(module, method):
    for name in SPECIAL:
        assert getattr(module, name) is getattr(an.special.using(method), name)
        assert getattr(an.special, name) is getattr(an.full, name)


@spellings
def test_a_pickle_keeps_the_method_in_a_new_process(module, method):
    data = pickle.dumps([module.cdf, module.ndtr, module.norm.cdf, module.norm().cdf])
    printed = run_python(f"import pickle; print(*(f(-4.3) for f in pickle.loads({data!r})))").stdout
    found = [*map(float, printed.split())]
    assert_allclose(found, [definitions.cdf(method, -4.3)] * 4, rtol=definitions.RTOL)


def test_cases_that_the_papers_formula_gets_wrong(target):
    """The true values are mpmath's. Each p-value lies just above its usual threshold."""
    assert an.pvalue(1.9599) == pytest.approx(0.0500075, rel=1e-6)
    assert an.pvalue(5.451) == pytest.approx(5.00874e-8, rel=1e-6, abs=0)
    assert an.norm.ppf(0.975) == an.ApproxNormal().ppf(0.975)
    assert an.norm.ppf(0.975) == pytest.approx(1.959963984540054, rel=2e-15, abs=0)
    assert an.special.erfinv(np.float32(0.9995)) == pytest.approx(2.461258, abs=1e-6)


def test_options_a_week_from_expiry_have_scipys_prices(target):
    black_scholes = runpy.run_path(str(ROOT / "examples/black_scholes.py"))["black_scholes"]
    ours, theirs = (
        black_scholes(norm, 100, np.linspace(85, 115, 61), 7 / 365, 0.05, 0.2)["call"]
        for norm in (an.norm, stats.norm)
    )
    assert_allclose(ours, theirs, rtol=1e-11)


def test_the_papers_distribution_is_within_its_proved_bounds(target):
    assert isinstance(paper.norm, stats.rv_continuous)
    size = magnitudes("extended", count=4000)
    tail = dense_reference("cdf", "extended", -size)
    for found in (paper.norm.cdf(-size), paper.norm.sf(size)):
        assert_allclose(found, tail, rtol=bound("extended", "tail_rel_error"))
        assert 0.99 * 1.14e-5 < abs(found - tail).max() <= bound("extended", "cdf_abs_error")
    for found in (-paper.norm.ppf(tail), paper.norm.isf(tail)):
        assert_allclose(found, size, rtol=0, atol=bound("extended", "ppf_abs_error"))
