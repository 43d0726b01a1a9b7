static char help[] = "A run that restarts from any step is the uninterrupted run, and no call spoils a checkpoint.\n";

#include <petscdmcomposite.h>
#include <petscdmda.h>
#include <petscdmstag.h>
#include "../common/problems.h"

#if defined(PETSC_HAVE_HDF5)
  #define SAVE    "-ts_dssi_checkpoint saved.h5"
  #define RESTART "-ts_dssi_restart saved.h5"

static void Residual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  f[0] = (problem->order == 2 ? a[0] : v[0]) + u[0] + u[0] * u[0] * u[0] - u[1];
  f[1] = v[1] + 50 * (u[1] - cos(2 * t));
}

static PetscErrorCode Crossing(TS ts, PetscReal t, Vec U, DSSIEventValue value[], void *ctx)
{
  double u = 0;

  PetscFunctionBeginUser;
  PetscCall(Read(U, 1, &u));
  value[0] = u - 0.4;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Halve(TS ts, PetscInt n, PetscInt events[], PetscReal t, Vec U, PetscBool forward, void *ctx)
{
  return VecScale(U, 0.5);
}

typedef struct {
  int  order, events, span;
  char options[256];
} Mix;

typedef struct {
  Result result;
  double span[4];
} Outcome;

static PetscErrorCode Run(const Mix *mix, const char options[], Outcome *outcome)
{
  Problem   problem = {.n = 2, .order = mix->order, .residual = Residual, .start = {.u = {1, 1}}};
  PetscReal times[] = {0, 0.53, 1.2, 2};
  PetscInt  n       = 0;
  Vec      *U;
  TS        ts;

  PetscFunctionBeginUser;
  *outcome = (Outcome){.span = {0}};
  PetscCall(ProblemCreate(&problem, 0.17, 2, Format("%s %s", mix->options, options), &ts));
  if (mix->events) PetscCall(TSSetEventHandler(ts, 1, (PetscInt[]){-1}, (PetscBool[]){PETSC_FALSE}, Crossing, Halve, NULL));
  if (mix->events) PetscCall(TSSetEventTolerances(ts, 1e-11, NULL));
  if (mix->span) PetscCall(TSSetTimeSpan(ts, 4, times));
  PetscCall(TSSolve(ts, NULL));
  PetscCall(ProblemGetResult(&problem, ts, &outcome->result));
  if (mix->span) PetscCall(TSGetEvaluationSolutions(ts, &n, NULL, &U));
  for (int i = 0; i < n; i++) PetscCall(Read(U[i], 1, &outcome->span[i]));
  PetscCall(ProblemDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FromEveryStep(void)
{
  const char *const adaptors[] = {"none", "basic", "dsp"};
  PetscInt          mixes = 24, first = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-mixes", &mixes, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-first", &first, NULL));
  for (int i = (int)first; i < first + mixes; i++) {
    uint64_t seed = 77 * (uint64_t)i + 5;
    Mix      mix  = {.order = 1 + i % 2, .events = i / 2 % 2, .span = i / 4 % 2};
    Outcome  whole, part;

    (void)snprintf(mix.options, sizeof(mix.options), "-ts_adapt_type %s -ts_rtol 1e-3 -ts_atol 1e-3 -ts_dssi_s %d -ts_dssi_nodes %s", adaptors[i % 3], i / 8 % 3 == 2 ? 16 : 3 + (int)(4 * Uniform(&seed)), i / 8 % 3 == 1 ? "stiff" : "balanced");
    PetscCall(Run(&mix, "", &whole));
    for (int stop = 1; stop < whole.result.steps; stop++) {
      PetscCall(Run(&mix, Format(SAVE " -ts_max_steps %d -ts_dssi_checkpoint_interval %d", stop, mix.events ? 1 : stop), &part));
      PetscCall(Run(&mix, RESTART, &part));
      Expect(part.result.steps == whole.result.steps && Distance(2, part.result.end.u, whole.result.end.u) + Distance(4, part.span, whole.span) < 1e-8, "mix %d (%s), from step %d: %d steps for %d, and distances of %g and %g", i, mix.options, stop,
             (int)part.result.steps, (int)whole.result.steps, Distance(2, part.result.end.u, whole.result.end.u), Distance(4, part.span, whole.span));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Reset(TS ts)
{
  Problem *problem;
  Vec      U, V;
  Mat      J;

  PetscFunctionBeginUser;
  PetscCall(TSGetApplicationContext(ts, &problem));
  PetscCall(TS2GetSolution(ts, &U, &V));
  PetscCall(TSGetIJacobian(ts, &J, NULL, NULL, NULL));
  for (int k = 0; k < 3; k++) PetscCall(PetscObjectReference((PetscObject[]){(PetscObject)U, (PetscObject)V, (PetscObject)J}[k]));
  PetscCall(TSReset(ts));
  PetscCall(TS2SetSolution(ts, U, V));
  PetscCall(TSSetI2Jacobian(ts, J, J, ProblemI2Jacobian, problem));
  PetscCall(VecDestroy(&U));
  PetscCall(VecDestroy(&V));
  PetscCall(MatDestroy(&J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChangeScheme(TS ts)
{
  PetscInt step;

  PetscFunctionBeginUser;
  PetscCall(TSGetStepNumber(ts, &step));
  PetscCall(TSDSSISetSubSteps(ts, 4 + step % 3));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SpoilTheEnd(TS ts)
{
  PetscInt step;

  PetscFunctionBeginUser;
  PetscCall(TSGetStepNumber(ts, &step));
  if (step == 10) PetscCall(TSSetTimeStep(ts, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whatever the program does between the steps, the checkpoint restarts, and is that of the last step that can be */
static PetscErrorCode Interference(void)
{
  PetscErrorCode (*const hooks[])(TS) = {Reset, TSMonitorCancel, ChangeScheme, SpoilTheEnd};
  Problem problem                     = Duffing();

  PetscFunctionBeginUser;
  for (int i = 0; i < 4; i++) {
    Result result;
    TS     ts;

    PetscCall(ProblemCreate(&problem, 0.05, 1, SAVE " -ts_dssi_checkpoint_interval 5 -ts_max_steps 10", &ts));
    PetscCall(TSSetApplicationContext(ts, &problem));
    PetscCall(TSSetPostStep(ts, hooks[i]));
    PetscCall(TSSolve(ts, NULL));
    PetscCall(ProblemDestroy(&ts));
    PetscCall(ProblemSolve(&problem, 0.05, 1, RESTART " -ts_max_steps 0", &result));
    ExpectEqual(result.steps, i < 3 ? 10 : 5);
    PetscCall(ProblemSolve(&problem, 0.05, 1, RESTART, &result));
    ExpectBelow(StateDistance(&problem, result.end, DuffingExact(&problem, 1)), 1e-5);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NoteFirstCall(TS ts, PetscInt step, PetscReal t, Vec U, void *ctx)
{
  double *seen = (double *)ctx;

  PetscFunctionBeginUser;
  if (seen[0] >= 0) PetscFunctionReturn(PETSC_SUCCESS);
  seen[0] = (double)step;
  seen[1] = t;
  PetscCall(Read(U, 1, &seen[2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FirstMonitorCall(void)
{
  Problem problem    = Duffing();
  double  seen[2][3] = {{-1}, {-1}};
  Result  result;
  TS      ts;

  PetscFunctionBeginUser;
  PetscCall(ProblemSolve(&problem, 0.125, 0.5, SAVE, &result));
  PetscCall(ProblemCreate(&problem, 0.125, 1, RESTART, &ts));
  PetscCall(TSMonitorSet(ts, NoteFirstCall, seen[0], NULL));
  PetscCall(TSSetUp(ts));
  PetscCall(TSMonitorSet(ts, NoteFirstCall, seen[1], NULL));
  PetscCall(TSSetTime(ts, 0));
  PetscCall(TSSetStepNumber(ts, 0));
  PetscCall(TSSolve(ts, NULL));
  for (int k = 0; k < 2; k++) ExpectEqual(Distance(3, seen[k], (double[]){4, 0.5, result.end.u[0]}), 0);
  PetscCall(ProblemDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Requeue(void)
{
  const char *const job     = "-ts_dssi_checkpoint job.h5 -ts_dssi_restart_if_present job.h5";
  Problem           problem = Duffing();
  PetscViewer       viewer;
  Result            result;
  TS                ts;

  PetscFunctionBeginUser;
  for (int leg = 1; leg <= 2; leg++) {
    PetscCall(ProblemSolve(&problem, 0.125, 0.5 * leg, job, &result));
    Expect(result.steps == 4 * leg && result.solves < 4 * 4 * 6, "leg %d: %d steps and %d solves", leg, (int)result.steps, (int)result.solves);
  }
  PetscCall(PetscViewerASCIIOpen(PETSC_COMM_WORLD, "job.h5", &viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(ProblemCreate(&problem, 0.125, 1, "", &ts));
  PetscCall(TSDSSISetRestartIfPresent(ts, "job.h5"));
  ExpectError(TSSolve(ts, NULL), "empty or truncated");
  PetscCall(ProblemDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A 5 by 4 grid, split along x or along y */
static PetscErrorCode CreateGrid(PetscBool staggered, PetscBool across, DM *dm)
{
  const PetscInt m = across ? 1 : PETSC_DECIDE, n = across ? PETSC_DECIDE : 1;

  PetscFunctionBeginUser;
  if (staggered) PetscCall(DMStagCreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_PERIODIC, 5, 4, m, n, 1, 1, 2, DMSTAG_STENCIL_BOX, 1, NULL, NULL, dm));
  else PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_BOX, 5, 4, m, n, 2, 1, NULL, NULL, dm));
  PetscCall(DMSetUp(*dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Values that depend on the place in the grid alone */
static PetscErrorCode Fill(DM dm, PetscBool staggered, Vec U)
{
  PetscInt x, y, m, n;
  Vec      coordinates;

  PetscFunctionBeginUser;
  if (!staggered) {
    PetscCall(DMDASetUniformCoordinates(dm, 1, 2, 3, 5, 0, 0));
    PetscCall(DMGetCoordinates(dm, &coordinates));
    PetscFunctionReturn(VecCopy(coordinates, U));
  }
  PetscCall(DMStagGetCorners(dm, &x, &y, NULL, &m, &n, NULL, NULL, NULL, NULL));
  for (PetscInt k = 0; k < 3 * m * n; k++) {
    const DMStagStencil at    = {.loc = (DMStagStencilLocation[]){DMSTAG_ELEMENT, DMSTAG_RIGHT, DMSTAG_DOWN_LEFT}[k % 3], .i = x + k / 3 % m, .j = y + k / 3 / m};
    const PetscScalar   value = (PetscReal)(1 + at.i + 7 * at.j + 50 * (k % 3));

    PetscCall(DMStagVecSetValuesStencil(dm, U, 1, &at, &value, INSERT_VALUES));
  }
  PetscCall(VecAssemblyBegin(U));
  PetscCall(VecAssemblyEnd(U));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Rest(TS ts, PetscReal t, Vec U, Vec V, Vec F, void *ctx)
{
  return VecCopy(V, F);
}

/* The vector of a DMDA that the TS is not told of, of a DMStag, of a nest of two DMDAs, and of their DMComposite */
static PetscErrorCode CreateState(int kind, PetscBool across, DM *dm, Vec *U)
{
  DM  grids[2];
  Vec parts[2];

  PetscFunctionBeginUser;
  *dm = NULL;
  for (int k = 0; k < 2; k++) {
    PetscCall(CreateGrid((PetscBool)(kind == 1), across, &grids[k]));
    PetscCall(DMCreateGlobalVector(grids[k], &parts[k]));
    PetscCall(Fill(grids[k], (PetscBool)(kind == 1), parts[k]));
    PetscCall(VecScale(parts[k], 1 + 9 * k));
  }
  if (kind == 2) PetscCall(VecCreateNest(PETSC_COMM_WORLD, 2, NULL, parts, U));
  else if (kind == 3) {
    Vec inner[2];

    PetscCall(DMCompositeCreate(PETSC_COMM_WORLD, dm));
    for (int k = 0; k < 2; k++) PetscCall(DMCompositeAddDM(*dm, grids[k]));
    PetscCall(DMCreateGlobalVector(*dm, U));
    PetscCall(DMCompositeGetAccess(*dm, *U, &inner[0], &inner[1]));
    for (int k = 0; k < 2; k++) PetscCall(VecCopy(parts[k], inner[k]));
    PetscCall(DMCompositeRestoreAccess(*dm, *U, &inner[0], &inner[1]));
  } else PetscCall(PetscObjectReference((PetscObject)(*U = parts[0])));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&parts[k]));
  for (int k = 0; k < 2; k++) PetscCall(DMDestroy(&grids[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode OtherPartitions(void)
{
  PetscFunctionBeginUser;
  for (int i = 0; i < 8; i++) {
    const PetscBool restarts = (PetscBool)(i % 2);
    PetscReal       error;
    DM              dm;
    Vec             U, exact;
    TS              ts;

    PetscCall(PushOptions("-snes_mf", restarts ? RESTART : SAVE));
    PetscCall(CreateState(i / 2, restarts, &dm, &exact));
    PetscCall(VecDuplicate(exact, &U));
    PetscCall(VecAXPBY(U, restarts ? 0 : 1, 0, exact));
    PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
    if (dm) PetscCall(TSSetDM(ts, dm));
    PetscCall(TSSetIFunction(ts, NULL, Rest, NULL));
    PetscCall(TestFinish(ts, U, NULL, 1, 1 + restarts));
    PetscCall(TSSolve(ts, NULL));
    PetscCall(VecAXPY(U, -1, exact));
    PetscCall(VecNorm(U, NORM_INFINITY, &error));
    Expect(error < 1e-10, "kind %d: an unknown is off by %g", i / 2, (double)error);
    PetscCall(VecDestroy(&U));
    PetscCall(VecDestroy(&exact));
    PetscCall(DMDestroy(&dm));
    PetscCall(TestDestroy(&ts));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(FromEveryStep, Interference, FirstMonitorCall, Requeue, OtherPartitions)
#else
TEST_MAIN(NULL)
#endif

/*TEST
  1 hdf5 optimised:
  1 hdf5 debug: -first 6 -mixes 2
  2 hdf5: -first 9 -mixes 1
TEST*/
