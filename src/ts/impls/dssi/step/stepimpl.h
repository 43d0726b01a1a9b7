/* What the files of this directory share. */
#pragma once

#include "step.h"

/* predict.c */
PETSC_INTERN void           DSSIPredictPrepare(DSSIStep);
PETSC_INTERN PetscErrorCode DSSIPredictCombine(DSSIStep, PetscInt, const PetscReal[], Vec);
PETSC_INTERN PetscErrorCode DSSIPredict(void *, PetscBool);

/* loads.c */
PETSC_INTERN PetscErrorCode DSSILoadsSample(DSSIStep, PetscBool);
PETSC_INTERN PetscErrorCode DSSILoadsCheckAdditive(DSSIStep, PetscBool *);
PETSC_INTERN void           DSSILoadsPlan(DSSIStep, PetscBool, PetscBool);

/* measure.c */
PETSC_INTERN void           DSSIStepSetTolerance(DSSIStep);
PETSC_INTERN PetscErrorCode DSSIStepMeasure(DSSIStep, PetscBool *, PetscBool *);
