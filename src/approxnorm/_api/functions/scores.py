"""P-values and normal scores."""

from typing import TYPE_CHECKING, Any, cast

from approxnorm._api import dispatch
from approxnorm._methods import DEFAULT_METHOD
from approxnorm._stats.ranks import DEFAULT_OFFSET

from .register import public

if TYPE_CHECKING:
    from .overloads import PValue, RankNormalize, Typed, ZFromPValue


@cast("Typed[PValue[str]]", public)
def pvalue(
    z: Any, *, alternative: str = "two-sided", neglog10: bool = False, method: str = DEFAULT_METHOD
) -> Any:
    """The p-value of a z statistic.

    Parameters
    ----------
    z : number, array, Series, DataFrame, expression or tensor
        The statistics.
    alternative : {"two-sided", "less", "greater"}, default "two-sided"
        As in `scipy.stats`: "less" is the lower tail, and "greater" the upper.
    neglog10 : bool, default False
        Return −log₁₀ p, which stays finite where p underflows.
    method : str, default "full"
        One of `approxnorm.METHODS`.

    Returns
    -------
    same kind as `z`
        float64, even for float32, in which p would be 0 beyond |z| = 14. Only a tensor keeps its
        type. NaN and errors are as for `cdf`.

    Examples
    --------
    >>> import approxnorm as an
    >>> print(f"{an.pvalue(1.96):.6f} {an.pvalue(100, neglog10=True):.2f}")
    0.049996 2173.57
    """
    return dispatch.call("pvalue", method, (z,), (alternative, neglog10))


@cast("Typed[ZFromPValue[str]]", public)
def z_from_pvalue(
    p: Any, *, alternative: str = "two-sided", neglog10: bool = False, method: str = DEFAULT_METHOD
) -> Any:
    """The z statistic that has a given p-value: the inverse of `pvalue`.

    Parameters
    ----------
    p : number, array, Series, DataFrame, expression or tensor
        The p-values.
    alternative : {"two-sided", "less", "greater"}, default "two-sided"
        Two-sided, the result is the magnitude of z.
    neglog10 : bool, default False
        Take `p` as −log₁₀ of the p-value.
    method : str, default "full"
        One of `approxnorm.METHODS`.

    Returns
    -------
    same kind as `p`
        NaN for a p-value outside [0, 1].

    Examples
    --------
    >>> import approxnorm as an
    >>> print(f"{an.z_from_pvalue(0.05):.2f} {an.z_from_pvalue(2173.57, neglog10=True):.0f}")
    1.96 100
    """
    return dispatch.call("z_from_pvalue", method, (p,), (alternative, neglog10))


@cast("Typed[RankNormalize[str]]", public)
def rank_normalize(
    x: Any,
    *,
    offset: float = DEFAULT_OFFSET,
    axis: int = 0,
    method: str = DEFAULT_METHOD,
    by: Any = None,
) -> Any:
    """Normal scores: ppf((rank − offset) / (n − 2·offset + 1)).

    Ties share their mean rank. Missing values stay missing, and do not count in n.

    Parameters
    ----------
    x : array, Series, DataFrame or polars expression
        The values, which are compared in their own type.
    offset : float, default 3/8
        At least 0 and below 1: 3/8 is Blom's, 1/2 gives rankits and 0 van der Waerden's scores.
    axis : int, default 0
        The axis to rank along. pandas and polars objects are ranked down each column.
    method : str, default "full"
        One of `approxnorm.METHODS`.
    by : name, Series, array or a list of those, optional
        For pandas and polars objects, the groups within which to rank. A row whose key is missing
        gets no score, and a frame's result leaves out the columns that are named here.

    Returns
    -------
    same kind as `x`
        float32 if `x` is, otherwise float64.

    Examples
    --------
    >>> import approxnorm as an
    >>> an.rank_normalize([8, float("nan"), 3]).round(3)
    array([ 0.589,    nan, -0.589])
    """
    return dispatch.rank_normalize(x, offset, axis, method, by)
