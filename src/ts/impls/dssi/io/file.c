/* The HDF5 calls. PetscViewerHDF5 would stop at a failure on the failing rank alone, and picks the shape of a dataset by the DM. */
#include "ioimpl.h"

#if defined(PETSC_HAVE_HDF5)
  /* Runs an HDF5 call without HDF5's own error report, and notes a failure */
  #define Try(file, call) \
    do { \
      H5E_BEGIN_TRY \
      { \
        if ((call) < 0) (file)->failed = PETSC_TRUE; \
      } \
      H5E_END_TRY; \
    } while (0)

PetscErrorCode DSSIFileCheck(DSSIFile file, const char problem[])
{
  PetscBool ok = (PetscBool)!file->failed;

  PetscFunctionBegin;
  PetscCall(DSSIAll(file->comm, &ok));
  file->failed = PETSC_FALSE;
  PetscCheck(ok, file->comm, PETSC_ERR_FILE_UNEXPECTED, "The %s %s %s", file->kind, file->name, problem);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSIFileOpen(DSSIFile file, const char path[], DSSIFileMode mode)
{
  PetscMPIInt size;
  hid_t       access;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_size(file->comm, &size));
  file->attributes[0] = 0;
  Try(file, access = H5Pcreate(H5P_FILE_ACCESS));
  Try(file, file->transfer = H5Pcreate(H5P_DATASET_XFER));
  #if defined(H5_HAVE_PARALLEL)
  if (size > 1) {
    Try(file, H5Pset_fapl_mpio(access, file->comm, MPI_INFO_NULL));
    Try(file, H5Pset_dxpl_mpio(file->transfer, H5FD_MPIO_COLLECTIVE));
    #if H5_VERSION_GE(1, 10, 0)
    /* One rank reads for all, and writes are gathered, so that the file system sees few small requests */
    Try(file, H5Pset_all_coll_metadata_ops(access, 1));
    Try(file, H5Pset_coll_metadata_write(access, 1));
    #endif
  }
  #else
  PetscCheck(size == 1, file->comm, PETSC_ERR_SUP_SYS, "The %s %s needs a parallel HDF5: configure PETSc with one, or run on one rank", file->kind, file->name);
  #endif
  #if H5_VERSION_GE(1, 12, 1) || (H5_VERS_MINOR == 10 && H5_VERS_RELEASE >= 7)
  /* Lustre and NFS are often mounted without locks, and a reader must not stop the run */
  Try(file, H5Pset_file_locking(access, 0, 1));
  #endif
  /* Without a chunk cache, a row is written by itself */
  Try(file, H5Pset_cache(access, 0, 1, 0, 1));
  /* Without spare blocks, a flush does not shorten the file to less than DSSIFileGetSize() has said */
  Try(file, H5Pset_meta_block_size(access, 0));
  Try(file, H5Pset_small_data_block_size(access, 0));
  /* The oldest format has no "open for writing" mark, which a killed run would leave behind */
  Try(file, H5Pset_libver_bounds(access, H5F_LIBVER_EARLIEST, H5F_LIBVER_LATEST));
  Try(file, file->id = mode == DSSI_FILE_CREATE ? H5Fcreate(path, H5F_ACC_TRUNC, H5P_DEFAULT, access) : H5Fopen(path, mode == DSSI_FILE_READ ? H5F_ACC_RDONLY : H5F_ACC_RDWR, access));
  Try(file, H5Pclose(access));
  PetscCall(DSSIFileCheck(file, mode == DSSI_FILE_CREATE ? "cannot be created: choose a path that every rank can write to" : "is truncated or damaged: use another copy of it"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSIFileFlush(DSSIFile file)
{
  PetscFunctionBegin;
  /* Nothing may point to data that did not arrive */
  PetscCall(DSSIFileCheck(file, "cannot be written: check the space and the quota on its disk"));
  Try(file, H5Fflush(file->id, H5F_SCOPE_LOCAL));
  PetscCall(DSSIFileCheck(file, "cannot be written: check the space and the quota on its disk"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSIFileClose(DSSIFile file)
{
  PetscFunctionBegin;
  if (file->transfer > 0) Try(file, H5Pclose(file->transfer));
  if (file->id > 0) Try(file, H5Fclose(file->id));
  file->id = file->transfer = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* An attribute of the root group, of n values; a scalar if n is 0 */
void DSSIFilePut(DSSIFile file, const char name[], hid_t type, PetscInt n, const void *values)
{
  const hsize_t size = (hsize_t)n;
  const size_t  used = strlen(file->attributes);
  hid_t         space, attribute;

  (void)snprintf(file->attributes + used, sizeof(file->attributes) - used, "%s ", name);
  Try(file, space = n ? H5Screate_simple(1, &size, NULL) : H5Screate(H5S_SCALAR));
  Try(file, attribute = H5Acreate2(file->id, name, type, space, H5P_DEFAULT, H5P_DEFAULT));
  Try(file, H5Awrite(attribute, type, values));
  Try(file, H5Aclose(attribute));
  Try(file, H5Sclose(space));
}

void DSSIFileGet(DSSIFile file, const char name[], hid_t type, PetscInt n, void *values)
{
  hid_t space, attribute;

  Try(file, attribute = H5Aopen(file->id, name, H5P_DEFAULT));
  Try(file, space = H5Aget_space(attribute));
  Try(file, H5Sget_simple_extent_npoints(space) == PetscMax(n, 1) ? H5Aread(attribute, type, values) : -1);
  Try(file, H5Sclose(space));
  Try(file, H5Aclose(attribute));
}

void DSSIFilePutInt(DSSIFile file, const char name[], int64_t value)
{
  DSSIFilePut(file, name, H5T_NATIVE_INT64, 0, &value);
}

int64_t DSSIFileGetInt(DSSIFile file, const char name[])
{
  int64_t value = 0;

  DSSIFileGet(file, name, H5T_NATIVE_INT64, 0, &value);
  return value;
}

static hid_t StringType(DSSIFile file, size_t size)
{
  hid_t type;

  Try(file, type = H5Tcopy(H5T_C_S1));
  Try(file, H5Tset_size(type, size));
  return type;
}

void DSSIFilePutString(DSSIFile file, const char name[], const char value[])
{
  const hid_t type = StringType(file, strlen(value) + 1);

  DSSIFilePut(file, name, type, 0, value);
  Try(file, H5Tclose(type));
}

void DSSIFileGetString(DSSIFile file, const char name[], size_t size, char value[])
{
  const hid_t type = StringType(file, size);

  value[0] = 0;
  DSSIFileGet(file, name, type, 0, value);
  Try(file, H5Tclose(type));
}

/* Whether it has the attribute */
PetscBool DSSIFileHas(DSSIFile file, const char name[])
{
  htri_t exists;

  Try(file, exists = H5Aexists(file->id, name));
  return (PetscBool)(exists > 0);
}

/* Goes on with a digest, over the values of an attribute as a reader gets them */
static uint64_t Digest(DSSIFile file, const char name[], uint64_t digest)
{
  double   values[DSSI_MAX_STAGES] = {0};
  char     text[32]                = "";
  hssize_t n;
  hid_t    attribute, type, space;
  int      kind;

  Try(file, attribute = H5Aopen(file->id, name, H5P_DEFAULT));
  Try(file, type = H5Aget_type(attribute));
  Try(file, space = H5Aget_space(attribute));
  Try(file, kind = H5Tget_class(type));
  Try(file, n = H5Sget_simple_extent_npoints(space));
  Try(file, H5Sclose(space));
  Try(file, H5Tclose(type));
  Try(file, H5Aclose(attribute));
  if (kind == H5T_STRING) DSSIFileGetString(file, name, sizeof(text), text);
  else DSSIFileGet(file, name, H5T_NATIVE_DOUBLE, (PetscInt)PetscMin(n, DSSI_MAX_STAGES), values);
  for (const char *c = text; *c; c++) digest = DSSIMix(digest + (unsigned char)*c);
  for (hssize_t i = 0; i < PetscMin(n, DSSI_MAX_STAGES) && kind != H5T_STRING; i++) digest = DSSIMix(digest + DSSIBits(values[i]) + 1);
  return digest;
}

/* Of the attributes in a list of names, each of which ends in a blank */
static uint64_t DigestAll(DSSIFile file, const char names[])
{
  uint64_t digest = 0;
  char     name[64];

  for (const char *end; (end = strchr(names, ' ')); names = end + 1) {
    (void)snprintf(name, sizeof(name), "%.*s", (int)(end - names), names);
    digest = Digest(file, name, digest);
  }
  return digest;
}

/* Adds a checksum of the attributes that have been written. It lists them, so that users may add their own. */
void DSSIFileSeal(DSSIFile file)
{
  const uint64_t digest = DigestAll(file, file->attributes);
  char           names[sizeof(file->attributes)];

  memcpy(names, file->attributes, sizeof(names));
  DSSIFilePutString(file, "header_names", names);
  DSSIFilePut(file, "header_checksum", H5T_NATIVE_UINT64, 0, &digest);
}

void DSSIFileCheckSeal(DSSIFile file)
{
  char     names[sizeof(file->attributes)];
  uint64_t expected = 0;

  DSSIFileGetString(file, "header_names", sizeof(names), names);
  DSSIFileGet(file, "header_checksum", H5T_NATIVE_UINT64, 0, &expected);
  if (DigestAll(file, names) != expected) file->failed = PETSC_TRUE;
}

/* With a chunk shape, its first axis can grow */
void DSSIFileCreateDataset(DSSIFile file, const char name[], hid_t type, int rank, const hsize_t shape[], const hsize_t chunk[])
{
  hsize_t limit[3] = {H5S_UNLIMITED};
  hid_t   space, properties, dataset;

  for (int i = 1; i < rank; i++) limit[i] = shape[i];
  Try(file, space = H5Screate_simple(rank, shape, chunk ? limit : NULL));
  Try(file, properties = H5Pcreate(H5P_DATASET_CREATE));
  if (chunk) Try(file, H5Pset_chunk(properties, rank, chunk));
  /* Or a file begun on one rank could not be continued on several */
  Try(file, H5Pset_alloc_time(properties, H5D_ALLOC_TIME_EARLY));
  Try(file, H5Pset_fill_time(properties, H5D_FILL_TIME_NEVER));
  Try(file, dataset = H5Dcreate2(file->id, name, type, space, H5P_DEFAULT, properties, H5P_DEFAULT));
  Try(file, H5Dclose(dataset));
  Try(file, H5Pclose(properties));
  Try(file, H5Sclose(space));
}

/* Writes or reads this rank's block of a dataset. start and count have three entries, with count 1 beyond the dataset's axes. */
void DSSIFileTransfer(DSSIFile file, const char name[], hid_t type, const hsize_t start[], const hsize_t count[], PetscBool write, void *values)
{
  const hsize_t size = count[0] * count[1] * count[2];
  hid_t         dataset, space, memory;

  Try(file, dataset = H5Dopen2(file->id, name, H5P_DEFAULT));
  Try(file, space = H5Dget_space(dataset));
  Try(file, memory = H5Screate_simple(1, &size, NULL));
  Try(file, H5Sget_simple_extent_ndims(space) > 3 ? -1 : H5Sselect_hyperslab(space, H5S_SELECT_SET, start, NULL, count, NULL));
  /* A rank whose block is missing must still join the others */
  Try(file, H5Sselect_valid(space) > 0 || !size ? 0 : -1);
  if (file->failed || !size) {
    Try(file, H5Sselect_none(space));
    Try(file, H5Sselect_none(memory));
  }
  Try(file, write ? H5Dwrite(dataset, type, memory, space, file->transfer, values) : H5Dread(dataset, type, memory, space, file->transfer, values));
  Try(file, H5Sclose(memory));
  Try(file, H5Sclose(space));
  Try(file, H5Dclose(dataset));
}

/* Returns the length of the first axis, or -1 if there is no such dataset; sets it first unless rows is negative */
static PetscInt Rows(DSSIFile file, const char name[], PetscInt rows)
{
  hsize_t shape[H5S_MAX_RANK] = {0};
  hid_t   dataset, space;
  htri_t  exists;

  Try(file, exists = H5Lexists(file->id, name, H5P_DEFAULT));
  if (exists <= 0) return -1;
  Try(file, dataset = H5Dopen2(file->id, name, H5P_DEFAULT));
  Try(file, space = H5Dget_space(dataset));
  Try(file, H5Sget_simple_extent_dims(space, shape, NULL));
  Try(file, H5Sclose(space));
  if (rows >= 0) {
    shape[0] = (hsize_t)rows;
    Try(file, H5Dset_extent(dataset, shape));
  }
  Try(file, H5Dclose(dataset));
  return (PetscInt)PetscMin(shape[0], (hsize_t)PETSC_MAX_INT);
}

/* In bytes, with all that HDF5 has allocated; 0 if it cannot tell */
int64_t DSSIFileGetSize(DSSIFile file)
{
  hsize_t size = 0;

  Try(file, H5Fget_filesize(file->id, &size) < 0 ? (int)(size = 0) : 0);
  return (int64_t)size;
}

/* Whether the file is large enough for so many vectors of the state, in single precision. Its header may claim any number. */
PetscBool DSSIFileCanHold(DSSIFile file, PetscReal vectors)
{
  return (PetscBool)((double)vectors * (double)PetscMax(file->layout.N, 1) * sizeof(float) <= (double)DSSIFileGetSize(file));
}

PetscInt DSSIFileGetRows(DSSIFile file, const char name[])
{
  return Rows(file, name, -1);
}

void DSSIFileSetRows(DSSIFile file, const char name[], PetscInt rows)
{
  (void)Rows(file, name, rows);
}
#endif
