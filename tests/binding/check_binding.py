"""The Python package has the whole interface, and each function reaches the library. argv[1] is the public header."""

import re
import signal
import sys
from pathlib import Path

import petscdssi as dssi  # isort: skip
from petsc4py import PETSc  # isort: skip

offered = {name.replace("_", "") for name in dir(dssi) if getattr(dssi, name).__doc__}
for name in re.findall(r"PETSC_EXTERN PetscErrorCode +TSDSSI(\w+)\(", Path(sys.argv[1]).read_text()):
    assert name.lower() in offered, name
assert dssi.__version__ == ".".join(re.findall(r"#define TSDSSI_VERSION_\w+ +(\d+)", Path(sys.argv[1]).read_text()))


def raised(call):
    try:
        call()
    except BaseException as exception:
        return exception
    raise AssertionError("accepted")


ts = PETSc.TS().create()
ts.setType("dssi")
settings = {"substeps": 5, "radius": 0.25, "nodes": "stiff", "reuse": "step", "load_correction": "off"}
for name, value in (settings | {"velocity_tolerance": 0.5, "member": "dissipative"}).items():
    getattr(dssi, f"set_{name}")(ts, value)
    assert getattr(dssi, f"get_{name}")(ts) == value, name
assert dssi.get_order(ts) == (5, 5) and abs(sum(dssi.get_tableau(ts)[1]) - 1) < 1e-12
dssi.set_gamma(ts, [0.3, 0.8])
assert dssi.get_gamma(ts) == [0.3, 0.8] and dssi.get_gamma1(ts) == 0.3 and dssi.get_stability_angle(ts) == 90
dt = dssi.compute_max_time_step(ts, 1, 0, 1e-3, 1)
assert abs(dssi.compute_spectral_properties(ts, dt)[2] - 1e-3) < 1e-9
dssi.set_monitor_vtk(ts, "a.pvd", 3, 0, True)
assert dssi.get_monitor_vtk(ts) == ("a.pvd", 3, 0, True)
error = raised(lambda: dssi.set_substeps(ts, 7))
assert isinstance(error, PETSc.Error) and "-ts_dssi_s" in str(error), error
assert "-ts_dssi_s " not in str(raised(lambda: dssi.set_radius(ts, 9)))
assert isinstance(raised(lambda: dssi.get_counts(None)), TypeError)

# u'' = p from rest: at t = 2 the derivatives of u by p and by the initial velocity are both 2.
J, P = (PETSc.Mat().createDense(1).setUp() for _ in range(2))
u, v = J.createVecs()
by_u, by_v, by_p = u.duplicate(), u.duplicate(), u.duplicate()


def fill(matrix, value):
    matrix[0, 0] = value
    matrix.assemble()


ts = PETSc.TS().create()
ts.setType("dssi")
ts.setI2Function(lambda ts, t, u, v, a, f: (a - 1).copy(f), u.duplicate())
ts.setI2Jacobian(lambda ts, t, u, v, a, shift_v, shift_a, J, P: fill(P, shift_a), J)
dssi.set_i2jacobian_p(ts, lambda ts, t, u, v, a, matrix: fill(matrix, -1), P)
ts.setSolution2(u, v)
ts.setTimeStep(0.5)
ts.setMaxTime(2)
ts.setExactFinalTime(PETSc.TS.ExactFinalTime.MATCHSTEP)
ts.setSaveTrajectory()
ts.solve(u)
dssi.interpolate(ts, 1.75, None, by_u)
assert abs(by_u.sum() - 1.75) < 1e-9 and abs(dssi.get_acceleration(ts).sum() - 1) < 1e-9
by_u.set(1)
ts.setCostGradients([by_u], [by_p])
dssi.set_velocity_cost_gradients(ts, [by_v])
ts.adjointSolve()
assert abs(by_p.sum() - 2) < 1e-9 and abs(by_v.sum() - 2) < 1e-9


# u' + q = 0 and q' = u, from u = 1: at t = 1, q is sin(1).
def residual(ts, t, u, v, f):
    old, dt = dssi.get_internal_variables(ts)
    (v + old + dt * u).copy(f)


ts, q = PETSc.TS().create(), u.duplicate()
ts.setType("dssi")
ts.setIFunction(residual, u.duplicate())
ts.setIJacobian(lambda ts, t, u, v, shift, J, P: fill(P, shift + dssi.get_internal_variables(ts)[1]), J)
dssi.set_internal_variables(ts, q, lambda ts, t, dt, u, v, old, new: new.axpy(dt, u))
ts.setTimeStep(0.1)
ts.setMaxTime(1)
u.set(1)
ts.solve(u)
assert abs(q.sum() - 0.84147098) < 1e-5

# Whatever a callback raises reaches the caller as itself, and the run can go on.
mine = LookupError("mine")


def fail(*arguments):
    raise mine


ts.setMaxTime(2)
dssi.set_internal_variables(ts, q, fail)
assert raised(lambda: ts.solve(u)) is mine
dssi.set_internal_variables(ts, q, lambda *arguments: signal.raise_signal(signal.SIGINT))
signal.signal(signal.SIGINT, signal.default_int_handler)
assert isinstance(raised(lambda: ts.solve(u)), KeyboardInterrupt)
dssi.set_internal_variables(ts, q, lambda ts, t, dt, u, v, old, new: new.axpy(dt, u))
ts.solve(u)
assert abs(q.sum() - 0.90929743) < 1e-5
