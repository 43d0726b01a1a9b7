/* Time series, animations and checkpoints. */
#pragma once

#include "../adjoint/adjoint.h"
#include "../control/control.h"

typedef struct _n_DSSIFile *DSSIFile;

/* States over time */
typedef struct {
  char     *name;
  PetscInt  interval;
  PetscReal dt; /* positive: rows at regular times */
  PetscBool acceleration;
  PetscBool open, continues; /* the latter: the file holds the past of this run */
  PetscInt  rows;
  PetscReal first, last; /* the times of its first and last rows */
  PetscReal due;         /* it must reach this time, or there would be a gap */
} DSSIStream;

typedef struct {
  PetscReal t;
  int64_t   end; /* of its line in the index */
} DSSIFrame;

/* Of an animation */
typedef struct {
  DSSIFrame *frames;
  PetscInt   capacity;
  PetscInt   synchronised; /* so many frames are known to have reached the disk */
} DSSIIndex;

typedef struct _n_DSSIFiles *DSSIFiles;
struct _n_DSSIFiles {
  TS             ts;
  DSSISelection *selection;
  DSSIStep       step;
  DSSIControl    control;
  DSSIOutput     output;
  DSSIAdjoint    adjoint;
  Vec            keys[2]; /* the user's names for the unknowns and for the internal variables, or NULL */

  DSSIStream series, animation;
  DSSIFile   seriesfile;
  DSSIIndex  index;
  Vec       *work; /* three, for states between the steps */
  struct {
    char     *name;
    PetscInt  interval, step; /* step: of the last one */
    PetscBool overdue;
    DSSIFile  file; /* kept for its layout */
  } checkpoint;
  struct {
    char            *name;
    PetscBool        optional; /* the run starts afresh without it */
    PetscBool        pending;  /* until the run starts, since the program may still overwrite the state */
    PetscObjectState mark;     /* of the state as it was loaded */
    PetscReal        t, eventdt;
    PetscBool        unchecked; /* it is from another partition, and the callbacks have yet to be asked */
    struct {
      Vec       state[3];
      PetscReal t, dt;
      PetscInt  step;
    } before; /* what a refusal then puts back */
  } restart;
  PetscBool advanced; /* the run is past step 0 */
  PetscReal firstdt;  /* the step that the run began with */
};

/* files.c */
PETSC_INTERN PetscErrorCode DSSIFilesCreate(DSSISelection *, DSSIControl, DSSIAdjoint, DSSIFiles *);
PETSC_INTERN PetscErrorCode DSSIFilesSetUp(DSSIFiles);
PETSC_INTERN PetscErrorCode DSSIFilesReset(DSSIFiles);
PETSC_INTERN PetscErrorCode DSSIFilesDestroy(DSSIFiles *);
PETSC_INTERN PetscErrorCode DSSIFilesView(DSSIFiles, PetscViewer);
PETSC_INTERN PetscErrorCode DSSIFilesWrite(DSSIFiles);

/* disk.c */
PETSC_INTERN PetscErrorCode DSSIDiskIsSame(MPI_Comm, const char[], const char[], PetscBool *);

static inline PetscBool DSSIFilesAreWanted(DSSIFiles files)
{
  return (PetscBool)(files->series.name || files->animation.name || files->checkpoint.name || files->restart.pending);
}
