static char help[] = "Calibration: TAO recovers the stiffness and the damping along a bar from the records of its sensors.\n\
The bar is a chain of unit masses, held at one end and struck at the other. The run fails unless it finds the values that made the records.\n\n";

#include <petscdmda.h>
#include <petsctao.h>
#include "common/tutorial.h"

#define NODES 8
#define STEPS 32

typedef struct {
  DM        dm;
  Mat       J, Jp;
  Vec       U, V, local, gradient[2];
  Vec       p;                  /* for each node, the stiffness of the spring before it and its own damping */
  Vec       stiffness;          /* with ghosts */
  Vec       records[STEPS + 1]; /* u at the sensors, after each step */
  Vec       sensors;            /* 1 at every second node */
  Vec       misfit;
  PetscBool recording;
  PetscReal cost;
} Bar;

/* With ghosts. That before the first node stays zero, and is the support; the spring after the last has no stiffness. */
static PetscErrorCode Spread(Bar *bar, Vec X, Vec local)
{
  PetscFunctionBeginUser;
  PetscCall(VecZeroEntries(local));
  PetscCall(DMGlobalToLocal(bar->dm, X, INSERT_VALUES, local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whichever of the residual, its Jacobian and its derivative by the parameters are not NULL */
static PetscErrorCode Evaluate(Bar *bar, PetscReal t, const Vec X[3], const PetscReal shifts[2], Vec F, Mat J, Mat Jp)
{
  const PetscScalar *u, *v, *a, *k, *p;
  PetscInt           first, end;

  PetscFunctionBeginUser;
  PetscCall(Spread(bar, X[0], bar->local));
  PetscCall(VecGetOwnershipRange(X[0], &first, &end));
  PetscCall(DMDAVecGetArrayRead(bar->dm, bar->local, (void *)&u));
  PetscCall(DMDAVecGetArrayRead(bar->dm, bar->stiffness, (void *)&k));
  PetscCall(VecGetArrayRead(X[1], &v));
  PetscCall(VecGetArrayRead(X[2], &a));
  PetscCall(VecGetArrayRead(bar->p, &p));
  for (PetscInt i = first, n = 0; i < end; i++, n++) {
    const PetscBool   last = (PetscBool)(i == NODES - 1);
    const PetscScalar c = p[2 * n + 1], before = u[i] - u[i - 1], after = u[i + 1] - u[i];
    const PetscReal   load = last ? PetscExpReal(-2 * PetscSqr(t - 2.5)) : 0;

    if (F) PetscCall(VecSetValue(F, i, a[n] + c * v[n] + k[i] * before - k[i + 1] * after - load, INSERT_VALUES));
    if (J) PetscCall(MatSetValues(J, 1, &i, 3, (PetscInt[]){i - 1, i, last ? -1 : i + 1}, (PetscScalar[]){-k[i], shifts[1] + shifts[0] * c + k[i] + k[i + 1], -k[i + 1]}, INSERT_VALUES));
    if (Jp) PetscCall(MatSetValues(Jp, 1, &i, 3, (PetscInt[]){2 * i, 2 * i + 1, last ? -1 : 2 * i + 2}, (PetscScalar[]){before, v[n], -after}, INSERT_VALUES));
  }
  PetscCall(VecRestoreArrayRead(bar->p, &p));
  PetscCall(VecRestoreArrayRead(X[2], &a));
  PetscCall(VecRestoreArrayRead(X[1], &v));
  PetscCall(DMDAVecRestoreArrayRead(bar->dm, bar->stiffness, (void *)&k));
  PetscCall(DMDAVecRestoreArrayRead(bar->dm, bar->local, (void *)&u));
  PetscCall(F ? VecAssemblyBegin(F) : MatAssemblyBegin(J ? J : Jp, MAT_FINAL_ASSEMBLY));
  PetscCall(F ? VecAssemblyEnd(F) : MatAssemblyEnd(J ? J : Jp, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Residual(TS ts, PetscReal t, Vec U, Vec V, Vec A, Vec F, void *ctx)
{
  return Evaluate((Bar *)ctx, t, (Vec[]){U, V, A}, NULL, F, NULL, NULL);
}

static PetscErrorCode Jacobian(TS ts, PetscReal t, Vec U, Vec V, Vec A, PetscReal shiftV, PetscReal shiftA, Mat J, Mat P, void *ctx)
{
  return Evaluate((Bar *)ctx, t, (Vec[]){U, V, A}, (PetscReal[]){shiftV, shiftA}, NULL, P, NULL);
}

static PetscErrorCode JacobianP(TS ts, PetscReal t, Vec U, Vec V, Vec A, Mat Jp, void *ctx)
{
  return Evaluate((Bar *)ctx, t, (Vec[]){U, V, A}, NULL, NULL, NULL, Jp);
}

static PetscErrorCode Record(TS ts, PetscInt step, PetscReal t, Vec U, void *ctx)
{
  Bar *bar = (Bar *)ctx;

  return bar->recording ? VecPointwiseMult(bar->records[step], bar->sensors, U) : PETSC_SUCCESS;
}

/* The cost is half the sum of the squared misfits. On the way back, each step adds its own to the cost and to the gradient by u. */
static PetscErrorCode Compare(TS ts, PetscInt step, PetscReal t, Vec U, PetscInt n, Vec lambda[], Vec mu[], void *ctx)
{
  Bar      *bar = (Bar *)ctx;
  PetscReal norm;

  PetscFunctionBeginUser;
  PetscCall(VecPointwiseMult(bar->misfit, bar->sensors, U));
  PetscCall(VecAXPY(bar->misfit, -1, bar->records[step]));
  PetscCall(VecNorm(bar->misfit, NORM_2, &norm));
  PetscCall(VecAXPY(lambda[0], 1, bar->misfit));
  bar->cost += norm * norm / 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Runs the bar, and then its adjoint unless it is making the records */
static PetscErrorCode CostAndGradient(Tao tao, Vec p, PetscReal *cost, Vec G, void *ctx)
{
  Bar         *bar = (Bar *)ctx;
  TSTrajectory trajectory;
  TS           ts;

  PetscFunctionBeginUser;
  bar->p    = p;
  bar->cost = 0;
  PetscCall(VecStrideGather(p, 0, bar->misfit, INSERT_VALUES));
  PetscCall(Spread(bar, bar->misfit, bar->stiffness));
  for (PetscInt k = 0; k < 5; k++) PetscCall(VecZeroEntries((Vec[]){bar->U, bar->V, bar->gradient[0], bar->gradient[1], G}[k]));
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetType(ts, TSDSSI));
  PetscCall(TSSetI2Function(ts, NULL, Residual, bar));
  PetscCall(TSSetI2Jacobian(ts, bar->J, bar->J, Jacobian, bar));
  PetscCall(TSDSSISetI2JacobianP(ts, bar->Jp, JacobianP, bar));
  PetscCall(TS2SetSolution(ts, bar->U, bar->V));
  PetscCall(TSSetTimeStep(ts, 0.6));
  PetscCall(TSSetMaxSteps(ts, STEPS));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_STEPOVER));
  PetscCall(TSMonitorSet(ts, Record, bar, NULL));
  PetscCall(TSAdjointMonitorSet(ts, Compare, bar, NULL));
  PetscCall(TSSetSaveTrajectory(ts));
  PetscCall(TSGetTrajectory(ts, &trajectory));
  PetscCall(TSTrajectorySetType(trajectory, ts, TSTRAJECTORYMEMORY));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, NULL));
  PetscCall(TSSetCostGradients(ts, 1, &bar->gradient[0], &G));
  PetscCall(TSDSSISetVelocityCostGradients(ts, 1, &bar->gradient[1]));
  if (!bar->recording) PetscCall(TSAdjointSolve(ts));
  PetscCall(TSDestroy(&ts));
  *cost = bar->cost;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BarCreate(Bar *bar, Vec *truth)
{
  Vec *const vectors[] = {&bar->U, &bar->V, &bar->gradient[0], &bar->gradient[1], &bar->sensors, &bar->misfit};
  PetscInt   first, end;

  PetscFunctionBeginUser;
  PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_GHOSTED, NODES, 1, 1, NULL, &bar->dm));
  PetscCall(DMSetUp(bar->dm));
  PetscCall(DMCreateMatrix(bar->dm, &bar->J));
  PetscCall(DMCreateLocalVector(bar->dm, &bar->local));
  PetscCall(DMCreateLocalVector(bar->dm, &bar->stiffness));
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(vectors); k++) PetscCall(DMCreateGlobalVector(bar->dm, vectors[k]));
  for (PetscInt n = 0; n <= STEPS; n++) PetscCall(DMCreateGlobalVector(bar->dm, &bar->records[n]));
  PetscCall(VecGetOwnershipRange(bar->U, &first, &end));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, end - first, 2 * (end - first), NODES, PETSC_DETERMINE, 3, NULL, 1, NULL, &bar->Jp));
  PetscCall(VecCreateMPI(PETSC_COMM_WORLD, 2 * (end - first), PETSC_DETERMINE, truth));
  PetscCall(VecSetBlockSize(*truth, 2));
  for (PetscInt i = first; i < end; i++) {
    /* A crack in the middle, which also dissipates */
    const PetscReal crack = PetscExpReal(-0.5 * PetscSqr((PetscReal)i - 4));

    PetscCall(VecSetValuesBlocked(*truth, 1, &i, (PetscScalar[]){1 - 0.3 * crack, 0.1 + 0.2 * crack}, INSERT_VALUES));
    PetscCall(VecSetValue(bar->sensors, i, (PetscReal)(i % 2), INSERT_VALUES));
  }
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(VecAssemblyBegin(k ? *truth : bar->sensors));
    PetscCall(VecAssemblyEnd(k ? *truth : bar->sensors));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BarDestroy(Bar *bar)
{
  Vec *const vectors[] = {&bar->U, &bar->V, &bar->gradient[0], &bar->gradient[1], &bar->sensors, &bar->misfit, &bar->local, &bar->stiffness};

  PetscFunctionBeginUser;
  for (size_t k = 0; k < PETSC_STATIC_ARRAY_LENGTH(vectors); k++) PetscCall(VecDestroy(vectors[k]));
  for (PetscInt n = 0; n <= STEPS; n++) PetscCall(VecDestroy(&bar->records[n]));
  PetscCall(MatDestroy(&bar->J));
  PetscCall(MatDestroy(&bar->Jp));
  PetscCall(DMDestroy(&bar->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Bar       bar = {.recording = PETSC_TRUE};
  PetscReal cost, errors[2];
  PetscInt  iterations;
  Vec       truth = NULL, p;
  Tao       tao;

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(TSDSSIRegister());
  PetscCall(PetscOptionsInsertString(NULL, "-ksp_type preonly -pc_type redundant"));
  PetscCall(BarCreate(&bar, &truth));
  PetscCall(VecDuplicate(truth, &p));
  PetscCall(CostAndGradient(NULL, truth, &cost, p, &bar));
  bar.recording = PETSC_FALSE;

  /* The search starts from a sound bar */
  PetscCall(VecStrideSet(p, 0, 1));
  PetscCall(VecStrideSet(p, 1, 0.1));
  PetscCall(TaoCreate(PETSC_COMM_WORLD, &tao));
  PetscCall(TaoSetType(tao, TAOLMVM));
  PetscCall(TaoSetSolution(tao, p));
  PetscCall(TaoSetObjectiveAndGradient(tao, NULL, CostAndGradient, &bar));
  PetscCall(TaoSetTolerances(tao, 1e-5, 0, 0));
  PetscCall(TaoSetFromOptions(tao));
  PetscCall(TaoSolve(tao));

  PetscCall(TaoGetIterationNumber(tao, &iterations));
  PetscCall(VecAXPY(p, -1, truth));
  PetscCall(VecStrideNormAll(p, NORM_INFINITY, errors));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "After %" PetscInt_FMT " iterations the stiffness is off by %.1e, and the damping by %.1e\n", iterations, (double)errors[0], (double)errors[1]));
  PetscCheck(errors[0] + errors[1] < 3e-3, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED, "The parameters were not recovered: tighten -tao_gatol");
  PetscCall(TaoDestroy(&tao));
  PetscCall(VecDestroy(&p));
  PetscCall(VecDestroy(&truth));
  PetscCall(BarDestroy(&bar));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST
  2 real optimised:
TEST*/
