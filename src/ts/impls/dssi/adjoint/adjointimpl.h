/* What the files of this directory share. */
#pragma once

#include "adjoint.h"

/* A state within a step: X = U0 + start V0 + sum of x K, and V = V0 + sum of v K */
typedef struct {
  PetscReal start, x[DSSI_MAX_STAGES], v[DSSI_MAX_STAGES];
} DSSIRow;

/* A step as a chain of solves, each linear in the state and in the K so far. Row n is the end of the step. The stiff nodes also hand their last K to the next step. */
typedef struct {
  DSSIStep         step;
  const DSSIEntry *entry;
  PetscInt         first, n;
  DSSIRow          rows[DSSI_MAX_STAGES + 1];
} DSSIChain;

/* A point of the rule for cost integrals, whose state is in the step's X and V */
typedef struct {
  PetscReal t, weight;
  DSSIRow   row;
} DSSINode;

/* chain.c */
PETSC_INTERN void           DSSIChainBuild(DSSIStep, const DSSIEntry *, DSSIChain *);
PETSC_INTERN DSSIRow        DSSIChainGetRow(const DSSIChain *, const PetscReal[]);
PETSC_INTERN PetscErrorCode DSSIChainCombine(const DSSIChain *, const DSSIRow *, PetscInt, Vec, Vec, Vec[], Vec, Vec);
PETSC_INTERN PetscErrorCode DSSIChainGetPoint(const DSSIChain *, PetscInt, DSSIEquation *);
PETSC_INTERN PetscErrorCode DSSIChainGetSample(const DSSIChain *, PetscInt, DSSIEquation *);
PETSC_INTERN void           DSSIChainGetSampleWeights(const DSSIChain *, PetscInt, PetscReal[]);

/* journal.c */
PETSC_INTERN DSSIEntry      DSSIEntryOf(DSSIStep);
PETSC_INTERN DSSIEntry     *DSSIJournalLookUp(const DSSIJournal *, PetscInt);
PETSC_INTERN PetscErrorCode DSSIJournalFind(DSSIAdjoint, const DSSIEntry **);
PETSC_INTERN PetscErrorCode DSSIJournalCheckRecord(const DSSIChain *);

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
#define DSSI_OPERATOR_SPARE 2 /* the first of its work vectors, which a caller may use between solves */

/* parameters.c */
PETSC_INTERN PetscErrorCode DSSIParametersGetPart(DSSIAdjoint, const DSSIEquation *, PetscInt, Mat *, PetscReal *);
PETSC_INTERN PetscErrorCode DSSIParametersDriveLoads(DSSIAdjoint, const DSSIChain *, PetscBool *);
#define DSSI_PARAMETER_PARTS 2

/* integral.c. The rule has as many points as the step has stages. */
PETSC_INTERN PetscErrorCode DSSIIntegralGetNode(DSSIAdjoint, const DSSIChain *, PetscInt, DSSINode *);
PETSC_INTERN PetscErrorCode DSSIIntegrandGetGradients(DSSIAdjoint, PetscReal, PetscBool, Mat[3]);
PETSC_INTERN PetscErrorCode DSSIIntegrandGetColumn(DSSIAdjoint, Mat, PetscInt, Vec);

/* tangent.c */
PETSC_INTERN PetscErrorCode DSSITangentSetUp(DSSIAdjoint, Mat[3]);
PETSC_INTERN PetscErrorCode DSSITangentTransfer(Mat, PetscInt, Vec, PetscBool);
#define DSSI_HANDED 0 /* the first of a column's vectors belongs to the K that one step hands to the next */

/* adjoint.c */
PETSC_INTERN PetscErrorCode DSSIJournalCut(DSSIJournal *, PetscInt);
PETSC_INTERN PetscErrorCode DSSIColumnsSetUp(DSSIColumns *, Vec, PetscInt, PetscInt);

static inline Vec *DSSIColumn(const DSSIColumns *columns, PetscInt i)
{
  return columns->vectors + i * columns->width;
}

/* Whether the load correction may depend on the state */
static inline PetscBool DSSIStateDrivesLoads(DSSIAdjoint adjoint, const DSSIEntry *entry)
{
  return (PetscBool)(entry->watched && entry->unchecked && !adjoint->op.constant);
}
