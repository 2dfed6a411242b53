"""Runs a script or a module in this process, just as the `python` command would."""

import builtins
import os
import pkgutil
import runpy
import sys
from collections.abc import Callable
from importlib.machinery import SourceFileLoader, SourcelessFileLoader
from types import ModuleType, TracebackType

# What the interpreter itself calls for `python -m`. The public functions of runpy put the old
# `__main__` back when they return, which is too early for `atexit` and for other threads.
_run_module = runpy._run_module_as_main  # type: ignore[attr-defined]


def run(program: str, is_module: bool, arguments: list[str], prepare: Callable[[], object]) -> None:
    """Run the program. `prepare` is called first, after `sys.path` has been set for it."""
    path = os.path.join(os.getcwd(), program)
    is_folder = not is_module and pkgutil.get_importer(path) is not None
    if not is_module:
        # `python -m approxnorm` put the working directory first, unless told not to.
        sys.path[: 0 if sys.flags.safe_path else 1] = _first_on_path(path, is_folder)
    prepare()

    sys.argv = ["-m" if is_module else program, *arguments]
    main = sys.modules["__main__"] = ModuleType("__main__")
    vars(main).update(__builtins__=builtins, __annotations__={})
    try:
        if is_module or is_folder:
            _run_module(program if is_module else "__main__", alter_argv=is_module)
        else:
            _run_script(path, main)
    except SystemExit:
        raise
    except BaseException:
        _hide_our_frames()
        raise


def _first_on_path(path: str, is_folder: bool) -> list[str]:
    if is_folder:
        return [path]
    return [] if sys.flags.safe_path else [os.path.dirname(os.path.realpath(path))]


def _run_script(path: str, main: ModuleType) -> None:
    try:
        with open(path, "rb") as file:
            source = file.read()
    except OSError as error:
        cause = f"[Errno {error.errno}] {error.strerror}"
        print(f"{sys.orig_argv[0]}: can't open file {path!r}: {cause}", file=sys.stderr)
        sys.exit(2)
    is_compiled = path.endswith(".pyc")
    loader = (SourcelessFileLoader if is_compiled else SourceFileLoader)("__main__", path)
    vars(main).update(__file__=path, __cached__=None, __loader__=loader)
    code = loader.get_code("__main__") if is_compiled else compile(source, path, "exec")
    exec(code, vars(main))  # type: ignore[arg-type]


def _hide_our_frames() -> None:
    """Trim the traceback in a hook, as only the interpreter can exit with the right status."""
    programs_hook = sys.excepthook

    def hook(kind: type[BaseException], error: BaseException, trace: TracebackType | None) -> None:
        sys.excepthook = programs_hook
        while trace and trace.tb_frame.f_globals is not globals():
            trace = trace.tb_next
        while trace and trace.tb_frame.f_globals is globals():
            trace = trace.tb_next
        programs_hook(kind, error.with_traceback(trace), trace)

    sys.excepthook = hook
