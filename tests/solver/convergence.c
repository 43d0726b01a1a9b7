static char help[] = "On random nonlinear systems, in any units and with any solver, the solver's error is at most half the time error in every field.\n\
  -seeds N  the number of systems\n\n";

#include "../common/problems.h"

#define N     6 /* two fields of three unknowns */
#define STEPS 20

enum {
  SPRING   = 1, /* a stiff one that turns */
  FRICTION = 2,
  CONTACT  = 4,
  PENALTY  = 8,
  FIXED    = 16
};

typedef struct {
  int    features;
  double scaled; /* the power to which the scales are taken */
  double row[N], column[2], coupling[N][N], cubic[N], load[N], stiffness, wall;
} System;

static void Residual(const Problem *problem, double t, const Number U[], const Number V[], const Number A[], Number f[])
{
  const System *sys = (const System *)problem->data;
  Number        u[N], v[N];

  for (int i = 0; i < N; i++) {
    const double unit = pow(sys->column[i / 3], sys->scaled);

    u[i] = U[i] / unit;
    v[i] = V[i] / unit;
    f[i] = (problem->order == 2 ? A[i] : V[i]) / unit;
  }
  for (int i = 0; i < N; i++) {
    f[i] += sys->cubic[i] * u[i] * u[i] * u[i] - sys->load[i] * cos(2 * t + i);
    for (int j = 0; j < N; j++) f[i] += sys->coupling[i][j] * u[j];
  }
  for (int i = 0; i < 2 && sys->features & SPRING; i++) f[i] += sys->stiffness * (1 - 1 / csqrt(u[0] * u[0] + u[1] * u[1])) * u[i];
  if (sys->features & FRICTION) f[3] += 0.5 * ctanh(30 * v[3]);
  if (sys->features & CONTACT && creal(u[4]) < sys->wall) f[4] += 300 * (u[4] - sys->wall);
  if (sys->features & PENALTY) f[5] = (1e-12 * f[5] + u[5] - 0.5 * cos(t)) * pow(1e12, sys->scaled);
  /* A residual of 0 and a diagonal of 1 */
  if (sys->features & FIXED) f[2] = CMPLX(0, cimag(u[2]));
  for (int i = 0; i < N; i++) f[i] *= pow(sys->row[i], sys->scaled);
}

static Problem Draw(uint64_t seed, System *sys)
{
  Problem problem = {.n = N, .order = 1 + (int)(seed % 2), .residual = Residual, .data = sys};

  seed           = 1000003 * seed + 17;
  *sys           = (System){.stiffness = LogUniform(&seed, 1e2, 1e5)};
  sys->features  = (int)(32 * Uniform(&seed));
  sys->column[0] = LogUniform(&seed, 1e-9, 1e12);
  sys->column[1] = LogUniform(&seed, 1e-9, 1e12);
  for (int i = 0; i < N; i++) {
    sys->row[i]        = LogUniform(&seed, 1e-9, 1e12);
    sys->cubic[i]      = LogUniform(&seed, 0.1, 10);
    sys->load[i]       = 2 * Uniform(&seed);
    problem.start.u[i] = 0.3 + 0.5 * Uniform(&seed);
    problem.start.v[i] = Uniform(&seed) - 0.5;
    for (int j = 0; j < N; j++) sys->coupling[i][j] = (i == j ? 3 : 0) + Uniform(&seed) - 0.5;
  }
  sys->wall          = 0.2 * Uniform(&seed);
  problem.start.u[0] = problem.start.v[1] = 1;
  problem.start.u[1] = problem.start.v[0] = problem.start.v[5] = 0;
  problem.start.u[5]                                           = 0.5;
  if (sys->features & FIXED) problem.start.v[2] = 1e-12;
  return problem;
}

typedef struct {
  double   u[STEPS][N];
  PetscInt setups;
  int      failed;
} Path;

