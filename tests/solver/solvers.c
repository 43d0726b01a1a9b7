static char help[] = "PETSc's solvers give the direct solver's answer, with reuse on.\n";

#include "../common/grid.h"

#define MG "-ksp_type fgmres -pc_type mg -pc_mg_levels 4 -mg_levels_ksp_type richardson -mg_levels_ksp_richardson_scale 0.6 -mg_levels_pc_type jacobi"
#define FAS \
  "-snes_type fas -snes_fas_levels 3 -fas_levels_snes_type newtonls -fas_levels_snes_max_it 1 -fas_levels_snes_linesearch_damping 0.6 -fas_levels_snes_linesearch_type basic -fas_levels_ksp_type preonly -fas_levels_pc_type jacobi -snes_max_it 200 -snes_stol 1e-12"

static PetscErrorCode Reference(Grid *grid, GridResult *result)
{
  return GridSolve(grid, 0.1, 0.6, "-ts_dssi_reuse none -snes_rtol 1e-12", result);
}

static PetscErrorCode FromOptions(void)
{
  const struct {
    const char *options;
    int         setups, iterations; /* at most: in the run, and per solve */
  } cases[] = {
    {"-snes_mf -ksp_type gmres -ksp_gmres_restart 40 -pc_type none", 3, 40},
    {"-snes_mf_operator -ksp_type gmres", 3, 4},
    {"-snes_mf_operator -ksp_type gmres -ksp_rtol 1e-9 -snes_linesearch_type cp", 3, 6},
    {"-snes_fd_color", 3, 1},
    {"-snes_fd_color -snes_type newtontr", 3, 1},
    {MG, 3, 8},
    {MG " -snes_linesearch_type cp", 3, 8},
    {MG " -pc_mg_galerkin", 3, 8},
    {"-ksp_type cg -pc_type gamg -pc_gamg_coarse_eq_limit 8", 3, 12},
    {"-ksp_type gmres -snes_ksp_ew", 3, 1},
    {"-snes_type ngmres -npc_snes_type newtonls -npc_ksp_type preonly -npc_pc_type redundant", 100, 100},
  };

  PetscFunctionBeginUser;
  for (int order = 1; order <= 2; order++) {
    Grid       grid = {.order = order, .cells = 32, .damping = 0.2, .cubic = 3, .moving = 0.3};
    GridResult reference, result;

    PetscCall(Reference(&grid, &reference));
    for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++) {
      PetscCall(GridSolve(&grid, 0.1, 0.6, cases[i].options, &result));
      Expect(fabs(result.u - reference.u) + fabs(result.v - reference.v) < 1e-6, "%s, order %d: errors %g, %g against %g, %g", cases[i].options, order, result.u, result.v, reference.u, reference.v);
      Expect(result.setups <= cases[i].setups && result.iterations <= cases[i].iterations * PetscMax(result.solves, 24), "%s, order %d: %d set-ups, %d iterations in %d solves", cases[i].options, order, (int)result.setups, (int)result.iterations,
             (int)result.solves);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Rediscretised levels, also with a right-hand side, for which the TS has only fine-sized storage; and output on top of them */
static PetscErrorCode Multilevel(void)
{
  PetscFunctionBeginUser;
  for (int order = 1; order <= 2; order++)
    for (int split = 0; split <= 1; split++) {
      Grid       grid = {.order = order, .cells = 32, .cubic = 3, .moving = 0.3, .split = split};
      GridResult reference, result;

      PetscCall(Reference(&grid, &reference));
      PetscCall(GridSolve(&grid, 0.1, 0.6, FAS, &result));
      ExpectSameErrors(result, reference, 1e-6);
      PetscCall(GridSolve(&grid, 0.1, 0.6, MG, &result));
      ExpectSameErrors(result, reference, 1e-6);
      ExpectBelow(result.iterations, 8 * result.solves);
      grid.penalty = 1e8; /* or restriction would swamp these rows at small steps */
      /* A close guess stalls at the rounding error of those rows, which must not make the step collapse. The limit cuts each stall short. */
      PetscCall(GridSolve(&grid, 0.1, 0.33, FAS " -snes_max_it 15 -ts_adapt_type basic -ts_exact_final_time interpolate", &result));
      ExpectBelow(result.u, 1e-2);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FieldSplit(void)
{
  Grid       grid = {.order = 2, .cells = 32, .cubic = 3, .moving = 0.3};
  GridResult reference, result;
  TS         ts;
  SNES       snes;
  KSP        ksp;
  PC         pc;
  Vec        U;
  PetscInt   first, end;

  PetscFunctionBeginUser;
  PetscCall(Reference(&grid, &reference));
  PetscCall(GridCreate(&grid, 0.1, 0.6, "-ksp_type fgmres -pc_type fieldsplit -pc_fieldsplit_type schur -pc_fieldsplit_schur_precondition selfp", &ts));
  PetscCall(TSGetSNES(ts, &snes));
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(TSGetSolution(ts, &U));
  PetscCall(VecGetOwnershipRange(U, &first, &end));
  for (int parity = 0; parity < 2; parity++) {
    const PetscInt start = first + (first + parity) % 2;
    IS             is;

    PetscCall(ISCreateStride(PETSC_COMM_WORLD, (end - start + 1) / 2, start, 2, &is));
    PetscCall(PCFieldSplitSetIS(pc, NULL, is));
    PetscCall(ISDestroy(&is));
  }
  PetscCall(GridFinish(&grid, &ts, &result));
  ExpectSameErrors(result, reference, 1e-6);
  ExpectBelow(result.setups, 2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShellMultiply(Mat shell, Vec X, Vec Y)
{
  Mat hidden;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(shell, &hidden));
  PetscCall(MatMult(hidden, X, Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Like many, it updates its context and never assembles the shell */
static PetscErrorCode ShellJacobian(TS ts, PetscReal t, Vec U, Vec V, Vec A, PetscReal shiftV, PetscReal shiftA, Mat J, Mat P, void *ctx)
{
  Mat hidden;

  PetscFunctionBeginUser;
  PetscCall(MatShellGetContext(J, &hidden));
  PetscCall(GridI2Jacobian(ts, t, U, V, A, shiftV, shiftA, hidden, hidden, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Shell(void)
{
  Grid       grid = {.order = 2, .cells = 32, .cubic = 3, .moving = 0.3};
  GridResult reference, result;
  TS         ts;
  DM         dm;
  Mat        hidden, shell;
  PetscInt   n;

  PetscFunctionBeginUser;
  PetscCall(Reference(&grid, &reference));
  PetscCall(GridCreate(&grid, 0.1, 0.6, "-ksp_type cg -pc_type none", &ts));
  PetscCall(TSGetDM(ts, &dm));
  PetscCall(DMCreateMatrix(dm, &hidden));
  PetscCall(MatGetLocalSize(hidden, &n, NULL));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, n, n, PETSC_DETERMINE, PETSC_DETERMINE, hidden, &shell));
  PetscCall(MatShellSetOperation(shell, MATOP_MULT, (void (*)(void))ShellMultiply));
  PetscCall(TSSetI2Jacobian(ts, shell, shell, ShellJacobian, &grid));
  PetscCall(GridFinish(&grid, &ts, &result));
  ExpectSameErrors(result, reference, 1e-6);
  ExpectBelow(result.setups, 2);
  PetscCall(MatDestroy(&shell));
  PetscCall(MatDestroy(&hidden));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The field sinks onto an obstacle at 0, and ends on it everywhere, as its load then pushes down */
static PetscErrorCode Obstacle(void)
{
  const char *const types[] = {"vinewtonrsls", "vinewtonssls"};

  PetscFunctionBeginUser;
  for (int i = 0; i < 2 && !PetscDefined(USE_COMPLEX); i++) {
    Grid      grid = {.order = 1, .cells = 16};
    TS        ts;
    Vec       U, low, high;
    PetscReal least, most;
    double    error;

    PetscCall(GridCreate(&grid, 0.05, 1, Format("-snes_type %s -snes_atol 1e-12", types[i]), &ts));
    PetscCall(TSGetSolution(ts, &U));
    PetscCall(VecDuplicate(U, &low));
    PetscCall(VecDuplicate(U, &high));
    PetscCall(VecSet(low, 0));
    PetscCall(VecSet(high, PETSC_INFINITY));
    PetscCall(TSVISetVariableBounds(ts, low, high));
    PetscCall(TSSolve(ts, NULL));
    PetscCall(GridError(&grid, 0, 1, U, &error));
    ExpectBelow(error, 1e-5);
    PetscCall(TSSetMaxTime(ts, 2.5));
    PetscCall(TSSolve(ts, NULL));
    PetscCall(VecMin(U, NULL, &least));
    PetscCall(VecMax(U, NULL, &most));
    ExpectBelow(-least, 0);
    ExpectBelow(most, 1e-6);
    PetscCall(VecDestroy(&low));
    PetscCall(VecDestroy(&high));
    PetscCall(TestDestroy(&ts));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(FromOptions, Multilevel, FieldSplit, Shell, Obstacle)

/*TEST
  1:
  2 optimised:
TEST*/
