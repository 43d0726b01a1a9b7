/* Registration, for programs that link the library and for those that load it with -dll_append. */
#include "dssiimpl.h"

#define REMEDY ": rebuild it with the PETSC_DIR and PETSC_ARCH of the program"

/* The size of the running PETSc's PetscScalar, which no function returns: the bytes that parsing one overwrites */
static PetscErrorCode GetScalarSize(size_t *size)
{
  union {
    PetscScalar   scalar;
    unsigned char bytes[64];
  } buffer;

  PetscFunctionBegin;
  memset(&buffer, 0xff, sizeof(buffer));
  PetscCall(PetscOptionsStringToScalar("0", &buffer.scalar));
  for (*size = 0; buffer.bytes[*size] == 0;) ++*size;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The library reaches into PETSc's structures, whose layout depends on the version and on the configuration. */
static PetscErrorCode CheckBuild(void)
{
  PetscInt major, minor;
  size_t   size;
  void    *stack;

  PetscFunctionBegin;
  PetscCheck(PETSC_COMM_WORLD != MPI_COMM_NULL, MPI_COMM_SELF, PETSC_ERR_ORDER, "libpetscdssi sees no running PETSc: call PetscInitialize() first, and link the program to a shared PETSc");
  PetscCall(PetscDataTypeGetSize(PETSC_INT, &size));
  PetscCheck(size == sizeof(PetscInt), PETSC_COMM_WORLD, PETSC_ERR_LIB, "libpetscdssi was built for a PETSc with %zu-bit indices, but this one has %zu-bit indices" REMEDY, 8 * sizeof(PetscInt), 8 * size);
  PetscCall(PetscGetVersionNumber(&major, &minor, NULL, NULL));
  PetscCheck(major == PETSC_VERSION_MAJOR && minor == PETSC_VERSION_MINOR, PETSC_COMM_WORLD, PETSC_ERR_LIB, "libpetscdssi was built for PETSc %d.%d, but this is PETSc %d.%d" REMEDY, PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR, (int)major, (int)minor);
  PetscCall(GetScalarSize(&size));
  PetscCheck(size == sizeof(PetscScalar), PETSC_COMM_WORLD, PETSC_ERR_LIB, "libpetscdssi was built for a PETSc with %s scalars of %zu bytes, but this one's have %zu" REMEDY, PetscDefined(USE_COMPLEX) ? "complex" : "real", sizeof(PetscScalar), size);
  /* Only a debugging PETSc has this */
  PetscCall(PetscDLSym(NULL, "petscstack", &stack));
  PetscCheck(PetscDefined(USE_DEBUG) || !stack, PETSC_COMM_WORLD, PETSC_ERR_LIB, "libpetscdssi was built for a PETSc without debugging, but this one has it" REMEDY);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*@C
  TSDSSIRegister - Makes `TSDSSI` known to `TSSetType()` and `-ts_type`

  Not Collective

  Level: beginner

  Notes:
  Call it after each `PetscInitialize()`; further calls do no harm. A program that loads the library with `-dll_append` need not call it.

  It raises an error if the program uses another PETSc than the library was built for.

.seealso: `TSDSSI`, `TSRegister()`
@*/
PetscErrorCode TSDSSIRegister(void)
{
  /* Before any macro that uses the missing stack */
  if (DSSI_MISSES_DEBUGGING) return PetscError(PETSC_COMM_WORLD, __LINE__, __func__, __FILE__, PETSC_ERR_LIB, PETSC_ERROR_INITIAL, "libpetscdssi was built for a PETSc with debugging, but this one has none" REMEDY);
  PetscFunctionBegin;
  PetscCall(CheckBuild());
  PetscCall(TSRegister(TSDSSI, TSCreate_DSSI));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* PETSc derives this name from the library's file name. */
PETSC_EXTERN PetscErrorCode PetscDLLibraryRegister_petscdssi(void);

PetscErrorCode PetscDLLibraryRegister_petscdssi(void)
{
  return TSDSSIRegister();
}
