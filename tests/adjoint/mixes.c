static char help[] = "Seeded mixes of features. The adjoint and the tangent equal differences, and the integral its exact value; or the mix is refused by name.\n\
  -first I -cases N -verbose\n";

#include "../common/testing.h"

/* m u' or m u'' = -p0 k(t) K u - cubic u^3 + p1 sin(3 t), with K = tridiag(-1, 3, -1). The cost is the sum of u at the end, plus the integral of u . u. */
#define N     5
#define EVENT 0.47 /* u is halved then */

typedef enum {
  IMPLICIT,
  EXPLICIT,
  SPLIT,
  STOCK_FORCE,   /* TSComputeRHSFunctionLinear() */
  STOCK_CONSTANT /* that, TSComputeIFunctionLinear(), and both constant Jacobians */
} Form;

typedef enum {
  PLAIN,
  ADJOINT,
  TANGENT
} Mode;

typedef struct {
  int         order;
  Form        form;
  double      p[2], mass, cubic, jump; /* k is 1 before the jump, and 2 after it */
  PetscBool   events, restarts, repeats, linear, backward;
  char        options[512], trajectory[256];
  const char *refusals[3]; /* that the mix may meet */
} Mix;

/* By the classical Runge-Kutta method in small steps: u, v and the integral */
typedef struct {
  double t, y[2 * N + 1];
} Reference;

typedef struct {
  const Mix *mix;
  double     p[2];
  TS         ts;
  Vec        U, V, lambda, mu;
  Mat        K, J, G, Jp, D, S[2];
  Reference  reference;
  PetscBool  compares;
  double     error; /* the largest of u at the ends of the steps */
} Run;

static double Coefficient(const Mix *mix, double t)
{
  return t > mix->jump ? 2 : 1;
}

static void Rates(const Mix *mix, double k, double t, const double y[], double rates[])
{
  rates[2 * N] = 0;
  for (int i = 0; i < N; i++) {
    const double force = -mix->p[0] * k * (3 * y[i] - (i ? y[i - 1] : 0) - (i < N - 1 ? y[i + 1] : 0)) - mix->cubic * pow(y[i], 3) + mix->p[1] * sin(3 * t);

    rates[i]     = mix->order == 2 ? y[N + i] : force / mix->mass;
    rates[N + i] = mix->order == 2 ? force / mix->mass : 0;
    rates[2 * N] += y[i] * y[i];
  }
}

static void Advance(const Mix *mix, Reference *x, double end)
{
  while (x->t < end) {
    const double next = fmin(fmin(x->t + 1e-3, end), x->t < mix->jump ? mix->jump : end), h = next - x->t, nodes[] = {0, 0.5, 0.5, 1};
    double       rates[2 * N + 1] = {0}, sum[2 * N + 1] = {0}, y[2 * N + 1];

    for (int j = 0; j < 4; j++) {
      for (int i = 0; i <= 2 * N; i++) y[i] = x->y[i] + nodes[j] * h * rates[i];
      Rates(mix, Coefficient(mix, x->t + h / 2), x->t + nodes[j] * h, y, rates);
      for (int i = 0; i <= 2 * N; i++) sum[i] += (j % 3 ? 2 : 1) * h / 6 * rates[i];
    }
    for (int i = 0; i <= 2 * N; i++) x->y[i] += sum[i];
    x->t = next;
  }
}

