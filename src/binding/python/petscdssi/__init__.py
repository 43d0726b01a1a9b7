"""The PETSc time stepper dssi, for petsc4py.

Importing the package makes the type known to TS.setType("dssi") and -ts_type dssi, whether or not PETSc has started.
Each function is that of petsctsdssi.h with the same name. PETSc's errors are raised as PETSc.Error,
and an exception in a callback as itself.
"""

import ctypes
import os
from collections.abc import Callable, Sequence
from typing import Any, Literal, TypeAlias, cast, get_args

from . import _library as c
from ._types import TS as TS
from ._types import Mat as Mat
from ._types import MatLike, TSLike, VecLike
from ._types import Vec as Vec

__version__ = "1.2.0"

File: TypeAlias = str | os.PathLike[str] | None
Member = Literal["dissipative", "elevated", "elevated_alt", "phase", "amplitude"]
Nodes = Literal["balanced", "nonlinear", "paper", "uniform", "stiff"]
Reuse = Literal["auto", "step", "none"]
LoadCorrection = Literal["auto", "on", "off"]

c.register_when_started()


def _index(value: str, choices: Any) -> int:
    if value not in get_args(choices):
        raise ValueError(f"{value!r} is none of {', '.join(get_args(choices))}")
    return get_args(choices).index(value)


def _name(text: bytes | None) -> str | None:
    return os.fsdecode(text) if text else None


def _reals() -> Any:
    return ctypes.POINTER(type(c.real()))()


def register() -> None:
    """Register the type again, after PETSc has been finalised and started anew."""
    c.check(c.library().TSDSSIRegister())


def set_substeps(ts: TSLike, s: int) -> None:
    """Set the number of sub-steps: 1 to 6, or 8; 16 or 24 for long steps."""
    c.call("SetSubSteps", ts, c.integer(s))


def get_substeps(ts: TSLike) -> int:
    """Return the number of sub-steps."""
    return int(c.ask("GetSubSteps", ts, c.integer())[0])


def set_radius(ts: TSLike, rho: float) -> None:
    """Set the spectral radius at infinite frequency: 0 damps most, 1 least."""
    c.call("SetRadius", ts, c.real(rho))


def get_radius(ts: TSLike) -> float:
    """Return the spectral radius at infinite frequency."""
    return float(c.ask("GetRadius", ts, c.real())[0])


def set_member(ts: TSLike, member: Member) -> None:
    """Set the member of the family with s sub-steps."""
    c.call("SetMember", ts, _index(member, Member))


def get_member(ts: TSLike) -> Member:
    """Return the member of the family with s sub-steps."""
    value: Member = get_args(Member)[c.ask("GetMember", ts, ctypes.c_int())[0]]
    return value


def set_gamma1(ts: TSLike, gamma1: float) -> None:
    """Set the first node, which fixes the radius."""
    c.call("SetGamma1", ts, c.real(gamma1))


def get_gamma1(ts: TSLike) -> float:
    """Return the first node, which fixes the radius."""
    return float(c.ask("GetGamma1", ts, c.real())[0])


def set_nodes(ts: TSLike, nodes: Nodes) -> None:
    """Set the rule that places the sub-steps."""
    c.call("SetNodes", ts, _index(nodes, Nodes))


def get_nodes(ts: TSLike) -> Nodes:
    """Return the rule that places the sub-steps."""
    value: Nodes = get_args(Nodes)[c.ask("GetNodes", ts, ctypes.c_int())[0]]
    return value


def set_reuse(ts: TSLike, reuse: Reuse) -> None:
    """Set how long a Jacobian and its set-up are kept."""
    c.call("SetReuse", ts, _index(reuse, Reuse))


def get_reuse(ts: TSLike) -> Reuse:
    """Return how long a Jacobian and its set-up are kept."""
    value: Reuse = get_args(Reuse)[c.ask("GetReuse", ts, ctypes.c_int())[0]]
    return value


def set_load_correction(ts: TSLike, choice: LoadCorrection) -> None:
    """Set whether the sub-steps see the load over the whole step."""
    c.call("SetLoadCorrection", ts, _index(choice, LoadCorrection))


def get_load_correction(ts: TSLike) -> LoadCorrection:
    """Return whether the sub-steps see the load over the whole step."""
    value: LoadCorrection = get_args(LoadCorrection)[c.ask("GetLoadCorrection", ts, ctypes.c_int())[0]]
    return value


