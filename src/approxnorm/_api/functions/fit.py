"""The public function that fits a normal distribution."""

import math
import sys
from typing import Any

from .register import public


@public
def fit_between(data: Any, a: Any = -math.inf, b: Any = math.inf) -> tuple[float, float]:
    """The maximum-likelihood `loc` and `scale` of a normal that is seen only between `a` and `b`.

    Parameters
    ----------
    data : array, column or scipy.stats.CensoredData
        The values. In `CensoredData`, any may be known only to lie below a limit, above one, or in
        an interval.
    a, b : number, array or column, default -inf and inf
        The bounds outside which a value would not be in the data at all. They are in the data's
        units, and may differ by row.

    Returns
    -------
    loc, scale : float
        The mean and the standard deviation of the whole distribution.

    Raises
    ------
    ValueError
        If a value is missing or outside its bounds, or the likelihood has no maximum.

    Examples
    --------
    >>> import approxnorm as an
    >>> loc, scale = an.fit_between([51, 52, 54, 55, 57, 58, 60, 63, 66, 72], a=50)
    >>> print(f"{loc:.4f} {scale:.4f}")
    53.1954 9.4170
    """
    # Few programs fit anything, so these modules are not part of every start.
    from approxnorm._stats.fits import between

    from .joint_dispatch import columns

    # If SciPy's statistics have not been imported, the data cannot be of their class.
    kind = getattr(sys.modules.get("scipy.stats"), "CensoredData", ())
    values, a, b = columns({"data": data, "a": a, "b": b})
    return between.fit_between(values, a, b, isinstance(data, kind))
