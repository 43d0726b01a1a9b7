#include "fem.h"

PetscErrorCode FEMCreate(const Mesh *mesh, FEM *fem)
{
  const PetscReal *weights;
  PetscInt         cStart, cEnd, n, inverted = 0;
  PetscFE          fe;
  PetscQuadrature  quadrature;
  PetscSection     section;

  PetscFunctionBeginUser;
  fem->dm = mesh->dm;
  PetscCall(MeshGetClamped(mesh, &fem->clamped));
  PetscCall(DMGetLocalSection(fem->dm, &section));
  PetscCall(DMGetField(fem->dm, 0, NULL, (PetscObject *)&fe));
  PetscCall(PetscFEGetCellTabulation(fe, 1, &fem->basis));
  PetscCall(PetscFEGetQuadrature(fe, &quadrature));
  PetscCall(PetscQuadratureGetData(quadrature, NULL, NULL, &fem->Nq, NULL, &weights));
  PetscCheck(fem->Nq <= MAX_NODES, PETSC_COMM_SELF, PETSC_ERR_SUP, "Raise MAX_NODES to %" PetscInt_FMT, fem->Nq);
  PetscCall(DMPlexGetHeightStratum(fem->dm, 0, &cStart, &cEnd));
  n          = fem->basis->Nb;
  fem->cells = cEnd - cStart;
  fem->Nc    = mesh->Nc;
  fem->Nb    = n / fem->Nc;
  PetscCall(PetscMalloc3(fem->cells * n, &fem->unknowns, fem->cells * fem->Nq * 9, &fem->invJ, fem->cells * fem->Nq, &fem->dV));
  PetscCall(DMGetCoordinatesLocalSetUp(fem->dm));
  for (PetscInt c = 0; c < fem->cells; c++) {
    PetscReal x[MAX_NODES * 3], J[MAX_NODES * 9], detJ[MAX_NODES];
    PetscInt  count, *unknowns;

    PetscCall(DMPlexComputeCellGeometryFEM(fem->dm, cStart + c, quadrature, x, J, &fem->invJ[c * fem->Nq * 9], detJ));
    for (PetscInt q = 0; q < fem->Nq; q++) {
      fem->dV[c * fem->Nq + q] = weights[q] * detJ[q];
      if (!(detJ[q] > 0)) inverted = 1;
    }
    PetscCall(DMPlexGetClosureIndices(fem->dm, section, section, cStart + c, PETSC_TRUE, &count, &unknowns, NULL, NULL));
    PetscCall(PetscArraycpy(&fem->unknowns[c * n], unknowns, n));
    PetscCall(DMPlexRestoreClosureIndices(fem->dm, section, section, cStart + c, PETSC_TRUE, &count, &unknowns, NULL, NULL));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &inverted, 1, MPIU_INT, MPI_MAX, PetscObjectComm((PetscObject)fem->dm)));
  PetscCheck(!inverted, PetscObjectComm((PetscObject)fem->dm), PETSC_ERR_USER_INPUT, "-mesh: some cells are flat or inside out; repair the mesh");
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FEMDestroy(FEM *fem)
{
  PetscFunctionBeginUser;
  PetscCall(PetscFree3(fem->unknowns, fem->invJ, fem->dV));
  PetscCall(ISDestroy(&fem->clamped));
  PetscCall(DMDestroy(&fem->dm));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FEMCreateMatrix(const FEM *fem, Mat *A)
{
  const PetscScalar      zeros[MAX_NODES * MAX_NODES] = {0};
  ISLocalToGlobalMapping map;
  PetscInt               m;
  Mat                    pattern;

  PetscFunctionBeginUser;
  PetscCall(DMSetMatrixPreallocateSkip(fem->dm, PETSC_TRUE));
  PetscCall(DMCreateMatrix(fem->dm, A));
  PetscCall(DMGetLocalToGlobalMapping(fem->dm, &map));
  PetscCall(MatGetLocalSize(*A, &m, NULL));
  PetscCall(MatCreate(PetscObjectComm((PetscObject)fem->dm), &pattern));
  PetscCall(MatSetSizes(pattern, m, m, PETSC_DETERMINE, PETSC_DETERMINE));
  PetscCall(MatSetBlockSize(pattern, fem->Nc));
  PetscCall(MatSetType(pattern, MATPREALLOCATOR));
  PetscCall(MatSetUp(pattern));
  for (PetscInt c = 0; c < fem->cells; c++) {
    PetscInt rows[MAX_NODES]; /* a node's first unknown stands for its block */

    for (PetscInt a = 0; a < fem->Nb; a++) rows[a] = fem->unknowns[(c * fem->Nb + a) * fem->Nc];
    PetscCall(ISLocalToGlobalMappingApply(map, fem->Nb, rows, rows));
    PetscCall(MatSetValues(pattern, fem->Nb, rows, fem->Nb, rows, zeros, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(pattern, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(pattern, MAT_FINAL_ASSEMBLY));
  PetscCall(MatPreallocatorPreallocate(pattern, PETSC_TRUE, *A));
  PetscCall(MatDestroy(&pattern));
  PetscFunctionReturn(PETSC_SUCCESS);
}

/* Sums the kernel over the quadrature points of cell c. The field u, a local array, may be NULL. */
static void FEMIntegrateCell(const FEM *fem, PetscInt c, const PetscScalar u[], Kernel *kernel, const void *ctx, PetscScalar element[])
{
  const PetscInt Nb = fem->Nb, Nc = fem->Nc, *unknowns = &fem->unknowns[c * Nb * Nc];
  Point          p;

  p.Nb = Nb;
  p.Nc = Nc;
  for (PetscInt q = 0; q < fem->Nq; q++) {
    const PetscReal *invJ = &fem->invJ[(c * fem->Nq + q) * 9];

    p.index = c * fem->Nq + q;
    p.dV    = fem->dV[p.index];
    memset(p.H, 0, sizeof(p.H));
    for (PetscInt a = 0; a < Nb; a++) {
      const PetscInt   first = (q * Nb + a) * Nc * Nc; /* all components of a node have the same shape function */
      const PetscReal *D     = &fem->basis->T[1][first * 3];

      p.N[a] = fem->basis->T[0][first];
      for (PetscInt d = 0; d < 3; d++) p.dN[a][d] = D[0] * invJ[d] + D[1] * invJ[3 + d] + D[2] * invJ[6 + d];
      for (PetscInt i = 0; u && i < Nc; i++) {
        for (PetscInt d = 0; d < 3; d++) p.H[i][d] += PetscRealPart(u[unknowns[a * Nc + i]]) * p.dN[a][d];
      }
    }
    kernel(&p, ctx, element);
  }
}

PetscErrorCode FEMIntegrate(const FEM *fem, Vec U, Kernel *kernel, const void *ctx, Mat A, Vec F, PetscReal *sum)
{
  const PetscInt     n = fem->Nb * fem->Nc;
  const PetscScalar *u;
  PetscScalar       *f, element[9 * MAX_NODES * MAX_NODES];
  PetscReal          local = 0;
  Vec                localU, localF;

  PetscFunctionBeginUser;
  PetscCall(DMGetLocalVector(fem->dm, &localU));
  PetscCall(DMGetLocalVector(fem->dm, &localF));
  if (U) PetscCall(DMGlobalToLocal(fem->dm, U, INSERT_VALUES, localU));
  if (A) PetscCall(MatZeroEntries(A));
  PetscCall(VecZeroEntries(localF));
  PetscCall(VecGetArrayRead(localU, &u));
  PetscCall(VecGetArray(localF, &f));
  for (PetscInt c = 0; c < fem->cells; c++) {
    const PetscInt *unknowns = &fem->unknowns[c * n];

    PetscCall(PetscArrayzero(element, A ? n * n : n));
    FEMIntegrateCell(fem, c, U ? u : NULL, kernel, ctx, element);
    if (A) PetscCall(MatSetValuesLocal(A, n, unknowns, n, unknowns, element, ADD_VALUES));
    for (PetscInt i = 0; F && i < n; i++) f[unknowns[i]] += element[i];
    local += PetscRealPart(element[0]);
  }
  PetscCall(VecRestoreArray(localF, &f));
  PetscCall(VecRestoreArrayRead(localU, &u));
  if (A) {
    PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  }
  if (F) {
    PetscCall(VecZeroEntries(F));
    PetscCall(DMLocalToGlobal(fem->dm, localF, ADD_VALUES, F));
  }
  if (sum) PetscCallMPI(MPI_Allreduce(&local, sum, 1, MPIU_REAL, MPIU_SUM, PetscObjectComm((PetscObject)fem->dm)));
  PetscCall(DMRestoreLocalVector(fem->dm, &localF));
  PetscCall(DMRestoreLocalVector(fem->dm, &localU));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FEMInterpolate(const FEM *fem, Field *field, void *ctx, PetscReal t, Vec U)
{
  PetscFunctionBeginUser;
  PetscCall(DMProjectFunction(fem->dm, t, &field, &ctx, INSERT_VALUES, U));
  PetscFunctionReturn(PETSC_SUCCESS);
}

void MassKernel(const Point *p, const void *ctx, PetscScalar element[])
{
  const PetscReal weight = *(const PetscReal *)ctx * p->dV;
  const PetscInt  n      = p->Nb * p->Nc;

  for (PetscInt a = 0; a < p->Nb; a++) {
    for (PetscInt b = 0; b < p->Nb; b++) {
      for (PetscInt i = 0; i < p->Nc; i++) element[(a * p->Nc + i) * n + b * p->Nc + i] += weight * p->N[a] * p->N[b];
    }
  }
}

PetscReal Dot(const PetscReal x[3], const PetscReal y[3])
{
  return x[0] * y[0] + x[1] * y[1] + x[2] * y[2];
}

PetscErrorCode FEMClamp(const FEM *fem, Mat A)
{
  PetscScalar trace;
  PetscInt    n;

  PetscFunctionBeginUser;
  PetscCall(MatGetTrace(A, &trace));
  PetscCall(MatGetSize(A, &n, NULL));
  PetscCall(MatZeroRowsColumnsIS(A, fem->clamped, trace / (PetscReal)n, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode AssembleOperator(Mat J, Mat P)
{
  PetscFunctionBeginUser;
  if (J == P) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(MatAssemblyBegin(J, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(J, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode FEMCreateTS(const FEM *fem, Mat J, TS *ts)
{
  SNES      snes;
  KSP       ksp;
  PC        pc;
  PetscBool iterative;

  PetscFunctionBeginUser;
  PetscCall(MatSetOption(J, MAT_SYMMETRIC, PETSC_TRUE));
  PetscCall(MatSetOption(J, MAT_SYMMETRY_ETERNAL, PETSC_TRUE));
  PetscCall(TSDSSIRegister());
  PetscCall(TSCreate(PetscObjectComm((PetscObject)fem->dm), ts));
  PetscCall(TSSetDM(*ts, fem->dm));
  PetscCall(TSSetType(*ts, TSDSSI));
  PetscCall(TSSetExactFinalTime(*ts, TS_EXACTFINALTIME_MATCHSTEP));
  PetscCall(TSGetSNES(*ts, &snes));
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(PetscOptionsHasName(NULL, NULL, "-pc_type", &iterative));
  PetscCall(KSPSetType(ksp, iterative ? KSPCG : KSPPREONLY));
  if (!iterative) PetscCall(PCSetType(pc, PetscDefined(HAVE_MUMPS) ? PCCHOLESKY : PCREDUNDANT));
  if (!iterative && PetscDefined(HAVE_MUMPS)) PetscCall(PCFactorSetMatSolverType(pc, MATSOLVERMUMPS));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReportCost(TS ts)
{
  MPI_Comm  comm = PetscObjectComm((PetscObject)ts);
  PetscInt  steps, rejected, iterations, setups, solves;
  PetscBool dssi;

  PetscFunctionBeginUser;
  PetscCall(TSGetStepNumber(ts, &steps));
  PetscCall(TSGetStepRejections(ts, &rejected));
  PetscCall(TSGetKSPIterations(ts, &iterations));
  PetscCall(PetscPrintf(comm, "Steps: %" PetscInt_FMT ", rejected %" PetscInt_FMT "\n", steps, rejected));
  PetscCall(PetscObjectTypeCompare((PetscObject)ts, TSDSSI, &dssi));
  if (!dssi) PetscFunctionReturn(PETSC_SUCCESS);
  PetscCall(TSDSSIGetCounts(ts, &setups, &solves));
  PetscCall(PetscPrintf(comm, "Set-ups: %" PetscInt_FMT ", solves %" PetscInt_FMT ", linear iterations %" PetscInt_FMT "\n", setups, solves, iterations));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode ReportError(MPI_Comm comm, const char name[], PetscReal error, const char option[])
{
  PetscReal limit;
  PetscBool limited;

  PetscFunctionBeginUser;
  PetscCall(PetscOptionsGetReal(NULL, NULL, option, &limit, &limited));
  if (!(error < 0)) PetscCall(PetscPrintf(comm, "%s error: %.2e\n", name, (double)error));
  PetscCheck(!limited || !(error < 0), comm, PETSC_ERR_USER_INPUT, "%s: this run does not measure that error; see -help intro", option);
  PetscCheck(!limited || error <= limit, comm, PETSC_ERR_NOT_CONVERGED, "%s error %g exceeds %s %g; refine the step or the mesh", name, (double)error, option, (double)limit);
  PetscFunctionReturn(PETSC_SUCCESS);
}
