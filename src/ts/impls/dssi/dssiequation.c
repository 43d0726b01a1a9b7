/*
  The implicit equation of a sub-step, as the SNES sees it.

  Its unknown is the displacement X, as for PETSc's other steppers, so that bounds, multigrid and the user's SNES hooks
  work. Recovering K from X alone would divide the rounding error of X by the square of the step. The derivatives are
  therefore anchored at a consistent triple (X0, V, K), which takes each correction at full precision.
*/
#include "dssiimpl.h"

static PetscErrorCode GetDerivatives(TS ts, DSSILevel level, Vec X, Vec *V, Vec *K)
{
  TS_DSSI        *dssi  = DSSI(ts);
  const PetscReal shift = dssi->equation.shift;

  PetscFunctionBegin;
  *V = level->V;
  *K = level->K;
  if (dssi->equation.atanchor) PetscFunctionReturn(PETSC_SUCCESS);
  *V = level->work[0];
  *K = level->work[1];
  PetscCall(VecWAXPY(*K, -1, level->X0, X));
  if (dssi->order == 2) PetscCall(VecWAXPY(*V, shift, *K, level->V));
  PetscCall(VecAYPX(*K, TSDSSIPower(ts, shift), level->K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetOperatorState(SNES snes, PetscObjectState *state)
{
  Mat P;

  PetscFunctionBegin;
  *state = 0;
  PetscCall(SNESGetJacobian(snes, NULL, &P, NULL, NULL));
  if (P) PetscCall(PetscObjectStateGet((PetscObject)P, state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESTSFormFunction_DSSI(SNES snes, Vec X, Vec F, TS ts)
{
  TS_DSSI         *dssi   = DSSI(ts);
  DM               finedm = ts->dm, dm;
  Vec              Frhs   = ts->Frhs, V, K;
  DSSILevel        level;
  PetscObjectState before, after;
  PetscErrorCode   ierr;

  PetscFunctionBegin;
  PetscCall(SNESGetDM(snes, &dm));
  PetscCall(TSDSSIGetLevel(ts, dm, &level));
  PetscCall(GetDerivatives(ts, level, X, &V, &K));
  PetscCall(GetOperatorState(snes, &before));
  ts->dm = level->dm;
  if (level->Frhs) ts->Frhs = level->Frhs;
  ierr   = TSDSSIComputeFunction(ts, dssi->equation.t, X, V, K, F);
  ts->dm = finedm;
  if (level->Frhs) ts->Frhs = Frhs;
  PetscCall(ierr);
  PetscCall(GetOperatorState(snes, &after));
  if (after != before) dssi->jacobian.clobbered = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SNESTSFormJacobian_DSSI(SNES snes, Vec X, Mat J, Mat P, TS ts)
{
  TS_DSSI       *dssi   = DSSI(ts);
  DM             finedm = ts->dm, dm;
  Vec            V, K;
  DSSILevel      level;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(SNESGetDM(snes, &dm));
  PetscCall(TSDSSIGetLevel(ts, dm, &level));
  PetscCall(GetDerivatives(ts, level, X, &V, &K));
  ts->dm = level->dm;
  ierr   = TSDSSIComputeJacobian(ts, level, X, V, K, J, P);
  ts->dm = finedm;
  PetscCall(ierr);
  if (level == &dssi->equation.fine) dssi->setups++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the anchor's derivatives as a change alpha D of the displacement does */
PetscErrorCode TSDSSIMove(TS ts, PetscReal alpha, Vec D)
{
  DSSIEquation *eq = &DSSI(ts)->equation;

  PetscFunctionBegin;
  if (DSSI(ts)->order == 2) PetscCall(VecAXPY(eq->fine.V, alpha * eq->shift, D));
  PetscCall(VecAXPY(eq->fine.K, alpha * TSDSSIPower(ts, eq->shift), D));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves the anchor from X0 to X, leaving X0 undefined */
PetscErrorCode TSDSSIMoveAnchor(TS ts)
{
  DSSIEquation *eq = &DSSI(ts)->equation;

  PetscFunctionBegin;
  PetscCall(VecAXPY(eq->fine.X0, -1, eq->X));
  PetscCall(TSDSSIMove(ts, -1, eq->fine.X0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual at (X, V, K) as they stand; it needs neither X0 nor the work vectors */
PetscErrorCode TSDSSIResidual(TS ts, Vec F)
{
  DSSIEquation  *eq = &DSSI(ts)->equation;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  eq->atanchor = PETSC_TRUE;
  ierr         = SNESComputeFunction(ts->snes, eq->X, F);
  eq->atanchor = PETSC_FALSE;
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
