/* The two ways to solve an equation, ours and the SNES's own, and the order in which their variants are tried. */
#include "solverimpl.h"

/* Readies another try, and says whether there is to be one */
static PetscErrorCode Retry(DSSISolver solver, SNESConvergedReason reason, PetscBool safe, PetscBool *again)
{
  const DSSIRequest *request = solver->request;

  PetscFunctionBegin;
  /* From a close guess the SNES's own relative tolerance can lie below rounding, and a shorter step would bring the guess closer still */
  *again = (PetscBool)(reason < 0 && request->guess && !(request->failfast && solver->settings.ours) && !solver->settings.ksponly);
  if (!*again) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscInfo(solver->ts, "%s; starting again from a %s guess\n", SNESConvergedReasons[reason], safe ? "safe" : "predicted"));
  if (!request->auxiliary) solver->report.restarted = PETSC_TRUE;
  PetscCall(request->guess(request->ctx, safe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With a kept Jacobian the last try is the first that it would make without one. Full steps start from the predictor, and the others from the safe guess. */
static PetscErrorCode SolveByOurs(DSSISolver solver, SNESConvergedReason *reason)
{
  const PetscBool    keep    = (PetscBool)(solver->reuse != TS_DSSI_REUSE_NONE);
  const DSSIStrategy tries[] = {{DSSI_STEPS_FULL, keep}, {DSSI_STEPS_DAMPED, keep}, {DSSI_STEPS_SEARCHED, PETSC_FALSE}, {DSSI_STEPS_FULL, PETSC_FALSE}};
  PetscBool          again   = PETSC_TRUE;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < (keep ? 4 : 3) && again; i++) {
    if (i) PetscCall(Retry(solver, *reason, (PetscBool)(tries[i].steps != DSSI_STEPS_FULL), &again));
    solver->strategy = tries[i];
    if (again) PetscCall(DSSINewtonSolve(solver, reason));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveByTheirs(DSSISolver solver, PetscBool lagged, SNESConvergedReason *reason)
{
  const PetscInt setups = solver->setups, iterations = solver->report.iterations;
  PetscBool      kept;

  PetscFunctionBegin;
  PetscCall(DSSIJacobianIsKept(solver, &kept));
  PetscCall(DSSISNESRunTheirs(solver, lagged, kept, reason));
  if (solver->setups > setups) PetscCall(DSSIJacobianKeep(solver));
  /* The mean rate at which it would have reached its default tolerance */
  if (solver->report.iterations > iterations) solver->memory.rate = PetscMax(solver->memory.rate, PetscPowReal(DSSI_SNES_RTOL, 1 / (PetscReal)(solver->report.iterations - iterations)));
  if (*reason < 0 || !solver->scale.hasdiagonal) solver->jacobian.probed = PETSC_TRUE;
  PetscCall(DSSIJacobianMeasure(solver, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  When ours has failed. Under a wrong Jacobian Newton's method can diverge in rows that the SNES's norm hardly sees. If ours fails from the
  SNES's answer too, that answer, which other steppers would give, stands with a warning.
*/
static PetscErrorCode FallBackOnTheirs(DSSISolver solver, SNESConvergedReason *reason)
{
  PetscBool again;

  PetscFunctionBegin;
  PetscCall(SolveByTheirs(solver, PETSC_FALSE, reason));
  if (*reason < 0 || !solver->settings.ownsnes) PetscFunctionReturn(PETSC_SUCCESS);
  solver->strategy = (DSSIStrategy){DSSI_STEPS_FULL, PETSC_FALSE};
  PetscCall(DSSISNESRunOurs(solver, DSSINewtonSolve, reason));
  if (*reason == SNES_DIVERGED_LINEAR_SOLVE) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Retry(solver, *reason, PETSC_TRUE, &again));
  if (again) PetscCall(SolveByTheirs(solver, PETSC_FALSE, reason));
  if (!again || *reason < 0 || solver->warned) PetscFunctionReturn(PETSC_SUCCESS);
  solver->warned = PETSC_TRUE;
  PetscCall(PetscFPrintf(PetscObjectComm((PetscObject)solver->ts), PETSC_STDERR,
                         "TSDSSI warning: the SNES converges in its norm, but some unknowns do not, and may be inaccurate. Check the Jacobian with -snes_test_jacobian, or set -snes_rtol to accept that norm.\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OursFirst(DSSISolver solver, SNESConvergedReason *reason)
{
  PetscBool again;

  PetscFunctionBegin;
  PetscCall(DSSISNESRunOurs(solver, SolveByOurs, reason));
  PetscCall(Retry(solver, *reason, PETSC_TRUE, &again));
  if (again) PetscCall(FallBackOnTheirs(solver, reason));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A line search or trust region also fails where rounding leaves it nothing to gain, and ours knows that case. */
static PetscErrorCode TheirsFirst(DSSISolver solver, SNESConvergedReason *reason)
{
  PetscBool again;

  PetscFunctionBegin;
  PetscCall(SolveByTheirs(solver, solver->settings.laggable, reason));
  PetscCall(Retry(solver, *reason, PETSC_TRUE, &again));
  if (again) PetscCall(SolveByTheirs(solver, PETSC_FALSE, reason));
  if (!solver->settings.rescue) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Retry(solver, *reason, PETSC_FALSE, &again));
  if (again) PetscCall(DSSISNESRunOurs(solver, SolveByOurs, reason));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Reads the solvers' settings once a step, and gives up the shortcuts that they rule out */
static PetscErrorCode Inspect(DSSISolver solver)
{
  DSSISettings *settings = &solver->settings;

  PetscFunctionBegin;
  PetscCall(DSSISNESInspect(solver));
  if (settings->inspected) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DSSILinearInspect(solver));
  settings->inspected = PETSC_TRUE;
  if (!settings->ours || settings->oneshot || !settings->ownsnes) solver->report.trusted = PETSC_FALSE;
  if (!settings->ours || !settings->ksponly || settings->krylov || settings->monitored || solver->jacobian.clobbered || solver->reuse == TS_DSSI_REUSE_NONE) solver->report.deferred = PETSC_FALSE;
  for (PetscInt k = 0; k < 2 && solver->report.deferred; k++) {
    Vec *X = k ? &solver->worst : &solver->widest;

    PetscCall(DSSINeedVec(solver->before, X));
    PetscCall(VecZeroEntries(*X));
  }
  /* DSSISolverCheckStep() will probe */
  if (solver->report.deferred) solver->jacobian.probed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(DSSISolver solver, SNESConvergedReason *reason)
{
  const DSSISettings *settings   = &solver->settings;
  const PetscInt      iterations = solver->report.iterations;

  PetscFunctionBegin;
  PetscCall(DSSIProblemEnter(solver));
  PetscCall(Inspect(solver));
  if (solver->jacobian.revive) PetscCall(DSSIJacobianRevive(solver));
  solver->marking = (PetscBool)!solver->request->auxiliary;
  PetscCall(settings->ours ? OursFirst(solver, reason) : TheirsFirst(solver, reason));
  if (solver->report.iterations > iterations + 1 && (!settings->ours || !settings->krylov)) solver->memory.linear = PETSC_FALSE;
  if (!solver->memory.linear) solver->report.trusted = PETSC_FALSE;
  if (!solver->request->auxiliary && (!solver->memory.linear || solver->memory.varies)) solver->report.constant = PETSC_FALSE;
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
  PetscCheck(*converged || !raises || request->auxiliary, PetscObjectComm((PetscObject)snes), PETSC_ERR_NOT_CONVERGED, "SNESSolve has not converged due to %s: use a smaller time step, or check the Jacobian with -snes_test_jacobian",
             SNESConvergedReasons[reason]);
  PetscFunctionReturn(PETSC_SUCCESS);
}
