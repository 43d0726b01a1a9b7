/* The stepper's own settings, its options and its view. */
#include "dssiimpl.h"

const char *const TSDSSIReuses[]          = {"auto", "step", "none", "TSDSSIReuse", "TS_DSSI_REUSE_", NULL};
const char *const TSDSSILoadCorrections[] = {"auto", "on", "off", "TSDSSILoadCorrection", "TS_DSSI_LOAD_CORRECTION_", NULL};

/*@
  TSDSSISetReuse - Sets how long a Jacobian and its `KSP` set-up are kept

  Logically Collective

  Input Parameters:
+ ts    - the `TS`
- reuse - `TS_DSSI_REUSE_AUTO` (the default), `TS_DSSI_REUSE_STEP` or `TS_DSSI_REUSE_NONE`

  Options Database Key:
. -ts_dssi_reuse <auto,step,none> - the choice

  Level: intermediate

  Note:
  Every solve with a kept Jacobian is checked against the true residual, so the choice changes the cost and not the
  answer. A lag set on the `SNES` takes precedence.

.seealso: `TSDSSI`, `TSDSSIReuse`, `TSDSSIGetReuse()`, `TSDSSIGetCounts()`, `SNESSetLagJacobian()`
@*/
PetscErrorCode TSDSSISetReuse(TS ts, TSDSSIReuse reuse)
{
  PetscBool isdssi;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(ts, reuse, 2);
  PetscCheck((unsigned)reuse <= TS_DSSI_REUSE_NONE, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_OUTOFRANGE, "-ts_dssi_reuse must be auto, step or none, not %d", (int)reuse);
  PetscCall(PetscObjectTypeCompare((PetscObject)ts, TSDSSI, &isdssi));
  if (isdssi) *DSSISolverReuse(DSSI(ts)->solver) = reuse;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSDSSIGetReuse - Gets how long a Jacobian and its `KSP` set-up are kept

  Not Collective

  Input Parameter:
. ts - the `TS`

  Output Parameter:
. reuse - the choice

  Level: intermediate

.seealso: `TSDSSI`, `TSDSSIReuse`, `TSDSSISetReuse()`
@*/
PetscErrorCode TSDSSIGetReuse(TS ts, TSDSSIReuse *reuse)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscAssertPointer(reuse, 2);
  PetscCall(TSDSSICheckType(ts));
  *reuse = *DSSISolverReuse(DSSI(ts)->solver);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSDSSIGetCounts - Gets the numbers of set-ups and of linear solves since step 0

  Not Collective

  Input Parameter:
. ts - the `TS`

  Output Parameters:
+ setups - how often the Jacobian was formed for the `KSP` to set up, or `NULL`
- solves - the linear solves, with those for error estimates, dense output and accelerations, or `NULL`

  Level: intermediate

.seealso: `TSDSSI`, `TSDSSISetReuse()`, `TSGetKSPIterations()`
@*/
PetscErrorCode TSDSSIGetCounts(TS ts, PetscInt *setups, PetscInt *solves)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscCall(TSDSSICheckType(ts));
  DSSISolverGetCounts(DSSI(ts)->solver, setups, solves);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSDSSISetVelocityTolerance - Sets the absolute tolerance of the velocity, for adaptive steps on a second-order system

  Logically Collective

  Input Parameters:
+ ts   - the `TS`
- atol - the tolerance, or `PETSC_DECIDE`

  Options Database Key:
. -ts_dssi_velocity_atol <x> - the tolerance

  Level: intermediate

  Note:
  With `PETSC_DECIDE`, the default, it is the absolute tolerance of the displacement over the time elapsed plus
  30 of the longest steps, so the steps do not depend on the unit of time. The relative tolerance is shared.

.seealso: `TSDSSI`, `TSDSSIGetVelocityTolerance()`, `TSSetTolerances()`
@*/
PetscErrorCode TSDSSISetVelocityTolerance(TS ts, PetscReal atol)
{
  PetscBool isdssi;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscCheck(atol >= 0 || atol == (PetscReal)PETSC_DECIDE, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_OUTOFRANGE, "-ts_dssi_velocity_atol must be at least 0, or PETSC_DECIDE, not %g", (double)atol);
  PetscValidLogicalCollectiveReal(ts, atol, 2);
  PetscCall(PetscObjectTypeCompare((PetscObject)ts, TSDSSI, &isdssi));
  if (isdssi) DSSI(ts)->control->vatol = atol;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSDSSIGetVelocityTolerance - Gets the absolute tolerance of the velocity

  Not Collective

  Input Parameter:
. ts - the `TS`

  Output Parameter:
. atol - the tolerance, or `PETSC_DECIDE`

  Level: intermediate

.seealso: `TSDSSI`, `TSDSSISetVelocityTolerance()`
@*/
PetscErrorCode TSDSSIGetVelocityTolerance(TS ts, PetscReal *atol)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscAssertPointer(atol, 2);
  PetscCall(TSDSSICheckType(ts));
  *atol = DSSI(ts)->control->vatol;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSDSSISetLoadCorrection - Sets whether the sub-steps see the load over the whole step, and not at their own instants alone

  Logically Collective

  Input Parameters:
+ ts         - the `TS`
- correction - `TS_DSSI_LOAD_CORRECTION_AUTO` (the default), `TS_DSSI_LOAD_CORRECTION_ON` or `TS_DSSI_LOAD_CORRECTION_OFF`

  Options Database Key:
. -ts_dssi_load_correction <auto,on,off> - the choice

  Level: intermediate

  Notes:
  Without it, moving boundaries and driven stiff unknowns converge at order 2, and their velocities at order 1. It takes s + 1 residuals
  in a step, at times inside it, and no solves; while the load is constant it takes 2.

  It is right only if time enters the residual additively. The default checks that, with 2 more residuals, and stops correcting for the
  rest of the run if the check fails. It also pauses while the correction is small beside the time error, or the load too rough for the step.

.seealso: `TSDSSI`, `TSDSSILoadCorrection`, `TSDSSIGetLoadCorrection()`
@*/
PetscErrorCode TSDSSISetLoadCorrection(TS ts, TSDSSILoadCorrection correction)
{
  PetscBool isdssi;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscValidLogicalCollectiveEnum(ts, correction, 2);
  PetscCheck((unsigned)correction <= TS_DSSI_LOAD_CORRECTION_OFF, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_OUTOFRANGE, "-ts_dssi_load_correction must be auto, on or off, not %d", (int)correction);
  PetscCall(PetscObjectTypeCompare((PetscObject)ts, TSDSSI, &isdssi));
  if (isdssi) DSSI(ts)->step->loads.choice = correction;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSDSSIGetLoadCorrection - Gets whether the sub-steps are to see the load over the whole step

  Not Collective

  Input Parameter:
. ts - the `TS`

  Output Parameter:
. correction - the choice; `TSView()` shows what came of it

  Level: intermediate

.seealso: `TSDSSI`, `TSDSSILoadCorrection`, `TSDSSISetLoadCorrection()`
@*/
PetscErrorCode TSDSSIGetLoadCorrection(TS ts, TSDSSILoadCorrection *correction)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscAssertPointer(correction, 2);
  PetscCall(TSDSSICheckType(ts));
  *correction = DSSI(ts)->step->loads.choice;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSSetFromOptions_DSSI(TS ts, DSSIOptionItems PetscOptionsObject)
{
  TS_DSSI  *dssi  = DSSI(ts);
  PetscReal vatol = dssi->control->vatol;

  PetscFunctionBegin;
  PetscOptionsHeadBegin(PetscOptionsObject, "DSSI ODE solver options");
  PetscCall(TSDSSISelectionSetFromOptions(ts, PetscOptionsObject));
  PetscCall(PetscOptionsEnum("-ts_dssi_reuse", "How long a Jacobian and its set-up are kept", "TSDSSISetReuse", TSDSSIReuses, (PetscEnum)*DSSISolverReuse(dssi->solver), (PetscEnum *)DSSISolverReuse(dssi->solver), NULL));
  PetscCall(PetscOptionsEnum("-ts_dssi_load_correction", "Whether sub-steps see the load over the whole step", "TSDSSISetLoadCorrection", TSDSSILoadCorrections, (PetscEnum)dssi->step->loads.choice, (PetscEnum *)&dssi->step->loads.choice, NULL));
  PetscCall(PetscOptionsReal("-ts_dssi_velocity_atol", "Absolute tolerance of the velocity (-1: follow -ts_atol)", "TSDSSISetVelocityTolerance", vatol, &vatol, NULL));
  PetscCall(TSDSSISetVelocityTolerance(ts, vatol));
  PetscCall(TSDSSIFilesSetFromOptions(ts, PetscOptionsObject));
  PetscOptionsHeadEnd();
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define CHOICES   16 /* the last integer holds two choices, the second of which is 0 in older files */
#define NINTEGERS 6
#define NREALS    (2 + DSSI_MAX_S)

static PetscErrorCode ViewBinary(TS ts, PetscViewer viewer)
{
  const DSSISpec *spec                = &DSSI(ts)->selection.spec;
  const PetscInt  integers[NINTEGERS] = {spec->s, spec->member, spec->nodes, spec->source, spec->ngamma, (PetscInt)*DSSISolverReuse(DSSI(ts)->solver) + CHOICES * (PetscInt)DSSI(ts)->step->loads.choice};
  PetscReal       reals[NREALS]       = {spec->rho, DSSI(ts)->control->vatol};
  TSAdapt         adapt;

  PetscFunctionBegin;
  PetscCall(PetscArraycpy(reals + 2, spec->gamma, DSSI_MAX_S));
  PetscCall(PetscViewerBinaryWrite(viewer, integers, NINTEGERS, PETSC_INT));
  PetscCall(PetscViewerBinaryWrite(viewer, reals, NREALS, PETSC_REAL));
  /* TSView() writes the adaptor only if there is one, and TSLoad_DSSI() cannot tell */
  PetscCall(TSGetAdapt(ts, &adapt));
  if (!((PetscObject)adapt)->type_name) PetscCall(TSAdaptSetType(adapt, TSADAPTNONE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSLoad_DSSI(TS ts, PetscViewer viewer)
{
  DSSISpec *spec = &DSSI(ts)->selection.spec;
  PetscInt  integers[NINTEGERS];
  PetscReal reals[NREALS];
  TSAdapt   adapt;

  PetscFunctionBegin;
  PetscCall(PetscViewerBinaryRead(viewer, integers, NINTEGERS, NULL, PETSC_INT));
  PetscCall(PetscViewerBinaryRead(viewer, reals, NREALS, NULL, PETSC_REAL));
  *spec = (DSSISpec){.s = integers[0], .member = (TSDSSIMember)integers[1], .nodes = (TSDSSINodes)integers[2], .source = (DSSISource)integers[3], .ngamma = integers[4], .rho = reals[0]};
  PetscCall(PetscArraycpy(spec->gamma, reals + 2, DSSI_MAX_S));
  DSSI(ts)->selection.current = PETSC_FALSE;
  PetscCall(TSDSSISetReuse(ts, (TSDSSIReuse)(integers[5] % CHOICES)));
  PetscCall(TSDSSISetLoadCorrection(ts, (TSDSSILoadCorrection)(integers[5] / CHOICES)));
  PetscCall(TSDSSISetVelocityTolerance(ts, reals[1]));
  PetscCall(TSGetAdapt(ts, &adapt));
  PetscCall(TSAdaptLoad(adapt, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSView_DSSI(TS ts, PetscViewer viewer)
{
  TS_DSSI  *dssi = DSSI(ts);
  PetscBool isascii, isbinary;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERASCII, &isascii));
  PetscCall(PetscObjectTypeCompare((PetscObject)viewer, PETSCVIEWERBINARY, &isbinary));
  if (isbinary) PetscCall(ViewBinary(ts, viewer));
  if (!isascii) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSDSSISelectionView(ts, viewer));
  PetscCall(DSSISolverView(dssi->solver, viewer));
  PetscCall(DSSIStepView(dssi->step, viewer));
  PetscCall(DSSIControlView(dssi->control, viewer));
  PetscCall(DSSIOutputView(dssi->output, viewer));
  PetscCall(DSSIAdjointView(DSSI(ts)->adjoint, viewer));
  PetscCall(DSSIFilesView(dssi->files, viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
