/* What the files of this directory share. docs/files.md gives the formats. */
#pragma once

#include <petscsf.h>
#include "io.h"
#if defined(PETSC_HAVE_HDF5)
  #include <petscviewerhdf5.h>
#endif

#define DSSI_FORMAT_VERSION 4

/* The order of the unknowns in a file, and the way between it and the TS's vectors */
typedef struct {
  const char  *prefix, *contents; /* of its attributes in the file; and for messages */
  const char  *ordering;          /* global, natural, keyed, partitioned or replicated */
  PetscLayout  map;               /* of the file's entries over the ranks */
  PetscInt     n, N, first;
  uint64_t    *keys;      /* keyed: a name for each local unknown that does not depend on the partition */
  int64_t      division;  /* a digest of the ownership ranges */
  PetscBool    moved;     /* the file that was read has another */
  PetscBool    assumed;   /* the order is the program's own, which may depend on the partition */
  PetscBool    unchecked; /* it depends on the partition in ways that the file does not record */
  PetscSF      sf;        /* from the file's order to the TS's; NULL if they are the same */
  PetscScalar *buffer;
} DSSILayout;

/* An HDF5 call that fails only marks the file, so that all ranks reach DSSIFileCheck() and raise the error together. */
struct _n_DSSIFile {
  MPI_Comm    comm;
  const char *name, *kind;                                               /* for messages */
  char        path[PETSC_MAX_PATH_LEN], scratch[PETSC_MAX_PATH_LEN + 8]; /* behind any symbolic links; and beside that, for its successor */
  char        attributes[2048];                                          /* the names of those that have been written */
#if defined(PETSC_HAVE_HDF5)
  hid_t id, transfer;
#endif
  PetscBool  failed;
  PetscInt   version;               /* that was read */
  DSSILayout layout, internal;      /* of the state, and of internal variables in a checkpoint */
  DSSILayout integrals, parameters; /* of its cost integrals, and of their sensitivities */
};

/* A kind of file that holds states over time */
typedef struct {
  PetscErrorCode (*open)(DSSIFiles); /* sets the stream's rows */
  PetscErrorCode (*gettime)(DSSIFiles, PetscInt, PetscReal *);
  PetscErrorCode (*setrows)(DSSIFiles, PetscInt);
  PetscErrorCode (*append)(DSSIFiles, PetscReal, const Vec[]); /* u and its derivatives, then NULL */
} DSSIStreamOps;

/* stream.c */
PETSC_INTERN PetscErrorCode DSSIStreamAdvance(DSSIFiles, DSSIStream *, const DSSIStreamOps *);

/* animation.c */
PETSC_INTERN PetscErrorCode DSSIAnimationWrite(DSSIFiles);
PETSC_INTERN PetscErrorCode DSSIAnimationSynchronise(DSSIFiles);
PETSC_INTERN PetscErrorCode DSSIAnimationClose(DSSIFiles);

/* frame.c */
PETSC_INTERN PetscErrorCode DSSIFrameGetSuffix(DSSIFiles, const char *[]);
PETSC_INTERN PetscErrorCode DSSIFrameWrite(DSSIFiles, const char[], PetscReal, const Vec[]);

/* frameplex.c */
PETSC_INTERN PetscErrorCode DSSIFrameAddPlex(DSSIFiles, DM, PetscInt, PetscReal, Vec, PetscViewer);

/* xml.c. The viewer cuts the name of a field and that of a component at 255 bytes together. */
typedef char           DSSIArrayName[124];
PETSC_INTERN PetscBool DSSIEscapeXML(const char[], size_t, char[]);
PETSC_INTERN void      DSSINameArray(const char[], PetscInt, DSSIArrayName[]);

/* layout.c */
PETSC_INTERN PetscErrorCode DSSIFindMesh(DM, Vec, DM *);
PETSC_INTERN PetscErrorCode DSSILayoutCreate(TS, PetscInt, Vec, DSSILayout *);
PETSC_INTERN PetscErrorCode DSSILayoutCreateInternal(TS, Vec, Vec, DSSILayout *);
PETSC_INTERN PetscErrorCode DSSILayoutCreateTotal(MPI_Comm, Vec, PetscBool, DSSILayout *);
PETSC_INTERN PetscErrorCode DSSIIsReplicated(MPI_Comm, Vec, PetscBool *);
PETSC_INTERN PetscErrorCode DSSILayoutMatchKeys(DSSILayout *, const uint64_t[], PetscBool *);
PETSC_INTERN PetscErrorCode DSSILayoutDestroy(DSSILayout *);

