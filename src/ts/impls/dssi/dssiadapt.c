/* Between the error estimate and the user's TSAdapt: changes of the step cost a set-up, so small ones are held back. */
#include "dssiimpl.h"

/* The step stays while the error calls for a change within these factors */
#define HOLD_LOW     0.92
#define HOLD_HIGH    1.3
#define MAX_ACCEPTED 3
/* Changes are whole powers of 2^(1/8), so that solver error, which differs between rank counts, rarely alters them */
#define LEVELS_PER_OCTAVE 8

PetscErrorCode TSDSSIIsAdaptive(TS ts, PetscBool *adaptive)
{
  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ts->adapt, adaptive, TSADAPTNONE, TSADAPTHISTORY, TSADAPTCFL, ""));
  *adaptive = (PetscBool)(ts->adapt && ((PetscObject)ts->adapt)->type_name && !*adaptive);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Stands in for the adaptor's method, so that TSAdaptChoose() applies MATCHSTEP to our result */
static PetscErrorCode Choose(TSAdapt adapt, TS ts, PetscReal h, PetscInt *scheme, PetscReal *next, PetscBool *accept, PetscReal *wlte, PetscReal *wltea, PetscReal *wlter)
{
  TS_DSSI       *dssi      = DSSI(ts);
  DSSIEstimator *estimator = &dssi->estimator;
  PetscReal      wanted;

  PetscFunctionBegin;
  PetscCall(dssi->adaptchoose(adapt, ts, h, scheme, next, accept, wlte, wltea, wlter));
  if (*wlte < 0) PetscFunctionReturn(PETSC_SUCCESS);
  if (*accept) {
    if (estimator->nerrors == DSSI_NERRORS) PetscCall(PetscArraymove(estimator->errors, estimator->errors + 1, --estimator->nerrors));
    estimator->errors[estimator->nerrors++] = *wlte;
  }
  wanted = adapt->safety * PetscPowReal(PetscMax(*wlte, PETSC_SMALL), (PetscReal)-1 / estimator->order);
  /* TSADAPTDSP's filter is for smooth changes: at high order it would let large errors pass, and shorten the step too slowly */
  if (*wlte > MAX_ACCEPTED && !adapt->always_accept && h > (1 + PETSC_SQRT_MACHINE_EPSILON) * adapt->dt_min) *accept = PETSC_FALSE;
  if (!*accept) *next = PetscMin(*next, h * PetscMax(wanted, adapt->clip[0]));
  if (*accept && wanted >= HOLD_LOW && wanted <= HOLD_HIGH) *next = PetscClipInterval(h, adapt->dt_min, adapt->dt_max);
  else if (*next < adapt->dt_max) *next = PetscMax(adapt->dt_min, h * PetscPowReal(2, PetscFloorReal(LEVELS_PER_OCTAVE * PetscLog2Real(*next / h) + (*accept ? 0.5 : 0)) / LEVELS_PER_OCTAVE));
  if (*accept) estimator->motion = estimator->newmotion;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* accept is also an input: whether this is the first attempt */
PetscErrorCode TSDSSIChoose(TS ts, PetscReal *next, PetscBool *accept)
{
  TS_DSSI       *dssi  = DSSI(ts);
  TSAdapt        adapt = ts->adapt;
  PetscErrorCode ierr;

  PetscFunctionBegin;
  PetscCall(TSAdaptCandidatesClear(adapt));
  PetscCall(TSAdaptCandidateAdd(adapt, TSDSSIMembers[dssi->selection.spec.member], dssi->scheme.order, 1, 1, (PetscReal)dssi->scheme.s, PETSC_TRUE));
  if (ts->steprestart) dssi->estimator.nerrors = 0;
  dssi->adaptchoose  = adapt->ops->choose;
  adapt->ops->choose = Choose;
  ierr               = TSAdaptChoose(adapt, ts, dssi->last.h, NULL, next, accept);
  adapt->ops->choose = dssi->adaptchoose;
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* TSADAPTDSP keeps its history to itself, so a restart feeds it the last errors again. */
PetscErrorCode TSDSSIReplayErrors(TS ts)
{
  DSSIEstimator  *estimator = &DSSI(ts)->estimator;
  TSAdapt         adapt     = ts->adapt;
  const PetscBool always    = adapt->always_accept;
  PetscBool       adaptive, accept;
  PetscInt        scheme;
  PetscReal       next, wlte, wltea, wlter;

  PetscFunctionBegin;
  PetscCall(TSDSSIIsAdaptive(ts, &adaptive));
  adapt->always_accept = PETSC_TRUE;
  for (PetscInt i = 0; adaptive && i < estimator->nerrors; i++) {
    ts->steprestart     = (PetscBool)(i == 0);
    estimator->replayed = PetscMax(estimator->errors[i], PETSC_SMALL);
    accept              = PETSC_TRUE;
    PetscUseTypeMethod(adapt, choose, ts, ts->time_step, &scheme, &next, &accept, &wlte, &wltea, &wlter);
  }
  adapt->always_accept = always;
  estimator->replayed  = 0;
  ts->steprestart      = (PetscBool)(adaptive && !estimator->nerrors);
  PetscFunctionReturn(PETSC_SUCCESS);
}
