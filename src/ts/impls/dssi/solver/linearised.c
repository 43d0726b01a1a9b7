/* The equation's Jacobian for its own sake: forming it at a given point, and solving with it or its transpose. */
#include "solverimpl.h"

/* Refuses a problem whose Jacobian is not the derivative of what is solved. ready says whether the KSP was last given this equation's shift. */
PetscErrorCode DSSISolverGetOperator(DSSISolver solver, const DSSIEquation *eq, Mat *J, PetscBool *ready)
{
  MPI_Comm       comm = PetscObjectComm((PetscObject)solver->ts);
  PetscBool      given, bounded;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  solver->eq = eq;
  ierr       = DSSISNESInspect(solver);
  *ready     = DSSIJacobianHasShift(solver);
  solver->eq = NULL;
  PetscCall(ierr);
  PetscCall(DSSIProblemHasJacobian(solver, &given));
  PetscCheck(given && !solver->settings.matrixfree, comm, PETSC_ERR_SUP, "TSDSSI's sensitivities need the whole Jacobian from callbacks: set one for each function, and drop -snes_mf and -snes_mf_operator");
  PetscCall(PetscObjectTypeCompareAny((PetscObject)solver->ts->snes, &bounded, SNESVINEWTONRSLS, SNESVINEWTONSSLS, ""));
  PetscCheck(!bounded, comm, PETSC_ERR_SUP, "TSDSSI has no sensitivities under variable bounds: use a penalty in their place");
  PetscCheck(!solver->settings.oneshot || !solver->memory.varies, comm, PETSC_ERR_SUP, "TSDSSI has no sensitivities of a nonlinear problem under -snes_type ksponly, which leaves it unsolved: use newtonls");
  *J = solver->settings.J;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Form(DSSISolver solver, PetscInt64 point, PetscBool *formed)
{
  const DSSIEquation *eq       = solver->eq;
  DSSIJacobian       *jacobian = &solver->jacobian;
  PetscBool           kept;

  PetscFunctionBegin;
  PetscCall(DSSIJacobianIsKept(solver, &kept));
  *formed = (PetscBool) !(kept && PetscIsCloseAtTol(eq->shift, jacobian->shift, DSSI_SAME_SHIFT, 0) && jacobian->name && (point == DSSI_ANY_POINT || point == jacobian->name));
  if (!*formed) PetscFunctionReturn(PETSC_SUCCESS);
  DSSISNESExpireLags(solver);
  PetscCall(DSSIProblemEnter(solver));
  PetscCall(DSSIProblemJacobian(solver, solver->dm, eq->X, eq->V, eq->K, solver->settings.J, solver->settings.P));
  PetscCall(DSSIJacobianKeep(solver));
  jacobian->name = point;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Fills the SNES's matrices with the Jacobian at the equation's point, for the given share of its shift, unless they still hold that. The caller
  gives each point a positive number of its own. Newton's method reads the same record of what they hold, and so never takes them for something else.
*/
PetscErrorCode DSSISolverFormOperator(DSSISolver solver, const DSSIEquation *eq, PetscReal share, PetscInt64 point, PetscBool *formed)
{
  DSSIEquation   other = *eq;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  other.shift *= share;
  solver->eq = &other;
  ierr       = Form(solver, point, formed);
  solver->eq = NULL;
  if (ierr || *formed) PetscCall(DSSIProblemLeave(solver));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* One solve by the user's KSP, which is set up again only if fresh. Its absolute tolerance is in the units of the residual, and does not apply. The caller judges the result. */
PetscErrorCode DSSISolverApplyInverse(DSSISolver solver, const DSSIEquation *eq, PetscBool transpose, PetscBool fresh, Vec B, Vec X)
{
  PetscBool      reuses, known, symmetric;
  PetscInt       iterations, maxits;
  PetscReal      rtol, atol, dtol;
  KSP            ksp;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(SNESGetKSP(solver->ts->snes, &ksp));
  PetscCall(SNESSetSolution(solver->ts->snes, eq->X));
  PetscCall(KSPGetReusePreconditioner(ksp, &reuses));
  PetscCall(KSPSetReusePreconditioner(ksp, (PetscBool)!fresh));
  PetscCall(KSPSetOperators(ksp, solver->settings.J, solver->settings.P));
  PetscCall(KSPGetTolerances(ksp, &rtol, &atol, &dtol, &maxits));
  PetscCall(KSPSetTolerances(ksp, atol > DSSI_SOLVER_ATOL ? PetscMax(rtol, DSSI_KSP_RTOL) : rtol, DSSI_SOLVER_ATOL, dtol, maxits));
  /* Not every preconditioner has a transpose */
  PetscCall(MatIsSymmetricKnown(solver->settings.J, &known, &symmetric));
  PetscCall(VecZeroEntries(X));
  solver->eq = eq;
  ierr       = transpose && !(known && symmetric) ? KSPSolveTranspose(ksp, B, X) : KSPSolve(ksp, B, X);
  solver->eq = NULL;
  PetscCall(KSPSetTolerances(ksp, rtol, atol, dtol, maxits));
  PetscCall(KSPSetReusePreconditioner(ksp, reuses));
  PetscCall(ierr);
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  solver->ts->ksp_its += iterations;
  solver->setups += fresh;
  solver->solves++;
  PetscFunctionReturn(PETSC_SUCCESS);
}
