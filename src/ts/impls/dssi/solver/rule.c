/*
  The rule of convergence.

  An update Y took the true residual from `before` to `after`. In each field, the error that remains is taken to be
  |Y| times the rate of convergence, and must be within the tolerance. The rate is |after| / |before|, with every row in the units of
  its unknown, or that at which the updates shrink if that is slower: stiff rows fill the residual, and can hide the others.

  A norm cannot speak for each of its rows, so the mismatch, the part of `after` that the Jacobian did not foresee, must also be small
  beside the terms of its own row. A row that the update hardly changed, as when a contact has opened under a kept Jacobian, counts for that much more.
*/
#include "solverimpl.h"

/* A Krylov solver that stops at a relative tolerance in its own norm leaves up to this many times that in ours */
#define NORM_GAP 100

/* The worst row may be this many times less accurate, for its size, than its field */
#define ROW_GAP 4

/* The rounding error of a whole field, in the mean, is far below that of its worst row */
#define FIELD_ROUNDING (DSSI_ROUNDING / 32)

/* Sums over a class. All but count, rows and stalls are of squares; rows holds eighth powers, so that it acts as a maximum. */
typedef struct {
  double count, size, motion, update, before, after, rows, stalls;
} Sums;

typedef struct {
  Sums   classes[DSSI_CLASSES];
  double mismatches, residual, step, solution;
} Table;

enum {
  SIZE,
  DIAGONAL,
  COUPLING,
  UNKNOWN,
  DERIVATIVE,
  UPDATE,
  BEFORE,
  AFTER,
  LEFT,
  NARRAYS
};

static double Square(double x)
{
  return x * x;
}

static double Square2(PetscScalar x)
{
  return (double)PetscRealPart(x * PetscConj(x));
}

/* What the KSP left is judged with the field; a smaller mismatch adds nothing to it. NaN is passed on. */
static double Mismatch(PetscScalar after, PetscScalar left)
{
  const double mismatch = (double)PetscAbsScalar(after - left);

  return mismatch <= (double)PetscAbsScalar(left) ? 0 : mismatch;
}

static void AddRow(const PetscScalar *const a[], PetscInt i, PetscReal unit, PetscBool pending, Table *table)
{
  const DSSIRow row      = DSSIRowOf(a[SIZE][i], a[DIAGONAL][i], a[COUPLING][i]);
  const double  mismatch = Mismatch(a[AFTER][i], a[LEFT] ? a[LEFT][i] : 0);
  Sums         *sums     = &table->classes[row.cls];

  table->residual += Square2(a[AFTER][i]);
  table->step += Square2(a[UPDATE][i]);
  table->solution += Square2(a[UNKNOWN][i]);
  if (mismatch > DSSI_ROUNDING * row.terms + DSSI_TINY * row.stiffness) {
    const double share = PetscMin(1, mismatch / row.terms);

    table->mismatches++;
    sums->rows += Square(Square(Square(share)));
    sums->stalls += PetscMin(1, share * mismatch / (double)PetscAbsScalar(a[BEFORE][i] - a[AFTER][i]));
  } else if (row.size < DSSI_TINY) return;
  sums->count++;
  sums->size += Square(row.size);
  sums->motion += Square2(unit * a[DERIVATIVE][i] - (pending ? a[UPDATE][i] : 0));
  sums->update += Square2(a[UPDATE][i]);
  if (!(row.stiffness > 0)) return;
  sums->before += Square2(a[BEFORE][i] / (PetscReal)row.stiffness);
  sums->after += Square2(a[AFTER][i] / (PetscReal)row.stiffness);
}

/* a / b, and 0 if a is */
static double Ratio(double a, double b)
{
  return a == 0 ? 0 : a / b;
}

