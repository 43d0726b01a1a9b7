/*
  TSDSSI: the life cycle and the table of operations.

  Method: singly diagonally implicit Runge-Kutta schemes with s sub-steps, applied directly to first- and
  second-order systems. docs/method.md describes them, and docs/design.md the way through these files.

  Reference: J. Li, Y. Liu, K. Chen, H. Li and K. Yu, Order elevation of directly self-starting sub-step implicit
  integrators for transient dynamics.
*/
#include "dssiimpl.h"

PetscErrorCode TSDSSICheckType(TS ts)
{
  PetscBool isdssi;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ts, TSDSSI, &isdssi));
  PetscCheck(isdssi, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_WRONG, "This needs a TS of type dssi: call TSSetType(ts, TSDSSI) or use -ts_type dssi");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSDSSIGetSelection(TS ts, DSSISelection **selection)
{
  PetscFunctionBegin;
  PetscCall(TSDSSICheckType(ts));
  *selection = &DSSI(ts)->selection;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Drops all that was learnt from earlier steps */
PetscErrorCode TSDSSIForget(TS ts)
{
  TS_DSSI *dssi = DSSI(ts);

  PetscFunctionBegin;
  PetscCall(PetscMemzero(&dssi->tuning, sizeof(dssi->tuning)));
  dssi->last.h = dssi->previous.h = 0;
  dssi->weights.ratio             = -1;
  dssi->weights.theta             = 0;
  dssi->jacobian.shift            = 0;
  dssi->estimator.motion          = 0;
  dssi->estimator.nerrors         = 0;
  dssi->dense.valid               = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FreeVectors(TS ts)
{
  TS_DSSI *dssi = DSSI(ts);

  PetscFunctionBegin;
  PetscCall(VecDestroy(&dssi->U0));
  PetscCall(VecDestroy(&dssi->V0));
  PetscCall(VecDestroy(&dssi->equation.X));
  PetscCall(VecDestroy(&dssi->jacobian.scale));
  PetscCall(VecDestroyVecs(dssi->scheme.s, &dssi->last.K));
  PetscCall(VecDestroyVecs(dssi->scheme.s, &dssi->previous.K));
  PetscCall(VecDestroyVecs(dssi->scheme.s, &dssi->stages));
  PetscCall(VecDestroyVecs(DSSI_ESTIMATOR_VECS, &dssi->estimator.work));
  PetscCall(VecDestroyVecs(dssi->dense.nwork, &dssi->dense.work));
  PetscCall(VecDestroyVecs(2, &dssi->trials));
  dssi->equation.fine.K = NULL;
  dssi->jacobian.scaled = PETSC_FALSE;
  dssi->order           = 0;
  PetscCall(TSDSSIForget(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AllocateVectors(TS ts, const DSSIScheme *scheme, PetscInt order)
{
  TS_DSSI *dssi = DSSI(ts);

  PetscFunctionBegin;
  PetscCall(FreeVectors(ts));
  dssi->scheme = *scheme;
  dssi->order  = order;
  PetscCall(DSSIWeightsSetUp(scheme, &dssi->weights));
  PetscCall(VecDuplicate(ts->vec_sol, &dssi->U0));
  if (order == 2) PetscCall(VecDuplicate(ts->vec_sol, &dssi->V0));
  PetscCall(VecDuplicate(ts->vec_sol, &dssi->equation.X));
  PetscCall(VecDuplicate(ts->vec_sol, &dssi->jacobian.scale));
  PetscCall(VecDuplicateVecs(ts->vec_sol, scheme->s, &dssi->last.K));
  PetscCall(VecDuplicateVecs(ts->vec_sol, scheme->s, &dssi->previous.K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Monitor(TS ts, PetscInt step, PetscReal t, Vec U, void *ctx)
{
  PetscFunctionBegin;
  PetscCall(TSDSSIOutputWrite(ts));
  /* TSSolve() is about to interpolate u alone, and before PETSc 3.20 it crashes there unless it was given a vector. We go first. */
  if (ts->reason > 0 && ts->exact_final_time == TS_EXACTFINALTIME_INTERPOLATE && ts->ptime > ts->max_time && DSSI(ts)->last.h > 0 && DSSI(ts)->last.t <= ts->max_time) {
    PetscCall(TSDSSIEditSolution(ts, TSDSSIReturnToFinalTime));
    PetscCall(TSMonitor(ts, -1, ts->ptime, ts->vec_sol));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs a function that changes the solution, even under TSMonitor()'s read lock */
PetscErrorCode TSDSSIEditSolution(TS ts, PetscErrorCode (*edit)(TS))
{
  PetscInt       locks;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(VecLockGet(ts->vec_sol, &locks));
  if (locks > 0) PetscCall(VecLockReadPop(ts->vec_sol));
  ierr = edit(ts);
  if (locks > 0) PetscCall(VecLockReadPush(ts->vec_sol));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void MoveMonitor(TS ts, PetscInt from, PetscInt to)
{
  ts->monitor[to]        = ts->monitor[from];
  ts->monitordestroy[to] = ts->monitordestroy[from];
  ts->monitorcontext[to] = ts->monitorcontext[from];
}

static void RemoveMonitor(TS ts)
{
  PetscInt n = 0;

  for (PetscInt i = 0; i < ts->numbermonitors; i++)
    if (ts->monitor[i] != Monitor) MoveMonitor(ts, i, n++);
  ts->numbermonitors = n;
}

/* Neither TS2SetSolution() nor a new scheme makes TSSetUp() run again, so every step looks. It allocates only after a change. */
PetscErrorCode TSDSSIPrepare(TS ts)
{
  TS_DSSI          *dssi  = DSSI(ts);
  const PetscInt    order = ts->vec_dot ? 2 : 1;
  const DSSIScheme *scheme;
  PetscBool         same, adaptive;

  PetscFunctionBegin;
  PetscCall(TSDSSIGetScheme(ts, &scheme));
  PetscCall(TSDSSICheckProblem(ts));
  PetscCall(PetscArraycmp(scheme->c, dssi->scheme.c, scheme->s, &same));
  if (order != dssi->order || ts->dm != dssi->equation.fine.dm) PetscCall(TSDSSILevelsReset(ts));
  if (order != dssi->order || scheme->s != dssi->scheme.s || !same) PetscCall(AllocateVectors(ts, scheme, order));
  if (!dssi->equation.fine.dm) PetscCall(TSDSSILevelsSetUp(ts));
  if (ts->poststage && !dssi->stages) PetscCall(VecDuplicateVecs(ts->vec_sol, scheme->s, &dssi->stages));
  PetscCall(TSDSSIIsAdaptive(ts, &adaptive));
  if (adaptive && !dssi->estimator.work) PetscCall(VecDuplicateVecs(ts->vec_sol, DSSI_ESTIMATOR_VECS, &dssi->estimator.work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Ours comes last, so that it sees the end of TSSolve()'s loop after the user's have. */
static PetscErrorCode PlaceMonitor(TS ts)
{
  PetscFunctionBegin;
  RemoveMonitor(ts);
  PetscCheck(ts->numbermonitors < MAXTSMONITORS, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_OUTOFRANGE, "TSDSSI needs one of the %d monitor slots: set fewer monitors", MAXTSMONITORS);
  PetscCall(TSMonitorSet(ts, Monitor, NULL, NULL));
  if (!TSDSSIOutputRestarts(ts)) PetscFunctionReturn(PETSC_SUCCESS);
  /* Except before a restart, when theirs must see the restored state */
  for (PetscInt i = ts->numbermonitors - 1; i > 0; i--) MoveMonitor(ts, i - 1, i);
  ts->monitor[0]        = Monitor;
  ts->monitordestroy[0] = NULL;
  ts->monitorcontext[0] = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSSetUp_DSSI(TS ts)
{
  PetscFunctionBegin;
  PetscCall(TSGetSNES(ts, &ts->snes));
  PetscCall(TSGetDM(ts, &ts->dm));
  PetscCall(TSDSSIPrepare(ts));
  PetscCall(PlaceMonitor(ts));
  PetscCall(TSDSSIOutputSetUp(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Step(TS ts)
{
  PetscFunctionBegin;
  PetscCall(TSDSSIPrepare(ts));
  /* A program that calls TSStep() itself may run no monitors */
  PetscCall(TSDSSIOutputWrite(ts));
  PetscCall(PlaceMonitor(ts));
  PetscCall(TSStep_DSSI(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSReset_DSSI(TS ts)
{
  TS_DSSI *dssi = DSSI(ts);

  PetscFunctionBegin;
  PetscCall(TSDSSILevelsReset(ts));
  PetscCall(FreeVectors(ts));
  PetscCall(MatDestroy(&dssi->jacobian.mass));
  dssi->jacobian.clobbered = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TSDestroy_DSSI(TS ts)
{
  PetscFunctionBegin;
  PetscCall(TSReset_DSSI(ts));
  PetscCall(TSDSSIOutputDestroy(ts));
  RemoveMonitor(ts);
  PetscCall(PetscFree(ts->data));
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

static PetscErrorCode RefuseSensitivities(TS ts)
{
  PetscFunctionBegin;
  SETERRQ(PetscObjectComm((PetscObject)ts), PETSC_ERR_SUP, "TSDSSI supports neither adjoint nor forward sensitivities nor cost integrals: use -ts_type theta or arkimex on the first-order form");
}

/*MC
  TSDSSI - Directly self-starting sub-step implicit integrators, of order 1 to 8, with tunable high-frequency dissipation

  Options Database Keys:
+ -ts_dssi_s <4>                         - number of sub-steps
. -ts_dssi_rho <0.5>                     - spectral radius at infinite frequency
. -ts_dssi_member <dissipative>          - see `TSDSSIMember`
. -ts_dssi_nodes <balanced>              - see `TSDSSINodes`
. -ts_dssi_gamma1 <x>                    - first node, instead of a radius
. -ts_dssi_gamma <g1,...,gs>             - all nodes
. -ts_dssi_reuse <auto>                  - see `TSDSSIReuse`
. -ts_dssi_velocity_atol <x>             - absolute tolerance of the velocity for adaptive steps
. -ts_dssi_monitor_hdf5 <file>           - write a time series
. -ts_dssi_checkpoint <file>             - write checkpoints
- -ts_dssi_restart <file>                - start from a checkpoint

  Level: beginner

  Notes:
  The problem is of second order exactly when it has a velocity, from `TS2SetSolution()`. No initial acceleration is
  needed, the mass matrix is never inverted, and all sub-steps solve with the same matrix.

  The paper's nodes and the elevated members evaluate the problem at times outside the step; `TSView()` shows the range.

.seealso: `TS`, `TSSetType()`, `TSDSSIRegister()`, `TSDSSISetSubSteps()`, `TSDSSISetRadius()`, `TSDSSIInterpolate()`, `TSDSSIGetAcceleration()`, `TSALPHA2`
M*/
PetscErrorCode TSCreate_DSSI(TS ts)
{
  TS_DSSI *dssi;

  PetscFunctionBegin;
  PetscCall(PetscNew(&dssi));
  PetscCall(DSSISelectionInitialize(&dssi->selection));
  dssi->reuse           = TS_DSSI_REUSE_AUTO;
  dssi->estimator.vatol = PETSC_DECIDE;

  ts->data               = dssi;
  ts->usessnes           = PETSC_TRUE;
  ts->stifflyaccurate    = PETSC_FALSE;
  ts->default_adapt_type = TSADAPTNONE;

  ts->ops->setup           = TSSetUp_DSSI;
  ts->ops->step            = Step;
  ts->ops->reset           = TSReset_DSSI;
  ts->ops->destroy         = TSDestroy_DSSI;
  ts->ops->setfromoptions  = TSSetFromOptions_DSSI;
  ts->ops->view            = TSView_DSSI;
  ts->ops->load            = TSLoad_DSSI;
  ts->ops->snesfunction    = SNESTSFormFunction_DSSI;
  ts->ops->snesjacobian    = SNESTSFormJacobian_DSSI;
  ts->ops->rollback        = TSRollBack_DSSI;
  ts->ops->interpolate     = TSInterpolate_DSSI;
  ts->ops->evaluatewlte    = TSEvaluateWLTE_DSSI;
  ts->ops->getstages       = TSGetStages_DSSI;
  ts->ops->linearstability = TSComputeLinearStability_DSSI;
  ts->ops->adjointsetup    = RefuseSensitivities;
  ts->ops->forwardsetup    = RefuseSensitivities;
  ts->ops->forwardintegral = RefuseSensitivities;
#if defined(DSSI_HAVE_TSRESIZE)
  ts->ops->resizeregister = TSResizeRegister_DSSI;
#endif
  PetscFunctionReturn(PETSC_SUCCESS);
}
