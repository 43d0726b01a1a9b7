static char help[] = "Large deformation of a neo-Hookean solid, with adaptive steps: M u'' + f_int(u) = f(t).\n\
A pulse of force, of fixed direction, bends a rubber column, or any Gmsh mesh: -mesh FILE -clamped SETS -loaded SETS.\n\
  -cells nx,ny,nz              sets the size of the problem\n\
  -ts_rtol, -ts_atol           set the accuracy; -ts_adapt_type none fixes the step\n\
  -ts_dssi_monitor_hdf5 a.h5   also writes the animation a.xmf\n\
  -energy_tol                  fails the run if the relative error of the energy balance exceeds its value\n\n";

/*
  With F = I + grad u and J = det F, the strain energy is W = mu (F:F - 3) / 2 - mu ln J + lambda (ln J)^2 / 2, and the stress is
  P = mu (F - F^-T) + lambda ln J F^-T. A trial state that turns a cell inside out gives NaN, and the step is tried again, shorter.
*/
#include "common/balance.h"
#include "common/xdmf.h"

/* Returns ln J, and G = F^-T - I. Written in H = grad u, so that small strains keep their digits. */
static PetscReal Kinematics(const PetscReal H[3][3], PetscReal G[3][3])
{
  const PetscReal trace = H[0][0] + H[1][1] + H[2][2];
  PetscReal       C[3][3], change; /* the cofactors of H, and J - 1 */

  for (PetscInt i = 0; i < 3; i++) {
    for (PetscInt j = 0; j < 3; j++) C[i][j] = H[(i + 1) % 3][(j + 1) % 3] * H[(i + 2) % 3][(j + 2) % 3] - H[(i + 1) % 3][(j + 2) % 3] * H[(i + 2) % 3][(j + 1) % 3];
  }
  change = trace + C[0][0] + C[1][1] + C[2][2] + Dot(H[0], C[0]);
  for (PetscInt i = 0; i < 3; i++) {
    for (PetscInt j = 0; j < 3; j++) G[i][j] = (C[i][j] - H[j][i] + (i == j ? trace - change : 0)) / (1 + change);
  }
  return log1p(change);
}

static void EnergyKernel(const Point *p, const void *ctx, PetscScalar element[])
{
  const Solid    *solid = (const Solid *)ctx;
  PetscReal       G[3][3], stretch = 0; /* (F:F - 3) / 2 */
  const PetscReal lnJ = Kinematics(p->H, G);

  for (PetscInt i = 0; i < 3; i++) stretch += p->H[i][i] + Dot(p->H[i], p->H[i]) / 2;
  element[0] += (solid->mu * (stretch - lnJ) + solid->lambda * lnJ * lnJ / 2) * p->dV;
}

static void ForceKernel(const Point *p, const void *ctx, PetscScalar element[])
{
  const Solid    *solid = (const Solid *)ctx;
  PetscReal       G[3][3], P[3][3];
  const PetscReal lnJ = Kinematics(p->H, G);

  for (PetscInt i = 0; i < 3; i++) {
    for (PetscInt j = 0; j < 3; j++) P[i][j] = (solid->mu * (p->H[i][j] - G[i][j]) + solid->lambda * lnJ * (G[i][j] + (i == j))) * p->dV;
  }
  for (PetscInt a = 0; a < p->Nb; a++) {
    for (PetscInt i = 0; i < 3; i++) element[3 * a + i] += Dot(P[i], p->dN[a]);
  }
}

static void TangentKernel(const Point *p, const void *ctx, PetscScalar element[])
{
  const Solid    *solid = (const Solid *)ctx;
  PetscReal       G[3][3], D[MAX_NODES][3]; /* D: gradients in the deformed body */
  const PetscReal lnJ = Kinematics(p->H, G);

  for (PetscInt a = 0; a < p->Nb; a++) {
    for (PetscInt i = 0; i < 3; i++) D[a][i] = p->dN[a][i] + Dot(G[i], p->dN[a]);
  }
  AddStiffness(p, solid, solid->mu - solid->lambda * lnJ, (const PetscReal(*)[3])D, element);
}

