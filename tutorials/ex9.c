static char help[] = "A crank of rigid links: two masses on rods, which turn in line about a pin. The multipliers are the forces in the rods.\n\
At angular speed 1 those are known: 3 in the inner rod and 2 in the outer. The run fails unless it finds them.\n\n";

#include "common/tutorial.h"

/* The unknowns are x and y of each unit mass, then the force in each unit rod. Rod r joins mass r to the one before, or to the pin. */
#define N 6

static PetscScalar Along(const PetscScalar u[], PetscInt r, PetscInt d)
{
  return u[2 * r + d] - (r ? u[d] : 0);
}

static PetscErrorCode Residual(TS ts, PetscReal t, Vec U, Vec V, Vec A, Vec F, void *ctx)
{
  const PetscScalar *u;
  PetscScalar       *f;

  PetscFunctionBeginUser;
  PetscCall(VecCopy(A, F));
  PetscCall(VecGetArrayRead(U, &u));
  PetscCall(VecGetArray(F, &f));
  for (PetscInt r = 0; r < 2; r++) {
    f[4 + r] = -0.5;
    for (PetscInt d = 0; d < 2; d++) {
      f[2 * r + d] += u[4 + r] * Along(u, r, d);
      if (r) f[d] -= u[4 + r] * Along(u, r, d);
      f[4 + r] += Along(u, r, d) * Along(u, r, d) / 2;
    }
  }
  PetscCall(VecRestoreArray(F, &f));
  PetscCall(VecRestoreArrayRead(U, &u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(TS ts, PetscReal t, Vec U, Vec V, Vec A, PetscReal shiftV, PetscReal shiftA, Mat J, Mat P, void *ctx)
{
  const PetscInt     all[N]  = {0, 1, 2, 3, 4, 5};
  PetscScalar        j[N][N] = {{0}};
  const PetscScalar *u;

  PetscFunctionBeginUser;
  PetscCall(VecGetArrayRead(U, &u));
  for (PetscInt d = 0; d < 2; d++) {
    j[d][d]         = shiftA + u[4] + u[5];
    j[2 + d][2 + d] = shiftA + u[5];
    j[d][2 + d] = j[2 + d][d] = -u[5];
    j[d][4] = j[4][d] = Along(u, 0, d);
    j[d][5] = j[5][d] = -Along(u, 1, d);
    j[2 + d][5] = j[5][2 + d] = Along(u, 1, d);
  }
  PetscCall(VecRestoreArrayRead(U, &u));
  PetscCall(MatSetValues(P, N, all, N, all, j[0], INSERT_VALUES));
  PetscCall(MatAssemblyBegin(P, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(P, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  /* The forces need no initial values, but the positions and velocities must fit the rods */
  PetscScalar u[N] = {1, 0, 2, 0, 1, 1}, v[N] = {0, 1, 0, 2};
  Mat         J;
  Vec         U, V;
  TS          ts;

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(TSDSSIRegister());
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, N, N, NULL, &J));
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, N, u, &U));
  PetscCall(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, N, v, &V));
  PetscCall(TSCreate(PETSC_COMM_SELF, &ts));
  PetscCall(TSSetType(ts, TSDSSI));
  PetscCall(TSDSSISetNodes(ts, TS_DSSI_NODES_STIFF));
  PetscCall(TSDSSISetRadius(ts, 0));
  PetscCall(TSSetI2Function(ts, NULL, Residual, NULL));
  PetscCall(TSSetI2Jacobian(ts, J, J, Jacobian, NULL));
  PetscCall(TS2SetSolution(ts, U, V));
  PetscCall(TSSetTimeStep(ts, 0.02));
  PetscCall(TSSetMaxTime(ts, 6));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, U));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "Forces: %.4f %.4f\n", (double)PetscRealPart(u[4]), (double)PetscRealPart(u[5])));
  PetscCheck(PetscAbsScalar(u[4] - 3) + PetscAbsScalar(u[5] - 2) < 0.01, PETSC_COMM_SELF, PETSC_ERR_NOT_CONVERGED, "The forces are not 3 and 2: shorten the step, and keep -ts_dssi_nodes stiff");
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&U));
  PetscCall(VecDestroy(&V));
  PetscCall(MatDestroy(&J));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST
  1:
TEST*/
