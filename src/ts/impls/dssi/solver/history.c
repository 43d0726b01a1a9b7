/* What a solver carries from step to step, for a checkpoint. With it a restarted run repeats the iterations of the first. */
#include "solverimpl.h"

/* From now on, remembers where each Jacobian is formed */
PetscErrorCode DSSISolverKeepHistory(DSSISolver solver)
{
  PetscFunctionBegin;
  if (solver->jacobian.point[0]) PetscFunctionReturn(PETSC_SUCCESS);
  solver->jacobian.shift = 0;
  for (PetscInt k = 0; k <= solver->order; k++) PetscCall(VecDuplicate(solver->felt, &solver->jacobian.point[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The vectors are borrowed. Where one solve sufficed, any Jacobian would have done, and none is given. */
PetscErrorCode DSSISolverGetHistory(DSSISolver solver, DSSISolverHistory *history)
{
  const DSSIJacobian *jacobian = &solver->jacobian;
  const PetscBool     matters  = (PetscBool)(jacobian->point[0] && jacobian->shift > 0 && !solver->memory.constant && !solver->memory.stale);

  PetscFunctionBegin;
  *history = (DSSISolverHistory){.memory = solver->memory, .t = jacobian->t, .shift = matters ? jacobian->shift : 0, .vectors = {solver->felt}};
  for (PetscInt k = 0; k < 3 && matters; k++) history->vectors[1 + k] = jacobian->point[k];
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The Jacobian is formed again by the next solve, since the program may not be ready for its callbacks yet. */
PetscErrorCode DSSISolverSetHistory(DSSISolver solver, const DSSISolverHistory *history)
{
  DSSIJacobian *jacobian = &solver->jacobian;

  PetscFunctionBegin;
  solver->memory = history->memory;
  PetscCall(VecCopy(history->vectors[0], solver->felt));
  if (!(history->shift > 0)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DSSISolverKeepHistory(solver));
  for (PetscInt k = 0; k <= solver->order; k++) PetscCall(VecCopy(history->vectors[1 + k], jacobian->point[k]));
  jacobian->t      = history->t;
  jacobian->shift  = history->shift;
  jacobian->revive = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
