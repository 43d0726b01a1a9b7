/*
  The linear benchmark problems, on trilinear elements in the unit cube: M u'' + K u = g(t) f, or M u' + K u = g(t) f.
  The face z = 0 is held. The load acts on an off-centre patch of the opposite face, so that it reaches every mode,
  and g is the pulse sin^8(pi t / duration).
*/
#pragma once

#include <petscdmda.h>
#include "../common/testing.h"

#define DIRECT "-ksp_type preonly -pc_type cholesky -pc_factor_mat_solver_type mumps"
#define CG     "-ksp_type cg -pc_type jacobi"
#define GAMG   "-ksp_type cg -pc_type gamg -mg_levels_pc_type jacobi"
#define GUESS  " -ksp_guess_type pod -ksp_guess_pod_size 30"

typedef struct {
  int    order, power;
  double duration, T;
  Mat    M, K;
  Vec    f;

  /* In a nonlinear model these stand for K u and K */
  PetscErrorCode (*force)(void *, Vec, Vec);
  PetscErrorCode (*tangent)(void *, Vec, Mat);
  void *ctx;
} Model;

static inline double ModelPulse(const Model *model, double t)
{
  return t < model->duration ? pow(sin(PETSC_PI * t / model->duration), model->power) : 0;
}

/* Over one cell of side dx, the integral of d_i N_a d_j N_b; i or j is -1 for no derivative */
static inline double CellIntegral(int a, int b, int i, int j, double dx)
{
  double value = 1;

  for (int d = 0; d < 3; d++) {
    const double sa = a >> d & 1 ? 1 : -1, sb = b >> d & 1 ? 1 : -1;

    value *= d == i && d == j ? sa * sb / dx : d == i ? sa / 2 : d == j ? sb / 2 : dx * (sa == sb ? 2 : 1) / 6;
  }
  return value;
}

/* Unit density, conductivity and shear modulus; Poisson's ratio is 0.3 */
static inline void CellMatrices(int dof, double dx, PetscBool held, PetscScalar M[], PetscScalar K[])
{
  const int n = 8 * dof;

  for (int row = 0; row < n; row++)
    for (int column = 0; column < n; column++) {
      const int a = row / dof, i = row % dof, b = column / dof, j = column % dof;
      double    k = dof == 3 ? 1.5 * CellIntegral(a, b, i, j, dx) + CellIntegral(a, b, j, i, dx) : 0;

      for (int d = 0; d < 3 && i == j; d++) k += CellIntegral(a, b, d, d, dx);
      M[row * n + column] = i == j ? CellIntegral(a, b, -1, -1, dx) : 0;
      K[row * n + column] = k;
      if (held && (a < 4 || b < 4) && row != column) M[row * n + column] = K[row * n + column] = 0;
    }
}

