/* A neo-Hookean material. ctx is the Solid. The clamped unknowns neither exert nor feel a force, and a cell that is inside out gives NaN. */
#pragma once

#include "solid.h"

PetscErrorCode RubberEnergy(void *ctx, Vec U, PetscReal *energy);
PetscErrorCode RubberForce(void *ctx, Vec U, Vec F);
PetscErrorCode RubberTangent(void *ctx, Vec U, Mat K);
