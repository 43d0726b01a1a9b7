/* Between the error estimate and the user's TSAdapt. A change of the step costs a set-up, so only those that pay are made. */
#include "controlimpl.h"

/* The step stays while the errors call for a change within these factors */
#define HOLD_LOW  0.92
#define HOLD_HIGH 1.25

/* Each time that the step must shrink, its ceiling falls by this factor */
#define CEILING_CUT 0.7

/* A second rejection shows that the error falls more slowly than its order says, so the step is cut by this factor more */
#define RETRY_CUT 0.5

/* The patience is quadrupled when a growth is taken back, up to this, and loses a quarter with each that the ceiling does not hinder */
#define MAX_PATIENCE 64

/* An algebraic unknown that jumped is back on its equation once its error has fallen by e this many times, each of which takes 1 / (1 - rho) steps */
#define SETTLING 100

/* Errors are rounded to these levels of the step, so that solver error, which differs between rank counts, rarely alters it */
#define LEVELS_PER_OCTAVE 16

/* The power of the step in its error. The cubic path has order 4. */
static PetscInt Order(DSSIControl control)
{
  const DSSIScheme *scheme = &control->step->method.scheme;

  return 1 + (scheme->band > 0 ? scheme->order : PetscMin(scheme->order, 4));
}

static PetscReal Round(DSSIControl control, PetscReal error)
{
  const PetscReal level = (PetscReal)Order(control) / LEVELS_PER_OCTAVE;

  return PetscPowReal(2, level * (PetscFloorReal(PetscLog2Real(PetscMax(error, PETSC_SMALL)) / level) + 0.5));
}

