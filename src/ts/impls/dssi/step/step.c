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
  step->last.h = step->previous.h = 0;
  step->predictor.scheme          = NULL;
  step->last.method = step->previous.method = &step->method;
  step->announced                           = PETSC_MIN_REAL;
  step->loads.applied = step->constrained = PETSC_FALSE;
  DSSIStepSetTolerance(step);
}

PetscErrorCode DSSIStepReset(DSSIStep step)
{
  Vec *const vectors[] = {&step->U0, &step->V0, &step->X, &step->V, &step->work, &step->last.F, &step->previous.F};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(VecDestroy(vectors[i]));
  PetscCall(VecDestroyVecs(DSSIStepMaxStages(step), &step->last.K));
  PetscCall(VecDestroyVecs(DSSIStepMaxStages(step), &step->previous.K));
  PetscCall(VecDestroyVecs(step->method.scheme.s, &step->stages));
  PetscCall(VecDestroyVecs(step->loads.n, &step->loads.samples));
  PetscCall(VecDestroyVecs(step->order + 1, &step->saved));
  PetscCall(DSSICarriedReset(step));
  step->order = 0;
  DSSIStepForget(step);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSIStepDestroy(DSSIStep *step)
{
  PetscFunctionBegin;
  PetscCall(DSSIStepReset(*step));
  PetscCall(VecDestroy(&(*step)->internal.Q));
  PetscCall(PetscFree(*step));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Allocate(DSSIStep step, const DSSIScheme *scheme, PetscInt order, PetscBool transient)
{
  Vec model = step->ts->vec_sol;

  PetscFunctionBegin;
  PetscCall(DSSIStepReset(step));
  DSSIMethodSetUp(scheme, &step->method);
  if (scheme->first) {
    DSSIScheme starter;

    DSSISchemeBuildStarter(scheme, &starter);
    DSSIMethodSetUp(&starter, &step->starter);
  }
  step->order = order;
  PetscCall(VecDuplicate(model, &step->U0));
  PetscCall(VecDuplicate(model, &step->X));
  PetscCall(VecDuplicate(model, &step->work));
  if (order == 2) PetscCall(VecDuplicate(model, &step->V0));
  if (order == 2) PetscCall(VecDuplicate(model, &step->V));
  PetscCall(VecDuplicateVecs(model, DSSIStepMaxStages(step), &step->last.K));
  if (DSSIStepKeepsPrevious(step)) PetscCall(VecDuplicateVecs(model, DSSIStepMaxStages(step), &step->previous.K));
  if (step->internal.Q) PetscCall(DSSICarriedAllocate(step, DSSI_INTERNAL, step->internal.Q));
  if (transient) PetscCall(DSSICarriedAllocate(step, DSSI_TRANSIENT, model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only a step that ends on a sub-step gives u without inverting C(u). */
static PetscErrorCode HasTransientVariable(TS ts, const DSSIScheme *scheme, PetscBool *has)
{
  MPI_Comm    comm   = PetscObjectComm((PetscObject)ts);
  const char *prefix = ((PetscObject)ts)->prefix;

  PetscFunctionBegin;
  PetscCall(TSHasTransientVariable(ts, has));
  PetscCheck(!*has || !ts->vec_dot, comm, PETSC_ERR_SUP, "TSDSSI has transient variables for first-order systems only: apply the chain rule in the I2Function");
  PetscCheck(!*has || scheme->first, comm, PETSC_ERR_SUP, "With transient variables a step must end on a sub-step: use -%sts_dssi_nodes stiff", prefix ? prefix : "");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Allocates only if the scheme or the kind of system has changed, and says so */
PetscErrorCode DSSIStepSetUp(DSSIStep step, const DSSISelection *selection, PetscBool *changed)
{
  const DSSIScheme *scheme = &selection->scheme;
  const DSSISpec   *spec   = &selection->spec;
  const PetscInt    order  = step->ts->vec_dot ? 2 : 1;
  PetscBool         same, transient;

  PetscFunctionBegin;
  PetscCall(HasTransientVariable(step->ts, scheme, &transient));
  PetscCall(PetscArraycmp(scheme->A, step->method.scheme.A, scheme->n * scheme->n, &same));
  if (same) PetscCall(PetscArraycmp(scheme->b, step->method.scheme.b, scheme->n, &same));
  *changed = (PetscBool)(order != step->order || scheme->n != step->method.scheme.n || !same || !transient != !step->carried[DSSI_TRANSIENT].old);
  if (*changed) PetscCall(Allocate(step, scheme, order, transient));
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

/* Makes the last step the previous one, and takes the state afresh: callbacks may have edited it. With afresh, this step does not build on that one. */
PetscErrorCode DSSIStepBegin(DSSIStep step, PetscBool afresh)
{
  const DSSIRecord last = step->last, before = last.h > 0 ? last : step->previous;

  PetscFunctionBegin;
  if (before.h == 0 || before.t + before.h != step->ts->ptime) afresh = PETSC_TRUE;
  if (!afresh) PetscCall(DSSIStepIsEdited(step, &afresh));
  PetscCall(DSSICarriedBegin(step, afresh));
  if (last.h > 0) {
    step->last     = step->previous;
    step->previous = last;
    if (!step->last.K) step->last.K = last.K, step->previous.K = NULL;
  }
  step->last.h = 0;
  PetscCall(VecCopy(step->ts->vec_sol, step->U0));
  if (step->order == 2) PetscCall(VecCopy(step->ts->vec_dot, step->V0));
  if (step->method.scheme.first && !afresh) {
    PetscCall(VecCopy(before.K[before.method->scheme.n - 1], step->last.K[0]));
    PetscCall(DSSIContinuityCheckStart(step, &afresh));
  }
  if (afresh) step->previous.h = 0;
  step->last.method = step->method.scheme.first && afresh ? &step->starter : &step->method;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the user's vectors the end of the last attempt, which X and V must still hold */
PetscErrorCode DSSIStepCommit(DSSIStep step)
{
  PetscFunctionBegin;
  PetscCall(VecCopy(step->X, step->ts->vec_sol));
  if (step->order == 2) PetscCall(VecCopy(step->V, step->ts->vec_dot));
  if (step->internal.Q) PetscCall(VecCopy(step->carried[DSSI_INTERNAL].end, step->internal.Q));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSIStepRollBack(DSSIStep step)
{
  PetscFunctionBegin;
  PetscCheck(step->last.h > 0, PetscObjectComm((PetscObject)step->ts), PETSC_ERR_ARG_WRONGSTATE, "There is no step to roll back: take one first");
  PetscCall(VecCopy(step->U0, step->ts->vec_sol));
  if (step->order == 2) PetscCall(VecCopy(step->V0, step->ts->vec_dot));
  if (step->internal.Q) PetscCall(VecCopy(step->carried[DSSI_INTERNAL].start, step->internal.Q));
  step->last.h = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The displacements of the sub-steps; of a starter, the last s */
PetscErrorCode DSSIStepGetStages(DSSIStep step, Vec **stages)
{
  const PetscInt s = step->method.scheme.s, n = step->last.method->scheme.n;

  PetscFunctionBegin;
  if (step->order && !step->stages) PetscCall(VecDuplicateVecs(step->X, s, &step->stages));
  /* With a post-stage callback the step has filled them, and may be under way */
  if (step->last.h > 0 && !step->ts->poststage)
    for (PetscInt j = 0; j < s; j++) PetscCall(DSSIStepFormStage(step, n - s + j, step->stages[j], NULL));
  *stages = step->stages;
  PetscFunctionReturn(PETSC_SUCCESS);
}
