/*
  The stiffly accurate tableaus. Stage 0 is the start of the step, the last sub-step is its end, and all have stage order 2.
  They have the diagonal, and so the stability function, of the other families.

  A search (config/nodetable) gives the entries below the diagonal at some values of gamma. Between those, Newton's method moves
  the interpolated entries the least distance onto the order conditions.
*/
#include "schemeimpl.h"

#define MAX_ENTRIES 21

/* Rounded ends of the table still serve the ends of the range */
#define MARGIN 2e-6

typedef struct {
  PetscInt s, order; /* the latter on nonlinear problems */
  double   gamma, entries[MAX_ENTRIES];
} Row;

/* For each s, gamma falls from rho = 0 to rho = 1 */
static const Row table[] = {
#include "stifftable.h"
};

static void Unpack(PetscInt s, DSSIWide gamma, const DSSIWide x[], DSSITableau *T)
{
  *T = (DSSITableau){.s = s + 1};
  for (PetscInt i = 1; i <= s; i++) {
    T->c[i] = T->A[i][i] = gamma;
    for (PetscInt j = 0; j < i; j++) T->c[i] += T->A[i][j] = *x++;
  }
  for (PetscInt j = 0; j <= s; j++) T->b[j] = T->A[s][j];
}

/* Returns the number of conditions */
static PetscInt Defects(const Row *row, DSSIWide gamma, const DSSIWide entries[], DSSIWide defect[])
{
  const PetscInt s = row->s;
  PetscInt       n = 0;
  DSSITableau    T;
  DSSIWide       x[DSSI_MAX_S];

  Unpack(s, gamma, entries, &T);
  for (PetscInt i = 0; i <= s; i++) x[i] = T.c[i];
  DSSITableauMultiply(&T, x);
  for (PetscInt i = 1; i <= s; i++) defect[n++] = x[i] - T.c[i] * T.c[i] / 2;
  defect[n++] = T.c[s] - 1;
  for (PetscInt m = 2; m < s; m++) {
    DSSIWide exact = 1;

    for (PetscInt i = 0; i <= s; i++) x[i] = powl(T.c[i], m);
    for (PetscInt k = 0; k < s - m; k++) {
      DSSITableauMultiply(&T, x);
      exact /= m + k + 1;
      defect[n++] = x[s] / exact - 1;
    }
  }
  if (row->order < 5) return n;
  for (PetscInt i = 0; i <= s; i++) x[i] = T.c[i] * T.c[i];
  DSSITableauMultiply(&T, x);
  defect[n] = -1;
  for (PetscInt i = 0; i <= s; i++) defect[n] += 15 * T.b[i] * T.c[i] * x[i];
  return n + 1;
}

/* One least-norm Newton step, with the gradients from differences */
static void Approach(const Row *row, DSSIWide gamma, DSSIWide x[])
{
  const PetscInt entries          = row->s * (row->s + 1) / 2;
  const DSSIWide h                = 1e-9L;
  DSSIWide       f[DSSI_MAX_ROWS] = {0}, gradient[MAX_ENTRIES][DSSI_MAX_ROWS] = {{0}};
  DSSISystem     rows = {{0}};
  const PetscInt n    = Defects(row, gamma, x, f);

  for (PetscInt k = 0; k < entries; k++) {
    const DSSIWide kept = x[k];

    x[k] += h;
    (void)Defects(row, gamma, x, gradient[k]);
    x[k] = kept;
    for (PetscInt i = 0; i < n; i++) gradient[k][i] = (gradient[k][i] - f[i]) / h;
    for (PetscInt i = 0; i < n; i++)
      for (PetscInt j = 0; j < n; j++) rows[i][j] += gradient[k][i] * gradient[k][j];
  }
  for (PetscInt i = 0; i < n; i++) rows[i][n] = f[i];
  DSSISolveSystem(n, 1, rows);
  for (PetscInt k = 0; k < entries; k++)
    for (PetscInt i = 0; i < n; i++) x[k] -= gradient[k][i] * rows[i][n];
}

/* Given s and c[0], it replaces T by a tableau of s + 1 stages, if there is one. */
PetscBool DSSITableauStiff(DSSITableau *T)
{
  const PetscInt s     = T->s;
  const DSSIWide gamma = T->c[0];

  for (const Row *row = table; row + 1 < table + PETSC_STATIC_ARRAY_LENGTH(table); row++) {
    const DSSIWide fraction = (gamma - row[0].gamma) / (row[1].gamma - row[0].gamma);
    DSSIWide       x[MAX_ENTRIES];

    if (row[0].s != s || row[1].s != s || gamma > row[0].gamma + MARGIN || gamma < row[1].gamma - MARGIN) continue;
    for (PetscInt k = 0; k < MAX_ENTRIES; k++) x[k] = (1 - fraction) * row[0].entries[k] + fraction * row[1].entries[k];
    for (PetscInt i = 0; i < 8; i++) Approach(row, gamma, x);
    Unpack(s, gamma, x, T);
    T->c[s] = 1;
    return PETSC_TRUE;
  }
  return PETSC_FALSE;
}
