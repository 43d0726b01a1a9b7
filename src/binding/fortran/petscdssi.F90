! TSDSSI for Fortran. Each subroutine is the function of petsctsdssi.h with the same name, and takes the error code last.
#include <petsc/finclude/petscts.h>
module petscdssi
  use, intrinsic :: iso_c_binding
  use petscts
  implicit none
  private :: Handle, CopyName

  character(*), parameter :: TSDSSI = 'dssi'
  enum, bind(C)
    enumerator :: TS_DSSI_MEMBER_DISSIPATIVE, TS_DSSI_MEMBER_ELEVATED, TS_DSSI_MEMBER_ELEVATED_ALT, TS_DSSI_MEMBER_PHASE, TS_DSSI_MEMBER_AMPLITUDE
  end enum
  enum, bind(C)
    enumerator :: TS_DSSI_NODES_BALANCED, TS_DSSI_NODES_NONLINEAR, TS_DSSI_NODES_PAPER, TS_DSSI_NODES_UNIFORM, TS_DSSI_NODES_STIFF
  end enum
  enum, bind(C)
    enumerator :: TS_DSSI_REUSE_AUTO, TS_DSSI_REUSE_STEP, TS_DSSI_REUSE_NONE
  end enum
  enum, bind(C)
    enumerator :: TS_DSSI_LOAD_CORRECTION_AUTO, TS_DSSI_LOAD_CORRECTION_ON, TS_DSSI_LOAD_CORRECTION_OFF
  end enum

  abstract interface
    subroutine TSDSSII2FunctionFn(ts, t, U, V, A, F, ierr)
      import
      TS :: ts
      PetscReal :: t
      Vec :: U, V, A, F
      PetscErrorCode :: ierr
    end subroutine
    subroutine TSDSSII2JacobianFn(ts, t, U, V, A, shiftV, shiftA, J, P, ierr)
      import
      TS :: ts
      PetscReal :: t, shiftV, shiftA
      Vec :: U, V, A
      Mat :: J, P
      PetscErrorCode :: ierr
    end subroutine
    subroutine TSDSSII2JacobianPFn(ts, t, U, V, A, P, ierr)
      import
      TS :: ts
      PetscReal :: t
      Vec :: U, V, A
      Mat :: P
      PetscErrorCode :: ierr
    end subroutine
    subroutine TSDSSIUpdateFn(ts, t, dt, U, V, Qold, Qnew, ierr)
      import
      TS :: ts
      PetscReal :: t, dt
      Vec :: U, V, Qold, Qnew
      PetscErrorCode :: ierr
    end subroutine
  end interface

  interface
    integer(c_int) function cRegister() bind(C, name='TSDSSIRegister')
      import
    end function
    integer(c_int) function cSetI2Function(ts, F, func, ctx) bind(C, name='TSSetI2Function')
      import
      integer(c_intptr_t), value :: ts, F
      type(c_funptr), value :: func, ctx
    end function
    integer(c_int) function cSetI2Jacobian(ts, J, P, func, ctx) bind(C, name='TSSetI2Jacobian')
      import
      integer(c_intptr_t), value :: ts, J, P
      type(c_funptr), value :: func, ctx
    end function
    integer(c_int) function cGetTableau(ts, s, A, b, c) bind(C, name='TSDSSIGetTableau')
      import
      integer(c_intptr_t), value :: ts
      PetscInt :: s
      type(c_ptr) :: A, b, c
    end function
    integer(c_int) function cSetI2JacobianP(ts, P, func, ctx) bind(C, name='TSDSSISetI2JacobianP')
      import
      integer(c_intptr_t), value :: ts, P
      type(c_funptr), value :: func, ctx
    end function
    integer(c_int) function cSetInternalVariables(ts, Q, func, ctx) bind(C, name='TSDSSISetInternalVariables')
      import
      integer(c_intptr_t), value :: ts, Q
      type(c_funptr), value :: func, ctx
    end function
    integer(c_int) function cGetInternalVariables(ts, Qold, dt) bind(C, name='TSDSSIGetInternalVariables')
      import
      integer(c_intptr_t), value :: ts
      PetscFortranAddr :: Qold
      PetscReal :: dt
    end function
    integer(c_int) function cSetSubSteps(ts, s) bind(C, name='TSDSSISetSubSteps')
      import
      integer(c_intptr_t), value :: ts
      PetscInt, value :: s
    end function
    integer(c_int) function cGetSubSteps(ts, s) bind(C, name='TSDSSIGetSubSteps')
      import
      integer(c_intptr_t), value :: ts
      PetscInt :: s
    end function
    integer(c_int) function cSetRadius(ts, rho) bind(C, name='TSDSSISetRadius')
      import
      integer(c_intptr_t), value :: ts
      PetscReal, value :: rho
    end function
    integer(c_int) function cGetRadius(ts, rho) bind(C, name='TSDSSIGetRadius')
      import
      integer(c_intptr_t), value :: ts
      PetscReal :: rho
    end function
    integer(c_int) function cSetMember(ts, member) bind(C, name='TSDSSISetMember')
      import
      integer(c_intptr_t), value :: ts
      integer(c_int), value :: member
    end function
    integer(c_int) function cGetMember(ts, member) bind(C, name='TSDSSIGetMember')
      import
      integer(c_intptr_t), value :: ts
      integer(c_int) :: member
    end function
    integer(c_int) function cSetGamma1(ts, gamma1) bind(C, name='TSDSSISetGamma1')
      import
      integer(c_intptr_t), value :: ts
      PetscReal, value :: gamma1
    end function
    integer(c_int) function cGetGamma1(ts, gamma1) bind(C, name='TSDSSIGetGamma1')
      import
      integer(c_intptr_t), value :: ts
      PetscReal :: gamma1
    end function
    integer(c_int) function cSetNodes(ts, nodes) bind(C, name='TSDSSISetNodes')
      import
      integer(c_intptr_t), value :: ts
      integer(c_int), value :: nodes
    end function
    integer(c_int) function cGetNodes(ts, nodes) bind(C, name='TSDSSIGetNodes')
      import
      integer(c_intptr_t), value :: ts
      integer(c_int) :: nodes
    end function
    integer(c_int) function cSetReuse(ts, reuse) bind(C, name='TSDSSISetReuse')
      import
      integer(c_intptr_t), value :: ts
      integer(c_int), value :: reuse
    end function
    integer(c_int) function cGetReuse(ts, reuse) bind(C, name='TSDSSIGetReuse')
      import
      integer(c_intptr_t), value :: ts
      integer(c_int) :: reuse
    end function
    integer(c_int) function cSetLoadCorrection(ts, choice) bind(C, name='TSDSSISetLoadCorrection')
      import
      integer(c_intptr_t), value :: ts
      integer(c_int), value :: choice
    end function
    integer(c_int) function cGetLoadCorrection(ts, choice) bind(C, name='TSDSSIGetLoadCorrection')
      import
      integer(c_intptr_t), value :: ts
      integer(c_int) :: choice
    end function
    integer(c_int) function cSetVelocityTolerance(ts, atol) bind(C, name='TSDSSISetVelocityTolerance')
      import
      integer(c_intptr_t), value :: ts
      PetscReal, value :: atol
    end function
    integer(c_int) function cGetVelocityTolerance(ts, atol) bind(C, name='TSDSSIGetVelocityTolerance')
      import
      integer(c_intptr_t), value :: ts
      PetscReal :: atol
    end function
    integer(c_int) function cSetGamma(ts, s, gamma) bind(C, name='TSDSSISetGamma')
      import
      integer(c_intptr_t), value :: ts
      PetscInt, value :: s
      PetscReal :: gamma(*)
    end function
    integer(c_int) function cGetOrder(ts, linear, nonlinear) bind(C, name='TSDSSIGetOrder')
      import
      integer(c_intptr_t), value :: ts
      PetscInt :: linear
      PetscInt :: nonlinear
    end function
    integer(c_int) function cGetStabilityAngle(ts, angle) bind(C, name='TSDSSIGetStabilityAngle')
      import
      integer(c_intptr_t), value :: ts
      PetscReal :: angle
    end function
    integer(c_int) function cComputeSpectralProperties(ts, omegadt, xi, radius, damping, period) bind(C, name='TSDSSIComputeSpectralProperties')
      import
      integer(c_intptr_t), value :: ts
      PetscReal, value :: omegadt
      PetscReal, value :: xi
      PetscReal :: radius
      PetscReal :: damping
      PetscReal :: period
    end function
    integer(c_int) function cComputeMaxTimeStep(ts, omega, xi, periodtol, amplitudetol, dt) bind(C, name='TSDSSIComputeMaxTimeStep')
      import
      integer(c_intptr_t), value :: ts
      PetscReal, value :: omega
      PetscReal, value :: xi
      PetscReal, value :: periodtol
      PetscReal, value :: amplitudetol
      PetscReal :: dt
    end function
    integer(c_int) function cGetCounts(ts, setups, solves) bind(C, name='TSDSSIGetCounts')
      import
      integer(c_intptr_t), value :: ts
      PetscInt :: setups
      PetscInt :: solves
    end function
    integer(c_int) function cInterpolate(ts, t, U, V) bind(C, name='TSDSSIInterpolate')
      import
      integer(c_intptr_t), value :: ts
      PetscReal, value :: t
      integer(c_intptr_t), value :: U
      integer(c_intptr_t), value :: V
    end function
    integer(c_int) function cGetAcceleration(ts, A) bind(C, name='TSDSSIGetAcceleration')
      import
      integer(c_intptr_t), value :: ts
      integer(c_intptr_t), value :: A
    end function
    integer(c_int) function cSetMonitorHDF5(ts, file, interval, dt, acceleration) bind(C, name='TSDSSISetMonitorHDF5')
      import
      integer(c_intptr_t), value :: ts
      character(kind=c_char) :: file(*)
      PetscInt, value :: interval
      PetscReal, value :: dt
      integer(c_int), value :: acceleration
    end function
    integer(c_int) function cSetMonitorVTK(ts, file, interval, dt, acceleration) bind(C, name='TSDSSISetMonitorVTK')
      import
      integer(c_intptr_t), value :: ts
      character(kind=c_char) :: file(*)
      PetscInt, value :: interval
      PetscReal, value :: dt
      integer(c_int), value :: acceleration
    end function
    integer(c_int) function cSetCheckpoint(ts, file, interval) bind(C, name='TSDSSISetCheckpoint')
      import
      integer(c_intptr_t), value :: ts
      character(kind=c_char) :: file(*)
      PetscInt, value :: interval
    end function
    integer(c_int) function cSetRestart(ts, file) bind(C, name='TSDSSISetRestart')
      import
      integer(c_intptr_t), value :: ts
      character(kind=c_char) :: file(*)
    end function
    integer(c_int) function cSetRestartIfPresent(ts, file) bind(C, name='TSDSSISetRestartIfPresent')
      import
      integer(c_intptr_t), value :: ts
      character(kind=c_char) :: file(*)
    end function
    integer(c_int) function cSetVelocityCostGradients(ts, numcost, lambda) bind(C, name='TSDSSISetVelocityCostGradients')
      import
      integer(c_intptr_t), value :: ts
      PetscInt, value :: numcost
      integer(c_intptr_t) :: lambda(*)
    end function
    integer(c_int) function cSetVelocitySensitivities(ts, S) bind(C, name='TSDSSISetVelocitySensitivities')
      import
      integer(c_intptr_t), value :: ts
      integer(c_intptr_t), value :: S
    end function
    integer(c_int) function cGetGamma(ts, s, gamma) bind(C, name='TSDSSIGetGamma')
      import
      integer(c_intptr_t), value :: ts
      PetscInt :: s
      type(c_ptr) :: gamma
    end function
    integer(c_int) function cGetMonitorHDF5(ts, file, interval, dt, acceleration) bind(C, name='TSDSSIGetMonitorHDF5')
      import
      integer(c_intptr_t), value :: ts
      type(c_ptr) :: file
      PetscInt :: interval
      PetscReal :: dt
      integer(c_int) :: acceleration
    end function
    integer(c_int) function cGetMonitorVTK(ts, file, interval, dt, acceleration) bind(C, name='TSDSSIGetMonitorVTK')
      import
      integer(c_intptr_t), value :: ts
      type(c_ptr) :: file
      PetscInt :: interval
      PetscReal :: dt
      integer(c_int) :: acceleration
    end function
    integer(c_int) function cGetCheckpoint(ts, file, interval) bind(C, name='TSDSSIGetCheckpoint')
      import
      integer(c_intptr_t), value :: ts
      type(c_ptr) :: file
      PetscInt :: interval
    end function
    integer(c_int) function cGetRestart(ts, file) bind(C, name='TSDSSIGetRestart')
      import
      integer(c_intptr_t), value :: ts
      type(c_ptr) :: file
    end function
  end interface

