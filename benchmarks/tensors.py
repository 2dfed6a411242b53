"""torch, JAX and Numba against their own functions."""

import math
from functools import partial
from itertools import product

import jax
import numba
import numpy as np
import torch

import approxnorm as an
from approxnorm import full
from harness import COMPARISON, compare, figure, normal, report, seconds, uniform

N = 2**20
TWINS = {"cdf": "ndtr", "logcdf": "log_ndtr", "ppf": "ndtri"}
TYPES = (np.float64, np.float32)


def data(name: str, dtype: type, n: int = N) -> np.ndarray:
    return (uniform if name == "ppf" else normal)(n, dtype)


def both_passes(function, x: torch.Tensor):
    x, ones = x.clone().requires_grad_(), torch.ones_like(x)
    return lambda: torch.autograd.grad(function(x), x, ones)


def torch_rows():
    for dtype, (name, twin) in product(TYPES, TWINS.items()):
        x, label = torch.asarray(data(name, dtype)), f"{name}, {dtype.__name__}"
        functions = getattr(full, name), getattr(an.paper, name), getattr(torch.special, twin)
        ours, paper, own = seconds(*(partial(function, x) for function in functions), rounds=15)
        yield compare(f'{label}, "full"', f"`{twin}`", (ours, own), N, 3)
        times = seconds(*(both_passes(function, x) for function in functions[::2]), rounds=15)
        yield compare(f'{label}, "full", forward and backward', f"`{twin}`", times, N, 2)
        yield compare(f"{label}, `paper`", f"`{twin}`", (paper, own), N, 1.5)

    rows, steps = 10**5, 20
    draws = torch.asarray(normal(5 * rows, np.float32)).reshape(rows, 5)
    signed = draws[:, :4] * torch.sign(draws.sum(1, keepdim=True))

    def train(logcdf) -> None:
        weights = torch.zeros(4, requires_grad=True)
        optimizer = torch.optim.SGD([weights], lr=0.5)
        for _ in range(steps):
            optimizer.zero_grad()
            (-logcdf(signed @ weights).mean()).backward()
            optimizer.step()

    times = seconds(partial(train, full.logcdf), partial(train, torch.special.log_ndtr))
    yield compare("a probit training loop, 10⁵ rows", "`log_ndtr`", times, rows * steps, 1.5)


def small_torch_rows():
    for name, twin in TWINS.items():
        calls = {}
        for n in (100, *(2**power for power in range(8, 18))):
            x = torch.asarray(data(name, np.float32, n))
            functions = getattr(full, name), getattr(torch.special, twin)
            calls[n] = seconds(*(partial(function, x) for function in functions))
        level = next((f"{n:,}" for n, (ours, own) in calls.items() if ours <= own), "none")
        yield [name, *(figure(1e6 * time) for time in calls[100]), level]


def jax_rows():
    def finished(function, x):
        compiled = jax.jit(function)
        return lambda: compiled(x).block_until_ready()

    for dtype, (name, twin) in product(TYPES, TWINS.items()):
        x, own = jax.numpy.asarray(data(name, dtype)), getattr(jax.scipy.special, twin)
        for method in ("full", "extended", "precise") if dtype == np.float64 else ["full"]:
            ours = partial(getattr(an, name), method=method)
            times = seconds(finished(ours, x), finished(own, x), rounds=15)
            goal = (1 if name == "ppf" else 2) if method == "full" else None
            yield compare(f'{name}, {dtype.__name__}, "{method}"', f"`{twin}`", times, N, goal)


@numba.njit(forceinline=True)
def by_erfc(x):
    return math.erfc(-x * 0.5**0.5) / 2


def cdf_loop(method: str | None):
    @numba.njit
    def ours(x, out):
        for i in range(len(x)):
            out[i] = an.cdf(x[i], method=method)

    @numba.njit
    def own(x, out):
        for i in range(len(x)):
            out[i] = by_erfc(x[i])

    return partial(ours if method else own, normal(N), np.empty(N))


def through_a_helper():
    helper = numba.njit(lambda x: an.paper.cdf(x))

    @numba.njit
    def run(x, out):
        for i in range(len(x)):
            out[i] = helper(x[i])

    return partial(run, normal(N), np.empty(N))


def implied_volatilities(cdf, count: int):
    """Of calls with a forward price of 1 and a year to run, to 1e-12 of the price."""

    @numba.njit
    def solve(strikes, prices, out):
        for i in range(len(strikes)):
            volatility, moneyness = 0.3, -math.log(strikes[i])
            for _ in range(20):
                d = moneyness / volatility + volatility / 2
                error = cdf(d) - strikes[i] * cdf(d - volatility) - prices[i]
                if abs(error) < 1e-12:
                    break
                volatility -= error * math.sqrt(2 * math.pi) * math.exp(d * d / 2)
            out[i] = volatility

    strikes, true = np.exp(0.1 * normal(count)), 0.15 + 0.3 * uniform(count)
    d = -np.log(strikes) / true + true / 2
    out = np.empty(count)
    job = partial(solve, strikes, full.cdf(d) - strikes * full.cdf(d - true), out)
    job()
    np.testing.assert_allclose(out, true, rtol=1e-6)
    return job


def numba_rows():
    own = cdf_loop(None)
    for method in an.METHODS:
        times, goal = seconds(cdf_loop(method), own, rounds=15), 4 if method == "full" else 1
        yield compare(f'a loop of cdf, "{method}"', "`math.erfc`", times, N, goal)
    times = seconds(through_a_helper(), own)
    yield compare("`paper`, through a helper that is not inlined", "`math.erfc`", times, N)
    times = seconds(*(implied_volatilities(cdf, 10**5) for cdf in (full.cdf, by_erfc)), rounds=15)
    yield compare("implied volatility by Newton's method", "`math.erfc`", times, 10**5, 1.3)


if __name__ == "__main__":
    torch.set_num_threads(1)
    jax.config.update("jax_enable_x64", True)
    report("torch", COMPARISON, torch_rows())
    header = ["function", "ours on 100 values, µs", "torch's, µs", "first size that we win"]
    report("small", header, small_torch_rows())
    report("jax", COMPARISON, jax_rows())
    report("numba", COMPARISON, numba_rows())
