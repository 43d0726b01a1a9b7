/* The anchor of the sub-step's equation on the coarse levels and subdomains of the DM. */
#include <petscdm.h>
#include "dssiimpl.h"

static PetscErrorCode Coarsen(DM, DM, void *);
static PetscErrorCode Restrict(DM, Mat, Vec, Mat, DM, void *);

static DSSILevel FindLevel(TS ts, DM dm)
{
  DSSILevel level = &DSSI(ts)->equation.fine;

  while (level && level->dm != dm) level = level->next;
  return level;
}

static PetscErrorCode FillLevel(TS ts, DM dm, Vec model, DSSILevel level)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectReference((PetscObject)dm));
  level->dm = dm;
  PetscCall(VecDuplicate(model, &level->X0));
  if (DSSI(ts)->order == 2) PetscCall(VecDuplicate(model, &level->V));
  for (PetscInt i = 0; i < 2; i++) PetscCall(VecDuplicate(model, &level->work[i]));
  /* On every level, or restriction would stop after the first */
  PetscCall(DMCoarsenHookAdd(dm, Coarsen, Restrict, ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode NeedLevel(TS ts, DM dm, DSSILevel *level)
{
  DSSILevel fine = &DSSI(ts)->equation.fine;

  PetscFunctionBegin;
  *level = FindLevel(ts, dm);
  if (*level) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscNew(level));
  (*level)->next = fine->next;
  fine->next     = *level;
  PetscCall(DMCreateGlobalVector(dm, &(*level)->K));
  PetscCall(VecDuplicate((*level)->K, &(*level)->Frhs));
  PetscCall(FillLevel(ts, dm, (*level)->K, *level));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSDSSIGetLevel(TS ts, DM dm, DSSILevel *level)
{
  PetscFunctionBegin;
  *level = FindLevel(ts, dm);
  PetscCheck(*level && (*level)->K, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_WRONGSTATE, "TSDSSI has no sub-step on this DM: evaluate its SNES only during a step, on the DM of the TS or on one restricted from it");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* There is nothing to do before the first restriction, but DMCoarsenHookAdd() wants a function. */
static PetscErrorCode Coarsen(DM fine, DM coarse, void *ctx)
{
  return PETSC_SUCCESS;
}

static PetscErrorCode Restrict(DM finedm, Mat restriction, Vec rscale, Mat injection, DM coarsedm, void *ctx)
{
  TS        ts = (TS)ctx;
  DSSILevel fine, coarse;

  PetscFunctionBegin;
  PetscCall(TSDSSIGetLevel(ts, finedm, &fine));
  PetscCall(NeedLevel(ts, coarsedm, &coarse));
  const Vec from[] = {fine->X0, fine->K, fine->V}, to[] = {coarse->X0, coarse->K, coarse->V};

  /* As SNES transfers X, so that X - X0 stays small */
  for (PetscInt i = 0; i < (coarse->V ? 3 : 2); i++) {
    PetscCall(MatRestrict(injection ? injection : restriction, from[i], to[i]));
    if (!injection) PetscCall(VecPointwiseMult(to[i], rscale, to[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Scatter(DM dm, VecScatter global, VecScatter local, DM subdm, void *ctx)
{
  TS        ts = (TS)ctx;
  DSSILevel whole, part;

  PetscFunctionBegin;
  PetscCall(TSDSSIGetLevel(ts, dm, &whole));
  PetscCall(NeedLevel(ts, subdm, &part));
  const Vec from[] = {whole->X0, whole->K, whole->V}, to[] = {part->X0, part->K, part->V};

  for (PetscInt i = 0; i < (part->V ? 3 : 2); i++) {
    PetscCall(VecScatterBegin(global, from[i], to[i], INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(VecScatterEnd(global, from[i], to[i], INSERT_VALUES, SCATTER_FORWARD));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSDSSILevelsSetUp(TS ts)
{
  PetscFunctionBegin;
  PetscCall(FillLevel(ts, ts->dm, ts->vec_sol, &DSSI(ts)->equation.fine));
  PetscCall(DMSubDomainHookAdd(ts->dm, Coarsen, Scatter, ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode EmptyLevel(TS ts, DSSILevel level)
{
  PetscFunctionBegin;
  PetscCall(DMCoarsenHookRemove(level->dm, Coarsen, Restrict, ts));
  PetscCall(VecDestroy(&level->X0));
  PetscCall(VecDestroy(&level->V));
  PetscCall(VecDestroy(&level->K));
  PetscCall(VecDestroy(&level->Frhs));
  for (PetscInt i = 0; i < 2; i++) PetscCall(VecDestroy(&level->work[i]));
  PetscCall(MatDestroy(&level->Arhs));
  PetscCall(MatDestroy(&level->Brhs));
  PetscCall(DMDestroy(&level->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode TSDSSILevelsReset(TS ts)
{
  DSSILevel fine = &DSSI(ts)->equation.fine;

  PetscFunctionBegin;
  if (!fine->dm) PetscFunctionReturn(PETSC_SUCCESS);
  while (fine->next) {
    DSSILevel level = fine->next;

    fine->next = level->next;
    PetscCall(EmptyLevel(ts, level));
    PetscCall(PetscFree(level));
  }
  fine->K = NULL;
  PetscCall(DMSubDomainHookRemove(fine->dm, Coarsen, Scatter, ts));
  PetscCall(EmptyLevel(ts, fine));
  PetscFunctionReturn(PETSC_SUCCESS);
}
