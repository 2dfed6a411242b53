"""The derivatives of a program that torch has saved as its own operations."""

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose
from torch.fx.experimental.proxy_tensor import make_fx

import approxnorm as an
from functions import every_function, public
from saved_programs import Module

pytestmark = [
    pytest.mark.xdist_group("traced"),
    pytest.mark.filterwarnings("ignore::torch.jit.TracerWarning", "ignore:.*torch.jit.trace"),
]
inf = np.inf


SAVERS = {
    "trace": lambda function, given: torch.jit.trace(Module(function), given, check_trace=False),
    "export": lambda function, given: torch.export.export(Module(function), given).module(),
    "make_fx": lambda function, given: make_fx(Module(function))(*given),
}
# Zero, infinite ends, and the places where the bodies choose between branches.
POINTS = {
    "point": [0, -inf, inf, 1, -1, 5, -8, 2.0**-5],
    "lower": [0, -inf, -1, -(2.0**-6), -8],
    "upper": [inf, 1, 2.0**-6, 5],
    "probability": [0.5, 0.25, 0.75, 1e-9],
    "correlation": [0, 0.5, -0.5, 0.925],
    "loc": [0, 1],
    "scale": [1, 2],
}


def derivatives(function, operands, direction):
    """The value, the gradient, and how that changes in a direction."""
    leaves = [each.clone().requires_grad_() for each in operands]
    value = function(*leaves)
    first = torch.autograd.grad(value, leaves, torch.ones_like(value), create_graph=True)
    along = sum(weight * each.sum() for weight, each in zip(direction, first, strict=False))
    second = torch.autograd.grad(along, leaves, materialize_grads=True)
    return [torch.stack(each).detach().numpy() for each in ([value], first, second)]


@every_function
def test_they_are_those_of_our_rules(record):
    """test_derivatives.py holds the rules to mpmath."""
    grid = np.meshgrid(*(POINTS[role] for role in record.roles))
    sign = -1 if record.name.startswith("ilog") else 1
    operands = tuple(torch.tensor(each.ravel(), dtype=torch.float64) for each in grid)
    operands = (sign * operands[0], *operands[1:])
    saved, direction = SAVERS["trace"](public(record), operands), [1, 0.3, -0.7, 0.2, 0.5]
    with torch.jit.optimized_execution(False):
        found = derivatives(saved, operands, direction)
    for ours, true in zip(found, derivatives(public(record), operands, direction), strict=True):
        # A point's rounding errors are relative to its largest derivative.
        sizes = 1 + np.nan_to_num(abs(true), posinf=0).max(axis=0)
        assert_allclose(ours / sizes, true / sizes, rtol=1e-8, atol=1e-10)


@pytest.mark.parametrize("saver", SAVERS)
@pytest.mark.parametrize(
    ("function", "true"),
    [
        (lambda x: an.mean_between(0, inf, x), 1 - 2 / np.pi),
        (lambda x: an.bivariate_cdf(x, 0, 0.5), 0.5 / np.sqrt(2 * np.pi)),
    ],
)
def test_at_a_kink(saver, function, true):
    saved = SAVERS[saver](function, (torch.ones(1, dtype=torch.float64),))
    x = torch.zeros(1, dtype=torch.float64, requires_grad=True)
    assert_allclose(*torch.autograd.grad(saved(x), x), true, rtol=1e-12)


def test_an_infinite_slope_leaves_the_others_alone():
    operands = tuple(torch.tensor([each], dtype=torch.float64) for each in (0, 0, 1))
    saved = SAVERS["trace"](an.bivariate_cdf, operands)
    leaves = [each.clone().requires_grad_() for each in operands]
    by_x, by_y, by_rho = torch.autograd.grad(saved(*leaves), leaves)
    assert_allclose([by_x, by_y], 0.5 / np.sqrt(2 * np.pi), rtol=1e-12)
    assert not by_rho.isfinite()


def test_a_third_derivative_is_never_a_wrong_number():
    x = torch.tensor(0.5, dtype=torch.float64, requires_grad=True)
    found = SAVERS["trace"](an.cdf, (x.detach(),))(x)
    for _ in range(3):
        (found,) = torch.autograd.grad(found, x, create_graph=True)
    assert found.isnan()
