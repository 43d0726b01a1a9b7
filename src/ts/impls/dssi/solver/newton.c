/*
  Newton's method, with a Jacobian that is kept for as long as the updates shrink.

  An update that a kept Jacobian does not shorten is never taken. The Jacobian is formed again instead, at a point that the full method
  would have reached too, or at a better one. So keeping it does not lead elsewhere, and forms no more of them.
*/
#include "solverimpl.h"

#define CONTRACTION     0.5 /* each update with a kept Jacobian is at most this share of the one before, on average, */
#define SLACK           2   /* give or take this factor, since a good step in bending often stretches the material */
#define MAX_USES        10  /* iterations on one equation with one Jacobian */
#define SLOW            0.1 /* a Jacobian whose updates shrink by less than this serves no later batch */
#define MAX_STRIKES     3   /* updates with a new Jacobian that are no shorter than the one before */
#define MAX_HALVING     40
#define HASTY_JACOBIANS 5

/* Noise is at most this share of the largest residual of the run, and its updates this share of the unknowns */
#define NOISY_RESIDUAL 1e-6
#define NOISY_UPDATE   DSSI_SNES_RTOL

typedef struct {
  DSSINewton          method;
  SNESConvergedReason reason;
  DSSIVerdict         verdict;
  DSSILinearResult    linear;
  PetscBool           formed;    /* the Jacobian, for this iteration */
  PetscInt            taken;     /* updates, */
  PetscInt            uses;      /* of which with the current Jacobian */
  PetscInt            jacobians; /* formed for this equation */
  PetscInt            strikes;
  PetscReal           lag; /* the length of the last update, over what CONTRACTION promised */
} Iteration;

