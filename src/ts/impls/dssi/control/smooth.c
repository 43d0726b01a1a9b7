/*
  The error that the sub-steps show.

  They yield a difference D of K of order q <= 4 only. Used as it is, it would make the steps far too small. So it is carried on to the
  scheme's order with theta, the step times the frequency of the modes in D. The filter shows that frequency and removes the unresolved modes.
  The error is taken per radian, so that the global error follows the tolerance.
*/
#include "controlimpl.h"

/* The phase over which the errors add up to one tolerance. At low order the difference says less, so it leaves more room. */
#define RADIANS(scheme) ((scheme)->order > 3 ? 5 : 10)

/* A slow time scale fades by a factor e in this many radians of faster motion */
#define SLOW_MEMORY 10

#define MAX_FILTERS 3

typedef struct {
  PetscReal filtered; /* the size of D */
  PetscReal stiff;    /* of what the first filter took from it */
  PetscReal onset;    /* the error that it should not have taken */
  PetscReal factor;   /* the error of K's integral over RADIANS, per unit of dt D */
} Difference;

static PetscErrorCode NormOfSum(const DSSIEstimate *e, const PetscReal w[], PetscReal *norm)
{
  PetscFunctionBegin;
  PetscCall(DSSIRecordCombine(&e->step->last, w, e->work[0]));
  PetscCall(DSSIEstimateNorm(e, e->work[0], norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* K means nothing on rows that the residual does not hold */
static PetscErrorCode Weigh(DSSIEstimate *e, PetscReal frequency)
{
  PetscFunctionBegin;
  PetscCall(DSSIEstimateWeigh(e, frequency));
  PetscCall(DSSISolverZeroIdleRows(e->step->solver, e->weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With one sub-step, a second one near the start of the step supplies the difference. */
static PetscErrorCode FormDifference(DSSIStep step, Vec D)
{
  const DSSIMethod *method = step->last.method;
  const PetscReal   c = 0.05, h = step->last.h, span = method->scheme.gamma - c;
  Vec               K = step->last.K[0];
  PetscBool         done;

  PetscFunctionBegin;
  if (method->scheme.n > 1) PetscFunctionReturn(DSSIRecordCombine(&step->last, method->weights.e, D));
  PetscCall(VecAXPBYPCZ(step->X, 1 - c, c, 0, step->U0, step->ts->vec_sol));
  if (step->V) PetscCall(VecWAXPY(step->V, c * h, K, step->V0));
  PetscCall(VecCopy(K, D));
  PetscCall(DSSIStepSolveAside(step, step->last.t + c * h, D, NULL, PETSC_FALSE, &done));
  if (done) PetscCall(VecAXPBY(D, 1 / span, -1 / span, K));
  else PetscCall(VecCopy(K, D));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Analyse(DSSIEstimate *e, Difference *d)
{
  const DSSIMethod *method = e->step->last.method;
  const PetscInt    order  = e->step->order;
  const PetscReal   reach  = DSSISchemeReach(&method->scheme);
  PetscReal         rest   = 0, mean, modal, forcing;

  PetscFunctionBegin;
  PetscCall(FormDifference(e->step, e->D));
  for (PetscInt i = 0; i < (order == 2 ? MAX_FILTERS : 1) && (!i || rest > d->filtered); i++) {
    PetscCall(DSSIEstimateFilter(e));
    PetscCall(DSSIEstimateNorm(e, e->D, &d->filtered));
    PetscCall(DSSIEstimateNorm(e, e->rest, &rest));
    if (!i) d->stiff = rest;
    if (i || order == 1 || DSSISolverBatch(e->step->solver)->constant) continue;
    PetscCall(DSSIEstimateOnset(e, e->rest, -1, e->D, NULL));
    PetscCall(Weigh(e, 1 / PetscMax(e->control->memory.slow, e->step->last.h)));
    PetscCall(DSSIEstimateNorm(e, e->work[2], &d->onset));
    d->onset *= e->step->last.h / method->weights.stiffgain;
    PetscCall(Weigh(e, 0));
  }
  /* The frequency of the free modes in D, and that of the forcing. The second leaves room for K passing through zero. */
  PetscCall(NormOfSum(e, method->weights.mean, &mean));
  modal    = (rest < d->filtered ? PetscPowReal(rest / d->filtered, (PetscReal)1 / order) : 1) / method->scheme.gamma;
  forcing  = d->filtered < PetscPowRealInt(reach, method->weights.q) * mean ? PetscPowReal(d->filtered / mean, (PetscReal)1 / method->weights.q) : reach;
  e->theta = PetscMax(modal, forcing);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The order is the nonlinear one as far as the problem is nonlinear. */
static PetscErrorCode FindFactor(DSSIEstimate *e, Difference *d)
{
  const DSSIScheme *scheme = &e->step->last.method->scheme;
  const PetscInt    q      = e->step->last.method->weights.q;
  PetscReal         change = 1, nonlinear;

  PetscFunctionBegin;
  e->order  = PetscMax(scheme->order, q + 1);
  d->factor = RADIANS(scheme) * scheme->error * PetscPowRealInt(e->theta, e->order - q - 1);
  if (scheme->band > 0 && e->theta > scheme->band) {
    /* Beyond the band the error rises as if all sub-steps went into the order */
    d->factor *= PetscPowRealInt(e->theta / scheme->band, scheme->s - e->order);
    e->order = scheme->s;
  }
  /* The correction makes a load look larger in D, though it lowers the error */
  if (e->step->loads.applied) d->factor *= e->step->last.method->weights.forced;
  if (scheme->nonlinearorder >= scheme->order) PetscFunctionReturn(PETSC_SUCCESS);
  if (scheme->order == DSSISchemeForcedOrder(scheme) || DSSIStepWatchesLoads(e->step)) PetscCall(DSSIEstimateNonlinearity(e, &change));
  /* Many terms share the next nonlinear order */
  nonlinear = 3 * RADIANS(scheme) * scheme->nonlinearerror * PetscPowRealInt(e->theta, PetscMax(0, scheme->nonlinearorder - q - 1));
  if (100 * change < e->theta) nonlinear *= 100 * change / e->theta;
  if (nonlinear > d->factor) {
    e->order  = PetscMax(scheme->nonlinearorder, q + 1);
    d->factor = nonlinear;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stiff unknowns of a first-order system have real errors, of low order, unless they follow a corrected load. */
static PetscErrorCode FirstOrderError(DSSIEstimate *e, const Difference *d)
{
  DSSIStep          step   = e->step;
  const DSSIMethod *method = step->last.method;
  const PetscReal   h = step->last.h, share = d->stiff > 0 ? d->stiff / (d->stiff + d->filtered) : 0;
  PetscReal         undriven;

  PetscFunctionBegin;
  e->error     = d->factor * h * d->filtered;
  e->algebraic = method->weights.stifferror * h * d->stiff * PetscPowRealInt(share, PetscMax(0, method->scheme.order - method->weights.q));
  if (method->scheme.band > 0) {
    PetscCall(NormOfSum(e, method->weights.highpass, &e->algebraic));
    e->algebraic *= h;
  } else if (step->loads.applied && e->algebraic > e->error) {
    PetscCall(VecZeroEntries(e->work[0]));
    PetscCall(DSSIStepAddLoad(step, method->weights.driven, e->work[0]));
    PetscCall(DSSIEstimateRespond(e, NULL, e->work[0], e->D));
    PetscCall(VecAXPY(e->D, 1, e->rest));
    PetscCall(DSSIEstimateNorm(e, e->D, &undriven));
    e->algebraic *= PetscMin(1, undriven / d->stiff);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Unresolved modes of a second-order system are let go while they are a small part of the motion; a smaller one at tighter tolerances. */
static PetscErrorCode SecondOrderError(DSSIEstimate *e, const Difference *d)
{
  DSSIStep           step   = e->step;
  const DSSIMethod  *method = step->last.method;
  const PetscReal    h = step->last.h, past = e->control->memory.motion, theta = h * h * d->filtered > PETSC_SQRT_MACHINE_EPSILON ? e->theta : 0;
  DSSIControlMemory *next = &e->control->pending;
  PetscReal          du, u, rough[2], unresolved, motion, velocity;

  PetscFunctionBegin;
  PetscCall(VecWAXPY(e->work[0], -1, step->U0, step->ts->vec_sol));
  PetscCall(DSSIEstimateNorm(e, e->work[0], &du));
  PetscCall(DSSIEstimateNorm(e, step->ts->vec_sol, &u));
  PetscCall(DSSISolverZeroConstraints(step->solver, e->weights));
  for (PetscInt i = 0; i < 2; i++) PetscCall(NormOfSum(e, method->weights.rough[i], &rough[i]));
  unresolved = h * h * PetscMax(rough[0], rough[1]);
  motion = next->motion = PetscMax(du, PetscMin(past + du, PetscMax(u, past)));
  e->error              = e->theta > 0 ? d->factor * h * h * d->filtered / e->theta : 0;
  /* This saturates on a step that is far too long; the power makes up for that */
  e->algebraic = PetscPowRealInt(unresolved / PetscMax(1, PetscMin(0.05 * motion, 0.5 * PetscPowReal(motion, 2.0 / 3))), e->order);

  /* An error of the velocity goes on acting for as long as the motion is slow, however short an impact is */
  next->elapsed += h;
  next->slow = PetscMax(next->slow * PetscExpReal(-theta / SLOW_MEMORY), h / PetscMax(theta, h / next->elapsed));
  PetscCall(Weigh(e, PetscMin(1 / next->slow, PetscMax(e->theta, PETSC_MACHINE_EPSILON) / h)));
  PetscCall(DSSISolverZeroConstraints(step->solver, e->weights));
  PetscCall(DSSIEstimateNorm(e, e->D, &velocity));
  e->error = PetscMax(PetscMax(e->error, d->onset), d->factor * h * velocity);
  if (unresolved > 0.3 * motion) {
    /* Nothing is resolved, and the displacement may be under its tolerance only because the step has damped it away */
    PetscCall(Weigh(e, 1 / h));
    PetscCall(NormOfSum(e, method->scheme.n > 1 ? method->weights.e : method->scheme.c, &velocity));
    e->algebraic = PetscMax(e->algebraic, h * velocity / method->weights.stiffgain);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSIEstimateSmooth(DSSIEstimate *e)
{
  Difference d = {0};

  PetscFunctionBegin;
  PetscCall(Weigh(e, 0));
  PetscCall(Analyse(e, &d));
  PetscCall(FindFactor(e, &d));
  PetscCall(e->step->order == 1 ? FirstOrderError(e, &d) : SecondOrderError(e, &d));
  PetscFunctionReturn(PETSC_SUCCESS);
}
