/* The life cycle of a step's record, beginning a step, and undoing it. */
#include "stepimpl.h"

PetscErrorCode DSSIStepCreate(TS ts, DSSISolver solver, DSSIStep *step)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(step));
  (*step)->ts           = ts;
  (*step)->solver       = solver;
  (*step)->loads.choice = TS_DSSI_LOAD_CORRECTION_AUTO;
  DSSIStepForget(*step);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Drops all that was learnt from earlier steps */
void DSSIStepForget(DSSIStep step)
{
  step->memory = (DSSIStepMemory){0};
  step->last.h = step->previous.h = step->predictor.theta = 0;
  step->last.method = step->previous.method = &step->method;
  step->announced                           = PETSC_MIN_REAL;
  step->loads.applied = step->constrained = PETSC_FALSE;
  DSSIStepSetTolerance(step);
}

PetscErrorCode DSSIStepReset(DSSIStep step)
{
  Vec *const vectors[] = {&step->U0, &step->V0, &step->X, &step->V, &step->work};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(VecDestroy(vectors[i]));
  PetscCall(VecDestroyVecs(step->method.scheme.n, &step->last.K));
  PetscCall(VecDestroyVecs(step->method.scheme.n, &step->previous.K));
  PetscCall(VecDestroyVecs(step->method.scheme.s, &step->stages));
  PetscCall(VecDestroyVecs(step->loads.n, &step->loads.samples));
  PetscCall(VecDestroyVecs(step->order + 1, &step->saved));
  step->order = 0;
  DSSIStepForget(step);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSIStepDestroy(DSSIStep *step)
{
  PetscFunctionBegin;
  PetscCall(DSSIStepReset(*step));
  PetscCall(PetscFree(*step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Allocate(DSSIStep step, const DSSIScheme *scheme, PetscInt order)
{
  Vec model = step->ts->vec_sol;

  PetscFunctionBegin;
  PetscCall(DSSIStepReset(step));
  DSSIMethodSetUp(scheme, &step->method);
  if (scheme->first) {
    const DSSISpec spec = {.s = scheme->s, .nodes = TS_DSSI_NODES_NONLINEAR, .source = DSSI_FROM_GAMMA1, .gamma = {scheme->gamma}};
    DSSIScheme     starter;

    PetscCall(DSSISchemeBuild(PetscObjectComm((PetscObject)model), NULL, &spec, &starter));
    DSSIMethodSetUp(&starter, &step->starter);
  }
  step->order = order;
  PetscCall(VecDuplicate(model, &step->U0));
  PetscCall(VecDuplicate(model, &step->X));
  PetscCall(VecDuplicate(model, &step->work));
  if (order == 2) PetscCall(VecDuplicate(model, &step->V0));
  if (order == 2) PetscCall(VecDuplicate(model, &step->V));
  PetscCall(VecDuplicateVecs(model, scheme->n, &step->last.K));
  if (DSSIStepKeepsPrevious(step)) PetscCall(VecDuplicateVecs(model, scheme->n, &step->previous.K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Allocates only if the scheme or the order of the system has changed, and says so */
PetscErrorCode DSSIStepSetUp(DSSIStep step, const DSSISelection *selection, PetscBool *changed)
{
  const DSSIScheme *scheme = &selection->scheme;
  const DSSISpec   *spec   = &selection->spec;
  const PetscInt    order  = step->ts->vec_dot ? 2 : 1;
  PetscBool         same;

  PetscFunctionBegin;
  PetscCall(PetscArraycmp(scheme->A, step->method.scheme.A, scheme->n * scheme->n, &same));
  if (same) PetscCall(PetscArraycmp(scheme->b, step->method.scheme.b, scheme->n, &same));
  *changed = (PetscBool)(order != step->order || scheme->n != step->method.scheme.n || !same);
  if (*changed) PetscCall(Allocate(step, scheme, order));
  if (step->ts->poststage && !step->stages) PetscCall(VecDuplicateVecs(step->X, scheme->s, &step->stages));
  /* The paper's schemes stay as the paper has them */
  step->loads.suits = (PetscBool)(!DSSIMemberIsElevated(spec->member) && (spec->source == DSSI_FROM_GAMMA || (spec->nodes != TS_DSSI_NODES_PAPER && spec->nodes != TS_DSSI_NODES_UNIFORM)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSIStepView(DSSIStep step, PetscViewer viewer)
{
  const char *const choices[] = {"auto", "on", "off"};
  const char       *state     = step->loads.applied ? ": applied in the last step" : step->memory.nonadditive ? ": not applied, since time does not enter the residual additively" : "";

  return PetscViewerASCIIPrintf(viewer, "  load correction %s%s\n", choices[step->loads.choice], state);
}

/* Whether the state differs from what the last step, or undoing it, left. Only a scheme that builds on that step looks. */
PetscErrorCode DSSIStepIsEdited(DSSIStep step, PetscBool *edited)
{
  const PetscBool taken = (PetscBool)(step->last.h > 0);
  PetscBool       same;

  PetscFunctionBegin;
  *edited = PETSC_FALSE;
  if (!step->method.scheme.first || !(taken || step->previous.h > 0)) PetscFunctionReturn(PETSC_SUCCESS);
  if (taken) PetscCall(DSSIStepFormEnd(step, step->X, step->V));
  PetscCall(VecEqual(taken ? step->X : step->U0, step->ts->vec_sol, &same));
  if (same && step->order == 2) PetscCall(VecEqual(taken ? step->V : step->V0, step->ts->vec_dot, &same));
  *edited = (PetscBool)!same;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Makes the last step the previous one, and takes the state afresh: callbacks may have edited it. With afresh, this step does not build on that one.
  If seed is not NULL on return, the caller must fill it with K at the current state.
*/
PetscErrorCode DSSIStepBegin(DSSIStep step, PetscBool afresh, Vec *seed)
{
  const DSSIRecord last = step->last;
  const PetscInt   n    = step->method.scheme.n;

  PetscFunctionBegin;
  *seed = NULL;
  if (!afresh) PetscCall(DSSIStepIsEdited(step, &afresh));
  if (last.h > 0) {
    step->last     = step->previous;
    step->previous = last;
    if (!step->last.K) step->last.K = last.K, step->previous.K = NULL;
  }
  if (afresh || step->previous.t + step->previous.h != step->ts->ptime) step->previous.h = 0;
  step->last.h      = 0;
  step->last.method = step->method.scheme.first && step->previous.h == 0 ? &step->starter : &step->method;
  if (step->last.method != last.method) step->predictor.theta = 0;
  PetscCall(VecCopy(step->ts->vec_sol, step->U0));
  if (step->order == 2) PetscCall(VecCopy(step->ts->vec_dot, step->V0));
  if (!step->last.method->scheme.first || !step->last.K || !step->previous.K) PetscFunctionReturn(PETSC_SUCCESS);
  if (step->previous.method == &step->starter) *seed = step->last.K[0];
  else PetscCall(VecCopy(step->previous.K[n - 1], step->last.K[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSIStepRollBack(DSSIStep step)
{
  PetscFunctionBegin;
  PetscCheck(step->last.h > 0, PetscObjectComm((PetscObject)step->ts), PETSC_ERR_ARG_WRONGSTATE, "There is no step to roll back: take one first");
  PetscCall(VecCopy(step->U0, step->ts->vec_sol));
  if (step->order == 2) PetscCall(VecCopy(step->V0, step->ts->vec_dot));
  step->last.h = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The displacements of the sub-steps */
PetscErrorCode DSSIStepGetStages(DSSIStep step, Vec **stages)
{
  const DSSIScheme *scheme = &step->last.method->scheme;

  PetscFunctionBegin;
  if (step->order && !step->stages) PetscCall(VecDuplicateVecs(step->X, step->method.scheme.s, &step->stages));
  /* With a post-stage callback the step has filled them, and may be under way */
  if (step->last.h > 0 && !step->ts->poststage)
    for (PetscInt j = 0; j < scheme->s; j++) PetscCall(DSSIStepFormStage(step, scheme->first + j, step->stages[j], NULL));
  *stages = step->stages;
  PetscFunctionReturn(PETSC_SUCCESS);
}
