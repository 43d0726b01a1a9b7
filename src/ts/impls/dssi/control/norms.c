/* The tools of the error estimate: norms in tolerances, and solves with the step's own matrix. */
#include "controlimpl.h"

/* Weighs the displacement, or with a positive frequency the velocity, whose absolute tolerance is then the displacement's times that */
PetscErrorCode DSSIEstimateWeigh(DSSIEstimate *e, PetscReal frequency)
{
  TS                 ts       = e->step->ts;
  const PetscBool    velocity = (PetscBool)(frequency > 0), given = (PetscBool)(velocity && e->control->vatol >= 0);
  const Vec          in[]    = {velocity ? e->step->V0 : e->step->U0, velocity ? ts->vec_dot : ts->vec_sol, ts->vec_sol, ts->vatol, ts->vrtol};
  const PetscReal    ignored = ts->adapt ? ts->adapt->ignore_max : 0;
  const PetscScalar *a[5];
  PetscScalar       *w;
  PetscInt           n, count = 0;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(e->weights, &n));
  PetscCall(DSSIGetArrays(5, in, a));
  PetscCall(VecGetArrayWrite(e->weights, &w));
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal atol      = given ? e->control->vatol : (velocity ? frequency : 1) * (a[3] ? PetscRealPart(a[3][i]) : ts->atol);
    const PetscReal tolerance = atol + (a[4] ? PetscRealPart(a[4][i]) : ts->rtol) * PetscMax(PetscAbsScalar(a[0][i]), PetscAbsScalar(a[1][i]));
    const PetscBool counts    = (PetscBool) !(PetscAbsScalar(a[2][i]) < ignored);

    w[i] = counts && tolerance > 0 ? 1 / tolerance : 0;
    count += counts;
  }
  PetscCall(VecRestoreArrayWrite(e->weights, &w));
  PetscCall(DSSIRestoreArrays(5, in, a));
  if (ignored > 0) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &count, 1, MPIU_INT, MPI_SUM, PetscObjectComm((PetscObject)ts)));
  else PetscCall(VecGetSize(e->weights, &count));
  e->count = (PetscReal)PetscMax(count, 1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It overwrites work[1]. */
PetscErrorCode DSSIEstimateNorm(const DSSIEstimate *e, Vec X, PetscReal *norm)
{
  PetscFunctionBegin;
  PetscCall(VecPointwiseMult(e->work[1], e->weights, X));
  PetscCall(VecNorm(e->work[1], e->type, norm));
  if (e->type == NORM_2) *norm /= PetscSqrtReal(e->count);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How K of the last sub-step changes if it is solved again, with D added to its derivatives and with a further load. Either may be NULL. */
PetscErrorCode DSSIEstimateRespond(const DSSIEstimate *e, Vec D, Vec load, Vec change)
{
  DSSIStep          step   = e->step;
  const DSSIScheme *scheme = &step->last.method->scheme;
  const PetscInt    j = scheme->n - 1, before = DSSISolverBatch(step->solver)->krylov;
  Vec               K = step->last.K[j], own;
  PetscBool         done;

  PetscFunctionBegin;
  PetscCall(DSSIStepGetLoad(step, j, &own));
  if (own && load) PetscCall(VecAXPY(own, 1, load));
  PetscCall(DSSIStepFormStage(step, j, step->X, step->V));
  PetscCall(VecCopy(K, change));
  if (D && step->V) PetscCall(VecAXPY(step->V, 1 / step->shift, D));
  if (D) PetscCall(VecAXPY(change, 1, D));
  PetscCall(DSSIStepSolveAside(step, step->last.t + scheme->c[j] * step->last.h, change, own ? own : load, PETSC_TRUE, &done));
  step->ts->ksp_its += DSSISolverBatch(step->solver)->krylov - before;
  /* A failure must not look like a small error */
  if (done) PetscCall(VecAXPY(change, -1, K));
  else if (D) PetscCall(VecZeroEntries(change));
  else PetscCall(VecCopy(K, change));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* D becomes S D, where S = (M + g C + g^2 K)^-1 (M + g C) with g = gamma1 dt removes the unresolved modes, and rest what was taken from it */
PetscErrorCode DSSIEstimateFilter(const DSSIEstimate *e)
{
  PetscFunctionBegin;
  PetscCall(DSSIEstimateRespond(e, e->D, NULL, e->rest));
  PetscCall(VecAXPY(e->D, -1, e->rest));
  PetscFunctionReturn(PETSC_SUCCESS);
}
