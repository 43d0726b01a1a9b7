/* What the files of this directory share. */
#pragma once

#include "solver.h"

/* What is known of the user's SNES and KSP; read again for each step */
typedef struct {
  PetscBool inspected;
  PetscBool ours;       /* it is Newton's method with nothing attached, so that our iteration can stand for it */
  PetscBool rescue;     /* ours may try an equation on which it has failed */
  PetscBool laggable;   /* it can keep a Jacobian through its lag */
  PetscBool ksponly;    /* it has no iteration of its own */
  PetscBool oneshot;    /* one solve with a current Jacobian is all that the user asked for */
  PetscBool matrixfree; /* the operator differences the residual */
  PetscBool krylov;     /* the KSP iterates */
  PetscBool ownsnes;    /* the user left the tolerances of the SNES to us */
  PetscBool ownksp;     /* and those of the KSP */
  PetscBool monitored;  /* someone wants the norms of the residual */
  PetscReal ksprtol;    /* the user's own reduction of a linear residual, if that is to stand; else 0 */
  PetscInt  maxits;
  Vec       F, Y; /* its residual and its update */
  Mat       J, P;
} DSSISettings;

/* The Jacobian that the KSP holds */
typedef struct {
  PetscReal        t, shift; /* shift = 0: there is none to keep */
  PetscInt64       name;     /* that DSSISolverFormOperator() was given for its point; 0 if Newton's method formed it */
  PetscObjectId    id[2];
  PetscObjectState state[2];
  PetscBool        probed;            /* the scale's coupling belongs to it and to this step */
  PetscBool        clobbered;         /* the user's residual writes into it */
  PetscBool        revive;            /* it is to be formed again at the point */
  Vec              point[3];          /* X, K and V where it was formed, if a checkpoint will ask */
  Vec              old[DSSI_CARRIED]; /* the same for the old values of its equation */
} DSSIJacobian;

/* The matrix that TSComputeIJacobianConstant() rescales in place */
typedef struct {
  Mat              matrix, original;
  PetscReal        shift; /* of the original */
  PetscObjectState state; /* as we left it */
} DSSIMass;

/* The test of one iterate. Errors are those of the worst field, in tolerances. */
typedef struct {
  PetscReal error;
  PetscReal strict;                   /* the same without any allowance for rounding */
  PetscReal linear;                   /* the part that the KSP left */
  PetscReal initial;                  /* the residual that the update answers */
  PetscReal rate;                     /* the length of the update over that of the one before */
  PetscReal relative;                 /* the update over K */
  PetscBool foreseen;                 /* the Jacobian foresaw the residual, to rounding */
  PetscBool rounded;                  /* no row of the residual is above rounding */
  PetscReal residual, step, solution; /* plain norms */
  PetscReal weight[DSSI_CLASSES];     /* reciprocals of the squared tolerances */
} DSSITest;

#define DSSI_PAIRS 4

/* What the iterations have shown of the difference between the kept Jacobian and the true one */
typedef struct {
  PetscInt n;
  Vec      change[DSSI_PAIRS], correction[DSSI_PAIRS];
  Vec      weights;
} DSSIAnderson;

/* How our Newton's method goes about an equation */
typedef struct {
  enum {
    DSSI_STEPS_FULL,
    DSSI_STEPS_DAMPED,  /* a step with a new Jacobian is halved until it leads closer */
    DSSI_STEPS_SEARCHED /* by DSSISearchLine() */
  } steps;
  PetscBool keep; /* a Jacobian serves for as long as the updates shrink, and not for one alone */
} DSSIStrategy;

struct _n_DSSISolver {
  TS               ts;
  TSDSSIReuse      reuse;
  PetscInt         order; /* of the system; 0 while nothing is allocated */
  DM               dm;
  PetscInt         setups, solves;
  DSSISettings     settings;
  DSSIJacobian     jacobian;
  DSSIMass         mass;
  DSSIScale        scale;
  DSSIAnderson     anderson;
  DSSISolverMemory memory;
  DSSIChecks       checks;
  DSSIReport       report;

  const DSSIEquation *eq; /* NULL between solves */
  const DSSIRequest  *request;
  DSSIStrategy        strategy;
  PetscReal           promised;        /* the error that the last relative tolerance of the KSP stood for; 0 if it was not ours */
  Vec                 X0;              /* where the SNES's own method started */
  PetscBool           anchored;        /* that method is running, so that V and K belong to X0 */
  Vec                 work2[2];        /* V and K away from the equation's own X */
  Vec                 before, left;    /* the right-hand side of the last linear solve, and its residual */
  Vec                 previous, taken; /* the update before this one, as the KSP gave it and as it was taken */
  Vec                 earlier;         /* the residual that it answered */
  Vec                 worst, widest;   /* in a deferred step, each row's largest residual and each unknown's largest size */
  Vec                 noise;           /* the updates that the residual's noise causes; NULL if it has shown none */
  Vec                 lastactive;      /* the last step in which each row had a residual */
  PetscBool           marking;         /* the next residual is the first of its equation, and updates lastactive */
  PetscBool           warned;          /* that the SNES's answer was taken although it fails our test */
  void (*secondorder[2])(void);        /* the callbacks of the last second-order problem, remembered across TSReset() */
};

/* PETSc's default tolerances: where we find them, the user has set none */
#define DSSI_SNES_RTOL   ((PetscReal)(PetscDefined(USE_REAL_SINGLE) ? 1e-5 : 1e-8))
#define DSSI_KSP_RTOL    ((PetscReal)1e-5)
#define DSSI_SOLVER_ATOL ((PetscReal)(PetscDefined(USE_REAL_SINGLE) ? 1e-25 : 1e-50))