/* The displacements in the system's own units, after each of STEPS times that many steps */
static PetscErrorCode Follow(Problem problem, double scaled, double dt, int every, const char options[], Path *path)
{
  System           *sys = (System *)problem.data;
  Result            result;
  TS                ts;
  TSConvergedReason reason = TS_CONVERGED_ITERATING;

  PetscFunctionBeginUser;
  sys->scaled = scaled;
  for (int i = 0; i < N; i++) {
    problem.start.u[i] *= pow(sys->column[i / 3], scaled);
    problem.start.v[i] *= pow(sys->column[i / 3], scaled);
  }
  PetscCall(ProblemCreate(&problem, dt / every, 1e9, options, &ts));
  PetscCall(TSSetErrorIfStepFails(ts, PETSC_FALSE));
  for (int n = 0; n < STEPS; n++) {
    for (int k = 0; k < every && reason >= 0; k++) {
      PetscCall(TSStep(ts));
      PetscCall(TSGetConvergedReason(ts, &reason));
    }
    PetscCall(ProblemGetResult(&problem, ts, &result));
    for (int i = 0; i < N; i++) path->u[n][i] = result.end.u[i] / pow(sys->column[i / 3], scaled);
  }
  path->failed = reason < 0;
  path->setups = result.setups;
  PetscCall(ProblemDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static double FieldDistance(int field, const Path *a, const Path *b)
{
  double distance = 0;

  for (int n = 0; n < STEPS; n++) distance = fmax(distance, Distance(3, a->u[n] + 3 * field, b->u[n] + 3 * field));
  return distance;
}

static const char *const krylov[] = {"-ksp_type gmres -pc_type jacobi", "-ksp_type gmres -pc_type jacobi -ksp_pc_side right", "-ksp_type gmres -pc_type bjacobi -sub_pc_factor_zeropivot 0 -ksp_norm_type unpreconditioned",
                                     "-ksp_type bcgs -pc_type sor", "-ksp_type fgmres -pc_type bjacobi -sub_pc_factor_zeropivot 0"};

static PetscErrorCode CheckSystem(int seed, double *worst)
{
  const char *const schemes[] = {"-ts_dssi_s 4", "-ts_dssi_s 2", "-ts_dssi_s 6 -ts_dssi_rho 0", "-ts_dssi_s 5 -ts_dssi_nodes stiff", "-ts_dssi_s 3", "-ts_dssi_s 8", "-ts_dssi_s 4 -ts_dssi_nodes stiff -ts_dssi_rho 0.3"};
  const char *const scheme = schemes[seed % 7], *const solvers[] = {"-ts_dssi_reuse none", "", krylov[seed % 5], "-ts_dssi_reuse step"};
  const double  dt = (double[]){0.05, 0.02, 0.004}[seed % 3];
  System        sys;
  const Problem problem = Draw((uint64_t)seed, &sys);
  Path          tight, exact, path, full;

  PetscFunctionBeginUser;
  /* PETSc's own Newton, until its updates are rounding errors */
  for (int k = 0; k < 2; k++) PetscCall(Follow(problem, 0, dt, k ? 4 : 1, Format("%s -ts_dssi_reuse none -snes_rtol 0 -snes_stol 1e-13 -snes_max_it 200", scheme), k ? &exact : &tight));
  for (int i = 0; i < 4; i++) {
    PetscCall(Follow(problem, 1, dt, 1, Format("%s %s", scheme, solvers[i]), &path));
    /* Scales that span more digits than a number has can defeat a Krylov method. It must say so then, and cope with a quarter of them. */
    if (i == 2 && path.failed) PetscCall(Follow(problem, 0.25, dt, 1, Format("%s %s", scheme, solvers[i]), &path));
    Expect(!path.failed && !tight.failed && !exact.failed, "seed %d: %s %s fails", seed, scheme, solvers[i]);
    if (!i) full = path;
    if (i == 1) Expect(path.setups <= 1.1 * (double)full.setups, "seed %d: %d Jacobians against %d", seed, (int)path.setups, (int)full.setups);
    for (int field = 0; field < 2; field++) {
      /* Beneath 3e-10 lie the rounding errors of the shortest steps */
      const double share = FieldDistance(field, &path, &tight) / (FieldDistance(field, &tight, &exact) + 3e-9);

      if (share > 0.06) PetscCall(Report(Format("seed %d, order %d, features %d, dt %g, %s %s, field %d: share %.2g of %.1e", seed, problem.order, sys.features, dt, scheme, solvers[i], field, share, FieldDistance(field, &tight, &exact))));
      *worst = fmax(*worst, share);
    }
    if (sys.features & FIXED) ExpectBelow(fabs(path.u[STEPS - 1][2] - problem.start.u[2]), 1e-11);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RandomSystems(void)
{
  PetscInt seeds = 20, first = 0;
  double   worst = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-seeds", &seeds, NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-first", &first, NULL));
  for (int seed = (int)first; seed < first + seeds; seed++) PetscCall(CheckSystem(seed, &worst));
  PetscCall(Report(Format("the largest share of the time error is %.2g", worst)));
  ExpectBelow(worst, 0.5);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A mass spins on a spring of stiffness p[0]; p[1] multiplies its equation */
static void SpinningResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  for (int i = 0; i < 2; i++) f[i] = problem->p[1] * (a[i] + problem->p[0] * (1 - 1 / csqrt(u[0] * u[0] + u[1] * u[1])) * u[i]);
}

/* Where the Jacobian turns faster than it can be kept */
static PetscErrorCode Spinning(void)
{
  PetscFunctionBeginUser;
  for (int i = 0; i < 5; i++) {
    const double dt      = (double[]){0.2, 0.05, 0.05, 0.1, 0.1}[i];
    Problem      problem = {.n = 2, .order = 2, .residual = SpinningResidual, .start = {.u = {1, 0}, .v = {0, 1}}, .p = {(double[]){1e4, 1e7, 1e4, 1e5, 1e3}[i], 1}};
    Result       exact, full, kept;

    PetscCall(ProblemSolve(&problem, dt / 4, 10, "-ts_dssi_reuse none", &exact));
    PetscCall(ProblemSolve(&problem, dt, 10, "-ts_dssi_reuse none -snes_rtol 1e-12", &full));
    problem.p[1] = 1e6;
    PetscCall(ProblemSolve(&problem, dt, 10, "", &kept));
    PetscCall(Report(Format("spinning %d: %.2g of the time error", i, Distance(2, kept.end.u, full.end.u) / Distance(2, full.end.u, exact.end.u))));
    ExpectBelow(Distance(2, kept.end.u, full.end.u), 0.5 * Distance(2, full.end.u, exact.end.u));
    ExpectBelow(kept.setups, 1.1 * (double)full.setups);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void MixedUnitsResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  f[0] = v[0] + 1e-3 * u[0];
  f[1] = 1e9 * v[1] + 50e18 * u[1] * u[1];
}

static PetscErrorCode MixedUnits(void)
{
  Problem problem = {.n = 2, .order = 1, .residual = MixedUnitsResidual, .start = {.u = {1e9, 1e-9}}};
  Result  result;

  PetscFunctionBeginUser;
  PetscCall(ProblemSolve(&problem, 0.01, 1, "", &result));
  ExpectBelow(fabs(51e9 * result.end.u[1] - 1), 1e-3);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Duffing's, with a force that is good to ten digits only, as after an inner iteration */
static void NoisyResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  const double force = creal(u[0]);
  uint64_t     bits;

  memcpy(&bits, &force, sizeof(bits));
  (void)Uniform(&bits);
  DuffingResidual(problem, t, u, v, a, f);
  f[0] += 1e-10 * Uniform(&bits);
}

static PetscErrorCode Noise(void)
{
  Problem problem = Duffing();
  Result  result;

  PetscFunctionBeginUser;
  problem.residual = NoisyResidual;
  PetscCall(ProblemSolve(&problem, 0.02, 2, "-ts_dssi_s 8", &result));
  ExpectBelow(StateDistance(&problem, result.end, DuffingExact(&problem, 2)), 1e-7);
  ExpectBelow(result.setups, result.steps);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A hyperelastic rod under the load p[0]. Its stretch, 1 + du/dx, keeps few digits of a small strain; with p[1] the material is linearised, and keeps all. */
static void RodResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  for (int i = 0; i < problem->n; i++) f[i] = a[i] - problem->p[0] * pow(sin(3 * t), 2);
  for (int i = 0; i < problem->n; i++) {
    const Number strain = 8 * (u[i] - (i ? u[i - 1] : 0)), stress = problem->p[1] ? 2000 * strain : 1000 * (1 + strain - 1 / (1 + strain));

    f[i] += stress;
    if (i) f[i - 1] -= stress;
  }
}

static PetscErrorCode SmallStrain(void)
{
  PetscFunctionBeginUser;
  for (int digits = 2; digits <= 6; digits++) {
    Problem problem = {.n = 8, .order = 2, .residual = RodResidual, .p = {pow(10, -digits), 1}};
    Result  linear, result;

    PetscCall(ProblemSolve(&problem, 0.02, 0.4, "", &linear));
    problem.p[1] = 0;
    PetscCall(ProblemSolve(&problem, 0.02, 0.4, "", &result));
    ExpectBelow(fabs(result.end.u[7] / linear.end.u[7] - 1), 1e-3);
    ExpectBelow(result.solves, 250);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A half-wave rectifier: the voltages behind the diode, which is algebraic, and across the capacitor */
static void RectifierResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  const Number current = (u[0] - u[1]) / 100;

  f[0] = current - 1e-14 * (cexp((10 * sin(1000 * PETSC_PI * t) - u[0]) / 0.027) - 1);
  f[1] = 1e-5 * v[1] + u[1] / 1000 - current;
}

static PetscErrorCode Rectifier(void)
{
  Problem problem = {.n = 2, .order = 1, .residual = RectifierResidual};
  Result  exact, result;

  PetscFunctionBeginUser;
  PetscCall(ProblemSolve(&problem, 1e-6, 4e-3, "-ts_type bdf -ts_adapt_type none -snes_atol 1e-14", &exact));
  PetscCall(ProblemSolve(&problem, 1e-6, 4e-3, "-ts_dssi_nodes stiff -ts_dssi_rho 0 -ts_adapt_type basic -ts_rtol 1e-3 -ts_atol 1e-3", &result));
  PetscCall(Report(Format("rectifier: %d solves, off by %.1e", (int)result.solves, fabs(result.end.u[1] - exact.end.u[1]))));
  ExpectBelow(fabs(result.end.u[1] - exact.end.u[1]), 1e-3);
  ExpectBelow(result.solves, 3800);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TinySteps(void)
{
  Problem problem = Duffing();
  Result  result;

  PetscFunctionBeginUser;
  for (int digits = 4; digits <= 16; digits += 4)
    for (int i = 0; i < 2; i++) {
      const double dt = pow(10, -digits);

      PetscCall(ProblemSolve(&problem, dt, 10 * dt, i ? krylov[0] : "", &result));
      ExpectEqual(result.steps, 10);
      ExpectBelow(result.solves, 3 * 40);
      ExpectBelow(fabs(result.end.v[0] / problem.exact(&problem, 10 * dt).v[0] - 1), 1e-10);
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(RandomSystems, Spinning, MixedUnits, Noise, SmallStrain, Rectifier, TinySteps)

/*TEST
  1 optimised: -seeds 105
  1 debug: -seeds 20
  2 optimised: -first 105 -seeds 35
TEST*/
