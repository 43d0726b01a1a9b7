/*
  An animation for ParaView. Under -ts_dssi_monitor_hdf5 NAME.h5 the results are on disk already, so this only adds the mesh, in
  NAME-mesh.h5, and the description NAME.xmf. The three files must stay together. Frames show the values at the vertices.
*/
#pragma once

#include "mesh.h"
#include <petscviewerhdf5.h>

typedef struct {
  char      series[PETSC_MAX_PATH_LEN], mesh[PETSC_MAX_PATH_LEN], xdmf[PETSC_MAX_PATH_LEN]; /* empty, except on the rank that writes */
  PetscInt  cells, corners, vertices;
  PetscInt *topology; /* the vertices of each cell */
  Vec       geometry;
  PetscInt  unknowns, first; /* the length of a row of the series, and where the vertices start in it */
} Animation;

/* Call after TSSetFromOptions(). It writes nothing, so a run that cannot start leaves an earlier animation whole. */
PetscErrorCode AnimationBegin(TS ts, const Mesh *mesh, Animation *animation);

/* Call after TSDestroy(), which closes the series. The frames from before a restart are included. */
PetscErrorCode AnimationEnd(Animation *animation);
