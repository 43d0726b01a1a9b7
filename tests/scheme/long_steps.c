static char help[] = "The long steps, s = 16 and 24: their tables, and what they do under loads, between steps and with adaptive steps.\n";

#include "../common/problems.h"

static const struct {
  int    s;
  double band, solves[2]; /* per period, for errors per period of 1e-4 and 1e-6 */
} designs[] = {
  {16, 5.15, {19, 38}},
  {24, 9.14, {16, 24}},
};

typedef struct {
  PetscInt         s;
  const PetscReal *A, *b, *c;
} Table;

/* R, the largest stage, and the largest effect on the end of an error in a stage */
static Number Analyse(const Table *T, Number z, double *stage, double *growth)
{
  const int s = (int)T->s;
  Number    y[24], w[24], R = 1;

  for (int i = 0, j = s - 1; i < s; i++, j--) {
    y[i] = 1;
    w[j] = T->b[j];
    for (int k = 0; k < i; k++) {
      y[i] += z * T->A[i * s + k] * y[k];
      w[j] += z * T->A[(s - 1 - k) * s + j] * w[s - 1 - k];
    }
    y[i] /= 1 - z * T->A[0];
    w[j] /= 1 - z * T->A[0];
    R += z * T->b[i] * y[i];
    *stage  = fmax(*stage, cabs(y[i]));
    *growth = fmax(*growth, cabs(z * w[j]));
  }
  return R;
}

