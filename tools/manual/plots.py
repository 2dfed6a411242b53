"""The manual's figures. The approximations' errors are measured against SciPy."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter
from scipy import special
from sklearn.datasets import load_wine

import approxnorm as an
from tools.prove.certify import APPROXIMATIONS

OURS, PEER, BOUND = "#0072b2", "#555555", "#d55e00"


def speed_against_error(points: list[dict], cpu: str) -> Figure:
    figure = Figure(figsize=(9, 3.1), layout="constrained")
    best = next(point["target"] for point in points if point["target"])
    shown = [point for point in points if point["target"] in ("", best)]
    panels = figure.subplots(1, 2, sharey=True)
    for axes, (function, title) in zip(
        panels, {"ndtr": "cdf", "ndtri": "quantile"}.items(), strict=True
    ):
        for point in (point for point in shown if point["function"] == function):
            ours = bool(point["target"])
            place, colour = (point["error"], point["ns"]), OURS if ours else PEER
            label = f'"{point["name"]}"' if ours else point["name"]
            axes.plot(*place, "o", color=colour)
            axes.annotate(
                f"{label}\n{point['ns']:.2g} ns",
                place,
                (6, 0),
                textcoords="offset points",
                va="center",
                color=colour,
                fontsize=9,
            )
        axes.set(xscale="log", yscale="log", xlim=(3e-17, 30), xlabel="largest relative error")
        axes.set_title(title, fontsize=10)
        axes.spines[["top", "right"]].set_visible(False)
    times = [point["ns"] for point in shown]
    ticks = [0.2, 0.5, 1, 2, 5, 10, 20, 50]
    panels[0].set_yticks(ticks, map("{:g}".format, ticks))
    panels[0].yaxis.set_minor_formatter(NullFormatter())
    panels[0].set(ylim=(min(times) / 1.5, max(times) * 1.5), ylabel="nanoseconds per value")
    figure.suptitle(f"2²⁰ float64 values on one thread of an {cpu}", fontsize=10)
    return figure


def gain_against_size(sizes: list[int], gains: dict[str, list[float]], cpu: str) -> Figure:
    figure = Figure(figsize=(8, 3.8), layout="constrained")
    axes, ticks = figure.subplots(), [0.5, 1, 2, 5, 10, 20, 50, 100]
    for (label, ratios), colour in zip(gains.items(), [BOUND, OURS, "#009e73"], strict=True):
        axes.loglog(sizes, ratios, "o-", color=colour, label=label, markersize=4)
    axes.axhline(1, color=PEER, linestyle="--", linewidth=0.8)
    axes.set_yticks(ticks, map("{:g}×".format, ticks))
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.set(xlabel="values in the array", ylabel="speed-up over SciPy")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 0.14))
    axes.set_title(f"approxnorm on one thread of an {cpu}", fontsize=10)
    return figure


def errors_of_each_method() -> Figure:
    figure = Figure(figsize=(10, 8.5), layout="constrained")
    near, wide = np.linspace(0, 6, 20_001), np.linspace(0, 37.5, 40_001)
    for row, name in zip(figure.subplots(len(APPROXIMATIONS), 3), APPROXIMATIONS, strict=True):
        method, tail = an.METHODS[name], special.ndtr(-wide)
        curves = [
            ("cdf, absolute", near, an.cdf(near, method=name) - special.ndtr(near)),
            ("small tail, relative", wide, an.sf(wide, method=name) / tail - 1),
            ("ppf, absolute", wide, an.isf(tail, method=name) - wide),
        ]
        for axes, (title, x, error), bound in zip(row, curves, method[1:], strict=True):
            if np.isfinite(bound):
                axes.plot(x, error, color=OURS, linewidth=0.8)
                for side in (bound, -bound):
                    axes.axhline(side, color=BOUND, linestyle="--", linewidth=0.8)
                axes.ticklabel_format(axis="y", scilimits=(0, 0))
            else:
                axes.semilogy(x, abs(error), color=OURS, linewidth=0.8)
                axes.set(ylim=(1e-6, 1e4), ylabel="magnitude")
            axes.set_title(f"{name}: {title}", fontsize=9, loc="right")
    figure.supxlabel("|x|; dashed lines are the stated bounds", fontsize=10)
    return figure


def the_papers_figures() -> Figure:
    """The margin under the claimed bound, and the four close-ups that the paper suggests."""
    figure = Figure(figsize=(9, 4.8), layout="constrained")
    panels = figure.subplot_mosaic("AAAA;bcde")
    erf = an.special.using("soranzo-epure").erf
    ranges = [(0, 4), (0.2, 0.3), (0.75, 0.85), (1.35, 1.45), (2.1, 2.2)]
    for axes, ends in zip(panels.values(), ranges, strict=True):
        x = np.linspace(*ends, 2001)
        axes.plot(x, 2.27e-5 - abs(special.erf(x) - erf(x)), color=OURS)
        axes.axhline(0, color=BOUND, linestyle="--", linewidth=0.8)
        axes.ticklabel_format(axis="y", scilimits=(0, 0))
        axes.set_xlabel("x")
    panels["A"].set_title("2.27e-5 − |erf(x) − the paper's formula|", fontsize=10)
    return figure


def the_tutorials_fit() -> Figure:
    wine, limit = load_wine(as_frame=True).frame, 0.3
    true = wine.loc[wine["target"] == 0, "nonflavanoid_phenols"]
    readings, is_below = true.clip(lower=limit), true < limit
    figure = Figure(figsize=(7.5, 3), layout="constrained")
    axes, x, width = figure.subplots(), np.linspace(0.02, 0.56, 200), 0.03
    # The values have two decimals, so these edges lie between them.
    edges = limit - 0.005 + width * np.arange(-6, 9)
    axes.hist(true[~is_below], edges, color="#bbbbbb", label="measured")
    axes.hist(true[is_below], edges, color=PEER, histtype="step", label="hidden by the limit")
    for label, colour, fit in [
        ("fit_between", OURS, an.fit_between(readings, left_censored=is_below)),
        ("the readings' mean and deviation", BOUND, (readings.mean(), readings.std())),
    ]:
        axes.plot(x, len(true) * width * an.pdf(x, *fit), color=colour, label=label)
    axes.set(xlabel="nonflavanoid phenols", ylabel="wines of cultivar 0")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, fontsize=9, loc="upper left")
    return figure
