"""Soranzo and Epure's invertible formula, with its tails repaired: the method "extended".

The names are those of `approxnorm` that the formula has, and none takes a `method`. The cdf is
within 1.14e-5 of the true one.
"""

import typing as _typing

from ._api.functions import spellings as _spellings

if _typing.TYPE_CHECKING:
    from ._api.functions.without_method import *  # noqa: F403
else:
    _spellings.fill(globals())
