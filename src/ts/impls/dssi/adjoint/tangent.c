/* Forward sensitivities: the step's solves, linearised, for each parameter. */
#include "adjointimpl.h"

/* A parameter's vectors: the derivatives of the K for the next step, and for this one; of the state at the start, and at a point; and of each K */
enum {
  HANDED = DSSI_HANDED,
  RECEIVED,
  U0,
  V0,
  X,
  V,
  K
};

typedef struct {
  DSSIAdjoint adjoint;
  DSSIChain   chain;
  PetscInt    n; /* parameters */
  Vec        *work;
  PetscBool   solved;
} Sweep;

static Vec *Tangent(const Sweep *sweep, PetscInt i)
{
  return DSSIColumn(&sweep->adjoint->tangents, i);
}

/* Adds the change of the residual at a point to the vectors `to`. The state changes by the vectors `from` and the next, unless from is negative. */
static PetscErrorCode Push(Sweep *sweep, const DSSIEquation *eq, PetscInt from, PetscInt to, PetscBool parameters)
{
  DSSIAdjoint adjoint = sweep->adjoint;

  PetscFunctionBegin;
  for (PetscInt k = 0; k < DSSI_PARAMETER_PARTS && parameters; k++) {
    PetscReal sign;
    Mat       P;

    PetscCall(DSSIParametersGetPart(adjoint, eq, k, &P, &sign));
    for (PetscInt i = 0; i < sweep->n && P; i++) {
      PetscCall(MatGetColumnVector(P, sweep->work[0], i));
      PetscCall(VecAXPY(Tangent(sweep, i)[to], sign, sweep->work[0]));
    }
  }
  for (PetscInt k = 0; from >= 0 && k < DSSIOperatorCountParts(&adjoint->op); k++) {
    DSSIPart part;

    PetscCall(DSSIOperatorGetPart(&adjoint->op, adjoint->step->solver, k, &part));
    for (PetscInt i = 0; i < sweep->n; i++) {
      PetscCall(DSSICombine(sweep->work[0], NULL, adjoint->step->order, 1, (PetscReal[]){part.u, part.v}, Tangent(sweep, i) + from));
      PetscCall(MatMult(part.matrix, sweep->work[0], sweep->work[1]));
      PetscCall(VecAXPY(Tangent(sweep, i)[to], 1, sweep->work[1]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Leaves the change of each stage's correction where that of its K will be */
static PetscErrorCode VaryLoads(Sweep *sweep)
{
  DSSIAdjoint      adjoint = sweep->adjoint;
  const DSSIChain *chain   = &sweep->chain;
  const PetscBool  state   = DSSIStateDrivesLoads(adjoint, chain->entry);
  PetscBool        parameters;

  PetscFunctionBegin;
  PetscCall(DSSIParametersDriveLoads(adjoint, chain, &parameters));
  for (PetscInt k = 0; k < adjoint->step->last.method->loads.m && (state || parameters); k++) {
    PetscReal    w[DSSI_MAX_STAGES];
    DSSIEquation eq;

    DSSIChainGetSampleWeights(chain, k, w);
    PetscCall(DSSIChainGetSample(chain, k, &eq));
    DSSIOperatorMoveTo(&adjoint->op, &eq);
    for (PetscInt i = 0; i < sweep->n; i++) PetscCall(VecZeroEntries(Tangent(sweep, i)[X]));
    PetscCall(Push(sweep, &eq, state ? U0 : -1, X, parameters));
    for (PetscInt i = 0; i < sweep->n; i++)
      for (PetscInt j = chain->first; j < chain->n; j++) PetscCall(VecAXPY(Tangent(sweep, i)[K + j], w[j], Tangent(sweep, i)[X]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The quadrature TS's sensitivities have a row for each parameter and a column for each cost. */
static PetscErrorCode AddIntegrand(Sweep *sweep, PetscInt point, Mat S)
{
  DSSINode node;
  PetscInt costs, first, end;
  Mat      D[3];

  PetscFunctionBegin;
  PetscCall(DSSIIntegralGetNode(sweep->adjoint, &sweep->chain, point, &node));
  PetscCall(DSSIIntegrandGetGradients(sweep->adjoint, node.t, PETSC_TRUE, D));
  PetscCall(MatGetSize(S, NULL, &costs));
  PetscCall(MatGetOwnershipRange(S, &first, &end));
  for (PetscInt i = 0; i < sweep->n; i++) PetscCall(DSSIChainCombine(&sweep->chain, &node.row, sweep->chain.n, Tangent(sweep, i)[U0], Tangent(sweep, i)[V0], Tangent(sweep, i) + K, Tangent(sweep, i)[X], Tangent(sweep, i)[V]));
  for (PetscInt c = 0; c < costs; c++)
    for (PetscInt k = 0; k < 2 && D[k]; k++) {
      PetscCall(DSSIIntegrandGetColumn(sweep->adjoint, D[k], c, sweep->work[0]));
      for (PetscInt i = 0; i < sweep->n; i++) {
        PetscScalar product;

        PetscCall(VecTDot(sweep->work[0], Tangent(sweep, i)[X + k], &product));
        if (i >= first && i < end) PetscCall(MatSetValue(S, i, c, node.weight * product, ADD_VALUES));
      }
    }
  PetscCall(MatAssemblyBegin(S, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(S, MAT_FINAL_ASSEMBLY));
  if (D[2]) PetscCall(MatAXPY(S, node.weight, D[2], SUBSET_NONZERO_PATTERN));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode VarySolve(Sweep *sweep, PetscInt j)
{
  DSSIAdjoint      adjoint = sweep->adjoint;
  const DSSIChain *chain   = &sweep->chain;
  DSSIEquation     eq;

  PetscFunctionBegin;
  PetscCall(DSSIChainGetPoint(chain, j, &eq));
  DSSIOperatorMoveTo(&adjoint->op, &eq);
  for (PetscInt i = 0; i < sweep->n; i++) PetscCall(DSSIChainCombine(chain, &chain->rows[j], j, Tangent(sweep, i)[U0], Tangent(sweep, i)[V0], Tangent(sweep, i) + K, Tangent(sweep, i)[X], Tangent(sweep, i)[V]));
  PetscCall(Push(sweep, &eq, X, K + j, PETSC_TRUE));
  for (PetscInt i = 0; i < sweep->n; i++) {
    PetscCall(DSSIOperatorSolve(&adjoint->op, adjoint->step->solver, PETSC_FALSE, Tangent(sweep, i)[K + j], &sweep->solved));
    PetscCall(VecScale(Tangent(sweep, i)[K + j], -1 / chain->rows[j].x[j]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Between column i of a dense matrix and a vector of any type */
PetscErrorCode DSSITangentTransfer(Mat S, PetscInt i, Vec Y, PetscBool store)
{
  PetscScalar *column, *y;
  PetscInt     n;

  PetscFunctionBegin;
  PetscCall(VecGetLocalSize(Y, &n));
  PetscCall(MatDenseGetColumn(S, i, &column));
  PetscCall(VecGetArray(Y, &y));
  PetscCall(PetscArraycpy(store ? column : y, store ? y : column, n));
  PetscCall(VecRestoreArray(Y, &y));
  PetscCall(MatDenseRestoreColumn(S, &column));
  PetscCall(PetscObjectStateIncrease((PetscObject)S));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Those of u, of v and of the cost integrals; any but the first may be NULL */
static void GetMatrices(DSSIAdjoint adjoint, Mat S[3])
{
  TS ts = adjoint->step->ts;

  S[0] = ts->mat_sensip;
  S[1] = adjoint->step->order == 1 ? NULL : adjoint->sensitivity ? adjoint->sensitivity : adjoint->unseen;
  S[2] = ts->quadraturets ? ts->quadraturets->mat_sensip : NULL;
}

/* Allocates only after a change, and gives those matrices */
PetscErrorCode DSSITangentSetUp(DSSIAdjoint adjoint, Mat S[3])
{
  DSSIStep step = adjoint->step;
  TS       ts   = step->ts;

  PetscFunctionBegin;
  if (adjoint->tangents.count != ts->num_parameters) {
    PetscCall(MatDestroy(&adjoint->unseen));
    for (PetscInt k = 0; k < 3; k++) PetscCall(MatDestroy(&adjoint->before[k]));
  }
  if (step->order == 2 && !adjoint->sensitivity && !adjoint->unseen) PetscCall(MatDuplicate(ts->mat_sensip, MAT_DO_NOT_COPY_VALUES, &adjoint->unseen));
  PetscCall(DSSIColumnsSetUp(&adjoint->tangents, step->X, ts->num_parameters, K + DSSIStepMaxStages(step)));
  GetMatrices(adjoint, S);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Vary(Sweep *sweep, Mat S[3])
{
  const DSSIChain *chain = &sweep->chain;

  PetscFunctionBegin;
  PetscCall(DSSIOperatorBeginStep(&sweep->adjoint->op, chain));
  sweep->work = sweep->adjoint->op.work;
  for (PetscInt i = 0; i < sweep->n; i++) {
    Vec *tangent = Tangent(sweep, i);

    for (PetscInt k = 0; k < 2 && S[k]; k++) PetscCall(DSSITangentTransfer(S[k], i, tangent[U0 + k], PETSC_FALSE));
    PetscCall(VecCopy(tangent[HANDED], tangent[RECEIVED]));
    for (PetscInt j = 0; j < chain->n; j++) PetscCall(j < chain->first ? VecCopy(tangent[RECEIVED], tangent[K]) : VecZeroEntries(tangent[K + j]));
  }
  PetscCall(VaryLoads(sweep));
  for (PetscInt j = chain->first; j < chain->n && sweep->solved; j++) PetscCall(VarySolve(sweep, j));
  for (PetscInt k = 0; k < chain->n && sweep->solved && S[2]; k++) PetscCall(AddIntegrand(sweep, k, S[2]));
  for (PetscInt i = 0; i < sweep->n && sweep->solved; i++) {
    Vec *tangent = Tangent(sweep, i);

    PetscCall(DSSIChainCombine(chain, &chain->rows[chain->n], chain->n, tangent[U0], tangent[V0], tangent + K, tangent[X], tangent[V]));
    for (PetscInt k = 0; k < 2 && S[k]; k++) PetscCall(DSSITangentTransfer(S[k], i, tangent[X + k], PETSC_TRUE));
    PetscCall(VecCopy(tangent[K + chain->n - 1], tangent[HANDED]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Follows the step that has just been taken */
PetscErrorCode DSSIAdjointStepForward(DSSIAdjoint adjoint)
{
  DSSIStep        step  = adjoint->step;
  TS              ts    = step->ts;
  const DSSIEntry entry = DSSIEntryOf(step);
  Sweep           sweep = {.adjoint = adjoint, .n = ts->num_parameters, .solved = PETSC_TRUE};
  Mat             S[3];

  PetscFunctionBegin;
  if (ts->reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (!ts->steps) PetscCall(MatDestroy(&adjoint->unseen));
  PetscCall(DSSITangentSetUp(adjoint, S));
  PetscCheck(!step->last.method->scheme.first || adjoint->tangents.t == entry.t, PetscObjectComm((PetscObject)ts), PETSC_ERR_SUP, "With the stiff nodes, forward sensitivities cannot begin in the middle of a run: call TSRestartStep() first");
  for (PetscInt k = 0; k < 3; k++)
    if (S[k]) PetscCall(adjoint->before[k] ? MatCopy(S[k], adjoint->before[k], SAME_NONZERO_PATTERN) : MatDuplicate(S[k], MAT_COPY_VALUES, &adjoint->before[k]));
  DSSIChainBuild(step, &entry, &sweep.chain);
  PetscCall(Vary(&sweep, S));
  if (!sweep.solved) ts->reason = TSFORWARD_DIVERGED_LINEAR_SOLVE;
  adjoint->advanced   = step->attempts;
  adjoint->tangents.t = entry.t + entry.h;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Takes back what the last step added to the cost integral and to the sensitivities */
PetscErrorCode DSSIAdjointRollBack(DSSIAdjoint adjoint)
{
  DSSIStep step = adjoint->step;
  Mat      S[3];

  PetscFunctionBegin;
  if (adjoint->integrated == step->attempts && step->ts->quadraturets) PetscCall(VecCopy(adjoint->integral, step->ts->quadraturets->vec_sol));
  if (adjoint->advanced != step->attempts) PetscFunctionReturn(PETSC_SUCCESS);
  GetMatrices(adjoint, S);
  for (PetscInt k = 0; k < 3; k++)
    if (S[k] && adjoint->before[k]) PetscCall(MatCopy(adjoint->before[k], S[k], SAME_NONZERO_PATTERN));
  for (PetscInt i = 0; i < adjoint->tangents.count; i++) PetscCall(VecCopy(DSSIColumn(&adjoint->tangents, i)[RECEIVED], DSSIColumn(&adjoint->tangents, i)[HANDED]));
  adjoint->tangents.t = step->last.t;
  PetscFunctionReturn(PETSC_SUCCESS);
}
