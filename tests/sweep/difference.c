static char help[] = "Prints |B - A| / |A - S| for the vectors in the PETSc binary files S, A and B: a difference, relative to the change since the start.\n";

#include <petscvec.h>

int main(int argc, char **argv)
{
  Vec       X[3];
  PetscReal difference, change;

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCheck(argc > 3, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "Name three files");
  for (int i = 0; i < 3; i++) {
    PetscViewer viewer;

    PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, argv[i + 1], FILE_MODE_READ, &viewer));
    PetscCall(VecCreate(PETSC_COMM_WORLD, &X[i]));
    PetscCall(VecLoad(X[i], viewer));
    PetscCall(PetscViewerDestroy(&viewer));
  }
  PetscCall(VecAXPY(X[2], -1, X[1]));
  PetscCall(VecAXPY(X[1], -1, X[0]));
  PetscCall(VecNorm(X[2], NORM_2, &difference));
  PetscCall(VecNorm(X[1], NORM_2, &change));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%.1e\n", (double)(difference / change)));
  for (int i = 0; i < 3; i++) PetscCall(VecDestroy(&X[i]));
  PetscCall(PetscFinalize());
  return 0;
}
