"""The known answer for ex4.py: superposition of all modes, each integrated exactly between samples."""

import numpy as np
import scipy.linalg
from readers import Array, InputError, Sparse


def superpose(matrices: list[Sparse], load: Array, record: tuple[Array, Array], times: Array, dof: int) -> Array:
    """Return u[dof] at `times` for M u'' + C u' + K u = load a(t), from rest. The matrices are M, C and K."""
    mass, damping, stiffness = matrices
    try:
        # Solving for 1 / omega^2 allows a singular mass. Its massless modes take no load from the ground.
        flexibility, modes = scipy.linalg.eigh(mass.toarray(), stiffness.toarray())
    except np.linalg.LinAlgError:
        raise InputError("-modal: the stiffness must be positive definite; support the structure") from None
    coupling = modes.T @ (damping @ modes)
    if abs(coupling - np.diag(coupling.diagonal())).max() > 1e-6 * abs(coupling).max():
        raise InputError("-modal: this damping couples the modes, so they cannot be superposed; leave -modal out")
    keep = flexibility > 1e-14 * flexibility.max()
    m, c = flexibility[keep], coupling.diagonal()[keep]

    # m q'' + c q' + q = p splits into y' = s y + p for the two roots s, with q = (y1 - y2) / root.
    root = np.sqrt(c * c - 4 * m + 0j)
    root = np.where(abs(root) < 1e-6 * c, 1e-6 * c, root)  # parts the double root of critical damping
    s = np.array([-2 / (c + root), -(c + root) / (2 * m)])
    weight = (modes[dof] * (load @ modes))[keep] / root

    grid = np.union1d(times, record[0][record[0] < times[-1]])
    ground = np.interp(grid, *record, right=0)
    y = np.zeros_like(s)
    response = np.zeros(len(grid))
    for i, h in enumerate(np.diff(grid)):
        growth = np.expm1(s * h)
        start, end = ground[i : i + 2] if grid[i] < record[0][-1] else (0, 0)
        y += growth * (y + start / s) + (end - start) * (growth / (s * h) - 1) / s
        response[i + 1] = (weight @ (y[0] - y[1])).real
    return response[np.searchsorted(grid, times)]
