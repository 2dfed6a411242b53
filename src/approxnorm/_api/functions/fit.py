"""The public function that fits a normal distribution."""

import math
from typing import TYPE_CHECKING, Any, cast

from .register import public

if TYPE_CHECKING:
    from .overloads import FitBetween, Typed


@cast("Typed[FitBetween]", public)
def fit_between(
    data: Any,
    a: Any = -math.inf,
    b: Any = math.inf,
    *,
    left_censored: Any = None,
    right_censored: Any = None,
    upper: Any = None,
    weights: Any = None,
    by: Any = None,
) -> Any:
    """The maximum-likelihood `loc` and `scale` of a normal, from values that are cut or censored.

    Parameters
    ----------
    data : array, Series, polars expression or scipy.stats.CensoredData
        The values, or for those that are censored, their limits.
    a, b : number, array or column, default -inf and inf
        The bounds outside which a value would not be in the data at all. They are in the data's
        units, and may differ by row.
    left_censored, right_censored : array or column of booleans or of 0 and 1, optional
        Where one is true, the value is known only to lie below, or above, the number in its row.
    upper : array or column, optional
        Each value lies between the number in its row and this. Equal ends are a measured value,
        and an end may be infinite.
    weights : array or column, optional
        They multiply the rows' log-likelihoods, as counts would. A row of weight 0 is left out.
    by : name, Series, array or a list of those, optional
        For pandas and polars objects, the groups to fit. A row whose key is missing is left out.

    Returns
    -------
    (loc, scale), frame or expression
        The mean and the standard deviation of the whole distribution, before any cut. With `by`,
        they are the columns of a frame that has a row for each group. A polars expression gives
        an aggregation to a struct of the two.

    Raises
    ------
    ValueError
        If a row is invalid, or a likelihood has no maximum. The message names the row or the group.

    Examples
    --------
    >>> import approxnorm as an
    >>> loc, scale = an.fit_between([4, 6, 7, 8], left_censored=[True, False, False, False])
    >>> print(f"{loc:.4f} {scale:.4f}")
    6.0034 1.9122
    """
    # Few programs fit anything, so this module is not part of every start.
    from . import fit_dispatch

    optional = {
        "left_censored": left_censored,
        "right_censored": right_censored,
        "upper": upper,
        "weights": weights,
    }
    given = {name: each for name, each in optional.items() if each is not None}
    return fit_dispatch.fit({"data": data, "a": a, "b": b, **given}, by)
