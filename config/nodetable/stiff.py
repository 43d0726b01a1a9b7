"""Searches for the stiffly accurate tableaus, and prints src/ts/impls/dssi/scheme/stifftable.h.

Usage: python3 config/nodetable/stiff.py > src/ts/impls/dssi/scheme/stifftable.h

Stage 0 is the start of the step, and the unknowns are the entries below the diagonal. A seeded multi-start search
finds a good tableau at rho = 0, and continuation follows it to rho = 1. The library interpolates between the rows,
and moves the least distance back onto the conditions.
"""

import sys
from math import factorial

import numpy as np
from generate import first_node
from scipy.optimize import least_squares
from tableaus import Array

ORDERS = {2: 2, 3: 3, 4: 4, 5: 5, 6: 4}  # on nonlinear problems; with s = 6, order 5 needs large coefficients
ROWS = 9
STARTS = 12


def unpack(s: int, gamma: float, x: Array) -> Array:
    a: Array = np.diag([0.0] + s * [gamma])
    a[np.tril_indices(s + 1, -1)] = x
    return a


def conditions(a: Array) -> Array:
    """Stage order 2, a last node at the end of the step, order s on linear problems, and the nonlinear order"""
    s = len(a) - 1
    b, c = a[-1], a.sum(1)
    defects = [c[1] - 2 * a[1, 1], *(a @ c - c * c / 2)[2:], c[-1] - 1]
    for m in range(2, s):
        x = c**m
        for k in range(s - m):
            defects.append(b @ x * factorial(k + m + 1) / factorial(m) - 1)
            x = a @ x
    if ORDERS[s] == 5:
        defects.append(15 * b @ (c * (a @ c**2)) - 1)
    return np.array(defects)


def flaws(a: Array) -> Array:
    """What should be small: coefficients, nodes outside the step, and errors of the next order and on stiff unknowns"""
    s = len(a) - 1
    b, c = a[-1], a.sum(1)
    cubic = a @ c**2 - c**3 / 3  # the sub-steps' own error
    following = {
        2: [cubic[-1] / 2],
        3: [b @ cubic / 2],
        4: [b @ (c * cubic) / 2, (b @ c**4 - 1 / 5) / 24],
        5: [b @ (c**2 * cubic) / 4, b @ (c * (a @ cubic)) / 2, b @ a @ (c * cubic) / 2, (b @ c**5 - 1 / 6) / 120],
    }[ORDERS[s]]
    inverse = np.linalg.inv(a[1:, 1:])
    driven = inverse @ cubic[1:]
    return np.concatenate(
        [
            a[np.tril_indices(s + 1, -1)],
            (1000 if s > 3 else 30) * np.array(following),
            100 * np.maximum(0, abs(c[2:-1] - 0.5) - 0.495),
            inverse @ a[1:, 0],  # what each sub-step keeps of an unresolved mode
            3 * np.array([driven[-1], a[1, 1] * inverse[-1] @ driven]),  # the multipliers at index 2 and 3
        ]
    )


def solve(s: int, gamma: float, x: Array, penalties: tuple[float, ...]) -> tuple[Array, float]:
    def residual(y: Array, penalty: float) -> Array:
        a = unpack(s, gamma, y)
        return np.concatenate([penalty * conditions(a), flaws(a)])

    for penalty in penalties:
        x = least_squares(residual, x, args=(penalty,), method="lm", max_nfev=60 * len(x)).x
    a = unpack(s, gamma, x)
    return x, float(np.linalg.norm(flaws(a)) + 1e4 * abs(conditions(a)).max())


def rows(s: int) -> list[str]:
    rng = np.random.default_rng(s)
    gammas = np.linspace(first_node(s, 0), first_node(s, 1), ROWS)
    starts = [solve(s, gammas[0], rng.uniform(-0.2, 0.5, s * (s + 1) // 2), (3, 30, 300, 3e3)) for _ in range(STARTS)]
    x = min(starts, key=lambda start: start[1])[0]
    lines = []
    for gamma in gammas:
        x, cost = solve(s, gamma, x, (100, 1e3, 1e4, 1e5))
        a = unpack(s, gamma, x)
        print(
            f"s {s} gamma {gamma:.4f} cost {cost:.2f} largest {abs(x).max():.2f} nodes {a.sum(1).round(2)}",
            file=sys.stderr,
        )
        lines.append(f"  {{{s}, {ORDERS[s]}, {gamma:.7f}, {{{', '.join(f'{value:.5f}' for value in x)}}}}},")
    return lines


def main() -> None:
    print("/* Written by config/nodetable/stiff.py. The rows of the table in stiff.c. */\n// clang-format off")
    for s in ORDERS:
        print("\n".join(rows(s)))


if __name__ == "__main__":
    main()
