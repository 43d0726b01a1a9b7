/* What the files of this directory share. */
#pragma once

#include "step.h"

/* predict.c */
PETSC_INTERN void           DSSIPredictPrepare(DSSIStep);
PETSC_INTERN PetscErrorCode DSSIPredictExtrapolate(DSSIStep, PetscInt, Vec);
PETSC_INTERN PetscErrorCode DSSIPredict(void *, PetscBool);

/* loads.c */
PETSC_INTERN PetscErrorCode DSSILoadsSample(DSSIStep, PetscBool);
PETSC_INTERN PetscErrorCode DSSILoadsCheckAdditive(DSSIStep, PetscBool *);

/* survey.c */
PETSC_INTERN void           DSSISurveySetTolerance(DSSIStep);
PETSC_INTERN PetscErrorCode DSSISurveyStep(DSSIStep, PetscBool *, PetscBool *);
