"""A rubber bar in FEniCSx, whose support pushes and shakes it. dynamics.py is the glue; this file is the physics.

  mpiexec -n 2 python ex13.py -ts_max_steps 15 -ts_dssi_checkpoint bar.h5
  python ex13.py -ts_dssi_restart bar.h5

Each run writes bar_STEP.bp for ParaView, named after its first step. -amplitude X sets the support's peak motion.
"""

import sys
from typing import Any

import numpy as np
import petscdssi
import ufl
from dolfinx import fem, io, mesh
from dynamics import Dynamics
from mpi4py import MPI
from petsc4py import PETSc

options = PETSc.Options()
options.insertString(" ".join(["-ksp_type cg -pc_type gamg", *sys.argv[1:]]))
amplitude = options.getReal("amplitude", 0.1)
width, density, shear, lame = 0.2, 1.0, 0.5, 0.0  # a bar of length 1, in which sound travels at speed 1

bar = mesh.create_box(MPI.COMM_WORLD, [np.zeros(3), np.array([1, width, width])], [20, 2, 2], mesh.CellType.hexahedron)
space = fem.functionspace(bar, ("Lagrange", 1, (3,)))
dx = ufl.dx(metadata={"quadrature_degree": 2})


def form(u: Any, v: Any, a: Any, t: Any) -> Any:
    """Inertia, and a compressible neo-Hookean material. Add damping with v, and loads with t."""
    test = ufl.TestFunction(space)
    stretch = ufl.Identity(3) + ufl.grad(u)
    stress = shear * stretch + (lame * ufl.ln(ufl.det(stretch)) - shear) * ufl.inv(stretch).T
    return density * ufl.inner(a, test) * dx + ufl.inner(stress, ufl.grad(test)) * dx


def pulse(t: float) -> float:
    return float(amplitude * np.sin(np.pi / 2 * np.clip(t, 0, 2)) ** 4)


def motion(t: float, x: Any) -> Any:
    """The displacement of the support's nodes, which are at x."""
    return pulse(t) * np.array([1, 1, 0])


problem = Dynamics(space, form, fem.locate_dofs_geometrical(space, lambda x: np.isclose(x[0], 0)), motion)
ts = problem.ts
petscdssi.set_nodes(ts, "stiff")  # they keep their order when a support moves a nonlinear material
ts.setTimeStep(0.075)
ts.setMaxTime(2.25)

writer = None


def write(ts: Any, step: int, t: float, u: Any) -> None:
    global writer
    writer = writer or io.VTXWriter(bar.comm, f"bar_{step}.bp", [problem.u, problem.v])
    writer.write(t)


ts.setMonitor(write)
problem.solve()
if writer:
    writer.close()

# For small motions the free end moves along the bar by twice the pulse, one unit of time later, until t = 3.
owned = space.dofmap.index_map.size_local
at_end = problem.u.x.array.reshape(-1, 3)[:owned][np.isclose(problem.x[:owned, 0], 1)]
tip = bar.comm.allreduce(at_end.sum(axis=0)) / bar.comm.allreduce(len(at_end))
PETSc.Sys.Print(f"Tip: {tip[0]:.6e} {tip[1]:.6e}\nLinear theory: {2 * pulse(ts.getTime() - 1):.6e}")
PETSc.Sys.Print("Set-ups: {}, solves {}".format(*petscdssi.get_counts(ts)))
