/*
  Integrals of a function of the state over one step.

  The weights b at the sub-steps suit only a linear function: others get the scheme's nonlinear order at best, with a large constant. So beyond order 2,
  Gauss's rule is applied along a path through the step. An error of that path with a mean of zero enters the integral only times the step, so order p - 2 will do for it.
*/
#include <petscdt.h>
#include "schemeimpl.h"

/*
  The path at x is the sum of z times the sub-steps' states, plus 1 - sum(z) times the start. Of the z that match the terms of Taylor's series,
  the least are taken, so that stiff modes are not amplified.
*/
static void FindCombination(const DSSIScheme *scheme, PetscReal x, PetscReal z[])
{
  const PetscInt n = scheme->n, powers = scheme->order - 2, size = n + powers + (powers >= 3 && !scheme->first);
  DSSISystem     rows = {{0}};
  DSSIWide       term = 1;

  for (PetscInt k = 0; k < powers; k++) {
    for (PetscInt i = 0; i < n; i++)
      for (PetscInt j = 0; j <= i; j++) rows[n + k][i] += scheme->A[i * n + j] * (k ? rows[n + k - 1][j] : 1);
    rows[n + k][size] = term *= (DSSIWide)x / (k + 1);
  }
  /* The first term that only a load or a nonlinearity has. Stage order 2 implies it. */
  if (size > n + powers) {
    for (PetscInt i = 0; i < n; i++)
      for (PetscInt j = 0; j <= i; j++) rows[size - 1][i] += (DSSIWide)scheme->A[i * n + j] * scheme->c[j] * scheme->c[j];
    rows[size - 1][size] = powl(x, 3) / 3;
  }
  for (PetscInt i = 0; i < n; i++) {
    for (PetscInt j = 0; j < size; j++) rows[i][j] = j < n ? 1 + (i == j) : rows[j][i];
    rows[i][size] = 1;
  }
  DSSISolveSystem(size, 1, rows);
  for (PetscInt i = 0; i < n; i++) z[i] = (PetscReal)rows[i][size];
}

/* Its mean is made that of the sub-steps under b, which has the scheme's full order. */
static void FindPath(const DSSIScheme *scheme, DSSIQuadrature *rule)
{
  const PetscInt n = scheme->n;
  PetscReal      z[DSSI_MAX_STAGES][DSSI_MAX_STAGES], mean[DSSI_MAX_STAGES] = {0};

  for (PetscInt k = 0; k < rule->m; k++) {
    FindCombination(scheme, rule->x[k], z[k]);
    for (PetscInt i = 0; i < n; i++) mean[i] += rule->weight[k] * z[k][i];
  }
  for (PetscInt k = 0; k < rule->m; k++)
    for (PetscInt i = 0; i < n; i++)
      for (PetscInt j = 0; j <= i; j++) rule->w[k][j] += (z[k][i] - mean[i] + scheme->b[i]) * scheme->A[i * n + j];
}

PetscErrorCode DSSIQuadratureSetUp(const DSSIScheme *scheme, DSSIQuadrature *rule)
{
  const PetscInt n = scheme->n;

  PetscFunctionBegin;
  *rule = (DSSIQuadrature){.m = n};
  if (scheme->band == 0 && scheme->order <= 2) {
    PetscCall(PetscArraycpy(rule->x, scheme->c, n));
    PetscCall(PetscArraycpy(rule->weight, scheme->b, n));
    for (PetscInt k = 0; k < n; k++) PetscCall(PetscArraycpy(rule->w[k], scheme->A + k * n, n));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(PetscDTGaussQuadrature(n, 0, 1, rule->x, rule->weight));
  if (scheme->band == 0) FindPath(scheme, rule);
  for (PetscInt k = 0; k < n && scheme->band > 0; k++) DSSILongDenseWeights(scheme, 0, rule->x[k], rule->w[k]);
  PetscFunctionReturn(PETSC_SUCCESS);
}
