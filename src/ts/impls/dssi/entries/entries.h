/*
  Every loop over the entries of vectors that a step runs. Each copies its vectors to the host, so all else uses Vec operations.

  The size of an unknown is |u| plus what its derivatives add in a sub-step. The terms of a row are the magnitudes that its residual adds up.
  Ratios of these do not depend on the units of either. Unknowns are classed by size, in steps of a factor 32, and a field is a run of
  occupied classes, so unknowns in other units form another. Multipliers, whose derivatives mean nothing, have class 0, which no other adjoins.
*/
#pragma once

#include "../compat.h"

#define DSSI_CLASSES 52

/* A change of the unknowns by this share of their size is lost in the rounding of a residual's terms */
#define DSSI_ROUNDING (256 * PETSC_MACHINE_EPSILON)

/* No rate of convergence under this is believed, since the fast parts of an update can hide a slow one */
#define DSSI_LEAST_RATE 0.1

/* Sizes below this count as zero */
#define DSSI_TINY 0x1p-128

/* The terms of a row are |diagonal| size + coupling */
typedef struct {
  Vec       size, diagonal, coupling, work[2];
  PetscBool hasdiagonal; /* if not, diagonal is zero, and coupling stands for the whole row */
} DSSIScale;

/* What a test of convergence looks at. All but X, K and before may be NULL. */
typedef struct {
  Vec       X, K;
  PetscReal unit;             /* the change of X for a unit change of K */
  Vec       update, previous; /* the update is still to be subtracted if there is a previous one, and has been if not */
  Vec       earlier;          /* the residual that the previous one answered */
  Vec       before, after;    /* the residual that the update answers, and that which it leaves */
  Vec       linear;           /* the part of after that the linear solver left */
  Vec       noise;            /* the updates that a noisy residual causes */
} DSSIIterate;

/* Sums of squares over a field, in the units of its unknowns */
typedef struct {
  double count, size, motion, update, previous, before, after, linear, noise;
  double rows;                       /* each row's error over its size: what the linear solver left, and the next update if they go on shrinking as they did */
  double stuck, force, logstiffness; /* of rows that a stale Jacobian holds back: their error and their residual. The last is a plain sum over all. */
} DSSIFieldSums;

typedef struct {
  DSSIFieldSums fields[DSSI_CLASSES];     /* each class has the sums of its field */
  double        mismatches;               /* rows whose residual the Jacobian did not foresee, to rounding */
  double        unsolved;                 /* rows in which it is above rounding */
  double        residual, step, solution; /* plain sums of squares of after, the update and X */
} DSSISums;

/* For -log_view */
PETSC_INTERN PetscLogEvent  DSSI_Entries, DSSI_Predict, DSSI_Loads, DSSI_Estimate;
PETSC_INTERN PetscErrorCode DSSIRegisterEvents(void);

PETSC_INTERN PetscErrorCode DSSIScaleMeasure(DSSIScale *, PetscReal, Vec, Vec, Vec, Vec);
PETSC_INTERN PetscErrorCode DSSIScaleProbe(DSSIScale *, Mat);
PETSC_INTERN PetscErrorCode DSSIScaleGetTerms(const DSSIScale *, Vec);
PETSC_INTERN PetscErrorCode DSSIScaleSetTerms(DSSIScale *, Vec);
PETSC_INTERN PetscErrorCode DSSIScaleSumIterate(const DSSIScale *, const DSSIIterate *, DSSISums *);
PETSC_INTERN PetscErrorCode DSSIScaleSumSquares(const DSSIScale *, PetscInt, const Vec[], PetscInt, double[]);
PETSC_INTERN void           DSSIFieldsMerge(PetscInt, double[]);
PETSC_INTERN PetscErrorCode DSSIScaleSpread(const DSSIScale *, const PetscReal[], Vec);
PETSC_INTERN PetscErrorCode DSSIScaleRows(const DSSIScale *, Vec);
PETSC_INTERN PetscErrorCode DSSIScaleDropRounding(const DSSIScale *, Vec, PetscInt *);
PETSC_INTERN PetscErrorCode DSSIScaleZeroMultipliers(const DSSIScale *, Vec, PetscInt *);
PETSC_INTERN PetscErrorCode DSSIScaleSolveSupports(const DSSIScale *, Vec, Vec, Vec);

PETSC_INTERN PetscErrorCode DSSIVecKeepLargest(Vec, Vec);
PETSC_INTERN PetscErrorCode DSSIVecDropSmall(Vec, PetscReal, Vec, PetscInt *);
PETSC_INTERN PetscErrorCode DSSIVecMarkNonzero(Vec, PetscInt, Vec);
PETSC_INTERN PetscErrorCode DSSIVecDropMarked(Vec, PetscInt, Vec);
PETSC_INTERN PetscErrorCode DSSIVecSetErrorWeights(Vec, const Vec[5], PetscReal, PetscReal, PetscReal, PetscReal, PetscInt *);
PETSC_INTERN PetscErrorCode DSSIVecRespondFreely(Vec, const Vec[5], PetscReal);
