/* When the files are read and written. */
#include "io.h"

/* Changes with any change to the vectors of the state */
static PetscErrorCode GetMark(TS ts, PetscObjectState *mark)
{
  const Vec vectors[] = {ts->vec_sol, ts->vec_dot};

  PetscFunctionBegin;
  *mark = 0;
  for (PetscInt k = 0; k < 2 && vectors[k]; k++) {
    PetscObjectState state;
    PetscObjectId    id;

    PetscCall(PetscObjectStateGet((PetscObject)vectors[k], &state));
    PetscCall(PetscObjectGetId((PetscObject)vectors[k], &id));
    *mark = (PetscObjectState)(DSSIMix(DSSIMix((uint64_t)*mark + (uint64_t)id) + (uint64_t)state) >> 1);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* TSSolve() calls this before it looks at the time, so it is the place to restart. */
PetscErrorCode TSDSSIOutputSetUp(TS ts)
{
  DSSIOutput files = DSSI(ts)->files;

  PetscFunctionBegin;
  if (!files) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSDSSISeriesClose(ts));
  if (!ts->steps || files->restart.pending) files->firstdt = ts->time_step;
  if (files->restart.pending) {
    PetscCall(TSDSSICheckpointRead(ts));
    PetscCall(GetMark(ts, &files->restart.mark));
    files->restart.t = ts->ptime;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A program that called TSSetUp() itself may have set its initial state over the checkpoint's since. */
static PetscErrorCode ConfirmRestart(TS ts)
{
  DSSIOutput       files = DSSI(ts)->files;
  PetscObjectState mark;
  PetscBool        intact;

  PetscFunctionBegin;
  PetscCall(GetMark(ts, &mark));
  intact = (PetscBool)(mark == files->restart.mark && ts->ptime == files->restart.t && ts->steps == files->checkpoint.step);
  PetscCall(DSSIAll(PetscObjectComm((PetscObject)ts), &intact));
  if (!intact) PetscCall(TSDSSIEditSolution(ts, TSDSSICheckpointRead));
  /* TSSolve() does this at step 0 only */
  PetscCall(TSEventInitialize(ts->event, ts, ts->ptime, ts->vec_sol));
  files->restart.pending = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscBool TSDSSIOutputRestarts(TS ts)
{
  return (PetscBool)(DSSI(ts)->files && DSSI(ts)->files->restart.pending);
}

/* Called between steps, any number of times for one state */
PetscErrorCode TSDSSIOutputWrite(TS ts)
{
  TS_DSSI   *dssi  = DSSI(ts);
  DSSIOutput files = dssi->files;

  PetscFunctionBegin;
  if (!files || ts->reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (files->restart.pending) PetscCall(ConfirmRestart(ts));
  if (!ts->steps && !ts->steprollback && files->advanced) {
    /* A new run on the same TS */
    PetscCall(TSDSSISeriesClose(ts));
    files->series.continues = PETSC_FALSE;
    files->checkpoint.step  = 0;
  }
  files->advanced = (PetscBool)(ts->steps > 0);
  if (files->checkpoint.name && !files->checkpoint.probed) PetscCall(TSDSSICheckpointProbe(ts));
  files->checkpoint.probed = PETSC_TRUE;
  /* The series first, so that it is never behind a checkpoint */
  if (files->series.name) PetscCall(TSDSSISeriesWrite(ts));
  if (!files->checkpoint.name || ts->steps % files->checkpoint.interval || ts->steps == files->checkpoint.step) PetscFunctionReturn(PETSC_SUCCESS);
  /* A step that has been cut short, or will be, is not on the path of a longer run */
  if (ts->exact_final_time == TS_EXACTFINALTIME_INTERPOLATE && PetscAbsReal(PetscMin(ts->ptime, ts->max_time) - dssi->last.t - dssi->last.h) > PETSC_SQRT_MACHINE_EPSILON * dssi->last.h && dssi->last.h > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSDSSICheckpointWrite(ts));
  files->checkpoint.step = ts->steps;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSDSSIOutputDestroy(TS ts)
{
  DSSIOutput files = DSSI(ts)->files;

  PetscFunctionBegin;
  if (!files) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSDSSISeriesClose(ts));
  PetscCall(PetscFree(files->series.name));
  PetscCall(PetscFree(files->checkpoint.name));
  PetscCall(PetscFree(files->restart.name));
  PetscCall(PetscFree(DSSI(ts)->files));
  PetscFunctionReturn(PETSC_SUCCESS);
}
