"""Designs the long steps, and prints src/ts/impls/dssi/scheme/longtable.h.

Usage: python3 config/nodetable/long.py > src/ts/impls/dssi/scheme/longtable.h

A chain of midpoint steps has any R of bandfit.py, but runs far beyond the step. Every other tableau with that R has
stages that are combinations T of the chain's, with T lower triangular. A seeded search takes the T that brings the
nodes onto load samples, gives order 4 on nonlinear problems, and keeps small both what the stages hold and what is
made of their errors. The weights and T are fitted in turn.
"""

import sys

import numpy as np
from bandfit import WIDE, Design, Table, fit
from longweights import Scheme, fit_dense, fit_loads, real, sample_times
from scipy.linalg import null_space

DESIGNS = [Design(16, 0.1004, 6, 5.155, 2.5e-5), Design(24, 0.069, 8, 9.14, 1.5e-5)]
LIMITS = (0, -0.9)  # R(infinity) at the ends of the range
TRIALS = 200

# What the search charges for stages that leave the solution, and for coefficients
FOLLOW, SMALL = 3, 10


def chain(design: Design) -> tuple[Table, Table]:
    a = WIDE(design.gamma) * (2 * np.tri(design.s, dtype=WIDE) - np.eye(design.s))
    return a, np.array([2 * design.gamma * np.cumsum(fit(design, limit)[0][:0:-1])[::-1] for limit in LIMITS])


def inverse(t: Table) -> Table:
    """Of a lower triangular matrix, in its own precision"""
    x = np.eye(len(t), dtype=t.dtype)
    for i in range(len(t)):
        x[i] = (x[i] - t[i, :i] @ x[:i]) / t[i, i]
    return x


def transformed(base: Scheme, t: Table) -> Scheme:
    back = inverse(t)
    tables = (t @ base.a @ back, base.b @ back, base.dense @ back, t @ base.loads)
    return Scheme(base.design, base.tau, *(np.array(table, float) for table in tables))


class Search:
    """Least squares in the entries of T that keep the nodes"""

    def __init__(self, base: Scheme, nodes: Table) -> None:
        s, z, theta = len(nodes), base.everywhere(), 1j * base.inside()
        self.base, self.nodes, self.lower = base, nodes, np.tril_indices(s)
        self.fixed = np.array([np.ones(s), base.a.sum(1)])
        bases = [np.pad(null_space(self.fixed[:, : j + 1]), ((0, s - j - 1), (0, 0))) for j in range(s)]
        self.row = np.concatenate([[j] * free.shape[1] for j, free in enumerate(bases)]).astype(int)
        self.free = np.hstack(bases).T
        self.first = np.array(
            [np.pad(np.linalg.pinv(self.fixed[:, : j + 1]) @ [1, c], (0, s - j - 1)) for j, c in enumerate(nodes)]
        )
        # T held should be near target: small beyond the band, on the exact solution within it, and calm under loads
        self.held = np.hstack([real(base.stages(z)).T, FOLLOW * real(base.stages(theta)).T, base.loads])
        exact = FOLLOW * real(np.exp(np.outer(theta, nodes))).T
        self.target = np.hstack([np.zeros((s, 2 * len(z))), exact, 0 * base.loads])
        q, r = np.linalg.qr(self.held.T)
        self.held, self.target = r.T, self.target @ q
        made = [share * real(z[:, None] * base.response(w, z)) for w, share in base.outputs()]
        self.made = np.linalg.qr(np.vstack([*made, 30 * base.b]), mode="r")

    def matrix(self, x: Table) -> Table:
        t = self.first.astype(x.dtype)
        np.add.at(t, self.row, x[:, None] * self.free)
        return t

    def conditions(self, t: Table) -> Table:
        """Those of order 4 that R does not imply"""
        back, c = inverse(t), self.nodes
        a = t @ self.base.a @ back
        terms = np.array([c**2, c**3, c * (a @ c), a @ c**2]).T
        defects: Table = (self.base.b @ back @ terms - 1 / np.array([3, 4, 8, 12], t.real.dtype)).ravel()
        return defects

    def slopes(self, t: Table) -> Table:
        back, a, c, b = inverse(t), self.base.a, self.nodes, self.base.b
        columns = []
        for weights in b:
            w, wa = weights @ back, weights @ a @ back
            terms = [-(w[self.row]) * (self.free @ back @ v) for v in (c**2, c**3, c * (t @ a @ back @ c))]
            terms[2] = terms[2] + (w * c)[self.row] * (self.free @ a @ self.fixed[1])
            columns += [*terms, -wa[self.row] * (self.free @ back @ c**2)]
        return np.array(columns)

    def residual(self, x: Table, penalty: float) -> Table:
        t = self.matrix(x)
        back = inverse(t)
        parts = (
            t @ self.held - self.target,
            self.made @ back,
            SMALL * t @ self.base.a @ back,
            penalty * self.conditions(t),
        )
        return np.concatenate([part.ravel() for part in parts])

    def product(self, left: Table, right: Table) -> Table:
        """The derivatives of left T right"""
        derivatives: Table = np.einsum("ik,kj->ijk", left[:, self.row], self.free @ right)
        return derivatives.reshape(-1, len(self.row))

    def jacobian(self, x: Table, penalty: float) -> Table:
        t, a = self.matrix(x), self.base.a
        back, unit = inverse(t), np.eye(len(t))
        small = SMALL * (self.product(unit, a @ back) - self.product(t @ a @ back, back))
        made = -self.product(self.made @ back, back)
        return np.vstack([self.product(unit, self.held), made, small, penalty * self.slopes(t)])

    def run(self, x: Table, penalties: tuple[float, ...]) -> tuple[Table, float]:
        """Levenberg and Marquardt's method"""
        for penalty in penalties:
            r, damping = self.residual(x, penalty), 1e-3
            for _ in range(150):
                jacobian, before = self.jacobian(x, penalty), r @ r
                normal, gradient = jacobian.T @ jacobian, jacobian.T @ r
                relative = self.free @ inverse(self.matrix(x))
                metric = (relative @ relative.T) * (self.row[:, None] == self.row) * before
                while r @ r == before and damping < 1e6:
                    trial = x - np.linalg.solve(normal + damping * metric, gradient)
                    after = self.residual(trial, penalty)
                    x, r, damping = (trial, after, damping / 10) if after @ after < before else (x, r, damping * 5)
                if r @ r > 0.999 * before:
                    break
        return x, float(r @ r)

    def natural_signs(self) -> Table:
        """Of the diagonal of the T that keeps the stages smallest"""
        held = self.product(np.eye(len(self.nodes)), self.held)
        x = np.linalg.lstsq(held, (self.target - self.first @ self.held).ravel(), rcond=None)[0]
        signs: Table = np.sign(self.matrix(x).diagonal())
        return signs

    def start(self, signs: Table) -> Table:
        t = np.diag(signs)
        t[:, :2] += (np.c_[np.ones(len(t)), self.nodes] - t @ self.fixed.T) @ np.linalg.inv(self.fixed[:, :2].T)
        return np.array(((t - self.first)[self.row] * self.free).sum(1))

    def polish(self, x: Table) -> Table:
        x = x.astype(WIDE)
        for _ in range(8):
            t = self.matrix(x)
            x -= np.linalg.pinv(self.slopes(t.astype(float)), rcond=1e-10) @ self.conditions(t)
        t = self.matrix(x)
        # The nodes, to extended precision
        chained = WIDE(self.base.design.gamma) * (2 * np.arange(len(t)) + 1)
        t[1:, 1] += (self.nodes - t @ chained - chained[0] * (1 - t.sum(1)))[1:] / (2 * chained[0])
        t[:, 0] += 1 - t.sum(1)
        return t


