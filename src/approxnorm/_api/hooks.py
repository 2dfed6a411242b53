"""Runs code once another library has been imported, without importing it."""

import importlib.machinery
import sys
import warnings
from collections.abc import Callable
from contextvars import ContextVar
from types import ModuleType
from typing import Any

_callbacks: dict[str, Callable[[], object]] = {}


def when_imported(library: str, callback: Callable[[], object]) -> None:
    """Call back now if the library is loaded, and otherwise as its import ends."""
    _callbacks[library] = callback
    if _finder not in sys.meta_path:
        sys.meta_path.insert(0, _finder)
    # Another thread may be importing the library: too late for our finder to see, but too early
    # to show in sys.modules. The sign of that is importlib's lock for the module.
    locks = getattr(sys.modules.get("importlib._bootstrap"), "_module_locks", ())
    if sys.modules.get(library) is not None or (library in locks and library not in sys.modules):
        _notify(library)


def _notify(library: str) -> None:
    try:
        _callbacks[library]()
    except Exception as error:
        # A fault of ours must not break somebody else's import.
        message = f"approxnorm could not attach itself to {library}: {error!r}"
        try:
            warnings.warn(message, RuntimeWarning, stacklevel=2)
        except RuntimeWarning:
            warnings.showwarning(message, RuntimeWarning, __file__, 0)


class _NotifyingLoader:
    """Stands in for a loader until the module runs, and leaves no trace after that."""

    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_loader"), name)

    def exec_module(self, module: ModuleType) -> None:
        module.__loader__ = self._loader
        if module.__spec__ is not None:  # pragma: no branch (importlib always sets it)
            module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        _notify(module.__name__)


class _Finder:
    """Wraps the loader of a watched library.

    It is never removed, because `find_spec` may be called without an import following.
    """

    # Each thread has its own value.
    searching = ContextVar("searching", default=False)

    def find_spec(
        self, name: str, path: Any = None, target: ModuleType | None = None
    ) -> importlib.machinery.ModuleSpec | None:
        # Other hooks also ask the rest of the finders, which would lead back here.
        if name not in _callbacks or self.searching.get():
            return None
        self.searching.set(True)
        try:
            finders = [finder for finder in sys.meta_path if hasattr(finder, "find_spec")]
            spec = next(filter(None, (f.find_spec(name, path, target) for f in finders)), None)
        finally:
            self.searching.set(False)
        if spec is not None and hasattr(spec.loader, "exec_module"):
            spec.loader = _NotifyingLoader(spec.loader)  # type: ignore[assignment]
        return spec


_finder = _Finder()
