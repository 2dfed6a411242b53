"""The functions that only `approxnorm.full` has. full.py gives them their types, and lists them."""

from typing import Any

from approxnorm._api import dispatch


def hazard(x: Any, loc: Any = 0, scale: Any = 1, *, out: Any = None) -> Any:
    """The hazard rate pdf/sf, also called the inverse Mills ratio. It never divides 0 by 0.

    The ratio pdf/cdf, which is the slope of `logcdf`, is ``hazard(-x, -loc, scale)``.

    Parameters
    ----------
    x, loc, scale, out
        As for `approxnorm.cdf`.

    Returns
    -------
    same kind as `x`
        Types, NaN and errors are as for `approxnorm.cdf`.

    Examples
    --------
    >>> from approxnorm import full
    >>> print(f"{full.hazard(1e6):.6f}")
    1000000.000001
    """
    return dispatch.call("hazard", "full", (x, loc, scale), (), out)


def log_prob_between(a: Any, b: Any, loc: Any = 0, scale: Any = 1) -> Any:
    """The logarithm of P(a < X ≤ b), accurate for any width and far beyond where that underflows.

    Parameters
    ----------
    a, b, loc, scale
        As for `approxnorm.prob_between`.

    Returns
    -------
    same kind as the input
        −inf where b ≤ a. Types, NaN and errors are as for `approxnorm.cdf`.

    Examples
    --------
    >>> from approxnorm import full
    >>> print(f"{full.log_prob_between(41, 42):.9f}")
    -845.133104602
    """
    return dispatch.call("log_prob_between", "full", (a, b, loc, scale))


def bivariate_cdf(x: Any, y: Any, rho: Any) -> Any:
    """P(X ≤ x, Y ≤ y) for two standard normals, with nearly all of its digits in the tails too.

    Parameters
    ----------
    x, y : array_like
        The upper limits, in any container that `approxnorm.cdf` takes.
    rho : array_like
        The correlation, from −1 to 1. It broadcasts with `x` and `y`.

    Returns
    -------
    same kind as the input
        NaN where an array's `rho` is outside [−1, 1]. Types and NaN are as for `approxnorm.cdf`.

    Raises
    ------
    ValueError
        If `rho` is a number outside [−1, 1].

    Examples
    --------
    >>> from approxnorm import full
    >>> print(f"{full.bivariate_cdf(-4, -4, -0.5):.10e}")
    3.4619197862e-17
    """
    return dispatch.call("bivariate_cdf", "full", (x, y, rho))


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
    >>> from approxnorm import full
    >>> print(f"{full.bivariate_logcdf(-30, -30, -0.9):.8f}")
    -9012.41524597
    """
    return dispatch.call("bivariate_logcdf", "full", (x, y, rho))


def mean_between(a: Any, b: Any, loc: Any = 0, scale: Any = 1) -> Any:
    """The mean of X given a < X ≤ b, accurate at any width and however far out.

    Parameters
    ----------
    a, b, loc, scale
        As for `approxnorm.prob_between`. The bounds are in the data's units, unlike `truncnorm`'s,
        and may be infinite.

    Returns
    -------
    same kind as the input
        From `a` to `b`, and NaN where b < a. Types, NaN and errors are as for `approxnorm.cdf`.

    Examples
    --------
    >>> from approxnorm import full
    >>> print(f"{full.mean_between(130, float('inf'), loc=100, scale=15):.9f}")
    135.598232992
    """
    return dispatch.call("mean_between", "full", (a, b, loc, scale))


def var_between(a: Any, b: Any, loc: Any = 0, scale: Any = 1) -> Any:
    """The variance of X given a < X ≤ b, accurate at any width and however far out.

    Parameters
    ----------
    a, b, loc, scale
        As for `mean_between`.

    Returns
    -------
    same kind as the input
        0 where b = a, and NaN where b < a. Types, NaN and errors are as for `approxnorm.cdf`.

    Examples
    --------
    >>> from approxnorm import full
    >>> print(f"{full.var_between(20000, float('inf')):.10e}")
    2.4999999625e-09
    """
    return dispatch.call("var_between", "full", (a, b, loc, scale))


def ppf_between(p: Any, a: Any, b: Any, loc: Any = 0, scale: Any = 1) -> Any:
    """The quantile of X given a < X ≤ b. With a uniform `p` it is a differentiable draw.

    Parameters
    ----------
    p : array_like
        The share of the interval's probability that lies below the result.
    a, b, loc, scale
        As for `mean_between`.

    Returns
    -------
    same kind as the input
        From `a` to `b`, and NaN where b < a or `p` is outside [0, 1]. Types, NaN and errors are as
        for `approxnorm.cdf`.

    Examples
    --------
    >>> from approxnorm import full
    >>> print(f"{full.ppf_between(0.5, 0, 1, loc=3, scale=1 / 64):.12f}")
    0.999915394260
    """
    return dispatch.call("ppf_between", "full", (p, a, b, loc, scale))


def log_expected_excess(x: Any, loc: Any = 0, scale: Any = 1, *, out: Any = None) -> Any:
    """The logarithm of E[max(X − x, 0)], far beyond where that underflows.

    It is the log expected improvement of Bayesian optimisation, and the logarithm of inventory
    theory's loss function and of Bachelier's price of a call.

    Parameters
    ----------
    x, loc, scale, out
        As for `approxnorm.cdf`.

    Returns
    -------
    same kind as `x`
        Types, NaN and errors are as for `approxnorm.cdf`.

    Examples
    --------
    >>> from approxnorm import full
    >>> print(f"{full.log_expected_excess(45):.9f}")
    -1021.033742442
    """
    return dispatch.call("log_expected_excess", "full", (x, loc, scale), (), out)
