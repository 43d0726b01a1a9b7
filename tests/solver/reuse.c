static char help[] = "One set-up serves all sub-steps, and a kept Jacobian never changes the answer.\n";

#include "../common/grid.h"
#include "../common/problems.h"

#define LINEAR "-linear"
#define CG     "-ksp_type cg -pc_type jacobi"

static PetscErrorCode Count(const char name[], int *count)
{
  PetscLogEvent      event;
  PetscEventPerfInfo info;

  PetscFunctionBeginUser;
  PetscCall(PetscLogEventGetId(name, &event));
  PetscCall(PetscLogEventGetPerfInfo(0, event, &info));
  *count = info.count - *count;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From PETSc's own log. A nested solver would add to it, so the direct one is a single block. */
static PetscErrorCode ExpectEvents(Grid *grid, const char options[], int setups, int solves, int residuals)
{
  const char *const names[]  = {"PCSetUp", "SNESJacobianEval", "KSPSolve", "SNESFunctionEval"};
  int               counts[] = {0, 0, 0, 0};
  GridResult        result;

  PetscFunctionBeginUser;
  for (int i = 0; i < 4; i++) PetscCall(Count(names[i], &counts[i]));
  PetscCall(GridSolve(grid, 0.05, 1, options, &result));
  for (int i = 0; i < 4; i++) PetscCall(Count(names[i], &counts[i]));
  Expect(counts[0] == setups && counts[1] == setups && counts[2] == solves && (!residuals || counts[3] == residuals), "%s: %d set-ups, %d Jacobians, %d solves, %d residuals", options, counts[0], counts[1], counts[2], counts[3]);
  ExpectEqual(result.setups, setups);
  ExpectEqual(result.solves, solves);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ConstantOperator(void)
{
  const char *const solvers[] = {"-pc_type lu", "-pc_type lu " LINEAR, "-pc_type lu -ksp_type gmres", "-pc_type lu -snes_type ksponly", CG, CG " " LINEAR, CG " -ksp_rtol 1e-6", CG " -ksp_guess_type fischer"};
  PetscMPIInt       size;

  PetscFunctionBeginUser;
  PetscCall(PetscLogDefaultBegin());
  PetscCall(SNESInitializePackage());
  PetscCall(KSPInitializePackage());
  PetscCall(PCInitializePackage());
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  for (int order = 1; order <= 2; order++) {
    Grid grid = {.order = order, .cells = 40, .damping = 0.1, .moving = 0.3};

    for (size_t i = size > 1 ? 4 : 0; i < PETSC_STATIC_ARRAY_LENGTH(solvers); i++) {
      for (int s = 2; s <= 8; s += 2) PetscCall(ExpectEvents(&grid, Format("%s -ts_dssi_s %d", solvers[i], s), 1, 20 * s, 40 * s));
      PetscCall(ExpectEvents(&grid, Format("%s -ts_dssi_reuse step", solvers[i]), 20, 80, 160));
    }
    PetscCall(ExpectEvents(&grid, CG " " LINEAR " -ts_dssi_reuse none", 80, 80, 80));
    PetscCall(ExpectEvents(&grid, CG " " LINEAR " -snes_lag_jacobian -2", 1, 80, 80));
    PetscCall(ExpectEvents(&grid, CG " " LINEAR " -snes_lag_jacobian 8 -snes_lag_jacobian_persists", 10, 80, 80));
    /* The sum of the steps misses the final time by rounding, which is no reason to interpolate */
    PetscCall(ExpectEvents(&grid, CG " -ts_exact_final_time interpolate", 1, 80, 160));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double Slowly(double t)
{
  return 1 + 0.5 * sin(3 * t);
}

static double Halfway(double t)
{
  return t < 0.5 ? 1 : 1 + 4 * (t - 0.5);
}

static double Abruptly(double t)
{
  return t < 0.52 ? 1 : 1000;
}

static double Softens(double t)
{
  return t < 0.52 ? 1e6 : 1;
}

/* Within one step, and over by its last sub-step */
static double Briefly(double t)
{
  return t > 0.5 && t < 0.525 ? 30 : 1;
}

static PetscErrorCode VaryingOperator(void)
{
  double (*const laws[])(double) = {Slowly, Halfway, Abruptly, Softens, Briefly};
  const char *const modes[]      = {LINEAR, "", LINEAR " -ts_dssi_reuse step", "-snes_type ksponly", "-snes_type newtontr", LINEAR " " CG, CG " -snes_error_if_not_converged -ksp_error_if_not_converged"};

  PetscFunctionBeginUser;
  for (int order = 1; order <= 2; order++)
    for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(laws); i++) {
      Grid       grid = {.order = order, .cells = 20, .moving = 0.3, .stiffness = laws[i]};
      GridResult fresh, kept;

      PetscCall(GridSolve(&grid, 0.05, 1, LINEAR " -ts_dssi_reuse none", &fresh));
      for (size_t j = 0; j < PETSC_STATIC_ARRAY_LENGTH(modes); j++) {
        PetscCall(GridSolve(&grid, 0.05, 1, modes[j], &kept));
        Expect(fabs(kept.u - fresh.u) + fabs(kept.v - fresh.v) < 1e-8 + (j < 4 ? 0 : 1e-2) * (fresh.u + fresh.v), "order %d, law %zu, %s: errors %g, %g against %g, %g", order, i, modes[j], kept.u, kept.v, fresh.u, fresh.v);
      }
      /* Rows of a huge scale must not hide the change in the others */
      grid.penalty = 1e20;
      PetscCall(GridSolve(&grid, 0.05, 1, LINEAR, &kept));
      ExpectSameErrors(kept, fresh, 1e-8);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One of two springs breaks, and its faint load starts to move it */
static void BreakingResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  f[0] = a[0] + u[0];
  f[1] = a[1] + (t < 0.52 ? 1e9 : 0) * u[1] - 1e-3;
}

static PetscErrorCode LocalChange(void)
{
  const char *const modes[] = {"", LINEAR, CG, CG " " LINEAR};
  Problem           problem = {.n = 2, .order = 2, .residual = BreakingResidual, .start = {.u = {1, 1e-12}}};
  Result            fresh, kept;

  PetscFunctionBeginUser;
  PetscCall(ProblemSolve(&problem, 0.05, 1, LINEAR " -ts_dssi_reuse none", &fresh));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(modes); i++) {
    PetscCall(ProblemSolve(&problem, 0.05, 1, modes[i], &kept));
    Expect(fabs(kept.end.u[1] / fresh.end.u[1] - 1) < 1e-4, "%s: %g against %g", modes[i], kept.end.u[1], fresh.end.u[1]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solver's error must be a small share of the time error */
#define ExpectSameRun(kept, fresh) ExpectSameErrors(kept, fresh, 0.01 * ((fresh).u + (fresh).v))

static PetscErrorCode Nonlinear(void)
{
  Grid       mild = {.order = 2, .cells = 20, .cubic = 5}, harsh = {.order = 1, .cells = 20, .cubic = 1e4};
  GridResult fresh, kept;

  PetscFunctionBeginUser;
  PetscCall(GridSolve(&mild, 0.05, 2, "-ts_dssi_reuse none -snes_rtol 1e-12", &fresh));
  PetscCall(GridSolve(&mild, 0.05, 2, "-ts_dssi_reuse step", &kept));
  ExpectSameRun(kept, fresh);
  ExpectEqual(kept.setups, kept.steps);
  PetscCall(GridSolve(&mild, 0.05, 2, "", &kept));
  ExpectSameRun(kept, fresh);
  ExpectBelow(kept.setups, 4);
  /* The Jacobian changes a thousandfold as u passes through zero */
  PetscCall(GridSolve(&harsh, 0.4, 4, "-ts_dssi_reuse none -snes_rtol 1e-12", &fresh));
  PetscCall(GridSolve(&harsh, 0.4, 4, "-snes_error_if_not_converged", &kept));
  ExpectSameRun(kept, fresh);
  ExpectEqual(kept.steps, 10);
  ExpectBelow(kept.setups, fresh.setups - 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc leaves an RHSFunction without a Jacobian out of the matrix, so one solve would be wrong. */
static PetscErrorCode IncompleteJacobian(void)
{
  Grid       grid = {.order = 1, .cells = 20, .cubic = 2};
  GridResult whole, part;
  TS         ts;

  PetscFunctionBeginUser;
  PetscCall(GridSolve(&grid, 0.05, 1, "", &whole));
  grid.split = 2;
  PetscCall(GridSolve(&grid, 0.05, 1, "-snes_type ksponly", &part));
  ExpectSameRun(part, whole);
  PetscCall(GridCreate(&grid, 0.05, 1, "-snes_type ksponly -ts_dssi_reuse none", &ts));
  ExpectError(TSSolve(ts, NULL), "TSSetRHSJacobian");
  PetscCall(TestDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solver's settings are the user's again after each solve, and theirs win */
static PetscErrorCode UserSettings(void)
{
  Grid       grid = {.order = 2, .cells = 40, .cubic = 5};
  GridResult loose, tight;
  TS         ts;
  SNES       snes;
  KSP        ksp;
  PetscInt   lag;
  PetscReal  rtol, atol;

  PetscFunctionBeginUser;
  PetscCall(GridCreate(&grid, 0.05, 0.2, CG, &ts));
  PetscCall(TSSolve(ts, NULL));
  PetscCall(TSGetSNES(ts, &snes));
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(SNESGetLagJacobian(snes, &lag));
  PetscCall(KSPGetTolerances(ksp, &rtol, &atol, NULL, NULL));
  Expect(lag == 1 && rtol == 1e-5 && atol == 1e-50, "The solver's settings have changed");
  PetscCall(TestDestroy(&ts));
  PetscCall(GridSolve(&grid, 0.05, 1, "-snes_rtol 0.1", &loose));
  ExpectEqual(loose.solves, 80);
  PetscCall(GridSolve(&grid, 0.05, 1, "-snes_rtol 1e-13", &tight));
  ExpectBelow(160, tight.solves);
  /* Newton makes up for a loose Krylov solver */
  PetscCall(GridSolve(&grid, 0.05, 1, CG " -ksp_rtol 0.05", &loose));
  ExpectSameRun(loose, tight);
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(ConstantOperator, VaryingOperator, LocalChange, Nonlinear, IncompleteJacobian, UserSettings)

/*TEST
  1:
  2 optimised:
TEST*/
