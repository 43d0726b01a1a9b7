static char help[] = "For the scripts that test files: independent oscillators, each with the frequency of its place. Prints its error.\n\
  -layout vec|dmda|plex  where the unknowns live\n\
  -n N                   the size of the layout\n\
  -stretch X             of the domain\n";

#include <petscdmda.h>
#include <petscdmplex.h>
#include "../common/testing.h"

/* u'' + omega^2 u = 0, where ctx holds omega^2 */
static PetscErrorCode I2Function(TS ts, PetscReal t, Vec U, Vec V, Vec A, Vec F, void *ctx)
{
  PetscFunctionBeginUser;
  PetscCall(VecPointwiseMult(F, (Vec)ctx, U));
  PetscCall(VecAXPY(F, 1, A));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode I2Jacobian(TS ts, PetscReal t, Vec U, Vec V, Vec A, PetscReal shiftV, PetscReal shiftA, Mat J, Mat P, void *ctx)
{
  PetscFunctionBeginUser;
  PetscCall(MatDiagonalSet(P, (Vec)ctx, INSERT_VALUES));
  PetscCall(MatShift(P, shiftA));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Stiffness(PetscInt dim, PetscReal t, const PetscReal x[], PetscInt n, PetscScalar k[], void *ctx)
{
  for (PetscInt i = 0; i < n; i++) k[i] = 1 + x[0] + 3 * x[1] * x[1] + (PetscReal)i;
  return PETSC_SUCCESS;
}

/* Quadratic vector elements with one side held, so that some points have fewer unknowns */
static PetscErrorCode CreatePlex(PetscInt n, PetscReal stretch, DM *dm, Vec *K)
{
  PetscErrorCode (*functions[])(PetscInt, PetscReal, const PetscReal[], PetscInt, PetscScalar[], void *) = {Stiffness};
  const PetscInt side = 1, component = 0;
  PetscFE        fe;
  DMLabel        label;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsInsertString(NULL, Format("-dm_plex_simplex 0 -dm_plex_separate_marker -dm_plex_box_faces %d,%d -dm_plex_box_upper %g,1", (int)n, (int)n, (double)stretch)));
  /* Debian's PT-Scotch crashes with 64-bit indices */
  if (PetscDefined(USE_64BIT_INDICES)) PetscCall(PetscOptionsSetValue(NULL, "-petscpartitioner_type", "simple"));
  PetscCall(DMCreate(PETSC_COMM_WORLD, dm));
  PetscCall(DMSetType(*dm, DMPLEX));
  PetscCall(DMSetFromOptions(*dm));
  PetscCall(PetscFECreateLagrange(PETSC_COMM_SELF, 2, 2, PETSC_FALSE, 2, PETSC_DETERMINE, &fe));
  PetscCall(DMSetField(*dm, 0, NULL, (PetscObject)fe));
  PetscCall(PetscFEDestroy(&fe));
  PetscCall(DMCreateDS(*dm));
  PetscCall(DMGetLabel(*dm, "marker", &label));
  PetscCall(DMAddBoundary(*dm, DM_BC_ESSENTIAL, "held", label, 1, &side, 0, 1, &component, NULL, NULL, NULL, NULL));
  PetscCall(DMCreateGlobalVector(*dm, K));
  PetscCall(DMProjectFunction(*dm, 0, functions, NULL, INSERT_VALUES, *K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateDMDA(PetscInt n, DM *dm, Vec *K)
{
  DMDALocalInfo  info;
  PetscScalar ***k;

  PetscFunctionBeginUser;
  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, 2 * n, n, PETSC_DECIDE, 1, 2, 1, NULL, NULL, dm));
  PetscCall(DMSetUp(*dm));
  PetscCall(DMCreateGlobalVector(*dm, K));
  PetscCall(DMDAGetLocalInfo(*dm, &info));
  PetscCall(DMDAVecGetArrayDOF(*dm, *K, &k));
  for (PetscInt j = info.ys; j < info.ys + info.ym; j++)
    for (PetscInt i = info.xs; i < info.xs + info.xm; i++) PetscCall(Stiffness(2, 0, (PetscReal[]){(PetscReal)i / (PetscReal)n, (PetscReal)j / (PetscReal)n}, 2, k[j][i], NULL));
  PetscCall(DMDAVecRestoreArrayDOF(*dm, *K, &k));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CreateVec(PetscInt n, Vec *K)
{
  PetscInt first, end;

  PetscFunctionBeginUser;
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, n, K));
  PetscCall(VecGetOwnershipRange(*K, &first, &end));
  for (PetscInt i = first; i < end; i++) PetscCall(VecSetValue(*K, i, 1 + 3 * (PetscReal)i / (PetscReal)n, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(*K));
  PetscCall(VecAssemblyEnd(*K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* u = cos(omega t): an unknown that a restart had moved would be far off */
static PetscErrorCode PrintErrors(TS ts, Vec K, Vec U)
{
  const PetscScalar *k;
  PetscScalar       *u;
  PetscReal          t, error;
  PetscInt           n, steps;

  PetscFunctionBeginUser;
  PetscCall(TSGetTime(ts, &t));
  PetscCall(TSGetStepNumber(ts, &steps));
  PetscCall(VecGetLocalSize(U, &n));
  PetscCall(VecGetArrayRead(K, &k));
  PetscCall(VecGetArray(U, &u));
  for (PetscInt i = 0; i < n; i++) u[i] -= PetscCosReal(PetscSqrtReal(PetscRealPart(k[i])) * t);
  PetscCall(VecRestoreArray(U, &u));
  PetscCall(VecRestoreArrayRead(K, &k));
  PetscCall(VecNorm(U, NORM_INFINITY, &error));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "steps %d error %.4e\n", (int)steps, (double)error));
  ExpectBelow(error, 1e-2);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Run(void)
{
  char      layout[8] = "vec";
  PetscInt  n         = 6;
  PetscReal stretch   = 1;
  DM        dm        = NULL;
  Vec       K, U, V;
  Mat       J;
  TS        ts;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, "-layout", layout, sizeof(layout), NULL));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-n", &n, NULL));
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-stretch", &stretch, NULL));
  PetscCall(!strcmp(layout, "plex") ? CreatePlex(n, stretch, &dm, &K) : !strcmp(layout, "dmda") ? CreateDMDA(n, &dm, &K) : CreateVec(n, &K));
  PetscCall(VecDuplicate(K, &U));
  PetscCall(VecDuplicate(K, &V));
  PetscCall(VecSet(U, 1));
  PetscCall(VecSet(V, 0));
  PetscCall(VecGetLocalSize(K, &n));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, n, n, PETSC_DETERMINE, PETSC_DETERMINE, 1, NULL, 0, NULL, &J));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  if (dm) PetscCall(TSSetDM(ts, dm));
  PetscCall(TSSetI2Function(ts, NULL, I2Function, K));
  PetscCall(TSSetI2Jacobian(ts, J, J, I2Jacobian, K));
  PetscCall(TestFinish(ts, U, V, 0.1, 3));
  PetscCall(TSSolve(ts, NULL));
  PetscCall(PrintErrors(ts, K, U));
  PetscCall(TSDestroy(&ts));
  PetscCall(MatDestroy(&J));
  PetscCall(VecDestroy(&U));
  PetscCall(VecDestroy(&V));
  PetscCall(VecDestroy(&K));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Run)

/*TEST
  2 hdf5: -layout plex -ts_dssi_checkpoint saved.h5 -ts_dssi_checkpoint_interval 10 -ts_dssi_monitor_hdf5 series.h5
TEST*/
