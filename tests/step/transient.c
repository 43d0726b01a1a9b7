static char help[] = "Transient variables, against TSBDF and exact solutions: melting, infiltration and a reaction in logarithms.\n";

#include <petscdmda.h>
#include "../common/problems.h"

#define STIFF "-ts_dssi_nodes stiff -ts_dssi_rho 0 "

/* C(u)' + div q = 0 on the unit interval, with a given flux into its left end and none out of its right. So C grows by that flux. */
typedef struct {
  Number (*content)(Number u);
  Number (*flux)(Number left, Number right, double dx);
  double start, inflow, T;
} Column;

/* Ice at -1 degree; the latent heat is taken up within about 0.02 degrees */
static Number Enthalpy(Number u)
{
  return u + 2.5 * ctanh(u / 0.02);
}

static Number Conduction(Number left, Number right, double dx)
{
  return (left - right) / dx;
}

/* Gardner's soil, with gravity to the right */
static Number WaterContent(Number head)
{
  return 0.05 + 0.3 * cexp(4 * head);
}

static Number Darcy(Number left, Number right, double dx)
{
  return (cexp(4 * left) + cexp(4 * right)) / 2 * ((left - right) / dx + 1);
}

static const Column melting = {Enthalpy, Conduction, -1, 10, 0.4}, infiltration = {WaterContent, Darcy, -1, 0.5, 0.1};

#define STEP 0x1p-100 /* of the complex steps that give the derivatives */

