/*
  Integration over a mesh's cells, with PetscFE's basis and quadrature. PetscDS's pointwise functions would do the same, but their
  general loops take far longer over a vector-valued element than a time step does.
*/
#pragma once

#include "mesh.h"

#define MAX_NODES 27 /* of a quadratic hexahedron; no element has more quadrature points either */

/* What a kernel knows at one quadrature point */
typedef struct {
  PetscInt  index;  /* of the point among those of this rank */
  PetscInt  Nb, Nc; /* nodes, and unknowns per node */
  PetscReal dV;
  PetscReal N[MAX_NODES], dN[MAX_NODES][3]; /* shape functions and their gradients */
  PetscReal H[3][3];                        /* the gradient of the field, if one was given */
} Point;

/* Adds the point's share to the element's matrix, vector or number. Unknown i of node a has the index a Nc + i. */
typedef void Kernel(const Point *p, const void *ctx, PetscScalar element[]);

typedef struct {
  DM              dm;
  IS              clamped;
  PetscInt        cells, Nq, Nb, Nc;
  PetscTabulation basis;
  PetscInt       *unknowns;  /* of each cell, in a local vector */
  PetscReal      *invJ, *dV; /* at each quadrature point of each cell */
} FEM;

PetscErrorCode FEMCreate(const Mesh *mesh, FEM *fem);
PetscErrorCode FEMDestroy(FEM *fem);

/* DMPlex would find the same pattern by walking the mesh, in many times the time. */
PetscErrorCode FEMCreateMatrix(const FEM *fem, Mat *A);

/* Assembles whichever of A, F and sum is not NULL. The field U may be NULL, or F itself. */
PetscErrorCode         FEMIntegrate(const FEM *fem, Vec U, Kernel *kernel, const void *ctx, Mat A, Vec F, PetscReal *sum);
typedef PetscErrorCode Field(PetscInt dim, PetscReal t, const PetscReal x[], PetscInt Nc, PetscScalar u[], void *ctx);

/* The values of a function at the nodes */
PetscErrorCode FEMInterpolate(const FEM *fem, Field *field, void *ctx, PetscReal t, Vec U);

/* The consistent mass or capacity matrix; ctx points to the density */
void      MassKernel(const Point *p, const void *ctx, PetscScalar element[]);
PetscReal Dot(const PetscReal x[3], const PetscReal y[3]);

/* Uncouples the clamped unknowns, which then stay zero. Their diagonal is of the usual size, for the sake of iterative solvers. */
PetscErrorCode FEMClamp(const FEM *fem, Mat A);

/* Under -snes_mf_operator, J is not P, and assembling it tells it the new state. */
PetscErrorCode AssembleOperator(Mat J, Mat P);

/* A dssi stepper for a symmetric problem. It factorises, unless -pc_type names a preconditioner, which then serves CG. */
PetscErrorCode FEMCreateTS(const FEM *fem, Mat J, TS *ts);

/* Prints dssi's counts */
PetscErrorCode ReportCost(TS ts);

/* Prints a relative error against a known answer, and fails if it exceeds the value of `option`. A negative one could not be measured. */
PetscErrorCode ReportError(MPI_Comm comm, const char name[], PetscReal error, const char option[]);
