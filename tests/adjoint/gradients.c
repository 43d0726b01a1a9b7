static char help[] = "Adjoint and forward sensitivities are the derivatives of the discrete run, on seeded random problems.\n";

#include "../common/problems.h"

#define N      3
#define NP     4
#define INPUTS (NP + 2 * N) /* the parameters, u and v at the start */

typedef enum {
  NONLINEAR,
  LINEAR,
  ENTANGLED, /* time multiplies the state */
  DORMANT    /* the same, on a linear problem that stays at rest */
} Kind;

typedef struct {
  Problem   problem;
  Kind      kind;
  double    M[N][N], C[N][N], K[N][N], input[INPUTS];
  int       varied; /* the parameter that moves along the imaginary axis, or -1 */
  PetscBool events;
  char      options[256];
  double    times[400]; /* at which the steps of the first run ended */
  int       steps;
} Case;

/* The parameters scale the mass, the damping, the stiffness and the load */
static void Residual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  const Case   *c       = (const Case *)problem->data;
  const Number *highest = problem->order == 2 ? a : v;
  const double  bends   = c->kind == NONLINEAR || c->kind == ENTANGLED;
  Number        p[NP];

  for (int k = 0; k < NP; k++) p[k] = CMPLX(c->input[k], k == c->varied ? 0x1p-200 : 0);
  for (int i = 0; i < N; i++) {
    f[i] = bends * (0.3 * u[i] * u[i] * u[(i + 1) % N] + 0.2 * v[i] * csin(p[1] * u[i])) - p[3] * sin(3 * t + i) + (c->kind >= ENTANGLED ? sin(2 * t) * u[i] : 0);
    for (int j = 0; j < N; j++) f[i] += c->M[i][j] * (p[0] + bends * 0.3 * u[j] * u[j]) * highest[j] + p[1] * c->C[i][j] * v[j] + p[2] * c->K[i][j] * u[j];
  }
}

