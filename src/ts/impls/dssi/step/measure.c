/*
  What one step teaches the next: its time error, and so how accurately the equations must be solved; whether extrapolation is safe; and
  whether the load is worth correcting. All of it, with the checks that the step has put off, takes one global reduction.
*/
#include "stepimpl.h"

/*
  Solver error is held to a share of the measured time error, and to MAX_TOLERANCE of K. In a nonlinear first-order system the measure can be many times
  the error of u, since stiff transients fill K and then decay. tests/solver/convergence.c guards both shares.
*/
#define SOLVER_SHARE    0.5
#define TRANSIENT_SHARE 0.02
#define MAX_TOLERANCE   3e-4

/* The frequencies that make the error are at most this many times those that make the motion. Vibrations that no step resolves fill a second-order system's K. */
#define FIRST_ORDER_BANDWIDTH  20
#define SECOND_ORDER_BANDWIDTH 5

/* The error of earlier steps stays in the solution, so a nonlinear run's tolerance falls no faster than this in a step */
#define TOLERANCE_MEMORY 0.8

/* Extrapolation is unsafe once it misses by these shares of the step's change of u, and of u itself */
#define MISSED_CHANGE 0.5
#define MISSED_STATE  0.01

/* A correction of the load under this share of the time error is not worth its residuals */
#define LEAST_CORRECTION 0.002

/* From ROUGH_SUBSTEPS on, a correction amplifies what the samples do not resolve: a load whose highest Chebyshev coefficient is over ROUGH_LOAD / s^3 of its change */
#define ROUGH_SUBSTEPS 4
#define ROUGH_LOAD     0.64

/* Squares, summed over a field */
enum {
  COUNT,
  U, /* the state at the end */
  V,
  DU,         /* the change of u */
  K,          /* its mean */
  DK,         /* its change */
  MISS,       /* the error of extrapolating it */
  DIFFERENCE, /* its highest difference, or what lies beyond a long step's band */
  CORRECTION, /* of the load, in the units of u, as are the next two */
  LOAD,       /* its change */
  ROUGHNESS,
  WIDTH
};

typedef struct {
  double fields[DSSI_CLASSES][WIDTH];
  double unsolved, changes, constraints, undefined;
} Sums;

/* The tolerance that earlier steps have taught, for a step of this length; 0 if there is none */
static PetscReal Remembered(DSSIStep step)
{
  const DSSIStepMemory *memory = &step->memory;

  return memory->h > 0 ? memory->tolerance * PetscPowRealInt(step->last.h / memory->h, step->method.scheme.order) : 0;
}

void DSSIStepSetTolerance(DSSIStep step)
{
  step->tolerance = step->memory.h > 0 ? PetscMin(Remembered(step), MAX_TOLERANCE) : DSSI_EXACT_TOLERANCE;
  if (step->accuracy > 0) step->tolerance = PetscMin(step->tolerance, step->accuracy);
  /* What a transient variable gains or loses is the error of the solves */
  if (step->exact || step->carried[DSSI_TRANSIENT].old) step->tolerance = PetscMin(step->tolerance, DSSI_EXACT_TOLERANCE);
  step->tolerance = PetscMax(step->tolerance, PETSC_MACHINE_EPSILON);
}

/* Adds the squares of the work vector. */
static PetscErrorCode Add(DSSIStep step, PetscInt column, Sums *sums)
{
  return DSSIScaleSumSquares(DSSISolverScale(step->solver), 1, &step->work, WIDTH, &sums->fields[0][column]);
}

