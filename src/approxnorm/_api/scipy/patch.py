"""Turns the patch of SciPy on and off. replacements.py makes the changes to SciPy itself."""

import threading
from contextlib import AbstractContextManager, ExitStack

# While the patch is on, the steps that undo it.
_undo: ExitStack | None = None
_lock = threading.RLock()


def is_on() -> bool:
    return _undo is not None


def _switch(on: bool) -> bool:
    """Turn the patch on or off, and return whether it was on before."""
    global _undo
    with _lock:
        was_on = is_on()
        if on and not was_on:
            # This imports scipy.stats.
            from .replacements import install

            _undo = install(is_on)
        elif not on and _undo is not None:
            steps, _undo = _undo, None
            steps.close()
        return was_on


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
    ...     print(ndtr(-30.0) == an.full.ndtr(-30.0))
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