static PetscErrorCode Content(TS ts, Vec U, Vec C, void *ctx)
{
  const PetscScalar *u;
  PetscScalar       *c;
  PetscInt           n;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(U, &n));
  PetscCall(VecGetArrayRead(U, &u));
  PetscCall(VecGetArrayWrite(C, &c));
  for (PetscInt i = 0; i < n; i++) c[i] = creal(((const Column *)ctx)->content(PetscRealPart(u[i])));
  PetscCall(VecRestoreArrayWrite(C, &c));
  PetscCall(VecRestoreArrayRead(U, &u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The divergence in cell i, with unknown j moved along the imaginary axis */
static Number Outflow(const Column *column, const DMDALocalInfo *grid, const PetscScalar u[], PetscInt i, PetscInt j)
{
  const double dx = 1.0 / (double)grid->mx;
  Number       x[3];

  for (PetscInt k = -1; k <= 1; k++) x[k + 1] = i + k >= 0 && i + k < grid->mx ? CMPLX(PetscRealPart(u[i + k]), i + k == j ? STEP : 0) : 0;
  return ((i + 1 < grid->mx ? column->flux(x[1], x[2], dx) : 0) - (i ? column->flux(x[0], x[1], dx) : column->inflow)) / dx;
}

static PetscErrorCode Residual(DMDALocalInfo *grid, PetscReal t, void *u, void *rate, void *f, void *ctx)
{
  for (PetscInt i = grid->xs; i < grid->xs + grid->xm; i++) ((PetscScalar *)f)[i] = ((PetscScalar *)rate)[i] + creal(Outflow((const Column *)ctx, grid, (PetscScalar *)u, i, -1));
  return PETSC_SUCCESS;
}

static PetscErrorCode Jacobian(DMDALocalInfo *grid, PetscReal t, void *U, void *rate, PetscReal shift, Mat J, Mat P, void *ctx)
{
  const Column      *column = (const Column *)ctx;
  const PetscScalar *u      = (const PetscScalar *)U;

  PetscFunctionBeginUser;
  for (PetscInt i = grid->xs; i < grid->xs + grid->xm; i++)
    for (PetscInt j = PetscMax(i - 1, 0); j <= PetscMin(i + 1, grid->mx - 1); j++)
      PetscCall(MatSetValue(P, i, j, cimag(Outflow(column, grid, u, i, j) + (i == j ? shift * column->content(CMPLX(PetscRealPart(u[i]), STEP)) : 0)) / STEP, INSERT_VALUES));
  PetscCall(Assemble(J, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  Vec      C;     /* at the end */
  double   drift; /* of its integral, over what flowed in */
  PetscInt steps, solves;
} Run;

static PetscErrorCode Solve(const Column *column, int steps, const char options[], Run *run)
{
  PetscScalar mean;
  PetscReal   T;
  DM          dm;
  Vec         U;
  TS          ts;

  PetscFunctionBeginUser;
  PetscCall(PushOptions("-ksp_type preonly -pc_type redundant -ts_adapt_type none", options));
  PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, 17, 1, 1, NULL, &dm));
  PetscCall(DMSetUp(dm));
  PetscCall(DMCreateGlobalVector(dm, &U));
  PetscCall(VecSet(U, column->start));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetDM(ts, dm));
  PetscCall(DMDATSSetIFunctionLocal(dm, INSERT_VALUES, Residual, (void *)column));
  PetscCall(DMDATSSetIJacobianLocal(dm, Jacobian, (void *)column));
  PetscCall(TSSetTransientVariable(ts, Content, (void *)column));
  PetscCall(TestFinish(ts, U, NULL, column->T / steps, column->T));
  PetscCall(TSSolve(ts, NULL));
  PetscCall(TSGetTime(ts, &T));
  PetscCall(TSGetStepNumber(ts, &run->steps));
  PetscCall(TSGetSNESIterations(ts, &run->solves));
  PetscCall(VecDuplicate(U, &run->C));
  PetscCall(Content(ts, U, run->C, (void *)column));
  PetscCall(VecMean(run->C, &mean));
  run->drift = fabs((PetscRealPart(mean) - creal(column->content(column->start))) / (column->inflow * T) - 1);
  PetscCall(VecDestroy(&U));
  PetscCall(DMDestroy(&dm));
  PetscCall(TestDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The mean difference of C from the reference, over what flowed in. The run must have conserved C. */
static PetscErrorCode Compare(const Column *column, int steps, const char options[], const Run *reference, double *error)
{
  PetscReal norm;
  Run       run = {0};

  PetscFunctionBeginUser;
  PetscCall(Solve(column, steps, options, &run));
  PetscCall(VecAXPY(run.C, -1, reference->C));
  PetscCall(VecNorm(run.C, NORM_1, &norm));
  PetscCall(VecDestroy(&run.C));
  *error = norm / 17 / (column->inflow * column->T);
  PetscCall(Report(Format("%s %s: error %.1e and drift %.1e in %d steps, %d solves", column == &melting ? "melting" : "infiltration", options, *error, run.drift, (int)run.steps, (int)run.solves)));
  ExpectBelow(run.drift, 1e-8);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AgainstBDF(void)
{
  PetscFunctionBeginUser;
  for (int i = 0; i < 2; i++) {
    const Column *column    = i ? &infiltration : &melting;
    Run           reference = {0};
    double        ours = 0, theirs = 0;

    PetscCall(Solve(column, 100000, "-ts_type bdf -ts_bdf_order 4 -ts_adapt_type basic -ts_rtol 1e-9 -ts_atol 1e-9 -ts_max_snes_failures -1", &reference));
    for (int s = 2; s <= 6; s++) {
      /* For as many equations */
      PetscCall(Compare(column, 60 * s, "-ts_type bdf", &reference, &theirs));
      PetscCall(Compare(column, 60, Format(STIFF "-ts_dssi_s %d", s), &reference, &ours));
      ExpectBelow(ours, i ? theirs : 5 * theirs);
      PetscCall(Compare(column, 10, Format(STIFF "-ts_dssi_s %d", s), &reference, &ours));
      ExpectBelow(ours, 0.02);
      for (int k = 0; k < 2; k++) {
        PetscCall(Compare(column, 10, Format(STIFF "-ts_dssi_s %d -ts_adapt_type basic -ts_rtol %g -ts_atol %g", s, k ? 1e-5 : 1e-3, k ? 1e-5 : 1e-3), &reference, &ours));
        ExpectBelow(ours, k ? 1e-4 : 1e-2);
      }
    }
    /* Other solvers solve the same equations */
    PetscCall(Compare(column, 60, STIFF, &reference, &theirs));
    for (int k = 0; k < 4; k++) {
      const char *const solvers[] = {"-snes_linesearch_type l2 -snes_rtol 1e-11", "-snes_mf_operator -ksp_type gmres", "-ksp_type gmres -pc_type mg -pc_mg_levels 2", "-ts_dssi_reuse none"};

      PetscCall(Compare(column, 60, Format(STIFF "%s", solvers[k]), &reference, &ours));
      ExpectBelow(fabs(ours - theirs), 1e-7);
    }
    PetscCall(Compare(column, 60, STIFF "-ts_exact_final_time interpolate -ts_dt 0.0047", &reference, &ours));
    ExpectBelow(ours, 0.01);
    if (PetscDefined(HAVE_HDF5)) {
      Run half = {0};

      PetscCall(Solve(column, 60, STIFF "-ts_dssi_checkpoint half.h5 -ts_dssi_checkpoint_interval 30 -ts_max_steps 30", &half));
      PetscCall(VecDestroy(&half.C));
      PetscCall(Compare(column, 60, STIFF "-ts_dssi_restart half.h5", &reference, &ours));
      ExpectBelow(fabs(ours - theirs), 1e-10);
    }
    PetscCall(VecDestroy(&reference.C));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The first of two species turns into the second. The unknowns are the logarithms of their concentrations. */
static PetscErrorCode Exponential(TS ts, Vec U, Vec C, void *ctx)
{
  PetscFunctionBeginUser;
  PetscCall(VecCopy(U, C));
  PetscCall(VecExp(C));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static void ReactionResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  /* The imaginary part of v is the Jacobian's shift, which the chain rule multiplies by dC/du */
  for (int i = 0; i < 2; i++) f[i] = CMPLX(creal(v[i]), cimag(v[i]) * exp(creal(u[i]))) + (i ? -1 : 1) * cexp(u[0]);
}

static PetscErrorCode ReactionErrors(int s, int steps, double errors[2])
{
  Problem problem = {.n = 2, .order = 1, .residual = ReactionResidual, .start = {.u = {log(2), 0}}};
  State   x       = {0};
  Vec     U;
  TS      ts;

  PetscFunctionBeginUser;
  PetscCall(ProblemCreate(&problem, 2.0 / steps, 2, Format(STIFF "-ts_dssi_s %d", s), &ts));
  PetscCall(TSSetTransientVariable(ts, Exponential, NULL));
  PetscCall(ProblemGetAcceleration(&problem, ts, &x));
  ExpectBelow(hypot(x.v[0] + 1, x.v[1] - 2), 1e-4);
  PetscCall(TSSolve(ts, NULL));
  PetscCall(TSGetSolution(ts, &U));
  for (int k = 0; k < 2; k++) {
    const double t = 2 - k * 0.7 / steps;

    if (k) PetscCall(TSInterpolate(ts, t, U));
    PetscCall(Read(U, 2, x.u));
    errors[k] = fabs(x.u[0] - log(2) + t);
    ExpectBelow(fabs(exp(x.u[0]) + exp(x.u[1]) - 3), 1e-9);
  }
  PetscCall(ProblemDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Orders(void)
{
  PetscFunctionBeginUser;
  for (int s = 2; s <= 5; s++) {
    double coarse[2] = {0}, fine[2] = {0};

    PetscCall(ReactionErrors(s, 12, coarse));
    PetscCall(ReactionErrors(s, 24, fine));
    for (int k = 0; k < 2; k++) ExpectBelow(s - 0.5, log2(coarse[k] / fine[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Water enters a dry column from a pond, in ten steps, with the chain rule in the residual */
static void PondResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  for (int i = 0; i < 8; i++) f[i] = 1.2 * cexp(4 * u[i]) * v[i] + 12 * (Darcy(u[i], i < 7 ? u[i + 1] : -1, 1.0 / 12) - Darcy(i ? u[i - 1] : 0, u[i], 1.0 / 12));
}

static PetscErrorCode Pond(void)
{
  Problem pond = {.n = 8, .order = 1, .residual = PondResidual, .start = {.u = {-1, -1, -1, -1, -1, -1, -1, -1}}};
  Result  exact, result;

  PetscFunctionBeginUser;
  PetscCall(ProblemSolve(&pond, 1e-6, 0.1, "-ts_type bdf -ts_bdf_order 4 -ts_rtol 1e-8 -ts_atol 1e-8", &exact));
  for (int s = 2; s <= 6; s++) {
    /* With s = 2 and ten steps, rounding decides whether Newton's method finds the first */
    PetscCall(ProblemSolve(&pond, s == 2 ? 0.0025 : 0.01, 0.1, Format(STIFF "-ts_dssi_s %d -pc_type bjacobi -sub_pc_type lu", s), &result));
    PetscCall(Report(Format("pond, s = %d: %.1e", s, Distance(8, result.end.u, exact.end.u))));
    ExpectBelow(Distance(8, result.end.u, exact.end.u), 0.1);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Refusals(void)
{
  PetscFunctionBeginUser;
  for (int order = 1; order <= 2; order++) {
    Problem problem = order == 1 ? Cooling() : Duffing();
    TS      ts;

    PetscCall(ProblemCreate(&problem, 0.1, 1, order == 1 ? "" : STIFF, &ts));
    PetscCall(TSSetTransientVariable(ts, Exponential, NULL));
    ExpectError(TSSolve(ts, NULL), order == 1 ? "use -ts_dssi_nodes stiff" : "first-order systems only");
    PetscCall(ProblemDestroy(&ts));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Orders, Pond, AgainstBDF, Refusals)

/*TEST
  1 real:
  2 real optimised:
TEST*/
