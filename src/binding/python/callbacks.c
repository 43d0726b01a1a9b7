/*
  C callbacks that call a Python object, which is their context.

  A callback made by ctypes would swallow an exception. These leave it pending and return an error code of their own, so it reaches the caller as itself.
*/
#include <petsctsdssi.h>

/* From Python's stable ABI, which the interpreter provides; so building this needs no Python */
extern int   PyGILState_Ensure(void);
extern void  PyGILState_Release(int);
extern void *PyObject_CallFunction(void *, const char *, ...);
extern void *PyObject_CallMethod(void *, const char *, const char *, ...);
extern void  PyErr_Fetch(void **, void **, void **);
extern void  PyErr_NormalizeException(void **, void **, void **);
extern void  PyErr_Restore(void *, void *, void *);
extern void  Py_DecRef(void *);

#define PYTHON_ERROR ((PetscErrorCode)(-1))

#define ADDRESS(object) ((unsigned long long)(uintptr_t)(object))

/* Shows the pending exception to the Python object. A KeyboardInterrupt can come before any try statement of its own. */
static void ReportFailure(void *ctx)
{
  void *type, *value, *traceback;

  PyErr_Fetch(&type, &value, &traceback);
  PyErr_NormalizeException(&type, &value, &traceback);
  Py_DecRef(PyObject_CallMethod(ctx, "failed", "(O)", value));
  PyErr_Restore(type, value, traceback);
}

/* The Python object gets the name of the callback, and the objects as addresses. */
static PetscErrorCode Call(void *ctx, const char name[], TS ts, PetscReal t, PetscReal dt, void *const objects[5])
{
  const int      state  = PyGILState_Ensure();
  void          *result = PyObject_CallFunction(ctx, "sKdd(KKKKK)", name, ADDRESS(ts), (double)t, (double)dt, ADDRESS(objects[0]), ADDRESS(objects[1]), ADDRESS(objects[2]), ADDRESS(objects[3]), ADDRESS(objects[4]));
  PetscErrorCode ierr   = result ? (PetscErrorCode)0 : PYTHON_ERROR;

  if (ierr) ReportFailure(ctx);
  Py_DecRef(result);
  PyGILState_Release(state);
  return ierr;
}

PetscErrorCode petscdssi_update(TS ts, PetscReal t, PetscReal dt, Vec U, Vec V, Vec Qold, Vec Qnew, void *ctx)
{
  return Call(ctx, "update", ts, t, dt, (void *const[5]){U, V, Qold, Qnew});
}

PetscErrorCode petscdssi_jacobianp(TS ts, PetscReal t, Vec U, Vec V, Vec A, Mat P, void *ctx)
{
  return Call(ctx, "jacobianp", ts, t, 0, (void *const[5]){U, V, A, P});
}

PetscErrorCode petscdssi_integrand(TS ts, PetscReal t, Vec U, Vec V, Vec R, void *ctx)
{
  return Call(ctx, "integrand", ts, t, 0, (void *const[5]){U, V, R});
}

PetscErrorCode petscdssi_gradients(TS ts, PetscReal t, Vec U, Vec V, Mat DRDU, Mat DRDV, Mat DRDP, void *ctx)
{
  return Call(ctx, "gradients", ts, t, 0, (void *const[5]){U, V, DRDU, DRDV, DRDP});
}
