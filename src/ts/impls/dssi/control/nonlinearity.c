/* How nonlinear the problem is over a step: from 0 for a constant linear operator, to about 1. */
#include "controlimpl.h"

/* The relative change of the residual's derivative along half the step: zero for a constant linear operator */
static PetscErrorCode AlongTheStep(const DSSIEstimate *e, PetscReal *change)
{
  DSSIStep          step    = e->step;
  const DSSIScheme *scheme  = &step->last.method->scheme;
  const PetscReal   place[] = {1, 0.5, 0.5, 0}, sign[] = {1, -1, -1, 1};
  Vec               sum = step->work, F = e->work[0], K = e->work[1];
  PetscReal         half = 0, whole;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(sum));
  for (PetscInt i = 0; i < 4; i++) {
    const PetscReal x = place[i];

    /* K takes a path of its own, or the residual would stay zero */
    PetscCall(VecAXPBYPCZ(step->X, 1 - x, x, 0, step->U0, step->ts->vec_sol));
    if (step->V) PetscCall(VecAXPBYPCZ(step->V, 1 - x, x, 0, step->V0, step->ts->vec_dot));
    PetscCall(VecAXPBY(K, 1 - x * PetscMin(e->theta, 1), 0, step->last.K[0]));
    PetscCall(DSSISolverEvaluate(step->solver, step->last.t + scheme->c[i < 2 ? scheme->n - 1 : 0] * step->last.h, step->X, step->V, K, F));
    PetscCall(DSSISolverScaleRows(step->solver, F));
    PetscCall(VecAXPY(sum, sign[i], F));
    if (i == 1) PetscCall(DSSIEstimateNorm(e, sum, &half));
  }
  PetscCall(DSSIEstimateNorm(e, sum, &whole));
  *change = whole < half ? whole / half : 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sub-steps stray from the path, and may meet a wall or a reversal of friction that it does not. If not, the mean of their residuals is that at their mean. */
static PetscErrorCode AmongTheStages(const DSSIEstimate *e, PetscReal *change)
{
  DSSIStep        step = e->step;
  const PetscInt  n    = step->last.method->scheme.n;
  const PetscReal t    = step->announced;
  Vec             K = step->last.K[n - 1], F = e->work[0], centre = step->work, sum = e->work[2];
  PetscReal       spread = 0, norm;

  PetscFunctionBegin;
  PetscCall(DSSIStepFormMeanStage(step, step->X, step->V));
  PetscCall(DSSISolverEvaluate(step->solver, t, step->X, step->V, K, centre));
  for (PetscInt j = 0; j < n; j++) {
    PetscCall(DSSIStepFormStage(step, j, step->X, step->V));
    PetscCall(DSSISolverEvaluate(step->solver, t, step->X, step->V, K, F));
    PetscCall(VecAXPY(F, -1, centre));
    PetscCall(DSSISolverScaleRows(step->solver, F));
    PetscCall(VecAXPBY(sum, 1, j ? 1 : 0, F));
    if (j > 1) continue;
    PetscCall(DSSIEstimateNorm(e, F, &norm));
    spread += norm;
  }
  PetscCall(DSSIEstimateNorm(e, sum, &norm));
  *change = norm < n * spread ? norm / (n * spread) : norm > 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSIEstimateNonlinearity(const DSSIEstimate *e, PetscReal *change)
{
  PetscReal along = 0;

  PetscFunctionBegin;
  PetscCall(AmongTheStages(e, change));
  if (!DSSISolverBatch(e->step->solver)->constant) PetscCall(AlongTheStep(e, &along));
  *change = PetscMax(*change, along);
  PetscFunctionReturn(PETSC_SUCCESS);
}
