static char help[] = "The damped and forced oscillator of Li et al.: u'' + 0.2 u' + u = exp(t), with u(0) = u'(0) = 1, up to t = 5.\n\
Halves the step again and again, and prints the relative root-mean-square errors and the observed orders.\n\
  -steps, -levels  the number of steps of the first run, and the number of runs\n\
  -order           fails the run if the last observed orders are more than 0.3 below its value\n\n";

#include "common/masses.h"

/* Sums of squares over the steps, for u and v */
typedef struct {
  PetscReal error[2], exact[2];
} Sums;

static PetscReal Load(PetscReal t)
{
  return PetscExpReal(t);
}

static PetscErrorCode Monitor(TS ts, PetscInt step, PetscReal t, Vec U, void *ctx)
{
  const PetscReal omega = PetscSqrtReal(0.99), forced = PetscExpReal(t) / 2.2;
  const PetscReal a = 1 - 1 / 2.2, b = 1.1 * a / omega;
  const PetscReal c = PetscExpReal(-0.1 * t) * PetscCosReal(omega * t), s = PetscExpReal(-0.1 * t) * PetscSinReal(omega * t);
  const PetscReal exact[2] = {forced + a * c + b * s, forced + a * c - (0.1 * b + omega * a) * s};
  Sums           *sums     = (Sums *)ctx;
  PetscReal       x[2][2]  = {{0}};

  PetscFunctionBeginUser;
  if (step <= 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MassesGetState(ts, x[0], x[1]));
  for (PetscInt k = 0; k < 2; k++) {
    sums->error[k] += PetscSqr(x[k][0] - exact[k]);
    sums->exact[k] += PetscSqr(exact[k]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(PetscInt steps, PetscReal error[2])
{
  Masses mass = {.n = 1, .C = {{0.2}}, .K = {{1}}, .load = Load, .u0 = {1}, .v0 = {1}};
  Sums   sums = {{0}, {0}};
  TS     ts;

  PetscFunctionBeginUser;
  PetscCall(MassesCreateTS(&mass, &ts));
  PetscCall(TSMonitorSet(ts, Monitor, &sums, NULL));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSetTimeStep(ts, 5.0 / steps));
  PetscCall(TSSetMaxSteps(ts, steps));
  PetscCall(TSSolve(ts, NULL));
  PetscCall(TSDestroy(&ts));
  for (PetscInt k = 0; k < 2; k++) error[k] = PetscSqrtReal(sums.error[k] / sums.exact[k]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  PetscInt  steps = 10, levels = 5;
  PetscReal expected = 0, error[2] = {0}, order[2] = {0};

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(TSDSSIRegister());
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "Forced oscillator", NULL);
  PetscCall(PetscOptionsRangeInt("-steps", "Steps of the first run", NULL, steps, &steps, NULL, 1, 10000));
  PetscCall(PetscOptionsRangeInt("-levels", "Number of runs", NULL, levels, &levels, NULL, 1, 16));
  PetscCall(PetscOptionsReal("-order", "Order to check for", NULL, expected, &expected, NULL));
  PetscOptionsEnd();

  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "# %9s %11s %11s %11s %11s\n", "dt", "error in u", "error in v", "order in u", "order in v"));
  for (PetscInt level = 0; level < levels; level++, steps *= 2) {
    const PetscReal before[2] = {error[0], error[1]};

    PetscCall(Run(steps, error));
    for (PetscInt k = 0; k < 2; k++) order[k] = level ? PetscLog2Real(before[k] / error[k]) : 0;
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%11.4e %11.3e %11.3e", 5 / (double)steps, (double)error[0], (double)error[1]));
    if (level) PetscCall(PetscPrintf(PETSC_COMM_WORLD, " %11.2f %11.2f", (double)order[0], (double)order[1]));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\n"));
  }
  PetscCheck(expected == 0 || (order[0] >= expected - 0.3 && order[1] >= expected - 0.3), PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED, "The observed order is below -order %g", (double)expected);
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST
  1: -order 4
  1: -ts_dssi_s 4 -ts_dssi_member elevated -order 5
TEST*/
