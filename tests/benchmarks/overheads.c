static char help[] = "What dssi adds to the cost of its solves, on the elastodynamics problem. bench.sh reads the output.\n\
  -measure floor       its time over that of one set-up, then one residual and one solve per sub-step\n\
  -measure iterations  Krylov iterations with its predictor, and from the previous sub-step's solution\n\
  -measure profile     its time, that in KSPSolve(), and its own per unknown and sub-step\n\
  -measure adjoint     the time of the backward run over that of the forward one, and the set-ups of both\n\
  -measure checkpoint  the time of a checkpoint over that of VecView() of as many vectors, and the peak memory per rank\n\
  -cells N, -steps N\n";

#include <petscviewerhdf5.h>
#include <sys/resource.h>
#include "steppers.h"

static const Stepper dssi = {"dssi8", "-ts_dssi_s 8 -linear", NATIVE, 8, 8, PETSC_FALSE};

/* The floor and dssi take turns, so that a drift in the machine's speed hits both. */
static PetscErrorCode Floor(const Model *model, Solution *x, int steps)
{
  const double dt = 3.0 / steps;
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
      PetscCall(ModelMatrix(model, run.shift, NULL, J));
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

/* The parameter scales the stiffness */
static PetscErrorCode StiffnessJacobian(TS ts, PetscReal t, Vec U, Vec V, Vec A, Mat P, void *ctx)
{
  Vec column;

  PetscFunctionBeginUser;
  PetscCall(MatDenseGetColumnVecWrite(P, 0, &column));
  PetscCall(MatMult(((Run *)ctx)->model->K, U, column));
  PetscCall(MatDenseRestoreColumnVecWrite(P, 0, &column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Adjoint(const Model *model, Solution *x, int steps)
{
  double   clock[3];
  PetscInt n, setups;
  Run      run;
  TS       ts;
  Mat      P;
  Vec      Y = NULL, lambda, mu;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(model->f, &n));
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, n, 1, NULL, &P));
  PetscCall(Assemble(P, P));
  PetscCall(MatCreateVecs(P, &mu, &lambda));
  PetscCall(VecCopy(model->f, lambda));
  PetscCall(RunCreate(model, &dssi, DIRECT " -ts_save_trajectory -ts_trajectory_type memory", &run));
  PetscCall(RunCreateTS(&run, x, 0, 3.0 / steps, &ts, &Y));
  PetscCall(TSDSSISetI2JacobianP(ts, P, StiffnessJacobian, &run));
  PetscCall(TSSetMaxSteps(ts, steps));
  PetscCall(TSSetCostGradients(ts, 1, &lambda, &mu));
  clock[0] = Now();
  PetscCall(TSSolve(ts, NULL));
  clock[1] = Now();
  PetscCall(TSAdjointSolve(ts));
  clock[2] = Now();
  PetscCall(TSDSSIGetCounts(ts, &setups, NULL));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "adjoint %.2f %d\n", (clock[2] - clock[1]) / (clock[1] - clock[0]), (int)setups));
  PetscCall(TSDestroy(&ts));
  PetscCall(RunDestroy(&run));
  PetscCall(MatDestroy(&P));
  PetscCall(VecDestroy(&lambda));
  PetscCall(VecDestroy(&mu));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Decay(TS ts, PetscReal t, Vec U, Vec V, Vec F, void *ctx)
{
  return VecWAXPY(F, 1, U, V);
}

static PetscErrorCode DecayJacobian(TS ts, PetscReal t, Vec U, Vec V, PetscReal shift, Mat J, Mat P, void *ctx)
{
  PetscFunctionBeginUser;
  PetscCall(MatZeroEntries(P));
  PetscCall(MatShift(P, 1 + shift));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs without and with a checkpoint at each step, on a DMDA. One holds 8 vectors: u, four sub-steps and three of the solver. */
static PetscErrorCode Checkpoint(int cells, int steps)
{
  double        seconds[3], peaks[2];
  struct rusage usage;
  DM            dm;
  Vec           U;

  PetscFunctionBeginUser;
  PetscCall(DMDACreate3d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, cells, cells, cells, PETSC_DECIDE, 1, 1, 1, 0, NULL, NULL, NULL, &dm));
  PetscCall(DMSetUp(dm));
  PetscCall(DMCreateGlobalVector(dm, &U));
  for (int k = 0; k < 2; k++) {
    TS ts;

    PetscCall(PushOptions("-linear -ksp_type preonly -pc_type jacobi", k ? "-ts_dssi_checkpoint checkpoint.h5" : ""));
    PetscCall(VecSet(U, 1));
    PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
    PetscCall(TSSetDM(ts, dm));
    PetscCall(TSSetIFunction(ts, NULL, Decay, NULL));
    PetscCall(TSSetIJacobian(ts, NULL, NULL, DecayJacobian, NULL));
    PetscCall(TestFinish(ts, U, NULL, 0.125, 0.125 * steps));
    seconds[k] = -Now();
    PetscCall(TSSolve(ts, NULL));
    seconds[k] += Now();
    PetscCall(TestDestroy(&ts));
    Expect(!getrusage(RUSAGE_SELF, &usage), "getrusage() failed");
    peaks[k] = (double)usage.ru_maxrss / 1024;
  }
  seconds[2] = -Now();
#if defined(PETSC_HAVE_HDF5)
  for (int n = 0; n < steps; n++) {
    PetscViewer viewer;

    PetscCall(PetscViewerHDF5Open(PETSC_COMM_WORLD, "plain.h5", FILE_MODE_WRITE, &viewer));
    for (int k = 0; k < 8; k++) {
      PetscCall(PetscObjectSetName((PetscObject)U, Format("u%d", k)));
      PetscCall(VecView(U, viewer));
    }
    PetscCall(PetscViewerDestroy(&viewer));
  }
#endif
  seconds[2] += Now();
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "checkpoint %d %.2f %.0f %.0f\n", cells * cells * cells, (seconds[1] - seconds[0]) / seconds[2], peaks[0], peaks[1]));
  PetscCall(VecDestroy(&U));
  PetscCall(DMDestroy(&dm));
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
  if (!strcmp(measure, "checkpoint")) PetscFunctionReturn(Checkpoint((int)cells, (int)steps));
  PetscCall(ModelCreate(2, (int)cells, &model));
  PetscCall(SolutionCreate(&model, &x));
  PetscCall((!strcmp(measure, "floor") ? Floor : !strcmp(measure, "iterations") ? Iterations : !strcmp(measure, "adjoint") ? Adjoint : Profile)(&model, &x, (int)steps));
  PetscCall(SolutionDestroy(&x));
  PetscCall(ModelDestroy(&model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Main)
