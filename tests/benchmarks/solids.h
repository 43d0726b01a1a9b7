/* Models on the tutorials' meshes: the rubber column of ex2, and linear elastodynamics on a mesh that the options name. */
#pragma once

#include "../../tutorials/common/rubber.h"
#include "model.h"

/* The model shares the solid's mass and load. K is the stiffness at rest. */
static inline PetscErrorCode ModelFromSolid(Mesh *mesh, Solid *solid, Model *model)
{
  TS ts;

  PetscFunctionBeginUser;
  PetscCall(SolidCreate(PETSC_COMM_WORLD, mesh, solid, &ts));
  PetscCall(SolidClamp(solid));
  PetscCall(RubberTangent(solid, solid->U, solid->J));
  PetscCall(TSDestroy(&ts));
  PetscCall(DMDestroy(&mesh->whole));
  model->M = solid->M;
  model->K = solid->J;
  model->f = solid->load;
  PetscCall(PetscObjectReference((PetscObject)model->M));
  PetscCall(PetscObjectReference((PetscObject)model->K));
  PetscCall(PetscObjectReference((PetscObject)model->f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The problem of ex2. The solid must outlive the model. */
static inline PetscErrorCode ModelCreateRubber(const PetscInt cells[], Solid *solid, Model *model)
{
  Mesh mesh = {.size = {0.1, 0.1, 0.5}, .cells = {cells[0], cells[1], cells[2]}, .degree = 2};

  PetscFunctionBeginUser;
  *solid = (Solid){.young = 5e6, .poisson = 0.4, .density = 1100, .force = {200, 0, 0}, .pulse = 0.2};
  *model = (Model){.order = 2, .power = 4, .force = RubberForce, .tangent = RubberTangent, .ctx = solid};
  PetscCall(ModelFromSolid(&mesh, solid, model));
  model->duration = solid->pulse;
  model->T        = 2 * solid->pulse;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The least eigenvalue of K x = lambda M x, by inverse iteration from the load */
static inline PetscErrorCode LowestMode(const Model *model, PetscReal *lambda)
{
  KSP ksp;
  Vec X, Y;

  PetscFunctionBeginUser;
  PetscCall(PushOptions(DIRECT, ""));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, model->K, model->K));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(MatCreateVecs(model->K, &X, &Y));
  PetscCall(VecCopy(model->f, Y));
  for (int k = 0; k < 30; k++) {
    PetscCall(KSPSolve(ksp, Y, X));
    PetscCall(MatMult(model->M, X, Y));
    PetscCall(VecNormalize(Y, lambda));
  }
  *lambda = 1 / *lambda;
  PetscCall(VecDestroy(&X));
  PetscCall(VecDestroy(&Y));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(PopOptions());
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The unit of time is a sixth of the lowest mode's period, as it nearly is for the cube, so the same pulse and run serve. */
static inline PetscErrorCode ModelLoad(Model *model)
{
  Mesh      mesh  = {.size = {1, 1, 1}, .cells = {1, 1, 1}, .degree = 1};
  Solid     solid = {.young = 1, .poisson = 0.3, .density = 1, .force = {1, 2, 3}, .pulse = 1};
  PetscReal lambda;

  PetscFunctionBeginUser;
  *model = (Model){.order = 2, .power = 8, .duration = 1, .T = 60};
  PetscCall(ModelFromSolid(&mesh, &solid, model));
  PetscCall(FEMClamp(&solid.fem, model->K));
  PetscCall(SolidDestroy(&solid));
  PetscCall(LowestMode(model, &lambda));
  PetscCall(MatScale(model->K, PetscSqr(PETSC_PI / 3) / lambda));
  PetscFunctionReturn(PETSC_SUCCESS);
}
