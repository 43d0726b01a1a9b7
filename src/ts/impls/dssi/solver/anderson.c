/*
  Anderson acceleration of the iteration with a kept Jacobian.

  If taking an update changed the next plain one by `change`, then for that part of a plain update the right one is known. Pairs are
  not carried to the next sub-step, since the kept Jacobian's error changes sign between them. Lengths are in tolerances, which makes them free of units.
*/
#include "solverimpl.h"

/* A pair that the newer ones span to this share of its square adds only noise */
#define INDEPENDENCE 1e-6

/* Solves G x = b, where b is column n of G, by elimination in the given order; dependent rows get 0 */
static void SolveGram(PetscInt n, PetscScalar G[][DSSI_PAIRS + 1], PetscScalar x[])
{
  PetscReal diagonal[DSSI_PAIRS];

  for (PetscInt i = 0; i < n; i++) diagonal[i] = PetscRealPart(G[i][i]);
  for (PetscInt k = 0; k < n; k++) {
    if (!(PetscRealPart(G[k][k]) > INDEPENDENCE * diagonal[k])) G[k][k] = 0;
    for (PetscInt i = k + 1; i < n && G[k][k] != 0; i++)
      for (PetscInt j = n; j >= k; j--) G[i][j] -= G[i][k] / G[k][k] * G[k][j];
  }
  for (PetscInt i = n - 1; i >= 0; i--) {
    x[i] = G[i][n];
    for (PetscInt j = i + 1; j < n; j++) x[i] -= G[i][j] * x[j];
    x[i] = G[i][i] != 0 ? x[i] / G[i][i] : 0;
  }
}

/* The newest pair comes first. */
static PetscErrorCode AddPair(DSSISolver solver)
{
  DSSIAnderson *anderson = &solver->anderson;
  Vec           Y        = solver->settings.Y, change, correction;

  PetscFunctionBegin;
  anderson->n = PetscMin(anderson->n + 1, DSSI_PAIRS);
  change      = anderson->change[anderson->n - 1];
  correction  = anderson->correction[anderson->n - 1];
  PetscCall(PetscArraymove(anderson->change + 1, anderson->change, anderson->n - 1));
  PetscCall(PetscArraymove(anderson->correction + 1, anderson->correction, anderson->n - 1));
  anderson->change[0]     = change;
  anderson->correction[0] = correction;
  PetscCall(DSSINeedVec(Y, &anderson->change[0]));
  PetscCall(DSSINeedVec(Y, &anderson->correction[0]));
  PetscCall(VecWAXPY(anderson->change[0], -1, Y, solver->previous));
  PetscCall(VecWAXPY(anderson->correction[0], -1, anderson->change[0], solver->taken));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the plain update Y as the previous one, and improves it. test is NULL unless the previous one came from the same Jacobian. */
PetscErrorCode DSSIAndersonAccelerate(DSSISolver solver, const DSSITest *test)
{
  DSSIAnderson *anderson = &solver->anderson;
  Vec           Y = solver->settings.Y, weighted = solver->scale.work[0], all[DSSI_PAIRS + 1];
  PetscScalar   G[DSSI_PAIRS][DSSI_PAIRS + 1], x[DSSI_PAIRS];

  PetscFunctionBegin;
  if (test) PetscCall(AddPair(solver));
  else anderson->n = 0;
  PetscCall(VecCopy(Y, solver->previous));
  if (!test) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DSSINeedVec(Y, &anderson->weights));
  PetscCall(DSSIScaleSpread(&solver->scale, test->weight, anderson->weights));
  PetscCall(PetscArraycpy(all, anderson->change, anderson->n));
  all[anderson->n] = Y;
  for (PetscInt i = 0; i < anderson->n; i++) {
    PetscCall(VecPointwiseMult(weighted, anderson->weights, all[i]));
    PetscCall(VecMDot(weighted, anderson->n + 1, all, G[i]));
    for (PetscInt j = 0; j <= anderson->n; j++) G[i][j] = PetscConj(G[i][j]);
  }
  SolveGram(anderson->n, G, x);
  PetscCall(VecMAXPY(Y, anderson->n, x, anderson->correction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps the update that has been taken, and the residual that it answered. The first of an equation is also the plain one. */
PetscErrorCode DSSIAndersonRecord(DSSISolver solver, PetscBool first)
{
  Vec Y = solver->settings.Y;

  PetscFunctionBegin;
  PetscCall(DSSINeedVec(Y, &solver->previous));
  PetscCall(DSSINeedVec(Y, &solver->taken));
  PetscCall(DSSINeedVec(Y, &solver->earlier));
  if (first) PetscCall(DSSIAndersonAccelerate(solver, NULL));
  PetscCall(VecCopy(Y, solver->taken));
  PetscCall(VecCopy(solver->before, solver->earlier));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSIAndersonReset(DSSISolver solver)
{
  DSSIAnderson *anderson = &solver->anderson;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < DSSI_PAIRS; i++) {
    PetscCall(VecDestroy(&anderson->change[i]));
    PetscCall(VecDestroy(&anderson->correction[i]));
  }
  PetscCall(VecDestroy(&anderson->weights));
  anderson->n = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
