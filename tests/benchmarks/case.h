/* A model with its exact solution, and the search for the steps that reach an error. */
#pragma once

#include "steppers.h"

typedef struct {
  Model    model;
  Solution exact, x;
} Case;

static inline PetscBool IsOurs(const Stepper *stepper)
{
  return (PetscBool)!strncmp(stepper->name, "dssi", 4);
}

static inline PetscBool Has(const char option[])
{
  PetscBool has = PETSC_FALSE;

  (void)PetscOptionsHasName(NULL, NULL, option, &has);
  return has;
}

static inline PetscErrorCode IsListed(const char option[], const char name[], PetscBool *listed)
{
  char list[1024] = "";

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetString(NULL, NULL, option, list, sizeof(list), NULL));
  PetscCall(PetscStrInList(name, list, ',', listed));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* For the model in c. The exact solution is that of a reference stepper at time T. */
static inline PetscErrorCode CaseSetUp(Case *c, const char options[], const char solver[], double T, int steps)
{
  const Stepper reference = {"", options, NATIVE, 0, 0, PETSC_FALSE};
  Model         model     = c->model;
  Measurement   m;

  PetscFunctionBeginUser;
  model.T = T;
  PetscCall(SolutionCreate(&model, &c->exact));
  PetscCall(SolutionCreate(&model, &c->x));
  PetscCall(Measure(&model, &reference, solver, steps, NULL, &c->exact, &m));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode CaseDestroy(Case *c)
{
  PetscFunctionBeginUser;
  PetscCall(SolutionDestroy(&c->exact));
  PetscCall(SolutionDestroy(&c->x));
  PetscCall(ModelDestroy(&c->model));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A stepper's error against its steps, as far as it is known */
typedef struct {
  Measurement last;
  double      slope, steps; /* the latter for the target */
  int         most;         /* in a run */
} Line;

static inline double Slope(const Measurement *a, const Measurement *b)
{
  return log(a->error / b->error) / log((double)b->steps / a->steps);
}

/* Runs home in on the target, between the nearest on either side of it. Beyond the limit, the slope of the last two stands for them. */
static inline PetscErrorCode FindSteps(Case *c, const Stepper *stepper, const char solver[], double target, Line *line)
{
  Measurement *last = &line->last, m, sides[2] = {{0}, {0}};

  PetscFunctionBeginUser;
  for (int tries = 0; tries < 6 && last->steps < line->most && !(tries && fabs(line->steps / last->steps - 1) < 0.05); tries++, *last = m) {
    PetscCall(Measure(&c->model, stepper, solver, PetscMin((int)ceil(line->steps), line->most), &c->exact, &c->x, &m));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "point %s %d %d %.3e\n", stepper->name, m.steps, (int)m.solves, m.error));
    if (m.error < 1) sides[m.error < target] = m;
    if (last->steps && last->error < 1 && m.error < 1 && abs(m.steps - last->steps) > 0.15 * m.steps) line->slope = PetscClipInterval(Slope(last, &m), 1, stepper->order);
    if (sides[0].steps && sides[1].steps > sides[0].steps) line->steps = sides[0].steps * pow(sides[0].error / target, 1 / Slope(&sides[0], &sides[1]));
    else line->steps = m.steps * (m.error < 1 ? PetscMax(pow(m.error / target, 1 / line->slope), 0.4) : 2);
  }
  /* Among few steps one more or less counts, and the error is no power of their number */
  for (int steps = (int)ceil(line->steps) - 1; steps > 0 && steps < 20; steps--) {
    PetscCall(Measure(&c->model, stepper, solver, steps, &c->exact, &c->x, &m));
    if (m.error > target) break;
    line->steps = steps;
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* A run of under a second is made three times, and the fastest counts */
static inline PetscErrorCode MeasureBest(Case *c, const Stepper *stepper, const char solver[], int steps, Measurement *m)
{
  double best = INFINITY;

  PetscFunctionBeginUser;
  for (int tries = 0; !tries || (tries < 3 && best < 1); tries++) {
    PetscCall(Measure(&c->model, stepper, solver, steps, &c->exact, &c->x, m));
    best = m->seconds = PetscMin(best, m->seconds);
  }
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* What a whole run lacks of the target is charged along the convergence line */
static inline double Charge(const Stepper *stepper, const Measurement *m, double target)
{
  return pow(PetscMax(1, m->error / target), 1.0 / stepper->order);
}
