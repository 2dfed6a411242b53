"""Whole jobs with and without the patch of SciPy; the relatives, the transformer and recipes."""

import subprocess
import sys
import tempfile
import warnings
from functools import partial

import numpy as np
import statsmodels.api as sm
from scipy import stats
from scipy.special import ndtr
from scipy.stats import qmc
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import RBF
from sklearn.mixture import GaussianMixture
from sklearn.preprocessing import QuantileTransformer
from statsmodels.distributions.copula.api import GaussianCopula
from statsmodels.miscmodels.ordinal_model import OrderedModel

import approxnorm as an
from approxnorm import full
from approxnorm.integrations.sklearn import NormalScores
from harness import Job, figure, growth, normal, report, seconds, uniform, verdict
from tools.manual.cookbook import RECIPES, as_job

HEADER = [
    "job",
    "ours, ms",
    "peer, ms",
    "speed-up",
    "goal",
    "change in the answer",
    "memory at 10×",
]
N, ROWS = 10**6, 10**5


def design(n: int) -> tuple[np.ndarray, np.ndarray]:
    """Four predictors, and a latent outcome."""
    draws = normal(5 * n).reshape(n, 5)
    return draws[:, :4].copy(), draws @ [0.5, -0.3, 0.2, 0.1, 1]


def probit(n: int) -> Job:
    x, latent = design(n)
    return lambda: sm.Probit(latent > 0, x).fit(disp=0).params


def ordered_probit(n: int) -> Job:
    x, latent = design(n)
    levels = np.digitize(latent, [-1, 0, 1])
    return lambda: OrderedModel(levels, x).fit(method="bfgs", disp=0).params


def scalar_loop(n: int) -> Job:
    values = normal(n).tolist()
    return lambda: [stats.norm.sf(value) for value in values]


def freezing(name: str, shapes: tuple[float, ...], n: int) -> Job:
    return lambda: [getattr(stats, name)(*shapes, 0, 1).args[-1] for _ in range(n)]


def quasi_random(n: int) -> Job:
    # The sampler warns unless the count is a power of two, which ten times a size cannot be.
    warnings.filterwarnings("ignore", "The balance properties")
    return lambda: qmc.MultivariateNormalQMC(np.zeros(8), rng=0).random(n)


def copula(n: int) -> Job:
    return partial(GaussianCopula(0.5).pdf, uniform(2 * n).reshape(n, 2))


def mixture(n: int) -> Job:
    """It is built on the normal's density, but computes that by itself."""
    x, _ = design(n)
    return lambda: GaussianMixture(2, init_params="random", random_state=0).fit(x).means_


def option_book(n: int) -> Job:
    """Black and Scholes's price, delta, gamma and vega of each call."""
    strike, years, volatility = (uniform(3 * n).reshape(3, n) + 0.5) * [[100], [1], [0.2]]

    def prices() -> np.ndarray:
        spread, present = volatility * np.sqrt(years), strike * np.exp(-0.05 * years)
        d1 = np.log(100 / present) / spread + spread / 2
        delta, density = stats.norm.cdf(d1), stats.norm.pdf(d1)
        price = 100 * delta - present * stats.norm.cdf(d1 - spread)
        return np.array([price, delta, density / (100 * spread), 100 * density * np.sqrt(years)])

    return prices


def optimisation(n: int) -> Job:
    """Ten steps, each of which fits a Gaussian process and scores n candidates."""
    candidates = uniform(2 * n).reshape(n, 2)
    values = np.sin(5 * candidates).sum(axis=1)

    def search() -> list[int]:
        tried = [*range(10)]
        for _ in range(10):
            process = GaussianProcessRegressor(RBF(0.3), alpha=1e-4)
            mean, sd = process.fit(candidates[tried], values[tried]).predict(candidates, True)
            z = (mean - values[tried].max()) / sd
            tried.append(np.argmax(sd * (z * stats.norm.cdf(z) + stats.norm.pdf(z))))
        return tried

    return search


# Each makes a job of a given size.
UNDER_THE_PATCH = [
    ("`ndtr`, imported earlier, 10⁶ values", lambda n: partial(ndtr, normal(n)), N, 10),
    ("a loop of 1,000 scalar `stats.norm.sf`", scalar_loop, 1000, 20),
    *(
        (f"freezing `stats.{name}` 100 times", partial(freezing, name, shapes), 100, 20)
        for name, shapes in [("norm", ()), ("truncnorm", (0, 1)), ("lognorm", (1,))]
    ),
    ("`qmc.MultivariateNormalQMC`, 2¹⁷ × 8", quasi_random, 2**17, 4),
    ("`stats.Normal().cdf`, 10⁶ values", lambda n: partial(stats.Normal().cdf, normal(n)), N, 2),
    ("statsmodels `OrderedModel`, 10⁵ rows", ordered_probit, ROWS, 2),
    ("statsmodels `GaussianCopula.pdf`, 10⁵ rows", copula, ROWS, 2),
    ("statsmodels `Probit`, 10⁵ rows", probit, ROWS, 1.4),
    ("an option book, 10⁶ calls", option_book, N, None),
    ("Bayesian optimisation", optimisation, 2000, None),
    ("scikit-learn `GaussianMixture`, 10⁵ rows", mixture, ROWS, None),
]


