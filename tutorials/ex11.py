"""Elastodynamics in FEniCSx: a bar, fixed at one end, rings in its first axial mode.

With Poisson's ratio 0 that mode is known, and the run fails unless the tip follows it.
It only multiplies constant matrices. For a nonlinear form or a moving support, start from ex13.py.
"""

import sys
from typing import Any

import numpy as np
import petscdssi
import ufl
from dolfinx import fem, mesh
from dolfinx.fem.petsc import assemble_matrix
from mpi4py import MPI
from petsc4py import PETSc

PETSc.Options().insertString(" ".join(sys.argv[1:]))
bar = mesh.create_box(MPI.COMM_WORLD, [np.zeros(3), np.array([1, 0.1, 0.1])], [40, 1, 1], mesh.CellType.hexahedron)
if hasattr(fem, "functionspace"):
    space = fem.functionspace(bar, ("Lagrange", 1, (3,)))
else:
    space = fem.VectorFunctionSpace(bar, ("Lagrange", 1))
fixed = fem.dirichletbc(np.zeros(3), fem.locate_dofs_geometrical(space, lambda x: np.isclose(x[0], 0)), space)

# Unit density and Young's modulus. The fixed rows become a + u = 0, which holds them at rest.
trial, test = ufl.TrialFunction(space), ufl.TestFunction(space)
forms = ufl.inner(trial, test), ufl.inner(ufl.sym(ufl.grad(trial)), ufl.grad(test))
M, K = (assemble_matrix(fem.form(form * ufl.dx), bcs=[fixed]) for form in forms)
M.assemble()
K.assemble()


def residual(ts: Any, t: float, u: Any, v: Any, a: Any, f: Any) -> None:
    M.mult(a, f)
    K.multAdd(u, f, f)


def jacobian(ts: Any, t: float, u: Any, v: Any, a: Any, shift_v: float, shift_a: float, J: Any, P: Any) -> None:
    K.copy(P)
    P.axpy(shift_a, M)


start = fem.Function(space)
start.interpolate(lambda x: np.array([np.sin(np.pi / 2 * x[0]), 0 * x[0], 0 * x[0]]))
u, v = K.createVecs()
u.setArray(start.x.array[: u.getLocalSize()])

ts = PETSc.TS().create(bar.comm)
ts.setType("dssi")
petscdssi.set_substeps(ts, 6)
ts.setI2Function(residual, u.duplicate())
ts.setI2Jacobian(jacobian, K.duplicate(copy=True))
ts.setSolution2(u, v)
ts.setTimeStep(0.25)
ts.setMaxTime(4.5)
ts.setExactFinalTime(PETSc.TS.ExactFinalTime.MATCHSTEP)
ts.getSNES().getKSP().setType("preonly")
ts.getSNES().getKSP().getPC().setType("redundant")
ts.setFromOptions()
ts.solve(u)

nodes = u.array_r.reshape(-1, 3)
at_end = nodes[np.isclose(space.tabulate_dof_coordinates()[: len(nodes), 0], 1), 0]
tip, exact = bar.comm.allreduce(at_end.sum()) / bar.comm.allreduce(len(at_end)), np.cos(np.pi / 2 * ts.getTime())
PETSc.Sys.Print(f"Tip: {tip:.4f}, exact {exact:.4f}; set-ups {petscdssi.get_counts(ts)[0]}")
sys.exit(int(abs(tip - exact) > 1e-3))
