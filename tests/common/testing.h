/* Assertions for the test programs. */
#pragma once

#include <ctype.h>
#include <petsctsdssi.h>
#include "../../src/ts/impls/dssi/compat.h"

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

/* The text lasts until the fourth call after this one. */
static inline PETSC_ATTRIBUTE_FORMAT(1, 2) const char *Format(const char *format, ...)
{
  static char texts[4][1024];
  static int  next;
  va_list     arguments;

  next = (next + 1) % 4;
  va_start(arguments, format);
  (void)vsnprintf(texts[next], sizeof(texts[next]), format, arguments);
  va_end(arguments);
  return texts[next];
}

/* Uniform in [0, 1), and the same on every platform */
static inline double Uniform(uint64_t *state)
{
  *state = *state * 6364136223846793005U + 1442695040888963407U;
  return (double)(*state >> 11) * 0x1p-53;
}

/* Between two positive numbers, with a uniform logarithm */
static inline double LogUniform(uint64_t *state, double low, double high)
{
  return low * pow(high / low, Uniform(state));
}

/* Prints under the option -verbose */
static inline PetscErrorCode Report(const char text[])
{
  PetscBool verbose;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-verbose", &verbose));
  if (verbose) PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s\n", text));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode Assemble(Mat J, Mat P)
{
  PetscFunctionBeginUser;
  PetscCall(MatAssemblyBegin(P, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(P, MAT_FINAL_ASSEMBLY));
  if (J != P) PetscCall(Assemble(J, J));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscOptions pushedoptions[4];
static int          npushedoptions;

/* Makes a new options database from the defaults, the command line and the options, each overriding those before */
static inline PetscErrorCode PushOptions(const char defaults[], const char options[])
{
  PetscOptions *database = &pushedoptions[npushedoptions++];
  char        **arguments;
  int           count;

  PetscFunctionBeginUser;
  PetscCall(PetscGetArgs(&count, &arguments));
  PetscCall(PetscOptionsCreate(database));
  PetscCall(PetscOptionsInsertString(*database, defaults));
  for (int i = 1; i < count; i++)
    if (arguments[i][0] == '-' && isalpha(arguments[i][1])) PetscCall(PetscOptionsSetValue(*database, arguments[i], i + 1 < count && !(arguments[i + 1][0] == '-' && isalpha(arguments[i + 1][1])) ? arguments[i + 1] : NULL));
  PetscCall(PetscOptionsInsertString(*database, options));
  PetscCall(PetscOptionsPush(*database));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode PopOptions(void)
{
  PetscFunctionBeginUser;
  PetscCall(PetscOptionsPop());
  PetscCall(PetscOptionsDestroy(&pushedoptions[--npushedoptions]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The last part of making a TS for a test, after PushOptions(). V is NULL for a first-order problem; the option -linear declares TS_LINEAR. */
static inline PetscErrorCode TestFinish(TS ts, Vec U, Vec V, double dt, double T)
{
  PetscBool linear;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsHasName(NULL, NULL, "-linear", &linear));
  if (linear) PetscCall(TSSetProblemType(ts, TS_LINEAR));
  PetscCall(TSSetType(ts, TSDSSI));
  PetscCall(V ? TS2SetSolution(ts, U, V) : TSSetSolution(ts, U));
  PetscCall(TSSetTimeStep(ts, dt));
  PetscCall(TSSetMaxTime(ts, T));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSSetFromOptions(ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode TestDestroy(TS *ts)
{
  PetscFunctionBeginUser;
  PetscCall(TSDestroy(ts));
  PetscCall(PopOptions());
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The main() of a test: runs each of the functions */
#define TEST_MAIN(...) \
  int main(int argc, char **argv) \
  { \
    PetscErrorCode (*const tests[])(void) = {__VA_ARGS__}; \
\
    PetscFunctionBeginUser; \
    PetscCall(PetscInitialize(&argc, &argv, NULL, help)); \
    PetscCall(TSDSSIRegister()); \
    for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(tests); i++) PetscCall(tests[i]()); \
    PetscCall(PetscFinalize()); \
    return 0; \
  }