static PetscErrorCode AddStages(DSSIStep step, Sums *sums)
{
  const DSSIMethod *method = step->last.method;
  const PetscInt    n      = method->scheme.n;

  PetscFunctionBegin;
  PetscCall(DSSIRecordCombine(&step->last, method->weights.mean, step->work));
  PetscCall(Add(step, K, sums));
  if (n == 1 && step->previous.h > 0) PetscCall(VecWAXPY(step->work, -1, step->previous.K[0], step->last.K[0]));
  else PetscCall(DSSIRecordCombine(&step->last, method->weights.change, step->work));
  PetscCall(Add(step, DK, sums));
  PetscCall(DSSIPredictCombine(step, n - 1, step->predictor.w[n - 1], step->work));
  PetscCall(VecAXPY(step->work, -1, step->last.K[n - 1]));
  PetscCall(Add(step, MISS, sums));
  PetscCall(method->scheme.band > 0 ? DSSIRecordCombine(&step->last, method->weights.highpass, step->work) : DSSIPredictCombine(step, n, step->predictor.e, step->work));
  PetscCall(Add(step, DIFFERENCE, sums));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddLoads(DSSIStep step, Sums *sums)
{
  const DSSIMethod *method                   = step->last.method;
  const PetscInt    m                        = method->loads.m;
  PetscReal         change[DSSI_MAX_SAMPLES] = {0};
  const PetscReal  *weights[]                = {method->loads.W[method->scheme.n - 1 - method->scheme.first], change, method->roughness};

  PetscFunctionBegin;
  /* This shows a change from end to end, and one that comes back */
  change[m / 2] = change[m - 1] = 1;
  for (PetscInt k = 0; k < 3; k++) {
    PetscCall(DSSICombine(step->work, NULL, m - 1, 1, weights[k] + 1, step->loads.samples + 1));
    PetscCall(DSSIScaleRows(DSSISolverScale(step->solver), step->work));
    PetscCall(Add(step, CORRECTION + k, sums));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Sum(DSSIStep step, Sums *sums)
{
  const DSSIScale *scale  = DSSISolverScale(step->solver);
  const Vec        ends[] = {NULL, step->X, step->V ? step->V : step->X, step->work};
  PetscInt         unsolved, constraints = 0;
  PetscReal        internal = 0;

  PetscFunctionBegin;
  PetscCall(DSSISolverCheckStep(step->solver, &unsolved));
  if (!step->constrained && (step->previous.h == 0 || !DSSISolverReport(step->solver)->deferred)) PetscCall(DSSIScaleZeroMultipliers(scale, NULL, &constraints));
  PetscCall(VecWAXPY(step->work, -1, step->U0, step->X));
  PetscCall(DSSIScaleSumSquares(scale, 4, ends, WIDTH, sums->fields[0]));
  PetscCall(AddStages(step, sums));
  if (step->loads.sampled && step->method.scheme.band == 0) PetscCall(AddLoads(step, sums));
  for (PetscInt c = 0; c < DSSI_CLASSES; c++) sums->undefined += !isfinite(sums->fields[c][U] + sums->fields[c][V]);
  if (step->internal.Q) PetscCall(VecNorm(step->carried[DSSI_INTERNAL].end, NORM_1, &internal));
  sums->undefined += PetscIsInfOrNanReal(internal);
  sums->unsolved    = (double)unsolved;
  sums->changes     = (double)step->loads.changes;
  sums->constraints = (double)constraints;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, sizeof(*sums) / sizeof(double), MPI_DOUBLE, MPI_SUM, PetscObjectComm((PetscObject)step->ts)));
  DSSIFieldsMerge(WIDTH, sums->fields[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* min(1, sqrt(a / b)), and 1 for 0 / 0 */
static double Share(double a, double b)
{
  return a < b ? sqrt(a / b) : 1;
}

/* The step times the frequency at which K varies. The two ends of a long step can be alike, so there it comes from derivatives two orders apart, which are in phase. */
static double Radians(DSSIStep step, const double field[])
{
  const double h = (double)step->last.h, reach = (double)DSSISchemeReach(&step->method.scheme), most = pow(reach, 4);

  if (step->method.scheme.band == 0) return Share(field[DK], field[K]);
  return reach * sqrt(PetscMin(step->order == 2 ? Share(pow(h, 4) * field[K], most * field[U]) : 1, Share(h * h * field[DK], most * field[V])));
}

/* The step times the frequency that the highest difference shows */
static double ErrorRadians(DSSIStep step, const double field[])
{
  const DSSIPredictor *fit = &step->predictor;

  return fit->q ? pow(Share(field[DIFFERENCE], field[K]) / (double)fit->response, 1 / (double)fit->q) : 0;
}

/*
  A field's time error, relative to its K. That is the highest difference, or the scheme's own error at the frequency which that shows, if it is less.
  A long step errs at least as much as it does on the modes that make the motion.
*/
static double TimeError(DSSIStep step, const double field[])
{
  const DSSIScheme *scheme     = &step->last.method->scheme;
  const PetscBool   linear     = DSSISolverReport(step->solver)->constant;
  const double      difference = Share(field[DIFFERENCE], field[K]), state = Share(field[DU], field[U]);
  const double      most = step->V ? SECOND_ORDER_BANDWIDTH * PetscMin(state, Share((double)PetscSqr(step->last.h) * field[K], field[V])) : FIRST_ORDER_BANDWIDTH * state;

  if (scheme->band > 0) return PetscMax(difference * (double)step->last.method->weights.banderror, (double)scheme->error * pow(Radians(step, field), (double)scheme->order));
  return PetscMin(difference, (double)(linear ? scheme->error : scheme->nonlinearerror) * pow(PetscMin(most, ErrorRadians(step, field)), (double)(linear ? scheme->order : scheme->nonlinearorder)));
}

/* Over the many steps of a finely resolved vibration, time errors largely cancel and Newton's do not, so there the share falls with the step. */
static double SolverShare(DSSIStep step, const double field[])
{
  if (DSSISolverReport(step->solver)->constant) return SOLVER_SHARE;
  if (!step->V || step->method.scheme.band > 0) return TRANSIENT_SHARE;
  return SOLVER_SHARE * PetscMin(1, ErrorRadians(step, field));
}

static PetscBool IsLoadRough(DSSIStep step, const double field[])
{
  const PetscInt s = step->method.scheme.s;

  return (PetscBool)(s >= ROUGH_SUBSTEPS && sqrt(field[ROUGHNESS]) > ROUGH_LOAD / pow((double)s, 3) * sqrt(field[LOAD]) + DSSI_ROUNDING * sqrt(field[U]));
}

/* Errors pass from field to field, so the one with the least time error sets the tolerance of all. Errors of the K add up with the weights b. */
static void Learn(DSSIStep step, const Sums *sums)
{
  DSSIStepMemory   *memory  = &step->memory;
  const DSSIReport *report  = DSSISolverReport(step->solver);
  const double      unit    = (double)(1 / DSSIStepPower(step, step->shift));
  const PetscReal   least   = report->constant ? 0 : TOLERANCE_MEMORY * Remembered(step);
  PetscBool         matters = report->constant, rough = PETSC_FALSE;

  memory->extrapolate = (PetscBool)!report->restarted;
  memory->theta = memory->h = 0;
  for (PetscInt c = 0; c < DSSI_CLASSES; c++) {
    const double *field = sums->fields[c];
    double        error;
    PetscReal     tolerance;

    /* A field at rest shows nothing */
    if (!(unit * sqrt(field[K]) > DSSI_ROUNDING * sqrt(field[U]))) continue;
    error     = TimeError(step, field);
    tolerance = PetscMax(least, (PetscReal)(SolverShare(step, field) * error) / step->last.method->weights.bsum);
    if (memory->h == 0 || tolerance < memory->tolerance) memory->tolerance = tolerance;
    memory->h     = step->last.h;
    memory->theta = PetscMax(memory->theta, (PetscReal)Radians(step, field));
    if (unit * sqrt(field[MISS]) > MISSED_CHANGE * sqrt(field[DU]) + MISSED_STATE * sqrt(field[U])) memory->extrapolate = PETSC_FALSE;
    if (sqrt(field[CORRECTION]) > LEAST_CORRECTION * error * unit * sqrt(field[K])) matters = PETSC_TRUE;
    if (IsLoadRough(step, field)) rough = PETSC_TRUE;
  }
  DSSILoadsPlan(step, (PetscBool)(sums->changes > 0), (PetscBool)(memory->h > 0 && (rough || !matters)));
}

/* X and V hold the end of the step. It stands unless a check that was put off fails, in which case it must be taken again. */
PetscErrorCode DSSIStepMeasure(DSSIStep step, PetscBool *stands, PetscBool *finite)
{
  const PetscBool deferred = DSSISolverReport(step->solver)->deferred;
  Sums            sums     = {.unsolved = 0};

  PetscFunctionBegin;
  PetscCall(Sum(step, &sums));
  *finite = (PetscBool)(sums.undefined == 0);
  *stands = (PetscBool)(sums.unsolved == 0 && (*finite || !deferred));
  DSSISolverEndStep(step->solver, (PetscBool)(*stands && *finite));
  if (sums.changes > 0 && !step->loads.sampled) {
    step->memory.correct = PETSC_TRUE;
    *stands              = PETSC_FALSE;
  }
  if (sums.constraints > 0) step->constrained = PETSC_TRUE;
  if (*stands && *finite) Learn(step, &sums);
  PetscFunctionReturn(PETSC_SUCCESS);
}
