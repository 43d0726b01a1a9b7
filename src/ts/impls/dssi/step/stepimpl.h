/* What the files of this directory share. */
#pragma once

#include "step.h"

/* carried.c */
PETSC_INTERN PetscErrorCode DSSICarriedAllocate(DSSIStep, DSSICarriedKind, Vec);
PETSC_INTERN PetscErrorCode DSSICarriedReset(DSSIStep);
PETSC_INTERN PetscErrorCode DSSICarriedBegin(DSSIStep, PetscBool);
PETSC_INTERN PetscErrorCode DSSICarriedNoteStage(DSSIStep, PetscInt);
PETSC_INTERN PetscErrorCode DSSICarriedFormEnd(DSSIStep);

/* continuity.c */
PETSC_INTERN PetscErrorCode DSSIContinuityCheckStart(DSSIStep, PetscBool *);
PETSC_INTERN PetscErrorCode DSSIContinuityCheckEnd(DSSIStep, PetscBool *);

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

/* What the residual takes for its highest derivative at the stages of the last step */
static inline Vec *DSSIStepResidualRates(DSSIStep step)
{
  return step->carried[DSSI_TRANSIENT].rates ? step->carried[DSSI_TRANSIENT].rates : step->last.K;
}
