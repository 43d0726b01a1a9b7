/* How large each unknown and the terms of each row are. Ratios of these do not depend on the units of either. */
#include "solverimpl.h"

/* One product with random signs can cancel in a row by chance; two hardly do. */
#define PROBES 2

/* A composite matrix claims to have a diagonal whether or not its parts do. */
static PetscErrorCode HasDiagonal(Mat P, PetscBool *has)
{
  PetscBool nest, shell, rows;
  PetscInt  m, n;
  Mat       block;

  PetscFunctionBegin;
  *has = PETSC_FALSE;
  if (P) PetscCall(MatAssembled(P, &rows));
  if (!P || !rows) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(PetscObjectTypeCompare((PetscObject)P, MATNEST, &nest));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)P, &shell, MATSHELL, MATIS, ""));
  PetscCall(MatHasOperation(P, MATOP_GET_ROW, &rows));
  if (nest || shell || rows) PetscCall(MatHasOperation(P, MATOP_GET_DIAGONAL, has));
  if (!nest) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatNestGetSize(P, &m, &n));
  *has = (PetscBool)(m == n);
  for (PetscInt i = 0; i < m && *has; i++) {
    PetscCall(MatNestGetSubMat(P, i, i, &block));
    if (block) PetscCall(HasDiagonal(block, has));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Without a diagonal the probes measure the whole row. */
PetscErrorCode DSSIScaleReadDiagonal(DSSISolver solver)
{
  PetscFunctionBegin;
  solver->scale.probed = PETSC_FALSE;
  PetscCall(HasDiagonal(solver->settings.J, &solver->scale.hasdiagonal));
  PetscCall(VecZeroEntries(solver->scale.diagonal));
  if (solver->scale.hasdiagonal) PetscCall(MatGetDiagonal(solver->settings.J, solver->scale.diagonal));
  PetscCall(VecAbs(solver->scale.diagonal));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The sizes of the unknowns before and after the update Y, which may be NULL */
PetscErrorCode DSSIScaleMeasure(DSSISolver solver, Vec Y)
{
  const DSSIEquation *eq   = solver->eq;
  const Vec           in[] = {eq->X, eq->V, eq->K, Y};
  const PetscReal     time = 1 / eq->shift, unit = 1 / DSSIEquationGain(eq);
  const PetscScalar  *a[4];
  PetscScalar        *size;
  PetscInt            n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(eq->X, &n));
  PetscCall(DSSIGetArrays(4, in, a));
  PetscCall(VecGetArrayWrite(solver->scale.size, &size));
  for (PetscInt i = 0; i < n; i++) size[i] = PetscAbsScalar(a[0][i]) + (a[1] ? time * PetscAbsScalar(a[1][i]) : 0) + unit * PetscAbsScalar(a[2][i]) + (a[3] ? PetscAbsScalar(a[3][i]) : 0);
  PetscCall(VecRestoreArrayWrite(solver->scale.size, &size));
  PetscCall(DSSIRestoreArrays(4, in, a));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A number of size 0.5 to 1.5 and either sign, from the top bits of a multiplicative hash */
static PetscReal Jitter(uint64_t i)
{
  i *= UINT64_C(0x9e3779b97f4a7c15);
  i = (i ^ i >> 29) * UINT64_C(0xbf58476d1ce4e5b9);
  return (PetscReal)((i >> 63 ? -1 : 1) * (0.5 + (double)(i >> 32 & 0xffff) / 0x10000));
}

/* Estimates |J| size from products alone, so that any matrix will do */
PetscErrorCode DSSIScaleProbe(DSSISolver solver)
{
  DSSIScale         *scale = &solver->scale;
  const PetscScalar *x;
  PetscScalar       *y;
  PetscInt           first, end;

  PetscFunctionBegin;
  PetscCall(VecGetOwnershipRange(scale->size, &first, &end));
  for (PetscInt k = 0; k < PROBES; k++) {
    PetscCall(VecGetArrayRead(scale->size, &x));
    PetscCall(VecGetArrayWrite(scale->work[0], &y));
    for (PetscInt i = first; i < end; i++) y[i - first] = x[i - first] * Jitter((uint64_t)i * PROBES + (uint64_t)k + 1);
    PetscCall(VecRestoreArrayWrite(scale->work[0], &y));
    PetscCall(VecRestoreArrayRead(scale->size, &x));
    PetscCall(MatMult(solver->settings.J, scale->work[0], scale->work[1]));
    PetscCall(VecGetArrayRead(scale->work[1], &x));
    PetscCall(VecGetArray(scale->coupling, &y));
    for (PetscInt i = 0; i < end - first; i++) y[i] = (k ? y[i] : 0) + PetscAbsScalar(x[i]) / PROBES;
    PetscCall(VecRestoreArray(scale->coupling, &y));
    PetscCall(VecRestoreArrayRead(scale->work[1], &x));
  }
  scale->probed = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Replaces each entry of R by what the function makes of it and its row, or only sums that */
static PetscErrorCode MapRows(DSSISolver solver, Vec R, PetscScalar (*map)(DSSIRow, PetscScalar), PetscInt *nonzeros)
{
  const Vec          in[] = {solver->scale.size, solver->scale.diagonal, solver->scale.coupling};
  const PetscScalar *a[3];
  PetscScalar       *r;
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(R, &n));
  PetscCall(DSSIGetArrays(3, in, a));
  PetscCall(VecGetArray(R, &r));
  if (nonzeros) *nonzeros = 0;
  for (PetscInt i = 0; i < n; i++) {
    r[i] = map(DSSIRowOf(a[0][i], a[1][i], a[2][i]), r[i]);
    if (nonzeros && r[i] != 0) ++*nonzeros;
  }
  PetscCall(VecRestoreArray(R, &r));
  PetscCall(DSSIRestoreArrays(3, in, a));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscScalar AboveRounding(DSSIRow row, PetscScalar r)
{
  return PetscAbsScalar(r) <= DSSI_ROUNDING * row.terms + DSSI_TINY * row.stiffness ? 0 : r;
}

static PetscScalar InUnitsOfX(DSSIRow row, PetscScalar r)
{
  return row.stiffness > 0 ? r / (PetscReal)row.stiffness : r;
}

/* Zeroes the rows of a residual that no solve could improve */
PetscErrorCode DSSIScaleDropRounding(DSSISolver solver, Vec R)
{
  return MapRows(solver, R, AboveRounding, NULL);
}

/* The same, and counts the rows that remain on this rank */
PetscErrorCode DSSISolverCountAboveRounding(DSSISolver solver, Vec R, PetscInt *count)
{
  return MapRows(solver, R, AboveRounding, count);
}

/* Brings a residual to the units of the unknowns */
PetscErrorCode DSSISolverScaleRows(DSSISolver solver, Vec R)
{
  return MapRows(solver, R, InUnitsOfX, NULL);
}

/* Zeroes the update Y in the rows where nothing was asked, and where it alone makes the linear residual. Counts them on this rank. */
PetscErrorCode DSSIScaleDropLeaks(DSSISolver solver, Vec Y, PetscInt *count)
{
  const Vec          in[] = {solver->before, solver->left, solver->scale.diagonal};
  const PetscScalar *a[3];
  PetscScalar       *y;
  PetscInt           n;

  PetscFunctionBegin;
  *count = 0;
  PetscCall(VecGetLocalSize(Y, &n));
  PetscCall(DSSIGetArrays(3, in, a));
  PetscCall(VecGetArray(Y, &y));
  for (PetscInt i = 0; i < n; i++) {
    const PetscReal own = PetscAbsScalar(a[2][i] * y[i]);

    if (a[0][i] != 0 || !(PetscAbsReal(PetscAbsScalar(a[1][i]) - own) < DSSI_ROUNDING * own)) continue;
    y[i] = 0;
    ++*count;
  }
  PetscCall(VecRestoreArray(Y, &y));
  PetscCall(DSSIRestoreArrays(3, in, a));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A constraint is a row that ties other unknowns together and does not contain its own, which is then its multiplier. */
static PetscErrorCode FindConstraints(DSSISolver solver, PetscInt *count, PetscScalar zeroed[])
{
  const Vec          in[] = {solver->scale.diagonal, solver->scale.coupling};
  const PetscScalar *a[2];
  PetscInt           n;

  PetscFunctionBegin;
  *count = 0;
  PetscCall(VecGetLocalSize(in[0], &n));
  PetscCall(DSSIGetArrays(2, in, a));
  for (PetscInt i = 0; i < n && solver->scale.hasdiagonal; i++) {
    if (a[0][i] != 0 || a[1][i] == 0) continue;
    ++*count;
    if (zeroed) zeroed[i] = 0;
  }
  PetscCall(DSSIRestoreArrays(2, in, a));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Those on this rank */
PetscErrorCode DSSISolverCountConstraints(DSSISolver solver, PetscInt *count)
{
  return FindConstraints(solver, count, NULL);
}

PetscErrorCode DSSISolverZeroConstraints(DSSISolver solver, Vec X)
{
  PetscScalar *x;
  PetscInt     count;

  PetscFunctionBegin;
  PetscCall(VecGetArray(X, &x));
  PetscCall(FindConstraints(solver, &count, x));
  PetscCall(VecRestoreArray(X, &x));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the squares of the local entries of m vectors to columns of a table with a row of the given width for each class. A NULL vector counts the unknowns. */
PetscErrorCode DSSISolverSumSquares(DSSISolver solver, PetscInt m, const Vec X[], PetscInt width, double table[])
{
  const Vec          in[] = {solver->scale.size, solver->scale.diagonal, solver->scale.coupling};
  const PetscScalar *a[3], *x[DSSI_MAX_SUMMED];
  PetscInt           n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(in[0], &n));
  PetscCall(DSSIGetArrays(3, in, a));
  PetscCall(DSSIGetArrays(m, X, x));
  for (PetscInt i = 0; i < n; i++) {
    const DSSIRow row = DSSIRowOf(a[0][i], a[1][i], a[2][i]);

    if (row.size < DSSI_TINY) continue;
    for (PetscInt k = 0; k < m; k++) table[row.cls * width + k] += x[k] ? (double)PetscRealPart(x[k][i] * PetscConj(x[k][i])) : 1;
  }
  PetscCall(DSSIRestoreArrays(m, X, x));
  PetscCall(DSSIRestoreArrays(3, in, a));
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
