static char help[] = "Adaptive steps meet their tolerance under jumps, kinks, tabulated loads, contact and friction at random times, and find every event.\n\
  -seeds N  the number of problems of each kind, for each scheme\n\n";

#include "../common/rough.h"

static const char *const schemes[] = {"-ts_dssi_s 1", "-ts_dssi_s 2", "-ts_dssi_s 3", "-ts_dssi_s 4", "-ts_dssi_s 5", "-ts_dssi_s 6", "-ts_dssi_s 8", "-ts_dssi_s 4 -ts_dssi_nodes stiff", "-ts_dssi_s 5 -ts_dssi_rho 0 -ts_dssi_nodes stiff"};

static PetscErrorCode RandomTimes(void)
{
  PetscInt seeds = 2;
  uint64_t seed  = 5;
  double   worst = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-seeds", &seeds, NULL));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(schemes); i++)
    for (int kind = 0; kind < 7; kind++) {
      double   largest = 0;
      PetscInt steps   = 0;

      for (int k = 0; k < seeds; k++) {
        const double tolerance = i == 0 ? 1e-3 : i == 1 ? 1e-4 : pow(10, -4 - 2 * (k / 2 % 3 + (i > 2 && seeds < 4)));
        Load         load;
        Problem      problem = Draw(kind, 1 + k % 2, &seed, &load);
        const State  exact   = problem.exact(&problem, 4);
        const double dt      = LogUniform(&seed, 1e-3, 1);
        Result       result;

        PetscCall(ProblemSolve(&problem, dt, 4, Format("%s -ts_adapt_type %s -ts_rtol %g -ts_atol %g", schemes[i], k % 3 == 2 ? "dsp" : "basic", tolerance, tolerance), &result));
        largest = fmax(largest, fmax(Distance(problem.n, result.end.u, exact.u) / fmax(1, fabs(exact.u[0])), problem.order == 2 ? fabs(result.end.v[0] - exact.v[0]) : 0) / tolerance);
        steps   = PetscMax(steps, result.steps);
      }
      PetscCall(Report(Format("%s, %s: up to %.3g tolerances and %d steps", schemes[i], kinds[kind], largest, (int)steps)));
      worst = fmax(worst, largest);
    }
  ExpectBelow(worst, 100);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void BallResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  f[0] = a[0] + 9.81 + (creal(u[0]) < 0 ? problem->p[0] * u[0] : 0);
}

