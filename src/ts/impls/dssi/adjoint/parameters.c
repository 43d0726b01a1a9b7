/* The derivative of the residual by the parameters. */
#include "adjointimpl.h"

/* It is the sum of sign times matrix over the parts; a matrix is NULL if the problem has no such part. The two may share one matrix. */
PetscErrorCode DSSIParametersGetPart(DSSIAdjoint adjoint, const DSSIEquation *eq, PetscInt k, Mat *matrix, PetscReal *sign)
{
  TS ts = adjoint->step->ts;

  PetscFunctionBegin;
  *sign   = k ? -1 : 1;
  *matrix = k ? ts->Jacprhs : ts->ijacobianp || adjoint->jacobianp || !ts->Jacprhs ? ts->Jacp : NULL;
  if (!*matrix) PetscFunctionReturn(PETSC_SUCCESS);
  if (k && ts->rhsjacobianp) PetscCall(TSComputeRHSJacobianP(ts, eq->t, eq->X, *matrix));
  else if (!k && ts->ijacobianp) PetscCall(TSComputeIJacobianP(ts, eq->t, eq->X, eq->K, DSSIStepPower(adjoint->step, eq->shift), *matrix, PETSC_TRUE));
  else if (!k && adjoint->jacobianp) {
    PetscCheck(eq->V, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_WRONGSTATE, "TSDSSISetI2JacobianP() is for second-order systems: use TSSetIJacobianP()");
    PetscCallBack("TSDSSI callback I2JacobianP", adjoint->jacobianp(ts, eq->t, eq->X, eq->V, eq->K, *matrix, adjoint->jacobianpctx));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether part k differs between the first load sample and the last, as seen from a random direction */
static PetscErrorCode Varies(DSSIAdjoint adjoint, const DSSIChain *chain, PetscInt k, PetscBool *varies)
{
  Vec       direction = chain->step->X, *images = adjoint->images;
  PetscBool same;

  PetscFunctionBegin;
  for (PetscInt end = 0; end < 2; end++) {
    DSSIEquation eq;
    PetscReal    sign;
    Mat          P;

    PetscCall(DSSIChainGetSample(chain, end ? chain->step->last.method->loads.m - 1 : 0, &eq));
    PetscCall(DSSIParametersGetPart(adjoint, &eq, k, &P, &sign));
    if (!P) PetscFunctionReturn(PETSC_SUCCESS);
    if (!end) PetscCall(VecSetRandom(direction, NULL));
    if (!images[end]) PetscCall(MatCreateVecs(P, &images[end], NULL));
    PetscCall(MatMultTranspose(P, direction, images[end]));
  }
  PetscCall(VecEqual(images[0], images[1], &same));
  *varies = (PetscBool)!same;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the load correction changes with the parameters. It can where it was not applied: a load of amplitude 0 is constant, and its derivative is not. */
PetscErrorCode DSSIParametersDriveLoads(DSSIAdjoint adjoint, const DSSIChain *chain, PetscBool *drive)
{
  const DSSIEntry *entry = chain->entry;

  PetscFunctionBegin;
  *drive = (PetscBool)(entry->watched && (entry->applied || chain->step->method.scheme.band > 0));
  for (PetscInt k = 0; k < DSSI_PARAMETER_PARTS && entry->watched && !*drive; k++) PetscCall(Varies(adjoint, chain, k, drive));
  PetscFunctionReturn(PETSC_SUCCESS);
}
