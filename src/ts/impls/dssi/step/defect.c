/*
  The defect of the equation along a path that joins the two ends of a step. Jumps, kinks and impacts show in it wherever they lie.

  The path is the cubic through u and u' at both ends, or else a long step's dense output.
*/
#include "stepimpl.h"

/* Leaves the point x of the path in X, V and K. slopes holds u' at the ends, for a first-order system. Without them K is linear in x. */
static PetscErrorCode FormPath(DSSIStep step, PetscReal x, Vec slopes[], Vec K)
{
  const DSSIMethod *method = step->last.method;
  const PetscReal   y      = 1 - x;
  PetscReal         w[3][DSSI_MAX_STAGES];

  PetscFunctionBegin;
  DSSIPathWeights(method, x, (PetscBool)(slopes != NULL), w);
  PetscCall(DSSIRecordCombine(&step->last, w[0], K));
  PetscCall(DSSIStepFormState(step, x, method->scheme.n, w[1], w[2], step->X, step->V));
  if (slopes) {
    PetscCall(DSSICombine(K, K, 2, 1, (PetscReal[]){y * (1 - 3 * x), x * (3 * x - 2)}, slopes));
    PetscCall(DSSICombine(step->X, step->X, 2, step->last.h * x * y, (PetscReal[]){y, -x}, slopes));
  }
  PetscCall(DSSISolverProject(step->solver, step->X));
  PetscCall(DSSICarriedFormPath(step, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces K at the point x by the rate of the transient variable on its own path, with what a change D of K adds to that. D may be NULL. */
static PetscErrorCode FormTransientRate(DSSIStep step, PetscReal x, Vec D, Vec K)
{
  const DSSICarried *C = &step->carried[DSSI_TRANSIENT];
  PetscReal          w[3][DSSI_MAX_STAGES];

  PetscFunctionBegin;
  if (D) {
    PetscCall(VecWAXPY(C->old, 1 / step->shift, D, step->X));
    PetscCall(TSComputeTransientVariable(step->ts, C->old, K));
    PetscCall(TSComputeTransientVariable(step->ts, step->X, C->old));
    PetscCall(VecAXPBY(K, -step->shift, step->shift, C->old));
  }
  DSSIRatePathWeights(step->last.method, x, w);
  PetscCall(DSSICombine(K, D ? K : NULL, step->last.method->scheme.n, 1, w[0], C->rates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal SampleTime(DSSIStep step, PetscInt k)
{
  return step->last.t + step->last.method->moments.tau[k] * step->last.h;
}

/* At sample k, where K has been changed by D, or NULL */
static PetscErrorCode Evaluate(DSSIStep step, PetscInt k, Vec D, Vec K, Vec F)
{
  PetscFunctionBegin;
  if (step->carried[DSSI_TRANSIENT].old) PetscCall(FormTransientRate(step, step->last.method->moments.tau[k], D, K));
  PetscCall(DSSIStepAnnounce(step, SampleTime(step, k)));
  PetscCall(DSSISolverEvaluate(step->solver, SampleTime(step, k), step->X, step->V, K, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* u' at the ends of a first-order step, which takes a linear solve unless a stage lies there */
static PetscErrorCode FindSlopes(DSSIStep step, Vec slopes[], PetscBool *solved)
{
  const DSSIMethod *method = step->last.method;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < 2 && *solved; i++) {
    const PetscInt k = i * (method->moments.m - 1);

    if (i ? step->method.scheme.first : method->scheme.first) PetscCall(VecCopy(step->last.K[i * (method->scheme.n - 1)], slopes[i]));
    else {
      PetscCall(FormPath(step, method->moments.tau[k], NULL, slopes[i]));
      PetscCall(DSSIStepSolveLinearised(step, SampleTime(step, k), slopes[i], solved));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* solved becomes false if a linear solve fails. */
PetscErrorCode DSSIDefectIntegrate(DSSIStep step, const DSSIDefect *defect, PetscBool *solved)
{
  const DSSISampling *rule = &step->last.method->moments;

  PetscFunctionBegin;
  if (defect->slopes) PetscCall(FindSlopes(step, defect->slopes, solved));
  for (PetscInt i = 0; i < 2; i++) PetscCall(VecZeroEntries(defect->moments[i]));
  for (PetscInt k = 0; k < rule->m && *solved; k++) {
    Vec r = defect->ends[k > 0];

    PetscCall(FormPath(step, rule->tau[k], defect->slopes, defect->K));
    PetscCall(Evaluate(step, k, NULL, defect->K, r));
    for (PetscInt i = 0; i < 2; i++) PetscCall(VecAXPY(defect->moments[i], rule->W[i][k], r));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The force with which end 0 or 1 of the step answers a change D of K: M D, (M + g C) D or (M + g C + g^2 K_u) D, for 1, 2 or 3 terms */
PetscErrorCode DSSIDefectPerturb(DSSIStep step, const DSSIDefect *defect, PetscInt end, Vec D, PetscInt terms, Vec force)
{
  const DSSISampling *rule = &step->last.method->moments;
  const PetscInt      k    = end * (rule->m - 1);
  const PetscReal     g    = 1 / step->shift;

  PetscFunctionBegin;
  PetscCall(FormPath(step, rule->tau[k], defect->slopes, defect->K));
  PetscCall(VecAXPY(defect->K, 1, D));
  if (terms > 1) PetscCall(VecAXPY(step->V, g, D));
  if (terms > 2) {
    PetscCall(VecAXPY(step->X, g * g, D));
    PetscCall(DSSISolverProject(step->solver, step->X));
  }
  PetscCall(Evaluate(step, k, D, defect->K, force));
  PetscCall(VecAXPY(force, -1, defect->ends[end]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