static inline PetscErrorCode AssembleModel(DM dm, int dof, int cells, Model *model)
{
  DMDALocalInfo info;
  PetscScalar   M[2][24 * 24], K[2][24 * 24], ****f;
  MatStencil    nodes[24];

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(dm, &info));
  PetscCall(DMDAVecGetArrayDOF(dm, model->f, &f));
  for (int held = 0; held < 2; held++) CellMatrices(dof, 1.0 / cells, (PetscBool)held, M[held], K[held]);
  for (PetscInt k = info.zs; k < info.zs + info.zm; k++)
    for (PetscInt j = info.ys; j < info.ys + info.ym; j++)
      for (PetscInt i = info.xs; i < info.xs + info.xm; i++) {
        const double r = hypot((double)i / cells - 0.35, (double)j / cells - 0.6) / 0.25;

        for (int c = 0; c < dof; c++) f[k][j][i][c] = k == cells && r < 1 ? (1 - r * r) * (c + 1) / (cells * cells) : 0;
        if (i == cells || j == cells || k == cells) continue;
        for (int n = 0; n < 8 * dof; n++) nodes[n] = (MatStencil){.k = k + (n / dof >> 2), .j = j + (n / dof >> 1 & 1), .i = i + (n / dof & 1), .c = n % dof};
        PetscCall(MatSetValuesStencil(model->M, 8 * dof, nodes, 8 * dof, nodes, M[k == 0], ADD_VALUES));
        PetscCall(MatSetValuesStencil(model->K, 8 * dof, nodes, 8 * dof, nodes, K[k == 0], ADD_VALUES));
      }
  PetscCall(DMDAVecRestoreArrayDOF(dm, model->f, &f));
  PetscCall(Assemble(model->M, model->K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Multigrid builds its coarse spaces from them */
static inline PetscErrorCode SetRigidModes(DM dm, Mat K)
{
  MatNullSpace rigid;
  Vec          X;

  PetscFunctionBeginUser;
  PetscCall(DMDASetUniformCoordinates(dm, 0, 1, 0, 1, 0, 1));
  PetscCall(DMGetCoordinates(dm, &X));
  PetscCall(MatNullSpaceCreateRigidBody(X, &rigid));
  PetscCall(MatSetNearNullSpace(K, rigid));
  PetscCall(MatNullSpaceDestroy(&rigid));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Elastodynamics for order 2, heat conduction for order 1 */
static inline PetscErrorCode ModelCreate(int order, int cells, Model *model)
{
  const int      dof        = order == 2 ? 3 : 1;
  const PetscInt diagonal[] = {1, 0, 0, 0, 1, 0, 0, 0, 1};
  PetscReal      T          = order == 2 ? 60 : 0.2;
  DM             dm;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetReal(NULL, NULL, "-T", &T, NULL));
  *model = (Model){.order = order, .power = 8, .duration = order == 2 ? 1 : 0.2, .T = T};
  PetscCall(DMDACreate3d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_BOX, cells + 1, cells + 1, cells + 1, 1, 1, PETSC_DECIDE, dof, 1, NULL, NULL, NULL, &dm));
  PetscCall(DMSetUp(dm));
  PetscCall(DMCreateMatrix(dm, &model->K));
  if (dof == 3) PetscCall(SetRigidModes(dm, model->K));
  /* The mass does not couple the directions */
  if (dof == 3) PetscCall(DMDASetBlockFills(dm, diagonal, diagonal));
  PetscCall(DMCreateMatrix(dm, &model->M));
  PetscCall(MatSetOption(model->M, MAT_NEW_NONZERO_LOCATIONS, PETSC_FALSE));
  PetscCall(DMCreateGlobalVector(dm, &model->f));
  PetscCall(AssembleModel(dm, dof, cells, model));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ModelDestroy(Model *model)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&model->M));
  PetscCall(MatDestroy(&model->K));
  PetscCall(VecDestroy(&model->f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* F = M D + K U - g(t) f */
static inline PetscErrorCode ModelResidual(const Model *model, double t, Vec U, Vec D, Vec F)
{
  PetscFunctionBeginUser;
  PetscCall(model->force ? model->force(model->ctx, U, F) : MatMult(model->K, U, F));
  if (D) PetscCall(MatMultAdd(model->M, D, F, F));
  PetscCall(VecAXPY(F, -ModelPulse(model, t), model->f));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* J = shift M + K */
static inline PetscErrorCode ModelMatrix(const Model *model, double shift, Vec U, Mat J)
{
  PetscFunctionBeginUser;
  PetscCall(model->tangent ? model->tangent(model->ctx, U, J) : MatCopy(model->K, J, SAME_NONZERO_PATTERN));
  PetscCall(MatAXPY(J, shift, model->M, model->tangent ? SAME_NONZERO_PATTERN : SUBSET_NONZERO_PATTERN));
  PetscCall(MatSetOption(J, MAT_SPD, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline double Now(void)
{
  return MPI_Wtime();
}

/* u, and v for order 2 */
typedef struct {
  Vec X[2];
} Solution;

static inline PetscErrorCode SolutionCreate(const Model *model, Solution *x)
{
  PetscFunctionBeginUser;
  for (int k = 0; k < 2; k++) {
    PetscCall(VecDuplicate(model->f, &x->X[k]));
    PetscCall(VecZeroEntries(x->X[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SolutionDestroy(Solution *x)
{
  PetscFunctionBeginUser;
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&x->X[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The larger of the relative errors of u and v, in the 2-norm. It overwrites x. */
static inline PetscErrorCode SolutionError(const Model *model, Solution *x, const Solution *exact, double *error)
{
  PetscFunctionBeginUser;
  *error = 0;
  for (int k = 0; k < model->order; k++) {
    PetscReal norm, difference;

    PetscCall(VecAXPY(x->X[k], -1, exact->X[k]));
    PetscCall(VecNorm(x->X[k], NORM_2, &difference));
    PetscCall(VecNorm(exact->X[k], NORM_2, &norm));
    if (!(difference / norm <= *error)) *error = difference / norm;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
