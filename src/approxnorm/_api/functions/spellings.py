"""Makes the modules `approxnorm.paper` and `approxnorm.full`, in which the method is fixed."""

import inspect
import math
import re
from collections.abc import Callable
from typing import Any, Final

from approxnorm._api import dispatch  # noqa: F401 (the functions that are written here call it)
from approxnorm._backend import ufuncs
from approxnorm._math.functions.special import ufuncs_of
from approxnorm._math.records import RECORDS

from .register import FUNCTIONS, SUMMARIES, takes_method

METHOD_OF: Final = {"paper": "extended", "full": "full"}


def functions_in(spelling: str) -> list[str]:
    return [name for name, each in FUNCTIONS.items() if spelling == "full" or takes_method(each)]


def fill(module: dict[str, Any]) -> None:
    """Give a spelling's module its names. Each is made on first use, to keep the import short."""
    spelling = module["__name__"].removeprefix("approxnorm.")
    method, functions = METHOD_OF[spelling], functions_in(spelling)
    relatives = ["truncnorm", "lognorm", "multivariate_normal"] if method == "full" else []
    names = sorted([*functions, *ufuncs_of(method), "norm", *relatives])

    def make(name: str) -> object:
        if name not in names:
            raise AttributeError(f"module 'approxnorm.{spelling}' has no attribute {name!r}")
        if name in functions:
            made = with_fixed_method(name, spelling)
        else:
            made = (ufuncs.get if name in ufuncs_of(method) else _distribution)(name, method)
        return module.setdefault(name, made)

    module.update(__all__=names, __getattr__=make, __dir__=lambda: names)


def _distribution(name: str, method: str) -> Any:
    # These need scipy.stats, which takes several times as long to import as NumPy.
    if name == "norm":
        from approxnorm._api.scipy.distribution import ApproxNormal

        return ApproxNormal(method=method)
    if name == "multivariate_normal":
        from approxnorm._api.scipy.multivariate import MultivariateNormal

        return MultivariateNormal()
    from approxnorm._api.scipy import relatives

    return getattr(relatives, name.title())()


def with_fixed_method(name: str, spelling: str) -> Callable[..., Any]:
    """A function of the top level, with its signature and its docstring but for `method`.

    It is compiled from text, as a wrapper that passed `*args` on would slow a small call by half.
    """
    public, method, found = FUNCTIONS[name], METHOD_OF[spelling], dict[str, Any](inf=math.inf)
    given = inspect.signature(public).parameters
    kept = [each.replace(annotation=each.empty) for key, each in given.items() if key != "method"]
    if name == "rank_normalize":
        call = f"dispatch.rank_normalize(x, offset, axis, {method!r}, by)"
    elif name in SUMMARIES:
        call = f"FUNCTIONS[{name!r}]({', '.join(f'{key}={key}' for key in given)})"
    else:
        operands, options = (
            "".join(f"{key}, " for key in keys)
            for keys in (RECORDS[name].operands, RECORDS[name].options)
        )
        out = "out" if "out" in given else None
        call = f"dispatch.call({name!r}, {method!r}, ({operands}), ({options}), {out})"
    exec(f"def {name}{inspect.Signature(kept)}: return {call}", globals(), found)

    function: Callable[..., Any] = found[name]
    summary, _, rest = (inspect.getdoc(public) or "").partition("\n")
    rest = re.sub(r"^method : .*\n(    .*\n)+", "", rest, flags=re.MULTILINE)
    function.__doc__ = f'{summary}\n\nIn `{spelling}`, the method is always "{method}".\n{rest}'
    function.__module__ = f"approxnorm.{spelling}"
    return function
