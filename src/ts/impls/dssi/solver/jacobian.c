/* Whether the Jacobian that the KSP holds is still there to keep, and forming it. */
#include "solverimpl.h"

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
  *kept = DSSIJacobianHasShift(solver);
  for (PetscInt i = 0; i < 2; i++)
    if (id[i] != jacobian->id[i] || state[i] != jacobian->state[i]) *kept = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A composite matrix claims to have a diagonal whether or not its parts do. */
static PetscErrorCode HasDiagonal(Mat P, PetscBool *has)
{
  PetscBool nest, shell, rows;
  PetscInt  m, n;
  Mat       block;

  PetscFunctionBegin;
  *has = PETSC_FALSE;
  if (P) PetscCall(MatAssembled(P, &rows));
  if (!P || !rows) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompare((PetscObject)P, MATNEST, &nest));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)P, &shell, MATSHELL, MATIS, ""));
  PetscCall(MatHasOperation(P, MATOP_GET_ROW, &rows));
  if (nest || shell || rows) PetscCall(MatHasOperation(P, MATOP_GET_DIAGONAL, has));
  if (!nest) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatNestGetSize(P, &m, &n));
  *has = (PetscBool)(m == n);
  for (PetscInt i = 0; i < m && *has; i++) {
    PetscCall(MatNestGetSubMat(P, i, i, &block));
    if (block) PetscCall(HasDiagonal(block, has));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Records that the matrices have just been formed for the equation */
PetscErrorCode DSSIJacobianKeep(DSSISolver solver)
{
  DSSIJacobian       *jacobian = &solver->jacobian;
  const DSSIEquation *eq       = solver->eq;
  const Vec           point[]  = {eq->X, eq->K, eq->V};

  PetscFunctionBegin;
  PetscCall(HasDiagonal(solver->settings.J, &solver->scale.hasdiagonal));
  PetscCall(solver->scale.hasdiagonal ? MatGetDiagonal(solver->settings.J, solver->scale.diagonal) : VecZeroEntries(solver->scale.diagonal));
  PetscCall(Identify(solver, jacobian->id, jacobian->state));
  solver->memory.rate = 0;
  jacobian->probed    = PETSC_FALSE;
  jacobian->name      = 0;
  jacobian->t         = eq->t;
  jacobian->shift     = eq->shift;
  for (PetscInt k = 0; k < 3 && jacobian->point[k]; k++) PetscCall(VecCopy(point[k], jacobian->point[k]));
  for (PetscInt k = 0; k < DSSI_CARRIED && jacobian->point[0]; k++) PetscCall(DSSIKeepVec(eq->old[k], &jacobian->old[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Readies the KSP for a solve at X, where the SNES's residual must be current. Forms the Jacobian unless one is kept. */
PetscErrorCode DSSIJacobianUpdate(DSSISolver solver, PetscBool *formed)
{
  const DSSISettings *settings = &solver->settings;
  const PetscInt      setups   = solver->setups;
  PetscBool           kept;

  PetscFunctionBegin;
  PetscCall(DSSIJacobianIsKept(solver, &kept));
  *formed = (PetscBool)!kept;
  if (kept) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SNESComputeJacobian(solver->ts->snes, solver->eq->X, settings->J, settings->P));
  PetscCall(DSSIJacobianKeep(solver));
  solver->setups = setups + 1; /* colouring does not pass through our callback */
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Brings the scale up to date for an update Y, which may be NULL. The products with the Jacobian are made once a step. */
PetscErrorCode DSSIJacobianMeasure(DSSISolver solver, Vec Y)
{
  const DSSIEquation *eq = solver->eq;

  PetscFunctionBegin;
  PetscCall(DSSIScaleMeasure(&solver->scale, 1 / eq->shift, eq->X, eq->V, eq->K, Y));
  if (!solver->jacobian.probed) PetscCall(DSSIScaleProbe(&solver->scale, solver->settings.J));
  solver->jacobian.probed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
