/*
  The balanced and nonlinear node families.

  Their free parameters come from a search (config/nodetable), as piecewise linear functions of the first node gamma. They are the
  nodes after the first, with three changes that make the promises hold exactly and not only to the table's four digits:
  - from s = 4 on, the last node is 1 - gamma, which gives nonlinear order 4, and the weight b[0] stands in for the node before it;
  - where the velocity error constant K_v is bounded, it stands in for the second node;
  - for nonlinear order 5, Newton's method moves the parameters the least distance onto the two conditions that remain.
*/
#include "schemeimpl.h"

#define MAX_PARAMETERS (DSSI_MAX_S - 2)

typedef struct {
  TSDSSINodes family;
  PetscInt    s;
  int         driven; /* the first parameter is K_v */
  double      gamma[2];
  double      parameters[2][MAX_PARAMETERS];
} Piece;

static const Piece table[] = {
#include "nodetable.h"
};

/* The last piece also serves for larger gamma. */
static const Piece *FindPiece(TSDSSINodes family, PetscInt s, DSSIWide gamma)
{
  const Piece *piece = table;

  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(table); i++) {
    if (table[i].family != family || table[i].s != s) continue;
    piece = &table[i];
    if (gamma <= piece->gamma[1]) break;
  }
  return piece;
}

/*
  An unknown that is tied to a motion g(t) settles to a velocity error K_v dt g'' / 2, where, with d = b' A^-1 1 = 1 - R(infinity),
  K_v d^2 = d (b' A^-2 c^2 - 2) - (b' A^-1 c^2 - 1) b' A^-2 1. Expanding A^-1 in powers of N leaves the moments of w_k (see tableau.c).
  The order conditions fix them all but w_(s-2) . c^2, which is linear in the second node.
*/
static DSSIWide SecondNode(PetscInt s, DSSIWide gamma, DSSIWide Kv)
{
  DSSIWide one[2] = {0}, square[2] = {0}, slope[2] = {0}, power = 1 / gamma;

  for (PetscInt k = 0; k < s; k++) {
    const DSSIWide factor[2] = {power, (k + 1) * power / gamma}; /* of N^k in A^-1 and A^-2 */
    const DSSIWide m0 = DSSIMoment(gamma, k, 0), m1 = k < s - 1 ? DSSIMoment(gamma, k, 1) : gamma * m0;

    for (PetscInt i = 0; i < 2; i++) {
      one[i] += factor[i] * m0;
      square[i] += factor[i] * (k < s - 2 ? DSSIMoment(gamma, k, 2) : gamma * m1);
      if (k == s - 2) slope[i] = factor[i] * (m1 - gamma * m0);
    }
    power /= -gamma;
  }
  return (Kv * one[0] * one[0] - one[0] * (square[1] - 2) + (square[0] - 1) * one[1]) / (one[0] * slope[1] - slope[0] * one[1]);
}

static void Build(const Piece *piece, const DSSIWide x[], DSSITableau *T)
{
  const PetscInt s = T->s;

  for (PetscInt j = 1; j < (s < 4 ? s : s - 2); j++) T->c[j] = x[j - 1];
  if (piece->driven) T->c[1] = SecondNode(s, T->c[0], x[0]);
  if (s < 4) DSSITableauFromNodes(T);
  else DSSITableauFromFirstWeight(T, x[s - 3]);
}

/* The defects of b' (c^2 . A c) = 1/10 and b' (A c)^2 = 1/20 */
static void FifthOrderDefects(const Piece *piece, const DSSIWide x[], DSSITableau *T, DSSIWide defect[2])
{
  Build(piece, x, T);
  defect[0] = -1.0L / 10;
  defect[1] = -1.0L / 20;
  for (PetscInt i = 0; i < T->s; i++) {
    DSSIWide Ac = 0;

    for (PetscInt j = 0; j <= i; j++) Ac += T->A[i][j] * T->c[j];
    defect[0] += T->b[i] * T->c[i] * T->c[i] * Ac;
    defect[1] += T->b[i] * Ac * Ac;
  }
}

/* One least-norm Newton step, with the gradients p and q from differences */
static void ApproachFifthOrder(const Piece *piece, DSSIWide x[], DSSITableau *T)
{
  const PetscInt n = T->s - 2;
  const DSSIWide h = 1e-7L;
  DSSIWide       f[2], g[2], p[MAX_PARAMETERS], q[MAX_PARAMETERS], pp = 0, pq = 0, qq = 0;

  FifthOrderDefects(piece, x, T, f);
  for (PetscInt j = 0; j < n; j++) {
    const DSSIWide kept = x[j];

    x[j] += h;
    FifthOrderDefects(piece, x, T, g);
    x[j] = kept;
    p[j] = (g[0] - f[0]) / h;
    q[j] = (g[1] - f[1]) / h;
    pp += p[j] * p[j];
    pq += p[j] * q[j];
    qq += q[j] * q[j];
  }
  for (PetscInt j = 0; j < n; j++) x[j] -= (p[j] * (qq * f[0] - pq * f[1]) + q[j] * (pp * f[1] - pq * f[0])) / (pp * qq - pq * pq);
}

void DSSITableauFamily(DSSITableau *T, TSDSSINodes family)
{
  const Piece *piece;
  DSSIWide     x[MAX_PARAMETERS], fraction;

  if (T->s == 1) {
    DSSITableauFromNodes(T);
    return;
  }
  piece    = FindPiece(family, T->s, T->c[0]);
  fraction = fminl((T->c[0] - piece->gamma[0]) / (piece->gamma[1] - piece->gamma[0]), 1);
  for (PetscInt j = 0; j < MAX_PARAMETERS; j++) x[j] = (1 - fraction) * piece->parameters[0][j] + fraction * piece->parameters[1][j];
  if (family == TS_DSSI_NODES_NONLINEAR && T->s >= 5) {
    /* The generator checks that six steps converge. */
    for (PetscInt i = 0; i < 7; i++) ApproachFifthOrder(piece, x, T);
  }
  Build(piece, x, T);
}
