/* For the tests of the schemes: a dssi with no problem attached, and what follows from its tableau alone. */
#pragma once

#include "problems.h"

#define MAX_S 8

static const int sizes[] = {1, 2, 3, 4, 5, 6, 8};
#define NSIZES ((int)PETSC_STATIC_ARRAY_LENGTH(sizes))

typedef struct {
  int    s;
  double A[MAX_S][MAX_S], b[MAX_S], c[MAX_S];
} Tableau;

typedef struct {
  double x[MAX_S];
} Column;

/* The largest radius that s allows, to three digits */
static inline double MaxRadius(int s)
{
  return s == 8 ? 0.997 : 1;
}

/* The sign of R(infinity) for a positive radius */
static inline double RadiusSign(int s)
{
  return s == 1 || s == 5 || s == 6 ? -1 : 1;
}

static inline PetscErrorCode ApplyOptions(TS ts, const char options[])
{
  PetscErrorCode ierr;

  PetscFunctionBeginUser;
  PetscCall(PushOptions("", options));
  ierr = TSSetFromOptions(ts);
  PetscCall(PopOptions());
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SchemeCreate(const char options[], TS *ts)
{
  PetscFunctionBeginUser;
  PetscCall(TSCreate(PETSC_COMM_WORLD, ts));
  PetscCall(TSSetType(*ts, TSDSSI));
  PetscCall(ApplyOptions(*ts, options));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode GetTableau(TS ts, Tableau *T)
{
  const PetscReal *A, *b, *c;
  PetscInt         s;

  PetscFunctionBeginUser;
  *T = (Tableau){0};
  PetscCall(TSDSSIGetTableau(ts, &s, &A, &b, &c));
  T->s = (int)s;
  for (int i = 0; i < T->s; i++) {
    for (int j = 0; j < T->s; j++) T->A[i][j] = A[i * s + j];
    T->b[i] = b[i];
    T->c[i] = c[i];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fails unless ts has exactly the scheme that the options select on a new TS */
static inline PetscErrorCode ExpectScheme(TS ts, const char options[])
{
  Tableau T, expected;
  TS      other;

  PetscFunctionBeginUser;
  PetscCall(SchemeCreate(options, &other));
  PetscCall(GetTableau(other, &expected));
  PetscCall(TSDestroy(&other));
  PetscCall(GetTableau(ts, &T));
  Expect(T.s == expected.s && Distance(MAX_S, T.c, expected.c) == 0 && Distance(MAX_S, T.b, expected.b) == 0, "The scheme is not that of \"%s\"", options);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* c^m */
static inline Column Power(const Tableau *T, int m)
{
  Column y = {{0}};

  for (int i = 0; i < T->s; i++) y.x[i] = pow(T->c[i], m);
  return y;
}

static inline Column Times(Column x, Column y)
{
  for (int i = 0; i < MAX_S; i++) x.x[i] *= y.x[i];
  return x;
}

static inline Column Apply(const Tableau *T, Column x)
{
  Column y = {{0}};

  for (int i = 0; i < T->s; i++) {
    for (int j = 0; j < T->s; j++) y.x[i] += T->A[i][j] * x.x[j];
  }
  return y;
}

static inline Column ApplyInverse(const Tableau *T, Column x)
{
  for (int i = 0; i < T->s; i++) {
    for (int j = 0; j < i; j++) x.x[i] -= T->A[i][j] * x.x[j];
    x.x[i] /= T->A[i][i];
  }
  return x;
}

static inline double Weigh(const Tableau *T, Column x)
{
  double sum = 0;

  for (int i = 0; i < T->s; i++) sum += T->b[i] * x.x[i];
  return sum;
}

/* 1 + z b' (I - z A)^-1 1 */
static inline Number Stability(const Tableau *T, Number z)
{
  Number y[MAX_S], R = 1;

  for (int i = 0; i < T->s; i++) {
    y[i] = 1;
    for (int j = 0; j < i; j++) y[i] += z * T->A[i][j] * y[j];
    y[i] /= 1 - z * T->A[i][i];
    R += z * T->b[i] * y[i];
  }
  return R;
}

/* The largest error over all steps of a run, in u and in v */
static inline PetscErrorCode RunErrors(Problem *problem, int steps, double T, const char options[], double error[2])
{
  TS ts;

  PetscFunctionBeginUser;
  error[0] = error[1] = 0;
  PetscCall(ProblemCreate(problem, T / steps, T, options, &ts));
  for (int n = 1; n <= steps; n++) {
    const State exact = problem->exact(problem, n * T / steps);
    State       state;

    PetscCall(TSStep(ts));
    PetscCall(ProblemGetState(problem, ts, &state));
    Expect(isfinite(StateDistance(problem, state, exact)), "The solution with \"%s\" is not finite", options);
    error[0] = fmax(error[0], Distance(problem->n, state.u, exact.u));
    error[1] = fmax(error[1], Distance(problem->n, state.v, exact.v));
  }
  PetscCall(ProblemDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Fails unless doubling the steps divides the errors in u and, for a second-order problem, v by nearly 2^order or more */
static inline PetscErrorCode ExpectOrder(Problem problem, int steps, double T, const char options[], int order)
{
  double coarse[2], fine[2];

  PetscFunctionBeginUser;
  PetscCall(RunErrors(&problem, steps, T, options, coarse));
  PetscCall(RunErrors(&problem, 2 * steps, T, options, fine));
  for (int k = 0; k < problem.order; k++) Expect(log2(coarse[k] / fine[k]) >= order - 0.3, "With \"%s\" the error in %c falls from %g to %g: order %.2f, not %d", options, "uv"[k], coarse[k], fine[k], log2(coarse[k] / fine[k]), order);
  PetscFunctionReturn(PETSC_SUCCESS);
}
