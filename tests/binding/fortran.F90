! Every subroutine of the Fortran module reaches the library with its arguments intact.
#include <petsc/finclude/petscts.h>
#define Expect(condition) if (.not. (condition)) call Fail(__LINE__)
module checks
  use petscdssi
  implicit none
  PetscReal, parameter :: none = 0, tenth = 0.1d0, half = 0.5d0, unit = 1
  PetscScalar, parameter :: one = 1
  PetscInt, parameter :: n = 1, two = 2, five = 5

  ! PETSc's own Fortran interface lacks these in some releases
  interface
    integer(c_int) function CreateQuadrature(ts, forward, quadrature) bind(C, name='TSCreateQuadratureTS')
      import
      integer(c_intptr_t), value :: ts
      integer(c_int), value :: forward
      integer(c_intptr_t) :: quadrature
    end function
    integer(c_int) function SetRHSFunction(ts, R, func, ctx) bind(C, name='TSSetRHSFunction')
      import
      integer(c_intptr_t), value :: ts, R, ctx
      type(c_funptr), value :: func
    end function
    integer(c_int) function Unused() bind(C, name='TSComputeRHSFunctionLinear')
      import
    end function
    integer(c_int) function SetCostGradients(ts, count, lambda, mu) bind(C, name='TSSetCostGradients')
      import
      integer(c_intptr_t), value :: ts
      PetscInt, value :: count
      integer(c_intptr_t) :: lambda(*), mu(*)
    end function
    integer(c_int) function SetSensitivities(ts, count, S) bind(C, name='TSForwardSetSensitivities')
      import
      integer(c_intptr_t), value :: ts, S
      PetscInt, value :: count
    end function
  end interface

contains

  subroutine Fail(line)
    integer :: line
    print *, 'Wrong at line', line
    error stop 1
  end subroutine

  logical function Holds(X, value)
    Vec :: X
    PetscReal :: value
    PetscScalar :: total
    PetscErrorCode :: ierr
    call VecSum(X, total, ierr)
    Holds = ierr == 0 .and. abs(total - value) < 1d-5
  end function

  subroutine Fill(A, value)
    Mat :: A
    PetscScalar :: value
    PetscErrorCode :: ierr
    PetscCallA(MatSetValue(A, n - 1, n - 1, value, INSERT_VALUES, ierr))
    PetscCallA(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY, ierr))
    PetscCallA(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY, ierr))
  end subroutine

  subroutine Create(A)
    Mat :: A
    PetscErrorCode :: ierr
    PetscCallA(MatCreate(PETSC_COMM_SELF, A, ierr))
    PetscCallA(MatSetSizes(A, n, n, n, n, ierr))
    PetscCallA(MatSetType(A, MATSEQDENSE, ierr))
    PetscCallA(MatSetUp(A, ierr))
    call Fill(A, 0*one)
  end subroutine

  ! From u = 0 and v = 1 to time 1
  subroutine Start(ts, J, U, V)
    TS :: ts
    Mat :: J
    Vec :: U, V
    PetscErrorCode :: ierr
    call Create(J)
    PetscCallA(MatCreateVecs(J, U, V, ierr))
    PetscCallA(VecSet(V, one, ierr))
    PetscCallA(TSCreate(PETSC_COMM_SELF, ts, ierr))
    PetscCallA(TSSetType(ts, TSDSSI, ierr))
    PetscCallA(TS2SetSolution(ts, U, V, ierr))
    PetscCallA(TSSetTimeStep(ts, tenth, ierr))
    PetscCallA(TSSetMaxTime(ts, unit, ierr))
    PetscCallA(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP, ierr))
  end subroutine

  subroutine Scheme(ts)
    TS :: ts
    PetscReal, allocatable :: A(:, :), b(:), c(:)
    PetscReal :: x, dt, radius, damping
    PetscInt :: i, j
    integer :: choice
    PetscErrorCode :: ierr
    PetscCallA(TSDSSISetSubSteps(ts, five, ierr))
    PetscCallA(TSDSSISetMember(ts, TS_DSSI_MEMBER_PHASE, ierr))
    PetscCallA(TSDSSIGetMember(ts, choice, ierr))
    Expect(choice == TS_DSSI_MEMBER_PHASE)
    PetscCallA(TSDSSISetRadius(ts, tenth, ierr))
    PetscCallA(TSDSSISetNodes(ts, TS_DSSI_NODES_NONLINEAR, ierr))
    PetscCallA(TSDSSIGetSubSteps(ts, i, ierr))
    PetscCallA(TSDSSIGetRadius(ts, x, ierr))
    PetscCallA(TSDSSIGetNodes(ts, choice, ierr))
    Expect(i == 5 .and. abs(x - tenth) < 1d-12 .and. choice == TS_DSSI_NODES_NONLINEAR)
    PetscCallA(TSDSSIGetOrder(ts, i, j, ierr))
    Expect(i == 5 .and. j == 5)
    PetscCallA(TSDSSISetGamma1(ts, 3*tenth, ierr))
    PetscCallA(TSDSSIGetGamma1(ts, x, ierr))
    Expect(x == 3*tenth)
    PetscCallA(TSDSSISetGamma(ts, two, [3*tenth, 8*tenth], ierr))
    PetscCallA(TSDSSIGetGamma(ts, c, ierr))
    Expect(size(c) == 2 .and. abs(c(2) - 8*tenth) < 1d-12)
    PetscCallA(TSDSSIGetTableau(ts, A, b, c, ierr))
    Expect(A(1, 2) == 0 .and. abs(A(2, 1) - half) < 1d-12 .and. abs(sum(b*c) - half) < 1d-12)
    PetscCallA(TSDSSIGetStabilityAngle(ts, x, ierr))
    Expect(x == 90)
    PetscCallA(TSDSSIComputeMaxTimeStep(ts, unit, none, tenth/100, unit, dt, ierr))
    PetscCallA(TSDSSIComputeSpectralProperties(ts, dt, none, radius, damping, x, ierr))
    Expect(abs(x - 1d-3) < 1d-9 .and. radius < 1 .and. damping > 0)
  end subroutine

  subroutine Settings(ts)
    TS :: ts
    character(20) :: file
    PetscReal :: x
    PetscInt :: i
    integer :: choice
    logical :: flag
    PetscErrorCode :: ierr
    PetscCallA(TSDSSISetReuse(ts, TS_DSSI_REUSE_STEP, ierr))
    PetscCallA(TSDSSIGetReuse(ts, choice, ierr))
    Expect(choice == TS_DSSI_REUSE_STEP)
    PetscCallA(TSDSSISetLoadCorrection(ts, TS_DSSI_LOAD_CORRECTION_OFF, ierr))
    PetscCallA(TSDSSIGetLoadCorrection(ts, choice, ierr))
    Expect(choice == TS_DSSI_LOAD_CORRECTION_OFF)
    PetscCallA(TSDSSISetVelocityTolerance(ts, half, ierr))
    PetscCallA(TSDSSIGetVelocityTolerance(ts, x, ierr))
    Expect(x == half)
    PetscCallA(TSDSSISetMonitorVTK(ts, 'a.pvd ', five, none, .true., ierr))
    PetscCallA(TSDSSIGetMonitorVTK(ts, file, i, x, flag, ierr))
    Expect(file == 'a.pvd' .and. i == 5 .and. x == 0 .and. flag)
