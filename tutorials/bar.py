"""Writes a Gmsh mesh of a tapered bar, of length 2 along x and volume 0.035, in 432 tetrahedra: bar.py FILE [ORDER].

Its physical surfaces are the ends, 11 "fixed" and 12 "free", and a cross-section inside it, 13 "middle".
"""

import itertools
import sys
from pathlib import Path

Node = tuple[int, int, int]  # counted in half cells, so that the middle of an edge is one too
CELLS = (12, 3, 2)
EDGES = [(0, 1), (1, 2), (2, 0), (3, 0), (3, 2), (3, 1)]  # in Gmsh's order
TYPES = {3: 2, 4: 4, 6: 9, 10: 11}  # Gmsh's number for a cell with so many nodes


def elements() -> list[tuple[int, list[Node]]]:
    """Return the group and the corners of each triangle and tetrahedron."""
    found: list[tuple[int, list[Node]]] = []
    xs, ys, zs = (range(0, 2 * n, 2) for n in CELLS)
    for (group, i), j, k in itertools.product([(11, 0), (12, 2 * CELLS[0]), (13, CELLS[0])], ys, zs):
        found += [(group, [(i, j, k), side, (i, j + 2, k + 2)]) for side in [(i, j + 2, k), (i, j, k + 2)]]
    # Six tetrahedra around the diagonal of each brick
    for i, j, k in itertools.product(xs, ys, zs):
        steps = [(2, 0, 0), (2, 2, 0), (0, 2, 0), (0, 2, 2), (0, 0, 2), (2, 0, 2)]
        ring = [(i + a, j + b, k + c) for a, b, c in steps]
        found += [(1, [(i, j, k), ring[r], ring[(r + 1) % 6], (i + 2, j + 2, k + 2)]) for r in range(6)]
    return found


def middle(p: Node, q: Node) -> Node:
    return (p[0] + q[0]) // 2, (p[1] + q[1]) // 2, (p[2] + q[2]) // 2


def position(node: Node) -> str:
    x, y, z = (index / (2 * n) for index, n in zip(node, CELLS, strict=True))
    return f"{2 * x!r} {(0.2 - 0.05 * x) * (y - 0.5)!r} {0.1 * z!r}"


def main(path: str, order: str = "1") -> None:
    cells = elements()
    for _, nodes in cells if order == "2" else []:
        nodes += [middle(nodes[a], nodes[b]) for a, b in EDGES[: 3 * len(nodes) - 6]]
    numbers = {node: n for n, node in enumerate(sorted({node for _, nodes in cells for node in nodes}), 1)}
    sections = {
        "PhysicalNames": ['2 11 "fixed"', '2 12 "free"', '2 13 "middle"', '3 1 "bar"'],
        "Nodes": [f"{n} {position(node)}" for node, n in numbers.items()],
        "Elements": [
            f"{n} {TYPES[len(nodes)]} 2 {group} {group} {' '.join(str(numbers[node]) for node in nodes)}"
            for n, (group, nodes) in enumerate(cells, 1)
        ],
    }
    text = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat"]
    for name, lines in sections.items():
        text += [f"${name}", str(len(lines)), *lines, f"$End{name}"]
    Path(path).write_text("\n".join(text) + "\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
