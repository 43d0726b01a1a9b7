static char help[] = "A program without a DM restarts on other ranks if its numbering stays or it has keys, and is refused otherwise. So do its integrals.\n";

#include "../common/testing.h"

/* The unknown at x has u' = -(1 + slope x) u - q + load x, and the internal variable q' = u. The cost is the integral of the sum of u. */
#define N 10

typedef struct {
  PetscBool reversed, keyed, internal;
  PetscBool shares; /* each rank integrates its own share of the cost */
  double    slope, load;
  Vec       X;
} Model;

static PetscErrorCode Update(TS ts, PetscReal t, PetscReal dt, Vec U, Vec V, Vec Qold, Vec Qnew, void *ctx)
{
  return VecWAXPY(Qnew, dt, U, Qold);
}

static PetscErrorCode Rates(TS ts, PetscReal t, Vec U, Vec F, void *ctx)
{
  const Model *model = (const Model *)ctx;
  PetscReal    dt;
  Vec          Q;

  PetscFunctionBeginUser;
  PetscCall(VecPointwiseMult(F, model->X, U));
  PetscCall(VecAXPBYPCZ(F, -1, model->load, -model->slope, U, model->X));
  if (!model->internal) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSDSSIGetInternalVariables(ts, &Q, &dt));
  PetscCall(VecAXPBYPCZ(F, -1, -dt, 1, Q, U));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Integrand(TS ts, PetscReal t, Vec U, Vec R, void *ctx)
{
  const PetscScalar *u;
  PetscScalar        sum = 0;
  PetscInt           n;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(U, &n));
  PetscCall(VecGetArrayRead(U, &u));
  for (PetscInt i = 0; i < n; i++) sum += u[i];
  PetscCall(VecRestoreArrayRead(U, &u));
  if (!((const Model *)ctx)->shares) PetscCall(VecSum(U, &sum));
  PetscCall(VecSet(R, sum));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* results are the sum of x u, and the integral. With a text, the run must be refused with it, and leave the state alone. */
