/* What a solver carries from step to step, for a checkpoint. With it a restarted run repeats the iterations of the first. */
#include "solverimpl.h"

/* From now on, remembers where each Jacobian is formed */
PetscErrorCode DSSISolverKeepHistory(DSSISolver solver)
{
  PetscFunctionBegin;
  if (solver->jacobian.point[0]) PetscFunctionReturn(PETSC_SUCCESS);
  DSSIJacobianDrop(solver);
  for (PetscInt k = 0; k <= solver->order; k++) PetscCall(VecDuplicate(solver->lastactive, &solver->jacobian.point[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The vectors are borrowed. Where one solve sufficed, any Jacobian would have done, and none is given. */
PetscErrorCode DSSISolverGetHistory(DSSISolver solver, DSSISolverHistory *history)
{
  const DSSIJacobian *jacobian = &solver->jacobian;
  const PetscBool     matters  = (PetscBool)(jacobian->point[0] && jacobian->shift > 0 && !solver->memory.linear);

  PetscFunctionBegin;
  *history = (DSSISolverHistory){.memory = solver->memory, .constant = solver->report.constant, .t = jacobian->t, .shift = matters ? jacobian->shift : 0, .vectors = {solver->lastactive}};
  for (PetscInt k = 0; k < 3 && matters; k++) history->vectors[1 + k] = jacobian->point[k];
  for (PetscInt k = 0; k < DSSI_CARRIED && matters; k++) history->old[k] = jacobian->old[k];
  PetscCall(DSSIScaleGetTerms(&solver->scale, history->terms = solver->scale.work[0]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Jacobian is formed again by the next solve, since the program may not be ready for its callbacks yet. */
PetscErrorCode DSSISolverSetHistory(DSSISolver solver, const DSSISolverHistory *history)
{
  DSSIJacobian *jacobian = &solver->jacobian;

  PetscFunctionBegin;
  solver->memory          = history->memory;
  solver->report.constant = history->constant;
  PetscCall(VecCopy(history->vectors[0], solver->lastactive));
  if (history->terms) PetscCall(DSSIScaleSetTerms(&solver->scale, history->terms));
  if (!(history->shift > 0)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DSSISolverKeepHistory(solver));
  for (PetscInt k = 0; k <= solver->order; k++) PetscCall(VecCopy(history->vectors[1 + k], jacobian->point[k]));
  for (PetscInt k = 0; k < DSSI_CARRIED; k++) PetscCall(DSSIKeepVec(history->old[k], &jacobian->old[k]));
  jacobian->t      = history->t;
  jacobian->shift  = history->shift;
  jacobian->revive = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Forms the Jacobian of a checkpoint, if it is for this shift. The callbacks look for the old values in the equation's vectors, so those are lent. */
PetscErrorCode DSSIJacobianRevive(DSSISolver solver)
{
  DSSIJacobian       *jacobian = &solver->jacobian;
  const DSSIEquation *eq = solver->eq, then = {jacobian->t, jacobian->shift, jacobian->point[0], jacobian->point[2], jacobian->point[1], NULL, {eq->old[0], eq->old[1]}};
  const PetscReal     rate                  = solver->memory.rate;
  const PetscBool     fits                  = (PetscBool)(solver->settings.ours && DSSIJacobianHasShift(solver));
  Vec                 current[DSSI_CARRIED] = {NULL};
  PetscBool           formed;
  KSP                 ksp;

  PetscFunctionBegin;
  jacobian->revive = PETSC_FALSE;
  DSSIJacobianDrop(solver);
  if (!fits) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < DSSI_CARRIED; k++) {
    PetscCall(DSSIKeepVec(eq->old[k], &current[k]));
    if (current[k] && jacobian->old[k]) PetscCall(VecCopy(jacobian->old[k], eq->old[k]));
  }
  solver->eq = &then;
  PetscCall(SNESSetSolution(solver->ts->snes, then.X));
  PetscCall(SNESComputeFunction(solver->ts->snes, then.X, solver->settings.F));
  PetscCall(DSSIJacobianUpdate(solver, &formed));
  PetscCall(SNESGetKSP(solver->ts->snes, &ksp));
  PetscCall(KSPSetOperators(ksp, solver->settings.J, solver->settings.P));
  PetscCall(KSPSetUp(ksp));
  solver->memory.rate = rate;
  solver->eq          = eq;
  PetscCall(SNESSetSolution(solver->ts->snes, eq->X));
  for (PetscInt k = 0; k < DSSI_CARRIED; k++) {
    if (current[k]) PetscCall(VecCopy(current[k], eq->old[k]));
    PetscCall(VecDestroy(&current[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}
