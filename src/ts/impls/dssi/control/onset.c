/*
  The error that solves with the step's matrix must not hide. A wall that is struck, or friction that sticks, makes that matrix stiff, and
  it then takes the impact for an unresolved mode. But such a mode was stiff at the start of the step too.
*/
#include "controlimpl.h"

/* A row whose stiffness and damping answer with less than this share of its inertia is free */
#define ABSENT 0.1

/* X is zeroed except on free rows, where it grows to what inertia alone would need to balance the load, if there is one */
static PetscErrorCode KeepFree(Vec force, Vec inertia, Vec load, Vec X)
{
  const Vec          in[] = {force, inertia, load};
  const PetscScalar *a[3];
  PetscScalar       *x;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(X, &n));
  PetscCall(DSSIGetArrays(3, in, a));
  PetscCall(VecGetArray(X, &x));
  for (PetscInt i = 0; i < n; i++) {
    if (!(PetscAbsScalar(a[0][i]) < ABSENT * PetscAbsScalar(a[1][i]))) x[i] = 0;
    else if (load) x[i] *= a[2][i] / a[1][i];
  }
  PetscCall(VecRestoreArray(X, &x));
  PetscCall(DSSIRestoreArrays(3, in, a));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  For a second-order system. The last sub-step answered the load, or else the filter, by changing K by dK and u by alpha (gamma1 dt)^2 dU. This tries
  the same change at the start of the step, and leaves in work[2] the part of dK that nothing holds there. It overwrites work[1] and the weights.
*/
PetscErrorCode DSSIEstimateOnset(const DSSIEstimate *e, Vec dK, PetscReal alpha, Vec dU, Vec load)
{
  DSSIStep        step = e->step;
  const PetscReal t    = step->announced;
  Vec             K = step->last.K[step->last.method->scheme.n - 1], moved = step->work, force = e->weights, inertia = e->work[1], F = e->work[2];

  PetscFunctionBegin;
  PetscCall(VecWAXPY(moved, 1, dK, K));
  PetscCall(DSSISolverEvaluate(step->solver, t, step->U0, step->V0, moved, F));
  PetscCall(DSSISolverEvaluate(step->solver, t, step->U0, step->V0, K, inertia));
  PetscCall(VecAXPY(inertia, -1, F));
  PetscCall(VecWAXPY(step->X, alpha / (step->shift * step->shift), dU, step->U0));
  PetscCall(VecWAXPY(step->V, 1 / step->shift, dK, step->V0));
  PetscCall(DSSISolverProject(step->solver, step->X));
  PetscCall(DSSISolverEvaluate(step->solver, t, step->X, step->V, moved, force));
  PetscCall(VecAXPY(force, -1, F));
  PetscCall(VecCopy(dK, F));
  PetscCall(KeepFree(force, inertia, load, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}
