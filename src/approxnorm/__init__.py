"""The normal cdf and quantile: fast, within a stated error, and invertible in closed form.

Use `norm` in place of `scipy.stats.norm`, the functions such as `cdf` on arrays, frames and
tensors, `special` in place of `scipy.special`, or `.approxnorm` on pandas and polars objects.
`METHODS` gives the error of each method, and the module `full` has it all at full precision.
"""

import sys as _sys
import typing as _typing

from . import _legacy, integrations, special
from ._api import config as _config
from ._api import hooks as _hooks
from ._api.config import show_config
from ._api.functions.intervals import prob_between
from ._api.functions.points import cdf, ilogcdf, ilogsf, isf, logcdf, logpdf, logsf, pdf, ppf, sf
from ._api.functions.scores import pvalue, rank_normalize, z_from_pvalue
from ._api.patch import switch as _patch
from ._api.patch.switch import patch_scipy, unpatch_scipy
from ._backend.runtime import get_num_threads, set_num_threads
from ._methods import METHODS

__all__ = [
    "METHODS",
    "ApproxNormal",
    "__version__",
    "cdf",
    "get_num_threads",
    "ilogcdf",
    "ilogsf",
    "integrations",
    "isf",
    "logcdf",
    "logpdf",
    "logsf",
    "norm",
    "patch_scipy",
    "pdf",
    "ppf",
    "prob_between",
    "pvalue",
    "rank_normalize",
    "set_num_threads",
    "sf",
    "show_config",
    "special",
    "unpatch_scipy",
    "z_from_pvalue",
]

if _typing.TYPE_CHECKING:
    from . import full as full
    from . import paper as paper
    from ._api.scipy.distribution import ApproxNormal, norm

    __version__: str
else:

    def __getattr__(name: str) -> object:
        # These two need scipy.stats, which takes several times as long to import as NumPy.
        if name in ("ApproxNormal", "norm"):
            from ._api.scipy import distribution

            return globals().setdefault(name, getattr(distribution, name))
        if name in ("full", "paper"):
            return getattr(__import__(f"approxnorm.{name}"), name)
        if name == "__version__":
            return _config.version()
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    # Not in __all__, or `from approxnorm import *` would hide the `full` of `from numpy import *`.
    return [*__all__, "full", "paper"]


# Pickles record a function's module. With the public one there, the private modules may move.
for _name in __all__:
    if callable(globals().get(_name)):
        globals()[_name].__module__ = __name__
_legacy.install()
# Unlike importlib's function, __import__ resolves a cycle between two importing threads.
_hooks.when_imported("pandas", lambda: __import__("approxnorm._api.accessors.pandas"))
_hooks.when_imported("polars", lambda: __import__("approxnorm._api.accessors.polars"))
_hooks.when_imported("torch._dynamo", lambda: __import__("approxnorm._api.torch_compiler"))
# The sitecustomize of `python -m approxnorm run` leaves this mark.
if "_approxnorm_run" in _sys.modules:
    _patch.patch_on_import(_hooks.when_imported)
