"""Everything at full double precision. Nothing here takes a `method`.

``from approxnorm.full import norm, ndtr`` replaces the same imports from `scipy.stats` and
`scipy.special`. The functions such as `cdf` take the same containers as those of `approxnorm`.
"""

import typing as _typing

from ._api.functions import full as _definitions
from ._api.functions.full import *  # noqa: F403
from ._backend import ufuncs as _ufuncs
from ._math.functions.special import UFUNCS as _UFUNCS


def _ufunc(name: str) -> "np.ufunc":
    return _typing.cast("np.ufunc", _ufuncs.get(name, "full"))


ndtr, ndtri, log_ndtr, ndtri_exp = map(_ufunc, ["ndtr", "ndtri", "log_ndtr", "ndtri_exp"])
erf, erfc, erfcx, erfinv, erfcinv = map(_ufunc, ["erf", "erfc", "erfcx", "erfinv", "erfcinv"])

if _typing.TYPE_CHECKING:
    import numpy as np

    from ._api.scipy.distribution import ApproxNormal as _ApproxNormal
    from ._api.scipy.multivariate import MultivariateNormal as _MultivariateNormal
    from ._api.scipy.relatives import Lognorm as _Lognorm
    from ._api.scipy.relatives import Truncnorm as _Truncnorm

    norm: _ApproxNormal
    truncnorm: _Truncnorm
    lognorm: _Lognorm
    multivariate_normal: _MultivariateNormal
else:
    __all__ = sorted(
        [*_definitions.__all__, *_UFUNCS, "norm", "truncnorm", "lognorm", "multivariate_normal"]
    )

    def __getattr__(name: str) -> object:
        # These need scipy.stats, which takes several times as long to import as NumPy.
        if name == "norm":
            from ._api.scipy.distribution import ApproxNormal

            return globals().setdefault(name, ApproxNormal(method="full"))
        if name in ("truncnorm", "lognorm"):
            from ._api.scipy import relatives

            return globals().setdefault(name, getattr(relatives, name.title())())
        if name == "multivariate_normal":
            from ._api.scipy.multivariate import MultivariateNormal

            return globals().setdefault(name, MultivariateNormal())
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
