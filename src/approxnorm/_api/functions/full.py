"""The functions of `approxnorm.full`: those of `approxnorm` with the method fixed, and its own."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Never

from approxnorm._api import dispatch
from approxnorm._stats.ranks import DEFAULT_OFFSET

from . import only_full, scores

if TYPE_CHECKING:
    from .overloads import (
        Bivariate,
        DistributionFunction,
        PpfBetween,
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


def _rank_normalize(
    x: Any, *, offset: float = DEFAULT_OFFSET, axis: int = 0, by: Any = None
) -> Any:
    return scores.rank_normalize(x, offset=offset, axis=axis, method="full", by=by)


prob_between: ProbBetween[Never] = _twin(_prob_between, "(-1, 1)", "0.6826894921371")
pvalue: PValue[Never] = _twin(_pvalue, "(2)", "0.04550026389636")
z_from_pvalue: ZFromPValue[Never] = _twin(_z_from_pvalue, "(0.05)", "1.95996398454")
rank_normalize: RankNormalize[Never] = _twin(
    _rank_normalize, "([8, 3], offset=0.5)[0]", "0.6744897501961"
)


hazard: DistributionFunction[Never] = _public(only_full.hazard)
log_expected_excess: DistributionFunction[Never] = _public(only_full.log_expected_excess)
log_prob_between: ProbBetween[Never] = _public(only_full.log_prob_between)
mean_between: ProbBetween[Never] = _public(only_full.mean_between)
var_between: ProbBetween[Never] = _public(only_full.var_between)
ppf_between: PpfBetween = _public(only_full.ppf_between)
bivariate_cdf: Bivariate = _public(only_full.bivariate_cdf)
bivariate_logcdf: Bivariate = _public(only_full.bivariate_logcdf)
