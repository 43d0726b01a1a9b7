static char help[] = "Analyses the scheme that the -ts_dssi_ options select, and finds the time step for a given frequency and accuracy.\n\
It then takes that step on a free vibration, and fails unless the errors are the predicted ones.\n\
  -frequency, -xi                the highest frequency of interest, in cycles per unit of time, and its damping ratio\n\
  -period_tol, -amplitude_tol    the relative errors allowed in one period\n\
  -table radius|spectrum|region  prints only columns to plot: gamma1 over rho, the spectral curves, or |R(z)|\n\n";

#include "common/masses.h"

typedef struct {
  PetscReal omega, xi, periodtol, amplitudetol;
} Demand;

static PetscErrorCode PrintScheme(TS ts)
{
  const PetscReal *A, *b, *c;
  PetscInt         s, linear, nonlinear;
  PetscReal        rho, angle;

  PetscFunctionBeginUser;
  PetscCall(TSDSSIGetTableau(ts, &s, &A, &b, &c));
  PetscCall(TSDSSIGetOrder(ts, &linear, &nonlinear));
  PetscCall(TSDSSIGetRadius(ts, &rho));
  PetscCall(TSDSSIGetStabilityAngle(ts, &angle));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " sub-steps, order %" PetscInt_FMT " (%" PetscInt_FMT " if nonlinear), rho %g, stability angle %.10g degrees\n\n", s, linear, nonlinear, (double)rho, (double)angle));
  for (PetscInt i = 0; i < s; i++) {
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%11.6f |", (double)c[i]));
    for (PetscInt j = 0; j <= i; j++) PetscCall(PetscPrintf(PETSC_COMM_WORLD, " %11.6f", (double)A[i * s + j]));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\n"));
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%11s |", ""));
  for (PetscInt j = 0; j < s; j++) PetscCall(PetscPrintf(PETSC_COMM_WORLD, " %11.6f", (double)b[j]));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\n\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For omega dt from 0.01 to 1000 */
static PetscErrorCode PrintSpectrum(TS ts, PetscReal xi, PetscInt perdecade)
{
  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "# %9s %15s %15s %15s\n", "omega dt", "spectral radius", "added damping", "period error"));
  for (PetscInt i = -2 * perdecade; i <= 3 * perdecade; i++) {
    const PetscReal omegadt = PetscPowReal(10, (PetscReal)i / perdecade);
    PetscReal       radius, damping, period;

    PetscCall(TSDSSIComputeSpectralProperties(ts, omegadt, xi, &radius, &damping, &period));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%11.4e %15.10f %15.4e %15.4e\n", (double)omegadt, (double)radius, (double)damping, (double)period));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PrintRegion(TS ts)
{
  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "# Re z, Im z, |R(z)|\n"));
  for (PetscInt i = 0; i < 150; i++) {
    for (PetscInt j = 0; j < 100; j++) {
      const PetscReal x = 0.2 * i - 4.9, y = 0.2 * j;
      PetscReal       re, im;

      PetscCall(TSComputeLinearStability(ts, x, y, &re, &im));
      PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%.1f %.1f %.6e\n", (double)x, (double)y, (double)PetscHypotReal(re, im)));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const PetscInt sizes[] = {1, 2, 3, 4, 5, 6, 8, 16, 24};

static PetscErrorCode PrintFirstNodes(TS ts)
{
  PetscFunctionBeginUser;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "# rho, then gamma1 for s = 1 to 6, and 8\n"));
  for (PetscInt i = -63; i < 100; i++) {
    PetscCall(TSDSSISetRadius(ts, 0.01 * i));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%5.2f", 0.01 * (double)i));
    for (size_t k = 0; sizes[k] <= 8; k++) {
      PetscReal gamma1;

      PetscCall(TSDSSISetSubSteps(ts, sizes[k]));
      PetscCall(TSDSSIGetGamma1(ts, &gamma1));
      PetscCall(PetscPrintf(PETSC_COMM_WORLD, " %.8f", (double)gamma1));
    }
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\n"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What each s costs at about the same high-frequency radius */
static PetscErrorCode PrintCosts(TS ts, const Demand *demand)
{
  PetscReal rho, dt, solves, least = PETSC_MAX_REAL;
  PetscInt  cheapest = 0;

  PetscFunctionBeginUser;
  PetscCall(TSDSSIGetRadius(ts, &rho));
  rho = PetscAbsReal(rho);
  PetscCall(TSDSSISetNodes(ts, TS_DSSI_NODES_BALANCED));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\nThe dissipative members for the same demand:\n%3s %8s %12s %18s\n", "s", "rho", "dt", "solves per period"));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(sizes); k++) {
    if (sizes[k] >= 8) rho = PetscMin(rho, sizes[k] == 8 ? 0.997 : 0.9);
    PetscCall(TSDSSISetSubSteps(ts, sizes[k]));
    PetscCall(TSDSSISetRadius(ts, rho));
    PetscCall(TSDSSIComputeMaxTimeStep(ts, demand->omega, demand->xi, demand->periodtol, demand->amplitudetol, &dt));
    solves = sizes[k] * 2 * PETSC_PI / (demand->omega * dt);
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%3" PetscInt_FMT " %8.4f %12.4e %18.1f\n", sizes[k], (double)rho, (double)dt, (double)solves));
    if (solves < least) cheapest = sizes[k];
    least = PetscMin(least, solves);
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Cheapest on a linear problem: -ts_dssi_s %" PetscInt_FMT "\n", cheapest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A step multiplies the complex amplitude u - i (v + xi omega u) / omega_d, which starts at 1, by R. */
static PetscErrorCode TryStep(TS ts, const Demand *demand)
{
  const PetscReal decay = demand->xi * demand->omega, damped = demand->omega * PetscSqrtReal(1 - PetscSqr(demand->xi));
  PetscReal       dt, u[2] = {0}, v[2] = {0}, radius, predicted, phase, period, amplitude, im;

  PetscFunctionBeginUser;
  PetscCall(TSDSSIComputeMaxTimeStep(ts, demand->omega, demand->xi, demand->periodtol, demand->amplitudetol, &dt));
  PetscCall(TSDSSIComputeSpectralProperties(ts, demand->omega * dt, demand->xi, &radius, NULL, &predicted));
  PetscCall(TSSetTimeStep(ts, dt));
  PetscCall(TSSetMaxSteps(ts, 1));
  PetscCall(TSSolve(ts, NULL));
  PetscCall(MassesGetState(ts, u, v));
  im    = -(v[0] + decay * u[0]) / damped;
  phase = PetscAtan2Real(im, u[0]);
  phase += 2 * PETSC_PI * PetscFloorReal((damped * dt / (1 + predicted) - phase) / (2 * PETSC_PI) + 0.5);
  period    = damped * dt / phase - 1;
  amplitude = PetscExpReal((PetscLogReal(PetscHypotReal(u[0], im)) + decay * dt) * 2 * PETSC_PI / (damped * dt)) - 1;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "\nLargest step: dt = %.4e, or %.1f steps per period\n", (double)dt, (double)(2 * PETSC_PI / (demand->omega * dt))));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Measured with it: period error %.3e, amplitude error %.3e per period\n", (double)period, (double)amplitude));
  PetscCheck(PetscAbsReal(PetscHypotReal(u[0], im) - radius) < 1e-7 && PetscAbsReal(period - predicted) < 1e-7 * (1 + PetscAbsReal(period)), PETSC_COMM_WORLD, PETSC_ERR_PLIB, "The step does not do what the analysis predicts");
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  enum {
    NONE,
    RADIUS,
    SPECTRUM,
    REGION
  };
  const char *const tables[]  = {"none", "radius", "spectrum", "region"};
  Demand            demand    = {.periodtol = 1e-4, .amplitudetol = 1e-4};
  PetscReal         frequency = 1;
  PetscInt          table     = NONE;
  Masses            mass;
  TS                ts;

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(TSDSSIRegister());
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "Scheme analysis", NULL);
  PetscCall(PetscOptionsReal("-frequency", "Highest frequency of interest, in cycles per unit of time", NULL, frequency, &frequency, NULL));
  PetscCall(PetscOptionsReal("-xi", "Its damping ratio", NULL, demand.xi, &demand.xi, NULL));
  PetscCall(PetscOptionsReal("-period_tol", "Relative error of the period", NULL, demand.periodtol, &demand.periodtol, NULL));
  PetscCall(PetscOptionsReal("-amplitude_tol", "Relative error of the amplitude after one period", NULL, demand.amplitudetol, &demand.amplitudetol, NULL));
  PetscCall(PetscOptionsEList("-table", "Print only columns to plot", NULL, tables, PETSC_STATIC_ARRAY_LENGTH(tables), tables[table], &table, NULL));
  PetscOptionsEnd();
  demand.omega = 2 * PETSC_PI * frequency;

  mass = (Masses){.n = 1, .C = {{2 * demand.xi * demand.omega}}, .K = {{PetscSqr(demand.omega)}}, .u0 = {1}, .v0 = {-demand.xi * demand.omega}};
  PetscCall(MassesCreateTS(&mass, &ts));
  PetscCall(TSSetFromOptions(ts));
  if (table == RADIUS) PetscCall(PrintFirstNodes(ts));
  else if (table == SPECTRUM) PetscCall(PrintSpectrum(ts, demand.xi, 50));
  else if (table == REGION) PetscCall(PrintRegion(ts));
  else {
    PetscCall(PrintScheme(ts));
    PetscCall(PrintSpectrum(ts, demand.xi, 2));
    PetscCall(TryStep(ts, &demand));
    PetscCall(PrintCosts(ts, &demand));
  }
  PetscCall(TSDestroy(&ts));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST
  1:
  1: -ts_dssi_s 6 -ts_dssi_member elevated_alt -frequency 50 -xi 0.05 -period_tol 1e-2
  1: -ts_dssi_s 24 -xi 0.02
TEST*/
