/* The equation on the coarse levels and subdomains of the DM. Its vectors there belong to those DMs, and go when they do. */
#include <petscdm.h>
#include "solverimpl.h"

static const char *const names[] = {"TSDSSI_X0", "TSDSSI_K", "TSDSSI_V", "TSDSSI_Load"};

/* How a vector passes to another DM */
typedef struct {
  Mat        restriction;
  Vec        scale;
  VecScatter scatter;
} Transfer;

static PetscErrorCode AddHooks(DM, void *);

/* solver is NULL on any DM but that of the TS */
PetscErrorCode DSSILevelGetAnchor(DSSISolver solver, DM dm, DSSIAnchor *anchor)
{
  Vec *const slots[] = {&anchor->X0, &anchor->K, &anchor->V, &anchor->load};

  PetscFunctionBegin;
  *anchor = (DSSIAnchor){.X0 = NULL};
  if (solver && dm == solver->dm) {
    if (solver->eq) *anchor = (DSSIAnchor){solver->anchored ? solver->X0 : solver->eq->X, solver->eq->old[DSSI_TRANSIENT] ? solver->eq->old[DSSI_TRANSIENT] : solver->eq->K, solver->eq->V, solver->eq->load};
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  for (PetscInt k = 0; k < 4; k++) {
    PetscBool has;

    PetscCall(DMHasNamedGlobalVector(dm, names[k], &has));
    if (has) PetscCall(DMGetNamedGlobalVector(dm, names[k], slots[k]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSILevelRestoreAnchor(DSSISolver solver, DM dm, DSSIAnchor *anchor)
{
  Vec *const slots[] = {&anchor->X0, &anchor->K, &anchor->V, &anchor->load};

  PetscFunctionBegin;
  for (PetscInt k = 0; k < 4 && !(solver && dm == solver->dm); k++)
    if (*slots[k]) PetscCall(DMRestoreNamedGlobalVector(dm, names[k], slots[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PassVector(const Transfer *transfer, Vec from, DM dm, const char name[])
{
  Vec       to;
  PetscBool has;

  PetscFunctionBegin;
  PetscCall(DMHasNamedGlobalVector(dm, name, &has));
  if (!from && !has) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMGetNamedGlobalVector(dm, name, &to));
  if (!from) PetscCall(VecZeroEntries(to));
  else if (transfer->scatter) {
    PetscCall(VecScatterBegin(transfer->scatter, from, to, INSERT_VALUES, SCATTER_FORWARD));
    PetscCall(VecScatterEnd(transfer->scatter, from, to, INSERT_VALUES, SCATTER_FORWARD));
  } else {
    PetscCall(MatRestrict(transfer->restriction, from, to));
    if (transfer->scale) PetscCall(VecPointwiseMult(to, transfer->scale, to));
  }
  PetscCall(DMRestoreNamedGlobalVector(dm, name, &to));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The hooks of a DM run for every solver that shares it, also while ours is idle. */
static PetscErrorCode Pass(DSSISolver solver, const Transfer *transfer, DM from, DM to)
{
  DSSIAnchor anchor;

  PetscFunctionBegin;
  PetscCall(DSSILevelGetAnchor(solver, from, &anchor));
  if (anchor.X0) {
    /* FAS cancels a constant term on its coarse levels */
    const Vec vectors[] = {anchor.X0, anchor.K, anchor.V, transfer->scatter ? anchor.load : NULL};

    for (PetscInt k = 0; k < 4; k++) PetscCall(PassVector(transfer, vectors[k], to, names[k]));
    PetscCall(AddHooks(to, NULL));
  }
  PetscCall(DSSILevelRestoreAnchor(solver, from, &anchor));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As SNES transfers X, so that X - X0 stays small */
static PetscErrorCode Restrict(DM fine, Mat restriction, Vec scale, Mat injection, DM coarse, void *ctx)
{
  const Transfer transfer = {injection ? injection : restriction, injection ? NULL : scale, NULL};

  return Pass((DSSISolver)ctx, &transfer, fine, coarse);
}

static PetscErrorCode Scatter(DM whole, VecScatter global, VecScatter local, DM part, void *ctx)
{
  const Transfer transfer = {NULL, NULL, global};

  return Pass((DSSISolver)ctx, &transfer, whole, part);
}

/* There is nothing to do before the first transfer, but PETSc wants a function. */
static PetscErrorCode Derive(DM dm, DM derived, void *ctx)
{
  return PETSC_SUCCESS;
}

/* PETSc adds the same hook only once. */
static PetscErrorCode AddHooks(DM dm, void *ctx)
{
  PetscFunctionBegin;
  PetscCall(DMCoarsenHookAdd(dm, Derive, Restrict, ctx));
  PetscCall(DMSubDomainHookAdd(dm, Derive, Scatter, ctx));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSILevelsSetUp(DSSISolver solver)
{
  PetscFunctionBegin;
  solver->dm = solver->ts->dm;
  PetscCall(PetscObjectReference((PetscObject)solver->dm));
  PetscCall(AddHooks(solver->dm, solver));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSILevelsReset(DSSISolver solver)
{
  PetscFunctionBegin;
  if (!solver->dm) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMCoarsenHookRemove(solver->dm, Derive, Restrict, solver));
  PetscCall(DMSubDomainHookRemove(solver->dm, Derive, Scatter, solver));
  PetscCall(DMDestroy(&solver->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}
