/*
  The error of a step, in tolerances.

  The sub-steps yield a difference D of K of order q <= 3 only. Used as it is, it would make the steps far too small.
  So it is carried on to the scheme's order with theta, the step times the frequency of the modes in D. A solve with the
  step's own matrix, S = (M + g C + g^2 K)^-1 (M + g C) with g = gamma1 dt, shows that frequency and removes the unresolved modes.
  The error is taken per radian, so that the global error follows the tolerance.
*/
#include <petsc/private/snesimpl.h>

#include "dssiimpl.h"

/* The phase over which the errors add up to one tolerance. At low order the difference says less, so it leaves more room. */
#define RADIANS(scheme) ((scheme)->order > 3 ? 5 : 10)

#define MAX_FILTERS 3

typedef struct {
  NormType  type;
  Vec       weights, D, rest, work[2];
  PetscReal difference; /* of D, filtered */
  PetscReal stiff;      /* of what the first filter took from it */
  PetscReal theta;
} Estimate;

/* 1 / (scale atol + rtol max(|X|, |Y|)); atol < 0 stands for the TS's own */
static PetscErrorCode SetWeights(TS ts, PetscReal atol, PetscReal scale, Vec X, Vec Y, Vec W)
{
  PetscFunctionBegin;
  PetscCall(VecPointwiseMaxAbs(W, X, Y));
  if (ts->vrtol) PetscCall(VecPointwiseMult(W, W, ts->vrtol));
  else PetscCall(VecScale(W, ts->rtol));
  if (atol < 0 && ts->vatol) PetscCall(VecAXPY(W, scale, ts->vatol));
  else PetscCall(VecShift(W, atol < 0 ? scale * ts->atol : atol));
  PetscCall(VecReciprocal(W));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Norm(const Estimate *e, Vec X, PetscReal *norm)
{
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(VecPointwiseMult(e->work[1], e->weights, X));
  PetscCall(VecNorm(e->work[1], e->type, norm));
  PetscCall(VecGetSize(X, &n));
  if (e->type == NORM_2) *norm /= PetscSqrtReal((PetscReal)n);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NormOfSum(TS ts, const Estimate *e, const PetscReal w[], PetscReal *norm)
{
  PetscFunctionBegin;
  PetscCall(TSDSSICombine(e->work[0], NULL, DSSI(ts)->scheme.s, 1, w, DSSI(ts)->last.K));
  PetscCall(Norm(e, e->work[0], norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* D becomes S D, and rest what was taken from it. Added to the derivatives of the last sub-step, D is out of equilibrium; solving again takes S D away. */
static PetscErrorCode Filter(TS ts, const Estimate *e)
{
  TS_DSSI       *dssi = DSSI(ts);
  DSSIEquation  *eq   = &dssi->equation;
  const PetscInt j    = dssi->scheme.s - 1;
  Vec            K    = dssi->last.K[j];
  PetscBool      done;

  PetscFunctionBegin;
  PetscCall(TSDSSIFormSubStep(ts, j, eq->X, eq->fine.V));
  if (dssi->order == 2) PetscCall(VecAXPY(eq->fine.V, 1 / eq->shift, e->D));
  PetscCall(VecWAXPY(e->rest, 1, e->D, K));
  PetscCall(TSDSSISolveForOutput(ts, dssi->last.t + dssi->scheme.c[j] * dssi->last.h, e->rest, &done));
  ts->ksp_its += ts->snes->linear_its;
  if (done) PetscCall(VecAXPY(e->rest, -1, K));
  else PetscCall(VecZeroEntries(e->rest));
  PetscCall(VecAXPY(e->D, -1, e->rest));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With one sub-step, a second one near the start of the step supplies the difference. */
static PetscErrorCode FormDifference(TS ts, Vec D)
{
  TS_DSSI        *dssi = DSSI(ts);
  DSSIEquation   *eq   = &dssi->equation;
  const PetscReal c = 0.05, h = dssi->last.h;
  Vec             K = dssi->last.K[0];
  PetscBool       done;

  PetscFunctionBegin;
  if (dssi->scheme.s > 1) {
    PetscCall(TSDSSICombine(D, NULL, dssi->scheme.s, 1, dssi->weights.e, dssi->last.K));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(VecAXPBYPCZ(eq->X, 1 - c, c, 0, dssi->U0, ts->vec_sol));
  if (dssi->order == 2) PetscCall(VecWAXPY(eq->fine.V, c * h, K, dssi->V0));
  PetscCall(VecCopy(K, D));
  PetscCall(TSDSSISolveForOutput(ts, dssi->last.t + c * h, D, &done));
  if (done) PetscCall(VecAXPBY(D, 1 / (dssi->scheme.c[0] - c), -1 / (dssi->scheme.c[0] - c), K));
  else PetscCall(VecCopy(K, D));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Analyse(TS ts, Estimate *e)
{
  TS_DSSI        *dssi  = DSSI(ts);
  const PetscReal gamma = dssi->scheme.c[0];
  PetscReal       rest  = 0, mean, modal, smooth;

  PetscFunctionBegin;
  PetscCall(FormDifference(ts, e->D));

  for (PetscInt i = 0; i < (dssi->order == 2 ? MAX_FILTERS : 1) && (!i || rest > e->difference); i++) {
    PetscCall(Filter(ts, e));
    PetscCall(Norm(e, e->D, &e->difference));
    PetscCall(Norm(e, e->rest, &rest));
    if (!i) e->stiff = rest;
  }
  /* The frequency of the free modes in D, and that of the forcing. The second leaves room for K passing through zero. */
  PetscCall(NormOfSum(ts, e, dssi->scheme.b, &mean));
  modal    = rest < e->difference ? PetscPowReal(rest / e->difference, (PetscReal)1 / dssi->order) / gamma : 1 / gamma;
  smooth   = e->difference < mean ? PetscPowReal(e->difference / mean, (PetscReal)1 / dssi->weights.q) : 1;
  e->theta = PetscMax(modal, smooth);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The relative change of the residual's derivative along half the step: zero for a constant linear operator */
static PetscErrorCode MeasureNonlinearity(TS ts, const Estimate *e, PetscReal *change)
{
  TS_DSSI        *dssi    = DSSI(ts);
  DSSIEquation   *eq      = &dssi->equation;
  const PetscReal place[] = {1, 0.5, 0.5, 0}, sign[] = {1, -1, -1, 1};
  Vec             sum = e->rest, F = e->work[0], K = e->work[1];
  PetscReal       half = 0, whole;

  PetscFunctionBegin;
  PetscCall(VecZeroEntries(sum));
  for (PetscInt i = 0; i < 4; i++) {
    const PetscReal x = place[i];

    /* K takes a path of its own, or the residual would stay zero */
    PetscCall(VecAXPBYPCZ(eq->X, 1 - x, x, 0, dssi->U0, ts->vec_sol));
    if (dssi->order == 2) PetscCall(VecAXPBYPCZ(eq->fine.V, 1 - x, x, 0, dssi->V0, ts->vec_dot));
    PetscCall(VecAXPBY(K, 1 - x * PetscMin(e->theta, 1), 0, dssi->last.K[0]));
    PetscCall(TSDSSIComputeFunction(ts, dssi->last.t + dssi->scheme.c[i < 2 ? dssi->scheme.s - 1 : 0] * dssi->last.h, eq->X, eq->fine.V, K, F));
    if (dssi->jacobian.scaled) PetscCall(VecPointwiseMult(F, dssi->jacobian.scale, F));
    PetscCall(VecAXPY(sum, sign[i], F));
    if (i == 1) PetscCall(VecNorm(sum, NORM_2, &half));
  }
  PetscCall(VecNorm(sum, NORM_2, &whole));
  *change = whole < half ? whole / half : 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The error of K's integral over RADIANS, per unit of dt D. Its order is the nonlinear one as far as the problem is nonlinear. */
static PetscErrorCode GetErrorFactor(TS ts, const Estimate *e, PetscReal *factor, PetscInt *order)
{
  const DSSIScheme *scheme = &DSSI(ts)->scheme;
  const PetscInt    q      = DSSI(ts)->weights.q;
  PetscReal         change = 1, nonlinear;

  PetscFunctionBegin;
  *order  = PetscMax(scheme->order, q + 1);
  *factor = RADIANS(scheme) * scheme->error * PetscPowRealInt(e->theta, *order - q - 1);
  if (scheme->nonlinearorder < scheme->order) PetscCall(MeasureNonlinearity(ts, e, &change));
  /* Many terms share the next nonlinear order */
  nonlinear = 3 * RADIANS(scheme) * scheme->nonlinearerror * PetscPowRealInt(e->theta, PetscMax(0, scheme->nonlinearorder - q - 1));
  if (100 * change < e->theta) nonlinear *= 100 * change / e->theta;
  if (scheme->nonlinearorder < scheme->order && nonlinear > *factor) {
    *order  = PetscMax(scheme->nonlinearorder, q + 1);
    *factor = nonlinear;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stiff unknowns of a first-order system have real errors, of low order, and these count in full. */
static PetscReal FirstOrderError(TS ts, const Estimate *e, PetscReal factor)
{
  TS_DSSI        *dssi      = DSSI(ts);
  DSSIEstimator  *estimator = &dssi->estimator;
  const PetscReal h = dssi->last.h, before = estimator->stiff;
  const PetscReal share = e->stiff > 0 ? e->stiff / (e->stiff + e->difference) : 0;
  PetscReal       stiff = dssi->weights.stifferror * h * e->stiff * PetscPowRealInt(share, PetscMax(0, dssi->scheme.order - dssi->weights.q));

  estimator->stiff = stiff;
  /* A small error that a shorter step did not lower was inherited, as on a constraint row */
  if (estimator->retry && ts->steps > 0 && stiff * estimator->h > before * h && h * e->stiff < 10 * dssi->weights.stiffgain) stiff = PetscMin(stiff, 0.5);
  return PetscMax(factor * h * e->difference, stiff);
}

/* Unresolved modes of a second-order system are let go while they are a small part of the motion; a smaller one at tighter tolerances. */
static PetscErrorCode SecondOrderError(TS ts, const Estimate *e, PetscReal factor, PetscReal *wlte)
{
  TS_DSSI        *dssi = DSSI(ts);
  const PetscReal h    = dssi->last.h;
  PetscReal       du, u, rough[2], unresolved, motion, velocity;

  PetscFunctionBegin;
  PetscCall(VecWAXPY(e->work[0], -1, dssi->U0, ts->vec_sol));
  PetscCall(Norm(e, e->work[0], &du));
  PetscCall(Norm(e, ts->vec_sol, &u));
  for (PetscInt i = 0; i < 2; i++) PetscCall(NormOfSum(ts, e, dssi->weights.rough[i], &rough[i]));
  unresolved = h * h * PetscMax(rough[0], rough[1]);
  motion = dssi->estimator.newmotion = PetscMax(du, PetscMin(dssi->estimator.motion + du, PetscMax(u, dssi->estimator.motion)));
  *wlte                              = e->theta > 0 ? factor * h * h * e->difference / e->theta : 0;
  /* This saturates on a step that is far too long; the power makes up for that */
  *wlte = PetscMax(*wlte, PetscPowRealInt(unresolved / PetscMax(1, PetscMin(0.05 * motion, 0.5 * PetscPowReal(motion, 2.0 / 3))), dssi->estimator.order));

  PetscCall(SetWeights(ts, dssi->estimator.vatol, PetscMax(e->theta, PETSC_MACHINE_EPSILON) / h, dssi->V0, ts->vec_dot, e->weights));
  PetscCall(Norm(e, e->D, &velocity));
  *wlte = PetscMax(*wlte, factor * h * velocity);
  if (unresolved > 0.3 * motion) {
    /* Nothing is resolved, and the displacement may be under its tolerance only because the step has damped it away */
    PetscCall(SetWeights(ts, dssi->estimator.vatol, 1 / h, dssi->V0, ts->vec_dot, e->weights));
    PetscCall(NormOfSum(ts, e, dssi->scheme.s > 1 ? dssi->weights.e : dssi->scheme.c, &velocity));
    *wlte = PetscMax(*wlte, h * velocity / dssi->weights.stiffgain);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSEvaluateWLTE_DSSI(TS ts, NormType type, PetscInt *order, PetscReal *wlte)
{
  TS_DSSI       *dssi      = DSSI(ts);
  DSSIEstimator *estimator = &dssi->estimator;
  Estimate       e         = {.type = type};
  PetscReal      factor, memory;

  PetscFunctionBegin;
  if (estimator->replayed > 0) {
    *wlte = estimator->replayed;
    if (order) *order = estimator->order;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCheck(dssi->last.h > 0, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_WRONGSTATE, "There is no step to estimate the error of: take one first");
  if (!estimator->work) PetscCall(VecDuplicateVecs(ts->vec_sol, DSSI_ESTIMATOR_VECS, &estimator->work));
  e.weights = estimator->work[0];
  e.D       = estimator->work[1];
  e.rest    = estimator->work[2];
  e.work[0] = estimator->work[3];
  e.work[1] = estimator->work[4];
  PetscCall(SetWeights(ts, -1, 1, dssi->U0, ts->vec_sol, e.weights));
  PetscCall(Analyse(ts, &e));
  PetscCall(GetErrorFactor(ts, &e, &factor, &estimator->order));
  if (dssi->order == 1) *wlte = FirstOrderError(ts, &e, factor);
  else PetscCall(SecondOrderError(ts, &e, factor, wlte));
  if (PetscIsInfOrNanReal(*wlte)) *wlte = 1 / PETSC_SMALL;

  /* The difference dips twice a period. The last error, fading, keeps the step from growing into the next peak. */
  memory = estimator->nerrors && !estimator->retry ? PetscMin(0.5, PetscMax(0.7, 1 - e.theta) * estimator->errors[estimator->nerrors - 1] * PetscPowRealInt(dssi->last.h / estimator->h, estimator->order)) : 0;
  if (*wlte > 1e-4 * memory) *wlte = PetscMax(*wlte, memory);
  estimator->h = dssi->last.h;
  if (order) *order = estimator->order;
  PetscFunctionReturn(PETSC_SUCCESS);
}
