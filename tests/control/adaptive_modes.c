static char help[] = "Adaptive steps follow every mode above the tolerance, settle unknowns without mass, and say why when they cannot go on.\n\
  -seeds N  the number of random problems for each scheme\n\n";

#include "../common/problems.h"

#define ADAPT "-ts_adapt_type basic -ts_rtol 1e-4 -ts_atol 1e-4 "

static const char *const schemes[] = {"2", "3", "4", "4 -ts_dssi_rho 0", "5", "6 -ts_dssi_rho 0.8", "8", "16", "24", "4 -ts_dssi_nodes stiff", "5 -ts_dssi_rho 0 -ts_dssi_nodes stiff"};

static PetscInt Seeds(void)
{
  PetscInt seeds = 2;

  (void)PetscOptionsGetInt(NULL, NULL, "-seeds", &seeds, NULL);
  return seeds;
}

/* A slow mode of unit size, and a fast one with the frequency p[0] and the growth rate p[1]. The unknowns mix them by the angle p[2]. */
static void ModesResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  const double *p = problem->p, c = cos(p[2]), s = sin(p[2]);
  const Number  slow = c * (a[0] + u[0]) + s * (a[1] + u[1]);
  const Number  fast = c * a[1] - s * a[0] - 2 * p[1] * (c * v[1] - s * v[0]) + (p[0] * p[0] + p[1] * p[1]) * (c * u[1] - s * u[0]);

  f[0] = c * slow - s * fast;
  f[1] = s * slow + c * fast;
}

