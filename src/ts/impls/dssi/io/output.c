#include "../dssiimpl.h"
PetscErrorCode TSDSSIOutputSetFromOptions(TS ts, DSSIOptionItems PetscOptionsObject)
{
  return PETSC_SUCCESS;
}
PetscErrorCode TSDSSIOutputView(TS ts, PetscViewer v)
{
  return PETSC_SUCCESS;
}
PetscErrorCode TSDSSIOutputSetUp(TS ts)
{
  return PETSC_SUCCESS;
}
PetscErrorCode TSDSSIOutputWrite(TS ts)
{
  return PETSC_SUCCESS;
}
PetscErrorCode TSDSSIOutputDestroy(TS ts)
{
  return PETSC_SUCCESS;
}
