"""The weights that go with a long step: those of its load correction and its dense output.

Each is a least-squares fit over modes z and load frequencies nu. Each works for any tableau with the same R.
"""

from dataclasses import dataclass
from math import factorial

import numpy as np
from bandfit import Design, Table
from numpy.polynomial import legendre
from scipy.linalg import null_space, solve_triangular

EXACT = 4  # the order that all weights keep exactly
INSET = 1e-4  # samples stay off the ends of the step, where a load may jump

# Errors that count alike: of dense output; of a load in the band, just beyond it and far beyond; the gain of noise
DENSE, SMOOTH, EDGE, ROUGH, NOISE = 1e-5, 1e-7, 3e-3, 0.05, 0.25


@dataclass
class Scheme:
    design: Design
    tau: Table  # the times of the load samples, and of the rows of dense
    a: Table
    b: Table  # a row for each end of the range of rho
    dense: Table  # a row of weights for each time, the first and the last of which count as 0 and 1
    loads: Table  # row j combines the samples into the load of stage j

    def stages(self, z: Table) -> Table:
        """(I - zA)^-1 1, a row for each z"""
        return np.array(
            [solve_triangular(np.eye(len(self.a)) - x * self.a, np.ones(len(self.a)), lower=True) for x in z]
        )

    def response(self, weights: Table, z: Table) -> Table:
        """weights^T (I - zA)^-1, a row for each z"""
        return np.array([solve_triangular(np.eye(len(self.a)) - x * self.a.T, weights) for x in z])

    def inside(self) -> Table:
        points: Table = self.design.band * np.sin(np.linspace(0.02, 1, 2 * len(self.a)) * np.pi / 2)
        return points

    def everywhere(self) -> Table:
        """Evenly spread over the circle"""
        n = 2 * len(self.a)
        points: Table = 1j * np.tan((np.arange(n) + 0.5) * np.pi / (2 * n)) / self.design.gamma
        return points

    def outputs(self) -> list[tuple[Table, float]]:
        """The weights of the ends and of some inner times, with the accuracy that each needs"""
        return [(b, 1.0) for b in self.b] + [(d, 0.5) for d in self.dense[2:-1:2]]


def real(x: Table) -> Table:
    return np.concatenate([x.real, x.imag])


def constrained(rows: Table, target: Table, conditions: Table, values: Table) -> Table:
    """Least squares, among the solutions of the conditions"""
    first, free = np.linalg.lstsq(conditions, values, rcond=1e-11)[0], null_space(conditions, rcond=1e-11)
    solution: Table = first + free @ np.linalg.lstsq(rows @ free, target - rows @ first, rcond=1e-15)[0]
    return solution


def series(scheme: Scheme, count: int) -> Table:
    """A^k 1, a row for each k"""
    return np.array([np.linalg.matrix_power(scheme.a, k).sum(1) for k in range(count)])


def fit_dense(scheme: Scheme, nonlinear: bool) -> Table:
    """Follows exp(tau z) in the band and stays small beyond. With nonlinear, its order is EXACT - 1 on any problem."""
    design, theta, z = scheme.design, scheme.inside(), scheme.everywhere()
    weight = 1 / (DENSE * np.maximum(theta / design.band, 0.3) ** 2)
    rows = real(np.vstack([(weight * 1j * theta)[:, None] * scheme.stages(1j * theta), z[:, None] * scheme.stages(z)]))
    rows = np.vstack([rows, nonlinear * np.eye(design.s)])
    conditions = np.vstack([series(scheme, EXACT), *[scheme.a.sum(1) ** 2] * nonlinear])
    dense = []
    for x in scheme.tau[1:-1]:
        target = np.r_[real(np.r_[weight * np.expm1(1j * theta * x), -np.ones(len(z))]), np.zeros(design.s)]
        values = np.r_[[x ** (k + 1) / factorial(k + 1) for k in range(EXACT)], [x**3 / 3] * nonlinear]
        dense.append(constrained(rows, target, conditions, values))
    return np.array([0 * scheme.b[0], *dense, scheme.b[0]])


def separable(left: Table, right: Table, target: Table) -> tuple[Table, Table]:
    """The equations left X right^T = target for a real X, compressed to about as many as X has entries"""
    (p, left), (q, right) = np.linalg.qr(left), np.linalg.qr(right)
    return real(np.kron(left, right)), real((p.conj().T @ target @ q.conj()).ravel())


def fit_loads(scheme: Scheme, calm: float) -> Table:
    """In the band a stage must see a load as it sees a free mode. Rough loads must excite no more than they should."""
    design, tau, theta, m = scheme.design, scheme.tau, scheme.inside(), len(scheme.tau)
    z, band = scheme.everywhere(), design.band
    relative = np.maximum(1, abs(z) / band)[:, None]
    seen = np.vstack([share * relative * scheme.response(w, z) for w, share in scheme.outputs()])
    modes = 1j * np.r_[theta, -theta][::3]
    followed = np.vstack([share * scheme.response(w, modes) for w, share in scheme.outputs()])
    both = np.vstack([followed, seen, seen.conj()])
    weight = (1 / np.maximum(design.allowed(theta), SMOOTH))[:, None]
    terms = [separable(both, weight * np.exp(1j * np.outer(theta, tau)), both @ (weight * scheme.stages(1j * theta)).T)]

    nu = np.linspace(1.03 * band, 2 * m, 3 * m)
    weight = 1 / np.minimum(ROUGH, EDGE * (nu / band) ** 12)[:, None]
    exact = (np.exp(modes)[:, None] - np.exp(1j * nu)) / (modes[:, None] - 1j * nu) * weight.T
    terms += [separable(scheme.response(b, modes), weight * np.exp(1j * np.outer(nu, tau)), exact) for b in scheme.b]
    terms.append(separable(seen / NOISE, np.eye(m), np.zeros((len(seen), m))))
    terms.append((calm * np.eye(design.s * m), np.zeros(design.s * m)))

    powers = np.kron(np.eye(design.s), tau ** np.arange(EXACT)[:, None])
    values = (series(scheme, EXACT).T * [factorial(k) for k in range(EXACT)]).ravel()
    rows, target = (np.concatenate(part) for part in zip(*terms, strict=True))
    return constrained(rows, target, powers, values).reshape(design.s, m)


def sample_times(design: Design) -> Table:
    """Lobatto's points, drawn so that one is the first node"""
    tau: Table = (np.r_[-1, legendre.Legendre.basis(design.s + 1).deriv().roots(), 1] + 1) / 2
    tau = 0.5 + (tau - 0.5) * (1 - 2 * INSET)
    near = tau[np.argmin(abs(tau - design.gamma))]
    bump = (tau - INSET) * (1 - INSET - tau) ** 3
    tau += (design.gamma - near) * bump / bump[tau == near]
    return tau
