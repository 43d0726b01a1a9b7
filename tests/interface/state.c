static char help[] = "Rollback, events, edits, hooks and failures treat the velocity as they treat the displacement.\n";

#include <petscdmda.h>
#include <petsc/private/tsimpl.h>
#include "../common/problems.h"

static PetscErrorCode RollBack(void)
{
  Problem problem = Duffing();
  State   before, after, x;
  TS      ts;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&problem, 0.1, 10, "", &ts));
  for (int n = 0; n < 3; n++) {
    PetscCall(ProblemGetState(&problem, ts, &before));
    PetscCall(TSStep(ts));
    PetscCall(ProblemGetState(&problem, ts, &after));
    PetscCall(TSRollBack(ts));
    PetscCall(ProblemGetState(&problem, ts, &x));
    ExpectEqual(StateDistance(&problem, x, before), 0);
    PetscCall(ProblemGetAcceleration(&problem, ts, &x));
    ExpectBelow(fabs(x.a[0] - problem.exact(&problem, 0.1 * n).a[0]), 1e-3);
    PetscCall(TSStep(ts));
    PetscCall(ProblemGetState(&problem, ts, &x));
    ExpectBelow(StateDistance(&problem, x, after), 1e-8);
  }
  PetscCall(ProblemDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void FallResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  f[0] = a[0] + 2;
}

