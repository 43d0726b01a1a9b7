/* The balanced and nonlinear node families. */
#include "schemeimpl.h"

void DSSITableauFamily(DSSITableau *T, TSDSSINodes family)
{
  static const double nodes[DSSI_MAX_S + 1][DSSI_MAX_S] = {{0}, {0}, {0.86}, {0.05, 0.8}, {0.3416, 0.6584}, {0.0764, 0.02, 0.783}, {0.115, 0.02, 0.8092, 0.5357}, {0}, {0.2851, 0.02, 0.6343, 0.4379, 0.8799, 0.8415}};

  for (PetscInt j = 1; j < T->s; j++) T->c[j] = T->s >= 4 && j == T->s - 1 ? 1 - T->c[0] : nodes[T->s][j - 1];
  DSSITableauFromNodes(T);
}
