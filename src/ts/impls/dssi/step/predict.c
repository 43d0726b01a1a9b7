/* The first guess of each sub-step. */
#include "stepimpl.h"

/* The previous step over this one, or 0 if this one cannot build on it */
static PetscReal Ratio(DSSIStep step)
{
  return step->previous.K && step->previous.method == step->last.method ? step->previous.h / step->last.h : 0;
}

/* The frequency is rounded to a power of 2, so that the weights seldom change. */
void DSSIPredictPrepare(DSSIStep step)
{
  const PetscReal ratio = Ratio(step), theta = PetscPowReal(2, PetscFloorReal(PetscLog2Real(PetscClipInterval(step->memory.theta, 1.0 / 256, DSSISchemeReach(&step->method.scheme))) + 0.5));

  if (step->previous.h == 0 || step->previous.method != step->last.method) step->memory.extrapolate = PETSC_FALSE;
  if (&step->last.method->scheme != step->predictor.scheme || ratio != step->predictor.ratio || theta != step->predictor.theta) DSSIPredictorFit(&step->last.method->scheme, step->order, ratio, theta, &step->predictor);
}

/* Combines the K of the previous step, if this one builds on it, and those of the first j stages of this one */
PetscErrorCode DSSIPredictCombine(DSSIStep step, PetscInt j, const PetscReal w[], Vec K)
{
  const PetscInt n = step->last.method->scheme.n, first = Ratio(step) > 0 ? 0 : n;
  Vec            known[2 * DSSI_MAX_STAGES];

  PetscFunctionBegin;
  for (PetscInt i = 0; i < n; i++) {
    known[i]     = first ? NULL : step->previous.K[i];
    known[n + i] = step->last.K[i];
  }
  PetscCall(DSSICombine(K, NULL, n + j - first, 1, w + first, known + first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The earlier sub-step whose time is nearest to that of stage j; -1 if there is none */
static PetscInt Nearest(const DSSIScheme *scheme, PetscInt j)
{
  PetscInt nearest = j > scheme->first ? j - 1 : -1;

  for (PetscInt i = j - 2; i >= scheme->first; i--)
    if (PetscAbsReal(scheme->c[i] - scheme->c[j]) < PetscAbsReal(scheme->c[nearest] - scheme->c[j])) nearest = i;
  return nearest;
}

/* The safe guess leaves the displacement where the nearest sub-step did. However stiff the problem, that is near the solution. */
PetscErrorCode DSSIPredict(void *ctx, PetscBool safe)
{
  DSSIStep           step = (DSSIStep)ctx;
  const PetscInt     j = step->stage, nearest = Nearest(&step->last.method->scheme, j);
  const DSSIEquation eq = {.shift = step->shift, .X = step->X, .V = step->V, .K = step->last.K[j]};

  PetscFunctionBegin;
  if (step->memory.extrapolate && !safe) {
    PetscCall(DSSIPredictCombine(step, j, step->predictor.w[j], eq.K));
    PetscCall(DSSIStepFormStage(step, j, eq.X, eq.V));
    PetscCall(DSSISolverHoldIdleRows(step->solver, &eq, step->U0));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecZeroEntries(eq.K));
  PetscCall(DSSIStepFormStage(step, j, step->work, eq.V));
  if (nearest >= 0) PetscCall(DSSIStepFormStage(step, nearest, eq.X, NULL));
  else PetscCall(VecCopy(step->U0, eq.X));
  PetscCall(DSSISolverProject(step->solver, eq.X));
  PetscCall(VecAYPX(step->work, -1, eq.X));
  PetscCall(DSSIEquationMove(&eq, 1, step->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}
