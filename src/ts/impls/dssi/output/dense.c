/*
  Dense output.

  The sub-steps are too inaccurate to interpolate, so the interpolant is built on request from the two ends of the step.
  It starts as a straight line. Each sweep solves a sub-step, with the step's own matrix, at points of the interpolant so
  far, and the derivatives that it finds there make a polynomial of one degree and one order more.

  That leaves stiff unknowns at low order. Under the load correction the sub-steps hold the response of every mode, stiff or not, and give
  a far better start. With the stiff nodes, further sub-steps, which lie on the constraints, add a polynomial that vanishes at both ends.

  Carried quantities have polynomials too, which give each of these sub-steps its old values.
*/
#include <petscdt.h>
#include "output.h"

/* The polynomial through the start of the step whose derivative takes given values at n Gauss points */
typedef struct {
  PetscInt  n;
  PetscReal x[DSSI_MAX_S], w[DSSI_MAX_S];
  Vec      *slope[DSSI_PARTS];  /* NULL for a part that the problem lacks */
  Vec      *bubble[DSSI_PARTS]; /* what is added at the n inner points of y; NULL for nothing */
  PetscReal y[DSSI_MAX_S + 2];
} Polynomial;

/* Degree p - 1 has a local error of order p, which matches the global error */
static PetscInt Degree(DSSIStep step)
{
  return PetscMax(1, step->method.scheme.order - 1);
}

/* Part k of the state at the start of the step, or NULL */
static Vec Start(DSSIStep step, PetscInt k)
{
  return k >= DSSI_FIRST_CARRIED ? step->carried[k - DSSI_FIRST_CARRIED].start : k ? step->V0 : step->U0;
}

/* A part's work vectors hold its mean slope, and two banks of slopes that the sweeps take in turn */
static Vec *Slopes(DSSIOutput output, PetscInt bank, PetscInt k)
{
  return output->work[k] + 1 + bank * Degree(output->step);
}

