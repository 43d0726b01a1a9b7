#include "masses.h"

PetscErrorCode MassesRead(Vec X, PetscReal x[2])
{
  const PetscScalar *values;
  PetscInt           n;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(X, &n));
  PetscCall(VecGetArrayRead(X, &values));
  for (PetscInt i = 0; i < 2; i++) x[i] = i < n ? PetscRealPart(values[i]) : 0;
  PetscCall(VecRestoreArrayRead(X, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MassesWrite(Vec X, const PetscReal x[2])
{
  PetscScalar *values;
  PetscInt     n;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(X, &n));
  PetscCall(VecGetArrayWrite(X, &values));
  for (PetscInt i = 0; i < PetscMin(n, 2); i++) values[i] = x[i];
  PetscCall(VecRestoreArrayWrite(X, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MassesGetState(TS ts, PetscReal u[2], PetscReal v[2])
{
  Vec U, V;

  PetscFunctionBeginUser;
  PetscCall(TS2GetSolution(ts, &U, &V));
  PetscCall(MassesRead(U, u));
  PetscCall(MassesRead(V, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MassesResidual(TS ts, PetscReal t, Vec U, Vec V, Vec A, Vec F, void *ctx)
{
  const Masses *m    = (const Masses *)ctx;
  PetscReal     u[2] = {0}, v[2] = {0}, f[2] = {0};

  PetscFunctionBeginUser;
  PetscCall(MassesRead(U, u));
  PetscCall(MassesRead(V, v));
  PetscCall(MassesRead(A, f));
  for (PetscInt i = 0; i < 2; i++) f[i] += m->C[i][0] * v[0] + m->C[i][1] * v[1] + m->K[i][0] * u[0] + m->K[i][1] * u[1];
  if (m->load) f[0] -= m->load(t);
  PetscCall(MassesWrite(F, f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MassesJacobian(TS ts, PetscReal t, Vec U, Vec V, Vec A, PetscReal shiftV, PetscReal shiftA, Mat J, Mat P, void *ctx)
{
  const Masses *m = (const Masses *)ctx;

  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < m->n; i++) {
    for (PetscInt j = 0; j < m->n; j++) PetscCall(MatSetValue(P, i, j, (i == j ? shiftA : 0) + shiftV * m->C[i][j] + m->K[i][j], INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(P, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(P, MAT_FINAL_ASSEMBLY));
  if (J != P) {
    PetscCall(MatAssemblyBegin(J, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(J, MAT_FINAL_ASSEMBLY));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MassesCreateTS(Masses *m, TS *ts)
{
  PetscMPIInt size;
  Mat         J;
  Vec         U, V;
  SNES        snes;
  KSP         ksp;
  PC          pc;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  PetscCheck(size == 1, PETSC_COMM_WORLD, PETSC_ERR_WRONG_MPI_SIZE, "This example runs on one process only");
  PetscCall(MatCreateSeqDense(PETSC_COMM_WORLD, m->n, m->n, NULL, &J));
  PetscCall(MatCreateVecs(J, &U, &V));
  PetscCall(MassesWrite(U, m->u0));
  PetscCall(MassesWrite(V, m->v0));
  PetscCall(TSCreate(PETSC_COMM_WORLD, ts));
  PetscCall(TSSetType(*ts, TSDSSI));
  PetscCall(TSSetI2Function(*ts, NULL, MassesResidual, m));
  PetscCall(TSSetI2Jacobian(*ts, J, J, MassesJacobian, m));
  PetscCall(TS2SetSolution(*ts, U, V));
  PetscCall(TSSetExactFinalTime(*ts, TS_EXACTFINALTIME_STEPOVER));
  PetscCall(TSGetSNES(*ts, &snes));
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCLU));
  PetscCall(MatDestroy(&J));
  PetscCall(VecDestroy(&U));
  PetscCall(VecDestroy(&V));
  PetscFunctionReturn(PETSC_SUCCESS);
}