static PetscErrorCode Residual(DSSISolver solver)
{
  PetscFunctionBegin;
  PetscCall(SNESComputeFunction(solver->ts->snes, solver->eq->X, solver->settings.F));
  PetscCall(DSSIJacobianRebase(solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Move(DSSISolver solver, PetscReal alpha, Vec Y)
{
  PetscFunctionBegin;
  PetscCall(VecAXPY(solver->eq->X, alpha, Y));
  PetscCall(DSSIEquationMove(solver->eq, alpha, Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Start(DSSISolver solver, Iteration *it)
{
  PetscReal norm;
  PetscBool kept;

  PetscFunctionBegin;
  it->taken = it->uses = 0;
  /* Forming a Jacobian, or differencing one, needs the true residual */
  PetscCall(DSSIJacobianIsKept(solver, &kept));
  if (solver->request->residual && kept && !solver->settings.matrixfree) PetscCall(VecCopy(solver->request->residual, solver->settings.F));
  else PetscCall(Residual(solver));
  if (solver->batch.deferred && !solver->request->aside) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(solver->settings.F, NORM_2, &norm));
  PetscCall(DSSISNESReport(solver, norm, &it->reason));
  if (!it->reason && !solver->request->aside) solver->memory.peak = PetscMax(solver->memory.peak, norm);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The plain update, into Y */
static PetscErrorCode Solve(DSSISolver solver, Iteration *it)
{
  PetscFunctionBegin;
  PetscCall(VecCopy(solver->settings.F, solver->before));
  /* Rounding errors in rows of a large scale would keep the KSP from seeing the others */
  if (it->linear == DSSI_LINEAR_PARTLY) PetscCall(DSSIScaleDropRounding(solver, solver->before));
  PetscCall(DSSILinearSolve(solver, &it->linear));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Drops the kept Jacobian. If the first one has led nowhere, the iteration begins again. */
static PetscErrorCode Renew(DSSISolver solver, Iteration *it)
{
  PetscFunctionBegin;
  solver->jacobian.shift = 0;
  if (it->jacobians || !it->taken || !solver->request->guess) PetscFunctionReturn(PETSC_SUCCESS);
  it->reason = SNES_CONVERGED_ITERATING;
  PetscCall(solver->request->guess(solver->request->ctx, PETSC_FALSE));
  PetscCall(Start(solver, it));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the update from a kept Jacobian is to be taken */
static PetscErrorCode Screen(DSSISolver solver, Iteration *it, PetscBool *take)
{
  PetscFunctionBegin;
  PetscCall(DSSISecantsAccelerate(solver, (PetscBool)(it->uses > 0)));
  *take = PETSC_TRUE;
  if (!it->uses) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DSSISecantsCompare(solver, solver->settings.Y, solver->secants.taken, &solver->contraction));
  it->lag = PetscMax(it->lag, 1.0 / SLACK) * solver->contraction / CONTRACTION;
  *take   = (PetscBool)(it->lag <= SLACK);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* On a short step even a large force makes a tiny update, so that alone does not tell; unless the user's own method has converged here. */
static PetscBool CouldBeNoise(DSSISolver solver, const Iteration *it)
{
  return (PetscBool)(it->verdict.update <= NOISY_UPDATE && (it->verdict.residual <= NOISY_RESIDUAL * solver->memory.peak || it->method == DSSI_POLISH));
}

/* Counts an update with a new Jacobian that is no shorter than the last. If such updates are tiny, they are the noise of the residual. */
static PetscErrorCode Watch(DSSISolver solver, Iteration *it)
{
  Vec       Y = solver->settings.Y;
  PetscReal ratio;

  PetscFunctionBegin;
  if (it->jacobians > 1) {
    PetscCall(DSSISecantsCompare(solver, Y, solver->newton, &ratio));
    if (!(ratio < 1)) it->strikes++;
  }
  PetscCall(DSSINeedVec(Y, &solver->newton));
  PetscCall(VecCopy(Y, solver->newton));
  if (it->strikes < MAX_STRIKES) PetscFunctionReturn(PETSC_SUCCESS);
  if (it->linear == DSSI_LINEAR_PARTLY) it->reason = SNES_DIVERGED_LINEAR_SOLVE;
  else if (CouldBeNoise(solver, it)) {
    if (!solver->request->aside) solver->memory.noise = PetscMax(solver->memory.noise, MAX_STRIKES * it->verdict.update * DSSIEquationGain(solver->eq));
    it->reason = SNES_CONVERGED_SNORM_RELATIVE;
  } else if (it->method != DSSI_DAMPED) it->reason = SNES_DIVERGED_DTOL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Halves the step just taken until the same Jacobian finds the solution nearer than before it */
static PetscErrorCode Damp(DSSISolver solver, Iteration *it)
{
  PetscReal ratio = 1, norm = it->verdict.residual;

  PetscFunctionBegin;
  for (PetscInt k = 1; k <= MAX_HALVING; k++) {
    if (!PetscIsInfOrNanReal(norm)) {
      PetscCall(Solve(solver, it));
      if (it->linear != DSSI_LINEAR_FAILED) PetscCall(DSSISecantsCompare(solver, solver->settings.Y, solver->newton, &ratio));
      if (ratio < 1 || CouldBeNoise(solver, it)) PetscFunctionReturn(PETSC_SUCCESS);
    }
    PetscCall(Move(solver, PetscPowRealInt(0.5, k), solver->newton));
    PetscCall(Residual(solver));
    PetscCall(VecNorm(solver->settings.F, NORM_2, &norm));
  }
  it->reason = SNES_DIVERGED_LINE_SEARCH;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For a residual that was foreseen. On short steps rounding hides much, so an operator that is known to vary gets a second update before that is allowed for. */
static PetscBool IsWithinRounding(DSSISolver solver, const Iteration *it)
{
  if (it->taken > 1) return (PetscBool)(it->verdict.error <= 1 || !solver->settings.krylov);
  return (PetscBool)((solver->memory.varies && !solver->settings.ksponly ? it->verdict.strict : it->verdict.error) <= 1);
}

static PetscErrorCode Judge(DSSISolver solver, Iteration *it, Vec left)
{
  const DSSISettings *settings = &solver->settings;
  const DSSIVerdict  *verdict  = &it->verdict;

  PetscFunctionBegin;
  PetscCall(DSSIRuleJudge(solver, settings->Y, PETSC_FALSE, settings->F, left, &it->verdict));
  /* The terms of a row may have grown since they were measured */
  if (!verdict->exact && !it->formed && it->taken == 1 && !PetscIsInfOrNanReal(verdict->residual)) {
    PetscCall(DSSIScaleProbe(solver));
    PetscCall(DSSIRuleJudge(solver, settings->Y, PETSC_FALSE, settings->F, left, &it->verdict));
  }
  PetscCall(DSSISNESReport(solver, verdict->residual, &it->reason));
  PetscCall(PetscInfo(solver->ts, "Update %" PetscInt_FMT " with a %s Jacobian leaves %g tolerances in the worst field and %g in the worst row%s\n", it->taken, it->formed ? "new" : "kept", (double)verdict->error, (double)verdict->rows,
                      verdict->exact ? ", as it foresaw" : ""));
  if (it->reason) PetscFunctionReturn(PETSC_SUCCESS);
  if (!verdict->exact && !solver->request->aside) {
    solver->memory.constant = 0;
    solver->memory.varies   = 1;
  }
  if (verdict->exact && (it->linear == DSSI_LINEAR_AS_ASKED || IsWithinRounding(solver, it))) it->reason = SNES_CONVERGED_FNORM_RELATIVE;
  else if (settings->oneshot && (it->formed || settings->matrixfree) && it->linear != DSSI_LINEAR_PARTLY) it->reason = SNES_CONVERGED_ITS;
  else if (!settings->ownsnes) PetscCall(DSSISNESTest(solver, verdict, &it->reason));
  /* One update cannot show that a Jacobian is too stiff */
  else if (it->taken > 1 && verdict->error <= 1 && verdict->rows <= 1) it->reason = SNES_CONVERGED_SNORM_RELATIVE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the update in Y, and judges the result */
static PetscErrorCode Take(DSSISolver solver, Iteration *it)
{
  const DSSISettings *settings  = &solver->settings;
  const PetscBool     solved    = (PetscBool)(it->linear != DSSI_LINEAR_PARTLY);
  const PetscBool     defer     = (PetscBool)(solver->batch.deferred && !solver->request->aside && !it->taken && solved);
  const PetscBool     unchecked = (PetscBool)((settings->ksponly && solver->reuse == TS_DSSI_REUSE_NONE) || (solver->request->unchecked && solver->batch.trusted && !it->taken));
  Vec                 left      = settings->krylov ? solver->left : NULL;

  PetscFunctionBegin;
  PetscCall(DSSIScaleMeasure(solver, settings->Y));
  if (it->taken || it->formed || (!solver->scale.probed && !defer)) PetscCall(DSSIScaleProbe(solver));
  PetscCall(Move(solver, -1, settings->Y));
  it->taken++;
  it->uses++;
  if (solver->request->rough || (unchecked && solved && !settings->watched)) {
    it->reason = SNES_CONVERGED_ITS;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(Residual(solver));
  if (defer) {
    PetscCall(DSSIRuleDefer(solver, settings->F, left));
    it->reason = SNES_CONVERGED_ITS;
  } else PetscCall(Judge(solver, it, left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After an update that did not converge */
static PetscErrorCode Continue(DSSISolver solver, Iteration *it)
{
  const PetscBool undefined = (PetscBool)PetscIsInfOrNanReal(it->verdict.residual);
  const PetscBool slow      = (PetscBool)(it->uses > 1 && solver->contraction > SLOW && !it->verdict.exact);

  PetscFunctionBegin;
  if (undefined && !it->jacobians) PetscFunctionReturn(Renew(solver, it));
  if (it->reason && !(undefined && it->method == DSSI_DAMPED && !PetscIsInfOrNanReal(it->verdict.step))) PetscFunctionReturn(PETSC_SUCCESS);
  it->reason = SNES_CONVERGED_ITERATING;
  PetscCall(DSSISecantsWeigh(solver, &it->verdict));
  if (it->formed) PetscCall(Watch(solver, it));
  if (it->method == DSSI_DAMPED && !it->reason) PetscCall(Damp(solver, it));
  if (it->method > DSSI_POLISH || solver->settings.oneshot) PetscCall(Renew(solver, it));
  else if (!it->verdict.exact && (it->uses >= MAX_USES || (slow && solver->jacobian.batch != solver->memory.batch))) solver->jacobian.shift = 0;
  else if (slow && !solver->request->aside) solver->memory.stale = 1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSINewtonSolve(DSSISolver solver, DSSINewton method, SNESConvergedReason *reason)
{
  Iteration it = {.method = method, .linear = DSSI_LINEAR_SOLVED};

  PetscFunctionBegin;
  if (method > DSSI_POLISH) solver->jacobian.shift = 0;
  PetscCall(Start(solver, &it));
  while (!it.reason) {
    PetscBool take = PETSC_TRUE, kept;

    PetscCall(DSSIJacobianIsKept(solver, &kept));
    if (kept ? it.uses >= 5 * MAX_USES : it.jacobians >= (solver->request->hasty ? PetscMin(HASTY_JACOBIANS, solver->settings.maxits) : solver->settings.maxits)) it.reason = SNES_DIVERGED_MAX_IT;
    else PetscCall(DSSIJacobianUpdate(solver, &it.formed));
    if (it.formed && !it.reason) {
      it.jacobians++;
      it.uses = 0;
      PetscCall(DSSISNESCheckJacobian(solver, &it.reason));
    }
    if (it.reason) break;
    if (!it.uses) {
      it.lag              = 1;
      solver->contraction = 0;
    }
    PetscCall(Solve(solver, &it));
    if (it.linear == DSSI_LINEAR_FAILED && it.formed) it.reason = SNES_DIVERGED_LINEAR_SOLVE;
    if (it.linear == DSSI_LINEAR_FAILED) take = PETSC_FALSE;
    else if (method <= DSSI_POLISH && !solver->request->rough && !(it.taken && it.verdict.exact)) PetscCall(Screen(solver, &it, &take));
    if (take) PetscCall(Take(solver, &it));
    else if (!it.reason) PetscCall(Renew(solver, &it));
    if (take && it.reason <= 0) PetscCall(Continue(solver, &it));
  }
  if (it.reason < 0) solver->jacobian.shift = 0;
  *reason = it.reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}
