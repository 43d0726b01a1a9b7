"""Draws the work-precision plot from the output of `make bench`. Usage: work_precision.py DIRECTORY"""

import sys
from pathlib import Path
from typing import Any

import matplotlib

matplotlib.use("Agg")
import matplotlib.pyplot as plt  # noqa: E402
from matplotlib import ticker  # noqa: E402

Line = list[tuple[int, float]]


def read_lines(paths: list[Path]) -> dict[str, Line]:
    """Each stepper's measured solves and errors, from the first file that has it."""
    lines: dict[str, Line] = {}
    for path in paths:
        rows = path.read_text().splitlines()
        points = [row.split() for row in rows if row.startswith("point") and not row.endswith("inf")]
        for name in dict.fromkeys(point[1] for point in points):
            lines.setdefault(name, sorted((int(point[3]), float(point[4])) for point in points if point[1] == name))
    return lines


def main(directory: Path) -> None:
    panels = {
        "Elastodynamics": "elastic_*.txt",
        "The given mesh": "mesh_*.txt",
        "Neo-Hookean": "rubber_*.txt",
        "Heat, after the pulse": "heat_*.txt",
        "Heat, at its peak": "loaded_*.txt",
    }
    panels = {title: pattern for title, pattern in panels.items() if read_lines(sorted(directory.glob(pattern)))}
    if not panels:
        return
    figure, grid = plt.subplots(2, 3, figsize=(12, 7.4), sharey=True, layout="constrained")
    axes = list(grid.flat)
    for unused in axes[len(panels) :]:
        unused.remove()
    # A stepper has one look in all panels. Ours are solid and in colour; the peers are dashed and grey.
    ours: dict[str, dict[str, Any]] = {}
    peers: dict[str, dict[str, Any]] = {}
    for axis, (title, pattern) in zip(axes, panels.items(), strict=False):
        for name, line in read_lines(sorted(directory.glob(pattern))).items():
            solves, errors = zip(*line, strict=True)
            if name.startswith("dssi"):
                look = ours.setdefault(name, {"color": f"C{'012345689'[len(ours) % 9]}", "marker": "o", "linewidth": 2})
            else:
                grey, marker = str(0.25 * (len(peers) % 3)), "sD^v<>xP*+hd"[len(peers) % 12]
                look = peers.setdefault(name, {"color": grey, "marker": marker, "linestyle": "--", "linewidth": 0.8})
            axis.loglog(solves, errors, markersize=4, label=name, **look)
        axis.set(title=title, xlabel="linear solves", ylim=(3e-9, 1e-1))
        axis.xaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        axis.xaxis.set_major_formatter(ticker.ScalarFormatter())
        axis.xaxis.set_minor_formatter(ticker.NullFormatter())
        axis.grid(alpha=0.3)
        axis.legend(fontsize=7, loc="best", ncols=2)
    figure.supylabel("relative error")
    figure.savefig(directory / "work_precision.png", dpi=85)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
