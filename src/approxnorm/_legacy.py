"""Lets stored pickles find the objects whose private module has moved since they were written."""

import importlib
import sys
from functools import partial
from types import ModuleType

# From an old module to the one that has its objects now. "" is the top level.
_MOVED = {
    **dict.fromkeys(["_api", "_api_scores", "_config", "_runtime"], ""),
    "_api.relatives": "_api.scipy.relatives",
    "_core": "_core.operation",
    "_distribution": "_api.scipy.distribution",
    "_ufuncs": "special",
    "integrations.pandas._accessors": "_api.accessors.pandas",
    "integrations.polars._expressions": "_api.accessors.polars",
}
# Tools such as pickle and inspect probe every loaded module for all kinds of names. A probe must
# not import a large library, so the old modules that lead to one answer for their classes alone.
_ONLY = {
    "_api.relatives": ["Truncnorm", "Lognorm"],
    "_distribution": ["ApproxNormal"],
    "integrations.pandas._accessors": ["SeriesAccessor", "FrameAccessor"],
    "integrations.polars._expressions": ["Namespace", "FrameNamespace"],
}


def _look_up(old: str, name: str) -> object:
    if name.startswith("__") or name not in _ONLY.get(old, [name]):
        raise AttributeError(f"module 'approxnorm.{old}' has no attribute {name!r}")
    return getattr(importlib.import_module(f"approxnorm.{_MOVED[old]}".rstrip(".")), name)


def install() -> None:
    """Call this once the packages `_api` and `_core`, which took over two old names, are loaded."""
    for old in _MOVED:
        name = f"approxnorm.{old}"
        vars(sys.modules.setdefault(name, ModuleType(name)))["__getattr__"] = partial(_look_up, old)
