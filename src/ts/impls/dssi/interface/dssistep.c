/* Try a step, estimate its error, accept or reject. The user's vectors keep the last accepted state, whatever happens. */
#include "dssiimpl.h"

/* PETSc's default limits on failures are too tight for adaptive steps to recover from a poor first step. A limit that the user set stands. */
static PetscErrorCode GetLimit(TS ts, const char option[], PetscInt value, PetscInt initial, PetscInt relaxed, PetscInt *limit)
{
  const char *const options[] = {option, NULL};
  PetscBool         adaptive, set = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(DSSIControlIsAdaptive(DSSI(ts)->control, &adaptive));
  if (adaptive) PetscCall(DSSIHasOption(ts, options, &set));
  *limit = adaptive && value == initial && !set ? relaxed : value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* ok is also an input: whether the solves of the attempt before went well. Where failures are free, the first gives up early. */
static PetscErrorCode Attempt(TS ts, PetscBool *ok)
{
  PetscBool      adaptive, raises;
  const PetscInt limit = ts->max_snes_failures;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(GetLimit(ts, "-ts_max_snes_failures", limit, 1, ts->num_snes_failures + 2, &ts->max_snes_failures));
  PetscCall(DSSIControlIsAdaptive(DSSI(ts)->control, &adaptive));
  PetscCall(SNESGetErrorIfNotConverged(ts->snes, &raises));
  DSSI(ts)->step->failfast = (PetscBool)(*ok && adaptive && !raises && (limit < 0 || ts->max_snes_failures != limit));
  ierr                     = DSSIStepAttempt(DSSI(ts)->step, ok);
  ts->max_snes_failures    = limit;
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Begin(TS ts)
{
  TS_DSSI *dssi = DSSI(ts);

  PetscFunctionBegin;
  if (!ts->steps && !ts->steprollback) {
    PetscCall(TSDSSIForget(ts));
    DSSISolverResetCounts(dssi->solver);
  }
  DSSIControlNoteEvents(dssi->control);
  PetscCall(DSSIStepBegin(dssi->step, (PetscBool)(ts->steprestart || dssi->control->memory.event)));
  PetscCall(DSSIControlBeginStep(dssi->control));
  /* Steps that add up to the final time but for rounding must end on it, since an interpolated end has no gradients */
  if (dssi->step->exact && ts->exact_final_time == TS_EXACTFINALTIME_INTERPOLATE) {
    const DSSIRecord next = {.t = ts->ptime, .h = ts->time_step};

    if (PetscAbsReal(next.t + next.h - ts->max_time) <= DSSIStepTimeRounding(dssi->step, &next)) ts->time_step = ts->max_time - next.t;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Advance(TS ts)
{
  TS_DSSI  *dssi   = DSSI(ts);
  DSSIStep  step   = dssi->step;
  PetscBool accept = PETSC_TRUE, ok = PETSC_TRUE;
  PetscInt  limit;
  PetscReal next;

  PetscFunctionBegin;
  PetscCall(Begin(ts));
  for (PetscInt rejections = 0; !ts->reason; rejections++) {
    PetscCall(Attempt(ts, &ok));
    if (ok) {
      PetscCall(DSSIStepCommit(step));
      dssi->tentative = PETSC_TRUE;
      PetscCall(DSSIControlChoose(dssi->control, TSDSSIMembers[dssi->selection.spec.member], &next, &accept));
      dssi->tentative = PETSC_FALSE;
      ts->time_step   = next;
      if (accept) {
        ts->ptime += step->last.h;
        PetscFunctionReturn(PETSC_SUCCESS);
      }
      PetscCall(DSSIStepRollBack(step));
    }
    accept       = PETSC_FALSE;
    step->last.h = 0;
    ts->reject++;
    PetscCall(GetLimit(ts, DSSI_MAX_REJECT_OPTION, ts->max_reject, 10, 40, &limit));
    if (!ts->reason && limit >= 0 && rejections >= limit) ts->reason = TS_DIVERGED_STEP_REJECTED;
  }
  PetscCall(TSDSSIReportFailure(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSStep_DSSI(TS ts)
{
  static PetscBool cited = PETSC_FALSE;
  TS_DSSI         *dssi  = DSSI(ts);
  PetscBool        edited;
  PetscErrorCode   ierr;

  PetscFunctionBegin;
  PetscCall(PetscCitationsRegister("@unpublished{LiLiuChenLiYu,\n"
                                   "  title  = {Order elevation of directly self-starting sub-step implicit integrators for transient dynamics},\n"
                                   "  author = {Li, Jinze and Liu, Yaokun and Chen, Kewei and Li, Hua and Yu, Kaiping},\n"
                                   "  note   = {Preprint}\n}\n",
                                   &cited));
  if (dssi->storage.active) PetscFunctionReturn(TSDSSIRepeatStep(ts));
  PetscCall(TSDSSIPrepare(ts));
  if (ts->forward_solve) PetscCall(DSSIAdjointCheckProblem(dssi->adjoint));
  PetscCall(TSDSSIWatchTrajectory(ts));
  dssi->step->exact = DSSIAdjointIsWanted(dssi->adjoint);
  /* A program that calls TSStep() itself may run no monitors */
  PetscCall(DSSIFilesWrite(dssi->files));
  dssi->stepping = PETSC_TRUE;
  ierr           = Advance(ts);
  dssi->stepping = PETSC_FALSE;
  DSSIStepReleaseInternal(dssi->step);
  if (ierr && dssi->tentative) PetscCall(DSSIStepRollBack(dssi->step));
  if (ierr) dssi->step->last.h = 0;
  dssi->tentative = PETSC_FALSE;
  PetscCall(ierr);
  if (dssi->step->last.h > 0) {
    PetscCall(TSDSSIStartWasEdited(ts, &edited));
    PetscCall(DSSIAdjointNoteStep(dssi->adjoint, edited));
  }
  PetscCall(TSDSSIPlaceMonitor(ts));
  PetscCall(TSDSSIWarn(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}
