/*
  The highest derivative, for output.

  Equilibrium gives it accurately on resolved modes, but multiplies the error of u by the stiffness on stiff ones, and
  says nothing where there is no mass. Differences of past steps serve those well. So we start from the
  differences, and solve sub-steps that stay at the current state. Each gains an order on the resolved modes, and adds
  the same wrong amount on the stiff ones, which one more solve measures and takes off. The rates of carried quantities are improved with it.
*/
#include "output.h"

typedef struct {
  DSSIOutput output;
  PetscReal  t;
  Vec        U, V, K;
} Question;

/* The value and the rate of a carried quantity, or NULL */
static Vec *Carried(const Question *q, DSSICarriedKind kind)
{
  return q->output->trials[DSSI_FIRST_CARRIED + kind];
}

static PetscErrorCode SolveInPlace(const Question *q, Vec K)
{
  DSSIStep  step = q->output->step;
  PetscBool converged;

  PetscFunctionBegin;
  PetscCall(VecCopy(q->U, step->X));
  if (q->V) PetscCall(VecCopy(q->V, step->V));
  for (DSSICarriedKind kind = 0; kind < DSSI_CARRIED; kind++)
    if (Carried(q, kind)) PetscCall(DSSICarriedSetOld(step, kind, Carried(q, kind)[0], Carried(q, kind)[1]));
  PetscCall(DSSIStepSolveAuxiliary(step, q->t, K, &converged));
  for (DSSICarriedKind kind = 0; kind < DSSI_CARRIED && converged; kind++)
    if (Carried(q, kind)) PetscCall(DSSICarriedFindRate(step, kind, q->t, Carried(q, kind)[1]));
  DSSIStepReleaseInternal(step);
  PetscCheck(converged, PetscObjectComm((PetscObject)step->ts), PETSC_ERR_NOT_CONVERGED, "A solve for the acceleration failed at time %g: check that the state is consistent, or use a smaller step", (double)q->t);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Improves K by the given number of orders */
static PetscErrorCode Refine(const Question *q, PetscInt orders, Vec K)
{
  Vec further = q->output->trials[0][0];

  PetscFunctionBegin;
  for (PetscInt i = 0; i < orders; i++) PetscCall(SolveInPlace(q, K));
  PetscCall(VecCopy(K, further));
  PetscCall(SolveInPlace(q, further));
  PetscCall(VecAXPBY(K, -(PetscReal)orders, (PetscReal)orders + 1, further));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Their values at the time in question, and the rates that the steps suggest if there are any */
static PetscErrorCode GuessCarried(const Question *q, PetscBool stepped)
{
  DSSIStep step = q->output->step;

  PetscFunctionBegin;
  for (DSSICarriedKind kind = 0; kind < DSSI_CARRIED; kind++) {
    Vec *x = Carried(q, kind);

    if (!x) continue;
    PetscCall(kind == DSSI_INTERNAL ? VecCopy(step->internal.Q, x[0]) : TSComputeTransientVariable(step->ts, q->U, x[0]));
    PetscCall(stepped ? DSSICarriedGetRate(step, kind, q->t, x[1]) : VecZeroEntries(x[1]));
    if (stepped && kind == DSSI_INTERNAL && q->t != step->ts->ptime) PetscCall(DSSIOutputInterpolateInternal(q->output, q->t, q->U, q->V, x[0]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The polynomial K that would have taken the last steps' velocities where they went; and their displacements too, if those are accurate on stiff unknowns */
static PetscErrorCode Difference(DSSIStep step, PetscReal t, Vec K)
{
  const DSSIRecord *records[] = {step->last.h > 0 ? &step->last : &step->previous, &step->previous}, *last = records[0];
  const PetscInt    steps = last != records[1] && records[1]->h > 0 ? 2 : 1;
  const PetscBool   both  = (PetscBool)(step->order == 2 && last == &step->last && step->loads.applied && last->method->scheme.order > 3);
  PetscReal         w[2][2], slope[DSSI_MAX_STAGES];

  PetscFunctionBegin;
  if (step->method.scheme.band > 0) {
    DSSILongDenseWeights(&step->method.scheme, 1, (t - last->t) / last->h, slope);
    PetscFunctionReturn(DSSIRecordCombine(last, slope, K));
  }
  DSSIMomentWeights(steps, both ? 2 : 1, records[1]->h / last->h, (t - last->t) / last->h, w);
  for (PetscInt i = 0; i < steps; i++) {
    const DSSIMethod *method = records[i]->method;

    PetscCall(DSSICombine(K, i ? K : NULL, method->scheme.n, w[i][0], method->scheme.b, records[i]->K));
    if (both) PetscCall(DSSICombine(K, K, method->scheme.n, w[i][1], method->weights.bA, records[i]->K));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without a past, equilibrium must hold on every mode that has mass: the step shrinks until the result settles. */
static PetscErrorCode Equilibrate(void *ctx)
{
  const Question *q    = (const Question *)ctx;
  DSSIStep        step = q->output->step;
  Vec            *work = q->output->trials[0];
  PetscReal       norm, change, before = PETSC_MAX_REAL;

  PetscFunctionBegin;
  PetscCheck(step->ts->time_step > 0, PetscObjectComm((PetscObject)step->ts), PETSC_ERR_ARG_OUTOFRANGE, "The initial acceleration needs a positive time step as its scale: call TSSetTimeStep()");
  PetscCall(VecZeroEntries(q->K));
  step->shift = 1 / step->ts->time_step;
  for (PetscInt i = 0; i < 8; i++) {
    PetscCall(VecZeroEntries(work[1]));
    PetscCall(GuessCarried(q, PETSC_FALSE));
    step->shift *= 30;
    PetscCall(Refine(q, 3, work[1]));
    PetscCall(VecWAXPY(work[0], -1, q->K, work[1]));
    PetscCall(VecNorm(work[1], NORM_2, &norm));
    PetscCall(VecNorm(work[0], NORM_2, &change));
    /* On massless rows rounding errors grow as the step shrinks */
    if (change > before * norm && before < 1e-2) break;
    PetscCall(VecCopy(work[1], q->K));
    if (change <= 1e-5 * norm) break;
    before = change / norm;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At a state within the last step, or at the current one */
PetscErrorCode DSSIOutputGetAcceleration(DSSIOutput output, PetscReal t, Vec U, Vec V, Vec K)
{
  DSSIStep          step     = output->step;
  const DSSIRecord *last     = step->last.h > 0 ? &step->last : &step->previous;
  Question          question = {output, t, U, V, K};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < DSSI_PARTS; k++) {
    Vec model = k >= DSSI_FIRST_CARRIED ? step->carried[k - DSSI_FIRST_CARRIED].old : k ? NULL : U;

    if (model && !output->trials[k]) PetscCall(VecDuplicateVecs(model, 2, &output->trials[k]));
  }
  if (step->ts->steps > 0 && last->K && last->h > 0 && t >= last->t && t <= last->t + last->h) {
    step->shift = 1 / (step->method.scheme.gamma * last->h);
    PetscCall(GuessCarried(&question, PETSC_TRUE));
    PetscCall(Difference(step, t, K));
    PetscCall(Refine(&question, DSSISchemeRefinements(&step->method.scheme), K));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  DSSIStepForget(step);
  PetscCall(DSSISolverForget(step->solver));
  PetscCall(DSSISolverWithoutLag(step->solver, Equilibrate, &question));
  PetscFunctionReturn(PETSC_SUCCESS);
}
