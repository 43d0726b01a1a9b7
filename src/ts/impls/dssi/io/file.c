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
  hid_t         space, attribute;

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
  return (PetscInt)shape[0];
}

/* Where the dataset's last chunk ends in the file; 0 if HDF5 is too old to tell */
int64_t DSSIFileGetEnd(DSSIFile file, const char name[])
{
  haddr_t address = 0;
  hsize_t size    = 0;
  #if H5_VERSION_GE(1, 10, 5)
  hsize_t  count = 0, offset[3];
  unsigned filters;
  hid_t    dataset, space;

  Try(file, dataset = H5Dopen2(file->id, name, H5P_DEFAULT));
  Try(file, space = H5Dget_space(dataset));
  Try(file, H5Dget_num_chunks(dataset, space, &count));
  if (count) Try(file, H5Dget_chunk_info(dataset, space, count - 1, offset, &filters, &address, &size));
  Try(file, H5Sclose(space));
  Try(file, H5Dclose(dataset));
  #endif
  return (int64_t)(address + size);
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
