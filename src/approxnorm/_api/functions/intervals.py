"""The functions of an interval."""

from typing import TYPE_CHECKING, Any, cast

from approxnorm._api import dispatch
from approxnorm._methods import DEFAULT_METHOD

from .register import public

if TYPE_CHECKING:
    from typing import Never

    from .overloads import PpfBetween, ProbBetween, Typed


@cast("Typed[ProbBetween[str]]", public)
def prob_between(
    a: Any, b: Any, loc: Any = 0, scale: Any = 1, *, method: str = DEFAULT_METHOD
) -> Any:
    """The probability P(a < X ≤ b), which keeps its relative accuracy in both tails, at any width.

    Parameters
    ----------
    a, b : number, array, Series, DataFrame, expression or tensor
        The limits, which may be infinite.
    loc, scale : number or array-like, default 0 and 1
        The mean and the standard deviation.
    method : str, default "full"
        One of `approxnorm.METHODS`.

    Returns
    -------
    same kind as the input
        0 where b ≤ a. NaN and errors are as for `cdf`.

    Examples
    --------
    >>> import approxnorm as an
    >>> print(f"{an.prob_between(-1, 1):.4f}")
    0.6827
    >>> print(f"{an.prob_between(10, 11):.3e}")
    7.620e-24
    """
    return dispatch.call("prob_between", method, (a, b, loc, scale))


@cast("Typed[ProbBetween[Never]]", public)
def log_prob_between(a: Any, b: Any, loc: Any = 0, scale: Any = 1) -> Any:
    """The logarithm of P(a < X ≤ b), accurate for any width and far beyond where that underflows.

    Parameters
    ----------
    a, b, loc, scale
        As for `prob_between`.

    Returns
    -------
    same kind as the input
        −inf where b ≤ a. Types, NaN and errors are as for `cdf`.

    Examples
    --------
    >>> import approxnorm as an
    >>> print(f"{an.log_prob_between(41, 42):.9f}")
    -845.133104602
    """
    return dispatch.call("log_prob_between", "full", (a, b, loc, scale))


@cast("Typed[ProbBetween[Never]]", public)
def mean_between(a: Any, b: Any, loc: Any = 0, scale: Any = 1) -> Any:
    """The mean of X given a < X ≤ b, accurate at any width and however far out.

    Parameters
    ----------
    a, b, loc, scale
        As for `prob_between`. The bounds are in the data's units, unlike `truncnorm`'s,
        and may be infinite.

    Returns
    -------
    same kind as the input
        From `a` to `b`, and NaN where b < a. Types, NaN and errors are as for `cdf`.

    Examples
    --------
    >>> import approxnorm as an
    >>> print(f"{an.mean_between(130, float('inf'), loc=100, scale=15):.9f}")
    135.598232992
    """
    return dispatch.call("mean_between", "full", (a, b, loc, scale))


@cast("Typed[ProbBetween[Never]]", public)
def var_between(a: Any, b: Any, loc: Any = 0, scale: Any = 1) -> Any:
    """The variance of X given a < X ≤ b, accurate at any width and however far out.

    Parameters
    ----------
    a, b, loc, scale
        As for `mean_between`.

    Returns
    -------
    same kind as the input
        0 where b = a, and NaN where b < a. Types, NaN and errors are as for `cdf`.

    Examples
    --------
    >>> import approxnorm as an
    >>> print(f"{an.var_between(20000, float('inf')):.10e}")
    2.4999999625e-09
    """
    return dispatch.call("var_between", "full", (a, b, loc, scale))


@cast("Typed[PpfBetween]", public)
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
        for `cdf`.

    Examples
    --------
    >>> import approxnorm as an
    >>> print(f"{an.ppf_between(0.5, 0, 1, loc=3, scale=1 / 64):.12f}")
    0.999915394260
    """
    return dispatch.call("ppf_between", "full", (p, a, b, loc, scale))
