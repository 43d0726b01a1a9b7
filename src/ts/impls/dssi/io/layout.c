/* An order of the unknowns that does not depend on the number of ranks. Its memory follows the local size. */
#include <petscdmcomposite.h>
#include <petscdmda.h>
#include <petscdmplex.h>
#include "ioimpl.h"

/* place[i] is where local unknown i stands in the file */
static PetscErrorCode SetPlaces(DSSILayout *layout, PetscInt n, const PetscInt place[])
{
  PetscFunctionBegin;
  PetscCall(PetscMalloc1(layout->n, &layout->buffer));
  PetscCall(PetscSFCreate(layout->map->comm, &layout->sf));
  PetscCall(PetscSFSetGraphLayout(layout->sf, layout->map, n, NULL, PETSC_COPY_VALUES, place));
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
static PetscErrorCode Partition(MPI_Comm comm, PetscInt n, DSSILayout *layout)
{
  PetscFunctionBegin;
  PetscCall(PetscLayoutCreateFromSizes(comm, n, PETSC_DECIDE, 1, &layout->map));
  layout->ordering = "partitioned";
  layout->n        = n;
  layout->N        = layout->map->N;
  layout->first    = layout->map->rstart;
  for (PetscMPIInt r = 1; r <= layout->map->size; r++) layout->division = (int64_t)(DSSIMix((uint64_t)layout->division + (uint64_t)layout->map->range[r]) >> 1);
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
  layout->assumed = (PetscBool)(done && !dm);
  if (done && size > 1 && (dm || isnest)) PetscCall(SetPlaces(layout, layout->n, place));
  PetscCall(PetscFree(place));
  if (!done && isplex) PetscCall(DSSIKeysFromPlex(dm, layout));
  if (!done && isstag) PetscCall(DSSIKeysFromStag(dm, layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The order that the state has in files of the given format version. keys are the user's, or NULL. */
PetscErrorCode DSSILayoutCreate(TS ts, PetscInt version, Vec keys, DSSILayout *layout)
{
  PetscBool done = PETSC_FALSE;
  PetscInt  n;
  DM        dm;

  PetscFunctionBegin;
  *layout = (DSSILayout){.prefix = "", .contents = "unknowns"};
  PetscCall(VecGetLocalSize(ts->vec_sol, &n));
  PetscCall(Partition(PetscObjectComm((PetscObject)ts), n, layout));
  if (keys) PetscFunctionReturn(DSSIKeysFromUser(keys, layout));
  PetscCall(DSSIFindMesh(ts->dm, ts->vec_sol, &dm));
  if (version == 1) PetscCall(KeepRankOrder(ts, dm, layout, &done));
  if (!done) PetscCall(Reorder(dm, ts->vec_sol, layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether X is spread over the communicator, and not a sequential vector on each rank */
static PetscErrorCode IsDistributed(MPI_Comm comm, Vec X, PetscBool *distributed)
{
  PetscMPIInt relation;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_compare(comm, PetscObjectComm((PetscObject)X), &relation));
  *distributed = (PetscBool)(relation == MPI_IDENT || relation == MPI_CONGRUENT);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Internal variables without keys or a DM of their own follow the cells of each rank, for all that we know. */
PetscErrorCode DSSILayoutCreateInternal(TS ts, Vec Q, Vec keys, DSSILayout *layout)
{
  PetscBool distributed;
  PetscInt  n;
  DM        dm = NULL;

  PetscFunctionBegin;
  *layout = (DSSILayout){.prefix = "q_", .contents = "internal variables"};
  PetscCall(VecGetLocalSize(Q, &n));
  PetscCall(Partition(PetscObjectComm((PetscObject)ts), n, layout));
  if (keys) PetscFunctionReturn(DSSIKeysFromUser(keys, layout));
  PetscCall(IsDistributed(PetscObjectComm((PetscObject)ts), Q, &distributed));
  if (distributed) PetscCall(DSSIFindMesh(NULL, Q, &dm));
  if (dm) PetscCall(Reorder(dm, Q, layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Makes the flag false if the ranks have sequential vectors that differ */
PetscErrorCode DSSIIsReplicated(MPI_Comm comm, Vec X, PetscBool *replicated)
{
  const PetscScalar *x;
  uint64_t           digests[2] = {0, 0};
  PetscBool          distributed;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(IsDistributed(comm, X, &distributed));
  if (distributed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecGetLocalSize(X, &n));
  PetscCall(VecGetArrayRead(X, &x));
  for (PetscInt i = 0; i < n; i++) digests[0] = DSSIMix(DSSIMix(digests[0] + DSSIBits((double)PetscRealPart(x[i])) + 1) + DSSIBits((double)PetscImaginaryPart(x[i])));
  PetscCall(VecRestoreArrayRead(X, &x));
  digests[1] = ~digests[0];
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, digests, 2, MPI_UINT64_T, MPI_BAND, comm));
  if (digests[1] != ~digests[0]) *replicated = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For cost integrals or their sensitivities, whose prefix and contents the caller has set. Replicated ones are one whole vector, which each rank may have a copy of. */
PetscErrorCode DSSILayoutCreateTotal(MPI_Comm comm, Vec X, PetscBool replicated, DSSILayout *layout)
{
  PetscBool   distributed;
  PetscMPIInt rank;
  PetscInt    n, *place;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCall(IsDistributed(comm, X, &distributed));
  PetscCall(VecGetLocalSize(X, &n));
  PetscCall(Partition(comm, replicated && !distributed && rank ? 0 : n, layout));
  if (replicated) layout->ordering = "replicated";
  if (!replicated || distributed) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscMalloc1(n, &place));
  for (PetscInt i = 0; i < n; i++) place[i] = i;
  PetscCall(SetPlaces(layout, n, place));
  PetscCall(PetscFree(place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes on the order of a file, given this rank's share of its keys. matches is false if they are of another mesh. */
PetscErrorCode DSSILayoutMatchKeys(DSSILayout *layout, const uint64_t filekeys[], PetscBool *matches)
{
  PetscInt *place;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(layout->n, &place));
  PetscCall(DSSIKeysMatch(layout, filekeys, place, matches));
  if (*matches) PetscCall(SetPlaces(layout, layout->n, place));
  PetscCall(PetscFree(place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSILayoutDestroy(DSSILayout *layout)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(layout->keys));
  PetscCall(PetscSFDestroy(&layout->sf));
  PetscCall(PetscFree(layout->buffer));
  PetscCall(PetscLayoutDestroy(&layout->map));
  *layout = (DSSILayout){0};
  PetscFunctionReturn(PETSC_SUCCESS);
}
