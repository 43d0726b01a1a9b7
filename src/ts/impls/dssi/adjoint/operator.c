/*
  The derivatives of the residual by u and by v, and solves with the true Jacobian.

  The user's callback gives F_u + shift F_v + shift^2 F_a. Called for the shifts of three step sizes, it gives the parts.
  A constant operator keeps them, and the set-up of the forward run.
*/
#include "adjointimpl.h"

/* The first is not quite 0, which TSComputeIJacobianConstant() could not come back from. */
static const PetscReal shares[] = {0x1p-60, 0.5, 1}, slopes[] = {-3, 4, -1};

#define MAX_REFINEMENTS 50

enum {
  RESIDUAL = DSSI_OPERATOR_SPARE,
  UPDATE,
  RIGHT,
  PROBE,
  IMAGE,
  NWORK
};

PetscErrorCode DSSIOperatorReset(DSSIOperator *op)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < 2; k++) PetscCall(MatDestroy(&op->parts[k]));
  PetscCall(VecDestroyVecs(NWORK, &op->work));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void DSSIOperatorMoveTo(DSSIOperator *op, const DSSIEquation *eq)
{
  op->eq = eq;
  op->point++;
}

/* A constant operator is the same at any point, so forming it again does not outdate the KSP's set-up. */
static PetscErrorCode Form(DSSIOperator *op, DSSISolver solver, PetscReal share)
{
  PetscBool formed;

  PetscFunctionBegin;
  PetscCall(DSSISolverFormOperator(solver, op->eq, share, op->constant ? DSSI_ANY_POINT : op->point, &formed));
  if (formed && !op->constant) op->fresh = PETSC_TRUE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode KeepParts(DSSIOperator *op, DSSISolver solver)
{
  PetscFunctionBegin;
  for (PetscInt k = 0; k < 2; k++) PetscCall(MatDestroy(&op->parts[k]));
  PetscCall(Form(op, solver, shares[0]));
  PetscCall(MatDuplicate(op->J, MAT_COPY_VALUES, &op->parts[0]));
  for (PetscInt k = 0; k < 3 && op->eq->V; k++) {
    PetscCall(Form(op, solver, shares[k]));
    PetscCall(k ? MatAXPY(op->parts[1], slopes[k], op->J, UNKNOWN_NONZERO_PATTERN) : MatDuplicate(op->J, MAT_COPY_VALUES, &op->parts[1]));
    if (!k) PetscCall(MatScale(op->parts[1], slopes[0]));
  }
  PetscCall(Form(op, solver, 1));
  PetscCall(VecSetRandom(op->work[PROBE], NULL));
  PetscCall(VecRealPart(op->work[PROBE]));
  PetscCall(MatMult(op->J, op->work[PROBE], op->work[IMAGE]));
  op->shift = op->eq->shift;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The forward run has tried the operator only where its solution went, which may be nowhere. Two residuals try it in every direction. */
static PetscErrorCode IsUnchanged(DSSIOperator *op, DSSISolver solver, PetscBool *same)
{
  const DSSIEquation *eq    = op->eq;
  DSSIEquation        moved = *eq;
  const Vec           X[]   = {eq->X, eq->V ? eq->V : eq->K, eq->K};
  Vec                *work  = op->work;
  PetscReal           size  = 0, norm, miss;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < (eq->V ? 3 : 2); k++) {
    PetscCall(VecNorm(X[k], NORM_INFINITY, &norm));
    size = PetscMax(size, norm / PetscPowRealInt(eq->shift, k));
  }
  if (size < PETSC_MACHINE_EPSILON * PETSC_MACHINE_EPSILON) size = PETSC_SQRT_MACHINE_EPSILON;
  PetscCall(DSSISolverEvaluate(solver, eq->t, eq->X, eq->V, eq->K, work[RIGHT]));
  PetscCall(VecCopy(eq->K, moved.K = work[UPDATE]));
  if (eq->V) PetscCall(VecCopy(eq->V, moved.V = work[1]));
  PetscCall(VecWAXPY(moved.X = work[0], size, work[PROBE], eq->X));
  PetscCall(DSSIEquationMove(&moved, size, work[PROBE]));
  PetscCall(DSSISolverEvaluate(solver, eq->t, moved.X, moved.V, moved.K, work[RESIDUAL]));
  PetscCall(VecAXPBYPCZ(work[RESIDUAL], -1 / size, -1, 1 / size, work[RIGHT], work[IMAGE]));
  PetscCall(DSSIScaleRows(DSSISolverScale(solver), work[RESIDUAL]));
  PetscCall(VecNorm(work[RESIDUAL], NORM_INFINITY, &miss));
  *same = (PetscBool)(miss <= 0.01 * DSSI_EXACT_TOLERANCE);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Decides whether kept parts serve for this step */
PetscErrorCode DSSIOperatorBeginStep(DSSIOperator *op, const DSSIChain *chain)
{
  DSSISolver   solver = chain->step->solver;
  DSSIEquation eq;
  PetscBool    ready, shell, copies, same = PETSC_TRUE;

  PetscFunctionBegin;
  op->constant = PETSC_FALSE;
  if (!op->work) PetscCall(VecDuplicateVecs(chain->step->X, NWORK, &op->work));
  PetscCall(DSSIChainGetPoint(chain, chain->n - 1, &eq));
  PetscCall(DSSISolverGetOperator(solver, &eq, &op->J, &ready));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)op->J, &shell, MATSHELL, MATNEST, "python", ""));
  PetscCall(MatHasOperation(op->J, MATOP_DUPLICATE, &copies));
  if (shell || !copies || !DSSISolverReport(solver)->constant) PetscFunctionReturn(PETSC_SUCCESS);
  DSSIOperatorMoveTo(op, &eq);
  if (!op->parts[0] || !PetscIsCloseAtTol(op->shift, eq.shift, DSSI_SAME_SHIFT, 0)) PetscCall(KeepParts(op, solver));
  op->fresh = (PetscBool)!ready;
  for (PetscInt j = chain->first; j < chain->n && same; j++) {
    PetscCall(DSSIChainGetPoint(chain, j, &eq));
    PetscCall(IsUnchanged(op, solver, &same));
  }
  /* The load samples at the ends of the step lie beyond the sub-steps */
  for (PetscInt end = 0; end < 2 && same && chain->entry->watched && chain->entry->unchecked; end++) {
    PetscCall(DSSIChainGetSample(chain, end * (chain->step->last.method->loads.m - 1), &eq));
    PetscCall(IsUnchanged(op, solver, &same));
  }
  if (!same) PetscCall(MatDestroy(&op->parts[0]));
  op->constant = same;
  op->eq       = NULL;
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscInt DSSIOperatorCountParts(const DSSIOperator *op)
{
  return !op->eq->V ? 1 : op->constant ? 2 : 3;
}

