/*
  The state of a TSDSSI.

  K is the highest derivative: u' for a first-order system, u'' for a second-order one. A step stores only the
  sub-steps' K; their displacements and velocities follow from those and from the state at the start of the step.
*/
#pragma once

#include "dssiselect.h"
#include "dssiweights.h"

/* Where F(t, X, V + shift (X - X0), K + shift^order (X - X0)) = 0 is anchored, on one level of a DM hierarchy */
typedef struct _n_DSSILevel *DSSILevel;
struct _n_DSSILevel {
  DM        dm;
  Vec       X0, V, K;
  Vec       work[2];
  Vec       Frhs;       /* coarse levels: stand-ins for the TS's own, which are fine-sized */
  Mat       Arhs, Brhs; /* likewise */
  DSSILevel next;
};

/* The implicit equation being solved */
typedef struct {
  PetscReal           t, shift;
  PetscInt            substep;
  Vec                 X;
  PetscBool           atanchor; /* the residual is wanted at X = X0, whatever X0 holds */
  struct _n_DSSILevel fine;     /* its K is borrowed */
} DSSIEquation;

/* The Jacobian that the KSP holds */
typedef struct {
  PetscReal        shift; /* 0 if there is none to keep */
  PetscObjectId    id[2];
  PetscObjectState state[2];
  PetscBool        clobbered; /* the user's residual writes into it */
  PetscBool        scaled;    /* scale holds the reciprocal of its diagonal */
  Vec              scale;
  Mat              mass; /* what TSComputeIJacobianConstant() expects to find in it */
  PetscReal        massshift;
} DSSIJacobian;

/* The norms that judge one Newton iteration; all but raw are taken on scaled residuals */
typedef struct {
  PetscReal before, after; /* the residual */
  PetscReal mismatch;      /* the part of the new residual that the Jacobian did not foresee */
  PetscReal raw, update, solution;
} DSSINorms;
#define DSSI_NNORMS 6

/* How the user's SNES is run */
typedef enum {
  DSSI_SOLVE_PLAIN,  /* as it is */
  DSSI_SOLVE_LAGGED, /* with a lagged Jacobian, then as it is if that fails */
  DSSI_SOLVE_CHORD   /* by our own iteration, then as it is if that fails */
} DSSISolveMode;

/* What is known of the user's SNES and KSP; read again at each step */
typedef struct {
  PetscBool     inspected;
  DSSISolveMode mode;
  PetscBool     ksponly;    /* it has no iteration of its own to fall back on */
  PetscBool     oneshot;    /* one solve with a current Jacobian is all that the user asked for */
  PetscBool     matrixfree; /* the operator differences the residual */
  PetscBool     krylov;     /* the KSP stops at a tolerance */
  PetscBool     ownsnes;    /* the user left the tolerances of the SNES to us */
  PetscBool     ownksp;     /* and those of the KSP */
} DSSISolver;

/* What earlier steps say about the next solves. Solves made for output leave it as it was. */
typedef struct {
  PetscReal newtonneed, krylovneed; /* the errors in X that a step can bear */
  PetscReal gain;                   /* the KSP's residual norm per unit of error in X */
  PetscReal theta;                  /* the step times the frequency at which K varies */
  PetscReal size;                   /* |u| + dt |v| + ... */
  PetscReal noise;                  /* rounding error of the residual per unit of size */
  PetscInt  freshwork;              /* work of the first step that had this Jacobian to itself */
  PetscBool stale;                  /* the Jacobian no longer pays */
  PetscBool constant;               /* every sub-step of the last step converged in one solve */
  PetscBool extrapolate;            /* the high-order predictor is safe */
  struct {
    PetscInt  work, refreshes;
    PetscReal kspnorm, update;
    PetscBool struggled, iterated, probed;
    PetscBool deferred; /* its solves are checked together at its end, from these rank-local squares */
    DSSINorms local[DSSI_MAX_S];
  } step;
} DSSITuning;

/* A step that has been taken */
typedef struct {
  Vec      *K;
  PetscReal t, h; /* h = 0: none */
} DSSIRecord;

#define DSSI_NERRORS 8

typedef struct {
  PetscReal vatol;    /* negative: follow the solution's own time scale */
  PetscReal motion;   /* path length of u so far, in tolerances */
  PetscReal h, stiff; /* of the last attempt */
  PetscInt  order;
  PetscInt  nerrors;
  PetscReal errors[DSSI_NERRORS]; /* of the last steps that the adaptor accepted, oldest first */
  PetscReal replayed;             /* positive: the error to report while a controller's history is rebuilt */
  PetscReal newmotion;
  PetscBool retry;
  Vec      *work;
} DSSIEstimator;