/* The fast mode's final amplitude over the exact one */
static PetscErrorCode FollowMode(Problem *problem, double amplitude, double phase, double dt, double T, const char options[], double *ratio)
{
  const double *p = problem->p, c = cos(p[2]), s = sin(p[2]);
  double        u = amplitude * cos(phase), v = p[1] * u + p[0] * amplitude * sin(phase);
  Result        result;

  PetscFunctionBeginUser;
  problem->start = (State){{c - s * u, s + c * u}, {-s * v, c * v}, {0}};
  PetscCall(ProblemSolve(problem, dt, T, options, &result));
  u      = c * result.end.u[1] - s * result.end.u[0];
  v      = c * result.end.v[1] - s * result.end.v[0];
  *ratio = hypot(u, (v - p[1] * u) / p[0]) / (amplitude * exp(p[1] * T));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An unstable mode starts at ten times the tolerance, and grows 55-fold. */
static PetscErrorCode Flutter(void)
{
  Problem problem = {.n = 2, .order = 2, .residual = ModesResidual, .p = {100, 1}};
  double  ratio;

  PetscFunctionBeginUser;
  PetscCall(FollowMode(&problem, 1e-3, 0, 1e-3, 4, ADAPT, &ratio));
  ExpectBelow(fabs(ratio - 1), 0.1);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From 3 tolerances up, for up to 100 periods, whether or not the first step resolves the mode */
static PetscErrorCode RandomModes(void)
{
  uint64_t seed = 11;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(schemes); i++)
    for (int k = 0; k < Seeds(); k++) {
      const double omega = LogUniform(&seed, 10, 3000), T = fmin(4, LogUniform(&seed, 60, 600) / omega), growth = k % 2 * 4 * Uniform(&seed) / T;
      const double amplitude = LogUniform(&seed, 3e-4, 3e-3), phase = 7 * Uniform(&seed), dt = T * LogUniform(&seed, 1e-4, 1);
      Problem      problem = {.n = 2, .order = 2, .residual = ModesResidual, .p = {omega, growth, k % 3 ? Uniform(&seed) : 0}};
      double       ratio;

      PetscCall(FollowMode(&problem, amplitude, phase, dt, T, Format(ADAPT "-ts_dssi_s %s -ts_adapt_type %s", schemes[i], k % 4 == 3 ? "dsp" : "basic"), &ratio));
      PetscCall(Report(Format("s = %s, omega %.0f, growth %.2g, amplitude %.1e, first step %.1e: %.3f of the exact amplitude", schemes[i], omega, growth, amplitude, dt, ratio)));
      ExpectBelow(fabs(log(ratio)), log(2));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A unit mass or capacity, a spring p[0] to a joint that has none, and a spring p[1] from there to the ground. The joint carries the load p[2]. */
static void JointResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  const double *p = problem->p;

  f[0] = (problem->order == 2 ? a[0] : v[0]) + p[0] * (u[0] - u[1]);
  f[1] = p[0] * (u[1] - u[0]) + p[1] * u[1] - p[2];
}

/* The mass starts from rest at 0, wherever the joint does. */
static State JointExact(const Problem *problem, double t)
{
  const double *p = problem->p, share = p[0] / (p[0] + p[1]), rest = p[2] / p[1], omega = sqrt(share * p[1]);
  const double  u = rest * (1 - (problem->order == 2 ? cos(omega * t) : exp(-omega * omega * t))), v = rest * omega * sin(omega * t);

  return (State){{u, share * u + p[2] / (p[0] + p[1])}, {v, share * v}, {0}};
}

static PetscErrorCode LoadedJoint(void)
{
  Problem problem = {.n = 2, .order = 2, .residual = JointResidual, .p = {100, 100, 1}};
  Result  result;

  PetscFunctionBeginUser;
  PetscCall(ProblemSolve(&problem, 0.01, 1, ADAPT, &result));
  ExpectBelow(StateDistance(&problem, result.end, JointExact(&problem, 1)), 1e-4);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RandomJoints(void)
{
  uint64_t seed = 3;

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(schemes); i++)
    for (int k = 0; k < Seeds(); k++) {
      const double stiffness = LogUniform(&seed, 1, 30), dt = LogUniform(&seed, 1e-3, 1);
      Problem      problem = {.n = 2, .order = 1 + k % 2, .residual = JointResidual, .p = {LogUniform(&seed, 1, 1e3), stiffness, stiffness}};
      Result       result;
      double       error;

      problem.start.u[1] = 4 * Uniform(&seed) - 2;
      problem.start.v[1] = 4 * Uniform(&seed) - 2;
      PetscCall(ProblemSolve(&problem, dt, 1, Format(ADAPT "-ts_dssi_s %s", schemes[i]), &result));
      error = StateDistance(&problem, result.end, JointExact(&problem, 1)) / 1e-4;
      PetscCall(Report(Format("s = %s, order %d: the joint ends %.2g tolerances off, in %d steps", schemes[i], problem.order, error, (int)result.steps)));
      ExpectBelow(error, 30);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A nonlinear algebraic unknown, and at second order a driven one, with the solution sin t */
static void DrivenResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  f[0] = problem->order == 2 ? a[0] + u[0] - u[1] + sin(t) : v[0] - u[1];
  f[1] = problem->order == 2 ? u[1] - sin(t) : u[1] + u[0] * u[0] * u[0] - pow(sin(t), 3) - cos(t);
}

/* At a radius of 1 an algebraic unknown keeps every error, which no shorter step could mend. */
static PetscErrorCode Undamped(void)
{
  PetscFunctionBeginUser;
  for (int s = 1; s <= 6; s++)
    for (int order = 1; order <= 2; order++) {
      Problem problem = {.n = 2, .order = order, .residual = DrivenResidual, .start = {.u = {0, order == 1}, .v = {1, 1}}};
      Result  result;

      PetscCall(ProblemSolve(&problem, 0.05, 4, Format("-ts_adapt_type basic -ts_rtol 1e-3 -ts_atol 1e-3 -ts_dssi_s %d -ts_dssi_rho 1", s), &result));
      ExpectBelow(Distance(2, result.end.u, (double[]){sin(4), order == 2 ? sin(4) : cos(4)}), 30 * 1e-3);
      ExpectBelow(result.steps, 600);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The warnings of a run that name -ts_adapt_dt_min */
static PetscErrorCode CountAdvice(Problem *problem, double dt, double T, const char options[], int *count)
{
  FILE  *saved = PETSC_STDERR, *log = tmpfile();
  char   line[512];
  Result result;

  PetscFunctionBeginUser;
  Expect(log, "Cannot open a temporary file");
  PETSC_STDERR = log;
  PetscCall(ProblemSolve(problem, dt, T, options, &result));
  PETSC_STDERR = saved;
  rewind(log);
  for (*count = 0; fgets(line, sizeof(line), log);) *count += strstr(line, "-ts_adapt_dt_min") != NULL;
  Expect(!fclose(log), "Cannot close a temporary file");
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, count, 1, MPI_INT, MPI_SUM, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The paper's springs say once how to let their stiff mode go. Steps that are short for accuracy's sake earn no such advice. */
static PetscErrorCode Advice(void)
{
  Problem springs = Springs(), oscillator = Oscillator(0, 0, 0, 0);
  int     count = 0;

  PetscFunctionBeginUser;
  for (int digits = 4; digits <= 6; digits += 2) {
    PetscCall(CountAdvice(&springs, 0.1309, 10, Format("-ts_adapt_type basic -ts_rtol 1e-%d -ts_atol 1e-%d -ts_max_steps 2500", digits, digits), &count));
    ExpectEqual(count, 1);
  }
  PetscCall(CountAdvice(&oscillator, 1, 20, ADAPT "-ts_dssi_s 2", &count));
  ExpectEqual(count, 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A shallow arch under a rising load */
static void ArchResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  f[0] = a[0] + 2 * v[0] + 900 * (u[0] * (u[0] - 1) * (u[0] - 2) - 0.1 * t);
}

/* It snaps shortly before time 4, and rings. The reference is TSALPHA2, extrapolated from two steps. */
static PetscErrorCode SnapThrough(void)
{
  Problem problem = {.n = 1, .order = 2, .residual = ArchResidual};

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) {
    const double T = 4.5 + 0.5 * i;
    Result       reference[2], result;

    for (int k = 0; k < 2; k++) PetscCall(ProblemSolve(&problem, 4e-4 / (1 + k), T, "-ts_type alpha2 -ts_alpha_radius 1", &reference[k]));
    PetscCall(ProblemSolve(&problem, 0.01, T, i ? ADAPT : ADAPT "-ts_dssi_s 5 -ts_dssi_nodes nonlinear", &result));
    ExpectBelow(fabs(result.end.u[0] - (4 * reference[1].end.u[0] - reference[0].end.u[0]) / 3), 30 * 1e-4);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* u = 1 / (1 - t) */
static void BlowUpResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  f[0] = v[0] - u[0] * u[0];
}

/* The residual is undefined from time 1 on */
static void UndefinedResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  f[0] = v[0] + u[0] * (t < 1 ? 1 : NAN);
}

/* A link ties a mass to a point that jumps at time 1. The second unknown is its force. */
static void LinkResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  f[0] = a[0] + u[0] + u[1];
  f[1] = u[0] - 1 - (t > 1);
}

/* The state stays that of the last good step, and without the error the run ends with a reason. */
static PetscErrorCode Collapses(void)
{
  struct {
    Problem     problem;
    const char *options, *remedy;
  } cases[] = {
    {{.n = 1, .order = 1, .residual = BlowUpResidual, .start = {.u = {1}}}, "", "blow up"},
    {{.n = 1, .order = 1, .residual = UndefinedResidual, .start = {.u = {1}}}, "", "residual is defined"},
    {{.n = 2, .order = 2, .residual = JointResidual, .p = {100, 100, 1}}, "-ts_dssi_rho 1", "-ts_dssi_rho 0"},
    {{.n = 2, .order = 2, .residual = LinkResidual, .start = {.u = {1, -1}}}, "-ts_dssi_rho 1", "-ts_dssi_nodes stiff"},
    {{.n = 1, .order = 2, .residual = ArchResidual, .start = {.u = {3}}}, DSSI_MAX_REJECT_OPTION " 1", DSSI_MAX_REJECT_OPTION},
  };

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++)
    for (int raises = 0; raises < 2; raises++) {
      TSConvergedReason reason;
      State             x;
      TS                ts;

      PetscCall(ProblemCreate(&cases[i].problem, 0.3, 2, Format(ADAPT "%s -ts_error_if_step_fails %d -ts_max_steps 20000", cases[i].options, raises), &ts));
      if (raises) ExpectError(TSSolve(ts, NULL), cases[i].remedy);
      else PetscCall(TSSolve(ts, NULL));
      PetscCall(TSGetConvergedReason(ts, &reason));
      Expect(reason == TS_DIVERGED_STEP_REJECTED, "case %d ended with %s", (int)i, TSConvergedReasons[reason]);
      PetscCall(ProblemGetState(&cases[i].problem, ts, &x));
      Expect(isfinite(x.u[0] + x.v[0]), "case %d left no state", (int)i);
      PetscCall(ProblemDestroy(&ts));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Flutter, RandomModes, LoadedJoint, RandomJoints, Undamped, Advice, SnapThrough, Collapses)

/*TEST
  1:
  1 optimised: -seeds 12
  2 optimised: -seeds 1
TEST*/
