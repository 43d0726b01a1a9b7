static char help[] = "Time to accuracy of dssi and its peers. bench.sh reads the output.\n\
  -order 1|2      heat conduction or elastodynamics\n\
  -cells N        along each edge\n\
  -small N        the same, for the mesh on which the convergence lines are measured\n\
  -steppers A,B   see the table in the source\n\
  -whole A,B      those that run from start to end; the others are timed over a few steps, and extrapolated\n\
  -solvers A,B    direct, and cg or gamg\n\
  -mesh FILE -clamped SETS -loaded SETS  elastodynamics on that mesh, in place of the cube\n\
  -lines          stops after the convergence lines\n";

#include "case.h"
#include "solids.h"

#define FIXED  " -ts_adapt_type none -linear"
#define ALPHA2 "-ts_type alpha2 -ts_alpha_radius 1"
/* TSALPHA2 is wrong under SNESKSPONLY. One Newton iteration is the cheapest way that is right. */
#define ONE_SOLVE " -snes_max_it 1 -snes_convergence_test skip -snes_linesearch_type basic"

static const Stepper steppers[] = {
  {"dssi4", "-ts_dssi_s 4" FIXED, NATIVE, 4, 4, PETSC_FALSE},
  {"dssi8", "-ts_dssi_s 8" FIXED, NATIVE, 8, 8, PETSC_FALSE},
  {"dssi16", "-ts_dssi_s 16" FIXED, NATIVE, 8, 16, PETSC_FALSE},
  {"dssi24", "-ts_dssi_s 24" FIXED, NATIVE, 10, 24, PETSC_FALSE},
  {"dssi5-rho0", "-ts_dssi_s 5 -ts_dssi_rho 0" FIXED, NATIVE, 5, 5, PETSC_FALSE},
  {"dssi5-stiff", "-ts_dssi_s 5 -ts_dssi_rho 0 -ts_dssi_nodes stiff" FIXED, NATIVE, 5, 5, PETSC_FALSE},
  {"dssi6-rho0", "-ts_dssi_s 6 -ts_dssi_rho 0" FIXED, NATIVE, 6, 6, PETSC_FALSE},
  {"dssi8-rho0", "-ts_dssi_s 8 -ts_dssi_rho 0" FIXED, NATIVE, 8, 8, PETSC_FALSE},
  {"dssi8-constant", "-ts_dssi_s 8 -ts_dssi_rho 0 -snes_lag_jacobian -2" FIXED, NATIVE, 8, 8, PETSC_TRUE},
  {"dssi16-rho0", "-ts_dssi_s 16 -ts_dssi_rho 0" FIXED, NATIVE, 8, 16, PETSC_FALSE},
  {"dssi24-rho0", "-ts_dssi_s 24 -ts_dssi_rho 0" FIXED, NATIVE, 10, 24, PETSC_FALSE},
  {"alpha2", ALPHA2 ONE_SOLVE, NATIVE, 2, 1, PETSC_TRUE},
  {"alpha2-stock", ALPHA2, NATIVE, 2, 1, PETSC_FALSE},
  {"bdf5", "-ts_type bdf -ts_bdf_order 5" FIXED, ELIMINATED, 5, 1, PETSC_TRUE},
  {"bdf6", "-ts_type bdf -ts_bdf_order 6" FIXED, ELIMINATED, 6, 1, PETSC_TRUE},
  {"arkimex4", "-ts_type arkimex -ts_arkimex_type 4" FIXED, ELIMINATED, 4, 5, PETSC_TRUE},
  {"arkimex5", "-ts_type arkimex -ts_arkimex_type 5" FIXED, ELIMINATED, 5, 7, PETSC_TRUE},
  {"arkode5", "", ARKODE, 5, 6, PETSC_TRUE},
  {"s659a", "-ts_type dirk -ts_dirk_type s659a" FIXED, ELIMINATED, 6, 9, PETSC_TRUE},
  {"es8516sal", "-ts_type dirk -ts_dirk_type es8516sal" FIXED, ELIMINATED, 8, 15, PETSC_TRUE},
  {"es8516sal-doubled", "-ts_type dirk -ts_dirk_type es8516sal -pc_type lu" FIXED, DOUBLED, 8, 15, PETSC_TRUE},
};

static const double targets[] = {1e-4, 1e-6};

/* What a stepper needs for each target */
typedef struct {
  double steps[2];
  double rtol[2]; /* of CG, for the tuned steppers */
} Needs;

/* krylov holds the options of the iterative solver, or is NULL */
static const char *Solver(const Stepper *stepper, const char krylov[], double rtol)
{
  if (!krylov) return DIRECT;
  if (!stepper->keeps) return IsOurs(stepper) ? Format("%s" GUESS, krylov) : krylov;
  return Format("%s" GUESS " -ksp_rtol %g", krylov, rtol);
}

/* Without whole runs to check, the state after the pulse is enough: extrapolations start from it. */
static PetscErrorCode CaseCreate(int order, int cells, PetscBool converged, Case *c)
{
  const char *const reference = order == 2 ? "-ts_dssi_s 24 -ts_dssi_rho 0" FIXED : "-ts_dssi_s 8 -ts_dssi_rho 0" FIXED;

  PetscFunctionBeginUser;
  PetscCall(Has("-mesh") ? ModelLoad(&c->model) : ModelCreate(order, cells, &c->model));
  if (converged) PetscCall(CaseSetUp(c, reference, DIRECT, c->model.T, order == 2 ? (int)(20 * c->model.T) : 40));
  else PetscCall(CaseSetUp(c, reference, DIRECT, c->model.duration, 8));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The loosest tolerance of CG that adds at most 30% to the error of a direct run, to a third of a decade */
static PetscErrorCode FindTolerance(Case *c, const Stepper *stepper, const char krylov[], const Measurement *direct, double *rtol)
{
  const double tightest = 1e-11;
  double       bad      = 0.3;
  Measurement  m;

  PetscFunctionBeginUser;
  for (*rtol = tightest; bad > 2.2 * *rtol;) {
    const double middle = sqrt(bad * *rtol);

    PetscCall(Measure(&c->model, stepper, Solver(stepper, krylov, middle), direct->steps, &c->exact, &c->x, &m));
    if (m.error < 1.3 * direct->error) *rtol = middle;
    else bad = middle;
  }
  Expect(*rtol > tightest, "%s does not converge with CG", stepper->name);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "krylov %s %d %.1e\n", stepper->name, direct->steps, *rtol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindNeeds(Case *c, const Stepper *stepper, const char krylov[], Needs *needs)
{
  const int most  = (int)(c->model.order == 2 ? (stepper->order == 2 ? 1500 : 400) * c->model.T : 1600);
  const int first = (int)(c->model.order == 2 ? (stepper->order == 2 ? 750 : stepper->stages > 15 ? 85 : 170) * c->model.T : 40);
  Line      line  = {.slope = stepper->order, .steps = (double)first / stepper->stages, .most = most / stepper->stages};
  double    rtol  = 0;

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) {
    const int before = line.last.steps;

    if (i) line.steps *= pow(targets[0] / targets[1], 1 / line.slope);
    PetscCall(FindSteps(c, stepper, DIRECT, targets[i], &line));
    if (stepper->keeps && line.last.steps != before && krylov) PetscCall(FindTolerance(c, stepper, krylov, &line.last, &rtol));
    needs->steps[i] = line.steps;
    /* Beyond the last run, the solves' errors must shrink with the target, and add up over more steps */
    needs->rtol[i] = rtol * PetscMin(1, targets[i] / line.last.error * line.last.steps / line.steps);
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "needs %s %g %.0f\n", stepper->name, targets[i], ceil(line.steps) * stepper->stages));
  }
  Expect(line.last.error < 1e-2 && line.slope > 1.5, "%s does not converge: error %g, order %g", stepper->name, line.last.error, line.slope);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The time of a run, from its first steps and a few after them, in free vibration */
static PetscErrorCode Extrapolate(Case *c, const Stepper *stepper, const char solver[], PetscBool krylov, double steps, double *first, double *each)
{
  const PetscBool costly = (PetscBool)(!stepper->keeps && !IsOurs(stepper) && !krylov);
  const int       warm = krylov ? 40 / stepper->stages + 1 : strstr(stepper->name, "bdf") ? 8 : 2, timed = costly ? 2 : (krylov ? 80 : 40) / stepper->stages + 1;
  Run             run;

  PetscFunctionBeginUser;
  for (int k = 0; k < 2; k++) PetscCall(VecCopy(c->exact.X[k], c->x.X[k]));
  PetscCall(RunCreate(&c->model, stepper, solver, &run));
  run.warmsteps = warm;
  PetscCall(RunSteps(&run, &c->x, c->model.T, c->model.T / steps, warm + timed));
  *each  = (run.end - run.warm) / timed;
  *first = run.warm - run.start - warm * *each;
  PetscCall(RunDestroy(&run));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Time(Case *c, const Stepper *stepper, PetscBool whole, const char name[], const char krylov[], const Needs *needs)
{
  double first = 0, each = 0;

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) {
    const char *const solver = Solver(stepper, krylov, needs->rtol[i]);
    Measurement       m      = {.steps = (int)ceil(needs->steps[i])};

    /* The long direct run would only repeat the short one's cost per step, and CG's error */
    const PetscBool measured = (PetscBool)(whole && (krylov || !i || c->model.order == 1));

    if (measured) {
      PetscCall(MeasureBest(c, stepper, solver, m.steps, &m));
      m.seconds *= Charge(stepper, &m, targets[i]);
    } else {
      if (krylov || each == 0) PetscCall(Extrapolate(c, stepper, solver, (PetscBool)(krylov != NULL), needs->steps[i], &first, &each));
      m.seconds = first + each * m.steps;
    }
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "time %s %s %d %d %.3g %s\n", stepper->name, name, i + 1, m.steps, m.seconds, measured ? Format("%.1e", m.error) : "extrapolated"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compare(void)
{
  const PetscBool lines = Has("-lines");
  const char     *krylov;
  PetscInt        order = 2, cells = 21, few = 8;
  PetscBool       listed, whole, direct, cg, gamg;
  Case            small, large;
  Needs           needs = {{0}, {0}};

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-order", &order, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-cells", &cells, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-small", &few, NULL));
  PetscCall(IsListed("-solvers", "direct", &direct));
  PetscCall(IsListed("-solvers", "cg", &cg));
  PetscCall(IsListed("-solvers", "gamg", &gamg));
  krylov = gamg ? GAMG : cg ? CG : NULL;
  PetscCall(CaseCreate((int)order, (int)few, PETSC_TRUE, &small));
  if (!lines) PetscCall(CaseCreate((int)order, (int)cells, Has("-whole"), &large));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(steppers); i++) {
    PetscCall(IsListed("-steppers", steppers[i].name, &listed));
    PetscCall(IsListed("-whole", steppers[i].name, &whole));
    if (!listed && !whole) continue;
    /* These differ from the stepper before them in cost alone */
    if (!strstr(steppers[i].name, "-stock") && !strstr(steppers[i].name, "-doubled")) PetscCall(FindNeeds(&small, &steppers[i], krylov, &needs));
    if (!lines && direct) PetscCall(Time(&large, &steppers[i], whole, "direct", NULL, &needs));
    if (!lines && krylov) PetscCall(Time(&large, &steppers[i], whole, gamg ? "gamg" : "cg", krylov, &needs));
  }
  if (!lines) PetscCall(CaseDestroy(&large));
  PetscCall(CaseDestroy(&small));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Compare)
