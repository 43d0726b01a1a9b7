/*
  A small sequential finite element code on a rectangle, for the problems of models.h. It counts its work, and records one quantity at each step.
*/
#pragma once

#include "../testing.h"

#define MAX_DOFS     22 /* of an element */
#define STATE_LENGTH 16 /* internal variables of an element */

/* A model adds its forces to r, and if there is a tangent, the sum of shift[k] dr/dx[k] to that */
typedef struct {
  int    i, j, n;        /* its place in the grid; its number of unknowns */
  double t, size[2];     /* the time; its width and height */
  double x[3][MAX_DOFS]; /* u, u' and u'' */
  double shift[3], r[MAX_DOFS];
  double (*tangent)[MAX_DOFS];
  const double *old;                 /* the internal variables that the material starts from */
  double        state[STATE_LENGTH]; /* and those that it ends with */
} Element;

typedef struct Model Model;
typedef struct Fem   Fem;

struct Model {
  const char *name;
  int         order, cells[2]; /* in time; across and up, or 0 up for a line */
  int         fields;          /* at each node; 0 for quadratic velocities and linear pressures */
  double      extent[2], T;
  PetscBool   stateful;
  void (*setup)(Fem *, double u[], double v[]); /* initial values, supports and grading */
  void (*element)(const Fem *, Element *);
  PetscInt (*probe)(const Fem *); /* the unknown that is recorded */
  const char *solver;
};

typedef struct {
  int     n;
  double *t, *q;
} History;

struct Fem {
  const Model *model;
  PetscInt     N;
  double       lines[2][64];
  PetscBool   *fixed; /* such a row is u = amplitude sin^2(pi t / 2) */
  double      *amplitude, *state;
  double       record[256]; /* a load table */
  PetscInt     keep;        /* for peers: the matrix is formed only for a new shift, and at every keep-th iteration of a solve */
  double       shift;
  PetscBool    carry; /* dssi advances the internal variables; otherwise they are committed once a step */
  int          residuals, jacobians, solves;
  History      history;
};

static inline int FemCells(const Model *model)
{
  return model->cells[0] * PetscMax(model->cells[1], 1);
}

static inline int FemVertex(const Fem *fem, int i, int j)
{
  return j * (fem->model->cells[0] + 1) + i;
}

/* The first velocity at a node of the quadratic grid. The pressures come after all velocities. */
static inline int FemVelocity(const Fem *fem, int i, int j)
{
  return 2 * (j * (2 * fem->model->cells[0] + 1) + i);
}

static inline int FemPressure(const Fem *fem, int i, int j)
{
  return FemVelocity(fem, 0, 2 * fem->model->cells[1] + 1) + FemVertex(fem, i, j);
}

static inline void FemLocate(const Fem *fem, int cell, Element *e, PetscInt dofs[])
{
  const Model *model = fem->model;
  const int    i = cell % model->cells[0], j = cell / model->cells[0], corners = model->cells[1] ? 4 : 2;

  e->i       = i;
  e->j       = j;
  e->n       = 0;
  e->size[0] = model->cells[1] ? fem->lines[0][i + 1] - fem->lines[0][i] : model->extent[0] / model->cells[0];
  e->size[1] = fem->lines[1][j + 1] - fem->lines[1][j];
  for (int a = 0; a < 18 && !model->fields; a++) dofs[e->n++] = FemVelocity(fem, 2 * i + a / 2 % 3, 2 * j + a / 6) + a % 2;
  for (int a = 0; a < corners; a++) {
    if (!model->fields) dofs[e->n++] = FemPressure(fem, i + a % 2, j + a / 2);
    for (int c = 0; c < model->fields; c++) dofs[e->n++] = model->fields * FemVertex(fem, i + a % 2, j + a / 2) + c;
  }
}

/* Tensor-product Lagrange functions and their gradients at a Gauss point */
typedef struct {
  double weight, N[9], grad[9][2];
} Basis;

/* Of degree 1 or 2, at point q of a rule with 2 or 3 points a side */
static inline void FemBasis(const Element *e, int degree, int points, int q, Basis *basis)
{
  double value[2][3], slope[2][3];

  basis->weight = e->size[0] * e->size[1];
  for (int d = 0; d < 2; d++) {
    const int    k            = d ? q / points : q % points;
    const double x            = 0.5 + (points == 2 ? (k - 0.5) / sqrt(3) : (k - 1) * sqrt(0.15));
    const double linear[2][3] = {{1 - x, x}, {-1, 1}}, quadratic[2][3] = {{(1 - x) * (1 - 2 * x), 4 * x * (1 - x), x * (2 * x - 1)}, {4 * x - 3, 4 - 8 * x, 4 * x - 1}};

    basis->weight *= points == 2 ? 0.5 : (k == 1 ? 8 : 5) / 18.0;
    for (int a = 0; a <= degree; a++) {
      value[d][a] = (degree == 1 ? linear : quadratic)[0][a];
      slope[d][a] = (degree == 1 ? linear : quadratic)[1][a] / e->size[d];
    }
  }
  for (int b = 0, n = 0; b <= degree; b++)
    for (int a = 0; a <= degree; a++, n++) {
      basis->N[n]       = value[0][a] * value[1][b];
      basis->grad[n][0] = slope[0][a] * value[1][b];
      basis->grad[n][1] = value[0][a] * slope[1][b];
    }
}

