static char help[] = "The work that adaptive steps take for an achieved error, against that of release 1.1.\n\
  -group NAME  the kind of problems\n\
  -verbose     prints each run, and the work of this library\n\n";

#include "../common/rough.h"

#define NSCHEMES 7

/* Residuals and linear solves, and the largest error of the run or that at its end */
typedef PetscErrorCode RunFn(int k, const char options[], double tolerance, double *work, double *error);

static double Work(const Problem *problem, const Result *result)
{
  return problem->residuals + (double)result->solves;
}

static PetscErrorCode RunTracked(Problem *problem, double T, const char options[], double *work, double *error)
{
  Result result;

  PetscFunctionBeginUser;
  PetscCall(ProblemTrack(problem, 0.1, T, options, &result, error));
  *work = Work(problem, &result);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunSmooth(int k, const char options[], double tolerance, double *work, double *error)
{
  Problem problems[] = {Oscillator(0.1, 1, 0, 1.7), Oscillator(0, 0, 0, 0), Duffing(), Cooling()};

  return RunTracked(&problems[k], k == 1 ? 60 : 15, options, work, error);
}

/* A mass on a spring, whose other end is an unknown without mass that follows sin(2 t); p[0] makes that tie nonlinear */
static void TiedSineResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  const Number gap = u[1] - sin(2 * t);

  f[0] = (problem->order == 2 ? a[0] + 3 * sin(2 * t) : v[0] - 2 * cos(2 * t) - sin(2 * t)) + u[0] - u[1] + sin(2 * t);
  f[1] = gap + problem->p[0] * (u[1] * u[1] * u[1] - u[0] * u[0] * u[0]);
}

static State TiedSineExact(const Problem *problem, double t)
{
  return (State){{sin(2 * t), sin(2 * t)}, {2 * cos(2 * t), 2 * cos(2 * t)}, {0}};
}

static PetscErrorCode RunAlgebraic(int k, const char options[], double tolerance, double *work, double *error)
{
  Problem problem = {.n = 2, .order = 1 + k % 2, .residual = TiedSineResidual, .exact = TiedSineExact, .p = {k < 2 ? 0 : 0.2}};
  Result  result;

  PetscFunctionBeginUser;
  *work = *error = 0;
  /* The velocity of an unknown without mass is not controlled, and the error of its displacement swings */
  for (int T = 3; T <= 4; T++) {
    PetscCall(ProblemSolve(&problem, 0.1, T, options, &result));
    *work += Work(&problem, &result);
    *error += Distance(2, result.end.u, problem.exact(&problem, T).u) / 2;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunRough(int k, const char options[], double tolerance, double *work, double *error)
{
  uint64_t    seed = 100 + (uint64_t)k;
  Load        load;
  Problem     problem = Draw(k % 7, 1 + k % 2, &seed, &load);
  const State exact   = problem.exact(&problem, 4);
  Result      result;

  PetscFunctionBeginUser;
  PetscCall(ProblemSolve(&problem, 0.05, 4, options, &result));
  *work  = Work(&problem, &result);
  *error = fmax(Distance(problem.n, result.end.u, exact.u), problem.order == 2 ? fabs(result.end.v[0] - exact.v[0]) : 0);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The references are PETSc's TSBDF at a tight tolerance. */
static PetscErrorCode RunKinetics(int k, const char options[], double tolerance, double *work, double *error)
{
  static Result references[2];
  Problem       problem = k ? (Problem){.n = 3, .order = 1, .residual = Robertson, .start = {.u = {1}}} : (Problem){.n = 2, .order = 1, .residual = VanDerPol, .start = {.u = {2}}};
  const double  T       = k ? 1e4 : 1200;
  Result        result;

  PetscFunctionBeginUser;
  if (!references[k].steps) PetscCall(ProblemSolve(&problem, 1e-8, T, "-ts_type bdf -ts_bdf_order 5 -ts_rtol 1e-12 -ts_atol 1e-12 -ts_max_snes_failures -1 -ts_max_reject 50 -snes_stol 1e-14", &references[k]));
  PetscCall(ProblemSolve(&problem, 1e-4, T, k ? Format("%s -ts_atol %g", options, 1e-4 * tolerance) : options, &result));
  *work  = Work(&problem, &result);
  *error = Distance(problem.n, result.end.u, references[k].end.u);
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const char *name;
  RunFn      *run;
  int         problems;
  const char *schemes[NSCHEMES];
  double      released; /* what Compare() finds with release 1.1, commit 75920c1 */
} Group;

#define STIFF " -ts_dssi_nodes stiff -ts_dssi_rho 0"

static const Group groups[] = {
  {"smooth", RunSmooth, 4, {"2", "3", "4", "5", "6", "8"}, 7789},
  {"long", RunSmooth, 4, {"16", "24"}, 2736},
  {"algebraic", RunAlgebraic, 4, {"3", "4", "6", "4" STIFF, "5" STIFF}, 2841},
  {"rough", RunRough, 14, {"3", "4", "6", "5" STIFF}, 2009},
  {"kinetics", RunKinetics, 2, {"4", "6 -ts_dssi_rho 0", "3" STIFF, "5" STIFF}, 4339},
};

/* The mean logarithm of the work for errors of 1e-4 and 1e-6, or 1e-3 and 1e-4 with two sub-steps. The tolerance falls until a run gets there. */
static PetscErrorCode Measure(const Group *group, const char scheme[], double *cost)
{
  const double targets[] = {strcmp(scheme, "2") != 0 ? 1e-4 : 1e-3, strcmp(scheme, "2") != 0 ? 1e-6 : 1e-4};

  PetscFunctionBeginUser;
  *cost = 0;
  for (int k = 0; k < group->problems; k++) {
    double tolerance = 0.1, work[2] = {0}, error[2] = {INFINITY, INFINITY};

    for (int i = 0; i < 2; i++) {
      while (error[1] > targets[i]) {
        tolerance /= 4;
        work[0]  = work[1];
        error[0] = error[1];
        PetscCall(group->run(k, Format("-ts_dssi_s %s -ts_adapt_type basic -ts_rtol %g -ts_atol %g", scheme, tolerance, tolerance), tolerance, &work[1], &error[1]));
        PetscCall(Report(Format("%s %d, s = %s, tolerance %.1e: work %g, error %.2g tolerances", group->name, k, scheme, tolerance, work[1], error[1] / tolerance)));
      }
      *cost += (log(work[1]) - (work[0] > 0 ? log(work[1] / work[0]) * log(targets[i] / error[1]) / log(error[0] / error[1]) : 0)) / (2 * group->problems);
    }
  }
  PetscCall(Report(Format("%s, s = %s: work %.0f", group->name, scheme, exp(*cost))));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compare(void)
{
  char name[32] = "";

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-group", name, sizeof(name), NULL));
  for (size_t g = 0; g < PETSC_STATIC_ARRAY_LENGTH(groups); g++) {
    const Group *group = &groups[g];
    double       sum = 0, cost = 0;
    int          n;

    if (name[0] && strcmp(name, group->name) != 0) continue;
    for (n = 0; group->schemes[n]; n++) {
      PetscCall(Measure(group, group->schemes[n], &cost));
      sum += cost;
    }
    PetscCall(Report(Format("%s: work %.0f, which is %.2f times the release's", group->name, exp(sum / n), exp(sum / n) / group->released)));
    ExpectBelow(exp(sum / n), 1.3 * group->released);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Compare)

/*TEST
  1 optimised:
TEST*/
