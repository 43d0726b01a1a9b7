"""The glue between a FEniCSx form and a second-order PETSc TS. It knows nothing of the physics: copy it as it is.

It needs dolfinx 0.10 or newer.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import petscdssi
import ufl
from dolfinx import fem
from dolfinx.fem import petsc
from petsc4py import PETSc


def rigid_motions(space: Any) -> Any:
    """Return the translations and rotations of a 3D body, from which GAMG builds its coarse levels."""
    modes: list[Any] = []
    for k in range(6):
        mode, axis = fem.Function(space), np.eye(3)[k % 3]
        x = space.tabulate_dof_coordinates()
        mode.x.array[:] = (np.cross(axis, x) if k >= 3 else axis + 0 * x).ravel()
        vector = mode.x.petsc_vec.copy()
        for other in modes:
            vector.axpy(-vector.dot(other), other)
        vector.normalize()
        modes.append(vector)
    return PETSc.NullSpace().create(vectors=modes, comm=space.mesh.comm)


class Dynamics:
    """Solves form(u, v, a, t) = 0, with u = motion(t, x) at the given nodes.

    u and v are the Functions that hold the state: fill them before solve(), and read them in a monitor or afterwards.
    """

    def __init__(self, space: Any, form: Callable[..., Any], nodes: Any, motion: Callable[[float, Any], Any]) -> None:
        self.u, self.v, self.a, self.g = (fem.Function(space, name=name) for name in "uvag")
        self.t, self.shift_v, self.shift_a = (fem.Constant(space.mesh, PETSc.ScalarType(0)) for _ in range(3))
        self.nodes, self.motion, self.x = nodes, motion, space.tabulate_dof_coordinates()
        self.supports = [fem.dirichletbc(self.g, nodes)]

        # The shifts are Constants, so that another time step needs no new compilation.
        residual = form(self.u, self.v, self.a, self.t)
        parts = [ufl.derivative(residual, w) for w in (self.u, self.v, self.a)]
        self.F = fem.form(residual)
        self.J = fem.form(parts[0] + self.shift_v * parts[1] + self.shift_a * parts[2])
        self.ghosted = petsc.create_vector(space)
        matrix = petsc.create_matrix(self.J)
        if space.dofmap.index_map_bs == 3:
            matrix.setNearNullSpace(rigid_motions(space))

        # The TS has vectors of its own, since the callbacks overwrite the Functions with trial states.
        self.state = self.ghosted.duplicate(), self.ghosted.duplicate()
        self.ts = PETSc.TS().create(space.mesh.comm)
        self.ts.setType("dssi")
        self.ts.setI2Function(self.residual, self.ghosted.duplicate())
        self.ts.setI2Jacobian(self.jacobian, matrix)
        self.ts.setSolution2(*self.state)
        self.ts.setExactFinalTime(PETSc.TS.ExactFinalTime.MATCHSTEP)
        self.ts.setMonitor(lambda ts, step, t, u: self.load(t, *self.state))

        # FEniCSx numbers the unknowns by partition. Their coordinates let a checkpoint restart on other ranks.
        owned = self.x[: space.dofmap.index_map.size_local].ravel().astype(PETSc.ScalarType)
        petscdssi.set_keys(self.ts, PETSc.Vec().createWithArray(owned, bsize=3, comm=space.mesh.comm))

    def load(self, t: float, *vectors: Any) -> None:
        """Put the time and the state into the form, with their ghost values."""
        self.t.value = t
        self.g.x.array.reshape(len(self.x), -1)[self.nodes] = self.motion(t, self.x[self.nodes])
        for vector, function in zip(vectors, (self.u, self.v, self.a), strict=False):
            function.x.array[: vector.getLocalSize()] = vector.array_r
            function.x.scatter_forward()

    def residual(self, ts: Any, t: float, u: Any, v: Any, a: Any, f: Any) -> None:
        """The rows of the supports become u - g. Lifting moves their columns here, which keeps J symmetric."""
        self.load(t, u, v, a)
        with self.ghosted.localForm() as local:
            local.set(0)
        petsc.assemble_vector(self.ghosted, self.F)
        petsc.apply_lifting(self.ghosted, [self.J], bcs=[self.supports], x0=[self.u.x.petsc_vec], alpha=-1)
        self.ghosted.ghostUpdate(addv=PETSc.InsertMode.ADD, mode=PETSc.ScatterMode.REVERSE)
        petsc.set_bc(self.ghosted, self.supports, self.u.x.petsc_vec, -1)
        self.ghosted.copy(f)

    def jacobian(
        self, ts: Any, t: float, u: Any, v: Any, a: Any, shift_v: float, shift_a: float, J: Any, P: Any
    ) -> None:
        self.load(t, u, v, a)
        self.shift_v.value, self.shift_a.value = shift_v, shift_a
        P.zeroEntries()
        petsc.assemble_matrix(P, self.J, bcs=self.supports)
        P.assemble()
        J.assemble()

    def solve(self) -> None:
        """Run from the state in u and v, or from a checkpoint, with the options of the command line."""
        for function, vector in zip((self.u, self.v), self.state, strict=True):
            function.x.petsc_vec.copy(vector)
        self.ts.setFromOptions()
        self.ts.solve(self.state[0])
        self.load(self.ts.getTime(), *self.state)
