/* Names for the unknowns of a mesh that do not depend on its partition, and matching two lists of them. */
#include <petscdmplex.h>
#include <petscdmstag.h>
#include "ioimpl.h"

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

/* Goes on with a digest, over a share of some extent that is rounded to so many bits. The offset keeps round numbers away from the edges of the bins. */
static uint64_t MixRounded(uint64_t digest, PetscReal share, int bits)
{
  return DSSIMix(digest + (uint64_t)(int64_t)floor(ldexp((double)share, bits) + 0.3819660113));
}

static PetscErrorCode AreDistinct(const DSSILayout *layout, PetscBool *distinct)
{
  PetscInt *ranks;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(layout->n, &ranks));
  PetscCall(RankKeys(layout->map->comm, layout->n, layout->keys, ranks, distinct));
  PetscCall(PetscFree(ranks));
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
    for (PetscInt d = 0; d < dof; d++) vertex = MixRounded(vertex, PetscRealPart(coordinates[offset + d]) / extent, 28);
    *key += vertex;
  }
  PetscCall(DMPlexRestoreTransitiveClosure(dm, point, PETSC_TRUE, &size, &closure));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A DMPlex numbers its unknowns by partition, so each is named by the place of its mesh point. That fails where points coincide. */
PetscErrorCode DSSIKeysFromPlex(DM dm, DSSILayout *layout)
{
  PetscSection       section;
  Vec                local;
  const PetscScalar *coordinates;
  PetscReal          low[3], high[3], extent = 0;
  PetscInt           dim, pStart, pEnd;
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
  PetscCall(AreDistinct(layout, &usable));
  if (usable) layout->ordering = "keyed";
  else PetscCall(PetscFree(layout->keys));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A DMStag's unknown is named by its element and its slot there. */
PetscErrorCode DSSIKeysFromStag(DM dm, DSSILayout *layout)
{
  ISLocalToGlobalMapping map;
  const PetscInt        *global;
  PetscInt               dim, slots, n, ghost[3], width[3], start[3], count[3], extra[3];

  PetscFunctionBegin;
  PetscCall(DMGetDimension(dm, &dim));
  PetscCall(DMStagGetEntriesPerElement(dm, &slots));
  PetscCall(DMStagGetGhostCorners(dm, &ghost[0], &ghost[1], &ghost[2], &width[0], &width[1], &width[2]));
  PetscCall(DMStagGetCorners(dm, &start[0], &start[1], &start[2], &count[0], &count[1], &count[2], &extra[0], &extra[1], &extra[2]));
  PetscCall(DMGetLocalToGlobalMapping(dm, &map));
  PetscCall(ISLocalToGlobalMappingGetSize(map, &n));
  PetscCall(ISLocalToGlobalMappingGetIndices(map, &global));
  PetscCall(PetscCalloc1(layout->n + 1, &layout->keys));
  for (PetscInt i = 0; i < n; i++) {
    uint64_t  key   = DSSIMix((uint64_t)(i % slots) + 1);
    PetscBool owned = (PetscBool)(global[i] >= layout->first && global[i] < layout->first + layout->n);

    for (PetscInt d = 0, rest = i / slots; d < dim; rest /= width[d++]) {
      const PetscInt index = ghost[d] + rest % width[d];

      /* A periodic ghost can be a copy of our own unknown */
      if (index < start[d] || index >= start[d] + count[d] + extra[d]) owned = PETSC_FALSE;
      key = DSSIMix(key + (uint64_t)index);
    }
    if (owned) layout->keys[global[i] - layout->first] = key;
  }
  PetscCall(ISLocalToGlobalMappingRestoreIndices(map, &global));
  layout->ordering = "keyed";
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The user's keys are rounded as coarsely as still tells them apart, so that rounding errors, which may depend on the partition, seldom matter. */
PetscErrorCode DSSIKeysFromUser(Vec keys, DSSILayout *layout)
{
  MPI_Comm           comm = layout->map->comm;
  const PetscScalar *values;
  PetscReal          extent;
  PetscInt           size, width, share;
  PetscBool          fits, distinct = PETSC_FALSE;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(keys, &size));
  PetscCall(VecGetBlockSize(keys, &width));
  PetscCall(VecNorm(keys, NORM_INFINITY, &extent));
  share = size ? PetscMax(1, layout->n / (size / width)) : 1;
  fits  = (PetscBool)(share * (size / width) == layout->n && !PetscIsInfOrNanReal(extent));
  PetscCall(DSSIAll(comm, &fits));
  PetscCheck(fits, comm, PETSC_ERR_ARG_SIZ, "The keys of TSDSSISetKeys() do not fit the %s: give each rank one block of finite numbers for each of its entries, or for each equal group of them, without ghosts", layout->contents);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &extent, 1, MPIU_REAL, MPIU_MAX, comm));
  /* A power of two, which a rounding error in the largest key seldom changes */
  extent = extent > 0 ? PetscPowReal(2, PetscCeilReal(PetscLog2Real(extent) + (PetscReal)0.3819660113)) : 1;
  PetscCall(PetscCalloc1(layout->n + 1, &layout->keys));
  for (int bits = 20; bits <= 50 && !distinct; bits += 10) {
    PetscCall(VecGetArrayRead(keys, &values));
    for (PetscInt i = 0; i < layout->n; i++) {
      layout->keys[i] = DSSIMix((uint64_t)(i % share) + 1);
      for (PetscInt d = 0; d < width; d++) layout->keys[i] = MixRounded(layout->keys[i], PetscRealPart(values[i / share * width + d]) / extent, bits);
    }
    PetscCall(VecRestoreArrayRead(keys, &values));
    PetscCall(AreDistinct(layout, &distinct));
  }
  PetscCheck(distinct, comm, PETSC_ERR_ARG_WRONG, "Two of the %s have the same key in TSDSSISetKeys(): add a number that tells them apart, such as that of the field, and set the block size of the keys", layout->contents);
  layout->ordering = "keyed";
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The places of our unknowns in a file, given this rank's share of its keys. matches is false if they are of another mesh. */
PetscErrorCode DSSIKeysMatch(const DSSILayout *layout, const uint64_t filekeys[], PetscInt place[], PetscBool *matches)
{
  MPI_Comm  comm = layout->map->comm;
  PetscSF   sf;
  PetscInt *ranks, *sorted;
  uint64_t  difference = 0;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < layout->n; i++) difference += DSSIMix(filekeys[i]) - DSSIMix(layout->keys[i]);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &difference, 1, MPI_UINT64_T, MPI_SUM, comm));
  *matches = (PetscBool)(difference == 0);
  if (!*matches) PetscFunctionReturn(PETSC_SUCCESS);

  /* The file's places go to the order of the keys, and from there to ours */
  PetscCall(PetscMalloc2(layout->n, &ranks, layout->n, &sorted));
  for (PetscInt i = 0; i < layout->n; i++) place[i] = layout->first + i;
  for (PetscInt ours = 0; ours < 2; ours++) {
    PetscCall(RankKeys(comm, layout->n, ours ? layout->keys : filekeys, ranks, matches));
    PetscCall(PetscSFCreate(comm, &sf));
    PetscCall(PetscSFSetGraphLayout(sf, layout->map, layout->n, NULL, PETSC_COPY_VALUES, ranks));
    PetscCall(ours ? PetscSFBcastBegin(sf, MPIU_INT, sorted, place, MPI_REPLACE) : PetscSFReduceBegin(sf, MPIU_INT, place, sorted, MPI_REPLACE));
    PetscCall(ours ? PetscSFBcastEnd(sf, MPIU_INT, sorted, place, MPI_REPLACE) : PetscSFReduceEnd(sf, MPIU_INT, place, sorted, MPI_REPLACE));
    PetscCall(PetscSFDestroy(&sf));
  }
  PetscCall(PetscFree2(ranks, sorted));
  PetscFunctionReturn(PETSC_SUCCESS);
}
