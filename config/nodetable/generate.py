"""Searches for the balanced and nonlinear nodes, and prints src/ts/impls/dssi/scheme/nodetable.h.

Usage: python3 config/nodetable/generate.py > src/ts/impls/dssi/scheme/nodetable.h

The A-stable range of the first node is cut into pieces. On each, the free parameters are linear in the first node.
A seeded multi-start search minimises cost() along the piece. One that breaks a promise, or fits badly, is halved.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations, pairwise

import numpy as np
from tableaus import (
    Array,
    Family,
    build,
    driven_errors,
    fifth_order_defects,
    forced_error,
    moments,
    project,
    quasistatic_error,
    radius,
    tree_errors,
)

# The A-stable first nodes, rounded outwards. For s = 2 the last piece also serves all larger ones.
STABLE = {
    2: [(0.25, 16.0)],
    3: [(0.333333, 1.06858)],
    4: [(0.394337, 1.28058)],
    5: [(0.246505, 0.361804), (0.420782, 0.473269)],
    6: [(0.284064, 0.540907)],
    8: [(0.217049, 0.264715)],
}
RADII = (0.9, 0.8, 0.6, 0.4, 0.2, 0.0, -0.3, -0.55)  # where the first cuts lie
JUMP = 0.5337  # with s = 4, the bound on K_v makes the second node jump across the first here
MAX_HALVINGS = 8


@dataclass(frozen=True)
class Limits:
    """Distance of free nodes from 0 and 1; largest coefficient; K_v for rho >= 0; defect of order 5."""

    margin: float
    coefficient: float
    kv: float
    defect: float


PROMISED = Limits(0.02, 9.9, 0.299, 1e-13)
AIMED = Limits(0.025, 9.6, 0.294, 1e-8)


@dataclass(frozen=True)
class Piece:
    """One row of the table."""

    lower: float
    upper: float
    ends: Array  # the parameters at lower, then at upper


@cache
def first_node(s: int, rho: float) -> float:
    """The smallest A-stable first node with that radius, rounded up; infinite if there is none."""
    lower, upper = STABLE[s][0]
    grid = np.arange(round(lower * 1e6), round(min(upper, 1.1) * 1e6)) / 1e6
    return float(grid[radius(s, grid) <= rho].min(initial=np.inf))


def assess(family: Family, gamma: Array, start: Array, limits: Limits, iterations: int) -> tuple[Array, Array]:
    """The cost of the parameters, and by how much they exceed the limits."""
    s, w, promised = family.s, moments(family.s, gamma), gamma < first_node(family.s, 0)
    x = project(family, gamma, start, w, iterations)
    t = build(family, gamma, x, w)
    entries = np.concatenate([t.a[np.tril_indices(s)], t.b]) ** 2
    free = t.c[1 : s if s < 4 else s - 1]
    trees = tree_errors(t, family.order + 2)
    kv, d = driven_errors(s, gamma, t.c[1], w)
    kv = np.abs(x[0]) if family.driven else np.abs(kv) / np.maximum(d**2, 1e-6)
    gap = np.min(
        [np.abs(t.c[i] - t.c[j]) for i, j in combinations(range(s), 2) if s < 4 or (i, j) != (0, s - 1)], axis=0
    )

    # Each term is a weight times the logarithm of a quantity that should be small. Coefficients below 1 are free.
    cost = 1.5 * np.log(1 + ((entries**2) ** 2).sum(0)) / 8
    cost += 0.5 * np.log(np.hypot(trees[-2], trees[-1] / 2)) + 0.5 * np.log(forced_error(t))
    cost += 0.3 * np.log(1 + (0.06 / (gap + 0.01)) ** 2)
    cost += (0.2 if family.nonlinear else 0.6) * np.log(np.hypot(0.01, quasistatic_error(t, s / 8)))
    cost += (0.05 if family.nonlinear else 0.2) * np.log(np.hypot(0.1, kv))
    # Near rho = -0.65, order 5 with s = 5 degenerates unless a node may pass the end of the step a little.
    tight = (np.abs(gamma - 0.3145) < 0.003) & (family == Family(5, nonlinear=True))
    outside = np.abs(free - 0.5) - 0.5 + limits.margin
    cost += 20 * tight * np.maximum(outside, 0).sum(0)
    excess = 5 * np.maximum(outside - 0.12 * tight, 0).sum(0)
    bound = np.where(promised, limits.coefficient, np.maximum(PROMISED.coefficient, 1.01 * gamma))
    excess += (promised | (limits is PROMISED)) * np.maximum(np.log(entries.max(0)) / 2 - np.log(bound), 0)
    if not family.nonlinear:
        too_large = promised * np.maximum(np.log(kv / limits.kv + 1e-30), 0)
        cost += 2 * promised * (not family.driven) * np.log(np.hypot(1, kv / 3))
        excess += too_large * (family.driven | (gamma > first_node(s, 0.801)))
    if family.order == 5:
        cost += 10 * ((x - start) ** 2).sum(0)
        excess += 0.01 * np.log(np.maximum(np.abs(fifth_order_defects(t)).sum(0) / limits.defect, 1))
    return np.nan_to_num(cost, nan=np.inf, posinf=np.inf), np.nan_to_num(excess, nan=np.inf, posinf=np.inf)


def cost(family: Family, gamma: Array, x: Array) -> Array:
    """What the search minimises."""
    value, excess = assess(family, gamma, x, AIMED, 2)
    return value + 1000 * excess**2


def evolve(
    f: Callable[[Array], Array], x: Array, step: float, generations: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Improves each column of x by its own (1+1) evolution strategy with covariance adaptation."""
    n, count = x.shape
    best, sigma, rate = f(x), np.full(count, step), 2 / (n * n + 6)
    factor = np.repeat(np.eye(n)[:, :, None], count, axis=2)
    for _ in range(generations):
        z = rng.standard_normal(x.shape)
        move = np.einsum("ijn,jn->in", factor, z)
        trial = x + sigma * move
        value = f(trial)
        better = value < best
        x, best = np.where(better, trial, x), np.where(better, value, best)
        sigma *= np.exp((better - 0.2) / (0.8 + 0.4 * n))
        length = (z * z).sum(0)
        stretched = np.sqrt(1 - rate) * (
            factor + (np.sqrt(1 + rate * length / (1 - rate)) - 1) / length * move[:, None] * z
        )
        factor = np.where(better, stretched, factor)
    return x, best


