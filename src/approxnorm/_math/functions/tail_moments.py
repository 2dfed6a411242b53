"""The moments of the normal's tail beyond x ≥ 0, measured from x and relative to the density there.

Let Iₖ be the integral of tᵏ/k!·exp(−xt − t²/2) over t > 0. I₀ is Mills' ratio Q(x)/φ(x). With
I₋₁ = 1, they obey Iₖ₋₁ = x·Iₖ + (k + 1)·Iₖ₊₁. That cancels if it is run upwards, but downwards it
only adds. So the ratio I₄/I₃ is fitted, and the others follow.
_kernel/functions/tail_moments.hpp does the same.
"""

import math

from approxnorm._math.integral_polynomials import PIVOT, RATIO
from approxnorm._math.primitives.base import Primitives, Value, polynomial

# The largest x to pass. It is near the largest float, and its reciprocal is not subnormal.
LARGEST = {"float64": 1e307, "float32": 1e37}


class TailMoments:
    def __init__(self, ops: Primitives, x: Value) -> None:
        # Iₖ falls as this unit to the power k + 1. With that power taken out, nothing underflows.
        self.unit = unit = 1 / (x + PIVOT)
        scaled_x, square, t = x * unit, unit * unit, (x - PIVOT) * unit
        top, bottom = (polynomial(terms, t) for terms in RATIO[ops.dtype])
        # Iₖ/unitᵏ⁺¹, but for a factor that all of them share.
        self._scaled = scaled = {4: top, 3: bottom}
        for k in (3, 2, 1, 0):
            scaled[k - 1] = scaled_x * scaled[k] + (k + 1) * square * scaled[k + 1]

    def integral(self, k: int) -> Value:
        """Iₖ, in units to the power k + 1."""
        return self._scaled[k] / self._scaled[-1]

    def mills_ratio(self) -> Value:
        return self.unit * self.integral(0)

    def moment(self, k: int) -> Value:
        """E[(X − x)ᵏ given X > x] for k from 1 to 4, in units to the power k."""
        return math.factorial(k) * self._scaled[k] / self._scaled[0]
