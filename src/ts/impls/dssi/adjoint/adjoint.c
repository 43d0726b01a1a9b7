/* The life cycle of the sensitivities' state. */
#include "adjointimpl.h"

PetscErrorCode DSSIAdjointCreate(DSSIOutput output, DSSIAdjoint *adjoint)
{
  PetscFunctionBegin;
  PetscCall(PetscNew(adjoint));
  (*adjoint)->step       = output->step;
  (*adjoint)->output     = output;
  (*adjoint)->integrated = (*adjoint)->advanced = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Allocates only after a change */
PetscErrorCode DSSIColumnsSetUp(DSSIColumns *columns, Vec model, PetscInt count, PetscInt width)
{
  PetscFunctionBegin;
  if (columns->vectors && count == columns->count && width == columns->width) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDestroyVecs(columns->count * columns->width, &columns->vectors));
  *columns = (DSSIColumns){.count = count, .width = width, .t = PETSC_MIN_REAL};
  if (count) PetscCall(VecDuplicateVecs(model, count * width, &columns->vectors));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Keeps so many entries */
PetscErrorCode DSSIJournalCut(DSSIJournal *journal, PetscInt length)
{
  PetscFunctionBegin;
  for (; journal->length > length; journal->length--)
    for (PetscInt k = 0; k < 2; k++) PetscCall(VecDestroy(&journal->entries[journal->length - 1].edited[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees what depends on the user's costs and parameters. The next use allocates it again. */
PetscErrorCode DSSIAdjointFreeWork(DSSIAdjoint adjoint)
{
  Vec *const vectors[] = {&adjoint->integral, &adjoint->value, &adjoint->images[0], &adjoint->images[1], &adjoint->one};

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(VecDestroy(vectors[i]));
  for (PetscInt k = 0; k < 3; k++) PetscCall(MatDestroy(&adjoint->before[k]));
  PetscCall(DSSIColumnsSetUp(&adjoint->shares, NULL, 0, 0));
  PetscCall(DSSIOperatorReset(&adjoint->op));
  adjoint->integrated = adjoint->advanced = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Frees what belongs to a run. The user's callbacks and vectors stay. */
PetscErrorCode DSSIAdjointReset(DSSIAdjoint adjoint)
{
  PetscFunctionBegin;
  PetscCall(DSSIJournalCut(&adjoint->journal, 0));
  PetscCall(PetscFree(adjoint->journal.entries));
  adjoint->journal.capacity = adjoint->rules[0].m = adjoint->rules[1].m = 0;
  PetscCall(MatDestroy(&adjoint->unseen));
  PetscCall(DSSIColumnsSetUp(&adjoint->costs, NULL, 0, 0));
  PetscCall(DSSIColumnsSetUp(&adjoint->tangents, NULL, 0, 0));
  PetscCall(DSSIAdjointFreeWork(adjoint));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSIAdjointDestroy(DSSIAdjoint *adjoint)
{
  PetscFunctionBegin;
  PetscCall(DSSIAdjointReset(*adjoint));
  PetscCall(DSSIAdjointSetVelocityGradients(*adjoint, 0, NULL));
  PetscCall(MatDestroy(&(*adjoint)->sensitivity));
  for (PetscInt k = 0; k < 3; k++) PetscCall(MatDestroy(&(*adjoint)->integrand.D[k]));
  PetscCall(PetscFree(*adjoint));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSIAdjointView(DSSIAdjoint adjoint, PetscViewer viewer)
{
  PetscFunctionBegin;
  if (adjoint->journal.length) PetscCall(PetscViewerASCIIPrintf(viewer, "  the trajectory's stages are %" PetscInt_FMT " vectors a step\n", adjoint->step->order + DSSIStepMaxStages(adjoint->step)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSIAdjointSetVelocityGradients(DSSIAdjoint adjoint, PetscInt n, Vec lambda[])
{
  PetscFunctionBegin;
  for (PetscInt i = 0; i < n; i++) PetscCall(PetscObjectReference((PetscObject)lambda[i]));
  for (PetscInt i = 0; i < adjoint->nvelocity; i++) PetscCall(VecDestroy(&adjoint->velocity[i]));
  PetscCall(PetscFree(adjoint->velocity));
  adjoint->nvelocity = n;
  PetscCall(PetscMalloc1(n, &adjoint->velocity));
  PetscCall(PetscArraycpy(adjoint->velocity, lambda, n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the run may be differentiated */
PetscBool DSSIAdjointIsWanted(DSSIAdjoint adjoint)
{
  TS ts = adjoint->step->ts;

  return (PetscBool)(ts->forward_solve || (ts->trajectory && ts->trajectory->adjoint_solve_mode));
}

/* Refuses what the callbacks give no derivatives of */
PetscErrorCode DSSIAdjointCheckProblem(DSSIAdjoint adjoint)
{
  DSSIStep step = adjoint->step;
  MPI_Comm comm = PetscObjectComm((PetscObject)step->ts);

  PetscFunctionBegin;
  PetscCheck(!step->internal.Q, comm, PETSC_ERR_SUP, "TSDSSI has no gradients through internal variables: make them unknowns of the TS, or take differences of runs");
  PetscCheck(!step->carried[DSSI_TRANSIENT].old, comm, PETSC_ERR_SUP, "TSDSSI has no gradients through transient variables: apply the chain rule in the IFunction");
  PetscFunctionReturn(PETSC_SUCCESS);
}
