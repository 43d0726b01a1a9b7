/*
  What a TSTrajectory stores of a step.

  It asks TSGetStages(), as users do. They get the displacements of the sub-steps, but an adjoint needs the step's record, with the velocity in it.
  PETSc has no hook that tells the two apart, so the trajectory's own methods are called from ours.
*/
#include "dssiimpl.h"

typedef PetscErrorCode SetFn(TSTrajectory, TS, PetscInt, PetscReal, Vec);
typedef PetscErrorCode GetFn(TSTrajectory, TS, PetscInt, PetscReal *);

/* The trajectory may outlive the type, and also reads into a TS of its own. */
static PetscErrorCode Mark(TS ts, PetscBool storing)
{
  PetscBool isdssi;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ts, TSDSSI, &isdssi));
  if (isdssi) DSSI(ts)->adjoint->storing = storing;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Set(TSTrajectory trajectory, TS ts, PetscInt n, PetscReal t, Vec U)
{
  SetFn         *set;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)trajectory, "TSDSSITrajectorySet_C", &set));
  PetscCall(Mark(ts, PETSC_TRUE));
  ierr = set(trajectory, ts, n, t, U);
  PetscCall(Mark(ts, PETSC_FALSE));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Get(TSTrajectory trajectory, TS ts, PetscInt n, PetscReal *t)
{
  GetFn         *get;
  PetscBool      isdssi;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)trajectory, "TSDSSITrajectoryGet_C", &get));
  PetscCall(Mark(ts, PETSC_TRUE));
  ierr = get(trajectory, ts, n, t);
  PetscCall(Mark(ts, PETSC_FALSE));
  /* The record may now be that of another step */
  PetscCall(PetscObjectTypeCompare((PetscObject)ts, TSDSSI, &isdssi));
  if (isdssi) DSSI(ts)->step->last.h = DSSI(ts)->step->previous.h = 0;
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSDSSIWatchTrajectory(TS ts)
{
  TSTrajectory trajectory = ts->trajectory;

  PetscFunctionBegin;
  if (!trajectory || !trajectory->adjoint_solve_mode || !trajectory->ops->set || !trajectory->ops->get || trajectory->ops->set == Set) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectComposeFunction((PetscObject)trajectory, "TSDSSITrajectorySet_C", trajectory->ops->set));
  PetscCall(PetscObjectComposeFunction((PetscObject)trajectory, "TSDSSITrajectoryGet_C", trajectory->ops->get));
  trajectory->ops->set = Set;
  trajectory->ops->get = Get;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSGetStages_DSSI(TS ts, PetscInt *n, Vec **Y)
{
  TS_DSSI          *dssi = DSSI(ts);
  DSSIStep          step = dssi->step;
  const DSSIScheme *scheme;

  PetscFunctionBegin;
  PetscCall(TSDSSIGetScheme(ts, &scheme));
  if (!dssi->adjoint->storing || !step->order) {
    if (n) *n = step->order ? step->method.scheme.s : scheme->s;
    if (Y) PetscCall(DSSIStepGetStages(step, Y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  dssi->record[0] = step->U0;
  dssi->record[1] = step->V0;
  PetscCall(PetscArraycpy(dssi->record + step->order, step->last.K, DSSIStepMaxStages(step)));
  if (n) *n = step->order + DSSIStepMaxStages(step);
  if (Y) *Y = dssi->record;
  PetscFunctionReturn(PETSC_SUCCESS);
}
