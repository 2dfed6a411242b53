"""`--sample-matrix` keeps every case and every value of a test, in a small part of its grid."""

import itertools
from types import SimpleNamespace

import pytest

import approxnorm as an
import matrix

ENGINES, NAMES, TYPES = ["torch", "jax", "numba", "sql", "spark"], [*"abcdefg"], ["f4", "f8"]


class Item:
    def __init__(self, params, marks):
        self.nodeid, self.callspec = f"test[{params}]", SimpleNamespace(params=params)
        self.iter_markers = lambda name: [each.mark for each in marks if each.name == name]


def sample(*marks, **axes):
    grid = itertools.product(*axes.values())
    items = [Item(dict(zip(axes, values, strict=True)), marks) for values in grid]
    return [item.callspec.params for item in matrix.sample(items)]


def pairs(kept, *names):
    return {tuple(each[name] for name in names) for each in kept}


def test_each_function_meets_each_engine_and_each_of_those_meets_each_method():
    kept = sample(
        pytest.mark.rotates("dtype"), engine=ENGINES, name=NAMES, method=[*an.METHODS], dtype=TYPES
    )
    assert len(kept) == len(pairs(kept, "engine", "name")) == len(ENGINES) * len(NAMES)
    assert len(pairs(kept, "engine", "method")) == len(ENGINES) * len(an.METHODS)
    assert len(pairs(kept, "name", "method")) == len(NAMES) * len(an.METHODS)
    assert len(pairs(kept, "engine", "dtype")) == len(ENGINES) * len(TYPES)


def test_a_test_with_one_case_still_meets_every_value():
    kept = sample(target=["avx2", "baseline", "off"], method=[*an.METHODS])
    assert len(kept) == len(pairs(kept, "method")) == len(an.METHODS)
    assert len(pairs(kept, "target")) == 3


def test_a_marked_value_keeps_its_whole_grid():
    marks = pytest.mark.rotates("engine", "dtype"), pytest.mark.keeps(engine=["jax"])
    kept = sample(*marks, engine=ENGINES, name=NAMES, dtype=TYPES)
    assert sum(each["engine"] == "jax" for each in kept) == len(NAMES) * len(TYPES)
    assert len(kept) <= len(NAMES) * (len(TYPES) + 1)
    assert len(pairs(kept, "engine")) == len(ENGINES)


def test_other_parameters_are_not_thinned():
    assert len(sample(name=NAMES, method=["BFGS", "CG"])) == 2 * len(NAMES)