def fittest(x: Array, value: Array, groups: int, keep: int) -> Array:
    """The best columns of each of the equal groups."""
    order = np.argsort(value.reshape(groups, -1), axis=1)[:, :keep]
    return np.take_along_axis(x.reshape(len(x), groups, -1), order[None], axis=2).reshape(len(x), -1)


def search_points(family: Family, gamma: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Four good sets of parameters for each first node, and the best cost."""
    count, starts = gamma.size, max(8 * family.s**3, 500 * (family.s - 1))
    x = rng.uniform(0, 1, (family.size, count * starts))
    if family.driven:
        x[0] = AIMED.kv * (2 * x[0] - 1)
    if family.s >= 4:
        x[-1] = 0.2 + 0.5 * rng.standard_cauchy(x.shape[1])

    def settle(y: Array, iterations: int) -> Array:
        at = np.repeat(gamma, y.shape[1] // count)
        return project(family, at, y, moments(family.s, at), iterations)

    def f(y: Array) -> Array:
        return cost(family, np.repeat(gamma, y.shape[1] // count), y)

    x = settle(x, 5)
    value = f(x)
    for keep, step, generations in ((starts // 16, 0.03, 50), (starts // 64, 0.03, 100), (12, 0.01, 250)):
        x, value = evolve(f, settle(fittest(x, value, count, keep), 1), step, generations, rng)
    # Neighbours exchange their best, so that a basin found once is found all along.
    for _ in range(2):
        best = fittest(x, value, count, 2).reshape(family.size, count, 2)
        x = np.concatenate(
            [best, *(np.roll(best, shift, axis=1)[:, :, :1] for shift in (-2, -1, 1, 2))], axis=2
        ).reshape(family.size, -1)
        x, value = evolve(f, settle(x, 3), 0.01, 150, rng)
    return settle(fittest(x, value, count, 4), 2), value.reshape(count, -1).min(1)


def along(spans: Array, ends: Array, fractions: Array) -> tuple[Array, Array]:
    """The first nodes and the parameters at the fractions of each piece."""
    n, at = len(ends) // 2, np.repeat(spans, ends.shape[1] // spans.shape[1], axis=1)
    gamma = at[0, :, None] * (1 - fractions) + at[1, :, None] * fractions
    return gamma.ravel(), (ends[:n, :, None] * (1 - fractions) + ends[n:, :, None] * fractions).reshape(n, -1)


def hides_pole(family: Family, spans: Array, ends: Array, samples: int) -> Array:
    """1 where a divisor of the construction changes sign along the piece. Such a pole can be too narrow to sample."""
    gamma, x = along(spans, ends, np.linspace(0, 1, samples))
    s, w = family.s, moments(family.s, gamma)
    t = build(family, gamma, project(family, gamma, x, w, 3), w)
    pivots = np.cumprod([t.b[-1]] + [t.a[i, i - 1] for i in range(s - 1, 2, -1)], axis=0)
    of_node = t.b[-2] * np.prod(t.c[-2] - np.delete(t.c, [0, s - 2], axis=0), axis=0)  # the one that gives c[s - 2]
    gaps = [t.c[i] - t.c[j] for i, j in combinations(range(s), 2) if i > 0 or j < s - 2 or s < 4]
    divisors = [*pivots, *gaps, *([of_node] if s >= 4 else [])]
    signs = np.sign(divisors).reshape(len(divisors), -1, samples)
    return np.asarray((s > 2) * (signs != signs[:, :, :1]).any(axis=(0, 2)), dtype=np.float64)


def search_pieces(family: Family, spans: Array, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """The parameters at the ends of each piece, its excess over the limits, and what it loses to the best nodes."""
    count, n, samples = spans.shape[1], family.size, 501
    x, best = search_points(family, spans.mean(0), rng)

    def to_ends(pair: Array) -> Array:
        return np.concatenate([pair[:n] - pair[n:], pair[:n] + pair[n:]])

    def plain(pair: Array) -> Array:
        return np.asarray(cost(family, *along(spans, to_ends(pair), np.linspace(0, 1, 5))).reshape(-1, 5).mean(1))

    def wary(pair: Array) -> Array:
        return plain(pair) + 10 * hides_pole(family, spans, to_ends(pair), 5)

    for f in (plain, wary):
        pair, value = evolve(f, np.concatenate([x, 0 * x]), 0.005, 1500 if family.order < 5 else 700, rng)
        ends = np.round(to_ends(fittest(pair, value, count, 1)), 4)
        value, excess = assess(family, *along(spans, ends, np.linspace(0, 1, samples)), PROMISED, 6)
        value, excess = value.reshape(count, samples), excess.reshape(count, samples).max(1)
        poles = hides_pole(family, spans, ends, samples)
        if not poles[excess == 0].any():
            break
    misfit = np.maximum(value[:, samples // 2] - best, (value.max(1) - value[:, samples // 2]) / 3)
    return ends, excess + poles, misfit


def first_cuts(s: int) -> list[tuple[float, float]]:
    """The pieces that the search starts from."""
    lower, upper = STABLE[s][0]
    cuts = [lower] + [first_node(s, rho) for rho in RADII if first_node(s, rho) < upper]
    if s == 4:
        cuts[RADII.index(0.2) + 1] = JUMP
    while 1.5 * cuts[-1] < upper:
        cuts.append(round((1.25 if s > 2 else 2) * cuts[-1], 6))
    return list(pairwise([cut for cut in cuts if cut < upper] + [upper])) + STABLE[s][1:]


def cover(family: Family, spans: list[tuple[float, float]], rng: np.random.Generator) -> list[tuple[Family, Piece]]:
    """Pieces that cover the spans and keep the promises."""
    pieces: list[tuple[Family, Piece]] = []
    for halvings in range(MAX_HALVINGS + 1):
        if not spans:
            break
        ends, excess, misfit = search_pieces(family, np.array(spans).T, rng)
        print(f"{family}: {len(spans)} pieces, {np.count_nonzero(excess)} break a promise", file=sys.stderr)
        halves = []
        for (lower, upper), x, broken, loss in zip(spans, ends.T, excess > 0, misfit, strict=True):
            if not broken and (loss < 0.2 or halvings >= (2 if upper <= first_node(family.s, 0) else 1)):
                pieces.append((family, Piece(lower, upper, x)))
            elif family.driven and halvings >= 2 and upper < first_node(family.s, 0.8):
                pieces += cover(replace(family, driven=False), [(lower, upper)], rng)
            else:
                middle = round((lower + upper) / 2, 6)
                halves += [(lower, middle), (middle, upper)]
        spans = halves
    if spans:
        sys.exit(f"No nodes keep the promises of {family} on {spans}")
    return pieces


def rows(s: int, *, nonlinear: bool) -> list[str]:
    """The rows of one family."""
    rng, spans = np.random.default_rng([s, nonlinear]), first_cuts(s)
    driven = [span for span in spans if not nonlinear and span[1] <= first_node(s, 0)]
    pieces = cover(Family(s, nonlinear, driven=True), driven, rng) + cover(
        Family(s, nonlinear), spans[len(driven) :], rng
    )
    lines = []
    for family, piece in sorted(pieces, key=lambda item: item[1].lower):
        first, last = (", ".join(f"{value:.4f}" for value in end) for end in piece.ends.reshape(2, -1))
        name = "NONLINEAR" if nonlinear else "BALANCED"
        span = f"{piece.lower:.6f}, {piece.upper:.6f}"
        lines.append(f"  {{TS_DSSI_NODES_{name}, {s}, {int(family.driven)}, {{{span}}}, {{{{{first}}}, {{{last}}}}}}},")
    return lines


def main() -> None:
    """Prints the table."""
    with np.errstate(all="ignore"):
        lines = [line for nonlinear in (False, True) for s in STABLE for line in rows(s, nonlinear=nonlinear)]
    print("/* Written by config/nodetable/generate.py. The rows of the table in families.c. */")
    print("// clang-format off", *lines, sep="\n")


if __name__ == "__main__":
    main()
