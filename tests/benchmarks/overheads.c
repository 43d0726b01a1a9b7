static char help[] = "What dssi adds to the cost of its solves, on the elastodynamics problem. bench.sh reads the output.\n\
  -measure floor       its time over that of one set-up, then one residual and one solve per sub-step\n\
  -measure iterations  Krylov iterations with its predictor, and from the previous sub-step's solution\n\
  -measure profile     its time, that in KSPSolve(), and its own per unknown and sub-step\n\
  -cells N, -steps N\n";

#include "steppers.h"

static const Stepper dssi = {"dssi8", "-ts_dssi_s 8 -linear", NATIVE, 8, 8, PETSC_FALSE};

/* The floor and dssi take turns, so that a drift in the machine's speed hits both. */
static PetscErrorCode Floor(const Model *model, Solution *x, int steps)
{
  const double dt = model->T / steps;
  Run          run;
  TS           ts;
  Vec          Y    = NULL;
  double       ours = 0, floor = 0, start;

  PetscFunctionBeginUser;
  PetscCall(RunCreate(model, &dssi, DIRECT, &run));
  PetscCall(RunCreateTS(&run, x, 0, dt, &ts, &Y));
  for (int n = 0; n < steps; n++) {
    start = Now();
    PetscCall(TSStep(ts));
    ours += Now() - start;
    start = Now();
    if (!n) {
      Mat J;

      PetscCall(MatDuplicate(model->K, MAT_DO_NOT_COPY_VALUES, &J));
      PetscCall(ModelMatrix(model, run.shift, J));
      PetscCall(KSPSetOperators(run.ksp, J, J));
      PetscCall(MatDestroy(&J));
    }
    for (int j = 0; j < dssi.stages; j++) {
      PetscCall(ModelResidual(model, n * dt, x->X[0], x->X[1], run.work));
      PetscCall(KSPSolve(run.ksp, run.work, run.parts[0]));
    }
    floor += Now() - start;
  }
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "floor %.3f\n", ours / floor));
  PetscCall(TSDestroy(&ts));
  PetscCall(RunDestroy(&run));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Remember(TS ts, PetscReal t, PetscInt j, Vec *Y)
{
  Vec previous;

  PetscFunctionBeginUser;
  PetscCall(TSGetApplicationContext(ts, &previous));
  PetscCall(VecCopy(Y[j], previous));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Recall(SNES snes, Vec X, void *previous)
{
  return VecCopy((Vec)previous, X);
}

static PetscErrorCode CountIterations(const Model *model, Solution *x, const Solution *exact, int steps, const char solver[], PetscBool predict, Measurement *m)
{
  Run  run;
  TS   ts;
  SNES snes;
  Vec  Y = NULL;

  PetscFunctionBeginUser;
  for (int k = 0; k < 2; k++) PetscCall(VecZeroEntries(x->X[k]));
  PetscCall(RunCreate(model, &dssi, solver, &run));
  PetscCall(RunCreateTS(&run, x, 0, model->T / steps, &ts, &Y));
  PetscCall(TSSetMaxSteps(ts, steps));
  if (!predict) {
    PetscCall(VecZeroEntries(run.work));
    PetscCall(TSSetApplicationContext(ts, run.work));
    PetscCall(TSSetPostStage(ts, Remember));
    PetscCall(TSGetSNES(ts, &snes));
    PetscCall(SNESSetComputeInitialGuess(snes, Recall, run.work));
  }
  PetscCall(TSSolve(ts, NULL));
  PetscCall(TSGetKSPIterations(ts, &m->iterations));
  PetscCall(SolutionError(model, x, exact, &m->error));
  PetscCall(TSDestroy(&ts));
  PetscCall(RunDestroy(&run));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each start gets the loosest tolerance, in half decades, that adds at most 10% to the error at dssi's own tolerance. */
static PetscErrorCode Iterations(const Model *model, Solution *x, int steps)
{
  const char *const names[] = {"default+guess", "default", "predictor", "previous"};
  Solution          exact;
  Measurement       best = {0}, m = {0};

  PetscFunctionBeginUser;
  PetscCall(SolutionCreate(model, &exact));
  PetscCall(Measure(model, &dssi, CG GUESS, 3 * steps, NULL, &exact, &m));
  for (int i = 0; i < 4; i++) {
    for (int digits = i == 2 ? 4 : 10; digits < 24; digits++) {
      PetscCall(CountIterations(model, x, &exact, steps, i < 2 ? (i ? CG : CG GUESS) : Format(CG " -ksp_rtol %g", pow(10, -0.5 * digits)), (PetscBool)(i < 3), &m));
      if (!i) best = m;
      if (i < 2 || m.error < 1.1 * best.error) break;
    }
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "iterations %s %.2f %.2e\n", names[i], (double)m.iterations / (steps * dssi.stages), m.error));
  }
  PetscCall(SolutionDestroy(&exact));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On the slowest rank */
static PetscErrorCode EventTime(const char name[], double *seconds)
{
  PetscLogEvent      event;
  PetscEventPerfInfo info;

  PetscFunctionBeginUser;
  PetscCall(PetscLogEventGetId(name, &event));
  PetscCall(PetscLogEventGetPerfInfo(0, event, &info));
  PetscCallMPI(MPI_Allreduce(&info.time, seconds, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Over steps near the peak of the pulse, after the set-up. Its own time is what neither the KSP nor the user's residual takes. */
static PetscErrorCode Profile(const Model *model, Solution *x, int steps)
{
  const char *const names[]       = {"TSStep", "KSPSolve", "SNESFunctionEval"};
  double            seconds[2][3] = {{0}};
  PetscInt          n;
  Run               run;
  TS                ts;
  Vec               Y = NULL;

  PetscFunctionBeginUser;
  PetscCall(PetscLogDefaultBegin());
  PetscCall(VecGetSize(model->f, &n));
  PetscCall(RunCreate(model, &dssi, CG, &run));
  PetscCall(RunCreateTS(&run, x, 0.3, 0.03, &ts, &Y));
  for (int part = 0; part < 2; part++) {
    for (int i = 0; i < (part ? steps : 1); i++) PetscCall(TSStep(ts));
    for (int k = 0; k < 3; k++) PetscCall(EventTime(names[k], &seconds[part][k]));
  }
  for (int k = 0; k < 3; k++) seconds[1][k] -= seconds[0][k];
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "profile %d %.4g %.4g %.4g %.4g\n", (int)n, seconds[1][0], seconds[1][1], seconds[1][2], 1e9 * (seconds[1][0] - seconds[1][1] - seconds[1][2]) / ((double)n * steps * dssi.stages)));
  PetscCall(TSDestroy(&ts));
  PetscCall(RunDestroy(&run));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Main(void)
{
  char     measure[16] = "floor";
  PetscInt cells = 21, steps = 30;
  Model    model;
  Solution x;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-measure", measure, sizeof(measure), NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-cells", &cells, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-steps", &steps, NULL));
  PetscCall(ModelCreate(2, (int)cells, &model));
  PetscCall(SolutionCreate(&model, &x));
  PetscCall((!strcmp(measure, "floor") ? Floor : !strcmp(measure, "iterations") ? Iterations : Profile)(&model, &x, (int)steps));
  PetscCall(SolutionDestroy(&x));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Main)
