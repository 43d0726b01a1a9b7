/* Telling the user why steps fail or go badly, and what to do. */
#include "dssiimpl.h"

/* A weak vibration earns a warning once it has kept the steps this many times shorter than the longest, for so many radians */
#define SHORT_RATIO   30
#define SHORT_RADIANS 100

/* The old values of carried quantities are combinations, which the user's callbacks may not expect. */
static PetscErrorCode ReportCarried(TS ts, SNESConvergedReason solve)
{
  DSSIStep        step      = DSSI(ts)->step;
  MPI_Comm        comm      = PetscObjectComm((PetscObject)ts);
  const PetscBool undefined = (PetscBool)(solve == SNES_DIVERGED_FUNCTION_NANORINF || solve == SNES_DIVERGED_FUNCTION_DOMAIN);

  PetscFunctionBegin;
  PetscCheck(!step->internal.Q || !undefined, comm, PETSC_ERR_NOT_CONVERGED,
             "TSStep has failed due to %s: the material is undefined in the step from time %g. The old internal variables of a sub-step can lie outside the admissible states: clip them in the material routine", TSConvergedReasons[ts->reason],
             (double)ts->ptime);
  PetscCheck(!step->carried[DSSI_TRANSIENT].old || ts->reason != TS_DIVERGED_NONLINEAR_SOLVE, comm, PETSC_ERR_NOT_CONVERGED,
             "TSStep has failed due to DIVERGED_NONLINEAR_SOLVE in the step from time %g. At a steep front a sub-step can ask for a value that the transient variable never takes: use a shorter step, or -%sts_adapt_type basic", (double)ts->ptime,
             TSDSSIPrefix(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After a step has failed for good. It raises an error unless the user has turned that off. */
PetscErrorCode TSDSSIReportFailure(TS ts)
{
  DSSIControl         control = DSSI(ts)->control;
  DSSIStep            step    = DSSI(ts)->step;
  const char         *cause, *option;
  SNESConvergedReason solve;
  PetscBool           adaptive;

  PetscFunctionBegin;
  PetscCall(DSSIControlIsAdaptive(control, &adaptive));
  PetscCall(SNESGetConvergedReason(ts->snes, &solve));
  if (ts->errorifstepfailed) PetscCall(ReportCarried(ts, solve));
  if (!adaptive || ts->reason != TS_DIVERGED_STEP_REJECTED || !ts->errorifstepfailed) PetscFunctionReturn(PETSC_SUCCESS);
  if (step->constrained && !step->method.scheme.first) cause = "These nodes leave constraints unsatisfied: use", option = "-ts_dssi_nodes stiff";
  else if (control->memory.jumps) cause = "An unknown without mass stays off its equation: start from a consistent state, or use", option = "-ts_dssi_rho 0";
  else if (ts->max_reject >= 0 && ts->max_reject < 10) cause = "Too few rejections were allowed: start with a shorter step, or raise", option = DSSI_MAX_REJECT_OPTION;
  else if (solve < 0) cause = "The equations cannot be solved there: check that the residual is defined and continuous, and run with", option = "-snes_test_jacobian";
  else cause = "The solution may blow up or leave its domain there, or the tolerance be below rounding: check the model, loosen the tolerances, or set", option = "-ts_adapt_dt_min";
  SETERRQ(PetscObjectComm((PetscObject)ts), PETSC_ERR_NOT_CONVERGED, "TSStep has failed due to DIVERGED_STEP_REJECTED: the step collapsed to %g at time %g. %s -%s%s", (double)ts->time_step, (double)ts->ptime, cause, TSDSSIPrefix(ts), option + 1);
}

static PetscErrorCode WarnOfConstraints(TS ts)
{
  TS_DSSI *dssi = DSSI(ts);

  PetscFunctionBegin;
  if (dssi->warned || !dssi->step->constrained || dssi->selection.scheme.first) PetscFunctionReturn(PETSC_SUCCESS);
  dssi->warned = PETSC_TRUE;
  PetscCall(PetscFPrintf(PetscObjectComm((PetscObject)ts), PETSC_STDERR, "TSDSSI warning: the Jacobian has zeros on its diagonal, as constraint rows do. These nodes can give wrong multipliers there: use -%sts_dssi_nodes stiff.\n", TSDSSIPrefix(ts)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A weak fast vibration is followed, since it may be one that grows. It shows as an acceleration that varies far faster than the displacement. */
static PetscErrorCode WarnOfShortSteps(TS ts)
{
  TS_DSSI        *dssi = DSSI(ts);
  DSSIStep        step = dssi->step;
  const PetscReal h    = step->last.h;
  PetscReal       size, change;

  PetscFunctionBegin;
  if (dssi->followed < 0 || !step->V) PetscFunctionReturn(PETSC_SUCCESS);
  if (SHORT_RATIO * h >= dssi->control->memory.longest || h <= ts->adapt->dt_min) {
    dssi->followed = 0;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecWAXPY(step->work, -1, step->U0, ts->vec_sol));
  PetscCall(VecNorm(step->work, NORM_2, &change));
  PetscCall(VecNorm(ts->vec_sol, NORM_2, &size));
  dssi->followed = PetscMax(0, dssi->followed + (SHORT_RATIO * change < step->memory.theta * size ? 1 : -1) * step->memory.theta);
  if (dssi->followed < SHORT_RADIANS) PetscFunctionReturn(PETSC_SUCCESS);
  dssi->followed = -1;
  PetscCall(PetscFPrintf(PetscObjectComm((PetscObject)ts), PETSC_STDERR, "TSDSSI warning: a weak fast vibration holds the steps near %.1e. If it does not matter to you, -%sts_adapt_dt_min %.0e damps it and lets them grow.\n", (double)h,
                         TSDSSIPrefix(ts), (double)(SHORT_RATIO * h)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After a step. Each warning is given once. */
PetscErrorCode TSDSSIWarn(TS ts)
{
  PetscFunctionBegin;
  PetscCall(WarnOfConstraints(ts));
  if (DSSI(ts)->step->last.h > 0) PetscCall(WarnOfShortSteps(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}
