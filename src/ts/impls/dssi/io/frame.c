/* One frame of an animation, through PETSc's VTK viewer. */
#include <petscdmda.h>
#include <petscfv.h>
#include "ioimpl.h"

static PetscErrorCode GetMesh(DSSIFiles files, DM *dm, PetscBool *isda)
{
  MPI_Comm  comm = PetscObjectComm((PetscObject)files->ts);
  PetscBool isplex;

  PetscFunctionBegin;
  PetscCall(DSSIFindMesh(files->ts->dm, files->ts->vec_sol, dm));
  PetscCall(PetscObjectTypeCompare((PetscObject)*dm, DMDA, isda));
  PetscCall(PetscObjectTypeCompare((PetscObject)*dm, DMPLEX, &isplex));
  PetscCheck(*isda || isplex, comm, PETSC_ERR_SUP, "-ts_dssi_monitor_vtk needs a solution that lives on a DMDA or a DMPlex: give one to TSSetDM(), or use -ts_dssi_monitor_hdf5");
  PetscCheck(*isda || DSSI_VTU_IS_SOUND, comm, PETSC_ERR_SUP, "-ts_dssi_monitor_vtk: with 64-bit indices this PETSc writes unreadable frames of a DMPlex: use a newer one, or -ts_dssi_monitor_hdf5");
  PetscCheck(isplex || !PetscDefined(USE_COMPLEX), comm, PETSC_ERR_SUP, "-ts_dssi_monitor_vtk cannot write complex numbers on a DMDA: use -ts_dssi_monitor_hdf5");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSIFrameGetSuffix(DSSIFiles files, const char *suffix[])
{
  PetscBool isda;
  DM        dm;

  PetscFunctionBegin;
  PetscCall(GetMesh(files, &dm, &isda));
  *suffix = isda ? "vts" : "vtu";
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddToDMDA(DM dm, const char name[], Vec X, PetscViewer viewer)
{
  Vec named;

  PetscFunctionBegin;
  PetscCall(DMCreateGlobalVector(dm, &named));
  PetscCall(VecCopy(X, named));
  PetscCall(PetscObjectSetName((PetscObject)named, name));
  PetscCall(VecView(named, viewer));
  PetscCall(VecDestroy(&named));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode CheckCells(DM dm)
{
  MPI_Comm  comm = PetscObjectComm((PetscObject)dm);
  PetscInt  first, end;
  PetscBool filled;

  PetscFunctionBegin;
  PetscCall(DMPlexGetHeightStratum(dm, 0, &first, &end));
  filled = (PetscBool)(first < end || DSSI_VTU_TAKES_EMPTY_RANKS);
  PetscCall(DSSIAll(comm, &filled));
  PetscCheck(filled, comm, PETSC_ERR_SUP, "-ts_dssi_monitor_vtk: this PETSc cannot write a DMPlex with a rank that has no cells: distribute the mesh, use fewer ranks, or use -ts_dssi_monitor_hdf5");
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A name that the viewer reads from the user's own object: of a field of a DMDA, or of a component of a PetscFV */
typedef struct {
  DM       da;
  PetscFV  fv;
  PetscInt index;
  char    *original;
} Renamed;

typedef struct {
  PetscInt n;
  Renamed *items;
} Renamings;

static PetscErrorCode SetName(const Renamed *item, const char name[])
{
  return item->da ? DMDASetFieldName(item->da, item->index, name) : PetscFVSetComponentName(item->fv, item->index, name);
}

/* Gives the n names of the object ones that XML allows, and adds those that changed to the list */
static PetscErrorCode RenameAll(Renamed item, PetscInt n, Renamings *list)
{
  DSSIArrayName *names;

  PetscFunctionBegin;
  PetscCall(PetscMalloc1(n, &names));
  for (item.index = 0; item.index < n; item.index++) {
    const char *name, *tidy = names[item.index];

    PetscCall(item.da ? DMDAGetFieldName(item.da, item.index, &name) : PetscFVGetComponentName(item.fv, item.index, &name));
    DSSINameArray(name, item.index, names);
    /* The viewer also takes the number for a missing name */
    if (name ? !strcmp(name, tidy) : !strchr(tidy, '_')) continue;
    PetscCall(PetscStrallocpy(name, &item.original));
    PetscCall(PetscRealloc((size_t)(list->n + 1) * sizeof(item), &list->items));
    list->items[list->n++] = item;
    PetscCall(SetName(&item, tidy));
  }
  PetscCall(PetscFree(names));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Rename(DM dm, PetscBool isda, Renamings *list)
{
  PetscInt n;

  PetscFunctionBegin;
  PetscCall(isda ? DMDAGetDof(dm, &n) : DMGetNumFields(dm, &n));
  if (isda) PetscFunctionReturn(RenameAll((Renamed){.da = dm}, n, list));
  for (PetscInt f = 0; f < n; f++) {
    PetscObject object;
    PetscInt    components;

    PetscCall(DMGetField(dm, f, NULL, &object));
    if (!object || object->classid != PETSCFV_CLASSID) continue;
    PetscCall(PetscFVGetNumComponents((PetscFV)object, &components));
    PetscCall(RenameAll((Renamed){.fv = (PetscFV)object}, components, list));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode RestoreNames(Renamings *list)
{
  PetscFunctionBegin;
  for (PetscInt i = list->n - 1; i >= 0; i--) {
    PetscCall(SetName(&list->items[i], list->items[i].original));
    PetscCall(PetscFree(list->items[i].original));
  }
  PetscCall(PetscFree(list->items));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* X holds u and its derivatives, then NULL */
PetscErrorCode DSSIFrameWrite(DSSIFiles files, const char name[], PetscReal t, const Vec X[])
{
  struct _n_DSSIFile frame = {.comm = PetscObjectComm((PetscObject)files->ts), .name = name, .kind = "frame"};
  PetscViewer        viewer;
  Renamings          renamed = {0};
  PetscBool          isda;
  PetscInt           N;
  DM                 dm;
  PetscErrorCode     ierr;

  PetscFunctionBegin;
  PetscCall(GetMesh(files, &dm, &isda));
  if (!isda) PetscCall(CheckCells(dm));
  /* The viewer would fail on rank 0 alone */
  PetscCall(VecGetSize(X[0], &N));
  PetscCall(DSSIDiskCheckWritable(&frame, name, 6 * (int64_t)sizeof(PetscScalar) * N));
  PetscCall(PetscViewerVTKOpen(frame.comm, name, FILE_MODE_WRITE, &viewer));
  for (PetscInt k = 0; X[k]; k++) PetscCall(isda ? AddToDMDA(dm, DSSIDerivativeName(files, k), X[k], viewer) : DSSIFrameAddPlex(files, dm, k, t, X[k], viewer));
  PetscCall(Rename(dm, isda, &renamed));
  /* The viewer writes as it is destroyed */
  ierr = PetscViewerDestroy(&viewer);
  PetscCall(RestoreNames(&renamed));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
