static char help[] = "TSResize() carries the velocity.\n";

#include "../common/grid.h"

#if defined(DSSI_HAVE_TSRESIZE)
static PetscErrorCode Decide(TS ts, PetscInt step, PetscReal t, Vec U, PetscBool *resize, void *ctx)
{
  *resize = (PetscBool)(step == 5 && ((Grid *)ctx)->cells == 32);
  return PETSC_SUCCESS;
}

/* Every other node stays, so the transfer is exact */
static PetscErrorCode Coarsen(TS ts, PetscInt n, Vec from[], Vec to[], void *ctx)
{
  Grid *grid = (Grid *)ctx;
  DM    fine, coarse;
  Mat   injection;

  PetscFunctionBeginUser;
  PetscCall(VecGetDM(from[0], &fine));
  grid->cells /= 2;
  PetscCall(GridAttach(grid, ts));
  PetscCall(TSGetDM(ts, &coarse));
  PetscCall(DMCreateInjection(coarse, fine, &injection));
  for (PetscInt i = 0; i < n; i++) {
    PetscCall(DMCreateGlobalVector(coarse, &to[i]));
    PetscCall(MatRestrict(injection, from[i], to[i]));
  }
  PetscCall(MatDestroy(&injection));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Resize(void)
{
  PetscFunctionBeginUser;
  for (int i = 0; i < 4; i++) {
    Grid       grid = {.order = 1 + i % 2, .cells = 32};
    GridResult result;
    TS         ts;

    PetscCall(GridCreate(&grid, 0.02, 0.3, "", &ts));
    PetscCall(TSSetResize(ts, (PetscBool)(i >= 2), Decide, Coarsen, &grid));
    PetscCall(GridFinish(&grid, &ts, &result));
    ExpectEqual(grid.cells, 16);
    ExpectEqual(result.steps, 15);
    ExpectBelow(result.u + result.v, 1e-5);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Resize)
#else
int main(void)
{
  (void)help;
  printf("needs PETSc 3.20\n");
  return 200;
}
#endif

/*TEST
  1:
TEST*/
