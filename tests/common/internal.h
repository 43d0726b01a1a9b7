/* Small dense problems with internal variables. A material takes one backward Euler step, in complex numbers as problems.h has them. */
#pragma once

#include "problems.h"

#define MAX_INTERNAL 2

typedef struct Material Material;
struct Material {
  Problem problem; /* its residual is MaterialResidual() */
  /* The force of the material and the new state q */
  Number (*step)(const Material *, Number u, const double old[], double dt, Number q[]);
  double (*load)(const Material *, double t);
  double    mass, damping; /* the latter is 1 in a first-order problem */
  double    start[MAX_INTERNAL];
  PetscBool sequential; /* Q is a sequential vector on each rank */
  TS        ts;
  Vec       Q;
  int       updates;
};

static inline void MaterialResidual(const Problem *problem, double t, const Number u[], const Number v[], const Number a[], Number f[])
{
  const Material *material = (const Material *)problem;
  double          old[MAX_INTERNAL];
  Number          q[MAX_INTERNAL];
  PetscReal       dt;
  Vec             Qold;

  PetscCallAbort(PETSC_COMM_SELF, TSDSSIGetInternalVariables(material->ts, &Qold, &dt));
  PetscCallAbort(PETSC_COMM_SELF, Read(Qold, MAX_INTERNAL, old));
  f[0] = material->mass * a[0] + material->damping * v[0] + material->step(material, u[0], old, dt, q) - material->load(material, t);
}

static inline PetscErrorCode MaterialUpdate(TS ts, PetscReal t, PetscReal dt, Vec U, Vec V, Vec Qold, Vec Qnew, void *ctx)
{
  Material *material = (Material *)ctx;
  double    u, old[MAX_INTERNAL];
  Number    q[MAX_INTERNAL] = {0};

  PetscFunctionBeginUser;
  Expect(!V == (material->problem.order == 1), "The update has a velocity exactly at second order");
  material->updates++;
  PetscCall(Read(U, 1, &u));
  PetscCall(Read(Qold, MAX_INTERNAL, old));
  (void)material->step(material, u, old, dt, q);
  PetscCall(Write(Qnew, MAX_INTERNAL, (double[]){creal(q[0]), creal(q[1])}));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode MaterialCreate(Material *material, double dt, double T, const char options[])
{
  PetscFunctionBeginUser;
  material->problem.n        = 1;
  material->problem.residual = MaterialResidual;
  material->updates          = 0;
  PetscCall(ProblemCreate(&material->problem, dt, T, options, &material->ts));
  PetscCall(VecCreateMPI(material->sequential ? PETSC_COMM_SELF : PETSC_COMM_WORLD, MAX_INTERNAL, PETSC_DETERMINE, &material->Q));
  PetscCall(Write(material->Q, MAX_INTERNAL, material->start));
  PetscCall(TSDSSISetInternalVariables(material->ts, material->Q, MaterialUpdate, material));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode MaterialDestroy(Material *material)
{
  PetscFunctionBeginUser;
  PetscCall(VecDestroy(&material->Q));
  PetscCall(ProblemDestroy(&material->ts));
  PetscFunctionReturn(PETSC_SUCCESS);
}

typedef struct {
  double   u, v, q[MAX_INTERNAL];
  PetscInt steps, setups;
} MaterialState;

static inline PetscErrorCode MaterialGetState(const Material *material, MaterialState *x)
{
  Result result;

  PetscFunctionBeginUser;
  PetscCall(ProblemGetResult(&material->problem, material->ts, &result));
  *x = (MaterialState){.u = result.end.u[0], .v = result.end.v[0], .steps = result.steps, .setups = result.setups};
  PetscCall(Read(material->Q, MAX_INTERNAL, x->q));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline PetscErrorCode MaterialSolve(Material *material, double dt, double T, const char options[], MaterialState *x)
{
  PetscFunctionBeginUser;
  PetscCall(MaterialCreate(material, dt, T, options));
  PetscCall(TSSolve(material->ts, NULL));
  PetscCall(MaterialGetState(material, x));
  PetscCall(MaterialDestroy(material));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static inline double MaterialDistance(const MaterialState *x, const MaterialState *y)
{
  return Distance(4, (double[]){x->u, x->v, x->q[0], x->q[1]}, (double[]){y->u, y->v, y->q[0], y->q[1]});
}

/* A standard linear solid, with q' = 2 (u - q) */
static inline Number Viscoelastic(const Material *material, Number u, const double old[], double dt, Number q[])
{
  q[0] = (old[0] + 2 * dt * u) / (1 + 2 * dt);
  q[1] = old[1];
  return u + 3 * (u - q[0]);
}

/* Under its load u = sin t, and q is this */
static inline double ViscousStrain(double t)
{
  return 0.8 * sin(t) - 0.4 * cos(t);
}

static inline double ViscoelasticLoad(const Material *material, double t)
{
  return (4 - material->mass) * sin(t) + material->damping * cos(t) - 3 * ViscousStrain(t);
}

static inline Material ViscoelasticSolid(int order)
{
  return (Material){.problem = {.order = order, .start = {.v = {1}}}, .step = Viscoelastic, .load = ViscoelasticLoad, .mass = order - 1, .damping = order == 1 ? 1 : 0.1, .start = {ViscousStrain(0)}};
}

/* A spring of stiffness 40 that yields at a force of 1, with kinematic hardening p[0]. q[1] adds up the plastic flow. */
static inline Number Plastic(const Material *material, Number u, const double old[], double dt, Number q[])
{
  const double H     = material->problem.p[0];
  const Number trial = 40 * (u - old[0]) - H * old[0], excess = trial * copysign(1, creal(trial)) - 1, flow = creal(excess) > 0 ? excess / (40 + H) : 0;

  q[0] = old[0] + copysign(1, creal(trial)) * flow;
  q[1] = old[1] + flow;
  return 40 * (u - q[0]);
}

static inline double CyclicLoad(const Material *material, double t)
{
  return material->problem.p[1] * sin(material->problem.p[2] * t);
}

static inline Material PlasticSpring(int order)
{
  return (Material){.problem = {.order = order, .p = {2, 1.6, 4}}, .step = Plastic, .load = CyclicLoad, .mass = order - 1, .damping = order == 1 ? 1 : 0.1};
}
