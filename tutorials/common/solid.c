#include "solid.h"

PetscReal Pulse(const Solid *solid, PetscReal t, PetscReal *second)
{
  const PetscReal w = PETSC_PI / solid->pulse, s2 = t > 0 && t < solid->pulse ? PetscSqr(PetscSinReal(w * t)) : 0;

  if (second) *second = 4 * w * w * s2 * (3 - 4 * s2);
  return s2 * s2;
}

void AddStiffness(const Point *p, const Solid *solid, PetscReal twist, const PetscReal D[][3], PetscScalar element[])
{
  const PetscReal lambda = solid->lambda * p->dV, tau = twist * p->dV;

  for (PetscInt a = 0; a < p->Nb; a++) {
    for (PetscInt b = 0; b < p->Nb; b++) {
      const PetscReal shear = solid->mu * p->dV * Dot(p->dN[a], p->dN[b]);

      for (PetscInt i = 0; i < 3; i++) {
        PetscScalar *row = &element[((3 * a + i) * p->Nb + b) * 3];

        for (PetscInt j = 0; j < 3; j++) row[j] += lambda * D[a][i] * D[b][j] + tau * D[a][j] * D[b][i];
        row[i] += shear;
      }
    }
  }
}

static void UnitTraction(PetscInt dim, PetscInt Nf, PetscInt NfAux, const PetscInt uOff[], const PetscInt uOff_x[], const PetscScalar u[], const PetscScalar u_t[], const PetscScalar u_x[], const PetscInt aOff[], const PetscInt aOff_x[],
                         const PetscScalar a[], const PetscScalar a_t[], const PetscScalar a_x[], PetscReal t, const PetscReal x[], const PetscReal n[], PetscInt numConstants, const PetscScalar constants[], PetscScalar f0[])
{
  for (PetscInt d = 0; d < dim; d++) f0[d] = 1;
}

/* The nodal forces of a uniform traction are also the weights of a mean over the faces. */
static PetscErrorCode SolidCreateLoad(Solid *solid)
{
  DM            dm  = solid->fem.dm;
  PetscFormKey  key = {NULL, 1, 0, 0};
  PetscWeakForm form;
  PetscScalar   area;
  Vec           localU, localF;

  PetscFunctionBeginUser;
  PetscCall(DMGetLabel(dm, "loaded", &key.label));
  PetscCall(PetscWeakFormCreate(PETSC_COMM_SELF, &form));
  PetscCall(PetscWeakFormSetNumFields(form, 1));
  PetscCall(PetscWeakFormAddBdResidual(form, key.label, key.value, key.field, key.part, UnitTraction, NULL));
  PetscCall(DMCreateLocalVector(dm, &localU));
  PetscCall(DMCreateLocalVector(dm, &localF));
  PetscCall(DMPlexComputeBdResidualSingle(dm, form, key, localU, NULL, 0, localF));
  PetscCall(DMCreateGlobalVector(dm, &solid->load));
  for (PetscInt i = 0; i < 3; i++) {
    PetscCall(DMCreateGlobalVector(dm, &solid->mean[i]));
    PetscCall(DMLocalToGlobal(dm, localF, ADD_VALUES, solid->mean[i]));
    PetscCall(VecStrideSet(solid->mean[i], (i + 1) % 3, 0));
    PetscCall(VecStrideSet(solid->mean[i], (i + 2) % 3, 0));
    PetscCall(VecSum(solid->mean[i], &area));
    PetscCall(VecScale(solid->mean[i], 1 / area));
    PetscCall(VecAXPY(solid->load, solid->force[i], solid->mean[i]));
  }
  PetscCall(VecDestroy(&localF));
  PetscCall(VecDestroy(&localU));
  PetscCall(PetscWeakFormDestroy(&form));
  PetscFunctionReturn(PETSC_SUCCESS);
}

static PetscErrorCode Position(PetscInt dim, PetscReal t, const PetscReal x[], PetscInt Nc, PetscScalar u[], void *ctx)
{
  for (PetscInt d = 0; d < dim; d++) u[d] = x[d];
  return PETSC_SUCCESS;
}

