"""Searches for the starters of the stiff nodes, and prints src/ts/impls/dssi/scheme/startertable.h.

Usage: python3 config/nodetable/starter.py > src/ts/impls/dssi/scheme/startertable.h

A starter has s + 2 sub-steps and no explicit stage. With one fewer it could not have both order s and good multipliers
at index 3. The table is as in stiff.py. The functions take a stack of tableaus, so that one call gives all the
differences of a Jacobian.
"""

import sys
from collections.abc import Callable
from math import comb, factorial

import numpy as np
from generate import first_node
from scipy.optimize import least_squares
from tableaus import Array

ROWS = 9
STARTS = 40
PATHS = 5
ITERATIONS = 60


def unpack(s: int, gamma: float, x: Array) -> Array:
    a: Array = np.tile(gamma * np.eye(s + 2), (len(x), 1, 1))
    rows, columns = np.tril_indices(s + 2, -1)
    a[:, rows, columns] = x
    return a


def invert(a: Array) -> Array:
    return np.asarray(np.linalg.inv(a), dtype=np.float64)


def times(a: Array, x: Array) -> Array:
    return np.array((a @ x[..., None])[..., 0])


def conditions(a: Array) -> Array:
    """A last node at the end of the step; an exact velocity there on an unknown that is driven along a parabola;
    order s on linear problems, and up to 4 on others"""
    s, c = a.shape[1] - 2, a.sum(2)
    defects = [c - 1, times(invert(a), c**2) - 2]
    for m in range(1, s):
        x = c**m
        for k in range(s - m):
            x = times(a, x)
            defects.append(x * factorial(k + m + 1) / factorial(m) - 1)
    if s >= 4:
        defects.append(8 * times(a, c * times(a, c)) - 1)
    return np.array(defects)[..., -1].T


