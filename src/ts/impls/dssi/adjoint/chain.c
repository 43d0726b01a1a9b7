/* A step as a chain of solves, and the points at which it called the residual. */
#include "adjointimpl.h"

static void SetRow(DSSIChain *chain, PetscInt row, PetscReal c, const PetscReal w[], const PetscReal w2[])
{
  const PetscReal h = chain->entry->h;

  chain->start[row] = c * h;
  for (PetscInt k = 0; k < chain->stages; k++) {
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

/* The solves of DSSIOutputGetAcceleration() at the end of a starter, made again. Each starts there, from the K of the one before. */
static PetscErrorCode AppendSeed(DSSIAdjoint adjoint, DSSIChain *chain)
{
  DSSIStep          step   = chain->step;
  const DSSIMethod *method = step->last.method;
  const PetscInt    orders = DSSISchemeRefinements(&step->method.scheme), stages = chain->stages;
  const PetscReal   own = 1 / step->shift;

  PetscFunctionBegin;
  if (!adjoint->seeds) PetscCall(VecDuplicateVecs(step->X, adjoint->nseeds = orders + 1, &adjoint->seeds));
  for (PetscInt j = stages; j <= stages + orders; j++) {
    PetscBool converged;

    chain->t[j] = chain->entry->t + chain->entry->h;
    chain->K[j] = adjoint->seeds[j - stages];
    SetRow(chain, j, 1, method->scheme.b, method->weights.bA);
    PetscCall(DSSIChainCombine(chain, j, stages, step->U0, step->V0, chain->K, step->X, step->V));
    PetscCall(j > stages ? VecCopy(chain->K[j - 1], chain->K[j]) : DSSIRecordCombine(&step->last, method->scheme.b, chain->K[j]));
    PetscCall(DSSIStepSolveAuxiliary(step, chain->t[j], chain->K[j], &converged));
    /* The next step was then a starter too */
    if (!converged) PetscFunctionReturn(PETSC_SUCCESS);
    for (PetscInt k = 0; k <= j; k++) {
      const PetscReal change = k == j ? 1 : j > stages ? -(PetscReal)(k == j - 1) : -method->scheme.b[k];

      chain->v[j][k] += own * change;
      chain->x[j][k] += DSSIStepPower(step, own) * change;
    }
  }
  chain->n                    = stages + orders + 1;
  chain->handed[chain->n - 2] = (PetscReal)orders + 1;
  chain->handed[chain->n - 1] = -(PetscReal)orders;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the step's vectors and the entry. hands says whether the K for the next step is wanted. */
PetscErrorCode DSSIChainBuild(DSSIAdjoint adjoint, const DSSIEntry *entry, PetscBool hands, DSSIChain *chain)
{
  DSSIStep          step   = adjoint->step;
  const DSSIMethod *method = entry->starter ? &step->starter : &step->method;
  const PetscInt    n      = method->scheme.n;

  PetscFunctionBegin;
  step->last  = (DSSIRecord){method, step->last.K, entry->t, entry->h};
  step->shift = 1 / (method->scheme.gamma * entry->h);
  *chain      = (DSSIChain){.step = step, .entry = entry, .first = method->scheme.first, .stages = n, .n = n};
  for (PetscInt j = 0; j < n; j++) {
    chain->t[j]      = entry->t + method->scheme.c[j] * entry->h;
    chain->weight[j] = entry->h * method->scheme.b[j];
    chain->K[j]      = step->last.K[j];
    SetRow(chain, j, method->scheme.c[j], method->scheme.A + j * n, method->weights.A2 + j * n);
  }
  if (hands && entry->starter) PetscCall(AppendSeed(adjoint, chain));
  else if (hands) chain->handed[n - 1] = 1;
  PetscCall(PetscArrayzero(chain->x[chain->n], DSSI_MAX_STAGES));
  PetscCall(PetscArrayzero(chain->v[chain->n], DSSI_MAX_STAGES));
  SetRow(chain, chain->n, 1, method->scheme.b, method->weights.bA);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* That of solve j, in the step's X and V */
PetscErrorCode DSSIChainGetPoint(const DSSIChain *chain, PetscInt j, DSSIEquation *eq)
{
  DSSIStep step = chain->step;

  PetscFunctionBegin;
  *eq = (DSSIEquation){chain->t[j], step->shift, step->X, step->V, chain->K[j], NULL};
  PetscCall(DSSIChainCombine(chain, j, j + 1, step->U0, step->V0, (Vec *)chain->K, step->X, step->V));
  PetscCall(DSSIStepAnnounce(step, eq->t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* That of load sample k, whose K is the step's work vector */
PetscErrorCode DSSIChainGetSample(const DSSIChain *chain, PetscInt k, DSSIEquation *eq)
{
  DSSIStep step = chain->step;

  PetscFunctionBegin;
  *eq = (DSSIEquation){chain->entry->t + step->last.method->loads.tau[k] * chain->entry->h, step->shift, step->U0, step->V0, step->work, NULL};
  PetscCall(VecZeroEntries(eq->K));
  PetscCall(DSSIStepAnnounce(step, chain->t[chain->first]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The weight of sample k in each stage. The others enter less the first. */
void DSSIChainGetSampleWeights(const DSSIChain *chain, PetscInt k, PetscReal w[])
{
  const DSSISampling *loads = &chain->step->last.method->loads;

  for (PetscInt j = 0; j < chain->stages; j++) {
    w[j] = k ? loads->W[j][k] : 0;
    for (PetscInt i = 1; i < loads->m && !k; i++) w[j] -= loads->W[j][i];
  }
}
