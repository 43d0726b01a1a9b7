/* When the files are read and written. */
#include "ioimpl.h"

PetscErrorCode DSSIFilesCreate(DSSISelection *selection, DSSIControl control, DSSIAdjoint adjoint, DSSIFiles *files)
{
  const DSSIStream stream = {.interval = 1, .due = PETSC_MIN_REAL};

  PetscFunctionBegin;
  PetscCall(PetscNew(files));
  **files = (struct _n_DSSIFiles){.ts = control->step->ts, .selection = selection, .step = control->step, .control = control, .output = adjoint->output, .adjoint = adjoint, .series = stream, .animation = stream, .checkpoint = {.interval = 1}};
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Closes the files, which the next write opens again */
PetscErrorCode DSSIFilesReset(DSSIFiles files)
{
  PetscFunctionBegin;
  PetscCall(DSSIFileDestroy(&files->seriesfile));
  PetscCall(DSSIFileDestroy(&files->checkpoint.file));
  PetscCall(DSSIAnimationClose(files));
  PetscCall(VecDestroyVecs(3, &files->work));
  files->series.open = files->animation.open = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DropEarlierState(DSSIFiles files)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < 3; k++) PetscCall(VecDestroy(&files->restart.before.state[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSIFilesDestroy(DSSIFiles *files)
{
  PetscFunctionBegin;
  PetscCall(DropEarlierState(*files));
  for (PetscInt k = 0; k < 2; k++) PetscCall(VecDestroy(&(*files)->keys[k]));
  PetscCall(DSSIFilesReset(*files));
  PetscCall(PetscFree((*files)->series.name));
  PetscCall(PetscFree((*files)->animation.name));
  PetscCall(PetscFree((*files)->checkpoint.name));
  PetscCall(PetscFree((*files)->restart.name));
  PetscCall(PetscFree(*files));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSIFilesView(DSSIFiles files, PetscViewer viewer)
{
  PetscFunctionBegin;
  if (files->series.name) PetscCall(PetscViewerASCIIPrintf(viewer, "  time series in %s: %" PetscInt_FMT " rows\n", files->series.name, files->series.rows));
  if (files->animation.name) PetscCall(PetscViewerASCIIPrintf(viewer, "  animation in %s: %" PetscInt_FMT " frames\n", files->animation.name, files->animation.rows));
  if (files->checkpoint.name) PetscCall(PetscViewerASCIIPrintf(viewer, "  checkpoint in %s every %" PetscInt_FMT " steps\n", files->checkpoint.name, files->checkpoint.interval));
  if (files->restart.name) PetscCall(PetscViewerASCIIPrintf(viewer, "  restart from %s%s\n", files->restart.name, files->restart.optional ? ", if present" : ""));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Changes with any change to the vectors of the state */
static PetscErrorCode GetMark(DSSIFiles files, PetscObjectState *mark)
{
  const Vec vectors[] = {files->ts->vec_sol, files->ts->vec_dot, files->step->internal.Q};

  PetscFunctionBegin;
  *mark = 0;
  for (PetscInt k = 0; k < 3; k++) {
    PetscObjectState state;
    PetscObjectId    id;

    if (!vectors[k]) continue;
    PetscCall(PetscObjectStateGet((PetscObject)vectors[k], &state));
    PetscCall(PetscObjectGetId((PetscObject)vectors[k], &id));
    *mark = (PetscObjectState)(DSSIMix(DSSIMix((uint64_t)*mark + (uint64_t)id) + (uint64_t)state) >> 1);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the state from before the restart, or puts it back */
static PetscErrorCode TransferEarlierState(DSSIFiles files, PetscBool keep)
{
  TS        ts      = files->ts;
  const Vec state[] = {ts->vec_sol, ts->vec_dot, files->step->internal.Q};
  Vec      *copies  = files->restart.before.state;

  PetscFunctionBegin;
  if (keep) PetscCall(DropEarlierState(files));
  for (PetscInt k = 0; k < 3; k++)
    if (keep || (state[k] && copies[k])) PetscCall(keep ? DSSIKeepVec(state[k], &copies[k]) : VecCopy(copies[k], state[k]));
  if (keep) {
    files->restart.before.t    = ts->ptime;
    files->restart.before.dt   = ts->time_step;
    files->restart.before.step = ts->steps;
  } else {
    ts->ptime = ts->ptime_prev = files->restart.before.t;
    ts->time_step              = files->restart.before.dt;
    ts->steps                  = files->restart.before.step;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* TSSolve() calls this before it looks at the time, so it is the place to restart. */
PetscErrorCode DSSIFilesSetUp(DSSIFiles files)
{
  TS                 ts     = files->ts;
  struct _n_DSSIFile source = {.comm = PetscObjectComm((PetscObject)ts), .name = files->restart.name};

  PetscFunctionBegin;
  PetscCall(DSSIFilesReset(files));
  if (files->restart.pending && files->restart.optional) PetscCall(DSSIDiskExists(&source, &files->restart.pending));
  if (!ts->steps || files->restart.pending) files->firstdt = ts->time_step;
  if (files->restart.pending) {
    PetscCall(TransferEarlierState(files, PETSC_TRUE));
    PetscCall(DSSICheckpointRead(files, PETSC_FALSE));
    PetscCall(GetMark(files, &files->restart.mark));
    files->restart.t = ts->ptime;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A program that called TSSetUp() itself may have set its initial state over the checkpoint's since, and TSSolve() has had its way with a time span.
  Only now is the program sure to be ready for its callbacks, and to have set up its integrals and sensitivities.
*/
static PetscErrorCode ConfirmRestart(DSSIFiles files)
{
  TS               ts = files->ts;
  PetscObjectState mark;
  PetscBool        intact;
  PetscErrorCode   ierr = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCall(GetMark(files, &mark));
  intact = (PetscBool)(mark == files->restart.mark && ts->ptime == files->restart.t && ts->steps == files->checkpoint.step);
  PetscCall(DSSIAll(PetscObjectComm((PetscObject)ts), &intact));
  if (!intact || ts->DSSI_SPAN || files->restart.unchecked || ts->quadraturets || ts->forward_solve) ierr = DSSICheckpointRead(files, PETSC_TRUE);
  if (ierr && intact) PetscCall(TransferEarlierState(files, PETSC_FALSE));
  PetscCall(DropEarlierState(files));
  PetscCall(ierr);
  /* TSSolve() does this at step 0 only */
  PetscCall(TSEventInitialize(ts->event, ts, ts->ptime, ts->vec_sol));
  if (ts->event && files->restart.eventdt > 0) DSSIEventSetNextStep(ts->event, files->restart.eventdt);
  files->restart.pending = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a longer run would pass through this state, and go on from it without the event handler's help */
static PetscBool IsOnPath(DSSIFiles files)
{
  TS                ts   = files->ts;
  const DSSIRecord *last = &files->step->last;

  if (ts->event && ts->event->iterctr) return PETSC_FALSE;
  return (PetscBool)(ts->exact_final_time != TS_EXACTFINALTIME_INTERPOLATE || last->h == 0 || PetscAbsReal(PetscMin(ts->ptime, ts->max_time) - last->t - last->h) <= PETSC_SQRT_MACHINE_EPSILON * last->h);
}

/* Called between steps, any number of times for one state, with the step set up */
PetscErrorCode DSSIFilesWrite(DSSIFiles files)
{
  TS ts = files->ts;

  PetscFunctionBegin;
  if (ts->reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (files->restart.pending) PetscCall(ConfirmRestart(files));
  if (!ts->steps && !ts->steprollback && files->advanced) {
    /* A new run on the same TS */
    PetscCall(DSSIFilesReset(files));
    files->series.continues = files->animation.continues = files->checkpoint.overdue = PETSC_FALSE;
    files->checkpoint.step                                                           = 0;
  }
  files->advanced = (PetscBool)(ts->steps > 0);
  if (files->checkpoint.name && !files->checkpoint.file) PetscCall(DSSICheckpointProbe(files));
  /* These first, so that they are never behind a checkpoint */
  if (files->series.name) PetscCall(DSSISeriesWrite(files));
  if (files->animation.name) PetscCall(DSSIAnimationWrite(files));
  if (!files->checkpoint.name) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DSSISolverKeepHistory(files->step->solver));
  if (ts->steps % files->checkpoint.interval == 0 && ts->steps != files->checkpoint.step) files->checkpoint.overdue = PETSC_TRUE;
  if (files->checkpoint.overdue && IsOnPath(files)) PetscCall(DSSICheckpointWrite(files));
  PetscFunctionReturn(PETSC_SUCCESS);
}
