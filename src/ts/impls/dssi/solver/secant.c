/*
  Anderson acceleration of the iteration with a kept Jacobian.

  If taking an update changed the next plain one by `change`, then for that part of a plain update the right one is known. Pairs are
  not carried to the next sub-step, since the kept Jacobian's error changes sign between them. Lengths are in tolerances, which makes them free of units.
*/
#include "solverimpl.h"

/* A pair that the newer ones span to this share of its square adds only noise */
#define INDEPENDENCE 1e-6

/* After an iteration that did not converge, with its update still in Y */
PetscErrorCode DSSISecantsWeigh(DSSISolver solver, const DSSIVerdict *verdict)
{
  DSSISecants *secants = &solver->secants;
  Vec          Y       = solver->settings.Y;

  PetscFunctionBegin;
  PetscCall(DSSINeedVec(Y, &secants->weights));
  PetscCall(DSSINeedVec(Y, &secants->weighted));
  PetscCall(DSSINeedVec(Y, &secants->taken));
  PetscCall(DSSIRuleSpreadWeights(solver, verdict, secants->weights));
  PetscCall(VecCopy(Y, secants->taken));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The length of X over that of Y */
PetscErrorCode DSSISecantsCompare(DSSISolver solver, Vec X, Vec Y, PetscReal *ratio)
{
  DSSISecants *secants = &solver->secants;
  PetscReal    squares[2];

  PetscFunctionBegin;
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(VecPointwiseMult(secants->weighted, secants->weights, k ? Y : X));
    PetscCall(VecDotRealPart(k ? Y : X, secants->weighted, &squares[k]));
  }
  *ratio = squares[0] == 0 ? 0 : PetscSqrtReal(squares[0] / squares[1]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves G x = b, where b is column n of G, by elimination in the given order; dependent rows get 0 */
static void SolveGram(PetscInt n, PetscScalar G[][DSSI_SECANTS + 1], PetscScalar x[])
{
  PetscReal diagonal[DSSI_SECANTS];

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

/* The newest pair comes first */
static PetscErrorCode AddPair(DSSISecants *secants, Vec Y)
{
  Vec change, correction;

  PetscFunctionBegin;
  secants->n = PetscMin(secants->n + 1, DSSI_SECANTS);
  change     = secants->change[secants->n - 1];
  correction = secants->correction[secants->n - 1];
  PetscCall(PetscArraymove(secants->change + 1, secants->change, secants->n - 1));
  PetscCall(PetscArraymove(secants->correction + 1, secants->correction, secants->n - 1));
  secants->change[0]     = change;
  secants->correction[0] = correction;
  PetscCall(DSSINeedVec(Y, &secants->change[0]));
  PetscCall(DSSINeedVec(Y, &secants->correction[0]));
  PetscCall(VecWAXPY(secants->change[0], -1, Y, secants->plain));
  PetscCall(VecWAXPY(secants->correction[0], -1, secants->change[0], secants->taken));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Improves the plain update in Y. Unless it continues an iteration with the same Jacobian, there are no pairs yet. */
PetscErrorCode DSSISecantsAccelerate(DSSISolver solver, PetscBool continues)
{
  DSSISecants *secants = &solver->secants;
  Vec          Y       = solver->settings.Y, all[DSSI_SECANTS + 1];
  PetscScalar  G[DSSI_SECANTS][DSSI_SECANTS + 1], x[DSSI_SECANTS];

  PetscFunctionBegin;
  if (continues) PetscCall(AddPair(secants, Y));
  else secants->n = 0;
  PetscCall(DSSINeedVec(Y, &secants->plain));
  PetscCall(VecCopy(Y, secants->plain));
  if (!secants->n) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscArraycpy(all, secants->change, secants->n));
  all[secants->n] = Y;
  for (PetscInt i = 0; i < secants->n; i++) {
    PetscCall(VecPointwiseMult(secants->weighted, secants->weights, all[i]));
    PetscCall(VecMDot(secants->weighted, secants->n + 1, all, G[i]));
    for (PetscInt j = 0; j <= secants->n; j++) G[i][j] = PetscConj(G[i][j]);
  }
  SolveGram(secants->n, G, x);
  PetscCall(VecMAXPY(Y, secants->n, x, secants->correction));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSISecantsReset(DSSISolver solver)
{
  DSSISecants *secants  = &solver->secants;
  Vec *const   single[] = {&secants->weights, &secants->plain, &secants->taken, &secants->weighted};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < DSSI_SECANTS; i++) {
    PetscCall(VecDestroy(&secants->change[i]));
    PetscCall(VecDestroy(&secants->correction[i]));
  }
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(single); i++) PetscCall(VecDestroy(single[i]));
  secants->n = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
