"""The manual's tables of accuracy and of what works where, as Markdown."""

import json
import re
from pathlib import Path

import numpy as np

import approxnorm as an
from approxnorm._api.functions.register import SUMMARIES
from approxnorm._math.functions.points import TEN_FUNCTIONS
from approxnorm._math.functions.special import UFUNCS
from approxnorm._math.records import all_records
from tools.prove import certify, certify_minimax, sweep
from tools.reference import points as reference

ROOT = Path(__file__).resolve().parents[2]


def table(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(
        "| " + " | ".join(row) + " |" for row in [header, ["---"] * len(header), *rows]
    )


def short(value: float) -> str:
    if np.isinf(value):
        return "unbounded"
    return re.sub(r"\.?0*e-0*", "e-", f"{value:.3e}") if value else "0"


def methods_table() -> str:
    rows = [[f'`"{name}"`', *map(short, record[1:])] for name, record in an.METHODS.items()]
    return table(
        [
            "method",
            "absolute error of the cdf",
            "relative error of the smaller tail",
            "absolute error of the quantile",
        ],
        rows,
    )


def support(name: str) -> dict[str, bool]:
    """Where a function works. Only `rank_normalize` and `fit_between` have no record."""
    record = next((each for each in all_records() if each.name == name), None)
    is_traced = record is not None and name not in UFUNCS
    return {
        "other methods": hasattr(an.paper, name),
        "NumPy, pandas, polars": True,
        "Numba": name not in SUMMARIES,
        "`.approxnorm`": name not in UFUNCS,
        "xarray, Dask": record is not None,
        "torch, JAX": is_traced,
        "gradients": is_traced and record.partials is not None,
        "SQL, Spark": name in TEN_FUNCTIONS,
    }


def support_table() -> str:
    groups: dict[tuple[bool, ...], list[str]] = {}
    for name in (name for name in an.full.__all__ if not name.endswith(("norm", "normal"))):
        groups.setdefault(tuple(support(name).values()), []).append(f"`{name}`")
    rows = [
        [", ".join(names), *("yes" if works else "no" for works in cells)]
        for cells, names in sorted(groups.items(), key=lambda group: group[0][::-1], reverse=True)
    ]
    return table(["functions", *support("cdf")], rows)


def proved_table(source: str) -> str:
    rows = []
    for claim in (claim for claim in certify.claims() if claim.source == source):
        verdict = certify.prove(claim, certify.shipped(claim.method))
        if not verdict.proved:
            raise SystemExit(f"not proved: {claim}")
        proved = re.sub(r"e-0", "e-", certify.rounded_up(verdict.bound))
        rows.append(
            [
                claim.method,
                claim.quantity,
                certify.describe_range(claim),
                short(claim.bound),
                proved,
            ]
        )
    return table(["method", "error", "range", "claimed", "proved"], rows)


def sweep_table() -> str:
    records = json.loads((ROOT / "tests/data/float32_worst.json").read_text())
    labels = {
        "cdf_abs_error": "cdf, absolute",
        "tail_rel_error": "small tail, relative",
        "ppf_abs_error": "ppf, absolute",
        "cdf_step_down": "cdf, step down",
        "ppf_step_down": "ppf, step down",
    }
    rows = []
    for method in sweep.METHODS:
        for measure, label in labels.items():
            same = [r for r in records if (r["method"], r["measure"]) == (method, measure)]
            worst = max(same, key=lambda record: record["value"])
            limit = short(sweep.bound_for(method, measure)) if measure in sweep.BOUNDED else ""
            x = np.uint32(worst["bits"]).view(np.float32)
            rows.append(
                [method, label, short(worst["value"]), str(x) if worst["value"] else "", limit]
            )
    return table(["method", "measure", "worst", "at", "bound"], rows)


def truncation_table() -> str:
    bounds: dict[str, dict[str, str]] = {}
    for result in certify_minimax.results():
        if not result.bound < result.claim:
            raise SystemExit(f"not proved: {result}")
        bound = re.sub(r"e-0", "e-", certify.rounded_up(result.bound, 2))
        bounds.setdefault(result.part, {})[result.dtype] = bound
    types = ["float64", "float32"]
    rows = [[part, *(found.get(dtype, "") for dtype in types)] for part, found in bounds.items()]
    return table(["polynomial or series", *types], rows)


def ulp_table() -> str:
    records = json.loads((ROOT / "tests/data/full_worst.json").read_text())

    def worst(name: str, dtype: str, *who: str) -> str:
        errors = [
            r["ulp"]
            for r in records
            if (r["function"], r["dtype"]) == (name, dtype) and r["by"] in who
        ]
        if None in errors:
            return "no digits"
        return (
            f"{max(errors):.1f}"
            if max(errors) < 10
            else f"{max(errors):,.0f}"
            if max(errors) < 1e6
            else f"{max(errors):.0e}".replace("+", "")
        )

    columns = [
        (dtype, *who)
        for dtype in ("float64", "float32")
        for who in [("avx2", "avx512"), ("baseline",), ("SciPy",)]
    ]
    rows = [
        [f"`{name}`", *(worst(name, *column) for column in columns)]
        for name in reference.ULP_BOUNDS
    ]
    return table(
        [
            "function",
            *(
                f"{dtype}, {who}"
                for dtype in ("float64", "float32")
                for who in ("AVX", "SSE2", "SciPy")
            ),
        ],
        rows,
    )


def bivariate_table() -> str:
    records = json.loads((ROOT / "tests/data/bivariate_worst.json").read_text())
    rows = [
        [
            "0.99" if record["largest rho"] == 0.99 else "1 − 1e-9",
            record["measure"],
            short(record["bound"]),
            short(float(f"{record['error']:.2g}")),
            ", ".join(f"{at:.{10 if k == 2 else 4}g}" for k, at in enumerate(record["at"])),
        ]
        for record in records
    ]
    return table(["largest size of ρ", "error", "bound", "worst found", "near x, y, ρ"], rows)