static PetscErrorCode Force(TS ts, PetscReal t, Vec U, Vec F, void *ctx)
{
  const Run         *run = (const Run *)ctx;
  const PetscScalar *u;
  PetscScalar       *f;
  PetscInt           n;

  PetscFunctionBeginUser;
  PetscCall(MatMult(run->K, U, F));
  PetscCall(VecGetLocalSize(U, &n));
  PetscCall(VecGetArrayRead(U, &u));
  PetscCall(VecGetArray(F, &f));
  for (PetscInt i = 0; i < n; i++) f[i] = -run->p[0] * Coefficient(run->mix, t) * f[i] - run->mix->cubic * u[i] * u[i] * u[i] + run->p[1] * sin(3 * t);
  PetscCall(VecRestoreArray(F, &f));
  PetscCall(VecRestoreArrayRead(U, &u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ForceByU(TS ts, PetscReal t, Vec U, Mat J, Mat P, void *ctx)
{
  const Run         *run = (const Run *)ctx;
  const PetscScalar *u;
  PetscInt           first, end;

  PetscFunctionBeginUser;
  PetscCall(MatCopy(run->K, J, SAME_NONZERO_PATTERN));
  PetscCall(MatScale(J, -run->p[0] * Coefficient(run->mix, t)));
  PetscCall(VecGetOwnershipRange(U, &first, &end));
  PetscCall(VecGetArrayRead(U, &u));
  for (PetscInt i = first; i < end; i++) PetscCall(MatSetValue(J, i, i, -3 * run->mix->cubic * u[i - first] * u[i - first], ADD_VALUES));
  PetscCall(VecRestoreArrayRead(U, &u));
  PetscCall(Assemble(J, J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ForceByP(TS ts, PetscReal t, Vec U, Mat Jp, void *ctx)
{
  const Run *run = (const Run *)ctx;

  PetscFunctionBeginUser;
  for (PetscInt k = 0; k < 2; k++) {
    Vec column;

    PetscCall(MatDenseGetColumnVecWrite(Jp, k, &column));
    PetscCall(k ? VecSet(column, run->mix->form < STOCK_FORCE ? sin(3 * t) : 0) : MatMult(run->K, U, column));
    if (!k) PetscCall(VecScale(column, -Coefficient(run->mix, t)));
    PetscCall(MatDenseRestoreColumnVecWrite(Jp, k, &column));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Residual(TS ts, PetscReal t, Vec U, Vec A, Vec F, void *ctx)
{
  const Run *run = (const Run *)ctx;

  PetscFunctionBeginUser;
  PetscCall(run->mix->form == IMPLICIT ? Force(ts, t, U, F, ctx) : VecZeroEntries(F));
  PetscCall(VecAXPBY(F, run->mix->mass, -1, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(TS ts, PetscReal t, Vec U, Vec A, PetscReal shift, Mat J, Mat P, void *ctx)
{
  const Run *run = (const Run *)ctx;

  PetscFunctionBeginUser;
  PetscCall(run->mix->form == IMPLICIT ? ForceByU(ts, t, U, J, P, ctx) : MatZeroEntries(J));
  PetscCall(MatScale(J, -1));
  PetscCall(MatShift(J, shift * run->mix->mass));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ResidualByP(TS ts, PetscReal t, Vec U, Vec A, PetscReal shift, Mat Jp, void *ctx)
{
  PetscFunctionBeginUser;
  PetscCall(ForceByP(ts, t, U, Jp, ctx));
  PetscCall(MatScale(Jp, -1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Square(TS ts, PetscReal t, Vec U, Vec R, void *ctx)
{
  PetscScalar square;

  PetscFunctionBeginUser;
  PetscCall(VecTDot(U, U, &square));
  PetscCall(VecSet(R, square));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SquareByU(TS ts, PetscReal t, Vec U, Mat D, Mat P, void *ctx)
{
  Vec column;

  PetscFunctionBeginUser;
  PetscCall(MatDenseGetColumnVecWrite(D, 0, &column));
  PetscCall(VecAXPBY(column, 2, 0, U));
  PetscCall(MatDenseRestoreColumnVecWrite(D, 0, &column));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Compare(TS ts, PetscInt step, PetscReal t, Vec U, void *ctx)
{
  Run               *run = (Run *)ctx;
  const PetscScalar *u;
  PetscInt           first, end;

  PetscFunctionBeginUser;
  if (!run->compares || t < run->reference.t || (step >= 0 && t > 1 && strstr(run->mix->options, "interpolate"))) PetscFunctionReturn(PETSC_SUCCESS);
  Advance(run->mix, &run->reference, t);
  PetscCall(VecGetOwnershipRange(U, &first, &end));
  PetscCall(VecGetArrayRead(U, &u));
  for (PetscInt i = first; i < end; i++) run->error = fmax(run->error, PetscAbsScalar(u[i - first] - run->reference.y[i]));
  PetscCall(VecRestoreArrayRead(U, &u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Alarm(TS ts, PetscReal t, Vec U, DSSIEventValue value[], void *ctx)
{
  value[0] = t - EVENT;
  return PETSC_SUCCESS;
}

static PetscErrorCode Halve(TS ts, PetscInt n, PetscInt events[], PetscReal t, Vec U, PetscBool forward, void *ctx)
{
  Run *run = (Run *)ctx;

  PetscFunctionBeginUser;
  PetscCall(VecScale(forward ? U : run->lambda, 0.5));
  if (forward) PetscCall(MatScale(run->S[0], 0.5));
  if (!forward || !run->compares) PetscFunctionReturn(PETSC_SUCCESS);
  Advance(run->mix, &run->reference, t);
  for (int i = 0; i < N; i++) run->reference.y[i] /= 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SetCallbacks(Run *run)
{
  const Form form = run->mix->form;
  TS         ts   = run->ts;

  PetscFunctionBeginUser;
  if (form == IMPLICIT || form == SPLIT || form == STOCK_CONSTANT) {
    PetscCall(TSSetIFunction(ts, NULL, form == STOCK_CONSTANT ? TSComputeIFunctionLinear : Residual, run));
    PetscCall(TSSetIJacobian(ts, run->J, run->J, form == STOCK_CONSTANT ? TSComputeIJacobianConstant : Jacobian, run));
  }
  if (form == IMPLICIT) PetscFunctionReturn(TSSetIJacobianP(ts, run->Jp, ResidualByP, run));
  PetscCall(TSSetRHSFunction(ts, NULL, form >= STOCK_FORCE ? TSComputeRHSFunctionLinear : Force, run));
  PetscCall(TSSetRHSJacobian(ts, run->G, run->G, form == STOCK_CONSTANT ? TSComputeRHSJacobianConstant : ForceByU, run));
  PetscCall(TSSetRHSJacobianP(ts, run->Jp, ForceByP, run));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Dense(PetscInt rows, PetscInt columns, Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(MatCreateDense(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, rows, columns, NULL, A));
  PetscCall(Assemble(*A, *A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunCreate(const Mix *mix, Mode mode, const char options[], Run *run)
{
  PetscInt first, end;
  TS       quadrature;

  PetscFunctionBeginUser;
  *run = (Run){.mix = mix};
  PetscCall(PushOptions(mix->options, Format("%s %s", mode == ADJOINT ? mix->trajectory : "-ts_trajectory_type memory -ts_trajectory_solution_only 0", options)));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, N, N, 3, NULL, 2, NULL, &run->K));
  PetscCall(MatGetOwnershipRange(run->K, &first, &end));
  for (PetscInt i = first; i < end; i++) PetscCall(MatSetValues(run->K, 1, &i, 3, (PetscInt[]){i - 1, i, i + 1 < N ? i + 1 : -1}, (PetscScalar[]){-1, 3, -1}, INSERT_VALUES));
  PetscCall(Assemble(run->K, run->K));
  PetscCall(MatDuplicate(run->K, MAT_DO_NOT_COPY_VALUES, &run->J));
  PetscCall(MatShift(run->J, mix->mass));
  PetscCall(MatDuplicate(run->K, MAT_COPY_VALUES, &run->G));
  PetscCall(Dense(N, 2, &run->Jp));
  PetscCall(Dense(N, 1, &run->D));
  PetscCall(Dense(N, 2, &run->S[0]));
  PetscCall(Dense(2, 1, &run->S[1]));
  PetscCall(MatCreateVecs(run->K, &run->U, &run->V));
  PetscCall(MatCreateVecs(run->Jp, &run->mu, &run->lambda));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &run->ts));
  PetscCall(SetCallbacks(run));
  if (mix->linear) PetscCall(TSSetProblemType(run->ts, TS_LINEAR));
  PetscCall(TSCreateQuadratureTS(run->ts, (PetscBool)(mode != ADJOINT || !mix->backward), &quadrature));
  PetscCall(TSSetRHSFunction(quadrature, NULL, Square, NULL));
  PetscCall(TSSetRHSJacobian(quadrature, run->D, run->D, SquareByU, NULL));
  if (mode == TANGENT) {
    PetscCall(TSForwardSetSensitivities(run->ts, 2, run->S[0]));
    PetscCall(TSForwardSetSensitivities(quadrature, 2, run->S[1]));
  } else PetscCall(TSSetSaveTrajectory(run->ts)); /* so that plain runs are solved as tightly */
  if (mix->events) PetscCall(TSSetEventHandler(run->ts, 1, (PetscInt[]){1}, (PetscBool[]){PETSC_FALSE}, Alarm, Halve, run));
  PetscCall(TSMonitorSet(run->ts, Compare, run, NULL));
  PetscCall(TestFinish(run->ts, run->U, mix->order == 2 ? run->V : NULL, 0.1, 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunDestroy(Run *run)
{
  Mat *const matrices[] = {&run->K, &run->J, &run->G, &run->Jp, &run->D, &run->S[0], &run->S[1]};
  Vec *const vectors[]  = {&run->U, &run->V, &run->lambda, &run->mu};

  PetscFunctionBeginUser;
  PetscCall(TestDestroy(&run->ts));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(matrices); i++) PetscCall(MatDestroy(matrices[i]));
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(vectors); i++) PetscCall(VecDestroy(vectors[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The parameters move along a direction in which both matter */
#define DIRECTION(k) ((k) ? -0.7 : 1.0)

typedef struct {
  double cost, integral, slope;
} Outcome;

static PetscErrorCode Start(Run *run, double move)
{
  PetscReal dt;
  Vec       integral;

  PetscFunctionBeginUser;
  for (int k = 0; k < 2; k++) run->p[k] = run->mix->p[k] + (k && run->mix->form >= STOCK_FORCE ? 0 : move * DIRECTION(k));
  run->reference = (Reference){0};
  for (PetscInt i = 0; i < N; i++) PetscCall(VecSetValue(run->U, i, run->reference.y[i] = 0.5 + 0.4 * cos(2.0 * (double)i), INSERT_VALUES));
  PetscCall(VecAssemblyBegin(run->U));
  PetscCall(VecAssemblyEnd(run->U));
  PetscCall(VecZeroEntries(run->V));
  if (run->mix->form == STOCK_CONSTANT) PetscCall(ForceByU(run->ts, 0, run->U, run->G, run->G, run));
  for (int k = 0; k < 2; k++) PetscCall(MatZeroEntries(run->S[k]));
  PetscCall(TSGetCostIntegral(run->ts, &integral));
  PetscCall(VecZeroEntries(integral));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-step", &dt, NULL));
  PetscCall(TSSetTimeStep(run->ts, dt));
  PetscCall(TSSetTime(run->ts, 0));
  PetscCall(TSSetStepNumber(run->ts, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The adjoint goes back to the given step. */
static PetscErrorCode Solve(Run *run, Mode mode, PetscInt first, Outcome *outcome)
{
  PetscScalar sum, integral;
  PetscInt    steps, low, high;
  Vec         X;

  PetscFunctionBeginUser;
  PetscCall(TSSolve(run->ts, NULL));
  PetscCall(VecSum(run->U, &sum));
  run->compares = PETSC_FALSE;
  PetscCall(VecSet(run->lambda, 1));
  PetscCall(VecZeroEntries(run->mu));
  if (mode == ADJOINT) {
    PetscCall(TSGetStepNumber(run->ts, &steps));
    PetscCall(TSSetCostGradients(run->ts, 1, &run->lambda, &run->mu));
    PetscCall(TSAdjointSetSteps(run->ts, steps - first));
    PetscCall(TSAdjointSolve(run->ts));
  } else if (mode == TANGENT) {
    PetscCall(MatGetColumnVector(run->S[1], run->mu, 0));
    PetscCall(MatMultTransposeAdd(run->S[0], run->lambda, run->mu, run->mu));
  }
  PetscCall(TSGetCostIntegral(run->ts, &X));
  PetscCall(VecSum(X, &integral));
  *outcome = (Outcome){PetscRealPart(sum + integral), PetscRealPart(integral), 0};
  PetscCall(VecGetOwnershipRange(run->mu, &low, &high));
  for (PetscInt k = low; k < high; k++) {
    PetscCall(VecGetValues(run->mu, 1, &k, &sum));
    outcome->slope += DIRECTION(k) * PetscRealPart(sum);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &outcome->slope, 1, MPI_DOUBLE, MPI_SUM, PETSC_COMM_WORLD));
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define RESTART_STEP 3

/* From the start, or from the checkpoint. A refusal leaves a cost of NaN. */
static PetscErrorCode Evaluate(const Mix *mix, Mode mode, double move, const char options[], Outcome *outcome)
{
  const PetscBool restarts      = (PetscBool)(strstr(options, "restart") != NULL);
  char            message[1024] = "";
  PetscErrorCode  ierr          = PETSC_SUCCESS;
  Run             run;

  PetscFunctionBeginUser;
  PetscCall(RunCreate(mix, mode, options, &run));
  PetscCall(PetscPushErrorHandler(KeepMessage, message));
  /* A frozen Jacobian must be thawed for other parameters, but not for the same */
  for (int i = mix->repeats && mode != PLAIN && !options[0]; i >= 0 && !ierr; i--) {
    PetscCall(Start(&run, move + (strstr(mix->options, "-2") ? 0 : 0.3 * i)));
    ierr = Solve(&run, mode, restarts ? RESTART_STEP : 0, outcome);
  }
  PetscCall(PetscPopErrorHandler());
  PetscCall(RunDestroy(&run));
  if (!ierr) PetscFunctionReturn(PETSC_SUCCESS);
  UnwindStack();
  outcome->cost = NAN;
  for (int i = 0; i < 3 && mode != PLAIN; i++)
    if (mix->refusals[i] && strstr(message, mix->refusals[i])) PetscFunctionReturn(PETSC_SUCCESS);
  SETERRQ(PETSC_COMM_WORLD, PETSC_ERR_PLIB, "Mode %d: %s", (int)mode, message);
}

static PetscErrorCode Differentiate(const Mix *mix, const char options[], double *slope)
{
  Outcome sides[2] = {{0}};

  PetscFunctionBeginUser;
  for (int k = 0; k < 2; k++) PetscCall(Evaluate(mix, PLAIN, k ? -3e-4 : 3e-4, options, &sides[k]));
  *slope = (sides[0].cost - sides[1].cost) / 6e-4;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static const char *Pick(uint64_t *seed, const char *const choices[])
{
  int n = 0;

  while (choices[n]) n++;
  return choices[(int)(Uniform(seed) * n)];
}

#define PICK(seed, ...) Pick(seed, (const char *const[]){__VA_ARGS__, NULL})

static void Draw(int index, Mix *mix)
{
  uint64_t    seed = 977 * (uint64_t)index + 13;
  const char *scheme, *end, *step, *ksp, *reuse, *loads, *store;
  PetscBool   constant, even;

  (void)Uniform(&seed);
  *mix          = (Mix){.order = 1 + index % 2, .form = (Form)(index / 2 % 5)};
  mix->p[0]     = 0.5 + Uniform(&seed);
  mix->p[1]     = mix->form >= STOCK_FORCE || Uniform(&seed) < 0.3 ? 0 : 1;
  mix->mass     = mix->form == EXPLICIT || mix->form == STOCK_FORCE ? 1 : 1.5;
  mix->cubic    = mix->form < STOCK_FORCE && Uniform(&seed) < 0.4;
  mix->jump     = mix->form != STOCK_CONSTANT && Uniform(&seed) < 0.3 ? 0.52 + 0.3 * Uniform(&seed) : 9;
  mix->events   = (PetscBool)(Uniform(&seed) < 0.2);
  mix->restarts = (PetscBool)(Uniform(&seed) < 0.25 && PetscDefined(HAVE_HDF5));
  mix->repeats  = (PetscBool)(Uniform(&seed) < 0.3);
  mix->backward = (PetscBool)(Uniform(&seed) < 0.5);
  mix->linear   = (PetscBool)(mix->cubic == 0 && Uniform(&seed) < 0.4);
  scheme = PICK(&seed, "1", "2", "3", "4", "4 -ts_dssi_rho 0", "5", "6 -ts_dssi_rho 0.9", "8", "16", "24", "3 -ts_dssi_nodes nonlinear", "5 -ts_dssi_nodes nonlinear", "4 -ts_dssi_nodes paper", "3 -ts_dssi_nodes uniform", "2 -ts_dssi_member elevated",
                "2 -ts_dssi_nodes stiff", "4 -ts_dssi_nodes stiff -ts_dssi_rho 0", "5 -ts_dssi_nodes stiff", "6 -ts_dssi_nodes stiff");
  end    = PICK(&seed, "matchstep", "matchstep", "stepover", "interpolate");
  step   = PICK(&seed, "0.125", "0.1", "0.13");
  even   = (PetscBool)(strcmp(step, "0.13") != 0 && !mix->events);
  constant = (PetscBool)(mix->cubic == 0 && mix->jump > 1 && !strcmp(step, "0.125") && !mix->events && mix->form < STOCK_FORCE);
  ksp      = PICK(&seed, "-ksp_type preonly -pc_type redundant", "-ksp_type gmres -pc_type jacobi", "-ksp_type cg -pc_type jacobi -ksp_rtol 1e-11 -ksp_atol 1e-12", "-ksp_type bicg -pc_type none");
  reuse    = PICK(&seed, "", "", "-ts_dssi_reuse step", "-ts_dssi_reuse none", "-snes_lag_jacobian 2", "-snes_lag_preconditioner 3", "-snes_lag_jacobian -2");
  /* A lag leaves the solves to the SNES. One solve with a stale matrix, or one that the residual refills, is the user's own choice. */
  if (strstr(reuse, "lag") && !constant && (mix->linear || mix->form >= STOCK_FORCE || strstr(reuse, "-2"))) reuse = "";
  loads = PICK(&seed, "auto", "auto", "auto", "on", "off");
  /* On a nonlinear problem, or under a lag, auto pauses for the smallest load but not for none. So the cost has no derivative there. */
  if (mix->p[1] == 0 && mix->form < STOCK_FORCE && !strcmp(loads, "auto") && (mix->cubic > 0 || mix->jump < 1 || strstr(reuse, "lag"))) loads = "on";
  store = PICK(&seed, "basic", "basic", "memory", "memory -ts_trajectory_solution_only", "memory -ts_trajectory_stride 3", "memory -ts_trajectory_stride 4 -ts_trajectory_save_stack 0", "memory -ts_trajectory_solution_only -ts_trajectory_stride 3",
               "memory -ts_trajectory_solution_only -ts_trajectory_stride 4 -ts_trajectory_save_stack 0");
  (void)snprintf(mix->options, sizeof(mix->options), "-ts_dssi_s %s -ts_exact_final_time %s -step %s %s %s %s -ts_dssi_load_correction %s", scheme, end, step, ksp, reuse, strstr(reuse, "lag") ? "-ksp_rtol 1e-11" : "", loads);
  (void)snprintf(mix->trajectory, sizeof(mix->trajectory), "-ts_trajectory_solution_only 0 -ts_trajectory_type %s", store);
  if (!even && !strcmp(end, "interpolate")) mix->refusals[0] = "interpolated final time";
  if (strstr(store, "stride") && (mix->events || mix->restarts || (!strcmp(step, "0.1") && !strcmp(end, "stepover")))) mix->refusals[1] = "-ts_trajectory_type basic";
  /* With any stepper, an older PETSc cannot run again on a stack that has grown, nor on the files of a stride. */
  if (PETSC_VERSION_LT(3, 26, 0) && strstr(store, "memory") && (mix->events || !strcmp(end, "stepover") || strstr(store, "stride"))) mix->repeats = PETSC_FALSE;
  if (strstr(store, "solution_only") || strstr(store, "stride")) mix->refusals[2] = mix->events || mix->restarts ? "-ts_trajectory_solution_only 0" : NULL;
}

/* The integral is as accurate as u, whose error the ends of the steps show */
static PetscErrorCode CheckIntegral(const Mix *mix, Outcome *plain)
{
  Run run;

  PetscFunctionBeginUser;
  PetscCall(RunCreate(mix, PLAIN, "", &run));
  PetscCall(Start(&run, 0));
  run.compares = PETSC_TRUE;
  PetscCall(Solve(&run, PLAIN, 0, plain));
  PetscCall(RunDestroy(&run));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &run.error, 1, MPI_DOUBLE, MPI_MAX, PETSC_COMM_WORLD));
  ExpectBelow(fabs(plain->integral - run.reference.y[2 * N]), 10 * N * run.error + 1e-9);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckRun(const Mix *mix, Mode mode, const char options[], double cost, double slope, int *refused)
{
  Outcome outcome = {0};

  PetscFunctionBeginUser;
  PetscCall(Evaluate(mix, mode, 0, options, &outcome));
  *refused += isnan(outcome.cost) != 0;
  if (isnan(outcome.cost)) PetscFunctionReturn(PETSC_SUCCESS);
  Expect(fabs(outcome.slope - slope) <= 2e-6 * (1 + fabs(slope)), "Mode %d %s: a slope of %.9g for %.9g", (int)mode, options, outcome.slope, slope);
  Expect(isnan(cost) || fabs(outcome.cost - cost) <= 5e-9 * (1 + fabs(cost)), "Mode %d %s: a cost of %.12g for %.12g", (int)mode, options, outcome.cost, cost);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Check(int index, int *refused)
{
  const char restart[] = "-ts_dssi_restart mix.h5";
  Outcome    plain     = {0}, part;
  double     slope     = 0;
  Mix        mix;

  PetscFunctionBeginUser;
  Draw(index, &mix);
  PetscCall(Report(Format("%d: order %d, form %d, load %g, cubic %g, jump %.3g, events %d, restarts %d, repeats %d, linear %d, %s %s", index, mix.order, (int)mix.form, mix.p[1], mix.cubic, mix.jump, (int)mix.events, (int)mix.restarts,
                          (int)mix.repeats, (int)mix.linear, mix.options, mix.trajectory)));
  PetscCall(CheckIntegral(&mix, &plain));
  PetscCall(Differentiate(&mix, "", &slope));
  PetscCall(CheckRun(&mix, ADJOINT, "", plain.cost, slope, refused));
  PetscCall(CheckRun(&mix, TANGENT, "", plain.cost, slope, refused));
  if (!mix.restarts) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Evaluate(&mix, TANGENT, 0, "-ts_dssi_checkpoint mix.h5 -ts_max_steps " PetscStringize(RESTART_STEP), &part));
  PetscCall(CheckRun(&mix, TANGENT, restart, plain.cost, slope, refused));
  /* The adjoint ends at the restart. New parameters there make the stiff nodes start afresh, so differences would be of another scheme. */
  if (strstr(mix.options, "stiff")) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Differentiate(&mix, restart, &slope));
  PetscCall(CheckRun(&mix, ADJOINT, restart, mix.backward ? (double)NAN : plain.cost, slope, refused));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Mixes(void)
{
  PetscInt first = 0, cases = 200;
  int      refused = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-first", &first, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-cases", &cases, NULL));
  for (int i = (int)first; i < first + cases; i++) PetscCall(Check(i, &refused));
  PetscCall(Report(Format("%d mixes; %d of their gradients were refused", (int)cases, refused)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Mixes)

/*TEST
  1 optimised:
  2: -first 200 -cases 10
TEST*/
