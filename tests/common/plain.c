static char help[] = "A program that knows nothing of dssi: u' = -u, checked against exp(-t).\n";

#include <petscts.h>
#if defined(LINKED)
  #include <petsctsdssi.h>
#endif

static PetscErrorCode RHSFunction(TS ts, PetscReal t, Vec U, Vec G, void *ctx)
{
  return VecAXPBY(G, -1, 0, U);
}

int main(int argc, char **argv)
{
  TS        ts;
  Mat       J;
  Vec       U;
  PetscInt  row;
  PetscReal u;

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
#if defined(LINKED)
  PetscCall(TSDSSIRegister());
#endif
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, 1, 1, PETSC_DETERMINE, PETSC_DETERMINE, 1, NULL, 0, NULL, &J));
  PetscCall(MatGetOwnershipRange(J, &row, NULL));
  PetscCall(MatSetValue(J, row, row, -1, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(J, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(J, MAT_FINAL_ASSEMBLY));
  PetscCall(MatCreateVecs(J, &U, NULL));
  PetscCall(VecSet(U, 1));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetRHSFunction(ts, NULL, RHSFunction, NULL));
  PetscCall(TSSetRHSJacobian(ts, J, J, TSComputeRHSJacobianConstant, NULL));
  PetscCall(TSSetTimeStep(ts, 0.1));
  PetscCall(TSSetMaxTime(ts, 1));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, U));
  PetscCall(VecNorm(U, NORM_INFINITY, &u));
  PetscCheck(PetscAbsReal(u - PetscExpReal(-1)) < 1e-6, PETSC_COMM_WORLD, PETSC_ERR_PLIB, "u(1) = %g", (double)u);
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&U));
  PetscCall(MatDestroy(&J));
  PetscCall(PetscFinalize());
  return 0;
}
