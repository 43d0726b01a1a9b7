/*
  Whether a program that restarts on another partition still numbers its unknowns as before, and still means the same by its cost integrals.

  Nothing but its callbacks can tell. A checkpoint holds the residual at its state, and the change of that as the state shrinks a little. Another
  numbering alters the change. If the operator is the same in both numberings, it may still move the load, which keeps its sum. A new load seldom does.
*/
#include "ioimpl.h"

#if defined(PETSC_HAVE_HDF5)
  #define SHRINK 1e-3 /* towards zero, so that the state stays admissible */

  /* Of the terms of a row. Another order of summation changes far less. */
  #define SAME PETSC_SQRT_MACHINE_EPSILON

/* The residual at the state less the given share of it; Q is room for the internal variables. The highest derivative is what that share would cause in a step. */
static PetscErrorCode Evaluate(DSSIStep step, const DSSISnapshot *x, PetscReal share, Vec Q, Vec F)
{
  PetscFunctionBegin;
  PetscCall(VecAXPBY(step->X, 1 - share, 0, x->state[0]));
  if (step->V) PetscCall(VecAXPBY(step->V, 1 - share, 0, x->state[1]));
  PetscCall(VecAXPBY(step->work, -share / DSSIStepPower(step, x->dt), 0, x->state[0]));
  if (Q) PetscCall(VecAXPBY(Q, 1 - share, 0, x->Q));
  step->internal.old = Q;
  step->internal.dt  = x->dt;
  PetscCall(DSSIStepAnnounce(step, x->t));
  PetscCall(DSSISolverEvaluate(step->solver, x->t, step->X, step->V, step->work, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Allocates the two vectors if need be, and overwrites the step's work vectors */
PetscErrorCode DSSIProbeResidual(DSSIStep step, const DSSISnapshot *x, Vec probes[2])
{
  Vec            Q    = NULL;
  PetscErrorCode ierr = PETSC_SUCCESS;

  PetscFunctionBegin;
  PetscCall(DSSIKeepVec(x->Q, &Q));
  /* The true state comes last, for a program that keeps what its residual has computed */
  for (PetscInt k = 1; k >= 0 && !ierr; k--) {
    PetscCall(DSSINeedVec(step->X, &probes[k]));
    ierr = Evaluate(step, x, (PetscReal)k * SHRINK, Q, probes[k]);
  }
  DSSIStepReleaseInternal(step);
  PetscCall(VecDestroy(&Q));
  PetscCall(ierr);
  PetscCall(VecAXPY(probes[1], -1, probes[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The size of the terms of each row. Without a matrix the solver has measured none, and the largest row stands for all. */
static PetscErrorCode GetTerms(const DSSISnapshot *x, Vec terms, Vec work)
{
  PetscReal measured = 0, largest;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(terms));
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(VecCopy(x->probes[k], work));
    PetscCall(VecAbs(work));
    PetscCall(VecAXPY(terms, k ? 1 / SHRINK : 1, work));
  }
  PetscCall(VecNorm(terms, NORM_INFINITY, &largest));
  if (x->solver.terms) PetscCall(VecNorm(x->solver.terms, NORM_INFINITY, &measured));
  PetscCall(measured > 0 ? VecAXPY(terms, 1, x->solver.terms) : VecShift(terms, largest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compare(DSSIStep step, const DSSISnapshot *x, Vec probes[2], PetscBool *same)
{
  PetscScalar sum;
  PetscReal   norm;
  PetscInt    count;
  PetscBool   differs[2];

  PetscFunctionBegin;
  PetscCall(DSSIProbeResidual(step, x, probes));
  for (PetscInt k = 0; k < 2; k++) PetscCall(VecAXPY(probes[k], -1, x->probes[k]));
  PetscCall(VecSum(probes[0], &sum));
  PetscCall(VecNorm(probes[0], NORM_1, &norm));
  PetscCall(GetTerms(x, step->X, step->work));
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(DSSIVecDropSmall(probes[k], SAME, step->X, &count));
    PetscCall(DSSIIsAnywhere(step, count, &differs[k]));
  }
  *same = (PetscBool)(!differs[1] && (!differs[0] || PetscAbsScalar(sum) > SHRINK * norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSICheckNumbering(DSSIStep step, DSSIFile file, const DSSISnapshot *x)
{
  Vec            probes[2] = {NULL, NULL};
  PetscBool      same      = PETSC_TRUE;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  if (!x->probes[0] || !x->probes[1]) {
    PetscCall(PetscFPrintf(file->comm, PETSC_STDERR, "TSDSSI warning: the checkpoint %s is from another partition, and too old to check the numbering of the unknowns. It is right only if that does not depend on the ranks.\n", file->name));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  ierr = Compare(step, x, probes, &same);
  for (PetscInt k = 0; k < 2; k++) PetscCall(VecDestroy(&probes[k]));
  PetscCall(ierr);
  PetscCheck(same, file->comm, PETSC_ERR_FILE_UNEXPECTED,
             "The checkpoint %s is from another partition, and its state has another residual now, so the numbering of the unknowns depends on the ranks, or the model has changed: run on the number of ranks that wrote it, or name the unknowns with "
             "TSDSSISetKeys()",
             file->name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Integrals that every rank had alike may yet have been each rank's own share, as they always are on one rank. Then the integrands change with the ranks. */
PetscErrorCode DSSICheckIntegrand(DSSIAdjoint adjoint, DSSIFile file, const DSSISnapshot *x)
{
  PetscReal      sizes[2], change;
  PetscBool      same;
  Vec            R;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(VecNorm(x->totals.integral, NORM_1, &sizes[0]));
  PetscCall(VecNorm(x->totals.integrand, NORM_1, &sizes[1]));
  PetscCall(VecDuplicate(x->totals.integrand, &R));
  ierr = DSSIIntegrandEvaluate(adjoint, x->t, x->state[0], x->state[1], x->Q, R);
  PetscCall(VecAXPY(R, -1, x->totals.integrand));
  PetscCall(VecNorm(R, NORM_1, &change));
  PetscCall(VecDestroy(&R));
  PetscCall(ierr);
  same = (PetscBool)(sizes[0] == 0 || change < PetscSqrtReal(SAME) * sizes[1]);
  PetscCall(DSSIAll(file->comm, &same));
  PetscCheck(same, file->comm, PETSC_ERR_FILE_UNEXPECTED, "The cost integral in the checkpoint %s may be one rank's share: run on the number of ranks that wrote it, or give every rank the whole integrand", file->name);
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif
