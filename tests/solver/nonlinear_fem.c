static char help[] = "Fixed steps on the finite element problems: their counts, fixed rows under pivoting, and melting.\n";

#include "../common/fem/models.h"

/* The cost that docs/performance.md rests on, with a tenth to spare. The error is against four times as many steps. */
static PetscErrorCode Counts(void)
{
  const struct {
    int    steps;
    double error, cost;
  } budgets[NMODELS] = {
    [WALL] = {192, 8.5e-3, 4800}, [BLOCK] = {96, 4e-2, 2750}, [BEAM] = {48, 3.5e-3, 12500}, [FLOW] = {24, 1.5e-3, 1200}, [WELD] = {96, 6e-3, 4600}, [WAVE] = {48, 4.5e-2, 800},
  };

  PetscFunctionBeginUser;
  for (int i = 0; i < NMODELS; i++) {
    History   reference = {0};
    FemResult result;

    PetscCall(FemSolve(&models[i], 4 * budgets[i].steps, "", &reference, &result));
    PetscCall(FemSolve(&models[i], budgets[i].steps, "", &reference, &result));
    PetscCall(Report(Format("%s; cost %g", FemDescribe(&models[i], "", &result), result.cost)));
    ExpectBelow(result.error, budgets[i].error);
    ExpectBelow(result.cost, budgets[i].cost);
    PetscCall(HistoryDestroy(&reference));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Pivoting leaves rounding errors in the unknowns that are fixed at zero, and those must not pass for a field that fails to converge. */
static PetscErrorCode FixedColumns(void)
{
  FemResult result;

  PetscFunctionBeginUser;
  if (!PetscDefined(HAVE_MUMPS)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(FemSolve(&models[FLOW], 1000, "-ts_max_steps 4 -pc_factor_mat_solver_type mumps", NULL, &result));
  Expect(result.finished && result.jacobians <= 8, "%s", FemDescribe(&models[FLOW], "with MUMPS", &result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Latent heat folds the equation of a sub-step, so that halving an update stalls. The reference is PETSc's TSBDF. */
static PetscErrorCode Melting(void)
{
  History   reference = {0};
  FemResult result;

  PetscFunctionBeginUser;
  PetscCall(FemSolve(&models[WELD], 400, "-ts_type bdf -keep 4", &reference, &result));
  for (int steps = 48; steps <= 128; steps += 16)
    for (int i = 0; i < 2; i++) {
      const char *const options = i ? "-ts_dssi_rho 0.5" : "-ts_dssi_rho 0";

      PetscCall(FemSolve(&models[WELD], steps, options, &reference, &result));
      PetscCall(Report(FemDescribe(&models[WELD], options, &result)));
      ExpectBelow(result.error, 0.05);
    }
  PetscCall(HistoryDestroy(&reference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Counts, FixedColumns, Melting)

/*TEST
  1 optimised real:
TEST*/
