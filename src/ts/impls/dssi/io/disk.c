/* What HDF5 does not tell or do: why a file cannot be used, whether it will fit, and replacing it at one stroke. Rank 0 asks, and all hear. */
#if !defined(_GNU_SOURCE)
  #define _GNU_SOURCE /* NOLINT: for fallocate() */
#endif
#include "ioimpl.h"
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <unistd.h>

#define NOT_HDF5  (-1)
#define TOO_SHORT (-2)

/* Each of these returns 0, an errno value or one of the above. */
typedef int Query(const char name[], const char other[], int64_t bytes);

static PetscErrorCode Ask(DSSIFile file, Query *query, const char other[], int64_t bytes, int *answer)
{
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(file->comm, &rank));
  *answer = rank ? 0 : query(file->name, other, bytes);
  PetscCallMPI(MPI_Bcast(answer, 1, MPI_INT, 0, file->comm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static int Readable(const char name[], const char other[], int64_t bytes)
{
  const int descriptor = open(name, O_RDONLY);
  char      signature[8];
  ssize_t   count;
  int       answer;

  if (descriptor < 0) return errno;
  count  = read(descriptor, signature, sizeof(signature));
  answer = count < 0 ? errno : memcmp(signature, "\211HDF\r\n\032\n", (size_t)count) ? NOT_HDF5 : 0;
  (void)close(descriptor);
  return !answer && count < (ssize_t)sizeof(signature) ? TOO_SHORT : answer;
}

/* Not posix_fallocate(): where the file system cannot, as on NFS 3 and older Lustre, that writes to every block. The free space must do there. */
static int SetAside(int descriptor, off_t start, off_t bytes)
{
  struct statvfs disk;

#if defined(__linux__)
  if (!fallocate(descriptor, 0, start, bytes)) return 0;
  if (errno != EOPNOTSUPP && errno != ENOSYS && errno != EINVAL) return errno;
#endif
  if (!fstatvfs(descriptor, &disk) && disk.f_blocks && (double)disk.f_bavail * (double)disk.f_frsize < (double)bytes) return ENOSPC;
  return ftruncate(descriptor, start + bytes) ? errno : 0;
}

/* Lengthens the file by that much */
static int Reserve(const char name[], const char other[], int64_t bytes)
{
  const int   descriptor = open(name, O_RDWR | O_CREAT, 0666);
  struct stat status;
  int         answer;

  if (descriptor < 0) return errno;
  answer = fstat(descriptor, &status) ? errno : SetAside(descriptor, status.st_size, (off_t)bytes);
  (void)close(descriptor);
  return answer;
}

/* Version 0 of HDF5's superblock keeps the end of the file in bytes 40 to 47, lowest first, without a checksum */
static int RaiseEnd(const char name[], const char other[], int64_t end)
{
  const int     descriptor = open(name, O_RDWR);
  unsigned char head[48];
  uint64_t      recorded = 0;
  int           answer   = 0;

  if (descriptor < 0) return errno;
  if (read(descriptor, head, sizeof(head)) == (ssize_t)sizeof(head) && head[8] == 0 && head[13] == 8) {
    for (int i = 0; i < 8; i++) {
      recorded |= (uint64_t)head[40 + i] << 8 * i;
      head[40 + i] = (unsigned char)((uint64_t)end >> 8 * i);
    }
    if ((uint64_t)end > recorded && pwrite(descriptor, head + 40, 8, 40) < 0) answer = errno;
  }
  (void)close(descriptor);
  return answer;
}

static int Writable(const char name[], const char scratch[], int64_t bytes)
{
  struct stat status;
  int         answer;

  if (!stat(name, &status) && S_ISDIR(status.st_mode)) return EISDIR;
  (void)unlink(scratch);
  answer = Reserve(scratch, NULL, bytes);
  (void)unlink(scratch);
  return answer;
}

static int Synchronise(const char path[])
{
  const int descriptor = open(path, O_RDONLY);
  int       answer;

  if (descriptor < 0) return errno;
  answer = fsync(descriptor) && errno != EINVAL ? errno : 0;
  (void)close(descriptor);
  return answer;
}

static int Replace(const char name[], const char scratch[], int64_t bytes)
{
  char      directory[PETSC_MAX_PATH_LEN];
  const int answer = Synchronise(scratch);

  if (answer) return answer;
  if (rename(scratch, name)) return errno;
  /* Either checkpoint is whole, so a directory that cannot be synchronised is no error */
  (void)snprintf(directory, sizeof(directory), "%s", name);
  (void)Synchronise(dirname(directory));
  return 0;
}

static int ReplaceByText(const char name[], const char text[], int64_t bytes)
{
  char  scratch[PETSC_MAX_PATH_LEN + 8];
  FILE *stream;
  int   answer;

  (void)snprintf(scratch, sizeof(scratch), "%s.tmp", name);
  stream = fopen(scratch, "w");
  if (!stream) return errno;
  answer = fputs(text, stream) < 0 ? errno : 0;
  if (fclose(stream) && !answer) answer = errno;
  return answer ? answer : rename(scratch, name) ? errno : 0;
}

PetscErrorCode DSSIDiskExists(DSSIFile file, PetscBool *exists)
{
  int answer;

  PetscFunctionBegin;
  PetscCall(Ask(file, Readable, NULL, 0, &answer));
  *exists = (PetscBool)(answer != ENOENT);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSIDiskCheckReadable(DSSIFile file)
{
  int answer;

  PetscFunctionBegin;
  PetscCall(Ask(file, Readable, NULL, 0, &answer));
  PetscCheck(answer != NOT_HDF5, file->comm, PETSC_ERR_FILE_UNEXPECTED, "%s is not an HDF5 file, so not a dssi %s: name one that is", file->name, file->kind);
  PetscCheck(answer != TOO_SHORT, file->comm, PETSC_ERR_FILE_UNEXPECTED, "The %s %s is empty or truncated: use another copy of it", file->kind, file->name);
  PetscCheck(!answer, file->comm, PETSC_ERR_FILE_OPEN, "The %s %s cannot be read (%s): check the path", file->kind, file->name, strerror(answer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckWrite(DSSIFile file, Query *query, const char other[], int64_t bytes)
{
  int answer;

  PetscFunctionBegin;
  PetscCall(Ask(file, query, other, bytes, &answer));
  PetscCheck(!answer, file->comm, PETSC_ERR_FILE_WRITE, "The %s %s cannot be written (%s): choose a writable path with enough space", file->kind, file->name, strerror(answer));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether a file of that size can be made at the scratch path, which this destroys */
PetscErrorCode DSSIDiskCheckWritable(DSSIFile file, const char scratch[], int64_t bytes)
{
  return CheckWrite(file, Writable, scratch, bytes);
}

/* Lengthens the open file by that much, so that a full disk shows before HDF5 has changed anything */
PetscErrorCode DSSIDiskReserve(DSSIFile file, int64_t bytes)
{
  return CheckWrite(file, Reserve, NULL, bytes);
}

/* A flush writes the addresses of new chunks before the new end of the file. A kill in between would leave them beyond the end, where HDF5 refuses to read. */
PetscErrorCode DSSIDiskRecordEnd(DSSIFile file, int64_t end)
{
  return CheckWrite(file, RaiseEnd, NULL, end);
}

/* The scratch file becomes the file */
PetscErrorCode DSSIDiskReplace(DSSIFile file, const char scratch[])
{
  return CheckWrite(file, Replace, scratch, 0);
}

/* The text becomes the file, at one stroke */
PetscErrorCode DSSIDiskReplaceByText(DSSIFile file, const char text[])
{
  return CheckWrite(file, ReplaceByText, text, 0);
}
