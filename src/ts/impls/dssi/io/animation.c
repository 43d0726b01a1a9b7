/* The index of an animation. A frame enters it once it is whole, by one write over its last lines, so the index is valid at any moment. */
#include "ioimpl.h"

#define HEAD  "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n  <Collection>\n"
#define ENTRY "    <DataSet timestep=\""
#define TAIL  "  </Collection>\n</VTKFile>\n"

#define NAME_LENGTH  (PETSC_MAX_PATH_LEN + 32)
#define ENTRY_LENGTH (NAME_LENGTH + 128)

static struct _n_DSSIFile Index(DSSIFiles files)
{
  return (struct _n_DSSIFile){.comm = PetscObjectComm((PetscObject)files->ts), .name = files->animation.name, .kind = "animation"};
}

/* The frames lie beside the index: run.pvd has run_000000.vts, and so on */
static PetscErrorCode NameFrame(DSSIFiles files, PetscInt frame, char name[NAME_LENGTH])
{
  const char *index = files->animation.name, *suffix;

  PetscFunctionBegin;
  PetscCall(DSSIFrameGetSuffix(files, &suffix));
  PetscCall(PetscSNPrintf(name, NAME_LENGTH, "%.*s_%06d.%s", (int)(strlen(index) - strlen(".pvd")), index, (int)frame, suffix));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode MakeRoom(DSSIIndex *index, PetscInt frames)
{
  return frames <= index->capacity ? PETSC_SUCCESS : PetscRealloc((size_t)(index->capacity = 2 * frames) * sizeof(DSSIFrame), &index->frames);
}

/* Where the index goes on after so many frames */
static int64_t End(const DSSIIndex *index, PetscInt frames)
{
  return frames ? index->frames[frames - 1].end : (int64_t)strlen(HEAD);
}

/* frames is -1 if the file is not one of ours. A crash of the machine may have torn its last lines. */
static PetscErrorCode ReadIndex(DSSIFiles files, PetscInt *frames)
{
  FILE *stream             = fopen(files->animation.name, "r");
  char  line[ENTRY_LENGTH] = "";

  PetscFunctionBegin;
  *frames = 0;
  if (!stream) PetscFunctionReturn(PETSC_SUCCESS);
  if (fread(line, 1, strlen(HEAD), stream) != strlen(HEAD) || strcmp(line, HEAD) != 0) *frames = -1;
  while (*frames >= 0 && fgets(line, sizeof(line), stream) && !strncmp(line, ENTRY, strlen(ENTRY)) && strstr(line, "\"/>\n")) {
    PetscCall(MakeRoom(&files->index, *frames + 1));
    files->index.frames[*frames] = (DSSIFrame){(PetscReal)strtod(line + strlen(ENTRY), NULL), End(&files->index, *frames) + (int64_t)strlen(line)};
    ++*frames;
  }
  /* Not so a line in the middle, behind which frames would be lost */
  while (*frames >= 0 && fgets(line, sizeof(line), stream))
    if (strstr(line, "<DataSet")) *frames = -1;
  (void)fclose(stream);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Open(DSSIFiles files)
{
  struct _n_DSSIFile index  = Index(files);
  PetscInt           frames = 0;
  PetscMPIInt        rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(index.comm, &rank));
  if (!rank && files->animation.continues) PetscCall(ReadIndex(files, &frames));
  PetscCallMPI(MPI_Bcast(&frames, 1, MPIU_INT, 0, index.comm));
  PetscCheck(frames >= 0, index.comm, PETSC_ERR_FILE_UNEXPECTED, "The animation %s is damaged: move it away to start a new one", index.name);
  PetscCall(MakeRoom(&files->index, frames + 1));
  PetscCallMPI(MPI_Bcast(files->index.frames, (PetscMPIInt)((size_t)frames * sizeof(DSSIFrame)), MPI_BYTE, 0, index.comm));
  files->animation.rows = frames;
  if (frames) PetscFunctionReturn(PETSC_SUCCESS);
  files->animation.due      = PETSC_MIN_REAL;
  files->index.synchronised = 0;
  PetscCall(DSSIDiskEndWith(&index, 0, HEAD TAIL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetTime(DSSIFiles files, PetscInt frame, PetscReal *t)
{
  *t = files->index.frames[frame].t;
  return PETSC_SUCCESS;
}

static PetscErrorCode SetFrames(DSSIFiles files, PetscInt frames)
{
  struct _n_DSSIFile index = Index(files);

  files->index.synchronised = PetscMin(files->index.synchronised, frames);
  return DSSIDiskEndWith(&index, End(&files->index, frames), TAIL);
}

static PetscErrorCode Append(DSSIFiles files, PetscReal t, const Vec X[])
{
  struct _n_DSSIFile index = Index(files);
  const PetscInt     frame = files->animation.rows;
  const int64_t      start = End(&files->index, frame);
  char               name[NAME_LENGTH], escaped[NAME_LENGTH], text[ENTRY_LENGTH];
  PetscBool          exact;

  PetscFunctionBegin;
  PetscCall(NameFrame(files, frame, name));
  exact = DSSIEscapeXML(strrchr(name, '/') ? strrchr(name, '/') + 1 : name, sizeof(escaped), escaped);
  PetscCheck(exact, index.comm, PETSC_ERR_ARG_WRONG, "The animation %s cannot name its frames in XML: give it a name in UTF-8, without control characters", index.name);
  PetscCall(DSSIFrameWrite(files, name, t, X));
  (void)snprintf(text, sizeof(text), ENTRY "%.17g\" file=\"%s\"/>\n" TAIL, (double)t, escaped);
  PetscCall(DSSIDiskEndWith(&index, start, text));
  PetscCall(MakeRoom(&files->index, frame + 1));
  files->index.frames[frame] = (DSSIFrame){t, start + (int64_t)(strlen(text) - strlen(TAIL))};
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSIAnimationWrite(DSSIFiles files)
{
  const DSSIStreamOps ops = {Open, GetTime, SetFrames, Append};

  return DSSIStreamAdvance(files, &files->animation, &ops);
}

/* Makes the frames so far, and then the index, reach the disk */
PetscErrorCode DSSIAnimationSynchronise(DSSIFiles files)
{
  struct _n_DSSIFile index = Index(files);
  char               name[NAME_LENGTH];

  PetscFunctionBegin;
  for (; files->index.synchronised < files->animation.rows; files->index.synchronised++) {
    PetscCall(NameFrame(files, files->index.synchronised, name));
    PetscCall(DSSIDiskSynchronise(&index, name, PETSC_FALSE));
  }
  PetscCall(DSSIDiskSynchronise(&index, index.name, PETSC_TRUE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSIAnimationClose(DSSIFiles files)
{
  files->index.capacity = 0;
  return PetscFree(files->index.frames);
}
