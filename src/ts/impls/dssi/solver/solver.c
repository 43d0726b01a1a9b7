/* The solver's life cycle, and the beginning and end of a step. */
#include "solverimpl.h"

/* After a rate of convergence above this, the next step starts with a new Jacobian. Its sub-steps lie close together, so that serves them all. */
#define SLOW_RATE 0.07

/* Noise that is not measured again is forgotten at this rate per step */
#define NOISE_MEMORY 0.9

PetscErrorCode DSSISolverCreate(TS ts, DSSISolver *solver)
{
  PetscFunctionBegin;
  PetscCall(DSSIRegisterEvents());
  PetscCall(PetscNew(solver));
  (*solver)->ts    = ts;
  (*solver)->reuse = TS_DSSI_REUSE_AUTO;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Drops all that was learnt from earlier equations */
PetscErrorCode DSSISolverForget(DSSISolver solver)
{
  PetscFunctionBegin;
  solver->memory             = (DSSISolverMemory){0};
  solver->report             = (DSSIReport){0};
  solver->jacobian.shift     = 0;
  solver->jacobian.revive    = PETSC_FALSE;
  solver->settings.inspected = PETSC_FALSE;
  PetscCall(VecDestroy(&solver->noise));
  if (solver->lastactive) PetscCall(VecZeroEntries(solver->lastactive));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first NEEDED are allocated by DSSISolverSetUp(), and the others on first use. */
#define NEEDED 8
#define VECTORS(s) \
  { \
    &(s)->before, &(s)->left, &(s)->lastactive, &(s)->scale.size, &(s)->scale.diagonal, &(s)->scale.coupling, &(s)->scale.work[0], &(s)->scale.work[1], &(s)->X0, &(s)->work2[0], &(s)->work2[1], &(s)->previous, &(s)->taken, &(s)->earlier, \
      &(s)->worst, &(s)->widest, &(s)->jacobian.point[0], &(s)->jacobian.point[1], &(s)->jacobian.point[2], &(s)->jacobian.old[0], &(s)->jacobian.old[1] \
  }

PetscErrorCode DSSISolverReset(DSSISolver solver)
{
  Vec *const vectors[] = VECTORS(solver);

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(VecDestroy(vectors[i]));
  PetscCall(DSSIAndersonReset(solver));
  PetscCall(DSSILevelsReset(solver));
  PetscCall(DSSIProblemReset(solver));
  PetscCall(DSSISolverForget(solver));
  solver->jacobian.clobbered = PETSC_FALSE;
  solver->order              = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Checks the problem, and allocates if it has changed */
PetscErrorCode DSSISolverSetUp(DSSISolver solver)
{
  TS             ts        = solver->ts;
  const PetscInt order     = ts->vec_dot ? 2 : 1;
  Vec *const     vectors[] = VECTORS(solver);

  PetscFunctionBegin;
  PetscCall(DSSIProblemCheck(solver));
  if (order == solver->order && ts->dm == solver->dm) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DSSISolverReset(solver));
  solver->order = order;
  for (PetscInt i = 0; i < NEEDED; i++) {
    PetscCall(VecDuplicate(ts->vec_sol, vectors[i]));
    PetscCall(VecZeroEntries(*vectors[i]));
  }
  PetscCall(DSSILevelsSetUp(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSISolverDestroy(DSSISolver *solver)
{
  PetscFunctionBegin;
  PetscCall(DSSISolverReset(*solver));
  PetscCall(PetscFree(*solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSISolverView(DSSISolver solver, PetscViewer viewer)
{
  const char *const names[] = {"auto", "step", "none"};

  return PetscViewerASCIIPrintf(viewer, "  reuse %s: %" PetscInt_FMT " set-ups, %" PetscInt_FMT " linear solves\n", names[solver->reuse], solver->setups, solver->solves);
}

TSDSSIReuse *DSSISolverReuse(DSSISolver solver)
{
  return &solver->reuse;
}

void DSSISolverGetCounts(DSSISolver solver, PetscInt *setups, PetscInt *solves)
{
  if (setups) *setups = solver->setups;
  if (solves) *solves = solver->solves;
}

void DSSISolverResetCounts(DSSISolver solver)
{
  solver->setups = solver->solves = 0;
}

const DSSIReport *DSSISolverReport(DSSISolver solver)
{
  return &solver->report;
}

/* That of the last equation */
const DSSIScale *DSSISolverScale(DSSISolver solver)
{
  return &solver->scale;
}

PetscErrorCode DSSISolverBeginStep(DSSISolver solver, DSSIChecks checks)
{
  DSSISolverMemory *memory = &solver->memory;

  PetscFunctionBegin;
  if (solver->reuse != TS_DSSI_REUSE_AUTO || memory->rate > SLOW_RATE) DSSIJacobianDrop(solver);
  solver->checks = checks;
  /* A debugging PETSc stops at a NaN that has not been caught */
  solver->report             = (DSSIReport){.deferred = (PetscBool)(checks != DSSI_CHECK_AT_ONCE && memory->linear && !PetscDefined(USE_DEBUG)), .constant = solver->report.constant};
  solver->report.trusted     = (PetscBool)(checks == DSSI_CHECK_LAST && memory->linear && !memory->varies && solver->reuse == TS_DSSI_REUSE_AUTO);
  solver->settings.inspected = PETSC_FALSE;
  solver->jacobian.probed    = PETSC_FALSE;
  memory->linear             = PETSC_TRUE;
  memory->steps++;
  if (solver->noise) PetscCall(VecScale(solver->noise, NOISE_MEMORY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows on this rank at which a deferred step has turned out not to be solved */
PetscErrorCode DSSISolverCheckStep(DSSISolver solver, PetscInt *failures)
{
  PetscFunctionBegin;
  *failures = 0;
  if (!solver->report.deferred) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecSwap(solver->widest, solver->scale.size));
  PetscCall(DSSIScaleProbe(&solver->scale, solver->settings.J));
  PetscCall(DSSIScaleDropRounding(&solver->scale, solver->worst, failures));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void DSSISolverEndStep(DSSISolver solver, PetscBool solved)
{
  if (!solved) solver->memory.linear = PETSC_FALSE;
  solver->report.deferred = PETSC_FALSE;
  solver->report.constant = (PetscBool)(solver->memory.linear && !solver->memory.varies && solver->settings.ours && !solver->settings.oneshot);
}
