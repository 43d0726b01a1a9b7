/* The public functions that extend PETSc's sensitivities to second-order systems. */
#include "dssiimpl.h"

static PetscErrorCode Replace(Mat *kept, Mat A)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)A));
  PetscCall(MatDestroy(kept));
  *kept = A;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSDSSISetVelocityCostGradients - Sets the gradients of the costs with respect to the final velocity

  Logically Collective

  Input Parameters:
+ ts      - the `TS`, of type `TSDSSI`
. numcost - the number of costs, as given to `TSSetCostGradients()`; 0 to go back to none
- lambda  - a vector for each

  Level: intermediate

  Note:
  After `TSAdjointSolve()` the vectors hold the gradients with respect to the initial velocity. Without this call those start from zero.
  `TSAdjointReset()` drops them, as it does the others.

.seealso: `TSDSSI`, `TSSetCostGradients()`, `TSAdjointSolve()`, `TSDSSISetI2JacobianP()`
@*/
PetscErrorCode TSDSSISetVelocityCostGradients(TS ts, PetscInt numcost, Vec lambda[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscValidLogicalCollectiveInt(ts, numcost, 2);
  PetscCheck(numcost >= 0, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_OUTOFRANGE, "The number of costs, %" PetscInt_FMT ", must not be negative", numcost);
  if (numcost) PetscAssertPointer(lambda, 3);
  for (PetscInt i = 0; i < numcost; i++) PetscValidHeaderSpecific(lambda[i], VEC_CLASSID, 3);
  PetscCall(TSDSSICheckType(ts));
  PetscCall(DSSIAdjointSetVelocityGradients(DSSI(ts)->adjoint, numcost, lambda));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  TSDSSISetI2JacobianP - Sets the derivative of the second-order residual F(t, u, v, a) with respect to the parameters

  Logically Collective

  Input Parameters:
+ ts   - the `TS`, of type `TSDSSI`
. Amat - a matrix with a row for each unknown and a column for each parameter
. func - the function that fills it
- ctx  - its context, or `NULL`

  Calling sequence of `func`:
$ PetscErrorCode func(TS ts, PetscReal t, Vec U, Vec V, Vec A, Mat Amat, void *ctx)

  Level: intermediate

  Note:
  The adjoint only multiplies by the transpose, so `Amat` may be a `MATSHELL`. Forward sensitivities read its columns.

.seealso: `TSDSSI`, `TSSetI2Function()`, `TSSetIJacobianP()`, `TSDSSISetVelocityCostGradients()`
@*/
PetscErrorCode TSDSSISetI2JacobianP(TS ts, Mat Amat, TSDSSII2JacobianPFn *func, void *ctx)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscValidHeaderSpecific(Amat, MAT_CLASSID, 2);
  PetscCall(TSDSSICheckType(ts));
  PetscCall(TSSetIJacobianP(ts, Amat, NULL, NULL));
  DSSI(ts)->adjoint->jacobianp    = func;
  DSSI(ts)->adjoint->jacobianpctx = ctx;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  TSDSSISetCostIntegrand - Sets cost integrands r(t, u, v) that depend on the velocity

  Logically Collective

  Input Parameters:
+ ts       - the `TS`, of type `TSDSSI`, on which `TSCreateQuadratureTS()` has been called
. func     - computes the integrands, in place of the quadrature `TS`'s right-hand side; `NULL` to go back to that
. DRDU     - holds their gradients with respect to u, a column for each cost
. DRDV     - the same for v, or `NULL`
. DRDP     - the same for the parameters, or `NULL`
. jacobian - fills the three; it and they may be `NULL` if only the integrals are wanted
- ctx      - the context of both functions, or `NULL`

  Calling sequence of `func`:
$ PetscErrorCode func(TS ts, PetscReal t, Vec U, Vec V, Vec R, void *ctx)

  Calling sequence of `jacobian`:
$ PetscErrorCode jacobian(TS ts, PetscReal t, Vec U, Vec V, Mat DRDU, Mat DRDV, Mat DRDP, void *ctx)

  Level: intermediate

.seealso: `TSDSSI`, `TSCreateQuadratureTS()`, `TSGetCostIntegral()`
@*/
PetscErrorCode TSDSSISetCostIntegrand(TS ts, TSDSSICostIntegrandFn *func, Mat DRDU, Mat DRDV, Mat DRDP, TSDSSICostJacobianFn *jacobian, void *ctx)
{
  const Mat      D[] = {DRDU, DRDV, DRDP};
  DSSIIntegrand *integrand;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  for (int k = 0; k < 3; k++)
    if (D[k]) PetscValidHeaderSpecific(D[k], MAT_CLASSID, 3 + k);
  PetscCall(TSDSSICheckType(ts));
  PetscCheck(ts->quadraturets || !func, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_WRONGSTATE, "There is nothing to hold the integrals: call TSCreateQuadratureTS() first");
  PetscCheck(DRDU || !jacobian, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_NULL, "The gradients need DRDU, even if it stays zero");
  integrand = &DSSI(ts)->adjoint->integrand;
  for (PetscInt k = 0; k < 3; k++) PetscCall(Replace(&integrand->D[k], D[k]));
  integrand->function = func;
  integrand->jacobian = jacobian;
  integrand->ctx      = ctx;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSDSSISetVelocitySensitivities - Sets the derivatives of the initial velocity with respect to the parameters

  Logically Collective

  Input Parameters:
+ ts - the `TS`, of type `TSDSSI`
- S  - a dense matrix like that of `TSForwardSetSensitivities()`, or `NULL` to go back to none

  Level: intermediate

  Note:
  After each step it holds the derivatives of the current velocity. Without this call those start from zero.

.seealso: `TSDSSI`, `TSForwardSetSensitivities()`, `TSDSSISetI2JacobianP()`
@*/
PetscErrorCode TSDSSISetVelocitySensitivities(TS ts, Mat S)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  if (S) PetscValidHeaderSpecific(S, MAT_CLASSID, 2);
  PetscCall(TSDSSICheckType(ts));
  PetscCall(Replace(&DSSI(ts)->adjoint->sensitivity, S));
  PetscFunctionReturn(PETSC_SUCCESS);
}
