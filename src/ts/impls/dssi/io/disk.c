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

#define MAX_LINKS 40 /* as Linux allows */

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

/* The path behind symbolic links, the last of which may dangle. Where the folder exists, it is absolute and has no . or .. left. */
static void Resolve(const char name[], char path[PETSC_MAX_PATH_LEN])
{
  char    target[PETSC_MAX_PATH_LEN], *slash, *folder;
  ssize_t length;

  (void)snprintf(path, PETSC_MAX_PATH_LEN, "%s", name);
  for (int i = 0; i < MAX_LINKS && (length = readlink(path, target, sizeof(target) - 1)) > 0; i++) {
    const size_t kept = target[0] != '/' && (slash = strrchr(path, '/')) ? (size_t)(slash + 1 - path) : 0;

    (void)snprintf(path + kept, PETSC_MAX_PATH_LEN - kept, "%.*s", (int)length, target);
  }
  (void)snprintf(target, sizeof(target), "%s", path);
  slash = strrchr(target, '/');
  if (slash) *slash = 0;
  folder = realpath(slash ? target : ".", NULL);
  if (folder && snprintf(path, PETSC_MAX_PATH_LEN, "%s/%s", folder, slash ? slash + 1 : target) >= PETSC_MAX_PATH_LEN) (void)snprintf(path, PETSC_MAX_PATH_LEN, "%s", name);
  free(folder);
}

static int Differ(const char name[], const char other[], int64_t bytes)
{
  char        paths[2][PETSC_MAX_PATH_LEN];
  struct stat status[2];

  if (!stat(name, &status[0]) && !stat(other, &status[1])) return status[0].st_dev != status[1].st_dev || status[0].st_ino != status[1].st_ino;
  Resolve(name, paths[0]);
  Resolve(other, paths[1]);
  return strcmp(paths[0], paths[1]) != 0;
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
  struct stat   status;

  if (descriptor < 0) return errno;
  if (!fstat(descriptor, &status)) end = PetscMin(end, (int64_t)status.st_size);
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

/* A file that is gone needs none. With folder, its entry there is synchronised too, where the file system can. */
static int Synchronise(const char name[], const char path[], int64_t folder)
{
  const int descriptor = open(path, O_RDONLY);
  char      copy[PETSC_MAX_PATH_LEN + 32];
  int       answer;

  if (descriptor < 0) return errno == ENOENT ? 0 : errno;
  answer = fsync(descriptor) && errno != EINVAL ? errno : 0;
  (void)close(descriptor);
  (void)snprintf(copy, sizeof(copy), "%s", path);
  if (folder) (void)Synchronise(name, dirname(copy), 0);
  return answer;
}

/* The successor is named as the path, with .tmp */
static int Replace(const char name[], const char scratch[], int64_t bytes)
{
  const int answer = Synchronise(name, scratch, 0);
  char      path[PETSC_MAX_PATH_LEN];

  (void)snprintf(path, sizeof(path), "%.*s", (int)(strlen(scratch) - strlen(".tmp")), scratch);
  if (answer) return answer;
  return rename(scratch, path) ? errno : Synchronise(name, path, 1);
}

/* Space is set aside first, so that a full disk leaves the old end. */
static int EndWith(const char name[], const char text[], int64_t start)
{
  const int     descriptor = open(name, O_WRONLY | O_CREAT, 0666);
  const ssize_t length     = (ssize_t)strlen(text);
  int           answer     = 0;

  if (descriptor < 0) return errno;
#if defined(__linux__)
  if (fallocate(descriptor, FALLOC_FL_KEEP_SIZE, (off_t)start, length) && (errno == ENOSPC || errno == EDQUOT)) answer = errno;
#endif
  errno = ENOSPC;
  if (!answer && (pwrite(descriptor, text, (size_t)length, (off_t)start) != length || ftruncate(descriptor, (off_t)(start + length)))) answer = errno;
  return close(descriptor) && !answer ? errno : answer;
}

/* A file is replaced by renaming another, which would replace a link itself, and works only within one file system. */
PetscErrorCode DSSIDiskFollowLinks(DSSIFile file)
{
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(file->comm, &rank));
  if (!rank) Resolve(file->name, file->path);
  PetscCallMPI(MPI_Bcast(file->path, sizeof(file->path), MPI_CHAR, 0, file->comm));
  (void)snprintf(file->scratch, sizeof(file->scratch), "%s.tmp", file->path);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Whether two names lead to one file, which need not exist yet */
PetscErrorCode DSSIDiskIsSame(MPI_Comm comm, const char name[], const char other[], PetscBool *same)
{
  struct _n_DSSIFile file = {.comm = comm, .name = name};
  int                differ;

  PetscFunctionBegin;
  PetscCall(Ask(&file, Differ, other, 0, &differ));
  *same = (PetscBool)!differ;
  PetscFunctionReturn(PETSC_SUCCESS);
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
PetscErrorCode DSSIDiskReplace(DSSIFile file)
{
  return CheckWrite(file, Replace, file->scratch, 0);
}

/* The text becomes all that follows the first bytes of the file, in one write */
PetscErrorCode DSSIDiskEndWith(DSSIFile file, int64_t bytes, const char text[])
{
  return CheckWrite(file, EndWith, text, bytes);
}

/* Waits until what is at the path, which belongs to the file, has reached the disk; with folder, the names beside it too */
PetscErrorCode DSSIDiskSynchronise(DSSIFile file, const char path[], PetscBool folder)
{
  return CheckWrite(file, Synchronise, path, folder);
}