/* The matrix lasts until the next call. The last part is the one that a solve needs too. */
PetscErrorCode DSSIOperatorGetPart(DSSIOperator *op, DSSISolver solver, PetscInt k, DSSIPart *part)
{
  PetscFunctionBegin;
  if (op->constant) *part = (DSSIPart){op->parts[k], !k, (PetscReal)k / op->eq->shift};
  else *part = (DSSIPart){op->J, !k, op->eq->V ? slopes[k] / op->eq->shift : 0};
  if (!op->constant) PetscCall(Form(op, solver, shares[k]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Solves for the right-hand side in the work vectors, which has norm 1. The KSP's result is refined against the matrix itself, whatever its tolerance. */
static PetscErrorCode Refine(DSSIOperator *op, DSSISolver solver, PetscBool transpose, Vec X, PetscBool *solved)
{
  Vec       R = op->work[RESIDUAL], D = op->work[UPDATE], B = op->work[RIGHT];
  PetscReal residual = 1, update = 0, before = 0, size = 0;

  PetscFunctionBegin;
  *solved = PETSC_TRUE;
  PetscCall(VecCopy(B, R));
  for (PetscInt i = 0; i < MAX_REFINEMENTS; i++, before = update) {
    PetscCall(DSSISolverApplyInverse(solver, op->eq, transpose, op->fresh, R, D));
    op->fresh = PETSC_FALSE;
    PetscCall(VecNorm(D, NORM_2, &update));
    update *= residual;
    if (PetscIsInfOrNanReal(update) || update == 0) break;
    PetscCall(VecAXPBY(X, residual, i ? 1 : 0, D));
    PetscCall(VecNorm(X, NORM_2, &size));
    if (i && update * PetscMin(1, update / before) <= DSSI_EXACT_TOLERANCE * size) PetscFunctionReturn(PETSC_SUCCESS);
    PetscCall(transpose ? MatMultTranspose(op->J, X, R) : MatMult(op->J, X, R));
    PetscCall(VecAYPX(R, -1, B));
    PetscCall(VecNormalize(R, &residual));
    if (residual <= 0.01 * DSSI_EXACT_TOLERANCE) PetscFunctionReturn(PETSC_SUCCESS);
    /* An ill-conditioned matrix allows no better */
    if (i && update >= before && update <= PetscSqrtReal(DSSI_EXACT_TOLERANCE) * size) PetscFunctionReturn(PETSC_SUCCESS);
  }
  *solved = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* X becomes the inverse of the Jacobian, or of its transpose, times X. solved is only ever made false. */
PetscErrorCode DSSIOperatorSolve(DSSIOperator *op, DSSISolver solver, PetscBool transpose, Vec X, PetscBool *solved)
{
  PetscReal norm;
  PetscBool inherited, ok;

  PetscFunctionBegin;
  PetscCall(VecNorm(X, NORM_2, &norm));
  if (norm == 0) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecAXPBY(op->work[RIGHT], 1 / norm, 0, X));
  PetscCall(Form(op, solver, 1));
  inherited = (PetscBool)!op->fresh;
  PetscCall(Refine(op, solver, transpose, X, &ok));
  /* Someone may have set the KSP up for another matrix */
  op->fresh = (PetscBool)(!ok && inherited);
  if (op->fresh) PetscCall(Refine(op, solver, transpose, X, &ok));
  PetscCall(VecScale(X, norm));
  if (!ok) *solved = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}
