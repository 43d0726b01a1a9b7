/* What the files of this directory share. */
#pragma once

#include "adjoint.h"

/*
  A step as a chain of solves, each linear in the state and in the K so far: X = U0 + start V0 + sum of x K, and V = V0 + sum of v K.
  Row n is the end of the step. With the stiff nodes a step also hands its last K to the next one.
*/
typedef struct {
  DSSIStep         step;
  const DSSIEntry *entry;
  PetscInt         first, n;
  PetscReal        t[DSSI_MAX_STAGES], weight[DSSI_MAX_STAGES]; /* the latter in a cost integral */
  PetscReal        start[DSSI_MAX_STAGES + 1], x[DSSI_MAX_STAGES + 1][DSSI_MAX_STAGES], v[DSSI_MAX_STAGES + 1][DSSI_MAX_STAGES];
  PetscReal        handed[DSSI_MAX_STAGES];
  Vec              K[DSSI_MAX_STAGES];
} DSSIChain;

/* chain.c */
PETSC_INTERN PetscErrorCode DSSIChainBuild(DSSIAdjoint, const DSSIEntry *, PetscBool, DSSIChain *);
PETSC_INTERN PetscErrorCode DSSIChainCombine(const DSSIChain *, PetscInt, PetscInt, Vec, Vec, Vec[], Vec, Vec);
PETSC_INTERN PetscErrorCode DSSIChainGetPoint(const DSSIChain *, PetscInt, DSSIEquation *);
PETSC_INTERN PetscErrorCode DSSIChainGetSample(const DSSIChain *, PetscInt, DSSIEquation *);
PETSC_INTERN void           DSSIChainGetSampleWeights(const DSSIChain *, PetscInt, PetscReal[]);

/* journal.c */
PETSC_INTERN DSSIEntry      DSSIEntryOf(DSSIStep);
PETSC_INTERN PetscErrorCode DSSIJournalFind(DSSIAdjoint, const DSSIEntry **);
PETSC_INTERN PetscErrorCode DSSIJournalCut(DSSIAdjoint, PetscInt);

/* operator.c. Over its parts, the derivative by u is the sum of u times the matrix, and that by v the sum of v times it. */
typedef struct {
  Mat       matrix;
  PetscReal u, v;
} DSSIPart;
PETSC_INTERN PetscErrorCode DSSIOperatorBeginStep(DSSIOperator *, const DSSIChain *);
PETSC_INTERN void           DSSIOperatorMoveTo(DSSIOperator *, const DSSIEquation *);
PETSC_INTERN PetscInt       DSSIOperatorCountParts(const DSSIOperator *);
PETSC_INTERN PetscErrorCode DSSIOperatorGetPart(DSSIOperator *, DSSISolver, PetscInt, DSSIPart *);
PETSC_INTERN PetscErrorCode DSSIOperatorSolve(DSSIOperator *, DSSISolver, PetscBool, Vec, PetscBool *);
PETSC_INTERN PetscErrorCode DSSIOperatorReset(DSSIOperator *);

/* parameters.c */
PETSC_INTERN PetscErrorCode DSSIParametersGetPart(DSSIAdjoint, const DSSIEquation *, PetscInt, Mat *, PetscReal *);
PETSC_INTERN PetscErrorCode DSSIParametersDriveLoads(DSSIAdjoint, const DSSIChain *, PetscBool *);
#define DSSI_PARAMETER_PARTS 2

/* integral.c */
PETSC_INTERN PetscErrorCode DSSIIntegrandGetGradients(DSSIAdjoint, const DSSIEquation *, PetscBool, Mat[3]);
PETSC_INTERN PetscErrorCode DSSIIntegrandGetColumn(Mat, PetscInt, Vec);

/* adjoint.c */
PETSC_INTERN PetscErrorCode DSSIColumnsSetUp(DSSIColumns *, Vec, PetscInt, PetscInt);

static inline Vec *DSSIColumn(const DSSIColumns *columns, PetscInt i)
{
  return columns->vectors + i * columns->width;
}

/* The correction depends on the state only if it is forced on a problem that time does not enter additively */
static inline PetscBool DSSIStateDrivesLoads(DSSIAdjoint adjoint, const DSSIEntry *entry)
{
  return (PetscBool)(entry->watched && adjoint->step->loads.choice == TS_DSSI_LOAD_CORRECTION_ON && !adjoint->op.constant);
}
