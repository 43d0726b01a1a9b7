/* The node rules that have a closed form. */
#include "schemeimpl.h"

/* Each node in turn meets one of the conditions for order s + 1. The last of them holds only at the elevated gamma. */
void DSSITableauPaper(DSSITableau *T)
{
  const PetscInt s     = T->s;
  const DSSIWide gamma = T->c[0];

  for (PetscInt j = 1; j < s; j++) {
    /* In the first two cases the quotient simplifies, and would be 0/0 for some gamma. */
    if (s > 2 && j == s - 1) T->c[j] = 1 - gamma;
    else if (s == 3) T->c[j] = 0.5L;
    else T->c[j] = DSSIMomentOfProduct(gamma, s - 1 - j, 1, j, T->c) / DSSIMomentOfProduct(gamma, s - 1 - j, 0, j, T->c);
  }
  DSSITableauFromNodes(T);
}

void DSSITableauUniform(DSSITableau *T)
{
  for (PetscInt j = 1; j < T->s; j++) T->c[j] = j == T->s - 1 ? 1 : (j + 1) * T->c[0];
  DSSITableauFromNodes(T);
}
