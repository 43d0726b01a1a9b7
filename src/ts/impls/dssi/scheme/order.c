/* The order of a tableau and the size of its leading error, from the order conditions. */
#include "schemeimpl.h"

/* There are 200 rooted trees with at most 8 vertices. No tableau here meets the conditions of them all. */
#define MAX_VERTICES 8
#define MAX_TREES    200

/* A condition holds if its relative defect is no more than nodes rounded to a PetscReal explain. */
#define TOLERANCE PETSC_SQRT_MACHINE_EPSILON

typedef struct {
  PetscInt vertices;
  PetscInt last, repeats; /* the root's last subtree, and how many equal ones it carries */
  DSSIWide density, symmetry;
  DSSIWide weight[DSSI_MAX_STAGES];
} Tree;

static DSSIWide Quadrature(const DSSITableau *T, const DSSIWide x[])
{
  DSSIWide sum = 0;

  for (PetscInt i = 0; i < T->s; i++) sum += T->b[i] * x[i];
  return sum;
}

/* On u' = L u + f(t), order p needs b' A^k c^m / m! = 1 / (k + m + 1)! for k + m < p. It cannot exceed s + 1. */
void DSSITableauLinearOrder(const DSSITableau *T, PetscInt *order, PetscReal *error)
{
  DSSIWide x[DSSI_MAX_S + 2][DSSI_MAX_S] = {{0}}, exact = 1;

  for (PetscInt p = 0; p <= T->s + 1; p++) {
    DSSIWide largest = 0;

    exact /= p + 1;
    for (PetscInt i = 0; i < T->s; i++) x[p][i] = p ? x[p - 1][i] * T->c[i] / p : 1;
    for (PetscInt m = 0; m <= p; m++) {
      if (m < p) DSSITableauMultiply(T, x[m]);
      largest = fmaxl(largest, fabsl(Quadrature(T, x[m]) - exact));
    }
    *order = p;
    *error = (PetscReal)largest;
    if (largest > TOLERANCE * exact) break;
  }
}

/* The tree trunk with one more subtree, trees[branch], on its root */
static Tree Graft(const DSSITableau *T, const Tree trees[], const Tree *trunk, PetscInt branch)
{
  Tree tree = trees[branch];

  tree.vertices += trunk->vertices;
  tree.last    = branch;
  tree.repeats = trunk->last == branch ? trunk->repeats + 1 : 1;
  tree.density *= trunk->density * tree.vertices / trunk->vertices;
  tree.symmetry *= trunk->symmetry * tree.repeats;
  DSSITableauMultiply(T, tree.weight);
  for (PetscInt i = 0; i < T->s; i++) tree.weight[i] *= trunk->weight[i];
  return tree;
}

/* Butcher's conditions, one for each rooted tree. Grafting subtrees in the order of their index yields each tree once. */
void DSSITableauNonlinearOrder(const DSSITableau *T, PetscInt *order, PetscReal *error)
{
  Tree      trees[MAX_TREES] = {{.vertices = 1, .density = 1, .symmetry = 1}};
  PetscInt  n                = 1;
  PetscBool holds            = PETSC_TRUE;

  for (PetscInt i = 0; i < T->s; i++) trees[0].weight[i] = 1;
  for (PetscInt vertices = 2; holds && vertices <= MAX_VERTICES; vertices++) {
    const PetscInt smaller = n;

    *order = vertices - 1;
    *error = 0;
    for (PetscInt trunk = 0; trunk < smaller; trunk++) {
      for (PetscInt branch = trees[trunk].last; branch < smaller; branch++) {
        DSSIWide defect;

        if (trees[trunk].vertices + trees[branch].vertices != vertices) continue;
        trees[n] = Graft(T, trees, &trees[trunk], branch);
        defect   = fabsl(Quadrature(T, trees[n].weight) - 1 / trees[n].density);
        *error   = PetscMax(*error, (PetscReal)(defect / trees[n].symmetry));
        if (defect * trees[n].density > TOLERANCE) holds = PETSC_FALSE;
        n++;
      }
    }
  }
}
