/* Results between and beyond the steps' own: dense output and the highest derivative. Neither changes the trajectory. */
#pragma once

#include "../step/step.h"

typedef struct _n_DSSIOutput *DSSIOutput;
struct _n_DSSIOutput {
  DSSIStep   step;
  PetscInt64 built; /* the attempt that the interpolant belongs to */
  PetscInt   nwork, bank;
  Vec       *work;   /* the interpolant */
  Vec       *trials; /* two, for the acceleration */
};

/* output.c */
PETSC_INTERN PetscErrorCode DSSIOutputCreate(DSSIStep, DSSIOutput *);
PETSC_INTERN PetscErrorCode DSSIOutputReset(DSSIOutput);
PETSC_INTERN PetscErrorCode DSSIOutputDestroy(DSSIOutput *);
PETSC_INTERN PetscErrorCode DSSIOutputView(DSSIOutput, PetscViewer);

/* dense.c */
PETSC_INTERN PetscErrorCode DSSIOutputInterpolate(DSSIOutput, PetscReal, Vec, Vec);

/* acceleration.c */
PETSC_INTERN PetscErrorCode DSSIOutputGetAcceleration(DSSIOutput, PetscReal, Vec, Vec, Vec, PetscBool *);
