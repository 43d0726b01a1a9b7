/* SUNDIALS ARKODE on the first-order form, with its linear solves done by the same KSP as the others'. */
#pragma once

#include <arkode/arkode_arkstep.h>
#include <nvector/nvector_petsc.h>

#define CallARKODE(call) Expect((call) >= 0, "%s failed", #call)

typedef struct {
  Run  *run;
  void *memory;
  KSP   mass;
  Vec   work;
} Context;

static int RightHandSide(realtype t, N_Vector y, N_Vector f, void *ctx)
{
  PetscCall(FirstOrderFunction(NULL, t, N_VGetVector_Petsc(y), NULL, N_VGetVector_Petsc(f), ((Context *)ctx)->run));
  PetscCall(VecScale(N_VGetVector_Petsc(f), -1));
  return 0;
}

/* ARKODE's matrix is ours times gamma */
static int SolveStage(SUNLinearSolver solver, SUNMatrix A, N_Vector x, N_Vector b, realtype tolerance)
{
  Context *ctx = (Context *)solver->content;
  realtype gamma;
  N_Vector y;

  CallARKODE(ARKStepGetCurrentGamma(ctx->memory, &gamma));
  CallARKODE(ARKStepGetCurrentState(ctx->memory, &y));
  PetscCall(FirstOrderJacobian(NULL, 0, N_VGetVector_Petsc(y), NULL, 1 / gamma, NULL, NULL, ctx->run));
  PetscCall(VecAXPBY(ctx->work, 1 / gamma, 0, N_VGetVector_Petsc(b)));
  PetscCall(Eliminate(ctx->run, ctx->work, N_VGetVector_Petsc(x)));
  return 0;
}

/* Multiplies by the mass of the first-order form, or solves with it */
static int ApplyMass(Context *ctx, PetscBool solve, Vec X, Vec Y)
{
  const Model *model = ctx->run->model;
  Vec         *parts = ctx->run->parts;

  if (model->order == 2) {
    PetscCall(Split(X, parts, PETSC_FALSE));
    PetscCall(Split(Y, parts + 2, PETSC_TRUE));
    PetscCall(VecCopy(parts[0], parts[2]));
    X = parts[1];
    Y = parts[3];
  }
  PetscCall(solve ? KSPSolve(ctx->mass, X, Y) : MatMult(model->M, X, Y));
  if (model->order == 2) PetscCall(Join(4, parts));
  return 0;
}

static int MultiplyMass(N_Vector x, N_Vector y, realtype t, void *ctx)
{
  return ApplyMass((Context *)ctx, PETSC_FALSE, N_VGetVector_Petsc(x), N_VGetVector_Petsc(y));
}

static int SolveMass(SUNLinearSolver solver, SUNMatrix A, N_Vector x, N_Vector b, realtype tolerance)
{
  return ApplyMass((Context *)solver->content, PETSC_TRUE, N_VGetVector_Petsc(b), N_VGetVector_Petsc(x));
}

static SUNLinearSolver_Type Embedded(SUNLinearSolver solver)
{
  return SUNLINEARSOLVER_MATRIX_EMBEDDED;
}

static int IgnoreOperator(SUNLinearSolver solver, void *data, SUNATimesFn multiply)
{
  return 0;
}

/* With fixed steps its tolerances serve Newton's method alone. -snes_rtol stands for the absolute one, as velocities are about 1. */
static PetscErrorCode SetNewton(void *memory)
{
  PetscReal rtol = 1e-8;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-snes_rtol", &rtol, NULL));
  CallARKODE(ARKStepSStolerances(memory, 0, rtol));
  CallARKODE(ARKStepSetMaxNonlinIters(memory, 30));
  CallARKODE(ARKStepSetPredictorMethod(memory, 1));
  CallARKODE(ARKStepSetErrFile(memory, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RunARKODE(Run *run, Solution *x, double t, double dt, int steps)
{
  Context         ctx = {.run = run};
  SUNContext      sundials;
  SUNLinearSolver solvers[2];
  N_Vector        y;
  Vec             Y = NULL;
  PC              pc;

  PetscFunctionBeginUser;
  PetscCall(Pack(run, x, PETSC_FALSE, &Y));
  PetscCall(VecDuplicate(Y, &ctx.work));
  /* For the mass matrix, CG beats a second factorisation */
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ctx.mass));
  PetscCall(KSPSetOperators(ctx.mass, run->model->M, run->model->M));
  PetscCall(KSPSetType(ctx.mass, KSPCG));
  PetscCall(KSPGetPC(ctx.mass, &pc));
  PetscCall(PCSetType(pc, PCICC));
  PetscCall(KSPSetTolerances(ctx.mass, 1e-10, 0, 1e10, 1000));
  CallARKODE(SUNContext_Create(NULL, &sundials));
  y          = N_VMake_Petsc(Y, sundials);
  ctx.memory = ARKStepCreate(NULL, RightHandSide, t, y, sundials);
  for (int k = 0; k < 2; k++) {
    solvers[k]                 = SUNLinSolNewEmpty(sundials);
    solvers[k]->content        = &ctx;
    solvers[k]->ops->gettype   = Embedded;
    solvers[k]->ops->setatimes = k ? IgnoreOperator : NULL;
    solvers[k]->ops->solve     = k ? SolveMass : SolveStage;
  }
  CallARKODE(N_VEnableFusedOps_Petsc(y, SUNTRUE));
  CallARKODE(ARKStepSetUserData(ctx.memory, &ctx));
  CallARKODE(ARKStepSetTableNum(ctx.memory, ARKODE_ESDIRK547L2SA2_7_4_5, ARKODE_ERK_NONE));
  CallARKODE(ARKStepSetInterpolantType(ctx.memory, ARK_INTERP_LAGRANGE));
  CallARKODE(ARKStepSetLinearSolver(ctx.memory, solvers[0], NULL));
  CallARKODE(ARKStepSetMassLinearSolver(ctx.memory, solvers[1], NULL, SUNFALSE));
  CallARKODE(ARKStepSetMassTimes(ctx.memory, NULL, MultiplyMass, &ctx));
  if (run->model->force) PetscCall(SetNewton(ctx.memory));
  else CallARKODE(ARKStepSetLinear(ctx.memory, 0));
  CallARKODE(ARKStepSetDeduceImplicitRhs(ctx.memory, SUNTRUE));
  CallARKODE(ARKStepSetFixedStep(ctx.memory, dt));
  run->start = Now();
  for (int n = 0; n < steps && !run->failed; n++) {
    if (n == run->warmsteps) run->warm = Now();
    run->failed = (PetscBool)(ARKStepEvolve(ctx.memory, t + 2 * dt, y, &t, ARK_ONE_STEP) < 0);
  }
  run->end = Now();
  PetscCall(Pack(run, x, PETSC_TRUE, &Y));
  ARKStepFree(&ctx.memory);
  for (int k = 0; k < 2; k++) SUNLinSolFreeEmpty(solvers[k]);
  N_VDestroy(y);
  CallARKODE(SUNContext_Free(&sundials));
  PetscCall(KSPDestroy(&ctx.mass));
  PetscCall(VecDestroy(&ctx.work));
  PetscCall(VecDestroy(&Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
