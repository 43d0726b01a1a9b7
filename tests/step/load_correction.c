static char help[] = "The load correction keeps the order on driven unknowns, costs little, and does no harm where it does not apply.\n";

#include "../common/grid.h"
#include "../common/problems.h"

#define OFF "-ts_dssi_load_correction off"

/* u and v between the steps, and a at them: the largest errors on a rod with moving ends */
static PetscErrorCode OutputErrors(const char options[], double errors[3])
{
  Grid grid = {.order = 2, .cells = 60, .moving = 1, .ends = ENDS_VALUE};
  TS   ts;
  Vec  U, *X;

  PetscFunctionBeginUser;
  PetscCall(GridCreate(&grid, 1.0 / 16, 1, options, &ts));
  PetscCall(TSSolve(ts, NULL));
  PetscCall(TSGetSolution(ts, &U));
  PetscCall(VecDuplicateVecs(U, 3, &X));
  PetscCall(TSDSSIInterpolate(ts, 0.97, X[0], X[1]));
  PetscCall(TSDSSIGetAcceleration(ts, X[2]));
  for (int k = 0; k < 3; k++) PetscCall(GridError(&grid, k, k < 2 ? 0.97 : 1, X[k], &errors[k]));
  PetscCall(VecDestroyVecs(3, &X));
  PetscCall(TestDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MovingEnds(void)
{
  PetscFunctionBeginUser;
  for (int s = 4; s <= 8; s += 2) {
    Grid       grid = {.order = 2, .cells = 60, .moving = 1, .ends = ENDS_VALUE};
    GridResult on, off;
    double     with[3], without[3];

    PetscCall(GridSolve(&grid, 1.0 / 16, 1, Format("-ts_dssi_s %d", s), &on));
    PetscCall(GridSolve(&grid, 1.0 / 16, 1, Format("-ts_dssi_s %d " OFF, s), &off));
    PetscCall(OutputErrors(Format("-ts_dssi_s %d", s), with));
    PetscCall(OutputErrors(Format("-ts_dssi_s %d " OFF, s), without));
    PetscCall(Report(Format("s = %d: u %.1e for %.1e, v %.1e for %.1e; between steps u %.1e for %.1e, v %.1e for %.1e; a %.1e for %.1e", s, on.u, off.u, on.v, off.v, with[0], without[0], with[1], without[1], with[2], without[2])));
    ExpectEqual(on.solves, off.solves);
    ExpectBelow(on.v, s == 4 ? 1e-4 : 1e-6);
    ExpectBelow(100 * on.u, off.u);
    for (int k = 0; k < 3; k++) ExpectBelow(10 * with[k], without[k]);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a nonlinear problem the load is sampled only while that matters, as it does on driven ends. */
static PetscErrorCode NonlinearEnds(void)
{
  PetscFunctionBeginUser;
  for (int i = 0; i < 4; i++) {
    const char *const nodes = i / 2 ? "-ts_dssi_nodes stiff" : "";
    Grid              grid  = {.order = 1 + i % 2, .cells = 60, .cubic = 3, .moving = 1, .ends = ENDS_VALUE};
    GridResult        always, result;

    for (int steps = 16; steps <= 64; steps *= 2) {
      PetscCall(GridSolve(&grid, 1.0 / steps, 1, Format("%s -ts_dssi_load_correction on", nodes), &always));
      PetscCall(GridSolve(&grid, 1.0 / steps, 1, nodes, &result));
      ExpectBelow(result.u, 1.5 * always.u);
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The estimate knows that a driven unknown is accurate now */
static PetscErrorCode AdaptiveSteps(void)
{
  Grid       grid = {.order = 1, .cells = 60, .moving = 1, .ends = ENDS_VALUE};
  GridResult on, off;

  PetscFunctionBeginUser;
  PetscCall(GridSolve(&grid, 0.01, 3, "-ts_adapt_type basic -ts_rtol 1e-7 -ts_atol 1e-7", &on));
  PetscCall(GridSolve(&grid, 0.01, 3, "-ts_adapt_type basic -ts_rtol 1e-7 -ts_atol 1e-7 " OFF, &off));
  PetscCall(Report(Format("adaptive heat: %d steps for %d, errors %.1e and %.1e", (int)on.steps, (int)off.steps, on.u, off.u)));
  ExpectBelow(on.u, 30e-7);
  ExpectBelow(1.5 * (double)on.steps, off.steps);
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  double load, earliest, latest; /* the load that TSPreStage() set; the range of the times asked for */
  int    calls;
} Log;

/* p[0] is the frequency of a load that the residual computes itself, and p[1] that of a stiffness */
static void LoggedResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  Log *log = (Log *)problem->data;

  log->calls += cimag(u[0]) == 0;
  log->earliest = fmin(log->earliest, t);
  log->latest   = fmax(log->latest, t);
  f[0]          = a[0] + (2 + sin(problem->p[1] * t)) * u[0] - cos(problem->p[0] * t) - log->load;
}

static PetscErrorCode SetLoad(TS ts, PetscReal t)
{
  Log *log;

  PetscFunctionBeginUser;
  PetscCall(TSGetApplicationContext(ts, &log));
  log->load = sin(3 * t);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(double loadrate, double stiffnessrate, PetscBool hooked, const char options[], Log *log, Result *result)
{
  Problem problem = {.n = 1, .order = 2, .residual = LoggedResidual, .start = {.u = {1}}, .p = {loadrate, stiffnessrate}, .data = log};
  TS      ts;

  PetscFunctionBeginUser;
  *log = (Log){.earliest = 1};
  PetscCall(ProblemCreate(&problem, 0.125, 2.5, options, &ts));
  PetscCall(TSSetApplicationContext(ts, log));
  if (hooked) PetscCall(TSSetPreStage(ts, SetLoad));
  PetscCall(TSSolve(ts, NULL));
  PetscCall(ProblemGetResult(&problem, ts, result));
  PetscCall(ProblemDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the run is the same as without the correction */
static PetscErrorCode IsUncorrected(double loadrate, double stiffnessrate, PetscBool hooked, const char options[], PetscBool *same)
{
  Log    log;
  Result on, off;

  PetscFunctionBeginUser;
  PetscCall(Run(loadrate, stiffnessrate, hooked, options, &log, &on));
  PetscCall(Run(loadrate, stiffnessrate, hooked, Format("%s " OFF, options), &log, &off));
  *same = (PetscBool)(fabs(on.end.u[0] - off.end.u[0]) < 1e-10);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WhereItApplies(void)
{
  const struct {
    double      loadrate, stiffnessrate;
    PetscBool   hooked, uncorrected;
    const char *options;
  } cases[] = {
    {3, 0, PETSC_FALSE, PETSC_FALSE, ""},
    {3, 0, PETSC_FALSE, PETSC_FALSE, "-linear"},
    {3, 0, PETSC_FALSE, PETSC_FALSE, "-ts_dssi_nodes stiff -ts_dssi_s 5"},
    {3, 0, PETSC_FALSE, PETSC_FALSE, "-ts_dssi_nodes uniform -ts_dssi_load_correction on"},
    {3, 0, PETSC_FALSE, PETSC_TRUE, "-ts_dssi_nodes paper"},
    {3, 0, PETSC_FALSE, PETSC_TRUE, "-ts_dssi_nodes uniform"},
    {3, 0, PETSC_FALSE, PETSC_TRUE, "-ts_dssi_member elevated"},
    {0, 0, PETSC_TRUE, PETSC_TRUE, ""},
    {3, 1, PETSC_FALSE, PETSC_TRUE, "-snes_rtol 1e-13"},
    {3, 1, PETSC_FALSE, PETSC_TRUE, "-linear"},
  };

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(cases); i++) {
    PetscBool same;

    PetscCall(IsUncorrected(cases[i].loadrate, cases[i].stiffnessrate, cases[i].hooked, cases[i].options, &same));
    Expect(same == cases[i].uncorrected, "case %zu is %scorrected", i, same ? "not " : "");
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Cost(void)
{
  Log    on, off;
  Result result, exact;

  PetscFunctionBeginUser;
  for (int linear = 0; linear < 2; linear++) {
    PetscCall(Run(0, 0, PETSC_FALSE, linear ? "-linear" : "", &on, &result));
    PetscCall(Run(0, 0, PETSC_FALSE, linear ? "-linear " OFF : OFF, &off, &result));
    ExpectEqual(on.calls, off.calls + 2 * 20);
  }
  PetscCall(Run(3, 0, PETSC_FALSE, "-ts_dssi_s 8", &on, &exact));
  Expect(on.earliest >= 0 && on.latest <= 2.5, "Times from %g to %g were asked for", on.earliest, on.latest);
  /* One load from TSPreStage(), and one from the time */
  PetscCall(Run(3, 0, PETSC_TRUE, "-ts_dssi_s 8 " OFF, &on, &exact));
  PetscCall(Run(3, 0, PETSC_TRUE, "-ts_dssi_s 6", &on, &result));
  ExpectBelow(fabs(result.end.u[0] - exact.end.u[0]), 1e-6);
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define SAMPLES 401

/* Three oscillators on a ground whose motion is white noise, sampled every 0.01 */
static void ShakenResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  const double *record = (const double *)problem->data;
  const int     k      = PetscClipInterval((int)(100 * t), 0, SAMPLES - 2);

  for (int i = 0; i < 3; i++) f[i] = a[i] + 0.1 * pow(3, i + 1) * v[i] + pow(9, i + 1) * u[i] - record[k] - (100 * t - k) * (record[k + 1] - record[k]);
}

static PetscErrorCode NoisyRecord(void)
{
  double   record[SAMPLES];
  Problem  problem = {.n = 3, .order = 2, .residual = ShakenResidual, .data = record};
  uint64_t seed    = 3;

  PetscFunctionBeginUser;
  for (int s = 4; s <= 8; s += 2)
    for (int i = 0; i < 3; i++) {
      const double dt        = (double[]){0.016, 0.025, 0.08}[i];
      double       errors[2] = {0, 0};

      for (int trial = 0; trial < 6; trial++) {
        Result exact, result;

        for (int k = 0; k < SAMPLES; k++) record[k] = Uniform(&seed) - 0.5;
        PetscCall(ProblemSolve(&problem, 0.01, 2, "-linear", &exact));
        for (int off = 0; off < 2; off++) {
          PetscCall(ProblemSolve(&problem, dt, 2, Format("-linear -ts_dssi_s %d %s", s, off ? OFF : ""), &result));
          errors[off] += Distance(3, result.end.u, exact.end.u);
        }
      }
      PetscCall(Report(Format("noise, s = %d, dt %g: %.2f times the error", s, dt, errors[0] / errors[1])));
      ExpectBelow(errors[0], 1.3 * errors[1]);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Settings(void)
{
  Problem              problem = Duffing();
  TSDSSILoadCorrection correction;
  TS                   ts;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&problem, 0.1, 1, "-ts_dssi_load_correction on", &ts));
  PetscCall(TSDSSIGetLoadCorrection(ts, &correction));
  ExpectEqual(correction, TS_DSSI_LOAD_CORRECTION_ON);
  PetscCall(TSDSSISetLoadCorrection(ts, TS_DSSI_LOAD_CORRECTION_OFF));
  ExpectError(TSDSSISetLoadCorrection(ts, (TSDSSILoadCorrection)7), "-ts_dssi_load_correction");
  PetscCall(TSDSSIGetLoadCorrection(ts, &correction));
  ExpectEqual(correction, TS_DSSI_LOAD_CORRECTION_OFF);
  PetscCall(ProblemDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(MovingEnds, NonlinearEnds, AdaptiveSteps, WhereItApplies, Cost, NoisyRecord, Settings)

/*TEST
  1:
  2 optimised:
TEST*/
