/* When the Jacobian that the KSP holds is kept, and when it is formed again. */
#include <petsc/private/snesimpl.h>
#include "dssiimpl.h"

/* MATCHSTEP changes the last steps by rounding errors */
#define SHIFT_TOLERANCE 1e-7

static PetscErrorCode Identify(TS ts, PetscObjectId id[], PetscObjectState state[])
{
  const Mat matrices[] = {ts->snes->jacobian, ts->snes->jacobian_pre};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < 2; i++) {
    id[i] = state[i] = 0;
    /* A differencing operator is moved to each new point, and is always current */
    if (!matrices[i] || (DSSI(ts)->solver.matrixfree && matrices[i] == matrices[0])) continue;
    PetscCall(PetscObjectGetId((PetscObject)matrices[i], &id[i]));
    PetscCall(PetscObjectStateGet((PetscObject)matrices[i], &state[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the matrices are still as we left them, and for the shift of the equation */
PetscErrorCode TSDSSIJacobianIsKept(TS ts, PetscBool *kept)
{
  const DSSIJacobian *jacobian = &DSSI(ts)->jacobian;
  PetscObjectId       id[2];
  PetscObjectState    state[2];

  PetscFunctionBegin;
  PetscCall(Identify(ts, id, state));
  *kept = (PetscBool)(PetscAbsReal(DSSI(ts)->equation.shift - jacobian->shift) <= SHIFT_TOLERANCE * jacobian->shift);
  for (PetscInt i = 0; i < 2; i++)
    if (id[i] != jacobian->id[i] || state[i] != jacobian->state[i]) *kept = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Records that the matrices have just been formed for the equation */
PetscErrorCode TSDSSIJacobianKeep(TS ts)
{
  TS_DSSI *dssi = DSSI(ts);

  PetscFunctionBegin;
  PetscCall(Identify(ts, dssi->jacobian.id, dssi->jacobian.state));
  dssi->jacobian.shift = dssi->equation.shift;
  dssi->tuning.step.refreshes++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Residuals are judged in units of X. Otherwise penalty rows, or a mix of units, would hide a change in the other rows. */
static PetscErrorCode UpdateScale(TS ts)
{
  DSSIJacobian *jacobian = &DSSI(ts)->jacobian;
  Mat           P        = ts->snes->jacobian_pre;
  PetscReal     smallest;

  PetscFunctionBegin;
  PetscCall(MatHasOperation(P, MATOP_GET_DIAGONAL, &jacobian->scaled));
  if (DSSI(ts)->solver.matrixfree && P == ts->snes->jacobian) jacobian->scaled = PETSC_FALSE;
  if (!jacobian->scaled) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatGetDiagonal(P, jacobian->scale));
  PetscCall(VecAbs(jacobian->scale));
  PetscCall(VecMin(jacobian->scale, NULL, &smallest));
  jacobian->scaled = (PetscBool)(smallest > 0);
  PetscCall(VecReciprocal(jacobian->scale));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Readies the KSP for a solve at X, where the SNES's residual must be current. Forms the Jacobian unless one is kept. */
PetscErrorCode TSDSSIJacobianUpdate(TS ts, PetscBool *formed)
{
  TS_DSSI       *dssi   = DSSI(ts);
  SNES           snes   = ts->snes;
  const PetscInt setups = dssi->setups;
  PetscBool      kept;

  PetscFunctionBegin;
  PetscCall(TSDSSIJacobianIsKept(ts, &kept));
  *formed = (PetscBool)!kept;
  if (!kept || dssi->solver.matrixfree) PetscCall(VecCopy(dssi->equation.X, dssi->equation.fine.X0));
  if (!kept) {
    PetscCall(SNESComputeJacobian(snes, dssi->equation.X, snes->jacobian, snes->jacobian_pre));
    PetscCall(KSPSetOperators(snes->ksp, snes->jacobian, snes->jacobian_pre));
    PetscCall(UpdateScale(ts));
    PetscCall(TSDSSIJacobianKeep(ts));
    dssi->setups = setups + 1; /* colouring does not pass through our callback */
  } else if (dssi->solver.matrixfree) {
    PetscCall(MatAssemblyBegin(snes->jacobian, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(snes->jacobian, MAT_FINAL_ASSEMBLY));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After a step: the Jacobian is stale once a sub-step costs well more than it did when the Jacobian was new. */
PetscErrorCode TSDSSIJacobianAge(TS ts)
{
  TS_DSSI    *dssi   = DSSI(ts);
  DSSITuning *tuning = &dssi->tuning;

  PetscFunctionBegin;
  if (tuning->step.refreshes) tuning->freshwork = tuning->step.work;
  tuning->stale = (PetscBool)(tuning->step.work > 3 * tuning->freshwork / 2 + 2 * dssi->scheme.s);
  PetscFunctionReturn(PETSC_SUCCESS);
}
