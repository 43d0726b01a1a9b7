"""The response of your own structure to a ground motion: M u'' + C u' + K u = -M r a(t), with u relative to the ground.

  ex4.py -mass M.mtx -stiffness K.mtx -motion FILE [options]
  ex4.py [options]   a built-in example: ten storeys, under a synthetic ground motion

  -motion FILE       two columns of text or CSV (time in s, acceleration), or a PEER AT2 record
  -interval DT       the time between samples, if the record holds accelerations alone
  -component NAME    the column to take, by title or number, if it holds several
  -scale X           turns the record into the model's units (default: from g to m/s^2)
  -damping C.mtx     a damping matrix
  -alpha X -beta X   adds Rayleigh damping, alpha M + beta K
  -influence r.mtx   the displacements under a unit ground displacement (default: all ones)
  -dof I             the unknown to report, from 1 (default: the one that a steady acceleration moves most)
  -plot FILE         draws the response (default: response.png)
  -output FILE       saves it as CSV
  -modal             compares it with modal superposition, which takes dense matrices
  -modal_tol X       the same, and fails if the relative difference exceeds X
  -plugin FILE       libpetscdssi.so (default: that of the package petscdssi, else the one built in this tree)

PETSc's own options apply too, such as -ts_dssi_s 6 or -ts_max_time 10.
"""

import importlib.util
import os
import sys
import time as clock
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse.linalg
from matplotlib.figure import Figure
from modal import superpose
from readers import Array, InputError, Sparse, read_matrix, read_motion

if "-help" in sys.argv:
    print(__doc__)
    sys.exit()

# In a checkout, the package need not be installed.
if not importlib.util.find_spec("petscdssi"):
    TREE = Path(__file__).resolve().parents[1]
    sys.path.append(str(TREE / "src/binding/python"))
    os.environ.setdefault("PETSCDSSI_LIBRARY", str(TREE / "build/lib/libpetscdssi.so"))
if "-plugin" in sys.argv[:-1]:
    os.environ["PETSCDSSI_LIBRARY"] = os.path.abspath(sys.argv[sys.argv.index("-plugin") + 1])
import petscdssi  # noqa: I001
import petsc4py

try:
    petsc4py.init(sys.argv)
except OSError as missing:
    sys.exit(f"ex4.py: {missing}; run make, or give -plugin FILE")
from petsc4py import PETSc  # noqa: E402

OWN = (
    "mass stiffness motion interval component scale damping alpha beta influence dof plot output modal modal_tol plugin"
)
PETSCS = "ts snes ksp pc mat vec sub mg log info malloc options help citations dll on fp memory viewer draw version"
options = PETSc.Options()


def option(name: str, default: float) -> float:
    """Read a finite number."""
    try:
        value = float(options.getString(name, repr(default)))
    except ValueError:
        value = np.nan
    if not np.isfinite(value):
        raise InputError(f"-{name} takes a number")
    return value


def check_options() -> None:
    """Refuse a mistyped option, which would silently give another model."""
    for word in sys.argv[1:]:
        name = word.lstrip("-")
        if word[0] == "-" and name[:1].isalpha() and name not in OWN.split():
            if name.split("_")[0] not in [*PETSCS.split(), "redundant"]:
                raise InputError(f"there is no option {word}; ex4.py -help has the list")


def example_structure() -> dict[str, Sparse]:
    """Return a shear building of ten storeys, with a period of about 1 s."""
    stiffness = scipy.sparse.diags([[-1.0] * 9, [2.0] * 9 + [1.0], [-1.0] * 9], [-1, 0, 1], format="csr")
    return {"stiffness": 1.8e8 * stiffness, "mass": 1e5 * scipy.sparse.identity(10, format="csr")}


def example_motion() -> tuple[Array, Array]:
    """Return a burst whose frequency falls from 4 Hz to 0, in m/s^2."""
    t = np.linspace(0, 10, 501, dtype=np.float64)
    return t, np.asarray(3 * np.sin(np.pi * t / 10) ** 2 * np.sin(2 * np.pi * t * (4 - 0.2 * t)), dtype=np.float64)


