/* Time series and checkpoints. docs/files.md gives their layouts. */
#pragma once

#include "../dssiimpl.h"

#define DSSI_FORMAT_VERSION 1

/* The order of the unknowns in a file, and the way between it and the TS's vectors */
typedef struct {
  const char *ordering; /* global, natural, keyed or partitioned */
  PetscInt    n, N, first;
  uint64_t   *keys;     /* keyed: a name for each local unknown that does not depend on the partition */
  int64_t     division; /* partitioned: a digest of the ownership ranges */
  VecScatter  scatter;  /* from the TS's order to the file's; NULL if they are the same */
  Vec         buffer;
} DSSILayout;

typedef struct _n_DSSIFile *DSSIFile;

struct _n_DSSIOutput {
  struct {
    char     *name;
    PetscInt  interval;
    PetscReal dt; /* positive: rows at regular times */
    PetscBool acceleration;
    DSSIFile  file;
    PetscBool continues; /* the file holds the past of this run */
    PetscInt  rows;
    PetscReal first, last; /* times of its first and last rows */
    PetscReal due;         /* it must reach this time, or there would be a gap */
    Vec      *work;
  } series;
  struct {
    char     *name;
    PetscInt  interval, step; /* step: of the last one */
    PetscBool probed;
  } checkpoint;
  struct {
    char            *name;
    PetscBool        pending; /* until the run starts, since the program may still overwrite the state */
    PetscObjectState mark;    /* of the state as it was loaded */
    PetscReal        t;
  } restart;
  PetscBool advanced; /* the run is past step 0 */
  PetscReal firstdt;  /* the step that the run began with */
};

/* layout.c */
PETSC_INTERN PetscErrorCode DSSILayoutCreate(TS, DSSILayout *);
PETSC_INTERN PetscErrorCode DSSILayoutMatchKeys(DSSILayout *, Vec, const uint64_t[], PetscBool *);
PETSC_INTERN PetscErrorCode DSSILayoutDestroy(DSSILayout *);

/* Makes the flag true where it is true on every rank */
static inline PetscErrorCode DSSIAll(MPI_Comm comm, PetscBool *flag)
{
  int all = *flag;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &all, 1, MPI_INT, MPI_LAND, comm));
  *flag = (PetscBool)all;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A bijection that scatters the bits (the finaliser of the SplitMix64 generator) */