static PetscErrorCode SetColumn(Mat A, int column, int n, const double values[])
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(A, &first, &end));
  for (PetscInt i = first; i < end; i++) PetscCall(MatSetValue(A, i, column, values[i % n], INSERT_VALUES));
  PetscCall(Assemble(A, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode JacobianP2(TS ts, PetscReal t, Vec U, Vec V, Vec A, Mat P, void *ctx)
{
  Case *c = (Case *)ctx;

  PetscFunctionBeginUser;
  for (c->varied = 0; c->varied < NP; c->varied++) {
    Number f[MAX_UNKNOWNS] = {0};
    double column[N];

    PetscCall(ProblemEvaluate(&c->problem, t, (Vec[]){U, V, A}, -1, (double[]){0, 0, 0}, f));
    for (int i = 0; i < N; i++) column[i] = cimag(f[i]) * 0x1p200;
    PetscCall(SetColumn(P, c->varied, N, column));
  }
  c->varied = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode JacobianP(TS ts, PetscReal t, Vec U, Vec V, PetscReal shift, Mat P, void *ctx)
{
  return JacobianP2(ts, t, U, V, NULL, P, ctx);
}

/* The cost is u0 + 2 u1 - v2 at the end, and the integral of p2 u0^2 + t u1 v0. Each rank adds that of its copy. */
static PetscErrorCode Integrand2(TS ts, PetscReal t, Vec U, Vec V, Vec R, void *ctx)
{
  double u[N] = {0}, v[N] = {0};

  PetscFunctionBeginUser;
  PetscCall(Read(U, N, u));
  if (V) PetscCall(Read(V, N, v));
  PetscCall(Write(R, 1, (double[]){((Case *)ctx)->input[2] * u[0] * u[0] + t * u[1] * v[0]}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IntegrandGradients(TS ts, PetscReal t, Vec U, Vec V, Mat DU, Mat DV, Mat DP, void *ctx)
{
  double      u[N] = {0}, v[N] = {0};
  PetscMPIInt size;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  PetscCall(Read(U, N, u));
  if (V) PetscCall(Read(V, N, v));
  if (DU) PetscCall(SetColumn(DU, 0, N, (double[]){2 * ((Case *)ctx)->input[2] * u[0], t * v[0], 0}));
  if (DV) PetscCall(SetColumn(DV, 0, N, (double[]){t * u[1], 0, 0}));
  if (DP) PetscCall(SetColumn(DP, 0, INPUTS, (double[INPUTS]){[2] = size * u[0] * u[0]}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Integrand(TS ts, PetscReal t, Vec U, Vec R, void *ctx)
{
  return Integrand2(ts, t, U, NULL, R, ctx);
}

static PetscErrorCode IntegrandByU(TS ts, PetscReal t, Vec U, Mat D, Mat P, void *ctx)
{
  return IntegrandGradients(ts, t, U, NULL, D, NULL, NULL, ctx);
}

static PetscErrorCode IntegrandByP(TS ts, PetscReal t, Vec U, Mat D, void *ctx)
{
  return IntegrandGradients(ts, t, U, NULL, NULL, NULL, D, ctx);
}

static PetscErrorCode Alarm(TS ts, PetscReal t, Vec U, DSSIEventValue value[], void *ctx)
{
  value[0] = t - 0.47;
  return PETSC_SUCCESS;
}

/* Halves u, and so its derivatives */
static PetscErrorCode Halve(TS ts, PetscInt n, PetscInt events[], PetscReal t, Vec U, PetscBool forward, void *ctx)
{
  Vec *lambda;
  Mat  S;

  PetscFunctionBeginUser;
  PetscCall(TSGetCostGradients(ts, NULL, &lambda, NULL));
  PetscCall(TSForwardGetSensitivities(ts, NULL, &S));
  PetscCall(VecScale(forward ? U : lambda[0], 0.5));
  if (forward && S) PetscCall(MatScale(S, 0.5));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first run's steps are noted, and the later ones take the same. */
static PetscErrorCode Note(TS ts)
{
  Case    *c;
  PetscInt n;

  PetscFunctionBeginUser;
  PetscCall(TSGetApplicationContext(ts, &c));
  PetscCall(TSGetStepNumber(ts, &n));
  Expect(n < 400, "Too many steps");
  PetscCall(TSGetTime(ts, &c->times[c->steps = (int)n]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Follow(TS ts)
{
  Case     *c;
  PetscInt  n;
  PetscReal t;

  PetscFunctionBeginUser;
  PetscCall(TSGetApplicationContext(ts, &c));
  PetscCall(TSGetStepNumber(ts, &n));
  PetscCall(TSGetTime(ts, &t));
  PetscCall(TSSetTimeStep(ts, c->times[n + 1] - t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef enum {
  ADJOINT,
  FORWARD,
  PLAIN
} Mode;

typedef struct {
  TS  ts, quadrature;
  Mat P, D[3], S[3];
  Vec lambda[2], mu;
} Run;

static PetscErrorCode Dense(PetscInt local, PetscInt rows, PetscInt columns, Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, local, PETSC_DECIDE, rows, columns, NULL, A));
  PetscCall(Assemble(*A, *A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunCreate(Case *c, Mode mode, Run *run)
{
  const PetscBool adaptive = (PetscBool)(strstr(c->options, "adapt") != NULL);

  PetscFunctionBeginUser;
  PetscCall(PetscArraycpy(c->problem.start.u, c->input + NP, N));
  PetscCall(PetscArraycpy(c->problem.start.v, c->input + NP + N, N));
  PetscCall(ProblemCreate(&c->problem, 0.2, 1, Format("%s %s", c->options, mode != ADJOINT ? "-ts_adapt_type none" : ""), &run->ts));
  PetscCall(TSSetApplicationContext(run->ts, c));
  if (adaptive) PetscCall(mode == ADJOINT ? TSSetPostStep(run->ts, Note) : TSSetPreStep(run->ts, Follow));
  if (adaptive && mode != ADJOINT) PetscCall(TSSetMaxSteps(run->ts, c->steps));
  if (c->events) PetscCall(TSSetEventHandler(run->ts, 1, (PetscInt[]){1}, (PetscBool[]){PETSC_FALSE}, Alarm, Halve, NULL));
  PetscCall(Dense(N, PETSC_DECIDE, INPUTS, &run->P));
  for (int k = 0; k < 3; k++) {
    PetscCall(k < 2 ? Dense(N, PETSC_DECIDE, 1, &run->D[k]) : Dense(PETSC_DECIDE, INPUTS, 1, &run->D[k]));
    PetscCall(MatDuplicate(k < 2 ? run->P : run->D[2], MAT_DO_NOT_COPY_VALUES, &run->S[k]));
    for (int i = 0; i < N && k < 2; i++) PetscCall(SetColumn(run->S[k], NP + k * N + i, N, (double[]){i == 0, i == 1, i == 2}));
  }
  PetscCall(MatCreateVecs(run->P, &run->mu, &run->lambda[0]));
  PetscCall(VecDuplicate(run->lambda[0], &run->lambda[1]));
  PetscCall(Write(run->lambda[0], N, (double[]){1, 2, 0}));
  PetscCall(Write(run->lambda[1], N, (double[]){0, 0, -(c->problem.order == 2)}));
  PetscCall(TSCreateQuadratureTS(run->ts, (PetscBool)(mode != ADJOINT), &run->quadrature));
  PetscCall(TSSetRHSFunction(run->quadrature, NULL, Integrand, c));
  PetscCall(TSSetRHSJacobian(run->quadrature, run->D[0], run->D[0], IntegrandByU, c));
  PetscCall(TSSetRHSJacobianP(run->quadrature, run->D[2], IntegrandByP, c));
  PetscCall(c->problem.order == 2 ? TSDSSISetI2JacobianP(run->ts, run->P, JacobianP2, c) : TSSetIJacobianP(run->ts, run->P, JacobianP, c));
  if (c->problem.order == 2) PetscCall(TSDSSISetCostIntegrand(run->ts, Integrand2, run->D[0], run->D[1], run->D[2], IntegrandGradients, c));
  if (mode == FORWARD) {
    PetscCall(TSForwardSetSensitivities(run->ts, INPUTS, run->S[0]));
    PetscCall(TSDSSISetVelocitySensitivities(run->ts, run->S[1]));
    PetscCall(TSForwardSetSensitivities(run->quadrature, INPUTS, run->S[2]));
  } else PetscCall(TSSetSaveTrajectory(run->ts));
  PetscCall(TSSetFromOptions(run->ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunDestroy(Run *run)
{
  PetscFunctionBeginUser;
  for (int k = 0; k < 3; k++) PetscCall(MatDestroy(&run->D[k]));
  for (int k = 0; k < 3; k++) PetscCall(MatDestroy(&run->S[k]));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&run->lambda[k]));
  PetscCall(VecDestroy(&run->mu));
  PetscCall(MatDestroy(&run->P));
  PetscCall(ProblemDestroy(&run->ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Per rank */
static PetscErrorCode ReadParameters(Vec mu, double gradient[])
{
  PetscMPIInt size;
  VecScatter  scatter;
  Vec         all;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  PetscCall(VecScatterCreateToAll(mu, &scatter, &all));
  PetscCall(VecScatterBegin(scatter, mu, all, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScatterEnd(scatter, mu, all, INSERT_VALUES, SCATTER_FORWARD));
  PetscCall(VecScale(all, 1.0 / size));
  PetscCall(Read(all, INPUTS, gradient));
  PetscCall(VecScatterDestroy(&scatter));
  PetscCall(VecDestroy(&all));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(Case *c, Mode mode, double *cost, double gradient[])
{
  Result    before, after;
  Run       run;
  Vec       Q;
  PetscBool recomputes;

  PetscFunctionBeginUser;
  PetscCall(RunCreate(c, mode, &run));
  PetscCall(TSSolve(run.ts, NULL));
  PetscCall(ProblemGetResult(&c->problem, run.ts, &before));
  if (mode == ADJOINT) {
    PetscCall(TSSetPostStep(run.ts, NULL));
    PetscCall(TSSetCostGradients(run.ts, 1, run.lambda, &run.mu));
    PetscCall(TSDSSISetVelocityCostGradients(run.ts, 1, run.lambda + 1));
    PetscCall(TSAdjointSolve(run.ts));
    PetscCall(ReadParameters(run.mu, gradient));
    for (int k = 0; k < 2; k++) PetscCall(Read(run.lambda[k], N, gradient + NP + k * N));
    PetscCall(ProblemGetResult(&c->problem, run.ts, &after));
    PetscCall(PetscOptionsHasName(NULL, NULL, "-ts_trajectory_solution_only", &recomputes));
    if (c->kind == LINEAR && !c->events && !c->steps && !recomputes && !strstr(c->options, "stiff")) ExpectEqual(after.setups, before.setups);
  } else if (mode == FORWARD) {
    PetscCall(MatGetColumnVector(run.S[2], run.mu, 0));
    for (int k = 0; k < 2; k++) PetscCall(MatMultTransposeAdd(run.S[k], run.lambda[k], run.mu, run.mu));
    PetscCall(ReadParameters(run.mu, gradient));
  }
  PetscCall(TSGetCostIntegral(run.ts, &Q));
  PetscCall(Read(Q, 1, cost));
  *cost += before.end.u[0] + 2 * before.end.u[1] - before.end.v[2];
  PetscCall(RunDestroy(&run));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void Draw(int index, Case *c)
{
  const char *const schemes[] = {"1", "2", "3 -ts_dssi_member elevated", "4", "5 -ts_dssi_nodes nonlinear", "4 -ts_dssi_nodes paper", "6", "8", "16", "24", "2 -ts_dssi_nodes stiff", "5 -ts_dssi_nodes stiff", "4 -ts_dssi_nodes stiff"};
  const char *const stores[] = {"basic", "memory", "memory -ts_trajectory_solution_only"}, *const loads[] = {"auto", "auto", "on", "off"};
  uint64_t  seed  = 31 * (uint64_t)index + 7;
  const int twist = (int)(4 * Uniform(&seed)), store = (int)((twist == 0 ? 2 : 3) * Uniform(&seed));

  *c = (Case){.problem = {.n = N, .order = 1 + index % 2, .residual = Residual, .data = c}, .kind = (Kind)(index / 2 % 4), .varied = -1, .events = (PetscBool)(twist == 0)};
  for (int i = 0; i < N; i++)
    for (int j = 0; j < N; j++) {
      c->M[i][j] = (i == j) + 0.2 * Uniform(&seed);
      c->C[i][j] = 0.2 * Uniform(&seed);
      c->K[i][j] = (i == j ? (i == 2 ? 30 : 2) : 0) + Uniform(&seed);
    }
  for (int k = 0; k < INPUTS; k++) c->input[k] = k < NP ? 0.8 + 0.4 * Uniform(&seed) : c->kind == DORMANT ? 0 : Uniform(&seed) - 0.5;
  /* A load that is not there still has a derivative */
  if (c->kind == DORMANT || (c->kind == LINEAR && Uniform(&seed) < 0.5)) c->input[3] = 0;
  (void)snprintf(c->options, sizeof(c->options), "-ts_dssi_s %s -ts_dssi_load_correction %s %s -ts_trajectory_type %s %s", schemes[index % 13], c->kind == DORMANT ? "off" : loads[(int)(4 * Uniform(&seed))],
                 twist == 1 ? "-ts_adapt_type basic -ts_rtol 1e-2 -ts_atol 1e-2" : "", stores[store], Uniform(&seed) < 0.25 ? "-ksp_type gmres -pc_type jacobi" : "");
}

static PetscErrorCode Check(int index)
{
  double adjoint[INPUTS] = {0}, forward[INPUTS] = {0}, input[INPUTS], direction[INPUTS], cost[2] = {0}, moved[2] = {0}, slope = 0, remainders[2];
  Case   c;

  PetscFunctionBeginUser;
  Draw(index, &c);
  PetscCall(Solve(&c, ADJOINT, &cost[0], adjoint));
  PetscCall(Solve(&c, FORWARD, &cost[1], forward));
  for (int k = 0; k < INPUTS; k++) {
    input[k]     = c.input[k];
    direction[k] = cos(3.0 * k + index);
    slope += direction[k] * adjoint[k];
  }
  /* Central differences, whose remainder is of order 2 in the slope */
  for (int level = 0; level < 2; level++) {
    const double size = level ? 1e-3 : 1e-2;

    for (int side = 0; side < 2; side++) {
      for (int k = 0; k < INPUTS; k++) c.input[k] = input[k] + (side ? -size : size) * direction[k];
      PetscCall(Solve(&c, PLAIN, &moved[side], NULL));
    }
    remainders[level] = fabs((moved[0] - moved[1]) / (2 * size) - slope);
  }
  PetscCall(Report(Format("%d, kind %d, events %d, %s: remainders %.1e %.1e, forward %.1e", index, (int)c.kind, (int)c.events, c.options, remainders[0], remainders[1], Distance(INPUTS, adjoint, forward))));
  ExpectBelow(remainders[1], remainders[0] / 80 + 1e-7);
  ExpectBelow(Distance(INPUTS, adjoint, forward), 1e-8);
  ExpectBelow(fabs(cost[0] - cost[1]), 1e-9);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Random(void)
{
  PetscInt first = 0, cases = 104;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-first", &first, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-cases", &cases, NULL));
  for (int i = (int)first; i < first + cases; i++) PetscCall(Check(i));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refusals(void)
{
  const char *const refusals[][2] = {{"-snes_mf_operator -ksp_type gmres", "whole Jacobian"}, {"-ts_exact_final_time interpolate -ts_dt 0.3", "matchstep"}, {"-snes_type ksponly", "use newtonls"}};

  PetscFunctionBeginUser;
  for (int i = 0; i < 3; i++) {
    PetscInt n;
    Case     c;
    Run      run;

    Draw(1, &c);
    c.events = PETSC_FALSE;
    PetscCall(PetscSNPrintf(c.options, sizeof(c.options), "-ts_trajectory_type memory %s", refusals[i][0]));
    PetscCall(RunCreate(&c, ADJOINT, &run));
    PetscCall(TSSolve(run.ts, NULL));
    /* The user still sees the sub-steps */
    PetscCall(TSGetStages(run.ts, &n, NULL));
    ExpectEqual(n, 4);
    PetscCall(TSSetCostGradients(run.ts, 1, run.lambda, &run.mu));
    ExpectError(TSAdjointSolve(run.ts), refusals[i][1]);
    PetscCall(RunDestroy(&run));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Random, Refusals)

/*TEST
  1 optimised:
  2: -first 104 -cases 4
TEST*/
