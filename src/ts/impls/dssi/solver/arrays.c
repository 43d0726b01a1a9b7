/* For loops over the local entries of several vectors. A NULL vector has a NULL array. */
#include "solver.h"

PetscErrorCode DSSIGetArrays(PetscInt n, const Vec X[], const PetscScalar *x[])
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < n; k++) x[k] = NULL;
  for (PetscInt k = 0; k < n; k++)
    if (X[k]) PetscCall(VecGetArrayRead(X[k], &x[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSIRestoreArrays(PetscInt n, const Vec X[], const PetscScalar *x[])
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < n; k++)
    if (X[k]) PetscCall(VecRestoreArrayRead(X[k], &x[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