static inline uint64_t DSSIMix(uint64_t x)
{
  x = (x ^ (x >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
  x = (x ^ (x >> 27)) * UINT64_C(0x94d049bb133111eb);
  return x ^ (x >> 31);
}

#if defined(PETSC_HAVE_HDF5)
  #include <petscviewerhdf5.h>

/* An HDF5 call that fails only marks the file, so that all ranks reach DSSIFileCheck() and raise the error together. */
struct _n_DSSIFile {
  MPI_Comm    comm;
  const char *name, *kind; /* for messages */
  hid_t       id, transfer;
  PetscBool   failed;
  DSSILayout  layout;
};

typedef enum {
  DSSI_FILE_CREATE,
  DSSI_FILE_READ,
  DSSI_FILE_APPEND
} DSSIFileMode;

/* file.c */
PETSC_INTERN PetscErrorCode DSSIFileOpen(DSSIFile, const char[], DSSIFileMode);
PETSC_INTERN PetscErrorCode DSSIFileFlush(DSSIFile);
PETSC_INTERN PetscErrorCode DSSIFileClose(DSSIFile);
PETSC_INTERN PetscErrorCode DSSIFileCheck(DSSIFile, const char[]);
PETSC_INTERN void           DSSIFilePut(DSSIFile, const char[], hid_t, PetscInt, const void *);
PETSC_INTERN void           DSSIFileGet(DSSIFile, const char[], hid_t, PetscInt, void *);
PETSC_INTERN void           DSSIFilePutInt(DSSIFile, const char[], int64_t);
PETSC_INTERN int64_t        DSSIFileGetInt(DSSIFile, const char[]);
PETSC_INTERN void           DSSIFilePutString(DSSIFile, const char[], const char[]);
PETSC_INTERN void           DSSIFileGetString(DSSIFile, const char[], size_t, char[]);
PETSC_INTERN void           DSSIFileCreateDataset(DSSIFile, const char[], hid_t, int, const hsize_t[], const hsize_t[]);
PETSC_INTERN void           DSSIFileTransfer(DSSIFile, const char[], hid_t, const hsize_t[], const hsize_t[], PetscBool, void *);

PETSC_INTERN int64_t  DSSIFileGetEnd(DSSIFile, const char[]);
PETSC_INTERN PetscInt DSSIFileGetRows(DSSIFile, const char[]);
PETSC_INTERN void     DSSIFileSetRows(DSSIFile, const char[], PetscInt);

  #define DSSI_H5_REAL (PetscDefined(USE_REAL_SINGLE) ? H5T_NATIVE_FLOAT : H5T_NATIVE_DOUBLE)

/* contents.c */
  #define DSSI_CHUNK_ROWS 64   /* at most */
  #define DSSI_NO_ROW     (-1) /* the dataset is a single vector */
PETSC_INTERN PetscErrorCode DSSIFileNew(TS, const char[], const char[], DSSIFile *);
PETSC_INTERN PetscErrorCode DSSIFileDestroy(DSSIFile *);
PETSC_INTERN PetscErrorCode DSSIFileWriteHeader(DSSIFile, TS);
PETSC_INTERN PetscErrorCode DSSIFileReadHeader(DSSIFile, TS);
PETSC_INTERN PetscErrorCode DSSIFileReadScheme(DSSIFile, DSSISpec *, PetscReal[]);
PETSC_INTERN PetscInt       DSSIFileChunkRows(DSSIFile);
PETSC_INTERN void           DSSIFileCreateVectors(DSSIFile, const char[], PetscBool);
PETSC_INTERN PetscErrorCode DSSIFileWriteVector(DSSIFile, const char[], PetscInt, Vec, uint64_t *);
PETSC_INTERN PetscErrorCode DSSIFileReadVector(DSSIFile, const char[], PetscInt, Vec, uint64_t *);

/* disk.c */
PETSC_INTERN PetscErrorCode DSSIDiskCheckReadable(DSSIFile);
PETSC_INTERN PetscErrorCode DSSIDiskCheckWritable(DSSIFile, const char[], int64_t);
PETSC_INTERN PetscErrorCode DSSIDiskReserve(DSSIFile, int64_t);
PETSC_INTERN PetscErrorCode DSSIDiskRecordEnd(DSSIFile, int64_t);
PETSC_INTERN PetscErrorCode DSSIDiskExists(DSSIFile, PetscBool *);
PETSC_INTERN PetscErrorCode DSSIDiskReplace(DSSIFile, const char[]);

/* series.c */
PETSC_INTERN PetscErrorCode TSDSSISeriesWrite(TS);
PETSC_INTERN PetscErrorCode TSDSSISeriesClose(TS);

/* checkpoint.c */
PETSC_INTERN PetscErrorCode TSDSSICheckpointProbe(TS);
PETSC_INTERN PetscErrorCode TSDSSICheckpointWrite(TS);
PETSC_INTERN PetscErrorCode TSDSSICheckpointRead(TS);
#else
/* No file name can be set, so none of these is reached with work to do. */
static inline PetscErrorCode TSDSSIWithoutHDF5(TS ts)
{
  return PETSC_SUCCESS;
}
  #define TSDSSISeriesWrite     TSDSSIWithoutHDF5
  #define TSDSSISeriesClose     TSDSSIWithoutHDF5
  #define TSDSSICheckpointProbe TSDSSIWithoutHDF5
  #define TSDSSICheckpointWrite TSDSSIWithoutHDF5
  #define TSDSSICheckpointRead  TSDSSIWithoutHDF5
#endif
