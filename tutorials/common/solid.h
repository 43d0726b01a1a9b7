/* What the solid-mechanics tutorials share: the material, the mass, and a pulse of force on the loaded faces. */
#pragma once

#include "fem.h"
#include <petscds.h>

typedef struct {
  /* The tutorial gives defaults, which options replace */
  PetscReal young, poisson, density;
  PetscReal force[3]; /* the peak of the total force */
  PetscReal pulse;    /* its duration */

  PetscReal lambda, mu, mass;
  FEM       fem;
  Mat       M, J;
  Vec       U, V;
  Vec       mean[3]; /* mean[i].U is the mean of u_i over the loaded faces */
  Vec       load;
} Solid;

/* sin^4(pi t / T) during the pulse and zero outside it, and its second derivative if asked */
PetscReal Pulse(const Solid *solid, PetscReal t, PetscReal *second);

/* Adds an isotropic material's stiffness. At small strain D is p->dN and `twist` is mu; deformation changes both. */
void AddStiffness(const Point *p, const Solid *solid, PetscReal twist, const PetscReal D[][3], PetscScalar element[]);

/* Reads a vector option, which must have three components */
PetscErrorCode GetVectorOption(MPI_Comm comm, const char option[], const char text[], PetscReal x[3]);

/* Leaves the body at rest, with M and the load not yet clamped, and with a stepper that lacks only its callbacks and options. */
PetscErrorCode SolidCreate(MPI_Comm comm, Mesh *mesh, Solid *solid, TS *ts);
PetscErrorCode SolidClamp(Solid *solid);
PetscErrorCode SolidDestroy(Solid *solid);

/* x.Ax */
PetscErrorCode SolidQuadraticForm(const Solid *solid, Mat A, Vec X, PetscReal *value);
