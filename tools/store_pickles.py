"""Writes this release's pickles to tests/data, for every later release to load."""

import pickle
from pathlib import Path

import approxnorm as an
from approxnorm._core import score_of_test


def of_method(method: str) -> dict[str, object]:
    distribution, special = an.ApproxNormal(method=method, seed=7), an.special.using(method)
    distribution.rvs()
    return {
        "distribution": distribution,
        "bound method": distribution.cdf,
        "frozen": distribution(3, scale=2),
        "record": an.METHODS[method],
        "namespace": special,
        "special": {name: getattr(special, name) for name in dir(special) if name[0] != "_"},
        "operation": score_of_test("pvalue", "two-sided", True, method),
    }


if __name__ == "__main__":
    functions = [name for name in an.__all__ if callable(getattr(an, name)) and name != "norm"]
    stored = {
        "functions": {name: getattr(an, name) for name in functions},
        "norm": an.norm,
        "methods": {method: of_method(method) for method in an.METHODS},
    }
    with open(Path(__file__).parent.parent / f"tests/data/{an.__version__}.pickle", "xb") as file:
        pickle.dump(stored, file, protocol=4)
