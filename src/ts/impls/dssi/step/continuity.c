/*
  Whether the stiff nodes can join two steps, or must take one with their starter.

  A step begins with the last K of the step before, so the equation must be the same on both sides of the time at which they meet. The residual of one
  state shows that, just before and just after. Unlike the size of a single residual, their difference owes nothing to the solver.
*/
#include "stepimpl.h"

/* A change of the residual is a jump if it is not repeated in a time that is this many times longer */
#define JUMP_RATIO 1000

/* Whether the state differs from what the last step, or undoing it, left. Only a scheme that builds on that step looks. */
PetscErrorCode DSSIStepIsEdited(DSSIStep step, PetscBool *edited)
{
  const PetscBool    taken    = (PetscBool)(step->last.h > 0);
  const DSSICarried *internal = &step->carried[DSSI_INTERNAL];
  PetscBool          same;

  PetscFunctionBegin;
  *edited = PETSC_FALSE;
  if (!step->method.scheme.first || !(taken || step->previous.h > 0)) PetscFunctionReturn(PETSC_SUCCESS);
  if (taken) PetscCall(DSSIStepFormEnd(step, step->X, step->V));
  PetscCall(VecEqual(taken ? step->X : step->U0, step->ts->vec_sol, &same));
  if (same && step->order == 2) PetscCall(VecEqual(taken ? step->V : step->V0, step->ts->vec_dot, &same));
  *edited = (PetscBool)!same;
  if (!same || !internal->old) PetscFunctionReturn(PETSC_SUCCESS);
  /* Each rank may have a sequential vector */
  PetscCall(VecEqual(taken ? internal->end : internal->start, step->internal.Q, &same));
  PetscCall(DSSIIsAnywhere(step, !same, edited));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The state at which a step ended */
typedef struct {
  const DSSIRecord *record;
  Vec               U, V, K;
} Joint;

/* The residual so many rounding errors of the time after the joint */
static PetscErrorCode Evaluate(DSSIStep step, const Joint *joint, PetscReal offset, Vec F)
{
  const PetscReal t = joint->record->t + joint->record->h + offset * DSSIStepTimeRounding(step, joint->record);

  PetscFunctionBegin;
  PetscCall(DSSIStepAnnounce(step, t));
  PetscCall(DSSISolverEvaluate(step->solver, t, joint->U, joint->V, joint->K, F));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode FindJump(DSSIStep step, const Joint *joint, PetscBool *jumps)
{
  Vec      across = step->work, beyond = step->last.K[DSSIStepMaxStages(step) - 1]; /* only a starter has that stage */
  PetscInt count;

  PetscFunctionBegin;
  PetscCall(Evaluate(step, joint, 1, across));
  PetscCall(VecAXPY(across, -1, joint->record->F));
  PetscCall(DSSIScaleDropRounding(DSSISolverScale(step->solver), across, &count));
  PetscCall(DSSIIsAnywhere(step, count, jumps));
  if (!*jumps) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Evaluate(step, joint, JUMP_RATIO, beyond));
  PetscCall(VecAXPBYPCZ(beyond, -1, -1, 1, joint->record->F, across));
  PetscCall(DSSIVecDropSmall(across, 1, beyond, &count));
  PetscCall(DSSIIsAnywhere(step, count, jumps));
  if (*jumps) PetscCall(PetscInfo(step->ts, "The residual jumps at time %g\n", (double)(joint->record->t + joint->record->h)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Before a step that has the last K of the previous one in its stage 0 */
PetscErrorCode DSSIContinuityCheckStart(DSSIStep step, PetscBool *jumps)
{
  const Joint joint = {&step->previous, step->U0, step->V0, DSSIStepResidualRates(step)[0]};

  PetscFunctionBegin;
  *jumps = PETSC_FALSE;
  /* An older checkpoint lacks the residual */
  if (!step->previous.F) PetscFunctionReturn(PETSC_SUCCESS);
  step->shift = 1 / (step->method.scheme.gamma * step->previous.h);
  if (step->internal.Q) PetscCall(DSSICarriedSetOld(step, DSSI_INTERNAL, step->carried[DSSI_INTERNAL].start, step->carried[DSSI_INTERNAL].slope));
  PetscCall(FindJump(step, &joint, jumps));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Records the residual at the end of the attempt, which X and V hold. crossed says whether a sub-step beyond that end has seen a jump there. */
PetscErrorCode DSSIContinuityCheckEnd(DSSIStep step, PetscBool *crossed)
{
  const DSSIScheme  *scheme   = &step->last.method->scheme;
  const DSSICarried *internal = &step->carried[DSSI_INTERNAL];
  const Joint        joint    = {&step->last, step->X, step->V, DSSIStepResidualRates(step)[scheme->n - 1]};
  PetscBool          beyond   = PETSC_FALSE;

  PetscFunctionBegin;
  *crossed = PETSC_FALSE;
  if (internal->old) PetscCall(DSSICarriedSetOld(step, DSSI_INTERNAL, internal->end, internal->rates[scheme->n - 1]));
  PetscCall(DSSINeedVec(step->X, &step->last.F));
  PetscCall(Evaluate(step, &joint, -1, step->last.F));
  for (PetscInt j = 0; j < scheme->n; j++)
    if (scheme->c[j] > 1) beyond = PETSC_TRUE;
  if (beyond) PetscCall(FindJump(step, &joint, crossed));
  PetscFunctionReturn(PETSC_SUCCESS);
}
