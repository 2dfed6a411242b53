"""The manual's short tables of speed, as Markdown. They are a selection from `make bench`."""

import json
from typing import Any

from tools.manual.tables import ROOT, table

SPECIAL, NORM = "`scipy.special`", "`scipy.stats.norm`"
UDF = "a Python UDF that calls SciPy"
BATCHES, APPLY = "`map_batches` with SciPy", "`groupby.apply` with SciPy"
ESTIMATE = "our estimate, at the default `rtol`"
PANELS = [
    f"{model} probit of 20 periods, ρ = {rho}"
    for model in ("a random-effects", "an AR(1)")
    for rho in (0.5, 0.9)
]
CHAIN, MIXED = "the same method in NumPy", "mixed_rows"
CUT, FIT = "truncated_boxes", "`norm.fit`, 10⁴ censored values, "
FULL = "full "  # a target's name follows

# For each row: what we run, what it is compared with, the benchmark's table, and how cells of its
# row there begin. The first such row counts, which is the one for the fastest target.
SELECTIONS: dict[str, list[tuple[str, ...]]] = {
    "arrays": [
        ("`ndtr`", SPECIAL, "kernel", "ndtr", "float64", FULL),
        ("`ndtri`", SPECIAL, "kernel", "ndtri", "float64", FULL),
        ("`log_ndtr`", SPECIAL, "kernel", "log_ndtr", FULL),
        ("`ndtr` in float32", SPECIAL, "kernel", "ndtr", "float32", FULL),
        ("`ndtri` of p below 1e-20", SPECIAL, "kernel", "ndtri below", FULL),
        ("`paper.ndtr`", SPECIAL, "kernel", "ndtr", "extended"),
        ("`norm.cdf(x, 1, 2)`", NORM, "full", "`full.norm.cdf"),
    ],
    "programs": [
        ("a loop that calls `stats.norm.sf` on single values", "", "patch", "a loop"),
        ("[a polychoric correlation](../examples/polychoric.py)", "", "scripts", "a polychoric"),
        ("joint defaults of 276 pairs and 22 triples of firms", "", "scripts", "joint defaults"),
        ("`qmc.MultivariateNormalQMC`, 2¹⁷ draws of 8 variables", "", "patch", "`qmc"),
        ("statsmodels' `OrderedModel.fit`, 10⁵ rows", "", "patch", "statsmodels `Ordered"),
        ("statsmodels' `Probit.fit`, 10⁵ rows", "", "patch", "statsmodels `Probit"),
        ("the prices and the Greeks of 10⁶ options", "", "patch", "an option book"),
        ("Bayesian optimisation with scikit-learn's Gaussian process", "", "patch", "Bayesian"),
        ("scikit-learn's `GaussianMixture.fit`, 10⁵ rows", "", "patch", "scikit-learn"),
    ],
    "joint": [
        ("`bivariate_cdf`, 10⁵ rows", "SciPy's `multivariate_normal`", "joint", "`bivariate_cdf`"),
        ("`multivariate_normal.cdf`, 2 variables, one row", "SciPy's", "joint", "2 variables, one"),
        ("the same, 3 variables, 1,000 rows", "SciPy's", "joint", "3 variables"),
        ("the same, 5 variables, at a smaller error", "SciPy's", "estimates", "5 variables"),
        ("the same, 20 variables, at a smaller error", "SciPy's", "estimates", "20 variables"),
        ("`joint`, 8 variables, a matrix for each row", "a loop over SciPy", "stacks", "8 var"),
        ("a probit likelihood of 4 variables", CHAIN, "likelihoods", "4 var", "the chain"),
        ("the same, with the gradient", "our value alone", "likelihoods", "4 var", "our value"),
        ("a Gibbs sweep of 1,000 rows of 6 variables", "one on `scipy.special`", MIXED, "a sweep"),
        ("2,000 sweeps of 1,000 variables", "a plain loop in Numba", MIXED, "2,000 sweeps"),
        ("the same", "that loop with `fastmath`", MIXED, "the same sweeps"),
        ("10⁵ draws of 5 variables above 4", "NumPy's, with no limits", CUT, "10⁵ draws of 5"),
        ("a critical value, 5 variables", "`brentq` on SciPy's cdf", CUT, "a critical value, 5"),
        ("`norm.fit`, 10⁴ values censored at one limit", "SciPy's", CUT, FIT + "one"),
        ("the same, with a limit for each", "SciPy's", CUT, FIT + "a limit"),
        ("`mean_between`, 10⁶ rows", "the textbook formula", "truncated", "`mean_between`"),
        ("`log_expected_excess`, 10⁶ rows", "the textbook formula", "truncated", "`log_expected"),
        ("`truncnorm.rvs`, 10⁶ rows", "SciPy's", "relatives", "`truncnorm.rvs`, bounds"),
        ("`truncnorm.mean`, 1,000 rows", "SciPy's", "truncated", "`truncnorm.mean`"),
    ],
    "forms": [
        ("equal correlations, 50 variables", ESTIMATE, "forms", "equal correlations, 50"),
        ("the same, 200 variables", ESTIMATE, "forms", "equal correlations, 200"),
        ("one factor, 2,000 variables", ESTIMATE, "forms", "one factor"),
        ("a random walk of 252 steps", ESTIMATE, "forms", "a random walk"),
        ("100 blocks of 3 variables", ESTIMATE, "forms", "100 blocks"),
        *((panel, "`points=1024`", "forms", panel) for panel in PANELS),
    ],
    "frames": [
        ("`cdf` of a pandas Series, 100 rows", NORM, "small_frames", "a pandas Series"),
        ("the same, 10⁷ rows", NORM, "frames", 'pandas cdf, float64, "full"'),
        ("`cdf` as a polars expression, 100 rows", BATCHES, "small_frames", "a polars expr"),
        ("the same, 10⁷ rows", "polars' own `erfc`", "frames", 'polars cdf, "full"'),
        ("`fit_between`, 1,000 groups of 50 censored rows", APPLY, "fits", "pandas"),
        ("the same in polars", APPLY, "fits", "polars"),
        ("the same in pandas, with nothing censored", APPLY, "fits", "pandas, all measured"),
    ],
    "libraries": [
        ("`NormalScores.transform`", "`QuantileTransformer`", "relatives", "`NormalScores"),
        ("`cdf` in torch, float64", "`torch.special.ndtr`", "torch", 'cdf, float64, "full"'),
        ("training a probit model in torch", "`torch.special.log_ndtr`", "torch", "a probit"),
        ("`cdf` in JAX, float64", "JAX's own `ndtr`", "jax", 'cdf, float64, "full"'),
        ("`cdf` in JAX, float32", "JAX's own `ndtr`", "jax", 'cdf, float32, "full"'),
        ("a loop of `cdf` in Numba", "`math.erfc`", "numba", 'a loop of cdf, "full"'),
        ("`cdf` in DuckDB", UDF, "engines", 'DuckDB cdf, "full"'),
        ("`cdf` in Spark", UDF, "engines", 'Spark cdf, "full"'),
    ],
}


