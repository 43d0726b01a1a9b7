/* The time series. A row reaches the disk before anything that refers to it, so a killed run leaves a readable file. */
#include "io.h"

#if defined(PETSC_HAVE_HDF5)
  #define SPARE_BYTES 65536 /* for HDF5's own records */

/* The datasets of vectors: u, then its derivatives */
static PetscInt CountDatasets(TS ts)
{
  return DSSI(ts)->order + (DSSI(ts)->files->series.acceleration ? 1 : 0);
}

static const char *DatasetName(TS ts, PetscInt k)
{
  return k == DSSI(ts)->order ? "a" : k ? "v" : "u";
}

static void TransferTime(DSSIFile file, PetscInt row, PetscBool mine, PetscBool write, PetscReal *t)
{
  const hsize_t start[3] = {(hsize_t)row}, count[3] = {mine ? 1 : 0, 1, 1};

  DSSIFileTransfer(file, "time", DSSI_H5_REAL, start, count, write, t);
}

static void SetRows(TS ts, PetscInt rows)
{
  DSSIOutput files = DSSI(ts)->files;

  for (PetscInt k = 0; k < CountDatasets(ts); k++) DSSIFileSetRows(files->series.file, DatasetName(ts, k), rows);
  DSSIFileSetRows(files->series.file, "time", rows);
  files->series.rows = rows;
}

/* A row's time may differ from a step's by accumulated rounding */
static PetscReal Slack(TS ts)
{
  return DSSI(ts)->files->series.dt * 1e-9;
}

