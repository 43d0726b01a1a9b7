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

static inline const char *TSDSSIPrefix(TS ts)
{
  return ((PetscObject)ts)->prefix ? ((PetscObject)ts)->prefix : "";
}

/* What each choice does to the earlier ones, for the setters and the options alike */
static inline void DSSISpecSetMember(DSSISpec *spec, TSDSSIMember member)
{
  spec->member = member;
  spec->source = DSSI_FROM_MEMBER;
}

static inline void DSSISpecSetRadius(DSSISpec *spec, PetscReal rho)
{
  DSSISpecSetMember(spec, TS_DSSI_MEMBER_DISSIPATIVE);
  spec->rho = rho;
}

static inline void DSSISpecSetGamma1(DSSISpec *spec, PetscReal gamma1)
{
  spec->member   = TS_DSSI_MEMBER_DISSIPATIVE;
  spec->source   = DSSI_FROM_GAMMA1;
  spec->gamma[0] = gamma1;
}

static inline void DSSISpecSetGamma(DSSISpec *spec, PetscInt s, const PetscReal gamma[])
{
  spec->member = TS_DSSI_MEMBER_DISSIPATIVE;
  spec->source = DSSI_FROM_GAMMA;
  spec->s = spec->ngamma = s;
  for (PetscInt i = 0; i < s; i++) spec->gamma[i] = gamma[i];
}

static inline void DSSISpecSetNodes(DSSISpec *spec, TSDSSINodes nodes)
{
  spec->nodes = nodes;
  if (spec->source == DSSI_FROM_GAMMA) spec->source = DSSI_FROM_GAMMA1;
}
