! TSDSSI for Fortran. Each subroutine is the function of petsctsdssi.h with the same name, and takes the error code last.
#include <petsc/finclude/petscts.h>
module petscdssi
  use, intrinsic :: iso_c_binding
  use petscts
  implicit none
  private :: Handle, AsTS, AsVec, AsMat, CopyName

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
    subroutine TSDSSICostIntegrandFn(ts, t, U, V, R, ierr)
      import
      TS :: ts
      PetscReal :: t
      Vec :: U, V, R
      PetscErrorCode :: ierr
    end subroutine
    subroutine TSDSSICostJacobianFn(ts, t, U, V, DRDU, DRDV, DRDP, ierr)
      import
      TS :: ts
      PetscReal :: t
      Vec :: U, V
      Mat :: DRDU, DRDV, DRDP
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

  ! The signatures that several C functions share
  abstract interface
    integer(c_int) function DSSISetReal(ts, x) bind(C)
      import
      integer(c_intptr_t), value :: ts
      PetscReal, value :: x
    end function
    integer(c_int) function DSSIGetReal(ts, x) bind(C)
      import
      integer(c_intptr_t), value :: ts
      PetscReal :: x
    end function
    integer(c_int) function DSSISetEnum(ts, x) bind(C)
      import
      integer(c_intptr_t), value :: ts
      integer(c_int), value :: x
    end function
    integer(c_int) function DSSIGetEnum(ts, x) bind(C)
      import
      integer(c_intptr_t), value :: ts
      integer(c_int) :: x
    end function
    integer(c_int) function DSSIGetIntegers(ts, x, y) bind(C)
      import
      integer(c_intptr_t), value :: ts
      PetscInt :: x, y
    end function
    integer(c_int) function DSSIWithObject(ts, object) bind(C)
      import
      integer(c_intptr_t), value :: ts, object
    end function
    integer(c_int) function DSSISetCallback(ts, object, func, ctx) bind(C)
      import
      integer(c_intptr_t), value :: ts, object
      type(c_funptr), value :: func, ctx
    end function
    integer(c_int) function DSSISetFile(ts, file) bind(C)
      import
      integer(c_intptr_t), value :: ts
      character(kind=c_char) :: file(*)
    end function
    integer(c_int) function DSSISetStream(ts, file, interval, dt, acceleration) bind(C)
      import
      integer(c_intptr_t), value :: ts
      character(kind=c_char) :: file(*)
      PetscInt, value :: interval
      PetscReal, value :: dt
      integer(c_int), value :: acceleration
    end function
    integer(c_int) function DSSIGetStream(ts, file, interval, dt, acceleration) bind(C)
      import
      integer(c_intptr_t), value :: ts
      type(c_ptr) :: file
      PetscInt :: interval
      PetscReal :: dt
      integer(c_int) :: acceleration
    end function
  end interface

  procedure(DSSISetReal), bind(C, name='TSDSSISetRadius') :: cSetRadius
  procedure(DSSISetReal), bind(C, name='TSDSSISetGamma1') :: cSetGamma1
  procedure(DSSISetReal), bind(C, name='TSDSSISetVelocityTolerance') :: cSetVelocityTolerance
  procedure(DSSIGetReal), bind(C, name='TSDSSIGetRadius') :: cGetRadius
  procedure(DSSIGetReal), bind(C, name='TSDSSIGetGamma1') :: cGetGamma1
  procedure(DSSIGetReal), bind(C, name='TSDSSIGetVelocityTolerance') :: cGetVelocityTolerance
  procedure(DSSIGetReal), bind(C, name='TSDSSIGetStabilityAngle') :: cGetStabilityAngle
  procedure(DSSISetEnum), bind(C, name='TSDSSISetMember') :: cSetMember
  procedure(DSSISetEnum), bind(C, name='TSDSSISetNodes') :: cSetNodes
  procedure(DSSISetEnum), bind(C, name='TSDSSISetReuse') :: cSetReuse
  procedure(DSSISetEnum), bind(C, name='TSDSSISetLoadCorrection') :: cSetLoadCorrection
  procedure(DSSIGetEnum), bind(C, name='TSDSSIGetMember') :: cGetMember
  procedure(DSSIGetEnum), bind(C, name='TSDSSIGetNodes') :: cGetNodes
  procedure(DSSIGetEnum), bind(C, name='TSDSSIGetReuse') :: cGetReuse
  procedure(DSSIGetEnum), bind(C, name='TSDSSIGetLoadCorrection') :: cGetLoadCorrection
  procedure(DSSIGetIntegers), bind(C, name='TSDSSIGetOrder') :: cGetOrder
  procedure(DSSIGetIntegers), bind(C, name='TSDSSIGetCounts') :: cGetCounts
  procedure(DSSIWithObject), bind(C, name='TSDSSIGetAcceleration') :: cGetAcceleration
  procedure(DSSIWithObject), bind(C, name='TSDSSISetVelocitySensitivities') :: cSetVelocitySensitivities
  procedure(DSSISetCallback), bind(C, name='TSDSSISetI2JacobianP') :: cSetI2JacobianP
  procedure(DSSISetCallback), bind(C, name='TSDSSISetInternalVariables') :: cSetInternalVariables
  procedure(DSSISetFile), bind(C, name='TSDSSISetRestart') :: cSetRestart
  procedure(DSSISetFile), bind(C, name='TSDSSISetRestartIfPresent') :: cSetRestartIfPresent
  procedure(DSSISetStream), bind(C, name='TSDSSISetMonitorHDF5') :: cSetMonitorHDF5
  procedure(DSSISetStream), bind(C, name='TSDSSISetMonitorVTK') :: cSetMonitorVTK
  procedure(DSSIGetStream), bind(C, name='TSDSSIGetMonitorHDF5') :: cGetMonitorHDF5
  procedure(DSSIGetStream), bind(C, name='TSDSSIGetMonitorVTK') :: cGetMonitorVTK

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
    integer(c_int) function cSetGamma(ts, s, gamma) bind(C, name='TSDSSISetGamma')
      import
      integer(c_intptr_t), value :: ts
      PetscInt, value :: s
      PetscReal :: gamma(*)
    end function
    integer(c_int) function cComputeSpectralProperties(ts, omegadt, xi, radius, damping, period) bind(C, name='TSDSSIComputeSpectralProperties')
      import
      integer(c_intptr_t), value :: ts
      PetscReal, value :: omegadt, xi
      PetscReal :: radius, damping, period
    end function
    integer(c_int) function cComputeMaxTimeStep(ts, omega, xi, periodtol, amplitudetol, dt) bind(C, name='TSDSSIComputeMaxTimeStep')
      import
      integer(c_intptr_t), value :: ts
      PetscReal, value :: omega, xi, periodtol, amplitudetol
      PetscReal :: dt
    end function
    integer(c_int) function cInterpolate(ts, t, U, V) bind(C, name='TSDSSIInterpolate')
      import
      integer(c_intptr_t), value :: ts
      PetscReal, value :: t
      integer(c_intptr_t), value :: U, V
    end function
    integer(c_int) function cSetCheckpoint(ts, file, interval) bind(C, name='TSDSSISetCheckpoint')
      import
      integer(c_intptr_t), value :: ts
      character(kind=c_char) :: file(*)
      PetscInt, value :: interval
    end function
    integer(c_int) function cSetVelocityCostGradients(ts, numcost, lambda) bind(C, name='TSDSSISetVelocityCostGradients')
      import
      integer(c_intptr_t), value :: ts
      PetscInt, value :: numcost
      integer(c_intptr_t) :: lambda(*)
    end function
    integer(c_int) function cGetGamma(ts, s, gamma) bind(C, name='TSDSSIGetGamma')
      import
      integer(c_intptr_t), value :: ts
      PetscInt :: s
      type(c_ptr) :: gamma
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
    integer(c_int) function cSetKeys(ts, keys, internalkeys) bind(C, name='TSDSSISetKeys')
      import
      integer(c_intptr_t), value :: ts, keys, internalkeys
    end function
    integer(c_int) function cSetCostIntegrand(ts, func, DRDU, DRDV, DRDP, jacobian, ctx) bind(C, name='TSDSSISetCostIntegrand')
      import
      integer(c_intptr_t), value :: ts, DRDU, DRDV, DRDP
      type(c_funptr), value :: func, jacobian
      type(c_ptr), value :: ctx
    end function
  end interface

  ! A cost integrand and its Jacobian share one context. Each pair that a program has set is kept here, once.
  type, private :: Integrand
    procedure(TSDSSICostIntegrandFn), pointer, nopass :: func => null()
    procedure(TSDSSICostJacobianFn), pointer, nopass :: jacobian => null()
    type(Integrand), pointer :: next => null()
  end type
  type(Integrand), pointer, private :: integrands => null()

