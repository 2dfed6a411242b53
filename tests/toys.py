"""Functions that the package does not have, each made of a record and a public signature alone.

None has a body in the kernel, so in NumPy their Python bodies run.
"""

import numpy as np
from scipy import stats

from approxnorm._api import dispatch
from approxnorm._math.records import LOC_AND_SCALE, RECORDS, Function
from exact_operands import TIME


def _mixture(normal, x, y, c):
    return normal.standard("cdf", x) + c * normal.standard("cdf", y)


def _partials_of_mixture(d, x, y, c):
    slopes = d.standard("pdf", x), c * d.standard("pdf", y), d.standard("cdf", y)
    return [lambda t, slope=slope: t * slope for slope in slopes]


def toy(x, y, c):
    """Φ(x) + c·Φ(y): two points and a shape."""
    return dispatch.call("toy", "full", (x, y, c))


def toy_product(x, y, c, loc=0, scale=1):
    """c·(x − loc)(y − loc)."""
    return dispatch.call("toy_product", "full", (x, y, c, loc, scale))


def toy_between(c, a, b, loc=0, scale=1):
    """a + c·(b − a)."""
    return dispatch.call("toy_between", "full", (c, a, b, loc, scale))


def toy_log_width(a, b, loc=0, scale=1):
    """log(b − a)."""
    return dispatch.call("toy_log_width", "full", (a, b, loc, scale))


_TWO_POINTS = {"x": "point", "y": "point", "c": "shape"}
_INTERVAL = {"a": "lower", "b": "upper", **LOC_AND_SCALE}
_DEFINITIONS = {
    toy: (_TWO_POINTS, "unchanged", _mixture),
    toy_product: (_TWO_POINTS | LOC_AND_SCALE, "times variance", lambda _, x, y, c: c * x * y),
    toy_between: ({"c": "shape", **_INTERVAL}, "located", lambda _, c, a, b, width: a + c * width),
    toy_log_width: (_INTERVAL, "plus log scale", lambda normal, a, b, width: normal.ops.log(width)),
}


def install(monkeypatch):
    """Add the toys to the package for one test, and return their records."""
    for function, (operands, result, body) in _DEFINITIONS.items():
        name, partials = function.__name__, _partials_of_mixture if function is toy else None
        record = Function(name, operands, result, ["full"], body, partials, in_kernel=False)
        monkeypatch.setitem(RECORDS, name, record)
    return [RECORDS[function.__name__] for function in _DEFINITIONS]


X, Y, STEPS = np.array([-1.0, 0.5, 2]), np.array([0.25, -2, 1]), np.array([1, 2, 5])
_C, _cdf = np.array([-0.5, 0.25, -1]), stats.norm.cdf
# A function, its operands, and the true result. Arrays are for a test to put in its container.
CASES = {
    "a negative last number": (toy, (X, Y, -0.5), _cdf(X) - 0.5 * _cdf(Y)),
    "negative last entries": (toy, (0.5, Y, _C), _cdf(0.5) + _C * _cdf(Y)),
    # If y were taken for a loc, these would give Φ(1) − ¼ and the like.
    "large integers": (toy, (TIME + STEPS, np.full(3, TIME), -0.5), np.full(3, 0.5)),
    "a large number": (toy, (-TIME + STEPS, -TIME, -0.5), np.zeros(3)),
    "two centred points": (toy_product, (X, Y, -2.0, 1.0, 3.0), -2 * (X - 1) * (Y - 1)),
    "two large centred points": (
        toy_product,
        (TIME + STEPS, TIME - STEPS, -2.0, TIME + 7, 3.0),
        -2.0 * (STEPS - 7) * (-STEPS - 7),
    ),
    "a located result": (toy_between, (-0.5, X, X + 2, 1.0, 4.0), X - 1),
    "a large located result": (
        toy_between,
        (-0.5, TIME + STEPS, TIME + 3 * STEPS, TIME, 4.0),
        np.full(3, float(TIME)),
    ),
    "the width of large integers": (
        toy_log_width,
        (TIME, TIME + 2 * STEPS, 0.0, 8.0),
        np.log(2 * STEPS),
    ),
}