static PetscErrorCode CheckOrder(const Table *T)
{
  const double exact[] = {1, 1. / 2, 1. / 3, 1. / 4, 1. / 6, 1. / 8, 1. / 12, 1. / 24};
  double       sums[8] = {0}, Ac[24] = {0};

  PetscFunctionBeginUser;
  for (int i = 0; i < T->s; i++) {
    const double c   = T->c[i];
    double       row = 0, Acc = 0, AAc = 0;

    for (int j = 0; j <= i; j++) {
      const double a = T->A[i * T->s + j];

      row += a;
      Ac[i] += a * T->c[j];
      Acc += a * T->c[j] * T->c[j];
      AAc += a * Ac[j];
    }
    for (int k = 0; k < 8; k++) sums[k] += T->b[i] * (double[]){1, c, c * c, c * c * c, Ac[i], c * Ac[i], Acc, AAc}[k];
    ExpectBelow(fabs(row - c), 1e-12);
    ExpectBelow(fabs(c - 0.5), 0.5);
    ExpectEqual(T->A[i * T->s + i], T->A[0]);
  }
  ExpectBelow(Distance(8, sums, exact), 1e-12);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tables(void)
{
  Problem problem = Duffing();

  PetscFunctionBeginUser;
  for (int i = 0; i < 8; i++) {
    const int    s   = designs[i % 2].s;
    const double rho = (double[]){0, 0.3, 0.5, 0.9}[i / 2], band = designs[i % 2].band;
    double       stage = 0, growth = 0;
    PetscReal    dt, radius;
    Table        T;
    TS           ts;

    PetscCall(ProblemCreate(&problem, 1, 1, Format("-ts_dssi_s %d -ts_dssi_rho %g", s, rho), &ts));
    PetscCall(TSDSSIGetTableau(ts, &T.s, &T.A, &T.b, &T.c));
    PetscCall(CheckOrder(&T));
    for (int k = 1; k <= 5000; k++) {
      const double theta = tan(k * PETSC_PI / 10001) / T.A[0];
      const Number R     = Analyse(&T, CMPLX(0, theta), &stage, &growth);

      ExpectBelow(cabs(R), 1 + 1e-13);
      if (theta <= band) ExpectBelow(cabs(R - cexp(CMPLX(0, theta))), 5e-5);
    }
    ExpectBelow(fabs(cabs(Analyse(&T, -1e12, &stage, &growth)) - rho), 1e-8);
    ExpectBelow(stage, 6);
    ExpectBelow(growth, 25);
    for (int k = 0; k < 2; k++) {
      const double tolerance = k ? 1e-6 : 1e-4;

      PetscCall(TSDSSIComputeMaxTimeStep(ts, 2 * PETSC_PI, 0, tolerance / (2 * PETSC_PI), tolerance, &dt));
      PetscCall(Report(Format("s = %d, rho = %g: %.1f solves per period for %g; stages reach %.1f, errors grow by %.1f", s, rho, s / dt, tolerance, stage, growth)));
      ExpectBelow(s / dt, designs[i % 2].solves[k]);
    }
    PetscCall(TSDSSIComputeSpectralProperties(ts, 20, 0, &radius, NULL, NULL));
    ExpectBelow(fabs(radius - cabs(Analyse(&T, CMPLX(0, 20), &stage, &growth))), 1e-12);
    PetscCall(ProblemDestroy(&ts));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refusals(void)
{
  const char *const options[][2] = {{"-ts_dssi_rho 0.95", "[0, 0.9]"}, {"-ts_dssi_nodes stiff", "drop -ts_dssi_nodes"}, {"-ts_dssi_member elevated", "drop -ts_dssi_member"}, {"-ts_dssi_gamma1 0.1", "drop -ts_dssi_gamma1"}};
  Problem           problem      = Duffing();

  PetscFunctionBeginUser;
  /* An error leaks what PetscOptionsBegin() allocated */
  PetscCall(PetscOptionsClearValue(NULL, "-malloc_dump"));
  for (int i = 0; i < 4; i++) {
    TS ts;

    PetscCall(ProblemCreate(&problem, 1, 1, "", &ts));
    PetscCall(PushOptions("-ts_dssi_s 16", options[i][0]));
    ExpectError(TSSetFromOptions(ts), options[i][1]);
    PetscCall(PopOptions());
    PetscCall(ProblemDestroy(&ts));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NonlinearOrder(void)
{
  Problem problem = Duffing();

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) {
    double errors[2];

    for (int k = 0; k < 2; k++) {
      Result result;

      PetscCall(ProblemSolve(&problem, k ? 0.1 : 0.2, 4, Format("-ts_dssi_s %d", designs[i].s), &result));
      errors[k] = StateDistance(&problem, result.end, DuffingExact(&problem, 4));
    }
    ExpectBelow(errors[1], errors[0] / 13);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Free and forced, over the band, and without a solve */
static PetscErrorCode BetweenSteps(void)
{
  PetscFunctionBeginUser;
  for (int i = 0; i < 12; i++) {
    const double dt = designs[i % 2].band * (i < 6 ? 1 : 0.6), load = (double[]){0, 0.4, 0.95}[i / 2 % 3];
    Problem      problem = Oscillator(0.02, load > 0 ? 1 - load * load : 0, 0, load);
    State        x       = {{0}, {0}, {0}};
    Result       result;
    double       error = 0;
    Vec          U, V;
    TS           ts;

    PetscCall(ProblemCreate(&problem, dt, 2 * dt, Format("-linear -ts_dssi_s %d", designs[i % 2].s), &ts));
    PetscCall(TSSolve(ts, NULL));
    PetscCall(TSGetSolution(ts, &U));
    PetscCall(VecDuplicate(U, &V));
    PetscCall(VecDuplicate(V, &U));
    for (int k = 1; k < 50; k++) {
      PetscCall(TSDSSIInterpolate(ts, dt * (1 + k / 50.0), U, V));
      PetscCall(Read(U, 1, x.u));
      PetscCall(Read(V, 1, x.v));
      error = fmax(error, StateDistance(&problem, x, OscillatorExact(&problem, dt * (1 + k / 50.0))));
    }
    PetscCall(ProblemGetResult(&problem, ts, &result));
    Expect(result.setups == 1 && result.solves == 2 * designs[i % 2].s, "%d set-ups and %d solves", (int)result.setups, (int)result.solves);
    PetscCall(ProblemGetAcceleration(&problem, ts, &x));
    PetscCall(Report(Format("s = %d, omega dt = %g, load at %g: dense error %.1e, acceleration %.1e", designs[i % 2].s, dt, load, error, fabs(x.a[0] - OscillatorExact(&problem, 2 * dt).a[0]))));
    ExpectBelow(error, 1e-4 * sqrt(2));
    ExpectBelow(fabs(x.a[0] - OscillatorExact(&problem, 2 * dt).a[0]), 5e-4);
    PetscCall(VecDestroy(&U));
    PetscCall(VecDestroy(&V));
    PetscCall(ProblemDestroy(&ts));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define RECORD 2048

/* Eight oscillators of 5% damping on a ground motion that is tabulated at intervals of p[0] */
static void GroundResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  const double *record = (const double *)problem->data, x = t / problem->p[0];
  const int     k = (int)x;

  for (int i = 0; i < 8; i++) {
    const double omega = 0.3 + 0.1 * i;

    f[i] = a[i] + 0.1 * omega * v[i] + omega * omega * u[i] - record[k] - (x - k) * (record[k + 1] - record[k]);
  }
}

static PetscErrorCode GroundMotion(void)
{
  double   record[RECORD], squares[3] = {0};
  uint64_t seed    = 3;
  Problem  problem = {.n = 8, .order = 2, .residual = GroundResidual, .data = record};

  PetscFunctionBeginUser;
  for (int fineness = 0; fineness < 3; fineness++) {
    problem.p[0] = (double[]){1, 0.5, 0.125}[fineness];
    for (int trial = 0; trial < 4; trial++) {
      Result exact, result;

      for (int k = 0; k < RECORD; k++) record[k] = 2 * Uniform(&seed) - 1;
      PetscCall(ProblemSolve(&problem, problem.p[0] / 2, 42, "-linear", &exact));
      for (int i = 0; i < 3; i++) {
        PetscCall(ProblemSolve(&problem, 42.0 / 144 * 8 * (i + 1), 42, Format("-linear -ts_dssi_s %d", 8 * (i + 1)), &result));
        squares[i] = (trial ? squares[i] : 0) + PetscSqr(StateDistance(&problem, result.end, exact.end));
      }
    }
    PetscCall(Report(Format("record at %g: errors of s = 16 and 24 over that of s = 8: %.2f, %.2f", problem.p[0], sqrt(squares[1] / squares[0]), sqrt(squares[2] / squares[0]))));
    ExpectBelow(fmax(squares[1], squares[2]), squares[0]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void PulseResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  f[0] = a[0] + u[0] - (fabs(t - 7.5) < 2 ? pow(cos(PETSC_PI * (t - 7.5) / 4), 8) : 0);
}

/* The load is the same at both ends of each step */
static PetscErrorCode HiddenPulse(void)
{
  Problem problem = {.n = 1, .order = 2, .residual = PulseResidual};
  Result  exact, result, plain;

  PetscFunctionBeginUser;
  PetscCall(ProblemSolve(&problem, 0.05, 15, "-linear -ts_dssi_s 6", &exact));
  PetscCall(ProblemSolve(&problem, 5, 15, "-linear -ts_dssi_s 24", &result));
  PetscCall(ProblemSolve(&problem, 5, 15, "-linear -ts_dssi_s 24 -ts_dssi_load_correction off", &plain));
  ExpectBelow(StateDistance(&problem, result.end, exact.end), StateDistance(&problem, plain.end, exact.end) / 5);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Adaptive(void)
{
  Problem problems[] = {Oscillator(0, 0, 0, 0), Oscillator(0.02, 1, 0, 0.6), Duffing(), Cooling()};

  PetscFunctionBeginUser;
  for (int i = 0; i < 16; i++) {
    const double tolerance = i / 8 ? 1e-7 : 1e-4;
    Problem     *problem   = &problems[i / 2 % 4];
    Result       result, usual;
    const double T = i / 2 % 4 == 2 ? 10 : 100;
    double       error;

    PetscCall(ProblemSolve(problem, 0.5, T, Format("-ts_dssi_s 8 -ts_adapt_type basic -ts_rtol %g -ts_atol %g", tolerance, tolerance), &usual));
    PetscCall(ProblemSolve(problem, 0.5, T, Format("-ts_dssi_s %d -ts_adapt_type basic -ts_rtol %g -ts_atol %g", designs[i % 2].s, tolerance, tolerance), &result));
    error = StateDistance(problem, result.end, problem->exact(problem, T)) / tolerance;
    PetscCall(Report(Format("problem %d, s = %d, tolerance %g: %d steps, %.1f tolerances, %d solves for %d", i / 2 % 4, designs[i % 2].s, tolerance, (int)result.steps, error, (int)result.solves, (int)usual.solves)));
    ExpectBelow(error, 30);
    if (i / 2 % 4 < 2) ExpectBelow(result.solves, usual.solves);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Tables, Refusals, NonlinearOrder, BetweenSteps, GroundMotion, HiddenPulse, Adaptive)

/*TEST
  1:
TEST*/
