"""The functions of two correlated variables."""

from typing import TYPE_CHECKING, Any, cast

from approxnorm._api import dispatch

from .register import public

if TYPE_CHECKING:
    from .overloads import Bivariate, Typed


@cast("Typed[Bivariate]", public)
def bivariate_cdf(x: Any, y: Any, rho: Any) -> Any:
    """P(X ≤ x, Y ≤ y) for two standard normals, with nearly all of its digits in the tails too.

    Parameters
    ----------
    x, y : array_like
        The upper limits, in any container that `cdf` takes.
    rho : array_like
        The correlation, from −1 to 1. It broadcasts with `x` and `y`.

    Returns
    -------
    same kind as the input
        NaN where an array's `rho` is outside [−1, 1]. Types and NaN are as for `cdf`.

    Raises
    ------
    ValueError
        If `rho` is a number outside [−1, 1].

    Examples
    --------
    >>> import approxnorm as an
    >>> print(f"{an.bivariate_cdf(-4, -4, -0.5):.10e}")
    3.4619197862e-17
    """
    return dispatch.call("bivariate_cdf", "full", (x, y, rho))


@cast("Typed[Bivariate]", public)
def bivariate_logcdf(x: Any, y: Any, rho: Any) -> Any:
    """The logarithm of P(X ≤ x, Y ≤ y), accurate near 0 and far beyond where that underflows.

    Parameters
    ----------
    x, y, rho
        As for `bivariate_cdf`.

    Returns
    -------
    same kind as the input
        Types, NaN and errors are as for `bivariate_cdf`.

    Examples
    --------
    >>> import approxnorm as an
    >>> print(f"{an.bivariate_logcdf(-30, -30, -0.9):.8f}")
    -9012.41524597
    """
    return dispatch.call("bivariate_logcdf", "full", (x, y, rho))