static PetscErrorCode Run(MPI_Comm comm, Model model, const char options[], const char refusal[], PetscScalar results[2])
{
  PetscInt first, end, steps;
  Vec      U, Q, R;
  TS       ts, quadrature;

  PetscFunctionBeginUser;
  PetscCall(PushOptions("-snes_mf -snes_rtol 1e-10", options));
  PetscCall(VecCreateMPI(comm, PETSC_DECIDE, N, &U));
  PetscCall(VecDuplicate(U, &model.X));
  PetscCall(VecDuplicate(U, &Q));
  PetscCall(VecGetOwnershipRange(U, &first, &end));
  /* Coordinates have rounding errors that depend on how they are reached */
  for (PetscInt i = first; i < end; i++) PetscCall(VecSetValue(model.X, i, model.reversed ? 0.9 - 0.1 * (double)i : 0.1 * (double)i, INSERT_VALUES));
  PetscCall(VecAssemblyBegin(model.X));
  PetscCall(VecAssemblyEnd(model.X));
  PetscCall(VecSet(U, 1));
  PetscCall(TSCreate(comm, &ts));
  PetscCall(TSSetRHSFunction(ts, NULL, Rates, &model));
  PetscCall(TSCreateQuadratureTS(ts, PETSC_TRUE, &quadrature));
  PetscCall(TSSetRHSFunction(quadrature, NULL, Integrand, &model));
  PetscCall(TestFinish(ts, U, NULL, 0.1, 1));
  if (model.internal) PetscCall(TSDSSISetInternalVariables(ts, Q, Update, NULL));
  if (model.keyed) PetscCall(TSDSSISetKeys(ts, model.X, model.internal ? model.X : NULL));
  if (refusal) ExpectError(TSSolve(ts, NULL), refusal);
  else PetscCall(TSSolve(ts, NULL));
  PetscCall(VecDot(U, model.X, &results[0]));
  PetscCall(TSGetCostIntegral(ts, &R));
  PetscCall(VecSum(R, &results[1]));
  PetscCall(TSGetStepNumber(ts, &steps));
  if (refusal) Expect(!steps && PetscAbsScalar(results[0] - 4.5) < 1e-12 && PetscAbsScalar(results[1]) == 0, "The refusal has changed the state");
  PetscCall(TestDestroy(&ts));
  PetscCall(VecDestroy(&U));
  PetscCall(VecDestroy(&Q));
  PetscCall(VecDestroy(&model.X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Written on all ranks, and restarted on the first alone. With another load, only that the run goes on is checked. */
static PetscErrorCode Check(Model before, Model after, const char refusal[])
{
  PetscScalar whole[2] = {0}, resumed[2] = {0};
  PetscMPIInt rank;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  PetscCall(Run(PETSC_COMM_WORLD, before, "-ts_dssi_checkpoint saved.h5 -ts_dssi_checkpoint_interval 6", NULL, whole));
  if (!rank) PetscCall(Run(PETSC_COMM_SELF, after, "-ts_dssi_restart saved.h5", refusal, resumed));
  for (int k = 0; k < 2 && !rank && !refusal && before.load == after.load; k++) ExpectBelow(PetscAbsScalar(resumed[k] - whole[k]), 1e-8);
  if (!refusal && before.load == after.load) PetscCall(Run(PETSC_COMM_WORLD, before, "-ts_dssi_restart saved.h5", NULL, resumed));
  PetscCall(PetscBarrier(NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Restarts(void)
{
  PetscFunctionBeginUser;
  PetscCall(Check((Model){.slope = 5}, (Model){.slope = 5}, NULL));
  PetscCall(Check((Model){.slope = 5}, (Model){.slope = 5, .load = 1}, NULL));
  PetscCall(Check((Model){.slope = 5}, (Model){.slope = 5, .reversed = PETSC_TRUE}, "TSDSSISetKeys()"));
  PetscCall(Check((Model){.load = 1}, (Model){.load = 1, .reversed = PETSC_TRUE}, "TSDSSISetKeys()"));
  PetscCall(Check((Model){.slope = 5, .keyed = PETSC_TRUE}, (Model){.slope = 5, .keyed = PETSC_TRUE, .reversed = PETSC_TRUE}, NULL));
  PetscCall(Check((Model){.slope = 5}, (Model){.slope = 5, .keyed = PETSC_TRUE}, NULL));
  PetscCall(Check((Model){.slope = 5, .keyed = PETSC_TRUE}, (Model){.slope = 5}, "or its keys"));
  PetscCall(Check((Model){.slope = 5, .internal = PETSC_TRUE}, (Model){.slope = 5, .internal = PETSC_TRUE}, "partition of its internal variables"));
  PetscCall(Check((Model){.slope = 5, .internal = PETSC_TRUE, .keyed = PETSC_TRUE}, (Model){.slope = 5, .internal = PETSC_TRUE, .keyed = PETSC_TRUE, .reversed = PETSC_TRUE}, NULL));
  PetscCall(Check((Model){.slope = 5, .shares = PETSC_TRUE}, (Model){.slope = 5, .shares = PETSC_TRUE}, "partition of its cost integrals"));
  PetscCall(Check((Model){.shares = PETSC_TRUE}, (Model){.shares = PETSC_TRUE}, "one rank's share"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BadKeys(void)
{
  Model model = {0};
  Vec   U, keys;
  TS    ts;

  PetscFunctionBeginUser;
  for (PetscInt n = 3; n <= 4; n++) {
    PetscCall(PushOptions("-snes_mf -ts_dssi_checkpoint saved.h5", ""));
    PetscCall(VecCreateMPI(PETSC_COMM_WORLD, 4, PETSC_DETERMINE, &U));
    PetscCall(VecCreateSeq(PETSC_COMM_SELF, n, &keys));
    PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
    PetscCall(TSSetRHSFunction(ts, NULL, Rates, &model));
    PetscCall(TestFinish(ts, U, NULL, 0.1, 1));
    PetscCall(TSDSSISetKeys(ts, keys, NULL));
    ExpectError(TSSolve(ts, NULL), n == 3 ? "do not fit" : "same key");
    PetscCall(TestDestroy(&ts));
    PetscCall(VecDestroy(&U));
    PetscCall(VecDestroy(&keys));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Restarts, BadKeys)

/*TEST
  2 hdf5:
TEST*/
