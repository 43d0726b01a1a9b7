/*
  What one step teaches the next: how fast the fields vary, and so how accurately the equations must be solved, and whether extrapolation
  is safe. All of it, with the checks that the step has put off, takes one global reduction.
*/
#include "stepimpl.h"

/* Solver error is held to this share of the estimated time error, which leaves room for that estimate to be five times too high */
#define SOLVER_SHARE 0.02

/* The loosest tolerance of K */
#define MAX_TOLERANCE 3e-4

/* The frequencies that make the error, over those that make the motion */
#define BANDWIDTH 2

/*
  Unresolved modes of a second-order system add errors that the motion does not show. A last K that misses its prediction by ROUGH_MISS counts as a
  step of one radian, but no step as more than ROUGH_BANDWIDTH times as many as the motion shows.
*/
#define ROUGH_MISS      0.01
#define ROUGH_BANDWIDTH 5

/* Squares, summed over a field: the state at the end, the change of u, the mean of K, its change, the error of extrapolating it, and a long step's error */
enum {
  COUNT,
  U,
  V,
  DU,
  K,
  DK,
  MISS,
  ERROR,
  WIDTH
};

typedef struct {
  double fields[DSSI_CLASSES][WIDTH];
  double unsolved, changes, constraints, undefined;
} Survey;

/* A step's error in the integral of K is about its error constant times theta^order, and errors of the K add up with the weights b. */
static PetscReal Tolerance(const DSSIMethod *method, PetscReal theta)
{
  return SOLVER_SHARE * method->scheme.error * PetscPowRealInt(theta, method->scheme.order) / method->weights.bsum;
}

void DSSISurveySetTolerance(DSSIStep step)
{
  const DSSIMethod *method = step->last.method;
  const PetscReal   theta  = step->memory.frequency * step->last.h;

  step->tolerance = theta > 0 ? Tolerance(method, theta) : DSSI_EXACT_TOLERANCE;
  /* Adaptive steps follow the fastest field, and the others need not beat the accuracy that was asked for */
  if (theta > 0 && step->accuracy < 1) step->tolerance = PetscMax(step->tolerance, PetscMin(Tolerance(method, step->memory.theta), SOLVER_SHARE * step->accuracy / method->weights.bsum));
  step->tolerance = PetscMin(step->tolerance, step->exact ? DSSI_EXACT_TOLERANCE : MAX_TOLERANCE);
}

static PetscErrorCode Add(DSSIStep step, Vec X, PetscInt column, Survey *survey)
{
  return DSSISolverSumSquares(step->solver, 1, &X, WIDTH, &survey->fields[0][column]);
}

