/* The loops over vector entries. None makes a reduction but DSSIScaleSumIterate(); counts are those of this rank. */
#include "entries.h"

/* One product with random signs can cancel in a row by chance; two hardly do. */
#define PROBES 2

/* A row is stuck if an update has changed its residual and its next update by less than this share */
#define STUCK 0.1

#define MAX_INPUTS 12

PetscLogEvent DSSI_Entries, DSSI_Predict, DSSI_Loads, DSSI_Estimate;

PetscErrorCode DSSIRegisterEvents(void)
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventRegister("TSDSSIHostLoops", TS_CLASSID, &DSSI_Entries));
  PetscCall(PetscLogEventRegister("TSDSSIPredict", TS_CLASSID, &DSSI_Predict));
  PetscCall(PetscLogEventRegister("TSDSSILoads", TS_CLASSID, &DSSI_Loads));
  PetscCall(PetscLogEventRegister("TSDSSIEstimate", TS_CLASSID, &DSSI_Estimate));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The arrays of one loop. A NULL vector has a NULL array. */
typedef struct {
  PetscInt           n, count; /* entries; inputs */
  Vec                inputs[MAX_INPUTS], output;
  const PetscScalar *in[MAX_INPUTS], *size, *diagonal, *coupling;
  PetscScalar       *out;
  PetscBool          hasdiagonal;
} Loop;

