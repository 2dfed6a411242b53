"""The public functions and inputs for them, from their records. A new function joins unasked."""

from functools import partial

import numpy as np
import pytest

import approxnorm as an
from approxnorm._math.functions.special import UFUNCS
from approxnorm._math.records import all_records

PUBLIC = [r for r in all_records() if r.name in an.__all__ and r.name not in UFUNCS]
every_function = pytest.mark.parametrize("record", PUBLIC, ids=lambda record: record.name)


def public(record, method="full"):
    function = getattr(an, record.name)
    return function if method == "full" else partial(function, method=method)


def public_methods(record):
    return list(record.methods) if hasattr(an.paper, record.name) else ["full"]


def typical_operands(record, size=5, dtype=np.float64):
    """Arrays at which the result is finite. Their few bits make x − loc exact, in float32 too."""
    rng = np.random.default_rng(17)
    domain = getattr(record.body, "domain", None) or (0, 1)
    ranges = {
        "point": (-3, 3),
        "lower": (-3, 0),
        "upper": (0.25, 3),
        "probability": (0.05, 0.95) if domain[1] > 0 else (-3, -0.05),
        "correlation": (-0.9, 0.9),
        "loc": (-1, 1),
        "scale": (0.5, 2),
    }
    # Shapes rise with their position, since two may be the ends of a range.
    drawn = [
        rng.uniform(*ranges.get(role, (k / 8 + 0.02, k / 8 + 0.1)), size)
        for k, role in enumerate(record.roles)
    ]
    return [(np.round(256 * each) / 256 + 1 / 512).astype(dtype) for each in drawn]


def replaced(operands, position, value):
    return [*operands[:position], value, *operands[position + 1 :]]


def shifted(record, operands, by):
    """With a number added to loc and to each point."""
    moves = [*record.points, record.argument_count]
    return [each + by if k in moves else each for k, each in enumerate(operands)]
