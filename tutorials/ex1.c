static char help[] = "Linear elastodynamics in 3D: M u'' + (alpha M + beta K) u' + K u = f(t).\n\
A pulse of force strikes a steel cantilever, or any Gmsh mesh: -mesh FILE -clamped SETS -loaded SETS.\n\
  -support_motion x,y,z        moves the clamped faces, and reports their reaction\n\
  -pc_type gamg                solves with CG and multigrid in place of a factorisation\n\
  -ts_dssi_monitor_hdf5 a.h5   also writes the animation a.xmf\n\
These options fail the run if a relative error exceeds their value:\n\
  -energy_tol     the energy balance\n\
  -reaction_tol   the reaction against Newton's law; needs -support_motion and dssi\n\
  -frequency_tol  the first frequency against beam theory; needs the generated cantilever, bent along x only, and a free period\n\n";

/*
  When the support moves by g(t) d, the unknown u is the displacement relative to it, and the load gains the term -g''(t) M d. No
  unknown is then driven, so the stepper keeps its full order on the modes that it resolves.
  Damping acts on the relative motion.
*/
#include "common/balance.h"
#include "common/reaction.h"
#include "common/xdmf.h"

/* The times at which the probe passes x = 0 in free vibration */
typedef struct {
  PetscInt  count;
  PetscReal first, last;
  PetscReal t, x; /* at the previous step */
} Crossings;

typedef struct {
  Solid     solid;
  Mat       K;
  PetscReal alpha, beta;
  Vec       inertia; /* M d */
  Reaction  reaction;
  Crossings crossings;
} Body;

static void StiffnessKernel(const Point *p, const void *ctx, PetscScalar element[])
{
  const Solid *solid = (const Solid *)ctx;

  AddStiffness(p, solid, solid->mu, p->dN, element);
}

