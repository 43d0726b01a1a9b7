static char help[] = "Whatever a program may do to a KSP or its matrix under TSBEULER works under dssi.\n";

#include "../common/grid.h"

#define CG "-ksp_type cg -pc_type jacobi "

static PetscErrorCode Scale(KSP ksp, Vec B, Vec X, void *factor)
{
  PetscFunctionBeginUser;
  PetscCall(VecScale(B, *(PetscReal *)factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Unscale(KSP ksp, Vec B, Vec X, void *factor)
{
  PetscFunctionBeginUser;
  PetscCall(VecScale(B, 1 / *(PetscReal *)factor));
  PetscCall(VecScale(X, 1 / *(PetscReal *)factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The solution is right only after the second hook */
static PetscErrorCode AddHooks(TS ts, KSP ksp)
{
  static PetscReal factor = -8;

  PetscFunctionBeginUser;
  PetscCall(KSPSetPreSolve(ksp, Scale, &factor));
  PetscCall(KSPSetPostSolve(ksp, Unscale, &factor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StopAtTen(KSP ksp, PetscInt n, PetscReal norm, KSPConvergedReason *reason, void *ctx)
{
  *reason = n >= 10 || norm == 0 ? KSP_CONVERGED_ITS : KSP_CONVERGED_ITERATING;
  return PETSC_SUCCESS;
}

static PetscErrorCode SetOwnTest(TS ts, KSP ksp)
{
  return KSPSetConvergenceTest(ksp, StopAtTen, NULL, NULL);
}

static PetscErrorCode SetTolerances(TS ts, KSP ksp)
{
  return KSPSetTolerances(ksp, 1e-6, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT);
}

static PetscErrorCode Identity(PC pc, Vec X, Vec Y)
{
  return VecCopy(X, Y);
}

static PetscErrorCode SetShell(TS ts, KSP ksp)
{
  PC pc;

  PetscFunctionBeginUser;
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetApply(pc, Identity));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetKSP(TS ts, KSP *ksp)
{
  SNES snes;

  PetscFunctionBeginUser;
  PetscCall(TSGetSNES(ts, &snes));
  PetscCall(SNESGetKSP(snes, ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChangeType(TS ts)
{
  PetscInt step;
  KSP      ksp;

  PetscFunctionBeginUser;
  PetscCall(TSGetStepNumber(ts, &step));
  PetscCall(GetKSP(ts, &ksp));
  PetscCall(KSPSetType(ksp, step % 2 ? KSPGMRES : KSPCG));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ResetKSP(TS ts)
{
  KSP ksp;

  PetscFunctionBeginUser;
  PetscCall(GetKSP(ts, &ksp));
  PetscCall(KSPReset(ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SpoilMatrix(TS ts)
{
  Mat J;
  KSP ksp;

  PetscFunctionBeginUser;
  PetscCall(GetKSP(ts, &ksp));
  PetscCall(KSPGetOperators(ksp, &J, NULL));
  PetscCall(MatZeroEntries(J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  const char *options;
  PetscErrorCode (*before)(TS, KSP); /* the run */
  PetscErrorCode (*after)(TS);       /* each step */
} Habit;

static const Habit habits[] = {
  {CG, AddHooks, NULL},
  {"", AddHooks, NULL},
  {CG, SetOwnTest, NULL},
  {CG, SetTolerances, NULL},
  {CG, SetShell, NULL},
  {CG, NULL, ChangeType},
  {CG, NULL, ResetKSP},
  {CG, NULL, SpoilMatrix},
  {"", NULL, SpoilMatrix},
  {CG "-ksp_diagonal_scale", NULL, NULL},
  {CG "-ksp_diagonal_scale -ksp_diagonal_scale_fix", NULL, NULL},
  {CG "-ksp_initial_guess_nonzero", NULL, NULL},
  {CG "-ksp_knoll", NULL, NULL},
  {CG "-ksp_guess_type fischer", NULL, NULL},
  {CG "-ksp_guess_type pod", NULL, NULL},
  {CG "-ksp_reuse_preconditioner", NULL, NULL},
  {CG "-ksp_norm_type natural", NULL, NULL},
  {"-ksp_type richardson -pc_type sor -ksp_norm_type none -ksp_max_it 200", NULL, NULL},
  {CG "-ksp_convergence_test skip -ksp_max_it 8", NULL, NULL},
  {CG "-ksp_max_it 8 -snes_max_linear_solve_fail 1000", NULL, NULL},
  {CG "-ksp_atol 1e-12 -ksp_rtol 0", NULL, NULL},
  {CG "-ksp_error_if_not_converged", NULL, NULL},
  {CG "-snes_ksp_ew", NULL, NULL},
  {"-ksp_type pipecg -pc_type jacobi", NULL, NULL},
  {"-ksp_type minres -pc_type jacobi", NULL, NULL},
  {"-ksp_type bcgs -pc_type sor -ksp_pc_side right", NULL, NULL},
  {"-ksp_type richardson -pc_type sor", NULL, NULL},
  {"-ksp_type chebyshev -pc_type jacobi -ksp_chebyshev_eigenvalues 0.01,2", NULL, NULL},
  {"-ksp_type fgmres -pc_type ksp -ksp_ksp_type cg -ksp_ksp_rtol 0.1 -ksp_pc_type jacobi", NULL, NULL},
  {"-ksp_type preonly -pc_type ksp -ksp_ksp_type cg -ksp_ksp_rtol 1e-4 -ksp_pc_type jacobi", NULL, NULL},
  {"-ksp_type gmres -pc_type asm", NULL, NULL},
  {"-ksp_type cg -pc_type jacobi -dm_mat_type sbaij -mat_ignore_lower_triangular", NULL, NULL},
  {"-ksp_type preonly -pc_type redistribute -redistribute_ksp_rtol 1e-10", NULL, NULL},
};

static PetscErrorCode Run(Grid *grid, const Habit *habit, const char stepper[], double *error)
{
  Vec U;
  KSP ksp;
  TS  ts;

  PetscFunctionBeginUser;
  PetscCall(GridCreate(grid, 0.1, 0.6, Format("%s %s", stepper, habit->options), &ts));
  PetscCall(GetKSP(ts, &ksp));
  if (habit->before) PetscCall(habit->before(ts, ksp));
  if (habit->after) PetscCall(TSSetPostStep(ts, habit->after));
  PetscCall(TSSolve(ts, NULL));
  PetscCall(TSGetSolution(ts, &U));
  PetscCall(GridError(grid, 0, 0.6, U, error));
  PetscCall(TestDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Against the exact solution: no habit adds more than half to the error with a direct solver. TSBEULER shows that the habit is a valid one. */
static PetscErrorCode Habits(void)
{
  const Habit plain = {"", NULL, NULL};

  PetscFunctionBeginUser;
  for (int i = 0; i < 4; i++) {
    Grid   grid = {.order = 1 + i / 2, .cells = 16, .cubic = i % 2 ? 3 : 0, .moving = 0.3};
    double ours, theirs = 0, error;

    PetscCall(Run(&grid, &plain, "", &ours));
    if (grid.order == 1) PetscCall(Run(&grid, &plain, "-ts_type beuler", &theirs));
    for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(habits); k++)
      for (int pass = grid.order - 1; pass < (grid.cubic ? 2 : 3); pass++) {
        const char *const stepper = (const char *[]){"-ts_type beuler", "", "-linear"}[pass];

        PetscCall(Report(Format("habit %zu, problem %d, %s %s", k, i, stepper, habits[k].options)));
        PetscCall(Run(&grid, &habits[k], stepper, &error));
        Expect(error < 1.5 * (pass ? ours : theirs), "Habit %zu, problem %d, %s %s: error %g against %g", k, i, stepper, habits[k].options, error, pass ? ours : theirs);
      }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Eisenstat's trick is SSOR by other means, and changes the right-hand side and the solution around the iteration */
static PetscErrorCode Eisenstat(void)
{
  Grid        grid = {.order = 1, .cells = 100, .cubic = 1};
  GridResult  sor, trick;
  PetscMPIInt size;

  PetscFunctionBeginUser;
  /* PETSc 3.18 has it for one rank only */
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  if (size > 1) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(GridSolve(&grid, 0.1, 1, "-ksp_type cg -pc_type sor", &sor));
  PetscCall(GridSolve(&grid, 0.1, 1, "-ksp_type cg -pc_type eisenstat", &trick));
  ExpectBelow(trick.u, 1.5 * sor.u);
  ExpectBelow(trick.iterations, 1.3 * (double)sor.iterations);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The pressure in a closed pipe, L p = b sin t, is known up to a constant. The right-hand side sums to the excess. */
typedef struct {
  Mat    L;
  Vec    b;
  double excess;
} Pipe;

static PetscErrorCode PipeResidual(TS ts, PetscReal t, Vec P, Vec Rate, Vec F, void *ctx)
{
  const Pipe *pipe = (const Pipe *)ctx;

  PetscFunctionBeginUser;
  PetscCall(MatMult(pipe->L, P, F));
  PetscCall(VecAXPY(F, -sin(t), pipe->b));
  PetscCall(VecShift(F, pipe->excess));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PipeJacobian(TS ts, PetscReal t, Vec P, Vec Rate, PetscReal shift, Mat J, Mat Pre, void *ctx)
{
  return MatCopy(((const Pipe *)ctx)->L, J, SAME_NONZERO_PATTERN);
}

static PetscErrorCode RemoveMean(KSP ksp, Vec B, Vec X, void *constants)
{
  return MatNullSpaceRemove((MatNullSpace)constants, X);
}

/* Either a hook or the matrix's null space keeps the mean at zero */
static PetscErrorCode Singular(void)
{
  const PetscInt n = 20;

  PetscFunctionBeginUser;
  for (int hooked = 0; hooked < 2; hooked++) {
    Pipe         pipe = {.excess = hooked ? 0 : 1e-5};
    MatNullSpace constants;
    PetscReal    error;
    Vec          P, exact;
    Mat          J;
    KSP          ksp;
    TS           ts;

    PetscCall(PushOptions("-ts_dssi_nodes stiff -ts_dssi_rho 0 -ksp_type cg -pc_type sor", hooked ? "" : "-linear"));
    PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, n, n, 3, NULL, &pipe.L));
    for (PetscInt i = 0; i + 1 < n; i++) PetscCall(MatSetValues(pipe.L, 2, (PetscInt[]){i, i + 1}, 2, (PetscInt[]){i, i + 1}, (PetscScalar[]){1, -1, -1, 1}, ADD_VALUES));
    PetscCall(Assemble(pipe.L, pipe.L));
    PetscCall(MatDuplicate(pipe.L, MAT_COPY_VALUES, &J));
    PetscCall(MatCreateVecs(J, &P, &pipe.b));
    PetscCall(VecDuplicate(P, &exact));
    for (PetscInt i = 0; i < n; i++) PetscCall(VecSetValue(exact, i, pow((double)i - 9.5, 3) / 1000, INSERT_VALUES));
    PetscCall(MatMult(pipe.L, exact, pipe.b));
    PetscCall(MatNullSpaceCreate(PETSC_COMM_SELF, PETSC_TRUE, 0, NULL, &constants));
    PetscCall(TSCreate(PETSC_COMM_SELF, &ts));
    PetscCall(TSSetIFunction(ts, NULL, PipeResidual, &pipe));
    PetscCall(TSSetIJacobian(ts, J, J, PipeJacobian, &pipe));
    PetscCall(TestFinish(ts, P, NULL, 0.1, 1));
    PetscCall(GetKSP(ts, &ksp));
    if (hooked) PetscCall(KSPSetPostSolve(ksp, RemoveMean, constants));
    else {
      PetscCall(MatSetNullSpace(J, constants));
      PetscCall(MatSetTransposeNullSpace(J, constants));
    }
    PetscCall(TSSolve(ts, NULL));
    PetscCall(VecAXPY(P, -sin(1), exact));
    PetscCall(VecNorm(P, NORM_INFINITY, &error));
    ExpectBelow(error, 1e-6);
    PetscCall(TestDestroy(&ts));
    PetscCall(MatNullSpaceDestroy(&constants));
    PetscCall(MatDestroy(&pipe.L));
    PetscCall(MatDestroy(&J));
    PetscCall(VecDestroy(&pipe.b));
    PetscCall(VecDestroy(&P));
    PetscCall(VecDestroy(&exact));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Habits, Eisenstat, Singular)

/*TEST
  1:
  2 optimised:
TEST*/
