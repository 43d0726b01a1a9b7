static char help[] = "Every way to state a problem gives its solution, PETSc's stock linear callbacks included; the others are refused.\n";

#include "../common/testing.h"

/* mass u^(order) = -rate u, from u = 1 at rest, where rate may grow as 1 + t */
typedef struct {
  int    order;
  double mass, growth;
} Decay;

static PetscErrorCode SetDiagonal(Mat J, double value)
{
  PetscInt row;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(J, &row, NULL));
  PetscCall(MatSetValue(J, row, row, value, INSERT_VALUES));
  PetscCall(Assemble(J, J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RHSFunction(TS ts, PetscReal t, Vec U, Vec G, void *ctx)
{
  return VecAXPBY(G, -(1 + ((Decay *)ctx)->growth * t), 0, U);
}

static PetscErrorCode RHSJacobian(TS ts, PetscReal t, Vec U, Mat J, Mat P, void *ctx)
{
  return SetDiagonal(P, -(1 + ((Decay *)ctx)->growth * t));
}

static PetscErrorCode MassFunction(TS ts, PetscReal t, Vec U, Vec K, Vec F, void *ctx)
{
  return VecAXPBY(F, ((Decay *)ctx)->mass, 0, K);
}

static PetscErrorCode MassJacobian(TS ts, PetscReal t, Vec U, Vec K, PetscReal shift, Mat J, Mat P, void *ctx)
{
  return SetDiagonal(P, shift * ((Decay *)ctx)->mass);
}

static PetscErrorCode MassFunction2(TS ts, PetscReal t, Vec U, Vec V, Vec A, Vec F, void *ctx)
{
  return MassFunction(ts, t, U, A, F, ctx);
}

static PetscErrorCode MassJacobian2(TS ts, PetscReal t, Vec U, Vec V, Vec A, PetscReal shiftV, PetscReal shiftA, Mat J, Mat P, void *ctx)
{
  return MassJacobian(ts, t, U, A, shiftA, J, P, ctx);
}

typedef struct {
  TSRHSFunctionFn *rhsfunction;
  TSRHSJacobianFn *rhsjacobian;
  TSIFunctionFn   *ifunction;
  TSIJacobianFn   *ijacobian;
  PetscBool        i2function, i2jacobian;
} Form;

static PetscErrorCode Create(Decay *decay, Form form, const char options[], TS *ts)
{
  Mat J[2];
  Vec U, V;

  PetscFunctionBeginUser;
  PetscCall(PushOptions("-ksp_type preonly -pc_type jacobi", options));
  for (int i = 0; i < 2; i++) {
    PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, 1, 1, PETSC_DETERMINE, PETSC_DETERMINE, 1, NULL, 0, NULL, &J[i]));
    PetscCall(SetDiagonal(J[i], i ? decay->mass : -1));
  }
  PetscCall(MatCreateVecs(J[0], &U, &V));
  PetscCall(VecSet(U, 1));
  PetscCall(VecSet(V, 0));
  PetscCall(TSCreate(PETSC_COMM_WORLD, ts));
  PetscCall(TSSetRHSFunction(*ts, NULL, form.rhsfunction, decay));
  if (form.rhsjacobian) PetscCall(TSSetRHSJacobian(*ts, J[0], J[0], form.rhsjacobian, decay));
  if (form.ifunction) PetscCall(TSSetIFunction(*ts, NULL, form.ifunction, decay));
  if (form.ijacobian) PetscCall(TSSetIJacobian(*ts, J[1], J[1], form.ijacobian, decay));
  if (form.i2function) PetscCall(TSSetI2Function(*ts, NULL, MassFunction2, decay));
  if (form.i2jacobian) PetscCall(TSSetI2Jacobian(*ts, J[1], J[1], MassJacobian2, decay));
  PetscCall(TestFinish(*ts, U, decay->order == 2 ? V : NULL, 0.05, 1));
  for (int i = 0; i < 2; i++) PetscCall(MatDestroy(&J[i]));
  PetscCall(VecDestroy(&U));
  PetscCall(VecDestroy(&V));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Check(Decay decay, Form form)
{
  const char *const modes[] = {"", "-linear", "-linear -ts_dssi_reuse none", "-snes_linesearch_type cp", "-linear -ts_adapt_type basic -ts_rtol 1e-8 -ts_atol 1e-8 -ts_exact_final_time interpolate"};
  const double      exact   = decay.order == 2 ? cos(1 / sqrt(decay.mass)) : exp(-(1 + decay.growth / 2) / decay.mass);

  PetscFunctionBeginUser;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(modes); i++) {
    TS        ts;
    Vec       U;
    PetscReal u;

    PetscCall(Create(&decay, form, modes[i], &ts));
    PetscCall(TSSolve(ts, NULL));
    PetscCall(TSGetSolution(ts, &U));
    PetscCall(VecNorm(U, NORM_INFINITY, &u));
    Expect(fabs(u - exact) < 1e-6, "%s: %g, not %g", modes[i], (double)u, exact);
    PetscCall(TestDestroy(&ts));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Forms(void)
{
  const Form rights[] = {
    {.rhsfunction = RHSFunction, .rhsjacobian = RHSJacobian},
    {.rhsfunction = TSComputeRHSFunctionLinear, .rhsjacobian = RHSJacobian},
    {.rhsfunction = TSComputeRHSFunctionLinear, .rhsjacobian = TSComputeRHSJacobianConstant},
  };
  const Form lefts[] = {
    {.ifunction = NULL},
    {.ifunction = MassFunction, .ijacobian = MassJacobian},
    {.ifunction = MassFunction, .ijacobian = TSComputeIJacobianConstant},
    {.ifunction = TSComputeIFunctionLinear, .ijacobian = MassJacobian},
    {.ifunction = TSComputeIFunctionLinear, .ijacobian = TSComputeIJacobianConstant},
    {.i2function = PETSC_TRUE, .i2jacobian = PETSC_TRUE},
  };

  PetscFunctionBeginUser;
  for (size_t r = 0; r < PETSC_STATIC_ARRAY_LENGTH(rights); r++)
    for (size_t l = 0; l < PETSC_STATIC_ARRAY_LENGTH(lefts); l++) {
      Form form = lefts[l];

      form.rhsfunction = rights[r].rhsfunction;
      form.rhsjacobian = rights[r].rhsjacobian;
      if (!form.i2function) PetscCall(Check((Decay){1, l ? 2 : 1, r < 2}, form));
      PetscCall(Check((Decay){2, l ? 2 : 1, 0}, form));
    }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Transient(TS ts, Vec U, Vec C, void *ctx)
{
  return VecCopy(U, C);
}

static PetscErrorCode Refusals(void)
{
  const Form first = {.rhsfunction = RHSFunction, .rhsjacobian = RHSJacobian}, second = {RHSFunction, RHSJacobian, NULL, NULL, PETSC_TRUE, PETSC_TRUE};
  Decay      one = {1, 1, 0}, two = {2, 1, 0};
  TS         ts;
  Vec        U;
  Mat        J;

  PetscFunctionBeginUser;
  PetscCall(Create(&one, second, "", &ts));
  ExpectError(TSSolve(ts, NULL), "TS2SetSolution");
  PetscCall(TestDestroy(&ts));

  PetscCall(Create(&two, (Form){RHSFunction, RHSJacobian, NULL, NULL, PETSC_TRUE, PETSC_FALSE}, "", &ts));
  ExpectError(TSSolve(ts, NULL), "TSSetI2Jacobian");
  PetscCall(TestDestroy(&ts));

  PetscCall(Create(&two, second, "", &ts));
  PetscCall(TSGetI2Jacobian(ts, &J, NULL, NULL, NULL));
  PetscCall(TSSetRHSJacobian(ts, J, J, RHSJacobian, &two));
  ExpectError(TSSolve(ts, NULL), "share a matrix");
  PetscCall(TestDestroy(&ts));

  PetscCall(Create(&two, first, "", &ts));
  PetscCall(TSSolve(ts, NULL));
  PetscCall(TSGetSolution(ts, &U));
  PetscCall(PetscObjectReference((PetscObject)U));
  PetscCall(TSReset(ts));
  ExpectError(TSSolve(ts, U), "dropped the velocity");
  PetscCall(VecDestroy(&U));
  PetscCall(TestDestroy(&ts));

  PetscCall(Create(&one, first, "", &ts));
  PetscCall(TSSetTransientVariable(ts, Transient, NULL));
  ExpectError(TSSolve(ts, NULL), "transient variables");
  PetscCall(TestDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

TEST_MAIN(Forms, Refusals)

/*TEST
  1:
  2 optimised:
TEST*/
