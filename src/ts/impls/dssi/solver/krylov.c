/*
  The linear solves. A Krylov solver measures its residual in a norm of its own, which penalty rows or mixed units can fill. So unless
  the user set its tolerances, its convergence test asks the rule about the true residual, and lets it go on until that is met.
*/
/* For the norm that a KSP's tolerance is relative to, its convergence test, and its KSPGuess, none of which can be read without changing it */
#include <petsc/private/kspimpl.h>
#include "solverimpl.h"

/* The least reduction, which Newton's method needs to show its rate, and the most that one solve can be trusted with */
#define LEAST_REDUCTION 1e-2
#define MOST_REDUCTION  (1e2 * PETSC_MACHINE_EPSILON)

/* A solve that has taken this many times the iterations that PETSc's own tolerance took has stalled */
#define PATIENCE 5

/* The share of the tolerance that it aims at, so that most solves need one check */
#define AIM 0.4

typedef struct {
  DSSISolver solver;
  void      *standard; /* the context of KSPConvergedDefault() */
  PetscReal  initial, target, error;
  PetscInt   usual;   /* the iterations to PETSc's tolerance; 0 before that */
  PetscInt   checked; /* the iteration whose residual solver->left holds */
} Test;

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
  set              = (PetscBool)(set || ksp->rtol != DSSI_KSP_RTOL || ksp->abstol != DSSI_SOLVER_ATOL);
  tested           = (PetscBool)(ksp->normtype != KSP_NORM_NONE && ksp->converged == KSPConvergedDefault);
  settings->krylov = (PetscBool)!preonly;
  settings->ownksp = (PetscBool)(settings->ownsnes && !preonly && tested && !set && !settings->matrixfree);
  settings->asked  = !preonly && set && (settings->ksponly || ksp->rtol <= DSSI_KSP_RTOL) ? ksp->rtol : 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The residual of Y, into left. Multigrid leaks error into rows that are tied to no other, as those of supports are. Where such an unknown is
  zero it would form a field of nothing but error, which no iteration could make accurate.
