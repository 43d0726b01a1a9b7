/* Whether the Jacobian that the KSP holds is still there to keep, and forming it. */
#include "solverimpl.h"

/* MATCHSTEP changes the last steps by rounding errors */
#define SHIFT_TOLERANCE 1e-7

static PetscErrorCode Identify(DSSISolver solver, PetscObjectId id[], PetscObjectState state[])
{
  const Mat matrices[] = {solver->settings.J, solver->settings.P};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < 2; i++) {
    id[i] = state[i] = 0;
    /* A differencing operator is moved to each new point, and is always current */
    if (!matrices[i] || (solver->settings.matrixfree && matrices[i] == matrices[0])) continue;
    PetscCall(PetscObjectGetId((PetscObject)matrices[i], &id[i]));
    PetscCall(PetscObjectStateGet((PetscObject)matrices[i], &state[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the matrices are still as we left them, and for the shift of the equation */
PetscErrorCode DSSIJacobianIsKept(DSSISolver solver, PetscBool *kept)
{
  const DSSIJacobian *jacobian = &solver->jacobian;
  PetscObjectId       id[2];
  PetscObjectState    state[2];

  PetscFunctionBegin;
  PetscCall(Identify(solver, id, state));
  *kept = (PetscBool)(PetscAbsReal(solver->eq->shift - jacobian->shift) <= SHIFT_TOLERANCE * jacobian->shift);
  for (PetscInt i = 0; i < 2; i++)
    if (id[i] != jacobian->id[i] || state[i] != jacobian->state[i]) *kept = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Records that the matrices have just been formed for the equation */
PetscErrorCode DSSIJacobianKeep(DSSISolver solver)
{
  DSSIJacobian       *jacobian = &solver->jacobian;
  const DSSIEquation *eq       = solver->eq;
  const Vec           point[]  = {eq->X, eq->K, eq->V};

  PetscFunctionBegin;
  PetscCall(DSSIScaleReadDiagonal(solver));
  PetscCall(Identify(solver, jacobian->id, jacobian->state));
  jacobian->batch = solver->memory.batch;
  jacobian->t     = eq->t;
  jacobian->shift = eq->shift;
  for (PetscInt k = 0; k < 3 && jacobian->point[k]; k++) PetscCall(VecCopy(point[k], jacobian->point[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Readies the KSP for a solve at X, where the SNES's residual must be current. Forms the Jacobian unless one is kept. */
PetscErrorCode DSSIJacobianUpdate(DSSISolver solver, PetscBool *formed)
{
  const DSSISettings *settings = &solver->settings;
  const PetscInt      setups   = solver->setups;
  PetscBool           kept;
  KSP                 ksp;

  PetscFunctionBegin;
  PetscCall(DSSIJacobianIsKept(solver, &kept));
  *formed = (PetscBool)!kept;
  if (kept) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SNESComputeJacobian(solver->ts->snes, solver->eq->X, settings->J, settings->P));
  PetscCall(SNESGetKSP(solver->ts->snes, &ksp));
  PetscCall(KSPSetOperators(ksp, settings->J, settings->P));
  PetscCall(DSSIJacobianKeep(solver));
  solver->setups = setups + 1; /* colouring does not pass through our callback */
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves a differencing operator to the point of the last residual */
PetscErrorCode DSSIJacobianRebase(DSSISolver solver)
{
  PetscFunctionBegin;
  if (!solver->settings.matrixfree) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatAssemblyBegin(solver->settings.J, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(solver->settings.J, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}