def read_structure() -> tuple[list[Sparse], Array]:
    """Return [M, C, K] and the load -M r. Every rank reads the files, and so meets the same errors."""
    names = ("stiffness", "mass", "damping", "influence")
    given = {**example_structure(), **{name: read_matrix(options[name]) for name in names if name in options}}
    stiffness = given.pop("stiffness")
    n = stiffness.shape[0]
    for name, matrix in {"stiffness": stiffness, **given}.items():
        shape = (n, 1 if name == "influence" else n)
        if matrix.shape != shape:
            raise InputError(f"-{name} {options[name]}: has the shape {matrix.shape}, and must have {shape}")
        if name in ("mass", "stiffness") and abs(matrix - matrix.T).max() > 1e-8 * abs(matrix).max():
            raise InputError(f"-{name} {options[name]}: is not symmetric; if it holds one triangle, mark it symmetric")
    mass = given["mass"]
    damping = option("alpha", 0) * mass + option("beta", 0) * stiffness + given.get("damping", 0)
    damping.eliminate_zeros()
    influence = given["influence"].toarray().ravel() if "influence" in given else np.ones(n)
    return [mass, damping, stiffness], -(mass @ influence)


def choose_dof(stiffness: Sparse, load: Array) -> int:
    """Return the index, from 0, of the unknown to report."""
    if "dof" in options:
        dof = option("dof", 0)
        if dof not in range(1, len(load) + 1):
            raise InputError(f"-dof must be a whole number from 1 to {len(load)}")
        return int(dof) - 1
    try:
        return int(abs(scipy.sparse.linalg.splu(stiffness.tocsc()).solve(load)).argmax())
    except RuntimeError:
        raise InputError("the stiffness is singular; support the structure, or choose an unknown with -dof") from None


class Structure:
    """The equation of motion, with its rows spread over the ranks."""

    def __init__(self, matrices: list[Sparse], load: Array, record: tuple[Array, Array]) -> None:
        self.record = record
        self.load = PETSc.Vec().createMPI(len(load))
        self.rows = slice(*self.load.getOwnershipRange())
        self.load.setArray(load[self.rows])
        self.M, self.C, self.K = map(self.distribute, matrices)
        self.J = self.distribute(sum(abs(matrix) for matrix in matrices) + scipy.sparse.identity(len(load)))

    def distribute(self, matrix: Sparse) -> Any:
        """Make a PETSc matrix of this rank's rows."""
        mine = matrix[self.rows].sorted_indices()
        csr = (mine.indptr.astype(PETSc.IntType), mine.indices.astype(PETSc.IntType), mine.data)
        return PETSc.Mat().createAIJ((self.load.getSizes(),) * 2, csr=csr)

    def residual(self, ts: Any, t: float, u: Any, v: Any, a: Any, f: Any) -> None:
        """F = M a + C v + K u + M r a(t)."""
        self.M.mult(a, f)
        self.C.multAdd(v, f, f)
        self.K.multAdd(u, f, f)
        f.axpy(-np.interp(t, *self.record, right=0), self.load)

    def jacobian(
        self, ts: Any, t: float, u: Any, v: Any, a: Any, shift_v: float, shift_a: float, J: Any, P: Any
    ) -> None:
        """P = K + shift_v C + shift_a M."""
        P.zeroEntries()
        for factor, matrix in ((1, self.K), (shift_v, self.C), (shift_a, self.M)):
            P.axpy(factor, matrix, PETSc.Mat.Structure.SUBSET_NONZERO_PATTERN)
        J.assemble()


