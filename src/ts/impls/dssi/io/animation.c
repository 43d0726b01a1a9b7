/* The index of an animation. It is replaced at one stroke, and only after its frames are whole, so that it is valid at any moment. */
#include "ioimpl.h"

#define HEAD  "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"0.1\">\n  <Collection>\n"
#define ENTRY "    <DataSet timestep=\""
#define TAIL  "  </Collection>\n</VTKFile>\n"

static struct _n_DSSIFile Index(DSSIFiles files)
{
  return (struct _n_DSSIFile){.comm = PetscObjectComm((PetscObject)files->ts), .name = files->animation.name, .kind = "animation"};
}

/* The frames lie beside the index: run.pvd has run_000000.vts, and so on */
static PetscErrorCode NameFrame(const char index[], const char suffix[], PetscInt frame, size_t size, char name[])
{
  return PetscSNPrintf(name, size, "%.*s_%06d.%s", (int)(strlen(index) - strlen(".pvd")), index, (int)frame, suffix);
}

static PetscErrorCode WriteIndex(DSSIFiles files, PetscInt frames)
{
  struct _n_DSSIFile index = Index(files);
  const char        *slash = strrchr(index.name, '/'), *base = slash ? slash + 1 : index.name, *suffix;
  char               name[PETSC_MAX_PATH_LEN + 32], *text, *end;
  PetscErrorCode     ierr;

  PetscFunctionBegin;
  PetscCall(DSSIFrameGetSuffix(files, &suffix));
  PetscCall(PetscMalloc1(sizeof(HEAD TAIL) + (size_t)frames * (strlen(base) + 100), &text));
  end = text + sprintf(text, HEAD);
  for (PetscInt i = 0; i < frames; i++) {
    PetscCall(NameFrame(base, suffix, i, sizeof(name), name));
    end += sprintf(end, ENTRY "%.17g\" file=\"%s\"/>\n", (double)files->frametimes[i], name);
  }
  (void)sprintf(end, TAIL);
  ierr = DSSIDiskReplaceByText(&index, text);
  PetscCall(PetscFree(text));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddTime(DSSIFiles files, PetscInt frame, PetscReal t)
{
  PetscFunctionBegin;
  PetscCall(PetscRealloc((size_t)(frame + 1) * sizeof(PetscReal), &files->frametimes));
  files->frametimes[frame] = t;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* frames is -1 if the file is not one of ours */
static PetscErrorCode ReadIndex(DSSIFiles files, PetscInt *frames)
{
  FILE     *stream = fopen(files->animation.name, "r");
  char      line[PETSC_MAX_PATH_LEN + 128];
  PetscBool whole = PETSC_FALSE;

  PetscFunctionBegin;
  *frames = 0;
  if (!stream) PetscFunctionReturn(PETSC_SUCCESS);
  while (fgets(line, sizeof(line), stream)) {
    if (!strncmp(line, ENTRY, strlen(ENTRY))) PetscCall(AddTime(files, (*frames)++, (PetscReal)strtod(line + strlen(ENTRY), NULL)));
    whole = (PetscBool)!strcmp(line, "</VTKFile>\n");
  }
  (void)fclose(stream);
  if (!whole) *frames = -1;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Open(DSSIFiles files)
{
  MPI_Comm    comm   = PetscObjectComm((PetscObject)files->ts);
  PetscInt    frames = 0;
  PetscMPIInt rank;

  PetscFunctionBegin;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  if (!rank && files->animation.continues) PetscCall(ReadIndex(files, &frames));
  PetscCallMPI(MPI_Bcast(&frames, 1, MPIU_INT, 0, comm));
  PetscCheck(frames >= 0, comm, PETSC_ERR_FILE_UNEXPECTED, "The animation %s is damaged: move it away to start a new one", files->animation.name);
  PetscCall(AddTime(files, frames, 0));
  PetscCallMPI(MPI_Bcast(files->frametimes, (PetscMPIInt)frames, MPIU_REAL, 0, comm));
  files->animation.rows = frames;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode GetTime(DSSIFiles files, PetscInt frame, PetscReal *t)
{
  *t = files->frametimes[frame];
  return PETSC_SUCCESS;
}

static PetscErrorCode Append(DSSIFiles files, PetscReal t, const Vec X[])
{
  const PetscInt frame = files->animation.rows;
  const char    *suffix;
  char           name[PETSC_MAX_PATH_LEN + 32];

  PetscFunctionBegin;
  PetscCall(DSSIFrameGetSuffix(files, &suffix));
  PetscCall(NameFrame(files->animation.name, suffix, frame, sizeof(name), name));
  PetscCall(DSSIFrameWrite(files, name, t, X));
  PetscCall(AddTime(files, frame, t));
  PetscCall(WriteIndex(files, frame + 1));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSIAnimationWrite(DSSIFiles files)
{
  const DSSIStreamOps ops = {Open, GetTime, WriteIndex, Append};

  return DSSIStreamAdvance(files, &files->animation, &ops);
}

PetscErrorCode DSSIAnimationClose(DSSIFiles files)
{
  return PetscFree(files->frametimes);
}