/* keys.c */
PETSC_INTERN PetscErrorCode DSSIKeysFromPlex(DM, DSSILayout *);
PETSC_INTERN PetscErrorCode DSSIKeysFromStag(DM, DSSILayout *);
PETSC_INTERN PetscErrorCode DSSIKeysFromUser(Vec, DSSILayout *);
PETSC_INTERN PetscErrorCode DSSIKeysMatch(const DSSILayout *, const uint64_t[], PetscInt[], PetscBool *);

/* disk.c */
PETSC_INTERN PetscErrorCode DSSIDiskFollowLinks(DSSIFile);
PETSC_INTERN PetscErrorCode DSSIDiskCheckReadable(DSSIFile);
PETSC_INTERN PetscErrorCode DSSIDiskCheckWritable(DSSIFile, const char[], int64_t);
PETSC_INTERN PetscErrorCode DSSIDiskReserve(DSSIFile, int64_t);
PETSC_INTERN PetscErrorCode DSSIDiskRecordEnd(DSSIFile, int64_t);
PETSC_INTERN PetscErrorCode DSSIDiskExists(DSSIFile, PetscBool *);
PETSC_INTERN PetscErrorCode DSSIDiskReplace(DSSIFile);
PETSC_INTERN PetscErrorCode DSSIDiskEndWith(DSSIFile, int64_t, const char[]);
PETSC_INTERN PetscErrorCode DSSIDiskSynchronise(DSSIFile, const char[], PetscBool);

/* u, then its derivatives */
static inline const char *DSSIDerivativeName(DSSIFiles files, PetscInt k)
{
  return k == files->step->order ? "a" : k ? "v" : "u";
}

/* Makes the flag true where it is true on every rank */
static inline PetscErrorCode DSSIAll(MPI_Comm comm, PetscBool *flag)
{
  int all = *flag;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &all, 1, MPI_INT, MPI_LAND, comm));
  *flag = (PetscBool)all;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The bits of a number, as a checksum takes them */
static inline uint64_t DSSIBits(double value)
{
  uint64_t bits;

  memcpy(&bits, &value, sizeof(bits));
  return bits;
}

