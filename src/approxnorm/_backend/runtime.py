"""Which code runs, and on how many threads."""

import importlib.util
import operator
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from .cgroups import cpu_quota

PORTABLE = "off"
_KNOWN_TARGETS = ("baseline", "avx2", "avx512", PORTABLE)

# A kernel that is there but fails to load is a broken install, and must not pass for a slow one.
KERNEL_BUILT = importlib.util.find_spec("approxnorm._kernel") is not None
if KERNEL_BUILT:
    from approxnorm import _kernel

call_directly = _kernel.call_directly if KERNEL_BUILT else lambda *_: None
has_sizes_within = _kernel.has_sizes_within if KERNEL_BUILT else lambda *_: False
set_own_thread_limit = _kernel.set_own_thread_limit if KERNEL_BUILT else lambda limit: limit

NOT_BUILT = (
    "approxnorm was installed without its vector kernel, so it runs on portable code that is "
    "slower than SciPy. To mend this, install a C++17 compiler and the Python headers (on Debian: "
    "apt-get install g++ python3-dev), then install approxnorm again with pip's --no-cache-dir "
    "and --force-reinstall."
)

# Each target that can run here, with its instruction set. The fastest comes last.
TARGETS = {PORTABLE: "portable code", **(_kernel.targets() if KERNEL_BUILT else {})}

target = PORTABLE
_threads = 1
_warned = KERNEL_BUILT or os.environ.get("APPROXNORM_SIMD", "").strip().lower() == PORTABLE


def set_target(name: str) -> None:
    global target
    if name not in _KNOWN_TARGETS:
        raise ValueError(
            f"APPROXNORM_SIMD is {name!r}; it must be one of {', '.join(_KNOWN_TARGETS)}"
        )
    if name not in TARGETS:
        cause = "this CPU lacks" if KERNEL_BUILT else "needs the kernel, which this install lacks"
        raise ValueError(
            f"APPROXNORM_SIMD is {name!r}, which {cause}; use one of {', '.join(TARGETS)}"
        )
    if name != PORTABLE:
        _kernel.set_target(name)
    target = name


def warn_if_not_built() -> None:
    global _warned
    if not _warned:
        _warned = True
        warn_at_caller(NOT_BUILT)


def warn_at_caller(message: str) -> None:
    """Point at the user's line, however deep in the package the call arrived."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("approxnorm."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)


def set_num_threads(n: int) -> None:
    """Set the most threads that large arrays are shared among, in the whole process.

    Results do not depend on it. The default is ``APPROXNORM_NUM_THREADS``, or else
    ``OMP_NUM_THREADS``, or else the number of cores that the process may use.

    Parameters
    ----------
    n : int
        At least 1.

    Examples
    --------
    >>> import approxnorm as an
    >>> before = an.get_num_threads()
    >>> an.set_num_threads(1)
    >>> an.get_num_threads()
    1
    >>> an.set_num_threads(before)
    """
    global _threads
    if isinstance(n, bool) or not hasattr(n, "__index__"):
        raise TypeError(f"the number of threads must be an integer, not {type(n).__name__}")
    n = operator.index(n)
    if n < 1:
        raise ValueError(f"the number of threads must be at least 1, not {n}")
    if KERNEL_BUILT:
        _kernel.set_thread_limit(min(n, 1 << 16))
    _threads = n


def get_num_threads() -> int:
    """Return the most threads that large arrays are shared among.

    Returns
    -------
    int
        The limit that `set_num_threads` sets.

    Examples
    --------
    >>> import approxnorm as an
    >>> an.get_num_threads() >= 1
    True
    """
    return _threads


@contextmanager
def without_helper_threads() -> Iterator[None]:
    """For the tasks of an engine that keeps the cores busy by itself. Affects this thread only."""
    before = set_own_thread_limit(1)
    try:
        yield
    finally:
        set_own_thread_limit(before)


def _default_threads() -> int:
    ours = os.environ.get("APPROXNORM_NUM_THREADS", "").strip()
    if ours:
        if not ours.isdecimal() or int(ours) < 1:
            raise ValueError(f"APPROXNORM_NUM_THREADS must be a positive integer, not {ours!r}")
        return int(ours)
    # This may be a list, for nested loops. It is OpenMP's setting, so we ignore a bad one.
    theirs = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if theirs.isdecimal() and int(theirs) > 0:
        return int(theirs)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return int(min(cores or 1, cpu_quota()))


set_target(os.environ.get("APPROXNORM_SIMD", "").strip().lower() or list(TARGETS)[-1])
set_num_threads(_default_threads())
