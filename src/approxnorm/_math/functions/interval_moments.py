"""The mass and the moments of the standard normal on an interval, without cancellation.

The interval is mirrored if need be, so that it starts at its end with the greater density. Then it
is one of three kinds.

- **Narrow.** The density hardly varies, and its Taylor series is integrated term by term.
- **Beside 0.** The moments about the start are those of the tail beyond the start, less those of
  the tail beyond the end.
- **Across 0.** The moments follow from the density at each end, by integrating by parts.

_kernel/functions/moments_between.hpp does the same for the first two moments.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from approxnorm._math.evaluation import clip
from approxnorm._math.families.minimax import INVERSE_SQRT_2PI
from approxnorm._math.primitives.base import VANISHES, Primitives, Value

from .tail_moments import LARGEST, TailMoments

# An interval is narrow if its width times (its end + 1) is below the first number. The second is
# how many terms the series then needs.
_NARROW = {"float64": (2.0, 24), "float32": (4.0, 16)}
# In a tail's own unit, the width from which nothing lies beyond the end.
_NO_END = 2000.0


class _Moments(NamedTuple):
    """Lengths are in `unit`s, which are about the truncated distribution's spread."""

    unit: Value
    mass: Value  # over the density at the mode
    offset: Value  # from the mode to the mean, and the only length that is not in units
    to_start: Value  # from the mean
    to_end: Value
    central: Sequence[Value]  # the second moment about the mean, and the higher ones


def _shifted(moments: Sequence[Value], by: Value) -> list[Value]:
    """From E[X], E[X²] and so on to E[X + by], E[(X + by)²] and so on."""
    table = [1.0, *moments]
    for k in range(1, len(table)):
        table[k:] = [table[j] + by * table[j - 1] for j in range(k, len(table))]
    return table[1:]


class IntervalMoments:
    """Has the fields of `_Moments`, up to the given order, for the mirrored interval."""

    def __init__(self, ops: Primitives, start: Value, end: Value, width: Value, order: int) -> None:
        self._ops, self._order = ops, order
        self.is_known = ops.is_number(start) & ops.is_number(end) & (width >= 0)
        self.is_mirrored = start < -end
        start, end = (
            ops.where(self.is_mirrored, -end, start),
            ops.where(self.is_mirrored, -start, end),
        )
        self.start = start = ops.at_most(ops.at_least(start, -VANISHES), LARGEST[ops.dtype])
        across, end = start < 0, ops.at_most(end, VANISHES)
        width = ops.where(across, end - start, ops.at_most(width, VANISHES))
        end = ops.where(across, end, start + width)
        self.mode, middle = ops.where(across, 0.0, start), start / 2 + end / 2
        narrow = width * (end + 1) < _NARROW[ops.dtype][0]
        self.is_across = across & ~narrow

        # The log density falls by this much from the start to the end.
        fall = width * ops.at_most(middle, LARGEST[ops.dtype] / VANISHES)
        self._end_over_start = ops.exp(-fall)
        below = ops.where(across, start, 0.0)
        self._start_over_mode = ops.exp(below * below / -2)
        self.near, far = TailMoments(ops, ops.where(across, -start, start)), TailMoments(ops, end)
        # Q(end)/Q(|start|).
        self.beyond = self._end_over_start * (far.mills_ratio() / self.near.mills_ratio())

        half, middle = ops.where(narrow, width / 2, 0.0), ops.where(narrow, middle, 0.0)
        kinds = [
            self._narrow(half, middle, ops.where(across, middle, half)),
            self._across(below, ops.where(across, end, 0.0), fall),
            self._beside(far, width, ops.for_gradient(narrow | across, 0.0, self.beyond)),
        ]
        fields = zip(*([*kind[:-1], *kind.central] for kind in kinds), strict=True)
        self.unit, self.mass, self.offset, self.to_start, self.to_end, *self.central = (
            ops.where(narrow, first, ops.where(across, second, third))
            for first, second, third in fields
        )

    def densities_at_the_ends(self) -> tuple[Value, Value]:
        """The truncated distribution's, per unit."""
        at_start = self._start_over_mode / self.mass
        return at_start, at_start * self._end_over_start

    def _narrow(self, half: Value, middle: Value, to_middle: Value) -> _Moments:
        """At middle + half·u, the density is proportional to exp(−slope·u − curve·u²/2)."""
        ops, slope, curve = self._ops, middle * half, half * half
        terms = [1.0, -slope]
        for n in range(1, _NARROW[ops.dtype][1] - 1):
            terms.append((slope * terms[n] + curve * terms[n - 1]) * (-1 / (n + 1)))

        def mean_of_power(k: int) -> Value:
            first, *rest = (terms[n] * (1 / (n + k + 1)) for n in range(k % 2, len(terms), 2))
            return sum(rest[-2::-1], rest[-1]) + first

        total = mean_of_power(0)
        moments = [mean_of_power(k) / total for k in range(1, self._order + 1)]
        mean, mass = moments[0], 2 * total * ops.exp(to_middle * (to_middle / 2 - middle))
        return _Moments(
            half, mass, to_middle + half * mean, 1 + mean, 1 - mean, _shifted(moments, -mean)[1:]
        )

    def _across(self, start: Value, end: Value, fall: Value) -> _Moments:
        ops, tails = self._ops, self.near.mills_ratio() * (1 + self.beyond)
        # The clamp matters only where the interval is of another kind.
        mass = ops.at_least(1 / INVERSE_SQRT_2PI - self._start_over_mode * tails, 0.5)
        at_start = self._start_over_mode / mass
        mean = at_start * -ops.expm1(-fall)
        moments, first, last = [1.0, 0.0], at_start, at_start * self._end_over_start
        for k in range(1, self._order):
            first, last = first * (start - mean), last * (end - mean)
            moments.append(k * moments[k - 1] + ((first - last) - mean * moments[k]))
        return _Moments(1.0, mass, mean, mean - start, end - mean, moments[2:])

    def _beside(self, far: TailMoments, width: Value, beyond: Value) -> _Moments:
        near, orders = self.near, range(1, self._order + 1)
        span, stretch = (
            clip(self._ops, width, 0.0, _NO_END * near.unit) / near.unit,
            far.unit / near.unit,
        )
        outside = _shifted([far.moment(k) * math.prod([stretch] * k) for k in orders], span)
        moments = [(near.moment(k) - beyond * outside[k - 1]) / (1 - beyond) for k in orders]
        mean, mass = moments[0], near.integral(0) * (1 - beyond)
        return _Moments(
            near.unit, mass, near.unit * mean, mean, span - mean, _shifted(moments, -mean)[1:]
        )
