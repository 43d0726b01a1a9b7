"""Draws the README's picture from an animation that tutorials/ex1 wrote on a mesh of tetrahedra.

Usage: hero.py NAME-mesh.h5 NAME.h5 PICTURE.png. The run, on the rod of docs/tutorials.md, is

  ex1 -mesh connecting_rod.msh -clamped 362 -loaded 363 -force 0,1e5,2e4 -pulse 0.04 -ts_max_time 0.4 -alpha 8
      -ts_dssi_monitor_hdf5 NAME.h5
"""

import io
import sys
from typing import Any

import h5py
import numpy as np
from matplotlib import colormaps
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image

Array = NDArray[Any]
INK, ACCENT = "#33404d", "#d1495b"


def outer_faces(cells: Array) -> Array:
    """Return the triangles that belong to one tetrahedron only, turned outwards."""
    faces = cells[:, [[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]]].reshape(-1, 3)
    _, first, count = np.unique(np.sort(faces), axis=0, return_index=True, return_counts=True)
    return np.asarray(faces[first[count == 1]])


def shear_strain(x: Array, cells: Array, u: Array) -> Array:
    """Return the size of the deviatoric strain, and so of the von Mises stress, averaged at the vertices."""
    gradient = np.linalg.solve(x[cells[:, 1:]] - x[cells[:, :1]], u[cells[:, 1:]] - u[cells[:, :1]])
    strain = (gradient + gradient.transpose(0, 2, 1)) / 2
    strain -= np.trace(strain, axis1=1, axis2=2)[:, None, None] * np.eye(3) / 3
    size = np.linalg.norm(strain, axis=(1, 2))
    return np.asarray(np.bincount(cells.ravel(), size.repeat(4)) / np.bincount(cells.ravel()))


def draw_body(axes: Any, x: Array, faces: Array, colours: Array, edge: tuple[float, ...]) -> None:
    """Paint the faces that can be seen, from the back to the front, with a little shading."""
    turn, tilt = np.radians([-14, -42])
    about_z = np.array([[np.cos(turn), -np.sin(turn), 0], [np.sin(turn), np.cos(turn), 0], [0, 0, 1]])
    about_x = np.array([[1, 0, 0], [0, np.cos(tilt), -np.sin(tilt)], [0, np.sin(tilt), np.cos(tilt)]])
    corners = (x @ (about_x @ about_z).T)[faces]
    normal = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    order = np.argsort(corners[:, :, 2].mean(axis=1))
    order = order[normal[order, 2] > 0]
    light = np.clip(0.8 + 0.24 * normal @ [-0.3, 0.6, 0.74], 0, 1)
    shaded = (colours * light[:, None])[order]
    axes.add_collection(PolyCollection(corners[order, :, :2], facecolors=shaded, edgecolors=[edge], linewidths=0.3))


def main(mesh_file: str, series_file: str, picture: str) -> None:
    """Draw the body at its largest displacement, beside the history of the vertex that moves most."""
    with h5py.File(series_file) as series:
        time = series["time"][()]
    with h5py.File(mesh_file) as mesh:
        x, cells = mesh["vertices"][()], mesh["cells"][()]
        u = np.array([mesh[f"u{i}"] for i in range(len(time))])
    frame, vertex, _ = np.unravel_index(abs(u).argmax(), u.shape)
    faces = outer_faces(cells)
    stress = shear_strain(x, cells, u[frame])[faces].mean(axis=1)
    magnification = 0.16 * np.ptp(x, axis=0).max() / abs(u).max()

    figure = Figure(figsize=(10, 3.1), dpi=120)
    body = figure.add_axes((0, 0.08, 0.55, 0.92), aspect="equal")
    draw_body(body, x, faces, np.ones((len(faces), 3)), (0.9, 0.9, 0.9, 1))
    colours = colormaps["turbo"](0.08 + 0.88 * np.minimum(stress / np.quantile(stress, 0.99), 1))[:, :3]
    draw_body(body, x + magnification * u[frame], faces, colours, (0, 0, 0, 0.25))
    body.autoscale()
    body.margins(0.02)
    body.axis("off")
    caption = f"von Mises stress at t = {time[frame]:.3f} s, displacement \N{MULTIPLICATION SIGN} {magnification:.0f}"
    figure.text(0.275, 0.04, caption, ha="center", color=INK)

    history = figure.add_axes((0.63, 0.16, 0.345, 0.78))
    for axis, colour in ((1, INK), (2, "#3d8fd1")):
        history.plot(time, 1e3 * u[:, vertex, axis], color=colour, linewidth=1.3, label="xyz"[axis])
    history.plot(time[frame], 1e3 * u[frame, vertex, abs(u[frame, vertex]).argmax()], "o", color=ACCENT)
    history.set(xlabel="time (s)", ylabel="displacement of the free end (mm)", xlim=(0, time[-1]))
    history.spines[["top", "right"]].set_visible(False)
    history.legend(frameon=False, ncols=2, loc="upper right", borderaxespad=0)

    drawn = io.BytesIO()
    figure.savefig(drawn, format="png")
    Image.open(drawn).convert("RGB").quantize(256).save(picture, optimize=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
