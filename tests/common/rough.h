/* Problems with jumps, kinks, contact and friction at random times, and their exact solutions at time 4. */
#pragma once

#include "problems.h"

#define KNOTS 12

/* A sum of steps and ramps, which begin at the knots */
typedef struct {
  int    n;
  double time[KNOTS], jump[KNOTS], slope[KNOTS];
} Load;

static inline double LoadAt(const Load *load, double t)
{
  double value = 0;

  for (int k = 0; k < load->n; k++) value += t > load->time[k] ? load->jump[k] + load->slope[k] * (t - load->time[k]) : 0;
  return value;
}

static inline void LoadedResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  f[0] = (problem->order == 2 ? a[0] : v[0]) + u[0] - LoadAt((const Load *)problem->data, t);
}

/* The load is a boundary value, which a row without inertia holds */
static inline void TiedResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  f[0] = (problem->order == 2 ? a[0] : v[0]) + u[0] - u[1];
  f[1] = u[1] - LoadAt((const Load *)problem->data, t);
}

static inline State LoadedExact(const Problem *problem, double t)
{
  const Load *load = (const Load *)problem->data;
  State       x    = {{0, LoadAt(load, t)}, {0}, {0}};

  for (int k = 0; k < load->n; k++) {
    const double since = fmax(0, t - load->time[k]), step = problem->order == 2 ? 1 - cos(since) : 1 - exp(-since);

    x.u[0] += load->jump[k] * step + load->slope[k] * (since - (problem->order == 2 ? sin(since) : step));
    x.v[0] += load->jump[k] * sin(since) + load->slope[k] * step;
  }
  return x;
}

/* A mass flies at unit speed into a wall at p[0], of stiffness p[1] */
static inline void WallResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  f[0] = a[0] + (creal(u[0]) > problem->p[0] ? problem->p[1] * (u[0] - problem->p[0]) : 0);
}

static inline State WallExact(const Problem *problem, double t)
{
  return t > 0 ? (State){{2 * problem->p[0] + PETSC_PI / sqrt(problem->p[1]) - t}, {-1}, {0}} : (State){{0}, {1}, {0}};
}

/* A mass on a spring, released from 1 against a friction of p[0] */
static inline void FrictionResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  f[0] = a[0] + u[0] + problem->p[0] * v[0] / csqrt(v[0] * v[0] + 1e-16);
}

static inline State FrictionExact(const Problem *problem, double t)
{
  const double mu = problem->p[0], amplitude = t < PETSC_PI ? 1 - mu : 1 - 3 * mu;

  return (State){{(t < PETSC_PI ? mu : -mu) + amplitude * cos(t)}, {-amplitude * sin(t)}, {0}};
}

static const char *const kinds[] = {"jump", "kink", "table", "boundary jump", "boundary kink", "wall", "friction"};

static inline Problem Draw(int kind, int order, uint64_t *seed, Load *load)
{
  *load = (Load){.n = kind == 2 ? KNOTS : 1};
  for (int k = 0; k < load->n; k++) {
    load->time[k] = 3.5 * Uniform(seed);
    /* A velocity cannot follow a jump of its boundary value */
    if (kind == 0 || (kind == 3 && order == 1)) load->jump[k] = 0.5 + Uniform(seed);
    else load->slope[k] = (k % 2 ? -1 : 1) * (0.3 + 0.5 * Uniform(seed));
  }
  if (kind < 5) return (Problem){.n = kind < 3 ? 1 : 2, .order = order, .residual = kind < 3 ? LoadedResidual : TiedResidual, .exact = LoadedExact, .data = load};
  if (kind == 5) return (Problem){.n = 1, .order = 2, .residual = WallResidual, .exact = WallExact, .p = {load->time[0] / 2 + 0.1, LogUniform(seed, 1e2, 1e8)}};
  return (Problem){.n = 1, .order = 2, .residual = FrictionResidual, .exact = FrictionExact, .p = {0.05 + 0.15 * Uniform(seed)}};
}
