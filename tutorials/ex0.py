"""The smallest second-order program: m u'' + c u' + k u = 0, released from u = 1."""

import sys  # noqa: I001
from math import cos, exp, sin
from typing import Any

import petscdssi  # first, since it also finds a petsc4py that is not on the path
import petsc4py

petsc4py.init(sys.argv)
from petsc4py import PETSc  # noqa: E402

m, c, k = 1, 0.2, 1.01


def residual(ts: Any, t: float, u: Any, v: Any, a: Any, f: Any) -> None:
    f.zeroEntries()
    f.maxpy([m, c, k], [a, v, u])


def jacobian(ts: Any, t: float, u: Any, v: Any, a: Any, shift_v: float, shift_a: float, J: Any, P: Any) -> None:
    """Newmark's effective stiffness, with the stepper's constants"""
    P[0, 0] = k + shift_v * c + shift_a * m
    P.assemble()


J = PETSc.Mat().createDense(1, comm=PETSc.COMM_SELF).setUp()
u, v = J.createVecs()
u.set(1)

ts = PETSc.TS().create(PETSc.COMM_SELF)
ts.setType("dssi")
ts.setI2Function(residual, u.duplicate())
ts.setI2Jacobian(jacobian, J)
ts.setSolution2(u, v)
ts.setTimeStep(0.25)
ts.setMaxTime(10)
ts.setExactFinalTime(PETSc.TS.ExactFinalTime.MATCHSTEP)
ts.setFromOptions()
ts.solve(u)

t = ts.getTime()
exact = exp(-0.1 * t) * (cos(t) + 0.1 * sin(t))
print(f"u = {u.sum():.4f}, error {abs(u.sum() - exact):.1e}, acceleration {petscdssi.get_acceleration(ts).sum():.4f}")
