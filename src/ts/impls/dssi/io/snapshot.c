/* All that a run needs to go on, gathered from the TS and the layers below, and put back. */
#include "ioimpl.h"

#if defined(PETSC_HAVE_HDF5)
/* The vectors and the times are borrowed. */
PetscErrorCode DSSISnapshotTake(DSSIFiles files, DSSISnapshot *x)
{
  TS                ts    = files->ts;
  DSSIStep          step  = files->step;
  const DSSIRecord *last  = step->last.h > 0 ? &step->last : &step->previous;
  const PetscInt    spans = ts->DSSI_SPAN ? ts->DSSI_SPAN->DSSI_SPAN_STORED : 0;
  PetscBool         edited;

  PetscFunctionBegin;
  DSSIControlNoteEvents(files->control);
  PetscCall(DSSIStepIsEdited(step, &edited));
  *x = (DSSISnapshot){
    .t = ts->ptime, .dt = ts->time_step, .step = (PetscReal)ts->steps, .firstdt = files->firstdt, .spans = (PetscReal)spans, .state = {ts->vec_sol, ts->vec_dot}, .Q = step->internal.Q, .steps = step->memory, .control = files->control->memory};
  if (last->h > 0 && last->t + last->h == ts->ptime && !ts->steprestart && !edited) {
    x->lastt  = last->t;
    x->lasth  = last->h;
    x->stages = DSSIStepKeepsPrevious(step) ? (PetscReal)last->method->scheme.n : 0;
    x->F      = last->F;
    for (PetscInt j = 0; j < (PetscInt)x->stages; j++) x->K[j] = last->K[j];
    for (DSSICarriedKind k = 0; k < DSSI_CARRIED; k++)
      if (step->carried[k].old) PetscCall(DSSICarriedGetRate(step, k, ts->ptime, x->rates[k] = step->carried[k].old));
  }
  x->seriestime    = files->series.open ? files->series.last : PETSC_MIN_REAL;
  x->animationtime = files->animation.open ? files->animation.last : PETSC_MIN_REAL;
  x->eventdt       = ts->event ? DSSIEventGetNextStep(ts->event) : 0;
  x->spandt        = ts->adapt->DSSI_SPAN_STEP;
  x->spantimes     = spans ? ts->DSSI_SPAN->DSSI_SPAN_WHEN : NULL;
  x->spanvectors   = spans ? ts->DSSI_SPAN->DSSI_SPAN_VECS : NULL;
  PetscCall(DSSISolverGetHistory(step->solver, &x->solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the program or its options chose a scheme; if not, the checkpoint's is taken */
static PetscErrorCode ChoseScheme(DSSIFiles files, PetscBool *chose)
{
  const char *const options[] = {"-ts_dssi_s", "-ts_dssi_rho", "-ts_dssi_member", "-ts_dssi_nodes", "-ts_dssi_gamma1", "-ts_dssi_gamma", NULL};
  const DSSISpec   *spec      = &files->selection->spec;
  DSSISelection     initial;

  PetscFunctionBegin;
  PetscCall(DSSISelectionInitialize(&initial));
  PetscCall(DSSIHasOption(files->ts, options, chose));
  if (spec->s != initial.spec.s || spec->member != initial.spec.member || spec->nodes != initial.spec.nodes || spec->source != initial.spec.source || spec->rho != initial.spec.rho) *chose = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscBool HasNodes(const DSSIScheme *scheme, PetscInt s, const PetscReal gamma[])
{
  PetscBool same = (PetscBool)(scheme->s == s);

  for (PetscInt j = 0; j < s && same; j++) same = PetscIsCloseAtTol(scheme->c[scheme->first + j], gamma[j], 100 * PETSC_MACHINE_EPSILON, 100 * PETSC_MACHINE_EPSILON);
  return same;
}

static PetscErrorCode RestoreScheme(DSSIFiles files, const DSSISpec *spec, const PetscReal gamma[])
{
  PetscObject   ts        = (PetscObject)files->ts;
  DSSISelection selection = {.spec = *spec};
  PetscBool     chose, changed;

  PetscFunctionBegin;
  PetscCall(ChoseScheme(files, &chose));
  if (chose) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DSSISelectionUpdate(PetscObjectComm(ts), ts->prefix, &selection));
  if (!HasNodes(&selection.scheme, spec->s, gamma) && !selection.scheme.first && spec->s <= DSSI_MAX_S) {
    /* Another release placed the nodes otherwise */
    DSSISpecSetGamma(&selection.spec, spec->s, gamma);
    selection.current = PETSC_FALSE;
    PetscCall(DSSISelectionUpdate(PetscObjectComm(ts), ts->prefix, &selection));
  }
  *files->selection = selection;
  PetscCall(DSSIStepSetUp(files->step, files->selection, &changed));
  PetscCall(DSSIAdjointReset(files->adjoint));
  PetscCall(DSSIOutputReset(files->output));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RestoreState(DSSIFiles files, const DSSISnapshot *x)
{
  const char *const options[] = {"-ts_dt", "-ts_time_step", NULL};
  TS                ts        = files->ts;
  PetscBool         given;

  PetscFunctionBegin;
  PetscCall(DSSISolverForget(files->step->solver));
  DSSIStepForget(files->step);
  DSSIControlForget(files->control);
  PetscCall(VecCopy(x->state[0], ts->vec_sol));
  if (ts->vec_dot) PetscCall(VecCopy(x->state[1], ts->vec_dot));
  if (x->Q) PetscCall(VecCopy(x->Q, files->step->internal.Q));
  ts->ptime = ts->ptime_prev = x->t;
  ts->steps                  = (PetscInt)x->step;
  ts->steprollback           = PETSC_FALSE;
  ts->steprestart            = PETSC_TRUE;
  /* The first run's own option, given again, is no wish for another step */
  PetscCall(DSSIHasOption(ts, options, &given));
  if (!given) files->firstdt = x->firstdt;
  given                     = (PetscBool)(files->firstdt != x->firstdt);
  ts->time_step             = given ? files->firstdt : x->dt;
  ts->adapt->DSSI_SPAN_STEP = given || !ts->DSSI_SPAN ? 0 : x->spandt;
  files->restart.eventdt    = given ? 0 : x->eventdt;
  if (ts->exact_final_time == TS_EXACTFINALTIME_MATCHSTEP && ts->ptime < ts->max_time) ts->time_step = PetscMin(ts->time_step, ts->max_time - ts->ptime);
  files->checkpoint.step    = ts->steps;
  files->checkpoint.overdue = PETSC_FALSE;
  files->series.continues = files->animation.continues = PETSC_TRUE;
  files->series.due                                    = x->seriestime;
  files->animation.due                                 = x->animationtime;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The step that led to the checkpoint. The next builds on it only if it has all that this problem and this release need. */
static PetscErrorCode RestorePrevious(DSSIStep step, const DSSISnapshot *x)
{
  const PetscInt    stages = (PetscInt)x->stages;
  const DSSIMethod *method = step->method.scheme.first && stages == step->starter.scheme.n ? &step->starter : &step->method;

  PetscFunctionBegin;
  if (x->lasth == 0 || stages != (DSSIStepKeepsPrevious(step) ? method->scheme.n : 0)) PetscFunctionReturn(PETSC_SUCCESS);
  for (DSSICarriedKind k = 0; k < DSSI_CARRIED; k++) {
    if (!x->rates[k] != !step->carried[k].old) PetscFunctionReturn(PETSC_SUCCESS);
    if (x->rates[k]) PetscCall(VecCopy(x->rates[k], step->carried[k].slope));
  }
  PetscCall(VecDestroy(&step->previous.F));
  step->previous = (DSSIRecord){method, step->previous.K, x->lastt, x->lasth, NULL};
  PetscCall(DSSIKeepVec(x->F, &step->previous.F));
  for (PetscInt j = 0; j < stages; j++) PetscCall(VecCopy(x->K[j], step->previous.K[j]));
  PetscCall(VecCopy(x->state[0], step->U0));
  if (step->V0) PetscCall(VecCopy(x->state[1], step->V0));
  if (x->Q) PetscCall(VecCopy(x->Q, step->carried[DSSI_INTERNAL].start));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RestoreHistory(DSSIFiles files, const DSSISnapshot *x)
{
  DSSIStep step = files->step;

  PetscFunctionBegin;
  step->memory           = x->steps;
  files->control->memory = x->control;
  if (x->solver.vectors[0]) PetscCall(DSSISolverSetHistory(step->solver, &x->solver));
  PetscCall(DSSIControlReplay(files->control));
  PetscCall(RestorePrevious(step, x));
  files->ts->steprestart = (PetscBool)(step->previous.h == 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solution at a time of the span, or NULL if the checkpoint lacks it */
static Vec FindSolution(const DSSISnapshot *x, PetscReal t, PetscReal close)
{
  const PetscInt spans = (PetscInt)x->spans;

  for (PetscInt i = 0; i < spans; i++)
    if (PetscAbsReal(x->spantimes[i] - t) <= close) return x->spanvectors[i];
  return PetscAbsReal(x->t - t) <= close ? x->state[0] : NULL;
}

/* Before the run, a time that is the current one may have to be left to TSSolve(), which would otherwise aim its first step at it. */
static PetscErrorCode RestoreSpan(TS ts, const DSSISnapshot *x, PetscBool running)
{
  __typeof__(ts->DSSI_SPAN) span  = ts->DSSI_SPAN;
  const PetscReal           close = span->reltol * x->dt + span->abstol, end = running || DSSI_SPAN_IS_FULL ? x->t + close : x->t - close;
  PetscInt                  next, stored = 0, missing = 0;

  PetscFunctionBegin;
  if (!span->DSSI_SPAN_VECS) PetscCall(VecDuplicateVecs(ts->vec_sol, span->DSSI_SPAN_LENGTH, &span->DSSI_SPAN_VECS));
  for (next = 0; next < span->DSSI_SPAN_LENGTH - (running ? 0 : 1) && span->DSSI_SPAN_TIMES[next] <= end; next++) {
    Vec solution = FindSolution(x, span->DSSI_SPAN_TIMES[next], close);

    missing += !solution;
    if (!solution && !DSSI_SPAN_IS_FULL) continue;
    PetscCall(solution ? VecCopy(solution, span->DSSI_SPAN_VECS[stored]) : VecSet(span->DSSI_SPAN_VECS[stored], (PetscReal)INFINITY));
    span->DSSI_SPAN_WHEN[stored++] = span->DSSI_SPAN_TIMES[next];
  }
  span->DSSI_SPAN_STORED = stored;
  span->DSSI_SPAN_NEXT   = next;
  if (running && next < span->DSSI_SPAN_LENGTH) ts->time_step = PetscMin(ts->time_step, span->DSSI_SPAN_TIMES[next] - x->t);
  if (running && missing)
    PetscCall(
      PetscFPrintf(PetscObjectComm((PetscObject)ts), PETSC_STDERR, "TSDSSI warning: the checkpoint lacks the solutions at %" PetscInt_FMT " earlier times of the span, which are %s.\n", missing, DSSI_SPAN_IS_FULL ? "set to infinity" : "left out"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The spec and the nodes are those of the run that took it. running says whether TSSolve() has begun. */
PetscErrorCode DSSISnapshotRestore(DSSIFiles files, const DSSISnapshot *x, const DSSISpec *spec, const PetscReal gamma[], PetscBool running)
{
  const DSSIScheme *scheme = &files->selection->scheme;

  PetscFunctionBegin;
  PetscCall(RestoreScheme(files, spec, gamma));
  PetscCall(RestoreState(files, x));
  if (HasNodes(scheme, spec->s, gamma)) PetscCall(RestoreHistory(files, x));
  if (running) PetscCall(DSSITotalsRestore(files->adjoint, &x->totals));
  if (files->ts->DSSI_SPAN) PetscCall(RestoreSpan(files->ts, x, running));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif
