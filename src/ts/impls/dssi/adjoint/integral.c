/* Cost integrals, by the scheme's own weights at its sub-steps. */
#include "adjointimpl.h"

/* By u, v and, if wanted, p. Each has a column for each cost, or is NULL. */
PetscErrorCode DSSIIntegrandGetGradients(DSSIAdjoint adjoint, const DSSIEquation *eq, PetscBool parameters, Mat D[3])
{
  const DSSIIntegrand *own = &adjoint->integrand;
  TS                   ts = adjoint->step->ts, quadrature = ts->quadraturets;
  TSRHSJacobianFn     *jacobian;

  PetscFunctionBegin;
  D[0] = D[1] = D[2] = NULL;
  if (!quadrature) PetscFunctionReturn(PETSC_SUCCESS);
  if (own->function) {
    PetscCheck(own->jacobian, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_WRONGSTATE, "The cost integrand has no derivatives: give them to TSDSSISetCostIntegrand()");
    PetscCallBack("TSDSSI callback cost Jacobian", own->jacobian(ts, eq->t, eq->X, eq->V, own->D[0], own->D[1], own->D[2], own->ctx));
    for (PetscInt k = 0; k < (parameters ? 3 : 2); k++) D[k] = k != 1 || eq->V ? own->D[k] : NULL;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(TSGetRHSJacobian(quadrature, NULL, NULL, &jacobian, NULL));
  PetscCheck(jacobian, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_WRONGSTATE, "The cost integrand has no derivative: call TSSetRHSJacobian() on the quadrature TS");
  PetscCall(TSComputeRHSJacobian(quadrature, eq->t, eq->X, D[0] = quadrature->Arhs, NULL));
  if (parameters) D[2] = quadrature->Jacprhs;
  if (D[2] && quadrature->rhsjacobianp) PetscCall(TSComputeRHSJacobianP(quadrature, eq->t, eq->X, D[2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* That of cost i. PETSc's steppers also take the gradient of a single cost as a dense row. */
PetscErrorCode DSSIIntegrandGetColumn(Mat D, PetscInt i, Vec Y)
{
  PetscInt rows, size;
  Vec      one;

  PetscFunctionBegin;
  PetscCall(MatGetSize(D, &rows, NULL));
  PetscCall(VecGetSize(Y, &size));
  if (rows == size || rows != 1) PetscFunctionReturn(MatGetColumnVector(D, Y, i));
  PetscCall(MatCreateVecs(D, NULL, &one));
  PetscCall(VecSet(one, 1));
  PetscCall(MatMultTranspose(D, one, Y));
  PetscCall(VecDestroy(&one));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the last step's share, or that of the step which the adjoint has just undone */
PetscErrorCode DSSIAdjointIntegrate(DSSIAdjoint adjoint, PetscBool backward)
{
  DSSIStep             step = adjoint->step;
  TS                   ts   = step->ts;
  const DSSIIntegrand *own  = &adjoint->integrand;
  const DSSIEntry      last = DSSIEntryOf(step), *entry = &last;
  Vec                  total = ts->quadraturets->vec_sol, R;
  DSSIChain            chain;

  PetscFunctionBegin;
  if (ts->reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (backward) PetscCall(DSSIJournalFind(adjoint, &entry));
  PetscCall(VecDestroy(&adjoint->integral));
  PetscCall(VecDuplicate(total, &adjoint->integral));
  PetscCall(VecCopy(total, adjoint->integral));
  PetscCall(VecDuplicate(total, &R));
  PetscCall(DSSIChainBuild(adjoint, entry, PETSC_FALSE, &chain));
  for (PetscInt j = 0; j < chain.n; j++) {
    DSSIEquation eq;

    PetscCall(DSSIChainGetPoint(&chain, j, &eq));
    if (own->function) PetscCallBack("TSDSSI callback cost integrand", own->function(ts, eq.t, eq.X, eq.V, R, own->ctx));
    else PetscCall(TSComputeRHSFunction(ts->quadraturets, eq.t, eq.X, R));
    PetscCall(VecAXPY(total, chain.weight[j], R));
  }
  PetscCall(VecDestroy(&R));
  DSSIStepReleaseInternal(step);
  if (backward) step->last.h = 0;
  else adjoint->integrated = step->attempts;
  PetscFunctionReturn(PETSC_SUCCESS);
}
