/*
  What a TSTrajectory stores of a step.

  It asks TSGetStages(), as users do. They get the displacements of the sub-steps, but an adjoint needs the step's record, with the velocity in it.
  PETSc has no hook that tells the two apart, so the trajectory's own methods are called from ours.

  A trajectory in memory also takes steps again, from what it has kept of the TS's solution vector. While it is at work, that vector is replaced by
  a *packed* one, with all that a step starts from: u, v, and for the stiff nodes the last K. So its memory follows its checkpoints.
*/
#include "dssiimpl.h"

typedef PetscErrorCode SetFn(TSTrajectory, TS, PetscInt, PetscReal, Vec);
typedef PetscErrorCode GetFn(TSTrajectory, TS, PetscInt, PetscReal *);

typedef enum {
  PACK,
  UNPACK,
  COMPARE
} Action;

/* For COMPARE, same becomes false if this rank's entries differ. */
static PetscErrorCode TransferPart(Vec packed, PetscInt k, Vec X, Action action, PetscBool *same)
{
  const PetscScalar *x;
  PetscScalar       *all, *y;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(X, &n));
  PetscCall(VecGetArray(packed, &all));
  if (action == UNPACK) {
    PetscCall(VecGetArray(X, &y));
    PetscCall(PetscArraycpy(y, all + k * n, n));
    PetscCall(VecRestoreArray(X, &y));
  } else {
    PetscCall(VecGetArrayRead(X, &x));
    if (action == PACK) PetscCall(PetscArraycpy(all + k * n, x, n));
    else if (*same) PetscCall(PetscArraycmp(all + k * n, x, n, same));
    PetscCall(VecRestoreArrayRead(X, &x));
  }
  PetscCall(VecRestoreArray(packed, &all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* K is packed from the last step, and unpacked into the step's work vector. */
static PetscErrorCode Transfer(TS ts, Action action)
{
  DSSIStep       step    = DSSI(ts)->step;
  Vec           *packed  = &DSSI(ts)->storage.packed;
  const PetscInt count   = step->order + step->method.scheme.first;
  Vec            parts[] = {ts->vec_sol, ts->vec_dot, NULL};
  PetscInt       n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(ts->vec_sol, &n));
  if (!*packed) PetscCall(VecCreateMPI(PetscObjectComm((PetscObject)ts), count * n, PETSC_DETERMINE, packed));
  parts[step->order] = action == PACK ? step->last.K[step->last.method->scheme.n - 1] : step->work;
  for (PetscInt k = 0; k < count; k++) PetscCall(TransferPart(*packed, k, parts[k], action, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Exchanges what the trajectory is to see of the TS with what the user is to see. The user's callbacks must not meet the packed vector. */
static void Exchange(TS ts)
{
  DSSIFacade      *other = &DSSI(ts)->storage.other;
  const DSSIFacade now   = {ts->vec_sol, DSSITSGetSavedSolution(ts), ts->numbermonitors, ts->poststep};

  ts->vec_sol = other->solution;
  DSSITSSetSavedSolution(ts, other->saved);
  ts->numbermonitors = other->monitors;
  ts->poststep       = other->poststep;
  *other             = now;
}

static PetscErrorCode Enter(TS ts)
{
  DSSIStorage *storage = &DSSI(ts)->storage;
  PetscBool    memory;

  PetscFunctionBegin;
  PetscCall(TSDSSIPrepare(ts));
  PetscCall(PetscObjectTypeCompare((PetscObject)ts->trajectory, TSTRAJECTORYMEMORY, &memory));
  PetscCall(memory ? Transfer(ts, PACK) : VecDestroy(&storage->packed));
  storage->active = PETSC_TRUE;
  storage->other  = (DSSIFacade){.solution = storage->packed, .saved = storage->packed};
  if (memory) Exchange(ts);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Leave(TS ts)
{
  DSSIStorage *storage = &DSSI(ts)->storage;

  if (ts->vec_sol == storage->packed) Exchange(ts);
  storage->active = PETSC_FALSE;
}

/* The trajectory may outlive the type, and also reads into a TS of its own. */
static PetscErrorCode IsOurs(TSTrajectory trajectory, TS ts, PetscBool *ours)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ts, TSDSSI, ours));
  if (trajectory != ts->trajectory || !trajectory->adjoint_solve_mode) *ours = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  PETSc's own two-level checkpointing plans for a number of steps, and overruns its stack if the run takes more. If the last stride is a short one, it
  also stores one step that it never takes back. Neither step is passed on. revolve has a schedule of its own, and is left alone.
*/
static PetscErrorCode FitsStrides(TS ts, PetscBool *fits)
{
  const char *const limits[]   = {"-ts_trajectory_max_cps_ram", "-ts_trajectory_max_units_ram", NULL};
  DSSIStorage      *storage    = &DSSI(ts)->storage;
  PetscObject       trajectory = (PetscObject)ts->trajectory;
  PetscBool         revolve;

  PetscFunctionBegin;
  storage->stride = 0;
  PetscCall(DSSIHasOption(trajectory, limits, &revolve));
  if (storage->packed && !(revolve && PetscDefined(HAVE_REVOLVE))) PetscCall(PetscOptionsGetInt(trajectory->options, trajectory->prefix, "-ts_trajectory_stride", &storage->stride, NULL));
  if (!ts->steps) storage->planned = (PetscInt64)PetscMin((PetscReal)ts->max_steps, PetscCeilReal((ts->max_time - ts->ptime) / ts->time_step));
  *fits = (PetscBool)(storage->stride <= 1 || (ts->steps <= storage->planned && (storage->planned % storage->stride == 0 || ts->steps + ts->trajectory->solution_only != storage->planned)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Set(TSTrajectory trajectory, TS ts, PetscInt n, PetscReal t, Vec U)
{
  SetFn         *set;
  PetscBool      ours, fits = PETSC_TRUE;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)trajectory, "TSDSSITrajectorySet_C", &set));
  PetscCall(IsOurs(trajectory, ts, &ours));
  if (!ours) PetscFunctionReturn(set(trajectory, ts, n, t, U));
  PetscCall(Enter(ts));
  ierr = FitsStrides(ts, &fits);
  if (!ierr && fits) ierr = set(trajectory, ts, n, t, ts->vec_sol == DSSI(ts)->storage.packed ? ts->vec_sol : U);
  Leave(ts);
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Before the trajectory overwrites the user's state, and before it reaches below the bottom of its stack */
static PetscErrorCode CheckAdjoint(TS ts, PetscInt n)
{
  const DSSIJournal *journal = &DSSI(ts)->adjoint->journal;
  const DSSIStorage *storage = &DSSI(ts)->storage;
  MPI_Comm           comm    = PetscObjectComm((PetscObject)ts);

  PetscFunctionBegin;
  if (!ts->adjointsetupcalled || ts->reason || !n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DSSIAdjointCheckStep(DSSI(ts)->adjoint, n - 1));
  PetscCheck(storage->stride <= 1 || (!journal->first && journal->length == storage->planned), comm, PETSC_ERR_SUP,
             "-ts_trajectory_stride needs one TSSolve() of equal steps from step 0, without events: use -ts_exact_final_time matchstep, or -ts_trajectory_type basic");
  PetscCheck(!storage->packed || !ts->trajectory->solution_only || !journal->first, comm, PETSC_ERR_SUP, "A trajectory of solutions alone must begin at step 0: after a restart, use -ts_trajectory_solution_only 0");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Get(TSTrajectory trajectory, TS ts, PetscInt n, PetscReal *t)
{
  GetFn         *get;
  PetscBool      ours;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(PetscObjectQueryFunction((PetscObject)trajectory, "TSDSSITrajectoryGet_C", &get));
  PetscCall(IsOurs(trajectory, ts, &ours));
  if (!ours) PetscFunctionReturn(get(trajectory, ts, n, t));
  PetscCall(CheckAdjoint(ts, n));
  PetscCall(Enter(ts));
  ierr = get(trajectory, ts, n, t);
  Leave(ts);
  /* The record may now be that of another step */
  DSSI(ts)->step->last.h = DSSI(ts)->step->previous.h = 0;
  PetscCall(ierr);
  if (DSSI(ts)->storage.packed) PetscCall(Transfer(ts, UNPACK));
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

/* The TSStep() of a trajectory, with the monitors and the post-step callback that it has been kept from calling */
PetscErrorCode TSDSSIRepeatStep(TS ts)
{
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCheck(ts->vec_sol == DSSI(ts)->storage.packed, PetscObjectComm((PetscObject)ts), PETSC_ERR_SUP, "TSDSSI can recompute steps only for -ts_trajectory_type memory");
  Exchange(ts);
  PetscCall(Transfer(ts, UNPACK));
  PetscCall(TSMonitor(ts, ts->steps, ts->ptime, ts->vec_sol));
  PetscCall(Transfer(ts, UNPACK));
  PetscCall(DSSIAdjointRepeatStep(DSSI(ts)->adjoint));
  PetscCall(Transfer(ts, PACK));
  ts->steps++;
  ierr = TSPostStep(ts);
  ts->steps--;
  PetscCall(ierr);
  Exchange(ts);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After a step: whether a callback had edited the state since a trajectory in memory stored it */
PetscErrorCode TSDSSIStartWasEdited(TS ts, PetscBool *edited)
{
  DSSIStep  step   = DSSI(ts)->step;
  Vec       packed = DSSI(ts)->storage.packed;
  PetscBool same   = PETSC_TRUE;

  PetscFunctionBegin;
  *edited = PETSC_FALSE;
  if (!ts->trajectory || !packed) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < step->order; k++) PetscCall(TransferPart(packed, k, k ? step->V0 : step->U0, COMPARE, &same));
  PetscCall(DSSIIsAnywhere(step, !same, edited));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSGetStages_DSSI(TS ts, PetscInt *n, Vec **Y)
{
  DSSIStorage      *storage = &DSSI(ts)->storage;
  DSSIStep          step    = DSSI(ts)->step;
  const DSSIScheme *scheme;

  PetscFunctionBegin;
  /* A trajectory in memory asks during its set-up, which is the last moment before it stores step 0 */
  PetscCall(TSDSSIWatchTrajectory(ts));
  PetscCall(TSDSSIGetScheme(ts, &scheme));
  if (!storage->active || (storage->packed && ts->vec_sol != storage->packed)) {
    if (n) *n = step->order ? step->method.scheme.s : scheme->s;
    if (Y) PetscCall(DSSIStepGetStages(step, Y));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  storage->record[0] = step->U0;
  storage->record[1] = step->V0;
  PetscCall(PetscArraycpy(storage->record + step->order, step->last.K, DSSIStepMaxStages(step)));
  if (n) *n = step->order + DSSIStepMaxStages(step);
  if (Y) *Y = storage->record;
  PetscFunctionReturn(PETSC_SUCCESS);
}
