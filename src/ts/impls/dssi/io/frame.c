/* One frame of an animation, through PETSc's VTK viewer. */
#include <petscdmda.h>
#include <petscdmplex.h>
#include <petscds.h>
#include "ioimpl.h"

/* Boundary values are differenced over this share of the step */
#define NUDGE 1e-3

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

/* The unknowns that a DMPlex has eliminated get derivative k of their boundary values. VecView() would give them the values themselves. */
static PetscErrorCode InsertBoundary(DM dm, PetscInt k, PetscReal t, PetscReal dt, Vec local)
{
  const PetscReal weights[3][3] = {{0, 1, 0}, {-0.5, 0, 0.5}, {1, -2, 1}};
  Vec             values;
  PetscDS         ds;
  PetscInt        conditions = 0, systems;

  PetscFunctionBegin;
  PetscCall(DMGetNumDS(dm, &systems));
  if (systems) PetscCall(DMGetDS(dm, &ds));
  if (systems) PetscCall(PetscDSGetNumBoundary(ds, &conditions));
  if (!conditions) PetscFunctionReturn(PETSC_SUCCESS);
  if (!k) PetscFunctionReturn(DMPlexInsertBoundaryValues(dm, PETSC_TRUE, local, t, NULL, NULL, NULL));
  PetscCall(DMGetLocalVector(dm, &values));
  for (PetscInt i = 0; i < 3; i++) {
    PetscCall(VecZeroEntries(values));
    PetscCall(DMPlexInsertBoundaryValues(dm, PETSC_TRUE, values, t + (PetscReal)(i - 1) * dt, NULL, NULL, NULL));
    PetscCall(VecAXPY(local, weights[k][i] / PetscPowRealInt(dt, k), values));
  }
  PetscCall(DMRestoreLocalVector(dm, &values));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where a field has its unknowns, on any rank; field is negative for a section without fields */
static PetscErrorCode GetFieldType(DM dm, PetscInt field, PetscViewerVTKFieldType *type)
{
  PetscSection section;
  PetscInt     dim, first, end, dofs[2] = {0, 0};

  PetscFunctionBegin;
  PetscCall(DMGetLocalSection(dm, &section));
  PetscCall(DMGetCoordinateDim(dm, &dim));
  for (PetscInt k = 0; k < 2; k++) {
    PetscCall(k ? DMPlexGetHeightStratum(dm, 0, &first, &end) : DMPlexGetDepthStratum(dm, 0, &first, &end));
    if (first < end) PetscCall(field < 0 ? PetscSectionGetDof(section, first, &dofs[k]) : PetscSectionGetFieldDof(section, first, field, &dofs[k]));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, dofs, 2, MPIU_INT, MPI_MAX, PetscObjectComm((PetscObject)dm)));
  if (dofs[0]) *type = dofs[0] == dim ? PETSC_VTK_POINT_VECTOR_FIELD : PETSC_VTK_POINT_FIELD;
  else *type = !dofs[1] ? PETSC_VTK_INVALID : dofs[1] == dim ? PETSC_VTK_CELL_VECTOR_FIELD : PETSC_VTK_CELL_FIELD;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddToPlex(DSSIFiles files, DM dm, PetscInt k, PetscReal t, Vec X, PetscViewer viewer)
{
  PetscSection section;
  PetscInt     fields;
  Vec          local;
  char         name[8];

  PetscFunctionBegin;
  PetscCall(DMGetLocalSection(dm, &section));
  PetscCall(PetscSectionGetNumFields(section, &fields));
  PetscCall(DMCreateLocalVector(dm, &local));
  PetscCall(VecZeroEntries(local));
  PetscCall(DMGlobalToLocal(dm, X, INSERT_VALUES, local));
  PetscCall(InsertBoundary(dm, k, t, NUDGE * (files->step->last.h > 0 ? files->step->last.h : files->ts->time_step), local));
  /* The viewer appends the field's name */
  PetscCall(PetscSNPrintf(name, sizeof(name), "%s%s", DSSIDerivativeName(files, k), fields ? "." : ""));
  PetscCall(PetscObjectSetName((PetscObject)local, name));
  for (PetscInt f = fields ? 0 : -1; f < fields; f++) {
    PetscViewerVTKFieldType type = PETSC_VTK_INVALID;

    PetscCall(GetFieldType(dm, f, &type));
    if (type == PETSC_VTK_INVALID) continue;
    PetscCall(PetscObjectReference((PetscObject)local));
    PetscCall(PetscViewerVTKAddField(viewer, (PetscObject)dm, DMPlexVTKWriteAll, f < 0 ? PETSC_DEFAULT : f, type, PETSC_TRUE, (PetscObject)local));
  }
  PetscCall(VecDestroy(&local));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* X holds u and its derivatives, then NULL */
PetscErrorCode DSSIFrameWrite(DSSIFiles files, const char name[], PetscReal t, const Vec X[])
{
  struct _n_DSSIFile frame = {.comm = PetscObjectComm((PetscObject)files->ts), .name = name, .kind = "frame"};
  PetscViewer        viewer;
  PetscBool          isda;
  PetscInt           N;
  DM                 dm;

  PetscFunctionBegin;
  PetscCall(GetMesh(files, &dm, &isda));
  /* The viewer would fail on rank 0 alone */
  PetscCall(VecGetSize(X[0], &N));
  PetscCall(DSSIDiskCheckWritable(&frame, name, 6 * (int64_t)sizeof(PetscScalar) * N));
  PetscCall(PetscViewerVTKOpen(frame.comm, name, FILE_MODE_WRITE, &viewer));
  for (PetscInt k = 0; X[k]; k++) PetscCall(isda ? AddToDMDA(dm, DSSIDerivativeName(files, k), X[k], viewer) : AddToPlex(files, dm, k, t, X[k], viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscFunctionReturn(PETSC_SUCCESS);
}
