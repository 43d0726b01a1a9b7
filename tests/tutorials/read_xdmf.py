"""Usage: read_xdmf.py FILE FRAMES VOLUME AXIS. Checks an animation, and prints the last displacement of the far end."""

import sys
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np

path, frames, volume, axis = Path(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3]), int(sys.argv[4])


def read(element):
    item = element.find("DataItem")
    name, dataset = item.text.split(":")
    with h5py.File(path.parent / name, "r") as file:
        data = file[dataset][()]
    assert data.shape == tuple(map(int, item.get("Dimensions").split()))
    assert data.itemsize == int(item.get("Precision"))
    return data


grids = ElementTree.parse(path).findall("Domain/Grid/Grid")
times = [float(grid.find("Time").get("Value")) for grid in grids]
assert len(times) == frames and times[0] == 0 and (np.diff(times) > 0).all()

x, cells = read(grids[-1].find("Geometry")), read(grids[-1].find("Topology"))
edges, share = {"Tetrahedron": ([1, 2, 3], 1 / 6), "Hexahedron": ([1, 3, 4], 1)}[
    grids[-1].find("Topology").get("TopologyType")
]
volumes = share * np.linalg.det(x[cells[:, edges]] - x[cells[:, :1]])
assert (volumes > 0).all() and np.isclose(volumes.sum(), volume, rtol=1e-12, atol=0)

fields = {field.get("Name"): read(field) for field in grids[-1].findall("Attribute")}
assert all(field.any() and not field[x[:, axis] == 0].any() for field in fields.values())
print(fields["displacement"][x[:, axis] == x[:, axis].max(), axis].mean())