def result(name: str) -> Any:
    return json.loads((ROOT / "build/bench" / f"{name}.json").read_text("utf-8"))


def _row(name: str, *beginnings: str) -> dict[str, str]:
    for row in result(name):
        if all(any(cell.startswith(start) for cell in row.values()) for start in beginnings):
            return row
    raise SystemExit(f"the benchmark {name} has no row with {beginnings}")


def _speed_up(*where: str) -> str:
    row = _row(*where)
    return row.get("speed-up") or row["against SciPy"]


def _selection(rows: list[tuple[str, ...]]) -> str:
    if not any(peer for _, peer, *_ in rows):
        cells = [[ours, _speed_up(*where)] for ours, _, *where in rows]
        return table(["program", "speed-up"], cells)
    cells = [[ours, peer, _speed_up(*where)] for ours, peer, *where in rows]
    return table(["approxnorm", "compared with", "speed-up"], cells)


def small_frames_table() -> str:
    shapes = ["10 × 1", "178 × 13", "1000 × 5", "10 × 300", "100 × 300"]
    kinds = [
        "pandas, floats",
        "pandas, with means and deviations",
        "pandas, integers among floats",
        "pandas, float32 among float64",
        "pandas, nullable, 10% null",
        "pandas, Arrow, 10% null",
        "polars, floats",
        "polars, with means and deviations",
        "polars, integers among floats",
        "polars, nullable, 10% null",
    ]
    by_label = {row["ours"]: row["speed-up"] for row in result("small_frames")}
    rows = [[kind, *(by_label[f"{kind}, {shape}"] for shape in shapes)] for kind in kinds]
    return table(["rows × columns", *shapes], rows)


def all_tables() -> dict[str, str]:
    recipes = result("recipes")
    return {name: _selection(rows) for name, rows in SELECTIONS.items()} | {
        "small": small_frames_table(),
        "machine": result("machine")["description"],
        "recipes": table([*recipes[0]], [[*row.values()] for row in recipes]),
    }
