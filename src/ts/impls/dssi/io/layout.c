/* An order of the unknowns that does not depend on the number of ranks. */
#include <petscdmda.h>
#include <petscdmplex.h>
#include <petscsf.h>
#include "io.h"

/* place[i] is where local unknown i stands in the file */
static PetscErrorCode SetPlaces(DSSILayout *layout, Vec U, const PetscInt place[])
{
  IS is;

  PetscFunctionBegin;
  PetscCall(ISCreateGeneral(PetscObjectComm((PetscObject)U), layout->n, place, PETSC_USE_POINTER, &is));
  PetscCall(VecDuplicate(U, &layout->buffer));
  PetscCall(VecScatterCreate(U, NULL, layout->buffer, is, &layout->scatter));
  PetscCall(ISDestroy(&is));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UseDMDAOrder(DM dm, Vec U, DSSILayout *layout)
{
  PetscInt *place;
  AO        ao;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(layout->n, &place));
  for (PetscInt i = 0; i < layout->n; i++) place[i] = layout->first + i;
  PetscCall(DMDAGetAO(dm, &ao));
  PetscCall(AOPetscToApplication(ao, layout->n, place));
  PetscCall(SetPlaces(layout, U, place));
  PetscCall(PetscFree(place));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UsePlexOrder(DM dm, Vec U, DSSILayout *layout)
{
  Vec          natural, global;
  PetscScalar *values;
  PetscInt     first, end, *place;

  PetscFunctionBegin;
  PetscCall(DMPlexCreateNaturalVector(dm, &natural));
  PetscCall(VecGetOwnershipRange(natural, &first, &end));
  PetscCall(VecGetArray(natural, &values));
  for (PetscInt i = first; i < end; i++) values[i - first] = (PetscReal)i;
  PetscCall(VecRestoreArray(natural, &values));
  PetscCall(DMGetGlobalVector(dm, &global));
  PetscCall(DMPlexNaturalToGlobalBegin(dm, natural, global));
  PetscCall(DMPlexNaturalToGlobalEnd(dm, natural, global));
  PetscCall(PetscMalloc1(layout->n, &place));
  PetscCall(VecGetArray(global, &values));
  for (PetscInt i = 0; i < layout->n; i++) place[i] = (PetscInt)PetscRealPart(values[i]);
  PetscCall(VecRestoreArray(global, &values));
  PetscCall(SetPlaces(layout, U, place));
  PetscCall(PetscFree(place));
  PetscCall(DMRestoreGlobalVector(dm, &global));
  PetscCall(VecDestroy(&natural));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  uint64_t key;
  PetscInt index;
} Entry;

static int CompareEntries(const void *a, const void *b)
{
  const uint64_t x = ((const Entry *)a)->key, y = ((const Entry *)b)->key;

  return (x > y) - (x < y);
}

/* Numbers the keys of all ranks in increasing order. They are spread evenly, so each rank sorts one equal range of them. */
static PetscErrorCode RankKeys(MPI_Comm comm, PetscInt n, const uint64_t keys[], PetscInt ranks[], PetscBool *distinct)
{
  PetscSF         sf;
  PetscSFNode    *homes;
  PetscMPIInt     size;
  const PetscInt *degree;
  PetscInt        m, offset = 0, *positions;
  uint64_t       *gathered;
  Entry          *entries;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(comm, &size));
  PetscCall(PetscMalloc1(n, &homes));
  for (PetscInt i = 0; i < n; i++) homes[i] = (PetscSFNode){.rank = (PetscMPIInt)(((keys[i] >> 32) * (uint64_t)size) >> 32), .index = 0};
  PetscCall(PetscSFCreate(comm, &sf));
  PetscCall(PetscSFSetGraph(sf, 1, n, NULL, PETSC_OWN_POINTER, homes, PETSC_OWN_POINTER));
  PetscCall(PetscSFComputeDegreeBegin(sf, &degree));
  PetscCall(PetscSFComputeDegreeEnd(sf, &degree));
  m = degree[0];
  PetscCall(PetscMalloc3(m, &gathered, m, &entries, m, &positions));
  PetscCall(PetscSFGatherBegin(sf, MPIU_INT64, keys, gathered));
  PetscCall(PetscSFGatherEnd(sf, MPIU_INT64, keys, gathered));
  for (PetscInt i = 0; i < m; i++) entries[i] = (Entry){gathered[i], i};
  if (m) qsort(entries, (size_t)m, sizeof(*entries), CompareEntries);
  PetscCallMPI(MPI_Scan(&m, &offset, 1, MPIU_INT, MPI_SUM, comm));
  *distinct = PETSC_TRUE;
  for (PetscInt i = 0; i < m; i++) {
    positions[entries[i].index] = offset - m + i;
    if (i && entries[i].key == entries[i - 1].key) *distinct = PETSC_FALSE;
  }
  PetscCall(DSSIAll(comm, distinct));
  PetscCall(PetscSFScatterBegin(sf, MPIU_INT, positions, ranks));
  PetscCall(PetscSFScatterEnd(sf, MPIU_INT, positions, ranks));
  PetscCall(PetscFree3(gathered, entries, positions));
  PetscCall(PetscSFDestroy(&sf));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A digest of the positions of the point's vertices, in any order, rounded to 2^-28 of the extent of the mesh */
static PetscErrorCode KeyPoint(DM dm, PetscInt point, const PetscScalar coordinates[], PetscReal extent, uint64_t *key)
{
  PetscSection section;
  PetscInt     size, *closure = NULL, vStart, vEnd;

  PetscFunctionBegin;
  PetscCall(DMGetCoordinateSection(dm, &section));
  PetscCall(DMPlexGetDepthStratum(dm, 0, &vStart, &vEnd));
  PetscCall(DMPlexGetTransitiveClosure(dm, point, PETSC_TRUE, &size, &closure));
  *key = 0;
  for (PetscInt c = 0; c < 2 * size; c += 2) {
    PetscInt dof, offset;
    uint64_t vertex = 1;

    if (closure[c] < vStart || closure[c] >= vEnd) continue;
    PetscCall(PetscSectionGetDof(section, closure[c], &dof));
    PetscCall(PetscSectionGetOffset(section, closure[c], &offset));
    /* The offset keeps round coordinates away from the edges of the bins */
    for (PetscInt d = 0; d < dof; d++) vertex = DSSIMix(vertex + (uint64_t)(int64_t)floor((double)(PetscRealPart(coordinates[offset + d]) / extent) * 0x1p28 + 0.3819660113));
    *key += vertex;
  }
  PetscCall(DMPlexRestoreTransitiveClosure(dm, point, PETSC_TRUE, &size, &closure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A DMPlex numbers its unknowns by partition, so each is named by the place of its mesh point. That fails where points coincide. */
static PetscErrorCode UsePlexKeys(DM dm, DSSILayout *layout)
{
  PetscSection       section;
  Vec                local;
  const PetscScalar *coordinates;
  PetscReal          low[3], high[3], extent = 0;
  PetscInt           dim, pStart, pEnd, *ranks;
  PetscBool          usable;

  PetscFunctionBegin;
  PetscCall(DMGetCoordinatesLocal(dm, &local));
  PetscCall(DMGetGlobalSection(dm, &section));
  PetscCall(PetscSectionGetPointMajor(section, &usable));
  if (!local || !usable) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMGetCoordinateDim(dm, &dim));
  PetscCall(DMGetBoundingBox(dm, low, high));
  for (PetscInt d = 0; d < dim; d++) extent = PetscMax(extent, high[d] - low[d]);
  PetscCall(PetscCalloc1(layout->n + 1, &layout->keys));
  PetscCall(PetscSectionGetChart(section, &pStart, &pEnd));
  PetscCall(VecGetArrayRead(local, &coordinates));
  for (PetscInt p = pStart; p < pEnd; p++) {
    PetscInt dof, constrained, offset;
    uint64_t key = 0;

    PetscCall(PetscSectionGetDof(section, p, &dof));
    if (dof <= 0) continue;
    PetscCall(PetscSectionGetConstraintDof(section, p, &constrained));
    PetscCall(PetscSectionGetOffset(section, p, &offset));
    PetscCall(KeyPoint(dm, p, coordinates, extent > 0 ? extent : 1, &key));
    for (PetscInt d = 0; d < dof - constrained; d++) layout->keys[offset - layout->first + d] = DSSIMix(DSSIMix(key) + (uint64_t)d);
  }
  PetscCall(VecRestoreArrayRead(local, &coordinates));
  PetscCall(PetscMalloc1(layout->n, &ranks));
  PetscCall(RankKeys(PetscObjectComm((PetscObject)dm), layout->n, layout->keys, ranks, &usable));
  PetscCall(PetscFree(ranks));
  if (usable) layout->ordering = "keyed";
  else PetscCall(PetscFree(layout->keys));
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

PetscErrorCode DSSILayoutCreate(TS ts, DSSILayout *layout)
{
  const PetscInt *ranges;
  PetscMPIInt     size;
  PetscBool       isshell, isda, isplex, natural, describes = PETSC_FALSE;
  PetscSF         sf;

  PetscFunctionBegin;
  *layout = (DSSILayout){.ordering = "global"};
  PetscCall(VecGetLocalSize(ts->vec_sol, &layout->n));
  PetscCall(VecGetSize(ts->vec_sol, &layout->N));
  PetscCall(VecGetOwnershipRange(ts->vec_sol, &layout->first, NULL));
  PetscCall(PetscObjectTypeCompare((PetscObject)ts->dm, DMSHELL, &isshell));
  if (isshell) PetscFunctionReturn(PETSC_SUCCESS);

  layout->ordering = "partitioned";
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)ts), &size));
  PetscCall(VecGetOwnershipRanges(ts->vec_sol, &ranges));
  for (PetscMPIInt r = 1; r <= size; r++) layout->division = (int64_t)(DSSIMix((uint64_t)layout->division + (uint64_t)ranges[r]) >> 1);
  PetscCall(PetscObjectTypeCompare((PetscObject)ts->dm, DMDA, &isda));
  PetscCall(PetscObjectTypeCompare((PetscObject)ts->dm, DMPLEX, &isplex));
  if (!isda && !isplex) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Describes(ts->dm, layout->n, &describes));
  if (!describes) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMGetUseNatural(ts->dm, &natural));
  PetscCall(DMGetNaturalSF(ts->dm, &sf));
  if (isda || (natural && (sf || size == 1))) {
    layout->ordering = "natural";
    if (size > 1) PetscCall(isda ? UseDMDAOrder(ts->dm, ts->vec_sol, layout) : UsePlexOrder(ts->dm, ts->vec_sol, layout));
  } else PetscCall(UsePlexKeys(ts->dm, layout));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes on the order of a file, given this rank's share of its keys. matches is false if they are of another mesh. */