/* With a scale, its vectors are read too. */
static PetscErrorCode Begin(Loop *loop, const DSSIScale *scale, Vec output, PetscInt count, const Vec inputs[])
{
  PetscFunctionBegin;
  PetscCall(PetscLogEventBegin(DSSI_Entries, 0, 0, 0, 0));
  *loop = (Loop){.count = count + (scale ? 3 : 0), .output = output};
  for (PetscInt k = 0; k < loop->count; k++) {
    loop->inputs[k] = k < count ? inputs[k] : k == count ? scale->size : k == count + 1 ? scale->diagonal : scale->coupling;
    if (loop->inputs[k]) PetscCall(VecGetArrayRead(loop->inputs[k], &loop->in[k]));
  }
  if (scale) {
    loop->size        = loop->in[count];
    loop->diagonal    = loop->in[count + 1];
    loop->coupling    = loop->in[count + 2];
    loop->hasdiagonal = scale->hasdiagonal;
  }
  if (output) PetscCall(VecGetArray(output, &loop->out));
  PetscCall(VecGetLocalSize(scale ? scale->size : output, &loop->n));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode End(Loop *loop)
{
  PetscFunctionBegin;
  if (loop->output) PetscCall(VecRestoreArray(loop->output, &loop->out));
  for (PetscInt k = 0; k < loop->count; k++)
    if (loop->inputs[k]) PetscCall(VecRestoreArrayRead(loop->inputs[k], &loop->in[k]));
  PetscCall(PetscLogEventEnd(DSSI_Entries, 0, 0, 0, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscScalar Entry(const PetscScalar x[], PetscInt i)
{
  return x ? x[i] : 0;
}

static inline double Square(PetscScalar x)
{
  return (double)PetscRealPart(x * PetscConj(x));
}

typedef struct {
  double   stiffness; /* its residual for a unit error of its unknown; 0 if it has none yet */
  double   size;      /* of that unknown, or what the others in the row make it */
  double   rounding;  /* a residual under this is a rounding error */
  PetscInt cls;
} Row;

static inline Row RowOf(const Loop *loop, PetscInt i)
{
  const double x = (double)PetscRealPart(loop->size[i]), d = (double)PetscAbsScalar(loop->diagonal[i]), terms = d * x + (double)PetscRealPart(loop->coupling[i]);
  Row          row = {.stiffness = d, .size = x};
  uint64_t     bits;

  if (d > 0) row.size = terms / d;
  else if (x > 0) row.stiffness = terms / x;
  row.rounding = DSSI_ROUNDING * terms + DSSI_TINY * row.stiffness;
  memcpy(&bits, &row.size, sizeof(bits));
  row.cls = (PetscInt)(bits >> 52 & 0x7ff) - (1023 - 128);
  row.cls = loop->hasdiagonal && d == 0 ? 0 : PetscClipInterval(row.cls / 5, 2, DSSI_CLASSES - 1);
  return row;
}

/* The sizes before and after an update Y. A sub-step lasts the given time; V and Y may be NULL. */
PetscErrorCode DSSIScaleMeasure(DSSIScale *scale, PetscReal time, Vec X, Vec V, Vec K, Vec Y)
{
  const PetscReal unit = V ? time * time : time;
  Loop            loop;

  PetscFunctionBegin;
  PetscCall(Begin(&loop, NULL, scale->size, 4, (Vec[]){X, V, K, Y}));
  for (PetscInt i = 0; i < loop.n; i++) loop.out[i] = PetscAbsScalar(loop.in[0][i]) + time * PetscAbsScalar(Entry(loop.in[1], i)) + unit * PetscAbsScalar(loop.in[2][i]) + PetscAbsScalar(Entry(loop.in[3], i));
  PetscCall(End(&loop));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A number of size 0.5 to 1.5 and either sign, from the top bits of a multiplicative hash */
static inline PetscReal Jitter(uint64_t i)
{
  i *= UINT64_C(0x9e3779b97f4a7c15);
  i = (i ^ i >> 29) * UINT64_C(0xbf58476d1ce4e5b9);
  return (PetscReal)((i >> 63 ? -1 : 1) * (0.5 + (double)(i >> 32 & 0xffff) / 0x10000));
}

/* Estimates the off-diagonal part of |J| size from products alone, so that any matrix will do. It is zero only in rows that have none. */
PetscErrorCode DSSIScaleProbe(DSSIScale *scale, Mat J)
{
  PetscInt first;
  Loop     loop;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(scale->size, &first, NULL));
  for (PetscInt k = 0; k < PROBES; k++) {
    PetscCall(Begin(&loop, NULL, scale->work[0], 1, &scale->size));
    for (PetscInt i = 0; i < loop.n; i++) loop.out[i] = (loop.in[0][i] + DSSI_ROUNDING * DSSI_TINY) * Jitter((uint64_t)(first + i) * PROBES + (uint64_t)k + 1);
    PetscCall(End(&loop));
    PetscCall(MatMult(J, scale->work[0], scale->work[1]));
    PetscCall(Begin(&loop, NULL, scale->coupling, 3, (Vec[]){scale->work[0], scale->work[1], scale->diagonal}));
    for (PetscInt i = 0; i < loop.n; i++) {
      const PetscScalar own = loop.in[2][i] * loop.in[0][i];

      loop.out[i] = (k ? loop.out[i] : 0) + PetscMax(0, PetscAbsScalar(loop.in[1][i] - own) - 4 * PETSC_MACHINE_EPSILON * PetscAbsScalar(own)) / PROBES;
    }
    PetscCall(End(&loop));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode DSSIScaleGetTerms(const DSSIScale *scale, Vec terms)
{
  PetscFunctionBegin;
  PetscCall(VecPointwiseMult(terms, scale->diagonal, scale->size));
  PetscCall(VecAbs(terms));
  PetscCall(VecAXPY(terms, 1, scale->coupling));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Such a scale knows the rounding errors of the rows, and nothing else. */
PetscErrorCode DSSIScaleSetTerms(DSSIScale *scale, Vec terms)
{
  PetscFunctionBegin;
  PetscCall(VecZeroEntries(scale->size));
  PetscCall(VecCopy(terms, scale->coupling));
  PetscFunctionReturn(PETSC_SUCCESS);
}

enum {
  UNKNOWN,
  DERIVATIVE,
  UPDATE,
  PREVIOUS,
  EARLIER,
  BEFORE,
  AFTER,
  LINEAR,
  NOISE,
  NITERATE
};

/* |1 - a / b| */
static inline PetscReal Change(PetscScalar a, PetscScalar b)
{
  return b != 0 ? PetscAbsScalar(1 - a / b) : 1;
}

/*
  A Jacobian may hold a stiffness that is gone, as when a contact has opened. The row's updates are then tiny and all alike, and its residual stays
  as it was, or is the force of that stiffness. The share by which they change is its true stiffness over the Jacobian's.
*/
static inline void AddStuckRow(const Loop *loop, PetscInt i, Row row, DSSIFieldSums *sums)
{
  const PetscScalar update = loop->in[UPDATE][i], previous = loop->in[PREVIOUS][i], residual = loop->in[BEFORE][i];
  const PetscReal   fall  = Change(residual, loop->in[EARLIER][i]);
  const PetscReal   share = PetscMax(Change(update, previous), PetscMin(fall, Change(residual, loop->diagonal[i] * previous)));

  if (!(PetscAbsScalar(residual) > row.rounding)) return;
  if (share < STUCK) sums->stuck += Square(update / PetscMax(share, PETSC_MACHINE_EPSILON));
  if (share < STUCK || fall < STUCK * STUCK) sums->force += Square(residual);
}

/* The row's update over the one before, within bounds; 0 without one */
static inline PetscReal RowRate(const Loop *loop, PetscInt i)
{
  if (!loop->in[PREVIOUS]) return 0;
  return loop->in[PREVIOUS][i] != 0 ? PetscClipInterval(PetscAbsScalar(loop->in[UPDATE][i] / loop->in[PREVIOUS][i]), DSSI_LEAST_RATE, 1) : 1;
}

static inline void AddRow(const Loop *loop, PetscInt i, PetscReal unit, DSSISums *all)
{
  const Row         row    = RowOf(loop, i);
  const PetscScalar update = Entry(loop->in[UPDATE], i), after = Entry(loop->in[AFTER], i), linear = Entry(loop->in[LINEAR], i);
  const double      mismatch = (double)PetscAbsScalar(after - linear), flexibility = row.stiffness > 0 ? 1 / (row.stiffness * row.stiffness) : 0;
  DSSIFieldSums    *sums = &all->fields[row.cls];

  all->residual += Square(after);
  all->step += Square(update);
  all->solution += Square(loop->in[UNKNOWN][i]);
  all->unsolved += (double)PetscAbsScalar(after) > row.rounding;
  /* A mismatch under what the KSP left adds nothing to that */
  if (mismatch > row.rounding && mismatch > (double)PetscAbsScalar(linear)) all->mismatches++;
  else if (row.size < DSSI_TINY) return;
  sums->count++;
  sums->size += row.size * row.size;
  sums->motion += Square(unit * loop->in[DERIVATIVE][i] - (loop->in[PREVIOUS] ? update : 0));
  sums->update += Square(update);
  sums->before += flexibility * Square(loop->in[BEFORE][i]);
  sums->after += flexibility * Square(after);
  sums->linear += flexibility * Square(linear);
  sums->noise += Square(Entry(loop->in[NOISE], i));
  /* A multiplier's size is its own value alone, which may be passing through zero */
  if (row.cls && row.size > DSSI_TINY) sums->rows += (flexibility * Square(linear) + Square(update * RowRate(loop, i))) / (row.size * row.size);
  if (!loop->in[PREVIOUS]) return;
  sums->previous += Square(loop->in[PREVIOUS][i]);
  if (row.stiffness > 0) sums->logstiffness += ilogb(row.stiffness);
  AddStuckRow(loop, i, row, sums);
}

/* It takes one reduction. */
PetscErrorCode DSSIScaleSumIterate(const DSSIScale *scale, const DSSIIterate *x, DSSISums *sums)
{
  Loop loop;

  PetscFunctionBegin;
  *sums = (DSSISums){.mismatches = 0};
  PetscCall(Begin(&loop, scale, NULL, NITERATE, (Vec[]){x->X, x->K, x->update, x->previous, x->earlier, x->before, x->after, x->linear, x->noise}));
  for (PetscInt i = 0; i < loop.n; i++) AddRow(&loop, i, x->unit, sums);
  PetscCall(End(&loop));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, sizeof(*sums) / sizeof(double), MPI_DOUBLE, MPI_SUM, PetscObjectComm((PetscObject)x->X)));
  DSSIFieldsMerge(sizeof(DSSIFieldSums) / sizeof(double), (double *)sums->fields);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the squares of m vectors to columns of a table with a row of the given width for each class. A NULL vector counts the unknowns. */
PetscErrorCode DSSIScaleSumSquares(const DSSIScale *scale, PetscInt m, const Vec X[], PetscInt width, double table[])
{
  Loop loop;

  PetscFunctionBegin;
  PetscCall(Begin(&loop, scale, NULL, m, X));
  for (PetscInt i = 0; i < loop.n; i++) {
    const Row row = RowOf(&loop, i);

    for (PetscInt k = 0; k < m && !(row.size < DSSI_TINY); k++) table[row.cls * width + k] += loop.in[k] ? Square(loop.in[k][i]) : 1;
  }
  PetscCall(End(&loop));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Gives each class of such a table, whose first column counts the unknowns, the totals of its field */
void DSSIFieldsMerge(PetscInt width, double table[])
{
  for (PetscInt c = 1; c < DSSI_CLASSES; c++)
    for (PetscInt k = width - 1; k >= 0 && table[c * width] > 0 && table[(c - 1) * width] > 0; k--) table[c * width + k] += table[(c - 1) * width + k];
  for (PetscInt c = DSSI_CLASSES - 1; c > 0; c--)
    for (PetscInt k = 0; k < width && table[c * width] > 0 && table[(c - 1) * width] > 0; k++) table[(c - 1) * width + k] = table[c * width + k];
}

/* Gives each unknown the value of its class */
PetscErrorCode DSSIScaleSpread(const DSSIScale *scale, const PetscReal values[], Vec X)
{
  Loop loop;

  PetscFunctionBegin;
  PetscCall(Begin(&loop, scale, X, 0, NULL));
  for (PetscInt i = 0; i < loop.n; i++) loop.out[i] = values[RowOf(&loop, i).cls];
  PetscCall(End(&loop));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Brings a residual to the units of the unknowns */
PetscErrorCode DSSIScaleRows(const DSSIScale *scale, Vec R)
{
  Loop loop;

  PetscFunctionBegin;
  PetscCall(Begin(&loop, scale, R, 0, NULL));
  for (PetscInt i = 0; i < loop.n; i++) {
    const Row row = RowOf(&loop, i);

    if (row.stiffness > 0) loop.out[i] /= (PetscReal)row.stiffness;
  }
  PetscCall(End(&loop));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Zeroes the rows of a residual that no solve could improve, and counts the others */
PetscErrorCode DSSIScaleDropRounding(const DSSIScale *scale, Vec R, PetscInt *count)
{
  Loop loop;

  PetscFunctionBegin;
  *count = 0;
  PetscCall(Begin(&loop, scale, R, 0, NULL));
  for (PetscInt i = 0; i < loop.n; i++) {
    if (PetscAbsScalar(loop.out[i]) <= RowOf(&loop, i).rounding) loop.out[i] = 0;
    else ++*count;
  }
  PetscCall(End(&loop));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A row that ties other unknowns together and does not contain its own is a constraint, and that unknown its multiplier. X or count may be NULL. */
PetscErrorCode DSSIScaleZeroMultipliers(const DSSIScale *scale, Vec X, PetscInt *count)
{
  Loop loop;

  PetscFunctionBegin;
  if (count) *count = 0;
  if (!scale->hasdiagonal) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Begin(&loop, scale, X, 0, NULL));
  for (PetscInt i = 0; i < loop.n; i++) {
    if (loop.diagonal[i] != 0 || loop.coupling[i] == 0) continue;
    if (count) ++*count;
    if (X) loop.out[i] = 0;
  }
  PetscCall(End(&loop));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Sets the update Y exactly in the rows that stand alone and keep their unknown X where it is, or take it to zero. Pivoting and multigrid leak
  error into such supports, where it would form a field of nothing but error.
*/
PetscErrorCode DSSIScaleSolveSupports(const DSSIScale *scale, Vec X, Vec R, Vec Y)
{
  Loop loop;

  PetscFunctionBegin;
  PetscCall(Begin(&loop, scale, Y, 2, (Vec[]){X, R}));
  for (PetscInt i = 0; i < loop.n; i++) {
    const PetscScalar x = loop.in[0][i], r = loop.in[1][i];

    if (loop.coupling[i] != 0 || loop.diagonal[i] == 0) continue;
    if (r == 0) loop.out[i] = 0;
    else if (PetscAbsScalar(r - loop.diagonal[i] * x) <= PETSC_MACHINE_EPSILON * PetscAbsScalar(r)) loop.out[i] = x;
  }
  PetscCall(End(&loop));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* X = max(X, |Y|). A NaN in Y is passed on. */
PetscErrorCode DSSIVecKeepLargest(Vec X, Vec Y)
{
  Loop loop;

  PetscFunctionBegin;
  PetscCall(Begin(&loop, NULL, X, 1, &Y));
  for (PetscInt i = 0; i < loop.n; i++)
    if (!(PetscAbsScalar(loop.in[0][i]) <= PetscRealPart(loop.out[i]))) loop.out[i] = PetscAbsScalar(loop.in[0][i]);
  PetscCall(End(&loop));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Zeroes X where it does not exceed the given share of Y, and counts the rest */
PetscErrorCode DSSIVecDropSmall(Vec X, PetscReal share, Vec Y, PetscInt *count)
{
  Loop loop;

  PetscFunctionBegin;
  *count = 0;
  PetscCall(Begin(&loop, NULL, X, 1, &Y));
  for (PetscInt i = 0; i < loop.n; i++) {
    if (PetscAbsScalar(loop.out[i]) > share * PetscAbsScalar(loop.in[0][i])) ++*count;
    else loop.out[i] = 0;
  }
  PetscCall(End(&loop));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Writes the mark into marks where X is not zero */
PetscErrorCode DSSIVecMarkNonzero(Vec marks, PetscInt mark, Vec X)
{
  Loop loop;

  PetscFunctionBegin;
  PetscCall(Begin(&loop, NULL, marks, 1, &X));
  for (PetscInt i = 0; i < loop.n; i++)
    if (loop.in[0][i] != 0) loop.out[i] = (PetscReal)mark;
  PetscCall(End(&loop));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Zeroes X where marks has at least the given mark */
PetscErrorCode DSSIVecDropMarked(Vec X, PetscInt mark, Vec marks)
{
  Loop loop;

  PetscFunctionBegin;
  PetscCall(Begin(&loop, NULL, X, 1, &marks));
  for (PetscInt i = 0; i < loop.n; i++)
    if (PetscRealPart(loop.in[0][i]) >= (PetscReal)mark) loop.out[i] = 0;
  PetscCall(End(&loop));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  Reciprocal tolerances. The inputs are a quantity at both ends of a step; u; and vectors of absolute and relative tolerances, or NULL for the
  given numbers. The absolute vector is multiplied by factor. Where |u| is under ignored the weight is 0, and count leaves those out.
*/
PetscErrorCode DSSIVecSetErrorWeights(Vec W, const Vec inputs[5], PetscReal atol, PetscReal factor, PetscReal rtol, PetscReal ignored, PetscInt *count)
{
  Loop loop;

  PetscFunctionBegin;
  *count = 0;
  PetscCall(Begin(&loop, NULL, W, 5, inputs));
  for (PetscInt i = 0; i < loop.n; i++) {
    const PetscReal size      = PetscMax(PetscAbsScalar(loop.in[0][i]), PetscAbsScalar(loop.in[1][i]));
    const PetscReal tolerance = (loop.in[3] ? factor * PetscRealPart(loop.in[3][i]) : atol) + (loop.in[4] ? PetscRealPart(loop.in[4][i]) : rtol) * size;
    const PetscBool counts    = (PetscBool) !(PetscAbsScalar(loop.in[2][i]) < ignored);

    loop.out[i] = counts && tolerance > 0 ? 1 / tolerance : 0;
    *count += counts;
  }
  PetscCall(End(&loop));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  X holds the force that a change D meets at one end of a step. The inputs are that at the other end, the part of it that is inertia, two loads and D.
  A row is free if at either end the rest is under the given share of inertia. There X becomes the change that the larger load would make, and elsewhere 0.
*/
PetscErrorCode DSSIVecRespondFreely(Vec X, const Vec inputs[5], PetscReal share)
{
  Loop loop;

  PetscFunctionBegin;
  PetscCall(Begin(&loop, NULL, X, 5, inputs));
  for (PetscInt i = 0; i < loop.n; i++) {
    const PetscReal inertia = PetscAbsScalar(loop.in[1][i]), restraint = PetscMin(PetscAbsScalar(loop.out[i] - loop.in[1][i]), PetscAbsScalar(loop.in[0][i] - loop.in[1][i]));

    loop.out[i] = restraint < share * inertia ? loop.in[4][i] * PetscMax(PetscAbsScalar(loop.in[2][i]), PetscAbsScalar(loop.in[3][i])) / inertia : 0;
  }
  PetscCall(End(&loop));
  PetscFunctionReturn(PETSC_SUCCESS);
}