/* A bijection that scatters the bits (the finaliser of the SplitMix64 generator) */
static inline uint64_t DSSIMix(uint64_t x)
{
  x = (x ^ (x >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
  x = (x ^ (x >> 27)) * UINT64_C(0x94d049bb133111eb);
  return x ^ (x >> 31);
}

#if defined(PETSC_HAVE_HDF5)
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

PETSC_INTERN PetscBool DSSIFileHas(DSSIFile, const char[]);
PETSC_INTERN void      DSSIFileSeal(DSSIFile);
PETSC_INTERN void      DSSIFileCheckSeal(DSSIFile);
PETSC_INTERN int64_t   DSSIFileGetSize(DSSIFile);
PETSC_INTERN PetscBool DSSIFileCanHold(DSSIFile, PetscReal);
PETSC_INTERN PetscInt  DSSIFileGetRows(DSSIFile, const char[]);
PETSC_INTERN void      DSSIFileSetRows(DSSIFile, const char[], PetscInt);

  #define DSSI_H5_REAL (PetscDefined(USE_REAL_SINGLE) ? H5T_NATIVE_FLOAT : H5T_NATIVE_DOUBLE)

/* contents.c */
  #define DSSI_CHUNK_ROWS 64   /* at most */
  #define DSSI_NO_ROW     (-1) /* the dataset is a single vector */
PETSC_INTERN PetscErrorCode DSSIFileNew(DSSIFiles, const char[], const char[], DSSIFile *);
PETSC_INTERN PetscErrorCode DSSIFileDestroy(DSSIFile *);
PETSC_INTERN PetscErrorCode DSSIFileWriteHeader(DSSIFile, DSSIFiles);
PETSC_INTERN PetscErrorCode DSSIFileReadHeader(DSSIFile, DSSIFiles);
PETSC_INTERN PetscErrorCode DSSIFileReadScheme(DSSIFile, DSSISpec *, PetscReal[]);
PETSC_INTERN PetscInt       DSSIFileChunkRows(DSSIFile);
PETSC_INTERN void           DSSIFileCreateVectors(DSSIFile, const DSSILayout *, const char[], PetscBool);
PETSC_INTERN PetscErrorCode DSSIFileWriteVector(DSSIFile, const DSSILayout *, const char[], PetscInt, Vec, uint64_t *);
PETSC_INTERN PetscErrorCode DSSIFileReadVector(DSSIFile, const DSSILayout *, const char[], Vec, uint64_t *);
PETSC_INTERN PetscErrorCode DSSIFileWriteLayout(DSSIFile, const DSSILayout *);
PETSC_INTERN PetscErrorCode DSSIFileReadLayout(DSSIFile, DSSILayout *);
PETSC_INTERN PetscBool      DSSIFileHasOrdering(DSSIFile, const char[], const char[]);

/* What a checkpoint holds beside its header. A vector that it lacks is NULL. */
typedef struct {
  PetscReal         t, dt, step, firstdt;
  PetscReal         seriestime, animationtime; /* of their last rows */
  PetscReal         lastt, lasth, stages;      /* the step that led here; no stages if the next cannot build on it */
  PetscReal         eventdt, spandt;           /* the steps that PETSc will return to after an event and after a time of the span; 0 if none */
  PetscReal         spans;
  DSSIStepMemory    steps;
  DSSIControlMemory control;
  DSSISolverHistory solver;
  Vec               state[2], Q;
  Vec               K[DSSI_MAX_STAGES], F, rates[DSSI_CARRIED]; /* of that step; the latter two at its end */
  Vec               probes[2];                                  /* see numbering.c */
  DSSITotals        totals;
  Vec              *spanvectors;
  PetscReal        *spantimes;
} DSSISnapshot;

/* snapshot.c */
PETSC_INTERN PetscErrorCode DSSISnapshotTake(DSSIFiles, DSSISnapshot *);
PETSC_INTERN PetscErrorCode DSSISnapshotRestore(DSSIFiles, const DSSISnapshot *, const DSSISpec *, const PetscReal[], PetscBool);

/* numbering.c */
PETSC_INTERN PetscErrorCode DSSIProbeResidual(DSSIStep, const DSSISnapshot *, Vec[2]);
PETSC_INTERN PetscErrorCode DSSICheckNumbering(DSSIStep, DSSIFile, const DSSISnapshot *);
PETSC_INTERN PetscErrorCode DSSICheckIntegrand(DSSIAdjoint, DSSIFile, const DSSISnapshot *);

/* A vector of a checkpoint. The integrals and the sensitivities have checksums of their own, since a restart may do without them. */
typedef enum {
  DSSI_GROUP_STATE,
  DSSI_GROUP_INTEGRALS,
  DSSI_GROUP_SENSITIVITIES,
  DSSI_GROUPS
} DSSIGroup;

typedef struct {
  char              name[32];
  Vec              *X;
  const DSSILayout *layout;
  DSSIGroup         group;
} DSSIDataset;

typedef struct {
  PetscInt     n;
  DSSIDataset *all;
} DSSIDatasets;

/* catalogue.c */
PETSC_INTERN void           DSSISnapshotTransferNumbers(DSSIFile, PetscBool, DSSISnapshot *);
PETSC_INTERN PetscBool      DSSISnapshotIsSound(const DSSISnapshot *);
PETSC_INTERN PetscErrorCode DSSISnapshotListDatasets(DSSIFile, DSSISnapshot *, DSSIDatasets *);
PETSC_INTERN PetscErrorCode DSSISnapshotTransferVectors(DSSIFile, const DSSISnapshot *, const DSSIDatasets *, DSSIFileMode, PetscBool);
PETSC_INTERN PetscErrorCode DSSISnapshotLayOutTotals(DSSIFile, const DSSITotals *, const PetscBool[2]);

/* series.c */
PETSC_INTERN PetscErrorCode DSSISeriesWrite(DSSIFiles);

/* checkpoint.c and restart.c */
PETSC_INTERN PetscErrorCode DSSICheckpointProbe(DSSIFiles);
PETSC_INTERN PetscErrorCode DSSICheckpointWrite(DSSIFiles);
PETSC_INTERN PetscErrorCode DSSICheckpointRead(DSSIFiles, PetscBool);
#else
  /* No file name can be set, so none of these is reached with work to do. */
  #define DSSIFileDestroy(file)              PETSC_SUCCESS
  #define DSSISeriesWrite(files)             PETSC_SUCCESS
  #define DSSICheckpointProbe(files)         PETSC_SUCCESS
  #define DSSICheckpointWrite(files)         PETSC_SUCCESS
  #define DSSICheckpointRead(files, running) PETSC_SUCCESS
#endif
