"""The functions of `approxnorm.full`: those of `approxnorm` with the method fixed, and its own."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Never

from approxnorm._api import dispatch
from approxnorm._core.ranks import DEFAULT_OFFSET

from . import scores

if TYPE_CHECKING:
    from .overloads import (
        Bivariate,
        DistributionFunction,
        ProbBetween,
        PValue,
        RankNormalize,
        ZFromPValue,
    )
else:
    # `_public` fills this in. A type checker takes the names that are defined here instead.
    __all__ = []

_TWIN = """`approxnorm.{name}` at full precision, with the same arguments but for `method`.

Examples
--------
>>> from approxnorm import full
>>> print(f"{{full.{name}{arguments}:.13g}}")
{result}
"""


def _public(function: Callable[..., Any]) -> Any:
    """Put a function in `approxnorm.full`, with the public name and module that pickles record."""
    function.__name__ = function.__qualname__ = function.__name__.removeprefix("_")
    globals()["__all__"].append(function.__name__)
    function.__module__ = "approxnorm.full"
    return function


def _twin(function: Callable[..., Any], arguments: str, result: str) -> Any:
    twin = _public(function)
    twin.__doc__ = _TWIN.format(name=twin.__name__, arguments=arguments, result=result)
    return twin


def _of_distribution(name: str, arguments: str, result: str) -> DistributionFunction[Never]:
    def function(x: Any, loc: Any = 0, scale: Any = 1, *, out: Any = None) -> Any:
        return dispatch.call(name, "full", (x, loc, scale), (), out)

    function.__name__ = name
    return _twin(function, arguments, result)  # type: ignore[no-any-return]


cdf = _of_distribution("cdf", "(-30)", "4.906713927148e-198")
sf = _of_distribution("sf", "(130, loc=100, scale=15)", "0.02275013194818")
logcdf = _of_distribution("logcdf", "(-45)", "-1017.226094242")
logsf = _of_distribution("logsf", "(45)", "-1017.226094242")
pdf = _of_distribution("pdf", "(0)", "0.3989422804014")
logpdf = _of_distribution("logpdf", "(1)", "-1.418938533205")
ppf = _of_distribution("ppf", "(0.975)", "1.95996398454")
isf = _of_distribution("isf", "(1e-300)", "37.04709629936")
ilogcdf = _of_distribution("ilogcdf", "(-1000)", "-44.61574773197")
ilogsf = _of_distribution("ilogsf", "(-1000)", "44.61574773197")


def _prob_between(a: Any, b: Any, loc: Any = 0, scale: Any = 1) -> Any:
    return scores.prob_between(a, b, loc, scale, method="full")


def _pvalue(z: Any, *, alternative: Any = "two-sided", neglog10: bool = False) -> Any:
    return scores.pvalue(z, alternative=alternative, neglog10=neglog10, method="full")


def _z_from_pvalue(p: Any, *, alternative: Any = "two-sided", neglog10: bool = False) -> Any:
    return scores.z_from_pvalue(p, alternative=alternative, neglog10=neglog10, method="full")


def _rank_normalize(x: Any, *, offset: float = DEFAULT_OFFSET, axis: int = 0) -> Any:
    return scores.rank_normalize(x, offset=offset, axis=axis, method="full")


prob_between: ProbBetween[Never] = _twin(_prob_between, "(-1, 1)", "0.6826894921371")
pvalue: PValue[Never] = _twin(_pvalue, "(2)", "0.04550026389636")
z_from_pvalue: ZFromPValue[Never] = _twin(_z_from_pvalue, "(0.05)", "1.95996398454")
rank_normalize: RankNormalize[Never] = _twin(
    _rank_normalize, "([8, 3], offset=0.5)[0]", "0.6744897501961"
)


def _hazard(x: Any, loc: Any = 0, scale: Any = 1, *, out: Any = None) -> Any:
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


def _log_prob_between(a: Any, b: Any, loc: Any = 0, scale: Any = 1) -> Any:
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


def _bivariate_cdf(x: Any, y: Any, rho: Any) -> Any:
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


def _bivariate_logcdf(x: Any, y: Any, rho: Any) -> Any:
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


hazard: DistributionFunction[Never] = _public(_hazard)
log_prob_between: ProbBetween[Never] = _public(_log_prob_between)
bivariate_cdf: Bivariate = _public(_bivariate_cdf)
bivariate_logcdf: Bivariate = _public(_bivariate_logcdf)
