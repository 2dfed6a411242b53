"""Generates operands of many number types, and finds the true result in exact arithmetic."""

from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
from hypothesis import strategies as st

from tools.reference.points import EXACT

TIME = 1_700_000_000_000_000_000


def as_mpf(number):
    number = Fraction(number.item() if isinstance(number, np.generic) else number)
    return mpmath.mpf(number.numerator) / number.denominator


def standardised(x, loc, scale):
    return (as_mpf(x) - as_mpf(loc)) / as_mpf(scale)


def true_cdf(x, loc, scale):
    with mpmath.workdps(80):
        return float(EXACT["cdf"](standardised(x, loc, scale)))


def true_mass(a, b, loc, scale):
    with mpmath.workdps(80):
        low, high = (EXACT["cdf"](standardised(end, loc, scale)) for end in (a, b))
        return float(max(high - low, 0))


def true_ppf(p):
    with mpmath.workdps(80):
        return float(EXACT["ppf"](as_mpf(p)))


@st.composite
def close_together(draw):
    """Three x, a loc and a scale, where the x lie so near loc that any rounding of them shows."""
    steps = draw(st.lists(st.integers(-300, 300), min_size=3, max_size=3))
    centre, unit = draw(
        st.sampled_from(
            [
                (TIME + 1, 1),
                (-TIME - 7, 1),
                (2**53 + 1, 1),
                (Decimal("1000000000000.03"), Decimal("0.00001")),
                (Decimal("-123456789012345678901234.5"), Decimal("0.001")),
            ]
        )
    )
    kinds = st.sampled_from([lambda exact: exact, Decimal, Fraction, float])
    return (
        [centre + unit * step for step in steps],
        draw(kinds)(centre) if abs(centre) < 1e20 else centre,
        100 * unit,
    )


probabilities = st.lists(
    st.builds(
        lambda anchor, digits, places: anchor(Decimal(digits).scaleb(-places)),
        st.sampled_from([lambda d: d, lambda d: 1 - d, lambda d: Decimal("0.5") + d]),
        st.integers(1, 99),
        st.sampled_from([3, 11, 18, 25]),
    ),
    min_size=3,
    max_size=3,
)
