/* Derivatives of the discrete run: adjoint and forward sensitivities, and cost integrals. The step knows nothing of them. */
#pragma once

#include "../output/output.h"

/* What a step was, beside its vectors */
typedef struct {
  PetscReal t, h;
  PetscReal size; /* of the state at its end, by which it is known again */
  PetscBool starter, watched, applied;
  PetscBool unchecked;    /* its load correction may depend on the state, since nothing has shown that time enters additively */
  PetscBool interpolated; /* a run has ended within it */
  Vec       edited[2];    /* u and v at its start, if they are not those that the trajectory has; else NULL */
} DSSIEntry;

/* The steps of a run, from the one numbered first on */
typedef struct {
  PetscInt   first, length, capacity;
  DSSIEntry *entries;
} DSSIJournal;

/* The user's cost integrand, if it depends on the velocity */
typedef struct {
  TSDSSICostIntegrandFn *function;
  TSDSSICostJacobianFn  *jacobian;
  Mat                    D[3]; /* its gradients by u, v and p, as columns */
  void                  *ctx;
} DSSIIntegrand;

/* The Jacobian's parts at one point after another */
typedef struct {
  const DSSIEquation *eq;
  Mat                 J;
  PetscInt64          point;    /* names that of eq for the solver, which knows what J holds */
  PetscBool           fresh;    /* the KSP has yet to be set up for J */
  PetscBool           constant; /* parts serve for this step */
  Mat                 parts[2]; /* of a constant operator: by u, and by v times the shift */
  PetscReal           shift;    /* that they are for */
  Vec                *work;
} DSSIOperator;

/* Vectors for each cost, or for each parameter */
typedef struct {
  PetscInt  count, width;
  Vec      *vectors;
  PetscReal t; /* at which the carried ones hold */
  PetscBool carries;
} DSSIColumns;

/* Copies of what the TS integrates beside the state, for a checkpoint. What it lacks is NULL, or has a count of 0. */
typedef struct {
  Vec      integral, integrand; /* the latter at the current state */
  PetscInt count[2];
  Vec     *columns[2]; /* the sensitivities of u, v and K for each parameter; and those of each integral */
} DSSITotals;

typedef struct _n_DSSIAdjoint *DSSIAdjoint;
struct _n_DSSIAdjoint {
  DSSIStep       step;
  DSSIOutput     output;
  DSSIJournal    journal;
  DSSIOperator   op;
  DSSIColumns    costs, tangents;
  DSSIColumns    shares;         /* like the parameters: what a step adds to each cost's gradient, and a work vector */
  DSSIQuadrature rules[2];       /* of the method and of its starter; m is 0 until they are needed */
  Vec            value;          /* of the integrands */
  Vec            images[2], one; /* work vectors like the parameters, and like a single cost */

  TSDSSII2JacobianPFn *jacobianp;
  void                *jacobianpctx;
  DSSIIntegrand        integrand;
  PetscInt             nvelocity;
  Vec                 *velocity;            /* the user's gradients by v */
  Mat                  sensitivity, unseen; /* and sensitivities of v; ours, without them */

  /* What a rollback restores */
  Vec        integral;
  Mat        before[3];
  PetscInt64 integrated, advanced; /* the attempts that changed them */
};

/* adjoint.c */
PETSC_INTERN PetscErrorCode DSSIAdjointCreate(DSSIOutput, DSSIAdjoint *);
PETSC_INTERN PetscErrorCode DSSIAdjointReset(DSSIAdjoint);
PETSC_INTERN PetscErrorCode DSSIAdjointFreeWork(DSSIAdjoint);
PETSC_INTERN PetscErrorCode DSSIAdjointDestroy(DSSIAdjoint *);
PETSC_INTERN PetscErrorCode DSSIAdjointView(DSSIAdjoint, PetscViewer);
PETSC_INTERN PetscErrorCode DSSIAdjointSetVelocityGradients(DSSIAdjoint, PetscInt, Vec[]);
PETSC_INTERN PetscBool      DSSIAdjointIsWanted(DSSIAdjoint);
PETSC_INTERN PetscErrorCode DSSIAdjointCheckProblem(DSSIAdjoint);

/* journal.c */
PETSC_INTERN PetscErrorCode DSSIAdjointNoteStep(DSSIAdjoint, PetscBool);
PETSC_INTERN PetscErrorCode DSSIAdjointCheckStep(DSSIAdjoint, PetscInt);
PETSC_INTERN PetscErrorCode DSSIAdjointRepeatStep(DSSIAdjoint);

/* reverse.c, tangent.c and integral.c */
PETSC_INTERN PetscErrorCode DSSIAdjointStepBack(DSSIAdjoint);
PETSC_INTERN PetscErrorCode DSSIAdjointStepForward(DSSIAdjoint);
PETSC_INTERN PetscErrorCode DSSIAdjointRollBack(DSSIAdjoint);
PETSC_INTERN PetscErrorCode DSSIAdjointIntegrate(DSSIAdjoint, PetscBool);
PETSC_INTERN PetscErrorCode DSSIAdjointEndAt(DSSIAdjoint, PetscReal);
PETSC_INTERN PetscErrorCode DSSIIntegrandEvaluate(DSSIAdjoint, PetscReal, Vec, Vec, Vec, Vec);

/* totals.c */
PETSC_INTERN PetscErrorCode DSSITotalsCreate(DSSIAdjoint, DSSITotals *);
PETSC_INTERN PetscErrorCode DSSITotalsRestore(DSSIAdjoint, const DSSITotals *);
PETSC_INTERN PetscErrorCode DSSITotalsDestroy(DSSITotals *);
