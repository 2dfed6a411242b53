"""Option prices. Each is a difference of two near tails, so it needs full precision."""

import numpy as np
from scipy import stats

import approxnorm as an


def black_scholes(norm, spot, strike, years, rate, volatility):
    spread = volatility * np.sqrt(years)
    d1 = (np.log(spot / strike) + rate * years) / spread + spread / 2
    d2 = d1 - spread
    present = strike * np.exp(-rate * years)
    return {
        "call": spot * norm.cdf(d1) - present * norm.cdf(d2),
        "put": present * norm.cdf(-d2) - spot * norm.cdf(-d1),
        "delta": norm.cdf(d1),
    }


if __name__ == "__main__":
    print(f"{'strike':>6} {'call':>14} {'with SciPy':>14} {'delta':>10}")
    for strike in (50, 100, 200, 500):
        ours, exact = (
            black_scholes(norm, 100, strike, 1, 0.05, 0.2) for norm in (an.norm, stats.norm)
        )
        print(f"{strike:6} {ours['call']:14.8g} {exact['call']:14.8g} {ours['delta']:10.4g}")
