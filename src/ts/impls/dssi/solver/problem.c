/* The user's callbacks: which combinations are accepted, and calling them so that PETSc's caches and stock callbacks stay right. */
#include <petscdm.h>
#include "solverimpl.h"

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

PetscErrorCode DSSIProblemCheck(DSSISolver solver)
{
  TS        ts   = solver->ts;
  MPI_Comm  comm = PetscObjectComm((PetscObject)ts);
  Callbacks f;
  Mat       J;

  PetscFunctionBegin;
  PetscCall(GetCallbacks(ts, &f));
  PetscCheck(ts->vec_dot || !f.i2function, comm, PETSC_ERR_ARG_WRONGSTATE, "The problem has an I2Function but no velocity: call TS2SetSolution(), and again after TSReset()");
  if (ts->vec_dot) {
    PetscCheck(ts->vec_dot != ts->vec_sol, comm, PETSC_ERR_ARG_IDN, "Displacement and velocity are the same vector: give TS2SetSolution() two");
    solver->secondorder[0] = (void (*)(void))f.ifunction;
    solver->secondorder[1] = (void (*)(void))f.rhsfunction;
  } else if (solver->secondorder[0] || solver->secondorder[1]) {
    PetscCheck(solver->secondorder[0] != (void (*)(void))f.ifunction || solver->secondorder[1] != (void (*)(void))f.rhsfunction, comm, PETSC_ERR_ARG_WRONGSTATE,
               "TSReset() dropped the velocity of this second-order problem: call TS2SetSolution() again");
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
PetscErrorCode DSSIProblemMissesRHSJacobian(DSSISolver solver, PetscBool *misses)
{
  Callbacks f;

  PetscFunctionBegin;
  PetscCall(GetCallbacks(solver->ts, &f));
  *misses = (PetscBool)(f.rhsfunction && !f.rhsjacobian && (f.ijacobian || f.i2jacobian));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether each function has its Jacobian callback */
PetscErrorCode DSSIProblemHasJacobian(DSSISolver solver, PetscBool *has)
{
  Callbacks f;

  PetscFunctionBegin;
  PetscCall(GetCallbacks(solver->ts, &f));
  *has = (PetscBool)((f.rhsjacobian || !f.rhsfunction) && (f.ijacobian || f.i2jacobian || !(f.ifunction || f.i2function)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* TSComputeIJacobianConstant() rescales the mass matrix in place, so subtracting an RHSJacobian from it would accumulate. */
static PetscErrorCode RestoreMass(DSSISolver solver)
{
  DSSIMass *mass = &solver->mass;

  PetscFunctionBegin;
  if (!mass->original) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatCopy(mass->original, mass->matrix, SUBSET_NONZERO_PATTERN));
  solver->ts->ijacobian.shift = mass->shift;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Before any callback: a mass matrix that the user has replaced or refilled holds the plain mass. */
PetscErrorCode DSSIProblemEnter(DSSISolver solver)
{
  TS               ts   = solver->ts;
  DSSIMass        *mass = &solver->mass;
  Callbacks        f;
  Mat              J, P;
  PetscObjectState state;

  PetscFunctionBegin;
  PetscCall(GetCallbacks(ts, &f));
  if (f.ijacobian != TSComputeIJacobianConstant) PetscFunctionReturn(MatDestroy(&mass->original));
  PetscCall(SNESGetJacobian(ts->snes, &J, &P, NULL, NULL));
  PetscCheck(J == P || !f.rhsjacobian, PetscObjectComm((PetscObject)ts), PETSC_ERR_SUP, "TSComputeIJacobianConstant() does not update a separate preconditioning matrix: give TSSetIJacobian() the same matrix twice, or write an IJacobian");
  PetscCall(PetscObjectStateGet((PetscObject)J, &state));
  if (mass->matrix && (J != mass->matrix || (mass->original && state != mass->state))) {
    ts->ijacobian.shift = 1;
    PetscCall(MatDestroy(&mass->original));
  }
  PetscCall(PetscObjectReference((PetscObject)J));
  PetscCall(MatDestroy(&mass->matrix));
  mass->matrix = J;
  if (f.rhsjacobian && !mass->original) {
    PetscCall(MatDuplicate(J, MAT_COPY_VALUES, &mass->original));
    mass->shift = ts->ijacobian.shift;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSIProblemLeave(DSSISolver solver)
{
  return solver->mass.matrix ? PetscObjectStateGet((PetscObject)solver->mass.matrix, &solver->mass.state) : PETSC_SUCCESS;
}

/* Gives the mass matrix back as it was, unless the user has written to it since */
PetscErrorCode DSSIProblemReset(DSSISolver solver)
{
  DSSIMass              *mass = &solver->mass;
  const PetscObjectState left = mass->state;

  PetscFunctionBegin;
  PetscCall(DSSIProblemLeave(solver));
  if (mass->state == left) PetscCall(RestoreMass(solver));
  else if (mass->original) solver->ts->ijacobian.shift = 1;
  PetscCall(MatDestroy(&mass->original));
  PetscCall(MatDestroy(&mass->matrix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On the DM of the TS or on one derived from it, for which the TS has no work vector of the right size */
PetscErrorCode DSSIProblemFunction(DSSISolver solver, DM dm, PetscReal t, Vec U, Vec V, Vec K, Vec F)
{
  TS             ts   = solver->ts;
  Vec            Frhs = ts->Frhs;
  Callbacks      f;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(GetCallbacks(ts, &f));
  if (f.ifunction == TSComputeIFunctionLinear) PetscCall(RestoreMass(solver));
  if (dm != solver->dm) PetscCall(DMGetGlobalVector(dm, &ts->Frhs));
  ts->dm = dm;
  ierr   = solver->order == 2 ? TSComputeI2Function(ts, t, U, V, K, F) : TSComputeIFunction(ts, t, U, K, F, PETSC_FALSE);
  ts->dm = solver->dm;
  if (dm != solver->dm) {
    PetscCall(DMRestoreGlobalVector(dm, &ts->Frhs));
    ts->Frhs = Frhs;
  }
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rate of the transient variable in a backward Euler step from its old value to U, on any of those DMs */
PetscErrorCode DSSIProblemTransientRate(DSSISolver solver, DM dm, Vec U, Vec old, Vec rate)
{
  PetscErrorCode ierr;

  PetscFunctionBegin;
  solver->ts->dm = dm;
  ierr           = TSComputeTransientVariable(solver->ts, U, rate);
  solver->ts->dm = solver->dm;
  PetscCall(ierr);
  PetscCall(VecAXPY(rate, -1, old));
  PetscCall(VecScale(rate, solver->eq->shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ComputeJacobian(DSSISolver solver, DM dm, Vec U, Vec V, Vec K, Mat J, Mat P)
{
  TS                  ts = solver->ts;
  const DSSIEquation *eq = solver->eq;
  PetscErrorCode      ierr;

  PetscFunctionBegin;
  ts->dm = dm;
  ierr   = solver->order == 2 ? TSComputeI2Jacobian(ts, eq->t, U, V, K, eq->shift, eq->shift * eq->shift, J, P) : TSComputeIJacobian(ts, eq->t, U, K, eq->shift, J, P, PETSC_FALSE);
  ts->dm = solver->dm;
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A matrix for the right-hand side's Jacobian, which lives as long as the level's own */
static PetscErrorCode GetCompanion(DM dm, Mat J, Mat *companion)
{
  const char name[] = "TSDSSI_RHSJacobian";

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)J, name, (PetscObject *)companion));
  if (*companion) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMCreateMatrix(dm, companion));
  PetscCall(PetscObjectCompose((PetscObject)J, name, (PetscObject)*companion));
  PetscCall(PetscObjectDereference((PetscObject)*companion));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The TS holds one RHS matrix, of the finest level, and a record of its contents. Both are set aside here. */
static PetscErrorCode ComputeCoarseJacobian(DSSISolver solver, const Callbacks *f, DM dm, Vec U, Vec V, Vec K, Mat J, Mat P)
{
  TS             ts   = solver->ts;
  Mat            Arhs = ts->Arhs, Brhs = ts->Brhs, A = J, B = P;
  char           record[sizeof(ts->rhsjacobian)];
  PetscErrorCode ierr;

  PetscFunctionBegin;
  if (f->ijacobian || f->i2jacobian) {
    PetscCall(GetCompanion(dm, J, &A));
    PetscCall(GetCompanion(dm, P, &B));
  }
  PetscCall(PetscMemcpy(record, &ts->rhsjacobian, sizeof(record)));
  ts->Arhs              = A;
  ts->Brhs              = B;
  ts->rhsjacobian.time  = PETSC_MIN_REAL;
  ts->rhsjacobian.shift = 0;
  ts->rhsjacobian.scale = 1;
  ierr                  = ComputeJacobian(solver, dm, U, V, K, J, P);
  ts->Arhs              = Arhs;
  ts->Brhs              = Brhs;
  PetscCall(PetscMemcpy(&ts->rhsjacobian, record, sizeof(record)));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSIProblemJacobian(DSSISolver solver, DM dm, Vec U, Vec V, Vec K, Mat J, Mat P)
{
  const PetscBool fine = (PetscBool)(dm == solver->dm);
  Callbacks       f;

  PetscFunctionBegin;
  PetscCall(GetCallbacks(solver->ts, &f));
  PetscCheck(fine || (f.rhsjacobian != TSComputeRHSJacobianConstant && f.ijacobian != TSComputeIJacobianConstant), PetscObjectComm((PetscObject)solver->ts), PETSC_ERR_SUP,
             "PETSc's constant Jacobian callbacks cannot fill a coarse level: use -pc_mg_galerkin, or write a Jacobian callback");
  if (fine) PetscCall(RestoreMass(solver));
  if (fine || !f.rhsjacobian) PetscCall(ComputeJacobian(solver, dm, U, V, K, J, P));
  else PetscCall(ComputeCoarseJacobian(solver, &f, dm, U, V, K, J, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}
