/* Which files are read and written: the public functions, the options and the view. */
#include "io.h"

static const struct _n_DSSIOutput defaults = {.series = {.interval = 1, .due = PETSC_MIN_REAL}, .checkpoint = {.interval = 1}};

static const struct _n_DSSIOutput *Settings(TS ts)
{
  return DSSI(ts)->files ? DSSI(ts)->files : &defaults;
}

/* For a setter: files is NULL if there is nothing to set. */
static PetscErrorCode Edit(TS ts, const char option[], const char name[], DSSIOutput *files)
{
  MPI_Comm  comm = PetscObjectComm((PetscObject)ts);
  PetscBool isdssi;

  PetscFunctionBegin;
  *files = NULL;
  PetscCall(PetscObjectTypeCompare((PetscObject)ts, TSDSSI, &isdssi));
  if (!isdssi) PetscFunctionReturn(PETSC_SUCCESS);
  if (name) {
    const struct _n_DSSIOutput *now      = Settings(ts);
    const PetscBool             series   = (PetscBool)!strcmp(option, "-ts_dssi_monitor_hdf5");
    const char *const           others[] = {series ? now->checkpoint.name : now->series.name, series ? now->restart.name : NULL};

    PetscCheck(PetscDefined(HAVE_HDF5), comm, PETSC_ERR_SUP_SYS, "%s needs HDF5, which this PETSc lacks: configure PETSc with --download-hdf5 and rebuild TSDSSI", option);
    PetscCheck(name[0] && strlen(name) < PETSC_MAX_PATH_LEN, comm, PETSC_ERR_ARG_WRONG, "%s needs a file name", option);
    for (PetscInt i = 0; i < 2; i++) PetscCheck(!others[i] || strcmp(others[i], name) != 0, comm, PETSC_ERR_ARG_INCOMP, "%s %s: a series and a checkpoint cannot share a file, so name another", option, name);
  }
  if (!DSSI(ts)->files) {
    PetscCall(PetscNew(&DSSI(ts)->files));
    *DSSI(ts)->files = defaults;
  }
  *files = DSSI(ts)->files;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetName(char **stored, const char name[], PetscBool *changed)
{
  char     *copy;
  PetscBool same;

  PetscFunctionBegin;
  PetscCall(PetscStrcmp(*stored, name, &same));
  if (changed) *changed = (PetscBool)!same;
  PetscCall(PetscStrallocpy(name, &copy));
  PetscCall(PetscFree(*stored));
  *stored = copy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  TSDSSISetMonitorHDF5 - Writes the solution over time to an HDF5 file

  Collective

  Input Parameters:
+ ts           - the `TS`
. filename     - the file, or `NULL` to stop
. interval     - write every so many steps; 1 when `dt` is positive
. dt           - if positive, write at multiples of this time instead, through dense output
- acceleration - whether to write the result of `TSDSSIGetAcceleration()` too

  Options Database Keys:
+ -ts_dssi_monitor_hdf5 <file>         - the file
. -ts_dssi_monitor_hdf5_interval <1>   - the interval in steps
. -ts_dssi_monitor_hdf5_dt <0>         - the interval in time
- -ts_dssi_monitor_hdf5_acceleration   - add the dataset /a

  Level: intermediate

  Note:
  The datasets are /time, /u and, for a second-order system, /v. The first row is the initial state. A new run replaces
  the file; a restarted one continues it.

.seealso: `TSDSSI`, `TSDSSIGetMonitorHDF5()`, `TSDSSISetCheckpoint()`
@*/
PetscErrorCode TSDSSISetMonitorHDF5(TS ts, const char filename[], PetscInt interval, PetscReal dt, PetscBool acceleration)
{
  DSSIOutput files;
  PetscBool  changed;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscValidLogicalCollectiveInt(ts, interval, 3);
  PetscValidLogicalCollectiveBool(ts, acceleration, 5);
  PetscCheck(interval >= 1, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_OUTOFRANGE, "-ts_dssi_monitor_hdf5_interval must be at least 1, not %" PetscInt_FMT, interval);
  PetscCheck(dt >= 0 && !PetscIsInfReal(dt), PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_OUTOFRANGE, "-ts_dssi_monitor_hdf5_dt must be positive, or 0 to write by steps, not %g", (double)dt);
  PetscCheck(interval == 1 || dt == 0, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_INCOMP, "-ts_dssi_monitor_hdf5_interval and -ts_dssi_monitor_hdf5_dt contradict each other: give one");
  PetscCall(Edit(ts, "-ts_dssi_monitor_hdf5", filename, &files));
  if (!files) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSDSSISeriesClose(ts));
  PetscCall(SetName(&files->series.name, filename, &changed));
  if (changed && !files->restart.pending) files->series.continues = PETSC_FALSE;
  files->series.interval     = interval;
  files->series.dt           = dt;
  files->series.acceleration = acceleration;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  TSDSSIGetMonitorHDF5 - Gets the settings of the HDF5 time series

  Not Collective

  Input Parameter:
. ts - the `TS`

  Output Parameters:
+ filename     - the file, which is `NULL` if there is none
. interval     - the interval in steps
. dt           - the interval in time, or 0
- acceleration - whether the acceleration is written

  Level: intermediate

  Note:
  Pass `NULL` for any that is not needed.

.seealso: `TSDSSI`, `TSDSSISetMonitorHDF5()`
@*/
PetscErrorCode TSDSSIGetMonitorHDF5(TS ts, const char *filename[], PetscInt *interval, PetscReal *dt, PetscBool *acceleration)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscCall(TSDSSICheckType(ts));
  if (filename) *filename = Settings(ts)->series.name;
  if (interval) *interval = Settings(ts)->series.interval;
  if (dt) *dt = Settings(ts)->series.dt;
  if (acceleration) *acceleration = Settings(ts)->series.acceleration;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  TSDSSISetCheckpoint - Keeps in an HDF5 file all that is needed to continue the run

  Collective

  Input Parameters:
+ ts       - the `TS`
. filename - the file, or `NULL` to stop
- interval - write after each step whose number is a multiple of this

  Options Database Keys:
+ -ts_dssi_checkpoint <file>        - the file
- -ts_dssi_checkpoint_interval <1>  - the interval

  Level: intermediate

  Note:
  Each checkpoint replaces the one before only once it is whole. Until then it has the name `filename`.tmp.

.seealso: `TSDSSI`, `TSDSSIGetCheckpoint()`, `TSDSSISetRestart()`
@*/
PetscErrorCode TSDSSISetCheckpoint(TS ts, const char filename[], PetscInt interval)
{
  DSSIOutput files;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscValidLogicalCollectiveInt(ts, interval, 3);
  PetscCheck(interval >= 1, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_OUTOFRANGE, "-ts_dssi_checkpoint_interval must be at least 1, not %" PetscInt_FMT, interval);
  PetscCall(Edit(ts, "-ts_dssi_checkpoint", filename, &files));
  if (!files) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SetName(&files->checkpoint.name, filename, NULL));
  files->checkpoint.interval = interval;
  files->checkpoint.probed   = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  TSDSSIGetCheckpoint - Gets the settings of the checkpoints

  Not Collective

  Input Parameter:
. ts - the `TS`

  Output Parameters:
+ filename - the file, which is `NULL` if there is none; pass `NULL` if not needed
- interval - the interval in steps; pass `NULL` if not needed

  Level: intermediate

.seealso: `TSDSSI`, `TSDSSISetCheckpoint()`
@*/
PetscErrorCode TSDSSIGetCheckpoint(TS ts, const char *filename[], PetscInt *interval)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscCall(TSDSSICheckType(ts));
  if (filename) *filename = Settings(ts)->checkpoint.name;
  if (interval) *interval = Settings(ts)->checkpoint.interval;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  TSDSSISetRestart - Makes the next `TSSolve()` start from a checkpoint

  Collective

  Input Parameters:
+ ts       - the `TS`
- filename - the checkpoint, or `NULL` for none

  Options Database Key:
. -ts_dssi_restart <file> - the checkpoint

  Level: intermediate

  Notes:
  The checkpoint replaces the time, the step number, the time step and the solution. Its scheme is used unless the
  program or its options chose one. The number of ranks may differ from that of the run that wrote it.

  The file is read by `TSSetUp()`. If it is unfit, that raises an error and changes nothing.

.seealso: `TSDSSI`, `TSDSSIGetRestart()`, `TSDSSISetCheckpoint()`
@*/
PetscErrorCode TSDSSISetRestart(TS ts, const char filename[])
{
  DSSIOutput files;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscCall(Edit(ts, "-ts_dssi_restart", filename, &files));
  if (!files) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SetName(&files->restart.name, filename, NULL));
  files->restart.pending = (PetscBool)(filename != NULL);
  ts->setupcalled        = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  TSDSSIGetRestart - Gets the checkpoint that the run starts from

  Not Collective

  Input Parameter:
. ts - the `TS`

  Output Parameter:
. filename - the checkpoint, or `NULL` if there is none

  Level: intermediate

.seealso: `TSDSSI`, `TSDSSISetRestart()`
@*/
PetscErrorCode TSDSSIGetRestart(TS ts, const char *filename[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscAssertPointer(filename, 2);
  PetscCall(TSDSSICheckType(ts));
  *filename = Settings(ts)->restart.name;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* name is the option's file, else the current one */
static PetscErrorCode FileOption(DSSIOptionItems PetscOptionsObject, const char option[], const char text[], const char manual[], const char current[], char buffer[], const char **name)
{
  PetscBool set;

  PetscFunctionBegin;
  buffer[0] = 0;
  PetscCall(PetscOptionsString(option, text, manual, current, buffer, PETSC_MAX_PATH_LEN, &set));
  *name = set ? buffer : current;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSDSSIOutputSetFromOptions(TS ts, DSSIOptionItems PetscOptionsObject)
{
  struct _n_DSSIOutput now = *Settings(ts);
  char                 buffer[PETSC_MAX_PATH_LEN];
  const char          *name;
  PetscBool            set[3], same;

  PetscFunctionBegin;
  PetscCall(FileOption(PetscOptionsObject, "-ts_dssi_monitor_hdf5", "File for the time series", "TSDSSISetMonitorHDF5", now.series.name, buffer, &name));
  PetscCall(PetscOptionsInt("-ts_dssi_monitor_hdf5_interval", "Write every so many steps", "TSDSSISetMonitorHDF5", now.series.interval, &now.series.interval, &set[0]));
  PetscCall(PetscOptionsReal("-ts_dssi_monitor_hdf5_dt", "Write at multiples of this time", "TSDSSISetMonitorHDF5", now.series.dt, &now.series.dt, &set[1]));
  PetscCall(PetscOptionsBool("-ts_dssi_monitor_hdf5_acceleration", "Write the acceleration too", "TSDSSISetMonitorHDF5", now.series.acceleration, &now.series.acceleration, &set[2]));
  PetscCheck(name || !(set[0] || set[1] || set[2]), PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_INCOMP, "The options -ts_dssi_monitor_hdf5_* need -ts_dssi_monitor_hdf5 FILE");
  if (name) PetscCall(TSDSSISetMonitorHDF5(ts, name, set[1] && !set[0] ? 1 : now.series.interval, set[0] && !set[1] ? 0 : now.series.dt, now.series.acceleration));

  PetscCall(FileOption(PetscOptionsObject, "-ts_dssi_checkpoint", "File for checkpoints", "TSDSSISetCheckpoint", now.checkpoint.name, buffer, &name));
  PetscCall(PetscOptionsInt("-ts_dssi_checkpoint_interval", "Steps between checkpoints", "TSDSSISetCheckpoint", now.checkpoint.interval, &now.checkpoint.interval, &set[0]));
  PetscCheck(name || !set[0], PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_INCOMP, "-ts_dssi_checkpoint_interval needs -ts_dssi_checkpoint FILE");
  if (name) PetscCall(TSDSSISetCheckpoint(ts, name, now.checkpoint.interval));

  PetscCall(FileOption(PetscOptionsObject, "-ts_dssi_restart", "Checkpoint to start from", "TSDSSISetRestart", now.restart.name, buffer, &name));
  /* Reading the options again must not restart again */
  PetscCall(PetscStrcmp(name, now.restart.name, &same));
  if (name && (!same || !name[0])) PetscCall(TSDSSISetRestart(ts, name));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSDSSIOutputView(TS ts, PetscViewer viewer)
{
  const struct _n_DSSIOutput *now = Settings(ts);

  PetscFunctionBegin;
  if (now->series.name) PetscCall(PetscViewerASCIIPrintf(viewer, "  time series in %s: %" PetscInt_FMT " rows\n", now->series.name, now->series.rows));
  if (now->checkpoint.name) PetscCall(PetscViewerASCIIPrintf(viewer, "  checkpoint in %s every %" PetscInt_FMT " steps\n", now->checkpoint.name, now->checkpoint.interval));
  if (now->restart.name) PetscCall(PetscViewerASCIIPrintf(viewer, "  restart from %s\n", now->restart.name));
  PetscFunctionReturn(PETSC_SUCCESS);
}
