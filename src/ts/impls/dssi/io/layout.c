/* An order of the unknowns that does not depend on the number of ranks. Its memory follows the local size. */
#include <petscdmcomposite.h>
#include <petscdmda.h>
#include <petscdmplex.h>
#include "ioimpl.h"

/* place[i] is where local unknown i stands in the file */
static PetscErrorCode SetPlaces(DSSILayout *layout, Vec U, const PetscInt place[])
{
  PetscLayout map;

  PetscFunctionBegin;
  PetscCall(VecGetLayout(U, &map));
  PetscCall(PetscMalloc1(layout->n, &layout->buffer));
  PetscCall(PetscSFCreate(map->comm, &layout->sf));
  PetscCall(PetscSFSetGraphLayout(layout->sf, map, layout->n, NULL, PETSC_COPY_VALUES, place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether the DM describes the vector; a program may attach one for other ends */
static PetscErrorCode Describes(DM dm, PetscInt n, PetscBool *describes)
{
  Vec      X;
  PetscInt size;

  PetscFunctionBegin;
  PetscCall(DMGetGlobalVector(dm, &X));
  PetscCall(VecGetLocalSize(X, &size));
  PetscCall(DMRestoreGlobalVector(dm, &X));
  *describes = (PetscBool)(size == n);
  PetscCall(DSSIAll(PetscObjectComm((PetscObject)dm), describes));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The DM that says what the entries of U are, or NULL */
PetscErrorCode DSSIFindMesh(DM attached, Vec U, DM *dm)
{
  DM       candidates[2] = {attached, NULL};
  PetscInt n;

  PetscFunctionBegin;
  *dm = NULL;
  PetscCall(VecGetLocalSize(U, &n));
  PetscCall(VecGetDM(U, &candidates[1]));
  for (PetscInt k = 0; k < 2 && !*dm; k++) {
    PetscBool isshell, known, describes = PETSC_TRUE;

    if (!candidates[k]) continue;
    PetscCall(PetscObjectTypeCompare((PetscObject)candidates[k], DMSHELL, &isshell));
    PetscCall(PetscObjectTypeCompareAny((PetscObject)candidates[k], &known, DMDA, DMPLEX, DMSTAG, DMCOMPOSITE, ""));
    if (known) PetscCall(Describes(candidates[k], n, &describes));
    if (!isshell && describes) *dm = candidates[k];
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* As DMDAGlobalToNatural() has them. The DMDA's AO would hold all of them on every rank. */
static PetscErrorCode PlaceDMDA(DM dm, PetscInt place[])
{
  DMDALocalInfo grid;

  PetscFunctionBegin;
  PetscCall(DMDAGetLocalInfo(dm, &grid));
  for (PetscInt k = grid.zs; k < grid.zs + grid.zm; k++)
    for (PetscInt j = grid.ys; j < grid.ys + grid.ym; j++)
      for (PetscInt i = grid.xs * grid.dof; i < (grid.xs + grid.xm) * grid.dof; i++) *place++ = (k * grid.my + j) * grid.mx * grid.dof + i;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode PlacePlex(DM dm, PetscInt n, PetscInt place[])
{
  Vec          natural, global;
  PetscScalar *values;
  PetscInt     first, end;

  PetscFunctionBegin;
  PetscCall(DMPlexCreateNaturalVector(dm, &natural));
  PetscCall(VecGetOwnershipRange(natural, &first, &end));
  PetscCall(VecGetArray(natural, &values));
  for (PetscInt i = first; i < end; i++) values[i - first] = (PetscReal)i;
  PetscCall(VecRestoreArray(natural, &values));
  PetscCall(DMGetGlobalVector(dm, &global));
  PetscCall(DMPlexNaturalToGlobalBegin(dm, natural, global));
  PetscCall(DMPlexNaturalToGlobalEnd(dm, natural, global));
  PetscCall(VecGetArray(global, &values));
  for (PetscInt i = 0; i < n; i++) place[i] = (PetscInt)PetscRealPart(values[i]);
  PetscCall(VecRestoreArray(global, &values));
  PetscCall(DMRestoreGlobalVector(dm, &global));
  PetscCall(VecDestroy(&natural));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Place(DM, Vec, PetscInt[], PetscBool *);

/* One whole part after another. The parts of a DMComposite come with their DMs, and without vectors. */
static PetscErrorCode PlaceParts(PetscInt count, const DM dms[], const Vec parts[], PetscInt place[], PetscBool *found)
{
  PetscFunctionBegin;
  for (PetscInt k = 0, offset = 0; k < count && *found; k++) {
    Vec      part = parts ? parts[k] : NULL;
    DM       dm;
    PetscInt n, N;

    if (dms) PetscCall(DMGetGlobalVector(dms[k], &part));
    PetscCall(DSSIFindMesh(dms ? dms[k] : NULL, part, &dm));
    PetscCall(Place(dm, part, place, found));
    PetscCall(VecGetLocalSize(part, &n));
    PetscCall(VecGetSize(part, &N));
    if (dms) PetscCall(DMRestoreGlobalVector(dms[k], &part));
    for (PetscInt i = 0; i < n && *found; i++) *place++ += offset;
    offset += N;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The natural order, if there is one. dm is NULL for a vector without a mesh. */
static PetscErrorCode Place(DM dm, Vec U, PetscInt place[], PetscBool *found)
{
  PetscBool   isda, isplex, iscomposite, isnest, plain;
  PetscInt    first, end, count;
  PetscMPIInt size;
  PetscSF     sf = NULL;
  Vec        *parts;
  DM         *dms;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMDA, &isda));
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMPLEX, &isplex));
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMCOMPOSITE, &iscomposite));
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMREDUNDANT, &plain));
  PetscCall(PetscObjectTypeCompare((PetscObject)U, VECNEST, &isnest));
  PetscCall(VecGetOwnershipRange(U, &first, &end));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)U), &size));
  if (isplex) PetscCall(DMGetUseNatural(dm, &plain));
  if (isplex && plain) PetscCall(DMGetNaturalSF(dm, &sf));
  *found = PETSC_TRUE;
  if (isda) PetscCall(PlaceDMDA(dm, place));
  else if (sf && size > 1) PetscCall(PlacePlex(dm, end - first, place));
  else if (iscomposite) {
    PetscCall(DMCompositeGetNumberDM(dm, &count));
    PetscCall(PetscMalloc1(count, &dms));
    PetscCall(DMCompositeGetEntriesArray(dm, dms));
    PetscCall(PlaceParts(count, dms, NULL, place, found));
    PetscCall(PetscFree(dms));
  } else if (isnest && !dm) {
    PetscCall(VecNestGetSubVecs(U, &count, &parts));
    PetscCall(PlaceParts(count, NULL, parts, place, found));
  } else {
    *found = (PetscBool)(!dm || (plain && (!isplex || size == 1)));
    for (PetscInt i = first; i < end; i++) place[i - first] = i;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Format version 1 knew only the DM of the TS, and of those only DMDA and DMPlex. It left all other vectors in the order of their ranks. */
static PetscErrorCode KeepRankOrder(TS ts, DM dm, DSSILayout *layout, PetscBool *keeps)
{
  PetscBool known, isshell, isnest;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)dm, &known, DMDA, DMPLEX, ""));
  PetscCall(PetscObjectTypeCompare((PetscObject)ts->dm, DMSHELL, &isshell));
  PetscCall(PetscObjectTypeCompare((PetscObject)ts->vec_sol, VECNEST, &isnest));
  *keeps            = (PetscBool)(!known || dm != ts->dm);
  layout->unchecked = (PetscBool)(*keeps && (dm || isnest));
  if (isshell) layout->ordering = "global";
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The order of the ranks, which also serves for a sequential vector on each */
static PetscErrorCode Partition(MPI_Comm comm, Vec X, DSSILayout *layout)
{
  PetscLayout map;

  PetscFunctionBegin;
  layout->ordering = "partitioned";
  PetscCall(VecGetLocalSize(X, &layout->n));
  PetscCall(PetscLayoutCreateFromSizes(comm, layout->n, PETSC_DECIDE, 1, &map));
  layout->N     = map->N;
  layout->first = map->rstart;
  for (PetscMPIInt r = 1; r <= map->size; r++) layout->division = (int64_t)(DSSIMix((uint64_t)layout->division + (uint64_t)map->range[r]) >> 1);
  PetscCall(PetscLayoutDestroy(&map));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An order that does not depend on the ranks, if the vector's mesh has one. dm is NULL without a mesh. */
static PetscErrorCode Reorder(DM dm, Vec X, DSSILayout *layout)
{
  PetscInt   *place;
  PetscMPIInt size;
  PetscBool   done, isnest, isplex, isstag;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)X), &size));
  PetscCall(PetscObjectTypeCompare((PetscObject)X, VECNEST, &isnest));
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMPLEX, &isplex));
  PetscCall(PetscObjectTypeCompare((PetscObject)dm, DMSTAG, &isstag));
  PetscCall(PetscMalloc1(layout->n, &place));
  PetscCall(Place(dm, X, place, &done));
  if (done) layout->ordering = dm || isnest ? "natural" : "global";
  if (done && size > 1 && (dm || isnest)) PetscCall(SetPlaces(layout, X, place));
  PetscCall(PetscFree(place));
  if (!done && isplex) PetscCall(DSSIKeysFromPlex(dm, layout));
  if (!done && isstag) PetscCall(DSSIKeysFromStag(dm, layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The order that the state has in files of the given format version */
PetscErrorCode DSSILayoutCreate(TS ts, PetscInt version, DSSILayout *layout)
{
  PetscBool done = PETSC_FALSE;
  DM        dm;

  PetscFunctionBegin;
  *layout = (DSSILayout){.prefix = "", .contents = "unknowns"};
  PetscCall(Partition(PetscObjectComm((PetscObject)ts), ts->vec_sol, layout));
  PetscCall(DSSIFindMesh(ts->dm, ts->vec_sol, &dm));
  if (version == 1) PetscCall(KeepRankOrder(ts, dm, layout, &done));
  if (!done) PetscCall(Reorder(dm, ts->vec_sol, layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Internal variables without a DM of their own follow the cells of each rank, for all that we know. */
PetscErrorCode DSSILayoutCreateInternal(TS ts, Vec Q, DSSILayout *layout)
{
  PetscMPIInt relation;
  DM          dm = NULL;

  PetscFunctionBegin;
  *layout = (DSSILayout){.prefix = "q_", .contents = "internal variables"};
  PetscCall(Partition(PetscObjectComm((PetscObject)ts), Q, layout));
  PetscCallMPI(MPI_Comm_compare(PetscObjectComm((PetscObject)ts), PetscObjectComm((PetscObject)Q), &relation));
  if (relation == MPI_IDENT || relation == MPI_CONGRUENT) PetscCall(DSSIFindMesh(NULL, Q, &dm));
  if (dm) PetscCall(Reorder(dm, Q, layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes on the order of a file, given this rank's share of its keys. matches is false if they are of another mesh. */
PetscErrorCode DSSILayoutMatchKeys(DSSILayout *layout, Vec U, const uint64_t filekeys[], PetscBool *matches)
{
  PetscLayout map;
  PetscInt   *place;

  PetscFunctionBegin;
  PetscCall(VecGetLayout(U, &map));
  PetscCall(PetscMalloc1(layout->n, &place));
  PetscCall(DSSIKeysMatch(layout, map, filekeys, place, matches));
  if (*matches) PetscCall(SetPlaces(layout, U, place));
  PetscCall(PetscFree(place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSILayoutDestroy(DSSILayout *layout)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(layout->keys));
  PetscCall(PetscSFDestroy(&layout->sf));
  PetscCall(PetscFree(layout->buffer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
