/* The public functions that give results beyond the state. */
#include "dssiimpl.h"

static PetscErrorCode Interpolate(TS ts, PetscReal t, Vec U, Vec V)
{
  PetscFunctionBegin;
  PetscCheck(t == ts->ptime || !DSSI(ts)->stepping, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_WRONGSTATE, "There is no finished step to interpolate in: ask in a monitor or a post-step callback");
  PetscCall(DSSIOutputInterpolate(DSSI(ts)->output, t, U, V));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSInterpolate_DSSI(TS ts, PetscReal t, Vec U)
{
  return Interpolate(ts, t, U, NULL);
}

/* Takes u, v, the internal variables, the cost integral and the time back from beyond an interpolated final time, if the run has ended there */
PetscErrorCode TSDSSIReturnToFinalTime(TS ts, PetscBool *returned)
{
  const DSSIRecord *last = &DSSI(ts)->step->last;
  Vec               Q    = DSSI(ts)->step->internal.Q;

  PetscFunctionBegin;
  *returned = (PetscBool)(ts->reason > 0 && ts->exact_final_time == TS_EXACTFINALTIME_INTERPOLATE && ts->ptime > ts->max_time && last->h > 0 && last->t <= ts->max_time);
  if (!*returned) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DSSIAdjointEndAt(DSSI(ts)->adjoint, ts->max_time));
  PetscCall(Interpolate(ts, ts->max_time, ts->vec_sol, ts->vec_dot));
  if (Q) PetscCall(DSSIOutputInterpolateInternal(DSSI(ts)->output, ts->max_time, ts->vec_sol, ts->vec_dot, Q));
  ts->ptime = ts->max_time;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSDSSIInterpolate - Computes the displacement and the velocity at a time within the last step

  Collective

  Input Parameters:
+ ts - the `TS`
- t  - a time between `TSGetPrevTime()` and `TSGetTime()`

  Output Parameters:
+ U - the displacement, or `NULL`
- V - the velocity, or `NULL`; it must be `NULL` for a first-order system

  Level: intermediate

  Note:
  The result has the order of the scheme, from the first step on. The first call in a step makes further solves with the
  step's own matrix: 3 at order 4, 13 at order 6 and 31 at order 8. Under the load correction it makes at most 8, and
  with `TS_DSSI_NODES_STIFF` p - 1 more for each of u and v, at order p. They do not change the trajectory.

.seealso: `TSDSSI`, `TSInterpolate()`, `TSDSSIGetAcceleration()`
@*/
PetscErrorCode TSDSSIInterpolate(TS ts, PetscReal t, Vec U, Vec V)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscValidLogicalCollectiveReal(ts, t, 2);
  if (U) PetscValidHeaderSpecific(U, VEC_CLASSID, 3);
  if (V) PetscValidHeaderSpecific(V, VEC_CLASSID, 4);
  PetscCall(TSDSSICheckType(ts));
  PetscCheck(ts->vec_sol, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_WRONGSTATE, "There is no solution to interpolate: call TSSetSolution() first");
  PetscCheck(!V || ts->vec_dot, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_WRONG, "A first-order system has no velocity: pass NULL for V");
  PetscCall(Interpolate(ts, t, U, V));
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
  PetscCall(DSSIOutputGetAcceleration(DSSI(ts)->output, ts->ptime, ts->vec_sol, ts->vec_dot, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
