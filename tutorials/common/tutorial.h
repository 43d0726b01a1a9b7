/* The tutorials are written for the newest PETSc. This lets them build on older ones too. */
#pragma once

#include <petscdmplex.h>
#include <petsctsdssi.h>

#if PETSC_VERSION_LT(3, 19, 0) && !defined(PETSC_SUCCESS)
  #define PETSC_SUCCESS 0
#endif

#if PETSC_VERSION_LT(3, 22, 0)
  #define DMPlexCreateBoxMesh(comm, dim, simplex, faces, lower, upper, periodic, interpolate, height, sparse, dm) DMPlexCreateBoxMesh(comm, dim, simplex, faces, lower, upper, periodic, interpolate, dm)
#endif

#if PETSC_VERSION_LT(3, 24, 0)
  #define DMPlexComputeBdResidualSingle(dm, form, key, u, u_t, t, f) DMPlexComputeBdResidualSingle(dm, t, form, key, u, u_t, f)
#endif
