/* The cost integrals and the forward sensitivities, as the vectors that a checkpoint holds. */
#include "adjointimpl.h"

/* Each parameter has a vector for u, for v of a second-order system, and for the K that the stiff nodes hand on. */
static PetscErrorCode TransferColumns(DSSIAdjoint adjoint, const DSSITotals *totals, Mat S[3], PetscBool store)
{
  const PetscInt order = adjoint->step->order;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < totals->count[0] / (order + 1); i++) {
    Vec *columns = totals->columns[0] + i * (order + 1), handed = DSSIColumn(&adjoint->tangents, i)[DSSI_HANDED];

    for (PetscInt k = 0; k < order; k++) PetscCall(DSSITangentTransfer(S[k], i, columns[k], store));
    PetscCall(store ? VecCopy(columns[order], handed) : VecCopy(handed, columns[order]));
  }
  for (PetscInt i = 0; i < totals->count[1]; i++) PetscCall(DSSITangentTransfer(S[2], i, totals->columns[1][i], store));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With their present values, but for the integrand */
PetscErrorCode DSSITotalsCreate(DSSIAdjoint adjoint, DSSITotals *totals)
{
  TS  ts = adjoint->step->ts;
  Mat S[3];
  Vec model;

  PetscFunctionBegin;
  *totals = (DSSITotals){0};
  if (ts->quadraturets && ts->costintegralfwd) {
    PetscCall(DSSIKeepVec(ts->quadraturets->vec_sol, &totals->integral));
    PetscCall(VecDuplicate(totals->integral, &totals->integrand));
  }
  if (!ts->forward_solve) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DSSITangentSetUp(adjoint, S));
  totals->count[0] = (adjoint->step->order + 1) * ts->num_parameters;
  PetscCall(VecDuplicateVecs(ts->vec_sol, totals->count[0], &totals->columns[0]));
  if (S[2]) {
    PetscCall(MatGetSize(S[2], NULL, &totals->count[1]));
    PetscCall(MatCreateVecs(S[2], NULL, &model));
    PetscCall(VecDuplicateVecs(model, totals->count[1], &totals->columns[1]));
    PetscCall(VecDestroy(&model));
  }
  PetscCall(TransferColumns(adjoint, totals, S, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At the time of the TS */
PetscErrorCode DSSITotalsRestore(DSSIAdjoint adjoint, const DSSITotals *totals)
{
  TS  ts = adjoint->step->ts;
  Mat S[3];

  PetscFunctionBegin;
  if (totals->integral) PetscCall(VecCopy(totals->integral, ts->quadraturets->vec_sol));
  if (!totals->count[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DSSITangentSetUp(adjoint, S));
  PetscCall(TransferColumns(adjoint, totals, S, PETSC_TRUE));
  adjoint->tangents.t = ts->ptime;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSITotalsDestroy(DSSITotals *totals)
{
  PetscFunctionBegin;
  PetscCall(VecDestroy(&totals->integral));
  PetscCall(VecDestroy(&totals->integrand));
  for (PetscInt k = 0; k < 2; k++) PetscCall(VecDestroyVecs(totals->count[k], &totals->columns[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}
