/* The user's callbacks: which combinations are accepted, and calling them so that PETSc's caches and stock callbacks stay right. */
#include <petscdm.h>
#include "dssiimpl.h"

typedef struct {
  TSIFunctionFn   *ifunction;
  TSI2FunctionFn  *i2function;
  TSRHSFunctionFn *rhsfunction;
  TSIJacobianFn   *ijacobian;
  TSI2JacobianFn  *i2jacobian;
  TSRHSJacobianFn *rhsjacobian;
} Callbacks;

static PetscErrorCode GetCallbacks(TS ts, Callbacks *f)
{
  PetscFunctionBegin;
  PetscCall(DMTSGetIFunction(ts->dm, &f->ifunction, NULL));
  PetscCall(DMTSGetI2Function(ts->dm, &f->i2function, NULL));
  PetscCall(DMTSGetRHSFunction(ts->dm, &f->rhsfunction, NULL));
  PetscCall(DMTSGetIJacobian(ts->dm, &f->ijacobian, NULL));
  PetscCall(DMTSGetI2Jacobian(ts->dm, &f->i2jacobian, NULL));
  PetscCall(DMTSGetRHSJacobian(ts->dm, &f->rhsjacobian, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSDSSICheckProblem(TS ts)
{
  TS_DSSI  *dssi = DSSI(ts);
  MPI_Comm  comm = PetscObjectComm((PetscObject)ts);
  Callbacks f;
  PetscBool transient;
  Mat       J;

  PetscFunctionBegin;
  PetscCall(GetCallbacks(ts, &f));
  PetscCall(TSHasTransientVariable(ts, &transient));
  PetscCheck(!transient, comm, PETSC_ERR_SUP, "TSDSSI does not support transient variables: use -ts_type bdf, or apply the chain rule in the IFunction");
  PetscCheck(ts->vec_dot || !f.i2function, comm, PETSC_ERR_ARG_WRONGSTATE, "The problem has an I2Function but no velocity: call TS2SetSolution(), and again after TSReset()");
  if (ts->vec_dot) {
    PetscCheck(ts->vec_dot != ts->vec_sol, comm, PETSC_ERR_ARG_IDN, "Displacement and velocity are the same vector: give TS2SetSolution() two");
    dssi->secondorder[0] = (void (*)(void))f.ifunction;
    dssi->secondorder[1] = (void (*)(void))f.rhsfunction;
  } else if (dssi->secondorder[0] || dssi->secondorder[1]) {
    PetscCheck(dssi->secondorder[0] != (void (*)(void))f.ifunction || dssi->secondorder[1] != (void (*)(void))f.rhsfunction, comm, PETSC_ERR_ARG_WRONGSTATE, "TSReset() dropped the velocity of this second-order problem: call TS2SetSolution() again");
  }
  PetscCheck(!f.i2function || f.i2jacobian || !(f.ijacobian || f.rhsjacobian), comm, PETSC_ERR_ARG_WRONGSTATE,
             "An I2Function needs an I2Jacobian, not only an IJacobian or RHSJacobian: call TSSetI2Jacobian(), or set no Jacobian and use -snes_fd_color or -snes_mf");
  if (f.i2jacobian && f.rhsjacobian) {
    PetscCall(SNESGetJacobian(ts->snes, &J, NULL, NULL, NULL));
    PetscCheck(ts->Arhs && ts->Arhs != J, comm, PETSC_ERR_ARG_WRONGSTATE, "The I2Jacobian and the RHSJacobian share a matrix: give them one each, and call TSSetI2Jacobian() last");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc then leaves the right-hand side out of the Jacobian without a word. */
PetscErrorCode TSDSSIMissesRHSJacobian(TS ts, PetscBool *misses)
{
  Callbacks f;

  PetscFunctionBegin;
  PetscCall(GetCallbacks(ts, &f));
  *misses = (PetscBool)(f.rhsfunction && !f.rhsjacobian && (f.ijacobian || f.i2jacobian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* TSComputeIJacobianConstant() rescales the mass matrix in place, so subtracting an RHSJacobian from it would accumulate. */
static PetscErrorCode RestoreMass(TS ts, const Callbacks *f)
{
  DSSIJacobian *jacobian = &DSSI(ts)->jacobian;
  Mat           J, P;

  PetscFunctionBegin;
  if (f->ijacobian != TSComputeIJacobianConstant || !f->rhsjacobian) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SNESGetJacobian(ts->snes, &J, &P, NULL, NULL));
  PetscCheck(J == P, PetscObjectComm((PetscObject)ts), PETSC_ERR_SUP, "TSComputeIJacobianConstant() does not update a separate preconditioning matrix: give TSSetIJacobian() the same matrix twice, or write an IJacobian");
  if (jacobian->mass) {
    PetscCall(MatCopy(jacobian->mass, J, SUBSET_NONZERO_PATTERN));
    ts->ijacobian.shift = jacobian->massshift;
  } else {
    PetscCall(MatDuplicate(J, MAT_COPY_VALUES, &jacobian->mass));
    jacobian->massshift = ts->ijacobian.shift;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* V is ignored for a first-order system */
PetscErrorCode TSDSSIComputeFunction(TS ts, PetscReal t, Vec U, Vec V, Vec K, Vec F)
{
  Callbacks f;

  PetscFunctionBegin;
  PetscCall(GetCallbacks(ts, &f));
  if (f.ifunction == TSComputeIFunctionLinear) PetscCall(RestoreMass(ts, &f));
  if (DSSI(ts)->order == 2) PetscCall(TSComputeI2Function(ts, t, U, V, K, F));
  else PetscCall(TSComputeIFunction(ts, t, U, K, F, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ComputeJacobian(TS ts, Vec U, Vec V, Vec K, Mat J, Mat P)
{
  const DSSIEquation *eq = &DSSI(ts)->equation;

  PetscFunctionBegin;
  if (DSSI(ts)->order == 2) PetscCall(TSComputeI2Jacobian(ts, eq->t, U, V, K, eq->shift, eq->shift * eq->shift, J, P));
  else PetscCall(TSComputeIJacobian(ts, eq->t, U, K, eq->shift, J, P, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The TS holds one RHS matrix, of the finest level, and a record of its contents. Both are set aside here. */
static PetscErrorCode ComputeCoarseJacobian(TS ts, const Callbacks *f, DSSILevel level, Vec U, Vec V, Vec K, Mat J, Mat P)
{
  const PetscBool separate = (PetscBool)(f->ijacobian || f->i2jacobian);
  Mat             Arhs = ts->Arhs, Brhs = ts->Brhs;
  char            record[sizeof(ts->rhsjacobian)];
  PetscErrorCode  ierr;

  PetscFunctionBegin;
  if (separate && !level->Arhs) {
    PetscCall(DMCreateMatrix(level->dm, &level->Arhs));
    if (J != P) PetscCall(DMCreateMatrix(level->dm, &level->Brhs));
  }
  PetscCall(PetscMemcpy(record, &ts->rhsjacobian, sizeof(record)));
  ts->Arhs              = separate ? level->Arhs : J;
  ts->Brhs              = separate ? (J != P ? level->Brhs : level->Arhs) : P;
  ts->rhsjacobian.time  = PETSC_MIN_REAL;
  ts->rhsjacobian.shift = 0;
  ts->rhsjacobian.scale = 1;
  ierr                  = ComputeJacobian(ts, U, V, K, J, P);
  ts->Arhs              = Arhs;
  ts->Brhs              = Brhs;
  PetscCall(PetscMemcpy(&ts->rhsjacobian, record, sizeof(record)));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSDSSIComputeJacobian(TS ts, DSSILevel level, Vec U, Vec V, Vec K, Mat J, Mat P)
{
  const PetscBool fine = (PetscBool)(level == &DSSI(ts)->equation.fine);
  Callbacks       f;

  PetscFunctionBegin;
  PetscCall(GetCallbacks(ts, &f));
  PetscCheck(fine || (f.rhsjacobian != TSComputeRHSJacobianConstant && f.ijacobian != TSComputeIJacobianConstant), PetscObjectComm((PetscObject)ts), PETSC_ERR_SUP,
             "PETSc's constant Jacobian callbacks cannot fill a coarse level: use -pc_mg_galerkin, or write a Jacobian callback");
  if (fine) PetscCall(RestoreMass(ts, &f));
  if (fine || !f.rhsjacobian) PetscCall(ComputeJacobian(ts, U, V, K, J, P));
  else PetscCall(ComputeCoarseJacobian(ts, &f, level, U, V, K, J, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}
