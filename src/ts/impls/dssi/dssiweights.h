/* Combinations of the sub-steps that the stepper needs beyond the tableau itself. */
#pragma once

#include "scheme/scheme.h"

typedef struct {
  PetscReal A2[DSSI_MAX_S * DSSI_MAX_S], bA[DSSI_MAX_S]; /* take K straight to the displacements of a second-order system */
  PetscReal bsum;                                        /* the sum of |b| */

  /* Row j predicts K of sub-step j from the previous step's (first s columns) and this step's (next j) */
  PetscReal predictor[DSSI_MAX_S][2 * DSSI_MAX_S];
  PetscReal ratio, theta; /* what it was fitted for */

  /* The sum of e[j] K[j] is about dt^q times the q-th derivative of K */
  PetscInt  q;
  PetscReal e[DSSI_MAX_S];
  PetscReal rough[2][DSSI_MAX_S]; /* give dt^-2 times the part of u that is not smooth, from its velocities and from its values */
  PetscReal stiffgain;            /* that sum times dt, on a stiff unknown that starts one unit out of equilibrium */
  PetscReal stifferror;           /* the step's error on a stiff unknown, per unit of that sum times dt */
} DSSIWeights;

PETSC_INTERN PetscErrorCode DSSIWeightsSetUp(const DSSIScheme *, DSSIWeights *);
PETSC_INTERN PetscErrorCode DSSIWeightsFitPredictor(const DSSIScheme *, PetscReal, PetscReal, DSSIWeights *);
