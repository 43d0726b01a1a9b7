"""Draws the figures from the tutorials' output. Run by `make figures`, with the build directory as its argument.

All go to BUILD/figures. Those that the manual shows are also refreshed beside this file.
"""

import io
import subprocess
import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

HERE = Path(__file__).resolve().parent
BUILD = Path(sys.argv[1] if len(sys.argv) > 1 else "build").resolve()
IN_MANUAL = ("spectral", "convergence", "bar")
COLOURS = {1: "#999999", 2: "#e69f00", 3: "#56b4e9", 4: "#009e73", 5: "#cc79a7", 6: "#0072b2", 8: "#d55e00"}


def output(tutorial: str, options: str) -> str:
    """What a tutorial prints."""
    command = [
        str(HERE.parents[1] / "config" / "mpirun.sh"),
        "1",
        str(BUILD / "tutorials" / tutorial),
        *options.split(),
    ]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def columns(text: str, count: int | None = None) -> NDArray[np.float64]:
    """The columns of numbers in it, or the first few."""
    return np.loadtxt(io.StringIO(text), usecols=range(count) if count else None, ndmin=2).T


def value(text: str, name: str) -> float:
    """The number on the line '# name number'."""
    return next(float(line.split()[2]) for line in text.splitlines() if line.startswith(f"# {name} "))


def first_nodes() -> Figure:
    figure = Figure(figsize=(5.5, 3.6), layout="constrained")
    axes = figure.subplots()
    rho, *gammas = columns(output("ex5", "-table radius"))
    for (s, colour), gamma in zip(COLOURS.items(), gammas, strict=True):
        axes.plot(rho, gamma, color=colour, label=f"s = {s}")
    axes.set(xlabel="ρ∞", ylabel="γ1", ylim=(0.15, 1.15), title="The first node")
    axes.legend(ncols=2, frameon=False)
    return figure


def stability() -> Figure:
    figure = Figure(figsize=(10, 5.4), layout="constrained")
    panels = figure.subplots(2, 4, sharex=True, sharey=True).ravel()
    radii = {0.997: "#0072b2", 0.5: "#009e73", 0.0: "#d55e00"}
    for axes, s in zip(panels, COLOURS, strict=False):
        for rho, colour in radii.items():
            x, y, size = (
                c.reshape(150, -1) for c in columns(output("ex5", f"-table region -ts_dssi_s {s} -ts_dssi_rho {rho}"))
            )
            x, y, size = (np.hstack([sign * c[:, :0:-1], c]) for c, sign in ((x, 1), (y, -1), (size, 1)))
            axes.contourf(x, y, size, [1, np.inf], colors=colour, alpha=0.12)
            axes.contour(x, y, size, [1], colors=colour, linewidths=1)
        axes.axvline(0, color="black", linewidth=0.5)
        axes.set(title=f"s = {s}")
    panels[-1].axis("off")
    for rho, colour in radii.items():
        panels[-1].plot([], [], color=colour, label=f"ρ∞ = {rho:g}")
    panels[-1].legend(title="Shaded: |R(z)| > 1", loc="center", frameon=False)
    figure.supxlabel("Re z")
    figure.supylabel("Im z")
    return figure


def spectral() -> Figure:
    figure = Figure(figsize=(10, 3.2), layout="constrained")
    panels = figure.subplots(1, 3)
    for s, colour in COLOURS.items():
        omega, radius, damping, period = columns(output("ex5", f"-table spectrum -ts_dssi_s {s}"))
        panels[0].semilogx(omega, radius, color=colour, label=f"s = {s}")
        panels[1].loglog(omega / s, damping, color=colour)
        panels[2].loglog(omega / s, np.abs(period), color=colour)
    panels[0].set(xlabel="ωΔt", xlim=(0.1, 1000), title="Spectral radius, ρ∞ = 0.5")
    panels[0].legend(frameon=False)
    for axes, title in zip(panels[1:], ("Numerical damping ratio", "Size of the period error"), strict=True):
        axes.set(xlabel="ωΔt / s (equal cost)", xlim=(0.01, 2), ylim=(1e-12, 1), title=title)
    return figure


