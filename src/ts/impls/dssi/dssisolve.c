/*
  Solving the equation of a sub-step with the user's SNES.

  Every solve is one SNESSolve(), so its monitors, views and logging work as usual. For the length of that call a method
  of ours stands in for the SNES's own. It tries the kept Jacobian, and runs the SNES's own method if that fails.
*/
#include <petsc/private/snesimpl.h>
#include <petsc/private/linesearchimpl.h>
#include <petsc/private/kspimpl.h>
#include "dssiimpl.h"

#define HANDLE                "TSDSSI"
#define LAGGED_MAX_ITERATIONS 15

/* Whether the SNES would take the full Newton step whenever that lowers the residual, with nothing of the user's attached */
static PetscErrorCode IsBareNewton(SNES snes, PetscBool *bare)
{
  SNESLineSearch search = snes->linesearch;
  DMSNES         dmsnes;

  PetscFunctionBegin;
  PetscCall(DMGetDMSNES(snes->dm, &dmsnes));
  PetscCall(PetscObjectTypeCompare((PetscObject)snes, SNESNEWTONLS, bare));
  if (!*bare) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompareAny((PetscObject)search, bare, SNESLINESEARCHBT, "basic", "none", ""));
  if (search->ops->precheck || search->ops->postcheck || search->damping != 1 || search->monitor || search->numbermonitors) *bare = PETSC_FALSE;
  if (snes->ops->converged != SNESConvergedDefault || snes->ksp_ewconv || dmsnes->ops->computeobjective) *bare = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseMode(TS ts)
{
  TS_DSSI    *dssi   = DSSI(ts);
  DSSISolver *solver = &dssi->solver;
  SNES        snes   = ts->snes;
  PetscBool   bare, laggable, tested, rescales;

  PetscFunctionBegin;
  PetscCall(IsBareNewton(snes, &bare));
  /* SNESVINEWTONSSLS is missing because it scales the Jacobian in place */
  PetscCall(PetscObjectTypeCompareAny((PetscObject)snes, &laggable, SNESNEWTONLS, SNESNEWTONTR, SNESVINEWTONRSLS, ""));
  PetscCall(KSPGetDiagonalScale(snes->ksp, &rescales));
  tested       = (PetscBool)(snes->normschedule == SNES_NORM_ALWAYS && snes->ops->converged != SNESConvergedSkip);
  solver->mode = DSSI_SOLVE_PLAIN;
  if (dssi->reuse == TS_DSSI_REUSE_NONE || snes->lagjacobian != 1 || snes->lagpreconditioner != 1 || snes->npc || rescales) PetscFunctionReturn(PETSC_SUCCESS);
  if ((solver->ksponly || (bare && tested)) && !snes->ops->update && !snes->xl && !snes->ops->computevariablebounds) solver->mode = DSSI_SOLVE_CHORD;
  else if (laggable && tested && !dssi->jacobian.clobbered) solver->mode = DSSI_SOLVE_LAGGED;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode InspectSolver(TS ts)
{
  const char *const snesoptions[] = {"-snes_rtol", "-snes_atol", "-snes_stol", NULL}, *const kspoptions[] = {"-ksp_rtol", "-ksp_atol", NULL};
  DSSISolver *solver = &DSSI(ts)->solver;
  SNES        snes   = ts->snes;
  KSP         ksp;
  PetscBool   preonly, set, misses;

  PetscFunctionBegin;
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(PetscObjectTypeCompare((PetscObject)snes, SNESKSPONLY, &solver->ksponly));

  PetscCall(PetscObjectTypeCompare((PetscObject)snes->jacobian, MATMFFD, &solver->matrixfree));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &preonly, KSPPREONLY, "none", ""));
  PetscCall(TSDSSIMissesRHSJacobian(ts, &misses));
  PetscCall(ChooseMode(ts));
  if (solver->matrixfree) misses = PETSC_FALSE;

  PetscCheck(!misses || !solver->ksponly || solver->mode == DSSI_SOLVE_CHORD, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_WRONGSTATE,
             "One linear solve is wrong when the RHSFunction has no Jacobian: call TSSetRHSJacobian(), or use -snes_type newtonls");
  solver->oneshot = (PetscBool)(solver->ksponly && !misses && (ts->problem_type != TS_LINEAR || solver->matrixfree));
  solver->krylov  = (PetscBool)(!preonly && ksp->normtype != KSP_NORM_NONE && ksp->converged == KSPConvergedDefault);

  PetscCall(DSSIHasOption(snes, snesoptions, &set));
  solver->ownsnes = (PetscBool)(solver->ksponly || (!set && snes->rtol == DSSI_SNES_RTOL && snes->abstol == DSSI_SOLVER_ATOL && snes->stol == DSSI_SNES_RTOL));
  PetscCall(DSSIHasOption(ksp, kspoptions, &set));
  solver->ownksp = (PetscBool)(solver->ownsnes && solver->krylov && !solver->matrixfree && !set && ksp->rtol == DSSI_KSP_RTOL && ksp->abstol == DSSI_SOLVER_ATOL);
  if (solver->mode != DSSI_SOLVE_CHORD || !solver->ksponly || solver->matrixfree || snes->numbermonitors) DSSI(ts)->tuning.step.deferred = PETSC_FALSE;
  solver->inspected = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The SNES's own method, from the anchor at X, which it moves to the solution */
