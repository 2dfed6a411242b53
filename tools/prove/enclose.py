"""Encloses the largest magnitude of a smooth function, with ball arithmetic and subdivision."""

import heapq
import itertools
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

from flint import arb, arb_series, ctx

ORDER = 10
ctx.prec, ctx.cap = 160, ORDER + 1

Smooth = Callable[[arb_series], arb_series]


class Stretch(NamedTuple):
    """A function that is analytic on [low, high]."""

    function: Smooth
    low: float
    high: float


class Enclosure(NamedTuple):
    """The largest magnitude is at least `reached`, which it is at `at`, and at most `bound`."""

    reached: float
    at: float
    bound: float


def above(ball: arb) -> float:
    """A float that is not below any magnitude in the ball."""
    return math.nextafter(float(abs(ball).upper()), math.inf) if ball.is_finite() else math.inf


def value_at(function: Smooth, x: float | arb) -> arb:
    return function(arb_series([x], prec=1))[0]


def _on_stretch(stretch: Stretch) -> Enclosure:
    """Taylor's theorem about the middle, with the last coefficient taken over the whole stretch."""
    function, low, high = stretch
    middle = (low + high) / 2
    radius = arb(max(above(arb(middle) - low), above(arb(high) - middle)))
    series = function(arb_series([middle, 1], prec=ORDER))
    reached = float(series[0].abs_lower()) * (1 - 1e-15)
    try:
        remainder = function(arb_series([arb(middle, radius), 1], prec=ORDER + 1))
    except (ValueError, ZeroDivisionError):
        # The ball of some divisor holds 0: the stretch is too wide to tell.
        return Enclosure(reached, middle, math.inf)
    if series.prec < ORDER or remainder.prec <= ORDER:
        # A term that was never computed would read as 0.
        return Enclosure(reached, middle, math.inf)
    terms = [*(series[k] for k in range(ORDER)), remainder[ORDER]]
    return Enclosure(reached, middle, above(sum(abs(c) * radius**k for k, c in enumerate(terms))))


def largest(stretches: Iterable[Stretch], claim: float, tolerance: float = 1e-4) -> Enclosure:
    """Halves the most doubtful stretch until the enclosure is tight and clear of the claim.

    It stops at once at a point that breaks the claim.
    """
    reached, at = 0.0, math.nan
    heap: list[tuple[float, int, Stretch]] = []
    tiebreak = itertools.count()
    pending = list(stretches)
    while True:
        for stretch in pending:
            found = _on_stretch(stretch)
            if found.reached > reached:
                reached, at = found.reached, found.at
            if reached >= claim:
                return Enclosure(reached, at, math.inf)
            heapq.heappush(heap, (-found.bound, next(tiebreak), stretch))
        negated, _, (function, low, high) = heapq.heappop(heap)
        middle = (low + high) / 2
        settled = -negated < claim and -negated <= reached * (1 + tolerance)
        if settled or not low < middle < high:
            return Enclosure(reached, at, -negated)
        pending = [Stretch(function, low, middle), Stretch(function, middle, high)]
