static char help[] = "Set-ups that PETSc's own steppers accept: nested vectors, shell matrices, shared DMs, replaced matrices and residuals with a domain.\n";

#include "../common/grid.h"

/* u' + u = cos t - sin t, or u'' + 2 u = cos t, from u = 1 at rest: either way u = cos t */
static PetscErrorCode I2Function(TS ts, PetscReal t, Vec U, Vec V, Vec A, Vec F, void *ctx)
{
  PetscFunctionBeginUser;
  PetscCall(VecWAXPY(F, A ? 2 : 1, U, A ? A : V));
  PetscCall(VecShift(F, (A ? 0 : sin(t)) - cos(t)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode IFunction(TS ts, PetscReal t, Vec U, Vec V, Vec F, void *ctx)
{
  return I2Function(ts, t, U, V, NULL, F, ctx);
}

static PetscReal diagonal;

static PetscErrorCode Multiply(Mat J, Vec X, Vec Y)
{
  return VecAXPBY(Y, diagonal, 0, X);
}

static PetscErrorCode I2Jacobian(TS ts, PetscReal t, Vec U, Vec V, Vec A, PetscReal shiftV, PetscReal shiftA, Mat J, Mat P, void *ctx)
{
  diagonal = A ? 2 + shiftA : 1 + shiftV;
  return Assemble(J, P);
}

static PetscErrorCode IJacobian(TS ts, PetscReal t, Vec U, Vec V, PetscReal shift, Mat J, Mat P, void *ctx)
{
  return I2Jacobian(ts, t, U, V, NULL, shift, 0, J, P, ctx);
}

/* A shell without a diagonal: as it is, in a nest, or transposed */
static PetscErrorCode CreateMatrix(Vec U, int wrapping, Mat *J)
{
  PetscInt n;
  Mat      shell;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(U, &n));
  PetscCall(MatCreateShell(PETSC_COMM_WORLD, n, n, PETSC_DETERMINE, PETSC_DETERMINE, NULL, &shell));
  PetscCall(MatShellSetOperation(shell, MATOP_MULT, (void (*)(void))Multiply));
  PetscCall(MatShellSetOperation(shell, MATOP_MULT_TRANSPOSE, (void (*)(void))Multiply));
  *J = shell;
  if (wrapping) PetscCall(wrapping == 1 ? MatCreateNest(PETSC_COMM_WORLD, 1, NULL, 1, NULL, &shell, J) : MatCreateTranspose(shell, J));
  if (wrapping) PetscCall(MatDestroy(&shell));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateVector(PetscBool nested, PetscScalar value, Vec *U)
{
  Vec fields[2];

  PetscFunctionBeginUser;
  for (int k = 0; k < 2; k++) PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, 3 + k, &fields[k]));
  PetscCall(nested ? VecCreateNest(PETSC_COMM_WORLD, 2, NULL, fields, U) : VecDuplicate(fields[0], U));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&fields[k]));
  PetscCall(VecSet(*U, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ExpectAll(Vec X, double value, double tolerance)
{
  PetscReal least, most;

  PetscFunctionBeginUser;
  PetscCall(VecMin(X, NULL, &least));
  PetscCall(VecMax(X, NULL, &most));
  ExpectBelow(fmax(most - value, value - least), tolerance);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves to t = 1, and asks for all that there is */
static PetscErrorCode Exercise(int order, PetscBool nested, int wrapping, const char options[])
{
  Vec U, V, W;
  Mat J;
  TS  ts;

  PetscFunctionBeginUser;
  PetscCall(PushOptions("-pc_type none", options));
  PetscCall(CreateVector(nested, 1, &U));
  PetscCall(CreateVector(nested, 0, &V));
  PetscCall(VecDuplicate(U, &W));
  PetscCall(CreateMatrix(U, wrapping, &J));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(order == 2 ? TSSetI2Function(ts, W, I2Function, NULL) : TSSetIFunction(ts, W, IFunction, NULL));
  PetscCall(order == 2 ? TSSetI2Jacobian(ts, J, J, I2Jacobian, NULL) : TSSetIJacobian(ts, J, J, IJacobian, NULL));
  PetscCall(VecDestroy(&W));
  PetscCall(TestFinish(ts, U, order == 2 ? V : NULL, 0.07, 1));
  PetscCall(TSSolve(ts, NULL));
  PetscCall(ExpectAll(U, cos(1), 2e-3));
  PetscCall(VecDuplicate(U, &W));
  PetscCall(TSDSSIInterpolate(ts, 0.999, W, NULL));
  PetscCall(ExpectAll(W, cos(0.999), 2e-3));
  PetscCall(TSDSSIGetAcceleration(ts, W));
  PetscCall(ExpectAll(W, order == 2 ? -cos(1) : -sin(1), 4e-3));
  PetscCall(VecDestroy(&W));
  PetscCall(VecDestroy(&U));
  PetscCall(VecDestroy(&V));
  PetscCall(MatDestroy(&J));
  PetscCall(TestDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NestsAndShells(void)
{
  const char *const features[] = {
    "",
    "-linear",
    "-ts_adapt_type basic",
    "-ts_adapt_type dsp -ts_dssi_s 6 -ts_adapt_wnormtype infinity -ts_adapt_max_ignore 1e-9",
    "-ts_dssi_nodes stiff -ts_adapt_type basic",
    "-ts_dssi_reuse none",
    "-ts_exact_final_time interpolate",
    "-snes_linesearch_type cp",
    "-ksp_type cg",
#if defined(PETSC_HAVE_HDF5)
    "-ts_dssi_checkpoint nest.h5 -ts_dssi_checkpoint_interval 10 -ts_dssi_monitor_hdf5 series.h5 -ts_dssi_monitor_hdf5_acceleration",
    "-ts_dssi_restart nest.h5"
#endif
  };

  PetscFunctionBeginUser;
  for (int order = 1; order <= 2; order++) {
    for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(features); i++) PetscCall(Exercise(order, PETSC_TRUE, 0, features[i]));
    for (int wrapping = 1; wrapping <= 2; wrapping++) PetscCall(Exercise(order, PETSC_FALSE, wrapping, "-ts_adapt_type basic"));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

#define MG "-ksp_type fgmres -pc_type mg -pc_mg_levels 3"

static PetscErrorCode SharedDM(void)
{
  Grid       grid = {.order = 1, .cells = 16, .moving = 0.3};
  GridResult result;
  TS         idle, ts;
  DM         dm;
  Vec        U;

  PetscFunctionBeginUser;
  PetscCall(GridCreate(&grid, 0.1, 0.5, MG, &ts));
  PetscCall(TSGetDM(ts, &dm));
  PetscCall(DMCreateGlobalVector(dm, &U));
  PetscCall(TSSetUp(ts));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &idle));
  PetscCall(TSSetDM(idle, dm));
  PetscCall(TestFinish(idle, U, NULL, 0.1, 1));
  PetscCall(TSSetUp(idle));
  PetscCall(TSSetIFunction(ts, NULL, GridIFunction, &grid));
  PetscCall(TSSetIJacobian(ts, NULL, NULL, GridIJacobian, &grid));
  PetscCall(GridFinish(&grid, &ts, &result));
  ExpectBelow(result.u, 1e-4);
  PetscCall(TSDestroy(&idle));
  PetscCall(VecDestroy(&U));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Each new preconditioner coarsens the DM anew, and the old levels must go */
static PetscErrorCode RebuiltLevels(void)
{
  Grid           grid = {.order = 2, .cells = 8192, .cubic = 3, .moving = 0.3, .split = 1};
  PetscLogDouble memory[12];
  TS             ts;
  SNES           snes;
  KSP            ksp;
  PC             pc;

  PetscFunctionBeginUser;
  PetscCall(GridCreate(&grid, 0.001, 1, MG " -ts_dssi_reuse step", &ts));
  PetscCall(TSGetSNES(ts, &snes));
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  for (int n = 0; n < 12; n++) {
    PetscCall(TSStep(ts));
    PetscCall(PetscMallocGetCurrentUsage(&memory[n]));
    PetscCall(PCSetType(pc, PCNONE));
    PetscCall(PCSetFromOptions(pc));
  }
  /* PETSc keeps a few small records of its own */
  ExpectBelow(memory[11] - memory[5], 2048 * sizeof(PetscScalar));
  PetscCall(TestDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateNumber(PetscScalar value, Mat *A)
{
  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, 1, 1, PETSC_DETERMINE, PETSC_DETERMINE, 1, NULL, 0, NULL, A));
  PetscCall(Assemble(*A, *A));
  PetscCall(MatSetOption(*A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  PetscCall(MatShift(*A, value));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* M u' = -u through PETSc's constant callbacks, with one mass after another */
static PetscErrorCode ReplacedMass(void)
{
  Mat K, M;
  Vec U;
  TS  ts;

  PetscFunctionBeginUser;
  PetscCall(PushOptions("", ""));
  PetscCall(CreateNumber(-1, &K));
  PetscCall(MatCreateVecs(K, &U, NULL));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetRHSFunction(ts, NULL, TSComputeRHSFunctionLinear, NULL));
  PetscCall(TSSetRHSJacobian(ts, K, K, TSComputeRHSJacobianConstant, NULL));
  PetscCall(TSSetIFunction(ts, NULL, TSComputeIFunctionLinear, NULL));
  for (int mass = 1; mass <= 3; mass++) {
    PetscCall(CreateNumber(mass, &M));
    PetscCall(TSSetIJacobian(ts, M, M, TSComputeIJacobianConstant, NULL));
    PetscCall(MatDestroy(&M));
    PetscCall(VecSet(U, 1));
    PetscCall(TSSetTime(ts, 0));
    PetscCall(TSSetStepNumber(ts, 0));
    PetscCall(TestFinish(ts, U, NULL, 0.1, 1));
    PetscCall(TSSolve(ts, NULL));
    PetscCall(ExpectAll(U, exp(-1.0 / mass), 1e-6));
  }
  PetscCall(MatDestroy(&K));
  PetscCall(VecDestroy(&U));
  PetscCall(TestDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* u' = 1 - u for a fraction u, which cannot exceed 1 */
static PetscErrorCode Saturation(TS ts, PetscReal t, Vec U, Vec V, Vec F, void *ctx)
{
  PetscReal u;

  PetscFunctionBeginUser;
  PetscCall(VecMax(U, NULL, &u));
  ExpectBelow(u, 1);
  PetscCall(VecWAXPY(F, 1, U, V));
  PetscCall(VecShift(F, -1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Domain(void)
{
  PetscFunctionBeginUser;
  for (int i = 0; i < 3; i++) {
    PetscReal u;
    Vec       U;
    Mat       J;
    TS        ts;

    PetscCall(PushOptions("-pc_type none", i ? Format("-ts_adapt_type basic -ts_dssi_s %d", 2 + 2 * i) : ""));
    PetscCall(CreateVector(PETSC_FALSE, 1, &U));
    PetscCall(VecSetValue(U, 0, 0, INSERT_VALUES));
    PetscCall(VecAssemblyBegin(U));
    PetscCall(VecAssemblyEnd(U));
    PetscCall(CreateMatrix(U, 0, &J));
    PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
    PetscCall(TSSetIFunction(ts, NULL, Saturation, NULL));
    PetscCall(TSSetIJacobian(ts, J, J, IJacobian, NULL));
    PetscCall(TestFinish(ts, U, NULL, 0.1, 1));
    PetscCall(TSSolve(ts, NULL));
    PetscCall(VecMin(U, NULL, &u));
    ExpectBelow(fabs(u - 1 + exp(-1)), 1e-4);
    PetscCall(VecDestroy(&U));
    PetscCall(MatDestroy(&J));
    PetscCall(TestDestroy(&ts));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Boundary values by penalty fill the norm that a right-preconditioned KSP tests. */
static PetscErrorCode PenaltyRows(void)
{
  const char *const solvers[] = {"-ksp_type gmres -pc_type jacobi -ksp_pc_side right", "-ksp_type cg -pc_type jacobi -ksp_norm_type unpreconditioned", "-ksp_type cg -pc_type jacobi -ksp_norm_type natural -linear",
                                 "-ksp_type bcgs -pc_type jacobi -ksp_pc_side right"};

  PetscFunctionBeginUser;
  for (int order = 1; order <= 2; order++) {
    Grid       grid = {.order = order, .cells = 40, .moving = 1, .penalty = 1e12};
    GridResult direct, krylov;

    PetscCall(GridSolve(&grid, 0.05, 0.5, "", &direct));
    for (int i = 0; i < 4; i++) {
      PetscCall(GridSolve(&grid, 0.05, 0.5, solvers[i], &krylov));
      ExpectSameErrors(krylov, direct, 0.5 * (direct.u + direct.v));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(NestsAndShells, SharedDM, RebuiltLevels, ReplacedMass, Domain, PenaltyRows)

/*TEST
  1:
  2:
TEST*/
