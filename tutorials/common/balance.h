/* A monitor for a solid: it prints progress, and compares the change in energy with the work done on the body. */
#pragma once

#include "solid.h"

typedef struct {
  /* Given by the tutorial */
  Solid *solid;
  void  *ctx;
  PetscErrorCode (*strainEnergy)(void *ctx, Vec U, PetscReal *energy);
  PetscErrorCode (*power)(void *ctx, PetscReal t, Vec V, PetscReal *power); /* of the loads, less that of the damping */

  Vec       U0, V0; /* the state at the previous call, which was at time t0 */
  PetscReal t0, power0, nextLine;
  PetscReal probe[3];
  PetscReal initial, energy, peak, work, defect;
} Balance;

PetscErrorCode BalanceMonitor(TS ts, PetscInt step, PetscReal t, Vec U, void *ctx);

/* Prints the summary, and frees the balance. The error is the largest defect of the run over its largest energy. */
PetscErrorCode BalanceFinish(Balance *balance, TS ts);
