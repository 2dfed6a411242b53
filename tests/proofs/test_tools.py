"""The fit, the proofs and the sweep."""

import math
from itertools import pairwise

import numpy as np
import pytest

import approxnorm as an
from approxnorm._methods import DEFINITIONS
from tools.fit import tail as fit_tail
from tools.prove import certify, enclose, sweep
from tools.prove.certify import Claim, prove
from tools.prove.models import FormulaModel, SplineModel, shipped

EXTENDED = DEFINITIONS["extended"].coefficients


def test_the_shipped_tail_is_the_fitted_one():
    fitted = fit_tail.fit()
    assert abs(fit_tail.tail_errors(fitted)).max() < 6.5e-3
    np.testing.assert_allclose(fitted, EXTENDED, rtol=1e-3)
    for before, piece in pairwise(EXTENDED):
        assert fit_tail.continuation(before, piece.u0, *piece[3:]) == piece
    assert EXTENDED[-1].b / EXTENDED[-1].c == 0.5


def test_the_enclosure_finds_a_narrow_peak():
    def spike(x):
        return x / 10 + (-(((x - 0.7123) * 300) ** 2)).exp()

    true = 1.07123  # At the spike, which is within 1e-7 of the largest value.
    found = enclose.largest([enclose.Stretch(spike, 0, 1)], claim=2)
    assert true <= found.bound <= true * 1.001
    assert found.at == pytest.approx(0.7123, abs=1e-3)


@pytest.mark.parametrize("method", certify.APPROXIMATIONS)
def test_the_proofs_are_about_the_function_that_runs(method):
    for tail, low, high in list(shipped(method).stretches())[:1300]:
        x = (low + min(high, 37)) / 2
        if x < 37:
            assert float(enclose.value_at(tail, x)) == pytest.approx(
                an.sf(x, method=method), rel=1e-12, abs=0
            )


@pytest.mark.parametrize(
    ("method", "quantity", "true", "false", "end"),
    [
        ("extended", "cdf, absolute", 1.14e-5, 1.13e-5, math.inf),
        ("extended", "tail, relative", 6.5e-3, 6.4e-3, certify.FAR),
        ("extended", "ppf, absolute", 1.6e-3, 1.58e-3, certify.FAR),
        ("soranzo-epure", "erf, relative", 1.21e-4, 1.2e-4, math.inf),
        ("precise", "cdf, absolute", 3e-12, 2.3e-12, math.inf),
    ],
)
def test_a_bound_below_the_true_error_fails(method, quantity, true, false, end):
    assert prove(Claim(method, quantity, true, end), shipped(method)).proved
    assert not prove(Claim(method, quantity, false, end), shipped(method)).proved


def test_a_disturbed_coefficient_fails():
    paper, near, far = EXTENDED
    absolute = Claim("extended", "cdf, absolute", 1.14e-5)
    relative = Claim("extended", "tail, relative", 6.5e-3, certify.FAR)
    assert not prove(
        absolute, FormulaModel((paper._replace(a=paper.a * (1 - 1e-5)), near, far))
    ).proved
    assert not prove(
        relative, FormulaModel((paper, near, far._replace(b=far.b * (1 + 1e-4))))
    ).proved
    assert not FormulaModel((paper, near._replace(g0=math.nextafter(near.g0, 0)), far)).increases()


def test_a_disturbed_row_fails():
    tables = shipped("precise").tables

    def with_beta(factor):
        beta = tables.body.beta.copy()
        beta[128] *= factor
        return SplineModel(tables._replace(body=tables.body._replace(beta=beta)))

    # One way, the row falls short of the next; the other way, it overshoots.
    assert with_beta(1 + 1e-6).increases()
    assert not prove(Claim("precise", "cdf, absolute", 3e-12), with_beta(1 + 1e-6)).proved
    assert not with_beta(1 - 1e-6).increases()


def test_an_unknown_family_or_quantity_is_not_taken_for_another(monkeypatch):
    with pytest.raises(ValueError, match="unknown quantity 'pdf, absolute'; the quantities are"):
        prove(Claim("extended", "pdf, absolute", 1.0), shipped("extended"))
    monkeypatch.setitem(DEFINITIONS, "new", DEFINITIONS["precise"]._replace(family="wavelet"))
    with pytest.raises(ValueError, match="unknown family 'wavelet'"):
        shipped("new")


def test_the_sweep_notices_a_wrong_result(target, monkeypatch):
    start = int(np.float32(-1).view(np.uint32))
    key = ("precise", target, "cdf_abs_error")
    assert sweep.sweep_chunk([target], start)[key][0] < sweep.bound_for("precise", "cdf_abs_error")
    cdf, wrong = an.cdf, np.uint32(start + 5).view(np.float32)
    monkeypatch.setattr(
        an, "cdf", lambda x, method: np.where(x == wrong, 0.2, cdf(x, method=method))
    )
    found = sweep.sweep_chunk([target], start)
    assert found[key] == (pytest.approx(0.2 - 0.158655, abs=1e-6), start + 5)
    assert found["precise", target, "cdf_step_down"][0] > 0.04
