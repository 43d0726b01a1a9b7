static char help[] = "The elastic bar of Li et al.: a step load at one end sends a square wave of velocity back and forth.\n\
Prints the relative root-mean-square error of the mid-point's velocity over one period.\n\
  -degree, -elements  linear (1) or quadratic (2) elements, and how many\n\
  -r                  the mass matrix, from lumped (0) to consistent (1)\n\
  -cfl x|optimal      wave speed times step over element length; optimal cancels the leading dispersion error\n\
  -history            prints the mid-point's velocity at every step\n\
  -error_tol          fails the run if the error exceeds its value\n\n";

#include "common/tutorial.h"

/* In inches, pounds and seconds, for a cross-section of 1 */
#define MODULUS 3e7
#define DENSITY 7.4e-4
#define LENGTH  20.0
#define FORCE   100.0
#define SPEED   PetscSqrtReal(MODULUS / DENSITY)

typedef struct {
  PetscInt  degree, elements;
  PetscReal r, cfl, tolerance;
  PetscBool optimal, history;
  Mat       M, K;
  Vec       load, probe;
  PetscReal error, norm; /* sums of squares over the steps */
} Bar;

static PetscErrorCode ReadOptions(Bar *bar)
{
  char cfl[64] = "0.5", *end;

  PetscFunctionBeginUser;
  *bar = (Bar){.degree = 1, .r = 0.5, .tolerance = PETSC_MAX_REAL};
  PetscOptionsBegin(PETSC_COMM_WORLD, NULL, "Elastic bar", NULL);
  PetscCall(PetscOptionsRangeInt("-degree", "Degree of the elements", NULL, bar->degree, &bar->degree, NULL, 1, 2));
  bar->elements = 200 / bar->degree;
  PetscCall(PetscOptionsBoundedInt("-elements", "Number of elements", NULL, bar->elements, &bar->elements, NULL, 2));
  PetscCall(PetscOptionsReal("-r", "Weight of the consistent mass matrix", NULL, bar->r, &bar->r, NULL));
  PetscCall(PetscOptionsString("-cfl", "CFL number, or optimal", NULL, cfl, cfl, sizeof(cfl), NULL));
  PetscCall(PetscOptionsBool("-history", "Print the mid-point's velocity at every step", NULL, bar->history, &bar->history, NULL));
  PetscCall(PetscOptionsReal("-error_tol", "Largest relative error", NULL, bar->tolerance, &bar->tolerance, NULL));
  PetscOptionsEnd();
  PetscCall(PetscStrcmp(cfl, "optimal", &bar->optimal));
  bar->cfl = strtod(cfl, &end);
  PetscCheck(bar->optimal || (!*end && bar->cfl > 0 && !PetscIsInfOrNanReal(bar->cfl)), PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE, "-cfl %s must be a positive number, or optimal", cfl);
  PetscCheck(bar->r >= 0 && bar->r <= 1, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE, "-r %g must lie in [0, 1]", (double)bar->r);
  PetscCheck(bar->degree * bar->elements % 2 == 0, PETSC_COMM_WORLD, PETSC_ERR_ARG_OUTOFRANGE, "-elements %" PetscInt_FMT " must be even, to put a node at the mid-point", bar->elements);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The coefficients of (omega dt)^2, ^4 and ^6 in the stepper's relative error of frequency, from the series of log R(i omega dt) */
static PetscErrorCode TemporalDispersion(TS ts, PetscReal terms[3])
{
  const PetscReal *A, *b;
  PetscReal        x[8] = {1, 1, 1, 1, 1, 1, 1, 1}, R[8] = {1}, logR[8] = {0};
  PetscInt         s;

  PetscFunctionBeginUser;
  PetscCall(TSDSSIGetTableau(ts, &s, &A, &b, NULL));
  for (PetscInt k = 1; k < 8; k++) {
    for (PetscInt i = s - 1; i >= 0; i--) {
      R[k] += b[i] * x[i];
      x[i] *= A[i * s + i];
      for (PetscInt j = 0; j < i; j++) x[i] += A[i * s + j] * x[j];
    }
    logR[k] = R[k];
    for (PetscInt j = 1; j < k; j++) logR[k] -= j * logR[j] * R[k - j] / k;
  }
  terms[0] = -logR[3];
  terms[1] = logR[5];
  terms[2] = -logR[7];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The mesh's error of frequency is a like series in omega dx / c. The first power that either has cancels if its two signs differ. */
static PetscErrorCode OptimalCFL(TS ts, Bar *bar)
{
  const PetscReal best = bar->degree == 1 ? 0.5 : 1.0 / 3, r = PetscAbsReal(bar->r - best) < 1e-4 ? best : bar->r;
  const PetscReal series[2][3] = {
    {(r - best) / 12, (20 * r * r - 20 * r + 1) / 1920, (((1400 * r - 2100) * r + 546) * r - 3) / 967680},
    {0, (r - best) / 960, -(63 * r * r + 25) / 2419200},
  };
  const PetscReal *mesh = series[bar->degree - 1], negligible = 1e-9;
  PetscReal        step[3];
  PetscInt         k = 0;
  const char      *reason;

  PetscFunctionBeginUser;
  PetscCall(TemporalDispersion(ts, step));
  while (k < 2 && mesh[k] == 0 && PetscAbsReal(step[k]) < negligible) k++;
  if (mesh[k] == 0) reason = "comes from the stepper alone; raise its order, or change -r or -degree";
  else if (PetscAbsReal(step[k]) < negligible) reason = "comes from the mesh alone; try -r 0.5 with linear elements, -r 0.33333 with quadratic ones, or a lower order";
  else if (mesh[k] * step[k] > 0) reason = "has the same sign for the mesh and the stepper; change -r or the scheme";
  else {
    bar->cfl = PetscPowReal(-mesh[k] / step[k], 0.5 / (k + 1));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  SETERRQ(PETSC_COMM_WORLD, PETSC_ERR_ARG_INCOMP, "-cfl optimal: no optimum exists, since the leading dispersion error, of order %" PetscInt_FMT ", %s", 2 * k + 2, reason);
}

/* The unknowns run from the loaded end to the last node before the fixed one. */
static PetscErrorCode Assemble(Bar *bar)
{
  static const PetscReal stiffness[2][9]  = {{3, -3, -3, 3}, {7, -8, 1, -8, 16, -8, 1, -8, 7}};
  static const PetscReal consistent[2][9] = {{10, 5, 5, 10}, {4, 2, -1, 2, 16, 2, -1, 2, 4}};
  static const PetscReal lumped[2][9]     = {{15, 0, 0, 15}, {5, 0, 0, 0, 20, 0, 0, 0, 5}};
  const PetscInt         p = bar->degree, n = p * bar->elements;
  const PetscReal        dx = LENGTH / bar->elements;
  PetscScalar            k[9], m[9];
  PetscInt               first, last;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < 9; i++) {
    k[i] = MODULUS / (3 * dx) * stiffness[p - 1][i];
    m[i] = DENSITY * dx / 30 * (bar->r * consistent[p - 1][i] + (1 - bar->r) * lumped[p - 1][i]);
  }
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, 5, NULL, 4, NULL, &bar->K));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, n, 5, NULL, 4, NULL, &bar->M));
  PetscCall(MatGetOwnershipRange(bar->K, &first, &last));
  for (PetscInt e = (first + p - 1) / p; e * p < last; e++) {
    PetscInt nodes[3];

    for (PetscInt a = 0; a < 3; a++) nodes[a] = e * p + a < n ? e * p + a : -1;
    PetscCall(MatSetValues(bar->K, p + 1, nodes, p + 1, nodes, k, ADD_VALUES));
    PetscCall(MatSetValues(bar->M, p + 1, nodes, p + 1, nodes, m, ADD_VALUES));
  }
  PetscCall(MatAssemblyBegin(bar->K, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(bar->K, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyBegin(bar->M, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(bar->M, MAT_FINAL_ASSEMBLY));
  PetscCall(MatCreateVecs(bar->K, &bar->load, &bar->probe));
  PetscCall(VecSetValue(bar->load, 0, FORCE, INSERT_VALUES));
  PetscCall(VecSetValue(bar->probe, n / 2, 1, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(bar->load));
  PetscCall(VecAssemblyEnd(bar->load));
  PetscCall(VecAssemblyBegin(bar->probe));
  PetscCall(VecAssemblyEnd(bar->probe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Residual(TS ts, PetscReal t, Vec U, Vec V, Vec A, Vec F, void *ctx)
{
  const Bar *bar = (const Bar *)ctx;

  PetscFunctionBeginUser;
  PetscCall(MatMult(bar->M, A, F));
  PetscCall(MatMultAdd(bar->K, U, F, F));
  PetscCall(VecAXPY(F, -1, bar->load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(TS ts, PetscReal t, Vec U, Vec V, Vec A, PetscReal shiftV, PetscReal shiftA, Mat J, Mat P, void *ctx)
{
  const Bar *bar = (const Bar *)ctx;

  PetscFunctionBeginUser;
  PetscCall(MatCopy(bar->K, P, SAME_NONZERO_PATTERN));
  PetscCall(MatAXPY(P, shiftA, bar->M, SAME_NONZERO_PATTERN));
  if (J != P) {
    PetscCall(MatAssemblyBegin(J, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(J, MAT_FINAL_ASSEMBLY));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The front passes the mid-point four times in a period: out, back from the fixed end, out again, and back. */
static PetscReal ExactVelocity(PetscReal t)
{
  static const PetscReal levels[] = {0, 1, 0, -1};

  return levels[(PetscInt64)(t * SPEED / LENGTH + 0.5) % 4] * FORCE / (DENSITY * SPEED);
}

static PetscErrorCode Monitor(TS ts, PetscInt step, PetscReal t, Vec U, void *ctx)
{
  Bar      *bar = (Bar *)ctx;
  PetscReal velocity;
  Vec       V;

  PetscFunctionBeginUser;
  PetscCall(TS2GetSolution(ts, NULL, &V));
  PetscCall(VecDotRealPart(V, bar->probe, &velocity));
  bar->error += PetscSqr(velocity - ExactVelocity(t));
  bar->norm += PetscSqr(ExactVelocity(t));
  if (bar->history) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%.6e %12.5e %12.5e\n", (double)t, (double)velocity, (double)ExactVelocity(t)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateTS(Bar *bar, TS *ts)
{
  Mat  J;
  Vec  U, V;
  SNES snes;
  KSP  ksp;
  PC   pc;

  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(bar->K, MAT_COPY_VALUES, &J));
  PetscCall(MatCreateVecs(J, &U, &V));
  PetscCall(TSCreate(PETSC_COMM_WORLD, ts));
  PetscCall(TSSetType(*ts, TSDSSI));
  PetscCall(TSSetI2Function(*ts, NULL, Residual, bar));
  PetscCall(TSSetI2Jacobian(*ts, J, J, Jacobian, bar));
  PetscCall(TS2SetSolution(*ts, U, V));
  PetscCall(TSMonitorSet(*ts, Monitor, bar, NULL));
  PetscCall(TSSetMaxTime(*ts, 4 * LENGTH / SPEED));
  PetscCall(TSSetExactFinalTime(*ts, TS_EXACTFINALTIME_STEPOVER));
  PetscCall(TSGetSNES(*ts, &snes));
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCREDUNDANT));
  PetscCall(TSSetFromOptions(*ts));
  PetscCall(MatDestroy(&J));
  PetscCall(VecDestroy(&U));
  PetscCall(VecDestroy(&V));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Bar       bar;
  TS        ts;
  PetscReal error;

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(TSDSSIRegister());
  PetscCall(ReadOptions(&bar));
  PetscCall(Assemble(&bar));
  PetscCall(CreateTS(&bar, &ts));
  if (bar.optimal) PetscCall(OptimalCFL(ts, &bar));
  PetscCall(TSSetTimeStep(ts, bar.cfl * LENGTH / bar.elements / SPEED));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "# CFL %.12f\n", (double)bar.cfl));
  if (bar.history) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "# t, velocity, exact velocity\n"));
  PetscCall(TSSolve(ts, NULL));
  error = bar.norm > 0 ? PetscSqrtReal(bar.error / bar.norm) : 0;
  if (bar.norm > 0) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "# Error %.4e\n", (double)error));
  PetscCheck(error <= bar.tolerance, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED, "The error exceeds -error_tol %g", (double)bar.tolerance);

  PetscCall(TSDestroy(&ts));
  PetscCall(MatDestroy(&bar.M));
  PetscCall(MatDestroy(&bar.K));
  PetscCall(VecDestroy(&bar.load));
  PetscCall(VecDestroy(&bar.probe));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST
  1: -ts_dssi_rho 0.8 -cfl optimal -error_tol 0.06
  2: -degree 2 -r 0.33333 -elements 25 -ts_dssi_s 6 -ts_dssi_rho 0 -cfl optimal -error_tol 0.1
TEST*/
