"""Describes this installation."""

import platform

from approxnorm._backend import runtime

from .patch import switch


def version(package: str = "approxnorm") -> str:
    # Imported here, as it takes longer to load than all of this package.
    from importlib import metadata

    return metadata.version(package)


def show_config() -> None:
    """Print the versions, the SIMD target in use, the threads, and whether SciPy is patched.

    Examples
    --------
    >>> import approxnorm as an
    >>> an.show_config()  # doctest: +ELLIPSIS
    approxnorm: ...
    SIMD target: ...
    """
    print(f"approxnorm: {version()}")
    print(f"SIMD target: {runtime.target} ({runtime.TARGETS[runtime.target]})")
    print(f"available targets: {', '.join(runtime.TARGETS)}")
    print(f"threads: {runtime.get_num_threads()}")
    print(f"platform: {platform.system()} {platform.machine()}, Python {platform.python_version()}")
    print(f"NumPy {version('numpy')}, SciPy {version('scipy')}")
    print(f"patch of SciPy: {'on' if switch.is_on() else 'off'}")
    if not runtime.KERNEL_BUILT:
        print(runtime.NOT_BUILT)
