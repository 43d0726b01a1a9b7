! The Fortran module: a material with state. u'' + q = 0 and q' = v, from v = 1, so that q is sin(t).
#include <petsc/finclude/petscts.h>
program fortran
  use petscdssi
  implicit none
  PetscReal, parameter :: step = 0.1d0, end = 1
  PetscScalar, parameter :: one = 1
  PetscInt, parameter :: n = 1
  PetscErrorCode :: ierr
  PetscScalar :: x
  Mat :: J
  Vec :: U, V, Q
  TS :: ts

  PetscCallA(PetscInitialize(ierr))
  PetscCallA(TSDSSIRegister(ierr))
  PetscCallA(MatCreate(PETSC_COMM_SELF, J, ierr))
  PetscCallA(MatSetSizes(J, n, n, n, n, ierr))
  PetscCallA(MatSetType(J, MATSEQDENSE, ierr))
  PetscCallA(MatSetUp(J, ierr))
  PetscCallA(MatCreateVecs(J, U, V, ierr))
  PetscCallA(VecDuplicate(U, Q, ierr))
  PetscCallA(VecSet(V, one, ierr))

  PetscCallA(TSCreate(PETSC_COMM_SELF, ts, ierr))
  PetscCallA(TSSetType(ts, TSDSSI, ierr))
  PetscCallA(TSDSSISetI2Problem(ts, Residual, J, J, Jacobian, ierr))
  PetscCallA(TSDSSISetInternalVariables(ts, Q, Update, ierr))
  PetscCallA(TS2SetSolution(ts, U, V, ierr))
  PetscCallA(TSSetTimeStep(ts, step, ierr))
  PetscCallA(TSSetMaxTime(ts, end, ierr))
  PetscCallA(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP, ierr))
  PetscCallA(TSSolve(ts, U, ierr))
  PetscCallA(VecSum(Q, x, ierr))
  if (.not. abs(x - sin(end)) < 1d-5) error stop 'the internal variable is wrong'

  PetscCallA(TSDestroy(ts, ierr))
  PetscCallA(VecDestroy(U, ierr))
  PetscCallA(VecDestroy(V, ierr))
  PetscCallA(VecDestroy(Q, ierr))
  PetscCallA(MatDestroy(J, ierr))
  PetscCallA(PetscFinalize(ierr))

contains

  subroutine Residual(ts, t, U, V, A, F, ierr)
    TS :: ts
    PetscReal :: t, dt
    Vec :: U, V, A, F, Qold
    PetscErrorCode :: ierr
    PetscCall(TSDSSIGetInternalVariables(ts, Qold, dt, ierr))
    PetscCall(VecWAXPY(F, one*dt, V, Qold, ierr))
    PetscCall(VecAXPY(F, one, A, ierr))
  end subroutine

  subroutine Jacobian(ts, t, U, V, A, shiftV, shiftA, J, P, ierr)
    TS :: ts
    PetscReal :: t, shiftV, shiftA
    Vec :: U, V, A
    Mat :: J, P
    PetscErrorCode :: ierr
    PetscCall(MatSetValue(P, n - 1, n - 1, one + shiftA, INSERT_VALUES, ierr))
    PetscCall(MatAssemblyBegin(P, MAT_FINAL_ASSEMBLY, ierr))
    PetscCall(MatAssemblyEnd(P, MAT_FINAL_ASSEMBLY, ierr))
  end subroutine

  subroutine Update(ts, t, dt, U, V, Qold, Qnew, ierr)
    TS :: ts
    PetscReal :: t, dt
    Vec :: U, V, Qold, Qnew
    PetscErrorCode :: ierr
    PetscCall(VecWAXPY(Qnew, one*dt, V, Qold, ierr))
  end subroutine
end program
