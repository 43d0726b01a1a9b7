static char help[] = "Adaptive steps meet their tolerance, waste no steps, and are not pinned by stiffness.\n";

#include "../common/problems.h"

#define ADAPT(type, tolerance) Format("-ts_adapt_type %s -ts_rtol %g -ts_atol %g", type, tolerance, tolerance)

static const char *const controllers[] = {"basic", "dsp"};

static PetscErrorCode CheckTolerance(Problem *problem, int s, double rho, const char controller[], double tolerance)
{
  const double T = 15;
  Result       adaptive, fixed;
  double       error, fixederror;

  PetscFunctionBeginUser;
  PetscCall(ProblemTrack(problem, 0.1, T, Format("-ts_dssi_s %d -ts_dssi_rho %g %s", s, rho, ADAPT(controller, tolerance)), &adaptive, &error));
  PetscCall(ProblemTrack(problem, 2 * T / (double)adaptive.steps, T, Format("-ts_dssi_s %d -ts_dssi_rho %g", s, rho), &fixed, &fixederror));
  PetscCall(Report(Format("%s s %d rho %g %s tolerance %g: error / tolerance %.3g, %d steps, %d rejected, %d set-ups", problem->residual == DuffingResidual ? "Duffing" : "oscillator", s, rho, controller, tolerance, error / tolerance,
                          (int)adaptive.steps, (int)adaptive.rejections, (int)adaptive.setups)));
  Expect(error <= 30 * tolerance, "s = %d, rho = %g, %s: error %g at tolerance %g", s, rho, controller, error, tolerance);
  /* Half as many fixed steps must not do as well, short of rounding errors */
  ExpectBelow(error, fmax(fixederror, 1e-12));
  if (adaptive.steps > 100) ExpectBelow(2 * adaptive.setups, adaptive.steps);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Tolerances(void)
{
  Problem   problems[] = {Oscillator(0.1, 1, 0, 1.7), Duffing()};
  PetscInt  sizes[8] = {4}, n = 8;
  PetscBool set;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetIntArray(NULL, NULL, "-sizes", sizes, &n, &set));
  for (PetscInt i = 0; i < n; i++)
    for (int p = 0; p < 2; p++) {
      const int s = (int)sizes[i];

      for (int digits = 3; digits <= (s == 2 ? 6 : 9); digits += 3) PetscCall(CheckTolerance(&problems[p], s, 0.5, controllers[(digits + p) % 2], pow(10, -digits)));
      PetscCall(CheckTolerance(&problems[p], s, 0, "basic", 1e-4));
      PetscCall(CheckTolerance(&problems[p], s, s == 8 ? 0.99 : 1, "dsp", 1e-4));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PaperProblem(void)
{
  Problem problem = PaperOscillator();

  PetscFunctionBeginUser;
  for (int s = 2; s <= 8; s += 2) {
    const double tolerance = s == 2 ? 1e-5 : 1e-8;
    const State  exact     = problem.exact(&problem, 10);
    Result       result;
    double       error;

    PetscCall(ProblemSolve(&problem, 0.1, 10, Format("-ts_dssi_s %d %s", s, ADAPT("basic", tolerance)), &result));
    error = StateDistance(&problem, result.end, exact) / exact.u[0];
    PetscCall(Report(Format("paper's oscillator s %d: relative error / tolerance %.3g, %d steps", s, error / tolerance, (int)result.steps)));
    Expect(error <= 30 * tolerance, "s = %d: error %g at tolerance %g", s, error, tolerance);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void DecayResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  f[0] = v[0] + u[0];
}

static State DecayExact(const Problem *problem, double t)
{
  return (State){{exp(-t)}, {-exp(-t)}, {0}};
}

/* A faulty estimator shows as a flood of steps on the simplest problem */
static PetscErrorCode EveryScheme(void)
{
  const char *const others[]   = {"-ts_dssi_s 3 -ts_dssi_member elevated", "-ts_dssi_s 6 -ts_dssi_member elevated", "-ts_dssi_s 5 -ts_dssi_member phase", "-ts_dssi_s 4 -ts_dssi_nodes paper",
                                  "-ts_dssi_s 5 -ts_dssi_nodes uniform",   "-ts_dssi_s 6 -ts_dssi_nodes nonlinear", "-ts_dssi_rho 0.3333333333333333",    "-ts_dssi_rho -0.5"};
  Problem           problems[] = {{.n = 1, .order = 1, .residual = DecayResidual, .exact = DecayExact}, Oscillator(0.1, 0, 0, 0)};
  Result            result;
  double            error;

  PetscFunctionBeginUser;
  for (int p = 0; p < 2; p++)
    for (int i = 0; i < 48 + (int)PETSC_STATIC_ARRAY_LENGTH(others); i++) {
      const int         s      = i % 8 + 1;
      const double      tol    = i < 48 && s == 1 ? 1e-3 : 1e-5;
      const char *const scheme = i < 48 ? Format("-ts_dssi_s %d -ts_dssi_rho %g", s, 0.19 * (i >> 3)) : others[i - 48];

      if (i < 48 && s == 7) continue;
      PetscCall(ProblemTrack(&problems[p], 0.1, 3, Format("%s %s", scheme, ADAPT("basic", tol)), &result, &error));
      Expect(error < 30 * tol && result.steps < (i < 48 && s <= 2 ? 7000 / (s * s * s) : 150), "%s, order %d: error %g in %d steps", scheme, p + 1, error, (int)result.steps);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static State SineExact(const Problem *problem, double t)
{
  return (State){{sin(t)}, {cos(t)}, {-sin(t)}};
}

static PetscErrorCode HugeFirstStep(void)
{
  Problem problems[] = {Oscillator(0.1, 1, 0, 1.7), Duffing(), Cooling(), Oscillator(0, 0, 0, 0)};

  PetscFunctionBeginUser;
  problems[3].exact = SineExact; /* all its energy is in v, which a huge step damps away unseen by u */
  for (int p = 0; p < 4; p++)
    for (int i = 0; i < 4; i++) {
      TS      ts;
      Tracker tracker = {&problems[p], 0};

      PetscCall(ProblemCreate(&problems[p], 1e4, 1e5, Format("-ts_dssi_s %d -ts_max_steps 20 %s", i < 2 ? 4 : 6, ADAPT(controllers[i % 2], 1e-4)), &ts));
      PetscCall(TSMonitorSet(ts, Track, &tracker, NULL));
      PetscCall(TSSolve(ts, NULL));
      Expect(tracker.error < 100 * 1e-4, "problem %d, case %d: error %g", p, i, tracker.error);
      PetscCall(ProblemDestroy(&ts));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* u'' + omega^2 u = 0 */
static void ScaledResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  f[0] = a[0] + problem->p[0] * problem->p[0] * u[0];
}

static PetscErrorCode Units(void)
{
  Result seconds, result;

  PetscFunctionBeginUser;
  for (int i = 0; i < 3; i++) {
    const double omega   = (double[]){1, 0x1p20, 0x1p-20}[i];
    Problem      problem = {.n = 1, .order = 2, .residual = ScaledResidual, .start = {.u = {1}}, .p = {omega}};

    PetscCall(ProblemSolve(&problem, 0.1 / omega, 10 / omega, "-ts_adapt_type basic -ts_rtol 0 -ts_atol 1e-6", i ? &result : &seconds));
    if (i) ExpectEqual(result.steps, seconds.steps);
    if (i) ExpectBelow(fabs(result.end.v[0] / omega - seconds.end.v[0]), 1e-10);
    /* Given by itself, the velocity's tolerance rules the velocity */
    PetscCall(ProblemSolve(&problem, 0.1 / omega, 10 / omega, Format("-ts_adapt_type basic -ts_rtol 0 -ts_atol 1e-2 -ts_dssi_velocity_atol %g", 1e-8 * omega), &result));
    ExpectBelow(fabs(result.end.v[0] / omega + sin(10)), 1e-6);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The stiff mode has an amplitude of 3.8e-4. It is followed, unless the step is kept too long for that. */
static PetscErrorCode StiffSprings(void)
{
  const double omega   = sqrt(1e7 + 1);
  Problem      problem = Springs();
  Result       result;

  PetscFunctionBeginUser;
  PetscCall(ProblemSolve(&problem, 0.1309, 0.02, ADAPT("basic", 1e-6), &result));
  ExpectBelow(fabs(result.end.u[0] - SpringsSlow(0.02).u[0] + 1.2 / omega * sin(0.02 * omega)), 30 * 1e-6);
  for (int s = 2; s <= 8; s += 2)
    for (int digits = 3; digits <= 6; digits += 3)
      for (int i = 0; i < 2; i++) {
        const double tolerance = pow(10, -digits);

        if (s == 2 && digits > 3) continue;
        PetscCall(ProblemSolve(&problem, 0.1309, 10, Format("-ts_dssi_s %d -ts_dssi_rho %g -ts_adapt_dt_min 5e-3 %s", s, 0.5 * i, ADAPT(controllers[i], tolerance)), &result));
        PetscCall(Report(Format("springs s %d rho %g tolerance %g: %d steps, error of the soft mass %.2g", s, 0.5 * i, tolerance, (int)result.steps, fabs(result.end.u[1] - SpringsSlow(10).u[1]))));
        /* Following the stiff mode would take over 30,000 */
        ExpectBelow(result.steps, 600);
        ExpectBelow(fabs(result.end.u[1] - SpringsSlow(10).u[1]), 30 * tolerance);
      }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Errors add up, and those of Duffing's equation also shift its frequency. */
static PetscErrorCode ManyPeriods(int s)
{
  Problem problems[] = {Oscillator(0, 0, 0, 0), Duffing()};
  Result  result;
  double  error;

  PetscFunctionBeginUser;
  for (int p = 0; p < 2; p++)
    for (int digits = 3; digits <= (s == 2 ? 3 : 6); digits += 3) {
      const double tolerance = pow(10, -digits);

      PetscCall(ProblemTrack(&problems[p], 0.1, p ? 75 : 630, Format("-ts_dssi_s %d %s", s, ADAPT("basic", tolerance)), &result, &error));
      PetscCall(Report(Format("%s, s %d tolerance %g: error / tolerance %.3g, %d steps", p ? "16 periods of Duffing's equation" : "100 periods", s, tolerance, error / tolerance, (int)result.steps)));
      ExpectBelow(error, 30 * tolerance);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode LongRuns(void)
{
  const int sizes[] = {2, 3, 4, 5, 6, 8, 16, 24};

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(sizes); i++) PetscCall(ManyPeriods(sizes[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Under a load that changes, with a constant operator */
static PetscErrorCode Residuals(void)
{
  Problem problems[] = {Oscillator(0.1, 1, 0, 1.7), Cooling()};
  Result  result;

  PetscFunctionBeginUser;
  for (int i = 0; i < 4; i++) {
    double each;

    PetscCall(ProblemSolve(&problems[i % 2], 0.1, 30, Format("%s %s", ADAPT("basic", 1e-6), i < 2 ? "" : "-linear"), &result));
    each = problems[i % 2].residuals / (double)(result.steps + result.rejections);
    PetscCall(Report(Format("order %d%s: %.1f residuals in an attempt", problems[i % 2].order, i < 2 ? "" : ", TS_LINEAR", each)));
    ExpectBelow(each, 16.5);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The references are PETSc's BDF at a tight tolerance. An explicit method would need millions of steps. */
static PetscErrorCode StiffKinetics(void)
{
  Problem problems[] = {
    {.n = 2, .order = 1, .residual = VanDerPol, .start = {.u = {2}}},
    {.n = 1, .order = 2, .residual = VanDerPol, .start = {.u = {2}}},
    {.n = 3, .order = 1, .residual = Robertson, .start = {.u = {1}}},
    {.n = 3, .order = 1, .residual = Robertson, .start = {.u = {1}}, .p = {1}},
  };
  Result reference, result;

  PetscFunctionBeginUser;
  for (int p = 0; p < 4; p++) {
    const double T = p < 2 ? 2000 : 4e5;

    if (p % 2 == 0) PetscCall(ProblemSolve(&problems[p], 1e-8, T, "-ts_type bdf -ts_bdf_order 5 -ts_rtol 1e-9 -ts_atol 1e-11 -ts_max_snes_failures -1 -ts_max_reject 50 -snes_stol 1e-12", &reference));
    for (int i = 0; i < 6; i++) {
      const int    s   = 4 + 2 * (i / 2);
      const double rho = 0.5 * (i % 2);

      PetscCall(ProblemSolve(&problems[p], 1e-2, T, Format("-ts_dssi_s %d -ts_dssi_rho %g -ts_adapt_type %s -ts_rtol 1e-4 -ts_atol %g", s, rho, controllers[i % 2], p < 2 ? 1e-4 : 1e-8), &result));
      PetscCall(Report(Format("%s s %d rho %g: %d steps, %d rejected, relative error %.2g", (const char *[]){"van der Pol", "van der Pol, second order", "Robertson", "Robertson as a DAE"}[p], s, rho, (int)result.steps, (int)result.rejections,
                              fabs(result.end.u[0] / reference.end.u[0] - 1))));
      ExpectBelow(fabs(result.end.u[0] / reference.end.u[0] - 1), 1e-2);
      ExpectBelow(result.steps, 2000);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Main(void)
{
  PetscBool sizes, periods;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-sizes", &sizes));
  if (sizes) PetscFunctionReturn(Tolerances());
  PetscCall(PetscOptionsHasName(NULL, NULL, "-periods", &periods));
  if (periods) PetscFunctionReturn(LongRuns());
  PetscCall(Residuals());
  PetscCall(PaperProblem());
  PetscCall(EveryScheme());
  PetscCall(HugeFirstStep());
  PetscCall(Units());
  PetscCall(StiffSprings());
  PetscCall(StiffKinetics());
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Main)

/*TEST
  1:
  1: -sizes 2,3,4
  1: -sizes 5,6,8
  1 optimised: -periods
  2 optimised: -sizes 4
TEST*/
