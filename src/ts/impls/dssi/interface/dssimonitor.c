/* A monitor of our own, which is PETSc's only call after the last step. It is there only while it has work, and survives TSMonitorCancel(). */
#include "dssiimpl.h"

static PetscErrorCode Work(TS ts, PetscBool *returned)
{
  DSSIFiles files = DSSI(ts)->files;

  PetscFunctionBegin;
  *returned = PETSC_FALSE;
  /* A trajectory is recomputing steps */
  if (DSSI(ts)->storage.active) PetscFunctionReturn(PETSC_SUCCESS);
  /* After TSReset() the program may not have given all of its problem yet. The next step writes then. */
  if (DSSIFilesAreWanted(files) && ts->reason >= 0 && (ts->setupcalled || (ts->reason > 0 && ts->vec_sol))) {
    PetscCall(TSDSSIPrepare(ts));
    PetscCall(DSSIFilesWrite(files));
  }
  /* TSSolve() is about to interpolate u alone, and before PETSc 3.20 it crashes there unless it was given a vector. We go first. */
  PetscCall(TSDSSIReturnToFinalTime(ts, returned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A restart and an interpolated end change the solution, under TSMonitor()'s read lock. */
static PetscErrorCode WorkUnlocked(TS ts, PetscBool *returned)
{
  PetscInt       locks = 0;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  if (ts->vec_sol) PetscCall(VecLockGet(ts->vec_sol, &locks));
  if (locks > 0) PetscCall(VecLockReadPop(ts->vec_sol));
  ierr = Work(ts, returned);
  if (locks > 0) PetscCall(VecLockReadPush(ts->vec_sol));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stands for each of the user's monitors once, since TSMonitor() holds the step and the time from before the restart */
static PetscErrorCode Relay(TS ts, PetscInt step, PetscReal t, Vec U, void *ctx)
{
  PetscInt i = 0;

  while (ts->monitor[i] != Relay) i++;
  ts->monitor[i] = DSSI(ts)->relayed[i];
  return ts->monitor[i](ts, ts->steps, ts->ptime, U, ctx);
}

static PetscErrorCode Monitor(TS ts, PetscInt step, PetscReal t, Vec U, void *ctx)
{
  const PetscBool restarts = DSSI(ts)->files->restart.pending;
  PetscBool       returned;

  PetscFunctionBegin;
  PetscCall(WorkUnlocked(ts, &returned));
  if (returned) PetscCall(TSMonitor(ts, -1, ts->ptime, ts->vec_sol));
  if (!restarts || returned || ts->monitor[0] != Monitor || (step == ts->steps && t == ts->ptime)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMSetOutputSequenceNumber(ts->dm, ts->steps, ts->ptime));
  for (PetscInt i = 1; i < ts->numbermonitors; i++) {
    DSSI(ts)->relayed[i] = ts->monitor[i];
    ts->monitor[i]       = Relay;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The next step puts the monitor back. If there is to be none, this is the last chance. */
static PetscErrorCode Cancelled(DSSIContextPointer ctx)
{
  TS        ts = *(TS *)ctx;
  PetscBool returned;

  PetscFunctionBegin;
  if (!DSSI(ts)->stepping && ts->steps > 0 && ts->reason > 0) PetscCall(WorkUnlocked(ts, &returned));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void MoveMonitor(TS ts, PetscInt from, PetscInt to)
{
  ts->monitor[to]        = ts->monitor[from];
  ts->monitordestroy[to] = ts->monitordestroy[from];
  ts->monitorcontext[to] = ts->monitorcontext[from];
}

void TSDSSIRemoveMonitor(TS ts)
{
  PetscInt n = 0;

  for (PetscInt i = 0; i < ts->numbermonitors; i++)
    if (ts->monitor[i] != Monitor) MoveMonitor(ts, i, n++);
  ts->numbermonitors = n;
}

/* Ours comes last, so that it sees the end of TSSolve()'s loop after the user's have; but first before a restart, when theirs must see the restored state. */
PetscErrorCode TSDSSIPlaceMonitor(TS ts)
{
  DSSIFiles files = DSSI(ts)->files;

  PetscFunctionBegin;
  TSDSSIRemoveMonitor(ts);
  if (!DSSIFilesAreWanted(files) && ts->exact_final_time != TS_EXACTFINALTIME_INTERPOLATE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(ts->numbermonitors < MAXTSMONITORS, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_OUTOFRANGE, "TSDSSI needs one of the %d monitor slots for its files or an interpolated final time: set fewer monitors", MAXTSMONITORS);
  PetscCall(TSMonitorSet(ts, Monitor, ts, Cancelled));
  if (!files->restart.pending) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = ts->numbermonitors - 1; i > 0; i--) MoveMonitor(ts, i - 1, i);
  ts->monitor[0]        = Monitor;
  ts->monitordestroy[0] = Cancelled;
  ts->monitorcontext[0] = ts;
  PetscFunctionReturn(PETSC_SUCCESS);
}