def set_velocity_tolerance(ts: TSLike, atol: float) -> None:
    """Set the absolute tolerance of the velocity for adaptive steps."""
    c.call("SetVelocityTolerance", ts, c.real(atol))


def get_velocity_tolerance(ts: TSLike) -> float:
    """Return the absolute tolerance of the velocity for adaptive steps."""
    return float(c.ask("GetVelocityTolerance", ts, c.real())[0])


def set_gamma(ts: TSLike, nodes: Sequence[float]) -> None:
    """Set all the nodes, and so the number of sub-steps."""
    c.call("SetGamma", ts, c.integer(len(nodes)), (type(c.real()) * len(nodes))(*nodes))


def get_gamma(ts: TSLike) -> list[float]:
    """Return the times of the sub-steps, as fractions of the step."""
    s, nodes = c.ask("GetGamma", ts, c.integer(), _reals())
    return list(nodes[:s])


def get_tableau(ts: TSLike) -> tuple[list[list[float]], list[float], list[float]]:
    """Return the Butcher tableau: A, b and c."""
    s, a, b, nodes = c.ask("GetTableau", ts, c.integer(), _reals(), _reals(), _reals())
    return [a[i * s : (i + 1) * s] for i in range(s)], b[:s], nodes[:s]


def get_order(ts: TSLike) -> tuple[int, int]:
    """Return the orders on linear and on nonlinear problems."""
    linear, nonlinear = c.ask("GetOrder", ts, c.integer(), c.integer())
    return linear, nonlinear


def get_stability_angle(ts: TSLike) -> float:
    """Return the angle of A(alpha) stability, in degrees."""
    return float(c.ask("GetStabilityAngle", ts, c.real())[0])


def compute_spectral_properties(ts: TSLike, omegadt: float, xi: float = 0) -> tuple[float, float, float]:
    """Return the spectral radius, the added damping ratio and the relative period error of a free vibration."""
    given = c.real(omegadt), c.real(xi)
    radius, damping, period = c.ask("ComputeSpectralProperties", ts, c.real(), c.real(), c.real(), given=given)
    return radius, damping, period


def compute_max_time_step(ts: TSLike, omega: float, xi: float, periodtol: float, amplitudetol: float) -> float:
    """Return the largest step that follows a vibration of angular frequency omega within both errors per period."""
    given = tuple(map(c.real, (omega, xi, periodtol, amplitudetol)))
    return float(c.ask("ComputeMaxTimeStep", ts, c.real(), given=given)[0])


def get_counts(ts: TSLike) -> tuple[int, int]:
    """Return the numbers of set-ups and of linear solves since step 0."""
    setups, solves = c.ask("GetCounts", ts, c.integer(), c.integer())
    return setups, solves


def set_internal_variables(
    ts: TSLike, q: VecLike | None, update: Callable[[TS, float, float, Vec, Vec, Vec, Vec], object] | None = None
) -> None:
    """Give a material's state q, and update(ts, t, dt, u, v, q_old, q_new), which takes its backward Euler step."""
    function = c.callback(ts, "update", update)
    c.call("SetInternalVariables", ts, c.handle(q, "Vec", True), function, c.CONTEXT)


def get_internal_variables(ts: TSLike) -> tuple[Vec, float]:
    """Return the state q_old from which the residual and the Jacobian step the material, and the step dt."""
    old, dt = c.ask("GetInternalVariables", ts, ctypes.c_void_p(), c.real())
    return c.wrap("Vec", old), dt


def interpolate(ts: TSLike, t: float, u: VecLike | None = None, v: VecLike | None = None) -> None:
    """Fill u, v or both with the state at a time within the last step."""
    c.call("Interpolate", ts, c.real(t), c.handle(u, "Vec", True), c.handle(v, "Vec", True))


def get_acceleration(ts: TSLike, a: VecLike | None = None) -> Vec:
    """Return the acceleration, or u' of a first-order system, in a if that is given."""
    result: Any = ts.getSolution().duplicate() if a is None else a
    c.call("GetAcceleration", ts, c.handle(result, "Vec"))
    return cast(Vec, result)


def set_monitor_hdf5(ts: TSLike, file: File, interval: int = 1, dt: float = 0, acceleration: bool = False) -> None:
    """Write a time series, every so many steps, or at intervals of dt if that is positive."""
    c.call("SetMonitorHDF5", ts, c.path(file), c.integer(interval), c.real(dt), int(acceleration))