static PetscErrorCode SolvePlain(TS ts)
{
  TS_DSSI         *dssi   = DSSI(ts);
  SNES             snes   = ts->snes;
  const PetscInt   setups = dssi->setups, lag = snes->lagjacobian;
  PetscObjectState before = 0, after = 0;

  PetscFunctionBegin;
  PetscCall(VecCopy(dssi->equation.X, dssi->equation.fine.X0));
  if (snes->jacobian_pre) PetscCall(PetscObjectStateGet((PetscObject)snes->jacobian_pre, &before));
  snes->reason = SNES_CONVERGED_ITERATING;
  PetscCall(dssi->snessolve(snes));
  PetscCall(TSDSSIMoveAnchor(ts));
  if (snes->jacobian_pre) PetscCall(PetscObjectStateGet((PetscObject)snes->jacobian_pre, &after));
  if (after != before) {
    if (dssi->setups == setups) dssi->setups += lag == 1 ? snes->iter : 1; /* colouring does not pass through our callback */
    PetscCall(TSDSSIJacobianKeep(ts));
    dssi->jacobian.scaled = PETSC_FALSE;
    if (dssi->jacobian.clobbered) dssi->jacobian.shift = 0;
  }
  if (snes->usesksp) dssi->solves += snes->iter;
  dssi->tuning.step.work += dssi->solver.matrixfree ? snes->linear_its : snes->iter;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveLagged(TS ts)
{
  SNES            snes     = ts->snes;
  const PetscInt  maxits   = snes->max_its;
  const PetscReal stol     = snes->stol;
  const PetscBool persists = snes->lagjac_persist;
  PetscBool       kept;
  PetscErrorCode  ierr;

  PetscFunctionBegin;
  PetscCall(TSDSSIJacobianIsKept(ts, &kept));
  /* A huge lag forms the Jacobian at iteration 0 only. Lag -2 would leave the coarse levels of PCMG empty. */
  snes->lagjacobian    = kept ? -1 : 1000000;
  snes->lagjac_persist = PETSC_FALSE;
  snes->max_its        = PetscMin(maxits, LAGGED_MAX_ITERATIONS);
  /* An outdated Jacobian can make a small update of a large error */
  if (stol == DSSI_SNES_RTOL) snes->stol = 100 * PETSC_MACHINE_EPSILON;
  ierr                 = SolvePlain(ts);
  snes->lagjacobian    = 1;
  snes->lagjac_persist = persists;
  snes->max_its        = maxits;
  snes->stol           = stol;
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A failure with a kept Jacobian is not yet one for -snes_error_if_not_converged or -ksp_error_if_not_converged. */
static PetscErrorCode TryKeptJacobian(TS ts)
{
  SNES            snes      = ts->snes;
  const PetscBool sneserror = snes->errorifnotconverged, ksperror = snes->ksp->errorifnotconverged;
  PetscErrorCode  ierr;

  PetscFunctionBegin;
  snes->errorifnotconverged = PETSC_FALSE;
  if (!DSSI(ts)->solver.ksponly) snes->ksp->errorifnotconverged = PETSC_FALSE;
  ierr                           = DSSI(ts)->solver.mode == DSSI_SOLVE_CHORD ? TSDSSIChord(ts) : SolveLagged(ts);
  snes->errorifnotconverged      = sneserror;
  snes->ksp->errorifnotconverged = ksperror;
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Starts again from the state at the start of the step, where the problem is known to be defined */
static PetscErrorCode FallBack(TS ts)
{
  TS_DSSI *dssi = DSSI(ts);

  PetscFunctionBegin;
  PetscCall(PetscInfo(ts, "%s at the first try; trying the SNES's own method\n", SNESConvergedReasons[ts->snes->reason]));
  dssi->tuning.step.struggled = PETSC_TRUE;
  PetscCall(TSDSSIPredictSafely(ts, dssi->equation.substep, dssi->U0));
  PetscCall(SolvePlain(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SNESSolve_DSSI(SNES snes)
{
  PetscContainer handle;
  TS             ts;
  TS_DSSI       *dssi;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)snes, HANDLE, (PetscObject *)&handle));
  PetscCall(PetscContainerGetPointer(handle, (void **)&ts));
  dssi = DSSI(ts);
  if (snes->ops->computeinitialguess) PetscCall(TSDSSIMoveAnchor(ts));
  /* Only now has SNESSetUp() settled the operators */
  if (!dssi->solver.inspected) PetscCall(InspectSolver(ts));
  if (dssi->solver.mode == DSSI_SOLVE_PLAIN) PetscCall(SolvePlain(ts));
  else PetscCall(TryKeptJacobian(ts));
  if (snes->reason < 0 && !dssi->solver.ksponly && !dssi->output && (dssi->solver.mode != DSSI_SOLVE_PLAIN || dssi->tuning.extrapolate)) PetscCall(FallBack(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Lets SNESSolve_DSSI() find the TS. It holds no reference, which would make a cycle. */
static PetscErrorCode AttachHandle(TS ts)
{
  PetscContainer handle;

  PetscFunctionBegin;
  PetscCall(PetscObjectQuery((PetscObject)ts->snes, HANDLE, (PetscObject *)&handle));
  if (!handle) {
    PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &handle));
    PetscCall(PetscObjectCompose((PetscObject)ts->snes, HANDLE, (PetscObject)handle));
    PetscCall(PetscObjectDereference((PetscObject)handle));
  }
  PetscCall(PetscContainerSetPointer(handle, ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves the equation from the consistent triple (X, V, K), which becomes the solution */
PetscErrorCode TSDSSISolve(TS ts, PetscBool *converged)
{
  TS_DSSI       *dssi = DSSI(ts);
  SNES           snes = ts->snes;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  if (!((PetscObject)snes)->type_name) PetscCall(SNESSetType(snes, SNESNEWTONLS));
  PetscCall(AttachHandle(ts));
  /* A guess from SNESSetComputeInitialGuess() overwrites X alone */
  if (snes->ops->computeinitialguess) PetscCall(VecCopy(dssi->equation.X, dssi->equation.fine.X0));
  dssi->snessolve  = snes->ops->solve;
  snes->ops->solve = SNESSolve_DSSI;
  ierr             = SNESSolve(snes, NULL, dssi->equation.X);
  snes->ops->solve = dssi->snessolve;
  PetscCall(ierr);
  *converged = (PetscBool)(snes->reason > 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same, at time t and with K as the anchor's, leaving nothing behind that later steps would feel */
PetscErrorCode TSDSSISolveForOutput(TS ts, PetscReal t, Vec K, PetscBool *converged)
{
  TS_DSSI         *dssi   = DSSI(ts);
  const DSSITuning tuning = dssi->tuning;
  KSP              ksp;
  KSPGuess         guess;
  PetscBool        guesszero;
  PetscErrorCode   ierr;

  PetscFunctionBegin;
  PetscCall(SNESGetKSP(ts->snes, &ksp));
  guess     = ksp->guess;
  guesszero = ksp->guess_zero;

  dssi->equation.t           = t;
  dssi->equation.fine.K      = K;
  dssi->tuning.step.deferred = PETSC_FALSE;
  dssi->output               = PETSC_TRUE;
  ksp->guess                 = NULL;
  ksp->guess_zero            = PETSC_TRUE;
  ierr                       = TSDSSISolve(ts, converged);
  ksp->guess                 = guess;
  ksp->guess_zero            = guesszero;
  dssi->output               = PETSC_FALSE;
  dssi->tuning               = tuning;
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
