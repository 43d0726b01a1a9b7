/* Which files are read and written: the public functions, the options and the view. */
#include "dssiimpl.h"

/* For a setter: files is NULL if there is nothing to set. */
static PetscErrorCode Edit(TS ts, const char option[], const char name[], DSSIFiles *files)
{
  MPI_Comm        comm   = PetscObjectComm((PetscObject)ts);
  const PetscBool series = (PetscBool)!strcmp(option, "-ts_dssi_monitor_hdf5");
  const size_t    length = name ? strlen(name) : 0;
  PetscBool       isdssi;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ts, TSDSSI, &isdssi));
  *files = isdssi ? DSSI(ts)->files : NULL;
  if (!isdssi || !name) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(length && length < PETSC_MAX_PATH_LEN, comm, PETSC_ERR_ARG_WRONG, "%s needs a file name", option);
  if (!strcmp(option, "-ts_dssi_monitor_vtk"))
    PetscCheck(length > 4 && !strcmp(name + length - 4, ".pvd") && !strchr(name, '\\') && !strstr(name, "${"), comm, PETSC_ERR_ARG_WRONG, "%s %s: give a name that ends in .pvd, without \\ or ${, which PETSc's viewer would replace", option, name);
  else {
    const char *const others[] = {series ? (*files)->checkpoint.name : (*files)->series.name, series ? (*files)->restart.name : NULL};

    PetscCheck(PetscDefined(HAVE_HDF5), comm, PETSC_ERR_SUP_SYS, "%s needs HDF5, which this PETSc lacks: configure PETSc with --download-hdf5 and rebuild TSDSSI", option);
    for (PetscInt i = 0; i < 2; i++) {
      PetscBool same = PETSC_FALSE;

      if (others[i]) PetscCall(DSSIDiskIsSame(comm, name, others[i], &same));
      PetscCheck(!same, comm, PETSC_ERR_ARG_INCOMP, "%s %s: a series and a checkpoint cannot share a file, so name another", option, name);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The files are closed first, since they borrow their names. */
static PetscErrorCode SetName(DSSIFiles files, char **stored, const char name[], PetscBool *changed)
{
  char     *copy;
  PetscBool same;

  PetscFunctionBegin;
  PetscCall(DSSIFilesReset(files));
  PetscCall(PetscStrcmp(*stored, name, &same));
  if (changed) *changed = (PetscBool)!same;
  PetscCall(PetscStrallocpy(name, &copy));
  PetscCall(PetscFree(*stored));
  *stored = copy;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The series and the animation have the same settings */
typedef struct {
  const char *option, *manual, *text;
  PetscBool   animation;
} Kind;

static const Kind series = {"-ts_dssi_monitor_hdf5", "TSDSSISetMonitorHDF5", "File for the time series", PETSC_FALSE}, animation = {"-ts_dssi_monitor_vtk", "TSDSSISetMonitorVTK", "Index of the animation, FILE.pvd", PETSC_TRUE};

static DSSIStream *Stream(TS ts, const Kind *kind)
{
  return kind->animation ? &DSSI(ts)->files->animation : &DSSI(ts)->files->series;
}

static PetscErrorCode SetStream(TS ts, const Kind *kind, const char filename[], PetscInt interval, PetscReal dt, PetscBool acceleration)
{
  MPI_Comm    comm = PetscObjectComm((PetscObject)ts);
  DSSIFiles   files;
  DSSIStream *stream;
  PetscBool   changed;

  PetscFunctionBegin;
  PetscValidLogicalCollectiveInt(ts, interval, 3);
  PetscValidLogicalCollectiveBool(ts, acceleration, 5);
  PetscCheck(interval >= 1, comm, PETSC_ERR_ARG_OUTOFRANGE, "%s_interval must be at least 1, not %" PetscInt_FMT, kind->option, interval);
  PetscCheck(dt >= 0 && !PetscIsInfReal(dt), comm, PETSC_ERR_ARG_OUTOFRANGE, "%s_dt must be positive, or 0 to write by steps, not %g", kind->option, (double)dt);
  PetscCheck(interval == 1 || dt == 0, comm, PETSC_ERR_ARG_INCOMP, "%s_interval and %s_dt contradict each other: give one", kind->option, kind->option);
  PetscCall(Edit(ts, kind->option, filename, &files));
  if (!files) PetscFunctionReturn(PETSC_SUCCESS);
  stream = Stream(ts, kind);
  PetscCall(SetName(files, &stream->name, filename, &changed));
  if (changed && !files->restart.pending) stream->continues = PETSC_FALSE;
  stream->interval     = interval;
  stream->dt           = dt;
  stream->acceleration = acceleration;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetStream(TS ts, const Kind *kind, const char *filename[], PetscInt *interval, PetscReal *dt, PetscBool *acceleration)
{
  PetscFunctionBegin;
  PetscCall(TSDSSICheckType(ts));
  if (filename) *filename = Stream(ts, kind)->name;
  if (interval) *interval = Stream(ts, kind)->interval;
  if (dt) *dt = Stream(ts, kind)->dt;
  if (acceleration) *acceleration = Stream(ts, kind)->acceleration;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetRestart(TS ts, const char filename[], PetscBool optional)
{
  DSSIFiles files;

  PetscFunctionBegin;
  PetscCall(Edit(ts, optional ? "-ts_dssi_restart_if_present" : "-ts_dssi_restart", filename, &files));
  if (!files) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SetName(files, &files->restart.name, filename, NULL));
  files->restart.pending  = (PetscBool)(filename != NULL);
  files->restart.optional = optional;
  ts->setupcalled         = PETSC_FALSE;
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
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscCall(SetStream(ts, &series, filename, interval, dt, acceleration));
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
  PetscCall(GetStream(ts, &series, filename, interval, dt, acceleration));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  TSDSSISetMonitorVTK - Writes the solution over time, on its mesh, as an animation for ParaView

  Collective

  Input Parameters:
+ ts           - the `TS`, whose solution must live on a `DMDA` or a `DMPLEX`
. filename     - the index, whose name ends in .pvd, or `NULL` to stop
. interval     - write every so many steps; 1 when `dt` is positive
. dt           - if positive, write at multiples of this time instead, through dense output
- acceleration - whether to write the result of `TSDSSIGetAcceleration()` too

  Options Database Keys:
+ -ts_dssi_monitor_vtk <file.pvd>   - the index
. -ts_dssi_monitor_vtk_interval <1> - the interval in steps
. -ts_dssi_monitor_vtk_dt <0>       - the interval in time
- -ts_dssi_monitor_vtk_acceleration - add the acceleration

  Level: beginner

  Note:
  The frames lie beside the index, and the first is the initial state. Their arrays are named u, v and a, followed by the names of the fields.
  The index is valid at any moment. A new run replaces it; a restarted one continues it.

.seealso: `TSDSSI`, `TSDSSIGetMonitorVTK()`, `TSDSSISetMonitorHDF5()`
@*/
PetscErrorCode TSDSSISetMonitorVTK(TS ts, const char filename[], PetscInt interval, PetscReal dt, PetscBool acceleration)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscCall(SetStream(ts, &animation, filename, interval, dt, acceleration));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  TSDSSIGetMonitorVTK - Gets the settings of the animation

  Not Collective

  Input Parameter:
. ts - the `TS`

  Output Parameters:
+ filename     - the index, which is `NULL` if there is none
. interval     - the interval in steps
. dt           - the interval in time, or 0
- acceleration - whether the acceleration is written

  Level: intermediate

  Note:
  Pass `NULL` for any that is not needed.

.seealso: `TSDSSI`, `TSDSSISetMonitorVTK()`
@*/
PetscErrorCode TSDSSIGetMonitorVTK(TS ts, const char *filename[], PetscInt *interval, PetscReal *dt, PetscBool *acceleration)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscCall(GetStream(ts, &animation, filename, interval, dt, acceleration));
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
  DSSIFiles files;

  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscValidLogicalCollectiveInt(ts, interval, 3);
  PetscCheck(interval >= 1, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_OUTOFRANGE, "-ts_dssi_checkpoint_interval must be at least 1, not %" PetscInt_FMT, interval);
  PetscCall(Edit(ts, "-ts_dssi_checkpoint", filename, &files));
  if (!files) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(SetName(files, &files->checkpoint.name, filename, NULL));
  files->checkpoint.interval = interval;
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
  if (filename) *filename = DSSI(ts)->files->checkpoint.name;
  if (interval) *interval = DSSI(ts)->files->checkpoint.interval;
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
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscCall(SetRestart(ts, filename, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  TSDSSISetRestartIfPresent - Makes the next `TSSolve()` start from a checkpoint if that exists, and afresh if not

  Collective

  Input Parameters:
+ ts       - the `TS`
- filename - the checkpoint, or `NULL` for none

  Options Database Key:
. -ts_dssi_restart_if_present <file> - the checkpoint

  Level: intermediate

  Note:
  One command line then serves a job's first submission and its requeue. A file that is there but unfit is still an error.

.seealso: `TSDSSI`, `TSDSSISetRestart()`, `TSDSSISetCheckpoint()`
@*/
PetscErrorCode TSDSSISetRestartIfPresent(TS ts, const char filename[])
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscCall(SetRestart(ts, filename, PETSC_TRUE));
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
  *filename = DSSI(ts)->files->restart.name;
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

static PetscErrorCode StreamSetFromOptions(TS ts, DSSIOptionItems PetscOptionsObject, const Kind *kind)
{
  const char *const suffixes[] = {"interval", "dt", "acceleration"};
  DSSIStream        now        = *Stream(ts, kind);
  char              buffer[PETSC_MAX_PATH_LEN], options[3][64];
  const char       *name;
  PetscBool         set[3];

  PetscFunctionBegin;
  for (PetscInt i = 0; i < 3; i++) PetscCall(PetscSNPrintf(options[i], sizeof(options[i]), "%s_%s", kind->option, suffixes[i]));
  PetscCall(FileOption(PetscOptionsObject, kind->option, kind->text, kind->manual, now.name, buffer, &name));
  PetscCall(PetscOptionsInt(options[0], "Write every so many steps", kind->manual, now.interval, &now.interval, &set[0]));
  PetscCall(PetscOptionsReal(options[1], "Write at multiples of this time", kind->manual, now.dt, &now.dt, &set[1]));
  PetscCall(PetscOptionsBool(options[2], "Write the acceleration too", kind->manual, now.acceleration, &now.acceleration, &set[2]));
  PetscCheck(name || !(set[0] || set[1] || set[2]), PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_INCOMP, "The options %s_* need %s FILE", kind->option, kind->option);
  if (name) PetscCall(SetStream(ts, kind, name, set[1] && !set[0] ? 1 : now.interval, set[0] && !set[1] ? 0 : now.dt, now.acceleration));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSDSSIFilesSetFromOptions(TS ts, DSSIOptionItems PetscOptionsObject)
{
  MPI_Comm    comm     = PetscObjectComm((PetscObject)ts);
  DSSIFiles   files    = DSSI(ts)->files;
  PetscInt    interval = files->checkpoint.interval;
  char        buffers[2][PETSC_MAX_PATH_LEN];
  const char *name, *optional;
  PetscBool   set, same;

  PetscFunctionBegin;
  PetscCall(StreamSetFromOptions(ts, PetscOptionsObject, &series));
  PetscCall(StreamSetFromOptions(ts, PetscOptionsObject, &animation));

  PetscCall(FileOption(PetscOptionsObject, "-ts_dssi_checkpoint", "File for checkpoints", "TSDSSISetCheckpoint", files->checkpoint.name, buffers[0], &name));
  PetscCall(PetscOptionsInt("-ts_dssi_checkpoint_interval", "Steps between checkpoints", "TSDSSISetCheckpoint", interval, &interval, &set));
  PetscCheck(name || !set, comm, PETSC_ERR_ARG_INCOMP, "-ts_dssi_checkpoint_interval needs -ts_dssi_checkpoint FILE");
  if (name) PetscCall(TSDSSISetCheckpoint(ts, name, interval));

  PetscCall(FileOption(PetscOptionsObject, "-ts_dssi_restart", "Checkpoint to start from", "TSDSSISetRestart", NULL, buffers[0], &name));
  PetscCall(FileOption(PetscOptionsObject, "-ts_dssi_restart_if_present", "Checkpoint to start from, if it exists", "TSDSSISetRestartIfPresent", NULL, buffers[1], &optional));
  PetscCheck(!name || !optional, comm, PETSC_ERR_ARG_INCOMP, "-ts_dssi_restart and -ts_dssi_restart_if_present contradict each other: give one");
  if (optional) name = optional;
  /* Reading the options again must not restart again */
  PetscCall(PetscStrcmp(name, files->restart.name, &same));
  if (name && (!same || !name[0])) PetscCall(SetRestart(ts, name, (PetscBool)(optional != NULL)));
  PetscFunctionReturn(PETSC_SUCCESS);
}
