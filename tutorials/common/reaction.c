#include "reaction.h"

PetscErrorCode ReactionCreate(const Solid *solid, Mat K, Vec D, PetscReal travel, Reaction *reaction)
{
  Vec E[2];

  PetscFunctionBeginUser;
  PetscCall(VecDuplicate(D, &reaction->A));
  for (PetscInt i = 0; i < 2; i++) {
    PetscCall(VecDuplicate(D, &E[i]));
    PetscCall(VecAXPBY(E[i], 1 / travel, 0, D));
  }
  PetscCall(VecISSet(E[0], solid->fem.clamped, 0));
  PetscCall(VecAYPX(E[0], -1, E[1]));
  for (PetscInt i = 0; i < 2; i++) {
    RowSum *sum = &reaction->rows[i];

    PetscCall(VecDuplicate(D, &sum->mass));
    PetscCall(VecDuplicate(D, &sum->stiffness));
    PetscCall(MatMult(solid->M, E[i], sum->mass));
    PetscCall(MatMult(K, E[i], sum->stiffness));
    PetscCall(VecDotRealPart(E[i], solid->load, &sum->load));
    PetscCall(VecDotRealPart(D, sum->mass, &sum->inertia));
    PetscCall(VecDestroy(&E[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReactionUpdate(Reaction *reaction, TS ts, const Solid *solid, PetscReal alpha, PetscReal beta, PetscReal t, Vec U)
{
  PetscReal g2, force[2];
  PetscReal g = Pulse(solid, t, &g2);
  PetscBool dssi;

  PetscFunctionBeginUser;
  PetscCall(PetscObjectTypeCompare((PetscObject)ts, TSDSSI, &dssi));
  if (!reaction->A || !dssi) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSDSSIGetAcceleration(ts, reaction->A));
  for (PetscInt i = 0; i < 2; i++) {
    const RowSum *sum = &reaction->rows[i];
    PetscScalar   m[2], k[2];

    PetscCall(VecMDot(sum->mass, 2, (Vec[]){reaction->A, solid->V}, m));
    PetscCall(VecMDot(sum->stiffness, 2, (Vec[]){U, solid->V}, k));
    force[i] = PetscRealPart(m[0] + alpha * m[1] + k[0] + beta * k[1]) - g * sum->load + g2 * sum->inertia;
  }
  reaction->calls++;
  reaction->force  = force[0];
  reaction->peak   = PetscMax(reaction->peak, PetscAbsReal(force[0]));
  reaction->defect = PetscMax(reaction->defect, PetscAbsReal(force[0] - force[1]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReactionFinish(MPI_Comm comm, Reaction *reaction)
{
  PetscFunctionBeginUser;
  if (reaction->calls) PetscCall(PetscPrintf(comm, "Reaction: %.9e at the end, %.6e at most\n", (double)reaction->force, (double)reaction->peak));
  else if (reaction->A) PetscCall(PetscPrintf(comm, "No reaction: it needs the acceleration, and so -ts_type dssi\n"));
  PetscCall(ReportError(comm, "Reaction", reaction->peak > 0 ? reaction->defect / reaction->peak : -1, "-reaction_tol"));
  for (PetscInt i = 0; i < 2; i++) {
    PetscCall(VecDestroy(&reaction->rows[i].mass));
    PetscCall(VecDestroy(&reaction->rows[i].stiffness));
  }
  PetscCall(VecDestroy(&reaction->A));
  PetscFunctionReturn(PETSC_SUCCESS);
}