static void JudgeField(DSSISolver solver, const Sums *field, PetscReal asked, DSSIVerdict *verdict, PetscReal *weight)
{
  const double relative = (double)solver->request->tolerance, size = sqrt(field->size), floor = PetscClipInterval(solver->memory.noise / DSSIEquationGain(solver->eq), FIELD_ROUNDING, 3 * DSSI_SNES_RTOL);
  const double zero = DSSI_TINY * sqrt(field->count), tolerance = PetscMax(relative * sqrt(field->motion), floor * size + zero), rate = sqrt(Ratio(field->after, field->before));
  const double rows  = Ratio(PetscMax(pow(field->rows, 0.125), field->stalls / field->count), PetscMax(PetscMin(relative, ROW_GAP * Ratio(tolerance, size)), PetscMax(DSSI_ROUNDING, floor)));
  const double left  = sqrt(field->update) * PetscMin(1, verdict->exact ? rate : PetscMax(rate, solver->contraction));
  double       error = Ratio(left, tolerance);

  /* Rounding bounds it from above; rows that an update of nothing left unsolved, from below */
  error = PetscMax(error, Ratio(sqrt(field->after), tolerance));
  error = PetscMin(error, Ratio(sqrt(field->after), FIELD_ROUNDING * size + zero));
  if (asked > 0) error = PetscMin(error, rate / asked);
  verdict->strict = (PetscReal)PetscMax(verdict->strict, Ratio(PetscMax(left, sqrt(field->after)), relative * sqrt(field->motion)));
  verdict->error  = (PetscReal)PetscMax(verdict->error, error);
  verdict->rows   = (PetscReal)PetscMax(verdict->rows, rows);
  verdict->update = (PetscReal)PetscMax(verdict->update, Ratio(sqrt(field->update), size));
  *weight         = tolerance > 0 ? (PetscReal)(1 / Square(tolerance)) : 0;
}

/* Judges the update Y, which is pending or applied. left is the residual of the linear solve, or NULL if that was direct. It takes one reduction. */
PetscErrorCode DSSIRuleJudge(DSSISolver solver, Vec Y, PetscBool pending, Vec after, Vec left, DSSIVerdict *verdict)
{
  const Vec          in[NARRAYS] = {solver->scale.size, solver->scale.diagonal, solver->scale.coupling, solver->eq->X, solver->eq->K, Y, solver->before, after, left};
  const PetscReal    unit        = 1 / DSSIEquationGain(solver->eq);
  const PetscScalar *a[NARRAYS];
  Table              table = {.mismatches = 0};
  PetscReal          asked;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(Y, &n));
  PetscCall(DSSIGetArrays(NARRAYS, in, a));
  for (PetscInt i = 0; i < n; i++) AddRow(a, i, unit, pending, &table);
  PetscCall(DSSIRestoreArrays(NARRAYS, in, a));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &table, sizeof(table) / sizeof(double), MPI_DOUBLE, MPI_SUM, PetscObjectComm((PetscObject)Y)));
  DSSIFieldsMerge(sizeof(Sums) / sizeof(double), (double *)table.classes);

  *verdict = (DSSIVerdict){.exact = (PetscBool)(table.mismatches == 0), .residual = (PetscReal)sqrt(table.residual), .step = (PetscReal)sqrt(table.step), .solution = (PetscReal)sqrt(table.solution)};
  asked    = solver->request->rough ? 1e-4 : verdict->exact ? solver->settings.asked : 0;
  for (PetscInt c = 0; c < DSSI_CLASSES; c++)
    if (table.classes[c].count > 0) JudgeField(solver, &table.classes[c], NORM_GAP * asked, verdict, &verdict->weight[c]);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Notes what DSSISolverCheckBatch() needs, without a reduction */
PetscErrorCode DSSIRuleDefer(DSSISolver solver, Vec after, Vec left)
{
  const Vec          in[] = {solver->scale.size, after, left};
  const PetscScalar *a[3];
  PetscScalar       *worst, *widest;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(after, &n));
  PetscCall(DSSIGetArrays(3, in, a));
  PetscCall(VecGetArray(solver->worst, &worst));
  PetscCall(VecGetArray(solver->widest, &widest));
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal mismatch = (PetscReal)Mismatch(a[1][i], a[2] ? a[2][i] : 0);

    if (!(mismatch <= PetscRealPart(worst[i]))) worst[i] = mismatch;
    widest[i] = PetscMax(PetscRealPart(widest[i]), PetscRealPart(a[0][i]));
  }
  PetscCall(VecRestoreArray(solver->widest, &widest));
  PetscCall(VecRestoreArray(solver->worst, &worst));
  PetscCall(DSSIRestoreArrays(3, in, a));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each unknown the weight of its field */
PetscErrorCode DSSIRuleSpreadWeights(DSSISolver solver, const DSSIVerdict *verdict, Vec W)
{
  const Vec          in[] = {solver->scale.size, solver->scale.diagonal, solver->scale.coupling};
  const PetscScalar *a[3];
  PetscScalar       *w;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(W, &n));
  PetscCall(DSSIGetArrays(3, in, a));
  PetscCall(VecGetArrayWrite(W, &w));
  for (PetscInt i = 0; i < n; i++) w[i] = verdict->weight[DSSIRowOf(a[0][i], a[1][i], a[2][i]).cls];
  PetscCall(VecRestoreArrayWrite(W, &w));
  PetscCall(DSSIRestoreArrays(3, in, a));
  PetscFunctionReturn(PETSC_SUCCESS);
}
