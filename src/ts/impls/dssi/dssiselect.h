/* The choice of scheme that a TSDSSI holds. */
#pragma once

#include <petsc/private/tsimpl.h>
#include "scheme/scheme.h"

typedef struct {
  DSSISpec   spec;
  DSSIScheme scheme;
  PetscBool  current; /* scheme was built from spec */
} DSSISelection;

/* Errors unless ts is a TSDSSI */
PETSC_INTERN PetscErrorCode TSDSSIGetSelection(TS, DSSISelection **);

PETSC_INTERN PetscErrorCode DSSISelectionInitialize(DSSISelection *);
/* Builds the scheme if the choice has changed */
PETSC_INTERN PetscErrorCode TSDSSIGetScheme(TS, const DSSIScheme **);
PETSC_INTERN PetscErrorCode TSDSSISelectionSetFromOptions(TS, DSSIOptionItems);
PETSC_INTERN PetscErrorCode TSDSSISelectionView(TS, PetscViewer);
PETSC_INTERN PetscErrorCode TSComputeLinearStability_DSSI(TS, PetscReal, PetscReal, PetscReal *, PetscReal *);
