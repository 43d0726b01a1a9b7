/*
  The error of a step, from its defect r.

  With W the inverse of the step's matrix, D0 = W int r dx and D1 = W int x r dx are errors of K. A step of h turns them into errors of u and v,
  which are the true local ones up to order 4. A further solve filters out the modes that the step does not resolve.
*/
#include "controlimpl.h"

/* A step whose error in u exceeds the tolerance over this is rejected */
#define LOCAL 30

/* Errors add up, so that of step n is weighted by 2 n. Early steps are weighted as if so many radians of the motion had passed. */
#define RADIANS 10

/* The tolerance of the velocity is strict already, and the weight of its errors is that of u's over this */
#define VELOCITY_RELIEF 300

/* An error under this costs too few steps to be worth the solve that tells how much of it was inherited */
#define INHERITED 0.5

/* The velocity of unresolved modes is filtered out so many times. Their displacement counts in full. */
#define FILTERS 2

/* A row is free if its stiffness and damping answer with less than this share of its inertia */
#define FREE 0.1

/* An unknown that is still stiff at this share of the longest step is algebraic, and may jump */
#define SHORTEST 1e-10

typedef struct {
  DSSIControl control;
  DSSIStep    step;
  DSSIDefect  defect;
  NormType    type;
  Vec         D[2], weights, *spare;
  PetscReal   weight; /* of the errors that add up */
  PetscBool   solved; /* no linear solve has failed, and no norm is undefined */
} Estimate;