def integrate(structure: Structure, dof: int) -> tuple[Array, Array]:
    """Return the times of the steps, and the displacement of one unknown."""
    time = structure.record[0]
    u, v, probe = (structure.load.duplicate() for _ in range(3))
    probe.setArray(np.arange(structure.rows.start, structure.rows.stop) == dof)
    history: list[tuple[float, float]] = []

    reported = clock.monotonic()

    def monitor(ts: Any, step: int, t: float, u: Any) -> None:
        nonlocal reported
        history.append((t, u.dot(probe).real))
        if ts.comm.rank == 0 and clock.monotonic() > reported + 5:
            reported = clock.monotonic()
            print(f"  t = {t:g} of {ts.getMaxTime():g}", flush=True)

    ts = PETSc.TS().create()
    ts.setType("dssi")
    ts.setI2Function(structure.residual, u.duplicate())
    ts.setI2Jacobian(structure.jacobian, structure.J)
    ts.setSolution2(u, v)
    ts.setTime(time[0])
    ts.setMaxTime(time[-1])
    ts.setTimeStep(np.median(np.diff(time)) / 4)  # the load has a kink at each sample, so steps should end there
    ts.setExactFinalTime(PETSc.TS.ExactFinalTime.MATCHSTEP)
    ts.setMonitor(monitor)
    ksp = ts.getSNES().getKSP()
    if "pc_type" not in options:
        ksp.setType("preonly")
        ksp.getPC().setType("lu" if ts.comm.size == 1 or PETSc.Sys.hasExternalPackage("mumps") else "redundant")
    ts.setFromOptions()
    ts.solve(u)

    PETSc.Sys.Print(f"Steps: {ts.getStepNumber()}")
    if ts.getType() == "dssi":
        PETSc.Sys.Print("Set-ups: {}, solves {}".format(*petscdssi.get_counts(ts)))
    ts.destroy()
    times, response = np.array(history).T
    return times, response


def plot(record: tuple[Array, Array], times: Array, response: Array, exact: Array | None, dof: int) -> Figure:
    """Draw the ground motion above the response."""
    figure = Figure(figsize=(9, 5), layout="constrained")
    above, below = figure.subplots(2, sharex=True, height_ratios=(1, 2))
    above.plot(*record, color="0.3", linewidth=0.6)
    above.set(ylabel="ground acceleration")
    below.plot(times, response, linewidth=0.8, label="time stepping")
    if exact is not None:
        below.plot(times, exact, "k:", linewidth=0.8, label="modal superposition")
    below.set(xlabel="time (s)", ylabel=f"relative displacement of unknown {dof + 1}", xlim=(times[0], times[-1]))
    below.legend(loc="upper right")
    return figure


def main() -> None:
    """Read, integrate, and report from rank 0."""
    if len({name in options for name in ("mass", "stiffness", "motion")}) > 1:
        raise InputError(f"give all of -mass, -stiffness and -motion, or none for the example.\n\n{__doc__}")
    for name in ("mass", "stiffness", "damping", "influence", "motion", "plot", "output", "plugin"):
        if name in options and not options[name]:
            raise InputError(f"-{name} takes a file name")
        if name in options and not Path(options[name]).parent.is_dir():
            raise InputError(f"-{name} {options[name]}: no such directory")
    limit = option("modal_tol", sys.float_info.max)
    check_options()
    matrices, load = read_structure()
    scale, interval = (option(name, 1) if name in options else None for name in ("scale", "interval"))
    component = options["component"] if "component" in options else None
    record = read_motion(options["motion"], scale, interval, component) if "motion" in options else example_motion()
    dof = choose_dof(matrices[2], load)
    units = "after -scale" if "scale" in options else "m/s^2, read as g" if "motion" in options else "m/s^2, built in"
    PETSc.Sys.Print(f"Unknowns: {len(load)}")
    PETSc.Sys.Print(
        f"Record: {len(record[0])} samples to t = {record[0][-1]:g}, peak {abs(record[1]).max():.6g} {units}"
    )
    times, response = integrate(Structure(matrices, load, record), dof)
    if PETSc.COMM_WORLD.rank:
        return

    peak = abs(response).argmax()
    print(f"Peak: {response[peak]:.9e} at t = {times[peak]:g}, unknown {dof + 1}")
    if "output" in options:
        np.savetxt(options["output"], np.c_[times, response], delimiter=",", header="time,displacement", comments="")
    exact = superpose(matrices, load, record, times, dof) if "modal" in options or "modal_tol" in options else None
    plot(record, times, response, exact, dof).savefig(options.getString("plot", "response.png"), dpi=120)
    if exact is not None:
        error = abs(response - exact).max() / max(abs(exact).max(), sys.float_info.min)
        print(f"Modal error: {error:.2e}")
        if not error <= limit:
            raise InputError(f"the modal error {error:g} exceeds -modal_tol {limit:g}; shorten the step")


if __name__ == "__main__":
    try:
        main()
    except (InputError, OSError) as problem:
        sys.exit(f"ex4.py: {problem}")
