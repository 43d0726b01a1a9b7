/*
  The linear solves. The KSP is a black box: it gets its operators and a relative tolerance, and the test of convergence judges what it returns.

  It measures its residual in a norm of its own, so the tolerance allows for the gap between that norm and the test's that recent solves have shown.
*/
/* For its KSPGuess and its convergence test, which cannot be read without changing them */
#include <petsc/private/kspimpl.h>
#include "solverimpl.h"

/* The least reduction, which Newton's method needs to show its rate, and the most that one solve can be trusted with */
#define LEAST_REDUCTION 1e-2
#define MOST_REDUCTION  (1e3 * PETSC_MACHINE_EPSILON)

/* The share of the tolerance that a solve aims at: for a constant operator so little that it needs no second, and more where Newton's method iterates anyway */
#define LINEAR_AIM    0.02
#define NONLINEAR_AIM 0.3

/* The gap that is assumed at first, and what is left of a gap after each solve that shows less */
#define FIRST_GAP  30
#define GAP_MEMORY 0.9

PetscErrorCode DSSILinearInspect(DSSISolver solver)
{
  const char *const options[] = {"-ksp_rtol", "-ksp_atol", NULL};
  DSSISettings     *settings  = &solver->settings;
  KSP               ksp;
  PetscBool         preonly, set, tested;

  PetscFunctionBegin;
  PetscCall(SNESGetKSP(solver->ts->snes, &ksp));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &preonly, KSPPREONLY, "none", ""));
  PetscCall(DSSIHasOption(ksp, options, &set));
  set               = (PetscBool)(set || ksp->rtol != DSSI_KSP_RTOL || ksp->abstol != DSSI_SOLVER_ATOL);
  tested            = (PetscBool)(ksp->normtype != KSP_NORM_NONE && ksp->converged == KSPConvergedDefault);
  settings->krylov  = (PetscBool)!preonly;
  settings->ownksp  = (PetscBool)(settings->ownsnes && !preonly && tested && !set && !settings->matrixfree);
  settings->ksprtol = !preonly && set && (settings->ksponly || ksp->rtol <= DSSI_KSP_RTOL) ? ksp->rtol : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscReal Gap(DSSISolver solver)
{
  return solver->memory.gap > 0 ? solver->memory.gap : FIRST_GAP;
}

static PetscErrorCode ChooseTolerance(DSSISolver solver, PetscReal *rtol)
{
  const PetscReal gap  = Gap(solver);
  DSSITest        test = {.initial = 0};

  PetscFunctionBegin;
  if (!solver->request->linearised) {
    PetscCall(DSSIScaleMeasure(&solver->scale, 1 / solver->eq->shift, solver->eq->X, solver->eq->V, solver->eq->K, NULL));
    PetscCall(DSSIConvergenceTest(solver, NULL, NULL, NULL, &test));
    /* From rest, the update will be all of K */
    if (!(test.initial > 0)) test.initial = 1 / solver->request->tolerance;
  }
  *rtol            = PetscClipInterval(test.initial > 0 ? (solver->memory.varies ? NONLINEAR_AIM : LINEAR_AIM) / (gap * test.initial) : LEAST_REDUCTION / gap, MOST_REDUCTION, LEAST_REDUCTION);
  solver->promised = *rtol * test.initial;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* From the test of the last solve */
void DSSILinearLearn(DSSISolver solver, const DSSITest *test)
{
  if (solver->promised > 0 && !solver->request->auxiliary) solver->memory.gap = PetscClipInterval(PetscMax(test->linear / solver->promised, GAP_MEMORY * Gap(solver)), 1, 1 / MOST_REDUCTION);
  solver->promised = 0;
}

static PetscErrorCode Solve(DSSISolver solver, KSP ksp, PetscReal rtol)
{
  const KSPGuess  guess = ksp->guess;
  const PetscReal own   = ksp->rtol;
  const PetscBool zero = ksp->guess_zero, raises = ksp->errorifnotconverged;
  PetscErrorCode  ierr;

  PetscFunctionBegin;
  PetscCall(KSPSetOperators(ksp, solver->settings.J, solver->settings.P));
  if (solver->request->auxiliary) {
    ksp->guess      = NULL;
    ksp->guess_zero = PETSC_TRUE;
  }
  /* A failure is not final while there are other things to try */
  if (!solver->settings.ksponly) ksp->errorifnotconverged = PETSC_FALSE;
  if (!ksp->guess_zero) PetscCall(VecZeroEntries(solver->settings.Y));
  ksp->rtol                = rtol;
  ierr                     = KSPSolve(ksp, solver->settings.F, solver->settings.Y);
  ksp->rtol                = own;
  ksp->guess               = guess;
  ksp->guess_zero          = zero;
  ksp->errorifnotconverged = raises;
  PetscCall(ierr);
  PetscCall(DSSISNESCountSolve(solver, ksp->its));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves J Y = F, and keeps F in before. If the result is to be tested, a Krylov solver's residual goes to left. */
PetscErrorCode DSSILinearSolve(DSSISolver solver, PetscBool tested, KSPConvergedReason *reason)
{
  const DSSISettings *settings = &solver->settings;
  PetscReal           rtol;
  PetscInt            allowed;
  KSP                 ksp;

  PetscFunctionBegin;
  PetscCall(SNESGetKSP(solver->ts->snes, &ksp));
  PetscCall(VecCopy(settings->F, solver->before));
  rtol = ksp->rtol;
  if (settings->ownksp) PetscCall(ChooseTolerance(solver, &rtol));
  PetscCall(Solve(solver, ksp, rtol));
  /* On a singular system, a tolerance beneath the rounding errors of the residual makes CG diverge. */
  if ((ksp->reason == KSP_DIVERGED_DTOL || ksp->reason == KSP_DIVERGED_INDEFINITE_MAT) && rtol < ksp->rtol) PetscCall(Solve(solver, ksp, rtol = ksp->rtol));
  PetscCall(SNESGetMaxLinearSolveFailures(solver->ts->snes, &allowed));
  *reason = ksp->reason;
  if (*reason == KSP_DIVERGED_NANORINF || *reason == KSP_DIVERGED_PC_FAILED) PetscFunctionReturn(PETSC_SUCCESS);
  /* It has not failed if it stopped short of a tolerance that was only ours */
  if (*reason < 0 && (allowed != 1 || (settings->ownksp && ksp->rnorm <= PetscMax(rtol, DSSI_KSP_RTOL) * ksp->rnorm0))) *reason = KSP_CONVERGED_ITS;
  if (*reason == KSP_CONVERGED_ATOL && ksp->abstol <= DSSI_SOLVER_ATOL) *reason = KSP_CONVERGED_RTOL;
  if (*reason < 0 || solver->request->linearised) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DSSIJacobianMeasure(solver, settings->Y));
  PetscCall(DSSIScaleSolveSupports(&solver->scale, solver->eq->X, solver->before, settings->Y));
  if (settings->krylov && tested) PetscCall(MatResidual(settings->J, solver->before, settings->Y, solver->left));
  PetscFunctionReturn(PETSC_SUCCESS);
}
