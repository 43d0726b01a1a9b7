static char help[] = "Time to accuracy of dssi and its peers. bench.sh reads the output.\n\
  -order 1|2      heat conduction or elastodynamics\n\
  -cells N        along each edge\n\
  -small N        the same, for the mesh on which the convergence lines are measured\n\
  -steppers A,B   see the table in the source\n\
  -whole A,B      those that run from start to end; the others are timed over a few steps, and extrapolated\n\
  -reference FILE holds the converged solution, or receives it\n\
  -lines          stops after the convergence lines\n";

#include "steppers.h"

#define FIXED  " -ts_adapt_type none -linear"
#define ALPHA2 "-ts_type alpha2 -ts_alpha_radius 1"
/* TSALPHA2 is wrong under SNESKSPONLY. One Newton iteration is the cheapest way that is right. */
#define ONE_SOLVE " -snes_max_it 1 -snes_convergence_test skip -snes_linesearch_type basic"

static const Stepper steppers[] = {
  {"dssi4", "-ts_dssi_s 4" FIXED, NATIVE, 4, 4, PETSC_FALSE},
  {"dssi6", "-ts_dssi_s 6" FIXED, NATIVE, 6, 6, PETSC_FALSE},
  {"dssi8", "-ts_dssi_s 8" FIXED, NATIVE, 8, 8, PETSC_FALSE},
  {"dssi5-rho0", "-ts_dssi_s 5 -ts_dssi_rho 0" FIXED, NATIVE, 5, 5, PETSC_FALSE},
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

/* A peer's Krylov error adds up over its solves. dssi chooses its own tolerance. */
static const char *Solver(const Stepper *stepper, PetscBool krylov, double target, double steps)
{
  if (!krylov) return DIRECT;
  if (!stepper->keeps) return IsOurs(stepper) ? CG GUESS : CG;
  return Format(CG GUESS " -ksp_rtol %g", 10 * target / (steps * stepper->stages));
}

static PetscErrorCode CaseCreate(int order, int cells, const char file[], Case *c)
{
  const Stepper reference = {"", "-ts_dssi_s 8 -ts_dssi_rho 0" FIXED, NATIVE, 8, 8, PETSC_FALSE};
  PetscReal     density   = order == 2 ? 56 : 200;
  PetscBool     stored    = PETSC_FALSE;
  PetscViewer   viewer;
  Measurement   m;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-reference_density", &density, NULL));
  PetscCall(ModelCreate(order, cells, &c->model));
  PetscCall(SolutionCreate(&c->model, &c->exact));
  PetscCall(SolutionCreate(&c->model, &c->x));
  if (file) PetscCall(PetscTestFile(file, 'r', &stored));
  if (!stored) PetscCall(Measure(&c->model, &reference, file ? CG GUESS " -ksp_rtol 1e-7" : DIRECT, (int)(density * c->model.T), NULL, &c->exact, &m));
  if (!file) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, file, stored ? FILE_MODE_READ : FILE_MODE_WRITE, &viewer));
  for (int k = 0; k < 2; k++) PetscCall(stored ? VecLoad(c->exact.X[k], viewer) : VecView(c->exact.X[k], viewer));
  PetscCall(PetscViewerDestroy(&viewer));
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

/* The steps that each target takes, from runs that home in on it or, beyond 2500 solves, from the slope of the last two */
static PetscErrorCode FindSteps(Case *c, const Stepper *stepper, double steps[2])
{
  const int   most  = 2500 / stepper->stages;
  Measurement last  = {0}, m;
  double      slope = stepper->order, next = (c->model.order == 2 ? 300.0 : 40.0) / stepper->stages;

  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) {
    for (int tries = 0; tries < 5 && last.steps < most && !(last.steps && fabs(next / last.steps - 1) < 0.1); tries++, last = m) {
      PetscCall(Measure(&c->model, stepper, DIRECT, PetscMin((int)ceil(next), most), &c->exact, &c->x, &m));
      PetscCall(PetscPrintf(PETSC_COMM_WORLD, "point %s %d %d %.3e\n", stepper->name, m.steps, (int)m.solves, m.error));
      if (last.steps && abs(m.steps - last.steps) > 0.15 * m.steps) slope = PetscClipInterval(log(last.error / m.error) / log((double)m.steps / last.steps), 1, stepper->order);
      next = m.steps * pow(PetscMin(m.error, 1) / targets[i], 1 / slope);
    }
    steps[i] = next;
    next *= pow(100, 1 / slope);
  }
  Expect(last.error < 1e-2 && slope > 1.5, "%s does not converge: error %g, order %g", stepper->name, last.error, slope);
  if (stepper->keeps && stepper->form != DOUBLED) {
    /* Its Krylov tolerance must cost no accuracy */
    PetscCall(Measure(&c->model, stepper, Solver(stepper, PETSC_TRUE, last.error, last.steps), last.steps, &c->exact, &c->x, &m));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "krylov %s %.2f\n", stepper->name, m.error / last.error));
  }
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

static PetscErrorCode Time(Case *c, const Stepper *stepper, PetscBool whole, const double steps[2])
{
  PetscFunctionBeginUser;
  for (int krylov = 0; krylov < (stepper->form == DOUBLED ? 1 : 2); krylov++) {
    double first = 0, each = 0;

    for (int i = 0; i < 2; i++) {
      const char *const solver = Solver(stepper, (PetscBool)krylov, targets[i], steps[i]);
      Measurement       m      = {.steps = (int)ceil(steps[i])};

      if (whole) {
        PetscCall(Measure(&c->model, stepper, solver, m.steps, &c->exact, &c->x, &m));
        /* What this mesh's error lacks of the target is charged along the convergence line */
        m.seconds *= pow(PetscMax(1, m.error / targets[i]), 1.0 / stepper->order);
      } else {
        if (krylov || !i) PetscCall(Extrapolate(c, stepper, solver, (PetscBool)krylov, steps[i], &first, &each));
        m.seconds = first + each * m.steps;
      }
      PetscCall(PetscPrintf(PETSC_COMM_WORLD, "time %s %s %g %d %.3g %s\n", stepper->name, krylov ? "cg" : "direct", targets[i], m.steps, m.seconds, whole ? Format("%.1e", m.error) : "extrapolated"));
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
  char      file[PETSC_MAX_PATH_LEN] = "reference.bin";
  PetscInt  order = 2, cells = 21, few = 8;
  PetscBool lines, listed, whole;
  Case      small, large;
  double    steps[2] = {0};

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-order", &order, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-cells", &cells, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-small", &few, NULL));
  PetscCall(PetscOptionsGetString(NULL, NULL, "-reference", file, sizeof(file), NULL));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-lines", &lines));
  PetscCall(CaseCreate((int)order, (int)few, NULL, &small));
  if (!lines) PetscCall(CaseCreate((int)order, (int)cells, file, &large));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(steppers); i++) {
    PetscCall(IsListed("-steppers", steppers[i].name, &listed));
    PetscCall(IsListed("-whole", steppers[i].name, &whole));
    if (!listed && !whole) continue;
    /* These differ from the stepper before them in cost alone */
    if (!strstr(steppers[i].name, "-stock") && !strstr(steppers[i].name, "-doubled")) PetscCall(FindSteps(&small, &steppers[i], steps));
    if (!lines) PetscCall(Time(&large, &steppers[i], whole, steps));
  }
  if (!lines) PetscCall(CaseDestroy(&large));
  PetscCall(CaseDestroy(&small));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Compare)
