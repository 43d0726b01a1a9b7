/* Three structures: a wall that yields in an earthquake, a block that bounces on a penalty floor, and a slender beam that swings. */
#pragma once

#include "fem.h"

#define GRAVITY 9.81

/* Von Mises plasticity with linear kinematic hardening, and Rayleigh damping alpha M + beta K */
typedef struct {
  double young, poisson, density, yield, hardening, alpha, beta;
} Material;

/* The radial return, on tensors with the components xx, yy, zz and sqrt(2) xy. With C, also the derivative of the stress, where that of the rate is shift. */
static inline void ReturnMap(const Material *m, const double strain[4], const double rate[4], const double old[4], double shift, double stress[4], double plastic[4], double C[4][4])
{
  const double shear = m->young / (2 * (1 + m->poisson)), bulk = m->young / (3 * (1 - 2 * m->poisson)), modulus = 2 * shear + 2 * m->hardening / 3;
  const double volume = strain[0] + strain[1], damped = volume + m->beta * (rate[0] + rate[1]);
  double       trial[4], size                         = 0, flow;

  for (int k = 0; k < 4; k++) {
    trial[k] = 2 * shear * (strain[k] - (k < 3 ? volume / 3 : 0)) - modulus * old[k];
    size += trial[k] * trial[k];
  }
  size = sqrt(size);
  /* The plastic strain increment, per unit of the trial stress */
  flow = size > sqrt(2.0 / 3) * m->yield ? (1 - sqrt(2.0 / 3) * m->yield / size) / modulus : 0;
  for (int k = 0; k < 4; k++) {
    plastic[k] = old[k] + flow * trial[k];
    stress[k]  = 2 * shear * (strain[k] + m->beta * rate[k] - plastic[k]) + (k < 3 ? (bulk - 2 * shear / 3) * damped : 0);
  }
  for (int k = 0; k < 4 && C; k++)
    for (int l = 0; l < 4; l++) {
      const double volumetric = k < 3 && l < 3, deviatoric = (k == l) - volumetric / 3;

      C[k][l] = (1 + m->beta * shift) * (bulk * volumetric + 2 * shear * deviatoric);
      if (flow > 0) C[k][l] -= 4 * shear * shear * (flow * deviatoric + (1 / modulus - flow) * trial[k] * trial[l] / (size * size));
    }
}

/* A bilinear element in plane strain, in a frame that accelerates */
static inline void PlaneStrain(const Material *m, const double frame[2], Element *e)
{
  for (int q = 0; q < 4; q++) {
    double B[8][4] = {{0}}, strain[4] = {0}, rate[4] = {0}, inertia[2] = {frame[0], frame[1]}, stress[4], C[4][4];
    Basis  basis;

    FemBasis(e, 1, 2, q, &basis);
    for (int a = 0; a < 8; a++) {
      B[a][a % 2] = basis.grad[a / 2][a % 2];
      B[a][3]     = basis.grad[a / 2][1 - a % 2] / sqrt(2);
      inertia[a % 2] += basis.N[a / 2] * (e->x[2][a] + m->alpha * e->x[1][a]);
      for (int k = 0; k < 4; k++) {
        strain[k] += B[a][k] * e->x[0][a];
        rate[k] += B[a][k] * e->x[1][a];
      }
    }
    ReturnMap(m, strain, rate, &e->old[(size_t)4 * q], e->shift[1], stress, &e->state[(size_t)4 * q], e->tangent ? C : NULL);
    for (int a = 0; a < 8; a++) {
      e->r[a] += basis.weight * (B[a][a % 2] * stress[a % 2] + B[a][3] * stress[3] + m->density * basis.N[a / 2] * inertia[a % 2]);
      for (int b = 0; b < 8 && e->tangent; b++) {
        double entry = a % 2 == b % 2 ? m->density * basis.N[a / 2] * basis.N[b / 2] * (e->shift[2] + m->alpha * e->shift[1]) : 0;

        for (int k = 0; k < 4; k++) entry += (B[a][a % 2] * C[a % 2][k] + B[a][3] * C[3][k]) * B[b][k];
        e->tangent[a][b] += basis.weight * entry;
      }
    }
  }
}

#define RECORD_DT 0.02

/* The base is clamped. The ground's acceleration is a table of forty sines, from 0.5 to 12 Hz, under an envelope that peaks after a second. */
static inline void WallSetUp(Fem *fem, double u[], double v[])
{
  for (int i = 0; i < 2 * FemVertex(fem, 0, 1); i++) fem->fixed[i] = PETSC_TRUE;
  for (size_t i = 0; i < PETSC_STATIC_ARRAY_LENGTH(fem->record); i++)
    for (int k = 0; k < 40; k++) {
      const double t = RECORD_DT * (double)i, frequency = 0.5 + 0.29 * k;

      fem->record[i] += 1.1 * pow(t * exp(1 - t), 2) * sin(2 * PETSC_PI * frequency * t + 2.4 * k * k) / hypot(1, frequency / 5);
    }
}

