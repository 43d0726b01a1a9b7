/*
  The fields of a DMPlex in a frame.

  PETSc's viewer takes the unknowns of the first vertex or cell as the pattern for all, and prints names as they are. So it is given a copy of each
  field, with a value for every vertex or cell and with names that XML allows.
*/
#include <petscds.h>
#include "ioimpl.h"

/* Boundary values are differenced over this share of the step */
#define NUDGE 1e-3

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

/* A field, and the points at which it is shown. index is negative for a section without fields. */
typedef struct {
  PetscSection section;
  PetscInt     index, first, end, width;
  PetscBool    atcells;
} Field;

static PetscErrorCode Locate(const Field *field, PetscInt point, PetscInt *dof, PetscInt *offset)
{
  PetscInt first, end;

  PetscFunctionBegin;
  *dof = *offset = 0;
  PetscCall(PetscSectionGetChart(field->section, &first, &end));
  if (point < first || point >= end) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(field->index < 0 ? PetscSectionGetDof(field->section, point, dof) : PetscSectionGetFieldDof(field->section, point, field->index, dof));
  PetscCall(field->index < 0 ? PetscSectionGetOffset(field->section, point, offset) : PetscSectionGetFieldOffset(field->section, point, field->index, offset));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The vertices, if any on any rank has unknowns of the field; else the cells. The width stays 0 if those have none either. */
static PetscErrorCode FindPoints(DM dm, Field *field)
{
  PetscInt height, dof, offset;

  PetscFunctionBegin;
  PetscCall(DMPlexGetVTKCellHeight(dm, &height));
  for (PetscInt k = 0; k < 2 && !field->width; k++) {
    field->atcells = (PetscBool)k;
    PetscCall(k ? DMPlexGetHeightStratum(dm, height, &field->first, &field->end) : DMPlexGetDepthStratum(dm, 0, &field->first, &field->end));
    for (PetscInt p = field->first; p < field->end; p++) {
      PetscCall(Locate(field, p, &dof, &offset));
      field->width = PetscMax(field->width, dof);
    }
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &field->width, 1, MPIU_INT, MPI_MAX, PetscObjectComm((PetscObject)dm)));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The copy keeps the field's number, by which the viewer looks for a PetscFV. */
static PetscErrorCode CreateSection(const Field *field, const char name[], PetscSection *section)
{
  const PetscInt f          = PetscMax(field->index, 0);
  PetscInt       components = 0;
  DSSIArrayName *names;

  PetscFunctionBegin;
  PetscCall(PetscSectionCreate(PETSC_COMM_SELF, section));
  PetscCall(PetscSectionSetNumFields(*section, f + 1));
  PetscCall(PetscSectionSetFieldName(*section, f, name));
  PetscCall(PetscSectionSetFieldComponents(*section, f, field->width));
  if (field->index >= 0) PetscCall(PetscSectionGetFieldComponents(field->section, f, &components));
  PetscCall(PetscMalloc1(field->width, &names));
  for (PetscInt j = 0; j < field->width; j++) {
    const char *component = NULL;

    if (j < components) PetscCall(PetscSectionGetComponentName(field->section, f, j, &component));
    DSSINameArray(component, j, names);
    PetscCall(PetscSectionSetComponentName(*section, f, j, names[j]));
  }
  PetscCall(PetscFree(names));
  PetscCall(PetscSectionSetChart(*section, field->first, field->end));
  for (PetscInt p = field->first; p < field->end; p++) {
    PetscCall(PetscSectionSetDof(*section, p, field->width));
    PetscCall(PetscSectionSetFieldDof(*section, p, f, field->width));
  }
  PetscCall(PetscSectionSetUp(*section));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Where the field has no unknown the copy holds NaN, which ParaView shows as missing. */
static PetscErrorCode CopyField(const Field *field, Vec local, Vec *copy)
{
  const PetscScalar *from;
  PetscScalar       *to;

  PetscFunctionBegin;
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, (field->end - field->first) * field->width, copy));
  PetscCall(VecGetArrayRead(local, &from));
  PetscCall(VecGetArrayWrite(*copy, &to));
  for (PetscInt p = field->first, i = 0; p < field->end; p++) {
    PetscInt dof, offset;

    PetscCall(Locate(field, p, &dof, &offset));
    for (PetscInt j = 0; j < field->width; j++) to[i++] = j < dof ? from[offset + j] : (PetscReal)NAN;
  }
  PetscCall(VecRestoreArrayWrite(*copy, &to));
  PetscCall(VecRestoreArrayRead(local, &from));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The viewer appends the field's name to the prefix, and takes over the copy. */
static PetscErrorCode AddField(DM dm, const Field *field, const char prefix[], const char name[], Vec local, PetscViewer viewer)
{
  const PetscViewerVTKFieldType types[2][2] = {{PETSC_VTK_POINT_FIELD, PETSC_VTK_POINT_VECTOR_FIELD}, {PETSC_VTK_CELL_FIELD, PETSC_VTK_CELL_VECTOR_FIELD}};
  PetscSection                  section;
  PetscInt                      dim;
  Vec                           copy;

  PetscFunctionBegin;
  PetscCall(DMGetCoordinateDim(dm, &dim));
  PetscCall(CreateSection(field, name, &section));
  PetscCall(CopyField(field, local, &copy));
  PetscCall(PetscObjectSetName((PetscObject)copy, prefix));
  PetscCall(PetscObjectCompose((PetscObject)copy, "section", (PetscObject)section));
  PetscCall(PetscSectionDestroy(&section));
  PetscCall(PetscViewerVTKAddField(viewer, (PetscObject)dm, DMPlexVTKWriteAll, PetscMax(field->index, 0), types[field->atcells][field->width == dim], PETSC_TRUE, (PetscObject)copy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* X is derivative k of u */
PetscErrorCode DSSIFrameAddPlex(DSSIFiles files, DM dm, PetscInt k, PetscReal t, Vec X, PetscViewer viewer)
{
  PetscSection   section;
  PetscInt       fields;
  DSSIArrayName *names;
  Vec            local;
  char           prefix[8];

  PetscFunctionBegin;
  PetscCall(DMGetLocalSection(dm, &section));
  PetscCall(PetscSectionGetNumFields(section, &fields));
  PetscCall(DMGetLocalVector(dm, &local));
  PetscCall(VecZeroEntries(local));
  PetscCall(DMGlobalToLocal(dm, X, INSERT_VALUES, local));
  PetscCall(InsertBoundary(dm, k, t, NUDGE * (files->step->last.h > 0 ? files->step->last.h : files->ts->time_step), local));
  PetscCall(PetscSNPrintf(prefix, sizeof(prefix), "%s%s", DSSIDerivativeName(files, k), fields ? "." : ""));
  PetscCall(PetscMalloc1(fields + 1, &names));
  for (PetscInt f = 0; f < PetscMax(fields, 1); f++) {
    Field       field = {.section = section, .index = fields ? f : -1};
    const char *name  = "";

    if (fields) PetscCall(PetscSectionGetFieldName(section, f, &name));
    DSSINameArray(name, f, names);
    PetscCall(FindPoints(dm, &field));
    if (field.width) PetscCall(AddField(dm, &field, prefix, names[f], local, viewer));
  }
  PetscCall(PetscFree(names));
  PetscCall(DMRestoreLocalVector(dm, &local));
  PetscFunctionReturn(PETSC_SUCCESS);
}