/* The next solve forms a new one */
static inline void DSSIJacobianDrop(DSSISolver solver)
{
  solver->jacobian.shift = 0;
}

/* Whether it is for the shift of the equation. MATCHSTEP changes the last steps by rounding errors. */
static inline PetscBool DSSIJacobianHasShift(DSSISolver solver)
{
  return (PetscBool)(PetscAbsReal(solver->eq->shift - solver->jacobian.shift) <= 1e-7 * solver->jacobian.shift);
}

/* The change of K for a unit change of X */
static inline PetscReal DSSIEquationGain(const DSSIEquation *eq)
{
  return eq->V ? eq->shift * eq->shift : eq->shift;
}

/* equation.c */
PETSC_INTERN PetscErrorCode DSSIIterateMove(DSSISolver, PetscReal, Vec);
PETSC_INTERN PetscErrorCode DSSIIterateEvaluate(DSSISolver);

/* problem.c */
PETSC_INTERN PetscErrorCode DSSIProblemCheck(DSSISolver);
PETSC_INTERN PetscErrorCode DSSIProblemMissesRHSJacobian(DSSISolver, PetscBool *);
PETSC_INTERN PetscErrorCode DSSIProblemHasJacobian(DSSISolver, PetscBool *);
PETSC_INTERN PetscErrorCode DSSIProblemEnter(DSSISolver);
PETSC_INTERN PetscErrorCode DSSIProblemLeave(DSSISolver);
PETSC_INTERN PetscErrorCode DSSIProblemReset(DSSISolver);
PETSC_INTERN PetscErrorCode DSSIProblemFunction(DSSISolver, DM, PetscReal, Vec, Vec, Vec, Vec);
PETSC_INTERN PetscErrorCode DSSIProblemTransientRate(DSSISolver, DM, Vec, Vec, Vec);
PETSC_INTERN PetscErrorCode DSSIProblemJacobian(DSSISolver, DM, Vec, Vec, Vec, Mat, Mat);

/* levels.c */
typedef struct {
  Vec X0, K, V, load; /* with a transient variable, K is its old value */
} DSSIAnchor;
PETSC_INTERN PetscErrorCode DSSILevelsSetUp(DSSISolver);
PETSC_INTERN PetscErrorCode DSSILevelsReset(DSSISolver);
PETSC_INTERN PetscErrorCode DSSILevelGetAnchor(DSSISolver, DM, DSSIAnchor *);
PETSC_INTERN PetscErrorCode DSSILevelRestoreAnchor(DSSISolver, DM, DSSIAnchor *);

/* jacobian.c */
PETSC_INTERN PetscErrorCode DSSIJacobianIsKept(DSSISolver, PetscBool *);
PETSC_INTERN PetscErrorCode DSSIJacobianKeep(DSSISolver);
PETSC_INTERN PetscErrorCode DSSIJacobianUpdate(DSSISolver, PetscBool *);
PETSC_INTERN PetscErrorCode DSSIJacobianMeasure(DSSISolver, Vec);

/* history.c */
PETSC_INTERN PetscErrorCode DSSIJacobianRevive(DSSISolver);

/* convergence.c */
PETSC_INTERN PetscErrorCode DSSIConvergenceTest(DSSISolver, Vec, Vec, Vec, DSSITest *);

/* krylov.c */
PETSC_INTERN PetscErrorCode DSSILinearInspect(DSSISolver);
PETSC_INTERN PetscErrorCode DSSILinearSolve(DSSISolver, PetscBool, KSPConvergedReason *);
PETSC_INTERN void           DSSILinearLearn(DSSISolver, const DSSITest *);

/* anderson.c */
PETSC_INTERN PetscErrorCode DSSIAndersonAccelerate(DSSISolver, const DSSITest *);
PETSC_INTERN PetscErrorCode DSSIAndersonRecord(DSSISolver, PetscBool);
PETSC_INTERN PetscErrorCode DSSIAndersonReset(DSSISolver);

/* safeguards.c */
PETSC_INTERN PetscErrorCode DSSIHalveUpdate(DSSISolver, PetscInt *, SNESConvergedReason *);
PETSC_INTERN PetscErrorCode DSSISearchLine(DSSISolver);
PETSC_INTERN PetscErrorCode DSSICheckForNoise(DSSISolver, const DSSITest *, SNESConvergedReason *);

/* newton.c */
PETSC_INTERN PetscErrorCode DSSINewtonSolve(DSSISolver, SNESConvergedReason *);

/* snes.c */
PETSC_INTERN PetscErrorCode DSSISNESInspect(DSSISolver);
PETSC_INTERN void           DSSISNESExpireLags(DSSISolver);
PETSC_INTERN PetscErrorCode DSSISNESReport(DSSISolver, PetscReal, SNESConvergedReason *);
PETSC_INTERN PetscErrorCode DSSISNESTest(DSSISolver, const DSSITest *, SNESConvergedReason *);
PETSC_INTERN PetscErrorCode DSSISNESCheckJacobian(DSSISolver, SNESConvergedReason *);
PETSC_INTERN PetscErrorCode DSSISNESCountSolve(DSSISolver, PetscInt);
PETSC_INTERN PetscErrorCode DSSISNESRunOurs(DSSISolver, PetscErrorCode (*)(DSSISolver, SNESConvergedReason *), SNESConvergedReason *);
PETSC_INTERN PetscErrorCode DSSISNESRunTheirs(DSSISolver, PetscBool, PetscBool, SNESConvergedReason *);
