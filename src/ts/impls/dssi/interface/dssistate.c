/* Reaching the state of a TSDSSI, and bringing its layers up to date with the problem. */
#include "dssiimpl.h"

PetscErrorCode TSDSSICheckType(TS ts)
{
  PetscBool isdssi;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)ts, TSDSSI, &isdssi));
  PetscCheck(isdssi, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_WRONG, "This needs a TS of type dssi: call TSSetType(ts, TSDSSI) or use -ts_type dssi");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSDSSIGetSelection(TS ts, DSSISelection **selection)
{
  PetscFunctionBegin;
  PetscCall(TSDSSICheckType(ts));
  *selection = &DSSI(ts)->selection;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Builds the scheme if the choice has changed */
PetscErrorCode TSDSSIGetScheme(TS ts, const DSSIScheme **scheme)
{
  DSSISelection *selection = NULL;

  PetscFunctionBegin;
  PetscCall(TSDSSIGetSelection(ts, &selection));
  PetscCall(DSSISelectionUpdate(PetscObjectComm((PetscObject)ts), ((PetscObject)ts)->prefix, selection));
  *scheme = &selection->scheme;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Drops all that was learnt from earlier steps */
PetscErrorCode TSDSSIForget(TS ts)
{
  DSSIControlForget(DSSI(ts)->control);
  DSSIStepForget(DSSI(ts)->step);
  return DSSISolverForget(DSSI(ts)->solver);
}

/* Neither TS2SetSolution() nor a new scheme makes TSSetUp() run again, so every step looks. It allocates only after a change. */
PetscErrorCode TSDSSIPrepare(TS ts)
{
  TS_DSSI          *dssi = DSSI(ts);
  const DSSIScheme *scheme;
  PetscBool         changed;

  PetscFunctionBegin;
  PetscCall(TSDSSIGetScheme(ts, &scheme));
  PetscCall(DSSISolverSetUp(dssi->solver));
  PetscCall(DSSIStepSetUp(dssi->step, &dssi->selection, &changed));
  if (!changed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecDestroy(&dssi->storage.packed));
  PetscCall(DSSIAdjointReset(dssi->adjoint));
  PetscCall(DSSIOutputReset(dssi->output));
  PetscCall(TSDSSIForget(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}
