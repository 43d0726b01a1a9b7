/* A step as a chain of solves, and the points at which it called the residual. */
#include "adjointimpl.h"

static void SetRow(DSSIChain *chain, PetscInt row, PetscReal c, const PetscReal w[], const PetscReal w2[])
{
  const PetscReal h = chain->entry->h;

  chain->start[row] = c * h;
  for (PetscInt k = 0; k < chain->n; k++) {
    chain->v[row][k] = h * w[k];
    chain->x[row][k] = chain->step->order == 2 ? h * h * w2[k] : h * w[k];
  }
}

/* X and V of a row, from a state and the first n of some K. V is left alone for a first-order system. */
PetscErrorCode DSSIChainCombine(const DSSIChain *chain, PetscInt row, PetscInt n, Vec U0, Vec V0, Vec K[], Vec X, Vec V)
{
  PetscFunctionBegin;
  PetscCall(DSSICombine(X, U0, n, 1, chain->x[row], K));
  if (chain->step->order == 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecAXPY(X, chain->start[row], V0));
  PetscCall(DSSICombine(V, V0, n, 1, chain->v[row], K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the step's vectors and the entry. hands says whether the K for the next step is wanted. */
PetscErrorCode DSSIChainBuild(DSSIAdjoint adjoint, const DSSIEntry *entry, PetscBool hands, DSSIChain *chain)
{
  DSSIStep          step   = adjoint->step;
  const DSSIMethod *method = entry->starter ? &step->starter : &step->method;
  const PetscInt    n      = method->scheme.n;

  PetscFunctionBegin;
  step->last  = (DSSIRecord){method, step->last.K, entry->t, entry->h, step->last.F};
  step->shift = 1 / (method->scheme.gamma * entry->h);
  *chain      = (DSSIChain){.step = step, .entry = entry, .first = method->scheme.first, .n = n};
  for (PetscInt j = 0; j < n; j++) {
    chain->t[j]      = DSSIStepStageTime(step, j);
    chain->weight[j] = entry->h * method->scheme.b[j];
    chain->K[j]      = step->last.K[j];
    SetRow(chain, j, method->scheme.c[j], method->scheme.A + j * n, method->weights.A2 + j * n);
  }
  if (hands) chain->handed[n - 1] = 1;
  SetRow(chain, chain->n, 1, method->scheme.b, method->weights.bA);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* That of solve j, in the step's X and V */
PetscErrorCode DSSIChainGetPoint(const DSSIChain *chain, PetscInt j, DSSIEquation *eq)
{
  DSSIStep step = chain->step;

  PetscFunctionBegin;
  *eq = DSSIStepEquation(step, chain->t[j], chain->K[j]);
  PetscCall(DSSICarriedFormStage(step, j));
  PetscCall(DSSIChainCombine(chain, j, j + 1, step->U0, step->V0, (Vec *)chain->K, step->X, step->V));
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
  PetscCall(DSSIStepAnnounce(step, chain->t[chain->first]));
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
