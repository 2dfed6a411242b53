"""The functions of one point or one probability."""

from __future__ import annotations

from collections.abc import Callable
from inspect import cleandoc
from typing import TYPE_CHECKING, Any, cast

from approxnorm._api import dispatch
from approxnorm._methods import DEFAULT_METHOD as DEFAULT

from .register import public

if TYPE_CHECKING:
    from typing import Never

    from .overloads import DistributionFunction, Typed

_SECTIONS = """Parameters
    ----------
    x : number, array, Series, DataFrame, expression or tensor
        {argument}
    loc, scale : number or array-like, default 0 and 1
        The mean and the standard deviation. They broadcast against `x`.
    method : str, default "full"
        One of `approxnorm.METHODS`, which gives the error of each.
    out : ndarray, optional
        Where to put the result, for NumPy input.

    Returns
    -------
    same kind as `x`
        float32 if the arrays given are, otherwise float64. NaN where there is no answer: for NaN,
        outside the domain, and where `scale` is 0 or is a negative entry of an array.

    Raises
    ------
    TypeError
        For text, dates and complex numbers.
    ValueError
        For an unknown method, or a `scale` that is a negative number.

    Examples"""

_POINTS = "The points at which to evaluate."
_PROBABILITIES = "Probabilities, in [0, 1]."
_LOGS = "Natural logarithms of probabilities, at most 0."


def _documented(argument: str) -> Typed[DistributionFunction[str]]:
    """Add the shared sections to a docstring, with this description of x, and the overloads."""

    def complete(function: Callable[..., Any]) -> DistributionFunction[str]:
        if function.__doc__:
            sections = _SECTIONS.format(argument=argument)
            function.__doc__ = cleandoc(function.__doc__).replace("Examples", cleandoc(sections))
        return cast("DistributionFunction[str]", public(function))

    return complete


@_documented(_POINTS)
def cdf(x: Any, loc: Any = 0, scale: Any = 1, *, method: str = DEFAULT, out: Any = None) -> Any:
    """The cumulative distribution function, P(X ≤ x).

    Examples
    --------
    >>> import approxnorm as an
    >>> an.cdf([-1.0, 0.0, 1.0]).round(4)
    array([0.1587, 0.5   , 0.8413])
    """
    return dispatch.call("cdf", method, (x, loc, scale), (), out)


@_documented(_POINTS)
def sf(x: Any, loc: Any = 0, scale: Any = 1, *, method: str = DEFAULT, out: Any = None) -> Any:
    """The survival function, P(X > x), which keeps its digits where 1 − cdf would not.

    Examples
    --------
    >>> import approxnorm as an
    >>> print(f"{an.sf(130, loc=100, scale=15):.3f}")
    0.023
    """
    return dispatch.call("sf", method, (x, loc, scale), (), out)


@_documented(_POINTS)
def logcdf(x: Any, loc: Any = 0, scale: Any = 1, *, method: str = DEFAULT, out: Any = None) -> Any:
    """The logarithm of the cdf, finite far beyond where the cdf underflows.

    Examples
    --------
    >>> import approxnorm as an
    >>> print(f"{an.logcdf(-45.0):.0f}")
    -1017
    """
    return dispatch.call("logcdf", method, (x, loc, scale), (), out)


@_documented(_POINTS)
def logsf(x: Any, loc: Any = 0, scale: Any = 1, *, method: str = DEFAULT, out: Any = None) -> Any:
    """The logarithm of the survival function.

    Examples
    --------
    >>> import approxnorm as an
    >>> print(f"{an.logsf(45.0):.5f}")
    -1017.22609
    """
    return dispatch.call("logsf", method, (x, loc, scale), (), out)


@_documented(_POINTS)
def pdf(x: Any, loc: Any = 0, scale: Any = 1, *, method: str = DEFAULT, out: Any = None) -> Any:
    """The density. For a method that is a formula, it is the derivative of that formula's cdf.

    Examples
    --------
    >>> import approxnorm as an
    >>> print(f"{an.pdf(0.0):.3f}")
    0.399
    """
    return dispatch.call("pdf", method, (x, loc, scale), (), out)


