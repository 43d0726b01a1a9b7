static char help[] = "The stiff nodes against fully implicit TSARKIMEX 4, in solves and set-ups for equal error.\n\
The first four problems are from the Test Set for IVP Solvers, by F. Mazzia and C. Magherini, University of Bari.\n\n";

#include "../common/problems.h"

static void Hires(const Problem *problem, double t, const Number y[], const Number v[], const Number a[], Number f[])
{
  const Number binding = 280 * y[5] * y[7];

  f[0] = v[0] + 1.71 * y[0] - 0.43 * y[1] - 8.32 * y[2] - 0.0007;
  f[1] = v[1] - 1.71 * y[0] + 8.75 * y[1];
  f[2] = v[2] + 10.03 * y[2] - 0.43 * y[3] - 0.035 * y[4];
  f[3] = v[3] - 8.32 * y[1] - 1.71 * y[2] + 1.12 * y[3];
  f[4] = v[4] + 1.745 * y[4] - 0.43 * y[5] - 0.43 * y[6];
  f[5] = v[5] + binding - 0.69 * y[3] - 1.71 * y[4] + 0.43 * y[5] - 0.69 * y[6];
  f[6] = v[6] - binding + 1.81 * y[6];
  f[7] = v[7] + binding - 1.81 * y[6];
}

static void Orego(const Problem *problem, double t, const Number y[], const Number v[], const Number a[], Number f[])
{
  f[0] = v[0] - 77.27 * (y[1] + y[0] * (1 - 8.375e-6 * y[0] - y[1]));
  f[1] = v[1] - (y[2] - (1 + y[0]) * y[1]) / 77.27;
  f[2] = v[2] - 0.161 * (y[0] - y[2]);
}

static void Vdpol(const Problem *problem, double t, const Number y[], const Number v[], const Number a[], Number f[])
{
  f[0] = v[0] - y[1];
  f[1] = v[1] - 1000 * (1 - y[0] * y[0]) * y[1] + y[0];
}

static void Rober(const Problem *problem, double t, const Number y[], const Number v[], const Number a[], Number f[])
{
  f[0] = v[0] + 0.04 * y[0] - 1e4 * y[1] * y[2];
  f[1] = v[1] - 0.04 * y[0] + 1e4 * y[1] * y[2] + 3e7 * y[1] * y[1];
  f[2] = v[2] - 3e7 * y[1] * y[1];
}

/* A Brusselator on four cells, whose second species diffuses very fast */
static void Diffusion(const Problem *problem, double t, const Number y[], const Number v[], const Number a[], Number f[])
{
  for (int i = 0; i < 8; i++) {
    const Number x = y[i - i % 2], z = y[i - i % 2 + 1], neighbours = (i > 1 ? y[i - 2] : y[i]) + (i < 6 ? y[i + 2] : y[i]);

    f[i] = v[i] - (i % 2 ? 3 * x - x * x * z : 1 + x * x * z - 4 * x) - (i % 2 ? 1e4 : 0.5) * (neighbours - 2 * y[i]);
  }
}

typedef struct {
  const char *name;
  Problem     problem;
  double      T, scale; /* the absolute tolerance over the relative one */
} Case;

#define RUNS 8

typedef struct {
  double error[RUNS], solves[RUNS], setups[RUNS];
} Curve;

static PetscErrorCode Run(Case *c, const char options[], double tolerance, Result *result)
{
  PetscInt iterations;
  TS       ts;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&c->problem, 1e-6, c->T, Format("%s -ts_adapt_type basic -ts_rtol %g -ts_atol %g -ts_max_snes_failures -1 -ts_max_steps 100000", options, tolerance, c->scale * tolerance), &ts));
  PetscCall(TSSolve(ts, NULL));
  PetscCall(ProblemGetResult(&c->problem, ts, result));
  PetscCall(TSGetSNESIterations(ts, &iterations));
  if (!result->solves) result->solves = result->setups = iterations;
  PetscCall(ProblemDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Measure(Case *c, const char options[], const State *exact, Curve *curve)
{
  PetscFunctionBeginUser;
  for (int k = 0; k < RUNS; k++) {
    Result result;

    PetscCall(Run(c, options, pow(10, -3 - k), &result));
    curve->error[k] = 0;
    for (int i = 0; i < c->problem.n; i++) curve->error[k] = fmax(curve->error[k], fabs(result.end.u[i] - exact->u[i]) / (c->scale + fabs(exact->u[i])));
    curve->solves[k] = (double)result.solves;
    curve->setups[k] = (double)result.setups;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the least-squares line through the logarithms, since single errors scatter */
static double CostAt(const double errors[], const double costs[], double error)
{
  double x = 0, y = 0, xx = 0, xy = 0;

  for (int k = 0; k < RUNS; k++) {
    x += log(costs[k]) / RUNS;
    y += log(errors[k]) / RUNS;
    xx += log(costs[k]) * log(costs[k]) / RUNS;
    xy += log(costs[k]) * log(errors[k]) / RUNS;
  }
  return exp(x + (log(error) - y) * (xx - x * x) / (xy - x * y));
}

static PetscErrorCode Compare(void)
{
  const char *const ours = "-ts_dssi_nodes stiff -ts_dssi_s 5 -ts_dssi_rho 0", *const theirs = "-ts_type arkimex -ts_arkimex_type 4 -ts_arkimex_fully_implicit";
  Case cases[] = {
    {"HIRES", {.n = 8, .order = 1, .residual = Hires, .start = {.u = {1, [7] = 0.0057}}}, 321.8122, 1e-3},
    {"OREGO", {.n = 3, .order = 1, .residual = Orego, .start = {.u = {1, 2, 3}}}, 360, 1},
    {"VDPOL", {.n = 2, .order = 1, .residual = Vdpol, .start = {.u = {2}}}, 2000, 1},
    {"ROBER", {.n = 3, .order = 1, .residual = Rober, .start = {.u = {1}}}, 1e5, 1e-4},
    {"reaction-diffusion", {.n = 8, .order = 1, .residual = Diffusion, .start = {.u = {1, 3, 1.5, 3, 2, 3, 1, 3}}}, 10, 1},
  };

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++) {
    Result exact;
    Curve  a, b;

    PetscCall(Run(&cases[i], ours, 1e-12, &exact));
    PetscCall(Measure(&cases[i], ours, &exact.end, &a));
    PetscCall(Measure(&cases[i], theirs, &exact.end, &b));
    /* The other stepper converges to the same answer */
    ExpectBelow(b.error[RUNS - 1], 1e-6);
    for (int digits = 4; digits <= 8; digits += 2) {
      const double error = pow(10, -digits), solves = CostAt(a.error, a.solves, error) / CostAt(b.error, b.solves, error), setups = CostAt(a.error, a.setups, error) / CostAt(b.error, b.setups, error);

      PetscCall(Report(Format("%s at %g: %.2f times the solves, %.2f times the set-ups", cases[i].name, error, solves, setups)));
      /* HIRES at loose tolerances is the case that docs/performance.md lists as lost */
      ExpectBelow(solves, i == 0 && digits < 8 ? 2.3 : 1.5);
      ExpectBelow(setups, 1);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Compare)

/*TEST
  1 optimised:
TEST*/
