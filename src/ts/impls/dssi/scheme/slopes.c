/* Weights that give derivatives between the sub-steps. */
#include "schemeimpl.h"

/*
  On a linear problem without a load the K are the sum of A^m 1 times the derivatives of K at the start of the step. Row 0 takes them to the
  Taylor polynomial of K at x, and row 1 does the same for the velocities of the sub-steps.
*/
void DSSISlopeWeights(const DSSIScheme *scheme, PetscReal x, PetscReal w[2][DSSI_MAX_STAGES])
{
  const PetscInt n    = scheme->n;
  DSSISystem     rows = {{0}};

  for (PetscInt i = 0; i <= n; i++) rows[0][i] = 1;
  for (PetscInt m = 1; m < n; m++) {
    for (PetscInt i = 0; i < n; i++)
      for (PetscInt j = 0; j <= i; j++) rows[m][i] += scheme->A[i * n + j] * rows[m - 1][j];
    rows[m][n] = rows[m - 1][n] * x / m;
  }
  DSSISolveSystem(n, 1, rows);
  for (PetscInt j = 0; j < n; j++) {
    DSSIWide sum = 0;

    for (PetscInt i = j; i < n; i++) sum += rows[i][n] * scheme->A[i * n + j];
    w[0][j] = (PetscReal)rows[j][n];
    w[1][j] = (PetscReal)sum;
  }
}

/*
  The value at x of a polynomial, from one or two of its moments over [0, 1] and, with two steps, over [-ratio, 0] as well. Moment 0 is its mean over
  the step, as b gives it; moment 1 is the mean of its product with the share of the step that is still to come, as b A gives it.
*/
void DSSIMomentWeights(PetscInt steps, PetscInt moments, PetscReal ratio, PetscReal x, PetscReal w[2][2])
{
  const PetscInt n    = steps * moments;
  DSSISystem     rows = {{0}};

  for (PetscInt k = 0; k < n; k++) {
    const DSSIWide before = powl(-(DSSIWide)ratio, k);
    const DSSIWide mean[] = {1.0L / (k + 1), 1.0L / ((k + 1) * (k + 2)), before / (k + 1), before / (k + 2)};

    for (PetscInt i = 0; i < n; i++) rows[k][i] = mean[2 * (i / moments) + i % moments];
    rows[k][n] = powl(x, k);
  }
  DSSISolveSystem(n, 1, rows);
  for (PetscInt i = 0; i < n; i++) w[i / moments][i % moments] = (PetscReal)rows[i][n];
}

/*
  A path from end to end of the step: the weights of the stages' K that give K, its integral and the integral of that at x. For a long step it is
  the dense output. Otherwise K is linear, with the step's two moments; or, with hermite, a parabola to which the caller adds K at both ends.
*/
void DSSIPathWeights(const DSSIMethod *method, PetscReal x, PetscBool hermite, PetscReal w[3][DSSI_MAX_STAGES])
{
  const DSSIScheme *scheme = &method->scheme;
  const PetscInt    n      = scheme->n;
  const PetscReal  *b = scheme->b, *bA = method->weights.bA, y = 1 - x;

  for (PetscInt j = 0; j < n; j++) {
    w[0][j] = hermite ? 6 * x * y * b[j] : (6 * x - 2) * b[j] + (6 - 12 * x) * bA[j];
    w[1][j] = hermite ? x * x * (3 - 2 * x) * b[j] : x * (3 * x - 2) * b[j] + 6 * x * y * bA[j];
    w[2][j] = x * x * ((3 - 2 * x) * bA[j] - y * b[j]);
  }
  if (scheme->band == 0) return;
  DSSILongDenseWeights(scheme, 0, x, w[1]);
  for (PetscInt j = 0; j < n; j++) {
    w[2][j] = 0;
    for (PetscInt i = j; i < n; i++) w[2][j] += w[1][i] * scheme->A[i * n + j];
  }
}

/* As DSSIPathWeights(), where w[0] must be the best derivative of w[1] that the stages give: with the stiff nodes it is theirs at both ends. */
void DSSIRatePathWeights(const DSSIMethod *method, PetscReal x, PetscReal w[3][DSSI_MAX_STAGES])
{
  const DSSIScheme *scheme = &method->scheme;
  const PetscReal   y      = 1 - x;

  DSSIPathWeights(method, x, (PetscBool)scheme->first, w);
  if (scheme->band > 0) DSSILongDenseWeights(scheme, 1, x, w[0]);
  if (!scheme->first) return;
  w[0][0] += y * (1 - 3 * x);
  w[0][scheme->n - 1] += x * (3 * x - 2);
  w[1][0] += x * y * y;
  w[1][scheme->n - 1] -= x * x * y;
}
