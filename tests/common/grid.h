/*
  Linear elements on [0, 1] with a consistent mass matrix, on a DMDA:

    M (u'' + damping u') + k(t) K u + cubic u^3 = f(t),  or  M u' + k(t) K u + cubic u^3 = f(t).

  f makes sin(pi x) cos t + moving cos(x + 2 t) the exact solution of these equations, so all error is that of the time stepping.
*/
#pragma once

#include <petscdmda.h>
#include "testing.h"

/* How the motion of the ends is imposed */
typedef enum {
  ENDS_ELIMINATED,  /* the other rows use the exact values, and the matrix is symmetric */
  ENDS_VALUE,       /* rows u = g */
  ENDS_VELOCITY,    /* rows u' = g' */
  ENDS_ACCELERATION /* rows u'' = g'' */
} Ends;

typedef struct {
  int    order, cells;
  double damping, cubic, moving;
  double (*stiffness)(double t); /* k(t); NULL for 1 */
  Ends   ends;
  double penalty; /* multiplies the rows of the ends; 0 for 1 */
  int    split;   /* the cubic term is an RHSFunction: 1 with its Jacobian, 2 without */
} Grid;

/* The k-th time derivative of the exact solution */
static inline double GridExact(const Grid *grid, int k, double x, double t)
{
  return sin(PETSC_PI * x) * cos(t + k * PETSC_PI / 2) + grid->moving * pow(2, k) * cos(x + 2 * t + k * PETSC_PI / 2);
}

/* The coefficients of u, u' and u'' of node i + offset in row i */
static inline void GridStencil(const Grid *grid, PetscInt n, PetscInt i, int offset, double t, double coefficient[3])
{
  const double dx = 1.0 / (double)(n - 1), mass = dx * (offset ? 1 : 4) / 6;
  const int    end = i == 0 || i == n - 1, neighbour = i + offset == 0 || i + offset == n - 1;

  coefficient[0] = coefficient[1] = coefficient[2] = 0;
  if (end && !offset) coefficient[grid->ends == ENDS_ELIMINATED ? 0 : grid->ends - ENDS_VALUE] = grid->penalty ? grid->penalty : 1 / dx;
  if (end || (neighbour && grid->ends == ENDS_ELIMINATED)) return;
  coefficient[0]           = (grid->stiffness ? grid->stiffness(t) : 1) * (offset ? -1 : 2) / dx;
  coefficient[1]           = grid->damping * mass;
  coefficient[grid->order] = mass;
}

