/* One or two unit masses on springs and dampers, u'' + C u' + K u = f(t), as a TS on one process. */
#pragma once

#include "tutorial.h"

typedef struct {
  PetscInt  n;
  PetscReal C[2][2], K[2][2];
  PetscReal (*load)(PetscReal); /* on the first mass, or NULL */
  PetscReal u0[2], v0[2];
} Masses;

/* Copies the one or two entries of a vector */
PetscErrorCode MassesRead(Vec X, PetscReal x[2]);
PetscErrorCode MassesGetState(TS ts, PetscReal u[2], PetscReal v[2]);

/* A dssi at the initial state. The caller sets the step and the final time, and then calls TSSetFromOptions(). */
PetscErrorCode MassesCreateTS(Masses *m, TS *ts);
