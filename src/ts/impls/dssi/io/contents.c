/* What a series and a checkpoint share: the header, and vectors in the file's order. */
#include "ioimpl.h"

#if defined(PETSC_HAVE_HDF5)
  #define WIDTH (PetscDefined(USE_COMPLEX) ? 2 : 1)

  #define NAME_LENGTH 32

  #define CHUNK_LEAST (1 << 16) /* numbers in a chunk */
  #define CHUNK_MOST  (1 << 22)

static const char *const sources[] = {"member", "gamma1", "gamma", "DSSISource", "", NULL};

/* kind is "series" or "checkpoint" */
PetscErrorCode DSSIFileNew(DSSIFiles files, const char kind[], const char name[], DSSIFile *file)
{
  TS             ts = files->ts;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCheck(sizeof(PetscReal) == sizeof(float) || sizeof(PetscReal) == sizeof(double), PetscObjectComm((PetscObject)ts), PETSC_ERR_SUP, "The %s %s needs a PETSc of single or double precision", kind, name);
  PetscCall(PetscNew(file));
  (*file)->comm = PetscObjectComm((PetscObject)ts);
  (*file)->kind = kind;
  (*file)->name = name;
  PetscCall(DSSIDiskFollowLinks(*file));
  ierr = DSSILayoutCreate(ts, DSSI_FORMAT_VERSION, files->keys[0], &(*file)->layout);
  if (ierr) PetscCall(DSSIFileDestroy(file));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSIFileDestroy(DSSIFile *file)
{
  PetscFunctionBegin;
  if (!*file) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DSSIFileClose(*file));
  PetscCall(DSSILayoutDestroy(&(*file)->layout));
  PetscCall(DSSILayoutDestroy(&(*file)->internal));
  PetscCall(DSSILayoutDestroy(&(*file)->integrals));
  PetscCall(DSSILayoutDestroy(&(*file)->parameters));
  PetscCall(PetscFree(*file));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The name of one of the layout's attributes or datasets */
static const char *Name(const DSSILayout *layout, const char base[], char name[NAME_LENGTH])
{
  (void)snprintf(name, NAME_LENGTH, "%s%s", layout->prefix, base);
  return name;
}

static void TransferKeys(DSSIFile file, const DSSILayout *layout, PetscBool write, uint64_t keys[])
{
  const hsize_t start[3] = {(hsize_t)layout->first}, count[3] = {(hsize_t)layout->n, 1, 1};
  char          name[NAME_LENGTH];

  DSSIFileTransfer(file, Name(layout, "key", name), H5T_NATIVE_UINT64, start, count, write, keys);
}

PetscErrorCode DSSIFileWriteLayout(DSSIFile file, const DSSILayout *layout)
{
  const hsize_t size = (hsize_t)layout->N;
  char          name[NAME_LENGTH];

  PetscFunctionBegin;
  DSSIFilePutInt(file, Name(layout, "unknowns", name), layout->N);
  DSSIFilePutString(file, Name(layout, "ordering", name), layout->ordering);
  DSSIFilePutInt(file, Name(layout, "partition", name), layout->division);
  if (!layout->keys) PetscFunctionReturn(PETSC_SUCCESS);
  DSSIFileCreateDataset(file, Name(layout, "key", name), H5T_NATIVE_UINT64, 1, &size, NULL);
  TransferKeys(file, layout, PETSC_TRUE, layout->keys);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSIFileWriteHeader(DSSIFile file, DSSIFiles files)
{
  const DSSIScheme *scheme = &files->selection->scheme;
  const DSSISpec   *spec   = &files->selection->spec;
  char              format[32];

  PetscFunctionBegin;
  PetscCall(PetscSNPrintf(format, sizeof(format), "dssi %s", file->kind));
  DSSIFilePutString(file, "format", format);
  DSSIFilePutInt(file, "format_version", DSSI_FORMAT_VERSION);
  DSSIFilePutInt(file, "system_order", files->step->order);
  DSSIFilePutInt(file, "complex", WIDTH - 1);
  PetscCall(DSSIFileWriteLayout(file, &file->layout));
  DSSIFilePutInt(file, "s", scheme->s);
  DSSIFilePutString(file, "member", TSDSSIMembers[spec->member]);
  DSSIFilePutString(file, "nodes", TSDSSINodesTypes[spec->nodes]);
  DSSIFilePutString(file, "chosen_by", sources[spec->source]);
  DSSIFilePut(file, "rho", DSSI_H5_REAL, 0, spec->source == DSSI_FROM_MEMBER && spec->member == TS_DSSI_MEMBER_DISSIPATIVE ? &spec->rho : &scheme->rho);
  DSSIFilePut(file, "gamma", DSSI_H5_REAL, scheme->s, scheme->c + scheme->first);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For the layout whose attributes have the prefix */
PetscBool DSSIFileHasOrdering(DSSIFile file, const char prefix[], const char ordering[])
{
  char name[NAME_LENGTH], stored[32];

  DSSIFileGetString(file, Name(&(DSSILayout){.prefix = prefix}, "ordering", name), sizeof(stored), stored);
  return (PetscBool)!strcmp(stored, ordering);
}

/* Checks that the file's vectors fit the layout, and takes on their order */
PetscErrorCode DSSIFileReadLayout(DSSIFile file, DSSILayout *layout)
{
  char      name[NAME_LENGTH], ordering[32];
  int64_t   size;
  uint64_t *keys;
  PetscBool matches;

  PetscFunctionBegin;
  size = DSSIFileGetInt(file, Name(layout, "unknowns", name));
  DSSIFileGetString(file, Name(layout, "ordering", name), sizeof(ordering), ordering);
  layout->moved = (PetscBool)(DSSIFileGetInt(file, Name(layout, "partition", name)) != layout->division);
  PetscCall(DSSIFileCheck(file, "is damaged, its header is incomplete: use another copy of it"));
  PetscCheck(size == layout->N || (layout->moved && layout->prefix[0] && !strcmp(ordering, "partitioned")), file->comm, PETSC_ERR_FILE_UNEXPECTED, "The %s %s has %lld %s and this problem %" PetscInt_FMT ": run the problem that wrote it", file->kind,
             file->name, (long long)size, layout->contents, layout->N);
  PetscCheck(!strcmp(ordering, layout->ordering), file->comm, PETSC_ERR_FILE_UNEXPECTED, "The %s %s orders its %s as \"%s\" and this run as \"%s\": use the kind of DM that wrote it, or its keys", file->kind, file->name, layout->contents, ordering,
             layout->ordering);
  PetscCheck(!layout->moved || strcmp(ordering, "partitioned") != 0, file->comm, PETSC_ERR_FILE_UNEXPECTED, "The %s %s is tied to the partition of its %s: run on the number of ranks that wrote it", file->kind, file->name, layout->contents);
  if (layout->unchecked)
    PetscCall(
      PetscFPrintf(file->comm, PETSC_STDERR, "TSDSSI warning: the %s %s has format version 1, which does not record how this kind of vector was divided. It is right only on the ranks and the partition that wrote it.\n", file->kind, file->name));
  if (!layout->keys) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscCalloc1(layout->n + 1, &keys));
  TransferKeys(file, layout, PETSC_FALSE, keys);
  PetscCall(DSSILayoutMatchKeys(layout, keys, &matches));
  PetscCall(PetscFree(keys));
  PetscCheck(matches, file->comm, PETSC_ERR_FILE_UNEXPECTED, "The %s %s belongs to another mesh: use the mesh and the discretisation that wrote it", file->kind, file->name);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Checks that the file is of its kind and fits the TS, and takes on its order of the unknowns */
PetscErrorCode DSSIFileReadHeader(DSSIFile file, DSSIFiles files)
{
  char    format[32];
  int64_t version, order, iscomplex;

  PetscFunctionBegin;
  DSSIFileGetString(file, "format", sizeof(format), format);
  PetscCheck(!strncmp(format, "dssi ", 5) && !strcmp(format + 5, file->kind), file->comm, PETSC_ERR_FILE_UNEXPECTED, "%s is an HDF5 file, but not a dssi %s: name one that is", file->name, file->kind);
  version = DSSIFileGetInt(file, "format_version");
  PetscCheck(version <= DSSI_FORMAT_VERSION, file->comm, PETSC_ERR_FILE_UNEXPECTED, "The %s %s has format version %lld, newer than this library's %d: upgrade TSDSSI", file->kind, file->name, (long long)version, DSSI_FORMAT_VERSION);
  if (version < 1) file->failed = PETSC_TRUE;
  if (version >= 4 || DSSIFileHas(file, "header_checksum")) DSSIFileCheckSeal(file);
  PetscCall(DSSIFileCheck(file, "is damaged, its header is incomplete or does not match its checksum: use another copy of it"));
  order     = DSSIFileGetInt(file, "system_order");
  iscomplex = DSSIFileGetInt(file, "complex");
  PetscCall(DSSIFileCheck(file, "is damaged, its header is incomplete: use another copy of it"));
  file->version = (PetscInt)version;
  /* The program may have been given its keys since */
  if (version == 1 || (files->keys[0] && !DSSIFileHasOrdering(file, "", "keyed"))) {
    PetscCall(DSSILayoutDestroy(&file->layout));
    PetscCall(DSSILayoutCreate(files->ts, file->version, NULL, &file->layout));
  }
  PetscCall(DSSIFileReadLayout(file, &file->layout));
  PetscCheck(order == files->step->order, file->comm, PETSC_ERR_FILE_UNEXPECTED, "The %s %s is of a system of order %lld, and this one has order %" PetscInt_FMT ": run the problem that wrote it", file->kind, file->name, (long long)order,
             files->step->order);
  PetscCheck(iscomplex == WIDTH - 1, file->comm, PETSC_ERR_FILE_UNEXPECTED, "The %s %s holds %s numbers: use a PETSc that has those", file->kind, file->name, iscomplex ? "complex" : "real");
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetEnum(DSSIFile file, const char name[], const char *const values[], PetscEnum *value)
{
  char      text[32];
  PetscBool found;

  PetscFunctionBegin;
  DSSIFileGetString(file, name, sizeof(text), text);
  PetscCall(PetscEnumFind(values, text, value, &found));
  if (!found) file->failed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The choice of scheme, and the nodes that it gave */
PetscErrorCode DSSIFileReadScheme(DSSIFile file, DSSISpec *spec, PetscReal gamma[])
{
  const int64_t s = DSSIFileGetInt(file, "s");

  PetscFunctionBegin;
  *spec = (DSSISpec){.s = (PetscInt)s};
  PetscCall(GetEnum(file, "member", TSDSSIMembers, (PetscEnum *)&spec->member));
  PetscCall(GetEnum(file, "nodes", TSDSSINodesTypes, (PetscEnum *)&spec->nodes));
  PetscCall(GetEnum(file, "chosen_by", sources, (PetscEnum *)&spec->source));
  DSSIFileGet(file, "rho", DSSI_H5_REAL, 0, &spec->rho);
  if (s >= 1 && s <= DSSI_MAX_STAGES) DSSIFileGet(file, "gamma", DSSI_H5_REAL, spec->s, gamma);
  else file->failed = PETSC_TRUE;
  PetscCall(DSSIFileCheck(file, "is damaged, it names no scheme: use another copy of it"));
  spec->ngamma = spec->source == DSSI_FROM_GAMMA ? spec->s : spec->source == DSSI_FROM_GAMMA1;
  PetscCall(PetscArraycpy(spec->gamma, gamma, PetscMin(spec->ngamma, DSSI_MAX_S)));
  /* After an explicit stage, the first sub-step lies at twice the diagonal */
  if (spec->nodes == TS_DSSI_NODES_STIFF && spec->source == DSSI_FROM_GAMMA1) spec->gamma[0] /= 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A power of two, so that /time begins a chunk only when the others do. Rows within a chunk change nothing in the file but its shapes. */
PetscInt DSSIFileChunkRows(DSSIFile file)
{
  PetscInt rows = 1;

  while (rows < DSSI_CHUNK_ROWS && rows * file->layout.N < CHUNK_LEAST) rows *= 2;
  return rows;
}

/* A dataset for one vector, or for a growing number of them */
void DSSIFileCreateVectors(DSSIFile file, const DSSILayout *layout, const char name[], PetscBool rows)
{
  const hsize_t N = (hsize_t)layout->N, pieces = N / CHUNK_MOST + 1;
  const hsize_t shape[] = {0, N, WIDTH}, chunk[] = {(hsize_t)DSSIFileChunkRows(file), (N + pieces - 1) / pieces, WIDTH};

  DSSIFileCreateDataset(file, name, DSSI_H5_REAL, WIDTH + (rows ? 1 : 0), rows ? shape : shape + 1, rows ? chunk : NULL);
}

static PetscErrorCode TransferValues(DSSIFile file, const DSSILayout *layout, const char name[], PetscInt row, PetscBool write, PetscScalar values[], uint64_t *checksum)
{
  const hsize_t start[4] = {(hsize_t)row, (hsize_t)layout->first}, count[4] = {1, (hsize_t)layout->n, WIDTH, 1};
  const int     skip = row == DSSI_NO_ROW;
  PetscScalar   none = 0;

  PetscFunctionBegin;
  DSSIFileTransfer(file, name, DSSI_H5_REAL, start + skip, count + skip, write, layout->n ? values : &none);
  if (!checksum) PetscFunctionReturn(PETSC_SUCCESS);
  /* Sums of this rank's share; the caller adds them up */
  for (PetscInt i = 0; i < WIDTH * layout->n; i++) *checksum += DSSIMix(DSSIBits((double)((PetscReal *)values)[i]) + DSSIMix((uint64_t)layout->first * WIDTH + (uint64_t)i + 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSIFileWriteVector(DSSIFile file, const DSSILayout *layout, const char name[], PetscInt row, Vec X, uint64_t *checksum)
{
  const PetscScalar *values;

  PetscFunctionBegin;
  PetscCall(VecGetArrayRead(X, &values));
  if (layout->sf) {
    PetscCall(PetscSFReduceBegin(layout->sf, MPIU_SCALAR, values, layout->buffer, MPI_REPLACE));
    PetscCall(PetscSFReduceEnd(layout->sf, MPIU_SCALAR, values, layout->buffer, MPI_REPLACE));
  }
  PetscCall(TransferValues(file, layout, name, row, PETSC_TRUE, layout->sf ? layout->buffer : (PetscScalar *)values, checksum));
  PetscCall(VecRestoreArrayRead(X, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* X is NULL if only the checksum is wanted */
PetscErrorCode DSSIFileReadVector(DSSIFile file, const DSSILayout *layout, const char name[], Vec X, uint64_t *checksum)
{
  PetscScalar *stored, *values;

  PetscFunctionBegin;
  PetscCall(PetscCalloc1(layout->n, &stored));
  PetscCall(TransferValues(file, layout, name, DSSI_NO_ROW, PETSC_FALSE, stored, checksum));
  if (X) {
    PetscCall(VecGetArray(X, &values));
    if (layout->sf) {
      PetscCall(PetscSFBcastBegin(layout->sf, MPIU_SCALAR, stored, values, MPI_REPLACE));
      PetscCall(PetscSFBcastEnd(layout->sf, MPIU_SCALAR, stored, values, MPI_REPLACE));
    } else PetscCall(PetscArraycpy(values, stored, layout->n));
    PetscCall(VecRestoreArray(X, &values));
  }
  PetscCall(PetscFree(stored));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#endif
