/*
  Newton's method with a kept Jacobian, in place of SNESNEWTONLS and SNESKSPONLY.

  After each solve it evaluates the true residual. The part of it that the Jacobian did not foresee, the mismatch, comes
  from nonlinearity or from an operator that has changed; the rest is what the KSP was allowed to leave. A constant
  linear operator has no mismatch beyond rounding, and so takes one solve whatever the KSP's tolerance.
*/
#include <petsc/private/snesimpl.h>
#include <petsc/private/kspimpl.h>
#include "dssiimpl.h"

#define MISMATCH_RTOL (0.01 * DSSI_SNES_RTOL)

#define SLOW_RATE        0.5 /* a Jacobian that contracts worse than this is formed again, */
#define MAX_USES         12  /* and so is one that has had this many iterations on one equation */
#define NOISE_MARGIN     8
#define MAX_SCALED_NOISE (1000 * PETSC_MACHINE_EPSILON)

static PetscErrorCode ScaledSquare(TS ts, Vec R, PetscReal *square)
{
  TS_DSSI *dssi = DSSI(ts);
  Vec      W    = dssi->equation.fine.work[1];

  PetscFunctionBegin;
  if (dssi->jacobian.scaled) PetscCall(VecPointwiseMult(W, dssi->jacobian.scale, R));
  PetscCall(TSDSSILocalSquare(dssi->jacobian.scaled ? W : R, square));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Measures the residual's rounding error, from the change that a few units in the last place of its arguments make */
static PetscErrorCode ProbeNoise(TS ts, PetscReal size)
{
  TS_DSSI        *dssi  = DSSI(ts);
  DSSILevel       level = &dssi->equation.fine;
  const PetscReal delta = 4 * PETSC_MACHINE_EPSILON;
  Vec             U = level->work[0], K = level->work[1], R = level->X0;
  PetscReal       noise;

  PetscFunctionBegin;
  if (!(size > 0)) PetscFunctionReturn(PETSC_SUCCESS);
  dssi->tuning.step.probed = PETSC_TRUE;
  PetscCall(VecAXPBY(U, 1 + delta, 0, dssi->equation.X));
  PetscCall(VecAXPBY(K, 1 - delta, 0, level->K));
  PetscCall(TSDSSIComputeFunction(ts, dssi->equation.t, U, level->V, K, R));
  PetscCall(VecAXPY(R, -1, ts->snes->vec_func));
  PetscCall(ScaledSquare(ts, R, &noise));
  PetscCall(TSDSSIReduceSquares(ts, 1, &noise));
  noise = NOISE_MARGIN * noise / size;
  /* More than this is a kink in the residual */
  if (dssi->jacobian.scaled) noise = PetscMin(noise, MAX_SCALED_NOISE);
  if (!PetscIsInfOrNanReal(noise)) dssi->tuning.noise = PetscMax(dssi->tuning.noise, noise);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Size(TS ts, const DSSINorms *norms)
{
  return PetscMax(DSSI(ts)->tuning.size, norms->solution + norms->update);
}

/* Whether this part of the new residual can be left. first is the residual before the first iteration. */
static PetscBool IsNegligible(TS ts, const DSSINorms *norms, PetscReal first, PetscReal part)
{
  const DSSITuning *tuning = &DSSI(ts)->tuning;

  if (part <= tuning->noise * Size(ts, norms)) return PETSC_TRUE;
  if (!DSSI(ts)->solver.ownsnes) return PETSC_FALSE;
  if (part <= MISMATCH_RTOL * first) return PETSC_TRUE;
  /* The next update would be about update * part / before. After one iteration, that ratio says nothing of rows that converge slowly. */
  return (PetscBool)(ts->snes->iter > 1 && part < SLOW_RATE * norms->before && norms->update > 0 && norms->update * part <= tuning->newtonneed * norms->before);
}

/* Whether the KSP's own test stands for the residual that it left */
static PetscBool TrustsKSP(TS ts)
{
  const DSSISolver *solver = &DSSI(ts)->solver;

  return (PetscBool)(solver->krylov && solver->ownsnes && !solver->matrixfree && (solver->ksponly || ts->snes->ksp->rtol <= DSSI_KSP_RTOL));
}

static PetscErrorCode Judge(TS ts, const DSSINorms *norms, PetscReal first, PetscBool lastchance)
{
  TS_DSSI  *dssi = DSSI(ts);
  SNES      snes = ts->snes;
  KSP       ksp  = snes->ksp;
  PetscReal part = norms->mismatch;

  PetscFunctionBegin;
  if (PetscIsInfOrNanReal(norms->after)) PetscFunctionReturn(PETSC_SUCCESS);
  /* A preconditioned norm can be far from the true one */
  if (TrustsKSP(ts) && !dssi->solver.ksponly && norms->after * ksp->rnorm0 > 1e6 * ksp->ttol * norms->before) part = norms->after;
  if (!dssi->solver.ownsnes) {
    if (norms->raw < snes->abstol) snes->reason = SNES_CONVERGED_FNORM_ABS;
    else if (norms->raw <= snes->ttol) snes->reason = SNES_CONVERGED_FNORM_RELATIVE;
    else if (snes->stol != DSSI_SNES_RTOL && norms->after < SLOW_RATE * norms->before && norms->update < snes->stol * norms->solution) snes->reason = SNES_CONVERGED_SNORM_RELATIVE;
    if (snes->reason) PetscFunctionReturn(PETSC_SUCCESS);
  }
  if (dssi->tuning.noise == 0 ? !dssi->tuning.step.probed : !IsNegligible(ts, norms, first, part) && (lastchance || !dssi->tuning.step.probed)) PetscCall(ProbeNoise(ts, Size(ts, norms)));
  if (IsNegligible(ts, norms, first, part)) snes->reason = SNES_CONVERGED_FNORM_RELATIVE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The absolute tolerance ends a solve only after a tenfold reduction. An update of nothing would show no mismatch, however wrong the Jacobian. */
static PetscErrorCode KrylovConverged(KSP ksp, PetscInt n, PetscReal norm, KSPConvergedReason *reason, void *ctx)
{
  const PetscReal abstol = ksp->abstol;

  PetscFunctionBegin;
  if (!n) ksp->abstol = 0;
  PetscCall(KSPConvergedDefault(ksp, n, norm, reason, ctx));
  ksp->abstol = abstol;
  if (!n) ksp->ttol = PetscMax(ksp->ttol, PetscMin(abstol, 0.1 * ksp->rnorm0));
  if (!*reason && norm <= ksp->ttol) *reason = KSP_CONVERGED_ATOL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves J Y = F to the accuracy that the step needs, unless the user chose one */
static PetscErrorCode LinearSolve(TS ts, PetscBool *solved)
{
  TS_DSSI        *dssi = DSSI(ts);
  SNES            snes = ts->snes;
  KSP             ksp  = snes->ksp;
  const PetscReal rtol = ksp->rtol, abstol = ksp->abstol;
  PetscErrorCode  ierr;

  PetscFunctionBegin;
  if (dssi->solver.ownksp) {
    /* Relative to the error of the first guess */
    ksp->rtol      = dssi->tuning.extrapolate && !dssi->output ? 0.1 * DSSI_KSP_RTOL : DSSI_SNES_RTOL;
    ksp->abstol    = PetscMax(abstol, dssi->tuning.gain * dssi->tuning.krylovneed);
    ksp->converged = KrylovConverged;
  }
  ierr        = KSPSolve(ksp, snes->vec_func, snes->vec_sol_update);
  ksp->rtol   = rtol;
  ksp->abstol = abstol;
  if (dssi->solver.ownksp) ksp->converged = KSPConvergedDefault;
  PetscCall(ierr);
  snes->iter++;
  snes->linear_its += ksp->its;
  dssi->solves++;
  dssi->tuning.step.work += dssi->solver.matrixfree ? ksp->its : 1;
  *solved = (PetscBool)(ksp->reason > 0);
  if (!*solved && ksp->reason != KSP_DIVERGED_NANORINF && ksp->reason != KSP_DIVERGED_PC_FAILED) *solved = (PetscBool)(++snes->numLinearSolveFailures < snes->maxLinearSolveFailures);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Update(TS ts, PetscReal alpha)
{
  PetscFunctionBegin;
  PetscCall(VecAXPY(DSSI(ts)->equation.X, alpha, ts->snes->vec_sol_update));
  PetscCall(TSDSSIMove(ts, alpha, ts->snes->vec_sol_update));
  PetscCall(TSDSSIResidual(ts, ts->snes->vec_func));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Applies the update, and takes the rank-local squares of the norms */
static PetscErrorCode Advance(TS ts, DSSINorms *squares)
{
  TS_DSSI        *dssi = DSSI(ts);
  SNES            snes = ts->snes;
  Vec             F = snes->vec_func, Y = snes->vec_sol_update, left = dssi->equation.fine.work[0];
  const PetscBool split = (PetscBool)(TrustsKSP(ts) && snes->ksp->reason > 0);

  PetscFunctionBegin;
  PetscCall(PetscMemzero(squares, sizeof(*squares)));
  PetscCall(ScaledSquare(ts, F, &squares->before));
  if (split) PetscCall(MatResidual(snes->jacobian, F, Y, left));
  PetscCall(Update(ts, -1));
  if (split) PetscCall(VecAXPY(left, -1, F));
  PetscCall(ScaledSquare(ts, split ? left : F, &squares->mismatch));
  PetscCall(TSDSSILocalSquare(Y, &squares->update));
  squares->after = squares->mismatch;
  if (dssi->tuning.step.deferred) PetscFunctionReturn(PETSC_SUCCESS);
  if (split) PetscCall(ScaledSquare(ts, F, &squares->after));
  PetscCall(TSDSSILocalSquare(F, &squares->raw));
  PetscCall(TSDSSILocalSquare(dssi->equation.X, &squares->solution));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Report(SNES snes, PetscReal norm)
{
  PetscFunctionBegin;
  snes->norm = norm;
  PetscCall(SNESLogConvergenceHistory(snes, norm, snes->iter ? snes->ksp->its : 0));
  PetscCall(SNESMonitor(snes, snes->iter, norm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Start(TS ts)
{
  SNES      snes = ts->snes;
  PetscReal norm;

  PetscFunctionBegin;
  snes->iter = snes->numFailures = snes->numLinearSolveFailures = 0;
  PetscCall(TSDSSIResidual(ts, snes->vec_func));
  snes->reason = SNES_CONVERGED_ITERATING;
  if (DSSI(ts)->tuning.step.deferred) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(snes->vec_func, NORM_2, &norm));
  SNESCheckFunctionDomainError(snes, norm);
  snes->ttol = snes->rtol * norm;
  PetscCall(Report(snes, norm));
  if (!DSSI(ts)->solver.ownsnes && norm < snes->abstol && !snes->forceiteration) snes->reason = SNES_CONVERGED_FNORM_ABS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* How the iteration on one equation has gone */
typedef struct {
  PetscBool formed, formedhere; /* the Jacobian, for this iteration; for this equation */
  PetscInt  uses;               /* iterations since then */
  PetscReal newton;             /* the last update that a new Jacobian gave */
} Progress;

/* After an iteration that did not converge: goes on with this Jacobian, drops it, or gives up */
static PetscErrorCode Continue(TS ts, const DSSINorms *norms, Progress *progress)
{
  TS_DSSI        *dssi  = DSSI(ts);
  SNES            snes  = ts->snes;
  const PetscBool exact = (PetscBool)(progress->formedhere && ts->problem_type == TS_LINEAR);
  /* In bending a good Newton step often raises the residual, so it stands as long as the updates shrink */
  const PetscBool shrinks = (PetscBool)(progress->formed && !exact && norms->update < progress->newton && !PetscIsInfOrNanReal(norms->after));

  PetscFunctionBegin;
  dssi->tuning.step.iterated = PETSC_TRUE;
  if (progress->formed) progress->newton = norms->update;
  /* For the same reason the first iteration on a nonlinear equation says little about a kept Jacobian */
  if (!progress->formedhere && progress->uses == 1 && ts->problem_type != TS_LINEAR && !dssi->solver.oneshot && norms->mismatch < 3 * norms->before) PetscFunctionReturn(PETSC_SUCCESS);
  if (norms->mismatch < norms->before) {
    /* Output must not cost the step its Jacobian */
    const PetscBool slow = (PetscBool)(dssi->output ? progress->uses >= 2 * MAX_USES : norms->mismatch > SLOW_RATE * norms->before || progress->uses >= MAX_USES || dssi->solver.oneshot);

    if (slow && !exact) dssi->jacobian.shift = 0;
  } else if (!progress->formed && !exact) {
    dssi->jacobian.shift = 0;
    if (PetscIsInfOrNanReal(norms->update)) snes->reason = SNES_DIVERGED_FUNCTION_NANORINF;
    else PetscCall(Update(ts, 1));
  } else if (PetscIsInfOrNanReal(norms->after)) {
    snes->reason = SNES_DIVERGED_FUNCTION_NANORINF;
    SNESCheckFunctionDomainError(snes, norms->raw);
  } else if (dssi->solver.ksponly && norms->update < snes->stol * norms->solution) snes->reason = SNES_CONVERGED_SNORM_RELATIVE;
  else if (!shrinks) snes->reason = SNES_DIVERGED_DTOL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSDSSIChord(TS ts)
{
  TS_DSSI    *dssi     = DSSI(ts);
  DSSITuning *tuning   = &dssi->tuning;
  SNES        snes     = ts->snes;
  PetscReal   first    = 0;
  PetscBool   solved   = PETSC_FALSE;
  Progress    progress = {.newton = PETSC_MAX_REAL};
  DSSINorms   norms;

  PetscFunctionBegin;
  PetscCall(Start(ts));
  while (!snes->reason) {
    if (snes->iter >= (dssi->solver.ksponly ? PetscMax(snes->max_its, 50) : snes->max_its)) {
      snes->reason = SNES_DIVERGED_MAX_IT;
      break;
    }
    PetscCall(TSDSSIJacobianUpdate(ts, &progress.formed));
    progress.uses = progress.formed ? 1 : progress.uses + 1;
    if (progress.formed) {
      SNESCheckJacobianDomainError(snes);
      if (snes->iter && !dssi->jacobian.clobbered) tuning->step.struggled = PETSC_TRUE;
      progress.formedhere = PETSC_TRUE;
    }
    PetscCall(LinearSolve(ts, &solved));
    if (!solved) {
      dssi->jacobian.shift = 0;
      if (progress.formed) snes->reason = SNES_DIVERGED_LINEAR_SOLVE;
      continue;
    }
    PetscCall(Advance(ts, &norms));
    if (tuning->step.deferred) {
      tuning->step.local[dssi->equation.substep] = norms;
      tuning->step.kspnorm += snes->ksp->rnorm0;
      snes->reason = SNES_CONVERGED_ITS;
      break;
    }
    PetscCall(TSDSSIReduceSquares(ts, DSSI_NNORMS, (PetscReal *)&norms));
    PetscCall(Report(snes, norms.raw));
    if (snes->iter == 1 && norms.update > 0) {
      tuning->step.kspnorm += snes->ksp->rnorm0;
      tuning->step.update += norms.update;
    }
    /* A new Jacobian brings a new scale */
    if (snes->iter == 1 || progress.formed) first = norms.before;
    PetscCall(Judge(ts, &norms, first, (PetscBool) !(norms.after <= SLOW_RATE * norms.before)));
    if (!snes->reason && dssi->solver.oneshot && (progress.formed || (dssi->solver.matrixfree && dssi->solver.krylov)) && !PetscIsInfOrNanReal(norms.after)) {
      tuning->step.iterated = PETSC_TRUE;
      snes->reason          = SNES_CONVERGED_ITS;
    }
    if (!snes->reason) PetscCall(Continue(ts, &norms, &progress));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The deferred check of all sub-steps. The equation and the SNES's residual are still those of the last one. */
PetscErrorCode TSDSSIChordVerify(TS ts, DSSINorms norms[], PetscBool *passed)
{
  TS_DSSI *dssi = DSSI(ts);

  PetscFunctionBegin;
  *passed = PETSC_TRUE;
  for (PetscInt j = 0; j < dssi->scheme.s && *passed; j++) {
    dssi->tuning.step.update += norms[j].update;
    if (!IsNegligible(ts, &norms[j], norms[j].before, norms[j].mismatch) && !dssi->tuning.step.probed) PetscCall(ProbeNoise(ts, Size(ts, &norms[j])));
    *passed = IsNegligible(ts, &norms[j], norms[j].before, norms[j].mismatch);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
