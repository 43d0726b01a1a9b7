/*
  The tableau of order s on linear forced problems, b' A^k c^m = m! / (k + m + 1)! for k + m < s, from its nodes.

  N = A - gamma I is strictly lower triangular, so the row w_k = b' N^k lives on the first s - k nodes. The order conditions give
  as many of its moments, which fixes it. Then b = w_0, and w_k N = w_(k+1) is a triangular system for N.
  Nodes that admit no tableau leave infinities or NaNs in it.
*/
#include "schemeimpl.h"

/* The value of w_k . c^m that the order conditions ask for */
DSSIWide DSSIMoment(DSSIWide gamma, PetscInt k, PetscInt m)
{
  DSSIWide term = 1, sum = 0;

  for (PetscInt i = m + 1; i <= k + m + 1; i++) term /= i;
  for (PetscInt j = 0; j <= k; j++) {
    sum += term;
    term *= -gamma * (k - j) * (k + m + 1 - j) / (j + 1);
  }
  return sum;
}

/* The same for the polynomial x^m (x - roots[0]) ... (x - roots[n-1]) */
DSSIWide DSSIMomentOfProduct(DSSIWide gamma, PetscInt k, PetscInt m, PetscInt n, const DSSIWide roots[])
{
  DSSIWide moment[DSSI_MAX_S + 1] = {0};

  for (PetscInt i = 0; i <= n; i++) moment[i] = DSSIMoment(gamma, k, m + i);
  for (PetscInt j = 0; j < n; j++) {
    for (PetscInt i = 0; i < n - j; i++) moment[i] = moment[i + 1] - roots[j] * moment[i];
  }
  return moment[0];
}

/* Turns the first n moments into weights at the nodes x, in place (Bjorck and Pereyra) */
static void SolveVandermonde(PetscInt n, const DSSIWide x[], DSSIWide w[])
{
  for (PetscInt k = 0; k < n - 1; k++) {
    for (PetscInt i = n - 1; i > k; i--) w[i] -= x[k] * w[i - 1];
  }
  for (PetscInt k = n - 2; k >= 0; k--) {
    for (PetscInt i = k + 1; i < n; i++) w[i] /= x[i] - x[i - k - 1];
    for (PetscInt i = k; i < n - 1; i++) w[i] -= w[i + 1];
  }
}

/* Completes the tableau when the rows w_k with k < known are given */
static void Complete(DSSITableau *T, PetscInt known, DSSIWide w[DSSI_MAX_S][DSSI_MAX_S])
{
  const PetscInt s = T->s;

  for (PetscInt k = known; k < s; k++) {
    for (PetscInt m = 0; m < s - k; m++) w[k][m] = DSSIMoment(T->c[0], k, m);
    SolveVandermonde(s - k, T->c, w[k]);
  }
  for (PetscInt i = 0; i < s; i++) {
    const PetscInt k = s - 1 - i;

    /* The first column comes from the row sum, which also holds where w_k ends in a zero. */
    T->b[i]    = w[0][i];
    T->A[i][0] = T->c[i];
    for (PetscInt j = 1; j <= i; j++) {
      if (j == i) T->A[i][j] = T->c[0];
      else {
        DSSIWide sum = w[k + 1][j];

        for (PetscInt l = j + 1; l < i; l++) sum -= w[k][l] * T->A[l][j];
        T->A[i][j] = sum / w[k][i];
      }
      T->A[i][0] -= T->A[i][j];
    }
  }
}

void DSSITableauFromNodes(DSSITableau *T)
{
  DSSIWide w[DSSI_MAX_S][DSSI_MAX_S] = {{0}};

  Complete(T, 0, w);
}

/*
  For s >= 4 and a last node at 1 - gamma, with the weight b[0] given in place of the node c[s-2].
  This form stays regular where c[0] meets one of the last two nodes, as it must at gamma = 1/2 and, for s = 4, at rho = -1/2.
*/
void DSSITableauFromFirstWeight(DSSITableau *T, DSSIWide weight)
{
  const PetscInt s                         = T->s;
  const DSSIWide gamma                     = T->c[0];
  DSSIWide       w[DSSI_MAX_S][DSSI_MAX_S] = {{0}}, *c = T->c, product = weight, power = weight;

  /* b integrates the polynomial that vanishes at all nodes but the first, which is a linear equation for the missing node. */
  c[s - 2] = c[s - 1] = 1 - gamma;
  for (PetscInt j = 1; j < s - 1; j++) product *= gamma - c[j];
  c[s - 2] = (DSSIMomentOfProduct(gamma, 0, 1, s - 2, c + 1) - gamma * product) / (DSSIMomentOfProduct(gamma, 0, 0, s - 2, c + 1) - product);

  w[0][0] = weight;
  for (PetscInt m = 0; m < s - 1; m++) {
    w[0][m + 1] = DSSIMoment(gamma, 0, m) - power;
    power *= gamma;
  }
  SolveVandermonde(s - 1, c + 1, w[0] + 1);
  for (PetscInt i = 0; i < s; i++) w[1][i] = w[0][i] * (c[s - 1] - c[i]);
  Complete(T, 2, w);
}

/* Infinite if there is no tableau */
DSSIWide DSSITableauLargestCoefficient(const DSSITableau *T)
{
  DSSIWide largest = 0;

  for (PetscInt i = 0; i < T->s; i++) {
    for (PetscInt j = 0; j <= i; j++) {
      if (isnan(T->A[i][j]) || isnan(T->b[j])) return INFINITY;
      largest = fmaxl(largest, fmaxl(fabsl(T->A[i][j]), fabsl(T->b[j])));
    }
  }
  return largest;
}

/* Gauss-Jordan elimination on n rows. The right-hand sides follow the n columns of the matrix, and become the solutions. */
void DSSISolveSystem(PetscInt n, PetscInt sides, DSSISystem rows)
{
  for (PetscInt k = 0; k < n; k++) {
    PetscInt pivot = k;
    DSSIWide scale;

    for (PetscInt i = k + 1; i < n; i++)
      if (fabsl(rows[i][k]) > fabsl(rows[pivot][k])) pivot = i;
    scale = rows[pivot][k];
    for (PetscInt j = k; j < n + sides; j++) {
      const DSSIWide value = rows[pivot][j];

      rows[pivot][j] = rows[k][j];
      rows[k][j]     = value / scale;
    }
    for (PetscInt i = 0; i < n; i++)
      for (PetscInt j = n + sides - 1; j >= k && i != k; j--) rows[i][j] -= rows[i][k] * rows[k][j];
  }
}

/* x becomes A x */
void DSSITableauMultiply(const DSSITableau *T, DSSIWide x[])
{
  for (PetscInt i = T->s - 1; i >= 0; i--) {
    x[i] *= T->A[i][i];
    for (PetscInt j = 0; j < i; j++) x[i] += T->A[i][j] * x[j];
  }
}
