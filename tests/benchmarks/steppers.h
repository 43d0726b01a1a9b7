/* Running a stepper on a model, in the form that it needs. */
#pragma once

#include <petsc/private/tsimpl.h>
#include "model.h"

typedef enum {
  NATIVE,     /* the model as it is */
  ELIMINATED, /* first-order form, with each solve reduced by hand to the matrix and the KSP that dssi uses */
  DOUBLED,    /* first-order form, with the solver applied to the whole matrix */
  ARKODE      /* as ELIMINATED, by SUNDIALS */
} Form;

typedef struct {
  const char *name, *options;
  Form        form;
  int         order, stages; /* stages: solves per step */
  PetscBool   keeps;         /* the Jacobian callback leaves the matrix alone while the shift stands */
} Stepper;

typedef struct {
  const Model   *model;
  const Stepper *stepper;
  double         shift;
  Mat            J; /* shift^order M + K */
  KSP            ksp;
  Vec            parts[6], work;
  PetscInt       lag, calls; /* of the Jacobian callback, since it last formed the matrix */
  PetscInt       setups, residuals, solves, iterations;
  PetscBool      failed;
  double         start, warm, end; /* clock readings */
  PetscInt       warmsteps;
} Run;

/* The equations of the first-order form are u' - v = 0 and M v' + K u = g f, with v stored after u on each rank. */
static inline PetscErrorCode Split(Vec X, Vec parts[], PetscBool write)
{
  PetscScalar *x;
  PetscInt     n;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(parts[0], &n));
  PetscCall(write ? VecGetArray(X, &x) : VecGetArrayRead(X, (const PetscScalar **)&x));
  for (int k = 0; k < 2; k++) PetscCall(VecPlaceArray(parts[k], x + k * n));
  PetscCall(write ? VecRestoreArray(X, &x) : VecRestoreArrayRead(X, (const PetscScalar **)&x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode Join(int n, Vec parts[])
{
  PetscFunctionBeginUser;
  for (int k = 0; k < n; k++) PetscCall(VecResetArray(parts[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* D may be NULL for zero */
static inline PetscErrorCode FirstOrderFunction(TS ts, PetscReal t, Vec X, Vec D, Vec F, void *ctx)
{
  Run *run = (Run *)ctx;
  Vec *x = run->parts, *f = x + 2, *d = x + 4;

  PetscFunctionBeginUser;
  run->residuals++;
  if (run->model->order == 1) PetscFunctionReturn(ModelResidual(run->model, t, X, D, F));
  PetscCall(Split(X, x, PETSC_FALSE));
  PetscCall(Split(F, f, PETSC_TRUE));
  if (D) PetscCall(Split(D, d, PETSC_FALSE));
  PetscCall(D ? VecWAXPY(f[0], -1, x[1], d[0]) : VecAXPBY(f[0], -1, 0, x[1]));
  PetscCall(ModelResidual(run->model, t, x[0], D ? d[1] : NULL, f[1]));
  PetscCall(Join(D ? 6 : 4, x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode SecondOrderFunction(TS ts, PetscReal t, Vec U, Vec V, Vec A, Vec F, void *ctx)
{
  ((Run *)ctx)->residuals++;
  return ModelResidual(((Run *)ctx)->model, t, U, A, F);
}

/* Whether the matrix has to be formed. Unlike -snes_lag_jacobian, the option -lag never keeps that of another shift. */
static inline PetscBool TakeShift(Run *run, double shift)
{
  if (run->stepper->keeps && fabs(shift - run->shift) < 1e-9 * shift && ++run->calls != run->lag) return PETSC_FALSE;
  run->shift = shift;
  run->calls = 0;
  run->setups++;
  return PETSC_TRUE;
}

static inline PetscErrorCode SecondOrderJacobian(TS ts, PetscReal t, Vec U, Vec V, Vec A, PetscReal shiftV, PetscReal shiftA, Mat J, Mat P, void *ctx)
{
  return TakeShift((Run *)ctx, shiftA) ? ModelMatrix(((Run *)ctx)->model, shiftA, U, P) : PETSC_SUCCESS;
}

/* [shift I, -I; K, shift M], on one rank */
static inline PetscErrorCode DoubledMatrix(const Model *model, double shift, Mat *J)
{
  Mat      blocks[4], nest;
  PetscInt n;

  PetscFunctionBeginUser;
  PetscCall(MatGetSize(model->K, &n, NULL));
  for (int k = 0; k < 2; k++) {
    PetscCall(MatCreateSeqAIJ(PETSC_COMM_WORLD, n, n, 1, NULL, &blocks[k]));
    PetscCall(Assemble(blocks[k], blocks[k]));
    PetscCall(MatShift(blocks[k], k ? -1 : shift));
  }
  blocks[2] = model->K;
  PetscCall(MatDuplicate(model->M, MAT_COPY_VALUES, &blocks[3]));
  PetscCall(MatScale(blocks[3], shift));
  PetscCall(MatCreateNest(PETSC_COMM_WORLD, 2, NULL, 2, NULL, blocks, &nest));
  PetscCall(MatConvert(nest, MATAIJ, MAT_INITIAL_MATRIX, J));
  PetscCall(MatDestroy(&nest));
  for (int k = 0; k < 4; k++)
    if (k != 2) PetscCall(MatDestroy(&blocks[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode FirstOrderJacobian(TS ts, PetscReal t, Vec X, Vec D, PetscReal shift, Mat J, Mat P, void *ctx)
{
  Run *run = (Run *)ctx;
  Mat  whole;

  PetscFunctionBeginUser;
  if (!TakeShift(run, shift)) PetscFunctionReturn(PETSC_SUCCESS);
  if (run->model->order == 1) PetscCall(ModelMatrix(run->model, shift, X, run->J));
  else if (run->stepper->form != DOUBLED) {
    PetscCall(Split(X, run->parts, PETSC_FALSE));
    PetscCall(ModelMatrix(run->model, shift * shift, run->parts[0], run->J));
    PetscCall(Join(2, run->parts));
  } else {
    PetscCall(DoubledMatrix(run->model, shift, &whole));
    PetscCall(MatCopy(whole, P, DIFFERENT_NONZERO_PATTERN));
    PetscCall(MatDestroy(&whole));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves with the matrix of the first-order form: (shift^2 M + K) u = r2 + shift M r1, and v = shift u - r1 */
static inline PetscErrorCode Eliminate(Run *run, Vec R, Vec X)
{
  Vec     *r = run->parts, *x = r + 2;
  PetscInt iterations;

  PetscFunctionBeginUser;
  if (run->model->order == 1) PetscCall(KSPSolve(run->ksp, R, X));
  else {
    PetscCall(Split(R, r, PETSC_FALSE));
    PetscCall(Split(X, x, PETSC_TRUE));
    PetscCall(MatMult(run->model->M, r[0], run->work));
    PetscCall(VecAYPX(run->work, run->shift, r[1]));
    PetscCall(KSPSolve(run->ksp, run->work, x[0]));
    PetscCall(VecAXPBYPCZ(x[1], run->shift, -1, 0, x[0], r[0]));
    PetscCall(Join(4, r));
  }
  PetscCall(KSPGetIterationNumber(run->ksp, &iterations));
  run->solves++;
  run->iterations += iterations;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode ApplyElimination(PC pc, Vec R, Vec X)
{
  Run *run;

  PetscFunctionBeginUser;
  PetscCall(PCShellGetContext(pc, &run));
  PetscCall(Eliminate(run, R, X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Copies between u and v and the vector of the first-order form, which it creates if need be */
static inline PetscErrorCode Pack(Run *run, Solution *x, PetscBool back, Vec *Y)
{
  PetscInt n;

  PetscFunctionBeginUser;
  PetscCall(VecGetLocalSize(x->X[0], &n));
  if (!*Y) PetscCall(VecCreateSeq(PETSC_COMM_WORLD, run->model->order * n, Y));
  if (run->model->order == 1) PetscFunctionReturn(back ? VecCopy(*Y, x->X[0]) : VecCopy(x->X[0], *Y));
  PetscCall(Split(*Y, run->parts, PETSC_TRUE));
  for (int k = 0; k < 2; k++) PetscCall(back ? VecCopy(run->parts[k], x->X[k]) : VecCopy(x->X[k], run->parts[k]));
  PetscCall(Join(2, run->parts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* solver holds the options of the KSP. They last until RunDestroy(). */
static inline PetscErrorCode RunCreate(const Model *model, const Stepper *stepper, const char solver[], Run *run)
{
  MatNullSpace rigid;

  PetscFunctionBeginUser;
  *run = (Run){.model = model, .stepper = stepper};
  PetscCall(PushOptions(solver, stepper->options));
  PetscCall(PetscOptionsGetInt(NULL, NULL, "-lag", &run->lag, NULL));
  PetscCall(MatDuplicate(model->K, MAT_DO_NOT_COPY_VALUES, &run->J));
  PetscCall(MatGetNearNullSpace(model->K, &rigid));
  PetscCall(MatSetNearNullSpace(run->J, rigid));
  PetscCall(VecDuplicate(model->f, &run->work));
  for (int k = 0; k < 6; k++) PetscCall(VecDuplicate(model->f, &run->parts[k]));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &run->ksp));
  PetscCall(KSPSetOperators(run->ksp, run->J, run->J));
  PetscCall(KSPSetFromOptions(run->ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode RunDestroy(Run *run)
{
  PetscFunctionBeginUser;
  PetscCall(MatDestroy(&run->J));
  PetscCall(VecDestroy(&run->work));
  for (int k = 0; k < 6; k++) PetscCall(VecDestroy(&run->parts[k]));
  PetscCall(KSPDestroy(&run->ksp));
  PetscCall(PopOptions());
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The TS's own KSP then only calls Eliminate() */
static inline PetscErrorCode UseElimination(Run *run, TS ts)
{
  SNES snes;
  KSP  ksp;
  PC   pc;

  PetscFunctionBeginUser;
  PetscCall(TSGetSNES(ts, &snes));
  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetContext(pc, run));
  PetscCall(PCShellSetApply(pc, ApplyElimination));
  PetscCall(SNESSetKSP(snes, ksp));
  PetscCall(KSPDestroy(&ksp));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A TS that starts from x, at time t. Y returns the vector of the first-order form, if it uses one. */
static inline PetscErrorCode RunCreateTS(Run *run, Solution *x, double t, double dt, TS *ts, Vec *Y)
{
  const Form form = run->stepper->form;
  Mat        J    = run->J;
  PetscInt   n;

  PetscFunctionBeginUser;
  PetscCall(TSCreate(PETSC_COMM_WORLD, ts));
  PetscCall(TSSetEquationType(*ts, TS_EQ_IMPLICIT));
  if (form == NATIVE && run->model->order == 2) {
    PetscCall(TSSetI2Function(*ts, NULL, SecondOrderFunction, run));
    PetscCall(TSSetI2Jacobian(*ts, J, J, SecondOrderJacobian, run));
  } else {
    if (form != NATIVE) {
      PetscCall(Pack(run, x, PETSC_FALSE, Y));
      PetscCall(VecGetSize(*Y, &n));
      PetscCall(form == DOUBLED ? DoubledMatrix(run->model, 1, &J) : MatCreateShell(PETSC_COMM_WORLD, n, n, n, n, NULL, &J));
    }
    PetscCall(TSSetIFunction(*ts, NULL, FirstOrderFunction, run));
    PetscCall(TSSetIJacobian(*ts, J, J, FirstOrderJacobian, run));
    if (form != NATIVE) PetscCall(MatDestroy(&J));
  }
  PetscCall(TestFinish(*ts, *Y ? *Y : x->X[0], form == NATIVE && run->model->order == 2 ? x->X[1] : NULL, dt, PETSC_MAX_REAL / 2));
  PetscCall(TSSetTime(*ts, t));
  PetscCall(TSSetErrorIfStepFails(*ts, PETSC_FALSE));
  if (form == ELIMINATED) PetscCall(UseElimination(run, *ts));
  /* At rest the initial derivative is zero. TSARKIMEX and TSDIRK start from that if told to skip their costly start-up. */
  if (strstr(run->stepper->options, "arkimex") || strstr(run->stepper->options, "dirk")) {
    PetscCall(TSSetStepNumber(*ts, 1));
    (*ts)->steprestart = PETSC_FALSE;
    (*ts)->ptime_prev  = t - dt;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

#if defined(WITH_ARKODE)
  #include "arkode.h"
#endif

/* Takes x forward by so many steps. run->warm is read after run->warmsteps of them. */
static inline PetscErrorCode RunSteps(Run *run, Solution *x, double t, double dt, int steps)
{
  TS  ts;
  Vec Y = NULL;

  PetscFunctionBeginUser;
#if defined(WITH_ARKODE)
  if (run->stepper->form == ARKODE) PetscFunctionReturn(RunARKODE(run, x, t, dt, steps));
#endif
  PetscCall(RunCreateTS(run, x, t, dt, &ts, &Y));
  run->start = Now();
  for (int part = !run->warmsteps; part < 2; part++) {
    PetscInt done;

    PetscCall(TSGetStepNumber(ts, &done));
    PetscCall(TSSetMaxSteps(ts, done + (part ? steps - run->warmsteps : run->warmsteps)));
    run->warm = Now();
    PetscCall(TSSolve(ts, NULL));
  }
  run->end    = Now();
  run->failed = (PetscBool)(ts->reason < 0);
  if (run->stepper->form != ELIMINATED) {
    PetscCall(TSGetSNESIterations(ts, &run->solves));
    PetscCall(TSGetKSPIterations(ts, &run->iterations));
  }
  if (Y) PetscCall(Pack(run, x, PETSC_TRUE, &Y));
  PetscCall(VecDestroy(&Y));
  PetscCall(TSDestroy(&ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  int      steps;
  double   error, seconds;
  PetscInt setups, residuals, solves, iterations;
} Measurement;

/* A whole run from rest. Its end is left in x if there is no exact solution to compare with. */
static inline PetscErrorCode Measure(const Model *model, const Stepper *stepper, const char solver[], int steps, const Solution *exact, Solution *x, Measurement *m)
{
  Run run;

  PetscFunctionBeginUser;
  for (int k = 0; k < 2; k++) PetscCall(VecZeroEntries(x->X[k]));
  PetscCall(RunCreate(model, stepper, solver, &run));
  PetscCall(RunSteps(&run, x, 0, model->T / steps, steps));
  *m = (Measurement){.steps = steps, .seconds = run.end - run.start, .setups = run.setups, .residuals = run.residuals, .solves = run.solves, .iterations = run.iterations};
  PetscCall(RunDestroy(&run));
  Expect(exact || !run.failed, "The reference run failed");
  if (exact) PetscCall(SolutionError(model, x, exact, &m->error));
  if (run.failed || isnan(m->error)) m->error = INFINITY;
  PetscFunctionReturn(PETSC_SUCCESS);
}
