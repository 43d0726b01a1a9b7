/* The public functions for materials with state. */
#include "dssiimpl.h"

/*@C
  TSDSSISetInternalVariables - Has the scheme advance a material's internal variables, such as plastic strain, creep or damage

  Logically Collective

  Input Parameters:
+ ts     - the `TS`, of type `TSDSSI`
. Q      - the internal variables at the time of the `TS`, in any layout; `NULL` to go back to none
. update - takes one backward Euler step of the material
- ctx    - its context, or `NULL`

  Calling sequence of `update`:
+ ts   - the `TS`
. t    - the time at which that step ends
. dt   - its length
. U    - the displacement at that time
. V    - the velocity, or `NULL` for a first-order system
. Qold - the internal variables to start from, which it must not change
. Qnew - those that result; on entry a copy of `Qold`
- ctx  - the context

  Level: intermediate

  Notes:
  The residual and the Jacobian call `TSDSSIGetInternalVariables()`, and take the same step without storing it. `update` runs once for each
  converged sub-step, including those of rejected steps, of dense output and of the acceleration, so it must change nothing but `Qnew`.

  Between steps `Q` holds the state at the time of the `TS`, and may be edited. Rollbacks restore it, and checkpoints hold it; to restart, call
  this before `TSSetUp()`. `Q` is a vector on the communicator of the `TS`, or a sequential one on each rank.

  `Qold` is a combination of earlier states, and can lie slightly outside the admissible ones: damage can be under 0 or over 1. The material should
  clip it where that matters. With `TS_DSSI_NODES_STIFF` each step ends on a state that `update` returned; with other nodes it ends on a combination too.

.seealso: `TSDSSI`, `TSDSSIGetInternalVariables()`, `TSSetTransientVariable()`
@*/
PetscErrorCode TSDSSISetInternalVariables(TS ts, Vec Q, TSDSSIUpdateFn *update, void *ctx)
{
  MPI_Comm      comm;
  DSSIInternal *internal;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  if (Q) PetscValidHeaderSpecific(Q, VEC_CLASSID, 2);
  PetscCall(TSDSSICheckType(ts));
  comm     = PetscObjectComm((PetscObject)ts);
  internal = &DSSI(ts)->step->internal;
  PetscCheck(update || !Q, comm, PETSC_ERR_ARG_NULL, "Internal variables need a function that updates them: pass one");
  PetscCheck(!Q || (Q != ts->vec_sol && Q != ts->vec_dot), comm, PETSC_ERR_ARG_IDN, "The internal variables need a vector of their own, not one of the solution's");
  PetscCheck(!DSSI(ts)->stepping, comm, PETSC_ERR_ARG_WRONGSTATE, "The internal variables cannot be replaced within a step: do that in a pre-step or post-step callback");
  if (Q != internal->Q) {
    PetscCall(DSSIFilesReset(DSSI(ts)->files));
    PetscCall(DSSIOutputReset(DSSI(ts)->output));
    PetscCall(DSSIStepReset(DSSI(ts)->step));
    PetscCall(DSSISolverReset(DSSI(ts)->solver));
  }
  PetscCall(PetscObjectReference((PetscObject)Q));
  PetscCall(VecDestroy(&internal->Q));
  *internal = (DSSIInternal){.Q = Q, .update = update, .ctx = ctx};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSDSSIGetInternalVariables - Gets the state from which the residual and the Jacobian take their backward Euler step of the material

  Not Collective

  Input Parameter:
. ts - the `TS`, of type `TSDSSI`

  Output Parameters:
+ Qold - the internal variables to start from, or `NULL`; the vector is borrowed, and must not be changed
- dt   - the length of the step, or `NULL`

  Level: intermediate

  Notes:
  Ask in every call of the residual and the Jacobian: `Qold` can change between two calls for the same time. `dt` is one over the Jacobian's
  shift of the velocity, so it is the same in all sub-steps, and a linear material keeps its matrix.

  Between steps, as in a monitor, this gives the current `Q` and a `dt` of 0.

.seealso: `TSDSSI`, `TSDSSISetInternalVariables()`
@*/
PetscErrorCode TSDSSIGetInternalVariables(TS ts, Vec *Qold, PetscReal *dt)
{
  const DSSIInternal *internal;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscCall(TSDSSICheckType(ts));
  internal = &DSSI(ts)->step->internal;
  PetscCheck(internal->Q, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_WRONGSTATE, "The TS has no internal variables: call TSDSSISetInternalVariables() first");
  if (Qold) *Qold = internal->old ? internal->old : internal->Q;
  if (dt) *dt = internal->dt;
  PetscFunctionReturn(PETSC_SUCCESS);
}