contains

  ! PETSc's null objects are small integers of either sign
  integer(c_intptr_t) function Handle(v)
    PetscFortranAddr, intent(in) :: v
    Handle = max(v, 0_c_intptr_t)
  end function

  subroutine TSDSSIRegister(ierr)
    PetscErrorCode, intent(out) :: ierr
    ierr = cRegister()
  end subroutine

  subroutine TSDSSIGetTableau(ts, A, b, c, ierr)
    TS, intent(in) :: ts
    PetscReal, allocatable, intent(out) :: A(:, :), b(:), c(:)
    PetscErrorCode, intent(out) :: ierr
    PetscReal, pointer :: values(:)
    PetscInt :: s
    type(c_ptr) :: pA, pb, pc
    ierr = cGetTableau(ts%v, s, pA, pb, pc)
    if (ierr /= 0) return
    call c_f_pointer(pA, values, [s*s])
    A = transpose(reshape(values, [s, s]))
    call c_f_pointer(pb, values, [s])
    b = values
    call c_f_pointer(pc, values, [s])
    c = values
  end subroutine

  ! The user's subroutine travels as the context
  integer(c_int) function CallFunction(ts, t, U, V, A, F, ctx) bind(C, name='petscdssi_callfunction')
    integer(c_intptr_t), value :: ts, U, V, A, F
    PetscReal, value :: t
    type(c_funptr), value :: ctx
    procedure(TSDSSII2FunctionFn), pointer :: func
    TS :: stepper
    Vec :: vectors(4)
    stepper%v = ts
    vectors%v = [U, V, A, F]
    call c_f_procpointer(ctx, func)
    call func(stepper, t, vectors(1), vectors(2), vectors(3), vectors(4), CallFunction)
  end function

  integer(c_int) function CallJacobian(ts, t, U, V, A, shiftV, shiftA, J, P, ctx) bind(C, name='petscdssi_calljacobian')
    integer(c_intptr_t), value :: ts, U, V, A, J, P
    PetscReal, value :: t, shiftV, shiftA
    type(c_funptr), value :: ctx
    procedure(TSDSSII2JacobianFn), pointer :: func
    TS :: stepper
    Vec :: vectors(3)
    Mat :: matrices(2)
    stepper%v = ts
    vectors%v = [U, V, A]
    matrices%v = [J, P]
    call c_f_procpointer(ctx, func)
    call func(stepper, t, vectors(1), vectors(2), vectors(3), shiftV, shiftA, matrices(1), matrices(2), CallJacobian)
  end function

  ! TSSetI2Function() and TSSetI2Jacobian(), which PETSc's Fortran interface lacks
  subroutine TSDSSISetI2Problem(ts, residual, J, P, jacobian, ierr)
    TS, intent(in) :: ts
    procedure(TSDSSII2FunctionFn) :: residual
    Mat, intent(in) :: J, P
    procedure(TSDSSII2JacobianFn) :: jacobian
    PetscErrorCode, intent(out) :: ierr
    ierr = cSetI2Function(ts%v, 0_c_intptr_t, c_funloc(CallFunction), c_funloc(residual))
    if (ierr == 0) ierr = cSetI2Jacobian(ts%v, J%v, P%v, c_funloc(CallJacobian), c_funloc(jacobian))
  end subroutine

  integer(c_int) function CallJacobianP(ts, t, U, V, A, P, ctx) bind(C, name='petscdssi_calljacobianp')
    integer(c_intptr_t), value :: ts, U, V, A, P
    PetscReal, value :: t
    type(c_funptr), value :: ctx
    procedure(TSDSSII2JacobianPFn), pointer :: func
    TS :: stepper
    Vec :: vectors(3)
    Mat :: matrix
    stepper%v = ts
    vectors%v = [U, V, A]
    matrix%v = P
    call c_f_procpointer(ctx, func)
    call func(stepper, t, vectors(1), vectors(2), vectors(3), matrix, CallJacobianP)
  end function

  subroutine TSDSSISetI2JacobianP(ts, P, func, ierr)
    TS, intent(in) :: ts
    Mat, intent(in) :: P
    procedure(TSDSSII2JacobianPFn) :: func
    PetscErrorCode, intent(out) :: ierr
    ierr = cSetI2JacobianP(ts%v, P%v, c_funloc(CallJacobianP), c_funloc(func))
  end subroutine

  integer(c_int) function CallUpdate(ts, t, dt, U, V, Qold, Qnew, ctx) bind(C, name='petscdssi_callupdate')
    integer(c_intptr_t), value :: ts, U, V, Qold, Qnew
    PetscReal, value :: t, dt
    type(c_funptr), value :: ctx
    procedure(TSDSSIUpdateFn), pointer :: func
    TS :: stepper
    Vec :: vectors(4)
    stepper%v = ts
    vectors%v = [U, V, Qold, Qnew]
    if (V == 0) vectors(2) = PETSC_NULL_VEC
    call c_f_procpointer(ctx, func)
    CallUpdate = 0
    call func(stepper, t, dt, vectors(1), vectors(2), vectors(3), vectors(4), CallUpdate)
  end function

  subroutine TSDSSISetInternalVariables(ts, Q, update, ierr)
    TS, intent(in) :: ts
    Vec, intent(in) :: Q
    procedure(TSDSSIUpdateFn) :: update
    PetscErrorCode, intent(out) :: ierr
    ierr = cSetInternalVariables(ts%v, Handle(Q%v), c_funloc(CallUpdate), c_funloc(update))
  end subroutine

  subroutine TSDSSIGetInternalVariables(ts, Qold, dt, ierr)
    TS, intent(in) :: ts
    Vec, intent(out) :: Qold
    PetscReal, intent(out) :: dt
    PetscErrorCode, intent(out) :: ierr
    ierr = cGetInternalVariables(ts%v, Qold%v, dt)
  end subroutine

  subroutine TSDSSISetSubSteps(ts, s, ierr)
    TS, intent(in) :: ts
    PetscInt, intent(in) :: s
    PetscErrorCode, intent(out) :: ierr
    ierr = cSetSubSteps(ts%v, s)
  end subroutine

  subroutine TSDSSIGetSubSteps(ts, s, ierr)
    TS, intent(in) :: ts
    PetscInt, intent(out) :: s
    PetscErrorCode, intent(out) :: ierr
    ierr = cGetSubSteps(ts%v, s)
  end subroutine

  subroutine TSDSSISetRadius(ts, rho, ierr)
    TS, intent(in) :: ts
    PetscReal, intent(in) :: rho
    PetscErrorCode, intent(out) :: ierr
    ierr = cSetRadius(ts%v, rho)
  end subroutine

  subroutine TSDSSIGetRadius(ts, rho, ierr)
    TS, intent(in) :: ts
    PetscReal, intent(out) :: rho
    PetscErrorCode, intent(out) :: ierr
    ierr = cGetRadius(ts%v, rho)
  end subroutine

  subroutine TSDSSISetMember(ts, member, ierr)
    TS, intent(in) :: ts
    integer, intent(in) :: member
    PetscErrorCode, intent(out) :: ierr
    ierr = cSetMember(ts%v, member)
  end subroutine

  subroutine TSDSSIGetMember(ts, member, ierr)
    TS, intent(in) :: ts
    integer, intent(out) :: member
    PetscErrorCode, intent(out) :: ierr
    ierr = cGetMember(ts%v, member)
  end subroutine

  subroutine TSDSSISetGamma1(ts, gamma1, ierr)
    TS, intent(in) :: ts
    PetscReal, intent(in) :: gamma1
    PetscErrorCode, intent(out) :: ierr
    ierr = cSetGamma1(ts%v, gamma1)
  end subroutine

  subroutine TSDSSIGetGamma1(ts, gamma1, ierr)
    TS, intent(in) :: ts
    PetscReal, intent(out) :: gamma1
    PetscErrorCode, intent(out) :: ierr
    ierr = cGetGamma1(ts%v, gamma1)
  end subroutine

  subroutine TSDSSISetNodes(ts, nodes, ierr)
    TS, intent(in) :: ts
    integer, intent(in) :: nodes
    PetscErrorCode, intent(out) :: ierr
    ierr = cSetNodes(ts%v, nodes)
  end subroutine

  subroutine TSDSSIGetNodes(ts, nodes, ierr)
    TS, intent(in) :: ts
    integer, intent(out) :: nodes
    PetscErrorCode, intent(out) :: ierr
    ierr = cGetNodes(ts%v, nodes)
  end subroutine

  subroutine TSDSSISetReuse(ts, reuse, ierr)
    TS, intent(in) :: ts
    integer, intent(in) :: reuse
    PetscErrorCode, intent(out) :: ierr
    ierr = cSetReuse(ts%v, reuse)
  end subroutine

  subroutine TSDSSIGetReuse(ts, reuse, ierr)
    TS, intent(in) :: ts
    integer, intent(out) :: reuse
    PetscErrorCode, intent(out) :: ierr
    ierr = cGetReuse(ts%v, reuse)
  end subroutine

  subroutine TSDSSISetLoadCorrection(ts, choice, ierr)
    TS, intent(in) :: ts
    integer, intent(in) :: choice
    PetscErrorCode, intent(out) :: ierr
    ierr = cSetLoadCorrection(ts%v, choice)
  end subroutine

  subroutine TSDSSIGetLoadCorrection(ts, choice, ierr)
    TS, intent(in) :: ts
    integer, intent(out) :: choice
    PetscErrorCode, intent(out) :: ierr
    ierr = cGetLoadCorrection(ts%v, choice)
  end subroutine

  subroutine TSDSSISetVelocityTolerance(ts, atol, ierr)
    TS, intent(in) :: ts
    PetscReal, intent(in) :: atol
    PetscErrorCode, intent(out) :: ierr
    ierr = cSetVelocityTolerance(ts%v, atol)
  end subroutine

  subroutine TSDSSIGetVelocityTolerance(ts, atol, ierr)
    TS, intent(in) :: ts
    PetscReal, intent(out) :: atol
    PetscErrorCode, intent(out) :: ierr
    ierr = cGetVelocityTolerance(ts%v, atol)
  end subroutine

  subroutine TSDSSISetGamma(ts, s, gamma, ierr)
    TS, intent(in) :: ts
    PetscInt, intent(in) :: s
    PetscReal, intent(in) :: gamma(*)
    PetscErrorCode, intent(out) :: ierr
    ierr = cSetGamma(ts%v, s, gamma)
  end subroutine

  subroutine TSDSSIGetOrder(ts, linear, nonlinear, ierr)
    TS, intent(in) :: ts
    PetscInt, intent(out) :: linear
    PetscInt, intent(out) :: nonlinear
    PetscErrorCode, intent(out) :: ierr
    ierr = cGetOrder(ts%v, linear, nonlinear)
  end subroutine

  subroutine TSDSSIGetStabilityAngle(ts, angle, ierr)
    TS, intent(in) :: ts
    PetscReal, intent(out) :: angle
    PetscErrorCode, intent(out) :: ierr
    ierr = cGetStabilityAngle(ts%v, angle)
  end subroutine

  subroutine TSDSSIComputeSpectralProperties(ts, omegadt, xi, radius, damping, period, ierr)
    TS, intent(in) :: ts
    PetscReal, intent(in) :: omegadt
    PetscReal, intent(in) :: xi
    PetscReal, intent(out) :: radius
    PetscReal, intent(out) :: damping
    PetscReal, intent(out) :: period
    PetscErrorCode, intent(out) :: ierr
    ierr = cComputeSpectralProperties(ts%v, omegadt, xi, radius, damping, period)
  end subroutine

  subroutine TSDSSIComputeMaxTimeStep(ts, omega, xi, periodtol, amplitudetol, dt, ierr)
    TS, intent(in) :: ts
    PetscReal, intent(in) :: omega
    PetscReal, intent(in) :: xi
    PetscReal, intent(in) :: periodtol
    PetscReal, intent(in) :: amplitudetol
    PetscReal, intent(out) :: dt
    PetscErrorCode, intent(out) :: ierr
    ierr = cComputeMaxTimeStep(ts%v, omega, xi, periodtol, amplitudetol, dt)
  end subroutine

  subroutine TSDSSIGetCounts(ts, setups, solves, ierr)
    TS, intent(in) :: ts
    PetscInt, intent(out) :: setups
    PetscInt, intent(out) :: solves
    PetscErrorCode, intent(out) :: ierr
    ierr = cGetCounts(ts%v, setups, solves)
  end subroutine

  subroutine TSDSSIInterpolate(ts, t, U, V, ierr)
    TS, intent(in) :: ts
    PetscReal, intent(in) :: t
    Vec, intent(in) :: U
    Vec, intent(in) :: V
    PetscErrorCode, intent(out) :: ierr
    ierr = cInterpolate(ts%v, t, Handle(U%v), Handle(V%v))
  end subroutine

  subroutine TSDSSIGetAcceleration(ts, A, ierr)
    TS, intent(in) :: ts
    Vec, intent(in) :: A
    PetscErrorCode, intent(out) :: ierr
    ierr = cGetAcceleration(ts%v, Handle(A%v))
  end subroutine

  subroutine TSDSSISetMonitorHDF5(ts, file, interval, dt, acceleration, ierr)
    TS, intent(in) :: ts
    character(*), intent(in) :: file
    PetscInt, intent(in) :: interval
    PetscReal, intent(in) :: dt
    logical, intent(in) :: acceleration
    PetscErrorCode, intent(out) :: ierr
    ierr = cSetMonitorHDF5(ts%v, trim(file)//c_null_char, interval, dt, merge(1, 0, acceleration))
  end subroutine

  subroutine TSDSSISetMonitorVTK(ts, file, interval, dt, acceleration, ierr)
    TS, intent(in) :: ts
    character(*), intent(in) :: file
    PetscInt, intent(in) :: interval
    PetscReal, intent(in) :: dt
    logical, intent(in) :: acceleration
    PetscErrorCode, intent(out) :: ierr
    ierr = cSetMonitorVTK(ts%v, trim(file)//c_null_char, interval, dt, merge(1, 0, acceleration))
  end subroutine

  subroutine TSDSSISetCheckpoint(ts, file, interval, ierr)
    TS, intent(in) :: ts
    character(*), intent(in) :: file
    PetscInt, intent(in) :: interval
    PetscErrorCode, intent(out) :: ierr
    ierr = cSetCheckpoint(ts%v, trim(file)//c_null_char, interval)
  end subroutine

  subroutine TSDSSISetRestart(ts, file, ierr)
    TS, intent(in) :: ts
    character(*), intent(in) :: file
    PetscErrorCode, intent(out) :: ierr
    ierr = cSetRestart(ts%v, trim(file)//c_null_char)
  end subroutine

  subroutine TSDSSISetRestartIfPresent(ts, file, ierr)
    TS, intent(in) :: ts
    character(*), intent(in) :: file
    PetscErrorCode, intent(out) :: ierr
    ierr = cSetRestartIfPresent(ts%v, trim(file)//c_null_char)
  end subroutine

  subroutine TSDSSISetVelocityCostGradients(ts, numcost, lambda, ierr)
    TS, intent(in) :: ts
    PetscInt, intent(in) :: numcost
    Vec, intent(in) :: lambda(:)
    PetscErrorCode, intent(out) :: ierr
    ierr = cSetVelocityCostGradients(ts%v, numcost, [lambda%v])
  end subroutine

  subroutine TSDSSISetVelocitySensitivities(ts, S, ierr)
    TS, intent(in) :: ts
    Mat, intent(in) :: S
    PetscErrorCode, intent(out) :: ierr
    ierr = cSetVelocitySensitivities(ts%v, Handle(S%v))
  end subroutine

  subroutine TSDSSIGetGamma(ts, gamma, ierr)
    TS, intent(in) :: ts
    PetscReal, allocatable, intent(out) :: gamma(:)
    PetscErrorCode, intent(out) :: ierr
    PetscReal, pointer :: values(:)
    PetscInt :: s
    type(c_ptr) :: p
    ierr = cGetGamma(ts%v, s, p)
    if (ierr /= 0) return
    call c_f_pointer(p, values, [s])
    gamma = values
  end subroutine

  ! Blank for none
  subroutine CopyName(p, file)
    type(c_ptr), intent(in) :: p
    character(*), intent(out) :: file
    character(kind=c_char), pointer :: letters(:)
    integer :: i
    file = ''
    if (.not. c_associated(p)) return
    call c_f_pointer(p, letters, [len(file)])
    do i = 1, len(file)
      if (letters(i) == c_null_char) exit
      file(i:i) = letters(i)
    end do
  end subroutine

  subroutine TSDSSIGetMonitorHDF5(ts, file, interval, dt, acceleration, ierr)
    TS, intent(in) :: ts
    character(*), intent(out) :: file
    PetscInt, intent(out) :: interval
    PetscReal, intent(out) :: dt
    logical, intent(out) :: acceleration
    PetscErrorCode, intent(out) :: ierr
    type(c_ptr) :: p
    integer(c_int) :: flag
    flag = 0
    ierr = cGetMonitorHDF5(ts%v, p, interval, dt, flag)
    if (ierr == 0) call CopyName(p, file)
    acceleration = flag /= 0
  end subroutine

  subroutine TSDSSIGetMonitorVTK(ts, file, interval, dt, acceleration, ierr)
    TS, intent(in) :: ts
    character(*), intent(out) :: file
    PetscInt, intent(out) :: interval
    PetscReal, intent(out) :: dt
    logical, intent(out) :: acceleration
    PetscErrorCode, intent(out) :: ierr
    type(c_ptr) :: p
    integer(c_int) :: flag
    flag = 0
    ierr = cGetMonitorVTK(ts%v, p, interval, dt, flag)
    if (ierr == 0) call CopyName(p, file)
    acceleration = flag /= 0
  end subroutine

  subroutine TSDSSIGetCheckpoint(ts, file, interval, ierr)
    TS, intent(in) :: ts
    character(*), intent(out) :: file
    PetscInt, intent(out) :: interval
    PetscErrorCode, intent(out) :: ierr
    type(c_ptr) :: p
    ierr = cGetCheckpoint(ts%v, p, interval)
    if (ierr == 0) call CopyName(p, file)
  end subroutine

  subroutine TSDSSIGetRestart(ts, file, ierr)
    TS, intent(in) :: ts
    character(*), intent(out) :: file
    PetscErrorCode, intent(out) :: ierr
    type(c_ptr) :: p
    ierr = cGetRestart(ts%v, p)
    if (ierr == 0) call CopyName(p, file)
  end subroutine
end module
