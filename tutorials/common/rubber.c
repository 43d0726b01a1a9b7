/*
  With F = I + grad u and J = det F, the strain energy is W = mu (F:F - 3) / 2 - mu ln J + lambda (ln J)^2 / 2, and the stress is
  P = mu (F - F^-T) + lambda ln J F^-T.
*/
#include "rubber.h"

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

PetscErrorCode RubberEnergy(void *ctx, Vec U, PetscReal *energy)
{
  const Solid *solid = (const Solid *)ctx;

  PetscFunctionBeginUser;
  PetscCall(FEMIntegrate(&solid->fem, U, EnergyKernel, solid, NULL, NULL, energy));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RubberForce(void *ctx, Vec U, Vec F)
{
  const Solid *solid = (const Solid *)ctx;

  PetscFunctionBeginUser;
  PetscCall(VecCopy(U, F));
  PetscCall(VecISSet(F, solid->fem.clamped, 0));
  PetscCall(FEMIntegrate(&solid->fem, F, ForceKernel, solid, NULL, F, NULL));
  PetscCall(VecISSet(F, solid->fem.clamped, 0));
  PetscFunctionReturn(PETSC_SUCCESS);
}

PetscErrorCode RubberTangent(void *ctx, Vec U, Mat K)
{
  const Solid *solid = (const Solid *)ctx;

  PetscFunctionBeginUser;
  PetscCall(FEMIntegrate(&solid->fem, U, TangentKernel, solid, K, NULL, NULL));
  PetscCall(MatZeroRowsColumnsIS(K, solid->fem.clamped, 0, NULL, NULL));
  PetscFunctionReturn(PETSC_SUCCESS);
}
