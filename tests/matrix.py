"""Thins out the tests that run on every target and method, for the runs after the first."""

from collections import defaultdict

import approxnorm as an

_TARGETS = ("target", "kernel_target")


def _cell(item):
    """A test's target and method. Either is None if the test does not vary it."""
    given = getattr(getattr(item, "callspec", None), "params", {})
    method = given.get("method")
    is_method = isinstance(method, str) and method in an.METHODS
    others = [
        id(value)
        for name, value in given.items()
        if name not in _TARGETS and not (name == "method" and is_method)
    ]
    target = next((given[name] for name in _TARGETS if name in given), None)
    return tuple(others), target, method if is_method else None


def sample(items):
    """Each case of a test keeps at least one target and method, and the cases take them in turn.

    So every test function still meets each target and each method.
    """
    functions, kept = defaultdict(lambda: defaultdict(dict)), set()
    for item in items:
        case, target, method = _cell(item)
        functions[item.nodeid.partition("[")[0]][case].setdefault((target, method), []).append(item)
        marker = item.get_closest_marker("on_every_target")
        if marker and method in marker.args:
            kept.add(item)
    for cases in functions.values():
        turn = 0
        for cells in cases.values():
            targets, methods = (list(dict.fromkeys(axis)) for axis in zip(*cells, strict=True))
            for _ in range(-(-max(len(targets), len(methods)) // len(cases))):
                cell = targets[turn % len(targets)], methods[turn % len(methods)]
                kept.update(cells.get(cell) or next(iter(cells.values())))
                turn += 1
    return [item for item in items if item in kept]
