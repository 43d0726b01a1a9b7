static char help[] = "The default nodes ask for the load only inside the run, and a load that jumps on a step boundary costs them no order.\n\n";

#include "../common/schemes.h"

/* A load table that covers [p[0], p[1]] */
static void TableResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  f[0] = a[0] + u[0] - sin(t);
}

static PetscErrorCode TableI2Function(TS ts, PetscReal t, Vec U, Vec V, Vec A, Vec F, void *ctx)
{
  const Problem *problem = (const Problem *)ctx;

  PetscFunctionBeginUser;
  PetscCheck(t >= problem->p[0] && t <= problem->p[1], PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "The table has no load at t = %.17g", (double)t);
  PetscCall(ProblemI2Function(ts, t, U, V, A, F, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateWithTable(Problem *problem, double dt, const char options[], TS *ts)
{
  PetscFunctionBeginUser;
  *problem = (Problem){.n = 1, .order = 2, .residual = TableResidual, .p = {0.3, 1.3}};
  PetscCall(ProblemCreate(problem, dt, problem->p[1], options, ts));
  PetscCall(TSSetI2Function(*ts, NULL, TableI2Function, problem));
  PetscCall(TSSetTime(*ts, problem->p[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode TestLoadTable(void)
{
  uint64_t  seed = 1;
  Problem   problem;
  PetscReal t;
  TS        ts;

  PetscFunctionBeginUser;
  for (int k = 0; k < NSIZES; k++) {
    for (int i = 0; i < 12; i++) {
      const double rho = MaxRadius(sizes[k]) * (i < 2 ? i : Uniform(&seed));

      PetscCall(CreateWithTable(&problem, i % 2 ? 0.17 : 0.125, Format("-ts_dssi_s %d -ts_dssi_rho %g", sizes[k], rho), &ts));
      PetscCall(TSSolve(ts, NULL));
      PetscCall(TSGetTime(ts, &t));
      ExpectBelow(fabs(t - problem.p[1]), 1e-15);
      PetscCall(ProblemDestroy(&ts));
    }
  }
  /* The table does refuse: this member looks 16 steps back. */
  PetscCall(CreateWithTable(&problem, 0.125, "-ts_dssi_s 6 -ts_dssi_member elevated", &ts));
  ExpectError(TSSolve(ts, NULL), "The table has no load");
  PetscCall(ProblemDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A unit load comes on at t = 2; p[0] says which side owns that instant. */
static void JumpResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  f[0] = a[0] + u[0] - (t == 2 ? problem->p[0] : t > 2);
}

static State JumpExact(const Problem *problem, double t)
{
  return (State){{cos(t) + (t > 2) * (1 - cos(t - 2))}, {-sin(t) + (t > 2) * sin(t - 2)}, {0}};
}

static PetscErrorCode TestLoadJump(void)
{
  PetscFunctionBeginUser;
  for (int k = 0; k < NSIZES; k++) {
    for (int i = 0; i < 6; i++) {
      const int     s    = sizes[k];
      const Problem jump = {.n = 1, .order = 2, .residual = JumpResidual, .exact = JumpExact, .p = {i % 2}};

      PetscCall(ExpectOrder(jump, s < 5 ? 64 : s < 8 ? 32 : 16, 4, Format("-ts_dssi_s %d -ts_dssi_rho %g", s, fmin(0.5 * (i % 3), MaxRadius(s))), s));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(TestLoadTable, TestLoadJump)

/*TEST
  1:
TEST*/
