/* Results between and beyond the steps' own: dense output and the highest derivative. Neither changes the trajectory. */
#pragma once

#include "../step/step.h"

/* The parts of the state: u, v, and the carried quantities from DSSI_FIRST_CARRIED on */
#define DSSI_FIRST_CARRIED 2
#define DSSI_PARTS         (DSSI_FIRST_CARRIED + DSSI_CARRIED)

typedef struct _n_DSSIOutput *DSSIOutput;
struct _n_DSSIOutput {
  DSSIStep   step;
  PetscInt64 built; /* the attempt that the interpolant belongs to */
  PetscInt   nwork, bank;
  Vec       *work[DSSI_PARTS];   /* the interpolant, in nwork vectors for each part that the problem has */
  Vec       *trials[DSSI_PARTS]; /* for the acceleration: two like u, and the value and the rate of each carried quantity */
};

/* output.c */
PETSC_INTERN PetscErrorCode DSSIOutputCreate(DSSIStep, DSSIOutput *);
PETSC_INTERN PetscErrorCode DSSIOutputReset(DSSIOutput);
PETSC_INTERN PetscErrorCode DSSIOutputDestroy(DSSIOutput *);
PETSC_INTERN PetscErrorCode DSSIOutputView(DSSIOutput, PetscViewer);

/* dense.c */
PETSC_INTERN PetscErrorCode DSSIOutputInterpolate(DSSIOutput, PetscReal, Vec, Vec);
PETSC_INTERN PetscErrorCode DSSIOutputInterpolateInternal(DSSIOutput, PetscReal, Vec, Vec, Vec);

/* acceleration.c */
PETSC_INTERN PetscErrorCode DSSIOutputGetAcceleration(DSSIOutput, PetscReal, Vec, Vec, Vec);
