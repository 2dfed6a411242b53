"""Proves the bounds in `approxnorm.METHODS`, the paper's claims, and that each cdf increases.

The proofs are about the real-valued function that the shipped float64 coefficients and rows define.
They say nothing of rounding, which the tests sample. By symmetry it is enough to treat x ≥ 0.

With Q̃ for a method's tail and Q for the true one, each claim is settled in three parts:
- on [0, NEAR], for the formulas, by bounds on the series, as their square root is singular at 0;
- from there to FAR, by subdivision (enclose.py);
- beyond FAR, Q̃ and Q both fall and stay positive, so they differ by less than the larger at FAR.
  The relative bounds end where Q leaves the normal floats, which is shown to be before FAR.
"""

import argparse
import math
import sys
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from flint import arb, arb_series

from approxnorm._choices import check_choice
from approxnorm._methods import DEFINITIONS, METHODS
from tools.prove import certify_minimax
from tools.prove.enclose import Smooth, Stretch, above, largest, value_at
from tools.prove.models import NEAR, Model, shipped

FAR = 37.6
# The error of "full" is mostly rounding, so certify_minimax.py proves other things of it.
APPROXIMATIONS = [
    name for name, definition in DEFINITIONS.items() if definition.family != "minimax"
]


class Claim(NamedTuple):
    method: str
    quantity: str
    bound: float
    end: float = math.inf  # of the range of x, in the cdf's units
    source: str = "METHODS"


class Verdict(NamedTuple):
    proved: bool
    bound: float  # what was proved, if the claim holds
    at: float  # where the error is largest, or breaks the claim


def claims() -> Iterator[Claim]:
    for name in APPROXIMATIONS:
        method = METHODS[name]
        yield Claim(name, "cdf, absolute", method.cdf_abs_error)
        if math.isfinite(method.tail_rel_error):
            yield Claim(name, "tail, relative", method.tail_rel_error, FAR)
            yield Claim(name, "ppf, absolute", method.ppf_abs_error, FAR)
    # erf(x) is 1 − 2Q(x√2), so erfc shares its absolute error, and Q the cdf's.
    paper = partial(Claim, "soranzo-epure", source="paper")
    yield paper("erf and erfc, absolute", 2.27e-5)
    yield paper("erf, relative", 1.21e-4)
    yield paper("erfc, relative", 0.01, math.nextafter(2.1588 * math.sqrt(2), math.inf) + 1e-15)
    yield paper("cdf, absolute", 1.14e-5)
    yield paper("cdf, relative", 1.78e-5)
    yield paper("tail, relative", 0.01, 3.053 + 1e-15)
    yield Claim("winitzki", "erf and erfc, absolute", 1.25e-4, source="paper")
    yield Claim("winitzki", "erf, relative", 1.28e-4, source="paper")


def true_tail(x: arb_series) -> arb_series:
    return (x / arb(2).sqrt()).erfc() / 2


def _quantile_error(ours: arb_series, true: arb_series, earliest: arb_series) -> arb_series:
    # The true quantile of Q̃(x) is off by the gap in log Q over the slope of −log Q. That slope,
    # the hazard rate, rises with x, so within the claimed distance of x it is least at the start.
    hazard = (-earliest * earliest / 2).exp() / (2 * arb.pi()).sqrt() / true_tail(earliest)
    return (ours / true).log() / hazard


# Each error from Q̃(x), Q(x), and x less the claimed bound.
_QUANTITIES = {
    "cdf, absolute": lambda ours, true, _: ours - true,
    "erf and erfc, absolute": lambda ours, true, _: 2 * (ours - true),
    "cdf, relative": lambda ours, true, _: (ours - true) / (1 - true),
    "erf, relative": lambda ours, true, _: 2 * (ours - true) / (1 - 2 * true),
    "tail, relative": lambda ours, true, _: ours / true - 1,
    "erfc, relative": lambda ours, true, _: ours / true - 1,
    "ppf, absolute": _quantile_error,
}


def _error(claim: Claim, tail: Smooth, x: arb_series) -> arb_series:
    return _QUANTITIES[claim.quantity](tail(x), true_tail(x), x - claim.bound)


def _near_zero(claim: Claim, model: Model) -> float:
    relative = model.erf_error_before_stretches()
    # Here erf < NEAR and both Q and the pdf exceed 1/3, so no other error passes 2·NEAR times this.
    return relative if claim.quantity == "erf, relative" else 2 * NEAR * relative


def _beyond_far(claim: Claim, model: Model) -> float:
    tail = next(stretch.function for stretch in model.stretches() if stretch.high > FAR)
    larger = max(above(value_at(tail, FAR)), above(value_at(true_tail, FAR)))
    if claim.end == FAR:
        return 0.0 if larger < sys.float_info.min else math.inf
    # erf doubles the difference, and the relative errors divide it by more than ½.
    return 4 * larger if claim.end == math.inf else 0.0


def prove(claim: Claim, model: Model) -> Verdict:
    check_choice(claim.quantity, "quantity", _QUANTITIES, "quantities")
    end = min(claim.end, FAR)
    parts = [
        Stretch(partial(_error, claim, tail), low, min(high, end))
        for tail, low, high in model.stretches()
        if low < end
    ]
    found = largest(parts, claim.bound)
    bound = max(found.bound, _near_zero(claim, model), _beyond_far(claim, model))
    return Verdict(bound < claim.bound and model.increases(), bound, found.at)


def describe_range(claim: Claim) -> str:
    if claim.end == math.inf:
        # Below 0 the cdf is the small tail, whose relative error is another claim.
        return "x ≥ 0" if claim.quantity == "cdf, relative" else "every x"
    if claim.end == FAR:
        return "Q ≥ 2.2e-308"
    return f"x ≤ {claim.end / (math.sqrt(2) if claim.quantity.startswith('erfc') else 1):.5g}"


def rounded_up(bound: float, digits: int = 5) -> str:
    unit = 10.0 ** (math.floor(math.log10(bound)) - digits + 1)
    return f"{math.ceil(bound / unit) * unit:.{digits - 1}e}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--method", choices=METHODS, action="append", help="default: all")
    methods = parser.parse_args().method or list(METHODS)
    failures = certify_minimax.report() if "full" in methods else 0
    for method in (method for method in methods if method in APPROXIMATIONS):
        rises = shipped(method).increases()
        failures += not rises
        print(f"{'proved' if rises else 'FAILED'}  {method}: the cdf is strictly increasing")
    for claim in (claim for claim in claims() if claim.method in methods):
        verdict = prove(claim, shipped(claim.method))
        failures += not verdict.proved
        found = f"≤ {rounded_up(verdict.bound)} <" if verdict.proved else "is not below"
        print(
            f"{'proved' if verdict.proved else 'FAILED'}  {claim.method}: {claim.quantity} {found} "
            f"{claim.bound:g} ({claim.source}) for {describe_range(claim)}; "
            f"worst near {verdict.at:.4g}"
        )
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
