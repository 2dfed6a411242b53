"""Runs at the start of each Python process under `python -m approxnorm run`.

It arranges for approxnorm to be imported once SciPy is, and approxnorm then turns the patch on. It
must import little, and must run on any Python 3, with or without approxnorm.
"""

import importlib.util
import os
import sys

_FOLDER = os.path.dirname(__file__)


def _import_approxnorm() -> None:
    if importlib.util.find_spec("approxnorm"):
        __import__("approxnorm")


def _watch_for_scipy() -> None:
    # Imported as part of the package, this module would bring NumPy in before the program starts.
    path = os.path.join(os.path.dirname(os.path.dirname(_FOLDER)), "hooks.py")
    spec = importlib.util.spec_from_file_location("_approxnorm_run", path)
    if spec and spec.loader:
        # approxnorm looks for this name, to learn that it is under `run`.
        hooks = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(hooks)
        hooks.when_imported("scipy", _import_approxnorm)
    # A .pth file runs before this module, and so may have imported approxnorm too early for that.
    package = sys.modules.get("approxnorm")
    if package:
        package._patch.patch_on_import(package._hooks.when_imported)


def _run_the_users_own() -> None:
    ours = sys.modules.pop("sitecustomize")
    try:
        if importlib.util.find_spec("sitecustomize"):
            __import__("sitecustomize")
    finally:
        sys.modules.setdefault("sitecustomize", ours)


sys.path[:] = [entry for entry in sys.path if entry != _FOLDER]
if sys.version_info >= (3, 11):  # noqa: UP036
    _watch_for_scipy()
_run_the_users_own()
