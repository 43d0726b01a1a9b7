static char help[] = "The smallest second-order program: m u'' + c u' + k u = 0, released from u = 1.\n";

#include <petsctsdssi.h>

static const PetscReal m = 1, c = 0.2, k = 1.01;

static PetscErrorCode Residual(TS ts, PetscReal t, Vec U, Vec V, Vec A, Vec F, void *ctx)
{
  PetscFunctionBeginUser;
  PetscCall(VecAXPBYPCZ(F, m, c, 0, A, V));
  PetscCall(VecAXPY(F, k, U));
  PetscFunctionReturn(0);
}

/* Newmark's effective stiffness, with the stepper's constants */
static PetscErrorCode Jacobian(TS ts, PetscReal t, Vec U, Vec V, Vec A, PetscReal shiftV, PetscReal shiftA, Mat J, Mat P, void *ctx)
{
  PetscFunctionBeginUser;
  PetscCall(MatSetValue(P, 0, 0, k + shiftV * c + shiftA * m, INSERT_VALUES));
  PetscCall(MatAssemblyBegin(P, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(P, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
  PetscScalar u;
  PetscReal   t, exact;
  Mat         J;
  Vec         U, V;
  TS          ts;

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(TSDSSIRegister());
  PetscCall(MatCreateSeqDense(PETSC_COMM_SELF, 1, 1, NULL, &J));
  PetscCall(MatCreateVecs(J, &U, &V));
  PetscCall(VecSet(U, 1));

  PetscCall(TSCreate(PETSC_COMM_SELF, &ts));
  PetscCall(TSSetType(ts, TSDSSI));
  PetscCall(TSSetI2Function(ts, NULL, Residual, NULL));
  PetscCall(TSSetI2Jacobian(ts, J, J, Jacobian, NULL));
  PetscCall(TS2SetSolution(ts, U, V));
  PetscCall(TSSetTimeStep(ts, 0.25));
  PetscCall(TSSetMaxTime(ts, 10));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, U));

  PetscCall(TSGetTime(ts, &t));
  PetscCall(VecSum(U, &u));
  exact = PetscExpReal(-0.1 * t) * (PetscCosReal(t) + 0.1 * PetscSinReal(t));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "u = %.4f, error %.1e\n", (double)PetscRealPart(u), (double)PetscAbsScalar(u - exact)));
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&U));
  PetscCall(VecDestroy(&V));
  PetscCall(MatDestroy(&J));
  PetscCall(PetscFinalize());
  return 0;
}
