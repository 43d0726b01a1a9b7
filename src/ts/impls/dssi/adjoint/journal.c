/* What the trajectory does not keep of each step, and taking a step again for it. */
#include "adjointimpl.h"

DSSIEntry DSSIEntryOf(DSSIStep step)
{
  return (DSSIEntry){.t           = step->last.t,
                     .h           = step->last.h,
                     .starter     = (PetscBool)(step->last.method == &step->starter),
                     .watched     = (PetscBool)(DSSIStepWatchesLoads(step) && step->loads.applied == step->loads.sampled),
                     .applied     = step->loads.applied,
                     .nonadditive = step->memory.nonadditive};
}

/* Drops the entries from the given one on */
PetscErrorCode DSSIJournalCut(DSSIAdjoint adjoint, PetscInt length)
{
  PetscFunctionBegin;
  for (; adjoint->length > length; adjoint->length--) {
    PetscCall(VecDestroy(&adjoint->journal[adjoint->length - 1].V0));
    PetscCall(VecDestroy(&adjoint->journal[adjoint->length - 1].K0));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After a step that has been accepted, and not yet counted */
PetscErrorCode DSSIAdjointNoteStep(DSSIAdjoint adjoint)
{
  DSSIStep   step = adjoint->step;
  TS         ts   = step->ts;
  DSSIEntry *entry;
  PetscBool  recomputes;

  PetscFunctionBegin;
  PetscCall(DSSIJournalCut(adjoint, ts->steps));
  adjoint->costs.t = PETSC_MIN_REAL;
  /* A new run may have new parameters */
  if (!ts->steps) PetscCall(DSSIOperatorReset(&adjoint->op));
  if (!ts->trajectory || !ts->trajectory->adjoint_solve_mode) PetscFunctionReturn(PETSC_SUCCESS);
  if (ts->steps >= adjoint->capacity) PetscCall(PetscRealloc(sizeof(DSSIEntry) * (size_t)(adjoint->capacity = 2 * ts->steps + 16), &adjoint->journal));
  while (adjoint->length < ts->steps) adjoint->journal[adjoint->length++] = (DSSIEntry){.h = 0};
  entry  = &adjoint->journal[adjoint->length++];
  *entry = DSSIEntryOf(step);
  PetscCall(PetscObjectTypeCompare((PetscObject)ts->trajectory, TSTRAJECTORYMEMORY, &recomputes));
  if (!recomputes || !ts->trajectory->solution_only) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DSSIKeepVec(step->V0, &entry->V0));
  if (step->last.method->scheme.first) PetscCall(DSSIKeepVec(step->last.K[0], &entry->K0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The step that starts at the TS's step number */
PetscErrorCode DSSIJournalFind(DSSIAdjoint adjoint, const DSSIEntry **entry)
{
  TS ts = adjoint->step->ts;

  PetscFunctionBegin;
  PetscCheck(ts->steps >= 0 && ts->steps < adjoint->length && adjoint->journal[ts->steps].h > 0, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_WRONGSTATE,
             "TSDSSI has no record of step %" PetscInt_FMT ": call TSSetSaveTrajectory() before the run, keep the scheme, and stop at a restart with TSAdjointSetSteps()", ts->steps);
  *entry = &adjoint->journal[ts->steps];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a trajectory that recomputes: the same step as before, with no control */
PetscErrorCode DSSIAdjointRepeatStep(DSSIAdjoint adjoint)
{
  DSSIStep         step = adjoint->step;
  TS               ts   = step->ts;
  MPI_Comm         comm = PetscObjectComm((PetscObject)ts);
  const DSSIEntry *entry;
  PetscBool        builds, ok;

  PetscFunctionBegin;
  PetscCall(DSSIAdjointCheckProblem(adjoint));
  PetscCall(DSSIJournalFind(adjoint, &entry));
  builds = (PetscBool)(step->method.scheme.first && !entry->starter);
  PetscCheck(!ts->event, comm, PETSC_ERR_SUP, "TSDSSI cannot recompute steps under an event handler: let the trajectory keep the stages, with -ts_trajectory_solution_only 0");
  PetscCheck((entry->V0 || !step->V0) && (entry->K0 || !builds), comm, PETSC_ERR_SUP, "TSDSSI can recompute this step only under -ts_trajectory_type memory -ts_trajectory_solution_only");
  ts->ptime     = entry->t;
  ts->time_step = entry->h;
  if (entry->V0) PetscCall(VecCopy(entry->V0, ts->vec_dot));
  PetscCall(DSSIStepBegin(step, PETSC_TRUE));
  if (builds) PetscCall(VecCopy(entry->K0, step->last.K[0]));
  if (builds) step->last.method = &step->method;
  step->memory.nonadditive = entry->nonadditive;
  step->memory.correct     = entry->applied;
  step->memory.pause       = !entry->watched;
  step->memory.backoff     = 0;
  step->failfast           = PETSC_FALSE;
  PetscCall(DSSIStepAttempt(step, &ok));
  PetscCheck(ok, comm, PETSC_ERR_NOT_CONVERGED, "Step %" PetscInt_FMT " failed when it was recomputed: let the trajectory keep the stages, with -ts_trajectory_solution_only 0", ts->steps);
  PetscCall(DSSIStepCommit(step));
  ts->ptime += entry->h;
  PetscFunctionReturn(PETSC_SUCCESS);
}
