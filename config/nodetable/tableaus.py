"""The construction of scheme/tableau.c and scheme/families.c, for many tableaus at once.

The first axis of an array runs over nodes or parameters, and the last over the tableaus.
"""

from dataclasses import dataclass
from math import comb, factorial

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Family:
    """What the parameters of a piece of the table mean."""

    s: int
    nonlinear: bool
    driven: bool = False  # K_v stands in for the second node

    @property
    def size(self) -> int:
        """The number of parameters. From s = 4 on, b[0] stands in for the last two nodes."""
        return self.s - 1 if self.s < 4 else self.s - 2

    @property
    def order(self) -> int:
        """The order on nonlinear problems."""
        return min(self.s, 5 if self.nonlinear else 4)


@dataclass(frozen=True)
class Tableaus:
    """A batch of Butcher tableaus."""

    a: Array
    b: Array
    c: Array

    def apply(self, x: Array) -> Array:
        """A x."""
        return np.asarray(np.einsum("ijn,jn->in", self.a, x))

    def integrate(self, x: Array) -> Array:
        """b' x."""
        return np.asarray(np.einsum("in,in->n", self.b, x))


def moments(s: int, gamma: Array) -> Array:
    """b' (A - gamma)^k c^m at index [k, m], for k + m < s."""
    value = np.array([[factorial(m) / factorial(k + m + 1) for m in range(s)] for k in range(s)])
    table = np.repeat(value[:, :, None], gamma.size, axis=2)
    for k in range(1, s):
        table[k:] = table[k:] - gamma * table[k - 1 : -1]
    return table


def radius(s: int, gamma: Array) -> Array:
    """R(infinity), signed as -ts_dssi_rho is."""
    value = sum(comb(s, k) * (-1 / gamma) ** k / factorial(k) for k in range(s + 1))
    return np.asarray(-value if s in (1, 5, 6) else value)


def driven_errors(s: int, gamma: Array, second: Array, w: Array) -> tuple[Array, Array]:
    """K_v d^2 for a second node, and d = 1 - R(infinity)."""
    square = np.concatenate(
        [
            w[: s - 2, 2:3].reshape(s - 2, gamma.size),
            [(gamma + second) * w[s - 2, 1] - gamma * second * w[s - 2, 0], gamma**2 * w[s - 1, 0]],
        ]
    )
    inverse = -np.cumprod(np.broadcast_to(-1 / gamma, square.shape), axis=0)
    twice = inverse * np.arange(1, s + 1)[:, None] / gamma
    d = (inverse * w[:, 0]).sum(0)
    ku = (inverse * square).sum(0) - 1
    return d * ((twice * square).sum(0) - 2) - ku * (twice * w[:, 0]).sum(0), d


def vandermonde(x: Array, values: Array) -> Array:
    """The weights at the nodes x that have the given moments."""
    n, w = len(values), values.copy()
    for k in range(n - 1):
        w[k + 1 :] -= x[k] * w[k:-1]
    for k in range(n - 2, -1, -1):
        w[k + 1 :] /= x[k + 1 : n] - x[: n - k - 1]
        w[k:-1] = w[k:-1] - w[k + 1 :]
    return w


def build(family: Family, gamma: Array, x: Array, w: Array) -> Tableaus:
    """The tableaus with the parameters x; w holds the moments."""
    s = family.s
    c, rows = np.empty((s, gamma.size)), np.zeros((s, s, gamma.size))
    c[0], c[1 : family.size + 1] = gamma, x
    if family.driven:
        (at0, d), (at1, _) = (driven_errors(s, gamma, np.full_like(gamma, node), w) for node in (0, 1))
        c[1] = (x[0] * d**2 - at0) / (at1 - at0)
    if s >= 4:
        c[s - 2 :] = 1 - gamma
        product, integral = x[-1] * np.prod(gamma - c[1:-1], axis=0), w[0]
        for node in c[1:-1]:
            integral = integral[1:] - node * integral[:-1]
        c[s - 2] = (integral[1] - gamma * product) / (integral[0] - product)
        rows[0, 0] = x[-1]
        rows[0, 1:] = vandermonde(
            c[1:], w[0, :-1] - x[-1] * np.cumprod([np.ones_like(gamma)] + [gamma] * (s - 2), axis=0)
        )
        rows[1] = rows[0] * (c[-1] - c)
    for k in range(2 if s >= 4 else 0, s - 1):
        rows[k, : s - k] = vandermonde(c, w[k, : s - k])
    a = np.zeros_like(rows)
    for i in range(s):
        if i > 1:
            a[i, 1:i] = (rows[s - i, 1:i] - np.einsum("ln,ljn->jn", rows[s - 1 - i, :i], a[:i, 1:i])) / rows[
                s - 1 - i, i
            ]
        a[i, 0] = c[i] - gamma - a[i].sum(0)
    a[range(s), range(s)] = gamma
    return Tableaus(a, rows[0], c)


