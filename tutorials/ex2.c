static char help[] = "Large deformation of a neo-Hookean solid, with adaptive steps: M u'' + f_int(u) = f(t).\n\
A pulse of force, of fixed direction, bends a rubber column, or any Gmsh mesh: -mesh FILE -clamped SETS -loaded SETS.\n\
  -cells nx,ny,nz              sets the size of the problem\n\
  -ts_rtol, -ts_atol           set the accuracy; -ts_adapt_type none fixes the step\n\
  -ts_dssi_monitor_hdf5 a.h5   also writes the animation a.xmf\n\
  -energy_tol                  fails the run if the relative error of the energy balance exceeds its value\n\n";

/* The material is in common/rubber.c. A trial state that turns a cell inside out gives NaN, and the step is tried again, shorter. */
#include "common/balance.h"
#include "common/rubber.h"
#include "common/xdmf.h"

static PetscErrorCode Residual(TS ts, PetscReal t, Vec U, Vec V, Vec A, Vec F, void *ctx)
{
  const Solid *solid = (const Solid *)ctx;

  PetscFunctionBeginUser;
  PetscCall(RubberForce(ctx, U, F));
  PetscCall(MatMultAdd(solid->M, A, F, F));
  PetscCall(VecAXPY(F, -Pulse(solid, t, NULL), solid->load));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(TS ts, PetscReal t, Vec U, Vec V, Vec A, PetscReal shiftV, PetscReal shiftA, Mat J, Mat P, void *ctx)
{
  const Solid *solid = (const Solid *)ctx;

  PetscFunctionBeginUser;
  PetscCall(RubberTangent(ctx, U, P));
  PetscCall(MatAXPY(P, shiftA, solid->M, SAME_NONZERO_PATTERN));
  PetscCall(AssembleOperator(J, P));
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
  Balance   balance = {.solid = &solid, .ctx = &solid, .strainEnergy = RubberEnergy, .power = Power};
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
  PetscCall(TSSetTolerances(ts, 2e-3 * Deflection(&mesh, &solid), NULL, 1e-3, NULL));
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