def get_monitor_hdf5(ts: TSLike) -> tuple[str | None, int, float, bool]:
    """Return the arguments of set_monitor_hdf5()."""
    file, interval, dt, flag = c.ask("GetMonitorHDF5", ts, ctypes.c_char_p(), c.integer(), c.real(), ctypes.c_int())
    return _name(file), interval, dt, bool(flag)


def set_monitor_vtk(ts: TSLike, file: File, interval: int = 1, dt: float = 0, acceleration: bool = False) -> None:
    """Write an animation, every so many steps, or at intervals of dt if that is positive."""
    c.call("SetMonitorVTK", ts, c.path(file), c.integer(interval), c.real(dt), int(acceleration))


def get_monitor_vtk(ts: TSLike) -> tuple[str | None, int, float, bool]:
    """Return the arguments of set_monitor_vtk()."""
    file, interval, dt, flag = c.ask("GetMonitorVTK", ts, ctypes.c_char_p(), c.integer(), c.real(), ctypes.c_int())
    return _name(file), interval, dt, bool(flag)


def set_checkpoint(ts: TSLike, file: File, interval: int = 1) -> None:
    """Write a checkpoint every so many steps."""
    c.call("SetCheckpoint", ts, c.path(file), c.integer(interval))


def get_checkpoint(ts: TSLike) -> tuple[str | None, int]:
    """Return the arguments of set_checkpoint()."""
    file, interval = c.ask("GetCheckpoint", ts, ctypes.c_char_p(), c.integer())
    return _name(file), interval


def set_restart(ts: TSLike, file: File) -> None:
    """Start from a checkpoint."""
    c.call("SetRestart", ts, c.path(file))


def set_restart_if_present(ts: TSLike, file: File) -> None:
    """Start from a checkpoint, or afresh if there is no such file."""
    c.call("SetRestartIfPresent", ts, c.path(file))


def set_keys(ts: TSLike, keys: VecLike | None, internal_keys: VecLike | None = None) -> None:
    """Name the unknowns and the internal variables, so that checkpoints restart on any number of ranks."""
    c.call("SetKeys", ts, c.handle(keys, "Vec", True), c.handle(internal_keys, "Vec", True))


def get_restart(ts: TSLike) -> str | None:
    """Return the checkpoint to start from."""
    return _name(c.ask("GetRestart", ts, ctypes.c_char_p())[0])


def set_velocity_cost_gradients(ts: TSLike, gradients: Sequence[VecLike]) -> None:
    """Give each cost's gradient by the final velocity. The adjoint solve turns it into that by the initial one."""
    handles = (ctypes.c_void_p * len(gradients))(*(c.handle(gradient, "Vec") for gradient in gradients))
    c.call("SetVelocityCostGradients", ts, c.integer(len(gradients)), handles)


def set_velocity_sensitivities(ts: TSLike, sensitivities: MatLike | None) -> None:
    """Give the dense matrix that holds the derivatives of the velocity by the parameters."""
    c.call("SetVelocitySensitivities", ts, c.handle(sensitivities, "Mat", True))


def set_i2jacobian_p(ts: TSLike, function: Callable[[TS, float, Vec, Vec, Vec, Mat], object], matrix: MatLike) -> None:
    """Give function(ts, t, u, v, a, matrix), which fills the derivative of the residual by the parameters."""
    c.call("SetI2JacobianP", ts, c.handle(matrix, "Mat"), c.callback(ts, "jacobianp", function), c.CONTEXT)


def set_cost_integrand(
    ts: TSLike,
    function: Callable[[TS, float, Vec, Vec, Vec], object] | None,
    jacobian: Callable[[TS, float, Vec, Vec, Mat, Mat, Mat], object] | None = None,
    matrices: tuple[MatLike | None, MatLike | None, MatLike | None] = (None, None, None),
) -> None:
    """Give function(ts, t, u, v, r), and jacobian(ts, t, u, v, *matrices) for its gradients by u, v and p."""
    integrand = c.callback(ts, "integrand", function)
    gradients = c.callback(ts, "gradients", jacobian)
    handles = (c.handle(matrix, "Mat", True) for matrix in matrices)
    c.call("SetCostIntegrand", ts, integrand, *handles, gradients, c.CONTEXT)