typedef struct {
  PetscBool valid;
  PetscInt  nwork;
  Vec      *work;
} DSSIDense;

typedef struct _n_DSSIOutput *DSSIOutput;

typedef struct {
  DSSISelection selection;
  DSSIScheme    scheme; /* the one that the vectors below belong to */
  DSSIWeights   weights;
  TSDSSIReuse   reuse;

  PetscInt   order;  /* of the system; 0 while nothing is allocated */
  Vec        U0, V0; /* at the start of the last step */
  DSSIRecord last, previous;
  Vec       *stages; /* displacements of the sub-steps, if someone wants them */
  Vec       *trials; /* two, if someone wants the acceleration */
  PetscBool  output; /* the solve under way serves output, not the step */
  PetscBool  stepping;
  PetscBool  tentative; /* the user's vectors hold a step that is not accepted yet */
  PetscInt   setups, solves;

  DSSIEquation  equation;
  DSSIJacobian  jacobian;
  DSSISolver    solver;
  DSSITuning    tuning;
  DSSIEstimator estimator;
  DSSIDense     dense;
  DSSIOutput    files;

  PetscErrorCode (*snessolve)(SNES); /* the user's methods, while ours stand in for them */
  PetscErrorCode (*adaptchoose)(TSAdapt, TS, PetscReal, PetscInt *, PetscReal *, PetscBool *, PetscReal *, PetscReal *, PetscReal *);
  void (*secondorder[2])(void); /* the callbacks of the last second-order problem, remembered across TSReset() */
} TS_DSSI;

/* PETSc's default tolerances: where we find them, the user has set none */
#define DSSI_SNES_RTOL   ((PetscReal)(PetscDefined(USE_REAL_SINGLE) ? 1e-5 : 1e-8))
#define DSSI_KSP_RTOL    ((PetscReal)1e-5)
#define DSSI_SOLVER_ATOL ((PetscReal)(PetscDefined(USE_REAL_SINGLE) ? 1e-25 : 1e-50))

#define DSSI(ts) ((TS_DSSI *)(ts)->data)

/* x^order, for the order of the system */
static inline PetscReal TSDSSIPower(TS ts, PetscReal x)
{
  return DSSI(ts)->order == 2 ? x * x : x;
}

/* dssi.c */
PETSC_INTERN PetscErrorCode TSCreate_DSSI(TS);
PETSC_INTERN PetscErrorCode TSDSSICheckType(TS);
PETSC_INTERN PetscErrorCode TSDSSIPrepare(TS);
PETSC_INTERN PetscErrorCode TSDSSIForget(TS);
PETSC_INTERN PetscErrorCode TSDSSIEditSolution(TS, PetscErrorCode (*)(TS));

/* dssioptions.c */
PETSC_INTERN PetscErrorCode DSSIHasOption(void *, const char *const[], PetscBool *);
PETSC_INTERN PetscErrorCode TSSetFromOptions_DSSI(TS, DSSIOptionItems);
PETSC_INTERN PetscErrorCode TSView_DSSI(TS, PetscViewer);
PETSC_INTERN PetscErrorCode TSLoad_DSSI(TS, PetscViewer);

/* dssiproblem.c */
PETSC_INTERN PetscErrorCode TSDSSICheckProblem(TS);
PETSC_INTERN PetscErrorCode TSDSSIComputeFunction(TS, PetscReal, Vec, Vec, Vec, Vec);
PETSC_INTERN PetscErrorCode TSDSSIComputeJacobian(TS, DSSILevel, Vec, Vec, Vec, Mat, Mat);
PETSC_INTERN PetscErrorCode TSDSSIMissesRHSJacobian(TS, PetscBool *);

/* dssistep.c */
PETSC_INTERN PetscErrorCode TSStep_DSSI(TS);
PETSC_INTERN PetscErrorCode TSRollBack_DSSI(TS);
PETSC_INTERN PetscErrorCode TSGetStages_DSSI(TS, PetscInt *, Vec **);
PETSC_INTERN PetscErrorCode TSDSSICombine(Vec, Vec, PetscInt, PetscReal, const PetscReal[], Vec[]);
PETSC_INTERN PetscErrorCode TSDSSIFormSubStep(TS, PetscInt, Vec, Vec);
PETSC_INTERN PetscErrorCode TSDSSIFormEnd(TS, Vec, Vec);
PETSC_INTERN PetscErrorCode TSDSSIProject(TS, Vec);

