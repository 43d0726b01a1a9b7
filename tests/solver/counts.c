static char help[] = "What a step costs, in counts: vectors, allocations, global reductions and Krylov iterations.\n";

#include "../benchmarks/steppers.h"

/* Through MPI's profiling interface. A debugging PETSc checks arguments with reductions of its own. */
static int reductions;

#undef MPI_Allreduce
int MPI_Allreduce(const void *in, void *out, int count, MPI_Datatype type, MPI_Op op, MPI_Comm comm)
{
  reductions++;
  return PMPI_Allreduce(in, out, count, type, op, comm);
}

#if defined(PETSC_HAVE_MPI_LARGE_COUNT)
  #undef MPI_Allreduce_c
int MPI_Allreduce_c(const void *in, void *out, MPI_Count count, MPI_Datatype type, MPI_Op op, MPI_Comm comm)
{
  reductions++;
  return PMPI_Allreduce_c(in, out, count, type, op, comm);
}
#endif

#define EXACT "-ksp_type preonly -pc_type redundant"

typedef struct {
  int            reductions, objects;
  PetscLogDouble memory;
} Cost;

static PetscErrorCode ReadCounters(Cost *cost)
{
  PetscContainer marker;
  PetscObjectId  id;

  PetscFunctionBeginUser;
  /* Each object takes the next id */
  PetscCall(PetscContainerCreate(PETSC_COMM_SELF, &marker));
  PetscCall(PetscObjectGetId((PetscObject)marker, &id));
  PetscCall(PetscContainerDestroy(&marker));
  PetscCall(PetscMallocGetCurrentUsage(&cost->memory));
  cost->objects    = (int)id;
  cost->reductions = reductions;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of ten steps, after the first three */
static PetscErrorCode GetCost(const Model *model, const char options[], const char solver[], Cost *cost)
{
  const Stepper stepper = {"", options, NATIVE, 0, 0, PETSC_FALSE};
  Solution      x;
  Run           run;
  TS            ts;
  Vec           Y = NULL;
  Cost          before;

  PetscFunctionBeginUser;
  PetscCall(SolutionCreate(model, &x));
  PetscCall(RunCreate(model, &stepper, solver, &run));
  PetscCall(RunCreateTS(&run, &x, 0.1 * model->duration, 0.05 * model->duration, &ts, &Y));
  for (int n = 0; n < 13; n++) {
    if (n == 3) PetscCall(ReadCounters(&before));
    PetscCall(TSStep(ts));
  }
  PetscCall(ReadCounters(cost));
  *cost = (Cost){cost->reductions - before.reductions, cost->objects - before.objects - 1, cost->memory - before.memory};
  PetscCall(TSDestroy(&ts));
  PetscCall(RunDestroy(&run));
  PetscCall(SolutionDestroy(&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Steps(void)
{
  PetscFunctionBeginUser;
  for (int order = 1; order <= 2; order++) {
    Model model;
    Cost  cost, plain;

    PetscCall(ModelCreate(order, 3, &model));
    for (int s = 4; s <= 8; s += 4) {
      /* The KSP of PETSc 3.18 makes no reductions here, so all are ours. A newer one makes up to two a solve, to share a failure. */
      const int theirs = PETSC_VERSION_LT(3, 19, 0) ? 0 : 10 * 2 * s;

      PetscCall(GetCost(&model, Format("-linear -ts_dssi_s %d", s), EXACT, &cost));
      if (!PetscDefined(USE_DEBUG)) Expect(cost.reductions >= 10 && cost.reductions <= 10 + theirs, "%d reductions", cost.reductions);
      Expect(!cost.objects && cost.memory == 0, "Steps made %d objects and kept %g bytes", cost.objects, cost.memory);
      /* Newton's are two a solve, fewer than SNESNEWTONLS makes */
      PetscCall(GetCost(&model, Format("-ts_dssi_s %d", s), EXACT, &cost));
      PetscCall(GetCost(&model, Format("-ts_dssi_s %d -snes_lag_jacobian -2", s), EXACT, &plain));
      if (!PetscDefined(USE_DEBUG)) Expect(cost.reductions >= 10 * (2 * s + 1) && cost.reductions <= 10 * (2 * s + 1) + theirs, "%d reductions", cost.reductions);
      if (!PetscDefined(USE_DEBUG)) ExpectBelow(cost.reductions, plain.reductions);
      Expect(!cost.objects && cost.memory == 0, "Steps made %d objects and kept %g bytes", cost.objects, cost.memory);
    }
    PetscCall(ModelDestroy(&model));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UnitOscillators(TS ts, PetscReal t, Vec U, Vec V, Vec A, Vec F, void *ctx)
{
  return VecWAXPY(F, 1, U, A);
}

static PetscErrorCode UnitJacobian(TS ts, PetscReal t, Vec U, Vec V, Vec A, PetscReal shiftV, PetscReal shiftA, Mat J, Mat P, void *ctx)
{
  PetscFunctionBeginUser;
  PetscCall(MatZeroEntries(P));
  PetscCall(MatShift(P, 1 + shiftA));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The memory that changing to another type gives back, in vectors */
static PetscErrorCode Vectors(void)
{
  const PetscInt n = 50000;

  PetscFunctionBeginUser;
  for (int s = 2; s <= 8; s += 3) {
    PetscLogDouble with, without;
    Vec            U, V;
    Mat            J;
    TS             ts;

    PetscCall(PushOptions("-ksp_type preonly -pc_type jacobi -ts_max_steps 2", Format("-ts_dssi_s %d", s)));
    PetscCall(VecCreateMPI(PETSC_COMM_WORLD, n, PETSC_DETERMINE, &U));
    PetscCall(VecDuplicate(U, &V));
    PetscCall(VecSet(U, 1));
    PetscCall(VecSet(V, 0));
    PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
    PetscCall(TSSetI2Function(ts, NULL, UnitOscillators, NULL));
    PetscCall(MatCreateConstantDiagonal(PETSC_COMM_WORLD, n, n, PETSC_DETERMINE, PETSC_DETERMINE, 1, &J));
    PetscCall(TSSetI2Jacobian(ts, J, J, UnitJacobian, NULL));
    PetscCall(MatDestroy(&J));
    PetscCall(TestFinish(ts, U, V, 0.1, 1));
    PetscCall(TSSolve(ts, NULL));
    PetscCall(PetscMallocGetCurrentUsage(&with));
    PetscCall(TSSetType(ts, TSEULER));
    PetscCall(PetscMallocGetCurrentUsage(&without));
    /* The SNES still holds one more, its unknown */
    ExpectEqual(round((with - without) / (double)(n * sizeof(PetscScalar))) + 1, 2 * s + 13);
    PetscCall(VecDestroy(&U));
    PetscCall(VecDestroy(&V));
    PetscCall(TestDestroy(&ts));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With no tolerance options CG is as good as a direct solver, or under 1e-6, also as the step shrinks. */
static PetscErrorCode DefaultTolerances(void)
{
  PetscFunctionBeginUser;
  for (int order = 1; order <= 2; order++) {
    const Stepper reference = {"", "-linear -ts_dssi_s 8 -ts_dssi_rho 0", NATIVE, 0, 0, PETSC_FALSE};
    Model         model;
    Solution      exact, x;
    Measurement   tight, loose;

    PetscCall(ModelCreate(order, 3, &model));
    PetscCall(SolutionCreate(&model, &exact));
    PetscCall(SolutionCreate(&model, &x));
    PetscCall(Measure(&model, &reference, EXACT, 200, NULL, &exact, &tight));
    for (int s = 2; s <= 8; s += 2)
      for (int steps = 20; steps <= 320; steps *= 4) {
        const Stepper stepper = {"", Format("-ts_dssi_s %d %s", s, s % 4 ? "" : "-linear"), NATIVE, 0, 0, PETSC_FALSE};

        PetscCall(Measure(&model, &stepper, EXACT, steps, &exact, &x, &tight));
        PetscCall(Measure(&model, &stepper, CG, steps, &exact, &x, &loose));
        Expect(loose.error < PetscMax(2 * tight.error, 1e-6) && loose.solves == steps * s, "order %d, s = %d, %d steps: error %g against %g, %d solves", order, s, steps, loose.error, tight.error, (int)loose.solves);
      }
    PetscCall(SolutionDestroy(&exact));
    PetscCall(SolutionDestroy(&x));
    PetscCall(ModelDestroy(&model));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Main(void)
{
  PetscMPIInt size;

  PetscFunctionBeginUser;
  PetscCallMPI(MPI_Comm_size(PETSC_COMM_WORLD, &size));
  PetscCall(size > 1 ? Steps() : Vectors());
  if (size == 1) PetscCall(DefaultTolerances());
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Main)

/*TEST
  1:
  2:
TEST*/
