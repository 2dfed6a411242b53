"""Keeps mpmath's slow answers in pytest's cache, for every worker and every later run."""

import hashlib
from functools import cache, wraps
from pathlib import Path

import mpmath
import numpy as np

# conftest.py puts pytest's cache here, unless that is turned off.
store = None


@cache
def _digest_of_sources():
    """An edit to any test or tool, or another mpmath, has every answer worked out again."""
    root = Path(__file__).parent.parent
    files = sorted([*root.glob("tests/**/*.py"), *root.glob("tools/**/*.py")])
    return hashlib.sha256(b"".join([mpmath.__version__.encode(), *map(Path.read_bytes, files)]))


def remembered(function):
    """For a function of strings, numbers, types and arrays, whose result is an array of floats."""
    answers = {}

    @wraps(function)
    def remembering(*arguments):
        described = [a.tolist() if isinstance(a, np.ndarray) else a for a in arguments]
        digest = _digest_of_sources().copy()
        digest.update(repr([function.__name__, *described]).encode())
        key = f"references/{digest.hexdigest()}"
        if key not in answers:
            found = store.get(key, None) if store else None
            if found is None:
                found = np.asarray(function(*arguments), float).tolist()
                if store:
                    store.set(key, found)
            answers[key] = np.array(found)
        return answers[key].copy()

    return remembering