/* dssiequation.c */
PETSC_INTERN PetscErrorCode SNESTSFormFunction_DSSI(SNES, Vec, Vec, TS);
PETSC_INTERN PetscErrorCode SNESTSFormJacobian_DSSI(SNES, Vec, Mat, Mat, TS);
PETSC_INTERN PetscErrorCode TSDSSIMove(TS, PetscReal, Vec);
PETSC_INTERN PetscErrorCode TSDSSIMoveAnchor(TS);
PETSC_INTERN PetscErrorCode TSDSSIResidual(TS, Vec);

/* dssilevels.c */
PETSC_INTERN PetscErrorCode TSDSSILevelsSetUp(TS);
PETSC_INTERN PetscErrorCode TSDSSILevelsReset(TS);
PETSC_INTERN PetscErrorCode TSDSSIGetLevel(TS, DM, DSSILevel *);

/* dssireuse.c */
PETSC_INTERN PetscErrorCode TSDSSIJacobianIsKept(TS, PetscBool *);
PETSC_INTERN PetscErrorCode TSDSSIJacobianKeep(TS);
PETSC_INTERN PetscErrorCode TSDSSIJacobianUpdate(TS, PetscBool *);
PETSC_INTERN PetscErrorCode TSDSSIJacobianAge(TS);

/* dssisolve.c */
PETSC_INTERN PetscErrorCode TSDSSISolve(TS, PetscBool *);
PETSC_INTERN PetscErrorCode TSDSSISolveForOutput(TS, PetscReal, Vec, PetscBool *);

/* dssichord.c */
PETSC_INTERN PetscErrorCode TSDSSIChord(TS);
PETSC_INTERN PetscErrorCode TSDSSIChordVerify(TS, DSSINorms[], PetscBool *);

/* dssituning.c */
PETSC_INTERN PetscErrorCode TSDSSILocalSquare(Vec, PetscReal *);
PETSC_INTERN PetscErrorCode TSDSSIReduceSquares(TS, PetscInt, PetscReal[]);
PETSC_INTERN PetscErrorCode TSDSSIBeginAttempt(TS);
PETSC_INTERN PetscErrorCode TSDSSIEndAttempt(TS, Vec, Vec, PetscBool *, PetscBool *);

/* dssipredict.c */
PETSC_INTERN PetscErrorCode TSDSSIExtrapolate(TS, PetscInt, Vec);
PETSC_INTERN PetscErrorCode TSDSSIPredictSafely(TS, PetscInt, Vec);
PETSC_INTERN PetscErrorCode TSDSSIPredict(TS, PetscInt);

/* dssiestimate.c */
PETSC_INTERN PetscErrorCode TSEvaluateWLTE_DSSI(TS, NormType, PetscInt *, PetscReal *);
#define DSSI_ESTIMATOR_VECS 5

/* dssiadapt.c */
PETSC_INTERN PetscErrorCode TSDSSIIsAdaptive(TS, PetscBool *);
PETSC_INTERN PetscErrorCode TSDSSIChoose(TS, PetscReal *, PetscBool *);
PETSC_INTERN PetscErrorCode TSDSSIReplayErrors(TS);

/* dssidense.c */
PETSC_INTERN PetscErrorCode TSInterpolate_DSSI(TS, PetscReal, Vec);
PETSC_INTERN PetscErrorCode TSDSSIReturnToFinalTime(TS);

/* dssiacceleration.c */
PETSC_INTERN PetscErrorCode TSDSSIComputeAcceleration(TS, PetscReal, Vec, Vec, Vec);

/* io/settings.c and io/output.c */
PETSC_INTERN PetscErrorCode TSDSSIOutputSetFromOptions(TS, DSSIOptionItems);
PETSC_INTERN PetscErrorCode TSDSSIOutputView(TS, PetscViewer);
PETSC_INTERN PetscErrorCode TSDSSIOutputSetUp(TS);
PETSC_INTERN PetscErrorCode TSDSSIOutputWrite(TS);
PETSC_INTERN PetscBool      TSDSSIOutputRestarts(TS);
PETSC_INTERN PetscErrorCode TSDSSIOutputDestroy(TS);