static PetscErrorCode GetPolynomial(DSSIOutput output, PetscInt n, PetscInt bank, Polynomial *p)
{
  PetscFunctionBegin;
  *p = (Polynomial){.n = n};
  PetscCall(PetscDTGaussQuadrature(n, 0, 1, p->x, p->w));
  DSSILobattoPoints(n + 2, 0, p->y);
  for (PetscInt k = 0; k < DSSI_PARTS; k++)
    if (output->work[k]) p->slope[k] = n == 1 ? output->work[k] : Slopes(output, bank, k);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Part k, and its derivative, at the fraction x of the step; either may be NULL */
static PetscErrorCode Evaluate(DSSIStep step, const Polynomial *p, PetscInt k, PetscReal x, Vec value, Vec derivative)
{
  PetscReal basis[DSSI_MAX_S] = {0}, integral[DSSI_MAX_S] = {0}, bubble[DSSI_MAX_S] = {0}, slope[DSSI_MAX_S] = {0};

  PetscFunctionBegin;
  for (PetscInt i = 0; i < p->n; i++) {
    PetscReal l[3];

    DSSILagrange(p->n, p->x, i, x, l);
    basis[i] = l[0];
    DSSILagrange(p->n + 2, p->y, i + 1, x, l);
    bubble[i] = l[0];
    slope[i]  = l[1];
    for (PetscInt j = 0; j < p->n; j++) {
      DSSILagrange(p->n, p->x, i, x * p->x[j], l);
      integral[i] += x * p->w[j] * l[0];
    }
  }
  if (value) PetscCall(DSSICombine(value, Start(step, k), p->n, step->last.h, integral, p->slope[k]));
  if (derivative) PetscCall(DSSICombine(derivative, NULL, p->n, 1, basis, p->slope[k]));
  if (value && p->bubble[k]) PetscCall(DSSICombine(value, value, p->n, 1, bubble, p->bubble[k]));
  if (derivative && p->bubble[k]) PetscCall(DSSICombine(derivative, derivative, p->n, 1 / step->last.h, slope, p->bubble[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A sub-step that would reproduce the polynomial's value and the given slopes at x if they were exact. Without a slope of u, v stands for it.
  It corrects the highest of them, K.
*/
static PetscErrorCode Solve(DSSIStep step, const Polynomial *p, PetscReal x, const Vec slope[])
{
  PetscBool converged;

  PetscFunctionBegin;
  PetscCall(Evaluate(step, p, 0, x, step->X, NULL));
  if (step->V) PetscCall(Evaluate(step, p, 1, x, step->V, NULL));
  if (step->V && slope[0]) PetscCall(VecAXPBYPCZ(step->X, 1 / step->shift, -1 / step->shift, 1, step->V, slope[0]));
  for (DSSICarriedKind kind = 0; kind < DSSI_CARRIED; kind++) {
    Vec old = step->carried[kind].old;

    if (old) PetscCall(Evaluate(step, p, DSSI_FIRST_CARRIED + kind, x, old, NULL));
    if (old) PetscCall(DSSICarriedSetOld(step, kind, old, slope[DSSI_FIRST_CARRIED + kind]));
  }
  PetscCall(DSSIStepSolveAuxiliary(step, step->last.t + x * step->last.h, slope[step->order - 1], &converged));
  PetscCheck(converged, PetscObjectComm((PetscObject)step->ts), PETSC_ERR_NOT_CONVERGED, "A solve for dense output failed: use a smaller step, or -ts_exact_final_time matchstep");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The same from the polynomial's own slopes, but for du, which may be NULL */
static PetscErrorCode SolveOnPolynomial(DSSIOutput output, const Polynomial *p, PetscReal x, Vec du)
{
  DSSIStep step              = output->step;
  Vec      slope[DSSI_PARTS] = {du};

  PetscFunctionBegin;
  for (PetscInt k = step->order - 1; k < DSSI_PARTS; k++) {
    if (!p->slope[k]) continue;
    slope[k] = k < DSSI_FIRST_CARRIED ? step->work : Slopes(output, !output->bank, k)[0];
    PetscCall(Evaluate(step, p, k, x, NULL, slope[k]));
  }
  PetscCall(Solve(step, p, x, slope));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Correct(DSSIStep step, const Polynomial *p, PetscReal x, const Vec slope[])
{
  PetscFunctionBegin;
  PetscCall(Solve(step, p, x, slope));
  if (step->V) PetscCall(VecCopy(step->V, slope[0]));
  for (DSSICarriedKind kind = 0; kind < DSSI_CARRIED; kind++)
    if (step->carried[kind].old) PetscCall(DSSICarriedFindRate(step, kind, step->last.t + x * step->last.h, slope[DSSI_FIRST_CARRIED + kind]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The slopes at point i of the new polynomial. Those of its middle point serve as work vectors. */
static PetscErrorCode FindSlopes(DSSIStep step, const Polynomial *from, const Polynomial *to, PetscBool early, PetscInt i)
{
  Vec slope[DSSI_PARTS] = {NULL}, again[DSSI_PARTS] = {NULL};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < DSSI_PARTS; k++) {
    if (!to->slope[k]) continue;
    slope[k] = to->slope[k][i];
    again[k] = to->slope[k][to->n / 2];
    PetscCall(Evaluate(step, from, k, to->x[i], NULL, slope[k]));
  }
  PetscCall(Correct(step, from, to->x[i], slope));
  if (!early) PetscFunctionReturn(PETSC_SUCCESS);
  /* Many sweeps would amplify stiff modes. A second correction repeats the first on those alone, so the early sweeps subtract it. */
  for (PetscInt k = 0; k < DSSI_PARTS; k++)
    if (slope[k]) PetscCall(VecCopy(slope[k], again[k]));
  PetscCall(Correct(step, from, to->x[i], again));
  for (PetscInt k = 0; k < DSSI_PARTS; k++)
    if (slope[k]) PetscCall(VecAXPBY(slope[k], -1, 2, again[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the polynomial p to one of degree n in the other bank */
static PetscErrorCode Sweep(DSSIOutput output, PetscInt n, PetscBool early, Polynomial *p)
{
  const PetscInt   middle = n / 2;
  const Polynomial from   = *p;
  Polynomial       to;

  PetscFunctionBegin;
  output->bank = !output->bank;
  PetscCall(GetPolynomial(output, n, output->bank, &to));
  *p = to;
  for (PetscInt i = 0; i < n; i++)
    if (i != middle) PetscCall(FindSlopes(output->step, &from, &to, early, i));
  /* The middle slope makes the polynomial end where the step did */
  for (PetscInt k = 0; k < DSSI_PARTS; k++) {
    Vec slope = to.slope[k] ? to.slope[k][middle] : NULL;

    if (!slope) continue;
    PetscCall(DSSICombine(slope, output->work[k][0], middle, -1, to.w, to.slope[k]));
    PetscCall(DSSICombine(slope, slope, n - middle - 1, -1, to.w + middle + 1, to.slope[k] + middle + 1));
    PetscCall(VecScale(slope, 1 / to.w[middle]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Moves u (k = 0) or v at the inner points to where sub-steps put them. A stiff unknown takes its velocity from the derivative of u. */
static PetscErrorCode FindBubbles(DSSIOutput output, const Polynomial *p, PetscInt k, Vec bubbles[])
{
  DSSIStep step = output->step;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < p->n; i++) {
    const PetscReal x = p->y[i + 1];

    if (k) PetscCall(Evaluate(step, p, 0, x, NULL, bubbles[i]));
    PetscCall(SolveOnPolynomial(output, p, x, k ? bubbles[i] : NULL));
    PetscCall(Evaluate(step, p, k, x, bubbles[i], NULL));
    PetscCall(VecAYPX(bubbles[i], -1, k ? step->V : step->X));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The slopes that the weights give: w on K, and w2 on K for the displacement of a second-order system */
static PetscErrorCode FormSlopes(DSSIStep step, const PetscReal w[], const PetscReal w2[], const Polynomial *p, PetscInt i)
{
  PetscFunctionBegin;
  PetscCall(DSSIRecordCombine(&step->last, w, p->slope[step->order - 1][i]));
  if (step->V) PetscCall(DSSICombine(p->slope[0][i], step->V0, step->last.method->scheme.n, step->last.h, w2, step->last.K));
  for (PetscInt k = DSSI_FIRST_CARRIED; k < DSSI_PARTS; k++)
    if (p->slope[k]) PetscCall(DSSICombine(p->slope[k][i], NULL, step->last.method->scheme.n, 1, w, step->carried[k - DSSI_FIRST_CARRIED].rates));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* This has a local error of order 3 on nonlinear problems, and of order s/2 + 3 in the load. */
static PetscErrorCode StartFromStages(DSSIOutput output, Polynomial *p)
{
  DSSIStep          step   = output->step;
  const DSSIScheme *scheme = &step->last.method->scheme;
  const PetscInt    sweeps = PetscMax(scheme->order - scheme->s / 2 - 3, DSSISolverReport(step->solver)->constant ? 0 : scheme->nonlinearorder - 3);

  PetscFunctionBegin;
  PetscCall(GetPolynomial(output, Degree(step), output->bank, p));
  for (PetscInt i = 0; i < p->n; i++) {
    PetscReal w[2][DSSI_MAX_STAGES];

    DSSISlopeWeights(scheme, p->x[i], w);
    PetscCall(FormSlopes(step, w[0], w[1], p, i));
  }
  for (PetscInt k = 0; k < sweeps; k++) PetscCall(Sweep(output, p->n, PETSC_FALSE, p));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Builds it if this step has none yet */
static PetscErrorCode GetInterpolant(DSSIOutput output, Polynomial *p)
{
  DSSIStep          step   = output->step;
  const DSSIMethod *method = step->last.method;
  const PetscInt    degree = Degree(step);
  const PetscBool   build  = (PetscBool)(output->built != step->attempts);

  PetscFunctionBegin;
  output->nwork = 1 + 2 * degree;
  for (PetscInt k = 0; k < DSSI_PARTS; k++)
    if (Start(step, k) && !output->work[k]) PetscCall(VecDuplicateVecs(Start(step, k), output->nwork, &output->work[k]));
  if (build) {
    PetscCall(GetPolynomial(output, 1, 0, p));
    PetscCall(FormSlopes(step, method->scheme.b, method->weights.bA, p, 0));
    if (step->loads.applied && !step->method.scheme.first && degree > 1) PetscCall(StartFromStages(output, p));
    for (PetscInt n = p->n + 1; n <= degree; n++) PetscCall(Sweep(output, n, (PetscBool)(n < degree - 1), p));
  }
  PetscCall(GetPolynomial(output, degree, output->bank, p));
  for (PetscInt k = 0; k < step->order && step->method.scheme.first; k++) {
    Vec *bubbles = Slopes(output, !output->bank, k);

    if (build) PetscCall(FindBubbles(output, p, k, bubbles));
    p->bubble[k] = bubbles;
  }
  output->built = step->attempts;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sub-steps of a long step hold all of it */
static PetscErrorCode Inside(DSSIOutput output, PetscReal x, Vec U, Vec V)
{
  DSSIStep          step   = output->step;
  const DSSIScheme *scheme = &step->method.scheme;
  PetscReal         w[3][DSSI_MAX_STAGES];
  Polynomial        p;

  PetscFunctionBegin;
  if (scheme->band > 0) {
    DSSIPathWeights(&step->method, x, PETSC_FALSE, w);
    PetscFunctionReturn(DSSIStepFormState(step, x, scheme->n, w[1], w[2], U ? U : step->X, V));
  }
  PetscCall(GetInterpolant(output, &p));
  /* A transient variable is smoother than u, and is what must be conserved */
  if (U && step->carried[DSSI_TRANSIENT].old) {
    PetscCall(SolveOnPolynomial(output, &p, x, NULL));
    PetscCall(VecCopy(step->X, U));
  } else PetscCall(Evaluate(step, &p, 0, x, U, NULL));
  if (V) PetscCall(Evaluate(step, &p, 1, x, V, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A multiplier has no equation of its own that could raise its order, so it follows the straight line between the ends. */
static PetscErrorCode StraightenMultipliers(DSSIStep step, PetscReal x, Vec U)
{
  PetscFunctionBegin;
  PetscCall(DSSIStepFormEnd(step, step->work, NULL));
  PetscCall(VecAXPBY(step->work, 1 - x, x, step->U0));
  PetscCall(VecAXPY(U, -1, step->work));
  PetscCall(DSSIScaleZeroMultipliers(DSSISolverScale(step->solver), U, NULL));
  PetscCall(VecAXPY(U, 1, step->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At the current time, or within the last step. U or V may be NULL. */
PetscErrorCode DSSIOutputInterpolate(DSSIOutput output, PetscReal t, Vec U, Vec V)
{
  DSSIStep        step = output->step;
  TS              ts   = step->ts;
  const PetscReal t0 = step->last.t, h = step->last.h, t1 = t0 + h;
  const PetscReal close = DSSIStepTimeRounding(step, &step->last);

  PetscFunctionBegin;
  if (t == ts->ptime) {
    if (U) PetscCall(VecCopy(ts->vec_sol, U));
    if (V) PetscCall(VecCopy(ts->vec_dot, V));
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCheck(h > 0, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_WRONGSTATE, "There is no finished step to interpolate in: ask in a monitor or a post-step callback");
  PetscCheck(t >= t0 && t <= t1, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_OUTOFRANGE, "Time %g is not in the last step, [%g, %g]", (double)t, (double)t0, (double)t1);
  if (t - t0 <= close) {
    if (U) PetscCall(VecCopy(step->U0, U));
    if (V) PetscCall(VecCopy(step->V0, V));
  } else if (t1 - t <= close) PetscCall(DSSIStepFormEnd(step, U ? U : step->X, V));
  else {
    PetscCall(Inside(output, (t - t0) / h, U, V));
    if (U && step->constrained) PetscCall(StraightenMultipliers(step, (t - t0) / h, U));
    if (U) PetscCall(DSSISolverProject(step->solver, U));
  }
  DSSIStepReleaseInternal(step);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The internal variables that go with U and V at a time within the last step. They are ones that the user's routine returned. */
PetscErrorCode DSSIOutputInterpolateInternal(DSSIOutput output, PetscReal t, Vec U, Vec V, Vec Q)
{
  DSSIStep           step     = output->step;
  const DSSICarried *internal = &step->carried[DSSI_INTERNAL];
  const PetscReal    x = (t - step->last.t) / step->last.h, close = DSSIStepTimeRounding(step, &step->last) / step->last.h;
  Polynomial         p;

  PetscFunctionBegin;
  if (x <= close || 1 - x <= close) PetscFunctionReturn(VecCopy(x <= close ? internal->start : internal->end, Q));
  if (step->method.scheme.band > 0) PetscCall(DSSICarriedFormPath(step, x));
  else {
    PetscCall(GetInterpolant(output, &p));
    PetscCall(Evaluate(step, &p, DSSI_FIRST_CARRIED + DSSI_INTERNAL, x, internal->old, Q));
    PetscCall(DSSICarriedSetOld(step, DSSI_INTERNAL, internal->old, Q));
  }
  PetscCall(DSSIStepAnnounce(step, t));
  PetscCall(DSSICarriedUpdate(step, DSSI_INTERNAL, t, U, V, Q));
  DSSIStepReleaseInternal(step);
  PetscFunctionReturn(PETSC_SUCCESS);
}