static PetscErrorCode AddChangeOfK(DSSIStep step, Survey *survey)
{
  PetscFunctionBegin;
  if (step->method.scheme.n == 1 && step->previous.h > 0) PetscCall(VecWAXPY(step->work, -1, step->previous.K[0], step->last.K[0]));
  else PetscCall(DSSIRecordCombine(&step->last, step->last.method->weights.change, step->work));
  PetscCall(Add(step, step->work, DK, survey));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Take(DSSIStep step, Survey *survey)
{
  const DSSIScheme *scheme = &step->last.method->scheme;
  const Vec         ends[] = {NULL, step->X, step->V ? step->V : step->X, step->work};
  PetscInt          unsolved, constraints = 0;
  PetscBool         finite;

  PetscFunctionBegin;
  PetscCall(DSSISolverCheckBatch(step->solver, &unsolved));
  if (step->previous.h == 0) PetscCall(DSSISolverCountConstraints(step->solver, &constraints));
  PetscCall(VecWAXPY(step->work, -1, step->U0, step->X));
  PetscCall(DSSISolverSumSquares(step->solver, 4, ends, WIDTH, survey->fields[0]));
  PetscCall(DSSIRecordCombine(&step->last, step->last.method->weights.mean, step->work));
  PetscCall(Add(step, step->work, K, survey));
  PetscCall(AddChangeOfK(step, survey));
  PetscCall(DSSIPredictExtrapolate(step, scheme->n - 1, step->work));
  PetscCall(VecAXPY(step->work, -1, step->last.K[scheme->n - 1]));
  PetscCall(Add(step, step->work, MISS, survey));
  if (scheme->band > 0) {
    PetscCall(DSSIRecordCombine(&step->last, step->last.method->weights.highpass, step->work));
    PetscCall(Add(step, step->work, ERROR, survey));
  }
  finite = PETSC_TRUE;
  for (PetscInt c = 0; c < DSSI_CLASSES; c++)
    if (!isfinite(survey->fields[c][U] + survey->fields[c][V])) finite = PETSC_FALSE;
  survey->unsolved    = (double)unsolved;
  survey->changes     = (double)step->loads.changes;
  survey->constraints = (double)constraints;
  survey->undefined   = !finite;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, survey, sizeof(*survey) / sizeof(double), MPI_DOUBLE, MPI_SUM, PetscObjectComm((PetscObject)step->ts)));
  DSSIFieldsMerge(WIDTH, survey->fields[0]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* min(1, sqrt(a / b)), and 1 for 0 / 0 */
static double Share(double a, double b)
{
  return a < b ? sqrt(a / b) : 1;
}

/* Adaptive steps let unresolved modes go, and are as accurate as they were asked to be on the others */
static double MostRadians(DSSIStep step)
{
  const DSSIMethod *method = step->last.method;

  return pow(PetscMin(MAX_TOLERANCE, SOLVER_SHARE * (double)step->accuracy) / (double)Tolerance(method, 1), 1.0 / (double)method->scheme.order);
}

/* The step times the frequency that makes the field's time error. theta is that at which K varies. */
static double Radians(DSSIStep step, const double field[], double theta)
{
  const double h = (double)step->last.h, state = Share(field[DU], field[U]);
  /* Unresolved modes inflate K and its rate of change, so that may not be far above what the state shows */
  const double smooth = PetscMin(theta, BANDWIDTH * (step->order == 2 ? PetscMin(state, Share(h * h * field[K], field[V])) : state));
  const double rough  = PetscMin(sqrt(field[MISS] / field[K]) / ROUGH_MISS, ROUGH_BANDWIDTH * smooth);

  return PetscMax(smooth, step->order == 2 && step->previous.h > 0 ? PetscMin(rough, MostRadians(step)) : 0);
}

/* A long step's error comes from weak modes at the edge of its band, and not from those that make the motion. What another rho would change measures it. */
static double LongErrorRadians(DSSIStep step, const double field[], double theta)
{
  const DSSIScheme *scheme = &step->method.scheme;
  const double      shown  = pow(Share(field[ERROR], field[K]) * (double)(step->method.weights.banderror / scheme->error), 1.0 / (double)scheme->order);

  return PetscMax(theta, PetscMin(shown, MostRadians(step)));
}

/* The two ends of a long step can be alike, however much happens between. Derivatives two orders apart are in phase, and tell. */
static double LongRadians(DSSIStep step, const double field[])
{
  const double h = (double)step->last.h, reach = (double)DSSISchemeReach(&step->method.scheme), most = pow(reach, 4);
  const double second = step->order == 2 ? Share(pow(h, 4) * field[K], most * field[U]) : 1;

  return reach * sqrt(PetscMin(second, Share(h * h * field[DK], most * field[V])));
}

/* Errors pass from field to field, so the one with the least time error sets the tolerance of all. */
static void Learn(DSSIStep step, const Survey *survey)
{
  DSSIStepMemory *memory = &step->memory;
  const double    unit   = (double)(1 / DSSIStepPower(step, step->shift));

  memory->extrapolate = !DSSISolverBatch(step->solver)->struggled;
  memory->theta = memory->frequency = 0;
  for (PetscInt c = 0; c < DSSI_CLASSES; c++) {
    const double   *field     = survey->fields[c];
    const double    theta     = step->method.scheme.band > 0 ? LongRadians(step, field) : Share(field[DK], field[K]);
    const PetscBool moves     = (PetscBool)(unit * sqrt(field[K]) > DSSI_ROUNDING * sqrt(field[U]));
    const PetscReal frequency = moves ? (PetscReal)PetscMax((step->method.scheme.band > 0 ? LongErrorRadians : Radians)(step, field, theta), PETSC_MACHINE_EPSILON) / step->last.h : 0;

    if (!moves) continue;
    if (memory->frequency == 0 || frequency < memory->frequency) memory->frequency = frequency;
    memory->theta = PetscMax(memory->theta, (PetscReal)theta);
    if (unit * sqrt(field[MISS]) > 0.5 * sqrt(field[DU]) + 0.01 * sqrt(field[U])) memory->extrapolate = 0;
  }
}

/* X and V hold the end of the step. It stands unless a check that was put off fails, in which case it must be taken again. */
PetscErrorCode DSSISurveyStep(DSSIStep step, PetscBool *stands, PetscBool *finite)
{
  const PetscBool deferred = DSSISolverBatch(step->solver)->deferred;
  Survey          survey   = {.unsolved = 0};

  PetscFunctionBegin;
  PetscCall(Take(step, &survey));
  *finite = (PetscBool)(survey.undefined == 0);
  *stands = (PetscBool)(survey.unsolved == 0 && (*finite || !deferred));
  PetscCall(DSSISolverEndBatch(step->solver, (PetscBool)(*stands && *finite)));
  step->memory.varying = survey.changes > 0;
  if (step->memory.varying && !step->loads.applied) *stands = PETSC_FALSE;
  if (survey.constraints > 0) step->constrained = PETSC_TRUE;
  if (*stands && *finite) Learn(step, &survey);
  PetscFunctionReturn(PETSC_SUCCESS);
}
