/* Assertions for the test programs. */
#pragma once

#include <petsctsdssi.h>
#include "../src/ts/impls/dssi/dssicompat.h"

#define Expect(condition, ...) PetscCheck(condition, PETSC_COMM_SELF, PETSC_ERR_PLIB, __VA_ARGS__)

#define ExpectBelow(value, bound) \
  do { \
    const double value_ = (double)(value), bound_ = (double)(bound); \
    Expect(value_ <= bound_, "%s = %g exceeds %s = %g", #value, value_, #bound, bound_); \
  } while (0)

#define ExpectEqual(value, expected) Expect((value) == (expected), "%s is %.17g, not %.17g", #value, (double)(value), (double)(expected))

/* The call must raise a PETSc error whose first line contains the text. */
#define ExpectError(call, text) \
  do { \
    char           message_[1024] = ""; \
    PetscErrorCode ierr_; \
    PetscCall(PetscPushErrorHandler(KeepMessage, message_)); \
    ierr_ = (call); \
    PetscCall(PetscPopErrorHandler()); \
    UnwindStack(); \
    Expect(ierr_ != PETSC_SUCCESS, "%s raised no error", #call); \
    Expect(strstr(message_, text), "\"%s\" is missing from \"%s\"", text, message_); \
  } while (0)

static inline PetscErrorCode KeepMessage(MPI_Comm comm, int line, const char *function, const char *file, PetscErrorCode code, PetscErrorType type, const char *message, void *kept)
{
  if (type == PETSC_ERROR_INITIAL) (void)snprintf((char *)kept, 1024, "%.*s", (int)strcspn(message, "\n"), message);
  return code;
}

/* An error leaves its frames on a debugging PETSc's call stack, which would then fail the stack's own checks. */
static inline void UnwindStack(void)
{
#if defined(PETSC_USE_DEBUG)
  petscstack.check       = PETSC_FALSE;
  petscstack.currentsize = 1;
#endif
}
