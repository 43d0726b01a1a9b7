/*
  The adjoint of a step: its solves in reverse order, each with the transpose of its Jacobian.

  For each cost, a vector gathers the derivative by each K. The solve turns it into the multiplier of that K's equation.
*/
#include "adjointimpl.h"

/* A cost's vectors: the gradients by the K that the next step was handed, and by v if the user keeps none; by the state at the start, and at a point */
enum {
  HANDED = DSSI_HANDED,
  VELOCITY,
  U0,
  V0,
  X,
  V,
  K
};

typedef struct {
  DSSIAdjoint adjoint;
  DSSIChain   chain;
  PetscInt    n;  /* costs */
  Vec        *mu; /* this step's share of the gradients by p, then a work vector; NULL without parameters */
  PetscBool   solved;
} Sweep;

static Vec *Cost(const Sweep *sweep, PetscInt i)
{
  return DSSIColumn(&sweep->adjoint->costs, i);
}

static Vec Velocity(const Sweep *sweep, PetscInt i)
{
  return sweep->adjoint->nvelocity ? sweep->adjoint->velocity[i] : Cost(sweep, i)[VELOCITY];
}

/* Passes the gradients by X and V of a row on to the state and to the first n of the K */
static PetscErrorCode Spread(const DSSIChain *chain, const DSSIRow *row, PetscInt n, Vec byX, Vec byV, Vec cost[])
{
  PetscFunctionBegin;
  PetscCall(VecAXPY(cost[U0], 1, byX));
  if (chain->step->order == 2) PetscCall(VecAXPBYPCZ(cost[V0], row->start, 1, 1, byX, byV));
  for (PetscInt k = 0; k < n; k++) PetscCall(chain->step->order == 2 ? VecAXPBYPCZ(cost[K + k], row->x[k], row->v[k], 1, byX, byV) : VecAXPY(cost[K + k], row->x[k], byX));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Subtracts, for each cost, the transposed derivatives at a point times its vector `from`: those by the state from `to` and the next, if to is not negative */
static PetscErrorCode Pull(Sweep *sweep, const DSSIEquation *eq, PetscInt from, PetscInt to, PetscBool parameters)
{
  DSSIAdjoint adjoint = sweep->adjoint;

  PetscFunctionBegin;
  for (PetscInt k = to < 0 ? -1 : DSSIOperatorCountParts(&adjoint->op) - 1; k >= 0; k--) {
    DSSIPart part;

    PetscCall(DSSIOperatorGetPart(&adjoint->op, adjoint->step->solver, k, &part));
    for (PetscInt i = 0; i < sweep->n; i++) {
      PetscCall(MatMultTranspose(part.matrix, Cost(sweep, i)[from], adjoint->op.work[0]));
      PetscCall(VecAXPY(Cost(sweep, i)[to], -part.u, adjoint->op.work[0]));
      PetscCall(VecAXPY(Cost(sweep, i)[to + 1], -part.v, adjoint->op.work[0]));
    }
  }
  for (PetscInt k = 0; k < DSSI_PARAMETER_PARTS && parameters; k++) {
    PetscReal sign;
    Mat       P;

    PetscCall(DSSIParametersGetPart(adjoint, eq, k, &P, &sign));
    for (PetscInt i = 0; i < sweep->n && P; i++) {
      PetscCall(MatMultTranspose(P, Cost(sweep, i)[from], sweep->mu[sweep->n]));
      PetscCall(VecAXPY(sweep->mu[i], -sign, sweep->mu[sweep->n]));
    }
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddIntegrand(Sweep *sweep, PetscInt k)
{
  DSSIAdjoint adjoint = sweep->adjoint;
  DSSINode    node;
  Mat         D[3];

  PetscFunctionBegin;
  PetscCall(DSSIIntegralGetNode(adjoint, &sweep->chain, k, &node));
  PetscCall(DSSIIntegrandGetGradients(adjoint, node.t, (PetscBool)(sweep->mu != NULL), D));
  for (PetscInt i = 0; i < sweep->n && D[0]; i++) {
    Vec *cost = Cost(sweep, i);

    for (PetscInt d = 0; d < 2; d++) {
      PetscCall(D[d] ? DSSIIntegrandGetColumn(adjoint, D[d], i, cost[X + d]) : VecZeroEntries(cost[X + d]));
      PetscCall(VecScale(cost[X + d], node.weight));
    }
    PetscCall(Spread(&sweep->chain, &node.row, sweep->chain.n, cost[X], cost[V], cost));
    if (!D[2] || !sweep->mu) continue;
    PetscCall(DSSIIntegrandGetColumn(adjoint, D[2], i, sweep->mu[sweep->n]));
    PetscCall(VecAXPY(sweep->mu[i], node.weight, sweep->mu[sweep->n]));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UndoSolve(Sweep *sweep, PetscInt j)
{
  DSSIAdjoint      adjoint = sweep->adjoint;
  const DSSIChain *chain   = &sweep->chain;
  DSSIEquation     eq;

  PetscFunctionBegin;
  PetscCall(DSSIChainGetPoint(chain, j, &eq));
  DSSIOperatorMoveTo(&adjoint->op, &eq);
  for (PetscInt i = 0; i < sweep->n; i++) {
    Vec *cost = Cost(sweep, i);

    PetscCall(VecScale(cost[K + j], 1 / chain->rows[j].x[j]));
    PetscCall(DSSIOperatorSolve(&adjoint->op, adjoint->step->solver, PETSC_TRUE, cost[K + j], &sweep->solved));
    PetscCall(VecZeroEntries(cost[X]));
    PetscCall(VecZeroEntries(cost[V]));
  }
  if (!sweep->solved) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(Pull(sweep, &eq, K + j, X, (PetscBool)(sweep->mu != NULL)));
  for (PetscInt i = 0; i < sweep->n; i++) PetscCall(Spread(chain, &chain->rows[j], j, Cost(sweep, i)[X], Cost(sweep, i)[V], Cost(sweep, i)));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode UndoLoads(Sweep *sweep)
{
  DSSIAdjoint      adjoint    = sweep->adjoint;
  const DSSIChain *chain      = &sweep->chain;
  const PetscBool  state      = DSSIStateDrivesLoads(adjoint, chain->entry);
  PetscBool        parameters = PETSC_FALSE;

  PetscFunctionBegin;
  if (sweep->mu) PetscCall(DSSIParametersDriveLoads(adjoint, chain, &parameters));
  for (PetscInt k = 0; k < adjoint->step->last.method->loads.m && (state || parameters); k++) {
    PetscReal    w[DSSI_MAX_STAGES];
    DSSIEquation eq;

    DSSIChainGetSampleWeights(chain, k, w);
    for (PetscInt i = 0; i < sweep->n; i++) PetscCall(DSSICombine(Cost(sweep, i)[X], NULL, chain->n, 1, w, Cost(sweep, i) + K));
    PetscCall(DSSIChainGetSample(chain, k, &eq));
    DSSIOperatorMoveTo(&adjoint->op, &eq);
    PetscCall(Pull(sweep, &eq, X, state ? U0 : -1, parameters));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Undo(Sweep *sweep)
{
  DSSIAdjoint      adjoint = sweep->adjoint;
  const DSSIChain *chain   = &sweep->chain;

  PetscFunctionBegin;
  PetscCall(DSSIJournalCheckRecord(chain));
  PetscCall(DSSIOperatorBeginStep(&adjoint->op, chain));
  for (PetscInt i = 0; i < sweep->n; i++) {
    Vec *cost = Cost(sweep, i);

    PetscCall(VecZeroEntries(cost[U0]));
    PetscCall(VecZeroEntries(cost[V0]));
    for (PetscInt j = 0; j < chain->n; j++) PetscCall(adjoint->costs.carries && j == chain->n - 1 ? VecCopy(cost[HANDED], cost[K + j]) : VecZeroEntries(cost[K + j]));
    PetscCall(Spread(chain, &chain->rows[chain->n], chain->n, adjoint->step->ts->vecs_sensi[i], Velocity(sweep, i), cost));
    if (sweep->mu) PetscCall(VecZeroEntries(sweep->mu[i]));
  }
  for (PetscInt k = 0; k < chain->n && adjoint->step->ts->quadraturets; k++) PetscCall(AddIntegrand(sweep, k));
  for (PetscInt j = chain->n - 1; j >= chain->first && sweep->solved; j--) PetscCall(UndoSolve(sweep, j));
  if (sweep->solved) PetscCall(UndoLoads(sweep));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The user's vectors change only here. The state goes back as well, for monitors and event handlers. */
static PetscErrorCode Commit(const Sweep *sweep)
{
  DSSIStep step = sweep->adjoint->step;
  TS       ts   = step->ts;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < sweep->n; i++) {
    PetscCall(VecCopy(Cost(sweep, i)[U0], ts->vecs_sensi[i]));
    if (step->V0) PetscCall(VecCopy(Cost(sweep, i)[V0], Velocity(sweep, i)));
    if (sweep->chain.first) PetscCall(VecCopy(Cost(sweep, i)[K], Cost(sweep, i)[HANDED]));
    if (sweep->mu) PetscCall(VecAXPY(ts->vecs_sensip[i], 1, sweep->mu[i]));
  }
  PetscCall(VecCopy(step->U0, ts->vec_sol));
  if (step->V0) PetscCall(VecCopy(step->V0, ts->vec_dot));
  ts->ptime = sweep->adjoint->costs.t = sweep->chain.entry->t;
  sweep->adjoint->costs.carries       = (PetscBool)sweep->chain.first;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The trajectory has put the step's vectors back, and the TS has its number and the time at its end. */
PetscErrorCode DSSIAdjointStepBack(DSSIAdjoint adjoint)
{
  DSSIStep         step  = adjoint->step;
  TS               ts    = step->ts;
  MPI_Comm         comm  = PetscObjectComm((PetscObject)ts);
  Sweep            sweep = {.adjoint = adjoint, .n = ts->numcost, .solved = PETSC_TRUE};
  const DSSIEntry *entry;
  PetscErrorCode   ierr;

  PetscFunctionBegin;
  PetscCheck(!ts->vecs_sensi2, comm, PETSC_ERR_SUP, "TSDSSI has no Hessian-vector products: use a quasi-Newton optimiser, or -ts_type cn on the first-order form");
  PetscCheck(!adjoint->nvelocity || adjoint->nvelocity == ts->numcost, comm, PETSC_ERR_ARG_SIZ, "TSDSSISetVelocityCostGradients() has %" PetscInt_FMT " costs, and TSSetCostGradients() %" PetscInt_FMT ": give both the same", adjoint->nvelocity,
             ts->numcost);
  PetscCall(DSSIJournalFind(adjoint, &entry));
  PetscCall(DSSIColumnsSetUp(&adjoint->costs, step->X, sweep.n, K + DSSIStepMaxStages(step)));
  if (!DSSIJournalLookUp(&adjoint->journal, ts->steps + 1) || adjoint->costs.t != entry[1].t) {
    adjoint->costs.carries = PETSC_FALSE;
    for (PetscInt i = 0; i < sweep.n; i++) PetscCall(VecZeroEntries(Cost(&sweep, i)[VELOCITY]));
  }
  if (ts->vecs_sensip) PetscCall(DSSIColumnsSetUp(&adjoint->shares, ts->vecs_sensip[0], sweep.n + 1, 1));
  sweep.mu = ts->vecs_sensip ? adjoint->shares.vectors : NULL;
  DSSIChainBuild(step, entry, &sweep.chain);
  ierr = Undo(&sweep);
  if (!ierr && sweep.solved) PetscCall(Commit(&sweep));
  if (!sweep.solved) ts->reason = TSADJOINT_DIVERGED_LINEAR_SOLVE;
  step->last.h = step->previous.h = 0;
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
