"""Everything at full double precision. Nothing here takes a `method`.

``from approxnorm.full import norm, ndtr`` replaces the same imports from `scipy.stats` and
`scipy.special`. The functions such as `cdf` take the same containers as those of `approxnorm`.
"""

import typing as _typing

from ._api.functions.full import (
    cdf,
    hazard,
    ilogcdf,
    ilogsf,
    isf,
    log_prob_between,
    logcdf,
    logpdf,
    logsf,
    pdf,
    ppf,
    prob_between,
    pvalue,
    rank_normalize,
    sf,
    z_from_pvalue,
)
from ._backend import ufuncs as _ufuncs

if _typing.TYPE_CHECKING:
    import numpy as np

__all__ = [
    "cdf",
    "erf",
    "erfc",
    "erfcinv",
    "erfcx",
    "erfinv",
    "hazard",
    "ilogcdf",
    "ilogsf",
    "isf",
    "log_ndtr",
    "log_prob_between",
    "logcdf",
    "lognorm",
    "logpdf",
    "logsf",
    "ndtr",
    "ndtri",
    "ndtri_exp",
    "norm",
    "pdf",
    "ppf",
    "prob_between",
    "pvalue",
    "rank_normalize",
    "sf",
    "truncnorm",
    "z_from_pvalue",
]


def _ufunc(name: str) -> "np.ufunc":
    return _typing.cast("np.ufunc", _ufuncs.get(name, "full"))


ndtr, ndtri, log_ndtr, ndtri_exp = map(_ufunc, ["ndtr", "ndtri", "log_ndtr", "ndtri_exp"])
erf, erfc, erfcx, erfinv, erfcinv = map(_ufunc, ["erf", "erfc", "erfcx", "erfinv", "erfcinv"])

if _typing.TYPE_CHECKING:
    from ._api.scipy.distribution import ApproxNormal as _ApproxNormal
    from ._api.scipy.relatives import Lognorm as _Lognorm
    from ._api.scipy.relatives import Truncnorm as _Truncnorm

    norm: _ApproxNormal
    truncnorm: _Truncnorm
    lognorm: _Lognorm
else:

    def __getattr__(name: str) -> object:
        # These need scipy.stats, which takes several times as long to import as NumPy.
        if name == "norm":
            from ._api.scipy.distribution import ApproxNormal

            return globals().setdefault(name, ApproxNormal(method="full"))
        if name in ("truncnorm", "lognorm"):
            from ._api.scipy import relatives

            return globals().setdefault(name, getattr(relatives, name.title())())
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