/* Drops the rows after the current time, which a rollback or a restart has undone */
static PetscErrorCode Trim(TS ts)
{
  DSSIOutput files = DSSI(ts)->files;
  DSSIFile   file  = files->series.file;
  PetscInt   rows  = files->series.rows;

  PetscFunctionBegin;
  for (; rows > 0; rows--) {
    TransferTime(file, rows - 1, PETSC_TRUE, PETSC_FALSE, &files->series.last);
    PetscCall(DSSIFileCheck(file, "is damaged, its times cannot be read: move it away to start a new one"));
    if (files->series.last <= ts->ptime + Slack(ts)) break;
  }
  if (rows) TransferTime(file, 0, PETSC_TRUE, PETSC_FALSE, &files->series.first);
  PetscCheck(files->series.due == PETSC_MIN_REAL || (rows && files->series.last >= files->series.due), file->comm, PETSC_ERR_FILE_UNEXPECTED, "The series %s ends before time %g, so continuing it would leave a gap: name another file", file->name,
             (double)files->series.due);
  files->series.due = PETSC_MIN_REAL;
  SetRows(ts, rows);
  PetscCall(DSSIFileFlush(file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reopen(TS ts)
{
  DSSIOutput files = DSSI(ts)->files;
  DSSIFile   file  = files->series.file;

  PetscFunctionBegin;
  PetscCall(DSSIDiskCheckReadable(file));
  PetscCall(DSSIFileOpen(file, file->name, DSSI_FILE_APPEND));
  PetscCall(DSSIFileReadHeader(file, ts));
  PetscCheck((DSSIFileGetRows(file, "a") >= 0) == (CountDatasets(ts) > DSSI(ts)->order), file->comm, PETSC_ERR_ARG_INCOMP, "The series %s was begun %s -ts_dssi_monitor_hdf5_acceleration: continue it so, or name another file", file->name,
             files->series.acceleration ? "without" : "with");
  /* A kill may have left the datasets a row apart */
  files->series.rows = DSSIFileGetRows(file, "time");
  for (PetscInt k = 0; k < CountDatasets(ts); k++) files->series.rows = PetscMin(files->series.rows, DSSIFileGetRows(file, DatasetName(ts, k)));
  if (files->series.rows < 0) file->failed = PETSC_TRUE;
  PetscCall(DSSIFileCheck(file, "is damaged, a dataset is missing: move it away to start a new one"));
  PetscCall(Trim(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It is made under another name, so that the file never lacks its header. */
static PetscErrorCode Create(TS ts)
{
  DSSIOutput    files = DSSI(ts)->files;
  DSSIFile      file  = files->series.file;
  const hsize_t none = 0, chunk = DSSI_CHUNK_ROWS;
  char          scratch[PETSC_MAX_PATH_LEN + 8];

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(scratch, sizeof(scratch), "%s.tmp", file->name));
  PetscCall(DSSIDiskCheckWritable(file, scratch, SPARE_BYTES + 8 * (int64_t)file->layout.N));
  PetscCall(DSSIFileOpen(file, scratch, DSSI_FILE_CREATE));
  PetscCall(DSSIFileWriteHeader(file, ts));
  DSSIFileCreateDataset(file, "time", DSSI_H5_REAL, 1, &none, &chunk);
  for (PetscInt k = 0; k < CountDatasets(ts); k++) DSSIFileCreateVectors(file, DatasetName(ts, k), PETSC_TRUE);
  PetscCall(DSSIFileFlush(file));
  PetscCall(DSSIFileClose(file));
  PetscCall(DSSIFileCheck(file, "cannot be written: check the space and the quota on its disk"));
  PetscCall(DSSIDiskReplace(file, scratch));
  PetscCall(DSSIFileOpen(file, file->name, DSSI_FILE_APPEND));
  files->series.rows = 0;
  files->series.due  = PETSC_MIN_REAL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Open(TS ts)
{
  DSSIOutput     files  = DSSI(ts)->files;
  PetscBool      exists = PETSC_FALSE;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(DSSIFileNew(ts, "series", files->series.name, &files->series.file));
  if (files->series.continues) PetscCall(DSSIDiskExists(files->series.file, &exists));
  ierr = exists ? Reopen(ts) : Create(ts);
  if (ierr) PetscCall(DSSIFileDestroy(&files->series.file));
  PetscCall(ierr);
  files->series.continues = PETSC_TRUE;
  if (files->series.dt > 0 || files->series.acceleration) PetscCall(VecDuplicateVecs(ts->vec_sol, 3, &files->series.work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSDSSISeriesClose(TS ts)
{
  DSSIOutput files = DSSI(ts)->files;

  PetscFunctionBegin;
  PetscCall(DSSIFileDestroy(&files->series.file));
  PetscCall(VecDestroyVecs(3, &files->series.work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddRow(TS ts)
{
  DSSIOutput      files     = DSSI(ts)->files;
  DSSIFile        file      = files->series.file;
  const PetscInt  chunkrows = DSSIFileChunkRows(file);
  const PetscBool allocates = (PetscBool)(files->series.rows % chunkrows == 0);
  int64_t         end;

  PetscFunctionBegin;
  if (allocates) PetscCall(DSSIDiskReserve(file, SPARE_BYTES + (int64_t)sizeof(PetscScalar) * chunkrows * file->layout.N * CountDatasets(ts)));
  SetRows(ts, files->series.rows + 1);
  if (!allocates) PetscFunctionReturn(PETSC_SUCCESS);
  end = DSSIFileGetEnd(file, "time");
  for (PetscInt k = 0; k < CountDatasets(ts); k++) {
    const int64_t last = DSSIFileGetEnd(file, DatasetName(ts, k));

    end = PetscMax(end, last);
  }
  PetscCall(DSSIDiskRecordEnd(file, end));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WriteRow(TS ts, PetscReal t)
{
  TS_DSSI        *dssi  = DSSI(ts);
  DSSIOutput      files = dssi->files;
  DSSIFile        file  = files->series.file;
  const PetscInt  row   = files->series.rows;
  const PetscReal at    = t < ts->ptime - Slack(ts) ? t : ts->ptime;
  Vec             X[3]  = {ts->vec_sol, ts->vec_dot, NULL};

  PetscFunctionBegin;
  if (at != ts->ptime) {
    for (PetscInt k = 0; k < dssi->order; k++) X[k] = files->series.work[k];
    PetscCall(TSDSSIInterpolate(ts, at, X[0], X[1]));
  }
  if (files->series.acceleration) {
    PetscCall(TSDSSIComputeAcceleration(ts, at, X[0], X[1], files->series.work[2]));
    X[dssi->order] = files->series.work[2];
  }
  PetscCall(AddRow(ts));
  for (PetscInt k = 0; k < 3 && X[k]; k++) PetscCall(DSSIFileWriteVector(file, DatasetName(ts, k), row, X[k], NULL));
  TransferTime(file, row, (PetscBool)(file->layout.first == 0 && file->layout.n > 0), PETSC_TRUE, &t);
  PetscCall(DSSIFileFlush(file));
  if (!row) files->series.first = t;
  files->series.last = t;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes the rows that are due by now; it may be called any number of times for one state */
PetscErrorCode TSDSSISeriesWrite(TS ts)
{
  DSSIOutput      files = DSSI(ts)->files;
  const PetscReal dt    = files->series.dt;
  /* TSSolve() will come back from beyond an interpolated final time */
  const PetscReal end = ts->exact_final_time == TS_EXACTFINALTIME_INTERPOLATE ? PetscMin(ts->ptime, ts->max_time) : ts->ptime;

  PetscFunctionBegin;
  if (!files->series.file) PetscCall(Open(ts));
  if (files->series.rows && files->series.last > ts->ptime + Slack(ts)) PetscCall(Trim(ts));
  if (!files->series.rows) PetscCall(WriteRow(ts, ts->ptime));
  if (dt > 0) {
    const PetscReal first = files->series.first;

    for (PetscInt64 k = (PetscInt64)PetscFloorReal((files->series.last - first) / dt + 1e-6) + 1; first + (PetscReal)k * dt <= end + Slack(ts); k++) PetscCall(WriteRow(ts, first + (PetscReal)k * dt));
  } else if (ts->steps % files->series.interval == 0 && end == ts->ptime && end > files->series.last) PetscCall(WriteRow(ts, end));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif
