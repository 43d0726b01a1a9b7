static char help[] = "Time to accuracy of dssi and its peers. bench.sh reads the output.\n\
  -order 1|2      heat conduction or elastodynamics\n\
  -cells N        along each edge\n\
  -small N        the same, for the mesh on which the convergence lines are measured\n\
  -steppers A,B   see the table in the source\n\
  -whole A,B      those that run from start to end; the others are timed over a few steps, and extrapolated\n\
  -direct         leaves out the runs with CG\n\
  -lines          stops after the convergence lines\n";

#include "steppers.h"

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

typedef struct {
  Model    model;
  Solution exact, x;
} Case;

static PetscBool IsOurs(const Stepper *stepper)
{
  return (PetscBool)!strncmp(stepper->name, "dssi", 4);
}

/* What a stepper needs for each target */
typedef struct {
  double steps[2];
  double rtol[2]; /* of CG, for the tuned steppers */
} Needs;

static const char *Solver(const Stepper *stepper, PetscBool krylov, double rtol)
{
  if (!krylov) return DIRECT;
  if (!stepper->keeps) return IsOurs(stepper) ? CG GUESS : CG;
  return Format(CG GUESS " -ksp_rtol %g", rtol);
}

static PetscBool Has(const char option[])
{
  PetscBool has = PETSC_FALSE;

  (void)PetscOptionsHasName(NULL, NULL, option, &has);
  return has;
}

/* Without whole runs to check, the state after the pulse is enough: extrapolations start from it. */
static PetscErrorCode CaseCreate(int order, int cells, PetscBool converged, Case *c)
{
  const Stepper reference = {"", order == 2 ? "-ts_dssi_s 24 -ts_dssi_rho 0" FIXED : "-ts_dssi_s 8 -ts_dssi_rho 0" FIXED, NATIVE, 8, 8, PETSC_FALSE};
  Model         model;
  Measurement   m;

  PetscFunctionBeginUser;
  PetscCall(ModelCreate(order, cells, &c->model));
  PetscCall(SolutionCreate(&c->model, &c->exact));
  PetscCall(SolutionCreate(&c->model, &c->x));
  model = c->model;
  if (!converged) model.T = model.duration;
  PetscCall(Measure(&model, &reference, DIRECT, !converged ? 2 : order == 2 ? (int)(20 * model.T) : 40, NULL, &c->exact, &m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CaseDestroy(Case *c)
{
  PetscFunctionBeginUser;
  PetscCall(SolutionDestroy(&c->exact));
  PetscCall(SolutionDestroy(&c->x));
  PetscCall(ModelDestroy(&c->model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The loosest tolerance of CG that adds at most 30% to the error of a direct run, to a third of a decade */
static PetscErrorCode FindTolerance(Case *c, const Stepper *stepper, const Measurement *direct, double *rtol)
{
  const double tightest = 1e-11;
  double       bad      = 0.3;
  Measurement  m;

  PetscFunctionBeginUser;
  for (*rtol = tightest; bad > 2.2 * *rtol;) {
    const double middle = sqrt(bad * *rtol);

    PetscCall(Measure(&c->model, stepper, Solver(stepper, PETSC_TRUE, middle), direct->steps, &c->exact, &c->x, &m));
    if (m.error < 1.3 * direct->error) *rtol = middle;
    else bad = middle;
  }
  Expect(*rtol > tightest, "%s does not converge with CG", stepper->name);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "krylov %s %d %.1e\n", stepper->name, direct->steps, *rtol));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The steps that each target takes, from runs that home in on it or, beyond a limit, from the slope of the last two */
static PetscErrorCode FindSteps(Case *c, const Stepper *stepper, Needs *needs)
{
  const int   most  = (int)(c->model.order == 2 ? (stepper->order == 2 ? 1500 : 300) * c->model.T : 1600) / stepper->stages;
  Measurement last  = {0}, m;
  double      slope = stepper->order, next = (c->model.order == 2 ? (stepper->order == 2 ? 750 : stepper->stages > 15 ? 85 : 170) * c->model.T : 40.0) / stepper->stages, rtol = 0;

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) {
    const int before = last.steps;

    for (int tries = 0; tries < 5 && last.steps < most && !(last.steps && fabs(next / last.steps - 1) < 0.05); tries++, last = m) {
      PetscCall(Measure(&c->model, stepper, DIRECT, PetscMin((int)ceil(next), most), &c->exact, &c->x, &m));
      PetscCall(PetscPrintf(PETSC_COMM_WORLD, "point %s %d %d %.3e\n", stepper->name, m.steps, (int)m.solves, m.error));
      if (last.steps && abs(m.steps - last.steps) > 0.15 * m.steps) slope = PetscClipInterval(log(last.error / m.error) / log((double)m.steps / last.steps), 1, stepper->order);
      next = m.steps * pow(PetscMin(m.error, 1) / targets[i], 1 / slope);
    }
    if (stepper->keeps && last.steps != before && !Has("-direct")) PetscCall(FindTolerance(c, stepper, &last, &rtol));
    needs->steps[i] = next;
    /* Beyond the last run, the solves' errors must shrink with the target, and add up over more steps */
    needs->rtol[i] = rtol * PetscMin(1, targets[i] / last.error * last.steps / next);
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "needs %s %g %.0f\n", stepper->name, targets[i], ceil(next) * stepper->stages));
    next *= pow(100, 1 / slope);
  }
  Expect(last.error < 1e-2 && slope > 1.5, "%s does not converge: error %g, order %g", stepper->name, last.error, slope);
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

static PetscErrorCode Time(Case *c, const Stepper *stepper, PetscBool whole, const Needs *needs)
{
  const double *steps = needs->steps;
  PetscFunctionBeginUser;
  for (int krylov = 0; krylov < (stepper->form == DOUBLED || Has("-direct") ? 1 : 2); krylov++) {
    double first = 0, each = 0;

    for (int i = 0; i < 2; i++) {
      const char *const solver = Solver(stepper, (PetscBool)krylov, needs->rtol[i]);
      Measurement       m      = {.steps = (int)ceil(steps[i])};

      /* The long direct run would only repeat the short one's cost per step, and CG's error */
      const PetscBool measured = (PetscBool)(whole && (krylov || !i || c->model.order == 1));

      if (measured) {
        PetscCall(Measure(&c->model, stepper, solver, m.steps, &c->exact, &c->x, &m));
        /* What this mesh's error lacks of the target is charged along the convergence line */
        m.seconds *= pow(PetscMax(1, m.error / targets[i]), 1.0 / stepper->order);
      } else {
        if (krylov || each == 0) PetscCall(Extrapolate(c, stepper, solver, (PetscBool)krylov, steps[i], &first, &each));
        m.seconds = first + each * m.steps;
      }
      PetscCall(PetscPrintf(PETSC_COMM_WORLD, "time %s %s %g %d %.3g %s\n", stepper->name, krylov ? "cg" : "direct", targets[i], m.steps, m.seconds, measured ? Format("%.1e", m.error) : "extrapolated"));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IsListed(const char option[], const char name[], PetscBool *listed)
{
  char list[1024] = "";

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, option, list, sizeof(list), NULL));
  PetscCall(PetscStrInList(name, list, ',', listed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compare(void)
{
  PetscInt  order = 2, cells = 21, few = 8;
  PetscBool lines, listed, whole;
  Case      small, large;
  Needs     needs = {{0}, {0}};

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-order", &order, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-cells", &cells, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-small", &few, NULL));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-lines", &lines));
  PetscCall(CaseCreate((int)order, (int)few, PETSC_TRUE, &small));
  if (!lines) PetscCall(CaseCreate((int)order, (int)cells, Has("-whole"), &large));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(steppers); i++) {
    PetscCall(IsListed("-steppers", steppers[i].name, &listed));
    PetscCall(IsListed("-whole", steppers[i].name, &whole));
    if (!listed && !whole) continue;
    /* These differ from the stepper before them in cost alone */
    if (!strstr(steppers[i].name, "-stock") && !strstr(steppers[i].name, "-doubled")) PetscCall(FindSteps(&small, &steppers[i], &needs));
    if (!lines) PetscCall(Time(&large, &steppers[i], whole, &needs));
  }
  if (!lines) PetscCall(CaseDestroy(&large));
  PetscCall(CaseDestroy(&small));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Compare)
