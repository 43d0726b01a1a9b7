/*
  Newton's method, with a Jacobian that is kept for as long as the updates shrink fast enough.

  Each iteration evaluates the residual and solves for an update. A residual that the Jacobian foresaw ends it, so a linear equation takes one solve.
  Otherwise the update that passes the test of convergence is the last, and no residual follows it.
*/
#include "solverimpl.h"

/* Rates, as an update over the one before. Where stiff parts turn, the first updates may grow and still converge. */
#define FIRST_RATE   2
#define STALLED_RATE 0.9
#define DAMPED_RATE  0.5 /* a damped iteration keeps its Jacobian only under this */

/* Full steps are in a cycle once this many new Jacobians have given no shorter update */
#define MAX_STRIKES 3

/* A Jacobian and its set-up cost about as much as so many iterations */
#define JACOBIAN_PRICE 20

#define FAILFAST_JACOBIANS 5

typedef struct {
  SNESConvergedReason reason;
  KSPConvergedReason  linear;
  DSSITest            test;
  PetscInt            updates;   /* taken */
  PetscInt            uses;      /* of those, with the current Jacobian */
  PetscInt            jacobians; /* formed for this equation */
  PetscInt            halvings;  /* of the last update */
  PetscInt            strikes;
  PetscReal           shortest; /* of the updates with a new Jacobian */
  PetscBool           fresh;    /* the Jacobian was formed at this iterate */
  PetscBool           refining; /* only the KSP's error is left, and its updates have no rate */
  PetscBool           exact;    /* the last update was taken with a fresh one */
} Iteration;

static PetscErrorCode Start(DSSISolver solver, Iteration *it)
{
  const DSSIRequest *request = solver->request;
  const PetscBool    canwait = (PetscBool)(solver->report.constant && solver->settings.ksponly && solver->settings.ownksp && !solver->settings.monitored && !PetscDefined(USE_DEBUG));
  PetscReal          norm;
  PetscBool          kept;

  PetscFunctionBegin;
  it->updates = it->uses = 0;
  it->refining           = PETSC_FALSE;
  /* Forming a Jacobian, or differencing one, needs the true residual */
  PetscCall(DSSIJacobianIsKept(solver, &kept));
  if (request->residual && kept && !solver->settings.matrixfree) PetscCall(VecCopy(request->residual, solver->settings.F));
  else PetscCall(DSSIIterateEvaluate(solver));
  /* A linear problem saves this reduction where a later one would show a NaN */
  if ((solver->report.deferred || canwait) && !request->auxiliary) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecNorm(solver->settings.F, NORM_2, &norm));
  PetscCall(DSSISNESReport(solver, norm, &it->reason));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the first update ends the iteration, with no residual to check it */
static PetscBool IsUnchecked(DSSISolver solver, const Iteration *it)
{
  const DSSISettings *settings = &solver->settings;
  const PetscBool     asked    = (PetscBool)(settings->ksponly && solver->reuse == TS_DSSI_REUSE_NONE);
  const PetscBool     trusted  = (PetscBool)(solver->request->unchecked && solver->report.trusted);

  return (PetscBool)(solver->request->linearised || (!it->updates && !settings->monitored && (asked || trusted)));
}

