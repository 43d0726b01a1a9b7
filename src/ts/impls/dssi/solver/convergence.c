/*
  The test of convergence.

  In each field, the error that an update leaves is its length times the rate of convergence, and must be within the tolerance. The rate is that at which
  the updates shrink, or that at which the residual does, with each row in the units of its unknown, whichever is slower. Since a large unknown can hide a
  small one, a varying operator must also pass in the mean of the rows, each with its own rate and beside its own size.
*/
#include "solverimpl.h"

/* A Krylov solver that stops at a relative tolerance in its own norm leaves up to this many times that in ours */
#define NORM_GAP 100

/* The rounding error of a whole field, in the mean, is far below that of its worst row */
#define FIELD_ROUNDING (DSSI_ROUNDING / 32)

/* The rows of a field may be this many times less accurate, for their sizes, than the whole */
#define ROW_GAP 2

/* Updates of up to this many times those that noise was seen to cause are noise too */
#define NOISE_MARGIN 4

/* The square root of a / b, and 0 if a is */
static double Ratio(double a, double b)
{
  return a == 0 ? 0 : sqrt(a / b);
}

/* The error that the update leaves in a field. floor is that of rounding and noise. If it is pending, no residual has followed it. */
static double Remainder(DSSISolver solver, const DSSIFieldSums *field, PetscBool pending, double floor)
{
  /* A field that has only now begun to move shows no rate, and may be off by all of its update */
  const double update = sqrt(field->update), shrink = field->previous > 0 ? Ratio(field->update, field->previous) : pending ? 0.5 : 0;
  const double series = update > floor ? shrink / PetscMax(fabs(1 - shrink), PETSC_MACHINE_EPSILON) : PetscMin(1, shrink);
  const double whole  = PetscMax(update * PetscMax(series, PetscMin(1, Ratio(field->after, field->before))), sqrt(field->after));
  const double rows   = solver->memory.varies && update + sqrt(field->linear) > floor ? sqrt(field->rows * field->size / field->count) / ROW_GAP : 0;
  /* Stuck rows are judged as if they had the stiffness that is usual in their field */
  const double stuck = sqrt(field->stuck) + sqrt(field->force) / exp2(field->logstiffness / field->count);

  return PetscMax(whole, rows) + (stuck > 0 && update > NOISE_MARGIN * sqrt(field->noise) ? stuck : 0);
}

/* Returns the field's squared tolerance. */
static double TestField(DSSISolver solver, const DSSIFieldSums *field, PetscBool pending, DSSITest *test)
{
  const double update = sqrt(field->update), reduction = Ratio(field->after, field->before);
  const double wanted    = (double)solver->request->tolerance * sqrt(field->update > 0 ? field->motion : field->motion + field->before);
  const double floor     = FIELD_ROUNDING * sqrt(field->size) + DSSI_TINY * sqrt(field->count) + NOISE_MARGIN * sqrt(field->noise);
  const double tolerance = PetscMax(wanted, floor), error = Remainder(solver, field, pending, floor);
  const double linear = PetscMax(update * PetscMin(1, Ratio(field->linear, field->before)), sqrt(field->linear));

  /* What is left of a foreseen residual is the KSP's, whose tolerance may be the user's to choose */
  if (!(test->foreseen && (sqrt(field->after) <= floor || reduction <= NORM_GAP * solver->settings.ksprtol))) test->error = (PetscReal)PetscMax(test->error, error / tolerance);
  if (error > 0) test->strict = (PetscReal)PetscMax(test->strict, error / wanted);
  if (sqrt(field->linear) > floor) test->linear = (PetscReal)PetscMax(test->linear, linear / tolerance);
  test->initial = (PetscReal)PetscMax(test->initial, sqrt(field->before) / tolerance);
  if (update > tolerance) test->relative = (PetscReal)PetscMax(test->relative, Ratio(field->update, field->motion));
  return tolerance * tolerance;
}

/*
  Tests the update Y, which answers solver->before. Either it has been taken, and F is the true residual that it left; or it is still to be
  taken, and previous is the update before it. With none of the three, only the initial residual is measured.
*/
PetscErrorCode DSSIConvergenceTest(DSSISolver solver, Vec Y, Vec previous, Vec F, DSSITest *test)
{
  const DSSIEquation *eq   = solver->eq;
  Vec                 left = Y && solver->settings.krylov ? solver->left : NULL;
  const DSSIIterate   x    = {eq->X, eq->K, 1 / DSSIEquationGain(eq), Y, previous, previous ? solver->earlier : NULL, solver->before, F ? F : left, left, solver->noise};
  DSSISums            sums;
  double              lengths[2] = {0, 0};

  PetscFunctionBegin;
  PetscCall(DSSIScaleSumIterate(&solver->scale, &x, &sums));
  *test = (DSSITest){.foreseen = (PetscBool)(F && sums.mismatches == 0), .rounded = (PetscBool)(sums.unsolved == 0), .residual = (PetscReal)sqrt(sums.residual), .step = (PetscReal)sqrt(sums.step), .solution = (PetscReal)sqrt(sums.solution)};
  for (PetscInt c = 0; c < DSSI_CLASSES; c++) {
    const DSSIFieldSums *field = &sums.fields[c];

    if (field->count == 0) continue;
    test->weight[c] = c && field[-1].count > 0 ? test->weight[c - 1] : (PetscReal)(1 / TestField(solver, field, (PetscBool)(previous != NULL), test));
    if (c && field[-1].count > 0) continue;
    lengths[0] += field->update * test->weight[c];
    lengths[1] += field->previous * test->weight[c];
  }
  test->rate = previous ? (PetscReal)Ratio(lengths[0], lengths[1]) : 0;
  if (PetscIsInfOrNanReal(test->step + test->residual)) test->error = test->rate = PETSC_MAX_REAL;
  PetscFunctionReturn(PETSC_SUCCESS);
}