static PetscErrorCode PenaltyFloor(void)
{
  Problem problem = {.n = 1, .order = 2, .residual = BallResidual, .start = {.u = {1}}, .p = {1e6}};
  Result  result;

  PetscFunctionBeginUser;
  PetscCall(ProblemSolve(&problem, 0.01, 3, "-ts_adapt_type basic -ts_rtol 1e-6 -ts_atol 1e-6", &result));
  ExpectBelow(fabs(result.end.u[0] + (pow(result.end.v[0], 2) + 1e6 * pow(fmin(result.end.u[0], 0), 2)) / 2 / 9.81 - 1), 1e-4);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Height(TS ts, PetscReal t, Vec U, DSSIEventValue value[], void *ctx)
{
  double u = 0;

  PetscFunctionBeginUser;
  PetscCall(Read(U, 1, &u));
  value[0] = u;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Bounce(TS ts, PetscInt n, PetscInt events[], PetscReal t, Vec U, PetscBool forward, void *ctx)
{
  Vec V;

  PetscFunctionBeginUser;
  ++*(int *)ctx;
  PetscCall(TS2GetSolution(ts, NULL, &V));
  PetscCall(VecScale(V, -0.7));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Free flight has no error to hold the steps back. The sixth bounce is at 2.205, and the seventh at 2.311. */
static PetscErrorCode Flights(void)
{
  Problem problem = {.n = 1, .order = 2, .residual = BallResidual, .start = {.u = {1}}};

  PetscFunctionBeginUser;
  for (size_t i = 1; i < PETSC_STATIC_ARRAY_LENGTH(schemes); i++) {
    int bounces = 0;
    TS  ts;

    PetscCall(ProblemCreate(&problem, i % 2 ? 0.01 : 1, 2.3, Format("%s -ts_adapt_type %s", schemes[i], i % 3 ? "basic" : "dsp"), &ts));
    PetscCall(TSSetEventHandler(ts, 1, (PetscInt[]){-1}, (PetscBool[]){PETSC_FALSE}, Height, Bounce, &bounces));
    PetscCall(TSSolve(ts, NULL));
    Expect(bounces == 6, "%s: %d bounces", schemes[i], bounces);
    PetscCall(ProblemDestroy(&ts));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An event beyond an interpolated final time takes effect once, when the run gets there. */
static PetscErrorCode EventAfterTheEnd(void)
{
  Problem   problem = {.n = 1, .order = 2, .residual = BallResidual, .start = {.u = {1}}};
  int       bounces = 0;
  PetscReal t       = 0;
  TS        ts;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&problem, 0.1, 0.44, "-ts_exact_final_time interpolate", &ts));
  PetscCall(TSSetEventHandler(ts, 1, (PetscInt[]){-1}, (PetscBool[]){PETSC_TRUE}, Height, Bounce, &bounces));
  PetscCall(TSSolve(ts, NULL));
  ExpectEqual(bounces, 0);
  PetscCall(TSSetMaxTime(ts, 0.8));
  for (int i = 0; i < 3 && t < 0.8; i++) {
    PetscCall(TSSolve(ts, NULL));
    PetscCall(TSGetSolveTime(ts, &t));
  }
  ExpectEqual(bounces, 1);
  PetscCall(ProblemDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A faint fast unknown beside a slow one */
static void FaintResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  f[0] = v[0] + u[0];
  f[1] = v[1] - 1e-3 * cos(100 * t);
}

static PetscErrorCode Ignored(void)
{
  Problem problem = {.n = 2, .order = 1, .residual = FaintResidual, .start = {.u = {1, 2e-5}}};
  Result  all, some;

  PetscFunctionBeginUser;
  PetscCall(ProblemSolve(&problem, 0.01, 2, "-ts_adapt_type basic -ts_rtol 1e-5 -ts_atol 1e-12", &all));
  PetscCall(ProblemSolve(&problem, 0.01, 2, "-ts_adapt_type basic -ts_rtol 1e-5 -ts_atol 1e-12 -ts_adapt_max_ignore 1e-2", &some));
  ExpectBelow(10 * some.steps, all.steps);
  ExpectBelow(fabs(some.end.u[0] - exp(-2)), 1e-4);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A loose tolerance for the fast unknown alone does the same. */
static PetscErrorCode VectorTolerances(void)
{
  Problem problem = {.n = 2, .order = 1, .residual = FaintResidual, .start = {.u = {1, 2e-5}}};
  Result  results[3];

  PetscFunctionBeginUser;
  for (int i = 0; i < 3; i++) {
    Vec U, tolerances;
    TS  ts;

    PetscCall(ProblemCreate(&problem, 0.01, 2, "-ts_adapt_type basic -ts_rtol 1e-5 -ts_atol 1e-12", &ts));
    PetscCall(TSGetSolution(ts, &U));
    PetscCall(VecDuplicate(U, &tolerances));
    PetscCall(Write(tolerances, 2, (double[]){i == 2 ? 1e-5 : 1e-12, 1e3}));
    PetscCall(TSSetTolerances(ts, PETSC_DEFAULT, i == 1 ? tolerances : NULL, PETSC_DEFAULT, i == 2 ? tolerances : NULL));
    PetscCall(VecDestroy(&tolerances));
    PetscCall(TSSolve(ts, NULL));
    PetscCall(ProblemGetResult(&problem, ts, &results[i]));
    PetscCall(ProblemDestroy(&ts));
    ExpectBelow(fabs(results[i].end.u[0] - exp(-2)), 1e-4);
    if (i) ExpectBelow(10 * results[i].steps, results[0].steps);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first step leaves the stuck state, and its last sub-step may fall back into it. */
static PetscErrorCode Breakaway(void)
{
  Problem     problem = {.n = 1, .order = 2, .residual = FrictionResidual, .exact = FrictionExact, .p = {0.1267732437050385}};
  const State exact   = FrictionExact(&problem, 1);
  Result      result;

  PetscFunctionBeginUser;
  PetscCall(ProblemSolve(&problem, 0.7102170416433428, 1, "-ts_adapt_type basic -ts_rtol 1e-8 -ts_atol 1e-8", &result));
  ExpectBelow(StateDistance(&problem, result.end, exact), 30 * 1e-8);
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(RandomTimes, PenaltyFloor, Breakaway, Flights, EventAfterTheEnd, Ignored, VectorTolerances)

/*TEST
  1:
  1 optimised: -seeds 6
TEST*/