/* Forms a Jacobian unless one is kept, and solves for the update. From the second on, it is tested. */
static PetscErrorCode FindUpdate(DSSISolver solver, Iteration *it)
{
  const PetscInt most = solver->request->failfast ? PetscMin(FAILFAST_JACOBIANS, solver->settings.maxits) : solver->settings.maxits;
  PetscBool      kept;

  PetscFunctionBegin;
  PetscCall(DSSIJacobianIsKept(solver, &kept));
  if (!kept && it->jacobians >= most) it->reason = SNES_DIVERGED_MAX_IT;
  else PetscCall(DSSIJacobianUpdate(solver, &it->fresh));
  if (it->fresh && !it->reason) {
    it->jacobians++;
    it->uses = 0;
    PetscCall(DSSISNESCheckJacobian(solver, &it->reason));
  }
  if (it->reason) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DSSILinearSolve(solver, (PetscBool)!IsUnchecked(solver, it), &it->linear));
  if (it->linear < 0 && it->fresh) it->reason = SNES_DIVERGED_LINEAR_SOLVE;
  if (it->linear < 0 || !it->updates || it->refining) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DSSIConvergenceTest(solver, solver->settings.Y, solver->previous, NULL, &it->test));
  DSSILinearLearn(solver, &it->test);
  /* Where stiff parts turn, the second update shrinks fast and the third does not. So its rate is doubted if this Jacobian has shown a slow one. */
  if (it->updates == 1) it->test.error *= PetscClipInterval(solver->memory.rate, DSSI_LEAST_RATE, 1) / DSSI_LEAST_RATE;
  PetscCall(PetscInfo(solver->ts, "Update %" PetscInt_FMT ", with a %s Jacobian, is %g times the one before, and leaves %g tolerances\n", it->updates + 1, it->fresh ? "new" : "kept", (double)it->test.rate, (double)it->test.error));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Take(DSSISolver solver, Iteration *it)
{
  PetscFunctionBegin;
  if (it->updates) PetscCall(DSSIAndersonAccelerate(solver, it->uses && !it->halvings && !it->refining ? &it->test : NULL));
  PetscCall(DSSIIterateMove(solver, -1, solver->settings.Y));
  if (it->uses && solver->memory.varies && !solver->request->auxiliary) solver->memory.rate = PetscMax(solver->memory.rate, it->test.rate);
  it->updates++;
  it->uses++;
  it->exact    = it->fresh;
  it->halvings = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Evaluates the residual after an update, and ends the iteration if the Jacobian foresaw it or the user's own test passes it */
static PetscErrorCode CheckResidual(DSSISolver solver, Iteration *it)
{
  const DSSISettings *settings = &solver->settings;
  DSSITest            test;
  PetscInt            count;

  PetscFunctionBegin;
  PetscCall(DSSIIterateEvaluate(solver));
  if (solver->report.deferred && !solver->request->auxiliary) {
    PetscCall(DSSIVecKeepLargest(solver->worst, settings->F));
    PetscCall(DSSIVecKeepLargest(solver->widest, solver->scale.size));
    it->reason = SNES_CONVERGED_ITS;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(DSSIConvergenceTest(solver, settings->Y, NULL, settings->F, &test));
  /* The terms of a row may have grown since they were measured */
  if (!test.foreseen && (!solver->memory.varies || it->updates == 2) && !PetscIsInfOrNanReal(test.residual)) {
    PetscCall(DSSIScaleProbe(&solver->scale, settings->J));
    if (!solver->memory.varies) PetscCall(DSSIConvergenceTest(solver, settings->Y, NULL, settings->F, &test));
  }
  DSSILinearLearn(solver, &test);
  PetscCall(DSSISNESReport(solver, test.residual, &it->reason));
  if (it->reason) PetscFunctionReturn(PETSC_SUCCESS);
  if (!test.foreseen && !solver->request->auxiliary) {
    solver->memory.varies = PETSC_TRUE;
    solver->memory.linear = solver->report.constant = PETSC_FALSE;
  }
  /* On short steps rounding hides much, so an operator that is known to vary gets a second update before that is allowed for */
  if (it->updates == 1 && solver->memory.varies && !settings->ksponly) test.error = test.strict;
  if (test.foreseen && (test.error <= 1 || it->linear == KSP_CONVERGED_ATOL || (it->updates > 1 && test.rounded))) it->reason = SNES_CONVERGED_FNORM_RELATIVE;
  else if (settings->oneshot && (it->exact || settings->matrixfree) && test.linear <= 1) it->reason = SNES_CONVERGED_ITS;
  else if (!settings->ownsnes) PetscCall(DSSISNESTest(solver, &test, &it->reason));
  it->refining = (PetscBool)(test.foreseen && test.linear > 1);
  if (it->refining) it->test = test;
  /* Rounding errors in rows of a large scale would keep the KSP from seeing the others */
  if (!it->reason && settings->ownksp && test.linear > 1) PetscCall(DSSIScaleDropRounding(&solver->scale, settings->F, &count));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes the last update. Monitors and post-stage callbacks expect a residual at the solution. */
static PetscErrorCode Finish(DSSISolver solver, Iteration *it)
{
  PetscFunctionBegin;
  PetscCall(Take(solver, it));
  if (it->updates > 1 && (solver->settings.monitored || solver->checks == DSSI_CHECK_AT_ONCE)) PetscCall(CheckResidual(solver, it));
  if (it->reason >= 0) it->reason = it->updates > 1 ? SNES_CONVERGED_SNORM_RELATIVE : SNES_CONVERGED_ITS;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* After an update that led away, or to where the residual is undefined. One with a new Jacobian is halved or stands; otherwise the Jacobian is to blame. */
static PetscErrorCode Recover(DSSISolver solver, Iteration *it)
{
  const PetscBool undefined = (PetscBool)(it->reason < 0), damped = (PetscBool)(solver->strategy.steps == DSSI_STEPS_DAMPED);

  PetscFunctionBegin;
  if (it->exact && damped) PetscFunctionReturn(DSSIHalveUpdate(solver, &it->halvings, &it->reason));
  DSSIJacobianDrop(solver);
  if (it->exact || !it->updates) PetscFunctionReturn(PETSC_SUCCESS);
  it->reason = SNES_CONVERGED_ITERATING;
  if (!it->jacobians && solver->request->guess) {
    PetscCall(solver->request->guess(solver->request->ctx, PETSC_FALSE));
    PetscCall(Start(solver, it));
  } else if (undefined || damped) {
    PetscCall(DSSIIterateMove(solver, 1, solver->taken));
    PetscCall(DSSIIterateEvaluate(solver));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the update shows that the one before, with the same Jacobian, brought the iterate no closer */
static PetscBool LeadsAway(DSSISolver solver, const Iteration *it)
{
  const PetscReal limit = it->uses > 2 ? STALLED_RATE : solver->strategy.steps == DSSI_STEPS_DAMPED ? 1 : FIRST_RATE;

  return (PetscBool)(it->uses && !(it->test.rate < limit));
}

/* A damped iteration finds an update with the old Jacobian to judge the step before, and takes it only if it converges well. */
static PetscBool IsOnlyATrial(DSSISolver solver, const Iteration *it)
{
  return (PetscBool)(solver->strategy.steps == DSSI_STEPS_DAMPED && it->uses && (it->halvings || !solver->strategy.keep || it->test.rate > DAMPED_RATE));
}

/* Whether a new Jacobian would cost less than going on with this one */
static PetscBool IsSlow(DSSISolver solver, const Iteration *it)
{
  if (!solver->strategy.keep || solver->settings.oneshot) return (PetscBool)(solver->strategy.steps != DSSI_STEPS_DAMPED);
  return (PetscBool)(it->uses >= JACOBIAN_PRICE || (it->uses > 2 && it->test.error * PetscPowRealInt(it->test.rate, JACOBIAN_PRICE) > 1));
}

static PetscBool IsCycling(DSSISolver solver, Iteration *it)
{
  if (solver->strategy.steps != DSSI_STEPS_FULL || !it->fresh || !it->updates) return PETSC_FALSE;
  if (it->shortest == 0 || it->test.step < STALLED_RATE * it->shortest) it->shortest = it->test.step;
  else it->strikes++;
  return (PetscBool)(it->strikes >= MAX_STRIKES);
}

/* Takes an update that is not the last, and readies the next iteration */
static PetscErrorCode Advance(DSSISolver solver, Iteration *it)
{
  PetscFunctionBegin;
  if (solver->strategy.steps == DSSI_STEPS_SEARCHED) PetscCall(DSSISearchLine(solver));
  PetscCall(Take(solver, it));
  PetscCall(CheckResidual(solver, it));
  if (it->reason > 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DSSIAndersonRecord(solver, (PetscBool)(it->updates == 1)));
  if (it->reason < 0) PetscCall(Recover(solver, it));
  else if (IsSlow(solver, it)) DSSIJacobianDrop(solver);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSINewtonSolve(DSSISolver solver, SNESConvergedReason *reason)
{
  Iteration it = {.reason = SNES_CONVERGED_ITERATING};

  PetscFunctionBegin;
  if (!solver->strategy.keep || solver->strategy.steps != DSSI_STEPS_FULL) DSSIJacobianDrop(solver);
  PetscCall(Start(solver, &it));
  while (!it.reason) {
    PetscCall(FindUpdate(solver, &it));
    if (it.reason) break;
    if (it.linear < 0) PetscCall(Recover(solver, &it));
    else if (it.updates ? solver->settings.ownsnes && !it.refining && it.test.error <= 1 : IsUnchecked(solver, &it)) PetscCall(Finish(solver, &it));
    else if (LeadsAway(solver, &it)) {
      /* Noise is suspected only once a new Jacobian has not helped */
      if (it.jacobians && !it.halvings) PetscCall(DSSICheckForNoise(solver, &it.test, &it.reason));
      if (!it.reason) PetscCall(Recover(solver, &it));
    } else if (IsOnlyATrial(solver, &it)) DSSIJacobianDrop(solver);
    else if (IsCycling(solver, &it)) it.reason = SNES_DIVERGED_DTOL;
    else PetscCall(Advance(solver, &it));
  }
  if (it.reason < 0) DSSIJacobianDrop(solver);
  /* A KSP can report success in its own norm, and leave a good part of the error in ours */
  *reason = it.reason < 0 && it.test.linear > PetscMax(1, DSSI_LEAST_RATE * it.test.error) ? SNES_DIVERGED_LINEAR_SOLVE : it.reason;
  PetscFunctionReturn(PETSC_SUCCESS);
}