def damping(a: Array) -> Array:
    """1 - |R|^2 along the imaginary axis, over the power of gamma omega with which that starts"""
    n, gamma = a.shape[1], a[0, 0, 0]
    top = np.linalg.matrix_power(a, n - 1)[:, -1].sum(1)  # the one free coefficient of R's series
    below = np.array([comb(n, k) * (-1.0) ** k for k in range(n + 1)])
    above = np.tile(np.convolve([gamma**-k / factorial(k) for k in range(n)], below)[: n + 1], (len(a), 1))
    above[:, n - 1] += (top - 1 / factorial(n - 1)) / gamma ** (n - 1)
    above[:, n] = 0
    x = np.geomspace(0.01, 100, 15)
    result = np.zeros((len(a), len(x)))
    # The lower powers cancel, and would leave only rounding errors
    for k in range(n // 2, n + 1):
        i = np.arange(max(0, 2 * k - n), min(n, 2 * k) + 1)
        term = (below[i] * below[2 * k - i] - above[:, i] * above[:, 2 * k - i]) @ (-1.0) ** (i + k)
        result += np.outer(term, x ** (k - n // 2))
    return np.array(result / (1 + x) ** (n - n // 2))


def flaws(a: Array) -> Array:
    """What should be small: coefficients, also as stiff unknowns see them; outside nodes; instability; errors"""
    s, gamma, c, inverse = a.shape[1] - 2, a[0, 0, 0], a.sum(2), invert(a)
    rows, columns = np.tril_indices(s + 2, -1)
    cubic = times(inverse, c**3)
    errors = [
        10 * (times(a, c**s) - 1 / (s + 1)),
        # The acceleration on the parabola. Near rho = 1 it can be exact only with a node before the step.
        30 * (times(inverse, times(inverse, c**2)) - 2),
        cubic - 3,
        gamma * (times(inverse, cubic) - 6),
    ]
    return np.hstack(
        [
            a[:, rows, columns],
            gamma * inverse[:, rows, columns] / 2,
            np.maximum(0, abs(c[:, 1:-1] - 0.5) - 0.46) * 100,
            np.minimum(0, damping(a) - 0.05) * 100,
            np.array(errors)[..., -1].T,
        ]
    )


def linearise(function: Callable[[Array], Array], s: int, gamma: float, x: Array) -> tuple[Array, Array]:
    values = function(unpack(s, gamma, np.vstack([x, x + 1e-7 * np.eye(len(x))])))
    return values[0], (values[1:] - values[0]).T / 1e-7


def project(s: int, gamma: float, x: Array) -> tuple[Array, float]:
    """The nearest tableau that meets the conditions, as the library finds it, and its cost"""
    for _ in range(12):
        defects, gradients = linearise(conditions, s, gamma, x)
        if abs(defects).max() < 1e-9:
            return x, float(np.linalg.norm(flaws(unpack(s, gamma, x[None]))))
        step = np.linalg.lstsq(gradients, defects, rcond=None)[0]
        x = x - step / max(1, 3 * abs(step).max())
    return x, np.inf


def solve(s: int, gamma: float, x: Array) -> tuple[Array, float]:
    """Levenberg and Marquardt's method, along the surface on which the conditions hold"""
    (x, cost), restraint = project(s, gamma, x), 10.0
    for _ in range(ITERATIONS if cost < np.inf else 0):
        gradients = linearise(conditions, s, gamma, x)[1]
        along = np.linalg.svd(gradients)[2][len(gradients) :].T
        values, slopes = linearise(flaws, s, gamma, x)
        slopes = slopes @ along
        step = np.linalg.solve(slopes.T @ slopes + restraint * np.eye(along.shape[1]), slopes.T @ values)
        trial = project(s, gamma, x - along @ step)
        restraint *= 0.5 if trial[1] < cost else 4
        x, cost = min((x, cost), trial, key=lambda point: point[1])
    return x, cost


def approach(s: int, gamma: float, x: Array) -> Array:
    """From a random point to near that surface, with the conditions as a penalty"""

    def both(a: Array) -> Array:
        return np.hstack([30 * conditions(a), flaws(a)])

    fit = least_squares(
        lambda y: both(unpack(s, gamma, y[None]))[0], x, lambda y: linearise(both, s, gamma, y)[1], max_nfev=60
    )
    return np.array(fit.x)


def follow(s: int, gammas: Array, x: Array) -> list[tuple[Array, float]]:
    """The cost of a row is also that of the tableau which the library interpolates halfway to the row before"""
    path = [solve(s, gammas[0], x)]
    for before, gamma in zip(gammas, gammas[1:], strict=False):
        x, cost = solve(s, gamma, path[-1][0])
        path.append((x, max(cost, project(s, (before + gamma) / 2, (x + path[-1][0]) / 2)[1])))
    return path


def rows(s: int) -> list[str]:
    """The best starts in the middle of the range are followed to both of its ends"""
    rng = np.random.default_rng(s)
    gammas, middle = np.linspace(first_node(s, 0), first_node(s, 1), ROWS), ROWS // 2
    guesses = rng.uniform(-0.2, 0.3, (STARTS, (s + 1) * (s + 2) // 2))
    starts = [solve(s, gammas[middle], approach(s, gammas[middle], x)) for x in guesses]
    best = [x for x, _ in sorted(starts, key=lambda start: start[1])[:PATHS]]
    paths = [follow(s, gammas[middle::-1], x)[::-1] + follow(s, gammas[middle:], x)[1:] for x in best]
    lines = []
    for gamma, (x, cost) in zip(gammas, min(paths, key=lambda path: sum(cost for _, cost in path)), strict=True):
        nodes = unpack(s, gamma, x[None])[0].sum(1).round(2)
        print(f"s {s} gamma {gamma:.4f} cost {cost:.2f} largest {abs(x).max():.2f} nodes {nodes}", file=sys.stderr)
        lines.append(f"  {{{s}, {min(s, 4)}, {gamma:.7f}, {{{', '.join(f'{value:.5f}' for value in x)}}}}},")
    return lines


def main() -> None:
    print("/* Written by config/nodetable/starter.py. The rows of a table in stiff.c. */\n// clang-format off")
    for s in range(2, 7):
        print("\n".join(rows(s)))


if __name__ == "__main__":
    main()
