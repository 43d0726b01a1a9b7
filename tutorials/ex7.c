static char help[] = "The stiff and flexible springs of Li et al.: a support that moves as sin(1.2 t) drags a unit mass by a spring of\n\
stiffness 1e7, and that mass another by a spring of stiffness 1. The step of 0.1309 resolves the slow mode (frequency 1) only.\n\
Prints the largest errors after t = 5 against the slow motion, which is what is left once the fast mode has been damped.\n\
  -history    prints the response at every step\n\
  -error_tol  fails the run if the error in the stiff mass's velocity exceeds its value\n\n";

/*
  The support's reaction is the stiff spring's force. Taken from its stretch, it would multiply the displacement's error by 1e7.
  The balance of the first mass gives it from the acceleration instead.
*/
#include "common/masses.h"

#define STIFF 1e7
#define OMEGA 1.2

enum {
  U2,
  V2,
  U3,
  V3,
  REACTION,
  QUANTITIES
};
static const char *const names[] = {"u2", "v2", "u3", "v3", "reaction"};

typedef struct {
  PetscBool history;
  PetscReal error[QUANTITIES];
} Record;

static PetscReal Load(PetscReal t)
{
  return STIFF * PetscSinReal(OMEGA * t);
}

/* The exact response from rest, without the free vibration of the fast mode */
static void SlowMotion(PetscReal t, PetscReal x[QUANTITIES])
{
  const PetscReal fast = (STIFF + 2 + PetscSqrtReal(STIFF * STIFF + 4)) / 2, eigenvalues[2] = {STIFF / fast, fast};

  for (PetscInt i = 0; i < QUANTITIES; i++) x[i] = 0;
  for (PetscInt k = 0; k < 2; k++) {
    const PetscReal omega = PetscSqrtReal(eigenvalues[k]), shape = 1 - eigenvalues[k]; /* u2 / u3 */
    const PetscReal size = STIFF * shape / (1 + shape * shape) / (eigenvalues[k] - OMEGA * OMEGA), free = k == 0 ? OMEGA / omega : 0;
    const PetscReal u = size * (PetscSinReal(OMEGA * t) - free * PetscSinReal(omega * t));
    const PetscReal v = size * (OMEGA * PetscCosReal(OMEGA * t) - free * omega * PetscCosReal(omega * t));
    const PetscReal a = size * (free * eigenvalues[k] * PetscSinReal(omega * t) - OMEGA * OMEGA * PetscSinReal(OMEGA * t));

    x[U2] += shape * u;
    x[V2] += shape * v;
    x[U3] += u;
    x[V3] += v;
    x[REACTION] += (shape + 1) * a;
  }
}

static PetscErrorCode Monitor(TS ts, PetscInt step, PetscReal t, Vec U, void *ctx)
{
  Record   *record = (Record *)ctx;
  PetscReal u[2] = {0}, v[2] = {0}, a[2] = {0}, x[QUANTITIES], slow[QUANTITIES];
  Vec       A;

  PetscFunctionBeginUser;
  if (step <= 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MassesGetState(ts, u, v));
  PetscCall(VecDuplicate(U, &A));
  PetscCall(TSDSSIGetAcceleration(ts, A));
  PetscCall(MassesRead(A, a));
  PetscCall(VecDestroy(&A));
  x[U2]       = u[0];
  x[V2]       = v[0];
  x[U3]       = u[1];
  x[V3]       = v[1];
  x[REACTION] = a[0] + u[0] - u[1];
  SlowMotion(t, slow);
  for (PetscInt i = 0; i < QUANTITIES && t > 5; i++) record->error[i] = PetscMax(record->error[i], PetscAbsReal(x[i] - slow[i]));
  if (record->history) {
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%7.4f", (double)t));
    for (PetscInt i = 0; i < QUANTITIES; i++) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "  %13.6e %10.3e", (double)x[i], (double)(x[i] - slow[i])));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\n"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Masses    masses    = {.n = 2, .K = {{STIFF + 1, -1}, {-1, 1}}, .load = Load};
  Record    record    = {.history = PETSC_FALSE};
  PetscReal tolerance = PETSC_MAX_REAL;
  TS        ts;

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(TSDSSIRegister());
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "Stiff and flexible springs", NULL);
  PetscCall(PetscOptionsBool("-history", "Print the response at every step", NULL, record.history, &record.history, NULL));
  PetscCall(PetscOptionsReal("-error_tol", "Largest error in the stiff mass's velocity", NULL, tolerance, &tolerance, NULL));
  PetscOptionsEnd();

  PetscCall(MassesCreateTS(&masses, &ts));
  PetscCall(TSDSSISetRadius(ts, 0));
  PetscCall(TSSetTimeStep(ts, 0.1309));
  PetscCall(TSSetMaxTime(ts, 10));
  PetscCall(TSMonitorSet(ts, Monitor, &record, NULL));
  PetscCall(TSSetFromOptions(ts));
  if (record.history) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "# t, then the value and the error of u2, v2, u3, v3 and the reaction\n"));
  PetscCall(TSSolve(ts, NULL));
  PetscCall(TSDestroy(&ts));

  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "# Largest errors after t = 5:"));
  for (PetscInt i = 0; i < QUANTITIES; i++) PetscCall(PetscPrintf(PETSC_COMM_WORLD, " %s %.2e%s", names[i], (double)record.error[i], i < QUANTITIES - 1 ? "," : "\n"));
  PetscCheck(record.error[V2] <= tolerance, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED, "The error in v2 exceeds -error_tol %g", (double)tolerance);
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST
  1: -error_tol 0.03
TEST*/
