/* Every difference between PETSc versions, for the library, the tutorials and the tests. Code is written for the newest. */
#pragma once

#include <petscsys.h>

#if PETSC_VERSION_LT(3, 18, 0)
  #error "TSDSSI needs PETSc 3.18 or newer"
#endif

#if PETSC_VERSION_LT(3, 19, 0)
  #define PETSC_SUCCESS 0
#endif

#if PETSC_VERSION_LT(3, 20, 0)
  #define PetscAssertPointer(p, arg) PetscValidPointer(p, arg)
#endif

#if PETSC_VERSION_LT(3, 23, 0)
  #define DSSIOptionItems PetscOptionItems *
#else
  #define DSSIOptionItems PetscOptionItems
#endif
