"""The normal distribution's probabilities, quantiles and moments: fast, and within a stated error.

Use `norm`, `truncnorm` and the ufuncs such as `ndtr` in place of SciPy's, the functions such as
`cdf` on arrays, frames and tensors, or `.approxnorm` on pandas and polars objects. They all have
full double precision. The module `paper` has Soranzo and Epure's invertible formula instead.
"""

from . import _as_command  # noqa: F401 (it must come before any other import)

# isort: split
import sys as _sys
import typing as _typing

from . import _legacy, integrations, special
from ._api import config as _config
from ._api import hooks as _hooks
from ._api.config import show_config
from ._api.functions.bivariate import bivariate_cdf, bivariate_logcdf
from ._api.functions.fit import fit_between
from ._api.functions.intervals import (
    log_prob_between,
    mean_between,
    ppf_between,
    prob_between,
    var_between,
)
from ._api.functions.points import (
    cdf,
    hazard,
    ilogcdf,
    ilogsf,
    isf,
    log_expected_excess,
    logcdf,
    logpdf,
    logsf,
    pdf,
    ppf,
    sf,
)
from ._api.functions.scores import pvalue, rank_normalize, z_from_pvalue
from ._api.patch import switch as _patch
from ._api.patch.switch import patch_scipy, unpatch_scipy
from ._backend.runtime import get_num_threads, set_num_threads
from ._methods import METHODS

__all__ = [
    "METHODS",
    "ApproxNormal",
    "__version__",
    "bivariate_cdf",
    "bivariate_logcdf",
    "cdf",
    "erf",
    "erfc",
    "erfcinv",
    "erfcx",
    "erfinv",
    "fit_between",
    "get_num_threads",
    "hazard",
    "ilogcdf",
    "ilogsf",
    "integrations",
    "isf",
    "joint",
    "log_expected_excess",
    "log_ndtr",
    "log_prob_between",
    "logcdf",
    "lognorm",
    "logpdf",
    "logsf",
    "mean_between",
    "multivariate_normal",
    "ndtr",
    "ndtri",
    "ndtri_exp",
    "norm",
    "paper",
    "patch_scipy",
    "pdf",
    "ppf",
    "ppf_between",
    "prob_between",
    "pvalue",
    "rank_normalize",
    "set_num_threads",
    "sf",
    "show_config",
    "special",
    "truncnorm",
    "unpatch_scipy",
    "var_between",
    "z_from_pvalue",
]

if _typing.TYPE_CHECKING:
    from . import full as full
    from . import joint, paper
    from ._api.scipy.public_types import ApproxNormal
    from .full import lognorm, multivariate_normal, norm, truncnorm
    from .special import erf, erfc, erfcinv, erfcx, erfinv, log_ndtr, ndtr, ndtri, ndtri_exp

    __version__: str
else:

    def __getattr__(name: str) -> object:
        # These are slow to load, so each waits for its first use.
        if name in ("full", "joint", "paper"):
            return getattr(__import__(f"approxnorm.{name}"), name)
        if name == "ApproxNormal":
            from ._api.scipy.distribution import ApproxNormal

            return globals().setdefault(name, ApproxNormal)
        if name == "__version__":
            return _config.version()
        if name in __all__:
            return globals().setdefault(name, getattr(__getattr__("full"), name))
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    # Not in __all__, or `from approxnorm import *` would hide the `full` of `from numpy import *`.
    return [*__all__, "full"]


# Pickles record a function's module. With the public one there, the private modules may move.
for _function in (show_config, patch_scipy, unpatch_scipy, get_num_threads, set_num_threads):
    _function.__module__ = __name__
_legacy.install()
# Unlike importlib's function, __import__ resolves a cycle between two importing threads.
_hooks.when_imported("pandas", lambda: __import__("approxnorm._api.accessors.pandas"))
_hooks.when_imported("polars", lambda: __import__("approxnorm._api.accessors.polars"))
_hooks.when_imported("torch._dynamo", lambda: __import__("approxnorm._api.torch_compiler"))
# The sitecustomize of `python -m approxnorm run` leaves this mark.
if "_approxnorm_run" in _sys.modules:
    _patch.patch_on_import(_hooks.when_imported)
