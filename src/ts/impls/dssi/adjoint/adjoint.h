/* Derivatives of the discrete run: adjoint and forward sensitivities, and cost integrals. The step knows nothing of them. */
#pragma once

#include "../step/step.h"

/* What a step was, beside its vectors */
typedef struct {
  PetscReal t, h; /* h = 0: it is not known */
  PetscBool starter, watched, applied, nonadditive;
  Vec       V0, K0; /* which a trajectory of solutions alone lacks */
} DSSIEntry;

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
  PetscReal           formed;   /* the share of the shift for which J has been formed at this point; 0 for none */
  PetscBool           fresh;    /* the KSP has yet to be set up for J */
  PetscBool           constant; /* parts serve for this step */
  Mat                 parts[2]; /* of a constant operator: by u, and by v times the shift */
  PetscReal           shift;    /* that they are for */
  PetscObjectState    state;    /* of J, as it was left */
  Vec                *work;
} DSSIOperator;

/* Vectors for each cost, or for each parameter */
typedef struct {
  PetscInt  count, width;
  Vec      *vectors;
  PetscReal t; /* at which the carried ones hold */
  PetscBool carries;
} DSSIColumns;

typedef struct _n_DSSIAdjoint *DSSIAdjoint;
struct _n_DSSIAdjoint {
  DSSIStep     step;
  PetscInt     length, capacity;
  DSSIEntry   *journal;
  PetscBool    storing; /* the trajectory is at work, and takes the step's record for its stages */
  DSSIOperator op;
  DSSIColumns  costs, tangents;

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
PETSC_INTERN PetscErrorCode DSSIAdjointCreate(DSSIStep, DSSIAdjoint *);
PETSC_INTERN PetscErrorCode DSSIAdjointReset(DSSIAdjoint);
PETSC_INTERN PetscErrorCode DSSIAdjointDestroy(DSSIAdjoint *);
PETSC_INTERN PetscErrorCode DSSIAdjointView(DSSIAdjoint, PetscViewer);
PETSC_INTERN PetscErrorCode DSSIAdjointSetVelocityGradients(DSSIAdjoint, PetscInt, Vec[]);
PETSC_INTERN PetscBool      DSSIAdjointIsWanted(DSSIAdjoint);
PETSC_INTERN PetscErrorCode DSSIAdjointCheckProblem(DSSIAdjoint);

/* journal.c */
PETSC_INTERN PetscErrorCode DSSIAdjointNoteStep(DSSIAdjoint);
PETSC_INTERN PetscErrorCode DSSIAdjointRepeatStep(DSSIAdjoint);

/* reverse.c, tangent.c and integral.c */
PETSC_INTERN PetscErrorCode DSSIAdjointStepBack(DSSIAdjoint);
PETSC_INTERN PetscErrorCode DSSIAdjointStepForward(DSSIAdjoint);
PETSC_INTERN PetscErrorCode DSSIAdjointRollBack(DSSIAdjoint);
PETSC_INTERN PetscErrorCode DSSIAdjointIntegrate(DSSIAdjoint, PetscBool);
