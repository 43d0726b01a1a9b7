static char help[] = "Transient heat conduction with a consistent capacity matrix: C T' + K T = 0.\n\
One face of a concrete wall follows the daily cycle of temperature, and the others are insulated.\n\
  -error_tol   fails the run if the error against the exact solution, over the cycle's amplitude, exceeds its value\n\n";

/*
  The face has the temperature g(t) = cos(omega t). The unknown is theta = T - g(t), which is zero there and obeys
  C theta' + K theta = -g'(t) C 1. No unknown is then driven, and the error has order min(s, 3), the most that a stage order of 1 allows here.
*/
#include "common/fem.h"

typedef struct {
  PetscReal conductivity, capacity, omega, thickness;
  FEM       fem;
  Mat       C, K;
  Vec       heat;  /* C 1 */
  Vec       exact; /* theta */
  PetscReal error; /* the largest so far, at any node */
} Wall;

/* The periodic state is T = Re exp(i omega t) cosh((1 + i) k (L - z)) / cosh((1 + i) k L), with k^2 = omega capacity / (2 conductivity). */
static PetscErrorCode ExactTheta(PetscInt dim, PetscReal t, const PetscReal x[], PetscInt Nc, PetscScalar theta[], void *ctx)
{
  const Wall     *wall = (const Wall *)ctx;
  const PetscReal k = PetscSqrtReal(wall->omega * wall->capacity / (2 * wall->conductivity)), phase = wall->omega * t;
  const PetscReal in = k * x[2], back = k * (2 * wall->thickness - x[2]), round = 2 * k * wall->thickness;
  /* As the wave that goes in and its echo, which cannot overflow as cosh can */
  const PetscReal re = PetscExpReal(-in) * PetscCosReal(phase - in) + PetscExpReal(-back) * PetscCosReal(phase - back);
  const PetscReal im = PetscExpReal(-in) * PetscSinReal(phase - in) + PetscExpReal(-back) * PetscSinReal(phase - back);
  const PetscReal c = 1 + PetscExpReal(-round) * PetscCosReal(round), s = -PetscExpReal(-round) * PetscSinReal(round);

  theta[0] = (re * c + im * s) / (c * c + s * s) - PetscCosReal(phase);
  return PETSC_SUCCESS;
}

static void ConductionKernel(const Point *p, const void *ctx, PetscScalar element[])
{
  const PetscReal weight = *(const PetscReal *)ctx * p->dV;

  for (PetscInt a = 0; a < p->Nb; a++) {
    for (PetscInt b = 0; b < p->Nb; b++) element[a * p->Nb + b] += weight * Dot(p->dN[a], p->dN[b]);
  }
}