*/
static PetscErrorCode Residual(DSSISolver solver, Vec Y)
{
  PetscInt leaks;

  PetscFunctionBegin;
  PetscCall(MatResidual(solver->settings.J, solver->before, Y, solver->left));
  PetscCall(DSSIScaleDropLeaks(solver, Y, &leaks));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &leaks, 1, MPIU_INT, MPI_MAX, PetscObjectComm((PetscObject)Y)));
  if (leaks) PetscCall(MatResidual(solver->settings.J, solver->before, Y, solver->left));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Check(Vec Y, PetscInt n, Test *test)
{
  DSSISolver  solver = test->solver;
  DSSIVerdict verdict;

  PetscFunctionBegin;
  PetscCall(Residual(solver, Y));
  PetscCall(DSSIScaleMeasure(solver, Y));
  if (!solver->scale.probed) PetscCall(DSSIScaleProbe(solver));
  PetscCall(DSSIRuleJudge(solver, Y, PETSC_TRUE, solver->left, solver->left, &verdict));
  test->error   = verdict.error;
  test->checked = n;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Converged(KSP ksp, PetscInt n, PetscReal norm, KSPConvergedReason *reason, void *ctx)
{
  Test *test = (Test *)ctx;

  PetscFunctionBegin;
  PetscCall(KSPConvergedDefault(ksp, n, norm, reason, test->standard));
  if (!n) test->target = PetscMin(test->target > 0 ? test->target : DSSI_KSP_RTOL * ksp->rnorm0, LEAST_REDUCTION * ksp->rnorm0);
  if (!n) test->initial = norm;
  if (!test->usual && norm <= DSSI_KSP_RTOL * test->initial) test->usual = n;
  if (!*reason && test->usual && n > PATIENCE * (test->usual + 1)) *reason = KSP_CONVERGED_ITS;
  if (*reason || norm > test->target) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DSSINeedVec(test->solver->left, &test->solver->iterate));
  PetscCall(KSPBuildSolution(ksp, test->solver->iterate, NULL));
  PetscCall(Check(test->solver->iterate, n, test));
  test->target = AIM * norm / PetscClipInterval(test->error, 1e-2, 1e4);
  if (test->error <= 1) *reason = KSP_CONVERGED_RTOL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode SolveByRule(KSP ksp, Test *test)
{
  DSSISolver      solver = test->solver;
  const PetscReal rtol   = ksp->rtol;
  DSSIKSPTestFn  *standard;
  DSSIDestroyFn  *destroy;
  PetscErrorCode  ierr;

  PetscFunctionBegin;
  PetscCall(KSPGetAndClearConvergenceTest(ksp, &standard, &test->standard, &destroy));
  PetscCall(KSPSetConvergenceTest(ksp, Converged, test, NULL));
  ksp->rtol = MOST_REDUCTION;
  ierr      = KSPSolve(ksp, solver->before, solver->settings.Y);
  ksp->rtol = rtol;
  PetscCall(KSPSetConvergenceTest(ksp, standard, test->standard, destroy));
  PetscCall(ierr);
  if (!solver->request->aside) solver->memory.target = test->target;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Solve(KSP ksp, Test *test)
{
  DSSISolver      solver = test->solver;
  const KSPGuess  guess  = ksp->guess;
  const PetscBool zero = ksp->guess_zero, raises = ksp->errorifnotconverged;
  PetscErrorCode  ierr;

  PetscFunctionBegin;
  if (solver->request->aside) {
    ksp->guess      = NULL;
    ksp->guess_zero = PETSC_TRUE;
  }
  /* A failure is not final while there are other things to try */
  if (!solver->settings.ksponly) ksp->errorifnotconverged = PETSC_FALSE;
  if (!ksp->guess_zero) PetscCall(VecZeroEntries(solver->settings.Y));
  ierr                     = solver->settings.ownksp ? SolveByRule(ksp, test) : KSPSolve(ksp, solver->before, solver->settings.Y);
  ksp->guess               = guess;
  ksp->guess_zero          = zero;
  ksp->errorifnotconverged = raises;
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves J Y = before. A Krylov solver's residual goes to left. */
PetscErrorCode DSSILinearSolve(DSSISolver solver, DSSILinearResult *result)
{
  const DSSISettings *settings = &solver->settings;
  Test                test     = {.solver = solver, .target = solver->memory.target, .error = PETSC_MAX_REAL, .checked = -1};
  KSP                 ksp;
  PetscInt            allowed;

  PetscFunctionBegin;
  PetscCall(SNESGetKSP(solver->ts->snes, &ksp));
  PetscCall(Solve(ksp, &test));
  PetscCall(DSSISNESCountSolve(solver, ksp->its));
  PetscCall(SNESGetMaxLinearSolveFailures(solver->ts->snes, &allowed));
  *result = DSSI_LINEAR_FAILED;
  if (ksp->reason == KSP_DIVERGED_NANORINF || ksp->reason == KSP_DIVERGED_PC_FAILED) PetscFunctionReturn(PETSC_SUCCESS);
  /* It has not failed if it stopped short of a tolerance that was only ours */
  if (ksp->reason < 0 && allowed == 1 && !(settings->ownksp && ksp->rnorm <= DSSI_KSP_RTOL * ksp->rnorm0)) PetscFunctionReturn(PETSC_SUCCESS);
  if (test.checked == ksp->its) PetscCall(VecCopy(solver->iterate, settings->Y));
  else if (settings->ownksp && ksp->reason > 0) PetscCall(Check(settings->Y, ksp->its, &test));
  else if (settings->krylov) PetscCall(Residual(solver, settings->Y));
  if (settings->ownksp) *result = test.error <= 1 ? DSSI_LINEAR_SOLVED : DSSI_LINEAR_PARTLY;
  else *result = ksp->abstol > DSSI_SOLVER_ATOL && ksp->reason == KSP_CONVERGED_ATOL ? DSSI_LINEAR_AS_ASKED : DSSI_LINEAR_SOLVED;
  PetscFunctionReturn(PETSC_SUCCESS);
}
