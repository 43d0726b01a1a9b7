static char help[] = "Dense output and accelerations have the scheme's order, and leave the trajectory alone.\n";

#include "../common/problems.h"

static PetscErrorCode Interpolate(const Problem *problem, TS ts, double t, State *x)
{
  Vec U, V = NULL;

  PetscFunctionBeginUser;
  PetscCall(TSGetSolution(ts, &U));
  PetscCall(VecDuplicate(U, &U));
  if (problem->order == 2) PetscCall(VecDuplicate(U, &V));
  PetscCall(TSDSSIInterpolate(ts, t, U, V));
  PetscCall(Read(U, problem->n, x->u));
  if (V) PetscCall(Read(V, problem->n, x->v));
  PetscCall(VecDestroy(&V));
  PetscCall(VecZeroEntries(U));
  PetscCall(TSInterpolate(ts, t, U));
  PetscCall(Read(U, problem->n, x->a));
  ExpectEqual(Distance(problem->n, x->a, x->u), 0);
  PetscCall(VecDestroy(&U));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest errors of the interpolant and of the highest derivative in the given steps */
static PetscErrorCode Errors(Problem *problem, const char options[], double dt, int steps, double errors[2])
{
  TS ts;

  PetscFunctionBeginUser;
  errors[0] = errors[1] = 0;
  PetscCall(ProblemCreate(problem, dt, 100, options, &ts));
  for (int n = 0; n < steps; n++) {
    const State end = problem->exact(problem, (n + 1) * dt);
    State       x   = end;

    PetscCall(TSStep(ts));
    for (int i = 1; i < 5; i++) {
      PetscCall(Interpolate(problem, ts, (n + 0.21 * i) * dt, &x));
      errors[0] = fmax(errors[0], StateDistance(problem, x, problem->exact(problem, (n + 0.21 * i) * dt)));
    }
    PetscCall(ProblemGetAcceleration(problem, ts, &x));
    errors[1] = fmax(errors[1], problem->order == 2 ? Distance(problem->n, x.a, end.a) : Distance(problem->n, x.v, end.v));
  }
  PetscCall(ProblemDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Orders(void)
{
  const struct {
    const char *options;
    int         linear, nonlinear;
  } schemes[] = {
    {"-ts_dssi_s 1", 1, 1},
    {"-ts_dssi_s 2", 2, 2},
    {"-ts_dssi_s 3 -ts_dssi_rho 1", 3, 3},
    {"-ts_dssi_s 4", 4, 4},
    {"-ts_dssi_s 4 -ts_dssi_rho 0", 4, 4},
    {"-ts_dssi_s 5 -ts_dssi_nodes nonlinear", 5, 5},
    {"-ts_dssi_s 6", 6, 4},
    {"-ts_dssi_s 8", 8, 4},
    {"-ts_dssi_s 2 -ts_dssi_member elevated", 3, 3},
    {"-ts_dssi_s 3 -ts_dssi_member elevated", 4, 4},
  };
  Problem problems[] = {PaperOscillator(), Cooling(), Duffing()};

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(schemes); i++)
    for (int p = 0; p < 3; p++)
      for (int first = 0; first < 2; first++) {
        const int order = p == 2 ? schemes[i].nonlinear : schemes[i].linear, steps = order > 6 ? 8 : order > 4 ? 16 : 40;
        /* Long enough to keep the errors above rounding */
        const double dt = (p == 0 && order > 3 ? 2.0 : 1.0) / steps;
        double       coarse[2], fine[2];

        /* In the first step alone, then over a fixed time */
        PetscCall(Errors(&problems[p], schemes[i].options, dt, first ? 1 : steps, coarse));
        PetscCall(Errors(&problems[p], schemes[i].options, dt / 2, first ? 1 : 2 * steps, fine));
        /* A tiny error has lost its leading term, and shows no order */
        for (int k = 0; k < 2; k++)
          Expect(log2(coarse[k] / fine[k]) > 0.9 * order || fine[k] < 1e-4 * pow(dt / 2, order), "%s, problem %d: the %s has order %.2f%s (errors %g, %g)", schemes[i].options, p, k ? "derivative" : "interpolant", log2(coarse[k] / fine[k]),
                 first ? " in the first step" : "", coarse[k], fine[k]);
      }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AskEverything(TS ts, PetscInt step, PetscReal t, Vec U, void *ctx)
{
  PetscReal before;
  State     x;

  PetscFunctionBeginUser;
  PetscCall(TSGetPrevTime(ts, &before));
  if (step > 0) PetscCall(Interpolate((Problem *)ctx, ts, (t + before) / 2, &x));
  PetscCall(ProblemGetAcceleration((Problem *)ctx, ts, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SameTrajectory(void)
{
  const char *const cases[]    = {"", "-linear", "-ts_dssi_s 6 -ts_adapt_type dsp", "-ts_dssi_reuse step", "-ts_dssi_reuse none", "-ksp_type gmres -pc_type none -ksp_guess_type pod", "-linear -snes_lag_jacobian -2"};
  Problem           problems[] = {Cooling(), Oscillator(0.1, 1, 0, 1.7), Duffing()};

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++)
    for (int p = 0; p < (strstr(cases[i], "-linear") ? 2 : 3); p++) {
      Result quiet, asked;
      TS     ts;

      PetscCall(ProblemSolve(&problems[p], 0.125, 3, cases[i], &quiet));
      PetscCall(ProblemCreate(&problems[p], 0.125, 3, cases[i], &ts));
      PetscCall(TSMonitorSet(ts, AskEverything, &problems[p], NULL));
      PetscCall(TSSolve(ts, NULL));
      PetscCall(ProblemGetResult(&problems[p], ts, &asked));
      PetscCall(ProblemDestroy(&ts));
      Expect(StateDistance(&problems[p], quiet.end, asked.end) == 0, "%s, problem %d: asking moved the solution by %g", cases[i], p, StateDistance(&problems[p], quiet.end, asked.end));
      if (!strstr(cases[i], "none")) ExpectEqual(asked.setups, quiet.setups);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With or without a vector for TSSolve(), u, v, a and the time agree, and the run can go on from there. */
static PetscErrorCode FinalTime(void)
{
  Problem problem = Oscillator(0.1, 1, 0, 1.7);

  PetscFunctionBeginUser;
  for (int give = 0; give < 2; give++) {
    TS        ts;
    Vec       U;
    State     x;
    PetscReal t;

    PetscCall(ProblemCreate(&problem, 0.1, 1, "-ts_dssi_s 6 -ts_exact_final_time interpolate", &ts));
    PetscCall(TSGetSolution(ts, &U));
    PetscCall(PetscObjectReference((PetscObject)U));
    for (int leg = 1; leg <= 2; leg++) {
      const State exact = problem.exact(&problem, 1.037 * leg);

      PetscCall(TSSetMaxTime(ts, 1.037 * leg));
      PetscCall(TSSolve(ts, give ? U : NULL));
      PetscCall(TSGetSolveTime(ts, &t));
      ExpectEqual(t, 1.037 * leg);
      PetscCall(ProblemGetState(&problem, ts, &x));
      PetscCall(ProblemGetAcceleration(&problem, ts, &x));
      PetscCall(Read(U, 1, x.u));
      ExpectBelow(StateDistance(&problem, x, exact) + fabs(x.a[0] - exact.a[0]), 1e-6);
    }
    PetscCall(VecDestroy(&U));
    PetscCall(ProblemDestroy(&ts));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TimeSpan(void)
{
  Problem   problem = Oscillator(0.1, 1, 0, 1.7);
  PetscReal times[] = {0, 0.33, 0.4, 1.75, 2};

  PetscFunctionBeginUser;
  for (int adaptive = 0; adaptive < 2; adaptive++) {
    TS       ts;
    Vec     *U;
    PetscInt n;
    double   u = 0;

    PetscCall(ProblemCreate(&problem, 0.05, 2, adaptive ? "-ts_adapt_type basic -ts_rtol 1e-7 -ts_atol 1e-7" : "", &ts));
    PetscCall(TSSetTimeSpan(ts, 5, times));
    PetscCall(TSSolve(ts, NULL));
    PetscCall(TSGetEvaluationSolutions(ts, &n, NULL, &U));
    ExpectEqual(n, 5);
    for (int i = 0; i < 5; i++) {
      PetscCall(Read(U[i], 1, &u));
      ExpectBelow(fabs(u - problem.exact(&problem, times[i]).u[0]), 1e-5);
    }
    PetscCall(ProblemDestroy(&ts));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The force that drives the stiff spring has amplitude 5.5; from the spring's stretch it would be off by thousands. */
static PetscErrorCode Reaction(void)
{
  Problem problem = Springs();

  PetscFunctionBeginUser;
  for (int i = 0; i < 8; i++) {
    const double dt    = 0.1309;
    double       force = 0, dense = 0;
    TS           ts;

    PetscCall(ProblemCreate(&problem, dt, 100, Format("-ts_dssi_s %d -ts_dssi_rho %g", 2 + 2 * (i / 2), 0.5 * (i % 2)), &ts));
    for (int n = 1; n <= 76; n++) {
      const State slow = SpringsSlow(n * dt);
      State       x;

      PetscCall(TSStep(ts));
      if (n * dt < 5) continue;
      PetscCall(ProblemGetState(&problem, ts, &x));
      PetscCall(ProblemGetAcceleration(&problem, ts, &x));
      force = fmax(force, fabs(x.a[0] + x.u[0] - x.u[1] - (slow.a[0] + slow.u[0] - slow.u[1])));
      PetscCall(Interpolate(&problem, ts, (n - 0.4) * dt, &x));
      dense = fmax(dense, fabs(x.v[0] - SpringsSlow((n - 0.4) * dt).v[0]));
    }
    PetscCall(PetscInfo(ts, "s = %d, rho = %g: reaction error %g, interpolated velocity error %g\n", 2 + 2 * (i / 2), 0.5 * (i % 2), force, dense));
    ExpectBelow(force, 0.1);
    ExpectBelow(dense, i < 6 ? 0.06 : 0.12); /* the limits that docs/second-order.md states */
    PetscCall(ProblemDestroy(&ts));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A mass on two springs of stiffness p[0] in series, whose joint has no mass */
static void JointResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  f[0] = a[0] + problem->p[0] * (u[0] - u[1]);
  f[1] = problem->p[0] * (2 * u[1] - u[0]);
}

static State JointExact(const Problem *problem, double t)
{
  const double omega = sqrt(problem->p[0] / 2), c = cos(omega * t), s = omega * sin(omega * t);

  return (State){{c, c / 2}, {-s, -s / 2}, {-omega * omega * c, -omega * omega * c / 2}};
}

static PetscErrorCode SingularMass(void)
{
  Problem problem = {.n = 2, .order = 2, .residual = JointResidual, .exact = JointExact, .p = {2}};
  double  coarse[2], fine[2];

  PetscFunctionBeginUser;
  PetscCall(Errors(&problem, "", 0.1, 20, coarse));
  PetscCall(Errors(&problem, "", 0.05, 40, fine));
  for (int k = 0; k < 2; k++) ExpectBelow(3.6, log2(coarse[k] / fine[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whatever the step, which here spans from a thousandth of a period to a million of them */
static PetscErrorCode Initial(void)
{
  Problem problems[] = {PaperOscillator(), Duffing(), Cooling(), {.n = 2, .order = 2, .residual = JointResidual, .exact = JointExact, .p = {2}}, {.n = 2, .order = 2, .residual = JointResidual, .exact = JointExact, .p = {1e8}}};

  PetscFunctionBeginUser;
  for (int p = 0; p < 5; p++)
    for (int i = 0; i < 2; i++) {
      const State exact = problems[p].exact(&problems[p], 0);
      State       x     = exact;
      TS          ts;

      PetscCall(ProblemCreate(&problems[p], i ? 900 : 0.01, 1e4, "", &ts));
      PetscCall(ProblemGetAcceleration(&problems[p], ts, &x));
      Expect(Distance(2, x.a, exact.a) + Distance(2, x.v, exact.v) < 1e-7 * (1 + fabs(exact.a[0])), "problem %d, step %d: error %g", p, i, Distance(2, x.a, exact.a) + Distance(2, x.v, exact.v));
      PetscCall(ProblemDestroy(&ts));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Misuse(void)
{
  Problem problem = Cooling();
  TS      ts;
  Vec     U, W;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&problem, 0.1, 1, "", &ts));
  PetscCall(TSGetSolution(ts, &U));
  PetscCall(VecDuplicate(U, &W));
  ExpectError(TSDSSIInterpolate(ts, 0.05, W, NULL), "no finished step");
  PetscCall(TSStep(ts));
  ExpectError(TSDSSIInterpolate(ts, 0.2, W, NULL), "not in the last step");
  ExpectError(TSDSSIInterpolate(ts, 0.05, NULL, W), "no velocity");
  ExpectError(TSDSSIGetAcceleration(ts, U), "of its own");
  PetscCall(VecDestroy(&W));
  PetscCall(ProblemDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Orders, SameTrajectory, FinalTime, TimeSpan, Reaction, SingularMass, Initial, Misuse)

/*TEST
  1:
  2 optimised:
TEST*/
