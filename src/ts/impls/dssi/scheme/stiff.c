/*
  The stiffly accurate tableaus, whose last sub-step is the end of the step. All have the diagonal of the other families.

  With the stiff nodes, stage 0 is the start of the step, the stage order is 2, and the stability function is that of the other families.
  Their starter needs no stage 0. It has two more sub-steps, and is L-stable.

  A search (config/nodetable) gives the entries below the diagonal at some values of gamma. Between those, Newton's method moves
  the interpolated entries the least distance onto the order conditions.
*/
#include "schemeimpl.h"

#define MAX_ENTRIES 28

/* Rounded ends of the table still serve the ends of the range */
#define MARGIN 2e-6

typedef struct {
  PetscInt s, order; /* the latter on nonlinear problems */
  double   gamma, entries[MAX_ENTRIES];
} Row;

/* For each s, gamma falls from rho = 0 to rho = 1 */
static const Row stiff[] = {
#include "stifftable.h"
};
static const Row starters[] = {
#include "startertable.h"
};

/* Of n stages: s + 1 for the stiff nodes, s + 2 for their starter */
static void Unpack(const Row *row, PetscInt n, DSSIWide gamma, const DSSIWide x[], DSSITableau *T)
{
  *T = (DSSITableau){.s = n};
  for (PetscInt i = n == row->s + 1; i < n; i++) {
    T->c[i] = T->A[i][i] = gamma;
    for (PetscInt j = 0; j < i; j++) T->c[i] += T->A[i][j] = *x++;
  }
  for (PetscInt j = 0; j < n; j++) T->b[j] = T->A[n - 1][j];
}

/* Stage order 2, and nonlinear order 5 if the row has it. These functions return the number of conditions. */
static PetscInt StiffDefects(const Row *row, const DSSITableau *T, DSSIWide defect[])
{
  const PetscInt s = row->s;
  DSSIWide       x[DSSI_MAX_S];

  for (PetscInt i = 0; i <= s; i++) x[i] = T->c[i];
  DSSITableauMultiply(T, x);
  for (PetscInt i = 1; i <= s; i++) defect[i - 1] = x[i] - T->c[i] * T->c[i] / 2;
  if (row->order < 5) return s;
  for (PetscInt i = 0; i <= s; i++) x[i] = T->c[i] * T->c[i];
  DSSITableauMultiply(T, x);
  defect[s] = -1;
  for (PetscInt i = 0; i <= s; i++) defect[s] += 15 * T->b[i] * T->c[i] * x[i];
  return s + 1;
}

/* An unknown that is driven along t^2 ends with its exact velocity; and nonlinear order 4 if the row has it */
static PetscInt StarterDefects(const Row *row, const DSSITableau *T, DSSIWide defect[])
{
  const PetscInt n = T->s;
  DSSIWide       x[DSSI_MAX_S];

  for (PetscInt i = 0; i < n; i++) {
    x[i] = T->c[i] * T->c[i];
    for (PetscInt j = 0; j < i; j++) x[i] -= T->A[i][j] * x[j];
    x[i] /= T->A[i][i];
  }
  defect[0] = x[n - 1] - 2;
  if (row->order < 4) return 1;
  for (PetscInt i = 0; i < n; i++) x[i] = T->c[i];
  DSSITableauMultiply(T, x);
  defect[1] = -1;
  for (PetscInt i = 0; i < n; i++) defect[1] += 8 * T->b[i] * T->c[i] * x[i];
  return 2;
}

/* Those, a last node of 1, and order s on linear problems, of which stage order 2 implies a part */
static PetscInt Defects(const Row *row, PetscInt stages, DSSIWide gamma, const DSSIWide entries[], DSSIWide defect[])
{
  const PetscInt  s      = row->s;
  const PetscBool starts = (PetscBool)(stages == s + 2);
  PetscInt        n;
  DSSITableau     T;
  DSSIWide        x[DSSI_MAX_S];

  Unpack(row, stages, gamma, entries, &T);
  n           = starts ? StarterDefects(row, &T, defect) : StiffDefects(row, &T, defect);
  defect[n++] = T.c[stages - 1] - 1;
  for (PetscInt m = starts ? 1 : 2; m < s; m++) {
    DSSIWide exact = 1;

    for (PetscInt i = 0; i < stages; i++) x[i] = powl(T.c[i], m);
    for (PetscInt k = 0; k < s - m; k++) {
      DSSITableauMultiply(&T, x);
      exact /= m + k + 1;
      defect[n++] = x[stages - 1] / exact - 1;
    }
  }
  return n;
}

/* One least-norm Newton step, with the gradients from differences */
static void Approach(const Row *row, PetscInt stages, DSSIWide gamma, DSSIWide x[])
{
  const PetscInt entries          = stages * (stages - 1) / 2;
  const DSSIWide h                = 1e-9L;
  DSSIWide       f[DSSI_MAX_ROWS] = {0}, gradient[MAX_ENTRIES][DSSI_MAX_ROWS] = {{0}};
  DSSISystem     rows = {{0}};
  const PetscInt n    = Defects(row, stages, gamma, x, f);

  for (PetscInt k = 0; k < entries; k++) {
    const DSSIWide kept = x[k];

    x[k] += h;
    (void)Defects(row, stages, gamma, x, gradient[k]);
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

/* Given s and c[0], it replaces T by the stiff nodes' tableau or by their starter, if there is one. */
PetscBool DSSITableauStiff(DSSITableau *T, PetscBool starter)
{
  const PetscInt s = T->s, stages = starter ? s + 2 : s + 1;
  const DSSIWide gamma = T->c[0];
  const Row     *table = starter ? starters : stiff, *end = table + (starter ? PETSC_STATIC_ARRAY_LENGTH(starters) : PETSC_STATIC_ARRAY_LENGTH(stiff));

  for (const Row *row = table; row + 1 < end; row++) {
    const DSSIWide fraction = (gamma - row[0].gamma) / (row[1].gamma - row[0].gamma);
    DSSIWide       x[MAX_ENTRIES];

    if (row[0].s != s || row[1].s != s || gamma > row[0].gamma + MARGIN || gamma < row[1].gamma - MARGIN) continue;
    for (PetscInt k = 0; k < MAX_ENTRIES; k++) x[k] = (1 - fraction) * row[0].entries[k] + fraction * row[1].entries[k];
    for (PetscInt i = 0; i < 8; i++) Approach(row, stages, gamma, x);
    Unpack(row, stages, gamma, x, T);
    T->c[stages - 1] = 1;
    return PETSC_TRUE;
  }
  return PETSC_FALSE;
}