def fifth_order_defects(t: Tableaus) -> Array:
    """The two conditions that order 5 adds once the last node is 1 - gamma."""
    ac = t.apply(t.c)
    return np.array([t.integrate(t.c * t.c * ac) - 1 / 10, t.integrate(ac * ac) - 1 / 20])


def project(family: Family, gamma: Array, x: Array, w: Array, iterations: int) -> Array:
    """The parameters after some least-norm Newton steps towards order 5."""
    if family.order < 5:
        return x
    n, h = family.size, 1e-7
    for _ in range(iterations):
        f = fifth_order_defects(build(family, gamma, x, w))
        p, q = (
            np.stack(
                [fifth_order_defects(build(family, gamma, x + h * unit[:, None], w)) - f for unit in np.eye(n)], axis=1
            )
            / h
        )
        pp, pq, qq = (p * p).sum(0), (p * q).sum(0), (q * q).sum(0)
        x = x - (p * (qq * f[0] - pq * f[1]) + q * (pp * f[1] - pq * f[0])) / (pp * qq - pq * pq)
    return x


def tree_errors(t: Tableaus, vertices: int) -> list[Array]:
    """The 2-norm of the error coefficients of the rooted trees, by their number of vertices."""
    trees = [(1, 0, 0, 1, 1, np.ones_like(t.c))]  # vertices, last subtree, its repeats, density, symmetry, weights
    norms = [np.zeros_like(t.c[0])] * 2
    branches: list[Array] = []
    for n in range(2, vertices + 1):
        branches += [t.apply(tree[5]) for tree in trees[len(branches) :]]
        total = np.zeros_like(t.c[0])
        for size, last, repeats, density, symmetry, weights in list(trees):
            for j in range(last, len(branches)):
                if size + trees[j][0] == n:
                    count = repeats + 1 if j == last else 1
                    trees.append(
                        (
                            n,
                            j,
                            count,
                            density * trees[j][3] * n // size,
                            symmetry * trees[j][4] * count,
                            weights * branches[j],
                        )
                    )
                    total += ((t.integrate(trees[-1][5]) - 1 / trees[-1][3]) / trees[-1][4]) ** 2
        norms.append(np.sqrt(total))
    return norms


def forced_error(t: Tableaus) -> Array:
    """The 2-norm of the error coefficients of order s + 1 on linear forced problems."""
    s, total, power = len(t.c), np.zeros_like(t.c[0]), np.ones_like(t.c)
    rows = [t.b]
    for _ in range(s):
        rows.append(np.einsum("in,ijn->jn", rows[-1], t.a))
    for m in range(1, s + 1):
        power = power * t.c / m
        total += ((rows[s - m] * power).sum(0) - 1 / factorial(s + 1)) ** 2
    return np.asarray(np.sqrt(total))


def quasistatic_error(t: Tableaus, omega: float) -> Array:
    """The steady error of a stiff unknown that follows exp(i omega t / dt), over omega^2 / 2."""
    w = t.b.copy()  # becomes b' A^-1
    for i in reversed(range(len(w))):
        w[i] = (w[i] - (w[i + 1 :] * t.a[i + 1 :, i]).sum(0)) / t.c[0]
    response = (w * np.exp(1j * omega * t.c)).sum(0) / (np.exp(1j * omega) - 1 + w.sum(0))
    return np.asarray(np.abs(response - 1) / (omega**2 / 2))
