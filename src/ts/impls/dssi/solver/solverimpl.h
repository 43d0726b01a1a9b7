/* What the files of this directory share. */
#pragma once

#include "solver.h"

/* What is known of the user's SNES and KSP; read again for each batch */
typedef struct {
  PetscBool inspected;
  PetscBool ours;       /* it is Newton's method with nothing attached, so that our iteration can stand for it */
  PetscBool polish;     /* it has a globalisation of its own, and our iteration only finishes its work */
  PetscBool laggable;   /* it can keep a Jacobian through its lag */
  PetscBool ksponly;    /* it has no iteration of its own */
  PetscBool oneshot;    /* one solve with a current Jacobian is all that the user asked for */
  PetscBool matrixfree; /* the operator differences the residual */
  PetscBool krylov;     /* the KSP iterates */
  PetscBool ownsnes;    /* the user left the tolerances of the SNES to us */
  PetscBool ownksp;     /* and those of the KSP */
  PetscBool watched;    /* someone wants the norms of the residual */
  PetscReal asked;      /* the user's own reduction of a linear residual, if that is to stand; else 0 */
  PetscInt  maxits;
  Vec       F, Y; /* its residual and its update */
  Mat       J, P;
} DSSISettings;

/* The Jacobian that the KSP holds */
typedef struct {
  PetscReal        t, shift; /* shift = 0: there is none to keep */
  PetscReal        batch;    /* that formed it */
  PetscObjectId    id[2];
  PetscObjectState state[2];
  PetscBool        clobbered; /* the user's residual writes into it */
  Vec              point[3];  /* X, K and V where it was formed, if a checkpoint will ask */
  PetscBool        revive;    /* it is to be formed there again */
} DSSIJacobian;

/* The matrix that TSComputeIJacobianConstant() rescales in place */
typedef struct {
  Mat              matrix, original;
  PetscReal        shift; /* of the original */
  PetscObjectState state; /* as we left it */
} DSSIMass;

/* The size of each unknown, and that of the terms of each row: diagonal * size + coupling */
typedef struct {
  Vec       size, diagonal, coupling, work[2];
  PetscBool hasdiagonal;
  PetscBool probed; /* coupling belongs to this batch and this Jacobian */
} DSSIScale;

/* The judgement of one iterate */
typedef struct {
  PetscReal error;                    /* of the worst field, in tolerances */
  PetscReal strict;                   /* the same without any allowance for rounding */
  PetscReal rows;                     /* the worst row's share of its tolerance */
  PetscReal update;                   /* relative to the size of its field */
  PetscBool exact;                    /* the Jacobian foresaw the residual, to rounding */
  PetscReal residual, step, solution; /* plain norms */
  PetscReal weight[DSSI_CLASSES];     /* reciprocals of the squared tolerances */
} DSSIVerdict;

#define DSSI_SECANTS 4

/* What the iterations on an equation have shown of the difference between the kept Jacobian and the true one */
typedef struct {
  PetscInt n;
  Vec      change[DSSI_SECANTS], correction[DSSI_SECANTS];
  Vec      weights, plain, taken, weighted; /* plain and taken: the last update before and after acceleration */
} DSSISecants;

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
  DSSISecants      secants;
  DSSISolverMemory memory;
  DSSIBatch        batch;

  const DSSIEquation *eq; /* NULL between solves */
  const DSSIRequest  *request;
  Vec                 X0;            /* where the SNES's own method started */
  PetscBool           anchored;      /* that method is running, so that V and K belong to X0 */
  Vec                 work2[2];      /* V and K away from the equation's own X */
  Vec                 before, left;  /* the right-hand side of the last linear solve, and its residual */
  Vec                 iterate;       /* of the KSP, when the rule is asked */
  Vec                 newton;        /* the last update with a new Jacobian */
  Vec                 worst, widest; /* in a deferred batch, each row's largest mismatch and each unknown's largest size */
  Vec                 felt;          /* the last batch in which each row had a residual */
  PetscReal           contraction;   /* the length of the last update with a kept Jacobian, over that of the one before; or 0 */
  PetscBool           feeling;       /* the next residual is the first of its solve */
  PetscBool           warned;        /* that the SNES's answer was taken against the rule */
  void (*secondorder[2])(void);      /* the callbacks of the last second-order problem, remembered across TSReset() */
};

/* PETSc's default tolerances: where we find them, the user has set none */
#define DSSI_SNES_RTOL   ((PetscReal)(PetscDefined(USE_REAL_SINGLE) ? 1e-5 : 1e-8))
#define DSSI_KSP_RTOL    ((PetscReal)1e-5)
#define DSSI_SOLVER_ATOL ((PetscReal)(PetscDefined(USE_REAL_SINGLE) ? 1e-25 : 1e-50))

/* The change of K for a unit change of X */
static inline PetscReal DSSIEquationGain(const DSSIEquation *eq)
{
  return eq->V ? eq->shift * eq->shift : eq->shift;
}

/* Sizes below this count as zero */
#define DSSI_TINY 0x1p-128

/* A row as the rule of convergence sees it */
typedef struct {
  double   terms;     /* the size of its terms */
  double   stiffness; /* its residual for a unit error of its unknown; 0 if it has none yet */
  double   size;      /* of that unknown, or what the others in the row make it */
  PetscInt cls;
} DSSIRow;

