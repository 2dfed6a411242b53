"""Starts a program in a new interpreter, whose `sitecustomize` turns the patch on."""

import os
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn


def _interpreters_options() -> Iterator[str]:
    """Those that came before `-m approxnorm`."""
    words = iter(sys.orig_argv[1:])
    for word in words:
        if word == "--check-hash-based-pycs":
            yield from (word, next(words))
            continue
        # Some letters, and then perhaps one that takes the rest of the word or the next word.
        if not (found := re.fullmatch(r"-([^cmWX]*)([cmWX]?)(.*)", word)):
            return
        letters, last, value = found.groups()
        # -E and -I would hide our `sitecustomize`. `run` ignores Python's variables in their place.
        if letters := letters.replace("E", "").replace("I", "sP"):
            yield f"-{letters}"
        if last in ("c", "m"):
            return
        if last:
            yield f"-{last}{value or next(words)}"


def run(words: list[str]) -> NoReturn:
    """Become `python words`. Child processes inherit the variable, and so are patched too."""
    is_ignored = sys.flags.ignore_environment
    environment = {
        k: v for k, v in os.environ.items() if not (is_ignored and k.startswith("PYTHON"))
    }
    path = [str(Path(__file__).with_name("startup")), environment.get("PYTHONPATH")]
    environment["PYTHONPATH"] = os.pathsep.join(filter(None, path))
    command = [sys.executable, *_interpreters_options(), *words]
    if sys.platform == "win32":
        # There `exec` would hand the console back to the shell at once.
        sys.exit(subprocess.call(command, env=environment))
    os.execve(sys.executable, command, environment)
