#include "balance.h"

/* Simpson's rule, with the mid-step velocity of the cubic through both ends: fourth order, and it suits every stepper. */
static PetscErrorCode BalanceAddWork(Balance *balance, PetscReal t, Vec U, Vec V, PetscReal power)
{
  const PetscReal h = t - balance->t0;
  PetscReal       middle;

  PetscFunctionBeginUser;
  PetscCall(VecAXPBY(balance->U0, 1.5 / h, -1.5 / h, U));
  PetscCall(VecAXPBYPCZ(balance->U0, -0.25, -0.25, 1, balance->V0, V));
  PetscCall(balance->power(balance->ctx, t - h / 2, balance->U0, &middle));
  balance->work += h * (balance->power0 + 4 * middle + power) / 6;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BalanceMonitor(TS ts, PetscInt step, PetscReal t, Vec U, void *ctx)
{
  Balance     *balance = (Balance *)ctx;
  const Solid *solid   = balance->solid;
  PetscReal    strain, twiceKinetic, power, end;
  PetscInt     lastStep;
  Vec          V = solid->V;

  PetscFunctionBeginUser;
  PetscCall(balance->strainEnergy(balance->ctx, U, &strain));
  PetscCall(SolidQuadraticForm(solid, solid->M, V, &twiceKinetic));
  PetscCall(balance->power(balance->ctx, t, V, &power));
  balance->energy = strain + twiceKinetic / 2;
  if (!balance->U0) { /* after a restart, the balance starts there */
    PetscCall(VecDuplicate(U, &balance->U0));
    PetscCall(VecDuplicate(U, &balance->V0));
    balance->initial  = balance->energy;
    balance->nextLine = t;
  } else if (t > balance->t0) PetscCall(BalanceAddWork(balance, t, U, V, power));
  PetscCall(VecCopy(U, balance->U0));
  PetscCall(VecCopy(V, balance->V0));
  balance->t0     = t;
  balance->power0 = power;
  balance->peak   = PetscMax(balance->peak, balance->energy);
  balance->defect = PetscMax(balance->defect, PetscAbsReal(balance->energy - balance->initial - balance->work));
  for (PetscInt i = 0; i < 3; i++) PetscCall(VecDotRealPart(U, solid->mean[i], &balance->probe[i]));

  PetscCall(TSGetMaxTime(ts, &end));
  PetscCall(TSGetMaxSteps(ts, &lastStep));
  if (t < balance->nextLine && lastStep > 10) PetscFunctionReturn(PETSC_SUCCESS);
  balance->nextLine = t + (1 - PETSC_SQRT_MACHINE_EPSILON) * end / 10;
  PetscCall(PetscPrintf(PetscObjectComm((PetscObject)ts), "  step %5" PetscInt_FMT "  t = %.4e  probe %11.4e %11.4e %11.4e  energy %.6e\n", step, (double)t, (double)balance->probe[0], (double)balance->probe[1], (double)balance->probe[2],
                        (double)balance->energy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode BalanceFinish(Balance *balance, TS ts)
{
  MPI_Comm comm = PetscObjectComm((PetscObject)ts);

  PetscFunctionBeginUser;
  PetscCall(ReportCost(ts));
  PetscCall(PetscPrintf(comm, "Probe: %.9e %.9e %.9e (mean displacement of the loaded faces at t = %g)\n", (double)balance->probe[0], (double)balance->probe[1], (double)balance->probe[2], (double)balance->t0));
  PetscCall(PetscPrintf(comm, "Energy: %.6e gained, %.6e supplied net of damping\n", (double)(balance->energy - balance->initial), (double)balance->work));
  PetscCall(ReportError(comm, "Energy", balance->peak > 0 ? balance->defect / balance->peak : 0, "-energy_tol"));
  PetscCall(VecDestroy(&balance->U0));
  PetscCall(VecDestroy(&balance->V0));
  PetscFunctionReturn(PETSC_SUCCESS);
}