contains

  ! PETSc's null objects are small integers of either sign
  integer(c_intptr_t) function Handle(v)
    PetscFortranAddr, intent(in) :: v
    Handle = max(v, 0_c_intptr_t)
  end function

  TS function AsTS(address)
    integer(c_intptr_t), intent(in) :: address
    AsTS%v = address
  end function

  Vec function AsVec(address)
    integer(c_intptr_t), intent(in) :: address
    AsVec = PETSC_NULL_VEC
    if (address /= 0) AsVec%v = address
  end function

  Mat function AsMat(address)
    integer(c_intptr_t), intent(in) :: address
    AsMat = PETSC_NULL_MAT
    if (address /= 0) AsMat%v = address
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

  ! The user's subroutine travels as the context. It gets an error code of 0, as from PETSc's own wrappers.
  integer(c_int) function CallFunction(ts, t, U, V, A, F, ctx) bind(C, name='petscdssi_callfunction')
    integer(c_intptr_t), value :: ts, U, V, A, F
    PetscReal, value :: t
    type(c_funptr), value :: ctx
    procedure(TSDSSII2FunctionFn), pointer :: func
    call c_f_procpointer(ctx, func)
    CallFunction = 0
    call func(AsTS(ts), t, AsVec(U), AsVec(V), AsVec(A), AsVec(F), CallFunction)
  end function

  integer(c_int) function CallJacobian(ts, t, U, V, A, shiftV, shiftA, J, P, ctx) bind(C, name='petscdssi_calljacobian')
    integer(c_intptr_t), value :: ts, U, V, A, J, P
    PetscReal, value :: t, shiftV, shiftA
    type(c_funptr), value :: ctx
    procedure(TSDSSII2JacobianFn), pointer :: func
    call c_f_procpointer(ctx, func)
    CallJacobian = 0
    call func(AsTS(ts), t, AsVec(U), AsVec(V), AsVec(A), shiftV, shiftA, AsMat(J), AsMat(P), CallJacobian)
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
    call c_f_procpointer(ctx, func)
    CallJacobianP = 0
    call func(AsTS(ts), t, AsVec(U), AsVec(V), AsVec(A), AsMat(P), CallJacobianP)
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
    call c_f_procpointer(ctx, func)
    CallUpdate = 0
    call func(AsTS(ts), t, dt, AsVec(U), AsVec(V), AsVec(Qold), AsVec(Qnew), CallUpdate)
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

  integer(c_int) function CallIntegrand(ts, t, U, V, R, ctx) bind(C, name='petscdssi_callintegrand')
    integer(c_intptr_t), value :: ts, U, V, R
    PetscReal, value :: t
    type(c_ptr), value :: ctx
    type(Integrand), pointer :: pair
    call c_f_pointer(ctx, pair)
    CallIntegrand = 0
    call pair%func(AsTS(ts), t, AsVec(U), AsVec(V), AsVec(R), CallIntegrand)
  end function

  integer(c_int) function CallCostJacobian(ts, t, U, V, DRDU, DRDV, DRDP, ctx) bind(C, name='petscdssi_callcostjacobian')
    integer(c_intptr_t), value :: ts, U, V, DRDU, DRDV, DRDP
    PetscReal, value :: t
    type(c_ptr), value :: ctx
    type(Integrand), pointer :: pair
    call c_f_pointer(ctx, pair)
    CallCostJacobian = 0
    call pair%jacobian(AsTS(ts), t, AsVec(U), AsVec(V), AsMat(DRDU), AsMat(DRDV), AsMat(DRDP), CallCostJacobian)
  end function

  ! For the integrals alone, give null matrices, leave out jacobian, and name ierr
  subroutine TSDSSISetCostIntegrand(ts, func, DRDU, DRDV, DRDP, jacobian, ierr)
    TS, intent(in) :: ts
    procedure(TSDSSICostIntegrandFn) :: func
    Mat, intent(in) :: DRDU, DRDV, DRDP
    procedure(TSDSSICostJacobianFn), optional :: jacobian
    PetscErrorCode, intent(out) :: ierr
    type(Integrand), pointer :: pair
    type(c_funptr) :: gradients
    pair => integrands
    do while (associated(pair))
      if (associated(pair%func, func) .and. .not. present(jacobian)) exit
      if (associated(pair%func, func)) then
        if (associated(pair%jacobian, jacobian)) exit
      end if
      pair => pair%next
    end do
    if (.not. associated(pair)) then
      allocate (pair)
      pair%func => func
      if (present(jacobian)) pair%jacobian => jacobian
      pair%next => integrands
      integrands => pair
    end if
    gradients = c_null_funptr
    if (present(jacobian)) gradients = c_funloc(CallCostJacobian)
    ierr = cSetCostIntegrand(ts%v, c_funloc(CallIntegrand), Handle(DRDU%v), Handle(DRDV%v), Handle(DRDP%v), gradients, c_loc(pair))
  end subroutine

  subroutine TSDSSISetKeys(ts, keys, internalkeys, ierr)
    TS, intent(in) :: ts
    Vec, intent(in) :: keys, internalkeys
    PetscErrorCode, intent(out) :: ierr
    ierr = cSetKeys(ts%v, Handle(keys%v), Handle(internalkeys%v))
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
    PetscInt, intent(out) :: linear, nonlinear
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
    PetscReal, intent(in) :: omegadt, xi
    PetscReal, intent(out) :: radius, damping, period
    PetscErrorCode, intent(out) :: ierr
    ierr = cComputeSpectralProperties(ts%v, omegadt, xi, radius, damping, period)
  end subroutine

  subroutine TSDSSIComputeMaxTimeStep(ts, omega, xi, periodtol, amplitudetol, dt, ierr)
    TS, intent(in) :: ts
    PetscReal, intent(in) :: omega, xi, periodtol, amplitudetol
    PetscReal, intent(out) :: dt
    PetscErrorCode, intent(out) :: ierr
    ierr = cComputeMaxTimeStep(ts%v, omega, xi, periodtol, amplitudetol, dt)
  end subroutine

  subroutine TSDSSIGetCounts(ts, setups, solves, ierr)
    TS, intent(in) :: ts
    PetscInt, intent(out) :: setups, solves
    PetscErrorCode, intent(out) :: ierr
    ierr = cGetCounts(ts%v, setups, solves)
  end subroutine

  subroutine TSDSSIInterpolate(ts, t, U, V, ierr)
    TS, intent(in) :: ts
    PetscReal, intent(in) :: t
    Vec, intent(in) :: U, V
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
