"""Describes this installation."""

import platform

from . import _runtime


def version(package: str = "approxnorm") -> str:
    # Imported here, as it takes longer to load than all of this package.
    from importlib import metadata

    return metadata.version(package)


def show_config() -> None:
    """Print the versions, the SIMD target in use and the number of threads.

    Examples
    --------
    >>> import approxnorm as an
    >>> an.show_config()  # doctest: +ELLIPSIS
    approxnorm: ...
    SIMD target: ...
    """
    print(f"approxnorm: {version()}")
    print(f"SIMD target: {_runtime.target} ({_runtime.TARGETS[_runtime.target]})")
    print(f"available targets: {', '.join(_runtime.TARGETS)}")
    print(f"threads: {_runtime.get_num_threads()}")
    print(f"platform: {platform.system()} {platform.machine()}, Python {platform.python_version()}")
    print(f"NumPy {version('numpy')}, SciPy {version('scipy')}")
    if not _runtime.KERNEL_BUILT:
        print(_runtime.NOT_BUILT)
