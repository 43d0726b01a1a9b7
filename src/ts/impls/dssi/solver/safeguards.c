/* What Newton's method does when full steps do not lead closer: halving, a line search, and telling noise from divergence. */
#include "solverimpl.h"

#define MAX_HALVINGS 40

/* In updates. Going further and coming back would cost the iterate its digits. */
#define MAX_LENGTH 1000

/* Noise is looked for at least this many times further off than the update: at a tenth of K, or at a change of the unknowns that is next to nothing */
#define NOISE_DISTANCE  100
#define NOISE_REACH     0.1
#define NEXT_TO_NOTHING 1e-10

/* Takes back half of the last update, and more until the residual is defined */
PetscErrorCode DSSIHalveUpdate(DSSISolver solver, PetscInt *halvings, SNESConvergedReason *reason)
{
  PetscReal norm;

  PetscFunctionBegin;
  do {
    PetscCall(VecScale(solver->taken, 0.5));
    PetscCall(DSSIIterateMove(solver, 1, solver->taken));
    PetscCall(DSSIIterateEvaluate(solver));
    PetscCall(VecNorm(solver->settings.F, NORM_2, &norm));
  } while (++*halvings < MAX_HALVINGS && PetscIsInfOrNanReal(norm));
  *reason = *halvings < MAX_HALVINGS ? SNES_CONVERGED_ITERATING : SNES_DIVERGED_LINE_SEARCH;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Scales the update Y until the residual's work on it, Y . F, has halved. This lowers an energy, if the equation has one, and so crosses
  the folds at which the Jacobian is singular and halving stalls, as with latent heat or softening.
*/
PetscErrorCode DSSISearchLine(DSSISolver solver)
{
  Vec       Y = solver->settings.Y;
  PetscReal first, work, length = 0, low = 0, high = 0;

  PetscFunctionBegin;
  PetscCall(VecDotRealPart(Y, solver->before, &first));
  if (first < 0) PetscCall(VecScale(Y, -1));
  for (PetscInt i = 0; i < MAX_HALVINGS && low < MAX_LENGTH; i++) {
    const PetscReal next = high > 0 ? (low + high) / 2 : PetscMax(1, 2 * low);

    PetscCall(DSSIIterateMove(solver, length - next, Y));
    length = next;
    PetscCall(DSSIIterateEvaluate(solver));
    PetscCall(VecDotRealPart(Y, solver->settings.F, &work));
    if (PetscAbsReal(work) <= PetscAbsReal(first) / 2) break;
    if (work > 0) low = length;
    else high = length;
  }
  PetscCall(DSSIIterateMove(solver, length, Y));
  PetscCall(VecScale(Y, length));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The last update has left one that is no shorter. That is noise, and the equation solved, if the Jacobian foresees the residual much further
  in the same direction, where a smooth error would have grown in proportion. Otherwise the iterate and its residual are left as they were.
*/
PetscErrorCode DSSICheckForNoise(DSSISolver solver, const DSSITest *suspect, SNESConvergedReason *reason)
{
  Vec                Y = solver->settings.Y, far = solver->previous, saved = solver->earlier;
  PetscReal          distance, norm;
  KSPConvergedReason linear = KSP_DIVERGED_NANORINF;
  DSSITest           test   = {.rate = 1};

  PetscFunctionBegin;
  PetscCall(VecNorm(Y, NORM_INFINITY, &norm));
  /* An update of zero gives no direction to look in */
  if (!(norm > 0 && suspect->rate < PETSC_MAX_REAL)) PetscFunctionReturn(PETSC_SUCCESS);
  distance = PetscMax(suspect->relative > 0 ? NOISE_REACH / suspect->relative : NOISE_DISTANCE, NEXT_TO_NOTHING / norm);
  if (!(distance >= NOISE_DISTANCE)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCopy(Y, saved));
  PetscCall(VecAXPBY(far, distance * suspect->rate, 0, solver->taken));
  PetscCall(DSSIIterateMove(solver, -1, far));
  PetscCall(DSSIIterateEvaluate(solver));
  PetscCall(VecNorm(solver->settings.F, NORM_2, &norm));
  if (!PetscIsInfOrNanReal(norm)) PetscCall(DSSILinearSolve(solver, PETSC_TRUE, &linear));
  PetscCall(DSSIIterateMove(solver, 1, far));
  if (linear > 0) PetscCall(VecAXPY(Y, 1, far));
  if (linear > 0) PetscCall(DSSIConvergenceTest(solver, Y, far, NULL, &test));
  PetscCall(VecCopy(saved, solver->previous));
  if (!(test.rate < DSSI_LEAST_RATE)) PetscFunctionReturn(DSSIIterateEvaluate(solver));
  PetscCall(PetscInfo(solver->ts, "The residual is noisy; updates of this size are let pass\n"));
  PetscCall(DSSINeedVec(Y, &solver->noise));
  PetscCall(VecCopy(saved, solver->noise));
  *reason = SNES_CONVERGED_SNORM_RELATIVE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
