/* Three field problems: a pulsating jet, a weld that melts and freezes, and a wave on a mesh with slivers. */
#pragma once

#include "fem.h"

/* The jet enters through the upper half of the left side. The right side is open, and the others are walls. */
static inline void FlowSetUp(Fem *fem, double u[], double v[])
{
  const int across = 2 * fem->model->cells[0], up = 2 * fem->model->cells[1];

  for (int j = 0; j <= up; j++) {
    const double y = (double)j / up;

    for (int i = 0; i <= (j % up ? 0 : across); i++) fem->fixed[FemVelocity(fem, i, j)] = fem->fixed[FemVelocity(fem, i, j) + 1] = PETSC_TRUE;
    fem->amplitude[FemVelocity(fem, 0, j)] = fmax(0, 16 * (y - 0.5) * (1 - y));
  }
}

/* Incompressible Navier-Stokes at a Reynolds number of 100, with Taylor-Hood elements: 18 velocities, then 4 pressures */
static inline void FlowElement(const Fem *fem, Element *e)
{
  const double viscosity = 0.01;

  for (int q = 0; q < 9; q++) {
    double u[2] = {0}, rate[2] = {0}, grad[2][2] = {{0}}, p = 0;
    Basis  v, linear;

    FemBasis(e, 2, 3, q, &v);
    FemBasis(e, 1, 3, q, &linear);
    for (int a = 0; a < 18; a++) {
      u[a % 2] += v.N[a / 2] * e->x[0][a];
      rate[a % 2] += v.N[a / 2] * e->x[1][a];
      for (int d = 0; d < 2; d++) grad[a % 2][d] += v.grad[a / 2][d] * e->x[0][a];
    }
    for (int k = 0; k < 4; k++) {
      p += linear.N[k] * e->x[0][18 + k];
      e->r[18 + k] -= v.weight * linear.N[k] * (grad[0][0] + grad[1][1]);
    }
    for (int a = 0; a < 18; a++) {
      const double *test = v.grad[a / 2], *own = grad[a % 2], N = v.N[a / 2];

      e->r[a] += v.weight * (N * (rate[a % 2] + u[0] * own[0] + u[1] * own[1]) + viscosity * (test[0] * own[0] + test[1] * own[1]) - p * test[a % 2]);
      for (int k = 0; k < 4 && e->tangent; k++) e->tangent[18 + k][a] = e->tangent[a][18 + k] -= v.weight * linear.N[k] * test[a % 2];
      for (int b = 0; b < 18 && e->tangent; b++) {
        const double *trial = v.grad[b / 2], transport = N * (e->shift[1] * v.N[b / 2] + u[0] * trial[0] + u[1] * trial[1]) + viscosity * (test[0] * trial[0] + test[1] * trial[1]);

        e->tangent[a][b] += v.weight * (N * v.N[b / 2] * own[b % 2] + (a % 2 == b % 2 ? transport : 0));
      }
    }
  }
}

/* The cross flow, a quarter of the way down the channel */
static inline PetscInt FlowProbe(const Fem *fem)
{
  return FemVelocity(fem, fem->model->cells[0] / 2, fem->model->cells[1]) + 1;
}

#define AMBIENT 300

static inline void WeldSetUp(Fem *fem, double u[], double v[])
{
  for (PetscInt i = 0; i < fem->N; i++) u[i] = AMBIENT;
}

