/* The sub-steps of one attempt at a step, and further solves with their matrix. */
#include "stepimpl.h"

static PetscErrorCode TakeSubStep(DSSIStep step, PetscReal t, PetscBool *ok)
{
  TS                ts = step->ts;
  const PetscInt    j = step->stage, index = PetscMax(0, j - step->last.method->scheme.n + step->method.scheme.s);
  const DSSIRequest request = {.tolerance = step->tolerance, .guess = DSSIPredict, .ctx = step, .failfast = step->failfast, .unchecked = (PetscBool)(j < step->last.method->scheme.n - 1)};
  DSSIEquation      eq      = DSSIStepEquation(step, t, step->last.K[j]);
  const DSSIReport *report  = DSSISolverReport(step->solver);
  const DSSIReport  before  = *report;

  PetscFunctionBegin;
  PetscCall(DSSIStepGetLoad(step, j, &eq.load));
  PetscCall(PetscLogEventBegin(DSSI_Predict, ts, 0, 0, 0));
  PetscCall(DSSIPredict(step, PETSC_FALSE));
  PetscCall(PetscLogEventEnd(DSSI_Predict, ts, 0, 0, 0));
  PetscCall(DSSISolverSolve(step->solver, &eq, &request, ok));
  ts->snes_its += report->iterations - before.iterations;
  ts->ksp_its += report->krylov - before.krylov;
  if (ts->poststage) {
    PetscCall(VecCopy(eq.X, step->stages[index]));
    PetscCall(TSPostStage(ts, t, index, step->stages));
  }
  PetscCall(TSAdaptCheckStage(ts->adapt, ts, t, eq.X, ok));
  if (*ok) PetscCall(DSSICarriedNoteStage(step, j));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A post-stage callback must see checked values. The error estimate checks an adaptive step, but a new step has a new Jacobian, which has yet to earn trust. */
static DSSIChecks Checks(DSSIStep step)
{
  if (step->ts->poststage) return DSSI_CHECK_AT_ONCE;
  return step->accuracy > 0 && !step->exact && step->last.h == step->previous.h ? DSSI_CHECK_LAST : DSSI_CHECK_TOGETHER;
}

/* stands is false if they were taken with a load correction that does not apply */
static PetscErrorCode TakeSubSteps(DSSIStep step, PetscBool *ok, PetscBool *stands)
{
  const DSSIScheme *scheme = &step->last.method->scheme;

  PetscFunctionBegin;
  *ok = *stands = PETSC_TRUE;
  PetscCall(DSSISolverBeginStep(step->solver, Checks(step)));
  for (step->stage = scheme->first; step->stage < scheme->n && *ok && *stands; step->stage++) {
    const PetscReal t = step->announced = DSSIStepStageTime(step, step->stage);

    PetscCall(DSSICarriedFormStage(step, step->stage));
    PetscCall(TSPreStage(step->ts, t));
    if (step->stage == scheme->first) PetscCall(DSSILoadsSample(step, DSSISolverReport(step->solver)->deferred));
    PetscCall(TakeSubStep(step, t, ok));
    if (*ok) PetscCall(DSSILoadsCheckAdditive(step, stands));
  }
  if (!*ok || !*stands) DSSISolverEndStep(step->solver, PETSC_FALSE);
  if (!*ok) step->memory.extrapolate = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Forms the end of the step. It does not stand if a check shows that the step must be taken again. */
static PetscErrorCode Finish(DSSIStep step, PetscBool *stands, PetscBool *finite)
{
  PetscBool crossed = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(DSSIStepFormEnd(step, step->X, step->V));
  PetscCall(DSSICarriedFormEnd(step));
  if (step->method.scheme.first) PetscCall(DSSIContinuityCheckEnd(step, &crossed));
  if (crossed) {
    step->last.method = &step->starter;
    *stands           = PETSC_FALSE;
  } else PetscCall(DSSIStepMeasure(step, stands, finite));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Tries a step of ts->time_step, and leaves its end in X and V. After a failure ts->time_step is the step to try next, or ts->reason is set. */
PetscErrorCode DSSIStepAttempt(DSSIStep step, PetscBool *ok)
{
  TS        ts     = step->ts;
  PetscBool stands = PETSC_FALSE, finite = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCheck(ts->time_step > 0, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_OUTOFRANGE, "TSDSSI needs a positive time step, not %g", (double)ts->time_step);
  step->last.t = ts->ptime;
  step->last.h = ts->time_step;
  step->shift  = 1 / (step->method.scheme.gamma * step->last.h);
  step->attempts++;
  DSSIStepSetTolerance(step);
  while (!stands) {
    DSSIPredictPrepare(step);
    PetscCall(TakeSubSteps(step, ok, &stands));
    if (!*ok) PetscFunctionReturn(PETSC_SUCCESS);
    if (stands) PetscCall(Finish(step, &stands, &finite));
    if (!stands) PetscCall(PetscInfo(ts, "The operator or the load has begun to change; taking the step again\n"));
  }
  if (!finite) PetscCall(SNESSetConvergedReason(ts->snes, SNES_DIVERGED_FUNCTION_NANORINF));
  /* The user's checks of the end find its internal variables a step of 0 away */
  step->internal.old = step->carried[DSSI_INTERNAL].end;
  step->internal.dt  = 0;
  PetscCall(TSAdaptCheckStage(ts->adapt, ts, step->last.t + step->last.h, step->X, ok));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  DSSIStep step;
  Vec      guess[3];
} SavedGuess;

static PetscErrorCode GuessAgain(void *ctx, PetscBool safe)
{
  const SavedGuess *saved = (const SavedGuess *)ctx;

  PetscFunctionBegin;
  for (PetscInt k = 0; k <= saved->step->order; k++) PetscCall(VecCopy(saved->step->saved[k], saved->guess[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves a sub-step at time t from the guess in X, V and K, and leaves nothing behind that later steps would feel */
PetscErrorCode DSSIStepSolveAuxiliary(DSSIStep step, PetscReal t, Vec K, PetscBool *converged)
{
  const DSSIEquation eq      = DSSIStepEquation(step, t, K);
  SavedGuess         saved   = {.step = step, .guess = {step->X, K, step->V}};
  const DSSIRequest  request = {.tolerance = step->tolerance, .guess = GuessAgain, .ctx = &saved, .auxiliary = PETSC_TRUE};

  PetscFunctionBegin;
  if (!step->saved) PetscCall(VecDuplicateVecs(K, step->order + 1, &step->saved));
  for (PetscInt k = 0; k < (step->V ? 3 : 2); k++) PetscCall(VecCopy(saved.guess[k], step->saved[k]));
  PetscCall(DSSIStepAnnounce(step, t));
  PetscCall(DSSISolverSolve(step->solver, &eq, &request, converged));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* residual is that of the guess, if it is known. */
static PetscErrorCode SolveOnce(DSSIStep step, const DSSIEquation *eq, Vec residual, PetscBool *solved)
{
  const DSSIRequest   request = {.tolerance = step->tolerance, .residual = residual, .linearised = PETSC_TRUE, .auxiliary = PETSC_TRUE};
  const DSSIReport   *report  = DSSISolverReport(step->solver);
  const PetscInt      before  = report->krylov;
  SNESConvergedReason reason;

  PetscFunctionBegin;
  PetscCall(DSSIStepAnnounce(step, eq->t));
  PetscCall(DSSISolverSolve(step->solver, eq, &request, solved));
  step->ts->ksp_its += report->krylov - before;
  /* A user's SNES may not reach its relative tolerance from so small a residual */
  PetscCall(SNESGetConvergedReason(step->ts->snes, &reason));
  if (reason == SNES_DIVERGED_MAX_IT) *solved = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As DSSIStepSolveAuxiliary(), but one linear solve will do */
PetscErrorCode DSSIStepSolveLinearised(DSSIStep step, PetscReal t, Vec K, PetscBool *solved)
{
  const DSSIEquation eq = DSSIStepEquation(step, t, K);

  return SolveOnce(step, &eq, NULL, solved);
}

/* How K of the last sub-step changes under a further load: minus the inverse of the step's matrix times that. It overwrites X and V. */
PetscErrorCode DSSIStepRespond(DSSIStep step, Vec load, Vec change, PetscBool *solved)
{
  const PetscInt j  = step->last.method->scheme.n - 1;
  DSSIEquation   eq = DSSIStepEquation(step, DSSIStepStageTime(step, j), change);

  PetscFunctionBegin;
  PetscCall(DSSIStepGetLoad(step, j, &eq.load));
  if (eq.load) PetscCall(VecAXPY(eq.load, 1, load));
  else eq.load = load;
  PetscCall(DSSIStepFormStage(step, j, eq.X, eq.V));
  PetscCall(DSSICarriedFormStage(step, j));
  PetscCall(VecCopy(step->last.K[j], change));
  PetscCall(SolveOnce(step, &eq, load, solved));
  PetscCall(VecAXPY(change, -1, step->last.K[j]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
