static char help[] = "A bar of unit length, wave speed and velocity strikes a wall: for 2 units of time the force is 1, then it leaves at its old speed.\n";

#include "../common/testing.h"

#define CELLS   100
#define PENALTY 1e4

/* With lumped masses; the wall pushes on node 0 */
static PetscErrorCode I2Function(TS ts, PetscReal t, Vec U, Vec V, Vec A, Vec F, void *ctx)
{
  const PetscScalar *u, *a;
  PetscScalar       *f;

  PetscFunctionBeginUser;
  PetscCall(VecGetArrayRead(U, &u));
  PetscCall(VecGetArrayRead(A, &a));
  PetscCall(VecZeroEntries(F));
  PetscCall(VecGetArray(F, &f));
  for (int cell = 0; cell < CELLS; cell++)
    for (int k = 0; k < 2; k++) f[cell + k] += a[cell + k] / (2.0 * CELLS) + CELLS * (u[cell + k] - u[cell + 1 - k]);
  f[0] += PENALTY * PetscMin(PetscRealPart(u[0]), 0);
  PetscCall(VecRestoreArray(F, &f));
  PetscCall(VecRestoreArrayRead(A, &a));
  PetscCall(VecRestoreArrayRead(U, &u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetForce(Vec U, double *force)
{
  const PetscInt row = 0;
  PetscScalar    u;

  PetscFunctionBeginUser;
  PetscCall(VecGetValues(U, 1, &row, &u));
  *force = -PENALTY * PetscMin(PetscRealPart(u), 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode I2Jacobian(TS ts, PetscReal t, Vec U, Vec V, Vec A, PetscReal shiftV, PetscReal shiftA, Mat J, Mat P, void *ctx)
{
  const PetscScalar diagonal = shiftA / (2.0 * CELLS) + CELLS, values[] = {diagonal, -CELLS, -CELLS, diagonal};
  double            force = 0;

  PetscFunctionBeginUser;
  PetscCall(GetForce(U, &force));
  PetscCall(MatZeroEntries(P));
  for (PetscInt cell = 0; cell < CELLS; cell++) PetscCall(MatSetValues(P, 2, (PetscInt[]){cell, cell + 1}, 2, (PetscInt[]){cell, cell + 1}, values, ADD_VALUES));
  if (force > 0) PetscCall(MatSetValue(P, 0, 0, PENALTY, ADD_VALUES));
  PetscCall(Assemble(J, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ripple is the largest error of the force in the middle of the contact */
static PetscErrorCode Strike(const char options[], double *ripple, double *speed)
{
  Mat         J;
  Vec         U, V;
  TS          ts;
  PetscScalar sum;

  PetscFunctionBeginUser;
  PetscCall(PushOptions("-ksp_type preonly -pc_type lu", options));
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_WORLD, CELLS + 1, CELLS + 1, 3, NULL, &J));
  PetscCall(MatCreateVecs(J, &U, &V));
  PetscCall(VecSet(U, 0.1037));
  PetscCall(VecSet(V, -1));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetI2Function(ts, NULL, I2Function, NULL));
  PetscCall(TSSetI2Jacobian(ts, J, J, I2Jacobian, NULL));
  PetscCall(TestFinish(ts, U, V, 0.02, 10));
  *ripple = 0;
  for (int n = 1; n <= 150; n++) {
    double force = 0;

    PetscCall(TSStep(ts));
    PetscCall(GetForce(U, &force));
    if (n > 30 && n < 85) *ripple = fmax(*ripple, fabs(force - 1));
  }
  PetscCall(VecSum(V, &sum));
  *speed = PetscRealPart(sum) / (CELLS + 1);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s: force within %.2g of 1, speed %.3f\n", options, *ripple, *speed));
  PetscCall(MatDestroy(&J));
  PetscCall(VecDestroy(&U));
  PetscCall(VecDestroy(&V));
  PetscCall(TestDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Impact(void)
{
  double ripple, speed, newmark;

  PetscFunctionBeginUser;
  PetscCall(Strike("-ts_type alpha2", &newmark, &speed));
  for (int i = 0; i < 2; i++) {
    PetscCall(Strike(i ? "-ts_dssi_rho 0.5" : "-ts_dssi_rho 0", &ripple, &speed));
    ExpectBelow(ripple, PetscMin(0.01, newmark / 10));
    ExpectBelow(fabs(speed - 1), 0.03);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Impact)

/*TEST
  1:
TEST*/
