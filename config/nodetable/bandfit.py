"""Fits the stability function of a long step to exp(z) over a band of frequencies.

R is a polynomial of degree s in w = (1 + gamma z) / (1 - gamma z), which maps the imaginary axis to the unit circle.
The error in the band and the bounds on |R| outside it are discs for affine functions of its coefficients, so the
problem is convex. The errors near z = 0 are far below the coefficients, which are therefore kept in extended precision.
"""

from dataclasses import dataclass
from math import factorial
from typing import Any

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import NDArray

Table = NDArray[Any]
WIDE = np.longdouble
FLOOR = 3e-14  # errors below this are lost when the tableau is rounded


@dataclass(frozen=True)
class Design:
    s: int
    gamma: float
    order: int  # of R
    band: float  # the largest omega dt of the fit
    error: float  # per step, that is hoped for there

    def allowed(self, theta: Table) -> Table:
        envelope: Table = self.error * (abs(theta) / self.band) ** (self.order + 1)
        return envelope

    def circle(self, z: Table) -> Table:
        w: Table = (1 + self.gamma * z) / (1 - self.gamma * z)
        return w


def smallest_discs(matrix: Table, offset: Table, radius: Table, share: Table) -> tuple[Table, float]:
    """Minimises t subject to |matrix x + offset| <= radius + share t, by a barrier method"""
    rows = np.stack([np.c_[0 * matrix.real, share], np.c_[matrix.real, 0 * share], np.c_[matrix.imag, 0 * share]])
    start = np.stack([radius, offset.real, offset.imag])
    sign = np.array([[1.0], [-1.0], [-1.0]])
    x = np.r_[np.zeros(matrix.shape[1]), 2 * ((abs(offset) - radius) / share).max()]
    pressure = len(share) / x[-1]
    while pressure * x[-1] < 1e4 * len(share):
        for _ in range(500):
            y = rows @ x + start
            gap = (sign * y * y).sum(0)
            slopes = 2 * np.einsum("kn,knj->nj", sign * y, rows) / gap[:, None]
            scaled = rows / np.sqrt(gap)[:, None]
            hessian = slopes.T @ slopes - 2 * sum(sign[k] * scaled[k].T @ scaled[k] for k in range(3))
            gradient = pressure * np.eye(len(x))[-1] - slopes.sum(0)
            step = -np.linalg.solve(hessian, gradient)
            decrement = np.sqrt(abs(gradient @ step))
            x += step / (1 + decrement)
            if decrement < 0.1:
                break
        pressure *= 2
    return x[:-1], float(x[-1])


def family(design: Design, limit: float) -> tuple[Table, Table]:
    """The polynomials of the design's order with R(infinity) = limit: one of them, and columns that span the rest"""
    p = design.order
    z = np.r_[0, (WIDE(-0.5) ** np.arange(p)) / (2 * WIDE(design.gamma))]  # as a series in w - 1
    base: Table = np.zeros(1, WIDE)
    power: Table = np.ones(1, WIDE)
    series = np.zeros(p + 1, WIDE)
    for k in range(p + 1):
        series[: len(power)] += power / factorial(k)
        power = np.convolve(power, z)[: p + 1]
    flat: Table = np.ones(1, WIDE)
    for coefficient in series:
        base = polynomial.polyadd(base, coefficient * flat)
        flat = np.convolve(flat, [-1, 1])
    base = polynomial.polyadd(base, flat * (limit - polynomial.polyval(-1, base)) / polynomial.polyval(-1, flat))
    flat = np.convolve(flat, [1, 1])
    free = design.s + 1 - len(flat)
    columns = np.array([np.pad(flat, (k, free - k)) for k in range(free + 1)]).T
    return np.pad(base, (0, design.s + 1 - len(base))), columns


def fit(design: Design, limit: float) -> tuple[Table, float]:
    """The coefficients of R, and its largest error in the band over the allowed one"""
    s, gamma = design.s, design.gamma
    theta = design.band * np.sin(np.linspace(0.03, 1, 5 * s, dtype=WIDE) * np.pi / 2)
    angle = np.linspace(2 * np.arctan(gamma * design.band), np.pi, 30 * s, endpoint=False)[1:]
    beyond = np.tan(angle / 2) / gamma
    scale = 1 / np.maximum(design.allowed(theta), FLOOR)
    inside = polynomial.polyvander(design.circle(1j * theta), s) * (np.exp(-1j * theta) * scale)[:, None]
    outside = polynomial.polyvander(np.exp(1j * angle), s)
    # The margin keeps |R| below 1 between the points
    ceiling = np.minimum(1 - np.minimum(2e-3, 0.02 * design.allowed(beyond)), abs(limit) + 3 / (gamma * beyond))
    ceiling = ceiling * (1 - 2e-3 * np.clip(beyond / design.band - 1.3, 0, 1))
    # Within the band the error must point inwards: it lies in a disc of radius 1000 that passes 0 on the left
    inward = 1000 + np.where(design.allowed(theta) > FLOOR, 0.1 * theta / design.band, -0.02)
    matrix = np.vstack([inside, inside, outside])
    offset = np.r_[-scale, inward - scale, np.zeros(len(angle))]
    radius = np.r_[0 * theta, 1000 + 0 * theta, ceiling].astype(float)
    share = np.r_[1 + 0 * theta, 1e-3 + 0 * theta, 1e-7 + 0 * angle].astype(float)

    r, columns = family(design, limit)
    for _ in range(3):
        whole = (matrix @ columns).astype(complex)
        _, singular, directions = np.linalg.svd(np.vstack([whole.real, whole.imag]), full_matrices=False)
        columns = columns @ (directions.T / singular)
        miss = matrix @ r + np.r_[-scale, -scale, np.zeros(len(angle))]
        r = r - columns @ ((matrix @ columns).conj().T @ miss).real
    x, worst = smallest_discs((matrix @ columns).astype(complex), (matrix @ r + offset).astype(complex), radius, share)
    return r + columns @ x, worst
