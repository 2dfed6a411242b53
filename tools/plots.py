"""The manual's figures. Errors are measured against SciPy."""

import numpy as np
from matplotlib.figure import Figure
from scipy import special

import approxnorm as an

OURS, PEER, BOUND = "#0072b2", "#555555", "#d55e00"


def speed_against_error(points: list[dict]) -> Figure:
    figure = Figure(figsize=(7.2, 2.7), layout="constrained")
    axes = figure.subplots()
    best = next(point["target"] for point in points if point["target"])
    for point in (point for point in points if point["target"] in ("", best)):
        ours = bool(point["target"])
        # SciPy is the reference, so it is drawn at the rounding error.
        place = max(point["error"], np.finfo(float).eps), point["ns"]
        names = {"SciPy": "scipy.special.ndtr", "MKL": "Intel MKL, EP mode"}
        label = f'approxnorm "{point["name"]}"' if ours else names[point["name"]]
        colour = OURS if ours else PEER
        axes.plot(*place, "o", color=colour)
        axes.annotate(
            f"{label}\n{point['ns']:.2g} ns",
            place,
            (8, 0),
            textcoords="offset points",
            va="center",
            color=colour,
        )
    axes.set(xscale="log", yscale="log", xlim=(3e-17, 1), ylim=(0.3, 40))
    axes.set_yticks([0.5, 1, 2, 5, 10, 20], ["0.5", "1", "2", "5", "10", "20"])
    axes.set(xlabel="largest absolute error", ylabel="ns per element")
    axes.set_title(f"The normal cdf: 2²⁰ float64 values, one thread, {best}", fontsize=10)
    axes.spines[["top", "right"]].set_visible(False)
    return figure


def errors_of_each_method() -> Figure:
    figure = Figure(figsize=(10, 8.5), layout="constrained")
    near, wide = np.linspace(0, 6, 20_001), np.linspace(0, 37.5, 40_001)
    for row, (name, method) in zip(figure.subplots(4, 3), an.METHODS.items(), strict=True):
        tail = special.ndtr(-wide)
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