static PetscErrorCode Height(TS ts, PetscReal t, Vec U, DSSIEventValue *value, void *ctx)
{
  double u = 0;

  PetscFunctionBeginUser;
  PetscCall(Read(U, 1, &u));
  *value = u;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* It changes v alone, which PETSc does not notice */
static PetscErrorCode Bounce(TS ts, PetscInt n, PetscInt events[], PetscReal t, Vec U, PetscBool forward, void *ctx)
{
  Vec V;

  PetscFunctionBeginUser;
  PetscCall(TS2GetSolution(ts, NULL, &V));
  PetscCall(VecScale(V, -0.5));
  *(double *)ctx = t;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From height 1 the ball lands at t = 1, 2 and 2.5 */
static PetscErrorCode Events(void)
{
  Problem problem = {.n = 1, .order = 2, .residual = FallResidual, .start = {.u = {1}}};

  PetscFunctionBeginUser;
  for (int adaptive = 0; adaptive < 2; adaptive++) {
    PetscInt  direction = -1;
    PetscBool terminate = PETSC_FALSE;
    double    last      = 0;
    State     x;
    TS        ts;

    PetscCall(ProblemCreate(&problem, 0.07, 2.6, adaptive ? "-ts_event_tol 1e-10 -ts_adapt_type basic -ts_adapt_dt_max 0.15" : "-ts_event_tol 1e-10", &ts));
    PetscCall(TSSetEventHandler(ts, 1, &direction, &terminate, Height, Bounce, &last));
    PetscCall(TSSolve(ts, NULL));
    PetscCall(ProblemGetState(&problem, ts, &x));
    ExpectBelow(fabs(last - 2.5), 1e-8);
    ExpectBelow(fabs(x.u[0] - 0.015) + fabs(x.v[0] - 0.05), 1e-8);
    PetscCall(ProblemDestroy(&ts));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Edit(TS ts)
{
  PetscInt step;
  Vec      U, V;

  PetscFunctionBeginUser;
  PetscCall(TSGetStepNumber(ts, &step));
  PetscCall(TS2GetSolution(ts, &U, &V));
  if (step == 4) PetscCall(VecShift(V, 3));
  if (step == 6) PetscCall(VecShift(U, 5));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Edits(void)
{
  Problem problem = {.n = 1, .order = 2, .residual = FallResidual};
  State   x;
  TS      ts;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&problem, 0.1, 1, "", &ts));
  PetscCall(TSSetPostStep(ts, Edit));
  PetscCall(TSSolve(ts, NULL));
  PetscCall(ProblemGetState(&problem, ts, &x));
  ExpectBelow(fabs(x.u[0] - (-1 + 3 * 0.6 + 5)) + fabs(x.v[0] - (-2 + 3)), 1e-12);
  PetscCall(ProblemDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  int    pre, post;
  double times[4], values[4];
} Stages;

static PetscErrorCode PreStage(TS ts, PetscReal t)
{
  Stages *stages;

  PetscFunctionBeginUser;
  PetscCall(TSGetApplicationContext(ts, &stages));
  stages->times[stages->pre++ % 4] = t;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PostStage(TS ts, PetscReal t, PetscInt j, Vec *Y)
{
  Stages *stages;

  PetscFunctionBeginUser;
  PetscCall(TSGetApplicationContext(ts, &stages));
  ExpectEqual(j, stages->post % 4);
  ExpectEqual(t, stages->times[j]);
  stages->post++;
  PetscCall(Read(Y[j], 1, &stages->values[j]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Hooks(void)
{
  Problem          problem = PaperOscillator();
  Stages           stages  = {0};
  const PetscReal *c;
  PetscInt         s;
  Vec             *Y;
  TS               ts;
  double           y = 0;

  PetscFunctionBeginUser;
  for (int hooked = 1; hooked >= 0; hooked--) {
    PetscCall(ProblemCreate(&problem, 0.01, 0.05, "-linear", &ts));
    PetscCall(TSSetApplicationContext(ts, &stages));
    if (hooked) PetscCall(TSSetPreStage(ts, PreStage));
    if (hooked) PetscCall(TSSetPostStage(ts, PostStage));
    PetscCall(TSSolve(ts, NULL));
    PetscCall(TSGetStages(ts, &s, &Y));
    PetscCall(TSDSSIGetGamma(ts, NULL, &c));
    Expect(s == 4 && stages.pre == 20 && stages.post == 20, "%d stages, %d and %d calls", (int)s, stages.pre, stages.post);
    for (int j = 0; j < 4; j++) {
      PetscCall(Read(Y[j], 1, &y));
      ExpectBelow(fabs(stages.times[j] - 0.01 * (4 + c[j])), 1e-15);
      ExpectBelow(fabs(y - stages.values[j]), 1e-14);
      ExpectBelow(fabs(y - problem.exact(&problem, stages.times[j]).u[0]), 1e-4);
    }
    PetscCall(ProblemDestroy(&ts));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A spring of unit stiffness and yield force; p[0] is its plastic stretch as of the last accepted step */
static Number PlasticForce(const Problem *problem, Number u)
{
  const Number trial = u - problem->p[0];

  return fabs(creal(trial)) > 1 ? copysign(1, creal(trial)) : trial;
}

static void PlasticResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  f[0] = a[0] + PlasticForce(problem, u[0]);
}

static PetscErrorCode Commit(TS ts)
{
  Problem *problem;
  State    x;

  PetscFunctionBeginUser;
  PetscCall(TSGetApplicationContext(ts, &problem));
  PetscCall(ProblemGetState(problem, ts, &x));
  problem->p[0] = x.u[0] - creal(PlasticForce(problem, x.u[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the initial energy 2, the spring holds 1/2 and plastic work takes the rest: the stretch ends as 3/2. It is committed at the ends of steps, so these must be short near the turn. */
static PetscErrorCode Plasticity(void)
{
  Problem problem = {.n = 1, .order = 2, .residual = PlasticResidual, .start = {.u = {0}, .v = {2}}};
  Result  result;
  TS      ts;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&problem, 3, 5, "-ts_adapt_type basic -ts_rtol 1e-7 -ts_atol 1e-7 -ts_adapt_dt_max 0.05", &ts));
  PetscCall(TSSetApplicationContext(ts, &problem));
  PetscCall(TSSetPostStep(ts, Commit));
  PetscCall(TSSolve(ts, NULL));
  PetscCall(ProblemGetResult(&problem, ts, &result));
  ExpectBelow(3, result.rejections);
  ExpectBelow(fabs(problem.p[0] - 1.5), 1e-3);
  ExpectBelow(fabs(hypot(result.end.u[0] - problem.p[0], result.end.v[0]) - 1), 1e-3);
  PetscCall(ProblemDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ShortStepsOnly(TS ts, PetscReal t, Vec U, PetscBool *accept)
{
  PetscReal dt;

  PetscFunctionBeginUser;
  PetscCall(TSGetTimeStep(ts, &dt));
  *accept = (PetscBool)(t < 0.25 || dt < 0.03);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode DomainError(void)
{
  Problem problem = PaperOscillator();
  Result  result;
  TS      ts;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&problem, 0.1, 1, "", &ts));
  PetscCall(TSSetFunctionDomainError(ts, ShortStepsOnly));
  PetscCall(TSSolve(ts, NULL));
  PetscCall(ProblemGetResult(&problem, ts, &result));
  ExpectEqual(result.rejections, 1);
  ExpectEqual(result.steps, 2 + 32);
  ExpectBelow(StateDistance(&problem, result.end, problem.exact(&problem, 1)), 1e-6);
  PetscCall(ProblemDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From t = 0.3 on, p[0] = 1 has no solution and p[0] = 2 is not a number */
static void DoomedResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  f[0] = a[0] + u[0];
  if (t > 0.3 && problem->p[0] == 1) f[0] = 1 + u[0] * u[0];
  if (t > 0.3 && problem->p[0] == 2) f[0] += NAN;
}

static PetscErrorCode Throw(TS ts, PetscReal t, PetscInt j, Vec *Y)
{
  PetscFunctionBeginUser;
  PetscCheck(t < 0.3 || j < 2, PETSC_COMM_WORLD, PETSC_ERR_USER, "The callback failed");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Failures(void)
{
  const char *const cases[] = {"", "", "-ts_dssi_reuse none", "-linear", "-linear", "", "-ts_max_snes_failures -1"};

  PetscFunctionBeginUser;
  for (int i = 0; i < 7; i++) {
    Problem   problem = {.n = 1, .order = 2, .residual = DoomedResidual, .start = {.u = {1}, .v = {1}}, .p = {i == 5 ? 0 : i == 1 || i == 4 ? 2 : 1}};
    Result    good, left;
    PetscReal t;
    TS        ts;

    PetscCall(ProblemSolve(&problem, 0.1, 1, Format("%s -ts_max_steps 3", cases[i]), &good));
    PetscCall(ProblemCreate(&problem, 0.1, 1, cases[i], &ts));
    if (i == 5) PetscCall(TSSetPostStage(ts, Throw));
    ExpectError(TSSolve(ts, NULL), i == 5 ? "The callback failed" : i == 6 ? "DIVERGED_STEP_REJECTED" : "DIVERGED_NONLINEAR_SOLVE");
    PetscCall(ProblemGetResult(&problem, ts, &left));
    PetscCall(TSGetTime(ts, &t));
    Expect(left.steps == 3 && fabs(t - 0.3) < 1e-15 && StateDistance(&problem, left.end, good.end) == 0, "case %d stopped at step %d, time %g", i, (int)left.steps, (double)t);
    PetscCall(ProblemDestroy(&ts));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A second run, and changing the type and back, leave nothing behind. */
static PetscErrorCode LifeCycle(void)
{
  Problem problem = Cooling();
  Result  first, again;
  TS      ts;
  Vec     U;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&problem, 0.1, 1, "", &ts));
  PetscCall(TSGetSolution(ts, &U));
  for (int i = 0; i < 4; i++) {
    PetscCall(TSSetType(ts, i == 2 ? TSBEULER : TSDSSI));
    PetscCall(Write(U, 2, problem.exact(&problem, 0).u));
    PetscCall(TSSetTime(ts, 0));
    PetscCall(TSSetStepNumber(ts, 0));
    PetscCall(TSSetTimeStep(ts, 0.1));
    PetscCall(TSSolve(ts, NULL));
    PetscCall(ProblemGetResult(&problem, ts, i ? &again : &first));
    if (i % 2) Expect(StateDistance(&problem, first.end, again.end) == 0 && again.setups == 1, "run %d differs from the first", i);
  }
  PetscCall(ProblemDestroy(&ts));

  PetscFunctionReturn(PETSC_SUCCESS);
}

/* TSView() and TSLoad() carry the scheme. PETSc's own part of that is not safe in parallel. */
static PetscErrorCode ViewAndLoad(void)
{
  PetscViewer viewer;
  PetscReal   rho;
  PetscInt    s;
  PetscMPIInt size;
  TS          ts, loaded;
  DM          dm;
  Vec         U;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  if (size > 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, 8, 1, 1, NULL, &dm));
  PetscCall(DMSetUp(dm));
  PetscCall(DMCreateGlobalVector(dm, &U));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetDM(ts, dm));
  PetscCall(TSSetSolution(ts, U));
  PetscCall(TSSetType(ts, TSDSSI));
  PetscCall(TSDSSISetSubSteps(ts, 6));
  PetscCall(TSDSSISetRadius(ts, 0.25));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, "ts.bin", FILE_MODE_WRITE, &viewer));
  PetscCall(TSView(ts, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, "ts.bin", FILE_MODE_READ, &viewer));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &loaded));
  PetscCall(TSLoad(loaded, viewer));
  PetscCall(TSDSSIGetSubSteps(loaded, &s));
  PetscCall(TSDSSIGetRadius(loaded, &rho));
  Expect(s == 6 && fabs(rho - 0.25) < 1e-14, "Loaded s = %d, rho = %g", (int)s, (double)rho);
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(PetscObjectDereference((PetscObject)loaded->dm)); /* TSLoad() keeps one too many */
  PetscCall(TSDestroy(&loaded));
  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&U));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(RollBack, Events, Edits, Hooks, Plasticity, DomainError, Failures, LifeCycle, ViewAndLoad)

/*TEST
  1:
  2:
TEST*/
