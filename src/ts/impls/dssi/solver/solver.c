/* The solver's life cycle, and the order in which it tries its methods on an equation. */
#include "solverimpl.h"

/* An equation that takes the SNES more iterations than this leaves the next batch a new Jacobian */
#define STALE_ITERATIONS 6

/* Noise that is not measured again is forgotten at this rate per batch */
#define NOISE_MEMORY 0.9

PetscErrorCode DSSISolverCreate(TS ts, DSSISolver *solver)
{
  PetscFunctionBegin;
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
  solver->batch              = (DSSIBatch){0};
  solver->jacobian.shift     = 0;
  solver->jacobian.revive    = PETSC_FALSE;
  solver->settings.inspected = PETSC_FALSE;
  if (solver->felt) PetscCall(VecZeroEntries(solver->felt));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first NEEDED are allocated by DSSISolverSetUp(), and the others on first use. */
#define NEEDED 8
#define VECTORS(s) \
  { \
    &(s)->before, &(s)->left, &(s)->felt, &(s)->scale.size, &(s)->scale.diagonal, &(s)->scale.coupling, &(s)->scale.work[0], &(s)->scale.work[1], &(s)->X0, &(s)->work2[0], &(s)->work2[1], &(s)->newton, &(s)->iterate, &(s)->worst, &(s)->widest, \
      &(s)->jacobian.point[0], &(s)->jacobian.point[1], &(s)->jacobian.point[2] \
  }

PetscErrorCode DSSISolverReset(DSSISolver solver)
{
  Vec *const vectors[] = VECTORS(solver);

  PetscFunctionBegin;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(VecDestroy(vectors[i]));
  PetscCall(DSSISecantsReset(solver));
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

DSSIBatch *DSSISolverBatch(DSSISolver solver)
{
  return &solver->batch;
}

/* With defer, a batch that is expected to need one solve for each equation is checked as a whole, and without a reduction of its own. */
PetscErrorCode DSSISolverBeginBatch(DSSISolver solver, PetscBool defer, PetscBool trust)
{
  PetscFunctionBegin;
  if (solver->reuse != TS_DSSI_REUSE_AUTO || solver->memory.stale) solver->jacobian.shift = 0;
  /* A debugging PETSc stops at a NaN that has not been caught */
  solver->batch              = (DSSIBatch){.deferred = (PetscBool)(defer && solver->memory.constant && !PetscDefined(USE_DEBUG))};
  solver->batch.trusted      = (PetscBool)(trust && solver->memory.constant && !solver->memory.varies && solver->reuse == TS_DSSI_REUSE_AUTO);
  solver->settings.inspected = solver->scale.probed = PETSC_FALSE;
  solver->memory.stale                              = 0;
  solver->memory.constant                           = 1;
  solver->memory.noise *= NOISE_MEMORY;
  solver->memory.batch++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The rows on this rank at which a deferred batch has turned out not to be solved */
PetscErrorCode DSSISolverCheckBatch(DSSISolver solver, PetscInt *failures)
{
  PetscFunctionBegin;
  *failures = 0;
  if (!solver->batch.deferred) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecSwap(solver->widest, solver->scale.size));
  PetscCall(DSSIScaleProbe(solver));
  PetscCall(DSSISolverCountAboveRounding(solver, solver->worst, failures));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSISolverEndBatch(DSSISolver solver, PetscBool solved)
{
  PetscFunctionBegin;
  if (!solved) solver->memory.constant = 0;
  solver->batch.deferred = PETSC_FALSE;
  solver->batch.constant = (PetscBool)(solver->memory.constant && !solver->memory.varies && solver->settings.ours && !solver->settings.oneshot);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Inspect(DSSISolver solver)
{
  DSSISettings *settings = &solver->settings;

  PetscFunctionBegin;
  PetscCall(DSSISNESInspect(solver));
  if (settings->inspected) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DSSILinearInspect(solver));
  settings->inspected = PETSC_TRUE;
  if (!settings->ours || settings->oneshot || !settings->ownsnes) solver->batch.trusted = PETSC_FALSE;
  if (!settings->ours || !settings->ksponly || settings->matrixfree || settings->watched || solver->jacobian.clobbered || solver->reuse == TS_DSSI_REUSE_NONE) solver->batch.deferred = PETSC_FALSE;
  for (PetscInt k = 0; k < 2 && solver->batch.deferred; k++) {
    Vec *X = k ? &solver->worst : &solver->widest;

    PetscCall(DSSINeedVec(solver->felt, X));
    PetscCall(VecZeroEntries(*X));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Forms the Jacobian of a checkpoint, if it is for this shift */
static PetscErrorCode Revive(DSSISolver solver)
{
  DSSIJacobian       *jacobian = &solver->jacobian;
  const DSSIEquation *eq = solver->eq, then = {jacobian->t, jacobian->shift, jacobian->point[0], jacobian->point[2], jacobian->point[1], NULL};
  PetscBool           formed;
  KSP                 ksp;

  PetscFunctionBegin;
  jacobian->revive = PETSC_FALSE;
  jacobian->shift  = 0;
  if (!solver->settings.ours || !PetscIsCloseAtTol(then.shift, eq->shift, 1e-7, 0)) PetscFunctionReturn(PETSC_SUCCESS);
  solver->eq = &then;
  PetscCall(SNESSetSolution(solver->ts->snes, then.X));
  PetscCall(SNESComputeFunction(solver->ts->snes, then.X, solver->settings.F));
  PetscCall(DSSIJacobianUpdate(solver, &formed));
  PetscCall(SNESGetKSP(solver->ts->snes, &ksp));
  PetscCall(KSPSetUp(ksp));
  jacobian->batch--;
  solver->eq = eq;
  PetscCall(SNESSetSolution(solver->ts->snes, eq->X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Under a wrong Jacobian Newton's method can diverge in rows that the SNES's norm hardly sees. Its answer, which other steppers would give, then stands, with a warning. */
static PetscErrorCode SettleForTheirs(DSSISolver solver, SNESConvergedReason *reason)
{
  PetscFunctionBegin;
  PetscCall(solver->request->guess(solver->request->ctx, PETSC_TRUE));
  PetscCall(DSSISNESRun(solver, PETSC_FALSE, PETSC_FALSE, reason));
  if (*reason < 0 || solver->warned) PetscFunctionReturn(PETSC_SUCCESS);
  solver->warned = PETSC_TRUE;
  PetscCall(PetscFPrintf(PetscObjectComm((PetscObject)solver->ts), PETSC_STDERR,
                         "TSDSSI warning: the SNES converges in its norm, but some unknowns do not, and may be inaccurate. Check the Jacobian with -snes_test_jacobian, or set -snes_rtol to accept that norm.\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The SNES's own method, and then ours until the rule is met */
static PetscErrorCode SolveByTheirs(DSSISolver solver, PetscBool lagged, SNESConvergedReason *reason)
{
  const PetscInt setups = solver->setups, iterations = solver->batch.iterations;
  PetscBool      kept;
  PetscReal      norm;

  PetscFunctionBegin;
  PetscCall(DSSIJacobianIsKept(solver, &kept));
  PetscCall(DSSISNESRun(solver, lagged, kept, reason));
  if (solver->batch.iterations > iterations + STALE_ITERATIONS) solver->memory.stale = 1;
  if (solver->setups > setups) PetscCall(solver->settings.laggable || solver->settings.polish ? DSSIJacobianKeep(solver) : DSSIScaleReadDiagonal(solver));
  if (!solver->settings.polish || solver->request->rough) {
    PetscCall(DSSIScaleMeasure(solver, NULL));
    if (*reason > 0 && !solver->scale.probed && solver->scale.hasdiagonal) PetscCall(DSSIScaleProbe(solver));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecNorm(solver->eq->X, NORM_2, &norm));
  /* A line search also fails where it has nothing left to gain */
  if (!PetscIsInfOrNanReal(norm) && (*reason > 0 || *reason == SNES_DIVERGED_LINE_SEARCH || *reason == SNES_DIVERGED_LOCAL_MIN || *reason == SNES_DIVERGED_TR_DELTA)) {
    const DSSIRequest *request = solver->request;
    DSSIRequest        rest    = *request;
    const PetscBool    last    = (PetscBool)(*reason > 0 && !lagged && request->guess);

    rest.guess      = NULL;
    solver->request = &rest;
    PetscCall(DSSINewtonSolve(solver, DSSI_POLISH, reason));
    solver->request = request;
    if (*reason == SNES_DIVERGED_DTOL && last) PetscCall(SettleForTheirs(solver, reason));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Readies another try, and says whether there is to be one */
static PetscErrorCode Retry(DSSISolver solver, SNESConvergedReason reason, PetscBool safe, PetscBool *again)
{
  const DSSIRequest *request = solver->request;

  PetscFunctionBegin;
  /* From a close guess the SNES's own relative tolerance can lie below rounding, and a shorter step would bring the guess closer still */
  *again = (PetscBool)(reason < 0 && request->guess && (!request->hasty || !solver->settings.ours));
  if (!*again) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(solver->ts, "%s; starting again from a %s guess\n", SNESConvergedReasons[reason], safe ? "safe" : "predicted"));
  if (!request->aside) solver->batch.struggled = PETSC_TRUE;
  PetscCall(request->guess(request->ctx, safe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a kept Jacobian it ends with all that it would try without one, so it converges wherever that does. */
static PetscErrorCode SolveByOurs(DSSISolver solver, SNESConvergedReason *reason)
{
  const PetscBool keep  = (PetscBool)(solver->reuse != TS_DSSI_REUSE_NONE);
  PetscBool       again = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(DSSISNESBegin(solver));
  PetscCall(DSSINewtonSolve(solver, keep ? DSSI_KEEP : DSSI_FULL, reason));
  if (!solver->settings.ksponly) PetscCall(Retry(solver, *reason, PETSC_TRUE, &again));
  if (again) PetscCall(DSSINewtonSolve(solver, DSSI_DAMPED, reason));
  if (again && keep) PetscCall(Retry(solver, *reason, PETSC_FALSE, &again));
  if (again && keep) PetscCall(DSSINewtonSolve(solver, DSSI_FULL, reason));
  if (again) PetscCall(Retry(solver, *reason, PETSC_TRUE, &again));
  PetscCall(DSSISNESEnd(solver, *reason));
  if (again) PetscCall(SolveByTheirs(solver, PETSC_FALSE, reason));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(DSSISolver solver, SNESConvergedReason *reason)
{
  const DSSISettings *settings   = &solver->settings;
  const PetscInt      iterations = solver->batch.iterations;
  PetscBool           again      = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(DSSIProblemEnter(solver));
  PetscCall(Inspect(solver));
  if (solver->jacobian.revive) PetscCall(Revive(solver));
  solver->feeling = (PetscBool)!solver->request->aside;
  if (settings->ours) PetscCall(SolveByOurs(solver, reason));
  else {
    PetscCall(SolveByTheirs(solver, settings->laggable, reason));
    if (!settings->ksponly) PetscCall(Retry(solver, *reason, PETSC_TRUE, &again));
    if (again) PetscCall(SolveByTheirs(solver, PETSC_FALSE, reason));
  }
  if (solver->batch.iterations > iterations + 1) solver->memory.constant = 0;
  if (!solver->memory.constant) solver->batch.trusted = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The SNES has the reason afterwards. -snes_error_if_not_converged applies only once everything has been tried. */
PetscErrorCode DSSISolverSolve(DSSISolver solver, const DSSIEquation *eq, const DSSIRequest *request, PetscBool *converged)
{
  SNES                snes   = solver->ts->snes;
  SNESConvergedReason reason = SNES_CONVERGED_ITERATING;
  PetscBool           raises;
  PetscErrorCode      ierr;

  PetscFunctionBegin;
  PetscCall(SNESGetErrorIfNotConverged(snes, &raises));
  PetscCall(SNESSetErrorIfNotConverged(snes, PETSC_FALSE));
  solver->eq      = eq;
  solver->request = request;
  ierr            = Solve(solver, &reason);
  solver->eq      = NULL;
  solver->request = NULL;
  PetscCall(SNESSetErrorIfNotConverged(snes, raises));
  PetscCall(DSSIProblemLeave(solver));
  PetscCall(ierr);
  PetscCall(SNESSetConvergedReason(snes, reason));
  *converged = (PetscBool)(reason > 0);
  PetscCheck(*converged || !raises || request->aside, PetscObjectComm((PetscObject)snes), PETSC_ERR_NOT_CONVERGED, "SNESSolve has not converged due to %s: use a smaller time step, or check the Jacobian with -snes_test_jacobian",
             SNESConvergedReasons[reason]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The user's residual, outside any equation */
PetscErrorCode DSSISolverEvaluate(DSSISolver solver, PetscReal t, Vec U, Vec V, Vec K, Vec F)
{
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(DSSIProblemEnter(solver));
  ierr = DSSIProblemFunction(solver, solver->dm, t, U, V, K, F);
  PetscCall(DSSIProblemLeave(solver));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
