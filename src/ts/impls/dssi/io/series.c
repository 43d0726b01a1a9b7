/* The time series. A row reaches the disk before anything that refers to it, so a killed run leaves a readable file. */
#include "ioimpl.h"

#if defined(PETSC_HAVE_HDF5)
  #define SPARE_BYTES 65536 /* for HDF5's own records */

static PetscInt CountDatasets(DSSIFiles files)
{
  return files->step->order + (files->series.acceleration ? 1 : 0);
}

static void TransferTime(DSSIFile file, PetscInt row, PetscBool mine, PetscBool write, PetscReal *t)
{
  const hsize_t start[3] = {(hsize_t)row}, count[3] = {mine ? 1 : 0, 1, 1};

  DSSIFileTransfer(file, "time", DSSI_H5_REAL, start, count, write, t);
}

static PetscErrorCode GetTime(DSSIFiles files, PetscInt row, PetscReal *t)
{
  TransferTime(files->seriesfile, row, PETSC_TRUE, PETSC_FALSE, t);
  return DSSIFileCheck(files->seriesfile, "is damaged, its times cannot be read: move it away to start a new one");
}

static void Resize(DSSIFiles files, PetscInt rows)
{
  for (PetscInt k = 0; k < CountDatasets(files); k++) DSSIFileSetRows(files->seriesfile, DSSIDerivativeName(files, k), rows);
  DSSIFileSetRows(files->seriesfile, "time", rows);
}

static PetscErrorCode SetRows(DSSIFiles files, PetscInt rows)
{
  Resize(files, rows);
  return DSSIFileFlush(files->seriesfile);
}

static PetscErrorCode Reopen(DSSIFiles files)
{
  DSSIFile file = files->seriesfile;

  PetscFunctionBegin;
  PetscCall(DSSIDiskCheckReadable(file));
  PetscCall(DSSIFileOpen(file, file->name, DSSI_FILE_APPEND));
  PetscCall(DSSIFileReadHeader(file, files));
  PetscCheck((DSSIFileGetRows(file, "a") >= 0) == (CountDatasets(files) > files->step->order), file->comm, PETSC_ERR_ARG_INCOMP, "The series %s was begun %s -ts_dssi_monitor_hdf5_acceleration: continue it so, or name another file", file->name,
             files->series.acceleration ? "without" : "with");
  /* A kill may have left the datasets a row apart */
  files->series.rows = PETSC_MAX_INT;
  for (PetscInt k = 0; k <= CountDatasets(files); k++) {
    const PetscInt rows = DSSIFileGetRows(file, k ? DSSIDerivativeName(files, k - 1) : "time");

    if (rows < 0 || !DSSIFileCanHold(file, (PetscReal)rows)) file->failed = PETSC_TRUE;
    files->series.rows = PetscMin(files->series.rows, rows);
  }
  PetscCall(DSSIFileCheck(file, "is damaged, a dataset is missing or has more rows than fit into the file: move it away to start a new one"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It is made under another name, so that the file never lacks its header. */
static PetscErrorCode Create(DSSIFiles files)
{
  DSSIFile      file = files->seriesfile;
  const hsize_t none = 0, chunk = DSSI_CHUNK_ROWS;

  PetscFunctionBegin;
  PetscCall(DSSIDiskCheckWritable(file, file->scratch, SPARE_BYTES + 8 * (int64_t)file->layout.N));
  PetscCall(DSSIFileOpen(file, file->scratch, DSSI_FILE_CREATE));
  PetscCall(DSSIFileWriteHeader(file, files));
  DSSIFileSeal(file);
  DSSIFileCreateDataset(file, "time", DSSI_H5_REAL, 1, &none, &chunk);
  for (PetscInt k = 0; k < CountDatasets(files); k++) DSSIFileCreateVectors(file, &file->layout, DSSIDerivativeName(files, k), PETSC_TRUE);
  PetscCall(DSSIFileFlush(file));
  PetscCall(DSSIFileClose(file));
  PetscCall(DSSIFileCheck(file, "cannot be written: check the space and the quota on its disk"));
  PetscCall(DSSIDiskReplace(file));
  PetscCall(DSSIFileOpen(file, file->name, DSSI_FILE_APPEND));
  files->series.rows = 0;
  files->series.due  = PETSC_MIN_REAL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddRow(DSSIFiles files)
{
  DSSIFile        file      = files->seriesfile;
  const PetscInt  chunkrows = DSSIFileChunkRows(file);
  const PetscBool allocates = (PetscBool)(files->series.rows % chunkrows == 0);
  PetscMPIInt     size;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(file->comm, &size));
  /* Parallel HDF5 tells the size of a file only until it has written to it. Asking for the last chunk instead would scan them all. */
  if (allocates && size > 1) {
    PetscCall(DSSIFileClose(file));
    PetscCall(DSSIFileOpen(file, file->path, DSSI_FILE_APPEND));
  }
  if (allocates) PetscCall(DSSIDiskReserve(file, SPARE_BYTES + (int64_t)sizeof(PetscScalar) * chunkrows * file->layout.N * CountDatasets(files)));
  Resize(files, files->series.rows + 1);
  if (allocates) PetscCall(DSSIDiskRecordEnd(file, DSSIFileGetSize(file)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Open(DSSIFiles files)
{
  PetscBool exists = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(DSSIFileDestroy(&files->seriesfile));
  PetscCall(DSSIFileNew(files, "series", files->series.name, &files->seriesfile));
  if (files->series.continues) PetscCall(DSSIDiskExists(files->seriesfile, &exists));
  PetscCall(exists ? Reopen(files) : Create(files));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Append(DSSIFiles files, PetscReal t, const Vec X[])
{
  DSSIFile       file = files->seriesfile;
  const PetscInt row  = files->series.rows;

  PetscFunctionBegin;
  PetscCall(AddRow(files));
  for (PetscInt k = 0; X[k]; k++) PetscCall(DSSIFileWriteVector(file, &file->layout, DSSIDerivativeName(files, k), row, X[k], NULL));
  TransferTime(file, row, (PetscBool)(file->layout.first == 0 && file->layout.n > 0), PETSC_TRUE, &t);
  PetscCall(DSSIFileFlush(file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSISeriesWrite(DSSIFiles files)
{
  const DSSIStreamOps ops = {Open, GetTime, SetRows, Append};
  PetscErrorCode      ierr;

  PetscFunctionBegin;
  ierr = DSSIStreamAdvance(files, &files->series, &ops);
  if (!files->series.open) PetscCall(DSSIFileDestroy(&files->seriesfile));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif
