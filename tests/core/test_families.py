"""A method names its family, and a family its functions, in Python and in the kernel alike."""

import sys

import numpy as np
import pytest

import approxnorm as an
from approxnorm import _kernel, _methods
from approxnorm._backend import portable, ufuncs
from approxnorm._backend.ufuncs import pack
from approxnorm._math.families import FAMILIES, formula
from approxnorm._methods import DEFINITIONS


@pytest.fixture
def add_method(monkeypatch):
    """Adds a method named "new", with the default's coefficients and the given family."""

    def add(family):
        monkeypatch.setitem(DEFINITIONS, "new", DEFINITIONS["extended"]._replace(family=family))
        monkeypatch.setattr(_methods, "METHODS", {**an.METHODS, "new": None})
        monkeypatch.setattr(ufuncs, "made", {target: {} for target in ufuncs.made})

    yield add
    ufuncs._kernel_method.cache_clear()


def test_an_unknown_family_is_an_error(target, add_method):
    add_method("wavelet")
    with pytest.raises(ValueError, match="unknown family 'wavelet'; the families are 'formula'"):
        an.cdf(0.5, method="new")


def test_a_family_that_only_python_has_is_an_error(kernel_target, add_method, monkeypatch):
    monkeypatch.setitem(FAMILIES, "wavelet", "Formula")
    monkeypatch.setitem(sys.modules, "approxnorm._math.families.wavelet", formula)
    add_method("wavelet")
    with pytest.raises(ValueError, match="the kernel has no family 'wavelet'"):
        an.cdf(0.5, method="new")


def test_a_familys_own_function_replaces_the_recipe(add_method, monkeypatch):
    class WithErfcinv(formula.Formula):
        def erfcinv(self, x):
            return x + 10

    monkeypatch.setattr(formula, "Formula", WithErfcinv)
    add_method("formula")
    # It gets the argument as given, on the function's own domain.
    found = portable.make_function("erfcinv", "new")([-0.5, 0, 2, 2.5])
    np.testing.assert_array_equal(found, [np.nan, 10, 12, np.nan])
    with pytest.raises(ValueError, match="'formula' has no function 'erfcinv' in the kernel"):
        ufuncs._make("erfcinv", "new", is_portable=False)


def test_the_kernel_refuses_what_it_cannot_read():
    wide, narrow = pack("extended", "float64"), pack("extended", "float32")
    with pytest.raises(ValueError, match="end early"):
        _kernel.make_method("formula", wide[:-8], narrow)
    method = _kernel.make_method("formula", wide, narrow)
    with pytest.raises(ValueError, match="at most 6 operands"):
        _kernel.make_ufunc(method, "name", "", "cdf", 5, 1, 0, 1, -1, -1, 0, 1.0, 1.0, "")