/* Adds sign times the cubic term, and its derivative; either target may be NULL */
static inline PetscErrorCode GridCubic(TS ts, const Grid *grid, double t, Vec U, double sign, Vec F, Mat J)
{
  const PetscScalar *u;
  PetscScalar       *f = NULL;
  PetscInt           first, end, n;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(U, &n));
  PetscCall(VecGetOwnershipRange(U, &first, &end));
  PetscCall(VecGetArrayRead(U, &u));
  if (F) PetscCall(VecGetArray(F, &f));
  for (PetscInt i = first; i < end; i++) {
    const double      dx = 1.0 / (double)(n - 1), weight = i == 0 || i == n - 1 ? 0 : sign * grid->cubic * dx;
    const PetscScalar x = u[i - first];

    if (F) f[i - first] += weight * (x * x * x - pow(GridExact(grid, 0, (double)i * dx, t), 3));
    if (J) PetscCall(MatSetValue(J, i, i, 3 * weight * x * x, ADD_VALUES));
  }
  if (F) PetscCall(VecRestoreArray(F, &f));
  PetscCall(VecRestoreArrayRead(U, &u));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode GridI2Function(TS ts, PetscReal t, Vec U, Vec V, Vec A, Vec F, void *ctx)
{
  const Grid   *grid = (const Grid *)ctx;
  const Vec     X[]  = {U, V, A};
  DM            dm;
  DMDALocalInfo info;
  Vec           local;
  PetscScalar  *f, *x;

  PetscFunctionBeginUser;
  PetscCall(TSGetDM(ts, &dm));
  PetscCall(DMDAGetLocalInfo(dm, &info));
  PetscCall(DMGetLocalVector(dm, &local));
  PetscCall(VecZeroEntries(F));
  PetscCall(DMDAVecGetArray(dm, F, &f));
  for (int k = 0; k <= grid->order; k++) {
    PetscCall(DMGlobalToLocal(dm, X[k], INSERT_VALUES, local));
    PetscCall(DMDAVecGetArray(dm, local, &x));
    for (PetscInt i = info.xs; i < info.xs + info.xm; i++)
      for (PetscInt j = PetscMax(i - 1, 0); j <= PetscMin(i + 1, info.mx - 1); j++) {
        double coefficient[3];

        GridStencil(grid, info.mx, i, (int)(j - i), t, coefficient);
        f[i] += coefficient[k] * (x[j] - GridExact(grid, k, (double)j / (double)(info.mx - 1), t));
      }
    PetscCall(DMDAVecRestoreArray(dm, local, &x));
  }
  PetscCall(DMDAVecRestoreArray(dm, F, &f));
  PetscCall(DMRestoreLocalVector(dm, &local));
  if (!grid->split) PetscCall(GridCubic(ts, grid, t, U, 1, F, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode GridI2Jacobian(TS ts, PetscReal t, Vec U, Vec V, Vec A, PetscReal shiftV, PetscReal shiftA, Mat J, Mat P, void *ctx)
{
  const Grid *grid = (const Grid *)ctx;
  PetscInt    first, end, n;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(U, &n));
  PetscCall(VecGetOwnershipRange(U, &first, &end));
  PetscCall(MatZeroEntries(P));
  for (PetscInt i = first; i < end; i++)
    for (PetscInt j = PetscMax(i - 1, 0); j <= PetscMin(i + 1, n - 1); j++) {
      double coefficient[3];

      GridStencil(grid, n, i, (int)(j - i), t, coefficient);
      PetscCall(MatSetValue(P, i, j, coefficient[0] + shiftV * coefficient[1] + shiftA * coefficient[2], ADD_VALUES));
    }
  if (!grid->split) PetscCall(GridCubic(ts, grid, t, U, 1, NULL, P));
  PetscCall(Assemble(J, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode GridIFunction(TS ts, PetscReal t, Vec U, Vec V, Vec F, void *ctx)
{
  return GridI2Function(ts, t, U, V, NULL, F, ctx);
}

static inline PetscErrorCode GridIJacobian(TS ts, PetscReal t, Vec U, Vec V, PetscReal shift, Mat J, Mat P, void *ctx)
{
  return GridI2Jacobian(ts, t, U, V, NULL, shift, 0, J, P, ctx);
}

static inline PetscErrorCode GridRHSFunction(TS ts, PetscReal t, Vec U, Vec G, void *ctx)
{
  PetscFunctionBeginUser;
  PetscCall(VecZeroEntries(G));
  PetscCall(GridCubic(ts, (const Grid *)ctx, t, U, -1, G, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode GridRHSJacobian(TS ts, PetscReal t, Vec U, Mat J, Mat P, void *ctx)
{
  PetscFunctionBeginUser;
  PetscCall(MatZeroEntries(P));
  PetscCall(GridCubic(ts, (const Grid *)ctx, t, U, -1, NULL, P));
  PetscCall(Assemble(J, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode GridSetExact(const Grid *grid, int k, double t, Vec X)
{
  PetscScalar *x;
  PetscInt     first, end, n;

  PetscFunctionBeginUser;
  PetscCall(VecGetSize(X, &n));
  PetscCall(VecGetOwnershipRange(X, &first, &end));
  PetscCall(VecGetArrayWrite(X, &x));
  for (PetscInt i = first; i < end; i++) x[i - first] = GridExact(grid, k, (double)i / (double)(n - 1), t);
  PetscCall(VecRestoreArrayWrite(X, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives the TS this grid's DM and callbacks */
static inline PetscErrorCode GridAttach(Grid *grid, TS ts)
{
  DM  dm;
  Mat J = NULL;

  PetscFunctionBeginUser;
  PetscCall(DMDACreate1d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, grid->cells + 1, 1, 1, NULL, &dm));
  PetscCall(DMSetUp(dm));
  PetscCall(TSSetDM(ts, dm));
  if (grid->split) PetscCall(TSSetRHSFunction(ts, NULL, GridRHSFunction, grid));
  if (grid->split == 1) {
    PetscCall(DMCreateMatrix(dm, &J));
    PetscCall(TSSetRHSJacobian(ts, J, J, GridRHSJacobian, grid));
    PetscCall(MatDestroy(&J));
    PetscCall(DMCreateMatrix(dm, &J));
  }
  PetscCall(grid->order == 2 ? TSSetI2Function(ts, NULL, GridI2Function, grid) : TSSetIFunction(ts, NULL, GridIFunction, grid));
  PetscCall(grid->order == 2 ? TSSetI2Jacobian(ts, J, J, GridI2Jacobian, grid) : TSSetIJacobian(ts, J, J, GridIJacobian, grid));
  PetscCall(MatDestroy(&J));
  PetscCall(DMDestroy(&dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A dssi with a direct solver, to take steps of dt from 0 to exactly T. The options hold until TestDestroy(). */
static inline PetscErrorCode GridCreate(Grid *grid, double dt, double T, const char options[], TS *ts)
{
  DM  dm;
  Vec U, V;

  PetscFunctionBeginUser;
  PetscCall(PushOptions("-ksp_type preonly -pc_type redundant", options));
  PetscCall(TSCreate(PETSC_COMM_WORLD, ts));
  PetscCall(GridAttach(grid, *ts));
  PetscCall(TSGetDM(*ts, &dm));
  PetscCall(DMCreateGlobalVector(dm, &U));
  PetscCall(VecDuplicate(U, &V));
  PetscCall(GridSetExact(grid, 0, 0, U));
  PetscCall(GridSetExact(grid, 1, 0, V));
  PetscCall(TestFinish(*ts, U, grid->order == 2 ? V : NULL, dt, T));
  PetscCall(VecDestroy(&U));
  PetscCall(VecDestroy(&V));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest error of X, which holds the k-th derivative at time t */
static inline PetscErrorCode GridError(const Grid *grid, int k, double t, Vec X, double *error)
{
  Vec       E;
  PetscReal norm;

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(X, &E));
  PetscCall(GridSetExact(grid, k, t, E));
  PetscCall(VecAXPY(E, -1, X));
  PetscCall(VecNorm(E, NORM_INFINITY, &norm));
  PetscCall(VecDestroy(&E));
  *error = (double)norm;
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  double   u, v; /* errors */
  PetscInt steps, setups, solves, iterations;
} GridResult;

/* Solves, and destroys the TS */
static inline PetscErrorCode GridFinish(const Grid *grid, TS *ts, GridResult *result)
{
  Vec       U, V;
  PetscReal t;

  PetscFunctionBeginUser;
  *result = (GridResult){0};
  PetscCall(TSSolve(*ts, NULL));
  PetscCall(TSGetTime(*ts, &t));
  PetscCall(TS2GetSolution(*ts, &U, &V));
  PetscCall(GridError(grid, 0, t, U, &result->u));
  if (V) PetscCall(GridError(grid, 1, t, V, &result->v));
  PetscCall(TSGetStepNumber(*ts, &result->steps));
  PetscCall(TSGetKSPIterations(*ts, &result->iterations));
  PetscCall(TSDSSIGetCounts(*ts, &result->setups, &result->solves));
  PetscCall(TestDestroy(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode GridSolve(Grid *grid, double dt, double T, const char options[], GridResult *result)
{
  TS ts;

  PetscFunctionBeginUser;
  PetscCall(GridCreate(grid, dt, T, options, &ts));
  PetscCall(GridFinish(grid, &ts, result));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Both runs must have the same errors, so that the difference between them is far below that of the time stepping */
#define ExpectSameErrors(a, b, tolerance) ExpectBelow(fabs((a).u - (b).u) + fabs((a).v - (b).v), tolerance)