def seconds_under_the_patch(job: Job) -> float:
    # Switching takes about a millisecond, so it is done outside the time.
    with an.patch_scipy():
        return seconds(job, rounds=3)[0]


def row(
    label: str, times: list[float], goal: float | None, answers: list, memory: str
) -> list[str]:
    (ours, peer), (found, expected) = times, map(np.asarray, answers)
    change = (abs(found - expected) / np.maximum(abs(expected), 1)).max()
    ratio = peer / ours
    cells = [figure(1e3 * ours), figure(1e3 * peer), f"{figure(ratio)}×"]
    return [label, *cells, verdict(goal, ratio >= (goal or 0)), f"{change:.0e}", memory]


def patch_rows():
    for label, make, n, goal in UNDER_THE_PATCH:
        job = make(n)
        turns = [(seconds_under_the_patch(job), seconds(job, rounds=3)[0]) for _ in range(2)]
        with an.patch_scipy():
            found, memory = job(), growth(make, n)
        yield row(label, [*np.min(turns, axis=0)], goal, [found, job()], memory)


SCRIPTS = {
    "a script that imports nothing": "",
    "a script that imports `scipy.special`": "import scipy.special",
    "a script that imports `scipy.stats`": "import scipy.stats",
    "a joblib job with two workers": """
from joblib import Parallel, delayed
from scipy import stats

def work(shift):
    return sum(stats.norm.sf(shift + k / 1e4) for k in range(20_000))

Parallel(2)(delayed(work)(shift) for shift in range(8))
""",
}


def run_rows():
    """Whole processes, under `python -m approxnorm run` and under plain `python`."""
    for label, code in SCRIPTS.items():
        with tempfile.NamedTemporaryFile("w", suffix=".py") as script:
            print(code, file=script, flush=True)
            commands = (
                [sys.executable, *words, script.name] for words in (["-m", "approxnorm", "run"], [])
            )
            ours, plain = seconds(
                *(partial(subprocess.check_call, each) for each in commands),
                rounds=2 if "joblib" in code else 5,
            )
        goal = "" if "joblib" in code else verdict(0.3, ours - plain <= 0.3, "at most {} s more")
        yield [label, f"{ours:.2f}", f"{plain:.2f}", goal]


def relative_job(module: object, name: str, function: str, each: bool, n: int) -> Job:
    method, q = getattr(getattr(module, name), function), uniform(n)
    if name == "lognorm":
        return partial(method, np.exp(normal(n)) if function == "cdf" else q, 0.5)
    a = normal(n) if each else -1.0
    b = a + 3
    if function == "rvs":
        return lambda: method(a, b, size=n, random_state=np.random.default_rng(0))
    return partial(method, a + 3 * q if function == "cdf" else q, a, b)


def relative_rows():
    cases = [
        *(
            ("truncnorm", f, each, 8 if each else 20)
            for each in (False, True)
            for f in ("cdf", "ppf", "rvs")
        ),
        *(("lognorm", f, False, 5) for f in ("cdf", "ppf")),
    ]
    for *case, goal in cases:
        jobs = [relative_job(module, *case, N) for module in (full, stats)]
        label = f"`{case[0]}.{case[1]}`" + (", bounds for each value" if case[2] else "")
        memory = growth(partial(relative_job, full, *case), N)
        yield row(label, seconds(*jobs, rounds=3), goal, [job() for job in jobs], memory)


def transformer_row() -> list[str]:
    def transform(transformer: object, n: int) -> Job:
        table = np.exp(normal(4 * n)).reshape(n, 4)
        return partial(transformer.fit(table).transform, table)

    peer = QuantileTransformer(output_distribution="normal", random_state=0)
    jobs = [transform(NormalScores(), N), transform(peer, N)]
    exact = full.rank_normalize(*jobs[0].args)
    memory = growth(partial(transform, NormalScores()), N)
    label = "`NormalScores.transform`, 10⁶ × 4"
    return row(label, seconds(*jobs, rounds=3), 3, [jobs[0](), exact], memory)


def generator_row() -> list[str]:
    source = np.random.default_rng(0)

    def by_inversion() -> None:
        draws = source.random(N)
        full.ndtri(draws, out=draws)

    times = seconds(by_inversion, partial(source.standard_normal, N))
    return [*row("`ndtri` of uniform draws", times, 0, [0, 0], "")[:4], "", "", ""]


def recipe_rows():
    for label, usual, ours in RECIPES:
        slow, fast = seconds(as_job(usual, 10**4), as_job(ours, 10**4), rounds=5)
        yield [label, f"`{usual}`", f"`{ours}`", f"{figure(slow / fast)}×"]


if __name__ == "__main__":
    report("patch", HEADER, patch_rows())
    report("run", ["program", "under `run`, s", "plain, s", "goal"], run_rows())
    report("relatives", HEADER, [*relative_rows(), transformer_row(), generator_row()])
    report("recipes", ["for", "in place of", "write", "speed-up"], recipe_rows())
