/*
  Dense output.

  The sub-steps are too inaccurate to interpolate, so the interpolant is built on request from the two ends of the step.
  It starts as a straight line. Each sweep solves a sub-step, with the step's own matrix, at points of the interpolant so
  far, and the derivatives that it finds there make a polynomial of one degree and one order more.
*/
#include <petscdt.h>
#include "dssiimpl.h"

/* The polynomial through the start of the step whose derivative takes given values at n Gauss points */
typedef struct {
  PetscInt  n;
  PetscReal x[DSSI_MAX_S], w[DSSI_MAX_S];
  Vec      *slope[2]; /* of u and of v */
} Polynomial;

/* Degree p - 1 has a local error of order p, which matches the global error */
static PetscInt Degree(TS ts)
{
  return PetscMax(1, DSSI(ts)->scheme.order - 1);
}

/* The work vectors hold the mean slopes, then the slopes of the odd and of the even degrees */
static PetscErrorCode GetPolynomial(TS ts, PetscInt n, Polynomial *p)
{
  TS_DSSI *dssi = DSSI(ts);

  PetscFunctionBegin;
  p->n = n;
  PetscCall(PetscDTGaussQuadrature(n, 0, 1, p->x, p->w));
  for (PetscInt k = 0; k < dssi->order; k++) p->slope[k] = dssi->dense.work + (n == 1 ? k : dssi->order + (k + (n % 2) * dssi->order) * Degree(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Lagrange(const Polynomial *p, PetscInt i, PetscReal x)
{
  PetscReal value = 1;

  for (PetscInt j = 0; j < p->n; j++)
    if (j != i) value *= (x - p->x[j]) / (p->x[i] - p->x[j]);
  return value;
}

/* u (k = 0) or v (k = 1), and its derivative, at the fraction x of the step; either may be NULL */
static PetscErrorCode Evaluate(TS ts, const Polynomial *p, PetscInt k, PetscReal x, Vec value, Vec derivative)
{
  TS_DSSI  *dssi              = DSSI(ts);
  PetscReal basis[DSSI_MAX_S] = {0}, integral[DSSI_MAX_S] = {0};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < p->n; i++) {
    basis[i] = Lagrange(p, i, x);
    for (PetscInt j = 0; j < p->n; j++) integral[i] += x * p->w[j] * Lagrange(p, i, x * p->x[j]);
  }
  if (value) PetscCall(TSDSSICombine(value, k ? dssi->V0 : dssi->U0, p->n, dssi->last.h, integral, p->slope[k]));
  if (derivative) PetscCall(TSDSSICombine(derivative, NULL, p->n, 1, basis, p->slope[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A sub-step that would reproduce the polynomial's value and derivatives at x if they were exact; it corrects the derivatives. */
static PetscErrorCode Correct(TS ts, const Polynomial *p, PetscReal x, Vec slope[])
{
  TS_DSSI      *dssi = DSSI(ts);
  DSSIEquation *eq   = &dssi->equation;
  PetscBool     converged;

  PetscFunctionBegin;
  PetscCall(Evaluate(ts, p, 0, x, eq->X, NULL));
  if (dssi->order == 2) {
    PetscCall(Evaluate(ts, p, 1, x, eq->fine.V, NULL));
    PetscCall(VecAXPBYPCZ(eq->X, 1 / eq->shift, -1 / eq->shift, 1, eq->fine.V, slope[0]));
  }
  PetscCall(TSDSSISolveForOutput(ts, dssi->last.t + x * dssi->last.h, slope[dssi->order - 1], &converged));
  PetscCheck(converged, PetscObjectComm((PetscObject)ts), PETSC_ERR_NOT_CONVERGED, "A solve for dense output failed: use a smaller step, or -ts_exact_final_time matchstep");
  if (dssi->order == 2) PetscCall(VecCopy(eq->fine.V, slope[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The slopes at point i of the new polynomial. Those of its middle point serve as work vectors. */
static PetscErrorCode FindSlopes(TS ts, const Polynomial *from, const Polynomial *to, PetscInt i)
{
  const PetscInt order    = DSSI(ts)->order;
  Vec            slope[2] = {NULL}, again[2] = {NULL};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < order; k++) {
    slope[k] = to->slope[k][i];
    again[k] = to->slope[k][to->n / 2];
    PetscCall(Evaluate(ts, from, k, to->x[i], NULL, slope[k]));
  }
  PetscCall(Correct(ts, from, to->x[i], slope));
  if (to->n >= Degree(ts) - 1) PetscFunctionReturn(PETSC_SUCCESS);
  /* Many sweeps would amplify stiff modes. A second correction repeats the first on those alone, so the early sweeps subtract it. */
  for (PetscInt k = 0; k < order; k++) PetscCall(VecCopy(slope[k], again[k]));
  PetscCall(Correct(ts, from, to->x[i], again));
  for (PetscInt k = 0; k < order; k++) PetscCall(VecAXPBY(slope[k], -1, 2, again[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Build(TS ts)
{
  TS_DSSI   *dssi = DSSI(ts);
  Polynomial mean, from, to;

  PetscFunctionBegin;
  if (!dssi->dense.work) {
    dssi->dense.nwork = dssi->order * (1 + 2 * Degree(ts));
    PetscCall(VecDuplicateVecs(dssi->U0, dssi->dense.nwork, &dssi->dense.work));
  }
  PetscCall(GetPolynomial(ts, 1, &mean));
  PetscCall(TSDSSICombine(mean.slope[dssi->order - 1][0], NULL, dssi->scheme.s, 1, dssi->scheme.b, dssi->last.K));
  if (dssi->order == 2) PetscCall(TSDSSICombine(mean.slope[0][0], dssi->V0, dssi->scheme.s, dssi->last.h, dssi->weights.bA, dssi->last.K));
  for (PetscInt n = 2; n <= Degree(ts); n++) {
    const PetscInt middle = n / 2;

    PetscCall(GetPolynomial(ts, n - 1, &from));
    PetscCall(GetPolynomial(ts, n, &to));
    for (PetscInt i = 0; i < n; i++)
      if (i != middle) PetscCall(FindSlopes(ts, &from, &to, i));
    /* The middle slope makes the polynomial end where the step did */
    for (PetscInt k = 0; k < dssi->order; k++) {
      Vec slope = to.slope[k][middle];

      PetscCall(TSDSSICombine(slope, mean.slope[k][0], middle, -1, to.w, to.slope[k]));
      PetscCall(TSDSSICombine(slope, slope, n - middle - 1, -1, to.w + middle + 1, to.slope[k] + middle + 1));
      PetscCall(VecScale(slope, 1 / to.w[middle]));
    }
  }
  dssi->dense.valid = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Interpolate(TS ts, PetscReal t, Vec U, Vec V)
{
  TS_DSSI        *dssi = DSSI(ts);
  const PetscReal t0 = dssi->last.t, t1 = t0 + dssi->last.h;
  /* Times that differ by accumulated rounding are the same time */
  const PetscReal close = PetscMin(PETSC_SQRT_MACHINE_EPSILON * dssi->last.h, PETSC_MACHINE_EPSILON * (ts->steps + 4) * PetscMax(PetscAbsReal(t0), PetscAbsReal(t1)));
  Polynomial      p;

  PetscFunctionBegin;
  if (t == ts->ptime) {
    if (U) PetscCall(VecCopy(ts->vec_sol, U));
    if (V) PetscCall(VecCopy(ts->vec_dot, V));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCheck(dssi->last.h > 0 && !dssi->stepping, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_WRONGSTATE, "There is no finished step to interpolate in: ask in a monitor or a post-step callback");
  PetscCheck(t >= t0 && t <= t1, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_OUTOFRANGE, "Time %g is not in the last step, [%g, %g]", (double)t, (double)t0, (double)t1);
  if (t - t0 <= close) {
    if (U) PetscCall(VecCopy(dssi->U0, U));
    if (V) PetscCall(VecCopy(dssi->V0, V));
  } else if (t1 - t <= close) PetscCall(TSDSSIFormEnd(ts, U ? U : dssi->equation.X, V));
  else {
    if (!dssi->dense.valid) PetscCall(Build(ts));
    PetscCall(GetPolynomial(ts, Degree(ts), &p));
    PetscCall(Evaluate(ts, &p, 0, (t - t0) / dssi->last.h, U, NULL));
    if (U) PetscCall(TSDSSIProject(ts, U));
    if (V) PetscCall(Evaluate(ts, &p, 1, (t - t0) / dssi->last.h, V, NULL));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSInterpolate_DSSI(TS ts, PetscReal t, Vec U)
{
  return Interpolate(ts, t, U, NULL);
}

/* Takes u, v and the time back from beyond the final time */
PetscErrorCode TSDSSIReturnToFinalTime(TS ts)
{
  PetscFunctionBegin;
  PetscCall(Interpolate(ts, ts->max_time, ts->vec_sol, ts->vec_dot));
  ts->ptime = ts->max_time;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@
  TSDSSIInterpolate - Computes the displacement and the velocity at a time within the last step

  Collective

  Input Parameters:
+ ts - the `TS`
- t  - a time between `TSGetPrevTime()` and `TSGetTime()`

  Output Parameters:
+ U - the displacement, or `NULL`
- V - the velocity, or `NULL`; it must be `NULL` for a first-order system

  Level: intermediate

  Note:
  The result has the order of the scheme, from the first step on. The first call in a step makes further solves with the
  step's own matrix: 3 at order 4, 13 at order 6 and 31 at order 8. They do not change the trajectory.

.seealso: `TSDSSI`, `TSInterpolate()`, `TSDSSIGetAcceleration()`
@*/
PetscErrorCode TSDSSIInterpolate(TS ts, PetscReal t, Vec U, Vec V)
{
  PetscFunctionBegin;
  PetscValidHeaderSpecific(ts, TS_CLASSID, 1);
  PetscValidLogicalCollectiveReal(ts, t, 2);
  if (U) PetscValidHeaderSpecific(U, VEC_CLASSID, 3);
  if (V) PetscValidHeaderSpecific(V, VEC_CLASSID, 4);
  PetscCall(TSDSSICheckType(ts));
  PetscCheck(ts->vec_sol, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_WRONGSTATE, "There is no solution to interpolate: call TSSetSolution() first");
  PetscCheck(!V || ts->vec_dot, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_WRONG, "A first-order system has no velocity: pass NULL for V");
  PetscCall(Interpolate(ts, t, U, V));
  PetscFunctionReturn(PETSC_SUCCESS);
}
