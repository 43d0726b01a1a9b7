/* The mesh of the finite-element tutorials: a generated column or a file, with a Lagrange space, on any number of ranks. */
#pragma once

#include "tutorial.h"
#include <petscdmplex.h>

#define MAX_FACE_SETS 64
#define COLUMN_BASE   1 /* face sets of the generated column */
#define COLUMN_TOP    2

typedef struct {
  /* The tutorial gives defaults, which options replace */
  PetscReal size[3];  /* of the generated column, which stands along z */
  PetscInt  cells[3]; /* along each of its edges */
  PetscInt  degree;
  PetscInt  Nc; /* unknowns per node */

  PetscInt  nnames, numbers[MAX_FACE_SETS]; /* of the file's physical surfaces */
  char      names[MAX_FACE_SETS][128];
  PetscReal extent[3];

  PetscBool generated;
  PetscBool column; /* generated, and held and loaded at its ends, so that textbook answers apply */
  DM        whole;  /* the mesh before distribution, all on rank 0; it defines the order of the unknowns in files */
  DM        dm;     /* the distributed mesh, with the labels "clamped" and "loaded" */
} Mesh;

PetscErrorCode MeshLoad(MPI_Comm comm, Mesh *mesh);

/* Creates the label `name` on the face sets that `option` lists; `end` is the face set of the generated column to take by default. */
PetscErrorCode MeshLabelFaces(Mesh *mesh, const char option[], const char name[], PetscInt end);

/*
  The natural ordering makes dssi's files independent of the number of ranks. PETSc cannot build it when DMAddBoundary() has removed
  unknowns, so the clamped ones stay in the vectors, and the tutorials eliminate them from the matrices.
*/
PetscErrorCode MeshDistribute(Mesh *mesh);

/* The global numbers of this rank's clamped unknowns */
PetscErrorCode MeshGetClamped(const Mesh *mesh, IS *clamped);