/* Steel, whose latent heat is a peak of its heat capacity. A torch moves along the top, which radiates. Capacity and fluxes are lumped. */
static inline void WeldElement(const Fem *fem, Element *e)
{
  const double melting = 1700, range = 50, emission = 0.8 * 5.67e-8, torch = 2.8e7 * PetscClipInterval(4 * fmin(e->t, 2.25 - e->t), 0, 1);

  for (int q = 0; q < 4; q++) {
    const double nodal = e->x[0][q], z = (nodal - melting) / range, latent = fabs(z) < 7 ? 2e9 * exp(-z * z) / (range * sqrt(PETSC_PI)) : 0;
    const double surface      = e->j == fem->model->cells[1] - 1 && q >= 2 ? e->size[0] / 2 : 0;
    double       conductivity = 20, grad[2] = {0};
    Basis        basis;

    FemBasis(e, 1, 2, q, &basis);
    for (int a = 0; a < 4; a++) {
      conductivity += 0.01 * basis.N[a] * e->x[0][a];
      for (int d = 0; d < 2; d++) grad[d] += basis.grad[a][d] * e->x[0][a];
    }
    e->r[q] += basis.weight * (4e6 + latent) * e->x[1][q];
    if (surface > 0) e->r[q] += surface * (emission * (pow(nodal, 4) - pow(AMBIENT, 4)) - torch * exp(-pow((fem->lines[0][e->i + q % 2] - 0.004 - 0.005 * e->t) / 0.002, 2)));
    if (e->tangent) e->tangent[q][q] += basis.weight * ((4e6 + latent) * e->shift[1] - 2 * z * latent / range * e->x[1][q]) + 4 * surface * emission * pow(nodal, 3);
    for (int a = 0; a < 4; a++) {
      const double *test = basis.grad[a], flux = test[0] * grad[0] + test[1] * grad[1];

      e->r[a] += basis.weight * conductivity * flux;
      for (int b = 0; b < 4 && e->tangent; b++) e->tangent[a][b] += basis.weight * (conductivity * (test[0] * basis.grad[b][0] + test[1] * basis.grad[b][1]) + 0.01 * basis.N[b] * flux);
    }
  }
}

/* The temperature a millimetre under the middle of the top */
static inline PetscInt WeldProbe(const Fem *fem)
{
  return FemVertex(fem, fem->model->cells[0] / 2, fem->model->cells[1] - 2);
}

/* Two rows and two columns of cells are a hundred times thinner than the rest. */
static inline void WaveSetUp(Fem *fem, double u[], double v[])
{
  const int n = fem->model->cells[0], first = 17;

  for (int d = 0; d < 2; d++) {
    double *x = fem->lines[d];

    for (int i = first + 1; i <= n; i++) x[i] = x[i - 1] + (i <= first + 2 ? 0.01 / n : (1 - x[first + 2]) / (n - first - 2));
  }
}

/* Unit wave speed, a Ricker source of 2.5 Hz, and lumped dashpots on all sides */
static inline void WaveElement(const Fem *fem, Element *e)
{
  const double phase = pow(2.5 * PETSC_PI * (e->t - 0.5), 2);

  if (e->i == 10 && e->j == 10) e->r[0] -= (1 - 2 * phase) * exp(-phase);
  for (int q = 0; q < 4; q++) {
    const double dashpot = ((e->i + q % 2) % fem->model->cells[0] ? 0 : e->size[1] / 2) + ((e->j + q / 2) % fem->model->cells[1] ? 0 : e->size[0] / 2);
    Basis        basis;

    FemBasis(e, 1, 2, q, &basis);
    e->r[q] += dashpot * e->x[1][q];
    if (e->tangent) e->tangent[q][q] += dashpot * e->shift[1];
    for (int a = 0; a < 4; a++)
      for (int b = 0; b < 4; b++) {
        const double mass = basis.weight * basis.N[a] * basis.N[b], stiffness = basis.weight * (basis.grad[a][0] * basis.grad[b][0] + basis.grad[a][1] * basis.grad[b][1]);

        e->r[a] += mass * e->x[2][b] + stiffness * e->x[0][b];
        if (e->tangent) e->tangent[a][b] += mass * e->shift[2] + stiffness;
      }
  }
}

/* A receiver beyond the slivers */
static inline PetscInt WaveProbe(const Fem *fem)
{
  return FemVertex(fem, 27, 25);
}