PetscErrorCode DSSILayoutMatchKeys(DSSILayout *layout, Vec U, const uint64_t filekeys[], PetscBool *matches)
{
  MPI_Comm    comm = PetscObjectComm((PetscObject)U);
  PetscLayout map;
  PetscSF     sf;
  PetscInt   *ranks, *place, *sorted;
  uint64_t    difference = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < layout->n; i++) difference += DSSIMix(filekeys[i]) - DSSIMix(layout->keys[i]);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &difference, 1, MPI_UINT64_T, MPI_SUM, comm));
  *matches = (PetscBool)(difference == 0);
  if (!*matches) PetscFunctionReturn(PETSC_SUCCESS);

  /* The file's places go to the order of the keys, and from there to ours */
  PetscCall(PetscMalloc3(layout->n, &ranks, layout->n, &place, layout->n, &sorted));
  for (PetscInt i = 0; i < layout->n; i++) place[i] = layout->first + i;
  PetscCall(VecGetLayout(U, &map));
  for (PetscInt ours = 0; ours < 2; ours++) {
    PetscCall(RankKeys(comm, layout->n, ours ? layout->keys : filekeys, ranks, matches));
    PetscCall(PetscSFCreate(comm, &sf));
    PetscCall(PetscSFSetGraphLayout(sf, map, layout->n, NULL, PETSC_COPY_VALUES, ranks));
    PetscCall(ours ? PetscSFBcastBegin(sf, MPIU_INT, sorted, place, MPI_REPLACE) : PetscSFReduceBegin(sf, MPIU_INT, place, sorted, MPI_REPLACE));
    PetscCall(ours ? PetscSFBcastEnd(sf, MPIU_INT, sorted, place, MPI_REPLACE) : PetscSFReduceEnd(sf, MPIU_INT, place, sorted, MPI_REPLACE));
    PetscCall(PetscSFDestroy(&sf));
  }
  PetscCall(SetPlaces(layout, U, place));
  PetscCall(PetscFree3(ranks, place, sorted));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSILayoutDestroy(DSSILayout *layout)
{
  PetscFunctionBegin;
  PetscCall(PetscFree(layout->keys));
  PetscCall(VecScatterDestroy(&layout->scatter));
  PetscCall(VecDestroy(&layout->buffer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