/* Algebraic multigrid builds its coarse spaces from the six rigid motions. */
static PetscErrorCode SolidSetRigidModes(const Solid *solid)
{
  MatNullSpace rigid;
  Vec          X;

  PetscFunctionBeginUser;
  PetscCall(DMCreateGlobalVector(solid->fem.dm, &X));
  PetscCall(FEMInterpolate(&solid->fem, Position, NULL, 0, X));
  PetscCall(MatNullSpaceCreateRigidBody(X, &rigid));
  PetscCall(MatSetNearNullSpace(solid->J, rigid));
  PetscCall(MatNullSpaceDestroy(&rigid));
  PetscCall(VecDestroy(&X));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode GetVectorOption(MPI_Comm comm, const char option[], const char text[], PetscReal x[3])
{
  PetscInt  n = 3;
  PetscBool given;

  PetscFunctionBeginUser;
  PetscOptionsBegin(comm, NULL, "Load options", NULL);
  PetscCall(PetscOptionsRealArray(option, text, NULL, x, &n, &given));
  PetscOptionsEnd();
  PetscCheck((!given || n == 3) && !PetscIsInfOrNanReal(Dot(x, x)), comm, PETSC_ERR_USER_INPUT, "%s takes three finite components, as in 1,0,0", option);
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolidCreate(MPI_Comm comm, Mesh *mesh, Solid *solid, TS *ts)
{
  PetscInt n;

  PetscFunctionBeginUser;
  PetscOptionsBegin(comm, NULL, "Solid options", NULL);
  PetscCall(PetscOptionsReal("-young", "Young's modulus", NULL, solid->young, &solid->young, NULL));
  PetscCall(PetscOptionsReal("-poisson", "Poisson's ratio", NULL, solid->poisson, &solid->poisson, NULL));
  PetscCall(PetscOptionsReal("-density", "Mass density", NULL, solid->density, &solid->density, NULL));
  PetscCall(PetscOptionsReal("-pulse", "Duration of the pulse", NULL, solid->pulse, &solid->pulse, NULL));
  PetscOptionsEnd();
  PetscCall(GetVectorOption(comm, "-force", "Peak of the total force on the loaded faces", solid->force));
  PetscCheck(solid->young > 0 && solid->density > 0 && solid->pulse > 0, comm, PETSC_ERR_USER_INPUT, "-young, -density and -pulse must be positive");
  PetscCheck(solid->poisson > -1 && solid->poisson < 0.5, comm, PETSC_ERR_USER_INPUT, "-poisson must lie strictly between -1 and 0.5");
  solid->mu     = solid->young / (2 * (1 + solid->poisson));
  solid->lambda = 2 * solid->mu * solid->poisson / (1 - 2 * solid->poisson);

  mesh->Nc = 3;
  PetscCall(MeshLoad(comm, mesh));
  PetscCall(MeshLabelFaces(mesh, "-clamped", "clamped", COLUMN_BASE));
  PetscCall(MeshLabelFaces(mesh, "-loaded", "loaded", COLUMN_TOP));
  PetscCall(MeshDistribute(mesh));
  PetscCall(FEMCreate(mesh, &solid->fem));
  PetscCall(SolidCreateLoad(solid));
  PetscCall(DMCreateGlobalVector(mesh->dm, &solid->U));
  PetscCall(DMCreateGlobalVector(mesh->dm, &solid->V));
  PetscCall(VecGetSize(solid->U, &n));
  PetscCall(PetscPrintf(comm, "Unknowns: %" PetscInt_FMT ", elements of degree %" PetscInt_FMT "\n", n, mesh->degree));
  PetscCall(FEMCreateMatrix(&solid->fem, &solid->J));
  PetscCall(MatDuplicate(solid->J, MAT_DO_NOT_COPY_VALUES, &solid->M));
  PetscCall(FEMIntegrate(&solid->fem, NULL, MassKernel, &solid->density, solid->M, NULL, NULL));
  PetscCall(SolidSetRigidModes(solid));
  PetscCall(VecSet(solid->U, 1));
  PetscCall(MatMult(solid->M, solid->U, solid->V));
  PetscCall(VecDotRealPart(solid->U, solid->V, &solid->mass));
  solid->mass /= 3;
  PetscCall(VecZeroEntries(solid->U));
  PetscCall(VecZeroEntries(solid->V));
  if (!mesh->generated) PetscCall(PetscPrintf(comm, "Mass: %g\n", (double)solid->mass));

  PetscCall(FEMCreateTS(&solid->fem, solid->J, ts));
  PetscCall(TS2SetSolution(*ts, solid->U, solid->V));
  PetscCall(TSSetTimeStep(*ts, solid->pulse / 20));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolidClamp(Solid *solid)
{
  PetscFunctionBeginUser;
  PetscCall(FEMClamp(&solid->fem, solid->M));
  PetscCall(VecISSet(solid->load, solid->fem.clamped, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolidDestroy(Solid *solid)
{
  PetscFunctionBeginUser;
  for (PetscInt i = 0; i < 3; i++) PetscCall(VecDestroy(&solid->mean[i]));
  PetscCall(VecDestroy(&solid->load));
  PetscCall(VecDestroy(&solid->U));
  PetscCall(VecDestroy(&solid->V));
  PetscCall(MatDestroy(&solid->M));
  PetscCall(MatDestroy(&solid->J));
  PetscCall(FEMDestroy(&solid->fem));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode SolidQuadraticForm(const Solid *solid, Mat A, Vec X, PetscReal *value)
{
  Vec Y;

  PetscFunctionBeginUser;
  PetscCall(DMGetGlobalVector(solid->fem.dm, &Y));
  PetscCall(MatMult(A, X, Y));
  PetscCall(VecDotRealPart(X, Y, value));
  PetscCall(DMRestoreGlobalVector(solid->fem.dm, &Y));
  PetscFunctionReturn(PETSC_SUCCESS);
}
