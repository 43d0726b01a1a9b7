/* One step: its sub-steps, its acceptance, and undoing it. The user's vectors change only once a step stands. */
#include <petsc/private/snesimpl.h>
#include "dssiimpl.h"

/* Y = X + alpha (w[0] K[0] + ... + w[n-1] K[n-1]); X may be NULL for zero, or Y itself */
PetscErrorCode TSDSSICombine(Vec Y, Vec X, PetscInt n, PetscReal alpha, const PetscReal w[], Vec K[])
{
  PetscScalar scaled[2 * DSSI_MAX_S];

  PetscFunctionBegin;
  if (X) PetscCall(VecCopy(X, Y));
  else PetscCall(VecZeroEntries(Y));
  for (PetscInt i = 0; i < n; i++) scaled[i] = alpha * w[i];
  PetscCall(VecMAXPY(Y, n, scaled, K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The state at node c, from the first n of the K with weights w and, for a second-order displacement, w2 */
static PetscErrorCode FormState(TS ts, PetscReal c, PetscInt n, const PetscReal w[], const PetscReal w2[], Vec U, Vec V)
{
  TS_DSSI        *dssi = DSSI(ts);
  const PetscReal h    = dssi->last.h;

  PetscFunctionBegin;
  if (dssi->order == 1) PetscCall(TSDSSICombine(U, dssi->U0, n, h, w, dssi->last.K));
  else {
    if (V) PetscCall(TSDSSICombine(V, dssi->V0, n, h, w, dssi->last.K));
    PetscCall(VecWAXPY(U, c * h, dssi->V0, dssi->U0));
    PetscCall(TSDSSICombine(U, U, n, h * h, w2, dssi->last.K));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSDSSIFormSubStep(TS ts, PetscInt j, Vec U, Vec V)
{
  TS_DSSI       *dssi = DSSI(ts);
  const PetscInt row  = j * dssi->scheme.s;

  PetscFunctionBegin;
  PetscCall(FormState(ts, dssi->scheme.c[j], j + 1, dssi->scheme.A + row, dssi->weights.A2 + row, U, V));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSDSSIFormEnd(TS ts, Vec U, Vec V)
{
  TS_DSSI *dssi = DSSI(ts);

  PetscFunctionBegin;
  PetscCall(FormState(ts, 1, dssi->scheme.s, dssi->scheme.b, dssi->weights.bA, U, V));
  PetscCall(TSDSSIProject(ts, U));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sub-steps obey the bounds of a SNESVI, but their combinations need not. */
PetscErrorCode TSDSSIProject(TS ts, Vec U)
{
  PetscFunctionBegin;
  if (ts->snes->xl) PetscCall(VecPointwiseMax(U, U, ts->snes->xl));
  if (ts->snes->xu) PetscCall(VecPointwiseMin(U, U, ts->snes->xu));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's default limits on failures are too tight for adaptive steps to recover from a poor first step. A limit that the user set stands. */
static PetscErrorCode GetLimit(TS ts, const char option[], PetscInt value, PetscInt initial, PetscInt relaxed, PetscInt *limit)
{
  const char *const options[] = {option, NULL};
  PetscBool         adaptive, set;

  PetscFunctionBegin;
  PetscCall(TSDSSIIsAdaptive(ts, &adaptive));
  PetscCall(DSSIHasOption(ts, options, &set));
  *limit = adaptive && value == initial && !set ? relaxed : value;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckStage(TS ts, PetscReal t, Vec U, PetscBool *accept)
{
  const PetscInt limit = ts->max_snes_failures;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  if (ts->snes->reason < 0) PetscCall(GetLimit(ts, "-ts_max_snes_failures", limit, 1, ts->num_snes_failures + 2, &ts->max_snes_failures));
  ierr                  = TSAdaptCheckStage(ts->adapt, ts, t, U, accept);
  ts->max_snes_failures = limit;
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TakeSubSteps(TS ts, PetscBool *ok)
{
  TS_DSSI      *dssi = DSSI(ts);
  DSSIEquation *eq   = &dssi->equation;

  PetscFunctionBegin;
  *ok = PETSC_TRUE;
  PetscCall(TSDSSIBeginAttempt(ts));
  for (PetscInt j = 0; j < dssi->scheme.s && *ok; j++) {
    eq->substep = j;
    eq->t       = dssi->last.t + dssi->scheme.c[j] * dssi->last.h;
    eq->fine.K  = dssi->last.K[j];
    PetscCall(TSPreStage(ts, eq->t));
    PetscCall(TSDSSIPredict(ts, j));
    PetscCall(TSDSSISolve(ts, ok));
    ts->snes_its += ts->snes->iter;
    ts->ksp_its += ts->snes->linear_its;
    if (ts->poststage) {
      PetscCall(VecCopy(eq->X, dssi->stages[j]));
      PetscCall(TSPostStage(ts, eq->t, j, dssi->stages));
    }
    PetscCall(CheckStage(ts, eq->t, eq->X, ok));
  }
  if (!*ok) dssi->tuning.extrapolate = dssi->tuning.constant = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the end of the step in U and V. After a failure ts->time_step is the step to try next, or ts->reason is set. */
static PetscErrorCode Attempt(TS ts, Vec U, Vec V, PetscBool *ok)
{
  TS_DSSI  *dssi     = DSSI(ts);
  PetscBool verified = PETSC_FALSE, finite = PETSC_TRUE;

  PetscFunctionBegin;
  PetscCheck(ts->time_step > 0, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_OUTOFRANGE, "TSDSSI needs a positive time step, not %g", (double)ts->time_step);
  dssi->last.t = ts->ptime;
  dssi->last.h = ts->time_step;
  while (!verified) {
    PetscCall(TakeSubSteps(ts, ok));
    if (!*ok) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(TSDSSIFormEnd(ts, U, V));
    PetscCall(TSDSSIEndAttempt(ts, U, V, &verified, &finite));
    if (!verified) PetscCall(PetscInfo(ts, "The operator has changed; taking the step again\n"));
  }
  if (!finite) ts->snes->reason = SNES_DIVERGED_FUNCTION_NANORINF;
  PetscCall(CheckStage(ts, dssi->last.t + dssi->last.h, U, ok));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the last step the previous one, if this one continues it, and takes the state afresh: callbacks may have edited it. */
static PetscErrorCode Begin(TS ts)
{
  TS_DSSI         *dssi = DSSI(ts);
  const DSSIRecord last = dssi->last;

  PetscFunctionBegin;
  if (!ts->steps && !ts->steprollback) {
    PetscCall(TSDSSIForget(ts));
    dssi->setups = dssi->solves = 0;
  } else if (last.h > 0) {
    dssi->last     = dssi->previous;
    dssi->previous = last;
  }
  dssi->last.h      = 0;
  dssi->dense.valid = PETSC_FALSE;
  if (ts->steprestart || dssi->previous.t + dssi->previous.h != ts->ptime) dssi->previous.h = 0;
  PetscCall(VecCopy(ts->vec_sol, dssi->U0));
  if (dssi->order == 2) PetscCall(VecCopy(ts->vec_dot, dssi->V0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Advance(TS ts)
{
  TS_DSSI  *dssi   = DSSI(ts);
  Vec      *end    = dssi->equation.fine.work;
  PetscBool accept = PETSC_TRUE, ok;
  PetscInt  limit;
  PetscReal next;

  PetscFunctionBegin;
  for (PetscInt rejections = 0; !ts->reason; rejections++) {
    dssi->estimator.retry = (PetscBool)!accept;
    PetscCall(Attempt(ts, end[0], end[1], &ok));
    if (ok) {
      PetscCall(VecCopy(end[0], ts->vec_sol));
      if (dssi->order == 2) PetscCall(VecCopy(end[1], ts->vec_dot));
      dssi->tentative = PETSC_TRUE;
      PetscCall(TSDSSIChoose(ts, &next, &accept));
      ts->time_step = next;
      if (accept) {
        ts->ptime += dssi->last.h;
        dssi->tentative = PETSC_FALSE;
        PetscFunctionReturn(PETSC_SUCCESS);
      }
      PetscCall(TSRollBack_DSSI(ts));
    }
    accept       = PETSC_FALSE;
    dssi->last.h = 0;
    ts->reject++;
    PetscCall(GetLimit(ts, DSSI_MAX_REJECT_OPTION, ts->max_reject, 10, 40, &limit));
    if (!ts->reason && limit >= 0 && rejections >= limit) ts->reason = TS_DIVERGED_STEP_REJECTED;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSStep_DSSI(TS ts)
{
  static PetscBool cited = PETSC_FALSE;
  PetscErrorCode   ierr;

  PetscFunctionBegin;
  PetscCall(PetscCitationsRegister("@unpublished{LiLiuChenLiYu,\n"
                                   "  title  = {Order elevation of directly self-starting sub-step implicit integrators for transient dynamics},\n"
                                   "  author = {Li, Jinze and Liu, Yaokun and Chen, Kewei and Li, Hua and Yu, Kaiping},\n"
                                   "  note   = {Preprint}\n}\n",
                                   &cited));
  PetscCall(Begin(ts));
  DSSI(ts)->stepping = PETSC_TRUE;
  ierr               = Advance(ts);
  DSSI(ts)->stepping = PETSC_FALSE;
  /* An error in a callback, too, leaves the last accepted state */
  if (ierr && DSSI(ts)->tentative) PetscCall(TSRollBack_DSSI(ts));
  if (ierr) DSSI(ts)->last.h = 0;
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSRollBack_DSSI(TS ts)
{
  TS_DSSI *dssi = DSSI(ts);

  PetscFunctionBegin;
  PetscCheck(dssi->last.h > 0, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_WRONGSTATE, "There is no step to roll back: take one first");
  PetscCall(VecCopy(dssi->U0, ts->vec_sol));
  if (dssi->order == 2) PetscCall(VecCopy(dssi->V0, ts->vec_dot));
  dssi->last.h    = 0;
  dssi->tentative = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSGetStages_DSSI(TS ts, PetscInt *s, Vec **Y)
{
  TS_DSSI          *dssi = DSSI(ts);
  const DSSIScheme *scheme;

  PetscFunctionBegin;
  PetscCall(TSDSSIGetScheme(ts, &scheme));
  if (s) *s = dssi->order ? dssi->scheme.s : scheme->s;
  if (!Y) PetscFunctionReturn(PETSC_SUCCESS);
  if (dssi->order && !dssi->stages) PetscCall(VecDuplicateVecs(dssi->U0, dssi->scheme.s, &dssi->stages));
  /* With a post-stage callback the step has filled them, and may be under way */
  if (dssi->last.h > 0 && !ts->poststage)
    for (PetscInt j = 0; j < dssi->scheme.s; j++) PetscCall(TSDSSIFormSubStep(ts, j, dssi->stages[j], NULL));
  *Y = dssi->stages;
  PetscFunctionReturn(PETSC_SUCCESS);
}