@_documented(_POINTS)
def logpdf(x: Any, loc: Any = 0, scale: Any = 1, *, method: str = DEFAULT, out: Any = None) -> Any:
    """The logarithm of the density.

    Examples
    --------
    >>> import approxnorm as an
    >>> print(f"{an.logpdf(1.0):.3f}")
    -1.419
    """
    return dispatch.call("logpdf", method, (x, loc, scale), (), out)


@_documented(_PROBABILITIES)
def ppf(x: Any, loc: Any = 0, scale: Any = 1, *, method: str = DEFAULT, out: Any = None) -> Any:
    """The quantile function: the inverse of the same method's `cdf`.

    Examples
    --------
    >>> import approxnorm as an
    >>> an.ppf([0.0, 0.5, 0.975]).round(2)
    array([-inf, 0.  , 1.96])
    """
    return dispatch.call("ppf", method, (x, loc, scale), (), out)


@_documented(_PROBABILITIES)
def isf(x: Any, loc: Any = 0, scale: Any = 1, *, method: str = DEFAULT, out: Any = None) -> Any:
    """The inverse of the survival function.

    Examples
    --------
    >>> import approxnorm as an
    >>> print(f"{an.isf(1e-300):.2f}")
    37.05
    """
    return dispatch.call("isf", method, (x, loc, scale), (), out)


@_documented(_LOGS)
def ilogcdf(x: Any, loc: Any = 0, scale: Any = 1, *, method: str = DEFAULT, out: Any = None) -> Any:
    """The inverse of `logcdf`, for probabilities too small for a float.

    Examples
    --------
    >>> import approxnorm as an
    >>> print(f"{an.ilogcdf(-1000.0):.1f}")
    -44.6
    """
    return dispatch.call("ilogcdf", method, (x, loc, scale), (), out)


@_documented(_LOGS)
def ilogsf(x: Any, loc: Any = 0, scale: Any = 1, *, method: str = DEFAULT, out: Any = None) -> Any:
    """The inverse of `logsf`.

    Examples
    --------
    >>> import approxnorm as an
    >>> print(f"{an.ilogsf(-1000.0):.1f}")
    44.6
    """
    return dispatch.call("ilogsf", method, (x, loc, scale), (), out)


@cast("Typed[DistributionFunction[Never]]", public)
def hazard(x: Any, loc: Any = 0, scale: Any = 1, *, out: Any = None) -> Any:
    """The hazard rate pdf/sf, also called the inverse Mills ratio. It never divides 0 by 0.

    The ratio pdf/cdf, which is the slope of `logcdf`, is ``hazard(-x, -loc, scale)``.

    Parameters
    ----------
    x, loc, scale, out
        As for `cdf`.

    Returns
    -------
    same kind as `x`
        Types, NaN and errors are as for `cdf`.

    Examples
    --------
    >>> import approxnorm as an
    >>> print(f"{an.hazard(1e6):.6f}")
    1000000.000001
    """
    return dispatch.call("hazard", "full", (x, loc, scale), (), out)


@cast("Typed[DistributionFunction[Never]]", public)
def log_expected_excess(x: Any, loc: Any = 0, scale: Any = 1, *, out: Any = None) -> Any:
    """The logarithm of E[max(X − x, 0)], far beyond where that underflows.

    It is the log expected improvement of Bayesian optimisation, and the logarithm of inventory
    theory's loss function and of Bachelier's price of a call.

    Parameters
    ----------
    x, loc, scale, out
        As for `cdf`.

    Returns
    -------
    same kind as `x`
        Types, NaN and errors are as for `cdf`, except that a scale of 0 gives the limit,
        log max(loc − x, 0).

    Examples
    --------
    >>> import approxnorm as an
    >>> print(f"{an.log_expected_excess(45):.9f}")
    -1021.033742442
    """
    return dispatch.call("log_expected_excess", "full", (x, loc, scale), (), out)