static inline void WallElement(const Fem *fem, Element *e)
{
  const Material concrete = {.young = 3e10, .poisson = 0.2, .density = 25000, .yield = 1.5e7, .hardening = 1.5e9, .alpha = 0.8, .beta = 3e-4};
  const int      i        = (int)(e->t / RECORD_DT);
  const double   share    = e->t / RECORD_DT - i;

  PlaneStrain(&concrete, (double[]){(1 - share) * fem->record[i] + share * fem->record[i + 1], 0}, e);
}

/* The sway of the roof */
static inline PetscInt WallProbe(const Fem *fem)
{
  return 2 * (PetscInt)FemVertex(fem, fem->model->cells[0] / 2, fem->model->cells[1]);
}

static inline void BlockSetUp(Fem *fem, double u[], double v[])
{
  for (PetscInt i = 1; i < fem->N; i += 2) v[i] = -1;
}

/* The foot is a parabola, and the floor is ten times as stiff as an element. */
static inline void BlockElement(const Fem *fem, Element *e)
{
  const Material rubber = {.young = 1e7, .poisson = 0.3, .density = 1000, .yield = INFINITY, .beta = 1e-4};

  PlaneStrain(&rubber, (double[]){0, GRAVITY}, e);
  for (int a = 1; a < 4 && e->j == 0; a += 2) {
    const double gap = 0.0113 + pow(fem->lines[0][e->i + a / 2] - 0.5, 2) / 10 + e->x[0][a], penalty = gap < 0 ? 5 * rubber.young : 0;

    e->r[a] += penalty * gap;
    if (e->tangent) e->tangent[a][a] += penalty;
  }
}

/* The height of the top */
static inline PetscInt BlockProbe(const Fem *fem)
{
  return WallProbe(fem) + 1;
}

/* It is pinned at one end, and starts level. */
static inline void BeamSetUp(Fem *fem, double u[], double v[])
{
  fem->fixed[0] = fem->fixed[1] = PETSC_TRUE;
}

/* Reissner's beam, a thousand radii of gyration long, with one Gauss point. A node has two displacements and a rotation. */
static inline void BeamElement(const Fem *fem, Element *e)
{
  const double  length = e->size[0], stiffness[] = {5e5, 1.6e5, 0.5}, density[] = {1, 1, 1e-6};
  const double *u = e->x[0], angle = (u[2] + u[5]) / 2, c = cos(angle), s = sin(angle), du = (u[3] - u[0]) / length, dw = (u[4] - u[1]) / length;
  /* Stretch, shear and curvature. The half angle keeps the digits of a small stretch. */
  const double strain[] = {c * du + s * dw - 2 * pow(sin(angle / 2), 2), c * dw - s * (1 + du), (u[5] - u[2]) / length}, normal = stiffness[0] * strain[0], shear = stiffness[1] * strain[1];
  double       B[6][3], turn[6];

  for (int a = 0; a < 6; a++) {
    const double side = (a < 3 ? -1 : 1) / length, rows[3][3] = {{side * c, -side * s, 0}, {side * s, side * c, 0}, {strain[1] / 2, -(1 + strain[0]) / 2, side}};

    memcpy(B[a], rows[a % 3], sizeof(B[a]));
    /* How the nodal force changes with the angle, at fixed section forces */
    turn[a] = a % 3 == 2 ? 0 : normal * B[a][1] - shear * B[a][0];
  }
  for (int a = 0; a < 6; a++) {
    e->r[a] += length * density[a % 3] * (e->x[2][a] / 3 + e->x[2][(a + 3) % 6] / 6 + (a % 3 == 1 ? GRAVITY / 2 : 0));
    for (int k = 0; k < 3; k++) e->r[a] += length * B[a][k] * stiffness[k] * strain[k];
    for (int b = 0; b < 6 && e->tangent; b++) {
      const double share[] = {a % 3 == 2 ? 0.5 : 0, b % 3 == 2 ? 0.5 : 0};
      double       entry   = turn[a] * share[1] + share[0] * turn[b] - share[0] * share[1] * (normal * (1 + strain[0]) + shear * strain[1]);

      for (int k = 0; k < 3; k++) entry += B[a][k] * stiffness[k] * B[b][k];
      if (a % 3 == b % 3) entry += e->shift[2] * density[a % 3] / (a == b ? 3 : 6);
      e->tangent[a][b] += length * entry;
    }
  }
}

/* The height of the tip */
static inline PetscInt BeamProbe(const Fem *fem)
{
  return fem->N - 2;
}