/* The reciprocal tolerances of u, or of v, whose errors act for as long as the run has lasted and LOCAL steps more. Multipliers may jump, and get none. */
static PetscErrorCode SetWeights(Estimate *e, PetscBool velocity)
{
  const DSSIControlMemory *memory = &e->control->memory;
  TS                       ts     = e->step->ts;
  const PetscBool          given  = (PetscBool)(velocity && e->control->vatol >= 0);
  const Vec                in[]   = {velocity ? e->step->V0 : e->step->U0, velocity ? ts->vec_dot : ts->vec_sol, ts->vec_sol, given ? NULL : ts->vatol, ts->vrtol};
  const PetscReal          time = velocity ? memory->elapsed + LOCAL * PetscMax(memory->longest, e->step->last.h) : 1, ignored = ts->adapt ? ts->adapt->ignore_max : 0;
  PetscInt                 count;

  PetscFunctionBegin;
  PetscCall(DSSIVecSetErrorWeights(e->weights, in, given ? e->control->vatol : ts->atol / time, 1 / time, ts->rtol, ignored, &count));
  PetscCall(DSSIScaleZeroMultipliers(DSSISolverScale(e->step->solver), e->weights, NULL));
  if (ignored > 0) PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &count, 1, MPIU_INT, MPI_SUM, PetscObjectComm((PetscObject)ts)));
  else PetscCall(VecGetSize(e->weights, &count));
  if (e->type == NORM_2) PetscCall(VecScale(e->weights, 1 / PetscSqrtReal((PetscReal)PetscMax(count, 1))));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Norm(Estimate *e, Vec D, PetscReal *norm)
{
  PetscFunctionBegin;
  *norm = 0;
  if (!e->solved) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(VecPointwiseMult(e->step->work, e->weights, D));
  PetscCall(VecNorm(e->step->work, e->type, norm));
  if (PetscIsInfOrNanReal(*norm)) e->solved = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The norm after D has become W M D, or W (M + g C) D with two terms, up to so many times. Once it is negligible no more solves are spent on it. */
static PetscErrorCode FilteredNorm(Estimate *e, Vec D, PetscInt terms, PetscInt filters, PetscReal negligible, PetscReal *norm)
{
  PetscFunctionBegin;
  PetscCall(Norm(e, D, norm));
  for (PetscInt i = 0; i < filters && e->solved && *norm > negligible; i++) {
    PetscCall(DSSIDefectPerturb(e->step, &e->defect, 1, D, terms, e->step->work));
    PetscCall(DSSIStepRespond(e->step, e->step->work, D, &e->solved));
    PetscCall(Norm(e, D, norm));
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  A wall that is struck, or friction that sticks, makes the step's matrix stiff and the response D small. So on the rows that are free at either
  end of the step, this finds the error of K that inertia alone would give. It is left in spare[0].
*/
static PetscErrorCode RespondFreely(Estimate *e, Vec D)
{
  const Vec in[] = {e->spare[1], e->step->work, e->defect.moments[0], e->defect.moments[1], D};

  PetscFunctionBegin;
  PetscCall(DSSIDefectPerturb(e->step, &e->defect, 1, D, 1, e->step->work));
  for (PetscInt end = 1; end >= 0; end--) PetscCall(DSSIDefectPerturb(e->step, &e->defect, end, D, 3, e->spare[end]));
  PetscCall(DSSIVecRespondFreely(e->spare[0], in, FREE));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* With the weights of u. A motion of so many tolerances takes about the order-th root of that in steps for a radian. */
static PetscErrorCode SetRunWeight(Estimate *e)
{
  DSSIStep       step  = e->step;
  const PetscInt order = PetscMin(step->method.scheme.order, 4);
  PetscReal      size;

  PetscFunctionBegin;
  PetscCall(Norm(e, step->ts->vec_sol, &size));
  e->weight = LOCAL + 2 * ((PetscReal)step->ts->steps + RADIANS * PetscPowReal(size, 1 / (PetscReal)order));
  /* At an odd order the leading error is one of amplitude, which detunes a nonlinear vibration for the rest of the run */
  if (order % 2 && step->V && !DSSISolverReport(step->solver)->constant) e->weight *= PetscPowRealInt(2, order);
  /* Shorter steps cannot lessen the sum of rounding errors */
  if (e->weight * size * DSSI_ROUNDING > 1) e->weight = PetscMax(LOCAL, 1 / (size * DSSI_ROUNDING));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The error of u with no mode filtered out */
static PetscErrorCode FindUnfiltered(Estimate *e, PetscReal *error)
{
  DSSIStep          step   = e->step;
  const DSSIMethod *method = step->last.method;
  const PetscReal   power  = DSSIStepPower(step, step->last.h);
  PetscReal         norms[2], beyond = 0, added;

  PetscFunctionBegin;
  for (PetscInt i = 0; i < 2; i++) PetscCall(Norm(e, e->D[i], &norms[i]));
  /* The dense output of a long step leaves out the velocity of what lies beyond its band, as that of an unknown without mass does */
  if (step->V && method->scheme.band > 0) {
    PetscCall(DSSIRecordCombine(&step->last, method->weights.highpass, e->spare[0]));
    PetscCall(Norm(e, e->spare[0], &beyond));
  }
  *error = power * PetscMax(LOCAL * PetscMax(norms[0], norms[1]), beyond);
  if (*error < INHERITED || e->control->memory.elapsed == 0 || !e->solved) PetscFunctionReturn(PETSC_SUCCESS);
  /* No step can cure what a stiff unknown inherits. Only the share that fades in a step counts, and what this step has added. */
  PetscCall(VecWAXPY(step->work, -method->scheme.Rinf, e->defect.ends[0], e->defect.ends[1]));
  PetscCall(DSSIStepRespond(step, step->work, e->defect.K, &e->solved));
  PetscCall(Norm(e, e->defect.K, &added));
  *error = PetscClipInterval(LOCAL * power * added, (1 - PetscAbsReal(method->scheme.Rinf)) * *error, *error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Only the errors that no stiffness takes back add up. */
static PetscErrorCode AddDisplacement(Estimate *e, DSSIError *error)
{
  DSSIStep        step = e->step;
  const PetscReal h = step->last.h, power = DSSIStepPower(step, h);
  PetscReal       resolved;

  PetscFunctionBegin;
  PetscCall(SetWeights(e, PETSC_FALSE));
  PetscCall(SetRunWeight(e));
  PetscCall(FindUnfiltered(e, &error->local));
  error->jumped = (PetscBool)(error->local > 1 && h <= PetscMax(SHORTEST * e->control->memory.longest, 10 * DSSIControlLeastStep(step->last.t)));
  if (error->jumped) error->local = 0;
  /* An error of the acceleration acts on u for the rest of the step, 1 - x */
  if (step->V) PetscCall(VecAYPX(e->D[1], -1, e->D[0]));
  PetscCall(FilteredNorm(e, e->D[step->order - 1], step->order, 1, error->local / (e->weight * power), &resolved));
  error->local  = PetscMax(error->local, LOCAL * power * resolved);
  error->summed = PetscMax(error->local, e->weight * power * resolved);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode AddVelocity(Estimate *e, DSSIError *error)
{
  const PetscReal h = e->step->last.h, weight = PetscMax(1, e->weight / VELOCITY_RELIEF) * h;
  PetscReal       unhindered = 0, resolved;

  PetscFunctionBegin;
  PetscCall(SetWeights(e, PETSC_TRUE));
  /* A trusted step has a matrix that was the same before it */
  if (!DSSISolverReport(e->step->solver)->trusted) {
    PetscCall(RespondFreely(e, e->D[0]));
    PetscCall(Norm(e, e->spare[0], &unhindered));
  }
  PetscCall(FilteredNorm(e, e->D[0], 1, FILTERS, PetscMin(error->local / h, error->summed / weight), &resolved));
  error->local  = PetscMax(error->local, h * PetscMax(unhindered, resolved));
  error->summed = PetscMax(error->summed, PetscMax(error->local, weight * resolved));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/*
  The defect shows an error of the internal variables only through the force, and in a relaxation test that moves nothing. So their own error is
  taken from how fast their rates vary. It is relative, since the absolute tolerance is in the units of u; and to what they would reach in LOCAL
  more steps, since they often start from 0.
*/
static PetscErrorCode AddInternal(Estimate *e, DSSIError *error)
{
  DSSIStep           step    = e->step;
  const DSSICarried *Q       = &step->carried[DSSI_INTERNAL];
  const DSSIScheme  *scheme  = &step->last.method->scheme;
  const DSSIWeights *weights = &step->last.method->weights;
  const PetscReal    h       = step->last.h;
  PetscReal          norms[3], rate, local; /* of Q, of its mean rate, and of the highest difference of its rates */

  PetscFunctionBegin;
  PetscCall(VecNorm(Q->end, NORM_2, &norms[0]));
  PetscCall(DSSICombine(Q->old, NULL, scheme->n, 1, scheme->b, Q->rates));
  PetscCall(VecNorm(Q->old, NORM_2, &norms[1]));
  PetscCall(scheme->n == 1 ? VecAXPY(Q->old, -1, Q->slope) : DSSICombine(Q->old, NULL, scheme->n, 1, scheme->band > 0 ? weights->highpass : weights->difference, Q->rates));
  PetscCall(VecNorm(Q->old, NORM_2, &norms[2]));
  /* Each rank may have a sequential vector */
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, norms, 3, MPIU_REAL, MPIU_MAX, PetscObjectComm((PetscObject)step->ts)));
  rate = norms[1] + norms[2];
  if (rate == 0) PetscFunctionReturn(PETSC_SUCCESS);
  local = scheme->band > 0 ? LOCAL * weights->banderror * norms[2] : rate * PetscPowReal(norms[2] / rate, (PetscReal)PetscMin(scheme->order, 4) / (PetscReal)PetscMax(weights->q, 1));
  local *= h / (step->accuracy * (norms[0] + LOCAL * PetscMax(e->control->memory.longest, h) * rate));
  error->local  = PetscMax(error->local, local);
  error->summed = PetscMax(error->summed, local);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Of the last attempt, whose end the user's vectors hold */
PetscErrorCode DSSIControlEstimate(DSSIControl control, NormType type, DSSIError *error)
{
  DSSIStep step = control->step;
  Estimate e    = {.control = control, .step = step, .type = type, .solved = PETSC_TRUE};
  Vec     *work;

  PetscFunctionBegin;
  PetscCheck(step->last.h > 0, PetscObjectComm((PetscObject)step->ts), PETSC_ERR_ARG_WRONGSTATE, "There is no step to estimate the error of: take one first");
  if (!control->work) PetscCall(VecDuplicateVecs(step->X, DSSI_CONTROL_VECS, &control->work));
  work      = control->work;
  e.D[0]    = work[0];
  e.D[1]    = work[1];
  e.weights = work[2];
  e.spare   = work + 3; /* two, which a first-order system needs only for the slopes */
  e.defect  = (DSSIDefect){.moments = {work[5], work[6]}, .ends = {work[7], work[8]}, .K = work[9], .slopes = step->order == 1 && step->method.scheme.band == 0 ? e.spare : NULL};
  PetscCall(PetscLogEventBegin(DSSI_Estimate, step->ts, 0, 0, 0));
  PetscCall(DSSIDefectIntegrate(step, &e.defect, &e.solved));
  for (PetscInt i = 0; i < 2 && e.solved; i++) PetscCall(DSSIStepRespond(step, e.defect.moments[i], e.D[i], &e.solved));
  if (e.solved) PetscCall(AddDisplacement(&e, error));
  if (e.solved && step->V) PetscCall(AddVelocity(&e, error));
  if (e.solved && step->internal.Q && step->accuracy > 0) PetscCall(AddInternal(&e, error));
  PetscCall(PetscLogEventEnd(DSSI_Estimate, step->ts, 0, 0, 0));
  /* A failure must not look like a small error */
  if (!e.solved) *error = (DSSIError){.local = 1 / PETSC_SMALL, .summed = 1 / PETSC_SMALL};
  PetscCall(PetscInfo(step->ts, "A step of %g from time %g has a local error of %g, and %g when summed\n", (double)step->last.h, (double)step->last.t, (double)error->local, (double)error->summed));
  PetscFunctionReturn(PETSC_SUCCESS);
}