#if defined(PETSC_HAVE_HDF5)
    PetscCallA(TSDSSISetMonitorHDF5(ts, 'a.h5', n, half, .false., ierr))
    PetscCallA(TSDSSIGetMonitorHDF5(ts, file, i, x, flag, ierr))
    Expect(file == 'a.h5' .and. i == 1 .and. x == half .and. .not. flag)
    PetscCallA(TSDSSISetCheckpoint(ts, 'b.h5', two, ierr))
    PetscCallA(TSDSSIGetCheckpoint(ts, file, i, ierr))
    Expect(file == 'b.h5' .and. i == 2)
    PetscCallA(TSDSSISetRestart(ts, 'c.h5', ierr))
    PetscCallA(TSDSSIGetRestart(ts, file, ierr))
    Expect(file == 'c.h5')
    PetscCallA(TSDSSISetRestartIfPresent(ts, 'd.h5', ierr))
    PetscCallA(TSDSSIGetRestart(ts, file, ierr))
    Expect(file == 'd.h5')
#endif
  end subroutine

  ! u'' + q = 0 and q' = v, so that u and q are sin(t). These callbacks leave ierr as they get it.
  subroutine Spring(ts, t, U, V, A, F, ierr)
    TS :: ts
    PetscReal :: t, dt
    Vec :: U, V, A, F, Qold
    PetscErrorCode :: ierr, code
    PetscCallA(TSDSSIGetInternalVariables(ts, Qold, dt, code))
    PetscCallA(VecWAXPY(F, one*dt, V, Qold, code))
    PetscCallA(VecAXPY(F, one, A, code))
  end subroutine

  subroutine SpringJacobian(ts, t, U, V, A, shiftV, shiftA, J, P, ierr)
    TS :: ts
    PetscReal :: t, shiftV, shiftA
    Vec :: U, V, A
    Mat :: J, P
    PetscErrorCode :: ierr
    call Fill(P, one + shiftA)
  end subroutine

  subroutine Update(ts, t, dt, U, V, Qold, Qnew, ierr)
    TS :: ts
    PetscReal :: t, dt
    Vec :: U, V, Qold, Qnew
    PetscErrorCode :: ierr
    PetscCall(VecWAXPY(Qnew, one*dt, V, Qold, ierr))
  end subroutine

  subroutine Material()
    TS :: ts
    Mat :: J
    Vec :: U, V, Q, X
    PetscInt :: setups, solves
    PetscErrorCode :: ierr
    call Start(ts, J, U, V)
    PetscCallA(MatCreateVecs(J, Q, X, ierr))
    PetscCallA(TSDSSISetI2Problem(ts, Spring, J, J, SpringJacobian, ierr))
    PetscCallA(TSDSSISetInternalVariables(ts, Q, Update, ierr))
    PetscCallA(TSDSSISetKeys(ts, X, PETSC_NULL_VEC, ierr))
    PetscCallA(TSSolve(ts, U, ierr))
    PetscCallA(TSDSSIGetCounts(ts, setups, solves, ierr))
    Expect(Holds(Q, sin(unit)) .and. setups == 1 .and. solves == 40)
    PetscCallA(TSDSSIInterpolate(ts, unit - tenth/2, PETSC_NULL_VEC, X, ierr))
    Expect(Holds(X, cos(unit - tenth/2)))
    PetscCallA(TSDSSIGetAcceleration(ts, X, ierr))
    Expect(Holds(X, -sin(unit)))
    call Scheme(ts)
    call Settings(ts)
  end subroutine

  ! u'' + u = p at p = 0, with the integral of v for its cost: that is u(1) - u(0).
  subroutine Forced(ts, t, U, V, A, F, ierr)
    TS :: ts
    PetscReal :: t
    Vec :: U, V, A, F
    PetscErrorCode :: ierr
    PetscCall(VecWAXPY(F, one, U, A, ierr))
  end subroutine

  subroutine ForcedByP(ts, t, U, V, A, P, ierr)
    TS :: ts
    PetscReal :: t
    Vec :: U, V, A
    Mat :: P
    PetscErrorCode :: ierr
    call Fill(P, -one)
  end subroutine

  subroutine Velocity(ts, t, U, V, R, ierr)
    TS :: ts
    PetscReal :: t
    Vec :: U, V, R
    PetscErrorCode :: ierr
    PetscCall(VecCopy(V, R, ierr))
  end subroutine

  subroutine VelocityGradients(ts, t, U, V, DRDU, DRDV, DRDP, ierr)
    TS :: ts
    PetscReal :: t
    Vec :: U, V
    Mat :: DRDU, DRDV, DRDP
    PetscErrorCode :: ierr
    call Fill(DRDV, one)
  end subroutine

  subroutine Gradients()
    TS :: ts, quadrature
    Mat :: J, M(5)
    Vec :: U, V, byU, byV(1), byP, X
    integer(c_intptr_t), target, save :: lambda(1), mu(1)
    integer :: i
    PetscErrorCode :: ierr
    call Start(ts, J, U, V)
    do i = 1, size(M)
      call Create(M(i))
    end do
    PetscCallA(MatCreateVecs(J, byU, byV(1), ierr))
    PetscCallA(MatCreateVecs(J, byP, X, ierr))
    PetscCallA(TSDSSISetI2Problem(ts, Forced, J, J, SpringJacobian, ierr))
    PetscCallA(TSDSSISetI2JacobianP(ts, M(1), ForcedByP, ierr))
    Expect(CreateQuadrature(ts%v, 1, quadrature%v) == 0)
    Expect(SetRHSFunction(quadrature%v, 0_c_intptr_t, c_funloc(Unused), 0_c_intptr_t) == 0)
    PetscCallA(TSDSSISetCostIntegrand(ts, Velocity, M(2), M(3), PETSC_NULL_MAT, VelocityGradients, ierr))
    Expect(SetSensitivities(ts%v, n, M(4)%v) == 0)
    PetscCallA(TSDSSISetVelocitySensitivities(ts, M(5), ierr))
    PetscCallA(TSSetSaveTrajectory(ts, ierr))
    PetscCallA(TSSolve(ts, U, ierr))
    PetscCallA(MatGetDiagonal(M(5), X, ierr))
    Expect(Holds(X, sin(unit)))
    PetscCallA(TSGetSolution(quadrature, X, ierr))
    Expect(Holds(X, sin(unit)))
    lambda = byU%v
    mu = byP%v
    Expect(SetCostGradients(ts%v, n, lambda, mu) == 0)
    PetscCallA(TSDSSISetVelocityCostGradients(ts, n, byV, ierr))
    PetscCallA(TSAdjointSolve(ts, ierr))
    Expect(Holds(byP, 1 - cos(unit)) .and. Holds(byV(1), sin(unit)))
    PetscCallA(TSDestroy(ts, ierr))
  end subroutine
end module

program fortran
  use checks
  implicit none
  PetscErrorCode :: ierr

  PetscCallA(PetscInitialize(ierr))
  PetscCallA(TSDSSIRegister(ierr))
  call Material()
  call Gradients()
  PetscCallA(PetscFinalize(ierr))
end program