static PetscErrorCode Residual(TS ts, PetscReal t, Vec U, Vec V, Vec A, Vec F, void *ctx)
{
  const Solid *solid = (const Solid *)ctx;

  PetscFunctionBeginUser;
  PetscCall(VecCopy(U, F));
  PetscCall(VecISSet(F, solid->fem.clamped, 0)); /* as in the Jacobian, the clamped unknowns neither exert nor feel a force */
  PetscCall(FEMIntegrate(&solid->fem, F, ForceKernel, solid, NULL, F, NULL));
  PetscCall(VecISSet(F, solid->fem.clamped, 0));
  PetscCall(MatMultAdd(solid->M, A, F, F));
  PetscCall(VecAXPY(F, -Pulse(solid, t, NULL), solid->load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(TS ts, PetscReal t, Vec U, Vec V, Vec A, PetscReal shiftV, PetscReal shiftA, Mat J, Mat P, void *ctx)
{
  const Solid *solid = (const Solid *)ctx;

  PetscFunctionBeginUser;
  PetscCall(FEMIntegrate(&solid->fem, U, TangentKernel, solid, P, NULL, NULL));
  PetscCall(MatZeroRowsColumnsIS(P, solid->fem.clamped, 0, NULL, NULL));
  PetscCall(MatAXPY(P, shiftA, solid->M, SAME_NONZERO_PATTERN));
  PetscCall(AssembleOperator(J, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode StrainEnergy(void *ctx, Vec U, PetscReal *energy)
{
  const Solid *solid = (const Solid *)ctx;

  PetscFunctionBeginUser;
  PetscCall(FEMIntegrate(&solid->fem, U, EnergyKernel, solid, NULL, NULL, energy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Power(void *ctx, PetscReal t, Vec V, PetscReal *power)
{
  const Solid *solid = (const Solid *)ctx;

  PetscFunctionBeginUser;
  PetscCall(VecDotRealPart(V, solid->load, power));
  *power *= Pulse(solid, t, NULL);
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* The size of the displacements, in whatever units: that of a beam which fills the mesh's box, unless the pulse is too short to get there */
static PetscReal Deflection(const Mesh *mesh, const Solid *solid)
{
  const PetscReal *size = mesh->extent, length = PetscMax(size[0], PetscMax(size[1], size[2])), area = size[0] * size[1] * size[2] / length;
  PetscReal        largest = PETSC_MACHINE_EPSILON * length;

  for (PetscInt d = 0; d < 3; d++) {
    const PetscReal compliance = PetscMin(length / (solid->young * area) * PetscSqr(length / size[d]), PetscSqr(solid->pulse) / solid->mass);

    largest = PetscMax(largest, PetscAbsReal(solid->force[d]) * compliance);
  }
  return PetscMin(largest, length);
}

int main(int argc, char **argv)
{
  Mesh      mesh    = {.size = {0.1, 0.1, 0.5}, .cells = {1, 1, 6}, .degree = 2};
  Solid     solid   = {.young = 5e6, .poisson = 0.4, .density = 1100, .force = {200, 0, 0}, .pulse = 0.2};
  Balance   balance = {.solid = &solid, .ctx = &solid, .strainEnergy = StrainEnergy, .power = Power};
  Animation animation;
  TSAdapt   adapt;
  TS        ts;

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  PetscCall(SolidCreate(PETSC_COMM_WORLD, &mesh, &solid, &ts));
  PetscCall(SolidClamp(&solid));

  PetscCall(TSSetI2Function(ts, NULL, Residual, &solid));
  PetscCall(TSSetI2Jacobian(ts, solid.J, solid.J, Jacobian, &solid));
  PetscCall(TSSetMaxTime(ts, 2 * solid.pulse));
  PetscCall(TSGetAdapt(ts, &adapt));
  PetscCall(TSAdaptSetType(adapt, TSADAPTBASIC));
  PetscCall(TSSetTolerances(ts, 2e-4 * Deflection(&mesh, &solid), NULL, 1e-4, NULL));
  PetscCall(TSSetMaxSNESFailures(ts, -1));
  PetscCall(TSMonitorSet(ts, BalanceMonitor, &balance, NULL));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(AnimationBegin(ts, &mesh, &animation));
  PetscCall(DMDestroy(&mesh.whole));
  PetscCall(TSSolve(ts, NULL));

  PetscCall(BalanceFinish(&balance, ts));
  PetscCall(TSDestroy(&ts));
  PetscCall(AnimationEnd(&animation));
  PetscCall(SolidDestroy(&solid));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST
  2: -cells 1,1,3 -ts_max_time 0.25 -energy_tol 1e-3
TEST*/
