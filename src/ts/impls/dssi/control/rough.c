/*
  The error that the sub-steps miss: jumps, kinks and impacts anywhere in the step.

  The residual is sampled from end to end of the step, along the simplest path that joins the two states. What a polynomial of the scheme's
  order cannot follow in those samples is a force R that the step has not integrated. It changes K by the response of a sub-step to R,
  the velocity by dt times that, and the displacement by dt^2 times.
*/
#include "controlimpl.h"

/* A jump acts, unseen, for this share of the step on average */
#define EXPOSURE 0.3

/* Each entry of X becomes Y's if that is larger */
static PetscErrorCode KeepLarger(Vec X, Vec Y)
{
  const PetscScalar *y;
  PetscScalar       *x;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(X, &n));
  PetscCall(VecGetArrayRead(Y, &y));
  PetscCall(VecGetArray(X, &x));
  for (PetscInt i = 0; i < n; i++)
    if (!(PetscAbsScalar(y[i]) <= PetscAbsScalar(x[i]))) x[i] = y[i];
  PetscCall(VecRestoreArray(X, &x));
  PetscCall(VecRestoreArrayRead(Y, &y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The path has the mean K of the step throughout. */
static PetscErrorCode FindForce(const DSSIEstimate *e, Vec R)
{
  DSSIStep            step  = e->step;
  const DSSISampling *nulls = &step->last.method->nulls;
  const PetscReal     h     = step->last.h;
  Vec                 K = e->work[1], F = step->work, sums[] = {R, e->rest};

  PetscFunctionBegin;
  PetscCall(DSSIRecordCombine(&step->last, step->last.method->scheme.b, K));
  for (PetscInt k = 0; k < nulls->m; k++) {
    const PetscReal x = nulls->tau[k], t = step->last.t + x * h;

    PetscCall(VecWAXPY(step->X, -1, step->U0, step->ts->vec_sol));
    PetscCall(VecAYPX(step->X, x, step->U0));
    if (step->V) PetscCall(VecAXPY(step->X, -x * (1 - x) * h * h / 2, K));
    if (step->V) PetscCall(VecWAXPY(step->V, x * h, K, step->V0));
    PetscCall(DSSISolverProject(step->solver, step->X));
    PetscCall(DSSIStepAnnounce(step, t));
    PetscCall(DSSISolverEvaluate(step->solver, t, step->X, step->V, K, F));
    for (PetscInt i = 0; i < 2; i++) PetscCall(VecAXPBY(sums[i], EXPOSURE * nulls->W[i][k], k ? 1 : 0, F));
  }
  PetscCall(KeepLarger(R, e->rest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What a change D of K over the step does to the displacement, or to the velocity. A multiplier may jump, and is left out. */
static PetscErrorCode Effect(DSSIEstimate *e, Vec D, PetscBool velocity, PetscReal *error)
{
  PetscFunctionBegin;
  PetscCall(DSSIEstimateWeigh(e, velocity ? 1 / e->control->pending.slow : 0));
  PetscCall(DSSISolverZeroConstraints(e->step->solver, e->weights));
  PetscCall(DSSIEstimateNorm(e, D, error));
  *error *= velocity ? e->step->last.h : DSSIStepPower(e->step, e->step->last.h);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A force at the level of rounding errors needs no solve, unless the step is so short that even those matter. */
static PetscErrorCode IsNegligible(DSSIEstimate *e, Vec R, PetscBool *negligible)
{
  DSSIStep  step = e->step;
  PetscInt  count;
  PetscReal error;

  PetscFunctionBegin;
  PetscCall(VecCopy(R, e->D));
  PetscCall(DSSISolverCountAboveRounding(step->solver, e->D, &count));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &count, 1, MPIU_INT, MPI_MAX, PetscObjectComm((PetscObject)R)));
  *negligible = (PetscBool)!count;
  if (count || step->order == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecAXPBY(e->D, step->shift * step->shift, 0, R));
  PetscCall(DSSISolverScaleRows(step->solver, e->D));
  PetscCall(Effect(e, e->D, PETSC_TRUE, &error));
  *negligible = (PetscBool)(error <= e->error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSIEstimateRough(DSSIEstimate *e)
{
  DSSIStep  step = e->step;
  Vec       R    = e->work[0];
  PetscReal u, v = 0;
  PetscBool negligible;

  PetscFunctionBegin;
  PetscCall(FindForce(e, R));
  PetscCall(IsNegligible(e, R, &negligible));
  if (negligible) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DSSIEstimateRespond(e, NULL, R, e->D));
  if (step->V && !DSSISolverBatch(step->solver)->constant) {
    PetscCall(DSSIEstimateOnset(e, e->D, 1, e->D, R));
    PetscCall(Effect(e, e->work[2], PETSC_TRUE, &v));
    e->error = PetscMax(e->error, v);
  }
  PetscCall(Effect(e, e->D, PETSC_FALSE, &u));
  if (step->V) PetscCall(Effect(e, e->D, PETSC_TRUE, &v));
  if (u <= e->error && v <= e->error) PetscFunctionReturn(PETSC_SUCCESS);
  /* Stiff unknowns count with their displacement alone; and not at all if the step ends on the equation and they have no inertia to carry them on */
  if (step->V || !step->last.method->scheme.first) e->algebraic = PetscMax(e->algebraic, u);
  PetscCall(DSSIEstimateFilter(e));
  PetscCall(Effect(e, e->D, PETSC_FALSE, &u));
  if (step->V) PetscCall(Effect(e, e->D, PETSC_TRUE, &v));
  e->error = PetscMax(e->error, PetscMax(u, v));
  PetscFunctionReturn(PETSC_SUCCESS);
}
