"""Turns the patch of SciPy on and off. loops.py and replacements.py make the changes themselves."""

import importlib
import os
import sys
import threading
from collections.abc import Callable, Collection
from contextlib import AbstractContextManager, ExitStack
from functools import partial

from approxnorm._backend import runtime

# Each part of SciPy that the patch changes, with the module of this folder that does it.
_PARTS = {"scipy.special": "loops", "scipy.stats": "replacements"}

# While the patch is on: the parts that have been changed so far, with the steps that undo each.
_undo: dict[str, ExitStack] | None = None
_lock = threading.RLock()

if sys.platform != "win32":
    # A fork waits for a switch to end. The child would otherwise get half a patch and a held lock.
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


def is_on() -> bool:
    return _undo is not None


def check_kernel() -> None:
    if runtime.target == runtime.PORTABLE:
        cause = "APPROXNORM_SIMD is 'off'." if runtime.KERNEL_BUILT else runtime.NOT_BUILT
        raise RuntimeError(f"SciPy cannot be patched without the kernel: {cause}")


def patch_on_import(when_imported: Callable[[str, Callable[[], object]], None]) -> None:
    """Turn the patch on, but change each part of SciPy only once the program has imported it."""
    global _undo
    _undo = _undo or {}
    for part in _PARTS:
        when_imported(part, partial(_install, [part], only_if_on=True))


def _install(parts: Collection[str], only_if_on: bool = False) -> bool:
    """Change all of these parts or none, and return whether the patch was on before."""
    global _undo
    if only_if_on and not is_on():
        return False
    check_kernel()
    # Importing may call this function again, and may wait for a thread that is calling it. So it
    # comes before the lock, and SciPy comes before our modules.
    for part in parts:
        importlib.import_module(part)
    modules = {part: importlib.import_module(f".{_PARTS[part]}", __package__) for part in parts}
    with _lock:
        was_on, done = is_on(), dict(_undo or {})
        try:
            for part, module in modules.items():
                if part not in done:
                    module.install(done.setdefault(part, ExitStack()), is_on)
        except BaseException as error:
            _undo = done
            _uninstall()
            if not isinstance(error, AttributeError | TypeError | ValueError):
                raise
            scipy, numpy = (sys.modules[name].__version__ for name in ("scipy", "numpy"))
            raise RuntimeError(
                f"SciPy {scipy} on NumPy {numpy} cannot be patched, and is left as it was: {error}"
            ) from error
        _undo = done
        return was_on


def _uninstall() -> bool:
    global _undo
    with _lock:
        done, _undo = _undo, None
        for steps in (done or {}).values():
            steps.close()
        return done is not None


def _switch(on: bool) -> bool:
    """Turn the patch on or off, and return whether it was on before."""
    return _install(_PARTS) if on else _uninstall()


class _Restorer:
    """In a `with`, restores on exit what held before `patch_scipy` was called."""

    def __init__(self, was_on: bool) -> None:
        self._was_on = was_on

    def __enter__(self) -> None:
        _switch(True)

    def __exit__(self, *exception: object) -> None:
        _switch(self._was_on)

    def __repr__(self) -> str:
        return "<approxnorm's patch of SciPy>"


def patch_scipy() -> AbstractContextManager[None]:
    """Make SciPy compute the normal distribution by the method "full", in the whole process.

    It reaches `ndtr`, `ndtri`, `log_ndtr`, `ndtri_exp`, `erf`, `erfc`, `erfcx`, `erfinv` and
    `erfcinv` for real input, even where they were imported earlier, and `stats.norm`,
    `stats.truncnorm`, `stats.lognorm` and `stats.multivariate_normal`. It takes effect at once, and
    lasts until `unpatch_scipy`.

    Returns
    -------
    context manager
        In a `with`, it restores on exit what held before the call.

    Raises
    ------
    RuntimeError
        If the kernel is not in use, or this SciPy or NumPy cannot be patched. Nothing is changed.

    Examples
    --------
    >>> import approxnorm as an
    >>> from scipy.special import ndtr
    >>> with an.patch_scipy():
    ...     print(ndtr(-30.0) == an.ndtr(-30.0))
    True
    """
    return _Restorer(_switch(True))


def unpatch_scipy() -> None:
    """Undo `patch_scipy`, however often it was called. If the patch is off, do nothing.

    Examples
    --------
    >>> import approxnorm as an
    >>> _ = an.patch_scipy()
    >>> an.unpatch_scipy()
    """
    _switch(False)
