/* The user's SNES: reading its settings, keeping its monitors and counts while our iteration stands for it, and running its own method. */
/* For its hooks, bounds and counters, which have no getters or no setters, and those of its line search */
#include <petsc/private/snesimpl.h>
#include <petsc/private/linesearchimpl.h>
#include "solverimpl.h"

#define LAGGED_MAX_ITERATIONS 15

/* Whether the SNES is Newton's method with no test or check of the user's attached; and whether it would also take the full step if that lowers the residual */
static PetscErrorCode Classify(SNES snes, PetscBool *newton, PetscBool *plain)
{
  SNESLineSearch search = snes->linesearch;
  DMSNES         dmsnes;

  PetscFunctionBegin;
  PetscCall(DMGetDMSNES(snes->dm, &dmsnes));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)snes, newton, SNESNEWTONLS, SNESNEWTONTR, ""));
  if (snes->ops->converged != SNESConvergedDefault || snes->normschedule != SNES_NORM_ALWAYS || (search && (search->ops->precheck || search->ops->postcheck))) *newton = PETSC_FALSE;
  PetscCall(PetscObjectTypeCompare((PetscObject)snes, SNESNEWTONLS, plain));
  if (*plain) PetscCall(PetscObjectTypeCompareAny((PetscObject)search, plain, SNESLINESEARCHBT, "basic", "none", ""));
  if (*plain) *plain = (PetscBool)(*newton && search && search->damping == 1 && !search->monitor && !search->numbermonitors && !snes->ksp_ewconv && !dmsnes->ops->computeobjective);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseMethod(DSSISolver solver)
{
  DSSISettings *settings = &solver->settings;
  SNES          snes     = solver->ts->snes;
  PetscBool     newton, plain, rescales, fixed, hooked;

  PetscFunctionBegin;
  PetscCall(Classify(snes, &newton, &plain));
  PetscCall(KSPGetDiagonalScale(snes->ksp, &rescales));
  fixed            = (PetscBool)(snes->lagjacobian != 1 || snes->lagpreconditioner != 1 || snes->npc || rescales);
  hooked           = (PetscBool)(snes->ops->update || snes->ops->computeinitialguess || snes->xl || snes->ops->computevariablebounds);
  settings->ours   = (PetscBool)(!fixed && !hooked && (settings->ksponly || (plain && (settings->ownsnes || solver->reuse != TS_DSSI_REUSE_NONE))));
  settings->rescue = (PetscBool)(!fixed && !hooked && newton && settings->ownsnes);
  /* SNESVINEWTONSSLS is missing because it scales the Jacobian in place */
  PetscCall(PetscObjectTypeCompareAny((PetscObject)snes, &settings->laggable, SNESNEWTONLS, SNESNEWTONTR, SNESVINEWTONRSLS, ""));
  if (fixed || solver->reuse == TS_DSSI_REUSE_NONE || solver->jacobian.clobbered || snes->normschedule != SNES_NORM_ALWAYS || snes->ops->converged == SNESConvergedSkip) settings->laggable = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sets the SNES up for the equation, as SNESSolve() would, and reads its settings */
PetscErrorCode DSSISNESInspect(DSSISolver solver)
{
  const char *const options[] = {"-snes_rtol", "-snes_atol", "-snes_stol", NULL};
  DSSISettings     *settings  = &solver->settings;
  SNES              snes      = solver->ts->snes;
  KSP               ksp;
  PetscBool         set, misses;

  PetscFunctionBegin;
  PetscCall(SNESSetSolution(snes, solver->eq->X));
  PetscCall(DSSINeedVec(solver->eq->X, &snes->vec_sol_update));
  PetscCall(SNESSetUp(snes));
  PetscCall(SNESGetKSP(snes, &ksp));
  settings->F = snes->vec_func;
  settings->Y = snes->vec_sol_update;
  settings->J = snes->jacobian;
  settings->P = snes->jacobian_pre;
  if (settings->inspected) PetscFunctionReturn(PETSC_SUCCESS);

  PetscCall(PetscObjectTypeCompare((PetscObject)snes, SNESKSPONLY, &settings->ksponly));
  PetscCall(PetscObjectTypeCompare((PetscObject)snes->jacobian, MATMFFD, &settings->matrixfree));
  PetscCall(DSSIHasOption(snes, options, &set));
  /* Newer trust regions have a default stol of 0 */
  settings->ownsnes   = (PetscBool)(settings->ksponly || (!set && snes->rtol == DSSI_SNES_RTOL && snes->abstol == DSSI_SOLVER_ATOL && (snes->stol == DSSI_SNES_RTOL || snes->stol == 0)));
  settings->monitored = (PetscBool)(snes->numbermonitors || snes->conv_hist);
  settings->maxits    = settings->ksponly ? PetscMax(snes->max_its, 50) : snes->max_its;
  PetscCall(ChooseMethod(solver));
  PetscCall(DSSIProblemMissesRHSJacobian(solver, &misses));
  if (settings->matrixfree) misses = PETSC_FALSE;
  PetscCheck(!misses || !settings->ksponly || (settings->ours && solver->reuse != TS_DSSI_REUSE_NONE), PetscObjectComm((PetscObject)snes), PETSC_ERR_ARG_WRONGSTATE,
             "One linear solve is wrong when the RHSFunction has no Jacobian: call TSSetRHSJacobian(), or use -snes_type newtonls");
  settings->oneshot = (PetscBool)(settings->ksponly && !misses && solver->ts->problem_type != TS_LINEAR);
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  DSSISolver solver;
  PetscErrorCode (*method)(DSSISolver, SNESConvergedReason *);
} Substitute;

static PetscErrorCode SNESSolve_DSSI(SNES snes)
{
  const Substitute   *substitute = (const Substitute *)snes->data;
  SNESConvergedReason reason     = SNES_CONVERGED_ITERATING;

  PetscFunctionBegin;
  snes->iter = snes->numLinearSolveFailures = 0;
  PetscCall(substitute->method(substitute->solver, &reason));
  snes->reason = reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Calls SNESSolve() with our method in the place of the SNES's own. A type of our own would destroy the user's line search; docs/algorithms.md has more. */
PetscErrorCode DSSISNESRunOurs(DSSISolver solver, PetscErrorCode (*method)(DSSISolver, SNESConvergedReason *), SNESConvergedReason *reason)
{
  SNES       snes             = solver->ts->snes;
  Substitute substitute       = {solver, method};
  void      *data             = snes->data;
  PetscErrorCode (*own)(SNES) = snes->ops->solve;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  snes->ops->solve = SNESSolve_DSSI;
  snes->data       = &substitute;
  ierr             = SNESSolve(snes, NULL, solver->eq->X);
  snes->ops->solve = own;
  snes->data       = data;
  PetscCall(ierr);
  *reason = snes->reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSISNESCountSolve(DSSISolver solver, PetscInt iterations)
{
  SNES snes = solver->ts->snes;

  PetscFunctionBegin;
  snes->iter++;
  snes->linear_its += iterations;
  solver->solves++;
  solver->report.krylov += iterations;
  if (!solver->request->auxiliary) solver->report.iterations++;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc's macros set the reason and return. */
static PetscErrorCode Diagnose(SNES snes, PetscBool jacobian, PetscReal norm)
{
  PetscFunctionBegin;
  if (jacobian) SNESCheckJacobianDomainError(snes);
  else SNESCheckFunctionDomainError(snes, norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetDiagnosis(SNES snes, PetscBool jacobian, PetscReal norm, SNESConvergedReason *reason)
{
  PetscFunctionBegin;
  snes->reason = SNES_CONVERGED_ITERATING;
  PetscCall(Diagnose(snes, jacobian, norm));
  *reason = snes->reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSISNESCheckJacobian(DSSISolver solver, SNESConvergedReason *reason)
{
  return GetDiagnosis(solver->ts->snes, PETSC_TRUE, 0, reason);
}

/* Shows a residual's norm to the monitors. There is a reason if it is not a number, or within the user's absolute tolerance from the start. */
PetscErrorCode DSSISNESReport(DSSISolver solver, PetscReal norm, SNESConvergedReason *reason)
{
  SNES     snes       = solver->ts->snes;
  PetscInt iterations = 0;

  PetscFunctionBegin;
  PetscCall(GetDiagnosis(snes, PETSC_FALSE, norm, reason));
  if (*reason) PetscFunctionReturn(PETSC_SUCCESS);
  snes->norm = norm;
  if (snes->iter) PetscCall(KSPGetIterationNumber(snes->ksp, &iterations));
  else snes->ttol = snes->rtol * norm;
  PetscCall(SNESLogConvergenceHistory(snes, norm, iterations));
  PetscCall(SNESMonitor(snes, snes->iter, norm));
  if (!snes->iter && !solver->settings.ownsnes && norm < snes->abstol && !snes->forceiteration) *reason = SNES_CONVERGED_FNORM_ABS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The user's own tolerances. An outdated Jacobian can make a small update of a large error, so that of the update counts only if they set it. */
PetscErrorCode DSSISNESTest(DSSISolver solver, const DSSITest *test, SNESConvergedReason *reason)
{
  SNES snes = solver->ts->snes;

  PetscFunctionBegin;
  if (test->residual < snes->abstol) *reason = SNES_CONVERGED_FNORM_ABS;
  else if (test->residual <= snes->ttol) *reason = SNES_CONVERGED_FNORM_RELATIVE;
  else if (snes->stol != DSSI_SNES_RTOL && test->step < snes->stol * test->solution) *reason = SNES_CONVERGED_SNORM_RELATIVE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunAsItIs(DSSISolver solver)
{
  SNES             snes   = solver->ts->snes;
  const PetscInt   setups = solver->setups, lag = snes->lagjacobian, its = snes->counters_reset ? 0 : snes->linear_its;
  PetscObjectState before = 0, after = 0;
  PetscErrorCode   ierr;

  PetscFunctionBegin;
  PetscCall(DSSINeedVec(solver->eq->X, &solver->X0));
  PetscCall(VecCopy(solver->eq->X, solver->X0));
  if (snes->jacobian_pre) PetscCall(PetscObjectStateGet((PetscObject)snes->jacobian_pre, &before));
  solver->anchored = PETSC_TRUE;
  ierr             = SNESSolve(snes, NULL, solver->eq->X);
  solver->anchored = PETSC_FALSE;
  PetscCall(ierr);
  PetscCall(VecAXPY(solver->X0, -1, solver->eq->X));
  PetscCall(DSSIEquationMove(solver->eq, -1, solver->X0));
  if (snes->jacobian_pre) PetscCall(PetscObjectStateGet((PetscObject)snes->jacobian_pre, &after));
  if (after != before && solver->setups == setups) solver->setups += lag == 1 ? snes->iter : 1; /* colouring does not pass through our callback */
  if (snes->usesksp) solver->solves += snes->iter;
  solver->report.krylov += snes->linear_its - its;
  if (!solver->request->auxiliary) solver->report.iterations += snes->iter;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs the SNES's own method. If lagged, that forms a Jacobian at its first iteration at most, and only if none is kept. */
PetscErrorCode DSSISNESRunTheirs(DSSISolver solver, PetscBool lagged, PetscBool kept, SNESConvergedReason *reason)
{
  SNES            snes     = solver->ts->snes;
  const PetscInt  maxits   = snes->max_its;
  const PetscReal stol     = snes->stol;
  const PetscBool persists = snes->lagjac_persist;
  PetscBool       raises;
  PetscErrorCode  ierr;

  PetscFunctionBegin;
  if (!lagged) PetscCall(RunAsItIs(solver));
  else {
    PetscCall(KSPGetErrorIfNotConverged(snes->ksp, &raises));
    PetscCall(KSPSetErrorIfNotConverged(snes->ksp, PETSC_FALSE));
    /* A huge lag forms the Jacobian at iteration 0 only. Lag -2 would leave the coarse levels of PCMG empty. */
    snes->lagjacobian    = kept ? -1 : 1000000;
    snes->lagjac_persist = PETSC_FALSE;
    snes->max_its        = PetscMin(maxits, LAGGED_MAX_ITERATIONS);
    if (stol == DSSI_SNES_RTOL) snes->stol = DSSI_ROUNDING;
    ierr                 = RunAsItIs(solver);
    snes->lagjacobian    = 1;
    snes->lagjac_persist = persists;
    snes->max_its        = maxits;
    snes->stol           = stol;
    PetscCall(KSPSetErrorIfNotConverged(snes->ksp, raises));
    PetscCall(ierr);
  }
  *reason = snes->reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solutions obey the bounds of a SNESVI, but their combinations need not. */
PetscErrorCode DSSISolverProject(DSSISolver solver, Vec U)
{
  SNES snes = solver->ts->snes;

  PetscFunctionBegin;
  if (snes->xl) PetscCall(VecPointwiseMax(U, U, snes->xl));
  if (snes->xu) PetscCall(VecPointwiseMin(U, U, snes->xu));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After the matrices have been filled behind the SNES's back: whatever its lags, it forms them again at its next chance. */
void DSSISNESExpireLags(DSSISolver solver)
{
  SNES snes = solver->ts->snes;

  if (snes->lagjacobian == -1) snes->lagjacobian = -2;
  if (snes->lagpreconditioner == -1) snes->lagpreconditioner = -2;
  snes->jac_iter = snes->pre_iter = 0;
}

/* Runs solves with other shifts than the run's, whose matrices the user's lag must not keep */
PetscErrorCode DSSISolverWithoutLag(DSSISolver solver, PetscErrorCode (*run)(void *), void *ctx)
{
  SNES           snes   = solver->ts->snes;
  const PetscInt lags[] = {snes->lagjacobian, snes->lagpreconditioner};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  snes->lagjacobian = snes->lagpreconditioner = 1;
  solver->settings.inspected                  = PETSC_FALSE;
  ierr                                        = run(ctx);
  solver->settings.inspected                  = PETSC_FALSE;
  snes->lagjacobian                           = lags[0];
  snes->lagpreconditioner                     = lags[1];
  DSSISNESExpireLags(solver);
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
