#include "xdmf.h"

#if PetscDefined(HAVE_HDF5) && !PetscDefined(USE_COMPLEX)
static const char *BaseName(const char path[])
{
  return strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
}

/* The last part of the path, as XML wants it, or else as HDF5 wants the source of a virtual dataset */
static void Escape(const char path[], PetscBool xml, size_t size, char name[])
{
  size_t used = 0;

  name[0] = 0;
  for (const char *c = BaseName(path); *c && used + 8 < size; c++) {
    if (!strchr(xml ? "&<>" : "%", *c)) used += (size_t)snprintf(name + used, size - used, "%c", *c);
    else used += (size_t)(xml ? snprintf(name + used, size - used, "&#%d;", *c) : snprintf(name + used, size - used, "%c%c", *c, *c));
  }
}

static PetscErrorCode AnimationKeepCells(Animation *animation, DM dm, PetscInt vStart)
{
  PetscInt *corners, n = 0;

  PetscFunctionBeginUser;
  PetscCall(PetscMalloc1(8 * animation->cells, &corners));
  for (PetscInt c = 0; c < animation->cells; c++) {
    PetscInt size, *closure = NULL, start = n;

    PetscCall(DMPlexGetTransitiveClosure(dm, c, PETSC_TRUE, &size, &closure));
    for (PetscInt i = 0; i < size; i++) {
      if (closure[2 * i] >= vStart && closure[2 * i] < vStart + animation->vertices) corners[n++] = closure[2 * i] - vStart;
    }
    PetscCall(DMPlexRestoreTransitiveClosure(dm, c, PETSC_TRUE, &size, &closure));
    PetscCall(DMPlexReorderCell(dm, c, &corners[start]));
    animation->corners = n - start;
  }
  animation->topology = corners;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AnimationKeepVertices(Animation *animation, DM dm, PetscInt vStart)
{
  PetscScalar *x;
  Vec          X;

  PetscFunctionBeginUser;
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, 3 * animation->vertices, &X));
  PetscCall(VecSetBlockSize(X, 3));
  PetscCall(VecGetArrayWrite(X, &x));
  for (PetscInt v = 0; v < animation->vertices; v++) PetscCall(DMPlexComputeCellGeometryFVM(dm, vStart + v, NULL, &x[3 * v], NULL));
  PetscCall(VecRestoreArrayWrite(X, &x));
  PetscCall(PetscObjectSetName((PetscObject)X, "vertices"));
  animation->geometry = X;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AnimationBegin(TS ts, const Mesh *mesh, Animation *animation)
{
  const char  *series = NULL;
  int          stem;
  PetscInt     vStart, vEnd;
  PetscBool    dssi;
  PetscSection section;

  PetscFunctionBeginUser;
  PetscCall(PetscMemzero(animation, sizeof(*animation)));
  PetscCall(PetscObjectTypeCompare((PetscObject)ts, TSDSSI, &dssi));
  if (dssi) PetscCall(TSDSSIGetMonitorHDF5(ts, &series, NULL, NULL, NULL));
  if (!series || !series[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMGetLocalSection(mesh->whole, &section));
  PetscCall(DMPlexGetHeightStratum(mesh->whole, 0, NULL, &animation->cells));
  if (!animation->cells) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(DMPlexGetDepthStratum(mesh->whole, 0, &vStart, &vEnd));
  PetscCall(PetscSectionGetStorageSize(section, &animation->unknowns));
  PetscCall(PetscSectionGetOffset(section, vStart, &animation->first));
  animation->vertices = vEnd - vStart;
  PetscCall(PetscStrncpy(animation->series, series, sizeof(animation->series)));
  stem = (int)strlen(series);
  if (stem > 3 && !strcmp(series + stem - 3, ".h5")) stem -= 3;
  (void)snprintf(animation->mesh, sizeof(animation->mesh), "%.*s-mesh.h5", stem, series);
  /* In XDMF a colon ends the name of a file */
  for (char *c = animation->mesh + (BaseName(animation->mesh) - animation->mesh); (c = strchr(c, ':'));) *c = '_';
  (void)snprintf(animation->xdmf, sizeof(animation->xdmf), "%.*s.xmf", stem, series);
  PetscCall(AnimationKeepCells(animation, mesh->whole, vStart));
  PetscCall(AnimationKeepVertices(animation, mesh->whole, vStart));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes the mesh, and frees it. An IS cannot stand for the cells, since its blocks must hold consecutive numbers. */
static PetscErrorCode AnimationWriteMesh(Animation *animation)
{
  const hsize_t shape[2] = {(hsize_t)animation->cells, (hsize_t)animation->corners};
  const hid_t   type = PetscDefined(USE_64BIT_INDICES) ? H5T_NATIVE_INT64 : H5T_NATIVE_INT32, space = H5Screate_simple(2, shape, NULL);
  hid_t         file, cells;
  PetscViewer   viewer;

  PetscFunctionBeginUser;
  PetscCall(PetscViewerHDF5Open(PETSC_COMM_SELF, animation->mesh, FILE_MODE_WRITE, &viewer));
  PetscCall(VecView(animation->geometry, viewer));
  PetscCall(PetscViewerHDF5GetFileId(viewer, &file));
  cells = H5Dcreate2(file, "cells", type, space, H5P_DEFAULT, H5P_DEFAULT, H5P_DEFAULT);
  PetscCheck(H5Dwrite(cells, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, animation->topology) >= 0 && H5Dclose(cells) >= 0 && H5Sclose(space) >= 0, PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE, "Cannot write the cells to %s; check the disk", animation->mesh);
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(PetscFree(animation->topology));
  PetscCall(VecDestroy(&animation->geometry));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Names each frame's part of a dataset of the series, as a virtual dataset: not all of ParaView's readers take XDMF's hyperslabs. */
static PetscErrorCode AnimationLinkFrames(const Animation *animation, char field, PetscInt frames)
{
  const hsize_t shape[2] = {(hsize_t)animation->vertices, 3}, whole[2] = {(hsize_t)frames, (hsize_t)animation->unknowns}, count[2] = {1, 3 * shape[0]};
  const hid_t   file = H5Fopen(animation->mesh, H5F_ACC_RDWR, H5P_DEFAULT), to = H5Screate_simple(2, shape, NULL), from = H5Screate_simple(2, whole, NULL);
  const char    source[2] = {field, 0};
  int           failed    = 0; /* a call that fails returns a negative number, and so does every call that is given it */
  char          series[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  Escape(animation->series, PETSC_FALSE, sizeof(series), series);
  for (PetscInt i = 0; i < frames && !failed; i++) {
    const hsize_t start[2] = {(hsize_t)i, (hsize_t)animation->first};
    const hid_t   layout   = H5Pcreate(H5P_DATASET_CREATE);
    char          name[32];

    PetscCall(PetscSNPrintf(name, sizeof(name), "%c%" PetscInt_FMT, field, i));
    failed |= H5Sselect_hyperslab(from, H5S_SELECT_SET, start, NULL, count, NULL) < 0;
    failed |= H5Pset_virtual(layout, to, series, source, from) < 0;
    failed |= H5Dclose(H5Dcreate2(file, name, H5T_NATIVE_DOUBLE, to, H5P_DEFAULT, layout, H5P_DEFAULT)) < 0;
    failed |= H5Pclose(layout) < 0;
  }
  failed |= H5Sclose(from) < 0 || H5Sclose(to) < 0 || H5Fclose(file) < 0;
  PetscCheck(!failed, PETSC_COMM_SELF, PETSC_ERR_FILE_WRITE, "Cannot add the frames to %s; close any program that has it open, and check the disk", animation->mesh);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AnimationDescribeFrame(const Animation *animation, PetscInt frame, PetscReal t, const char fields[], PetscViewer xml)
{
  const char *const names[] = {"displacement", "velocity", "acceleration"};
  const PetscInt    cells = animation->cells, vertices = animation->vertices;
  char              mesh[PETSC_MAX_PATH_LEN];

  PetscFunctionBeginUser;
  Escape(animation->mesh, PETSC_TRUE, sizeof(mesh), mesh);
  PetscCall(PetscViewerASCIIPrintf(xml, "<Grid Name=\"body\"><Time Value=\"%.15g\"/>\n", (double)t));
  PetscCall(PetscViewerASCIIPrintf(xml, " <Topology TopologyType=\"%s\" NumberOfElements=\"%" PetscInt_FMT "\">", animation->corners == 4 ? "Tetrahedron" : "Hexahedron", cells));
  PetscCall(PetscViewerASCIIPrintf(xml, "<DataItem Format=\"HDF\" NumberType=\"Int\" Precision=\"%d\" Dimensions=\"%" PetscInt_FMT " %" PetscInt_FMT "\">%s:/cells</DataItem></Topology>\n", (int)sizeof(PetscInt), cells, animation->corners, mesh));
  PetscCall(PetscViewerASCIIPrintf(xml, " <Geometry GeometryType=\"XYZ\"><DataItem Format=\"HDF\" NumberType=\"Float\" Precision=\"8\" Dimensions=\"%" PetscInt_FMT " 3\">%s:/vertices</DataItem></Geometry>\n", vertices, mesh));
  for (PetscInt i = 0; fields[i]; i++) {
    PetscCall(PetscViewerASCIIPrintf(xml, " <Attribute Name=\"%s\" AttributeType=\"Vector\" Center=\"Node\">", names[i]));
    PetscCall(PetscViewerASCIIPrintf(xml, "<DataItem Format=\"HDF\" NumberType=\"Float\" Precision=\"8\" Dimensions=\"%" PetscInt_FMT " 3\">%s:/%c%" PetscInt_FMT "</DataItem></Attribute>\n", vertices, mesh, fields[i], frame));
  }
  PetscCall(PetscViewerASCIIPrintf(xml, "</Grid>\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AnimationEnd(Animation *animation)
{
  const char        *fields;
  const PetscScalar *t;
  PetscInt           frames;
  PetscBool          acceleration;
  PetscViewer        viewer;
  Vec                T;

  PetscFunctionBeginUser;
  if (!animation->series[0]) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecCreate(PETSC_COMM_SELF, &T));
  PetscCall(PetscObjectSetName((PetscObject)T, "time"));
  PetscCall(PetscViewerHDF5Open(PETSC_COMM_SELF, animation->series, FILE_MODE_READ, &viewer));
  PetscCall(VecLoad(T, viewer));
  PetscCall(PetscViewerHDF5HasDataset(viewer, "/a", &acceleration));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(VecGetSize(T, &frames));
  PetscCall(VecGetArrayRead(T, &t));
  PetscCall(AnimationWriteMesh(animation));
  fields = acceleration ? "uva" : "uv";
  for (PetscInt i = 0; fields[i]; i++) PetscCall(AnimationLinkFrames(animation, fields[i], frames));
  PetscCall(PetscViewerASCIIOpen(PETSC_COMM_SELF, animation->xdmf, &viewer));
  PetscCall(PetscViewerASCIIPrintf(viewer, "<?xml version=\"1.0\"?>\n<Xdmf Version=\"2.0\"><Domain><Grid Name=\"frames\" GridType=\"Collection\" CollectionType=\"Temporal\">\n"));
  for (PetscInt i = 0; i < frames; i++) PetscCall(AnimationDescribeFrame(animation, i, t[i], fields, viewer));
  PetscCall(PetscViewerASCIIPrintf(viewer, "</Grid></Domain></Xdmf>\n"));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(VecRestoreArrayRead(T, &t));
  PetscCall(VecDestroy(&T));
  PetscCall(PetscPrintf(PETSC_COMM_SELF, "Animation: %s, %" PetscInt_FMT " frames\n", animation->xdmf, frames));
  PetscFunctionReturn(PETSC_SUCCESS);
}
#else
PetscErrorCode AnimationBegin(TS ts, const Mesh *mesh, Animation *animation)
{
  PetscBool wanted;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-ts_dssi_monitor_hdf5", &wanted));
  if (wanted) PetscCall(PetscPrintf(PetscObjectComm((PetscObject)ts), "No animation: it needs a PETSc with HDF5 and real scalars\n"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AnimationEnd(Animation *animation)
{
  return PETSC_SUCCESS;
}
#endif