/* F = M (a + alpha v) + K (u + beta v) - f(t) + g''(t) M d */
static PetscErrorCode Residual(TS ts, PetscReal t, Vec U, Vec V, Vec A, Vec F, void *ctx)
{
  const Body *body = (const Body *)ctx;
  PetscReal   g2;
  PetscReal   g = Pulse(&body->solid, t, &g2);
  Vec         W;

  PetscFunctionBeginUser;
  PetscCall(DMGetGlobalVector(body->solid.fem.dm, &W));
  PetscCall(VecWAXPY(W, body->alpha, V, A));
  PetscCall(MatMult(body->solid.M, W, F));
  PetscCall(VecWAXPY(W, body->beta, V, U));
  PetscCall(MatMultAdd(body->K, W, F, F));
  PetscCall(VecAXPBYPCZ(F, -g, g2, 1, body->solid.load, body->inertia));
  PetscCall(DMRestoreGlobalVector(body->solid.fem.dm, &W));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(TS ts, PetscReal t, Vec U, Vec V, Vec A, PetscReal shiftV, PetscReal shiftA, Mat J, Mat P, void *ctx)
{
  const Body *body = (const Body *)ctx;

  PetscFunctionBeginUser;
  PetscCall(MatCopy(body->K, P, SAME_NONZERO_PATTERN));
  PetscCall(MatScale(P, 1 + shiftV * body->beta));
  PetscCall(MatAXPY(P, shiftA + shiftV * body->alpha, body->solid.M, SAME_NONZERO_PATTERN));
  PetscCall(AssembleOperator(J, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StrainEnergy(void *ctx, Vec U, PetscReal *energy)
{
  const Body *body = (const Body *)ctx;

  PetscFunctionBeginUser;
  PetscCall(SolidQuadraticForm(&body->solid, body->K, U, energy));
  *energy /= 2;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Power(void *ctx, PetscReal t, Vec V, PetscReal *power)
{
  const Body *body = (const Body *)ctx;
  PetscReal   g2, load, inertia, vMv = 0, vKv = 0;
  PetscReal   g = Pulse(&body->solid, t, &g2);

  PetscFunctionBeginUser;
  PetscCall(VecDotRealPart(V, body->solid.load, &load));
  PetscCall(VecDotRealPart(V, body->inertia, &inertia));
  if (body->alpha > 0) PetscCall(SolidQuadraticForm(&body->solid, body->solid.M, V, &vMv));
  if (body->beta > 0) PetscCall(SolidQuadraticForm(&body->solid, body->K, V, &vKv));
  *power = g * load - g2 * inertia - body->alpha * vMv - body->beta * vKv;
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Monitor(TS ts, PetscInt step, PetscReal t, Vec U, void *ctx)
{
  Body      *body = (Body *)ctx;
  Crossings *zero = &body->crossings;
  PetscReal  x;

  PetscFunctionBeginUser;
  PetscCall(ReactionUpdate(&body->reaction, ts, &body->solid, body->alpha, body->beta, t, U));
  PetscCall(VecDotRealPart(U, body->solid.mean[0], &x));
  if (zero->t >= body->solid.pulse && x * zero->x < 0) {
    zero->last = t - (t - zero->t) * x / (x - zero->x);
    if (!zero->count++) zero->first = zero->last;
  }
  zero->t = t;
  zero->x = x;
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Euler and Bernoulli's cantilever has the frequency (k L)^2 sqrt(E I / rho A) / (2 pi L^2), where cos(k L) cosh(k L) = -1. */
static PetscErrorCode ReportFrequency(MPI_Comm comm, const Mesh *mesh, const Body *body, const PetscReal motion[3])
{
  const Solid     *solid = &body->solid;
  const Crossings *zero  = &body->crossings;
  const PetscReal  kL = 1.8751040687, beam = PetscSqr(kL / mesh->size[2]) * mesh->size[0] * PetscSqrtReal(solid->young / (12 * solid->density)) / (2 * PETSC_PI);
  const PetscBool  alongX = (PetscBool)(solid->force[1] == 0 && solid->force[2] == 0 && motion[1] == 0 && motion[2] == 0);
  PetscReal        error  = -1;

  PetscFunctionBeginUser;
  if (mesh->column && alongX && zero->count >= 3) {
    const PetscReal frequency = (PetscReal)(zero->count - 1) / (2 * (zero->last - zero->first));

    PetscCall(PetscPrintf(comm, "Frequency: %.4f, by beam theory %.4f\n", (double)frequency, (double)beam));
    error = PetscAbsReal(frequency / beam - 1);
  }
  PetscCall(ReportError(comm, "Frequency", error, "-frequency_tol"));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode BodyAssemble(Body *body, const PetscReal motion[3])
{
  Solid *solid = &body->solid;
  Vec    D;

  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(solid->J, MAT_DO_NOT_COPY_VALUES, &body->K));
  PetscCall(FEMIntegrate(&solid->fem, NULL, StiffnessKernel, solid, body->K, NULL, NULL));
  PetscCall(VecDuplicate(solid->U, &D));
  PetscCall(VecDuplicate(solid->U, &body->inertia));
  for (PetscInt i = 0; i < 3; i++) PetscCall(VecStrideSet(D, i, motion[i]));
  PetscCall(MatMult(solid->M, D, body->inertia));
  if (Dot(motion, motion) > 0) PetscCall(ReactionCreate(solid, body->K, D, PetscSqrtReal(Dot(motion, motion)), &body->reaction));
  PetscCall(VecDestroy(&D));
  PetscCall(SolidClamp(solid));
  PetscCall(FEMClamp(&solid->fem, body->K));
  PetscCall(VecISSet(body->inertia, solid->fem.clamped, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Mesh      mesh      = {.size = {0.05, 0.05, 1}, .cells = {2, 2, 20}, .degree = 2};
  Body      body      = {.solid = {.young = 210e9, .poisson = 0.3, .density = 7850, .force = {1000, 0, 0}, .pulse = 0.02}};
  Balance   balance   = {.solid = &body.solid, .ctx = &body, .strainEnergy = StrainEnergy, .power = Power};
  PetscReal motion[3] = {0, 0, 0};
  Animation animation;
  MPI_Comm  comm;
  TS        ts;

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  comm = PETSC_COMM_WORLD;
  PetscOptionsBegin(comm, NULL, "Damping options", NULL);
  PetscCall(PetscOptionsReal("-alpha", "Rayleigh damping, the factor of M", NULL, body.alpha, &body.alpha, NULL));
  PetscCall(PetscOptionsReal("-beta", "Rayleigh damping, the factor of K", NULL, body.beta, &body.beta, NULL));
  PetscOptionsEnd();
  PetscCheck(body.alpha >= 0 && body.beta >= 0, comm, PETSC_ERR_USER_INPUT, "-alpha and -beta must not be negative");
  PetscCall(GetVectorOption(comm, "-support_motion", "Peak displacement of the clamped faces; the default force is then zero", motion));
  if (Dot(motion, motion) > 0) body.solid.force[0] = 0;
  PetscCall(SolidCreate(comm, &mesh, &body.solid, &ts));
  PetscCall(BodyAssemble(&body, motion));

  PetscCall(TSSetI2Function(ts, NULL, Residual, &body));
  PetscCall(TSSetI2Jacobian(ts, body.solid.J, body.solid.J, Jacobian, &body));
  PetscCall(TSSetMaxTime(ts, 4 * body.solid.pulse));
  PetscCall(TSMonitorSet(ts, BalanceMonitor, &balance, NULL));
  PetscCall(TSMonitorSet(ts, Monitor, &body, NULL));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(AnimationBegin(ts, &mesh, &animation));
  PetscCall(DMDestroy(&mesh.whole));
  PetscCall(TSSolve(ts, NULL));

  PetscCall(BalanceFinish(&balance, ts));
  PetscCall(ReactionFinish(comm, &body.reaction));
  PetscCall(ReportFrequency(comm, &mesh, &body, motion));
  PetscCall(TSDestroy(&ts));
  PetscCall(AnimationEnd(&animation));
  PetscCall(VecDestroy(&body.inertia));
  PetscCall(MatDestroy(&body.K));
  PetscCall(SolidDestroy(&body.solid));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST
  2: -cells 1,1,20 -energy_tol 1e-3 -frequency_tol 1e-2
  3: -cells 1,1,4 -support_motion 1e-3,0,0 -force 0,300,500 -alpha 20 -beta 1e-5 -ts_max_time 0.03 -energy_tol 1e-3 -reaction_tol 1e-2
  3: -cells 1,1,2 -ts_type alpha2 -ts_max_time 0.02 -ts_dt 5e-4 -energy_tol 1e-2
TEST*/
