/*
  Small dense problems for the tests. Every rank holds its own copy of the unknowns, so any of them runs in parallel.
  A residual is written once, in complex numbers; a complex step then gives its exact Jacobian.
*/
#pragma once

#include <complex.h>
#include "testing.h"

#define MAX_UNKNOWNS 8

#if !defined(CMPLX)
  #define CMPLX(x, y) __builtin_complex((double)(x), (double)(y))
#endif

typedef double _Complex Number;
typedef struct Problem Problem;
typedef struct {
  double u[MAX_UNKNOWNS], v[MAX_UNKNOWNS], a[MAX_UNKNOWNS]; /* for a first-order problem v is u' */
} State;

struct Problem {
  int n, order;
  void (*residual)(const Problem *, double t, const Number u[], const Number v[], const Number a[], Number f[]);
  State (*exact)(const Problem *, double t); /* if known */
  State  start;                              /* otherwise */
  double p[4];                               /* parameters */
  void  *data;                               /* further ones */
  int    residuals;                          /* evaluated since ProblemCreate() */
};

static inline PetscErrorCode Read(Vec X, int n, double x[])
{
  const PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCall(VecGetArrayRead(X, &values));
  for (int i = 0; i < n; i++) x[i] = (double)PetscRealPart(values[i]);
  PetscCall(VecRestoreArrayRead(X, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode Write(Vec X, int n, const double x[])
{
  PetscScalar *values;

  PetscFunctionBeginUser;
  PetscCall(VecGetArrayWrite(X, &values));
  for (int i = 0; i < n; i++) values[i] = x[i];
  PetscCall(VecRestoreArrayWrite(X, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The residual, with unknown j of u, v and a moved along the imaginary axis by the given amounts */
static inline PetscErrorCode ProblemEvaluate(const Problem *problem, double t, const Vec X[3], int j, const double moves[3], Number f[])
{
  Number x[3][MAX_UNKNOWNS] = {{0}};

  PetscFunctionBeginUser;
  for (int k = 0; k < (problem->order == 2 ? 3 : 2); k++) {
    double values[MAX_UNKNOWNS] = {0};

    PetscCall(Read(X[k], problem->n, values));
    for (int i = 0; i < problem->n; i++) x[k][i] = CMPLX(values[i], i == j ? moves[k] : 0);
  }
  problem->residual(problem, t, x[0], x[1], x[2], f);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ProblemI2Function(TS ts, PetscReal t, Vec U, Vec V, Vec A, Vec F, void *ctx)
{
  Problem *problem              = (Problem *)ctx;
  Number   f[MAX_UNKNOWNS]      = {0};
  double   values[MAX_UNKNOWNS] = {0};

  PetscFunctionBeginUser;
  problem->residuals++;
  PetscCall(ProblemEvaluate(problem, t, (Vec[]){U, V, A}, -1, (double[]){0, 0, 0}, f));
  for (int i = 0; i < problem->n; i++) values[i] = creal(f[i]);
  PetscCall(Write(F, problem->n, values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ProblemI2Jacobian(TS ts, PetscReal t, Vec U, Vec V, Vec A, PetscReal shiftV, PetscReal shiftA, Mat J, Mat P, void *ctx)
{
  const Problem *problem = (const Problem *)ctx;
  const double   step    = 0x1p-200;
  PetscInt       first;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(P, &first, NULL));
  for (int j = 0; j < problem->n; j++) {
    Number f[MAX_UNKNOWNS] = {0};

    PetscCall(ProblemEvaluate(problem, t, (Vec[]){U, V, A}, j, (double[]){step, step * shiftV, step * shiftA}, f));
    for (int i = 0; i < problem->n; i++) PetscCall(MatSetValue(P, first + i, first + j, cimag(f[i]) / step, INSERT_VALUES));
  }
  PetscCall(Assemble(J, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ProblemIFunction(TS ts, PetscReal t, Vec U, Vec V, Vec F, void *ctx)
{
  return ProblemI2Function(ts, t, U, V, NULL, F, ctx);
}

static inline PetscErrorCode ProblemIJacobian(TS ts, PetscReal t, Vec U, Vec V, PetscReal shift, Mat J, Mat P, void *ctx)
{
  return ProblemI2Jacobian(ts, t, U, V, NULL, shift, 0, J, P, ctx);
}

/* A dssi with a direct solver, to take steps of dt from 0 to exactly T. The options, on top of the command line's, hold until ProblemDestroy(). */
static inline PetscErrorCode ProblemCreate(Problem *problem, double dt, double T, const char options[], TS *ts)
{
  const State start = problem->exact ? problem->exact(problem, 0) : problem->start;
  Mat         J;
  Vec         U, V;

  PetscFunctionBeginUser;
  problem->residuals = 0;
  /* Both invert each rank's block with pivoting. In PETSc 3.25 pbjacobi gives wrong solutions, and in 3.18 vpbjacobi has no transpose. */
  PetscCall(PushOptions(PETSC_VERSION_MINOR == 25 ? "-ksp_type preonly -pc_type vpbjacobi" : "-ksp_type preonly -pc_type pbjacobi", options));
  PetscCall(MatCreate(PETSC_COMM_WORLD, &J));
  PetscCall(MatSetSizes(J, problem->n, problem->n, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetBlockSize(J, problem->n));
  PetscCall(MatSetType(J, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocation(J, problem->n, NULL));
  PetscCall(MatMPIAIJSetPreallocation(J, problem->n, NULL, 0, NULL));
  PetscCall(MatSetVariableBlockSizes(J, 1, (PetscInt[]){problem->n}));
  PetscCall(MatCreateVecs(J, &U, &V));
  PetscCall(Write(U, problem->n, start.u));
  PetscCall(Write(V, problem->n, start.v));
  PetscCall(TSCreate(PETSC_COMM_WORLD, ts));
  if (problem->order == 2) {
    PetscCall(TSSetI2Function(*ts, NULL, ProblemI2Function, problem));
    PetscCall(TSSetI2Jacobian(*ts, J, J, ProblemI2Jacobian, problem));
  } else {
    PetscCall(TSSetIFunction(*ts, NULL, ProblemIFunction, problem));
    PetscCall(TSSetIJacobian(*ts, J, J, ProblemIJacobian, problem));
  }
  PetscCall(TestFinish(*ts, U, problem->order == 2 ? V : NULL, dt, T));
  PetscCall(MatDestroy(&J));
  PetscCall(VecDestroy(&U));
  PetscCall(VecDestroy(&V));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define ProblemDestroy TestDestroy

/* u, and v for a second-order problem */
static inline PetscErrorCode ProblemGetState(const Problem *problem, TS ts, State *state)
{
  Vec U, V;

  PetscFunctionBeginUser;
  *state = (State){{0}, {0}, {0}};
  PetscCall(TS2GetSolution(ts, &U, &V));
  PetscCall(Read(U, problem->n, state->u));
  if (V) PetscCall(Read(V, problem->n, state->v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fills in the highest derivative */
static inline PetscErrorCode ProblemGetAcceleration(const Problem *problem, TS ts, State *state)
{
  Vec U, A;

  PetscFunctionBeginUser;
  PetscCall(TSGetSolution(ts, &U));
  PetscCall(VecDuplicate(U, &A));
  PetscCall(TSDSSIGetAcceleration(ts, A));
  PetscCall(Read(A, problem->n, problem->order == 2 ? state->a : state->v));
  PetscCall(VecDestroy(&A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  State    end;
  PetscInt steps, rejections, setups, solves;
} Result;

static inline PetscErrorCode ProblemGetResult(const Problem *problem, TS ts, Result *result)
{
  PetscBool isdssi;

  PetscFunctionBeginUser;
  result->setups = result->solves = 0;
  PetscCall(ProblemGetState(problem, ts, &result->end));
  PetscCall(TSGetStepNumber(ts, &result->steps));
  PetscCall(TSGetStepRejections(ts, &result->rejections));
  PetscCall(PetscObjectTypeCompare((PetscObject)ts, TSDSSI, &isdssi));
  if (isdssi) PetscCall(TSDSSIGetCounts(ts, &result->setups, &result->solves));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ProblemSolve(Problem *problem, double dt, double T, const char options[], Result *result)
{
  TS ts;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(problem, dt, T, options, &ts));
  PetscCall(TSSolve(ts, NULL));
  PetscCall(ProblemGetResult(problem, ts, result));
  PetscCall(ProblemDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest difference; NaN if there is one */
static inline double Distance(int n, const double x[], const double y[])
{
  double distance = 0;

  for (int i = 0; i < n && !isnan(distance); i++)
    if (!(fabs(x[i] - y[i]) <= distance)) distance = fabs(x[i] - y[i]);
  return distance;
}

/* In u, and in v for a second-order problem */
static inline double StateDistance(const Problem *problem, State x, State y)
{
  return problem->order == 2 ? hypot(Distance(problem->n, x.u, y.u), Distance(problem->n, x.v, y.v)) : Distance(problem->n, x.u, y.u);
}

typedef struct {
  const Problem *problem;
  double         error;
} Tracker;

static inline PetscErrorCode Track(TS ts, PetscInt step, PetscReal t, Vec U, void *ctx)
{
  Tracker *tracker = (Tracker *)ctx;
  State    x;

  PetscFunctionBeginUser;
  PetscCall(ProblemGetState(tracker->problem, ts, &x));
  tracker->error = fmax(tracker->error, StateDistance(tracker->problem, x, tracker->problem->exact(tracker->problem, t)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As ProblemSolve(). error is the largest at any step. */
static inline PetscErrorCode ProblemTrack(Problem *problem, double dt, double T, const char options[], Result *result, double *error)
{
  Tracker tracker = {problem, 0};
  TS      ts;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(problem, dt, T, options, &ts));
  PetscCall(TSMonitorSet(ts, Track, &tracker, NULL));
  PetscCall(TSSolve(ts, NULL));
  PetscCall(ProblemGetResult(problem, ts, result));
  PetscCall(ProblemDestroy(&ts));
  *error = tracker.error;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* u'' + 2 p[0] u' + u = Re(p[1] exp((p[2] + i p[3]) t)), from u = u' = 1 */
static inline void OscillatorResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  const double *p = problem->p;

  f[0] = a[0] + 2 * p[0] * v[0] + u[0] - p[1] * exp(p[2] * t) * cos(p[3] * t);
}

static inline State OscillatorExact(const Problem *problem, double t)
{
  const double *p    = problem->p;
  const Number  load = CMPLX(p[2], p[3]), mode = CMPLX(-p[0], sqrt(1 - p[0] * p[0]));
  const Number  forced = p[1] / (load * load + 2 * p[0] * load + 1);
  const double  real   = 1 - creal(forced);
  const Number  x = forced * cexp(load * t), y = CMPLX(real, (real * creal(mode) + creal(forced * load) - 1) / cimag(mode)) * cexp(mode * t);

  return (State){{creal(x + y)}, {creal(load * x + mode * y)}, {creal(load * load * x + mode * mode * y)}};
}

static inline Problem Oscillator(double xi, double amplitude, double growth, double omega)
{
  return (Problem){.n = 1, .order = 2, .residual = OscillatorResidual, .exact = OscillatorExact, .p = {xi, amplitude, growth, omega}};
}

/* The forced oscillator of Li et al. */
static inline Problem PaperOscillator(void)
{
  return Oscillator(0.1, 1, 1, 0);
}

static inline void DuffingResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  f[0] = a[0] + u[0] + u[0] * u[0] * u[0];
}

/* u = cn(sqrt(2) t, 1/2), by its Fourier series */
static inline State DuffingExact(const Problem *problem, double t)
{
  const double K = 1.6857503548125960429, nome = exp(-PETSC_PI * 2.1565156474996432354 / K);
  State        x = {{0}, {0}, {0}};

  for (int n = 0; n < 14; n++) {
    const double omega = (2 * n + 1) * PETSC_PI / (2 * K) * sqrt(2), amplitude = 4 * PETSC_PI / K * pow(nome, n + 0.5) / (1 + pow(nome, 2 * n + 1));

    x.u[0] += amplitude * cos(omega * t);
    x.v[0] -= amplitude * omega * sin(omega * t);
    x.a[0] -= amplitude * omega * omega * cos(omega * t);
  }
  return x;
}

/* u'' + u + u^3 = 0, from u = 1 at rest */
static inline Problem Duffing(void)
{
  return (Problem){.n = 1, .order = 2, .residual = DuffingResidual, .exact = DuffingExact};
}

static inline State CoolingExact(const Problem *problem, double t)
{
  return (State){{sin(t) + exp(-t), cos(2 * t)}, {cos(t) - exp(-t), -2 * sin(2 * t)}, {0}};
}

static inline void CoolingResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  const State  x     = CoolingExact(problem, t);
  const Number du[2] = {u[0] - x.u[0], u[1] - x.u[1]}, dv[2] = {v[0] - x.v[0], v[1] - x.v[1]};

  f[0] = 4 * dv[0] + dv[1] + 2 * du[0] - du[1];
  f[1] = dv[0] + 2 * dv[1] - du[0] + du[1];
}

/* M u' + K u = f(t), with a full mass matrix */
static inline Problem Cooling(void)
{
  return (Problem){.n = 2, .order = 1, .residual = CoolingResidual, .exact = CoolingExact};
}

static inline void SpringsResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  f[0] = a[0] + 1e7 * (u[0] - sin(1.2 * t)) + u[0] - u[1];
  f[1] = a[1] + u[1] - u[0];
}

/* The slow part of the motion, to a relative 1e-7 */
static inline State SpringsSlow(double t)
{
  const double c = 1 / (1 - 1.44), g = sin(1.2 * t), dg = 1.2 * cos(1.2 * t);

  return (State){{g, c * (g - 1.2 * sin(t))}, {dg, c * (dg - 1.2 * cos(t))}, {-1.44 * g, c * (1.2 * sin(t) - 1.44 * g)}};
}

/* Two unit masses from rest: a stiff spring ties the first to the motion sin(1.2 t), and a soft one the second to the first */
static inline Problem Springs(void)
{
  return (Problem){.n = 2, .order = 2, .residual = SpringsResidual};
}

static inline void VanDerPol(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  if (problem->order == 2) f[0] = a[0] - 1000 * (1 - u[0] * u[0]) * v[0] + u[0];
  else {
    f[0] = v[0] - u[1];
    f[1] = v[1] - 1000 * (1 - u[0] * u[0]) * u[1] + u[0];
  }
}

/* With p[0], as a DAE */
static inline void Robertson(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  f[0] = v[0] + 0.04 * u[0] - 1e4 * u[1] * u[2];
  f[1] = v[1] - 0.04 * u[0] + 1e4 * u[1] * u[2] + 3e7 * u[1] * u[1];
  f[2] = problem->p[0] ? u[0] + u[1] + u[2] - 1 : v[2] - 3e7 * u[1] * u[1];
}
