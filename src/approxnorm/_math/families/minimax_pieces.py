"""The pieces from which the kernel takes float32 values of "full" on AVX-512.

Each function has 32 polynomials, one for each piece of its range. For Q, erf and erfc the variable
is |x| − knot, and for the size of the quantile it is knot − q. tools/fit/pieces.py fits them.
"""

import math
import os
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

COUNT = 32
# In the order in which _kernel/families/minimax/coefficients.hpp reads them.
DEGREES = {"tail": 5, "erf": 5, "erfc": 5, "quantile": 6}
# Importing pathlib would take longer than loading the tables does.
PATH = os.path.join(os.path.dirname(__file__), "minimax_pieces.npy")


class Spacing(NamedTuple):
    """The piece of |x| has the number |x|·(slope + bend·|x|), rounded.

    So the pieces get narrower further out, where the tail falls faster.
    """

    slope: float
    bend: float
    end: float  # of the last piece

    def ranges(self) -> list[tuple[float, float]]:
        middle = self.slope / (2 * self.bend)
        joins = [math.sqrt(middle**2 + (k + 0.5) / self.bend) - middle for k in range(COUNT - 1)]
        return list(pairwise([0.0, *joins, self.end]))


TAIL = Spacing(slope=2.0, bend=0.65625, end=5.5625)
# From this end on, erf rounds to 1.
ERF = Spacing(slope=3.0, bend=1.265625, end=3.9375)

# A quantile's piece is half a binade of q, so its number is five of q's bits.
QUANTILE_START = 1.5 * 2.0**-17


def ranges(name: str) -> list[tuple[float, float]]:
    """The ends of each piece, in the order of their numbers."""
    if name != "quantile":
        return (TAIL if name == "tail" else ERF).ranges()
    first = int(np.float32(QUANTILE_START).view(np.uint32)) >> 22
    leading = np.arange(first, first + COUNT, dtype=np.uint32)
    ends = list(pairwise((leading << 22).view(np.float32).tolist()))
    # The bits of ½ start another piece. A q just below ½ may round to it, so it repeats the last.
    ends.append(ends[-1])
    return [ends[(number - first) % COUNT] for number in range(COUNT)]


@cache
def pieces() -> dict[str, NDArray[np.float32]]:
    """A column for each piece: its knot, and then its coefficients from the lowest power up."""
    starts = np.cumsum([degree + 2 for degree in DEGREES.values()])[:-1]
    return dict(zip(DEGREES, np.split(np.load(PATH), starts), strict=True))