def explore(base: Scheme) -> tuple[Search, Table]:
    """Least squares can change neither the signs of T's diagonal nor which samples are nodes. Chance does."""
    s, tau = base.design.s, base.tau
    rng = np.random.default_rng(s)
    places = abs(tau[:, None] - np.linspace(base.design.gamma, 0.95, s)).argmin(0)
    places[1] = places[0] + 1
    best = Search(base, tau[places])
    signs = best.natural_signs()
    x, cost = best.run(best.start(signs), (0, 10, 300))
    for trial in range(TRIALS):
        moved, flipped, j = places.copy(), signs.copy(), rng.integers(2, s)
        if trial < TRIALS // 4:
            flipped[2:] = rng.choice([-1, 1], s - 2)
        elif trial % 3:
            flipped[j : j + 1 if trial % 3 == 1 else s] *= -1
        else:
            moved[j] = np.clip(moved[j] + rng.choice([-2, -1, 1, 2]), 1, s)
        search = Search(base, tau[moved])
        y, found = search.run(search.start(flipped), (0, 10, 300))
        if found < cost:
            best, x, cost, places, signs = search, y, found, moved, flipped
            print(f"s {s} cost {cost:.0f}", file=sys.stderr)
    return best, x


def design_scheme(design: Design) -> Scheme:
    tau, (a, b) = sample_times(design), chain(design)
    base = Scheme(design, tau, a.astype(float), b.astype(float), np.zeros(0), np.zeros(0))
    base.dense = fit_dense(base, False)
    base.loads = fit_loads(base, 1e-4)
    search, x = explore(base)
    for _ in range(3):
        x = search.run(x, (300, 1e3, 1e4, 1e5))[0]
        t = search.polish(x)
        scheme = transformed(Scheme(design, tau, a, b, base.dense, base.loads), t)
        scheme.dense = fit_dense(scheme, True)
        scheme.loads = fit_loads(scheme, 0.3)
        base.dense, base.loads = np.array(scheme.dense @ t, float), np.array(inverse(t) @ scheme.loads, float)
        search = Search(base, search.nodes)
    return scheme


def braces(table: Table, digits: int = 17) -> str:
    if table.ndim == 1:
        return "{" + ", ".join(f"{value:.{digits}g}" for value in np.trim_zeros(table, "b")) + "}"
    return "{" + ",\n    ".join(braces(row, digits) for row in table) + "}"


def entry(scheme: Scheme) -> str:
    design, theta = scheme.design, np.linspace(0.4, 1, 100) * scheme.design.band
    places = abs(scheme.a.sum(1)[:, None] - scheme.tau).argmin(1)
    misses = 1 + 1j * theta * (scheme.b @ scheme.stages(1j * theta).T) - np.exp(1j * theta)
    error = (abs(misses).mean(0) / theta ** (design.order + 1)).max()
    # A sub-step sees the load at its own node already
    loads = scheme.loads - np.eye(len(scheme.tau))[places]
    tables = [scheme.tau, scheme.tau[places], scheme.a, scheme.b]
    parts = [braces(table) for table in tables] + [braces(table, 14) for table in (scheme.dense[1:-1], loads)]
    head = f"{design.s}, {design.order}, {design.band}, {error:.2g}, {LIMITS[1]}"
    return "  {" + ",\n   ".join([head, *parts]) + "},"


def main() -> None:
    print("/* Written by config/nodetable/long.py. The rows of the table in long.c. */\n// clang-format off")
    for design in DESIGNS:
        print(entry(design_scheme(design)))


if __name__ == "__main__":
    main()