static PetscErrorCode Residual(TS ts, PetscReal t, Vec Theta, Vec Rate, Vec F, void *ctx)
{
  const Wall *wall = (const Wall *)ctx;

  PetscFunctionBeginUser;
  PetscCall(MatMult(wall->C, Rate, F));
  PetscCall(MatMultAdd(wall->K, Theta, F, F));
  PetscCall(VecAXPY(F, -wall->omega * PetscSinReal(wall->omega * t), wall->heat));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Jacobian(TS ts, PetscReal t, Vec Theta, Vec Rate, PetscReal shift, Mat J, Mat P, void *ctx)
{
  const Wall *wall = (const Wall *)ctx;

  PetscFunctionBeginUser;
  PetscCall(MatCopy(wall->K, P, SAME_NONZERO_PATTERN));
  PetscCall(MatAXPY(P, shift, wall->C, SAME_NONZERO_PATTERN));
  PetscCall(AssembleOperator(J, P));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Monitor(TS ts, PetscInt step, PetscReal t, Vec Theta, void *ctx)
{
  Wall     *wall = (Wall *)ctx;
  PetscReal error;

  PetscFunctionBeginUser;
  PetscCall(FEMInterpolate(&wall->fem, ExactTheta, wall, t, wall->exact));
  PetscCall(VecAXPY(wall->exact, -1, Theta));
  PetscCall(VecNorm(wall->exact, NORM_INFINITY, &error));
  wall->error = PetscMax(wall->error, error);
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode WallAssemble(Wall *wall, Mat J)
{
  PetscFunctionBeginUser;
  PetscCall(MatDuplicate(J, MAT_DO_NOT_COPY_VALUES, &wall->C));
  PetscCall(MatDuplicate(J, MAT_DO_NOT_COPY_VALUES, &wall->K));
  PetscCall(FEMIntegrate(&wall->fem, NULL, MassKernel, &wall->capacity, wall->C, NULL, NULL));
  PetscCall(FEMIntegrate(&wall->fem, NULL, ConductionKernel, &wall->conductivity, wall->K, NULL, NULL));
  PetscCall(DMCreateGlobalVector(wall->fem.dm, &wall->heat));
  PetscCall(DMCreateGlobalVector(wall->fem.dm, &wall->exact));
  PetscCall(MatGetRowSum(wall->C, wall->heat));
  PetscCall(VecISSet(wall->heat, wall->fem.clamped, 0));
  PetscCall(FEMClamp(&wall->fem, wall->C));
  PetscCall(FEMClamp(&wall->fem, wall->K));
  PetscFunctionReturn(PETSC_SUCCESS);
}

int main(int argc, char **argv)
{
  Mesh      mesh   = {.size = {0.1, 0.1, 0.3}, .cells = {2, 2, 24}, .degree = 2, .Nc = 1};
  Wall      wall   = {.conductivity = 1.4, .capacity = 2e6};
  PetscReal period = 86400;
  MPI_Comm  comm;
  TS        ts;
  Mat       J;
  Vec       Theta;

  PetscFunctionBeginUser;
  PetscCall(PetscInitialize(&argc, &argv, NULL, help));
  comm = PETSC_COMM_WORLD;
  PetscOptionsBegin(comm, NULL, "Wall options", NULL);
  PetscCall(PetscOptionsReal("-conductivity", "Thermal conductivity", NULL, wall.conductivity, &wall.conductivity, NULL));
  PetscCall(PetscOptionsReal("-capacity", "Heat capacity per volume", NULL, wall.capacity, &wall.capacity, NULL));
  PetscCall(PetscOptionsReal("-period", "Period of the face's temperature", NULL, period, &period, NULL));
  PetscOptionsEnd();
  PetscCheck(wall.conductivity > 0 && wall.capacity > 0 && period > 0, comm, PETSC_ERR_USER_INPUT, "-conductivity, -capacity and -period must be positive");
  PetscCall(MeshLoad(comm, &mesh));
  PetscCall(MeshLabelFaces(&mesh, "-clamped", "clamped", COLUMN_BASE));
  PetscCheck(mesh.column, comm, PETSC_ERR_USER_INPUT, "The initial state and the exact solution are those of the generated wall; leave out -mesh and -clamped");
  PetscCall(MeshDistribute(&mesh));
  PetscCall(DMDestroy(&mesh.whole));
  wall.omega     = 2 * PETSC_PI / period;
  wall.thickness = mesh.size[2];
  PetscCall(FEMCreate(&mesh, &wall.fem));
  PetscCall(FEMCreateMatrix(&wall.fem, &J));
  PetscCall(WallAssemble(&wall, J));
  PetscCall(DMCreateGlobalVector(mesh.dm, &Theta));
  PetscCall(FEMInterpolate(&wall.fem, ExactTheta, &wall, 0, Theta));

  PetscCall(FEMCreateTS(&wall.fem, J, &ts));
  PetscCall(TSSetEquationType(ts, TS_EQ_IMPLICIT));
  PetscCall(TSSetIFunction(ts, NULL, Residual, &wall));
  PetscCall(TSSetIJacobian(ts, J, J, Jacobian, &wall));
  PetscCall(TSSetTimeStep(ts, period / 24));
  PetscCall(TSSetMaxTime(ts, period));
  PetscCall(TSMonitorSet(ts, Monitor, &wall, NULL));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, Theta));
  PetscCall(ReportCost(ts));
  PetscCall(ReportError(comm, "Temperature", wall.error, "-error_tol"));

  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&Theta));
  PetscCall(VecDestroy(&wall.exact));
  PetscCall(VecDestroy(&wall.heat));
  PetscCall(MatDestroy(&wall.K));
  PetscCall(MatDestroy(&wall.C));
  PetscCall(MatDestroy(&J));
  PetscCall(FEMDestroy(&wall.fem));
  PetscCall(PetscFinalize());
  return 0;
}

/*TEST
  2: -error_tol 1e-4
  3: -degree 1 -cells 2,2,48 -pc_type gamg -error_tol 1e-3
TEST*/
