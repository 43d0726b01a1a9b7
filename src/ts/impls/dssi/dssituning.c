/*
  What one step teaches the next: whether extrapolation is safe, and how accurately its equations must be solved.
  All of it, with the deferred check of the step's solves, takes one global reduction.
*/
#include <petsc/private/vecimpl.h>
#include "dssiimpl.h"

/* Solver error is held to this share of the estimated time error, within these bounds on its size relative to K */
#define SOLVER_SHARE 0.02
#define NEWTON_MAX   DSSI_SNES_RTOL
#define KRYLOV_MAX   DSSI_KSP_RTOL
#define KRYLOV_MIN   (0.3 * DSSI_SNES_RTOL)

#define BANDWIDTH 4 /* the frequencies that make the error, over those that make the motion */

typedef struct {
  PetscReal u, v;       /* at the end of the step */
  PetscReal du, K;      /* the change of u, and the mean of K */
  PetscReal dK;         /* the change of K from the earliest sub-step to the latest */
  PetscReal prediction; /* the error of extrapolating the last K */
  DSSINorms solves[DSSI_MAX_S];
} Summary;
#define NSUMMARY 6

/* VecNormBegin() would do, but the KSP's own split reductions come before the matching VecNormEnd(). */
PetscErrorCode TSDSSILocalSquare(Vec X, PetscReal *square)
{
  PetscFunctionBegin;
  PetscUseTypeMethod(X, norm_local, NORM_2, square);
  *square *= *square;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Turns rank-local squares into norms */
PetscErrorCode TSDSSIReduceSquares(TS ts, PetscInt n, PetscReal values[])
{
  PetscFunctionBegin;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, values, (PetscMPIInt)n, MPIU_REAL, MPIU_SUM, PetscObjectComm((PetscObject)ts)));
  for (PetscInt i = 0; i < n; i++) values[i] = PetscSqrtReal(values[i]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSDSSIBeginAttempt(TS ts)
{
  TS_DSSI        *dssi   = DSSI(ts);
  DSSITuning     *tuning = &dssi->tuning;
  const PetscReal shift = 1 / (dssi->scheme.c[0] * dssi->last.h), ratio = dssi->previous.h / dssi->last.h;
  const PetscReal theta = PetscClipInterval(tuning->theta, 1.0 / 256, 1);

  PetscFunctionBegin;
  if (dssi->reuse != TS_DSSI_REUSE_AUTO || tuning->stale) dssi->jacobian.shift = 0;
  if (!PetscIsCloseAtTol(shift, dssi->equation.shift, 1e-3, 0)) {
    /* The needs fall with a high power of the step, and the rest belongs to the old matrix */
    tuning->newtonneed *= PetscPowRealInt(PetscMin(1, dssi->equation.shift / shift), dssi->scheme.order + dssi->order);
    tuning->gain = tuning->noise = 0;
    tuning->constant             = PETSC_FALSE;
  }
  dssi->equation.shift   = shift;
  dssi->solver.inspected = PETSC_FALSE;
  PetscCall(PetscMemzero(&tuning->step, sizeof(tuning->step)));
  /* A post-stage callback must see checked values, and a debugging PETSc stops at a NaN that has not been caught */
  tuning->step.deferred = (PetscBool)(tuning->constant && !ts->poststage && !PetscDefined(USE_DEBUG));
  if (ratio == 0) tuning->extrapolate = PETSC_FALSE;
  if (!PetscIsCloseAtTol(ratio, dssi->weights.ratio, 1e-9, 0) || theta > 2 * dssi->weights.theta || theta < dssi->weights.theta / 2) PetscCall(DSSIWeightsFitPredictor(&dssi->scheme, ratio, theta, &dssi->weights));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Returns the time between the sub-steps that dK compares, in steps */
static PetscErrorCode Summarise(TS ts, Vec U, Vec V, Summary *summary, PetscReal *span)
{
  TS_DSSI       *dssi = DSSI(ts);
  const PetscInt s    = dssi->scheme.s;
  Vec            W = dssi->equation.fine.X0, *K = dssi->last.K;
  PetscInt       early = 0, late = 0;

  PetscFunctionBegin;
  for (PetscInt j = 1; j < s; j++) {
    if (dssi->scheme.c[j] < dssi->scheme.c[early]) early = j;
    if (dssi->scheme.c[j] > dssi->scheme.c[late]) late = j;
  }
  *span = s > 1 ? dssi->scheme.c[late] - dssi->scheme.c[early] : 1;
  PetscCall(PetscMemzero(summary, sizeof(*summary)));
  PetscCall(TSDSSILocalSquare(U, &summary->u));
  PetscCall(VecWAXPY(W, -1, dssi->U0, U));
  PetscCall(TSDSSILocalSquare(W, &summary->du));
  if (dssi->order == 2) PetscCall(TSDSSILocalSquare(V, &summary->v));
  PetscCall(TSDSSICombine(W, NULL, s, 1, dssi->scheme.b, K));
  PetscCall(TSDSSILocalSquare(W, &summary->K));
  PetscCall(VecWAXPY(W, -1, s == 1 && dssi->previous.h > 0 ? dssi->previous.K[0] : K[early], K[late]));
  PetscCall(TSDSSILocalSquare(W, &summary->dK));
  PetscCall(TSDSSIExtrapolate(ts, s - 1, W));
  PetscCall(VecAXPY(W, -1, K[s - 1]));
  PetscCall(TSDSSILocalSquare(W, &summary->prediction));
  PetscCall(PetscArraycpy(summary->solves, dssi->tuning.step.local, s));
  PetscCall(TSDSSIReduceSquares(ts, NSUMMARY + (dssi->tuning.step.deferred ? s * DSSI_NNORMS : 0), (PetscReal *)summary));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* min(1, a / b), and 1 for 0 / 0 */
static PetscReal Share(PetscReal a, PetscReal b)
{
  return a < b ? a / b : 1;
}

static PetscErrorCode Learn(TS ts, const Summary *summary, PetscReal span)
{
  TS_DSSI        *dssi   = DSSI(ts);
  DSSITuning     *tuning = &dssi->tuning;
  const PetscReal h = dssi->last.h, unit = 1 / TSDSSIPower(ts, dssi->equation.shift);
  PetscReal       theta, K = summary->K, need, least = KRYLOV_MIN;
  PetscBool       adaptive;

  PetscFunctionBegin;
  tuning->theta       = Share(summary->dK, span * K);
  tuning->constant    = (PetscBool)(!tuning->step.iterated && !tuning->step.struggled);
  tuning->extrapolate = (PetscBool)(!tuning->step.struggled && unit * summary->prediction <= 0.5 * summary->du);
  if (tuning->step.update > 0) tuning->gain = tuning->step.kspnorm / tuning->step.update;

  /* Unresolved modes inflate K and its rate of change, so neither may be far above what u and v show */
  theta = PetscMin(tuning->theta, BANDWIDTH * Share(summary->du, summary->u));
  if (dssi->order == 2) {
    theta = PetscMin(theta, BANDWIDTH * Share(h * K, summary->v));
    K     = PetscMin(K, theta * summary->v / h);
  }
  need = SOLVER_SHARE * dssi->scheme.error * PetscPowRealInt(theta, dssi->scheme.order);
  PetscCall(TSDSSIIsAdaptive(ts, &adaptive));
  if (adaptive) least = PetscMin(least, 1e-3 * ts->rtol);
  tuning->newtonneed = PetscMin(need, NEWTON_MAX) * K * unit / dssi->weights.bsum;
  /* A wave's time errors add up over the run, and Krylov errors do not */
  if (dssi->order == 2) need *= 10;
  /* theta saturates on long steps, where the error of the predictor still grows */
  if (K > 0) need = PetscMax(need, 10 * DSSI_KSP_RTOL * summary->prediction / summary->K);
  tuning->krylovneed = PetscClipInterval(need, least, KRYLOV_MAX) * K * unit / dssi->weights.bsum;
  PetscCall(TSDSSIJacobianAge(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* U and V are the end of the step. verified is false if its deferred check failed, so that it must be taken again. */
PetscErrorCode TSDSSIEndAttempt(TS ts, Vec U, Vec V, PetscBool *verified, PetscBool *finite)
{
  TS_DSSI  *dssi = DSSI(ts);
  Summary   summary;
  PetscReal span, size;

  PetscFunctionBegin;
  PetscCall(Summarise(ts, U, V, &summary, &span));
  size      = summary.u + dssi->last.h * summary.v + TSDSSIPower(ts, dssi->last.h) * summary.K;
  *finite   = (PetscBool)!PetscIsInfOrNanReal(size);
  *verified = (PetscBool)(*finite || !dssi->tuning.step.deferred);
  if (*finite) dssi->tuning.size = size;
  if (*finite && dssi->tuning.step.deferred) {
    const PetscBool probed = dssi->tuning.step.probed;

    PetscCall(TSDSSIChordVerify(ts, summary.solves, verified));
    if (dssi->tuning.step.probed != probed) PetscCall(TSDSSIFormEnd(ts, U, V)); /* the probe shares their storage */
  }
  if (*finite && *verified) PetscCall(Learn(ts, &summary, span));
  else dssi->tuning.constant = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
