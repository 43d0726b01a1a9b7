! The smallest second-order program: m u'' + c u' + k u = 0, released from u = 1.
#include <petsc/finclude/petscts.h>
program ex0f
  use petscdssi
  implicit none
  PetscReal, parameter :: step = 0.25d0, end = 10
  PetscScalar, parameter :: m = 1, c = 0.2d0, k = 1.01d0, zero = 0, one = 1
  PetscInt, parameter :: n = 1, s = 6
  PetscErrorCode :: ierr
  PetscScalar :: x, y
  PetscInt :: setups, solves
  Mat :: J
  Vec :: U, V, A
  TS :: ts

  PetscCallA(PetscInitialize(ierr))
  PetscCallA(TSDSSIRegister(ierr))
  PetscCallA(MatCreate(PETSC_COMM_SELF, J, ierr))
  PetscCallA(MatSetSizes(J, n, n, n, n, ierr))
  PetscCallA(MatSetType(J, MATSEQDENSE, ierr))
  PetscCallA(MatSetUp(J, ierr))
  PetscCallA(MatCreateVecs(J, U, V, ierr))
  PetscCallA(VecDuplicate(U, A, ierr))
  PetscCallA(VecSet(U, one, ierr))

  PetscCallA(TSCreate(PETSC_COMM_SELF, ts, ierr))
  PetscCallA(TSSetType(ts, TSDSSI, ierr))
  PetscCallA(TSDSSISetSubSteps(ts, s, ierr))
  PetscCallA(TSDSSISetI2Problem(ts, Residual, J, J, Jacobian, ierr))
  PetscCallA(TS2SetSolution(ts, U, V, ierr))
  PetscCallA(TSSetTimeStep(ts, step, ierr))
  PetscCallA(TSSetMaxTime(ts, end, ierr))
  PetscCallA(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP, ierr))
  PetscCallA(TSSetFromOptions(ts, ierr))
  PetscCallA(TSSolve(ts, U, ierr))

  PetscCallA(TSDSSIGetCounts(ts, setups, solves, ierr))
  PetscCallA(TSDSSIGetAcceleration(ts, A, ierr))
  PetscCallA(VecSum(U, x, ierr))
  PetscCallA(VecSum(A, y, ierr))
  print '(a, f7.4, a, f6.4, a, i0)', 'u = ', real(x), ', acceleration ', real(y), ', set-ups ', setups
  PetscCallA(TSDestroy(ts, ierr))
  PetscCallA(VecDestroy(U, ierr))
  PetscCallA(VecDestroy(V, ierr))
  PetscCallA(VecDestroy(A, ierr))
  PetscCallA(MatDestroy(J, ierr))
  PetscCallA(PetscFinalize(ierr))

contains

  subroutine Residual(ts, t, U, V, A, F, ierr)
    TS :: ts
    PetscReal :: t
    Vec :: U, V, A, F
    PetscErrorCode :: ierr
    PetscCall(VecAXPBYPCZ(F, m, c, zero, A, V, ierr))
    PetscCall(VecAXPY(F, k, U, ierr))
  end subroutine

  ! Newmark's effective stiffness, with the stepper's constants
  subroutine Jacobian(ts, t, U, V, A, shiftV, shiftA, J, P, ierr)
    TS :: ts
    PetscReal :: t, shiftV, shiftA
    Vec :: U, V, A
    Mat :: J, P
    PetscErrorCode :: ierr
    PetscCall(MatSetValue(P, n - 1, n - 1, k + shiftV*c + shiftA*m, INSERT_VALUES, ierr))
    PetscCall(MatAssemblyBegin(P, MAT_FINAL_ASSEMBLY, ierr))
    PetscCall(MatAssemblyEnd(P, MAT_FINAL_ASSEMBLY, ierr))
  end subroutine
end program
