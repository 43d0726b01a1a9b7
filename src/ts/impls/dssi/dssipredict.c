/* The first guess of each sub-step. */
#include "dssiimpl.h"

/* K of sub-step j, from those before it in this step and all of the previous one */
PetscErrorCode TSDSSIExtrapolate(TS ts, PetscInt j, Vec K)
{
  TS_DSSI       *dssi = DSSI(ts);
  const PetscInt s = dssi->scheme.s, first = dssi->weights.ratio > 0 ? 0 : s;
  Vec            known[2 * DSSI_MAX_S];

  PetscFunctionBegin;
  for (PetscInt i = 0; i < s; i++) {
    known[i]     = dssi->previous.K[i];
    known[s + i] = dssi->last.K[i];
  }
  PetscCall(TSDSSICombine(K, NULL, s + j - first, 1, dssi->weights.predictor[j] + first, known + first));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the displacement at U, which may be X itself. However stiff the problem, that is near the solution. */
PetscErrorCode TSDSSIPredictSafely(TS ts, PetscInt j, Vec U)
{
  DSSIEquation *eq = &DSSI(ts)->equation;

  PetscFunctionBegin;
  PetscCall(VecCopy(U, eq->X));
  PetscCall(VecZeroEntries(eq->fine.K));
  PetscCall(TSDSSIFormSubStep(ts, j, eq->fine.X0, eq->fine.V));
  PetscCall(TSDSSIMoveAnchor(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSDSSIPredict(TS ts, PetscInt j)
{
  TS_DSSI      *dssi = DSSI(ts);
  DSSIEquation *eq   = &dssi->equation;

  PetscFunctionBegin;
  if (dssi->tuning.extrapolate) {
    PetscCall(TSDSSIExtrapolate(ts, j, eq->fine.K));
    PetscCall(TSDSSIFormSubStep(ts, j, eq->X, eq->fine.V));
  } else PetscCall(TSDSSIPredictSafely(ts, j, j ? eq->X : dssi->U0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