/* Adds an element's tangent. The rows of supports are left out, and their columns stay. */
static inline PetscErrorCode FemAddTangent(const Fem *fem, const Element *e, const PetscInt dofs[], Mat J)
{
  PetscScalar row[MAX_DOFS];

  PetscFunctionBeginUser;
  for (int a = 0; a < e->n; a++) {
    for (int b = 0; b < e->n; b++) row[b] = e->tangent[a][b];
    if (!fem->fixed[dofs[a]]) PetscCall(MatSetValues(J, 1, &dofs[a], e->n, dofs, row, ADD_VALUES));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One pass over the elements, for whichever of the residual, the Jacobian and the new internal variables is not NULL */
static inline PetscErrorCode FemAssemble(Fem *fem, double t, const Vec X[3], const double shift[3], Vec F, Mat J, double state[])
{
  const PetscScalar *x[3] = {NULL};
  PetscScalar       *f    = NULL;
  double             tangent[MAX_DOFS][MAX_DOFS];

  PetscFunctionBeginUser;
  if (J) fem->jacobians++;
  else fem->residuals++;
  for (int k = 0; k < 3 && X[k]; k++) PetscCall(VecGetArrayRead(X[k], &x[k]));
  if (F) PetscCall(VecZeroEntries(F));
  if (F) PetscCall(VecGetArray(F, &f));
  for (int cell = 0; cell < FemCells(fem->model); cell++) {
    Element  e = {.t = t, .shift = {shift[0], shift[1], shift[2]}, .tangent = J ? tangent : NULL, .old = &fem->state[(size_t)cell * STATE_LENGTH]};
    PetscInt dofs[MAX_DOFS];

    FemLocate(fem, cell, &e, dofs);
    for (int k = 0; k < 3 && x[k]; k++)
      for (int a = 0; a < e.n; a++) e.x[k][a] = (double)PetscRealPart(x[k][dofs[a]]);
    if (J) PetscCall(PetscMemzero(tangent, sizeof(tangent)));
    fem->model->element(fem, &e);
    for (int a = 0; a < e.n && f; a++) f[dofs[a]] += e.r[a];
    if (J) PetscCall(FemAddTangent(fem, &e, dofs, J));
    if (state) PetscCall(PetscArraycpy(&state[(size_t)cell * STATE_LENGTH], e.state, STATE_LENGTH));
  }
  for (PetscInt i = 0; i < fem->N && x[0]; i++) {
    if (fem->fixed[i] && f) f[i] = x[0][i] - fem->amplitude[i] * pow(sin(PETSC_PI * t / 2), 2);
    if (fem->fixed[i] && J) PetscCall(MatSetValue(J, i, i, 1, ADD_VALUES));
  }
  if (F) PetscCall(VecRestoreArray(F, &f));
  for (int k = 0; k < 3 && X[k]; k++) PetscCall(VecRestoreArrayRead(X[k], &x[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies between the internal variables of the elements and a vector */
static inline PetscErrorCode FemTransferState(Fem *fem, Vec Q, PetscBool store)
{
  PetscScalar *q;

  PetscFunctionBeginUser;
  PetscCall(VecGetArray(Q, &q));
  for (int i = 0; i < FemCells(fem->model) * STATE_LENGTH; i++) {
    if (store) q[i] = fem->state[i];
    else fem->state[i] = (double)PetscRealPart(q[i]);
  }
  PetscCall(VecRestoreArray(Q, &q));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode FemLoadState(TS ts, Fem *fem)
{
  Vec Qold;

  PetscFunctionBeginUser;
  if (!fem->carry) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSDSSIGetInternalVariables(ts, &Qold, NULL));
  PetscCall(FemTransferState(fem, Qold, PETSC_FALSE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode FemUpdate(TS ts, PetscReal t, PetscReal dt, Vec U, Vec V, Vec Qold, Vec Qnew, void *ctx)
{
  Fem *fem = (Fem *)ctx;

  PetscFunctionBeginUser;
  PetscCall(FemTransferState(fem, Qold, PETSC_FALSE));
  PetscCall(FemAssemble(fem, t, (Vec[]){U, NULL, NULL}, (double[]){0, 0, 0}, NULL, NULL, fem->state));
  PetscCall(FemTransferState(fem, Qnew, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode FemI2Function(TS ts, PetscReal t, Vec U, Vec V, Vec A, Vec F, void *ctx)
{
  PetscFunctionBeginUser;
  PetscCall(FemLoadState(ts, (Fem *)ctx));
  PetscCall(FemAssemble((Fem *)ctx, t, (Vec[]){U, V, A}, (double[]){0, 0, 0}, F, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode FemI2Jacobian(TS ts, PetscReal t, Vec U, Vec V, Vec A, PetscReal shiftV, PetscReal shiftA, Mat J, Mat P, void *ctx)
{
  Fem     *fem = (Fem *)ctx;
  PetscInt iteration;
  SNES     snes;

  PetscFunctionBeginUser;
  PetscCall(TSGetSNES(ts, &snes));
  PetscCall(SNESGetIterationNumber(snes, &iteration));
  if (fem->keep && fabs(shiftV / fem->shift - 1) < 1e-7 && (!iteration || iteration % fem->keep)) PetscFunctionReturn(PETSC_SUCCESS);
  fem->shift = shiftV;
  PetscCall(FemLoadState(ts, fem));
  PetscCall(MatZeroEntries(P));
  PetscCall(FemAssemble(fem, t, (Vec[]){U, V, A}, (double[]){1, shiftV, shiftA}, NULL, P, NULL));
  PetscCall(Assemble(J, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode FemIFunction(TS ts, PetscReal t, Vec U, Vec V, Vec F, void *ctx)
{
  return FemI2Function(ts, t, U, V, NULL, F, ctx);
}

static inline PetscErrorCode FemIJacobian(TS ts, PetscReal t, Vec U, Vec V, PetscReal shift, Mat J, Mat P, void *ctx)
{
  return FemI2Jacobian(ts, t, U, V, NULL, shift, 0, J, P, ctx);
}

static inline PetscErrorCode FemCountSolve(KSP ksp, Vec B, Vec X, void *ctx)
{
  ((Fem *)ctx)->solves++;
  return PETSC_SUCCESS;
}

/* Commits the internal variables, and records the probe */
static inline PetscErrorCode FemMonitor(TS ts, PetscInt step, PetscReal t, Vec U, void *ctx)
{
  Fem           *fem     = (Fem *)ctx;
  History       *history = &fem->history;
  const PetscInt probe   = fem->model->probe(fem);
  PetscScalar    q;

  PetscFunctionBeginUser;
  if (history->n && t <= history->t[history->n - 1]) PetscFunctionReturn(PETSC_SUCCESS);
  if (fem->model->stateful && !fem->carry) PetscCall(FemAssemble(fem, t, (Vec[]){U, NULL, NULL}, (double[]){0, 0, 0}, NULL, NULL, fem->state));
  if (history->n % 1024 == 0) {
    PetscCall(PetscRealloc(((size_t)history->n + 1024) * sizeof(double), &history->t));
    PetscCall(PetscRealloc(((size_t)history->n + 1024) * sizeof(double), &history->q));
  }
  PetscCall(VecGetValues(U, 1, &probe, &q));
  history->t[history->n]   = t;
  history->q[history->n++] = (double)PetscRealPart(q);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode HistoryDestroy(History *history)
{
  PetscFunctionBeginUser;
  PetscCall(PetscFree(history->t));
  PetscCall(PetscFree(history->q));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest difference from the piecewise cubic through the reference, over the reference's largest change from its start */
static inline double HistoryError(const History *history, const History *reference)
{
  double error = 0, size = 0;

  for (int i = 0; i < reference->n; i++) size = fmax(size, fabs(reference->q[i] - reference->q[0]));
  for (int i = 0, first = 0; i < history->n; i++) {
    double q = 0;

    while (first + 4 < reference->n && reference->t[first + 2] < history->t[i]) first++;
    for (int a = first; a < first + 4; a++) {
      double term = reference->q[a];

      for (int b = first; b < first + 4; b++) term *= a == b ? 1 : (history->t[i] - reference->t[b]) / (reference->t[a] - reference->t[b]);
      q += term;
    }
    error = fmax(error, fabs(history->q[i] - q));
  }
  return error / size;
}

static inline PetscErrorCode FemCreateTS(Fem *fem, int steps, TS *ts)
{
  const Model *model = fem->model;
  double      *start;
  Vec          X[2];
  Mat          J;
  SNES         snes;
  KSP          ksp;

  PetscFunctionBeginUser;
  PetscCall(PetscCalloc1(2 * fem->N, &start));
  model->setup(fem, start, start + fem->N);
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, fem->N, fem->N, 60, NULL, &J));
  PetscCall(MatCreateVecs(J, &X[0], &X[1]));
  for (PetscInt i = 0; i < 2 * fem->N; i++) PetscCall(VecSetValue(X[i / fem->N], i % fem->N, start[i], INSERT_VALUES));
  PetscCall(PetscFree(start));
  PetscCall(FemAssemble(fem, 0, (Vec[]){X[0], NULL, NULL}, (double[]){1, 1, 1}, NULL, J, NULL));
  PetscCall(Assemble(J, J));
  fem->jacobians = 0;
  PetscCall(TSCreate(PETSC_COMM_SELF, ts));
  PetscCall(TSSetEquationType(*ts, TS_EQ_IMPLICIT));
  PetscCall(model->order == 2 ? TSSetI2Function(*ts, NULL, FemI2Function, fem) : TSSetIFunction(*ts, NULL, FemIFunction, fem));
  PetscCall(model->order == 2 ? TSSetI2Jacobian(*ts, J, J, FemI2Jacobian, fem) : TSSetIJacobian(*ts, J, J, FemIJacobian, fem));
  PetscCall(TSMonitorSet(*ts, FemMonitor, fem, NULL));
  PetscCall(TSSetErrorIfStepFails(*ts, PETSC_FALSE));
  PetscCall(TestFinish(*ts, X[0], model->order == 2 ? X[1] : NULL, model->T / steps, model->T));
  if (fem->carry) {
    Vec Q;

    PetscCall(VecCreateSeq(PETSC_COMM_SELF, FemCells(model) * STATE_LENGTH, &Q));
    PetscCall(TSDSSISetInternalVariables(*ts, Q, FemUpdate, fem));
    PetscCall(VecDestroy(&Q));
  }
  PetscCall(TSGetSNES(*ts, &snes));
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(KSPSetPostSolve(ksp, FemCountSolve, fem));
  PetscCall(MatDestroy(&J));
  for (int k = 0; k < 2; k++) PetscCall(VecDestroy(&X[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  PetscBool finished;
  int       steps, residuals, jacobians, solves;
  double    cost;  /* residuals + solves + 15 Jacobians */
  double    error; /* against the reference; infinite if the run failed */
} FemResult;

/* A run in the given number of steps, or from a first step of that length. It is compared with the reference, or becomes that if it is empty. */
static inline PetscErrorCode FemSolve(const Model *model, int steps, const char options[], History *reference, FemResult *result)
{
  Fem               fem = {.model = model};
  TSConvergedReason reason;
  TS                ts;

  PetscFunctionBeginUser;
  for (int d = 0; d < 2 && model->cells[1]; d++)
    for (int i = 0; i <= model->cells[d]; i++) fem.lines[d][i] = i * model->extent[d] / model->cells[d];
  fem.N = model->fields ? model->fields * (FemVertex(&fem, model->cells[0], model->cells[1]) + 1) : FemPressure(&fem, model->cells[0], model->cells[1]) + 1;
  PetscCall(PetscCalloc3(fem.N, &fem.fixed, fem.N, &fem.amplitude, FemCells(model) * STATE_LENGTH, &fem.state));
  PetscCall(PushOptions(Format("-ts_adapt_type none %s", model->solver), options));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-keep", &fem.keep, NULL));
  if (model->stateful) PetscCall(PetscOptionsHasName(NULL, NULL, "-carry", &fem.carry));
  PetscCall(FemCreateTS(&fem, steps, &ts));
  PetscCall(TSSolve(ts, NULL));
  PetscCall(TSGetConvergedReason(ts, &reason));
  *result = (FemResult){(PetscBool)(reason > 0), fem.history.n - 1, fem.residuals, fem.jacobians, fem.solves, fem.residuals + fem.solves + 15.0 * fem.jacobians, INFINITY};
  if (reference && reference->n && reason > 0) result->error = HistoryError(&fem.history, reference);
  if (reference && !reference->n) *reference = fem.history;
  else PetscCall(HistoryDestroy(&fem.history));
  PetscCall(TestDestroy(&ts));
  PetscCall(PetscFree3(fem.fixed, fem.amplitude, fem.state));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline const char *FemDescribe(const Model *model, const char options[], const FemResult *result)
{
  return Format("%s %s: error %.2e in %d steps, %d residuals, %d solves, %d Jacobians", model->name, options, result->error, result->steps, result->residuals, result->solves, result->jacobians);
}
