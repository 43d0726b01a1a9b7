static char help[] = "Adaptive steps on finite element problems: they meet their tolerance, and seldom change the step.\n";

#include "../common/fem/models.h"

/* Index 2, with the nodes that our warning recommends. The reference is PETSc's TSBDF. */
static PetscErrorCode Flow(void)
{
  const char options[] = "-ts_dssi_nodes stiff -ts_dssi_rho 0 -ts_adapt_type basic -ts_rtol 1e-3 -ts_atol 1e-4";
  History    reference = {0};
  FemResult  result;

  PetscFunctionBeginUser;
  PetscCall(FemSolve(&models[FLOW], 200, "-ts_type bdf -ts_bdf_order 4 -keep 4", &reference, &result));
  PetscCall(FemSolve(&models[FLOW], 1000, options, &reference, &result));
  PetscCall(Report(FemDescribe(&models[FLOW], options, &result)));
  ExpectBelow(result.error, 1e-3);
  ExpectBelow(result.steps, 200);
  PetscCall(HistoryDestroy(&reference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The record has a kink every few steps, and the wall yields, so that the error differs a hundredfold from step to step. The reference is TSALPHA2. */
static PetscErrorCode Wall(void)
{
  const char options[] = "-ts_adapt_type basic -ts_rtol 1e-4 -ts_atol 1e-6";
  History    reference = {0};
  FemResult  result;

  PetscFunctionBeginUser;
  PetscCall(FemSolve(&models[WALL], 9600, "-ts_type alpha2 -keep 2 -snes_rtol 1e-6", &reference, &result));
  PetscCall(FemSolve(&models[WALL], 192, options, &reference, &result));
  PetscCall(Report(FemDescribe(&models[WALL], options, &result)));
  ExpectBelow(result.error, 1e-3);
  ExpectBelow(result.jacobians, 300);
  PetscCall(HistoryDestroy(&reference));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Flow, Wall)

/*TEST
  1 optimised real:
TEST*/