PetscErrorCode DSSIControlGetError(DSSIControl control, NormType type, PetscInt *order, PetscReal *wlte)
{
  DSSIError error = {.local = control->reported};

  PetscFunctionBegin;
  if (!(error.local > 0)) PetscCall(DSSIControlEstimate(control, type, &error));
  *wlte = error.local;
  if (order) *order = Order(control);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Asks the adaptor, and narrows its limits on a change of the step to the given ones */
static PetscErrorCode Consult(DSSIControl control, PetscReal error, PetscBool passes, PetscReal low, PetscReal high, PetscReal *next, PetscBool *accept)
{
  TSAdapt         adapt  = control->step->ts->adapt;
  const PetscReal clip[] = {adapt->clip[0], adapt->clip[1]};
  const PetscBool always = adapt->always_accept;
  PetscErrorCode  ierr;

  PetscFunctionBegin;
  adapt->clip[0] = PetscClipInterval(low, clip[0], clip[1]);
  adapt->clip[1] = PetscClipInterval(high, clip[0], clip[1]);
  /* After a sudden change TSADAPTDSP's history would refuse a good step, however often it is shortened */
  if (passes) adapt->always_accept = PETSC_TRUE;
  control->reported    = error;
  ierr                 = TSAdaptChoose(adapt, control->step->ts, control->step->last.h, NULL, next, accept);
  control->reported    = 0;
  adapt->clip[0]       = clip[0];
  adapt->clip[1]       = clip[1];
  adapt->always_accept = always;
  PetscCall(ierr);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The largest factor by which the step may grow, where its errors allow the wanted one. Without the ceiling every quiet spell would end in a rejection. */
static PetscReal LimitGrowth(DSSIControlMemory *memory, PetscReal h, PetscReal wanted)
{
  const PetscReal room = memory->ceiling / h;

  if (wanted <= HOLD_HIGH) return 1;
  if (memory->ceiling == 0) memory->patience = 3 * memory->patience / 4;
  else if (room <= HOLD_HIGH && (wanted - room) * (PetscReal)memory->held > (PetscReal)memory->patience * room) memory->ceiling = 0;
  else wanted = PetscMin(wanted, room);
  return wanted > HOLD_HIGH ? wanted : 1;
}

/* Whether the run cannot go on with the given step */
static PetscBool HasCollapsed(DSSIControl control, PetscReal h)
{
  TS              ts    = control->step->ts;
  const PetscReal decay = 1 - PetscAbsReal(control->step->method.scheme.Rinf);

  if (ts->adapt->always_accept) return PETSC_FALSE;
  if (control->memory.jumps && decay < PETSC_SQRT_MACHINE_EPSILON) return PETSC_TRUE;
  return (PetscBool)(PetscMax(h, ts->adapt->dt_min) < DSSIControlLeastStep(ts->ptime) || (PetscReal)control->memory.jumps * decay > SETTLING);
}

/* TSAdaptChoose() accepts any step after an event, without asking the adaptor. */
static PetscBool IsConsulted(TS ts)
{
  return (PetscBool) !(ts->event && DSSIEventIsUnderWay(ts->event));
}

static PetscErrorCode NoteAccepted(DSSIControl control, const DSSIError *error, PetscReal reported)
{
  DSSIControlMemory *memory = &control->memory;
  const PetscReal    h      = control->step->last.h;

  PetscFunctionBegin;
  if (IsConsulted(control->step->ts)) {
    if (control->step->ts->steprestart) memory->nerrors = 0;
    if (memory->nerrors == DSSI_NERRORS) PetscCall(PetscArraymove(memory->errors, memory->errors + 1, --memory->nerrors));
    memory->errors[memory->nerrors++] = reported;
  }
  /* An error that -ts_adapt_dt_min forced through says nothing of the steps to come */
  if (error->local > 1) memory->held = 0;
  memory->elapsed += h;
  memory->jumps = error->jumped ? memory->jumps + 1 : 0;
  memory->limit = PetscMax(memory->limit, DSSI_EVENT_GROWTH * h);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode ChooseByError(DSSIControl control, PetscReal *next, PetscBool *accept)
{
  TS                 ts     = control->step->ts;
  TSAdapt            adapt  = ts->adapt;
  DSSIControlMemory *memory = &control->memory;
  const PetscReal    h = control->step->last.h, exponent = -1 / (PetscReal)Order(control);
  const PetscBool    first = *accept;
  DSSIError          error;
  PetscReal          reported, wanted, spent;
  PetscBool          basic, shrinks;

  PetscFunctionBegin;
  PetscCall(PetscObjectTypeCompare((PetscObject)adapt, TSADAPTBASIC, &basic));
  PetscCall(DSSIControlEstimate(control, adapt->wnormtype, &error));
  memory->longest = PetscMax(memory->longest, h);
  memory->held    = h == control->step->previous.h ? memory->held + 1 : 1;
  memory->mean += (error.summed - memory->mean) / (PetscReal)PetscMin(memory->held, memory->patience + 1);
  error.local = Round(control, error.local);
  reported    = error.local > 1 ? error.local : Round(control, PetscMax(error.local, memory->mean));
  spent       = PetscMax(error.local, reported * PetscMin(1, (PetscReal)memory->held / (PetscReal)(memory->patience + 1)));
  wanted      = adapt->safety * PetscPowReal(reported, exponent);
  shrinks     = (PetscBool)(adapt->safety * PetscPowReal(spent, exponent) < HOLD_LOW);
  if (shrinks && memory->ceiling == 0) memory->patience = PetscMin(4 * memory->patience + 1, MAX_PATIENCE);
  if (shrinks && first) memory->ceiling = PetscMax(CEILING_CUT * PetscMax(memory->ceiling, h), wanted * h);

  *next = (first ? 1 : RETRY_CUT) * wanted * h;
  if (HasCollapsed(control, shrinks ? wanted * h : h)) ts->reason = TS_DIVERGED_STEP_REJECTED;
  /* TSADAPTDSP's filter is for smooth changes, and at high order would let large errors pass */
  if (ts->reason || (!(basic && IsConsulted(ts)) && error.local > 1 && !adapt->always_accept && h > (1 + PETSC_SQRT_MACHINE_EPSILON) * adapt->dt_min)) *accept = PETSC_FALSE;
  else PetscCall(Consult(control, reported, (PetscBool)(error.local <= 1), shrinks ? 0 : 1, shrinks ? wanted : LimitGrowth(memory, h, wanted), next, accept));
  if (*accept) PetscCall(NoteAccepted(control, &error, reported));
  else *next = PetscMax(h * PetscClipInterval(PetscMin(*next / h, wanted), adapt->clip[0], adapt->safety), adapt->dt_min);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Judges the last attempt, whose end the user's vectors hold. accept is also an input, for the adaptor: whether it was the first. */
PetscErrorCode DSSIControlChoose(DSSIControl control, const char name[], PetscReal *next, PetscBool *accept)
{
  TS                ts     = control->step->ts;
  const DSSIScheme *scheme = &control->step->last.method->scheme;
  PetscBool         adaptive;

  PetscFunctionBegin;
  PetscCall(TSAdaptCandidatesClear(ts->adapt));
  PetscCall(TSAdaptCandidateAdd(ts->adapt, name, scheme->order, 1 + scheme->first, 1, (PetscReal)scheme->s, PETSC_TRUE));
  PetscCall(DSSIControlIsAdaptive(control, &adaptive));
  /* The steps that locate an event are parts of one that was accepted */
  if (adaptive && !(ts->event && ts->event->iterctr)) PetscCall(ChooseByError(control, next, accept));
  else PetscCall(TSAdaptChoose(ts->adapt, ts, control->step->last.h, NULL, next, accept));
  if (*accept) control->memory.event = PETSC_FALSE;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* TSADAPTDSP keeps its history to itself, so a restart feeds it the last errors again. */
PetscErrorCode DSSIControlReplay(DSSIControl control)
{
  TS              ts     = control->step->ts;
  TSAdapt         adapt  = ts->adapt;
  const PetscBool always = adapt->always_accept;
  PetscBool       adaptive, accept;
  PetscInt        scheme;
  PetscReal       next, wlte, wltea, wlter;

  PetscFunctionBegin;
  PetscCall(DSSIControlIsAdaptive(control, &adaptive));
  adapt->always_accept = PETSC_TRUE;
  for (PetscInt i = 0; adaptive && i < control->memory.nerrors; i++) {
    ts->steprestart   = (PetscBool)(i == 0);
    control->reported = control->memory.errors[i];
    accept            = PETSC_TRUE;
    PetscUseTypeMethod(adapt, choose, ts, ts->time_step, &scheme, &next, &accept, &wlte, &wltea, &wlter);
  }
  adapt->always_accept = always;
  control->reported    = 0;
  PetscFunctionReturn(PETSC_SUCCESS);
}
