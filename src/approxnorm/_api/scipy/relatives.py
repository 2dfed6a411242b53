"""The substitutes for `scipy.stats.truncnorm` and `scipy.stats.lognorm`."""

from typing import Any

import numpy as np
from scipy import stats

from approxnorm._core.operands import refuse_expression, refuse_units
from approxnorm._math.functions.points import SCIPY_METHODS

from . import fits, moments, shortcuts
from .moments import standard, standard_moments

# SciPy's stubs do not describe these classes.
_Base: Any = stats.rv_continuous
_SciPysTruncnorm: Any = type(stats.truncnorm)
_SciPysLognorm: Any = type(stats.lognorm)


class Truncnorm(_SciPysTruncnorm):  # type: ignore[misc]
    """The normal distribution truncated to an interval, used just as `scipy.stats.truncnorm` is.

    The methods take their parameters as ``cdf(x, a, b, loc=0, scale=1)`` does. `loc` and `scale`
    are the mean and the standard deviation before the cut. The bounds `a` and `b` count standard
    deviations from `loc`.

    Examples
    --------
    >>> from approxnorm import truncnorm
    >>> print(f"{truncnorm.median(11, 12):.12f}")
    11.062330382599
    """

    # For `stats.make_distribution`.
    _support = ("a", "b")

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**{"name": "truncnorm", "shapes": "a, b", **kwargs})

    freeze = shortcuts.freeze
    # With SciPy's raw moments here, `stats.make_distribution` would subtract them for the variance.
    _munp = _Base._munp

    def _stats(self, a: Any, b: Any, moments: str = "mv") -> Any:
        return standard_moments("truncnorm", [a, b], moments)

    def _entropy(self, a: Any, b: Any) -> Any:
        return standard("truncnorm", "entropy", [a, b])


class Lognorm(_SciPysLognorm):  # type: ignore[misc]
    """The lognormal distribution, used just as `scipy.stats.lognorm` is.

    The methods take their parameters as ``cdf(x, s, loc=0, scale=1)`` does. The logarithm of
    x − `loc` has the standard deviation `s` and the mean log(`scale`). `rvs` is SciPy's, and so is
    `fit` unless the data are censored.

    Examples
    --------
    >>> from approxnorm import lognorm
    >>> print(f"{lognorm.cdf(2, 0.5):.12f}")
    0.917171480998
    """

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(**{"name": "lognorm", "shapes": "s", "a": 0.0, **kwargs})

    freeze = shortcuts.freeze

    def _stats(self, s: Any) -> Any:
        return standard_moments("lognorm", [s], "mvsk")

    def fit(self, data: Any, *args: Any, **kwds: Any) -> Any:
        """Estimate the parameters, as `scipy.stats.lognorm.fit` does."""
        # On a subclass, SciPy's method would call itself for ever for censored data or moments.
        return stats.lognorm.fit(data, *args, **kwds)


_PLAIN_TYPES = frozenset([Truncnorm, Lognorm, float, int, np.ndarray])


def _refuse_hidden_meaning(value: Any, label: str) -> None:
    refuse_expression(value, label)
    refuse_units(value, label)


def _checking_arguments(method: shortcuts.Method) -> shortcuts.Method:
    # `self` stays among `args`, which Python can then pass on without a copy.
    def checked(*args: Any, **kwds: Any) -> Any:
        for value in args:
            if type(value) not in _PLAIN_TYPES:
                _refuse_hidden_meaning(value, "an argument")
        if not kwds:
            return method(*args)
        for label, value in kwds.items():
            if type(value) not in _PLAIN_TYPES:
                _refuse_hidden_meaning(value, label)
        return method(*args, **kwds)

    checked.__wrapped__ = method  # type: ignore[attr-defined]
    return checked


# The module that pickles have always recorded. _legacy.py leads from there to here.
Truncnorm.__module__ = Lognorm.__module__ = "approxnorm._api.relatives"
for _name, _kind in [("truncnorm", Truncnorm), ("lognorm", Lognorm)]:
    _methods = shortcuts.methods_for(_name, _kind, SCIPY_METHODS) | moments.methods_for(
        _name, _kind
    )
    _methods["fit"] = fits.leaving_out_masked(fits.method_for(_name, _kind))
    _methods["fit_loc_scale"] = fits.leaving_out_masked(_Base.fit_loc_scale)
    for _key, _method in _methods.items():
        shortcuts.put(
            _kind, _key, _method if _key.startswith("_") else _checking_arguments(_method)
        )
