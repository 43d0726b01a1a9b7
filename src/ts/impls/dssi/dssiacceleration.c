/*
  The highest derivative, for output.

  Equilibrium gives it accurately on resolved modes, but multiplies the error of u by the stiffness on stiff ones, and
  says nothing where there is no mass. Differences of past steps serve those well, at low order. So we start from the
  differences, and solve sub-steps that stay at the current state. Each gains an order on the resolved modes, and adds
  the same wrong amount on the stiff ones, which one more solve measures and takes off.
*/
#include <petsc/private/snesimpl.h>
#include "dssiimpl.h"

/* Improves K by the given number of orders */
static PetscErrorCode Refine(TS ts, PetscReal t, Vec U, Vec V, PetscInt orders, Vec K, Vec work)
{
  DSSIEquation *eq = &DSSI(ts)->equation;
  PetscBool     converged;

  PetscFunctionBegin;
  PetscCall(VecCopy(K, work));
  for (PetscInt i = 0; i <= orders; i++) {
    if (i == orders) PetscCall(VecCopy(work, K));
    PetscCall(VecCopy(U, eq->X));
    if (V) PetscCall(VecCopy(V, eq->fine.V));
    PetscCall(TSDSSISolveForOutput(ts, t, work, &converged));
    PetscCheck(converged, PetscObjectComm((PetscObject)ts), PETSC_ERR_NOT_CONVERGED, "A solve for the acceleration failed at time %g: check that the state is consistent, or use a smaller step", (double)t);
  }
  PetscCall(VecAXPBY(K, -(PetscReal)orders, (PetscReal)orders + 1, work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The derivative at t of the line or parabola through the last steps */
static PetscErrorCode Difference(TS ts, PetscReal t, Vec K)
{
  TS_DSSI          *dssi = DSSI(ts);
  const DSSIRecord *last = dssi->last.h > 0 ? &dssi->last : &dssi->previous, *previous = &dssi->previous;
  const PetscBool   two = (PetscBool)(last != previous && previous->h > 0);
  const PetscReal   x   = two ? (2 * (t - last->t) - last->h) / (last->h + previous->h) : 0;

  PetscFunctionBegin;
  PetscCall(TSDSSICombine(K, NULL, dssi->scheme.s, 1 + x, dssi->scheme.b, last->K));
  if (two) PetscCall(TSDSSICombine(K, K, dssi->scheme.s, -x, dssi->scheme.b, previous->K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without a past, equilibrium must hold on every mode that has mass: the step shrinks until the result settles. */
static PetscErrorCode Equilibrate(TS ts, PetscReal t, Vec U, Vec V, Vec K)
{
  TS_DSSI  *dssi = DSSI(ts);
  Vec      *work = dssi->trials;
  PetscReal norm, change, before = PETSC_MAX_REAL;

  PetscFunctionBegin;
  PetscCheck(ts->time_step > 0, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_OUTOFRANGE, "The initial acceleration needs a positive time step as its scale: call TSSetTimeStep()");
  PetscCall(VecZeroEntries(K));
  dssi->equation.shift = 1 / ts->time_step;
  for (PetscInt i = 0; i < 8; i++) {
    PetscCall(VecZeroEntries(work[1]));
    dssi->equation.shift *= 30;
    dssi->solver.inspected = PETSC_FALSE;
    PetscCall(Refine(ts, t, U, V, 3, work[1], work[0]));
    PetscCall(VecWAXPY(work[0], -1, K, work[1]));
    PetscCall(VecNorm(work[1], NORM_2, &norm));
    PetscCall(VecNorm(work[0], NORM_2, &change));
    /* On massless rows rounding errors grow as the step shrinks */
    if (change > before * norm && before < 1e-2) break;
    PetscCall(VecCopy(work[1], K));
    if (change <= 1e-5 * norm) break;
    before = change / norm;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The user's lag must not keep the matrix of so small a step for the run. */
static PetscErrorCode ComputeInitial(TS ts, PetscReal t, Vec U, Vec V, Vec K)
{
  SNES            snes   = ts->snes;
  const PetscInt  lags[] = {snes->lagjacobian, snes->lagpreconditioner}, counts[] = {snes->jac_iter, snes->pre_iter};
  const PetscReal shift = DSSI(ts)->equation.shift;
  PetscErrorCode  ierr;

  PetscFunctionBegin;
  PetscCall(TSDSSIForget(ts));
  snes->lagjacobian = snes->lagpreconditioner = 1;
  ierr                                        = Equilibrate(ts, t, U, V, K);
  snes->lagjacobian                           = lags[0] == -1 ? -2 : lags[0];
  snes->lagpreconditioner                     = lags[1] == -1 ? -2 : lags[1];
  snes->jac_iter                              = ts->steps ? 0 : counts[0];
  snes->pre_iter                              = ts->steps ? 0 : counts[1];
  DSSI(ts)->equation.shift                    = shift;
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At a state within the last step, or at the current one */
PetscErrorCode TSDSSIComputeAcceleration(TS ts, PetscReal t, Vec U, Vec V, Vec K)
{
  TS_DSSI          *dssi = DSSI(ts);
  const DSSIRecord *last = dssi->last.h > 0 ? &dssi->last : &dssi->previous;

  PetscFunctionBegin;
  if (!dssi->trials) PetscCall(VecDuplicateVecs(U, 2, &dssi->trials));
  if (ts->steps > 0 && last->h > 0 && t >= last->t && t <= last->t + last->h) {
    PetscCall(Difference(ts, t, K));
    PetscCall(Refine(ts, t, U, V, PetscMax(1, dssi->scheme.order - 1), K, dssi->trials[0]));
  } else PetscCall(ComputeInitial(ts, t, U, V, K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSDSSIGetAcceleration - Computes the acceleration at the current state, or the time derivative for a first-order system

  Collective

  Input Parameter:
. ts - the `TS`

  Output Parameter:
. A - a vector like the solution, to hold the result

  Level: intermediate

  Notes:
  Call it between steps: from a monitor or a post-step callback, or before or after `TSSolve()`. It takes p solves with
  the step's own matrix, for a scheme of order p, and does not change the trajectory.

  The result has order p on resolved modes. On stiff, prescribed and massless unknowns it is a difference of velocities.

  Before the first step it is the consistent initial acceleration, which takes a few set-ups of its own.

.seealso: `TSDSSI`, `TS2GetSolution()`, `TSDSSIInterpolate()`
@*/
PetscErrorCode TSDSSIGetAcceleration(TS ts, Vec A)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscValidHeaderSpecific(A, VEC_CLASSID, 2);
  PetscCall(TSDSSICheckType(ts));
  PetscCheck(A != ts->vec_sol && A != ts->vec_dot, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_IDN, "The acceleration needs a vector of its own, not one of the solution's");
  PetscCheck(!DSSI(ts)->stepping, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_WRONGSTATE, "The acceleration is not available within a step: ask in a monitor or a post-step callback");
  PetscCall(TSSetUp(ts));
  PetscCall(TSDSSIPrepare(ts));
  PetscCall(TSDSSIComputeAcceleration(ts, ts->ptime, ts->vec_sol, ts->vec_dot, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
