static char help[] = "Cost integrals are as accurate as the solution, for every scheme and up to an interpolated final time.\n";

#include "../common/problems.h"

static PetscErrorCode Square(TS ts, PetscReal t, Vec U, Vec V, Vec R, void *ctx)
{
  double u = 0, v = 0;

  PetscFunctionBeginUser;
  PetscCall(Read(U, 1, &u));
  if (V) PetscCall(Read(V, 1, &v));
  PetscCall(VecSet(R, u * u + t * v * v));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* By Simpson's rule in small steps */
static double Exact(const Problem *problem, double T)
{
  const int n   = 20000;
  double    sum = 0;

  for (int i = 0; i <= n; i++) {
    const double t = T * i / n;
    const State  x = problem->exact(problem, t);

    sum += (i % n ? 2 + 2 * (i % 2) : 1) * (x.u[0] * x.u[0] + (problem->order == 2 ? t * x.v[0] * x.v[0] : 0));
  }
  return sum * T / (3 * n);
}

typedef struct {
  const Problem *problem;
  double         bound; /* what the errors of u and v at the ends of the steps would do to the integral, if they all added up */
  double         t;
} Errors;

static PetscErrorCode Watch(TS ts, PetscInt step, PetscReal t, Vec U, void *ctx)
{
  Errors     *errors = (Errors *)ctx;
  const State x      = errors->problem->exact(errors->problem, t);
  Result      result;

  PetscFunctionBeginUser;
  PetscCall(ProblemGetResult(errors->problem, ts, &result));
  errors->bound += 2 * fabs(t - errors->t) * (fabs(x.u[0]) + t * fabs(x.v[0])) * StateDistance(errors->problem, result.end, x);
  errors->t = t;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Check(Problem *problem, double dt, double T, const char options[])
{
  Errors errors   = {.problem = problem};
  double integral = 0, error;
  TS     ts, quadrature;
  Vec    Q;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(problem, dt, T, options, &ts));
  PetscCall(TSCreateQuadratureTS(ts, PETSC_TRUE, &quadrature));
  PetscCall(TSSetRHSFunction(quadrature, NULL, TSComputeRHSFunctionLinear, NULL));
  PetscCall(TSDSSISetCostIntegrand(ts, Square, NULL, NULL, NULL, NULL, NULL));
  PetscCall(TSMonitorSet(ts, Watch, &errors, NULL));
  PetscCall(TSSolve(ts, NULL));
  PetscCall(TSGetCostIntegral(ts, &Q));
  PetscCall(Read(Q, 1, &integral));
  PetscCall(ProblemDestroy(&ts));
  error = fabs(integral - Exact(problem, T));
  PetscCall(Report(Format("order %d, dt %g, %s: error %.1e, %.2g times what the solution's allows", problem->order, dt, options, error, error / errors.bound)));
  ExpectBelow(error, 5 * errors.bound + 1e-12);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Schemes(void)
{
  const char *const nodes[]    = {"balanced", "nonlinear", "stiff"};
  Problem           problems[] = {Cooling(), Oscillator(0, 1, 0, 0), Oscillator(0.1, 1, 1, 1.7), Duffing()};
  uint64_t          seed       = 5;

  PetscFunctionBeginUser;
  for (size_t p = 0; p < PETSC_STATIC_ARRAY_LENGTH(problems); p++) {
    for (int s = 1; s <= 8; s += s == 6 ? 2 : 1)
      for (int k = 0; k < (s == 1 || s == 8 ? 2 : 3); k++) PetscCall(Check(&problems[p], 0.15, 3, Format("-ts_dssi_s %d -ts_dssi_nodes %s -ts_dssi_rho %.2f", s, nodes[k], 0.95 * Uniform(&seed))));
    for (int s = 2; s <= 5; s++) PetscCall(Check(&problems[p], 0.15, 3, Format("-ts_dssi_s %d -ts_dssi_member elevated", s)));
    PetscCall(Check(&problems[p], 0.15, 2.93, "-ts_dssi_s 6 -ts_exact_final_time interpolate"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LongSteps(void)
{
  Problem problem = Oscillator(0, 1, 0, 0);

  PetscFunctionBeginUser;
  PetscCall(Check(&problem, 4.5, 63, "-ts_dssi_s 16"));
  PetscCall(Check(&problem, 7, 63, "-ts_dssi_s 24"));
  PetscCall(Check(&problem, 7, 60, "-ts_dssi_s 24 -ts_exact_final_time interpolate"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Schemes, LongSteps)

/*TEST
  1:
TEST*/
