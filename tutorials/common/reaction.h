/*
  The force that a moving support exerts on a linear solid, along its motion d. It is the sum of the residual over the clamped rows, as
  they were before elimination. The sum over all rows, in which the elastic forces cancel, is the same force by Newton's law.
*/
#pragma once

#include "solid.h"

/* With e the direction of d on the rows that are summed, and zero elsewhere */
typedef struct {
  Vec       mass, stiffness; /* M e and K e */
  PetscReal load, inertia;   /* e.f and e.M d */
} RowSum;

typedef struct {
  RowSum    rows[2]; /* the clamped ones, and all */
  Vec       A;
  PetscInt  calls;
  PetscReal force, peak, defect;
} Reaction;

/* D holds d, of length `travel`, at every node. The solid and K must not be clamped yet. */
PetscErrorCode ReactionCreate(const Solid *solid, Mat K, Vec D, PetscReal travel, Reaction *reaction);

/* To be called from a monitor. The acceleration costs about as many solves as the step did, and only dssi offers it. */
PetscErrorCode ReactionUpdate(Reaction *reaction, TS ts, const Solid *solid, PetscReal alpha, PetscReal beta, PetscReal t, Vec U);

/* Prints the summary, and frees the reaction. */
PetscErrorCode ReactionFinish(MPI_Comm comm, Reaction *reaction);
