/* What the trajectory does not keep of each step, and taking a step again for it. */
#include "adjointimpl.h"

DSSIEntry DSSIEntryOf(DSSIStep step)
{
  return (DSSIEntry){.t         = step->last.t,
                     .h         = step->last.h,
                     .starter   = (PetscBool)(step->last.method == &step->starter),
                     .watched   = (PetscBool)(DSSIStepWatchesLoads(step) && step->loads.applied == step->loads.sampled),
                     .applied   = step->loads.applied,
                     .unchecked = (PetscBool)(step->loads.choice == TS_DSSI_LOAD_CORRECTION_ON || (step->loads.applied && !step->loads.checked))};
}

/* That of the step with this number, or NULL */
DSSIEntry *DSSIJournalLookUp(const DSSIJournal *journal, PetscInt n)
{
  return n >= journal->first && n - journal->first < journal->length ? &journal->entries[n - journal->first] : NULL;
}

/* Of the state at the end of the last record */
static PetscErrorCode MeasureEnd(DSSIStep step, PetscReal *size)
{
  PetscReal norms[2] = {0, 0};

  PetscFunctionBegin;
  PetscCall(DSSIStepFormEnd(step, step->X, step->V));
  PetscCall(VecNorm(step->X, NORM_1, &norms[0]));
  if (step->V) PetscCall(VecNorm(step->V, NORM_1, &norms[1]));
  *size = norms[0] + step->last.h * norms[1];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After a step that has been accepted, and not yet counted. edited says that it did not start from the state that the trajectory has. */
PetscErrorCode DSSIAdjointNoteStep(DSSIAdjoint adjoint, PetscBool edited)
{
  DSSIStep     step    = adjoint->step;
  TS           ts      = step->ts;
  DSSIJournal *journal = &adjoint->journal;
  DSSIEntry   *entry;

  PetscFunctionBegin;
  if (!DSSIJournalLookUp(journal, ts->steps - 1)) journal->first = ts->steps;
  PetscCall(DSSIJournalCut(journal, ts->steps - journal->first));
  adjoint->costs.t = PETSC_MIN_REAL;
  /* A new run may have new parameters */
  if (!ts->steps) PetscCall(DSSIAdjointFreeWork(adjoint));
  if (!ts->trajectory || !ts->trajectory->adjoint_solve_mode) PetscFunctionReturn(PETSC_SUCCESS);
  if (journal->length == journal->capacity) PetscCall(PetscRealloc(sizeof(DSSIEntry) * (size_t)(journal->capacity = 2 * journal->length + 16), &journal->entries));
  entry  = &journal->entries[journal->length++];
  *entry = DSSIEntryOf(step);
  PetscCall(MeasureEnd(step, &entry->size));
  if (!edited) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DSSIKeepVec(step->U0, &entry->edited[0]));
  PetscCall(DSSIKeepVec(step->V0, &entry->edited[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Refuses an adjoint of step n that cannot be right */
PetscErrorCode DSSIAdjointCheckStep(DSSIAdjoint adjoint, PetscInt n)
{
  MPI_Comm         comm  = PetscObjectComm((PetscObject)adjoint->step->ts);
  const DSSIEntry *entry = DSSIJournalLookUp(&adjoint->journal, n);

  PetscFunctionBegin;
  PetscCall(DSSIAdjointCheckProblem(adjoint));
  PetscCheck(entry, comm, PETSC_ERR_ARG_WRONGSTATE, "TSDSSI has no record of step %" PetscInt_FMT ": call TSSetSaveTrajectory() before the run, keep the scheme, and stop at a restart with TSAdjointSetSteps()", n);
  PetscCheck(!entry->interpolated, comm, PETSC_ERR_SUP, "TSDSSI has no adjoint from an interpolated final time: use -ts_exact_final_time matchstep");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The step that starts at the TS's step number */
PetscErrorCode DSSIJournalFind(DSSIAdjoint adjoint, const DSSIEntry **entry)
{
  PetscFunctionBegin;
  PetscCall(DSSIAdjointCheckStep(adjoint, adjoint->step->ts->steps));
  *entry = DSSIJournalLookUp(&adjoint->journal, adjoint->step->ts->steps);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A trajectory in memory hands out what lies on top of its stack, whichever step that is. It may also have recomputed the step under other loads. */
PetscErrorCode DSSIJournalCheckRecord(const DSSIChain *chain)
{
  TS               ts    = chain->step->ts;
  const DSSIEntry *entry = chain->entry;
  const PetscReal  late  = ts->ptime - entry->t - entry->h;
  PetscReal        size;

  PetscFunctionBegin;
  PetscCall(MeasureEnd(chain->step, &size));
  PetscCheck(PetscAbsReal(late) <= PETSC_SQRT_MACHINE_EPSILON * entry->h + 10 * PETSC_MACHINE_EPSILON * PetscAbsReal(ts->ptime) && PetscAbsReal(size - entry->size) <= PetscSqrtReal(DSSI_EXACT_TOLERANCE) * entry->size,
             PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_WRONGSTATE,
             "The trajectory did not give step %" PetscInt_FMT " back as it was taken: use -ts_trajectory_type basic, above all for a run of several TSSolve(), or for a second adjoint of one run", ts->steps);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a trajectory that recomputes: the same step as before, with no control. The stiff nodes find the K of the step before in the step's work vector. */
PetscErrorCode DSSIAdjointRepeatStep(DSSIAdjoint adjoint)
{
  DSSIStep                   step = adjoint->step;
  TS                         ts   = step->ts;
  MPI_Comm                   comm = PetscObjectComm((PetscObject)ts);
  const DSSIEntry           *entry;
  const TSDSSILoadCorrection choice = step->loads.choice;
  PetscBool                  ok;
  PetscErrorCode             ierr;

  PetscFunctionBegin;
  PetscCall(DSSIJournalFind(adjoint, &entry));
  PetscCheck(!ts->event, comm, PETSC_ERR_SUP, "TSDSSI cannot recompute steps under an event handler: let the trajectory keep all stages, with -ts_trajectory_solution_only 0 and no stride");
  ts->ptime     = entry->t;
  ts->time_step = entry->h;
  if (entry->edited[0]) PetscCall(VecCopy(entry->edited[0], ts->vec_sol));
  if (entry->edited[1]) PetscCall(VecCopy(entry->edited[1], ts->vec_dot));
  PetscCall(DSSIStepBegin(step, PETSC_TRUE));
  if (step->method.scheme.first && !entry->starter) {
    PetscCall(VecCopy(step->work, step->last.K[0]));
    step->last.method = &step->method;
  }
  step->loads.choice   = entry->applied ? TS_DSSI_LOAD_CORRECTION_ON : TS_DSSI_LOAD_CORRECTION_OFF;
  step->memory.correct = entry->applied;
  step->memory.backoff = 0;
  step->failfast       = PETSC_FALSE;
  ierr                 = DSSIStepAttempt(step, &ok);
  step->loads.choice   = choice;
  PetscCall(ierr);
  PetscCheck(ok, comm, PETSC_ERR_NOT_CONVERGED, "Step %" PetscInt_FMT " failed when it was recomputed: let the trajectory keep the stages, with -ts_trajectory_solution_only 0", ts->steps);
  PetscCall(DSSIStepCommit(step));
  ts->ptime += entry->h;
  PetscFunctionReturn(PETSC_SUCCESS);
}