static inline DSSIRow DSSIRowOf(PetscScalar size, PetscScalar diagonal, PetscScalar coupling)
{
  const double x = (double)PetscRealPart(size), d = (double)PetscRealPart(diagonal);
  DSSIRow      row = {.terms = d * x + (double)PetscRealPart(coupling), .stiffness = d, .size = x};
  uint64_t     bits;

  if (d > 0) row.size = row.terms / d;
  else if (x > 0) row.stiffness = row.terms / x;
  memcpy(&bits, &row.size, sizeof(bits));
  row.cls = (PetscInt)(bits >> 52 & 0x7ff) - (1023 - 128);
  row.cls = PetscClipInterval(row.cls / 5, 0, DSSI_CLASSES - 1);
  return row;
}

/* problem.c */
PETSC_INTERN PetscErrorCode DSSIProblemCheck(DSSISolver);
PETSC_INTERN PetscErrorCode DSSIProblemMissesRHSJacobian(DSSISolver, PetscBool *);
PETSC_INTERN PetscErrorCode DSSIProblemHasJacobian(DSSISolver, PetscBool *);
PETSC_INTERN PetscErrorCode DSSIProblemEnter(DSSISolver);
PETSC_INTERN PetscErrorCode DSSIProblemLeave(DSSISolver);
PETSC_INTERN PetscErrorCode DSSIProblemReset(DSSISolver);
PETSC_INTERN PetscErrorCode DSSIProblemFunction(DSSISolver, DM, PetscReal, Vec, Vec, Vec, Vec);
PETSC_INTERN PetscErrorCode DSSIProblemJacobian(DSSISolver, DM, Vec, Vec, Vec, Mat, Mat);

/* levels.c */
typedef struct {
  Vec X0, K, V, load;
} DSSIAnchor;
PETSC_INTERN PetscErrorCode DSSILevelsSetUp(DSSISolver);
PETSC_INTERN PetscErrorCode DSSILevelsReset(DSSISolver);
PETSC_INTERN PetscErrorCode DSSILevelGetAnchor(DSSISolver, DM, DSSIAnchor *);
PETSC_INTERN PetscErrorCode DSSILevelRestoreAnchor(DSSISolver, DM, DSSIAnchor *);

/* scale.c */
PETSC_INTERN PetscErrorCode DSSIScaleReadDiagonal(DSSISolver);
PETSC_INTERN PetscErrorCode DSSIScaleMeasure(DSSISolver, Vec);
PETSC_INTERN PetscErrorCode DSSIScaleProbe(DSSISolver);
PETSC_INTERN PetscErrorCode DSSIScaleDropRounding(DSSISolver, Vec);
PETSC_INTERN PetscErrorCode DSSIScaleDropLeaks(DSSISolver, Vec, PetscInt *);

/* rule.c */
PETSC_INTERN PetscErrorCode DSSIRuleJudge(DSSISolver, Vec, PetscBool, Vec, Vec, DSSIVerdict *);
PETSC_INTERN PetscErrorCode DSSIRuleDefer(DSSISolver, Vec, Vec);
PETSC_INTERN PetscErrorCode DSSIRuleSpreadWeights(DSSISolver, const DSSIVerdict *, Vec);

/* jacobian.c */
PETSC_INTERN PetscErrorCode DSSIJacobianIsKept(DSSISolver, PetscBool *);
PETSC_INTERN PetscErrorCode DSSIJacobianKeep(DSSISolver);
PETSC_INTERN PetscErrorCode DSSIJacobianUpdate(DSSISolver, PetscBool *);
PETSC_INTERN PetscErrorCode DSSIJacobianRebase(DSSISolver);

/* krylov.c */
typedef enum {
  DSSI_LINEAR_FAILED,
  DSSI_LINEAR_PARTLY, /* the KSP can do no more, and the rule is not met */
  DSSI_LINEAR_SOLVED,
  DSSI_LINEAR_AS_ASKED /* to the user's absolute tolerance */
} DSSILinearResult;
PETSC_INTERN PetscErrorCode DSSILinearSolve(DSSISolver, DSSILinearResult *);
PETSC_INTERN PetscErrorCode DSSILinearInspect(DSSISolver);

/* secant.c */
PETSC_INTERN PetscErrorCode DSSISecantsWeigh(DSSISolver, const DSSIVerdict *);
PETSC_INTERN PetscErrorCode DSSISecantsCompare(DSSISolver, Vec, Vec, PetscReal *);
PETSC_INTERN PetscErrorCode DSSISecantsAccelerate(DSSISolver, PetscBool);
PETSC_INTERN PetscErrorCode DSSISecantsReset(DSSISolver);

/* newton.c */
typedef enum {
  DSSI_KEEP,   /* a Jacobian for as long as it contracts */
  DSSI_POLISH, /* the same, after the SNES's own method */
  DSSI_FULL,   /* a new one at each iteration */
  DSSI_DAMPED  /* the same, with steps that are halved until they lead closer */
} DSSINewton;
PETSC_INTERN PetscErrorCode DSSINewtonSolve(DSSISolver, DSSINewton, SNESConvergedReason *);

/* snes.c */
PETSC_INTERN PetscErrorCode DSSISNESInspect(DSSISolver);
PETSC_INTERN PetscErrorCode DSSISNESBegin(DSSISolver);
PETSC_INTERN PetscErrorCode DSSISNESReport(DSSISolver, PetscReal, SNESConvergedReason *);
PETSC_INTERN PetscErrorCode DSSISNESTest(DSSISolver, const DSSIVerdict *, SNESConvergedReason *);
PETSC_INTERN PetscErrorCode DSSISNESCheckJacobian(DSSISolver, SNESConvergedReason *);
PETSC_INTERN PetscErrorCode DSSISNESCountSolve(DSSISolver, PetscInt);
PETSC_INTERN PetscErrorCode DSSISNESEnd(DSSISolver, SNESConvergedReason);
PETSC_INTERN PetscErrorCode DSSISNESRun(DSSISolver, PetscBool, PetscBool, SNESConvergedReason *);
