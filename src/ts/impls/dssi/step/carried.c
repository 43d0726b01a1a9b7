/*
  The tableau applied to internal variables and to a transient variable.

  The user's callbacks take a backward Euler step of dt = gamma h from an old value. That step is a sub-step of the tableau if the old value
  holds the part that is known, start + h (a_j0 rate_0 + ...), and then (new - old) / dt is the sub-step's rate.
*/
#include "stepimpl.h"

PetscErrorCode DSSICarriedAllocate(DSSIStep step, DSSICarriedKind kind, Vec model)
{
  DSSICarried *x         = &step->carried[kind];
  Vec *const   vectors[] = {&x->start, &x->end, &x->slope, &x->old};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(VecDuplicate(model, vectors[i]));
  PetscCall(VecZeroEntries(x->slope));
  PetscCall(VecDuplicateVecs(model, DSSIStepMaxStages(step), &x->rates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSICarriedReset(DSSIStep step)
{
  PetscFunctionBegin;
  for (DSSICarried *x = step->carried; x < step->carried + DSSI_CARRIED; x++) {
    Vec *const vectors[] = {&x->start, &x->end, &x->slope, &x->old};

    for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(VecDestroy(vectors[i]));
    PetscCall(VecDestroyVecs(DSSIStepMaxStages(step), &x->rates));
  }
  DSSIStepReleaseInternal(step);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rate that the last step gives at a time within it. Without that step, it is the rate at the start of the next. */
PetscErrorCode DSSICarriedGetRate(DSSIStep step, DSSICarriedKind kind, PetscReal t, Vec rate)
{
  const DSSICarried *x    = &step->carried[kind];
  const DSSIRecord  *last = &step->last;
  PetscReal          w[3][DSSI_MAX_STAGES];

  PetscFunctionBegin;
  if (last->h == 0) PetscCall(VecCopy(x->slope, rate));
  else if (step->method.scheme.first && t == last->t + last->h) PetscCall(VecCopy(x->rates[last->method->scheme.n - 1], rate));
  else {
    DSSIRatePathWeights(last->method, (t - last->t) / last->h, w);
    PetscCall(DSSICombine(rate, NULL, last->method->scheme.n, 1, w[0], x->rates));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Before a step, while the last record is still that of the one before */
PetscErrorCode DSSICarriedBegin(DSSIStep step, PetscBool afresh)
{
  PetscFunctionBegin;
  for (DSSICarriedKind k = 0; k < DSSI_CARRIED; k++) {
    const DSSICarried *x = &step->carried[k];

    if (!x->old) continue;
    PetscCall(k == DSSI_INTERNAL ? VecCopy(step->internal.Q, x->start) : TSComputeTransientVariable(step->ts, step->ts->vec_sol, x->start));
    PetscCall(afresh ? VecZeroEntries(x->slope) : DSSICarriedGetRate(step, k, step->ts->ptime, x->slope));
    PetscCall(VecCopy(x->slope, x->rates[0]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Publish(DSSIStep step)
{
  step->internal.old = step->carried[DSSI_INTERNAL].old;
  step->internal.dt  = 1 / step->shift;
}

/* The old value from which a step of 1 / shift at that rate leads to that value, which may be in the old value's vector */
PetscErrorCode DSSICarriedSetOld(DSSIStep step, DSSICarriedKind kind, Vec value, Vec rate)
{
  Publish(step);
  return DSSICombine(step->carried[kind].old, value, 1, -step->internal.dt, (PetscReal[]){1}, &rate);
}

/* start + h (w[0] rates[0] + ...) as the old values */
static PetscErrorCode CombineOld(DSSIStep step, PetscInt n, const PetscReal w[])
{
  PetscFunctionBegin;
  Publish(step);
  for (const DSSICarried *x = step->carried; x < step->carried + DSSI_CARRIED; x++)
    if (x->old) PetscCall(DSSICombine(x->old, x->start, n, step->last.h, w, x->rates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The old values of stage j. Stage 0 of the stiff nodes gets those of the sub-step that it repeats. */
PetscErrorCode DSSICarriedFormStage(DSSIStep step, PetscInt j)
{
  const DSSIScheme *scheme = &step->last.method->scheme;

  return j < scheme->first ? CombineOld(step, 1, (PetscReal[]){-scheme->gamma}) : CombineOld(step, j, scheme->A + j * scheme->n);
}

/* The old values at the fraction x of a path through the last step */
PetscErrorCode DSSICarriedFormPath(DSSIStep step, PetscReal x)
{
  const DSSIScheme *scheme = &step->last.method->scheme;
  PetscReal         w[3][DSSI_MAX_STAGES];

  if (!step->carried[DSSI_INTERNAL].old && !step->carried[DSSI_TRANSIENT].old) return PETSC_SUCCESS;
  DSSIRatePathWeights(step->last.method, x, w);
  for (PetscInt j = 0; j < scheme->n; j++) w[1][j] -= scheme->gamma * w[0][j];
  return CombineOld(step, scheme->n, w[1]);
}

/* The user's step from the old value to U and V at time t */
PetscErrorCode DSSICarriedUpdate(DSSIStep step, DSSICarriedKind kind, PetscReal t, Vec U, Vec V, Vec value)
{
  const DSSIInternal *internal = &step->internal;

  PetscFunctionBegin;
  if (kind == DSSI_TRANSIENT) PetscFunctionReturn(TSComputeTransientVariable(step->ts, U, value));
  PetscCall(VecCopy(step->carried[kind].old, value));
  PetscCallBack("TSDSSI callback update", internal->update(step->ts, t, internal->dt, U, V, step->carried[kind].old, value, internal->ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Subtracting first leaves exactly 0 where nothing has changed. */
static PetscErrorCode TurnIntoRate(DSSIStep step, const DSSICarried *x, Vec value)
{
  PetscFunctionBegin;
  PetscCall(VecAXPY(value, -1, x->old));
  PetscCall(VecScale(value, step->shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After an auxiliary sub-step, whose solution is in X and V */
PetscErrorCode DSSICarriedFindRate(DSSIStep step, DSSICarriedKind kind, PetscReal t, Vec rate)
{
  PetscFunctionBegin;
  PetscCall(DSSICarriedUpdate(step, kind, t, step->X, step->V, rate));
  PetscCall(TurnIntoRate(step, &step->carried[kind], rate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same after stage j. The stiff nodes end on the very value that the callback gave in the last. */
PetscErrorCode DSSICarriedNoteStage(DSSIStep step, PetscInt j)
{
  PetscFunctionBegin;
  for (DSSICarriedKind k = 0; k < DSSI_CARRIED; k++) {
    const DSSICarried *x = &step->carried[k];

    if (!x->old) continue;
    PetscCall(DSSICarriedUpdate(step, k, DSSIStepStageTime(step, j), step->X, step->V, x->rates[j]));
    if (step->method.scheme.first && j == step->last.method->scheme.n - 1) PetscCall(VecCopy(x->rates[j], x->end));
    PetscCall(TurnIntoRate(step, x, x->rates[j]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSICarriedFormEnd(DSSIStep step)
{
  const DSSIScheme *scheme = &step->last.method->scheme;

  PetscFunctionBegin;
  for (const DSSICarried *x = step->carried; x < step->carried + DSSI_CARRIED; x++)
    if (x->old && !step->method.scheme.first) PetscCall(DSSICombine(x->end, x->start, scheme->n, step->last.h, scheme->b, x->rates));
  PetscFunctionReturn(PETSC_SUCCESS);
}
