/* A step as a chain of solves, and the points at which it called the residual. */
#include "adjointimpl.h"

/* The state to which the weights w take the stages' K */
DSSIRow DSSIChainGetRow(const DSSIChain *chain, const PetscReal w[])
{
  const PetscReal h = chain->entry->h, *A = chain->step->last.method->scheme.A;
  const PetscInt  n   = chain->n;
  DSSIRow         row = {0};

  for (PetscInt k = 0; k < n; k++) {
    row.start += h * w[k];
    row.v[k] = h * w[k];
    if (chain->step->order == 1) row.x[k] = row.v[k];
    else
      for (PetscInt i = k; i < n; i++) row.x[k] += h * h * w[i] * A[i * n + k];
  }
  return row;
}

/* X and V of a row, from a state and the first n of some K. V is left alone for a first-order system. */
PetscErrorCode DSSIChainCombine(const DSSIChain *chain, const DSSIRow *row, PetscInt n, Vec U0, Vec V0, Vec K[], Vec X, Vec V)
{
  PetscFunctionBegin;
  PetscCall(DSSICombine(X, U0, n, 1, row->x, K));
  if (chain->step->order == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecAXPY(X, row->start, V0));
  PetscCall(DSSICombine(V, V0, n, 1, row->v, K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the step's vectors and the entry its last record */
void DSSIChainBuild(DSSIStep step, const DSSIEntry *entry, DSSIChain *chain)
{
  const DSSIMethod *method = entry->starter ? &step->starter : &step->method;
  const PetscInt    n      = method->scheme.n;

  step->last  = (DSSIRecord){method, step->last.K, entry->t, entry->h, step->last.F};
  step->shift = 1 / (method->scheme.gamma * entry->h);
  *chain      = (DSSIChain){.step = step, .entry = entry, .first = method->scheme.first, .n = n};
  for (PetscInt j = 0; j <= n; j++) chain->rows[j] = DSSIChainGetRow(chain, j < n ? method->scheme.A + j * n : method->scheme.b);
}

/* That of solve j, in the step's X and V */
PetscErrorCode DSSIChainGetPoint(const DSSIChain *chain, PetscInt j, DSSIEquation *eq)
{
  DSSIStep step = chain->step;

  PetscFunctionBegin;
  *eq = DSSIStepEquation(step, DSSIStepStageTime(step, j), step->last.K[j]);
  PetscCall(DSSIStepFormStage(step, j, step->X, step->V));
  PetscCall(DSSIStepAnnounce(step, eq->t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* That of load sample k, whose K is the step's work vector */
PetscErrorCode DSSIChainGetSample(const DSSIChain *chain, PetscInt k, DSSIEquation *eq)
{
  DSSIStep step = chain->step;

  PetscFunctionBegin;
  *eq = (DSSIEquation){.t = chain->entry->t + step->last.method->loads.tau[k] * chain->entry->h, .shift = step->shift, .X = step->U0, .V = step->V0, .K = step->work};
  PetscCall(VecZeroEntries(eq->K));
  PetscCall(DSSIStepAnnounce(step, DSSIStepStageTime(step, chain->first)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The weight of sample k in each stage. The others enter less the first. */
void DSSIChainGetSampleWeights(const DSSIChain *chain, PetscInt k, PetscReal w[])
{
  const DSSISampling *loads = &chain->step->last.method->loads;

  for (PetscInt j = 0; j < chain->n; j++) {
    w[j] = k ? loads->W[j][k] : 0;
    for (PetscInt i = 1; i < loads->m && !k; i++) w[j] -= loads->W[j][i];
  }
}
