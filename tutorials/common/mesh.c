#include "mesh.h"

/* PETSc drops the names. They are text, near the start of a binary file too. */
static PetscErrorCode ReadNames(const char name[], Mesh *mesh)
{
  FILE     *file = fopen(name, "r");
  char      line[256];
  PetscBool inside = PETSC_FALSE;

  PetscFunctionBeginUser;
  while (file && fgets(line, sizeof(line), file) && strncmp(line, "$EndPhysicalNames", 17) != 0 && strncmp(line, "$Nodes", 6) != 0) {
    const char *quote = strchr(line, '"');

    if (inside && quote && !strncmp(line, "2 ", 2) && mesh->nnames < MAX_FACE_SETS) {
      PetscCall(PetscSNPrintf(mesh->names[mesh->nnames], sizeof(mesh->names[0]), "%.*s", (int)strcspn(quote + 1, "\""), quote + 1));
      mesh->numbers[mesh->nnames++] = (PetscInt)strtol(line + 2, NULL, 10);
    }
    if (!strncmp(line, "$PhysicalNames", 14)) inside = PETSC_TRUE;
  }
  if (file) (void)fclose(file);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* So that a mesh in other units, or with other groups, than the user thinks shows at once */
static PetscErrorCode Describe(Mesh *mesh)
{
  MPI_Comm  comm = PetscObjectComm((PetscObject)mesh->whole);
  PetscReal low[3], high[3];

  PetscFunctionBeginUser;
  PetscCall(DMGetBoundingBox(mesh->whole, low, high));
  for (PetscInt d = 0; d < 3; d++) mesh->extent[d] = high[d] - low[d];
  if (mesh->generated) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscPrintf(comm, "Extent: %g x %g x %g\n", (double)mesh->extent[0], (double)mesh->extent[1], (double)mesh->extent[2]));
  for (PetscInt i = 0; i < mesh->nnames; i++) PetscCall(PetscPrintf(comm, "Face set %" PetscInt_FMT ": %s\n", mesh->numbers[i], mesh->names[i]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The face sets that an option lists, by number or by name */
static PetscErrorCode GetSets(const Mesh *mesh, const char option[], PetscInt sets[], PetscInt *n, PetscBool *given)
{
  MPI_Comm comm = PetscObjectComm((PetscObject)mesh->whole);
  char    *words[MAX_FACE_SETS];

  PetscFunctionBeginUser;
  PetscOptionsBegin(comm, NULL, "Boundary options", NULL);
  PetscCall(PetscOptionsStringArray(option, "Face sets, which Gmsh calls physical surfaces, by number or name", NULL, words, n, given));
  PetscOptionsEnd();
  if (!*given) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt i = 0; i < *n; i++) {
    char    *end;
    PetscInt k = 0;

    sets[i] = (PetscInt)strtol(words[i], &end, 10);
    while (k < mesh->nnames && strcmp(words[i], mesh->names[k]) != 0) k++;
    if (*end && k < mesh->nnames) sets[i] = mesh->numbers[k];
    PetscCheck(!*end || k < mesh->nnames, comm, PETSC_ERR_USER_INPUT, "%s: the mesh has no face set named '%s'; give one of those listed above, or a number", option, words[i]);
    PetscCall(PetscFree(words[i]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshLoad(MPI_Comm comm, Mesh *mesh)
{
  const PetscReal origin[3]                = {0, 0, 0};
  char            file[PETSC_MAX_PATH_LEN] = "";
  PetscInt        nsize = 3, ncells = 3, dim;
  PetscBool       hasSize, hasCells, hasFile, readable, distributed;

  PetscFunctionBeginUser;
  PetscOptionsBegin(comm, NULL, "Mesh options", NULL);
  PetscCall(PetscOptionsString("-mesh", "Gmsh file to use in place of the generated column", NULL, file, file, sizeof(file), &hasFile));
  PetscCall(PetscOptionsRealArray("-size", "Edge lengths of the column", NULL, mesh->size, &nsize, &hasSize));
  PetscCall(PetscOptionsIntArray("-cells", "Cells along each edge of the column", NULL, mesh->cells, &ncells, &hasCells));
  PetscCall(PetscOptionsInt("-degree", "Degree of the elements, 1 or 2", NULL, mesh->degree, &mesh->degree, NULL));
  PetscOptionsEnd();
  PetscCheck(mesh->degree == 1 || mesh->degree == 2, comm, PETSC_ERR_USER_INPUT, "-degree must be 1 or 2, not %" PetscInt_FMT, mesh->degree);
  PetscCheck(!hasFile || !(hasSize || hasCells), comm, PETSC_ERR_USER_INPUT, "-size and -cells describe the generated column; leave them out with -mesh");
  for (PetscInt d = 0; d < 3; d++) {
    PetscCheck((!hasSize || nsize == 3) && mesh->size[d] > 0, comm, PETSC_ERR_USER_INPUT, "-size takes three positive lengths, as in 0.1,0.1,1");
    PetscCheck((!hasCells || ncells == 3) && mesh->cells[d] > 0, comm, PETSC_ERR_USER_INPUT, "-cells takes three positive counts, as in 2,2,20");
  }
  mesh->generated = hasFile ? PETSC_FALSE : PETSC_TRUE;
  mesh->column    = mesh->generated;
  if (hasFile) {
    PetscCall(PetscTestFile(file, 'r', &readable));
    PetscCallMPI(MPI_Bcast(&readable, (int)sizeof(readable), MPI_BYTE, 0, comm));
    PetscCheck(readable, comm, PETSC_ERR_FILE_OPEN, "-mesh: cannot read the file '%s'; check its path", file);
    /* The cells are taken as straight-sided. PETSc cannot distribute or refine the curved coordinates of a second-order mesh. */
    PetscCall(PetscOptionsSetValue(NULL, "-dm_plex_gmsh_highorder", "0"));
    PetscCall(ReadNames(file, mesh));
    PetscCall(DMPlexCreateFromFile(comm, file, "mesh", PETSC_TRUE, &mesh->whole));
  } else PetscCall(DMPlexCreateBoxMesh(comm, 3, PETSC_FALSE, mesh->cells, origin, mesh->size, NULL, PETSC_TRUE, 0, PETSC_TRUE, &mesh->whole));
  PetscCall(DMPlexDistributeSetDefault(mesh->whole, PETSC_FALSE));
  PetscCall(DMSetFromOptions(mesh->whole));
  PetscCall(DMViewFromOptions(mesh->whole, NULL, "-dm_view"));
  PetscCall(DMPlexIsDistributed(mesh->whole, &distributed));
  PetscCall(DMGetDimension(mesh->whole, &dim));
  PetscCheck(!distributed, comm, PETSC_ERR_USER_INPUT, "Leave out -dm_distribute: the mesh is distributed later, once its unknowns have an order");
  PetscCheck(dim == 3, comm, PETSC_ERR_USER_INPUT, "-mesh: '%s' has dimension %" PetscInt_FMT "; mesh the volume, and put it in a physical group", file, dim);
  PetscCall(Describe(mesh));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshLabelFaces(Mesh *mesh, const char option[], const char name[], PetscInt end)
{
  DM        dm                  = mesh->whole;
  MPI_Comm  comm                = PetscObjectComm((PetscObject)dm);
  PetscInt  sets[MAX_FACE_SETS] = {end}, n = MAX_FACE_SETS, fStart, fEnd;
  PetscBool given;
  DMLabel   label, faceSets;

  PetscFunctionBeginUser;
  PetscCall(GetSets(mesh, option, sets, &n, &given));
  PetscCheck(given ? n > 0 : mesh->generated, comm, PETSC_ERR_USER_INPUT, "Give the numbers of the %s face sets (Gmsh's physical surfaces), as in %s 1,2", name, option);
  if (given && (n > 1 || sets[0] != end)) mesh->column = PETSC_FALSE;
  PetscCall(DMCreateLabel(dm, name));
  PetscCall(DMGetLabel(dm, name, &label));
  PetscCall(DMGetLabel(dm, "Face Sets", &faceSets));
  PetscCall(DMPlexGetHeightStratum(dm, 1, &fStart, &fEnd));
  for (PetscInt i = 0; i < (given ? n : 1); i++) {
    PetscInt count[3] = {0, 0, 0}; /* all faces, interior ones, and clamped ones */

    for (PetscInt f = fStart; faceSets && f < fEnd; f++) {
      PetscInt  sides, clamped = 0;
      PetscBool member;

      PetscCall(DMLabelStratumHasPoint(faceSets, sets[i], f, &member));
      if (!member) continue;
      PetscCall(DMPlexGetSupportSize(dm, f, &sides));
      PetscCall(DMLabelSetValue(label, f, 1));
      count[0]++;
      if (sides > 1) count[1]++;
      if (strcmp(name, "clamped") != 0) PetscCall(DMGetLabelValue(dm, "clamped", f, &clamped));
      if (clamped == 1) count[2]++;
    }
    PetscCallMPI(MPI_Bcast(count, 3, MPIU_INT, 0, comm));
    PetscCheck(count[0], comm, PETSC_ERR_USER_INPUT, "%s: the mesh has no face set %" PetscInt_FMT "; -dm_view lists those it has", option, sets[i]);
    PetscCheck(!count[1], comm, PETSC_ERR_USER_INPUT, "%s: face set %" PetscInt_FMT " has faces inside the body; choose one on its surface", option, sets[i]);
    PetscCheck(!count[2], comm, PETSC_ERR_USER_INPUT, "%s: face set %" PetscInt_FMT " is both clamped and loaded, so its load would be lost; leave it out of one", option, sets[i]);
  }
  PetscCall(DMPlexLabelComplete(dm, label));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MeshCreateSpace(Mesh *mesh)
{
  MPI_Comm comm = PetscObjectComm((PetscObject)mesh->whole);
  PetscInt cStart, cEnd, count[3] = {0, 0, 0}; /* tetrahedra, hexahedra, others */
  PetscFE  fe;

  PetscFunctionBeginUser;
  PetscCall(DMPlexGetHeightStratum(mesh->whole, 0, &cStart, &cEnd));
  for (PetscInt c = cStart; c < cEnd; c++) {
    DMPolytopeType type;

    PetscCall(DMPlexGetCellType(mesh->whole, c, &type));
    count[type == DM_POLYTOPE_TETRAHEDRON ? 0 : type == DM_POLYTOPE_HEXAHEDRON ? 1 : 2]++;
  }
  PetscCallMPI(MPI_Bcast(count, 3, MPIU_INT, 0, comm));
  PetscCheck(!count[2] && !(count[0] && count[1]), comm, PETSC_ERR_USER_INPUT, "-mesh: the cells must be all tetrahedra or all hexahedra");
  PetscCall(PetscFECreateLagrange(PETSC_COMM_SELF, 3, mesh->Nc, count[0] ? PETSC_TRUE : PETSC_FALSE, mesh->degree, PETSC_DETERMINE, &fe));
  PetscCall(DMSetField(mesh->whole, 0, NULL, (PetscObject)fe));
  PetscCall(DMCreateDS(mesh->whole));
  PetscCall(PetscFEDestroy(&fe));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshDistribute(Mesh *mesh)
{
  PetscPartitioner partitioner;

  PetscFunctionBeginUser;
  PetscCall(MeshCreateSpace(mesh));
  PetscCall(DMSetUseNatural(mesh->whole, PETSC_TRUE));
  PetscCall(DMPlexGetPartitioner(mesh->whole, &partitioner));
  /* Debian's 64-bit-index PETSc would pick PT-Scotch, and crash in the 32-bit one that it is linked with. */
  if (PetscDefined(USE_64BIT_INDICES) && PetscDefined(HAVE_PTSCOTCH)) PetscCall(PetscPartitionerSetType(partitioner, PETSCPARTITIONERSIMPLE));
  PetscCall(PetscPartitionerSetFromOptions(partitioner));
  PetscCall(DMPlexDistribute(mesh->whole, 0, NULL, &mesh->dm));
  if (!mesh->dm) {
    PetscCall(PetscObjectReference((PetscObject)mesh->whole));
    mesh->dm = mesh->whole;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode MeshGetClamped(const Mesh *mesh, IS *clamped)
{
  PetscInt     pStart, pEnd, n, *rows;
  DMLabel      label;
  PetscSection section;

  PetscFunctionBeginUser;
  PetscCall(DMGetLabel(mesh->dm, "clamped", &label));
  PetscCall(DMLabelGetStratumSize(label, 1, &n));
  PetscCall(PetscMalloc1(n * mesh->Nc, &rows));
  PetscCall(DMGetGlobalSection(mesh->dm, &section));
  PetscCall(PetscSectionGetChart(section, &pStart, &pEnd));
  n = 0;
  for (PetscInt p = pStart; p < pEnd; p++) {
    PetscInt value, offset, dof;

    PetscCall(DMLabelGetValue(label, p, &value));
    PetscCall(PetscSectionGetOffset(section, p, &offset));
    PetscCall(PetscSectionGetDof(section, p, &dof)); /* negative if another rank owns p */
    for (PetscInt i = 0; value == 1 && i < dof; i++) rows[n++] = offset + i;
  }
  PetscCall(ISCreateGeneral(PetscObjectComm((PetscObject)mesh->dm), n, rows, PETSC_OWN_POINTER, clamped));
  PetscFunctionReturn(PETSC_SUCCESS);
}