def convergence() -> Figure:
    figure = Figure(figsize=(10, 3.4), layout="constrained")
    panels = figure.subplots(1, 3, sharey=True)
    for axes, choice, title in zip(
        panels, ("rho 0", "rho 0.5", "member elevated"), ("ρ∞ = 0", "ρ∞ = 0.5", "Elevated"), strict=True
    ):
        for s, colour in COLOURS.items():
            if s < 8 or "rho" in choice:
                dt, u, v = columns(output("ex6", f"-steps 5 -levels 8 -ts_dssi_s {s} -ts_dssi_{choice}"), 3)
                axes.loglog(dt, u, color=colour, label=f"s = {s}")
                axes.loglog(dt, v, "--", color=colour)
        axes.set(xlabel="Δt", ylim=(1e-16, 1), title=title)
    panels[0].set(ylabel="Relative error in u (solid), v (dashed)")
    panels[2].legend(*panels[0].get_legend_handles_labels(), frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def springs() -> Figure:
    figure = Figure(figsize=(10, 5.4), layout="constrained")
    panels = figure.subplots(2, 3, sharex=True)
    for s, colour in COLOURS.items():
        t, *history = columns(output("ex7", f"-history -ts_dssi_s {s}"))
        for (top, bottom), k in zip(panels.T, (2, 6, 8), strict=True):
            top.plot(t, history[k], color=colour, linewidth=1, label=f"s = {s}")
            bottom.semilogy(t, np.abs(history[k + 1]), color=colour, linewidth=1)
    for (top, bottom), title in zip(
        panels.T, ("Stiff mass's velocity", "Flexible mass's velocity", "Reaction"), strict=True
    ):
        top.set(title=title)
        bottom.set(xlabel="t")
    panels[0, 0].set(ylabel="ρ∞ = 0, Δt = 0.1309")
    panels[0, 2].set(ylim=(-8, 8))
    panels[1, 0].set(ylabel="Error against the slow motion")
    panels[0, 1].legend(frameon=False, ncols=2, fontsize="small")
    return figure


def bar() -> Figure:
    figure = Figure(figsize=(10, 5), layout="constrained")
    panels = figure.subplots(2, 2, width_ratios=(2, 1))
    cases = {
        "Linear elements, r = 1; s = 2, ρ∞ = 0.8": "-r 1 -ts_dssi_s 2 -ts_dssi_rho 0.8",
        "Quadratic elements, r = 0; s = 4, ρ∞ = 0.8": "-degree 2 -r 0 -ts_dssi_s 4 -ts_dssi_rho 0.8",
    }
    for (left, right), (title, options) in zip(panels, cases.items(), strict=True):
        best = value(output("ex8", f"{options} -cfl optimal -ts_max_steps 0"), "CFL")
        errors = {}
        for factor in (0.3, 0.45, 0.6, 0.75, 0.9, 1, 1.1, 1.25, 1.5, 2):
            text = output("ex8", f"{options} -history -cfl {factor * best}")
            errors[factor * best] = value(text, "Error")
            t, v, exact = columns(text)
            if factor in (0.3, 1):
                left.plot(
                    1e3 * t, v, color=COLOURS[6 if factor == 1 else 2], linewidth=0.8, label=f"CFL {factor * best:.4f}"
                )
        left.plot(1e3 * t, exact, "k:", linewidth=0.8, label="exact")
        left.set(xlabel="t (ms)", ylabel="Mid-point velocity (in/s)", title=title)
        left.legend(frameon=False, fontsize="small")
        right.plot(list(errors), list(errors.values()), "o-", color=COLOURS[6], markersize=3)
        right.axvline(best, color="black", linestyle=":", label="predicted optimum")
        right.set(xlabel="CFL", ylabel="Relative error")
        right.legend(frameon=False, fontsize="small")
    return figure


def main() -> None:
    """Draws each figure, with few colours to keep the file small."""
    (BUILD / "figures").mkdir(exist_ok=True)
    for draw in (first_nodes, stability, spectral, convergence, springs, bar):
        buffer = io.BytesIO()
        draw().savefig(buffer, dpi=90)
        image = Image.open(buffer).convert("RGB").quantize(64, method=Image.Quantize.FASTOCTREE)
        for directory in (BUILD / "figures", HERE) if draw.__name__ in IN_MANUAL else (BUILD / "figures",):
            image.save(directory / f"{draw.__name__}.png", optimize=True)
        print(BUILD / "figures" / f"{draw.__name__}.png")


if __name__ == "__main__":
    main()
