/*
  TSDSSI: the life cycle and the table of operations.

  Method: singly diagonally implicit Runge-Kutta schemes with s sub-steps, applied directly to first- and
  second-order systems. docs/method.md describes them, and docs/design.md the way through these files.

  Reference: J. Li, Y. Liu, K. Chen, H. Li and K. Yu, Order elevation of directly self-starting sub-step implicit
  integrators for transient dynamics.
*/
#include "dssiimpl.h"

static PetscErrorCode TSSetUp_DSSI(TS ts)
{
  PetscFunctionBegin;
  PetscCall(TSGetSNES(ts, &ts->snes));
  PetscCall(TSGetDM(ts, &ts->dm));
  PetscCall(TSDSSIPrepare(ts));
  PetscCall(DSSIFilesSetUp(DSSI(ts)->files));
  PetscCall(TSDSSIPlaceMonitor(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSReset_DSSI(TS ts)
{
  TS_DSSI *dssi = DSSI(ts);

  PetscFunctionBegin;
  PetscCall(DSSIFilesReset(dssi->files));
  PetscCall(VecDestroy(&dssi->storage.packed));
  PetscCall(DSSIAdjointReset(dssi->adjoint));
  PetscCall(DSSIOutputReset(dssi->output));
  PetscCall(DSSIControlReset(dssi->control));
  PetscCall(DSSIStepReset(dssi->step));
  PetscCall(DSSISolverReset(dssi->solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSDestroy_DSSI(TS ts)
{
  TS_DSSI *dssi = DSSI(ts);

  PetscFunctionBegin;
  TSDSSIRemoveMonitor(ts);
  PetscCall(VecDestroy(&dssi->storage.packed));
  PetscCall(DSSIFilesDestroy(&dssi->files));
  PetscCall(DSSIAdjointDestroy(&dssi->adjoint));
  PetscCall(DSSIOutputDestroy(&dssi->output));
  PetscCall(DSSIControlDestroy(&dssi->control));
  PetscCall(DSSIStepDestroy(&dssi->step));
  PetscCall(DSSISolverDestroy(&dssi->solver));
  PetscCall(PetscFree(ts->data));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SNESTSFormFunction_DSSI(SNES snes, Vec X, Vec F, TS ts)
{
  return DSSISolverFormFunction(DSSI(ts)->solver, snes, X, F);
}

static PetscErrorCode SNESTSFormJacobian_DSSI(SNES snes, Vec X, Mat J, Mat P, TS ts)
{
  return DSSISolverFormJacobian(DSSI(ts)->solver, snes, X, J, P);
}

static PetscErrorCode TSRollBack_DSSI(TS ts)
{
  PetscFunctionBegin;
  PetscCall(DSSIStepRollBack(DSSI(ts)->step));
  PetscCall(DSSIAdjointRollBack(DSSI(ts)->adjoint));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSEvaluateWLTE_DSSI(TS ts, NormType type, PetscInt *order, PetscReal *wlte)
{
  PetscFunctionBegin;
  PetscCall(DSSIControlGetError(DSSI(ts)->control, type, order, wlte));
  DSSIStepReleaseInternal(DSSI(ts)->step);
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if defined(DSSI_HAVE_TSRESIZE)
static PetscErrorCode TSResizeRegister_DSSI(TS ts, PetscBool save)
{
  const char name[] = "ts:dssi:velocity";

  PetscFunctionBegin;
  if (!save) {
    PetscCall(VecDestroy(&ts->vec_dot));
    PetscCall(TSResizeRetrieveVec(ts, name, &ts->vec_dot));
    PetscCall(PetscObjectReference((PetscObject)ts->vec_dot));
  } else if (ts->vec_dot) PetscCall(TSResizeRegisterVec(ts, name, ts->vec_dot));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif

static PetscErrorCode TSAdjointStep_DSSI(TS ts)
{
  return DSSIAdjointStepBack(DSSI(ts)->adjoint);
}

static PetscErrorCode TSAdjointIntegral_DSSI(TS ts)
{
  return DSSIAdjointIntegrate(DSSI(ts)->adjoint, PETSC_TRUE);
}

static PetscErrorCode TSAdjointReset_DSSI(TS ts)
{
  PetscFunctionBegin;
  PetscCall(DSSIAdjointSetVelocityGradients(DSSI(ts)->adjoint, 0, NULL));
  PetscCall(DSSIAdjointFreeWork(DSSI(ts)->adjoint));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSForwardStep_DSSI(TS ts)
{
  return DSSIAdjointStepForward(DSSI(ts)->adjoint);
}

/* Only Hessian-vector products would need them */
static PetscErrorCode TSForwardGetStages_DSSI(TS ts, PetscInt *n, Mat **S)
{
  if (n) *n = 0;
  if (S) *S = NULL;
  return PETSC_SUCCESS;
}

static PetscErrorCode TSForwardIntegral_DSSI(TS ts)
{
  return DSSIAdjointIntegrate(DSSI(ts)->adjoint, PETSC_FALSE);
}

static PetscErrorCode TSForwardReset_DSSI(TS ts)
{
  return MatDestroy(&DSSI(ts)->adjoint->sensitivity);
}

/*MC
  TSDSSI - Directly self-starting sub-step implicit integrators, of order 1 to 8, with tunable high-frequency dissipation

  Options Database Keys:
+ -ts_dssi_s <4>                         - number of sub-steps: 1 to 6, or 8; 16 or 24 for long steps
. -ts_dssi_rho <0.5>                     - spectral radius at infinite frequency
. -ts_dssi_member <dissipative>          - see `TSDSSIMember`
. -ts_dssi_nodes <balanced>              - see `TSDSSINodes`
. -ts_dssi_gamma1 <x>                    - first node, instead of a radius
. -ts_dssi_gamma <g1,...,gs>             - all nodes
. -ts_dssi_reuse <auto>                  - see `TSDSSIReuse`
. -ts_dssi_load_correction <auto>        - see `TSDSSILoadCorrection`
. -ts_dssi_velocity_atol <x>             - absolute tolerance of the velocity for adaptive steps
. -ts_dssi_monitor_hdf5 <file>           - write a time series
. -ts_dssi_monitor_vtk <file.pvd>        - write an animation
. -ts_dssi_checkpoint <file>             - write checkpoints
. -ts_dssi_restart <file>                - start from a checkpoint
- -ts_dssi_restart_if_present <file>     - the same, or afresh if there is none

  Level: beginner

  Notes:
  The problem is of second order exactly when it has a velocity, from `TS2SetSolution()`. No initial acceleration is
  needed, the mass matrix is never inverted, and all sub-steps solve with the same matrix.

  The paper's nodes and the elevated members evaluate the problem at times outside the step; `TSView()` shows the range.

.seealso: `TS`, `TSSetType()`, `TSDSSIRegister()`, `TSDSSISetSubSteps()`, `TSDSSISetRadius()`, `TSDSSIInterpolate()`, `TSDSSIGetAcceleration()`, `TSDSSISetInternalVariables()`, `TSALPHA2`
M*/
PetscErrorCode TSCreate_DSSI(TS ts)
{
  TS_DSSI *dssi;

  PetscFunctionBegin;
  PetscCall(PetscNew(&dssi));
  PetscCall(DSSISelectionInitialize(&dssi->selection));
  PetscCall(DSSISolverCreate(ts, &dssi->solver));
  PetscCall(DSSIStepCreate(ts, dssi->solver, &dssi->step));
  PetscCall(DSSIControlCreate(dssi->step, &dssi->control));
  PetscCall(DSSIOutputCreate(dssi->step, &dssi->output));
  PetscCall(DSSIAdjointCreate(dssi->output, &dssi->adjoint));
  PetscCall(DSSIFilesCreate(&dssi->selection, dssi->control, dssi->adjoint, &dssi->files));

  ts->data               = dssi;
  ts->usessnes           = PETSC_TRUE;
  ts->stifflyaccurate    = PETSC_FALSE;
  ts->default_adapt_type = TSADAPTNONE;

  ts->ops->setup            = TSSetUp_DSSI;
  ts->ops->step             = TSStep_DSSI;
  ts->ops->reset            = TSReset_DSSI;
  ts->ops->destroy          = TSDestroy_DSSI;
  ts->ops->setfromoptions   = TSSetFromOptions_DSSI;
  ts->ops->view             = TSView_DSSI;
  ts->ops->load             = TSLoad_DSSI;
  ts->ops->snesfunction     = SNESTSFormFunction_DSSI;
  ts->ops->snesjacobian     = SNESTSFormJacobian_DSSI;
  ts->ops->rollback         = TSRollBack_DSSI;
  ts->ops->interpolate      = TSInterpolate_DSSI;
  ts->ops->evaluatewlte     = TSEvaluateWLTE_DSSI;
  ts->ops->getstages        = TSGetStages_DSSI;
  ts->ops->linearstability  = TSComputeLinearStability_DSSI;
  ts->ops->adjointstep      = TSAdjointStep_DSSI;
  ts->ops->adjointintegral  = TSAdjointIntegral_DSSI;
  ts->ops->adjointreset     = TSAdjointReset_DSSI;
  ts->ops->forwardstep      = TSForwardStep_DSSI;
  ts->ops->forwardintegral  = TSForwardIntegral_DSSI;
  ts->ops->forwardgetstages = TSForwardGetStages_DSSI;
  ts->ops->forwardreset     = TSForwardReset_DSSI;
#if defined(DSSI_HAVE_TSRESIZE)
  ts->ops->resizeregister = TSResizeRegister_DSSI;
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}
