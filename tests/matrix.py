"""Thins out the tests' grids of parameters, for `--sample-matrix`.

A test's targets and methods are rotated, and so is each parameter that its mark `rotates` names.
The other parameters make up its cases. Every case is kept, with one value of each rotated
parameter, and the test as a whole still meets every one of those values.
"""

from collections import defaultdict

import approxnorm as an


def sample(items):
    tests = defaultdict(list)
    for item in items:
        tests[item.nodeid.partition("[")[0]].append(item)
    kept = {item for grid in tests.values() for item in _sample_of_one_test(grid)}
    return [item for item in items if item in kept]


def _parameters(item):
    return getattr(getattr(item, "callspec", None), "params", {})


def _is_rotated(item, name, value):
    is_method = name == "method" and isinstance(value, str) and value in an.METHODS
    named = [each for mark in item.iter_markers("rotates") for each in mark.args]
    return is_method or name in ("target", "kernel_target", *named)


def _is_always_kept(item):
    given = _parameters(item)
    return any(
        all(given.get(name) in values for name, values in mark.kwargs.items())
        for mark in item.iter_markers("keeps")
    )


def _sample_of_one_test(grid):
    # For each parameter, a number for each of its values. A value may not be hashable.
    numbers, cases = defaultdict(dict), defaultdict(dict)
    for item in grid:
        case, cell = [], {}
        for name, value in _parameters(item).items():
            key = value if isinstance(value, str) else id(value)
            number = numbers[name].setdefault(key, len(numbers[name]))
            if _is_rotated(item, name, value):
                cell[name] = number
            else:
                case.append(number)
        cases[tuple(case)][item] = cell

    kept = {}
    for case, cells in cases.items():
        # As in a Latin square, a step along any parameter of the case gives the next cell.
        distances = {
            item: sum((number - sum(case)) % len(numbers[name]) for name, number in cell.items())
            for item, cell in cells.items()
        }
        for item in [min(cells, key=distances.get), *filter(_is_always_kept, cells)]:
            kept[item] = cells[item]

    met = {value for cell in kept.values() for value in cell.items()}
    others = {item: set(cell.items()) for cells in cases.values() for item, cell in cells.items()}
    while unmet := max(others.values(), key=lambda values: len(values - met)) - met:
        item = next(item for item, values in others.items() if values - met == unmet)
        kept[item] = None
        met |= unmet
    return kept
