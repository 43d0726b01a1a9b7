/* Cost integrals, and the derivatives of their integrands. */
#include <petscdt.h>
#include "adjointimpl.h"

/* Point k of the rule for the chain's step. The internal variables there are left in the step's vector for old values. */
PetscErrorCode DSSIIntegralGetNode(DSSIAdjoint adjoint, const DSSIChain *chain, PetscInt k, DSSINode *node)
{
  DSSIStep           step     = adjoint->step;
  const DSSICarried *internal = &step->carried[DSSI_INTERNAL];
  const PetscReal    h        = chain->entry->h;
  DSSIQuadrature    *rule     = &adjoint->rules[chain->entry->starter];

  PetscFunctionBegin;
  if (!rule->m) PetscCall(DSSIQuadratureSetUp(&step->last.method->scheme, rule));
  *node = (DSSINode){chain->entry->t + rule->x[k] * h, rule->weight[k] * h, DSSIChainGetRow(chain, rule->w[k])};
  PetscCall(DSSIChainCombine(chain, &node->row, chain->n, step->U0, step->V0, step->last.K, step->X, step->V));
  PetscCall(DSSISolverProject(step->solver, step->X));
  if (internal->old) PetscCall(DSSICombine(internal->old, internal->start, chain->n, h, rule->w[k], internal->rates));
  PetscCall(DSSIStepAnnounce(step, node->t));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The callback finds the internal variables Q, which may be NULL, a step of 0 away. */
PetscErrorCode DSSIIntegrandEvaluate(DSSIAdjoint adjoint, PetscReal t, Vec U, Vec V, Vec Q, Vec R)
{
  const DSSIIntegrand *own = &adjoint->integrand;
  TS                   ts  = adjoint->step->ts;

  PetscFunctionBegin;
  DSSIStepReleaseInternal(adjoint->step);
  adjoint->step->internal.old = Q;
  if (own->function) PetscCallBack("TSDSSI callback cost integrand", own->function(ts, t, U, V, R, own->ctx));
  else PetscCall(TSComputeRHSFunction(ts->quadraturets, t, U, R));
  DSSIStepReleaseInternal(adjoint->step);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* At the step's X and V: by u, v and, if wanted, p. Each has a column for each cost, or is NULL. */
PetscErrorCode DSSIIntegrandGetGradients(DSSIAdjoint adjoint, PetscReal t, PetscBool parameters, Mat D[3])
{
  const DSSIIntegrand *own = &adjoint->integrand;
  TS                   ts = adjoint->step->ts, quadrature = ts->quadraturets;
  Vec                  X = adjoint->step->X, V = adjoint->step->V;
  TSRHSJacobianFn     *jacobian;

  PetscFunctionBegin;
  D[0] = D[1] = D[2] = NULL;
  if (own->function) {
    PetscCheck(own->jacobian, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_WRONGSTATE, "The cost integrand has no derivatives: give them to TSDSSISetCostIntegrand()");
    PetscCallBack("TSDSSI callback cost Jacobian", own->jacobian(ts, t, X, V, own->D[0], own->D[1], own->D[2], own->ctx));
    for (PetscInt k = 0; k < (parameters ? 3 : 2); k++) D[k] = k != 1 || V ? own->D[k] : NULL;
    PetscFunctionReturn(PETSC_SUCCESS);
  }
  PetscCall(TSGetRHSJacobian(quadrature, NULL, NULL, &jacobian, NULL));
  PetscCheck(jacobian, PetscObjectComm((PetscObject)ts), PETSC_ERR_ARG_WRONGSTATE, "The cost integrand has no derivative: call TSSetRHSJacobian() on the quadrature TS");
  PetscCall(TSComputeRHSJacobian(quadrature, t, X, D[0] = quadrature->Arhs, NULL));
  if (parameters) D[2] = quadrature->Jacprhs;
  if (D[2] && quadrature->rhsjacobianp) PetscCall(TSComputeRHSJacobianP(quadrature, t, X, D[2]));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* That of cost i. PETSc's steppers also take the gradient of a single cost as a dense row. */
PetscErrorCode DSSIIntegrandGetColumn(DSSIAdjoint adjoint, Mat D, PetscInt i, Vec Y)
{
  PetscInt rows, size;

  PetscFunctionBegin;
  PetscCall(MatGetSize(D, &rows, NULL));
  PetscCall(VecGetSize(Y, &size));
  if (rows == size || rows != 1) PetscFunctionReturn(MatGetColumnVector(D, Y, i));
  if (!adjoint->one) PetscCall(MatCreateVecs(D, NULL, &adjoint->one));
  PetscCall(VecSet(adjoint->one, 1));
  PetscCall(MatMultTranspose(D, adjoint->one, Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Adds the last step's share, or that of the step which the adjoint has just undone */
PetscErrorCode DSSIAdjointIntegrate(DSSIAdjoint adjoint, PetscBool backward)
{
  DSSIStep        step = adjoint->step;
  const DSSIEntry last = DSSIEntryOf(step), *entry = &last;
  Vec             total = step->ts->quadraturets->vec_sol;
  DSSIChain       chain;

  PetscFunctionBegin;
  if (step->ts->reason < 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (backward) PetscCall(DSSIJournalFind(adjoint, &entry));
  PetscCall(DSSIKeepVec(total, &adjoint->integral));
  PetscCall(DSSINeedVec(total, &adjoint->value));
  DSSIChainBuild(step, entry, &chain);
  for (PetscInt k = 0; k < chain.n; k++) {
    DSSINode node;

    PetscCall(DSSIIntegralGetNode(adjoint, &chain, k, &node));
    PetscCall(DSSIIntegrandEvaluate(adjoint, node.t, step->X, step->V, step->carried[DSSI_INTERNAL].old, adjoint->value));
    PetscCall(VecAXPY(total, node.weight, adjoint->value));
  }
  if (backward) step->last.h = 0;
  else adjoint->integrated = step->attempts;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Integrates the last step only up to the time end, along its dense output. state has room for u, v and the internal variables. */
static PetscErrorCode IntegratePart(DSSIAdjoint adjoint, PetscReal end, const Vec state[])
{
  DSSIStep       step  = adjoint->step;
  const PetscInt n     = step->method.scheme.n;
  Vec            total = step->ts->quadraturets->vec_sol;
  PetscReal      t[DSSI_MAX_STAGES], weight[DSSI_MAX_STAGES];

  PetscFunctionBegin;
  PetscCall(PetscDTGaussQuadrature(n, step->last.t, end, t, weight));
  PetscCall(VecCopy(adjoint->integral, total));
  for (PetscInt k = 0; k < n; k++) {
    PetscCall(DSSIOutputInterpolate(adjoint->output, PetscMax(t[k], step->last.t), state[0], state[1]));
    if (state[2]) PetscCall(DSSIOutputInterpolateInternal(adjoint->output, t[k], state[0], state[1], state[2]));
    PetscCall(DSSIStepAnnounce(step, t[k]));
    PetscCall(DSSIIntegrandEvaluate(adjoint, t[k], state[0], state[1], state[2], adjoint->value));
    PetscCall(VecAXPY(total, weight[k], adjoint->value));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The run is about to return to a final time within its last step. */
PetscErrorCode DSSIAdjointEndAt(DSSIAdjoint adjoint, PetscReal end)
{
  DSSIStep       step     = adjoint->step;
  TS             ts       = step->ts;
  DSSIEntry     *entry    = DSSIJournalLookUp(&adjoint->journal, ts->steps - 1);
  const Vec      models[] = {step->X, step->V, step->internal.Q};
  Vec            state[]  = {NULL, NULL, NULL};
  PetscErrorCode ierr;

  PetscFunctionBegin;
  if (ts->ptime - end <= DSSIStepTimeRounding(step, &step->last)) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCheck(!ts->forward_solve, PetscObjectComm((PetscObject)ts), PETSC_ERR_SUP, "TSDSSI has no forward sensitivities at an interpolated final time: use -ts_exact_final_time matchstep");
  if (entry) entry->interpolated = PETSC_TRUE;
  if (!ts->quadraturets || adjoint->integrated != step->attempts) PetscFunctionReturn(PETSC_SUCCESS);
  for (PetscInt k = 0; k < 3; k++) PetscCall(DSSIKeepVec(models[k], &state[k]));
  ierr = IntegratePart(adjoint, end, state);
  for (PetscInt k = 0; k < 3; k++) PetscCall(VecDestroy(&state[k]));
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}
